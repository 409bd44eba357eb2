"""Positions as a file has them, before they are cleaned and put on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FileError
from ...parameters.arrays import FloatArray
from ...parameters.formatting import format_noun_count
from ..data import validate_position_count
from .options import Options

LONG, WIDE = "a tidy table", "a wide table"
"""The layouts of tables that come from no known program."""


class NoRowsError(FileError):
    """A table has titles and no data, as for an animal that was never found."""


@dataclass
class Fixes:
    """What the reader of a layout returns."""

    layout: str
    table: pd.DataFrame
    """A row for each fix: ``id``, ``x``, ``y``, ``frame`` or ``time`` (s) or both, and perhaps
    ``trial``. The names of animals and trials are categories of text."""
    length_unit: str = "units"
    """With "degrees", x is longitude and y is latitude."""
    y_down: bool = False
    fps: float | None = None
    dated: bool = False
    """Whether ``time`` counts from 1970."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    known: dict[str, float] = field(default_factory=dict)
    spare: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The columns of names that were not used, by title, with the rows of ``table``."""
    titles: dict[str, str] = field(default_factory=dict)
    """The title of the column that plays each role, if the source is a table."""


def check_array(shape: Sequence[int], dtype: np.dtype, name: str, axes: int) -> None:
    """Refuse an array by its description, before it is read."""
    if dtype.kind not in "fiu" or len(shape) != axes:
        raise FileError(
            f"{name} must be numbers along {axes} axes; it has shape {shape} and type {dtype}"
        )
    validate_position_count(int(np.prod(shape, dtype=object)) // 2, f"the values of {name}")


def grid_table(positions: FloatArray, ids: Sequence[Any] | None = None) -> pd.DataFrame:
    """Return the table of (frames, animals, 2) positions."""
    frames, animals, axes = positions.shape
    if axes != 2:
        raise FileError(
            f"positions must have shape (frames, animals, 2); got {positions.shape}. "
            "Reorder the axes, or leave out the height"
        )
    names = [str(name) for name in (range(animals) if ids is None else ids)]
    if len(set(names)) != len(names) or len(names) != animals:
        raise FileError(f"its {animals} animals do not have a name each: {names!r:.80}")
    x, y = np.asarray(positions, float).reshape(-1, 2).T
    labels = pd.Categorical.from_codes(np.tile(np.arange(animals), frames), names)
    numbers = np.repeat(np.arange(frames, dtype=float), animals)
    return pd.DataFrame({"id": labels, "x": x, "y": y, "frame": numbers})


def body_centres(
    points: FloatArray,
    scores: FloatArray | None,
    parts: Sequence[str],
    least: float,
    options: Options,
) -> tuple[FloatArray, list[str]]:
    """Reduce (…, parts, 2) body parts, with (…, parts) scores, to (…, 2) positions and notes."""
    part = options.take("body_part") if any(parts) else None
    if part is not None and part not in parts and (part := part.casefold()) not in parts:
        raise FileError(f"it has no body part {part!r}; --body-part takes {', '.join(parts)}")
    used = np.array([part in (None, name) for name in parts], bool)
    seen = np.isfinite(points).all(axis=-1) & used
    notes = []
    if used.sum() > 1:
        notes.append(
            f"A position is the mean of up to {used.sum()} body parts. --body-part picks one."
        )
    if scores is not None and (least := options.take("min_confidence", least)):
        doubtful = seen & (scores < least)
        seen &= ~doubtful
        notes.append(
            f"Dropped {format_noun_count(doubtful.sum(), 'point')} with a confidence under "
            f"{least:g} (--min-confidence)."
        )
    elif scores is not None:
        notes.append("Every point is kept, whatever its confidence (--min-confidence).")
    if len(parts) == 1:
        return np.where(seen, points[..., 0, :], np.nan), notes
    total = np.where(seen[..., None], points, 0).sum(axis=-2)
    return total / np.where(seen.any(axis=-1), seen.sum(axis=-1), np.nan)[..., None], notes
