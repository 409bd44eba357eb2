"""Incremental writing of a running model's measures, trajectories and state.

A checkpoint writes the measures and trajectories first, and the state last. Readers ignore rows
after the state's step, so the directory is consistent whenever the process is killed.
"""

import csv
import itertools
import os
import shutil
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from ..core import mesa_adapter
from ..errors import FileError
from ..model import SelfishHerd
from ..shell import format_command
from .atomic_io import FileInUseError, retry_while_in_use
from .checkpoint import serialize_model
from .csv_output import format_csv, unescape_formulas
from .formats import write_versioned_json
from .trajectories import HUNTER_TABLE, TrajectoryWriter, get_animal_table

MEASURES_FILE_NAME = "measures.csv"
STATE_FILE_NAME = "state.json"
CHECKPOINT_SECONDS = 9.0
"""The maximum interval between checkpoints, unless a single step takes longer."""

_MEASURES_FLUSH_STEPS = 5000


def read_measure_lines(directory: Path, last_step: int | None) -> Iterator[bytes]:
    """Yield the complete lines of a run's ``measures.csv``, from the header to ``last_step``."""
    path = directory / MEASURES_FILE_NAME
    with path.open("rb") as file:
        for line in file:
            if last_step is not None and line.startswith(b"%d," % last_step):
                yield line.rstrip() + b"\n"
                return
            if line.endswith(b"\n"):
                yield line
    if last_step is not None:
        raise FileError(f"{path} is damaged: it has no row for step {last_step}")


class Recorder:
    """Writes a model's checkpoints, and flushes its rows so that memory use stays bounded.

    While another program has one of the files open, rows stay buffered and the run continues.

    Args:
        model: The model. The constructor writes a first checkpoint of it.
        directory: The run's directory, which must exist.
        trajectory_interval: Trajectories are stored at each multiple of this step, or not at all
            if it is None.
        previous_directory: The stored run that ``model`` continues, whose rows are copied.
    """

    def __init__(
        self,
        model: SelfishHerd,
        directory: Path,
        trajectory_interval: int | None,
        previous_directory: Path | None = None,
    ) -> None:
        self.directory = directory
        self._model = model
        self._trajectory_interval = trajectory_interval or 1
        self._step_start_time = 0.0
        self._checkpoint_deadline = 0.0
        self._is_file_in_use = False
        tables = (HUNTER_TABLE, get_animal_table(model.parameters)) if trajectory_interval else ()
        self._writers = [TrajectoryWriter(directory, table) for table in tables]
        if previous_directory:
            self._copy_history(previous_directory)
        else:
            for writer in self._writers:
                writer.append_step(model)
        self.save_checkpoint()

    def record_step(self) -> None:
        """Record the step just taken, and save a checkpoint if one is due before the next ends."""
        step = mesa_adapter.get_step_count(self._model)
        if step % self._trajectory_interval == 0:
            for writer in self._writers:
                writer.append_step(self._model)
        try:
            self._flush_if_due(step)
        except FileInUseError as error:
            if not self._is_file_in_use:
                message = f"{error}. The run continues, and is stored once the file is closed"
                warnings.warn(message, stacklevel=2)
            self._is_file_in_use = True
            self._step_start_time = time.monotonic()

    def save_checkpoint(self, wait: bool = True) -> None:
        """Flush all rows and write the state. With ``wait``, retry while a file is in use."""
        self._checkpoint_deadline = time.monotonic() + CHECKPOINT_SECONDS
        for writer in self._writers:
            writer.flush()
        self._flush_measures(wait)
        state = serialize_model(self._model)
        write_versioned_json(
            self.directory / STATE_FILE_NAME, "state", state, indent=None, wait=wait
        )
        self._is_file_in_use = False
        self._step_start_time = time.monotonic()

    def finalize_run(self) -> None:
        """Save the final checkpoint, and merge each trajectory table into one file.

        If a file is still in use, the run is completed in a copy, and ``directory`` is updated.
        """
        try:
            self.save_checkpoint()
        except FileInUseError as error:
            self._switch_to_copy(error)
            self.save_checkpoint()
        for writer in self._writers:
            writer.merge_parts()

    def _copy_history(self, previous_directory: Path) -> None:
        """Copy the rows of the run in ``previous_directory``, up to the model's current step."""
        step = mesa_adapter.get_step_count(self._model)
        with (self.directory / MEASURES_FILE_NAME).open("wb") as file:
            file.writelines(read_measure_lines(previous_directory, step))
        mesa_adapter.trim_history(self._model.datacollector)  # the copy includes the current step
        for writer in self._writers:
            writer.copy_rows(previous_directory, step)

    def _flush_if_due(self, step: int) -> None:
        """Flush full buffers, and save a checkpoint if the next step would pass its deadline."""
        for writer in self._writers:
            if writer.is_full:
                writer.flush()
        if step % _MEASURES_FLUSH_STEPS == 0:
            self._flush_measures(wait=not self._is_file_in_use)
        now = time.monotonic()
        step_seconds = now - self._step_start_time
        self._step_start_time = now
        if now + step_seconds >= self._checkpoint_deadline:
            self.save_checkpoint(wait=not self._is_file_in_use)

    def _switch_to_copy(self, error: FileInUseError) -> None:
        """Copy the run to an unused ``NAME-copy-N`` directory, and write there from now on."""
        source = self.directory.resolve() if self.directory.name in ("", "..") else self.directory
        candidates = (
            source.with_name(f"{source.name}-copy-{number}") for number in itertools.count(1)
        )
        destination = next(candidate for candidate in candidates if not candidate.exists())
        try:
            shutil.copytree(
                self.directory,
                destination,
                ignore=shutil.ignore_patterns(".*"),
                copy_function=shutil.copyfile,
            )
        except OSError:  # the other program denies read access too
            shutil.rmtree(destination, ignore_errors=True)
            raise FileInUseError(
                f"{error}. Then continue from the last checkpoint, which gives the same run:\n"
                f"  {format_command('selfish-herd', 'run', '--continue', self.directory)}"
            ) from None
        warnings.warn(f"{error}. The whole run is stored in {destination} instead", stacklevel=2)
        self.directory = destination
        for writer in self._writers:
            writer.directory = destination

    def _flush_measures(self, wait: bool) -> None:
        """Append the DataCollector's rows to ``measures.csv``, and clear the DataCollector."""
        path = self.directory / MEASURES_FILE_NAME
        with retry_while_in_use(path, lambda: path.open("ab"), wait) as file:
            table = self._model.datacollector.get_model_vars_dataframe()
            next_step = mesa_adapter.get_step_count(self._model) + 1
            table.insert(0, "step", range(next_step - len(table), next_step))
            has_header = file.tell() > 0
            if has_header:  # a continued model may report kinds that the header does not have
                table = table.reindex(columns=_read_column_names(path))
            file.write(format_csv(table, header=not has_header).encode())
            file.flush()
            os.fsync(file.fileno())
        mesa_adapter.trim_history(self._model.datacollector)


def _read_column_names(path: Path) -> list[str]:
    """Return the names in the header of a CSV file."""
    with path.open(encoding="utf-8", newline="") as file:
        return [unescape_formulas(name) for name in next(csv.reader(file))]
