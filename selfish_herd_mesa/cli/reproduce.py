"""``selfish-herd reproduce``."""

import argparse
from pathlib import Path

from ..paper.plan import FULL_SCALE, QUICK_SCALE
from ..paper.report import write_paper_report
from ..paper.runner import run_paper_experiments
from ..parallel.jobs import PROCESSES
from .exit_status import ExitStatus
from .flags import FlagValues, add_output_flags, add_parameter_flags, get_worker_options


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    add_output_flags(parser, "The report's folder (default results/paper, or results/paper-quick)")
    parser.add_argument(
        "--quick", action="store_true", help="A preview, from one short run a setting"
    )
    add_parameter_flags(parser, [PROCESSES])


def execute_command(flags: FlagValues) -> int:
    """Run or resume the paper's experiments, write the report, and return the exit status."""
    is_quick = "quick" in flags
    scale = QUICK_SCALE if is_quick else FULL_SCALE
    output_directory = flags.get("out", Path("results", "paper-quick" if is_quick else "paper"))
    results = run_paper_experiments(output_directory, scale, **get_worker_options(flags))
    print(write_paper_report(results, output_directory))
    return ExitStatus.SUCCESS
