"""Reading a design file: a table with one column per parameter and one row per setting."""

import difflib
import re
import warnings
from pathlib import Path
from typing import Any

from ..errors import FileError
from ..parameters import DEFAULTS, PARAMETERS, validate_parameter_value
from ..tabular.error_handling import prefix_errors_with_path
from ..tabular.number_parsing import MISSING_SETTINGS, is_expression, is_summary_label, parse_number
from ..tabular.sheet_selection import read_single_sheet
from ..tabular.sources import SizeLimits
from ..tabular.table import Table, TableRow
from ..tabular.units import (
    BODY_LENGTH,
    PERCENT,
    RADIANS,
    Dimension,
    Unit,
    get_seconds_per_unit,
    normalize_header,
    split_header,
)
from .csv_output import unescape_formulas

DESIGN_FILE_LIMITS = SizeLimits(max_bytes=50_000_000, max_rows=100_000)
"""``max_rows`` equals the maximum number of runs in a sweep."""

_PARAMETER_ALIASES = {"seed": "random_seed"}
_SWEEP_OPTIONS = ("steps", "runs", "burn_in", "preset")
_STOP_WORDS = frozenset(("the", "of", "for", "with", "and", "by", "on", "in", "each"))
# One parameter identifies the header row, so neither a caption ("Rule:") nor a line that was split
# at the wrong delimiter ("target_area (BL²);n_agents") may count as one.
_PARAMETER_HEADER_SYNTAX = re.compile(r"[#\"\s]*[\w .°-]*\s*([(\[][^()\[\]]*[)\]])?[\"\s]*")
_BOOLEAN_DIGITS = {"1": True, "0": False}
_INTEGER_OR_NONE = re.compile(r"\d+|none", re.IGNORECASE)  # a float would round a long seed
_MAX_LISTED_ITEMS = 10


def read_design(
    path: Path, *, encoding: str | None = None, sheet: str | None = None
) -> dict[int, dict[str, Any]]:
    """Read a sweep's design from text, an Excel workbook or Parquet.

    Args:
        path: The file, of up to 50 MB when uncompressed and 100,000 rows.
        encoding: The encoding of a text file, or None to detect it.
        sheet: The name of a workbook's sheet. It is required if several sheets hold a design.

    Returns:
        Each row's validated parameters, keyed by its line number. Empty cells are omitted.

    Raises:
        FileError: If the file is invalid or ambiguous. The message names the row and the cause.
    """
    with prefix_errors_with_path(path):
        source = read_single_sheet(
            path, _is_header, sheet_name=sheet, encoding=encoding, limits=DESIGN_FILE_LIMITS
        )
        table = Table(
            source,
            _is_header,
            lambda header: _is_numeric_parameter(_get_parameter_name(header)),
            expected_columns="a parameter; add a first row such as target_area,field_of_view",
        )
        rows = table.read_rows(DESIGN_FILE_LIMITS)
        column_indices = _find_parameter_columns(table)
        _warn_of_ignored_columns(table, column_indices, path)
        if not rows:
            raise FileError("no rows follow the header; give one for each setting")
        table.reject_spreadsheet_errors(rows, list(column_indices.values()))
        bounded_columns = [
            index for name, index in column_indices.items() if PARAMETERS[name].high < 1000
        ]
        decimal_mark = table.require_decimal_mark(rows, bounded_columns)
        design = {row.number: _parse_row(row, column_indices, decimal_mark) for row in rows}
    if empty_row_numbers := [str(number) for number, values in design.items() if not values]:
        warnings.warn(
            f"{path}: row {', '.join(empty_row_numbers[:_MAX_LISTED_ITEMS])} sets no parameter, "
            "but is run like any other",
            stacklevel=2,
        )
    return design


def _get_parameter_name(header: str) -> str:
    """Return a header in snake case without its unit: "Target area (BL²)" gives target_area."""
    if not _PARAMETER_HEADER_SYNTAX.fullmatch(normalize_header(header)):
        return normalize_header(header).casefold()
    name = "_".join(re.findall(r"[^\W_]+", split_header(header).name.casefold()))
    return _PARAMETER_ALIASES.get(name, name)


def _is_header(cells: list[str]) -> bool:
    """Return whether a row names parameters. A caption may contain one, such as "rule"."""
    names = [_get_parameter_name(cell) for cell in cells]
    parameter_count = sum(name in PARAMETERS for name in names)
    return parameter_count > 1 or (parameter_count == 1 and _STOP_WORDS.isdisjoint(names))


def _is_numeric_parameter(name: str) -> bool:
    """Return whether ``name`` is an integer or real parameter."""
    return name in PARAMETERS and PARAMETERS[name].kind in ("integer", "number")


def _find_parameter_columns(table: Table) -> dict[str, int]:
    """Return each parameter's column index. A header that resembles a parameter is an error."""
    column_indices: dict[str, int] = {}
    for index, header in enumerate(table.headers):
        name = _get_parameter_name(header)
        if name in column_indices:
            raise FileError(f"two columns are named {name}; keep one")
        if name in _SWEEP_OPTIONS:
            flag = f"--{name}".replace("_", "-")
            raise FileError(f"{name} is the same for all rows; delete its column, and give {flag}")
        if name in PARAMETERS:
            column_indices[name] = index
            _validate_units(name, table.get_units(index))
        elif similar_name := _find_similar_parameter(name):
            raise FileError(
                f"the column {header!r:.60} is not a parameter. Did you mean {similar_name}? "
                "If it only holds notes, name it 'notes'"
            )
    return column_indices


def _validate_units(name: str, units: list[Unit]) -> None:
    """Raise FileError for a unit that would need conversion to BL, degrees, steps or a fraction."""
    for unit in units:
        is_physical = unit.dimension in (Dimension.LENGTH, Dimension.TIME)
        if (
            (is_physical and unit.symbol != BODY_LENGTH.symbol)
            or unit.symbol in (RADIANS.symbol, PERCENT.symbol)
            or get_seconds_per_unit(unit.denominator)
        ):
            actual_unit = "/".join(filter(None, (unit.symbol, unit.denominator)))
            expected_unit = PARAMETERS[name].unit or "plain numbers"
            raise FileError(f"{name} is given in {actual_unit}; give it in {expected_unit}")


def _find_similar_parameter(name: str) -> str | None:
    """Return a parameter of which ``name`` is a misspelling, a part or an extension."""
    if close_matches := difflib.get_close_matches(name, PARAMETERS, n=1, cutoff=0.75):
        return close_matches[0]
    words = set(name.split("_"))
    for parameter_name in PARAMETERS:
        parameter_words = set(parameter_name.split("_"))
        if words < parameter_words or parameter_words < words:
            return parameter_name
    return None


def _warn_of_ignored_columns(table: Table, column_indices: dict[str, int], path: Path) -> None:
    """Name the unused columns, except the unnamed index column that pandas and R write first."""
    descriptions = [
        repr(header[:60]) if header else f"the untitled column {index + 1}"
        for index, header in enumerate(table.headers)
        if index not in column_indices.values() and (header or index)
    ]
    if descriptions:
        warnings.warn(
            f"{path}: ignored {', '.join(descriptions[:_MAX_LISTED_ITEMS])}, "
            "since no parameter has such a name",
            stacklevel=3,
        )


def _parse_row(
    row: TableRow, column_indices: dict[str, int], decimal_mark: str | None
) -> dict[str, Any]:
    """Return the validated parameters that a row sets."""
    label = row.cells[0]
    if 0 not in column_indices.values() and is_summary_label(label):
        raise FileError(f"row {row.number} is a summary ({label}); delete or rename it")
    values = {}
    for name, index in column_indices.items():
        cell = row.cells[index]
        if cell not in MISSING_SETTINGS or (cell == "None" and DEFAULTS[name] is None):
            try:
                values[name] = validate_parameter_value(name, _parse_cell(name, cell, decimal_mark))
            except ValueError as error:
                raise FileError(f"row {row.number}: {error}") from None
    return values


def _parse_cell(name: str, cell: str, decimal_mark: str | None) -> Any:
    """Convert the locale-dependent notations. Parameter validation parses all other text."""
    if PARAMETERS[name].kind == "boolean":
        return _BOOLEAN_DIGITS.get(cell, cell)
    if not _is_numeric_parameter(name) or _INTEGER_OR_NONE.fullmatch(cell) or is_expression(cell):
        return unescape_formulas(cell)
    try:
        return parse_number(cell, decimal_mark)
    except ValueError as error:
        raise ValueError(f"{name} {cell!r:.60} {error}") from None
