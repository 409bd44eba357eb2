"""A table's positions, from pairs of columns or from boxes, and their unit."""

import numpy as np
import pandas as pd

from ....errors import FileError
from ....parameters.arrays import FloatArray
from ...data import validate_position_count
from ..fixes import body_centres
from ..options import column_flags
from .columns import Columns
from .roles import choice_of
from .titles import PointColumns, length_unit, parse


def read_positions(columns: Columns, notes: list[str]) -> tuple[list[str], FloatArray]:
    """Return the animals that the titles name, or one blank, and (rows, animals, 2) places."""
    rivals: dict[tuple[str, str], list[PointColumns]] = {}
    for point in columns.points:
        rivals.setdefault((point.animal, point.part), []).append(point)
    for points in (points for points in rivals.values() if points[1:]):
        first, *others = (_pair(columns, point.x, point.y) for point in points)
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            columns.options.ask("positions", _which_pair(columns, points))
    columns.points = [first for first, *_ in rivals.values()]
    animals = {name: k for k, name in enumerate(dict.fromkeys(name for name, _ in rivals))}
    parts = list(dict.fromkeys(part for _, part in rivals))
    validate_position_count(len(columns.cells) * len(animals), "its rows")
    places = np.full((len(columns.cells), len(animals), len(parts), 2), np.nan)
    scored = [point for point in columns.points if point.score in columns.table.numeric_columns]
    scores = np.full(places.shape[:3], np.nan) if scored else None
    for point in columns.points:
        own = slice(None), animals[point.animal], parts.index(point.part)
        places[own] = _box_centres(columns) if columns.box else _pair(columns, point.x, point.y)
        if scores is not None and point in scored:
            scores[own] = columns.cells[point.score]
    least = columns.dialect.min_confidence
    centres, said = body_centres(places, scores, parts, least, columns.options)
    if columns.box:
        notes.append("A position is the centre of a box.")
    notes += said
    for axis, place in columns.signs.items():
        negative = np.asarray(columns.cells[place].str.fullmatch("(?i)s|w|south|west"), bool)
        degrees = centres[:, 0, ("lon", "lat").index(axis)]
        degrees[negative] = -np.abs(degrees[negative])
    return list(animals), centres


def _which_pair(columns: Columns, rivals: list[PointColumns]) -> str:
    names = [columns.titles[k] for point in rivals for k in (point.x, point.y)]
    first = rivals[0]
    if first.animal:
        return f"it has several positions of one animal, {', '.join(names):.200}; keep one"
    choices = [choice_of(columns.titles, k) for k in (first.x, first.y)]
    wide = "id" in columns.roles and all(parse(name).animal for name in names)
    each = "give --column id=none" if wide else "number their titles"
    flags = column_flags(**dict(zip(first.axes, choices, strict=True)))
    return (
        f"the positions could be in any of {', '.join(names):.200}; {each} if each pair is an "
        f"animal, or choose a pair, as with {flags}"
    )


def _pair(columns: Columns, x: int, y: int) -> FloatArray:
    return np.column_stack([columns.cells[x], columns.cells[y]])


def _box_centres(columns: Columns) -> FloatArray:
    box = columns.box
    corner = _pair(columns, box["left"], box["top"])
    with np.errstate(invalid="ignore", over="ignore"):
        if {"width", "height"} <= box.keys():
            sizes = _pair(columns, box["width"], box["height"])
        else:
            sizes = _pair(columns, box["right"], box["bottom"]) - corner
        return np.where(sizes.any(axis=1, keepdims=True), corner + sizes / 2, np.nan)


def read_unit(columns: Columns) -> str:
    """Return the unit that the positions are marked with, or else the dialect's."""
    units = sorted({length_unit(columns.unit(k)) for k in columns.coordinates} - {"units"})
    if columns.points[0].degrees:
        units = ["degrees"]
    if len(units) > 1:
        raise FileError(f"its positions are in {' and '.join(units)}; give all in one unit")
    given = columns.options.peek("length_unit")
    if units and given and length_unit(given) != units[0]:
        raise FileError(
            f"its positions are marked as {units[0]}, and --length-unit converts nothing; "
            "leave it out"
        )
    return units[0] if units else columns.dialect.length_unit


def doubts(columns: Columns, rows: pd.DataFrame) -> list[str]:
    """Return warnings on a long table's x and y, if only their titles chose them."""
    point, titles = columns.points[0], columns.titles
    chosen = columns.named.keys() & {"x", "y"} or columns.dialect.points
    if chosen or columns.wide or columns.box or point.degrees:
        return []
    x, y, found = titles[point.x], titles[point.y], []
    confirm = f"Give {column_flags(x=x, y=y)} if {x} and {y} are the positions that you mean"
    places = rows[["x", "y"]].where(lambda values: values.abs() < 1e12)
    spread = (places.quantile(0.9) - places.quantile(0.1)).max()
    if x.lower() == "x" and {"width", "height"} <= columns.roles.keys():
        found.append(
            f"The table has a width and a height. {confirm}, and {column_flags(left=x, top=y)} if "
            "they are a box's corner."
        )
    if parse(x).animal and (places.min() * places.max() < 0).all():
        changes = places.groupby(rows["id"], observed=True).diff()
        if (changes.std() > 0.7 * places.std()).all():
            found.append(f"The values scatter around 0, as displacements do. {confirm}.")
    for k in set(columns.roles.get("z", ())) & set(columns.table.numeric_columns):
        heights = columns.cells[k].where(lambda values: values.abs() < 1e12)
        if heights.quantile(0.9) - heights.quantile(0.1) > spread / 3:
            found.append(
                f"The column {titles[k]!r} is not used, though the animals spread along it too, "
                f"and domains are flat. {confirm}, or name another plane."
            )
    return found
