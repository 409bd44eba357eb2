"""Converting a text file, a workbook, Parquet or a DataFrame to a Sheet of delimited text.

All parsing operates on a Sheet, so a table has the same meaning in every file format.
"""

import codecs
import csv
import datetime
import functools
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, CellError, SheetTypeEnum

from ..errors import FileError
from .decoding import detect_encoding
from .error_handling import convert_parser_errors

MAX_FILE_BYTES = 2_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000
"""The limit on a workbook's uncompressed size. It is lower because XML is slow to parse."""
MAX_HEADER_ROW = 100
"""The last row that is searched for the header."""

_PREVIEW_ROW_COUNT = 2 * MAX_HEADER_ROW
_BYTES_PER_CELL = 8  # counted for empty cells too, which cost time and memory
_WORKBOOK_SIGNATURE = b"PK\x03\x04"
_PARQUET_SIGNATURE = b"PAR1"
_UNSUPPORTED_SIGNATURES = {
    (b"\xd0\xcf\x11\xe0",): "it is an old or encrypted workbook; save it as CSV or as .xlsx",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "it is compressed; unpack it first",
    (b"\x89HDF", b"\x93NUMPY", b"ARROW1", b"%PDF"): "it is a binary file; save it as CSV",
}
_BOM_AS_CP1252 = codecs.BOM_UTF8.decode("cp1252")  # a UTF-8 file that was extended in cp1252


@dataclass(frozen=True)
class Sheet:
    """A text file, or the cells of any other source as CSV with one line per row."""

    content: Path | bytes
    encoding: str = "utf-8"
    name: str = ""
    """The sheet's name in its workbook."""
    has_header: bool = False
    """Whether the first line is known to be the header, even if its cells are numbers."""

    @property
    def is_text_file(self) -> bool:
        """Whether the numbers were formatted by another program, in an unknown locale."""
        return isinstance(self.content, Path)

    def open(self) -> IO[bytes]:
        """Return the content as a binary file object."""
        if isinstance(self.content, Path):
            return self.content.open("rb")
        return io.BytesIO(self.content)

    def iterate_lines(self) -> Iterator[str]:
        """Yield the decoded lines, without byte-order marks and end-of-file padding."""
        with io.TextIOWrapper(self.open(), self.encoding, errors="replace") as file:
            for line in file:
                yield line.replace("\ufeff", "").removeprefix(_BOM_AS_CP1252).rstrip("\x1a\0")


@dataclass(frozen=True)
class SizeLimits:
    """The maximum size of a source."""

    max_bytes: int = MAX_FILE_BYTES
    """It applies both to the file and to its uncompressed content."""
    max_rows: int | None = None
    """The maximum number of data rows, or None for no limit."""

    def check_byte_count(self, byte_count: int) -> None:
        """Raise FileError if ``byte_count`` exceeds ``max_bytes``."""
        if byte_count > self.max_bytes:
            raise self.make_size_error()

    def make_size_error(self) -> FileError:
        """Return the exception for a source that exceeds ``max_bytes``."""
        return FileError(
            f"it is over the limit of {self.max_bytes // 10**6:,} MB, which counts a compressed "
            "file as unpacked; keep only the rows and columns that are needed"
        )

    def check_row_count(self, row_count: int) -> None:
        """Raise FileError if ``row_count`` exceeds ``max_rows``."""
        if self.max_rows is not None and row_count > self.max_rows:
            raise FileError(
                f"more than {self.max_rows:,} rows follow the header; give at most that many"
            )


DEFAULT_LIMITS = SizeLimits()

type SheetSelector = Callable[[list[Sheet]], Sequence[str]]


def read_sheets(
    path: Path,
    select_sheets: SheetSelector,
    sheet_names: Sequence[str] = (),
    encoding: str | None = None,
    limits: SizeLimits = DEFAULT_LIMITS,
) -> list[Sheet]:
    """Read a text file, an .xlsx workbook or Parquet. The format is identified by its signature.

    Args:
        path: The file.
        select_sheets: Called for a workbook if ``sheet_names`` is empty. It receives the first
            200 rows of each sheet, and returns the names of the sheets to read.
        sheet_names: The sheets to read from a workbook, in any letter case.
        encoding: The encoding of a text file, or None to detect it.
        limits: The maximum size. The rows of a text file are counted later, by ``Table``.

    Returns:
        The selected sheets of a workbook, or the single sheet of any other file.
    """
    limits.check_byte_count(path.stat().st_size)
    with path.open("rb") as file:
        signature = file.read(8)
    for signatures, message in _UNSUPPORTED_SIGNATURES.items():
        if signature.startswith(signatures):
            raise FileError(message)
    is_workbook = signature.startswith(_WORKBOOK_SIGNATURE)
    is_parquet = signature.startswith(_PARQUET_SIGNATURE)
    if sheet_names and not is_workbook:
        raise FileError("it is not a workbook, so it has no sheets; leave --sheet out")
    if not is_workbook and not is_parquet:
        return [Sheet(path, detect_encoding(path, encoding))]
    if encoding:
        raise FileError("it is not a text file, so it needs no encoding; leave --encoding out")
    with path.open("rb") as file, convert_parser_errors():
        if is_parquet:
            return [convert_dataframe(_read_parquet(file, limits), limits)]
        limits = SizeLimits(min(limits.max_bytes, MAX_WORKBOOK_BYTES), limits.max_rows)
        _validate_workbook_archive(file, limits)
        return _read_workbook(file, select_sheets, sheet_names, limits)


def _validate_workbook_archive(file: IO[bytes], limits: SizeLimits) -> None:
    """Raise FileError unless ``file`` is an intact .xlsx archive within the size limit."""
    if not zipfile.is_zipfile(file):
        raise FileError("it is a damaged workbook; save it as CSV, or as .xlsx again")
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise FileError(
                "it is an archive or a workbook, but not .xlsx; unpack it, or save it as CSV"
            )
        limits.check_byte_count(sum(member.file_size for member in archive.infolist()))
        if corrupt_member := archive.testzip():
            raise zipfile.BadZipFile(f"wrong checksum for {corrupt_member}")
    file.seek(0)


def _read_workbook(
    file: IO[bytes], select_sheets: SheetSelector, sheet_names: Sequence[str], limits: SizeLimits
) -> list[Sheet]:
    """Read the sheets in ``sheet_names``, or else those that ``select_sheets`` returns."""
    with CalamineWorkbook.from_filelike(file) as workbook:
        available_names = [
            metadata.name
            for metadata in workbook.sheets_metadata
            if metadata.typ == SheetTypeEnum.WorkSheet
        ]

        @functools.lru_cache(maxsize=1)  # a workbook with a single sheet is parsed once
        def load_worksheet(name: str) -> CalamineSheet:
            try:
                return workbook.get_sheet_by_name(name, load_merged_cells=False)
            except CalamineError as error:
                if "Cell limit exceeded" in str(error):
                    raise limits.make_size_error() from None
                raise

        if not sheet_names:
            previews = [
                _convert_worksheet(load_worksheet(name), limits, _PREVIEW_ROW_COUNT)
                for name in available_names
            ]
            sheet_names = select_sheets(previews)
        names = _resolve_sheet_names(sheet_names, available_names)
        sheet_limits = SizeLimits(limits.max_bytes // len(names), limits.max_rows)
        return [_convert_worksheet(load_worksheet(name), sheet_limits) for name in names]


def _resolve_sheet_names(requested_names: Sequence[str], available_names: list[str]) -> list[str]:
    """Return the workbook's spelling of each requested name, without duplicates."""
    name_by_key = {name.strip().casefold(): name for name in available_names}
    resolved_names = []
    for name in requested_names:
        key = name.strip().casefold()
        if key not in name_by_key:
            raise FileError(f"it has no sheet {name!r}; it has {', '.join(available_names):.300}")
        resolved_names.append(name_by_key[key])
    return list(dict.fromkeys(resolved_names))


def _convert_worksheet(
    worksheet: CalamineSheet, limits: SizeLimits, row_count: int | None = None
) -> Sheet:
    """Convert the first ``row_count`` rows of a worksheet, or all of them, to CSV."""
    last_row_index, last_column_index = worksheet.end or (0, 0)
    cell_count = (row_count or last_row_index + 1) * (last_column_index + 1)
    byte_count = _BYTES_PER_CELL * cell_count
    limits.check_byte_count(byte_count)
    # pandas.read_excel wraps this call without preserve_errors, and so returns #DIV/0! as an empty
    # cell, which would select a setting's default.
    value_rows = worksheet.to_python(skip_empty_area=False, nrows=row_count, preserve_errors=True)
    nonempty_row_count = sum(values.count("") < len(values) for values in value_rows)
    limits.check_row_count(nonempty_row_count - _PREVIEW_ROW_COUNT)  # a lower bound on data rows
    rows = []
    for values in value_rows:
        cells = [_format_workbook_cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        byte_count += sum(map(len, cells))
        limits.check_byte_count(byte_count)
        rows.append((_format_csv_line(cells), max(len(cells), 1)))
    width = max((length for _, length in rows), default=0)
    text = "".join(f"{line}{',' * (width - length)}\n" for line, length in rows)
    return Sheet(text.encode(errors="replace"), name=worksheet.name)


def _format_workbook_cell(value: Any) -> str:
    """Return a workbook cell as text: an integral float as an integer, an error by its name."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, CellError):
        return value.value
    if (
        type(value) is datetime.date
    ):  # a timestamp at midnight, formatted like the rest of its column
        value = datetime.datetime.combine(value, datetime.time())
    return _format_cell(value)


def _format_cell(value: Any) -> str:
    """Return a value as one line of text."""
    if isinstance(value, datetime.timedelta):
        return str(pd.Timedelta(value))
    return "" if value is None else " ".join(str(value).splitlines())


def _format_csv_line(cells: Iterable[str]) -> str:
    """Return cells as one CSV record without a line terminator."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="").writerow(cells)
    return buffer.getvalue()


def _read_parquet(file: IO[bytes], limits: SizeLimits) -> pd.DataFrame:
    """Read the non-nested columns, after checking the limits against the file's metadata."""
    metadata = pq.read_metadata(file)
    row_groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    row_count = sum(group.num_rows for group in row_groups)
    limits.check_byte_count(sum(group.total_byte_size for group in row_groups))
    limits.check_byte_count(_BYTES_PER_CELL * metadata.num_columns * row_count)
    limits.check_row_count(row_count)
    names = [field.name for field in metadata.schema.to_arrow_schema() if not field.type.num_fields]
    # Dictionary encoding stores a long string once, however many rows repeat it.
    with pq.ParquetFile(file, read_dictionary=names, page_checksum_verification=True) as reader:
        table = reader.read(names, use_threads=False)
    table.validate(full=True)
    return table.to_pandas()


class _BoundedBuffer(io.BytesIO):
    """A buffer that raises FileError instead of growing beyond ``limits.max_bytes``."""

    def __init__(self, limits: SizeLimits) -> None:
        super().__init__()
        self._limits = limits

    def write(self, data: Any, /) -> int:
        self._limits.check_byte_count(self.tell() + len(data))
        return super().write(data)


def convert_dataframe(dataframe: pd.DataFrame, limits: SizeLimits = DEFAULT_LIMITS) -> Sheet:
    """Convert a DataFrame to a Sheet.

    Args:
        dataframe: The table. Named index levels, and an index of times, become columns.
        limits: The maximum size of the CSV text.

    Returns:
        A sheet with one header line for each level of ``dataframe.columns``.
    """
    if dataframe.index.name is None and dataframe.index.dtype.kind in "mM":
        dataframe = dataframe.rename_axis("time")
    index_levels = [
        name for name in dataframe.index.names if name and name not in dataframe.columns
    ]
    if index_levels:
        dataframe = dataframe.reset_index(index_levels)
    labels = dataframe.columns
    header_rows = [list(labels.get_level_values(level)) for level in range(labels.nlevels)]
    columns = [_convert_series(series) for _, series in dataframe.items()]
    if len(header_rows) > 1 and not index_levels:  # the layout of DataFrame.to_csv
        header_rows = [[name, *row] for name, row in zip(labels.names, header_rows, strict=True)]
        columns.insert(0, _convert_series(pd.Series(dataframe.index.to_flat_index())))
    buffer = _BoundedBuffer(limits)
    for row in header_rows:
        buffer.write(f"{_format_csv_line(map(_format_cell, row))}\n".encode(errors="replace"))
    table = pa.table(columns, [str(index) for index in range(len(columns))])
    pyarrow.csv.write_csv(table, buffer, pyarrow.csv.WriteOptions(include_header=False))
    return Sheet(buffer.getvalue(), has_header=True)


def _convert_series(series: pd.Series) -> pa.Array:
    """Return a column as Arrow numbers, or else as dictionary-encoded text."""
    if series.dtype.kind == "f":  # widened to float64, so that its text round-trips exactly
        return pa.array(series.to_numpy(float, na_value=np.nan), from_pandas=True)
    if series.dtype.kind in "iu":
        return pa.array(series, from_pandas=True)
    try:
        codes, unique_values = pd.factorize(series)
    except TypeError:  # unhashable values, such as lists
        codes, unique_values = pd.factorize(series.map(str))
    dictionary = pa.array([_format_cell(value) for value in unique_values], pa.string())
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), dictionary)
