"""Flags that several commands share. A value stays text until its Parameter validates it."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..parallel.jobs import PROCESSES
from ..parameters import PARAMETERS, PRESETS, Parameter, ParameterError, format_parameter_value

type FlagValues = dict[str, Any]
"""The parsed flags by destination name. A flag that was not provided has no key."""

_FLAG_ALIASES = {"random_seed": ["--seed"], "record_agents": ["--trajectories"]}
_METAVAR_BY_KIND = {"integer": "N", "number": "X"}


def add_parameter_flags(
    parser: argparse._ActionsContainer, parameters: Iterable[Parameter]
) -> None:
    """Add a flag for each parameter, and a hidden ``--no-`` flag for each switch.

    Args:
        parser: A parser or an argument group.
        parameters: The definitions, which supply each flag's name and help text.
    """
    for parameter in parameters:
        flag_names = [parameter.flag, *_FLAG_ALIASES.get(parameter.name, [])]
        default = parameter.default
        default_text = (
            f"{default:g}" if isinstance(default, float) else format_parameter_value(default)
        )
        if parameter.kind == "boolean":
            negated_flag = f"--no-{parameter.flag.removeprefix('--')}"
            parser.add_argument(
                *flag_names,
                nargs="?",
                const="true",
                metavar="BOOL",
                help=f"{parameter.help} (default {default_text}; the opposite is {negated_flag})",
            )
            parser.add_argument(
                negated_flag,
                dest=parameter.name,
                action="store_const",
                const="false",
                help=argparse.SUPPRESS,
            )
        else:
            parser.add_argument(
                *flag_names,
                metavar=_METAVAR_BY_KIND.get(parameter.kind, "NAME"),
                help=f"{parameter.help}: {parameter.constraint_text} (default {default_text})",
            )


def add_model_flags(parser: argparse.ArgumentParser, description: str) -> None:
    """Add a group with ``--preset`` and a flag for each of the model's parameters."""
    group = parser.add_argument_group("the model", description)
    group.add_argument(
        "--preset",
        choices=PRESETS,
        metavar="NAME",
        help=f"Start from one of {', '.join(PRESETS)}; other flags override it",
    )
    add_parameter_flags(group, PARAMETERS.values())


def add_output_flags(parser: argparse.ArgumentParser, help_text: str) -> None:
    """Add ``--out`` with ``help_text``, and ``--quiet``."""
    parser.add_argument("--out", type=Path, metavar="DIR", help=help_text)
    parser.add_argument("--quiet", action="store_true", help="Show no progress bar")


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--processes`` and ``--scheduler``."""
    add_parameter_flags(parser, [PROCESSES])
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers")


def add_encoding_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--encoding``, for a command that reads a table."""
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        help="The file's encoding, such as cp1250 (default UTF-8 or UTF-16, or else Windows-1252)",
    )


def add_table_flags(parser: argparse.ArgumentParser, flag_name: str, help_text: str) -> None:
    """Add the flag ``flag_name`` for the path of a table, with ``--encoding`` and ``--sheet``."""
    parser.add_argument(f"--{flag_name}", type=Path, metavar="FILE", help=help_text)
    add_encoding_flag(parser)
    parser.add_argument("--sheet", metavar="NAME", help="A workbook's sheet, if it has several")


def get_table_options(flags: FlagValues, flag_name: str) -> dict[str, Any]:
    """Return the provided ``encoding`` and ``sheet``, which require the flag ``flag_name``."""
    options = {name: flags[name] for name in flags.keys() & {"encoding", "sheet"}}
    if options and flag_name not in flags:
        raise ParameterError(
            f"--{min(options)} describes a {flag_name} file; give one with --{flag_name}"
        )
    return options


def get_provided_parameters(flags: FlagValues) -> dict[str, Any]:
    """Return the model parameters of ``--preset``, overridden by those of the other flags."""
    preset_parameters = PRESETS.get(flags.get("preset", ""), {})
    return preset_parameters | {name: flags[name] for name in PARAMETERS if name in flags}


def get_worker_options(flags: FlagValues) -> dict[str, Any]:
    """Return the ``processes``, ``scheduler`` and ``progress`` arguments of an experiment."""
    return {
        "processes": get_flag_value(flags, PROCESSES),
        "scheduler": flags.get("scheduler"),
        "progress": "quiet" not in flags,
    }


def get_flag_value(flags: FlagValues, parameter: Parameter) -> Any:
    """Return the validated value of the flag for ``parameter``, or its default."""
    return parameter.validate_value(flags.get(parameter.name, parameter.default))
