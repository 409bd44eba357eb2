"""The ``module:name`` strings under which a user's classes and functions can be imported."""

import functools
import sys
from collections.abc import Iterable
from typing import Any

from ..parameters import format_parameter_value


def is_importable_by_name(value: Any) -> bool:
    """Test whether ``__module__`` and ``__qualname__`` resolve to ``value`` itself.

    Args:
        value: Any object, typically a class or a function.

    Returns:
        True for a module-level class or function. False for a lambda, a ``functools.partial`` or
        a class that a factory function creates.
    """
    try:
        resolved = functools.reduce(
            getattr, value.__qualname__.split("."), sys.modules[value.__module__]
        )
    except AttributeError, KeyError, TypeError:
        return False
    return resolved is value


def find_importable_names(values: Iterable[Any]) -> dict[int, str]:
    """Map each ``id(value)`` to its qualified name, or else to a module variable bound to it.

    A value that has neither is omitted.
    """
    values_by_id = {id(value): value for value in values}
    names = {
        value_id: format_parameter_value(value)
        for value_id, value in values_by_id.items()
        if is_importable_by_name(value)
    }
    if len(names) < len(values_by_id):
        for module_name in sorted(sys.modules.keys() - {"__main__", "__mp_main__"}):
            for name, value in list(getattr(sys.modules[module_name], "__dict__", {}).items()):
                if id(value) in values_by_id:
                    names.setdefault(id(value), f"{module_name}:{name}")
    return names
