"""The package's only CSV writer. A spreadsheet evaluates no text in its output as a formula.

Text is quoted, and gets a leading apostrophe if it starts like a formula. That is not enough where
the list separator is a semicolon: such a spreadsheet ignores a quote that follows a comma, so any
semicolon or line break inside the text starts a new cell. A formula at one of those positions
therefore gets an apostrophe too.
"""

import re
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

# A position that already has an apostrophe gets another, which makes the escaping reversible.
_LEADING_FORMULA = r"""(?=[=+\-@\t\r'])"""
_EMBEDDED_FORMULA = r"""(?=['"\t]*[=+\-@])"""
_ESCAPE_POSITION = re.compile(rf"\A{_LEADING_FORMULA}|(?<=[;\r\n]){_EMBEDDED_FORMULA}")
_ESCAPE_CHARACTER = re.compile(rf"\A'{_LEADING_FORMULA}|(?<=[;\r\n])'{_EMBEDDED_FORMULA}")


def format_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Serialize a table as comma-separated text with ``\\n`` line endings.

    Args:
        table: The rows. The index is not written.
        header: Whether to start with the column names. A name is quoted and escaped like other
            text, unless it is an identifier.

    Returns:
        CSV in which text is quoted and escaped, numbers and booleans are unquoted, and missing
        values are empty.
    """
    columns = [_format_column(column) for _, column in table.items()]
    lines = [",".join(cells) for cells in zip(*columns, strict=True)]
    if header:
        names = map(str, table.columns)
        lines.insert(
            0, ",".join(name if name.isidentifier() else _quote_text(name) for name in names)
        )
    return "".join(f"{line}\n" for line in lines)


def unescape_formulas(cell: str) -> str:
    """Remove the apostrophes that :func:`format_csv` inserted.

    Args:
        cell: The text of one cell, as a CSV parser returns it.

    Returns:
        The original text.
    """
    return _ESCAPE_CHARACTER.sub("", cell) if "'" in cell else cell


def _format_column(column: pd.Series) -> list[str]:
    """Return the CSV field for each value of ``column``."""
    if column.dtype == np.float64:  # the common case, for which Python's repr is fastest
        return [repr(value) if value == value else "" for value in column.tolist()]
    # tolist() would widen float32 to Python's float, and add digits.
    values = column.to_numpy() if column.dtype.kind == "f" else column.tolist()
    return [
        "" if is_missing else _format_value(value)
        for value, is_missing in zip(values, column.isna().tolist(), strict=True)
    ]


def _format_value(value: Any) -> str:
    """Return the CSV field for a value that is not missing."""
    if isinstance(value, str):
        return _quote_text(value)
    if isinstance(value, (Number, np.bool_)):
        return str(value)
    if isinstance(value, np.ndarray):
        value = value.tolist()  # str() of a large array omits the middle elements
    return _quote_text(str(value))


def _quote_text(text: str) -> str:
    """Escape the formulas in ``text``, and enclose it in double quotes."""
    return '"' + _ESCAPE_POSITION.sub("'", text).replace('"', '""') + '"'
