"""A grid: the Cartesian product of each keyword's values, run with each seed."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..model import SelfishHerd
from ..parameters import PARAMETERS, Parameter, ParameterError, validate_parameter_value
from .plans import MAX_RUNS, RUNS, SweepPlan, expand_seeds, remove_duplicates, validate_run_count

_RANGE_COUNT = Parameter("a range's count", 2, "integer", "", low=2, high=MAX_RUNS)
_SINGLE_VALUE_TYPES = (str, bytes, type, Mapping, pd.DataFrame)
"""The types that count as one value, although they may be iterable."""
_SPACING_FUNCTIONS: dict[str, Any] = {"lin": np.linspace, "log": np.geomspace}


class GridPlan(SweepPlan):
    """Every combination of the values of some of a model's keywords.

    Args:
        parameters: The values of each keyword, in any form of :func:`parse_parameter_values`.
        runs: The number of seeds for each combination.
        model: SelfishHerd or a subclass.
    """

    def __init__(self, parameters: Any, runs: int = 1, model: type = SelfishHerd) -> None:
        parameters = dict(parameters)
        super().__init__(model, parameters)
        axes = {}
        for name in self.keyword_names:
            if name in self.custom_keywords:
                values = _convert_to_list(name, parameters[name])
            else:
                values = parse_parameter_values(name, parameters[name])
            axes[name] = remove_duplicates(self._register_value(name, value) for value in values)
        self.seeds = expand_seeds(axes.pop("random_seed", [0]), RUNS.validate_value(runs))
        validate_run_count(len(self.seeds) * math.prod(map(len, axes.values())))
        for combination in itertools.product(*axes.values()):
            self._add_setting(dict(zip(axes, combination, strict=True)), self.seeds)
        self.labels.assign_labels({})


def parse_parameter_values(name: str, values: Any) -> list[Any]:
    """Expand and validate the values of one model parameter.

    Args:
        name: A key of PARAMETERS.
        values: One value, an iterable, or text such as ``1,2,lin:10:50:5`` or ``log:1:1000:4``.

    Returns:
        The validated values in order, without duplicates unless they are rules.

    Raises:
        ParameterError: If there is no value, or if a value or a range is invalid.
    """
    parameter = PARAMETERS[name]
    if isinstance(values, str):
        if re.search(r"\d,0\d\d\b", values):
            raise ParameterError(
                f"{name} has {values!r:.80}, but a comma separates values; write 22000 for 22,000"
            )
        items = [item.strip() for item in values.split(",") if item.strip()]
        values = [value for item in items for value in _expand_range(parameter, item)]
    validated = [validate_parameter_value(name, value) for value in _convert_to_list(name, values)]
    return validated if parameter.kind == "rule" else remove_duplicates(validated)


def _convert_to_list(name: str, values: Any) -> list[Any]:
    """Return one value or an iterable as a non-empty list. An endless iterable is truncated."""
    if isinstance(values, np.ndarray) and not values.ndim:
        values = values.item()
    if isinstance(values, _SINGLE_VALUE_TYPES) or not isinstance(values, Iterable):
        return [values]
    value_list = list(itertools.islice(values, MAX_RUNS + 1))
    if not value_list:
        raise ParameterError(f"{name} has no values; give at least one")
    return value_list


def _expand_range(parameter: Parameter, text: str) -> list[Any]:
    """Return the values of ``SPACING:FIRST:LAST:COUNT``, or ``[text]`` if it is not a range."""
    if ":" not in text or parameter.kind not in ("integer", "number"):
        return [text]
    spacing, *fields = text.split(":")
    if spacing not in _SPACING_FUNCTIONS or len(fields) != 3 or not all(map(str.strip, fields)):
        raise ParameterError(
            f"{parameter.name} has the range {text!r}; "
            "write lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT"
        )
    first_text, last_text, count_text = fields
    first = parameter.validate_value(first_text)
    last = parameter.validate_value(last_text)
    if None in (first, last) or (spacing == "log" and min(first, last) <= 0):
        raise ParameterError(
            f"{parameter.name} has the range {text!r}; its ends must be numbers, above 0 for log"
        )
    count = _RANGE_COUNT.validate_value(count_text)
    interior = _SPACING_FUNCTIONS[spacing](first, last, count)[1:-1]
    is_integer = parameter.kind == "integer"
    rounded = (round(value) if is_integer else float(f"{value:.12g}") for value in interior)
    return [first, *rounded, last]
