"""The trajectories of animals and hunters: Parquet files with a row for each agent and step.

A Parquet file cannot be read until it is closed. A run therefore writes a sequence of complete part
files, and merges them when it ends. A killed run is read from its part files.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..core import mesa_adapter
from ..errors import FileError, NewerFormatError
from ..migrations.runs import get_trajectory_migrations
from ..model import SelfishHerd
from .atomic_io import remove_path
from .formats import add_format_metadata
from .parquet import read_parquet_metadata, write_parquet

ANIMAL_COLUMNS = {
    "step": "The step, from 0",
    "id": "The animal's `unique_id`. Under selection each child has a new one",
    "kind": "Its kind, such as resident or mutant",
    "x": "Where it stands along the x axis, in BL",
    "y": "Where it stands along the y axis, in BL",
    "heading": "Where it faces, in radians counter-clockwise from the x axis",
    "speed": "The length of its move in this step, in BL: 1 or 0, unless it moves in its own way",
    "area": "The domain that it sees, in BL²",
    "unhappiness": "How far that area is from its target, from 0 to 1",
    "field_of_view": "The width of its view, in degrees",
    "target_area": "Its target, or the low end of its range of targets, in BL²",
    "parent_id": "Under selection only, its parent's `id`. It is empty in the first generation",
}
"""The columns of ``trajectories.parquet``."""

HUNTER_COLUMNS = {
    "step": "The step, from 0",
    "id": "The hunter's `unique_id`",
    "x": "Where it stands along the x axis, in BL, or NaN while it is away",
    "y": "Where it stands along the y axis, in BL, or NaN while it is away",
    "heading": "Where it faces or last faced, in radians counter-clockwise from the x axis",
    "catches": "How often it has struck so far",
}
"""The columns of ``hunters.parquet``."""

_NON_FLOAT_TYPES = {
    "step": pa.int64(),
    "id": pa.int64(),
    "parent_id": pa.int64(),
    "catches": pa.int64(),
    "kind": pa.string(),
}
_DICTIONARY_COLUMNS = ["step", "id", "kind", "speed", "field_of_view", "target_area", "parent_id"]
_MAX_BUFFERED_ROWS = 100_000
_STEP_OVERHEAD_ROWS = 10
"""The memory that one buffered step needs beside its rows, expressed in rows."""


def get_animal_columns(model: SelfishHerd) -> dict[str, Any]:
    """Get the trajectory rows of the animals at the current step.

    Args:
        model: A model with n animals.

    Returns:
        An (n,) array for each of ANIMAL_COLUMNS except ``parent_id``, in the units given there.
    """
    herd = model.herd
    x, y = model.positions.T
    min_targets, _max_targets = herd.targets.T
    return {
        "step": np.full(len(herd.kinds), mesa_adapter.get_step_count(model), np.int64),
        "id": np.array([animal.unique_id for animal in model.animals], np.int64),
        "kind": herd.kinds,
        "x": x,
        "y": y,
        "heading": model.headings,
        "speed": model.speeds,
        "area": model.areas,
        "unhappiness": model.unhappiness,
        "field_of_view": herd.views,
        "target_area": min_targets,
    }


def _get_lineage_columns(model: SelfishHerd) -> dict[str, Any]:
    """Return the result of :func:`get_animal_columns` with ``parent_id`` added."""
    return get_animal_columns(model) | {"parent_id": [animal.parent_id for animal in model.animals]}


def get_hunter_columns(model: SelfishHerd) -> dict[str, Any]:
    """Get the trajectory rows of the hunters at the current step.

    Args:
        model: A model with any number of hunters.

    Returns:
        A list with a value per hunter for each of HUNTER_COLUMNS, in the units given there.
    """
    hunters = model.hunters
    positions = [hunter.position for hunter in hunters]
    return {
        "step": [mesa_adapter.get_step_count(model)] * len(hunters),
        "id": [hunter.unique_id for hunter in hunters],
        "x": [x for x, _ in positions],
        "y": [y for _, y in positions],
        "heading": [hunter.heading for hunter in hunters],
        "catches": [hunter.catches for hunter in hunters],
    }


class TrajectoryTable(NamedTuple):
    """The definition of one of a run's trajectory tables: its file name, columns and source."""

    file_stem: str
    column_names: list[str]
    get_columns: Callable[[SelfishHerd], dict[str, Any]]

    @property
    def schema(self) -> pa.Schema:
        """The columns and their types."""
        return pa.schema(
            (name, _NON_FLOAT_TYPES.get(name, pa.float64())) for name in self.column_names
        )

    def get_merged_path(self, directory: Path) -> Path:
        """Return the path of the single file that a finished run has."""
        return directory / f"{self.file_stem}.parquet"

    def get_parts_directory(self, directory: Path) -> Path:
        """Return the directory of the part files that an unfinished run has."""
        return directory / f"{self.file_stem}.parts"

    def list_files(self, directory: Path) -> list[Path]:
        """Return the merged file if it exists, or else the part files in step order."""
        merged_path = self.get_merged_path(directory)
        if merged_path.is_file():
            return [merged_path]
        return sorted(self.get_parts_directory(directory).glob("[!.]*.parquet"))


ANIMAL_TABLE = TrajectoryTable(
    "trajectories", [name for name in ANIMAL_COLUMNS if name != "parent_id"], get_animal_columns
)
_LINEAGE_TABLE = TrajectoryTable("trajectories", list(ANIMAL_COLUMNS), _get_lineage_columns)
HUNTER_TABLE = TrajectoryTable("hunters", list(HUNTER_COLUMNS), get_hunter_columns)


def get_animal_table(parameters: Mapping[str, Any]) -> TrajectoryTable:
    """Return the definition of a run's animal table, which has ``parent_id`` under selection."""
    return _LINEAGE_TABLE if parameters.get("generation_length") else ANIMAL_TABLE


class TrajectoryWriter:
    """Buffers one table's rows, and writes them as part files. Without rows it creates no file."""

    def __init__(self, directory: Path, table: TrajectoryTable) -> None:
        self.directory = directory
        self._table = table
        self._buffered_steps: list[dict[str, Any]] = []
        self._buffered_row_count = 0
        self._part_count = 0

    @property
    def is_full(self) -> bool:
        """Whether the buffer should be flushed."""
        return self._buffered_row_count >= _MAX_BUFFERED_ROWS

    def append_step(self, model: SelfishHerd) -> None:
        """Buffer the rows of the model's current step."""
        columns = self._table.get_columns(model)
        if row_count := len(columns["id"]):
            self._buffered_steps.append(columns)
            self._buffered_row_count += row_count + _STEP_OVERHEAD_ROWS

    def copy_rows(self, previous_directory: Path, last_step: int) -> None:
        """Write the rows of the run in ``previous_directory``, up to ``last_step``, as a part."""
        if self._table != HUNTER_TABLE or self._table.list_files(previous_directory):
            row_groups = iterate_row_groups(previous_directory, last_step, table=self._table)
            self._write_part(row_groups, "zstd")

    def flush(self) -> None:
        """Write the buffered rows as a part. They are compressed only when the parts are merged."""
        if self._buffered_steps:
            schema = self._table.schema
            arrays = [
                np.concatenate([columns[name] for columns in self._buffered_steps])
                for name in schema.names
            ]
            self._write_part([pa.table(arrays, schema=schema)], "none")
            self._buffered_steps = []
            self._buffered_row_count = 0

    def merge_parts(self) -> None:
        """Replace the part files with one file."""
        if self._part_count:
            row_groups = iterate_row_groups(self.directory, table=self._table)
            self._write_file(self._table.get_merged_path(self.directory), row_groups, "zstd")
            self._part_count = 0
            remove_path(self._table.get_parts_directory(self.directory))

    def _write_part(self, row_groups: Iterable[pa.Table], compression: str) -> None:
        """Write ``row_groups`` as the next part file."""
        parts_directory = self._table.get_parts_directory(self.directory)
        parts_directory.mkdir(exist_ok=True)
        self._write_file(
            parts_directory / f"{self._part_count:08}.parquet", row_groups, compression
        )
        self._part_count += 1

    def _write_file(self, path: Path, row_groups: Iterable[pa.Table], compression: str) -> None:
        """Write ``row_groups`` to ``path`` with the trajectory format's metadata."""
        write_parquet(
            path,
            self._table.schema,
            row_groups,
            add_format_metadata("trajectory", {}),
            compression=compression,
            use_dictionary=_DICTIONARY_COLUMNS,
        )


@contextmanager
def _open_trajectory_file(path: Path) -> Iterator[tuple[pq.ParquetFile, dict[str, Any]]]:
    """Yield the file and its format metadata, and convert read errors to FileError."""
    with path.open("rb") as stream:
        try:
            file = pq.ParquetFile(stream, page_checksum_verification=True)
            yield file, read_parquet_metadata(file, "trajectory", path)
        except NewerFormatError:
            raise
        except ValueError, OSError:
            raise FileError(f"{path} is damaged, or its run was killed while writing it") from None


def iterate_row_groups(
    directory: Path,
    last_step: int | None = None,
    steps: Iterable[int] | None = None,
    table: TrajectoryTable = ANIMAL_TABLE,
) -> Iterator[pa.Table]:
    """Yield the rows of ``table`` in order, restricted to ``steps`` and up to ``last_step``.

    Each row group fits in memory, and is in the current format. A step may span two of them.
    """
    if not ANIMAL_TABLE.list_files(directory):
        raise FileError(f"{directory} has no trajectories; make the run with --trajectories")
    requested_steps = None if steps is None else np.array(list(steps))
    for path in table.list_files(directory):
        with _open_trajectory_file(path) as (file, format_metadata):
            migrations = get_trajectory_migrations(directory, format_metadata, table.column_names)
            for group_index in range(file.num_row_groups):
                row_steps = file.read_row_group(group_index, ["step"])["step"].to_numpy()
                is_selected = np.full(len(row_steps), True)
                if requested_steps is not None:
                    is_selected &= np.isin(row_steps, requested_steps)
                if last_step is not None:
                    is_selected &= row_steps <= last_step
                if not is_selected.any():
                    continue
                rows = file.read_row_group(group_index, use_threads=False)
                if not is_selected.all():
                    rows = rows.filter(is_selected)
                for migrate in migrations:
                    rows = migrate(rows)
                yield rows


def read_trajectory_table(
    directory: Path, last_step: int | None, steps: Iterable[int] | None, table: TrajectoryTable
) -> pd.DataFrame:
    """Return the rows of :func:`iterate_row_groups` as one DataFrame."""
    row_groups = iterate_row_groups(directory, last_step, steps, table)
    rows = pa.concat_tables([table.schema.empty_table(), *row_groups]).to_pandas()
    return rows.astype({"parent_id": "Int64"}) if "parent_id" in rows else rows
