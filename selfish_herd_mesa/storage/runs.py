"""Recording one run in a directory, and loading its settings, measures, trajectories and model."""

import io
import itertools
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core import mesa_adapter
from ..errors import FileError
from ..model import SelfishHerd
from ..parameters import serialize_parameter_values
from .checkpoint import deserialize_model
from .csv_output import unescape_formulas
from .directories import lock_directory, validate_empty_directory
from .formats import read_versioned_json, write_versioned_json
from .progress import create_progress_bar
from .recorder import STATE_FILE_NAME, Recorder, read_measure_lines
from .stop_signals import defer_stop_signals
from .trajectories import (
    ANIMAL_TABLE,
    HUNTER_TABLE,
    get_animal_table,
    iterate_row_groups,
    read_trajectory_table,
)

SETTINGS_FILE_NAME = "settings.json"
_BINARY_SUFFIXES = (".xlsx", ".xlsm", ".parquet", ".pq", ".gz", ".bz2", ".xz", ".zip")


class RecordingResult(NamedTuple):
    """The result of :func:`record_run`. Its truth value is ``is_complete``."""

    directory: Path
    """The requested directory, or a copy of it if another program kept one of its files open."""
    is_complete: bool
    """False if a signal stopped the run."""

    def __bool__(self) -> bool:
        return self.is_complete


def record_run(
    model: SelfishHerd,
    steps: int,
    directory: Path,
    *,
    trajectory_interval: int | None = None,
    start_file: Path | None = None,
    previous_directory: Path | None = None,
    show_progress: bool = False,
) -> RecordingResult:
    """Step a model, and store the run as it proceeds.

    Args:
        model: The model. The run ends early if it sets ``running = False``.
        steps: The number of further steps.
        directory: The output directory, which must be missing or empty.
        trajectory_interval: Trajectories are stored at each multiple of this step, or not at all
            if it is None.
        start_file: The file of the model's initial state, which is copied into ``directory``.
        previous_directory: The stored run that ``model`` continues. Its rows and its start file
            are copied.
        show_progress: Whether to draw a progress bar on a terminal.

    Returns:
        Where the run is stored, and whether it is complete.
    """
    validate_empty_directory(directory)  # before locking, which would add a lock file
    with lock_directory(directory), defer_stop_signals() as stop_requested:
        validate_empty_directory(directory)
        last_step = mesa_adapter.get_step_count(model) + steps
        settings = _serialize_settings(model, last_step, trajectory_interval)
        write_versioned_json(directory / SETTINGS_FILE_NAME, "run", settings)
        if previous_directory:
            start_file = next(previous_directory.glob("start.*"), None)
        if start_file and start_file.is_file():
            _copy_start_file(start_file, directory)
        recorder = Recorder(model, directory, trajectory_interval, previous_directory)
        with create_progress_bar(None, steps, "step", show_progress) as progress_bar:
            while (
                mesa_adapter.get_step_count(model) < last_step
                and model.running
                and not stop_requested.is_set()
            ):
                try:
                    model.step()
                except Exception:  # the model has rolled back the failed step
                    recorder.finalize_run()
                    raise
                recorder.record_step()
                progress_bar.update()
        recorder.finalize_run()
    is_complete = mesa_adapter.get_step_count(model) == last_step or not model.running
    return RecordingResult(recorder.directory, is_complete)


def _serialize_settings(
    model: SelfishHerd, last_step: int, trajectory_interval: int | None
) -> dict[str, Any]:
    """Return the content of ``settings.json``."""
    return {
        "parameters": serialize_parameter_values(model.parameters),
        "steps": last_step,
        "every": trajectory_interval,
    }


def _copy_start_file(start_file: Path, directory: Path) -> None:
    """Copy ``start_file`` to ``start.csv``, or keep its suffix if that names a binary format."""
    suffix = start_file.suffix.lower()
    file_name = f"start{suffix}" if suffix in _BINARY_SUFFIXES else "start.csv"
    shutil.copyfile(start_file, directory / file_name)


def load_settings(directory: str | Path) -> dict[str, Any]:
    """Load a stored run's ``settings.json``.

    Args:
        directory: The run's directory.

    Returns:
        The format metadata, the model's ``parameters``, the planned last step as ``steps``, and
        the trajectory interval as ``every``.
    """
    return read_versioned_json(Path(directory, SETTINGS_FILE_NAME), "run")


def load_measures(folder: str | Path) -> pd.DataFrame:
    """Load a stored run's measures.

    Args:
        folder: The run's directory.

    Returns:
        A table indexed by ``step``, with a row for each step and a column for each measure.
    """
    buffer = io.BytesIO()
    buffer.writelines(read_measure_lines(Path(folder), _read_checkpoint_step(folder)))
    buffer.seek(0)
    table = pd.read_csv(buffer, engine="pyarrow")  # this engine parses floats exactly
    table = table.set_index("step").rename(columns=unescape_formulas)
    for name, dtype in table.dtypes.items():
        if isinstance(dtype, pd.StringDtype):
            table[name] = table[name].map(unescape_formulas, na_action="ignore")
    return table


def load_trajectories(folder: str | Path, steps: Iterable[int] | None = None) -> pd.DataFrame:
    """Load the trajectories of a stored run's animals.

    Args:
        folder: The run's directory.
        steps: The steps to load, or None for all stored steps.

    Returns:
        A table with a row for each animal and step, and the columns of ``trajectories.parquet``.
    """
    table = get_animal_table(load_settings(folder)["parameters"])
    return read_trajectory_table(Path(folder), _read_checkpoint_step(folder), steps, table)


def load_hunters(folder: str | Path, steps: Iterable[int] | None = None) -> pd.DataFrame:
    """Load the trajectories of a stored run's hunters.

    Args:
        folder: The run's directory.
        steps: The steps to load, or None for all steps that have trajectories.

    Returns:
        A table with a row for each hunter and step, and the columns of ``hunters.parquet``. ``x``
        and ``y`` are NaN while a hunter is away. A run without hunters gives no rows.
    """
    return read_trajectory_table(Path(folder), _read_checkpoint_step(folder), steps, HUNTER_TABLE)


def load_model(folder: str | Path) -> SelfishHerd:
    """Load the model at a stored run's last checkpoint.

    Args:
        folder: The run's directory.

    Returns:
        A model whose next steps are exactly those that the run would have taken.
    """
    load_settings(folder)  # validates that this is a run's directory
    path = Path(folder, STATE_FILE_NAME)
    if not path.exists():
        raise FileError(
            f"{folder} has no {STATE_FILE_NAME}, so its run cannot continue. "
            f"The seed in {SETTINGS_FILE_NAME} repeats it"
        )
    try:
        return deserialize_model(read_versioned_json(path, "state"))
    except (KeyError, IndexError) as error:
        raise FileError(f"{path} is damaged: {error!r}") from None


def count_remaining_steps(directory: Path) -> int | None:
    """Count the planned steps that an interrupted run has not taken.

    Args:
        directory: The run's directory.

    Returns:
        The count, or None if the run is complete. It is 0 if the run was killed while merging its
        trajectory parts.
    """
    remaining_steps = load_settings(directory)["steps"] - (_read_checkpoint_step(directory) or 0)
    has_unmerged_parts = (
        ANIMAL_TABLE.get_parts_directory(directory).exists()
        and not ANIMAL_TABLE.get_merged_path(directory).exists()
    )
    return remaining_steps if remaining_steps or has_unmerged_parts else None


def list_trajectory_steps(directory: Path) -> list[int]:
    """List the steps at which a run stored trajectories.

    Args:
        directory: The run's directory.

    Returns:
        The steps, ascending.
    """
    row_groups = iterate_row_groups(directory, _read_checkpoint_step(directory))
    return sorted({step for rows in row_groups for step in np.unique(rows["step"]).tolist()})


def iterate_trajectory_frames(
    directory: Path, steps: Iterable[int]
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Read a run's trajectories one step at a time, in bounded memory.

    Args:
        directory: The run's directory.
        steps: The steps to read.

    Yields:
        Each of ``steps`` that is stored, ascending, and a table with a row for each animal.
    """
    row_groups = iterate_row_groups(directory, steps=steps)
    chunks = (chunk for rows in row_groups for _, chunk in rows.to_pandas().groupby("step"))
    # The rows of one step may span two row groups.
    for step, step_chunks in itertools.groupby(chunks, lambda chunk: int(chunk["step"].iat[0])):
        yield step, pd.concat(step_chunks)


def _read_checkpoint_step(directory: str | Path) -> int | None:
    """Return the step of a run's last checkpoint, or None if it has no readable checkpoint."""
    load_settings(directory)  # validates that this is a run's directory
    try:
        return int(read_versioned_json(Path(directory, STATE_FILE_NAME), "state")["step"])
    except FileError, KeyError:
        return None
