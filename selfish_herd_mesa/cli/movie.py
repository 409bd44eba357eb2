"""``selfish-herd movie``."""

import argparse
from pathlib import Path

from ..parameters import Parameter
from ..viz.figures import movies
from .exit_status import ExitStatus
from .flags import FlagValues, add_parameter_flags, get_flag_value

MAX_FRAME_COUNT = Parameter(
    "frames", 500, "integer", "Most frames; stored steps are thinned evenly", low=1, high=10_000
)
FRAME_RATE = Parameter("fps", 25, "integer", "Frames a second", low=1, high=50)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    parser.usage = "%(prog)s RUN [flags]"
    parser.add_argument(
        "input_directory", type=Path, metavar="RUN", help="A run's folder, or one made by tracks"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="A new .mp4 or .gif (default RUN/movie.mp4)"
    )
    parser.add_argument("--domains", action="store_true", help="Draw each animal's domain")
    parser.add_argument("--quiet", action="store_true", help="Show no progress bar")
    add_parameter_flags(parser, [MAX_FRAME_COUNT, FRAME_RATE])


def execute_command(flags: FlagValues) -> int:
    """Render a stored run or tracks analysis as a movie, and return the exit status."""
    input_directory = flags["input_directory"]
    output_path = flags.get("out", input_directory / "movie.mp4")
    max_frame_count = get_flag_value(flags, MAX_FRAME_COUNT)
    frame_rate = get_flag_value(flags, FRAME_RATE)
    show_domains = "domains" in flags
    show_progress = "quiet" not in flags
    frame_count = movies.write_movie(
        input_directory, output_path, max_frame_count, frame_rate, show_domains, show_progress
    )
    print(f"Wrote {frame_count} frames to {output_path}")
    return ExitStatus.SUCCESS
