"""A sweep's output directory: ``sweep.json``, and a Parquet file for each finished run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import FileError
from ..migrations import sweeps as sweep_migrations
from ..parameters import DEFAULTS, PARAMETERS, ParameterError, format_parameter_value
from ..storage.atomic_io import remove_path, retry_while_in_use
from ..storage.directories import lock_directory, read_resumable_record
from ..storage.formats import read_versioned_json, write_versioned_json
from .code_record import CodeRecord
from .diagnostics import warn_at_call_site
from .plans import SweepPlan, remove_duplicates
from .run_files import VERSION_COLUMNS, RunFile, get_constant_columns, read_run_file, write_run_file
from .single_run import SweepRun, compute_run_name, get_run_sort_key
from .stored_values import ValueStore

SUMMARY_FILE_NAME = "summary.csv"
_RECORD_FILE_NAME = "sweep.json"
_RUNS_DIRECTORY_NAME = "runs"
_FORMAT_NAME = "sweep"
_MAX_LISTED_VALUES = 8

_SweptValues = dict[str, list[Any]]
"""The distinct scalars and labels of each keyword."""


def contains_sweep(directory: Path) -> bool:
    """Return whether a sweep has been started in ``directory``."""
    return (directory / _RECORD_FILE_NAME).exists()


def load_sweep(folder: str | Path) -> pd.DataFrame:
    """Return a sweep's stored runs as one table, with a row for each run and step.

    No file is changed, and a damaged run is omitted with a RuntimeWarning.

    Args:
        folder: The sweep's output directory.

    Returns:
        A table with the columns ``step``, the measures, the parameters and the versions, sorted by
        parameters, seed and step. A measure that a run lacks is NaN.
    """
    directory = Path(folder)
    record = read_versioned_json(directory / _RECORD_FILE_NAME, _FORMAT_NAME)
    value_store = ValueStore(directory)
    tables = {}
    sort_keys = {}
    unverified_count = 0
    for path in _list_run_files(directory):
        if (run_file := _read_with_current_labels(path, value_store)) is None:
            warn_at_call_site(
                f"{path} is damaged, and was left out; repeat the sweep to recompute that run"
            )
            continue
        run = run_file.run
        if sweep_migrations.may_be_mislabelled(run_file.metadata, record["model"]):
            unverified_count += 1
        constants = get_constant_columns(run_file)
        run_name = compute_run_name(run.keywords)
        tables[run_name] = pd.concat(
            [run.series, pd.DataFrame(constants, run.series.index)], axis=1
        )
        sort_keys[run_name] = get_run_sort_key(run.parameters)
    if unverified_count:
        warn_at_call_site(
            f"{folder} has {unverified_count} runs of a subclass from an earlier release, which "
            "may be mislabelled; repeat the sweep to verify and correct them"
        )
    if not tables:
        return pd.DataFrame(columns=["step", *PARAMETERS, *VERSION_COLUMNS])
    sorted_tables = [tables[name] for name in sorted(tables, key=sort_keys.__getitem__)]
    table = pd.concat(sorted_tables, ignore_index=True).infer_objects()
    return table[[*(name for name in table if name not in constants), *constants]]


def _serialize_sweep_record(steps: int, model_name: str, values: _SweptValues) -> dict[str, Any]:
    """Return the content of ``sweep.json``."""
    return {"steps": steps, "model": model_name, "values": values}


class SweepDirectory:
    """A locked output directory that is ready to store the runs of ``plan``.

    The constructor raises FileError if the directory has different settings or different user code.
    It also updates the labels of ``plan`` to those that the directory already uses.
    """

    def __init__(self, path: Path, plan: SweepPlan, steps: int) -> None:
        self.path = path
        self._plan = plan
        self._steps = steps
        self._runs_directory = path / _RUNS_DIRECTORY_NAME
        model_name = format_parameter_value(plan.model)
        fixed_settings = {"steps": steps, "model": model_name}
        stored_record = read_resumable_record(path, _RECORD_FILE_NAME, _FORMAT_NAME, fixed_settings)
        has_runs = bool(_list_run_files(path))
        stored_values = stored_record["values"] if stored_record and has_runs else {}
        self._value_store = ValueStore(path)
        self._code_record = CodeRecord(path, plan, has_runs)
        self._assign_labels(stored_values)
        self._labelled_values = plan.labels.get_values()
        swept_values = plan.get_swept_values()
        if has_runs:
            swept_values = self._merge_values(stored_values, swept_values)
        record = _serialize_sweep_record(steps, model_name, swept_values)
        if stored_record is None:  # written first, so that an interrupted setup can be resumed
            write_versioned_json(path / _RECORD_FILE_NAME, _FORMAT_NAME, record)
        self._value_store.store_values(self._labelled_values)
        write_versioned_json(path / _RECORD_FILE_NAME, _FORMAT_NAME, record)
        self._runs_directory.mkdir(exist_ok=True)
        for temporary_path in self._runs_directory.glob(".draft-*"):
            remove_path(temporary_path)
        sweep_migrations.rename_legacy_damaged_files(self._runs_directory)

    def _assign_labels(self, stored_values: _SweptValues) -> None:
        """Give each value of the plan its stored label, or a new one that is not in use."""
        store = self._value_store
        keywords = list(self._plan.labels.values_by_keyword)
        legacy_labels = {}  # a label of format version 2 has no digest
        for keyword in keywords:
            labels = {value for value in stored_values.get(keyword, ()) if isinstance(value, str)}
            legacy_labels[keyword] = labels - store.get_digests(keyword).keys()
        stored_runs = (
            run_file.run
            for path in _list_run_files(self.path)
            if (run_file := _read_with_current_labels(path, store))
        )
        # All matches are collected first, because adding one changes how stored_runs are labelled.
        matches = list(
            sweep_migrations.match_legacy_labels(
                self._plan, legacy_labels, stored_runs, self._steps
            )
        )
        for match in matches:
            store.add_legacy_label(match.keyword, match.legacy_label, match.value)
        stored_digests = {
            keyword: dict.fromkeys(stored_values.get(keyword, ())) | store.get_digests(keyword)
            for keyword in keywords
        }
        self._plan.labels.assign_labels(stored_digests)

    def _merge_values(
        self, stored_values: _SweptValues, requested_values: _SweptValues
    ) -> _SweptValues:
        """Return the union of each keyword's values, or raise FileError if one is replaced.

        A keyword with several stored values may take any others. A keyword with one stored value
        may gain others only if that value is requested too.
        """
        plan = self._plan
        defaults = DEFAULTS
        if not plan.has_builtin_defaults:  # only a run reveals the defaults of a subclass
            defaults = next((run.parameters for run in self.iterate_valid_runs()), {})
        merged_values = {}
        conflicts = []
        for name in stored_values | requested_values:
            stored = [
                self._value_store.resolve_label(name, value)
                for value in stored_values.get(name, [defaults.get(name)])
            ]
            requested = requested_values.get(
                name, [DEFAULTS[name]] if plan.has_builtin_defaults else []
            )
            is_requested = name in requested_values
            is_replaced = set(stored).isdisjoint(requested) and (
                len(stored) == 1 or not is_requested
            )
            # A design row that omits the keyword uses the subclass's default, which is unknown.
            may_use_unknown_default = (
                is_requested
                and not plan.has_builtin_defaults
                and any(name not in setting.keywords for setting in plan.settings)
            )
            if is_replaced and not may_use_unknown_default:
                requested_text = _format_values(requested) or "left out"
                conflicts.append(f"{name}={_format_values(stored)}, not {requested_text}")
            merged_values[name] = remove_duplicates(stored + requested)
        if conflicts:
            raise FileError(
                f"{self.path} was made with {'; '.join(conflicts)}. "
                "List the old value too, to extend it, or choose another directory"
            )
        return merged_values

    def store_run(self, run: SweepRun) -> None:
        """Record the user code that ``run`` depends on, and then write its file."""
        self._record_dependencies(run)
        write_run_file(self._runs_directory / f"{compute_run_name(run.keywords)}.parquet", run)

    def iterate_valid_runs(self) -> Iterator[SweepRun]:
        """Yield the valid runs one at a time, and rename each other file to ``*.damaged``."""
        for path in _list_run_files(self.path):
            if (run := self._load_run(path)) is None:
                damaged_path = path.with_name(f".{path.name}.damaged")
                retry_while_in_use(path, partial(path.replace, damaged_path))
            else:
                self._record_dependencies(run)
                yield run

    def _load_run(self, path: Path) -> SweepRun | None:
        """Return a valid run or None, and store any correction that a migration makes to it."""
        if (run_file := _read_with_current_labels(path, self._value_store)) is None:
            return None
        run = sweep_migrations.migrate_run(run_file.run, run_file.metadata, self._plan, self._steps)
        if run is not None and run is not run_file.run:
            self.store_run(run)
        return run

    def _record_dependencies(self, run: SweepRun) -> None:
        """Add the user code that ``run`` depends on to ``code.json``."""
        self._code_record.record_dependencies(
            self._labelled_values[key]
            for key in run.keywords.items()
            if key in self._labelled_values
        )


@contextmanager
def open_sweep_directory(path: Path, plan: SweepPlan, steps: int) -> Iterator[SweepDirectory]:
    """Lock and open ``path``. Raise ParameterError if no digest identifies a value of ``plan``."""
    for (keyword, label), value in plan.labels.get_values().items():
        if not value.is_fully_digested:
            raise ParameterError(
                f"{keyword}={label} contains an object that cannot be stored, such as a lock or an "
                "open file. Create that object inside your model, or sweep without out="
            )
    # This check precedes the lock, so that no lock file is created in an unrelated directory.
    read_resumable_record(path, _RECORD_FILE_NAME, _FORMAT_NAME, {})
    with lock_directory(path):
        yield SweepDirectory(path, plan, steps)


def _format_values(values: list[Any]) -> str:
    """Return the first of ``values`` as a comma-separated list, for an error message."""
    return ",".join(
        f"{format_parameter_value(value):.200}" for value in values[:_MAX_LISTED_VALUES]
    )


def _list_run_files(directory: Path) -> list[Path]:
    """Return the sorted paths of a sweep's run files, without hidden files."""
    return sorted((directory / _RUNS_DIRECTORY_NAME).glob("[!.]*.parquet"))


def _read_with_current_labels(path: Path, value_store: ValueStore) -> RunFile | None:
    """Read a run file and resolve its legacy labels. Return None if it is damaged."""
    if run_file := read_run_file(path):
        for labels in (run_file.run.keywords, run_file.run.parameters):
            for name, label in labels.items():
                labels[name] = value_store.resolve_label(name, label)
    return run_file
