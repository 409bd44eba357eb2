"""The model's parameters as inputs of Mesa's ``SolaraViz``."""

import math
from collections.abc import Sequence
from typing import Any

from ...parameters import PARAMETERS, Parameter, format_parameter_value, validate_parameter_names
from ..lesson.controls import PAGE_PARAMETERS, build_rule_choices, format_label


def mesa_inputs(rules: Sequence[Any] = (), **values: Any) -> dict[str, Any]:
    """Build ``model_params`` for Mesa's ``SolaraViz``, with an input for every parameter.

    Args:
        rules: Your own rules, as classes or ``module:name`` strings, to add to the rule lists.
        **values: Initial parameter values, which replace the defaults.

    Returns:
        The specification of each input, keyed by parameter name.
    """
    validate_parameter_names(values)
    selectable_rules = list(build_rule_choices(rules).values())
    inputs = {}
    for name, parameter in (PARAMETERS | PAGE_PARAMETERS).items():
        value = parameter.validate_value(values.get(name, parameter.default))
        input_spec = _build_input(parameter, value, selectable_rules)
        inputs[name] = {"label": format_label(name), **input_spec}
    return inputs


def _build_input(parameter: Parameter, value: Any, rules: list[Any]) -> dict[str, Any]:
    if parameter.kind == "boolean":
        return {"type": "Checkbox", "value": value}
    if parameter.kind == "choice":
        return {"type": "Select", "value": value, "values": list(parameter.choices)}
    if parameter.kind == "rule":
        options = ["none", *rules] if parameter.default is None else list(rules)
        return {"type": "Select", "value": value or "none", "values": options}
    if step := _choose_slider_step(parameter, value):
        return {
            "type": "SliderInt" if parameter.kind == "integer" else "SliderFloat",
            "value": value,
            "min": parameter.low + step if parameter.low_exclusive else parameter.low,
            "max": parameter.high,
            "step": step,
        }
    return {"type": "InputText", "value": "" if value is None else format_parameter_value(value)}


def _choose_slider_step(parameter: Parameter, value: float | None) -> float | None:
    """Return None for a text input: if the range is too wide, or a slider would round ``value``."""
    if value is None or parameter.high > (1000 if parameter.kind == "integer" else 360):
        return None
    step = 0.05 if parameter.high <= 10 and parameter.kind == "number" else 1
    return step if math.isclose(value / step, round(value / step)) else None
