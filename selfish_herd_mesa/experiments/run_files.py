"""The Parquet file of one run of a sweep."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import NewerFormatError
from ..migrations import sweeps as sweep_migrations
from ..parameters import DEFAULTS, PARAMETERS, ParameterError
from ..storage.formats import add_format_metadata
from ..storage.parquet import read_parquet_metadata, write_parquet
from .reporter_values import UnstorableValue, contains_array
from .single_run import SweepRun

VERSION_COLUMNS = ("package_version", "format_version")
_FORMAT_NAME = "sweep run"
_ARROW_TYPES = {"integer": pa.int64(), "number": pa.float64(), "boolean": pa.bool_()}


class RunFile(NamedTuple):
    """The content of a run file."""

    run: SweepRun
    metadata: dict[str, Any]


class _ArrayLayout(NamedTuple):
    """What restores a reporter's multidimensional arrays from nested lists."""

    dtype: str
    inner_shape: list[int]
    """The shape without its first axis, which an empty list does not determine."""


def write_run_file(path: Path, run: SweepRun) -> None:
    """Write ``run``. Its parameters are also columns, so that a sweep reads as one table."""
    columns = {name: _convert_to_arrow(name, values) for name, values in run.series.items()}
    metadata = add_format_metadata(_FORMAT_NAME, _serialize_run_metadata(run))
    for name, value in get_constant_columns(RunFile(run, metadata)).items():
        arrow_type = None
        if name in PARAMETERS:
            arrow_type = _ARROW_TYPES.get(PARAMETERS[name].kind, pa.string())
        columns[name] = pa.repeat(pa.scalar(value, arrow_type), len(run.series))
    table = pa.table(columns)
    write_parquet(path, table.schema, [table], metadata)


def read_run_file(path: Path) -> RunFile | None:
    """Return the content of a run file of any format version, or None if it is damaged."""
    buffer = pa.BufferReader(path.read_bytes())  # so that any OSError below is due to the content
    try:
        parquet_file = pq.ParquetFile(buffer, page_checksum_verification=True)
        metadata = read_parquet_metadata(parquet_file, _FORMAT_NAME, path)
        constant_names = {*metadata["parameters"], *VERSION_COLUMNS}
        names = [name for name in parquet_file.schema_arrow.names if name not in constant_names]
        table = parquet_file.read(names, use_threads=False)
        series = table.to_pandas(use_threads=False)
        metadata = sweep_migrations.migrate_run_metadata(metadata, series)
        for name, (dtype, inner_shape) in metadata["arrays"].items():
            layout = _ArrayLayout(dtype, inner_shape)
            series[name] = [_restore_array(cell, layout) for cell in table[name].to_pylist()]
        run = SweepRun(
            keywords=metadata["given"],
            parameters=DEFAULTS | metadata["parameters"],
            final_step=metadata["steps"],
            series=series,
        )
        return RunFile(run, metadata)
    except NewerFormatError:
        raise
    except ValueError, OSError, KeyError:
        return None


def get_constant_columns(run_file: RunFile) -> dict[str, Any]:
    """Return the values that are the same in every row of a run: its parameters and versions."""
    return run_file.run.parameters | {name: run_file.metadata[name] for name in VERSION_COLUMNS}


def _serialize_run_metadata(run: SweepRun) -> dict[str, Any]:
    """Return the JSON content of a run file's metadata."""
    return {
        "given": run.keywords,
        "parameters": run.parameters,
        "steps": run.final_step,
        "arrays": {
            name: [layout.dtype, layout.inner_shape]
            for name, values in run.series.items()
            if (layout := _get_array_layout(values))
        },
    }


def _convert_to_arrow(name: str, values: pd.Series) -> pa.Array:
    """Convert a column. Values without a Parquet type become text, unless they contain arrays."""
    if not pd.api.types.is_object_dtype(values):
        return pa.array(values, from_pandas=True)
    try:
        column = pa.array(list(map(_split_into_vectors, values)))
        if "struct<>" not in str(column.type):  # Parquet cannot store a struct without fields
            return column
    except pa.ArrowException, TypeError, ValueError, OverflowError:
        pass
    if any(map(contains_array, values)):
        descriptions = (value.description for value in values if isinstance(value, UnstorableValue))
        raise ParameterError(
            f"the reporter {name} returns {next(descriptions, 'arrays')} that cannot be stored "
            "whole; return a number, or an array of real numbers with the same dimensions each time"
        )
    return pa.array([str(value) for value in values])


def _split_into_vectors(value: Any) -> Any:
    """Replace each multidimensional array with nested lists of 1-D arrays, as Arrow requires."""
    if isinstance(value, dict):
        return {key: _split_into_vectors(item) for key, item in value.items()}
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 1:
        return list(map(_split_into_vectors, value))
    return value


def _get_array_layout(values: pd.Series) -> _ArrayLayout | None:
    """Return the layout of a column of multidimensional arrays, or None for any other column."""
    cells = [cell for cell in values if cell is not None] if values.dtype == object else []
    if not cells or not all(isinstance(cell, np.ndarray) and cell.ndim > 1 for cell in cells):
        return None
    dtype = np.result_type(*{cell.dtype for cell in cells})
    return _ArrayLayout(dtype.str, list(cells[-1].shape[1:]))


def _restore_array(cell: list[Any] | None, layout: _ArrayLayout) -> np.ndarray | None:
    """Convert the nested lists of one cell back to an array."""
    if cell is None:
        return None
    if not cell:
        return np.empty((0, *layout.inner_shape), layout.dtype)
    return np.array(cell, layout.dtype)
