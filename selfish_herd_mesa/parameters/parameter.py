"""The definition of one parameter, and the parsing and validation of its values."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from .expressions import parse_number

RULES = (
    "target",
    "anticipating",
    "crowded_horizon",
    "fleeing",
    "huddling",
    "nearest_neighbour",
    "random_walk",
)
"""The names of the built-in rules."""
HUNTER_RESPONSE_RULES = ("fleeing", "huddling")
"""The rules that equal the target rule until an animal senses a hunter."""

_RULE_IMPORT_PATH = re.compile(r"[\w.]+:[\w.]+")
_NUMBER_WITH_COMMAS = re.compile(r"[\d.]+(,[\d.]+)+")
_BOOLEAN_BY_TEXT = {
    "true": True,
    "yes": True,
    "on": True,
    "false": False,
    "no": False,
    "off": False,
}
_MAX_EXACT_INTEGER = 2**53
"""A larger float has lost its last digits, as a seed does in a table's float column."""


class ParameterError(ValueError, TypeError):
    """A parameter has a wrong name, type or value."""


def is_missing(value: Any) -> bool:
    """Test for a missing value.

    Args:
        value: A scalar of any type.

    Returns:
        Whether ``value`` is None, NaN, ``pd.NA`` or ``np.ma.masked``.
    """
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    return is_nan or value is None or value is pd.NA or value is np.ma.masked


@dataclass(frozen=True)
class Parameter:
    """The name, type, default and range of a model parameter or a command's option.

    Attributes:
        name: The keyword, from which ``flag`` is derived.
        default: The default value. If it is None, None is also a valid value.
        kind: The type of the values: an integer, a float, a boolean, one of ``choices``, or a rule.
        help: The description for ``--help`` and the reference.
        unit: The unit of a numeric value.
        low: The lower bound of a numeric value.
        high: The inclusive upper bound of a numeric value.
        low_exclusive: Whether ``low`` itself is invalid.
        choices: The valid values, if ``kind`` is "choice".
        mutable: Whether the value may be assigned after the model is created.
    """

    name: str
    default: Any
    kind: Literal["integer", "number", "boolean", "choice", "rule"]
    help: str
    unit: str = ""
    low: float = 0
    high: float = 1
    low_exclusive: bool = False
    choices: tuple[str, ...] = ()
    mutable: bool = True

    @property
    def flag(self) -> str:
        """The command-line flag, such as ``--target-area``."""
        return "--" + self.name.replace("_", "-")

    @property
    def constraint_text(self) -> str:
        """A description of the valid values, for help text and error messages."""
        low = f"{self.low:,}".removesuffix(".0")
        high = f"{self.high:,}".removesuffix(".0")
        bounds = f"above {low} and up to {high}" if self.low_exclusive else f"from {low} to {high}"
        description = {
            "integer": f"a whole number {bounds} {self.unit}",
            "number": f"a number {bounds} {self.unit}",
            "boolean": "True or False",
            "choice": "one of " + ", ".join(self.choices),
            "rule": "one of " + ", ".join(RULES) + ", or your own (as module:name)",
        }[self.kind].strip()
        return description + (", or None" if self.default is None else "")

    def validate_value(self, value: Any) -> Any:
        """Convert a value to this parameter's built-in type, and check its range.

        Args:
            value: A Python or numpy scalar, or text as it is typed on the command line.

        Returns:
            An int, float, bool, str, callable rule or None.

        Raises:
            ParameterError: If ``value`` has the wrong type or is out of range.
        """
        scalar = value[()] if isinstance(value, np.ndarray) and not value.ndim else value
        if isinstance(scalar, np.number | np.bool_ | np.str_):
            scalar = scalar.item()
        if isinstance(scalar, str):
            scalar = self._parse_text(scalar.strip())
        if is_missing(scalar) and self.default is None:
            return None
        if not self._is_valid(scalar):
            raise ParameterError(
                f"{self.name} must be {self.constraint_text}; "
                f"got {value!r:.80}{self._format_hint(value)}"
            )
        if self.kind == "integer":
            return int(scalar)
        return float(scalar) if self.kind == "number" else scalar

    def _parse_text(self, text: str) -> Any:
        """Parse ``text`` according to ``kind``. Unparsable text is returned unchanged."""
        if text.lower() in ("", "none"):
            return None
        if self.kind == "boolean":
            return _BOOLEAN_BY_TEXT.get(text.lower(), text)
        if self.kind in ("integer", "number"):
            try:
                return int(text) if text.isdecimal() else parse_number(text)
            except ValueError:
                return text
        return text if ":" in text else re.sub(r"[\s_-]+", "_", text.lower())

    def _is_valid(self, value: Any) -> bool:
        """Return whether a parsed ``value`` has the right type and is in range."""
        if self.kind == "boolean":
            return isinstance(value, bool)
        if self.kind == "choice":
            return isinstance(value, str) and value in self.choices
        if self.kind == "rule":
            if isinstance(value, str):
                return value in RULES or bool(_RULE_IMPORT_PATH.fullmatch(value))
            return callable(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return False
        number: Any = value
        if not self.low <= number <= self.high or (self.low_exclusive and number == self.low):
            return False
        if self.kind == "number":
            return True
        is_inexact = isinstance(number, float) and number > _MAX_EXACT_INTEGER
        return bool(number == int(number) and not is_inexact)

    def _format_hint(self, value: Any) -> str:
        """Return a sentence that suggests a fix for an invalid ``value``, or an empty string."""
        if isinstance(value, str) and _NUMBER_WITH_COMMAS.fullmatch(value.strip()):
            return ". Write one number, without commas"
        return format_suggestion(str(value), self.choices or (RULES if self.kind == "rule" else ()))


def format_suggestion(name: str, valid_names: Iterable[str]) -> str:
    """Return ". Did you mean …?" with the closest of ``valid_names``, or "" if none is close."""
    matches = difflib.get_close_matches(name[:80].lower(), list(valid_names), n=1)
    return f". Did you mean {matches[0]!r}?" if matches else ""
