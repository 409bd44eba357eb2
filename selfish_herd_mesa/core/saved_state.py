"""Copies of mutable objects, which can be restored in place so that references stay valid."""

import array
import copy
import functools
import operator
import random
import sys
from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain
from types import BuiltinMethodType, MemberDescriptorType, MethodType, SimpleNamespace
from typing import Any
from weakref import WeakKeyDictionary

import mesa
import numpy as np
import pandas as pd
from mesa.experimental.data_collection import BaseDataRecorder

from . import mesa_adapter

_SCALAR_TYPES = frozenset({type(None), bool, int, float, complex, str, bytes, *np.ScalarType})
_MAPPING_TYPES = (dict, WeakKeyDictionary)
_CONTAINER_TYPES = (*_MAPPING_TYPES, list, deque, set, bytearray, array.array)
_TRAVERSED_LIBRARIES = ("mesa", "networkx")
_ARRAY_BYTES_PER_UNIT = 256
_UNITS_PER_OBJECT = 16
_UNSET = object()

RandomGenerator = np.random.Generator | np.random.RandomState | random.Random


class SavedState:
    """Saves objects now, and restores them on request.

    Args:
        budget: Limits ``save_recursively``, in units of about one list item.
    """

    def __init__(self, budget: int) -> None:
        self.is_complete = True
        """False once ``save_recursively`` has exceeded the budget, or ``restore`` has failed."""
        self._budget = budget
        self._containers: list[Any] = []
        self._copies: list[Any] = []
        self._restore_functions: list[Callable[[], object]] = []
        self._visited: dict[int, Any] = {}

    def save_containers(self, containers: list[Any]) -> None:
        """Save the items of mappings, sequences and sets, without descending into them."""
        self._containers += containers
        self._copies += map(_copy_container, containers)

    def save_dicts(self, dicts: list[dict[Any, Any]]) -> None:
        """Do the same for dictionaries only, which is faster."""
        self._containers += dicts
        self._copies += map(dict.copy, dicts)

    def save_array(self, values: np.ndarray) -> None:
        """Save the values of a writable array, and its mask if it has one."""
        restore = functools.partial(operator.setitem, values, ..., values.copy())
        self._restore_functions.append(restore)

    def save_generator(self, generator: RandomGenerator) -> None:
        """Save the state of a random generator."""
        if isinstance(generator, random.Random):
            restore = functools.partial(generator.setstate, generator.getstate())
        elif isinstance(generator, np.random.RandomState):
            restore = functools.partial(generator.set_state, generator.get_state())
        else:
            bits = generator.bit_generator
            restore = functools.partial(setattr, bits, "state", bits.state)
        self._restore_functions.append(restore)

    def save_collector(self, collector: mesa.DataCollector) -> None:
        """Save the number of rows that a collector holds."""
        self._restore_functions.append(mesa_adapter.save_collector_lengths(collector))

    def save_slots(self, instance: object) -> list[Any]:
        """Save the ``__slots__`` values of ``instance``, and return them."""
        values = []
        cls: type = type(instance)
        for slot in find_slots(cls):
            values.append(_read_slot(slot, instance))
            self._restore_functions.append(
                functools.partial(_write_slot, slot, instance, values[-1])
            )
        return values

    def exclude(self, *values: object) -> None:
        """Keep ``save_recursively`` out of ``values``."""
        self._visited.update(zip(map(id, values), values, strict=True))

    def save_recursively(self, values: Iterable[Any]) -> None:
        """Save ``values`` and the mutable objects that they hold, until the budget is spent."""
        stack = _remove_scalars(values)
        while stack and self.is_complete:
            value = stack.pop()
            if id(value) not in self._visited:
                self.exclude(value)
                stack += _remove_scalars(self._save_object(value))

    def _save_object(self, value: Any) -> Iterable[Any]:
        """Save one object, and return the values that it holds."""
        self._spend(_UNITS_PER_OBJECT)
        if isinstance(value, _CONTAINER_TYPES):
            if self._spend(len(value)):
                self.save_containers([value])
                items = value.values() if isinstance(value, _MAPPING_TYPES) else value
                return [*_omit_flat_tuples(items), *self._read_attributes(value)]
        elif isinstance(value, tuple):
            return value if self._spend(len(value)) else ()
        elif isinstance(value, np.ndarray):
            if value.flags.writeable and self._spend(value.nbytes // _ARRAY_BYTES_PER_UNIT):
                self.save_array(value)
                return value.flat if value.dtype == object else ()
        elif isinstance(value, pd.DataFrame | pd.Series):
            self._restore_functions.append(  # copy-on-write makes this copy cheap
                functools.partial(self._verify_unchanged, value, value.copy(deep=False))
            )
        elif isinstance(value, RandomGenerator) and not isinstance(value, random.SystemRandom):
            self.save_generator(value)
        elif isinstance(value, mesa.DataCollector):
            self.save_collector(value)
        elif isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        elif isinstance(value, MethodType | BuiltinMethodType):
            return [value.__self__]
        else:
            return self._read_attributes(value)
        return ()

    def _read_attributes(self, instance: object) -> list[Any]:
        """Return the ``__dict__`` and the slot values of ``instance``, if they are to be saved."""
        cls: type = type(instance)
        if not _is_traversed(cls):
            return []
        return [getattr(instance, "__dict__", None), *self.save_slots(instance)]

    def _spend(self, units: int) -> bool:
        self._budget -= units
        self.is_complete &= self._budget >= 0
        return self.is_complete

    def _verify_unchanged(self, table: Any, original: Any) -> None:
        """pandas cannot restore a table in place, so a changed one is reported as incomplete."""
        self.is_complete &= bool(table.equals(original))

    def restore(self) -> None:
        """Restore everything that was saved."""
        for container, items in zip(self._containers, self._copies, strict=True):
            container.clear()
            if isinstance(container, list | deque | bytearray | array.array):
                container.extend(items)
            else:
                container.update(items)
        for restore_object in self._restore_functions:
            restore_object()


def _copy_container(container: Any) -> Any:
    return copy.copy(container) if isinstance(container, array.array) else container.copy()


def _omit_flat_tuples(items: Iterable[Any]) -> Iterable[Any]:
    """Return ``items``, or none if all are tuples of scalars, as in a list of positions."""
    if set(map(type, items)) != {tuple}:
        return items
    return () if _SCALAR_TYPES.issuperset(map(type, chain.from_iterable(items))) else items


def _remove_scalars(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if type(value) not in _SCALAR_TYPES]


@functools.lru_cache(1000)
def find_slots(cls: type) -> list[Any]:
    """Return the descriptors of the ``__slots__`` of ``cls`` and its bases."""
    namespaces = [vars(base) for base in cls.__mro__ if "__slots__" in vars(base)]
    members = (member for namespace in namespaces for member in namespace.values())
    return [member for member in members if isinstance(member, MemberDescriptorType)]


def _read_slot(slot: Any, instance: object) -> Any:
    try:
        return slot.__get__(instance)
    except AttributeError:
        return _UNSET


def _write_slot(slot: Any, instance: object, value: Any) -> None:
    if value is not _UNSET:
        slot.__set__(instance, value)
    elif _read_slot(slot, instance) is not _UNSET:
        slot.__delete__(instance)


@functools.lru_cache(1000)
def _is_traversed(cls: type) -> bool:
    """Return whether the attributes of a ``cls`` instance are simulation state.

    Those of other libraries' objects, such as files and figures, cannot safely be restored. The
    model is saved separately, and a recorder only holds completed steps.
    """
    if issubclass(cls, type | mesa.Model | BaseDataRecorder):
        return False
    package = cls.__module__.partition(".")[0]
    if package in _TRAVERSED_LIBRARIES or issubclass(cls, mesa.Agent | SimpleNamespace):
        return True
    is_installed = "-packages" in str(getattr(sys.modules.get(package), "__file__", ""))
    return not (is_installed or package in (*sys.stdlib_module_names, "selfish_herd_mesa"))
