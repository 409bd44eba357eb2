"""Conversion of reporters' values to data that a worker can return and a run file can store."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .labels import format_value


@dataclass(frozen=True)
class UnstorableValue:
    """A placeholder for an object that would lose data if it were converted to text."""

    description: str
    """A plural noun phrase for error messages, such as ``csr_matrix objects``."""


def serialize_reporter_value(value: Any) -> Any:
    """Return scalars and arrays, nested in lists and dictionaries. Other objects become text."""
    if value is None or isinstance(value, numbers.Number | str | bytes | np.generic):
        return value
    if isinstance(value, pd.Series) and _has_default_index(value):
        value = value.to_numpy()
    if isinstance(value, pd.Series | pd.DataFrame):
        return _serialize_table(pd.DataFrame(value))
    if isinstance(value, np.ndarray):
        return _serialize_array(value)
    if isinstance(value, Mapping):
        return {
            serialize_reporter_value(key): serialize_reporter_value(item)
            for key, item in value.items()
        }
    if isinstance(value, set | frozenset):
        return sorted(map(serialize_reporter_value, value), key=repr)
    if isinstance(value, list | tuple):
        items = [serialize_reporter_value(item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if pd.api.types.is_scalar(value):  # such as a date
        return value
    if hasattr(value, "shape") or contains_array(getattr(value, "__dict__", None)):
        return UnstorableValue(f"{type(value).__name__} objects")
    return format_value(value) if " at 0x" in str(value) else str(value)


def _serialize_array(array: np.ndarray) -> Any:
    """Return a copy of ``array``, a dictionary of its fields, or its elements as builtins."""
    if array.dtype.names and array.ndim:
        return {name: serialize_reporter_value(array[name]) for name in array.dtype.names}
    if array.dtype.hasobject or not array.ndim or np.ma.isMaskedArray(array):
        return serialize_reporter_value(array.tolist())
    return np.array(array)


def _serialize_table(table: pd.DataFrame) -> Any:
    """Return ``table`` as a dictionary of columns, including any non-default index."""
    if not _has_default_index(table):
        table = table.reset_index(allow_duplicates=True)
    columns = {
        str(name): serialize_reporter_value(column.to_numpy()) for name, column in table.items()
    }
    if len(columns) != len(table.columns):
        return UnstorableValue("tables with a repeated name")
    return columns


def _has_default_index(table: pd.Series | pd.DataFrame) -> bool:
    """Return whether the index of ``table`` is 0, 1, 2 and so on."""
    return bool(table.index.equals(pd.RangeIndex(len(table))))


def contains_array(value: Any) -> bool:
    """Return whether ``value`` is or contains an array or a table, whose ``str`` is truncated."""
    if isinstance(value, dict | list | tuple):
        return any(map(contains_array, value.values() if isinstance(value, dict) else value))
    return isinstance(value, np.ndarray | pd.DataFrame | pd.Series | UnstorableValue)
