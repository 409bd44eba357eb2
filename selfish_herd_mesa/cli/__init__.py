"""The command line of ``selfish-herd`` and ``run.py``.

Each command is a module of the same name, which defines ``add_flags(parser)`` and
``execute_command(flags)``.
"""

import argparse
import difflib
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from ..errors import FileError
from ..geometry.kernel.jit import COMPILE_NOTICE, notify_on_compile
from ..parameters import ParameterError
from ..version import __version__
from .exit_status import ExitStatus

COMMANDS = {
    "run": "Simulate one herd and store it (the default command)",
    "app": "Open the teaching page in a browser, or serve it to a class",
    "sweep": "Run many settings and seeds, resumably",
    "movie": "Make an MP4 or GIF of a run that stored trajectories, or of tracked animals",
    "reproduce": "Run the paper's experiments and write a report, resumably",
    "compare": "Set movement rules side by side, and against each other, resumably",
    "tracks": (
        "Measure the domains of real animals, and test whether they move as if they had a target"
    ),
}
_RESUMABLE_COMMANDS = ("sweep", "reproduce", "compare")
_RESUME_HINT = "Finished runs are kept; the same command does the rest."
_TOP_LEVEL_FLAGS = ("-h", "--help", "--version")


def main(argv: Sequence[str] | None = None) -> int:
    """Execute a command line.

    Args:
        argv: The arguments after the program's name, or None for those of ``sys.argv``.

    Returns:
        The exit status, a value of ExitStatus.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # the console's encoding may lack ² or √
    flags = vars(parse_arguments(argv))
    if argv is None:  # a caller that passes argv may have objects that must stay collectable
        gc.freeze()  # otherwise the collector spends a second traversing the libraries' objects
    command_name = flags["command"]
    is_resumable = command_name in _RESUMABLE_COMMANDS
    sys.path.append(os.getcwd())  # the likeliest location of a rule given as module:Class
    try:
        with (
            _print_warnings_as_messages(),
            notify_on_compile(lambda: print(COMPILE_NOTICE, file=sys.stderr)),
        ):
            return int(import_command_module(command_name).execute_command(flags))
    except (ParameterError, FileError) as error:
        print(f"selfish-herd {command_name}: {error}", file=sys.stderr)
        return ExitStatus.INVALID_INPUT.value
    except OSError as error:
        # Without a hint there is no full stop, because the message may end in a command to copy.
        message = f"{error}. {_RESUME_HINT}" if is_resumable else str(error)
        print(f"selfish-herd {command_name}: {message}", file=sys.stderr)
        return ExitStatus.FAILURE.value
    except KeyboardInterrupt:
        print(f"Stopped. {_RESUME_HINT}" if is_resumable else "Stopped.", file=sys.stderr)
        return ExitStatus.INTERRUPTED.value


def import_command_module(name: str) -> ModuleType:
    """Import one command's module on demand, so that no command imports another's libraries.

    Args:
        name: A key of COMMANDS.

    Returns:
        The module.
    """
    return importlib.import_module(f".{name}", __name__)


def parse_arguments(argv: Sequence[str] | None = None) -> argparse.Namespace:
    """Parse a command line, or exit with a usage message. The default command is ``run``.

    Args:
        argv: The arguments after the program's name, or None for those of ``sys.argv``.

    Returns:
        ``command``, and only those flags that were provided.
    """
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in _TOP_LEVEL_FLAGS):
        arguments.insert(0, "run")
    parser = argparse.ArgumentParser(
        "selfish-herd",
        description="The selfish herd with a target (Zhou, Algar and Stemler, arXiv:2410.13167).",
        epilog="selfish-herd COMMAND --help lists a command's flags.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, description in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=description,
            description=f"{description}.",
            usage="%(prog)s [flags]",
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        if name == arguments[0]:
            import_command_module(name).add_flags(subparser)
    namespace, unknown_arguments = parser.parse_known_args(arguments)
    if unknown_arguments:
        _reject_unknown_argument(subparsers.choices[namespace.command], unknown_arguments[0])
    return namespace


def _reject_unknown_argument(parser: argparse.ArgumentParser, argument: str) -> None:
    """Exit with a usage message that suggests the flag most similar to ``argument``."""
    flag, _, _ = argument.partition("=")
    matches = difflib.get_close_matches(flag, parser._option_string_actions, n=1)
    hint = f"did you mean {matches[0]}?" if matches else "--help lists the flags"
    parser.error(f"unknown argument {argument}; {hint}")


@contextmanager
def _print_warnings_as_messages() -> Iterator[None]:
    """Print warnings without Python's file name and line number, and enable those for users."""
    with warnings.catch_warnings():
        for category in (UserWarning, UnicodeWarning):
            warnings.simplefilter("default", category)
        warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
        yield
