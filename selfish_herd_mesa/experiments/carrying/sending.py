"""The sender's side: finding what workers lack, sending it, and refusing if they still differ."""

import sys
import traceback
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from enum import Enum
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CellType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba.core import ir

from ...parallel.jobs import JobFunction
from ...parameters import ParameterError
from ...storage.importable_names import is_importable_by_name
from ..diagnostics import warn_at_call_site
from .digests import variables_in
from .own_code import CACHED_FUNCTION, OwnCode, Variable, compiled_function, variables_of
from .pickling import Pickler, memory_of, pickle_value
from .places import Place, Places, Reader, addressed, signatures
from .receiving import WORK, Parcel, Sources, prove, survey, unsendable

Ask = Callable[[Callable[[Parcel, None], Any], Parcel], Any]
"""Calls a function in one worker, and returns its answer."""


def packed(
    work: JobFunction, jobs: list[Any], shared: Mapping[str, Any], ask: Ask
) -> tuple[Parcel, list[bytes]] | None:
    """Return what each worker needs, and the jobs. None means that the workers are our threads."""
    own = OwnCode()
    reader = Reader(own)
    reader.reached_from(variables_in([work, jobs], own))
    if own.searches_script:
        reader.reached_from(filter(_can_be_copied, variables_of("__main__")))
    variables = list(reader.known)
    modules = sorted({variable.module for variable in variables} | own.homes)
    sources = _sources(own) if modules else {}
    parcel = Parcel(uuid.uuid4().hex, own, variables, [], [], sources)
    failed, fresh = dict[str, str](), dict[str, Any]()
    while modules and (failed or not (parcel.imported or parcel.copied)):
        sources = {name: source for name, source in sources.items() if name not in failed}
        parcel = replace(
            parcel,
            imported=[name for name in modules if name in sources],
            copied=[name for name in modules if name not in sources],
        )
        if (answer := ask(survey, parcel)) is None:
            return None
        failed, fresh = answer
        for name, error in failed.items():
            warn_at_call_site(
                f"workers cannot import {name} ({error}), so they get a copy of what runs use"
            )

    imported = reader.of(one for one in variables if one.module in parcel.imported)
    changed = {name for name, mine in signatures(imported).items() if fresh.get(name) != mine}
    places = reader.of(variables)
    for name, place in places.items():
        if stale := _remembered(place, reader.reached_from(place.uses).keys() & changed):
            warn_at_call_site(
                f"{name} has been called before, and may remember an earlier {stale[0]}, which "
                "workers do not. Pass that as an argument, or set it before the first call"
            )
    parcel, tasks = _filled(parcel, places, imported, changed, {**shared, WORK: work}, jobs)
    if (modules or shared) and (fault := ask(prove, parcel)):
        raise ParameterError(f"{fault}, or use processes=1")
    return parcel, tasks


def _filled(
    parcel: Parcel,
    places: Places,
    imported: Places,
    changed: set[str],
    values: Mapping[str, Any],
    jobs: list[Any],
) -> tuple[Parcel, list[bytes]]:
    """Add to a parcel the places that a fresh import does not give, and the jobs' ``values``."""
    sent = {
        name: place
        for name, place in places.items()
        if name in changed or _goes_anyway(place, name in imported)
    }
    memories = Counter(map(id, _memories(places)))
    touched = set(map(id, _memories(sent)))
    sent |= {n: p for n, p in imported.items() if touched & set(map(id, _memories({n: p})))}
    kept = {name: place for name, place in imported.items() if name not in sent}
    references = {id(thing): ("object", address) for thing, address in addressed(kept)}
    pickler = Pickler(parcel, references, {key for key, views in memories.items() if views > 1})

    entries: dict[str, Any] = {}
    for name, (holder, attribute, value, *_) in sent.items():
        entries[name] = (None if type(holder) is CellType else holder, attribute), value
    for name in parcel.copied:  # so that their code finds its data files
        for record in vars(sys.modules[name]).keys() & {"__file__", "__package__", "__path__"}:
            entries[f"{name}:{record}"] = (
                (sys.modules[name], record),
                vars(sys.modules[name])[record],
            )
    entries |= {name: (None, value) for name, value in values.items()}
    with ExitStack() as stack:
        for name in set(parcel.copied) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        for name, entry in entries.items():
            try:
                pickler.dump(entry)
            except Exception as error:
                raise ParameterError(f"{unsendable(name, error)}, or use processes=1") from None
        stream = pickler.file.getvalue()
        pickler.references |= {id(value): ("value", name) for name, value in values.items()}
        tasks = [pickler.alone(job) for job in jobs]

    digests = dict[str, str | None].fromkeys(places)
    for name, place in imported.items():
        if name in kept or (callable(place.value) and is_importable_by_name(place.value)):
            digests[name] = place.digest
    return replace(parcel, names=list(entries), stream=stream, digests=digests), tasks


def _goes_anyway(place: Place, imported: bool) -> bool:
    """Return whether to send a place even if one worker's import gave the same."""
    if imported:  # a time or a process's id may differ in the next worker
        return isinstance(place.holder, ModuleType) and type(place.value) in (str, int, float)
    return isinstance(place.holder, ModuleType | Enum)  # all else goes with its class or function


def _memories(places: Places) -> Iterator[np.ndarray]:
    things = {id(thing): thing for place in places.values() for thing, _ in place.objects}
    return (memory_of(thing) for thing in things.values() if type(thing) is np.ndarray)


def _sources(own: OwnCode) -> Sources:
    """Return the user's modules that an ordinary import gives. One still being run is not such."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    running = {f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"}
    found = Sources()
    for name in filter(own.has, sys.modules.keys() - running - {"__main__", "__mp_main__"}):
        about = vars(sys.modules[name])
        if type(about.get("__loader__")) is SourceFileLoader:
            with suppress(OSError):
                found[name] = about["__file__"], Path(about["__file__"]).read_bytes()
        elif "__path__" in about and not about.get("__file__"):
            found[name] = "", b""
    return found


def _can_be_copied(variable: Variable) -> bool:
    with suppress(Exception):
        return variable.name[0] != "_" and bool(pickle_value(variable.value))
    return False


def _remembered(place: Place, changed: set[str]) -> list[str]:
    """Return the variables whose earlier values a cache or a compiled function may still use."""
    if type(place.value) is CACHED_FUNCTION and place.value.cache_info().currsize:
        return sorted(changed)
    function = compiled_function(place.value)
    if function is None or not getattr(place.value, "overloads", None):
        return []
    for overload in place.value.overloads.values():  # numba records the globals that it froze
        for block in getattr(overload.type_annotation, "blocks", {}).values():
            for read in (step.value for step in block.find_insts(ir.Assign)):
                if (
                    type(read) is ir.Global
                    and function.__globals__.get(read.name, read.value) is not read.value
                ):
                    return [read.name]
    return sorted(changed)
