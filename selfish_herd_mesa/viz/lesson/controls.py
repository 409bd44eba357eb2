"""The page's parameter controls: their display names, limits, formatting and parsing.

Units, ranges and help text come from ``PARAMETERS``.
"""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...parameters import (
    DEFAULTS,
    PARAMETERS,
    RULES,
    Parameter,
    ParameterError,
)
from .protocol import Message

_PAGE_MAXIMA = {
    "n_agents": 1000,
    "probe_range": 500,
    "vision_radius": 1000,
    "n_directions": 36,
    "max_turn": 35,
    "strike_rate": 10,
    "n_hunters": 10,
}
"""Upper limits below the model's, which keep the page responsive."""

PAGE_PARAMETERS: dict[str, Parameter] = {
    name: dataclasses.replace(
        parameter, high=min(_PAGE_MAXIMA.get(name, parameter.high), parameter.high)
    )
    for name, parameter in PARAMETERS.items()
    if name != "record_agents"
}
"""The parameter definitions, with the page's upper limits."""

_TITLES = {
    "n_agents": "Animals",
    "random_seed": "Seed",
    "n_directions": "Directions",
    "n_neighbours": "Neighbours",
    "n_hunters": "Hunters",
    "left_bias": "Chance of turning left",
}
_NUMBER_WITH_SEPARATORS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d,])")


def compute_log_slider_values(minimum: float, maximum: float, count: int) -> list[float]:
    """Return ``count`` logarithmically spaced values, rounded to three significant digits."""
    return [float(f"{value:.3g}") for value in np.geomspace(minimum, maximum, count)]


SLIDER_VALUES: dict[str, Sequence[float]] = {
    "target_area": [
        0,
        *compute_log_slider_values(30, math.pi * DEFAULTS["vision_radius"] ** 2, 200),
    ],
    "field_of_view": range(5, 361, 5),
    "left_bias": [index / 20 for index in range(21)],
    "danger": [0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60, 80, 100],
    "appetite": [0, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000],
}
"""The selectable values of each slider. Its text input also accepts other values."""

_SLIDER_TICK_LABELS = {
    "target_area": ["no room", "lots of room"],
    "left_bias": ["always right", "either way", "always left"],
    "danger": ["no predators", "many"],
    "appetite": ["needs no room", "hungry"],
}
_MAX_LABELLED_VALUES = 5  # a slider with this many values or fewer labels each one


def get_title(name: str) -> str:
    """Return the display name of the parameter ``name``."""
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def format_label(name: str) -> str:
    """Format the label of a parameter's control.

    Args:
        name: A key of ``PARAMETERS``.

    Returns:
        The display name, followed by the unit in parentheses if there is one.
    """
    unit = PARAMETERS[name].unit
    return f"{get_title(name)} ({unit})" if unit else get_title(name)


def replace_parameter_names(message: str) -> str:
    """Adapt a message of the model for display on the page.

    Args:
        message: An error message or help text.

    Returns:
        The text with display names in place of parameter names, and "empty" in place of None.
    """
    names = "|".join(name for name in PAGE_PARAMETERS if "_" in name)
    message = re.sub(rf"\b({names})\b", lambda match: f"“{get_title(match[0])}”", message)
    return re.sub(r"\bNone\b", "empty", message)


def build_rule_choices(custom_rules: Sequence[Any] = ()) -> dict[str, Any]:
    """Assign a unique display name to each selectable rule.

    Args:
        custom_rules: The user's rules, as classes or ``module:name`` strings.

    Returns:
        The built-in rules and then ``custom_rules``, keyed by display name.
    """
    choices: dict[str, Any] = {rule: rule for rule in RULES}
    for rule in custom_rules:
        name = re.split("[:.]", rule)[-1] if isinstance(rule, str) else rule.__name__
        while name in choices and choices[name] != rule:
            name += "′"
        choices[name] = rule
    return choices


def format_value(name: str, value: Any, rule_choices: Mapping[str, Any]) -> str:
    """Format a value of the parameter ``name`` for display."""
    if value is None:
        return ""
    if PAGE_PARAMETERS[name].kind == "rule":
        return next(key for key, rule in rule_choices.items() if rule == value)
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
    return str(value)


def parse_value(name: str, provided: Any, rule_choices: Mapping[str, Any]) -> Any:
    """Parse user input or raise ``ParameterError``. It never imports a ``module:name`` rule."""
    parameter = PAGE_PARAMETERS[name]
    text = str(provided).strip()
    if parameter.kind == "rule" and text in rule_choices:
        return rule_choices[text]
    if ":" not in text:  # a colon would select a module to import
        without_separators = _NUMBER_WITH_SEPARATORS.sub(
            lambda match: match[0].replace(",", ""), text
        )
        with suppress(ParameterError):
            return parameter.validate_value(without_separators)
    expected_by_kind = {"rule": "one of " + ", ".join(rule_choices), "boolean": "on or off"}
    expected = expected_by_kind.get(
        parameter.kind, replace_parameter_names(parameter.constraint_text)
    )
    raise ParameterError(f"{get_title(name)} must be {expected}, so “{text:.40}” was not used.")


def serialize_control(
    name: str, value: Any, rule_choices: Mapping[str, Any], slider_values: Sequence[float] = ()
) -> Message:
    """Serialize a checkbox, a drop-down list, or a text input with an optional slider."""
    parameter = PAGE_PARAMETERS[name]
    control: Message = {
        "name": name,
        "title": get_title(name),
        "label": format_label(name),
        "help": replace_parameter_names(parameter.help),
        "text": format_value(name, value, rule_choices),
        "switch": parameter.kind == "boolean",
        "options": [[choice, choice] for choice in parameter.choices],
    }
    if parameter.kind == "rule":
        empty_options = [["", "the herd's"]] if parameter.default is None else []
        rule_options = [[key, key.replace("_", " ")] for key in rule_choices]
        control["options"] = empty_options + rule_options
    if slider_values:
        nearest_index = min(
            range(len(slider_values)), key=lambda index: abs(slider_values[index] - value)
        )
        if len(slider_values) <= _MAX_LABELLED_VALUES:
            tick_labels = [f"{slider_value:,}" for slider_value in slider_values]
        else:
            tick_labels = _SLIDER_TICK_LABELS.get(name, [])
        control |= {"stops": list(slider_values), "stop": nearest_index, "ends": tick_labels}
    return control
