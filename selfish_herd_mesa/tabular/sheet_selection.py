"""Selecting the sheets of a workbook that contain a table."""

from pathlib import Path

from ..errors import FileError
from ..shell import format_command
from .header_detection import HeaderPredicate, detect_layout
from .sources import Sheet, SizeLimits, read_sheets


def read_single_sheet(
    path: Path,
    is_header: HeaderPredicate,
    *,
    sheet_name: str | None,
    encoding: str | None,
    limits: SizeLimits,
) -> Sheet:
    """Read a file that must contain one table.

    Args:
        path: A text file, an .xlsx workbook or Parquet.
        is_header: Tests whether a row's cells are the table's header.
        sheet_name: The workbook's sheet, or None for the only sheet that has such a header.
        encoding: The encoding of a text file, or None to detect it.
        limits: The maximum size of the file.

    Returns:
        The sheet.
    """

    def select_sheets(previews: list[Sheet]) -> list[str]:
        return require_single_sheet(filter_sheets_with_tables(previews, is_header))

    sheet_names = [] if sheet_name is None else [str(sheet_name)]
    (sheet,) = read_sheets(path, select_sheets, sheet_names, encoding, limits)
    return sheet


def filter_sheets_with_tables(previews: list[Sheet], is_header: HeaderPredicate) -> list[Sheet]:
    """Select the candidate sheets of a workbook.

    Args:
        previews: The first rows of each sheet.
        is_header: Tests whether a row's cells are the table's header.

    Returns:
        The sheets with such a header, or else all non-empty sheets, or else the first sheet.
    """
    with_header = [sheet for sheet in previews if detect_layout(sheet, is_header)]
    nonempty = [sheet for sheet in previews if any(map(str.strip, sheet.iterate_lines()))]
    return with_header or nonempty or previews[:1]


def require_single_sheet(sheets: list[Sheet], message_suffix: str = "") -> list[str]:
    """Raise a FileError that asks for ``--sheet``, unless there is exactly one candidate.

    Args:
        sheets: The candidate sheets.
        message_suffix: Text to append to the error message.

    Returns:
        A list that holds the name of the only sheet.
    """
    names = [sheet.name for sheet in sheets]
    if len(names) != 1:
        raise FileError(
            f"it has the sheets {', '.join(names):.300}; "
            f"choose one, as with {format_command('--sheet', names[0])}{message_suffix}"
        )
    return names
