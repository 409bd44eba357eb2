"""Calling the user's own code, and putting back what one run changed before the next."""

import copy
import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from ...parallel.jobs import JobFunction, JobOutcome, run_job
from ...parameters import format_parameter_value
from ...storage.importable_names import is_importable_by_name
from ..diagnostics import format_user_error
from .chance import GENERATORS, GLOBAL_GENERATORS, is_global
from .digests import Digester
from .own_code import ABSENT, OwnCode, Variable
from .places import Place, Places, Reader, inside

_PUT_BACK = (
    "a run changed {}, which was put back so that no run affects another. "
    "Use a reporter to get data out of a run, and functools.cache to keep what it loads"
)
_ALIKE = (
    "a run drew from {}, which was put back, so replicates will be alike in what they draw "
    "from it. Use model.rng instead"
)
_STUCK = "a run changed {}, which cannot be put back, so later runs see that. Keep it on the model"


class Runner:
    """Does jobs in this process. ``variables`` are those that any of them uses."""

    def __init__(self, work: JobFunction, own: OwnCode, variables: Iterable[Variable]) -> None:
        self._work, self._own, self._watch = work, own, _Watch(own, variables, {})

    def do(self, job: Any) -> JobOutcome:
        """Do a job on its own copy of its values. Code, and what it holds, is watched instead."""
        parts, uncopied, notes = _Parts(self._own), dict[str, list[Any]](), list[str]()
        parts.digest((self._work, job))
        for thing, _ in parts.seen.values():
            if id(thing) in self._watch.objects:
                continue
            if isinstance(thing, type | FunctionType) and not is_importable_by_name(thing):
                uncopied.setdefault(f"what {format_parameter_value(thing)} holds", []).append(thing)
            elif isinstance(thing, GENERATORS):
                uncopied.setdefault("a keyword's random generator", []).append(thing)
        watch = _Watch(self._own, (), uncopied)
        kept = {id(thing): thing for thing in (*parts.unreadable, *GLOBAL_GENERATORS.values())}
        kept |= self._watch.objects | watch.objects
        with self._watch.restoring(notes), watch.restoring(notes):
            outcome = run_job(self._work, _copied(job, kept, parts), format_user_error)
        return outcome._replace(job=job, warnings=tuple(notes))


def _copied(job: Any, kept: dict[int, Any], parts: Digester) -> Any:
    """Copy a job, but for what is ``kept``, and for any part whose copy is of another class."""
    with suppress(Exception):  # what cannot be copied is used as it is
        copied = copy.deepcopy(job, copies := kept.copy())
        originals = (one for one, _ in parts.seen.values())
        spoilt = {
            id(one): one for one in originals if type(copies.get(id(one), one)) is not type(one)
        }
        return copy.deepcopy(job, kept | spoilt) if spoilt else copied
    return job


class _Parts(Digester):
    """Only finds the parts of a value, and so need not read the numbers in an array."""

    def of_content(self, value: Any) -> str:
        numbers = type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject
        return "" if numbers else super().of_content(value)


class _Watch:
    """Keeps variables, and things that no variable holds, as they are now.

    Each object is mended where it lies, so that whatever else refers to it sees the same.
    """

    def __init__(self, own: OwnCode, variables: Iterable[Variable], things: Mapping[str, Any]):
        self._own, self._things, reader = own, things, Reader(own)
        if reader.reached_from(variables):
            reader.reached_from(own.assigned)
        self._variables = list(reader.known)
        self._filled: list[tuple[dict[str, Any], str, Any]] = []
        self._keep(self._read(reader))

    def _read(self, reader: Reader) -> Places:
        places = reader.reached_from(self._variables)
        for name, thing in self._things.items():
            places |= reader.read(name, None, "", thing)
        return places

    def _keep(self, places: Places) -> None:
        self._places = places
        self.objects = {id(thing): thing for one in places.values() for thing, _ in one.objects}
        self._restorers = {key: _restorer(thing) for key, thing in self.objects.items()}
        self._attributes = [
            (one, set(vars(one))) for one in self.objects.values() if _vars(one) is not None
        ]
        self._spares = {}  # for what cannot be mended, such as an iterator
        for name, place in places.items():
            if self._restorers.get(id(place.value), ...) is None:
                with suppress(Exception):
                    self._spares[name] = copy.copy(place.value)

    @contextmanager
    def restoring(self, notes: list[str]) -> Iterator[None]:
        """Put everything back on leaving, and add a note on each change."""
        for attributes, name, value in self._filled:  # an object's caches last for the sweep
            attributes[name] = value
        try:
            yield
        finally:
            self._filled = [
                (vars(thing), name, vars(thing).pop(name))
                for thing, had in self._attributes
                for name in vars(thing).keys() - had
                if self._is_cache(type(thing), name)
            ]
            notes += self._put_back()

    def _is_cache(self, cls: type, name: str) -> bool:
        of_a_library = name.startswith("_") and not self._own.has(cls.__module__)
        return of_a_library or type(getattr(cls, name, None)) is cached_property

    def _put_back(self) -> list[str]:
        before, after = self._places, self._read(Reader(self._own))
        unset = {str(variable) for variable in self._variables} - before.keys()
        holders = {id(place.value) for place in before.values()}
        new = [
            n for n in after.keys() - before.keys() if n in unset or id(after[n].holder) in holders
        ]
        for name in new:
            after[name].assign(ABSENT)
        changed = [name for name in before if not _same(before[name], after.get(name))]
        for name in changed:
            for thing, _ in before[name].objects:
                if restore := self._restorers[id(thing)]:
                    restore()
            if name not in after or after[name].value is not before[name].value:
                before[name].assign(before[name].value)
        after = self._read(Reader(self._own)) if changed else after
        stuck = [name for name in changed if not _same(before[name], after.get(name))]
        notes = dict.fromkeys(new, _PUT_BACK)
        for name in changed:
            drawn = any(
                isinstance(t, GENERATORS) and not is_global(t) for t, _ in before[name].objects
            )
            notes[name] = _ALIKE if drawn else _PUT_BACK
            if name in stuck and name in self._spares:
                before[name].assign(self._spares[name])
            elif name in stuck:
                notes[name] = _STUCK
        if stuck:
            self._keep(self._read(Reader(self._own)))
        parents = {name.rpartition(".")[0] for name in notes}
        return [note.format(name) for name, note in notes.items() if name not in parents]


def _same(before: Place, after: Place | None) -> bool:
    return after is not None and after.value is before.value and after.digest == before.digest


def _vars(thing: Any) -> dict[str, Any] | None:
    """Return an object's attributes. Asking a partial for them would change its digest."""
    found = None if isinstance(thing, partial) else getattr(thing, "__dict__", None)
    return found if type(found) is dict else None


def _restorer(thing: Any) -> Callable[[], Any] | None:
    """Return a function that makes an object refer again to what it does now, if there is one."""
    if is_global(thing) or isinstance(thing, random.SystemRandom):
        return lambda: None
    if isinstance(thing, np.ndarray):
        return partial(np.copyto, thing, thing.copy()) if thing.flags.writeable else None
    if isinstance(thing, pd.DataFrame | pd.Series):
        saved = thing.copy()
        return lambda: type(thing).__init__(thing, saved.copy())
    if isinstance(thing, np.random.BitGenerator | np.random.RandomState | random.Random):
        generator: Any = thing
        return partial(generator.__setstate__, generator.__getstate__())
    if isinstance(thing, dict | set | list | deque | bytearray):
        return partial(_refill, thing, dict(thing) if isinstance(thing, dict) else list(thing))
    if isinstance(thing, type | FunctionType):
        return partial(_reassign, thing, list(inside(thing)))
    return None if _vars(thing) is None else _restorer(vars(thing))


def _refill(container: Any, items: Any) -> None:
    container.clear()
    (container.update if isinstance(container, dict | set) else container.extend)(items)


def _reassign(code: Any, places: list[tuple[str, Any, str, Any]]) -> None:
    now = {name: place for name, *place in inside(code)}
    for name, holder, attribute, value in places:
        if name not in now or now.pop(name)[2] is not value:
            setattr(holder, attribute, value)
    for holder, attribute, _ in now.values():
        delattr(holder, attribute)
