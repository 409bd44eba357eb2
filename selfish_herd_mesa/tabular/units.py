"""The vocabulary of units, and the splitting of a column header into a name and a unit."""

import re
import unicodedata
from collections.abc import Container
from enum import Enum, auto
from typing import NamedTuple

_MAX_HEADER_LENGTH = 200


class Dimension(Enum):
    """The physical quantity that a unit measures."""

    LENGTH = auto()
    ANGLE = auto()
    TIME = auto()
    DIMENSIONLESS = auto()


class Unit(NamedTuple):
    """A recognised unit: a base unit, which may be squared or divided by another."""

    symbol: str
    """The canonical spelling of the base unit."""
    dimension: Dimension
    seconds: float | None = None
    """The duration of a unit of time."""
    denominator: str = ""
    """The text after the slash in a rate: "s" in cm/s."""
    is_squared: bool = False

    @property
    def is_base_unit(self) -> bool:
        """Whether it is neither a rate nor squared."""
        return not self.denominator and not self.is_squared


class HeaderParts(NamedTuple):
    """A column header, split into a name and a unit."""

    name: str
    """The text before the unit, in its original case."""
    unit: str
    """The unit's text in lower case, which may be unrecognised, or "" if there is none."""


BODY_LENGTH = Unit("BL", Dimension.LENGTH)
DEGREES = Unit("degrees", Dimension.ANGLE)
RADIANS = Unit("radians", Dimension.ANGLE)
PERCENT = Unit("%", Dimension.DIMENSIONLESS)

_METRES = "met(re|er)s?"
_SPELLINGS = {
    BODY_LENGTH: "bl|body[ _-]?lengths?",
    Unit("km", Dimension.LENGTH): f"km|kilo{_METRES}",
    Unit("m", Dimension.LENGTH): f"m|{_METRES}",
    Unit("dm", Dimension.LENGTH): f"dm|deci{_METRES}",
    Unit("cm", Dimension.LENGTH): f"cm|centi{_METRES}",
    Unit("mm", Dimension.LENGTH): f"mm|milli{_METRES}",
    Unit("μm", Dimension.LENGTH): f"[μu]m|microns?|micro{_METRES}",
    Unit("nm", Dimension.LENGTH): f"nm|nano{_METRES}",
    Unit("px", Dimension.LENGTH): "px|pix(els?)?",
    Unit("ft", Dimension.LENGTH): "ft|feet",
    Unit("in", Dimension.LENGTH): "in(ch(es)?)?",
    DEGREES: "°|(decimal )?deg(rees?)?",
    RADIANS: "rad(ians?)?",
    Unit("ns", Dimension.TIME, 1e-9): "ns|nanoseconds?",
    Unit("us", Dimension.TIME, 1e-6): "[μu]s|microseconds?",
    Unit("ms", Dimension.TIME, 1e-3): "ms|msec|milliseconds?",
    Unit("s", Dimension.TIME, 1.0): "s|sec(ond)?s?",
    Unit("min", Dimension.TIME, 60.0): "min(ute)?s?",
    Unit("h", Dimension.TIME, 3600.0): "h|hr|hours?",
    Unit("days", Dimension.TIME, 86400.0): "days?",
    Unit("frames", Dimension.DIMENSIONLESS): "frames?",
    Unit("steps", Dimension.DIMENSIONLESS): "steps?",
    Unit("units", Dimension.DIMENSIONLESS): r"#|units?|a\.?u",
    PERCENT: "%",
}
"""Each unit, with a regular expression for its spellings after NFKC and case folding."""

_RECIPROCAL = Unit("1", Dimension.DIMENSIONLESS)
_RECIPROCAL_EXPRESSION = re.compile(r"(?:1? ?/ ?|per )(?P<denominator>[^\W\d]+)")
_UNIT_EXPRESSION = re.compile(
    r"(?:in )?(?P<square>sq\.? |square )?(?P<base>.+?)\.?(?P<exponent>\^?2|\*\*2)?"
    r"(?:(?: ?/ ?| per )(?P<denominator>\w+))?"
)
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[XY])(?=[A-Z][a-z])")
_TOKEN = re.compile(r"\d+|[^\W\d_]+|°")
_UNIT_DELIMITERS = {"(": r"\(", "[": r"\[", "/": r"/(?=\w{1,3}$)"}

ANGLE_SYMBOLS = frozenset((DEGREES.symbol, RADIANS.symbol))
TIME_SYMBOLS = frozenset(unit.symbol for unit in _SPELLINGS if unit.dimension is Dimension.TIME)


def normalize_header(header: str) -> str:
    """Return a header in NFKC form, which maps full-width characters and superscripts to ASCII.

    Args:
        header: The text of a header cell. Only its first 200 characters are used.

    Returns:
        The normalized text. The ordinal indicator º, often typed for °, becomes °.
    """
    return unicodedata.normalize("NFKC", header[:_MAX_HEADER_LENGTH].replace("º", "°"))


def parse_unit(text: str) -> Unit | None:
    """Look up a unit such as "cm", "Degrees", "sq. metres", "BL²" or "px/s".

    Args:
        text: The unit without brackets, in any letter case.

    Returns:
        The unit, or None if ``text`` is not in the vocabulary.
    """
    text = normalize_header(text).casefold().strip()
    if match := _RECIPROCAL_EXPRESSION.fullmatch(text):
        return _RECIPROCAL._replace(denominator=match["denominator"])
    if match := _UNIT_EXPRESSION.fullmatch(text):
        for unit, spellings in _SPELLINGS.items():
            if re.fullmatch(spellings, match["base"]):
                return unit._replace(
                    denominator=match["denominator"] or "",
                    is_squared=bool(match["square"] or match["exponent"]),
                )
    return None


def get_seconds_per_unit(text: str) -> float | None:
    """Look up the duration of a unit of time.

    Args:
        text: The unit, such as "ms" or "Hours".

    Returns:
        The duration in seconds, or None if ``text`` is not a unit of time.
    """
    unit = parse_unit(text)
    return unit.seconds if unit and unit.is_base_unit else None


def split_header(
    header: str, *, delimiters: str = "([", suffix_symbols: Container[str] = ANGLE_SYMBOLS
) -> HeaderParts:
    """Split a header such as "Heading (deg)", "heading_deg" or "x/cm" into a name and a unit.

    Args:
        header: The text of a header cell.
        delimiters: The characters, among ``(``, ``[`` and ``/``, that start a unit. The text after
            one is the unit even if it is unrecognised. A slash must precede 1 to 3 characters.
        suffix_symbols: The symbols of the units that may also be the last word of the name, as in
            "time_in_ms". The caller restricts them, because "min" in "x_min" is not minutes.

    Returns:
        The name and the unit. A suffix takes precedence over a delimited unit.
    """
    name = normalize_header(header)
    unit_text = ""
    pattern = "|".join(_UNIT_DELIMITERS[delimiter] for delimiter in delimiters)
    if pattern and (match := re.search(pattern, name)):
        unit_text = name[match.end() :].strip(' )]"')
        name = name[: match.start()]
    tokens = _TOKEN.findall(_CAMEL_CASE_BOUNDARY.sub(" ", name))
    suffix_unit = parse_unit(tokens[-1]) if len(tokens) > 1 else None
    if suffix_unit and suffix_unit.symbol in suffix_symbols:
        unit_text = tokens.pop()
        name = name[: name.rindex(unit_text)]
        if len(tokens) > 1 and tokens[-1].casefold() == "in":
            name = name[: name.rindex(tokens[-1])]
    return HeaderParts(name.rstrip(" _-"), unit_text.casefold())


def split_words(name: str) -> list[str]:
    """Split a name into numbers and words, at punctuation and at camel-case boundaries.

    Args:
        name: A header without its unit, such as "fish2Head".

    Returns:
        The words in their original case, such as ``["fish", "2", "Head"]``.
    """
    return [token for token in _TOKEN.findall(_CAMEL_CASE_BOUNDARY.sub(" ", name)) if token != "°"]
