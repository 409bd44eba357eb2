"""Reading a start file: a table of each animal's x, y, and optionally heading and traits."""

import math
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import FileError
from ..parameters import MAX_ANIMALS, MAX_COORDINATE, validate_parameter_value
from ..parameters.arrays import FloatArray
from ..tabular.error_handling import prefix_errors_with_path
from ..tabular.number_parsing import MISSING_SETTINGS, is_expression, is_summary_label, parse_number
from ..tabular.sheet_selection import read_single_sheet
from ..tabular.sources import SizeLimits
from ..tabular.table import Table, TableRow
from ..tabular.units import BODY_LENGTH, DEGREES, RADIANS, Dimension, Unit, split_header
from ..traits import MUTANT, RESIDENT, TRAITS, validate_kind
from .csv_output import unescape_formulas

START_FILE_LIMITS = SizeLimits(max_bytes=50_000_000, max_rows=MAX_ANIMALS)
COLUMNS = {
    "x": "Where the animal stands along the x axis, in BL. It is required",
    "y": "Where it stands along the y axis, in BL. It is required",
    "heading": "Where it faces, in radians, or in degrees if the column is `heading (deg)`",
    "kind": "A name for its kind, of up to 60 characters",
    "rule": "Its own rule",
    "target_area": "Its own target, in BL²",
    "field_of_view": "Its own width of view, in degrees",
}
"""The description of each column of a start file."""

_REQUIRED_COLUMNS = ("x", "y")
_LENGTH_COLUMNS = (*_REQUIRED_COLUMNS, "target_area")
_ANGLE_COLUMNS = ("heading", "field_of_view")
_MISSING_KINDS = ("", "NA")  # R writes NA, but "None" is a valid kind
_MAX_SUMMARY_ROWS = 5  # the number of final rows that are searched for a label such as "Mean"


class StartFile(NamedTuple):
    """What a start file holds, in the form that ``SelfishHerd.from_state`` takes."""

    positions: FloatArray
    """Shape (animals, 2), in BL."""
    headings: FloatArray | None
    """Shape (animals,), in radians, or None if the file has no headings."""
    traits: dict[str, list[Any]]
    """Each animal's value of each trait in the file, or None where it takes the herd's."""
    ignored: list[str]
    """The headers of the columns that were not used."""


def read_start(
    path: str | Path, *, encoding: str | None = None, sheet: str | None = None
) -> StartFile:
    """Read a herd's initial state from text, an Excel workbook or Parquet.

    Args:
        path: The file, of up to 50 MB when uncompressed and 100,000 rows.
        encoding: The encoding of a text file. If None, text that is not UTF-8 or UTF-16 is read
            as Windows-1252, with a UnicodeWarning.
        sheet: The name of a workbook's sheet. It is required if several sheets hold a herd.

    Returns:
        The ``positions``, of shape (animals, 2) in BL; the ``headings``, of shape (animals,) in
        radians, or None; the ``traits``; and the headers of the ``ignored`` columns.

    Raises:
        FileError: If the file is invalid or ambiguous. The message names the row and the cause.
    """
    path = Path(path)
    with prefix_errors_with_path(path):
        source = read_single_sheet(
            path, _is_header, sheet_name=sheet, encoding=encoding, limits=START_FILE_LIMITS
        )
        table = Table(
            source,
            _is_header,
            _is_numeric_header,
            expected_columns="the columns x and y; add a first row such as x,y,heading",
        )
        return _parse_table(table, path)


def _get_column_name(header: str) -> str:
    """Return a header in snake case without its unit: "Target area (BL²)" gives target_area."""
    return "_".join(re.findall(r"[^\s_#\"-]+", split_header(header).name.casefold()))


def _is_header(cells: list[str]) -> bool:
    """Return whether a row names both x and y."""
    return set(_REQUIRED_COLUMNS) <= set(map(_get_column_name, cells))


def _is_numeric_header(header: str) -> bool:
    """Return whether a header names a column of lengths, areas or angles."""
    return _get_column_name(header) in (*_LENGTH_COLUMNS, *_ANGLE_COLUMNS)


def _parse_table(table: Table, path: Path) -> StartFile:
    """Validate and convert every cell of the columns in ``COLUMNS``."""
    rows = table.read_rows(START_FILE_LIMITS)
    if not rows:
        raise FileError(f"0 rows follow the header; give from 1 to {MAX_ANIMALS:,} animals")
    column_indices = _find_columns(table)
    used_indices = list(column_indices.values())
    if 0 not in used_indices:
        _reject_summary_rows(rows)
    table.reject_spreadsheet_errors(rows, used_indices)

    angle_indices = {
        name: column_indices[name] for name in _ANGLE_COLUMNS if name in column_indices
    }
    angle_units = {name: _get_angle_unit(table, index) for name, index in angle_indices.items()}
    if angle_units.get("field_of_view") == RADIANS:
        raise FileError("field_of_view is given in radians; give it in degrees")
    length_symbol = _get_length_symbol(table, column_indices)

    decimal_mark = table.require_decimal_mark(rows, bounded_columns=angle_indices.values())
    columns = {
        name: [_parse_cell(row.number, name, row.cells[index], decimal_mark) for row in rows]
        for name, index in column_indices.items()
    }
    if length_symbol != BODY_LENGTH.symbol:
        warnings.warn(
            f"{path} gives lengths in {length_symbol}. They are not converted: "
            "each unit is taken for one body length, the radius of an animal",
            stacklevel=3,
        )
    positions = np.column_stack([columns.pop("x"), columns.pop("y")])
    columns = {
        name: values
        for name, values in columns.items()
        if any(value is not None for value in values)
    }
    headings = None
    if "heading" in columns:
        headings = _convert_headings(columns.pop("heading"), angle_units["heading"], rows)
    ignored_headers = [
        header for index, header in enumerate(table.headers) if header and index not in used_indices
    ]
    return StartFile(positions, headings, columns, ignored_headers)


def _find_columns(table: Table) -> dict[str, int]:
    """Return the index of each column that ``COLUMNS`` names, in the file's order."""
    column_indices: dict[str, int] = {}
    for index, name in enumerate(map(_get_column_name, table.headers)):
        if name in column_indices:
            raise FileError(
                f"row {table.header_row_number}: two columns are named {name}; keep one"
            )
        if name in COLUMNS:
            column_indices[name] = index
    return column_indices


def _reject_summary_rows(rows: list[TableRow]) -> None:
    """Raise FileError if one of the final rows starts with a label such as "Mean"."""
    for row in rows[-_MAX_SUMMARY_ROWS:]:
        label = row.cells[0]
        if is_summary_label(label):
            raise FileError(
                f"row {row.number} is a summary ({label}), and not an animal; delete it"
            )


def _get_angle_unit(table: Table, column_index: int) -> Unit | None:
    """Return a column's unit of angle, on which its header and the row of units must agree."""
    units = {unit for unit in table.get_units(column_index) if unit in (DEGREES, RADIANS)}
    if len(units) > 1:
        raise FileError(
            f"the column {table.headers[column_index]!r} has {table.unit_row[column_index]} "
            "under it; keep one unit"
        )
    return next(iter(units), None)


def _get_length_symbol(table: Table, column_indices: dict[str, int]) -> str:
    """Return the unit of length, BL by default, on which x, y and target_area must agree."""
    column_by_symbol: dict[str, str] = {}
    for name, index in column_indices.items():
        for unit in table.get_units(index) if name in _LENGTH_COLUMNS else ():
            if unit.dimension is Dimension.LENGTH:
                column_by_symbol.setdefault(unit.symbol, name)
    if len(column_by_symbol) > 1:
        usages = ", ".join(f"{name} in {symbol}" for symbol, name in column_by_symbol.items())
        raise FileError(
            f"it mixes units of length ({usages}), and none is converted; give all in one unit"
        )
    return next(iter(column_by_symbol), BODY_LENGTH.symbol)


def _parse_cell(row_number: int, name: str, cell: str, decimal_mark: str | None) -> Any:
    """Return the validated value of a cell in column ``name``, or None if it is missing."""
    if name in _REQUIRED_COLUMNS:
        if not cell:
            raise FileError(f"row {row_number}: {name} is empty; fill it in, or delete the row")
    elif cell in (_MISSING_KINDS if name == "kind" else MISSING_SETTINGS):
        return None
    try:
        if name == "kind":
            return _parse_kind(cell)
        if name == "rule" or (name in TRAITS and is_expression(cell)):
            return validate_parameter_value(name, cell)
        return _parse_numeric_cell(name, cell, decimal_mark)
    except ValueError as error:
        raise FileError(f"row {row_number}: {error}") from None


def _parse_kind(cell: str) -> str:
    """Return a validated kind. The built-in kinds are matched in any letter case."""
    if "\ufffd" in cell:
        raise ValueError(
            f"kind {cell!r:.60} has an unreadable letter; "
            "name the file's encoding with --encoding, or save it as CSV UTF-8"
        )
    return validate_kind(
        cell.lower() if cell.lower() in (MUTANT, RESIDENT) else unescape_formulas(cell)
    )


def _parse_numeric_cell(name: str, cell: str, decimal_mark: str | None) -> Any:
    """Return a number within the range of column ``name``, or raise ValueError."""
    try:
        value = parse_number(cell, decimal_mark)
    except ValueError as error:
        raise ValueError(f"{name} {cell!r:.60} {error}") from None
    if name in TRAITS:
        return validate_parameter_value(name, value)
    if abs(value) > MAX_COORDINATE:
        raise ValueError(f"{name} {cell!r:.60} is beyond ±{MAX_COORDINATE:g}")
    return value


def _convert_headings(headings: list[Any], unit: Unit | None, rows: list[TableRow]) -> FloatArray:
    """Return headings in radians. Without a ``unit``, a magnitude over 4π raises FileError."""
    for row, heading in zip(rows, headings, strict=True):
        if heading is None:
            raise FileError(
                f"row {row.number}: heading is empty; give one for every animal, or for none"
            )
        if unit is None and abs(heading) > 2 * math.tau:
            raise FileError(
                f"row {row.number}: heading {heading:g} looks like degrees; "
                "name the column 'heading (deg)', or 'heading (rad)' if it is not"
            )
    return np.radians(headings) if unit == DEGREES else np.array(headings)
