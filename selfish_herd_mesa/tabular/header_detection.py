"""Locating a sheet's header row and detecting its delimiter."""

import csv
import itertools
import re
import statistics
from collections.abc import Callable
from typing import NamedTuple

from .number_parsing import MISSING_MEASUREMENTS, is_number
from .sources import MAX_HEADER_ROW, Sheet

type HeaderPredicate = Callable[[list[str]], bool]

WHITESPACE = " "
"""As a delimiter, it matches any run of spaces and tabs."""

_CHARACTER_DELIMITERS = (",", ";", "\t", "|")
_DELIMITERS = (*_CHARACTER_DELIMITERS, WHITESPACE)
_COMMENT_PREFIX = re.compile(r"\s*[#%]+(?!N/A)\s*")
_MAX_LINE_LENGTH = 100_000


class TableLayout(NamedTuple):
    """The position, column headers and delimiter of the table in a sheet."""

    header_row_number: int
    """The header's line number, from 1. Without a header, that of the line before the data."""
    headers: list[str]
    delimiter: str
    """The delimiter of the data rows, which may differ from that of the header row."""
    preamble: list[list[str]]
    """The cells of the rows before the header."""
    is_headerless: bool = False
    """Whether the sheet has no header row, so that ``headers`` is "1", "2", "3" and so on."""


def detect_layout(
    sheet: Sheet, is_header: HeaderPredicate, accept_any_numeric_table: bool = False
) -> TableLayout | None:
    """Find the first row that ``is_header`` accepts and that is consistent with the data below it.

    The row may be a comment, as ``numpy.savetxt`` writes it. With ``accept_any_numeric_table``, a
    table of numbers is also found if ``is_header`` rejects its header, or if it has none.
    """
    first_lines = itertools.islice(sheet.iterate_lines(), MAX_HEADER_ROW + 1)
    lines = [line[:_MAX_LINE_LENGTH] for line in first_lines]
    content_lines = {
        index: line
        for index, line in enumerate(lines)
        if line.strip() and not _COMMENT_PREFIX.match(line)
    }
    numeric_delimiter = None
    if not sheet.has_header:
        numeric_delimiter = _detect_numeric_delimiter(list(content_lines.values())[:2])
    # If the content starts with rows of numbers, only a comment above them can be the header.
    stop_index = min(content_lines) if numeric_delimiter else min(len(lines), MAX_HEADER_ROW)
    layout = _find_accepted_header(lines, content_lines, stop_index, is_header)
    if layout or not accept_any_numeric_table:
        return layout
    if sheet.has_header:
        return TableLayout(1, _split_line(lines[0], ","), ",", [])
    delimiter = numeric_delimiter or _estimate_delimiter(list(content_lines.values()))
    rows = {index: _split_line(line, delimiter) for index, line in content_lines.items()}
    return _infer_layout_from_numbers(rows, delimiter)


def _find_accepted_header(
    lines: list[str], content_lines: dict[int, str], stop_index: int, is_header: HeaderPredicate
) -> TableLayout | None:
    """Search ``lines[:stop_index]``, preferring a header that is consistent with the next row."""
    confirmed = None
    tentative: TableLayout | None = None
    for index in range(stop_index):
        next_line = next((line for later, line in content_lines.items() if later > index), "")
        layout, is_confirmed = _parse_header_candidate(lines, index, next_line, is_header)
        if layout and tentative and layout.headers == tentative.headers:
            return tentative  # a repetition confirms the first occurrence
        if layout and is_confirmed:
            confirmed = layout
        elif layout and (not next_line or re.search(r"\d", next_line)):
            tentative = tentative or layout
        # A header in a comment can be superseded, but only until the first line of content.
        if confirmed and index in content_lines:
            break
    return confirmed or tentative


def _parse_header_candidate(
    lines: list[str], index: int, next_line: str, is_header: HeaderPredicate
) -> tuple[TableLayout | None, bool]:
    """Return the layout with ``lines[index]`` as header, if any, and whether it is confirmed.

    A comment or a whitespace-delimited line may be a sentence that mentions x and y, so it is
    confirmed only if ``next_line`` has the same number of cells.
    """
    is_comment = bool(_COMMENT_PREFIX.match(lines[index]))
    for delimiter in _DELIMITERS:
        headers = _split_header_line(lines[index], delimiter)
        if not is_header(headers):
            continue
        if _have_same_numeric_columns(headers, _split_line(next_line, delimiter)):
            continue
        if (
            is_comment
            and not headers[0]
            and _find_delimiter(next_line, len(headers) - 1, delimiter)
        ):
            del headers[0]  # the comment character occupied a cell
        data_delimiter = _find_delimiter(next_line, len(headers), delimiter)
        preamble = [_split_line(line, delimiter) for line in lines[:index]]
        layout = TableLayout(index + 1, headers, data_delimiter or delimiter, preamble)
        if delimiter != WHITESPACE and not is_comment:
            return layout, True
        if data_delimiter is None:
            return layout, False
        return layout, not is_header(_split_header_line(next_line, data_delimiter))
    return None, False


def _infer_layout_from_numbers(rows: dict[int, list[str]], delimiter: str) -> TableLayout | None:
    """Find where numeric columns start. A row with text in those columns is their header."""
    data_rows = [cells for cells in rows.values() if _has_multiple_numbers(cells)]
    if not data_rows:
        return None
    width = statistics.mode(map(len, data_rows))
    columns = itertools.zip_longest(*(data_rows[1:] or data_rows), fillvalue="")
    numeric_flags = [
        any(map(is_number, cells)) and not any(map(_is_text, cells)) for cells in columns
    ]
    for index, cells in rows.items():
        text_count = sum(map(_is_text, itertools.compress(cells, numeric_flags)))
        if len(cells) == width and (text_count > 1 or _is_default_pandas_header(cells)):
            return TableLayout(index + 1, cells, delimiter, [])
        is_sparse_data = len(cells) == width and not text_count and any(map(is_number, cells))
        if is_sparse_data or (text_count < 2 and _has_multiple_numbers(cells)):
            headers = [str(number) for number in range(1, width + 1)]
            return TableLayout(index, headers, delimiter, [], is_headerless=True)
    return None


def _is_text(cell: str) -> bool:
    """Return whether a cell is neither a number nor a missing value."""
    return cell not in MISSING_MEASUREMENTS and not is_number(cell)


def _has_multiple_numbers(cells: list[str]) -> bool:
    """Return whether at least two cells are numbers."""
    return sum(map(is_number, cells)) > 1


def _have_same_numeric_columns(row: list[str], next_row: list[str]) -> bool:
    """Return whether two rows have several numbers, at the same indices."""
    if not _has_multiple_numbers(row):
        return False
    return list(map(is_number, row)) == list(map(is_number, next_row))


def _is_default_pandas_header(cells: list[str]) -> bool:
    """Return whether a row is 0, 1, 2 and so on, as pandas labels unnamed columns."""
    labels = list(filter(None, cells))
    return len(labels) > 1 and labels == [str(index) for index in range(len(labels))]


def _estimate_delimiter(lines: list[str]) -> str:
    """Return the delimiter that yields most numbers. Labels contain spaces, so those rank last."""
    number_counts = {
        delimiter: sum(is_number(cell) for line in lines for cell in _split_line(line, delimiter))
        for delimiter in _CHARACTER_DELIMITERS
    }
    best_delimiter = max(number_counts, key=number_counts.__getitem__)
    return best_delimiter if number_counts[best_delimiter] > len(lines) else WHITESPACE


def _find_delimiter(line: str, cell_count: int, header_delimiter: str) -> str | None:
    """Return a delimiter that splits ``line`` into ``cell_count`` cells, or None."""
    uses_header_delimiter = header_delimiter != WHITESPACE and header_delimiter in line
    for delimiter in (header_delimiter,) if uses_header_delimiter else _DELIMITERS:
        if len(_split_line(line, delimiter)) == cell_count:
            return delimiter
    return None


def _detect_numeric_delimiter(lines: list[str]) -> str | None:
    """Return the delimiter if each line holds three or more numbers and nothing else."""
    if not lines:
        return None
    for delimiter in _DELIMITERS:
        rows = [list(filter(None, _split_line(line, delimiter))) for line in lines]
        all_numeric = all(len(row) > 2 and all(map(is_number, row)) for row in rows)
        if all_numeric and not _is_default_pandas_header(rows[0]):
            return delimiter
    return None


def _split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line, unquoted and stripped."""
    if delimiter == WHITESPACE:
        line = " ".join(line.split())
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _split_header_line(line: str, delimiter: str) -> list[str]:
    """Return a line's cells without a comment prefix, keeping "x (cm)" as one cell."""
    if _COMMENT_PREFIX.match(line):
        line = line.lstrip().lstrip("#%")
    cells = _split_line(line, delimiter)
    if delimiter != WHITESPACE:
        return cells
    headers: list[str] = []
    for cell in cells:
        if headers and cell.startswith(("(", "[")):
            headers[-1] += f" {cell}"
        else:
            headers.append(cell)
    return headers
