"""Array types, and the conversion and validation of users' lists, arrays and tables.

Each ``validate_`` function raises ``ParameterError`` for invalid input.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .definitions import MAX_ANIMALS, MAX_COORDINATE
from .parameter import ParameterError, is_missing

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

_MIN_VECTOR_LENGTH = 1e-12
"""A shorter vector is rounding error, and has no direction."""


class Point(np.ndarray):
    """A read-only (2,) array whose in-place operators, such as ``+=``, return a new array."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **kwargs: Any) -> Any:
        outputs = kwargs.pop("out", ())
        if outputs and not (outputs[0] is inputs[0] is self and not self.flags.writeable):
            kwargs["out"] = tuple(map(np.asarray, outputs))
        return getattr(ufunc, method)(*map(np.asarray, inputs), **kwargs)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.array(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def make_read_only[Array: np.ndarray](array: Array) -> Array:
    """Clear an array's writeable flag.

    Args:
        array: The array to modify in place.

    Returns:
        ``array`` itself.
    """
    array.setflags(write=False)
    return array


def convert_points_to_complex(points: ArrayLike) -> np.ndarray:
    """Represent each point as one scalar, for sorting and finding duplicates.

    Args:
        points: (n, 2) coordinates.

    Returns:
        (n,) numbers ``x + yj``, which sort by x and then by y. May be a view of ``points``.
    """
    return np.ascontiguousarray(points, float).reshape(-1, 2).view(complex)[:, 0]


def compute_vector_headings(vectors: FloatArray) -> FloatArray:
    """Compute the direction of each vector.

    Args:
        vectors: (n, 2) vectors.

    Returns:
        (n,) angles in radians, with NaN where a vector is zero to within rounding error.
    """
    x, y = vectors.T
    return np.where(np.hypot(x, y) > _MIN_VECTOR_LENGTH, np.arctan2(y, x), np.nan)


def convert_records_to_table(values: Any) -> Any:
    """Convert row-oriented records to a DataFrame.

    Args:
        values: Any value.

    Returns:
        A DataFrame if ``values`` is a list of mappings or a structured array, or else ``values``.
    """
    is_record_list = isinstance(values, list) and values and isinstance(values[0], Mapping)
    if is_record_list or (isinstance(values, np.ndarray) and values.dtype.names):
        return pd.DataFrame(values)
    return values


def validate_float_array(values: Any, name: str, allow_missing: bool = False) -> FloatArray:
    """Convert real numbers to a float array.

    Args:
        values: An array-like of any shape, or a dict of numbers.
        name: The argument's name, for error messages.
        allow_missing: If true, missing and masked values become NaN, and the range is not checked.
            Otherwise every value must be finite and within ``±MAX_COORDINATE``.

    Returns:
        A C-contiguous copy of the same shape.
    """
    try:
        array = np.asarray(list(values.values()) if isinstance(values, dict) else values)
        if array.dtype.kind in "cmM":  # complex, timedelta or datetime
            raise TypeError(f"they are {array.dtype}")
        if array.dtype.kind == "O":
            array = np.where(pd.isna(array), np.nan, array)
        array = np.array(array, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ParameterError(f"{name} must be an array of real numbers: {error}") from None
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        values = np.ma.stack(values)
    if isinstance(values, np.ma.MaskedArray):
        array[np.ma.getmaskarray(values)] = np.nan
    if not allow_missing and not (in_range := np.abs(array) <= MAX_COORDINATE).all():
        location = f" in row {np.argwhere(~in_range)[0, 0]}" if array.ndim else ""
        invalid_value = array[~in_range][0]
        raise ParameterError(
            f"{name} must be finite and within ±{MAX_COORDINATE:g}; "
            f"got {'a missing value (nan)' if np.isnan(invalid_value) else invalid_value}{location}"
        )
    return array


def validate_position_array(
    values: Any, name: str = "positions", allow_missing: bool = False
) -> FloatArray:
    """Convert coordinates to an array with one row for each point.

    Args:
        values: An (n, 2) array-like, or a table with columns named x and y, in any order or case.
        name: The argument's name, for error messages.
        allow_missing: As in :func:`validate_float_array`. If false, n is limited to
            ``MAX_ANIMALS``.

    Returns:
        An (n, 2) copy.
    """
    values = convert_records_to_table(values)
    if isinstance(values, pd.DataFrame | Mapping):
        headers = {str(header).strip().lower(): header for header in values}
        if {"x", "y"} <= headers.keys():
            columns = {f"{name}[{axis!r}]": values[headers[axis]] for axis in "xy"}
            validate_label_order(columns)
            x, y = (
                validate_float_array(column, column_name, allow_missing)
                for column_name, column in columns.items()
            )
            if x.ndim != 1 or x.shape != y.shape:
                raise ParameterError(f"{name} must have one x and one y for each animal")
            values = np.column_stack([x, y])
        elif isinstance(values, Mapping):
            raise ParameterError(f"{name} needs the columns x and y; got {list(values)!r:.60}")
    array = validate_float_array(values, name, allow_missing)
    if array.size == 0:
        return np.empty((0, 2))
    if array.ndim != 2 or array.shape[1] != 2:
        raise ParameterError(f"{name} must have one (x, y) for each row; got shape {array.shape}")
    if len(array) > MAX_ANIMALS and not allow_missing:
        raise ParameterError(f"{name} has {len(array):,} rows; at most {MAX_ANIMALS:,} are allowed")
    return array


def validate_point(value: Any, name: str) -> tuple[float, float]:
    """Convert one point to a tuple.

    Args:
        value: A (2,) array-like, or a Series or mapping with the keys x and y.
        name: The argument's name, for error messages.

    Returns:
        The finite coordinates ``(x, y)``.
    """
    if isinstance(value, pd.Series | Mapping) and "x" in value and "y" in value:
        value = [value["x"], value["y"]]
    point = validate_float_array(value, name)
    if point.shape != (2,):
        raise ParameterError(f"{name} must be (x, y); got {value!r:.80}")
    x, y = point.tolist()
    return x, y


def validate_heading_array(values: Any, animal_count: int, name: str = "headings") -> FloatArray:
    """Convert one heading for each animal to an array.

    Args:
        values: (animal_count,) angles in radians.
        animal_count: The required length.
        name: The argument's name, for error messages.

    Returns:
        An (animal_count,) copy.
    """
    array = validate_float_array(values, name)
    if array.shape != (animal_count,):
        raise ParameterError(
            f"{name} must be one angle in radians for each of {animal_count} animals; "
            f"got shape {array.shape}"
        )
    return array


def validate_row_indices(values: Any, animal_count: int) -> IntArray:
    """Convert indices into a herd's arrays to an integer array.

    Args:
        values: (k,) integers from 0 to ``animal_count - 1``.
        animal_count: The number of animals in the herd.

    Returns:
        A (k,) array, which is ``values`` itself if that is already an int64 array.
    """
    rows = np.asarray(values)
    if rows.shape == (0,):  # numpy gives an empty list a float dtype
        return np.empty(0, np.int64)
    is_integer_vector = rows.ndim == 1 and rows.dtype.kind in "iu"
    if not is_integer_vector or min(indices := rows.tolist()) < 0 or max(indices) >= animal_count:
        raise ParameterError(
            f"rows must be a list of rows from 0 to {animal_count - 1}; got {values!r:.80}"
        )
    return rows.astype(np.int64, copy=False)


def validate_column_values(values: Any, animal_count: int, name: str) -> list[Any]:
    """Convert one value of any type for each animal to a list.

    Args:
        values: A sequence, array, Series or mapping. Strings, sets and DataFrames are invalid.
        animal_count: The required length.
        name: The argument's name, for error messages.

    Returns:
        A list of ``animal_count`` values, with None for each missing value.
    """
    items = list(values.values()) if isinstance(values, Mapping) else values
    is_unsupported = isinstance(items, str | bytes | set | frozenset | pd.DataFrame)
    if is_unsupported or not hasattr(items, "__len__") or np.shape(items)[:1] != (animal_count,):
        raise ParameterError(f"{name} must have a value for each of {animal_count} animals")
    return [None if is_missing(item) else item for item in items]


def validate_label_order(columns: Mapping[str, Any]) -> None:
    """Check that no two columns have the same row labels in different orders.

    Rows are always paired by position, so such columns would be silently mismatched. A label is
    an entry of a pandas index or a key of a mapping. If the only labelled column is a mapping with
    the keys 0 to n - 1, those keys must be ascending.

    Args:
        columns: Columns by the name to use in error messages. Unlabelled columns are ignored.
    """
    labels_by_name: dict[str, list[Any]] = {}
    for name, column in columns.items():
        if isinstance(column, Mapping) and {"x", "y"} <= column.keys():
            column = column["x"]
        if isinstance(column, pd.Series | pd.DataFrame | Mapping):
            labels_by_name[name] = list(column if isinstance(column, Mapping) else column.index)
    for name, labels in labels_by_name.items():
        reference_name, reference_labels = next(iter(labels_by_name.items()))
        is_only_mapping = len(labels_by_name) == 1 and isinstance(columns[name], Mapping)
        if is_only_mapping and set(labels) == set(range(len(labels))):
            reference_name = "the rows"
            reference_labels = sorted(labels)
        if labels != reference_labels and set(labels) == set(reference_labels):
            raise ParameterError(
                f"{name} is labelled in another order than {reference_name}; "
                "put them in the same order"
            )
