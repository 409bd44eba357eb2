"""Where the user's code keeps what a run reads: variables, class attributes and closures."""

import enum
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from ...parameters import format_parameter_value
from ...storage.importable_names import is_importable_by_name
from .digests import Digester, members
from .own_code import ABSENT, OwnCode, Variable

Address = tuple[str, str, int]
"""An object as every process finds it: a place, a digest, and which of the objects with that."""


class Place(NamedTuple):
    """An attribute of a module, a class or a function, as it was when it was read."""

    holder: Any
    attribute: str
    value: Any
    digest: str
    objects: list[tuple[Any, str]]
    """The objects in the value that could change or be compared by ``is``, with their digests."""
    uses: set[Variable]

    def assign(self, value: Any) -> None:
        """Give the attribute a value, or take it away."""
        if value is ABSENT:
            delattr(self.holder, self.attribute)
        else:
            setattr(self.holder, self.attribute, value)


Places = dict[str, Place]


class Reader:
    """Reads places by names such as ``mine:Lazy.rest``, each as it was when first asked for."""

    def __init__(self, own: OwnCode) -> None:
        self._own, self.known = own, dict[Variable, Places]()

    def reached_from(self, variables: Iterable[Variable]) -> Places:
        """Return the places of some variables, and of all that they lead to."""
        reached, waiting = set[Variable](), list(variables)
        while waiting:
            if (variable := waiting.pop()) not in reached:
                reached.add(variable)
                waiting += [one for place in self._of(variable).values() for one in place.uses]
        return self.of(reached)

    def of(self, variables: Iterable[Variable]) -> Places:
        """Return the places of just these variables, sorted by name."""
        found = {name: place for one in variables for name, place in self._of(one).items()}
        return dict(sorted(found.items()))

    def _of(self, variable: Variable) -> Places:
        if variable not in self.known:
            module, value = sys.modules.get(variable.module), variable.value
            places = self.known[variable] = Places()
            if value is not ABSENT and not variable.name.startswith("__"):
                places |= self.read(str(variable), module, variable.name, value)
                if isinstance(value, ModuleType) and not variable.whole:
                    places[str(variable)].uses.clear()
        return self.known[variable]

    def read(self, name: str, holder: Any, attribute: str, value: Any) -> Places:
        """Return a place and, if a class or a function is defined there, the places in that."""
        defined_here = (
            callable(value)
            and is_importable_by_name(value)
            and format_parameter_value(value) == name
        )
        inner, digester = Places(), Digester(self._own)
        for part, *place in inside(value) if defined_here else ():
            inner |= self.read(f"{name}.{part}", *place)
        if not (defined_here and isinstance(holder, ModuleType)):
            digest = digester.digest(value)
        elif isinstance(value, type):  # member by member, as a sweep's folder records it
            for part, member in members(value).items():
                key = f"{name}.{part}"
                inner[key] = inner[key]._replace(digest=digester.digest(member))
            digest = digester.digest([value.__bases__, list(members(value))])
            digester.seen.clear()
        else:
            digest = digester.of_content(value)
        objects = [pair for pair in digester.seen.values() if _has_identity(pair[0])]
        return {name: Place(holder, attribute, value, digest, objects, digester.uses), **inner}


def addressed(places: Places) -> Iterator[tuple[Any, Address]]:
    """Yield each object in some places with its address, once for every place that holds it."""
    for name, place in places.items():
        counts = Counter[str]()
        for thing, digest in place.objects:
            counts[digest] += 1
            yield thing, (name, digest, counts[digest])


def signatures(places: Places) -> dict[str, Any]:
    """Return each place's digest, with the earlier places that hold any of the same objects."""
    first, sharing = dict[int, str](), {name: set[str]() for name in places}
    for thing, (name, _, _) in addressed(places):
        sharing[name].add(first.setdefault(id(thing), name))
    return {name: (place.digest, sharing[name] - {name}) for name, place in places.items()}


def inside(code: Any) -> Iterator[tuple[str, Any, str, Any]]:
    """Yield the name, holder, attribute and value of each place in a class or a function."""
    if isinstance(code, type):
        yield from ((name, code, name, value) for name, value in members(code).items())
    if isinstance(code, enum.EnumType):
        for name, member in dict[str, Any](code.__members__).items():
            own = {key: value for key, value in vars(member).items() if not key.endswith("_")}
            yield from ((f"{name}.{key}", member, key, value) for key, value in own.items())
    if type(code) is FunctionType:
        defaults = [name for name in ("__defaults__", "__kwdefaults__") if getattr(code, name)]
        yield from ((name, code, name, getattr(code, name)) for name in (*defaults, *vars(code)))
        for name, cell in zip(code.__code__.co_freevars, code.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell
                yield f"<{name}>", cell, "cell_contents", cell.cell_contents


def _has_identity(thing: Any) -> bool:
    by_name = isinstance(thing, ModuleType) or (callable(thing) and is_importable_by_name(thing))
    return not by_name and type(thing).__hash__ in (None, object.__hash__)
