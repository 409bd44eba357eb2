"""``selfish-herd tracks``."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..parallel.jobs import PROCESSES
from ..storage.directories import (
    find_next_output_directory,
    lock_directory,
    validate_empty_directory,
)
from ..tracks import Analysis, Tracks
from ..tracks.reading.options import READING, ROLES, WORDS
from ..tracks.reading.read import read_quietly
from ..tracks.settings import SETTING_DEFINITIONS
from ..tracks.tank import TANK_SYNTAX
from ..viz.figures.paths import draw_paths
from ..viz.reports.tracks import write_report
from ..viz.reports.verdict import describe_power, describe_verdict, format_headline
from .exit_status import ExitStatus
from .flags import (
    FlagValues,
    add_encoding_flag,
    add_output_flags,
    add_parameter_flags,
    get_flag_value,
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    parser.usage = "%(prog)s PATH [flags]"
    parser.add_argument("path", type=Path, metavar="PATH", help="A file or a folder of tracks")
    add_output_flags(parser, "A new folder (default results/tracks-001, -002, …)")
    parser.add_argument(
        "--check",
        action="store_true",
        help="Only print what is read, and draw it as paths.png in the folder",
    )
    add_encoding_flag(parser)
    add_parameter_flags(parser, [PROCESSES])

    reading_group = parser.add_argument_group("reading the file")
    reading_group.add_argument(
        "--column",
        dest="columns",
        type=_parse_column_argument,
        action="append",
        metavar="ROLE=TITLE",
        help="Name a table's column by its title, or its number from 1, and repeat for another. "
        f"The roles are {', '.join(ROLES)}. The title none says that no column has the role",
    )
    reading_group.add_argument(
        "--predator",
        action="append",
        metavar="ID",
        help="A track to keep out of the herd, as a predator; repeat for another",
    )
    reading_group.add_argument(
        "--body-part", metavar="NAME", help="The body part to follow (default the mean of all)"
    )
    reading_group.add_argument(
        "--sheet",
        action="append",
        metavar="NAME",
        help="A workbook's sheet; repeat it to join a sheet for each animal",
    )
    reading_group.add_argument(
        "--length-unit",
        metavar="NAME",
        help="The unit of the positions, such as cm, or degrees for longitude and latitude",
    )
    add_parameter_flags(reading_group, READING)

    analysis_group = parser.add_argument_group("measuring the animals")
    add_parameter_flags(analysis_group, SETTING_DEFINITIONS)
    analysis_group.add_argument(
        "--tank",
        metavar="SHAPE",
        help=f"A wall that cuts domains, in the file's units: {TANK_SYNTAX}",
    )


def execute_command(flags: FlagValues) -> int:
    """Read tracks, analyse them unless ``--check`` is given, and return the exit status."""
    is_check_only = "check" in flags
    directory_prefix = "check" if is_check_only else "tracks"
    output_directory = flags.get("out") or find_next_output_directory(directory_prefix)
    validate_empty_directory(output_directory)
    setting_names = ("tank", *(parameter.name for parameter in SETTING_DEFINITIONS))
    process_count = get_flag_value(flags, PROCESSES)
    tracks = read_quietly(flags["path"], _get_reading_options(flags))
    print(*tracks.notes, sep="\n", end="\n\n", flush=True)
    if is_check_only:
        unused_flags = [name for name in (*setting_names, "processes") if name in flags]
        _write_check_output(tracks, output_directory, unused_flags)
        return ExitStatus.SUCCESS

    settings = {name: flags.get(name) for name in setting_names}
    analysis = Analysis(tracks, progress="quiet" not in flags, processes=process_count, **settings)
    print(*analysis.settings.notes, sep="\n", end="\n\n", flush=True)
    with analysis.fit.simulate_in_background():
        print(format_headline(analysis, with_power=False), describe_verdict(analysis), flush=True)
        write_report(analysis, output_directory)
    for warning in tracks.warnings:  # repeated from the notes, which may have scrolled away
        print(warning, file=sys.stderr)
    if power_text := describe_power(analysis):
        print(power_text)
    print(f"Wrote report.md, fit.json and the tables to {output_directory}")
    return ExitStatus.SUCCESS


def _parse_column_argument(text: str) -> tuple[str, str]:
    """Split the ``ROLE=TITLE`` of ``--column`` into the role and the column name."""
    role, separator, column_name = text.partition("=")
    if not separator:
        raise argparse.ArgumentTypeError(f"write ROLE=TITLE, such as id=track; got {text!r}")
    return role.strip().lower(), column_name.strip()


def _get_reading_options(flags: FlagValues) -> dict[str, Any]:
    """Return the options of ``read_tracks``, with None for each flag that was not provided."""
    column_names_by_role: dict[str, list[str]] = {}
    for role, column_name in flags.get("columns", ()):
        column_names_by_role.setdefault(role, []).append(column_name)
    option_names = (*WORDS, *(parameter.name for parameter in READING))
    return {name: flags.get(name) for name in option_names} | {"columns": column_names_by_role}


def _write_check_output(tracks: Tracks, output_directory: Path, unused_flags: list[str]) -> None:
    """Draw ``paths.png`` for ``--check``, and print which analysis flags had no effect."""
    figure_path = output_directory / "paths.png"
    with lock_directory(output_directory):
        draw_paths(tracks, figure_path)
    if unused_flags:
        print(f"--check only reads, so these were not used: {', '.join(unused_flags)}.")
    print(f"Drew the paths, and who is present when, in {figure_path}")
