"""Headers of several rows, in which the animals' names stand over or under x and y."""

import re

from ....tabular.table import Table
from .titles import AXES, parse


def joined_titles(table: Table) -> list[str]:
    """Return a title for each column, and take any further rows of the header out of the data."""
    titles = _with_names_below(table) or _with_names_above(table)
    if not titles:
        return table.headers
    first = _first_row(table)
    placed = any(cell for title, cell in zip(titles, first, strict=True) if parse(title).axis)
    if not any(first) or placed or re.search(r"\d", "".join(first)):
        return titles
    table.skip_first_row()  # pandas gives the title of its index a row of its own
    return [cell or title for title, cell in zip(titles, first, strict=True)]


def _first_row(table: Table) -> list[str]:
    return table.sample_rows[0] if table.sample_rows else [""] * len(table.headers)


def _spread(cells: list[str]) -> list[str]:
    """Fill each empty cell from its left, since a merged cell has its text only in the first."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _with_names_below(table: Table) -> list[str]:
    """Join the rows of a pivot table, which has the same names under x as under y."""
    columns = list(zip(_spread(table.headers), _first_row(table), strict=True))
    xs, ys = (
        [name for title, name in columns if name and parse(title).axis in axes]
        for axes in (("x", "lon"), ("y", "lat"))
    )
    axes = [title for title, name in columns if name and parse(title).axis in AXES]
    if len(set(axes)) != 2 or len(set(xs)) < 2 or xs != ys:
        return []
    table.skip_first_row()
    return [f"{name} {title}" if parse(title).axis else title for title, name in columns]


def _with_names_above(table: Table) -> list[str]:
    axes = [title for title in table.headers if parse(title).axis in AXES]
    if len(set(axes)) == len(axes) or not table.preamble:
        return []
    names = table.preamble[-1] + [""] * len(table.headers)
    return [
        f"{owner} {title}" if parse(title).axis else title or name
        for name, owner, title in zip(names, _spread(names), table.headers, strict=False)
    ]
