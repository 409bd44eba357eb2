"""From a file, a folder, an array or a DataFrame to clean tracks, each trial on one clock."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FileError
from ...parameters import MAX_COORDINATE, ParameterError
from ...parameters.formatting import format_noun_count
from ...tabular.error_handling import prefix_errors_with_path
from ..data import Tracks, Trial, validate_position_count
from . import checks, cleaning, recognise, trials
from .clock import usual_gap
from .fixes import Fixes
from .options import PARTS, Options, column_flags
from .pace import choose_clock
from .projection import project
from .tables.titles import length_unit
from .tables.unused import ask_about_columns

_MANY_LOST = 0.2  # of the positions


def read_tracks(source: Any, **options: Any) -> Tracks:
    """Read tracked animals. The result's ``notes`` say all that was dropped or assumed.

    ``source`` is the path of a file or folder, a (frames, animals, 2) array with NaN where an
    animal is missing, or a DataFrame, long or wide. The options are the command's flags:
    ``columns`` (such as ``{"id": "track", "trial": None}``), ``predator`` and ``sheet`` (each one
    or a list), ``body_part``, ``encoding``, ``fps``, ``y_axis``, ``length_unit``, ``time_unit``,
    ``date_order``, ``min_confidence``, ``max_speed`` and ``max_gap``.

    Raises FileError for data that are damaged or could be read two ways, and ParameterError for
    an option that is wrong or would do nothing. The result's ``warnings`` are also logged.
    """
    tracks = read_quietly(source, options)
    for warning in tracks.warnings:
        logging.getLogger(__name__).warning(warning)
    return tracks


def read_quietly(source: Any, options: Mapping[str, Any]) -> Tracks:
    """Read tracks for a caller that shows their warnings itself."""
    chosen = Options(options)
    is_path = isinstance(source, str | os.PathLike)
    with prefix_errors_with_path(Path(source)) if is_path else nullcontext():
        try:
            return _tracks(recognise.read_source(source, chosen), chosen)
        except FileError, ParameterError:
            chosen.refuse_if_asked()  # the fault may only follow from what was left open
            raise


def _tracks(fixes: Fixes, options: Options) -> Tracks:
    validate_position_count(len(fixes.table), "its rows")
    if unit := options.take("length_unit"):
        fixes.length_unit = length_unit(unit)
    _settle_trials(fixes, options)
    by, fps = choose_clock(fixes, options)
    rows, blanks = _placed_rows(fixes, by)
    hunting = trials.find_predators(rows["id"], options)
    fixes.warnings += ask_about_columns(fixes, rows[~hunting], by, options)
    rows = _in_lengths(trials.in_order(rows, by, hunting), fixes, options)
    options.refuse_if_asked()
    max_speed = options.take("max_speed")
    limit = max_speed / fps if max_speed and fps else max_speed
    sound = trials.sound_rows(rows, by, limit, fixes)
    found = trials.make_trials(sound, blanks, by, fps, fixes, options)
    y_down = options.take("y_axis", "down" if fixes.y_down else "up") == "down"
    options.refuse_unused(fixes.layout)
    fixes.warnings += checks.check_herd(found)
    warnings = [f"Warning: {each}" for each in fixes.warnings]
    unit = "m" if fixes.length_unit == "degrees" else fixes.length_unit
    time_unit = "s" if fps or by == "time" else "frames"
    notes = (
        *_summary(fixes.layout, found),
        _units(unit, time_unit, found),
        f"The y axis is taken to point {'down, as in video' if y_down else 'up'} (--y-axis). "
        "That affects only the pictures and the sign of milling.",
        *fixes.notes,
        *warnings,
    )
    return Tracks(tuple(found), time_unit, unit, y_down, notes, tuple(warnings), fixes.known)


def _settle_trials(fixes: Fixes, options: Options) -> None:
    """Call the only trial 1, unless a column or the user names it. Refuse what cannot be had."""
    wanted, table = options.columns.get("trial", []), fixes.table
    if "trial" not in table and set(wanted) & set(PARTS):
        raise FileError(f"it is not several {wanted[0]}s, so leave --column trial={wanted[0]} out")
    named = wanted or "trial" in fixes.titles
    if "trial" not in table or (not named and table["trial"].nunique() == 1):
        table["trial"] = pd.Series("1", table.index, "category")


def _placed_rows(fixes: Fixes, by: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows that say who was where and when, and those that only lack the place."""
    rows = fixes.table.filter(["trial", "id", by, "x", "y"])
    rows = rows.astype({by: float, "x": float, "y": float})
    known = {name: rows[name].notna().to_numpy() for name in ("trial", "id")}
    known |= {name: np.isfinite(rows[name].to_numpy()) for name in (by, "x", "y")}
    located = known["x"] & known["y"]
    named = known["id"] & known[by] & known["trial"]
    if not (named & located).any():
        empty = [name for name, flags in known.items() if len(rows) and not flags.any()]
        cause = f": its {empty[0]} is always missing" if empty else ""
        if "id" in empty:
            cause += ". If the detections were never linked into tracks, link them in the tracker"
        raise FileError(f"it holds no position with an animal and a time{cause}")
    if lost := (located & ~named).sum():
        many = lost > max(_MANY_LOST * located.sum(), 5)
        said = fixes.warnings if many else fixes.notes
        said.append(
            f"Dropped {format_noun_count(lost, 'row')} without an animal, a {by} or a trial."
        )
    if lost := (named & ~located).sum():
        fixes.notes.append(f"The file marks {format_noun_count(lost, 'position')} as missing.")
    placed, blanks = rows[named & located], rows[named & ~located]
    if lost := len(set(blanks["id"].unique()) - set(placed["id"].unique())):
        fixes.notes.append(f"Dropped {format_noun_count(lost, 'animal')} with no position at all.")
    return placed, blanks


def _in_lengths(rows: pd.DataFrame, fixes: Fixes, options: Options) -> pd.DataFrame:
    """Return sorted rows without a logger's placeholders, and with any degrees as metres."""
    degrees = fixes.length_unit == "degrees"
    places = np.clip(rows[["x", "y"]].to_numpy(float), -1e100, 1e100)  # lest a move overflow
    lacking, notes = cleaning.find_placeholders(rows["track"].to_numpy(), places, degrees)
    if (lacking | rows["hunting"]).all():
        raise FileError(f"it holds no position of the herd. {notes[0]}")
    rows, places = rows[~lacking], places[~lacking]
    fixes.notes += notes
    if np.abs(places).max() > MAX_COORDINATE:
        raise FileError(f"a position is beyond ±{MAX_COORDINATE:g}; mend it, or use larger units")
    if not degrees:
        fixes.warnings += checks.check_lengths(fixes, places, options)
        return rows
    as_lengths = "leave --length-unit degrees out"
    if "x" in fixes.titles and not options.peek("length_unit"):
        as_lengths = f"give {column_flags(x=fixes.titles['x'], y=fixes.titles['y'])}"
    metres, note = project(places, as_lengths)
    fixes.notes.append(note)
    return rows.assign(x=metres[:, 0], y=metres[:, 1])


def _summary(layout: str, found: Sequence[Trial]) -> list[str]:
    animals = {name for trial in found for name in trial.ids}
    frames = sum(len(trial.times) for trial in found)
    positions = sum(int(trial.present.sum()) for trial in found)
    lines = [
        f"Read {layout}: {format_noun_count(len(animals), 'animal')}, "
        f"{format_noun_count(frames, 'frame')} and {format_noun_count(positions, 'position')}."
    ]
    if len(found) > 1:
        sizes = [len(trial.ids) for trial in found]
        fewest, most = min(sizes), max(sizes)
        size = (
            format_noun_count(most, "animal")
            if fewest == most
            else f"{fewest:,} to {most:,} animals"
        )
        lines.append(f"There are {len(found):,} trials of {size}, each with its own clock.")
    if predators := dict.fromkeys(str(name) for trial in found for name in trial.predator_ids):
        lines.append(f"Kept out of the herd, as predators: {', '.join(predators):.300}.")
    return lines


def _units(unit: str, time_unit: str, found: Sequence[Trial]) -> str:
    lengths = "the file's own units (--length-unit)" if unit == "units" else unit
    if time_unit == "frames":
        return f"Lengths are in {lengths}. No frame rate is given (--fps), so time is in frames."
    gaps = sorted(usual_gap(trial.times) for trial in found if len(trial.times) > 1)
    ends = dict.fromkeys(f"{gap:.4g}" for gap in gaps[:1] + gaps[-1:])
    pace = f", with a frame every {' to '.join(ends)} s" if gaps else ""
    return f"Lengths are in {lengths}. Time is in seconds{pace}."
