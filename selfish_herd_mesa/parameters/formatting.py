"""Parameter values and counts as text, for messages, docstrings and stored files."""

from collections.abc import Mapping
from textwrap import fill, indent
from typing import Any

from .definitions import PARAMETERS


def format_parameter_value(value: Any) -> str:
    """Format a value so that :meth:`Parameter.validate_value` parses it back unchanged.

    Args:
        value: A parameter value, or any function or class.

    Returns:
        ``module:name`` for a function or class, and otherwise ``str(value)``, without a float's
        trailing ".0".
    """
    if hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def serialize_parameter_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Make validated parameter values JSON-serializable.

    Args:
        values: Values by parameter name.

    Returns:
        A copy of ``values`` in which each callable rule is replaced with its ``module:name``.
    """
    return {
        name: format_parameter_value(value) if callable(value) else value
        for name, value in values.items()
    }


def format_parameter_docs() -> str:
    """Document the model's parameters.

    Returns:
        A "Parameters" docstring section, with each parameter's default, help and valid values.
    """
    lines = ["Parameters", "----------"]
    for parameter in PARAMETERS.values():
        default = parameter.default
        default_text = f"{default:g}" if isinstance(default, float) else repr(default)
        mutability = "" if parameter.mutable else ", and is fixed for a run"
        description = f"{parameter.help}. It is {parameter.constraint_text}{mutability}."
        lines.append(f"{parameter.name} : default {default_text}")
        lines.append(indent(fill(description, 76), "    "))
    return "\n".join(lines)


def format_noun_count(count: int, noun: str) -> str:
    """Format a count with its noun.

    Args:
        count: The number of items.
        noun: A singular noun whose plural adds "s".

    Returns:
        Text such as "1 frame" or "2,000 frames".
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
