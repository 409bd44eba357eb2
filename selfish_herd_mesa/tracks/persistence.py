"""Writing an analysis to its output directory, and reading it back."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import FileError
from ..migrations.tracks import migrate_analysis_record, migrate_position_table
from ..storage.atomic_io import write_text_atomically
from ..storage.csv_output import format_csv
from ..storage.formats import add_format_metadata, read_versioned_json, write_versioned_json
from ..storage.parquet import read_parquet_metadata, write_parquet
from .analysis import Analysis

ANALYSIS_FILE = "tracks.json"
FIT_FILE = "fit.json"
MEASURES_FILE = "measures.csv"
DOMAINS_FILE = "domains.parquet"
PREDATORS_FILE = "predators.parquet"
_ROW_GROUP_SIZE = 100_000

FrameKey = tuple[int | str, int]
"""A trial's name and a frame number."""


def serialize_analysis(analysis: Analysis) -> dict[str, Any]:
    """Build the content of ``tracks.json``. Its keys are part of the stored format.

    Args:
        analysis: The analysis to describe.

    Returns:
        The settings, the units, the trials' names and the notes.
    """
    tracks = analysis.tracks
    settings = analysis.settings
    return {
        "settings": {
            "unit": settings.unit,
            "lag": settings.lag,
            "min_step": settings.min_step,
            "vision_radius": settings.vision_radius,
            "probe_range": settings.probe_range,
            "field_of_view": settings.field_of_view,
            "n_directions": settings.n_directions,
            "sample": settings.sample,
            "drift": settings.drift,
            "drift_time": settings.drift_time,
            "tank": str(settings.tank) if settings.tank else None,
            "stepwise": settings.is_stepwise,
            "given": list(settings.provided_names),
        },
        "length_unit": tracks.length_unit,
        "time_unit": tracks.time_unit,
        "y_down": tracks.y_down,
        "trials": [trial.name for trial in tracks.trials],
        "notes": [*tracks.notes, *settings.notes],
    }


def write_analysis(analysis: Analysis, output_directory: Path) -> None:
    """Write the tables, ``fit.json`` and ``tracks.json``.

    Args:
        analysis: The analysis to store. Results that are not yet cached are computed.
        output_directory: An existing directory, which the caller has locked.
    """
    _write_position_table(analysis.domains, output_directory / DOMAINS_FILE)
    if analysis.tracks.predator_ids:
        _write_position_table(analysis.predators, output_directory / PREDATORS_FILE)
    measures_csv = format_csv(analysis.measures.reset_index())
    write_text_atomically(output_directory / MEASURES_FILE, measures_csv)
    write_versioned_json(output_directory / FIT_FILE, "fit", analysis.fit.record())
    record = serialize_analysis(analysis)
    write_versioned_json(output_directory / ANALYSIS_FILE, "tracks analysis", record)


def load_analysis_record(directory: Path) -> dict[str, Any]:
    """Read ``tracks.json``.

    Args:
        directory: The directory of a stored analysis, in any format version.

    Returns:
        Its migrated content. See :func:`serialize_analysis`.
    """
    return migrate_analysis_record(
        read_versioned_json(directory / ANALYSIS_FILE, "tracks analysis")
    )


def _write_position_table(rows: pd.DataFrame, path: Path) -> None:
    """Write a Parquet file whose format is named after the stem of ``path``."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    format_metadata = add_format_metadata(path.stem, {})
    write_parquet(path, table.schema, [table], format_metadata, row_group_size=_ROW_GROUP_SIZE)


def _iterate_batches(path: Path) -> Iterator[pd.DataFrame]:
    """Yield the migrated rows of a table of positions, in batches."""
    try:
        with path.open("rb") as file, pq.ParquetFile(file) as parquet_file:
            format_metadata = read_parquet_metadata(parquet_file, path.stem, path)
            for batch in parquet_file.iter_batches(_ROW_GROUP_SIZE):
                yield migrate_position_table(batch.to_pandas(), format_metadata)
    except pa.ArrowException:
        raise FileError(f"{path} is damaged; run selfish-herd tracks again") from None


def load_frame_keys(directory: Path) -> list[FrameKey]:
    """List the stored frames that have at least one animal.

    Args:
        directory: The directory of a stored analysis.

    Returns:
        The key of each frame, in stored order.
    """
    keys = pd.concat(
        batch[["trial", "frame"]].drop_duplicates()
        for batch in _iterate_batches(directory / DOMAINS_FILE)
    )
    return list(keys.drop_duplicates().itertuples(index=False, name=None))


def iterate_tracked_frames(
    directory: Path, frame_keys: Sequence[FrameKey], file_name: str = DOMAINS_FILE
) -> Iterator[tuple[FrameKey, pd.DataFrame]]:
    """Read selected frames from a table of positions.

    Args:
        directory: The directory of a stored analysis.
        frame_keys: The requested frames. Those that the table lacks are skipped.
        file_name: DOMAINS_FILE or PREDATORS_FILE.

    Yields:
        Each frame's key and its rows, in stored order.
    """
    rows = pd.concat(
        batch[pd.MultiIndex.from_frame(batch[["trial", "frame"]]).isin(frame_keys)]
        for batch in _iterate_batches(directory / file_name)
    )
    yield from rows.groupby(["trial", "frame"], sort=False)
