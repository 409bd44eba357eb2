"""``selfish-herd run``."""

import argparse
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..core.initialization import validate_model_dependencies
from ..core.mesa_adapter import get_step_count
from ..model import SelfishHerd
from ..parameters import (
    MAX_STEPS,
    STEPS,
    Parameter,
    ParameterError,
    validate_parameter_value,
)
from ..parameters.dependencies import ENABLING_DEFAULTS, Scope
from ..storage import runs
from ..storage.directories import find_next_output_directory, validate_empty_directory
from ..storage.start_file import read_start
from ..viz.figures.drawing import save_figure
from ..viz.figures.runs import create_run_figure
from ..viz.reports import summaries
from .exit_status import ExitStatus
from .flags import (
    FlagValues,
    add_model_flags,
    add_output_flags,
    add_parameter_flags,
    add_table_flags,
    get_flag_value,
    get_provided_parameters,
    get_table_options,
)

TRAJECTORY_INTERVAL = Parameter(
    "every",
    None,
    "integer",
    "Store trajectories at each multiple of this step",
    low=1,
    high=MAX_STEPS,
)
_FLAGS_ALLOWED_WITH_CONTINUE = {"command", "previous_directory", "steps", "out", "quiet"}


class _PreparedRun(NamedTuple):
    """A model, and how to record it."""

    model: SelfishHerd
    step_count: int
    trajectory_interval: int | None


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    add_output_flags(parser, "A new folder (default results/run-001, -002, …)")
    add_parameter_flags(parser, [STEPS, TRAJECTORY_INTERVAL])
    add_table_flags(parser, "start", "A table of x, y and optionally heading")
    parser.add_argument(
        "--continue",
        dest="previous_directory",
        type=Path,
        metavar="DIR",
        help="Go on from a stored run, for --steps more or else for the steps that it had left",
    )
    add_model_flags(parser, 'Numbers may be written as in the paper: "1000*sqrt(12)".')


def execute_command(flags: FlagValues) -> int:
    """Record a new or continued run, print its summary, and return the exit status."""
    output_directory = flags.get("out") or find_next_output_directory("run")
    validate_empty_directory(output_directory)
    previous_directory = flags.get("previous_directory")
    prepare_run = _prepare_continued_run if previous_directory else _prepare_new_run
    model, step_count, trajectory_interval = prepare_run(flags)
    duration = f"{step_count} steps" + (
        f" after {get_step_count(model)}" if previous_directory else ""
    )
    print(f"{len(model.animals)} animals, {duration}, seed {model.random_seed}", flush=True)
    output_directory, is_complete = runs.record_run(
        model,
        step_count,
        output_directory,
        trajectory_interval=trajectory_interval,
        start_file=flags.get("start"),
        previous_directory=previous_directory,
        show_progress="quiet" not in flags,
    )
    measures = runs.load_measures(output_directory)
    _write_herd_figure(model, measures, output_directory)
    print(summaries.format_run_summary(model, measures, output_directory, is_complete))
    return ExitStatus.SUCCESS if is_complete else ExitStatus.INTERRUPTED


def _prepare_new_run(flags: FlagValues) -> _PreparedRun:
    """Create the model from the flags, and from the ``--start`` file if there is one."""
    parameters = get_provided_parameters(flags)
    step_count = get_flag_value(flags, STEPS)
    trajectory_interval = get_flag_value(flags, TRAJECTORY_INTERVAL)
    # Trajectories are streamed to disk, so the model's DataCollector must not keep them too.
    if validate_parameter_value("record_agents", parameters.pop("record_agents", False)):
        trajectory_interval = trajectory_interval or 1
    table_options = get_table_options(flags, "start")
    keywords = ENABLING_DEFAULTS | parameters
    if "start" in flags:
        start = read_start(flags["start"], **table_options)
        print(summaries.format_start_summary(start))
        model = SelfishHerd.from_state(
            start.positions, start.headings, traits=start.traits, **keywords
        )
    else:
        model = SelfishHerd(**keywords)
    validate_model_dependencies(model, Scope.RUN, parameters)
    return _PreparedRun(model, step_count, trajectory_interval)


def _prepare_continued_run(flags: FlagValues) -> _PreparedRun:
    """Load the model of ``--continue``, to run for ``--steps`` or for its remaining steps."""
    if conflicting_flags := sorted(flags.keys() - _FLAGS_ALLOWED_WITH_CONTINUE):
        raise ParameterError(
            f"--continue keeps the run's settings; leave out {', '.join(conflicting_flags)}"
        )
    directory = flags["previous_directory"]
    model = runs.load_model(directory)
    trajectory_interval = runs.load_settings(directory)["every"]
    remaining_steps = None if "steps" in flags else runs.count_remaining_steps(directory)
    step_count = get_flag_value(flags, STEPS) if remaining_steps is None else remaining_steps
    if not model.running and step_count and remaining_steps is None:
        raise ParameterError(
            "the run cannot continue, because its rule set running = False "
            f"at step {get_step_count(model)}"
        )
    return _PreparedRun(model, step_count if model.running else 0, trajectory_interval)


def _write_herd_figure(model: SelfishHerd, measures: pd.DataFrame, directory: Path) -> None:
    """Draw the final herd and its ``measures`` to ``herd.png`` in ``directory``."""
    save_figure(create_run_figure(model, measures), directory / "herd.png")
