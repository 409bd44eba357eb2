"""``selfish-herd sweep``."""

import argparse
import sys
from pathlib import Path

from ..experiments.designs import RUN_ERROR_COLUMN, DesignPlan
from ..experiments.grid import GridPlan, parse_parameter_values
from ..experiments.plans import RUNS, SweepPlan
from ..experiments.sweep_directory import SUMMARY_FILE_NAME
from ..experiments.sweeps import BURN_IN, SWEEP_STEPS, run_sweep
from ..parameters import PARAMETERS, ParameterError
from ..storage.design_file import read_design
from ..viz.figures.drawing import save_figure
from ..viz.figures.sweeps import create_design_figure, create_sweep_figure
from ..viz.reports import summaries
from .exit_status import ExitStatus
from .flags import (
    FlagValues,
    add_model_flags,
    add_output_flags,
    add_parameter_flags,
    add_table_flags,
    add_worker_flags,
    get_flag_value,
    get_provided_parameters,
    get_table_options,
    get_worker_options,
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    add_output_flags(parser, "The sweep's folder (default results/sweep)")
    add_parameter_flags(parser, [RUNS, SWEEP_STEPS, BURN_IN])
    add_table_flags(
        parser, "design", "A table with a column for each parameter, and a setting a row"
    )
    add_worker_flags(parser)
    add_model_flags(
        parser,
        "Each takes a list (346,3464) or a range (lin:FIRST:LAST:COUNT, log:FIRST:LAST:COUNT). "
        "With --design, each takes one value, which fills in what the table lacks. "
        "Seeds count up from --seed, or from 0.",
    )


def execute_command(flags: FlagValues) -> int:
    """Run or resume a sweep, print its summary and failures, and return the exit status."""
    output_directory = flags.get("out", Path("results", "sweep"))
    plan = _create_plan(flags)
    step_count = get_flag_value(flags, SWEEP_STEPS)
    burn_in = get_flag_value(flags, BURN_IN)
    result = run_sweep(plan, step_count, burn_in, output_directory, **get_worker_options(flags))
    figure_path = output_directory / "summary.png"
    if isinstance(plan, DesignPlan):
        if result.stored[RUN_ERROR_COLUMN].isna().any():  # at least one run succeeded
            save_figure(create_design_figure(result.stored), figure_path)
            print(summaries.format_design_summary(result, output_directory / SUMMARY_FILE_NAME))
    elif len(result.stored):
        save_figure(create_sweep_figure(result.stored), figure_path)
        print(summaries.format_sweep_summary(result, output_directory / SUMMARY_FILE_NAME))
    for failure in result.failures:
        print(f"selfish-herd sweep: {failure}", file=sys.stderr)
    return ExitStatus.FAILURE if result.failures else ExitStatus.SUCCESS


def _create_plan(flags: FlagValues) -> SweepPlan:
    """Create the grid of the flags, or the ``--design`` whose missing values they supply."""
    table_options = get_table_options(flags, "design")
    if "design" not in flags:
        return GridPlan(get_provided_parameters(flags), get_flag_value(flags, RUNS))
    rows_by_number = read_design(flags["design"], **table_options)
    values_by_name = {
        name: parse_parameter_values(name, text)
        for name, text in get_provided_parameters(flags).items()
    }
    for name, values in values_by_name.items():
        flag = PARAMETERS[name].flag
        if name in flags and all(name in row for row in rows_by_number.values()):
            raise ParameterError(f"every row of the design gives {name}; leave out {flag}")
        if len(values) > 1 and name != "random_seed":
            raise ParameterError(f"with --design, {flag} takes one value; put more in the table")
    seeds = values_by_name.pop("random_seed", [0])
    defaults = {name: values[0] for name, values in values_by_name.items()}
    rows = [defaults | row for row in rows_by_number.values()]
    return DesignPlan(
        rows, get_flag_value(flags, RUNS), seeds=seeds, row_numbers=list(rows_by_number)
    )
