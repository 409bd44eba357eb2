"""A worker's side: importing the user's modules, taking what differs, and doing jobs."""

import importlib.abc
import importlib.machinery
import importlib.util
import io
import os
import pickle
import socket
import sys
import threading
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from ...parallel.jobs import JobOutcome
from .chance import GLOBAL_GENERATORS
from .own_code import ABSENT, OwnCode, Variable
from .places import Places, Reader, addressed, signatures
from .restoring import Runner

Sources = dict[str, tuple[str, bytes]]
"""The file and the text of each module. A package without an ``__init__.py`` has neither."""

_ONE_AT_A_TIME = threading.RLock()  # the modules and the global generators serve a whole process


def this_process() -> tuple[str, int, int]:
    """Return what tells this process from any other."""
    return socket.gethostname(), os.getpid(), id(_ONE_AT_A_TIME)


@dataclass
class Parcel:
    """What a worker needs for one sweep."""

    key: str
    own: OwnCode
    variables: list[Variable]
    imported: list[str]
    copied: list[str]
    """The script, and any module that cannot be imported. These start empty."""
    sources: Sources
    names: list[str] = field(default_factory=list)
    stream: bytes = b""
    """A pickle for each of ``names``: where to put it, if anywhere, and its value."""
    digests: dict[str, str | None] = field(default_factory=dict)
    """What each place must then hold. One with None was copied, and is taken on trust."""
    sender: tuple[str, int, int] = field(default_factory=this_process)
    numpy_errors: Any = field(default_factory=np.geterr)


class _SentSource(importlib.abc.SourceLoader):  # type: ignore[misc]
    """Imports from the sender's text. It is asked last, so a module that is here wins."""

    def __init__(self) -> None:
        self.sources = Sources()

    def find_spec(self, name: str, *_: Any, **__: Any) -> Any:
        if name in self.sources and not self.get_filename(name):
            return importlib.machinery.ModuleSpec(name, None, is_package=True)
        return importlib.util.spec_from_loader(name, self) if name in self.sources else None

    def get_filename(self, fullname: str) -> str:
        return self.sources[fullname][0]

    def get_data(self, path: str) -> bytes:
        return dict(self.sources.values())[path]


class _Copy:
    """The user's code in this process, for one sweep."""

    def __init__(self, parcel: Parcel) -> None:
        self.key, self.copied, self.failed = parcel.key, parcel.copied, dict[str, str]()
        for name in {*_SENT.sources, *parcel.sources}:  # a cluster's worker outlives a sweep
            sys.modules.pop(name, None)
        # Or numba would hand back a script's function as an earlier sweep compiled it.
        Dispatcher._memo.clear()  # type: ignore[attr-defined]
        _SENT.sources = parcel.sources
        if _SENT not in sys.meta_path:
            sys.meta_path.append(_SENT)
        importlib.invalidate_caches()
        sys.modules.update({name: ModuleType(name) for name in parcel.copied})
        for name in parcel.imported:
            try:
                importlib.import_module(name)
            except (Exception, SystemExit) as error:
                self.failed[name] = f"{type(error).__name__}: {error}"
        self.fresh = _places(parcel, parcel.imported)
        self._objects = {address: thing for thing, address in addressed(self.fresh)}
        self._values: dict[str, Any] = {}
        self.runner: Runner | None = None

    def take(self, parcel: Parcel) -> str | None:
        """Load and assign what was sent. Return why this process still differs, if it does."""
        for name, error in self.failed.items():
            return f"a worker cannot import {name} ({error}). Make it importable there"
        # Twice, since a class that is used as a key has no __hash__ until it has been loaded.
        for _ in range(2):
            unpickler, targets = self.unpickler(parcel.stream), {}
            for name in parcel.names:
                try:
                    targets[name], self._values[name] = unpickler.load()
                except Exception as error:
                    return unsendable(name, error)
        for name, target in targets.items():
            if target:  # a closure's cell has no name to go by
                holder, attribute = target
                setattr(holder or self.fresh[name].holder, attribute, self._values[name])
        for name, place in _places(parcel, parcel.imported + parcel.copied).items():
            if name not in parcel.digests and not name.endswith("_"):
                place.assign(ABSENT)
        now = {name: place.digest for name, place in _places(parcel, parcel.imported).items()}
        wrong = [
            name for name, digest in parcel.digests.items() if digest and now.get(name) != digest
        ]
        if wrong:
            return (
                f"workers import your modules afresh, and find another {', '.join(wrong[:5])} than "
                "you have. If you have edited the file, reload it or restart Python. A cluster "
                "needs the same files and the same version of Python"
            )
        self.runner = Runner(self._values[WORK], parcel.own, parcel.variables)
        return None

    def unpickler(self, data: bytes) -> pickle.Unpickler:
        """Return a reader of pickles that refer to what is here already."""

        class Unpickler(pickle.Unpickler):
            persistent_load = staticmethod(self._find)

        return Unpickler(io.BytesIO(data))

    def _find(self, reference: tuple[str, Any]) -> Any:
        kind, name = reference
        if kind in ("module", "globals"):
            module = importlib.import_module(name)
            return module if kind == "module" else vars(module)
        tables: Any = {"object": self._objects, "value": self._values, "chance": GLOBAL_GENERATORS}
        return tables[kind][name]


WORK = "the model"
_SENT, _COPIES = _SentSource(), list[_Copy]()


def unsendable(name: str, error: Exception) -> str:
    """Say that a value cannot be copied, and what to do."""
    return (
        f"{name} cannot be sent to a worker ({type(error).__name__}: {error}). Create locks, files "
        "and the like inside your model, or at the top of a module"
    )


def survey(parcel: Parcel, _: None) -> tuple[dict[str, str], dict[str, Any]] | None:
    """Return which imports fail, and what the others give. None means that this is the sender."""
    with _ONE_AT_A_TIME:
        if parcel.sender == this_process():
            return None
        return _copy_for(parcel).failed, signatures(_copy_for(parcel).fresh)


def prove(parcel: Parcel, _: None) -> str | None:
    """Take a parcel, and return why this worker does not have what the sender has, if so."""
    with _ONE_AT_A_TIME:
        copy = _copy_for(parcel)
        return None if copy.runner else copy.take(parcel)


def do(parcel: Parcel, task: bytes) -> JobOutcome:
    """Do a job. Every worker first proves that it has what the sender has."""
    with _ONE_AT_A_TIME, np.errstate(**parcel.numpy_errors):
        fault, copy = prove(parcel, None), _copy_for(parcel)
        if copy.runner is None:
            return JobOutcome(None, error=fault)
        return copy.runner.do(copy.unpickler(task).load())._replace(job=None)


def _copy_for(parcel: Parcel) -> _Copy:
    if not _COPIES or (_COPIES[0].key, _COPIES[0].copied) != (parcel.key, parcel.copied):
        _COPIES[:] = [_Copy(parcel)]
    return _COPIES[0]


def _places(parcel: Parcel, modules: list[str]) -> Places:
    reader = Reader(parcel.own)
    return reader.of(one for one in parcel.variables if one.module in modules)
