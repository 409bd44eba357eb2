"""Values and a script's code as bytes, for a worker that has imported the user's modules."""

import copy
import functools
import io
import pickle
import sys
import typing
import weakref
from collections.abc import Callable, Collection, Mapping
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from ...parameters.annotations import stringify_unresolvable_annotations
from ...storage.importable_names import is_importable_by_name
from .chance import GLOBAL_GENERATORS
from .own_code import CACHED_FUNCTION
from .receiving import Parcel


class _AnnotationSafePickler(cloudpickle.Pickler):
    """cloudpickle, which otherwise fails on a function whose annotations cannot be evaluated."""

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is FunctionType:
            stringify_unresolvable_annotations(thing)
        return super().reducer_override(thing)


def pickle_value(value: Any) -> bytes:
    """Return a self-contained pickle of ``value``, with any code that cannot be imported."""
    file = io.BytesIO()
    _AnnotationSafePickler(file).dump(value)
    return file.getvalue()


class Pickler(_AnnotationSafePickler):
    """cloudpickle, which refers to what a worker has already, and does not copy that.

    ``references`` holds such things by their ids. Arrays that lie in one of ``memories`` go as
    views of it.
    """

    def __init__(self, parcel: Parcel, references: Mapping[int, Any], memories: Collection[int]):
        self.file, self._copied, self._memories = io.BytesIO(), parcel.copied, memories
        super().__init__(self.file)
        self.references = {id(one): ("chance", name) for name, one in GLOBAL_GENERATORS.items()}
        self.references |= references
        for name in (*parcel.imported, *parcel.copied):
            # A function keeps its module's variables, where cloudpickle would give it a copy.
            stand_in = self.globals_ref[id(vars(sys.modules[name]))] = {"__name__": name}
            self.references[id(stand_in)] = "globals", name
            self.references[id(sys.modules[name])] = "module", name

    def persistent_id(self, thing: Any) -> Any:
        """Return how a worker finds a thing, if it has it."""
        return self.references.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        """Return what to rebuild a thing from, where cloudpickle alone fails or loses something."""
        kind = type(thing)
        if (
            kind is np.ndarray
            and id(base := memory_of(thing)) in self._memories
            and base is not thing
        ):
            offset = thing.ctypes.data - base.ctypes.data
            return np.ndarray, (thing.shape, thing.dtype, base, offset, thing.strides)
        if kind is CACHED_FUNCTION and (
            thing.__module__ in self._copied or not is_importable_by_name(thing)
        ):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if kind is weakref.WeakKeyDictionary:  # as in functools.singledispatch
            return kind, (dict(thing),)
        if kind is typing.NewType:
            return kind, (thing.__name__, thing.__supertype__)
        if kind is io.TextIOWrapper and "+" in getattr(thing, "mode", ""):
            raise pickle.PicklingError(f"{thing.name} is open for writing")  # a copy loses writes
        if isinstance(kind.__new__, FunctionType) and type(copy.copy(thing)) is not kind:
            raise pickle.PicklingError(f"a copy of a {kind.__name__} is of another class")
        return super().reducer_override(thing)

    def alone(self, value: Any) -> bytes:
        """Return a pickle that can be loaded without the earlier ones."""
        self.clear_memo()
        self.file.seek(0)
        self.file.truncate()
        self.dump(value)
        return self.file.getvalue()


def memory_of(array: np.ndarray) -> np.ndarray:
    """Return the array that holds the numbers of a view, or else the array itself."""
    base = array.base
    whole = type(base) is np.ndarray and base.flags.forc and not base.dtype.hasobject
    return base if whole else array  # type: ignore[return-value]


def _cached(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
