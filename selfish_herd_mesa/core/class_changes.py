"""What a user has assigned to our own classes or modules, as in ``Animal.field_of_view = 90``.

A sweep's workers import the package again, and would silently run without such a change. So the
package calls :func:`record_definitions` at the end of its import.
"""

import sys
from typing import Any

from ..agents import Animal
from ..traits import resolve_class_traits

_ORIGINAL_NAMESPACES: dict[Any, dict[str, Any]] = {}


def record_definitions(*classes: type) -> None:
    """Record the attributes of ``classes``, and of each of our modules that has been imported."""
    module_names = [name for name in list(sys.modules) if name.startswith("selfish_herd_mesa.")]
    for owner in (*classes, *(sys.modules[name] for name in module_names)):
        _ORIGINAL_NAMESPACES[owner] = dict(vars(owner))


def find_class_changes() -> dict[str, Any]:
    """Return each value that has been assigned since, under a name such as ``Animal.kind``."""
    resolve_class_traits(Animal)  # as the first model would, so that building one changes nothing
    changes = {}
    for owner, original in _ORIGINAL_NAMESPACES.items():
        for name, value in vars(owner).items():
            if name in original:
                is_changed = value is not original[name]
            else:  # Python itself adds a package's modules, and attributes such as __slotnames__
                is_changed = isinstance(owner, type) and not name.startswith("__")
            if is_changed:
                changes[f"{owner.__name__}.{name}"] = value
    return dict(sorted(changes.items()))
