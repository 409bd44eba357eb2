"""Classifying cells, and parsing numbers with either decimal mark and optional digit grouping."""

import math
import re
from collections.abc import Iterable

MISSING_SETTINGS = frozenset(("", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "null", "NULL", "None"))
"""The cells that select a setting's default, in a start file or a design file."""
MISSING_MEASUREMENTS = MISSING_SETTINGS | {
    *("na", "Null", "none", "NONE", "<NA>", "NaT", "-nan", "missing", "\\N"),
    *("-", "--", "---", "'-", "–", "—", ".", "?"),
    *("#N/A", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!"),
}
"""The cells that are NaN in a column of measurements."""

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_SIMPLE_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_AMBIGUOUS_NUMBER = re.compile(r"'?[-+−]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is 1234 or 1.234
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_EXPRESSION = re.compile("sqrt|√|pi|π", re.IGNORECASE)
_SUMMARY_LABEL = re.compile(r"(mean|average|median|sum|(grand )?total|sd|std):?", re.IGNORECASE)
# A CSV export has the error names of the spreadsheet's language, such as #WERT! and #NV.
_SPREADSHEET_ERROR = re.compile(r"#(N/[ABD]|NV|GETTING_DATA|[^\s#a-z]+[!?])|Err:\d{3}")


def is_number(cell: str) -> bool:
    """Test for a number without digit grouping.

    Args:
        cell: The text of a cell.

    Returns:
        Whether ``cell`` is a number with either decimal mark, or "nan".
    """
    return bool(_NUMBER.fullmatch(cell))


def extract_numbers(cells: Iterable[str]) -> list[float]:
    """Parse the numeric cells approximately, for heuristics that run before the mark is known.

    Args:
        cells: The text of some cells. A comma is interpreted as a decimal mark.

    Returns:
        The value of each cell for which :func:`is_number` is true, in order.
    """
    return [float(cell.replace(",", ".")) for cell in cells if is_number(cell)]


def is_expression(cell: str) -> bool:
    """Test for an arithmetic expression, such as ``10*sqrt(12)``.

    Args:
        cell: The text of a cell.

    Returns:
        Whether ``cell`` contains a square root or pi.
    """
    return bool(_EXPRESSION.search(cell))


def is_summary_label(cell: str) -> bool:
    """Test for the label of a row that aggregates the other rows.

    Args:
        cell: The text of a row's first cell.

    Returns:
        Whether ``cell`` is a word such as "Mean" or "Total".
    """
    return bool(_SUMMARY_LABEL.fullmatch(cell))


def is_spreadsheet_error(cell: str) -> bool:
    """Return whether a cell is the result of a failed formula, such as #DIV/0! or #N/A."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def is_ambiguous_number(cell: str) -> bool:
    """Return whether a number's only mark could be either a decimal or a thousands mark."""
    return bool(_AMBIGUOUS_NUMBER.fullmatch(cell))


def split_operands(cell: str) -> list[str]:
    """Return the numeric literals of an expression, or else the cell itself."""
    return re.findall(r"[\d.,]+(?:[eE][-+]?\d+)?", cell) if is_expression(cell) else [cell]


def detect_decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark of the first unambiguous cell, or None if a comma is ambiguous."""
    has_comma = False
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        if marks and not all(map(is_ambiguous_number, split_operands(cell))):
            last_mark = marks[-1]
            other_mark = "," if last_mark == "." else "."
            return other_mark if marks.count(last_mark) > 1 else last_mark
        has_comma |= "," in marks
    if has_comma:
        return "," if delimiter == ";" else None
    return "."


def parse_measurement(cell: str, decimal_mark: str | None) -> float:
    """Parse a number as :func:`parse_number` does, but return NaN if it is missing or infinite."""
    if decimal_mark != "," and _SIMPLE_DECIMAL.fullmatch(cell):  # the common case, tested first
        return float(cell)
    if cell in MISSING_MEASUREMENTS or _INFINITY.fullmatch(cell):
        return math.nan
    return parse_number(cell, decimal_mark)


def parse_number(cell: str, decimal_mark: str | None) -> float:
    """Parse a number, with or without thousands marks.

    Args:
        cell: The text of a cell.
        decimal_mark: "." or ",", or None if a comma in the file is ambiguous.

    Returns:
        The value.

    Raises:
        ValueError: With a predicate, such as "is not a number", to append to the cell's text.
    """
    if decimal_mark != "," and _SIMPLE_DECIMAL.fullmatch(cell):
        return float(cell)
    text = cell.replace("−", "-").removeprefix("'")
    if decimal_mark is None and "," in text:
        raise ValueError("could have a decimal or a thousands comma; write it with a decimal point")
    decimal = re.escape(decimal_mark or ".")
    thousands_mark = "." if decimal_mark == "," else ","
    grouping = f"[{thousands_mark} '’\u00a0\u202f\ufffd]"
    integer = rf"[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|\d*"
    pattern = rf"[-+]?(?={decimal}?\d)(?:{integer})(?:{decimal}\d*)?(?:[eE][-+]?\d+)?"
    if not re.fullmatch(pattern, text):
        if thousands_mark in text and re.fullmatch(r"[-+\d.,eE]+", text):
            raise ValueError(f"does not use the file's decimal mark {decimal_mark!r}")
        raise ValueError("is not a number")
    return float(re.sub(grouping, "", text).replace(",", "."))
