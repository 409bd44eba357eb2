"""Parameter sweeps: many runs, each stored when it ends and summarized as one row."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..model import SelfishHerd
from ..parallel.jobs import JobOutcome, resolve_process_count
from ..parameters import PARAMETERS, STEPS, Parameter, ParameterError, format_parameter_value
from ..storage.atomic_io import write_text_atomically
from ..storage.csv_output import format_csv
from .designs import DESIGN_ROW_COLUMN, RUN_ERROR_COLUMN, DesignPlan, create_plan
from .diagnostics import warn_at_call_site
from .labels import ObjectsByLabel
from .plans import SweepPlan
from .single_run import compute_run_name, execute_runs
from .summary_rows import SummaryIndex, build_summary_table, get_non_numeric_reporters
from .sweep_directory import SUMMARY_FILE_NAME, SweepDirectory, contains_sweep, open_sweep_directory

SWEEP_STEPS = Parameter("steps", STEPS.default, "integer", "Steps in each run", low=1, high=200_000)
BURN_IN = Parameter("burn_in", 0, "integer", "First steps to leave out of the means", high=200_000)
COLUMNS = {
    "PARAMETER": "Each parameter, and each keyword of a subclass, as the run started with it",
    "steps": "The step at which the run ended",
    "burn_in": "The first steps, which the means leave out",
    DESIGN_ROW_COLUMN: "For a design only, the row that the run came from, counted from 0",
    RUN_ERROR_COLUMN: "For a design only, why the run failed. Its measures are then empty",
    "MEASURE": "Each measure's mean over the steps after the burn-in, in the measure's own unit",
    "final_count": "The animals left at the end; `final_count_KIND` is that of one kind",
    "final_victims": "The strikes in the whole run; `final_victims_KIND` is those on one kind",
    "final_median_target": "Under selection, the median target at the end, in BL²",
}
"""The columns of ``summary.csv``, and of what :func:`sweep` returns. Capitals stand for names."""

_OMITTED_OUTPUTS_WARNING = (
    "a sweep keeps only the model reporters of model.datacollector, and so not {}. "
    "A model reporter may return an array or a table"
)
_NON_NUMERIC_WARNING = (
    "{} gave no numbers to average, and will be lost; give out=, and read it with load_sweep"
)


class SweepResult(NamedTuple):
    """The result of :func:`run_sweep`."""

    requested: pd.DataFrame
    """The rows of the plan's runs, as :func:`sweep` returns them."""
    stored: pd.DataFrame
    """The rows of ``summary.csv``: those of a design, or else those of every stored run."""
    computed_count: int
    """The number of runs that this call completed."""
    failures: list[str]
    """A message for each run that failed."""


def sweep(
    parameters: Mapping[str, Any] | pd.DataFrame | Iterable[Mapping[str, Any]],
    *,
    runs: int = 1,
    steps: int = STEPS.default,
    burn_in: int = 0,
    out: str | Path | None = None,
    processes: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    model: type[SelfishHerd] = SelfishHerd,
) -> pd.DataFrame:
    """Run a grid or a design, and return a row for each run with its time means.

    A run that fails issues a RuntimeWarning, and does not stop the others.

    Args:
        parameters: A dictionary is a grid: every combination is run, and each entry is one value,
            a list, or text as on the command line. A DataFrame or a list of dictionaries is a
            design, with one setting in each row.
        runs: The number of runs of each setting. Seeds count up from ``random_seed``, or from 0.
        steps: The number of steps in each run.
        burn_in: The number of initial steps that the means exclude.
        out: The directory in which to store the runs. A repeated call computes only the missing
            ones. With None, nothing is stored.
        processes: The number of worker processes, or None for one for each CPU core.
        scheduler: The address of a Dask scheduler, to use instead of local processes.
        progress: Whether to show a progress bar.
        model: SelfishHerd or a subclass, whose additional keywords can be swept too.

    Returns:
        A table with the columns of ``summary.csv``. Each row has the parameters that its model
        actually started with. A grid's rows are sorted by parameters and seed, and omit failed
        runs. A design's rows keep its order, and include failed runs.
    """
    result = run_sweep(
        create_plan(parameters, runs, model),
        steps,
        burn_in,
        None if out is None else Path(out),
        processes=processes,
        scheduler=scheduler,
        progress=progress,
    )
    for failure in result.failures:
        warn_at_call_site(failure)
    return result.requested


def run_sweep(
    plan: SweepPlan, steps: int, burn_in: int, output_directory: Path | None, **worker_options: Any
) -> SweepResult:
    """Compute the runs of ``plan`` that are not stored yet, and rewrite ``summary.csv``.

    Args:
        plan: A grid or a design.
        steps: The number of steps in each run.
        burn_in: The number of initial steps that the means exclude.
        output_directory: The directory to create or resume, or None to store nothing.
        worker_options: ``processes``, ``scheduler``, ``progress`` and ``label``, as
            :func:`execute_jobs` takes them.

    Returns:
        The summary tables, the number of completed runs, and a message for each failed run.
    """
    steps = SWEEP_STEPS.validate_value(steps)
    burn_in = BURN_IN.validate_value(burn_in)
    # This validates the options before any file is created.
    resolve_process_count(worker_options.get("processes"), worker_options.get("scheduler"))
    if burn_in >= steps:
        raise ParameterError(f"burn_in must be less than steps ({steps}); got {burn_in}")
    # A stored sweep stays usable, whatever an earlier release accepted.
    if output_directory is None or not contains_sweep(output_directory):
        plan.validate_dependencies()
    summary = SummaryIndex(plan, burn_in)
    with (
        nullcontext()
        if output_directory is None
        else open_sweep_directory(output_directory, plan, steps)
    ) as directory:
        for run in directory.iterate_valid_runs() if directory else ():
            summary.add_run(run)
        missing_runs = {
            compute_run_name(keywords): keywords
            for keywords in plan
            if not summary.find_row(keywords)
        }
        failed_outcomes = _compute_runs(
            plan, steps, list(missing_runs.values()), summary, directory, worker_options
        )
        if isinstance(plan, DesignPlan):
            errors = {name: str(outcome.error) for name, outcome in failed_outcomes.items()}
            requested_rows = summary.get_design_rows(plan, errors)
            stored_rows = requested_rows
        else:
            requested_rows = summary.get_grid_rows(plan)
            stored_rows = summary.get_all_rows()
        stored_table = build_summary_table(stored_rows, {})
        if directory:
            write_text_atomically(directory.path / SUMMARY_FILE_NAME, format_csv(stored_table))
    return SweepResult(
        requested=build_summary_table(requested_rows, _get_returned_objects(plan)),
        stored=stored_table,
        computed_count=len(missing_runs) - len(failed_outcomes),
        failures=_format_failures(plan, failed_outcomes),
    )


def _compute_runs(
    plan: SweepPlan,
    steps: int,
    run_keywords: list[dict[str, Any]],
    summary: SummaryIndex,
    directory: SweepDirectory | None,
    worker_options: Mapping[str, Any],
) -> dict[str, JobOutcome]:
    """Add each finished run to ``directory`` and ``summary``. Return the failures by run name."""
    failed_outcomes = {}
    reported_outputs: set[str] = set()
    reported_reporters: set[str] = set()
    objects = plan.labels.get_objects()
    with execute_runs(plan.model, steps, objects, run_keywords, **worker_options) as outcomes:
        for outcome in outcomes:
            if (run := outcome.result) is None:
                failed_outcomes[compute_run_name(outcome.job)] = outcome
                continue
            if directory:
                directory.store_run(run)
            summary.add_run(run)
            _warn_once(_OMITTED_OUTPUTS_WARNING, run.omitted_outputs, reported_outputs)
            if not directory:
                _warn_once(_NON_NUMERIC_WARNING, get_non_numeric_reporters(run), reported_reporters)
    return failed_outcomes


def _warn_once(template: str, names: Iterable[str], reported_names: set[str]) -> None:
    """Warn about the ``names`` that are not in ``reported_names``, and add them to it."""
    if new_names := [name for name in names if name not in reported_names]:
        reported_names.update(new_names)
        warn_at_call_site(template.format(", ".join(new_names)))


def _get_returned_objects(plan: SweepPlan) -> ObjectsByLabel:
    """Return the objects that replace their labels in the result: all except importable rules."""
    return {
        (keyword, label): value.content
        for (keyword, label), value in plan.labels.get_values().items()
        # The label of an importable rule is its import path, which a model accepts.
        if keyword in plan.custom_keywords or not value.is_named
    }


def _format_failures(plan: SweepPlan, failed_outcomes: dict[str, JobOutcome]) -> list[str]:
    """Describe each failed run, with a traceback for the first failure in each call stack."""
    if not failed_outcomes:
        return []
    prefixes = [""] * len(plan)
    if isinstance(plan, DesignPlan):
        prefixes = [f"row {plan.row_numbers[index]}: " for index in plan.get_row_indices()]
    messages = []
    reported_stacks: set[tuple[str, ...]] = set()
    for prefix, keywords in zip(prefixes, plan, strict=True):
        if outcome := failed_outcomes.get(compute_run_name(keywords)):
            arguments = ", ".join(
                f"{name}={format_parameter_value(value)}" for name, value in keywords.items()
            )
            message = f"{prefix}the run with {arguments} failed: {outcome.error}"
            stack = tuple(line for line in outcome.traceback.splitlines() if 'File "' in line)
            if stack and stack not in reported_stacks:
                reported_stacks.add(stack)
                message += f"\n{outcome.traceback.rstrip()}"
            messages.append(message)
    return messages


def get_swept_parameters(summary: pd.DataFrame) -> list[str]:
    """Find the model parameters that vary in a sweep.

    Args:
        summary: A table with the columns of ``summary.csv``.

    Returns:
        Their names, except ``random_seed``, in descending order of their number of values.
    """
    value_counts = {
        name: summary[name].nunique(dropna=False) for name in PARAMETERS if name != "random_seed"
    }
    swept_names = (name for name, count in value_counts.items() if count > 1)
    return sorted(swept_names, key=lambda name: -value_counts[name])


def get_final_state_columns(summary: pd.DataFrame) -> list[str]:
    """Find the columns that report the effects of selection and predation in a sweep.

    Args:
        summary: A table with the columns of ``summary.csv``.

    Returns:
        ``final_median_target`` if any run had selection, and ``final_victims`` if any had a strike.
    """
    names = ["final_median_target"] if "final_median_target" in summary else []
    return [*names, "final_victims"] if summary["final_victims"].any() else names
