"""``selfish-herd compare``."""

import argparse

from ..experiments.compare import (
    COMPARISON_SETTINGS,
    DEFAULT_CONTENDERS,
    SHARED_PARAMETERS,
    UNSUPPORTED_PARAMETERS,
    ComparisonPlan,
)
from ..parameters import PARAMETERS, PRESETS
from ..viz.reports.comparison import write_comparison
from .exit_status import ExitStatus
from .flags import (
    FlagValues,
    add_output_flags,
    add_parameter_flags,
    add_worker_flags,
    get_provided_parameters,
    get_worker_options,
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    add_output_flags(parser, "The folder, new or to resume (default results/compare-001, -002, …)")
    parser.add_argument(
        "--rules",
        metavar="LIST",
        help=f"Rules, each with an optional =TARGET (default {','.join(DEFAULT_CONTENDERS)})",
    )
    add_parameter_flags(parser, COMPARISON_SETTINGS)
    add_worker_flags(parser)
    model_group = parser.add_argument_group(
        "the model",
        "Each takes one value, for all runs. With a predator, its real strikes are scored.",
    )
    model_group.add_argument(
        "--preset",
        choices=PRESETS,
        metavar="NAME",
        help="Start from a preset, as run and sweep do; other flags override it",
    )
    add_parameter_flags(model_group, SHARED_PARAMETERS)
    for (
        name
    ) in UNSUPPORTED_PARAMETERS:  # parsed, so that the comparison's error can name the alternative
        model_group.add_argument(PARAMETERS[name].flag, nargs="?", help=argparse.SUPPRESS)


def execute_command(flags: FlagValues) -> int:
    """Run or resume a comparison of rules, write its report, and return the exit status."""
    rule_names = flags["rules"].split(",") if "rules" in flags else DEFAULT_CONTENDERS
    comparison = ComparisonPlan(rule_names, flags | get_provided_parameters(flags))
    worker_options = get_worker_options(flags)
    output_directory = flags.get("out") or comparison.find_default_directory()
    result = comparison.run(output_directory, **worker_options)
    print(write_comparison(result, output_directory))
    return ExitStatus.SUCCESS
