"""Telling values and code apart by their content.

A hash of a pickle, as joblib and Dask take it, would not do for a folder that lasts. It changes
with the versions of numpy and pandas, and with whether two equal things are one object.
"""

import copyreg
import ctypes
import enum
import hashlib
import sys
import weakref
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ...agents import Animal
from ...core.mesa_adapter import GENERATED_CLASS_ATTRIBUTES
from ...parameters import format_parameter_value
from ...storage.importable_names import is_importable_by_name
from ...traits import resolve_class_traits
from .chance import is_global
from .own_code import (
    CACHED_FUNCTION,
    OwnCode,
    Variable,
    compiled_function,
    globals_used,
    variables_of,
)

_PLAIN = (type(None), type(...), type(NotImplemented), bool, int, float, complex)
_PROTOCOL = 4
_VOLATILE_CELLS = ("cache_token", "__classdict__")
"""The closure cells of functools.singledispatch and of a class's deferred annotations."""
_RECORDS = ("__", "_abc_", *GENERATED_CLASS_ATTRIBUTES)


class Digester:
    """Reduces one value to a digest. What a module defines at its top counts only as its name.

    ``uses`` gathers the user's variables that the value leads to. ``seen`` holds each part of the
    value with its digest, and ``unreadable`` those, such as an open file, that show no content.
    """

    def __init__(self, own: OwnCode) -> None:
        self.uses: set[Variable] = set()
        self.unreadable, self._own, self._depth = list[Any](), own, 0
        self.seen: dict[int, tuple[Any, str]] = {}

    def digest(self, value: Any) -> str:
        """Return text that is the same for two values just if their content is."""
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str:
            self.uses.update(self._own.named_in(value))
            return _hashed(repr(value))
        if id(value) not in self.seen:
            self._depth += 1
            self.seen[id(value)] = value, f"a cycle to depth {self._depth}"
            try:
                found = self._of_name(value) or self.of_content(value)
            except Exception:
                found = format_parameter_value(type(value))
                self.unreadable.append(value)
            self.seen[id(value)] = value, found
            self._depth -= 1
        return self.seen[id(value)][1]

    def _of_name(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            if self._own.has(value.__name__):
                self.uses.update(variables_of(value.__name__))
            return _hashed(f"named {value.__name__}")
        if not (callable(value) and is_importable_by_name(value)):
            return None
        if self._own.has(value.__module__) and "." in value.__qualname__:  # such as a method
            return None
        self.uses.update(self._own.named_in(format_parameter_value(value)))
        return _hashed(f"named {format_parameter_value(value)}")

    def of_content(self, value: Any) -> str:
        """Return the digest of what a value holds, even if it has a name."""
        kind = type(value)
        if kind in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if kind in (set, frozenset):
            return _hashed("set " + " ".join(sorted(map(self.digest, value))))
        return _hashed(" ".join([kind.__name__, *map(self.digest, self._pieces(value))]))

    def _pieces(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return list(value)
        if kind in (dict, MappingProxyType):
            return [piece for pair in value.items() for piece in pair]
        if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            content = value.tolist() if value.dtype.hasobject else value.tobytes()
            return value.dtype.descr, value.shape, content
        if kind is pd.DataFrame:
            return value.columns, value.index, value.attrs, *(c.array for _, c in value.items())
        if kind is pd.Series:
            return value.name, value.index, value.attrs, value.array
        if isinstance(value, pd.Index):
            return list(value.names), value.tolist()
        if kind is pd.Categorical:
            return value.categories, value.ordered, value.codes
        if isinstance(value, pd.api.extensions.ExtensionArray):
            plain = np.asarray(value)
            return [plain.tolist() if plain.dtype.hasobject else plain]
        if is_global(value) or kind in (weakref.WeakKeyDictionary, weakref.WeakSet):
            return ()  # generators and caches, whose state comes and goes
        if isinstance(value, ctypes.CDLL):  # its other attributes are addresses
            return [value._name]
        if isinstance(value, enum.Enum):
            return kind, value.name, value.value
        return self._of_code(value) or _reduced(value)

    def _of_code(self, value: Any) -> list[Any] | None:
        kind = type(value)
        if function := compiled_function(value):
            return [function]
        if kind is CACHED_FUNCTION:
            return [value.__wrapped__]
        if kind in (staticmethod, classmethod):
            return [value.__func__]
        if kind is property:
            return [value.fget, value.fset]
        if kind is cached_property:
            return [value.func]
        if kind is CodeType:
            return [value.co_code, value.co_names, value.co_varnames, value.co_consts]
        if kind is FunctionType:
            return self._of_function(value)
        if isinstance(value, type):
            return [value.__qualname__, value.__bases__, members(value)]
        return None

    def _of_function(self, function: FunctionType) -> list[Any]:
        code, held = function.__code__, []
        if function.__doc__ is not None and code.co_consts[:1] == (function.__doc__,):
            code = code.replace(co_consts=("", *code.co_consts[1:]))  # comments do not count
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell
                held.append(None if name in _VOLATILE_CELLS else cell.cell_contents)
        self.uses.update(self._own.used_by(function))
        if function.__globals__.get("__name__") not in sys.modules:  # as after exec
            held.append(globals_used(function))
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__name__, code, *defaults, held, vars(function)]


def variables_in(value: Any, own: OwnCode) -> set[Variable]:
    """Return the user's variables that a value names."""
    digester = Digester(own)
    digester.digest(value)
    return digester.uses


def members(cls: type) -> dict[str, Any]:
    """Return what a class defines, without the records that Python and Mesa keep in it."""
    if issubclass(cls, Animal):
        resolve_class_traits(cls)  # as the first model would, so that it changes nothing
    return {
        name: value
        for name, value in sorted(vars(cls).items())
        if not name.startswith(_RECORDS) or isinstance(value, FunctionType)
    }


def _reduced(value: Any) -> list[Any]:
    """Return what a pickle would rebuild an object from."""
    reducer: Any = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(_PROTOCOL)
    if isinstance(reduced, str):
        return [reduced]
    make, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if type(state) is dict and all(isinstance(name, str) for name in state):
        state = dict(sorted(state.items()))
    return [make, arguments, state, list(items or ()), list(pairs or ())]


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
