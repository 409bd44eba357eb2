"""The table in a sheet: its headers, units, rows and typed columns."""

import csv
import itertools
import re
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import FileError
from .header_detection import WHITESPACE, HeaderPredicate, detect_layout
from .number_parsing import (
    MISSING_MEASUREMENTS,
    detect_decimal_mark,
    extract_numbers,
    is_ambiguous_number,
    is_expression,
    is_number,
    is_spreadsheet_error,
    parse_measurement,
    split_operands,
)
from .sources import Sheet, SizeLimits
from .units import Unit, parse_unit, split_header

_SAMPLE_ROW_COUNT = 1000
_NO_UNIT_CELLS = ("", "-", "–", "—")
_BRACKETED_TEXT = re.compile(r"[(\[].*[)\]]")
_HORIZONTAL_RULE_CELL = re.compile(r"[-=]{2,}|")
_NUMBER_LIKE = re.compile(r"(?!\d\d?\.\d\d?\.)[-+−']?[\d.,'’\s]+([eE][-+]?\d+)?")  # not 1.2.2024
# Appended after the last line. Sheet.iterate_lines removes this character from the content, so a
# cell ends with it only if an unclosed quote has consumed the rest of the file.
_END_SENTINEL = "\ufeff"


class TableRow(NamedTuple):
    """A row of a table."""

    number: int
    """The line number in the sheet, from 1."""
    cells: list[str]


class _IrregularTextError(Exception):
    """The text has stray quotes or comments, which Arrow's parser does not handle."""


class Table:
    """The table in a sheet. The constructor detects the layout and reads only the first rows.

    Errors are raised as FileError without the file's name; see ``prefix_errors_with_path``.

    Args:
        sheet: The source.
        is_header: Tests whether a row's cells are the header.
        is_numeric_header: Tests whether a header belongs to a column of numbers.
        expected_columns: Completes the error message "no row names …".
        accept_any_numeric_table: Whether to accept a table of numbers with any header, or none.

    Attributes:
        header_row_number, headers, delimiter, preamble, is_headerless: See ``TableLayout``.
        numeric_columns: The indices of the columns of numbers. A caller may reassign it.
        unit_row: Each column's cell in the row of units under the header, without brackets, or "".
        sample_rows: The cells of the first 1,000 data rows.
    """

    def __init__(
        self,
        sheet: Sheet,
        is_header: HeaderPredicate,
        is_numeric_header: Callable[[str], bool],
        *,
        expected_columns: str,
        accept_any_numeric_table: bool = False,
    ) -> None:
        layout = detect_layout(sheet, is_header, accept_any_numeric_table)
        if layout is None:
            raise FileError(f"no row names {expected_columns}")
        self._sheet = sheet
        self.header_row_number = layout.header_row_number
        self.headers = layout.headers
        self.delimiter = layout.delimiter
        self.preamble = layout.preamble
        self.is_headerless = layout.is_headerless
        self.numeric_columns = [
            index for index, header in enumerate(self.headers) if is_numeric_header(header)
        ]
        self.unit_row = [""] * len(self.headers)
        with closing(self._iterate_records(self.header_row_number + 1)) as records:
            rows = itertools.dropwhile(
                lambda row: self._is_header_continuation(row.cells, is_numeric_header),
                (row for row in records if any(row.cells)),
            )
            first_rows = list(itertools.islice(rows, 2))
        if first_rows and self._is_unit_row(cells := self._pad_cells(first_rows[0].cells)):
            self.unit_row = [cell.strip("()[] ") for cell in cells]
            del first_rows[0]
        self._set_first_data_row(first_rows[0].number if first_rows else None)

    # Layout

    def skip_first_row(self) -> None:
        """Exclude the first data row, which the caller has identified as part of the header."""
        second_row = next(itertools.islice(self.iterate_rows(), 1, None), None)
        self._set_first_data_row(second_row.number if second_row else None)

    def get_units(self, column_index: int) -> list[Unit]:
        """Look up a column's units.

        Args:
            column_index: The column, from 0.

        Returns:
            The recognised units in the header and in the row of units, in that order.
        """
        texts = (split_header(self.headers[column_index]).unit, self.unit_row[column_index])
        return [unit for unit in map(parse_unit, texts) if unit]

    def format_preview(self) -> str:
        """Return the headers and the first three rows, aligned for an error message."""
        headers, *rows = (
            [repr(cell)[1:-1] for cell in cells] for cells in (self.headers, *self.sample_rows[:3])
        )
        preview = pd.DataFrame(rows, columns=headers)
        return str(preview.to_string(index=False, max_cols=30, max_colwidth=30))

    def is_mostly_numeric(self, column_index: int) -> bool:
        """Test for a column of numbers, as opposed to dates or words.

        Args:
            column_index: The column, from 0.

        Returns:
            Whether at least half of its non-missing cells in ``sample_rows`` look like numbers.
        """
        cells = [row[column_index] for row in self.sample_rows]
        cells = [cell for cell in cells if cell not in MISSING_MEASUREMENTS]
        return sum(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells) >= len(cells) / 2

    def is_nonmonotonic(self, column_index: int) -> bool:
        """Test for a column of numbers that cannot be a time axis.

        Args:
            column_index: The column, from 0.

        Returns:
            Whether it is numeric, and in ``sample_rows`` the rarer of its increases and decreases
            is at least a fifth as frequent as the other.
        """
        differences = np.diff(extract_numbers(row[column_index] for row in self.sample_rows))
        min_count, max_count = sorted([(differences < 0).sum(), (differences > 0).sum()])
        return self.is_mostly_numeric(column_index) and bool(min_count >= max_count / 5)

    def _set_first_data_row(self, row_number: int | None) -> None:
        """Set the line at which the data start, or None if there are none, and resample them."""
        self._first_data_row_number = row_number
        rows = itertools.islice(self.iterate_rows(), _SAMPLE_ROW_COUNT)
        self.sample_rows = [row.cells for row in rows]

    def _pad_cells(self, cells: list[str]) -> list[str]:
        """Return exactly one cell for each header."""
        return (cells + [""] * len(self.headers))[: len(self.headers)]

    def _is_header_continuation(
        self, cells: list[str], is_numeric_header: Callable[[str], bool]
    ) -> bool:
        """Return whether a row is a horizontal rule, or repeats the header in other words."""
        if all(map(_HORIZONTAL_RULE_CELL.fullmatch, cells)):
            return True
        padded_cells = self._pad_cells(cells)
        has_header = any(is_numeric_header(padded_cells[index]) for index in self.numeric_columns)
        return has_header and not any(map(is_number, cells))

    def _is_unit_row(self, cells: list[str]) -> bool:
        """Return whether a row holds units. A mistyped data row must not be dropped as one."""
        if any(map(is_number, cells)):
            return False
        unit_cells = [cells[index] for index in self.numeric_columns]
        unit_cells = [cell for cell in unit_cells if cell not in _NO_UNIT_CELLS]
        if not unit_cells:
            # A row of only dashes declares no units. Beside text, dashes are missing numbers.
            return all(cell in _NO_UNIT_CELLS for cell in cells)
        if any(re.fullmatch(r"\W*[\d.,]+\W*", cell) for cell in unit_cells):  # such as (3)
            return False
        return all(_BRACKETED_TEXT.fullmatch(cell) or parse_unit(cell) for cell in unit_cells)

    # Rows

    def iterate_rows(self, include_blank: bool = False) -> Iterator[TableRow]:
        """Iterate over the data rows, skipping comments and repetitions of the header.

        Args:
            include_blank: Whether to include rows in which every cell is empty.

        Yields:
            Each row, with one cell for each header.
        """
        if self._first_data_row_number is None:
            return
        width = len(self.headers)
        for row in self._iterate_records(self._first_data_row_number):
            cells = row.cells
            if any(cells[width:]):
                raise FileError(
                    f"row {row.number} has {len(cells)} cells under {width} titles; "
                    "if its numbers have decimal commas, separate the cells with semicolons, "
                    "and from R, write it with row.names = FALSE"
                )
            if self.delimiter == WHITESPACE and len(cells) < width:
                raise FileError(
                    f"row {row.number} has {len(cells)} cells under {width} titles, and spaces do "
                    "not show which is missing; write NA there, and no space within a title"
                )
            if (self.is_headerless or cells != self.headers) and (include_blank or any(cells)):
                yield row if len(cells) == width else TableRow(row.number, self._pad_cells(cells))

    def read_rows(self, limits: SizeLimits) -> list[TableRow]:
        """Read the data rows. Parsing stops with a FileError at the first row over the limit.

        Args:
            limits: Its ``max_rows`` is the limit.

        Returns:
            The rows of :meth:`iterate_rows`.
        """
        stop = None if limits.max_rows is None else limits.max_rows + 1
        rows = list(itertools.islice(self.iterate_rows(), stop))
        limits.check_row_count(len(rows))
        return rows

    def _iterate_records(self, first_row_number: int) -> Generator[TableRow]:
        """Yield the unpadded CSV records from a line on, without empty lines and comments."""
        lines: Iterable[str] = itertools.islice(
            self._sheet.iterate_lines(), first_row_number - 1, None
        )
        if self.delimiter == WHITESPACE:
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        lines = itertools.chain(lines, ["\n", _END_SENTINEL])
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        row_number = first_row_number
        try:
            for record in reader:
                if record and record[-1].endswith(_END_SENTINEL):
                    if record == [_END_SENTINEL]:
                        return
                    raise FileError(f"row {row_number}: a quote is opened and never closed")
                cells = list(map(str.strip, record))
                if (
                    cells
                    and cells != [""]
                    and not (cells[0][:1] == "#" and self._is_comment(cells))
                ):
                    yield TableRow(row_number, cells)
                row_number = first_row_number + reader.line_num
        except csv.Error as error:
            raise FileError(
                f"row {row_number}: {error}; look for a quote that is not closed"
            ) from None

    def _is_comment(self, cells: list[str]) -> bool:
        """Return whether a record that starts with # is a comment, not an id (#7) or an error."""
        if self.delimiter == WHITESPACE:
            return cells[0] == "#" or len(cells) != len(self.headers)
        if len(self.headers) == 1 and is_spreadsheet_error(cells[0]):
            return False
        return cells[0].startswith("# ") or len(cells) == 1

    # Validation of settings, for which no cell may be guessed or dropped

    def reject_spreadsheet_errors(
        self, rows: Iterable[TableRow], column_indices: Sequence[int]
    ) -> None:
        """Raise FileError for a cell such as #DIV/0! or #N/A.

        Args:
            rows: The rows to check.
            column_indices: The columns to check.
        """
        for row in rows:
            for index in column_indices:
                if is_spreadsheet_error(row.cells[index]):
                    raise FileError(
                        f"{self._describe_cell(row, index)} is a spreadsheet error; "
                        "correct its formula, or enter a value"
                    )

    def require_decimal_mark(
        self, rows: Sequence[TableRow], bounded_columns: Container[int] = ()
    ) -> str | None:
        """Detect the decimal mark, and raise FileError if a number such as 22.000 is ambiguous.

        Args:
            rows: All data rows.
            bounded_columns: The indices of the columns whose values cannot reach 1,000, in which
                a point is therefore a decimal point.

        Returns:
            "." or ",", or None if a comma is ambiguous, which ``parse_number`` then reports.
        """
        decimal_mark = self._detect_decimal_mark(row.cells for row in rows)
        if decimal_mark is None or (decimal_mark == "." and self._implies_decimal_point()):
            return decimal_mark
        message = None
        for row, index in itertools.product(rows, self.numeric_columns):
            cell = row.cells[index]
            # With decimal commas a point marks thousands, but expressions would read a decimal.
            if "." not in cell or (decimal_mark == "," and not is_expression(cell)):
                continue
            for operand in split_operands(cell):
                is_ambiguous = is_ambiguous_number(operand) and index not in bounded_columns
                if is_ambiguous and "." in operand:
                    message = message or (
                        f"{self._describe_cell(row, index)} could have a decimal point or a "
                        f"thousands mark; write {operand.replace('.', '')} for thousands, "
                        f"or {operand}0 for a decimal point"
                    )
                elif "." in operand and decimal_mark == ".":
                    return decimal_mark
        if message:
            raise FileError(message)
        return decimal_mark

    def _implies_decimal_point(self) -> bool:
        """Return whether the format rules out an export from a locale with decimal commas."""
        if not self._sheet.is_text_file or self.delimiter == WHITESPACE:
            return True
        return self.delimiter == "," and len(self.headers) > 1  # one column shows no delimiter

    def _detect_decimal_mark(self, rows: Iterable[list[str]]) -> str | None:
        """Return the decimal mark of the numeric columns, or None if a comma is ambiguous."""
        cells = (row[index] for row in rows for index in self.numeric_columns)
        return detect_decimal_mark(cells, self.delimiter)

    def _describe_cell(self, row: TableRow, column_index: int) -> str:
        """Return a cell's row number, header and text, to start an error message."""
        return f"row {row.number}: {self.headers[column_index]} {row.cells[column_index]!r:.60}"

    # Columns

    def read_columns(self, column_indices: Sequence[int]) -> pd.DataFrame:
        """Read whole columns of measurements.

        Arrow parses a regular file at millions of rows a second. Any other is parsed cell by cell.

        Args:
            column_indices: The columns, from 0.

        Returns:
            A DataFrame labelled by ``column_indices``. Those in ``numeric_columns`` are floats,
            with NaN for a missing value, and the others are categorical text.
        """
        if self._first_data_row_number:
            with suppress(pa.ArrowInvalid, UnicodeError, _IrregularTextError):
                return self._read_columns_with_arrow(column_indices, self._first_data_row_number)
        return self._read_columns_by_cell(column_indices)

    def _read_columns_by_cell(self, column_indices: Sequence[int]) -> pd.DataFrame:
        """Parse columns in Python, and raise FileError with the row number of an invalid cell."""
        decimal_mark = self._detect_decimal_mark(row.cells for row in self.iterate_rows())
        numeric = set(self.numeric_columns)
        columns: dict[int, list[str | float]] = {index: [] for index in column_indices}
        for row in self.iterate_rows(include_blank=True):
            for index, column in columns.items():
                cell = row.cells[index]
                try:
                    column.append(
                        parse_measurement(cell, decimal_mark) if index in numeric else cell
                    )
                except ValueError as error:
                    raise FileError(f"{self._describe_cell(row, index)} {error}") from None
        dtypes = {index: float if index in numeric else "category" for index in columns}
        return pd.DataFrame(columns).astype(dtypes)

    def _read_columns_with_arrow(
        self, column_indices: Sequence[int], first_row_number: int
    ) -> pd.DataFrame:
        """Parse columns with Arrow, or raise an exception if the text is irregular."""
        names = [str(index) for index in range(len(self.headers))]
        # The first column reveals comments. The last reveals an unclosed quote, which would
        # consume the following rows.
        parsed = {0, *column_indices, len(names) - 1}
        numeric = parsed & set(self.numeric_columns)
        types = {
            names[index]: pa.float64() if index in numeric else pa.string() for index in parsed
        }
        with self._sheet.open() as file:
            table = pyarrow.csv.read_csv(
                file,
                pyarrow.csv.ReadOptions(
                    skip_rows=first_row_number - 1,
                    column_names=names,
                    encoding=self._sheet.encoding,
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=list(MISSING_MEASUREMENTS),
                    decimal_point=self._detect_decimal_mark(self.sample_rows) or ".",
                ),
            )
        for index in parsed - numeric:
            if pc.any(pc.match_substring_regex(table[names[index]], '["\r\n\ufeff]|^# ')).as_py():
                raise _IrregularTextError
        columns = {}
        for index in column_indices:
            column = table[names[index]]
            if index not in numeric:
                column = pc.utf8_trim_whitespace(column).dictionary_encode()
            columns[index] = column.to_pandas()
        return pd.DataFrame(columns)
