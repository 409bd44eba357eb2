"""A table's clock: its frames, its times in seconds, or both."""

import re

import numpy as np
import pandas as pd

from ....errors import FileError
from ....parameters.arrays import FloatArray
from ....tabular.number_parsing import MISSING_MEASUREMENTS, extract_numbers
from ....tabular.table import Table
from ....tabular.units import get_seconds_per_unit
from ..options import Options, column_flags
from . import calendar
from .columns import Columns
from .marks import relabelled
from .timestamps import read_timestamps
from .titles import parse

_YEAR_1973, _YEAR_5000 = 1e8, 1e11  # seconds after 1970
_DAY_COUNTS = ((30_000, 60_000), (720_000, 755_000), (2_440_000, 2_475_000))
_DUMMY_DATE = r"^(?:1899-12-3[01]|1900-01-01)[ T]"  # what a spreadsheet puts before a bare time
_MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?$"  # and after a bare date


def read_clocks(columns: Columns, notes: list[str]) -> tuple[dict[str, FloatArray], bool]:
    """Return each row's "frame", its "time" or both, and whether the times count from 1970."""
    roles, named, options = columns.roles, columns.named, columns.options
    clocks = {"frame": np.asarray(columns.only("frame"))} if "frame" in roles else {}
    cells = calendar.joined({field: columns.names(k) for field, k in columns.calendar.items()})
    cells |= {role: columns.only(role) for role in ("time", "date") if role in roles}
    if not cells:
        return clocks or _rows_as_frames(columns, notes), False
    role = "time" if "time" in cells else "date"
    place = roles.get(role, [*columns.calendar.values()])[0]
    times, dates = cells[role], cells.get("date") if role == "time" else None
    if times.dtype.kind == "f" and columns.unit(place).startswith(("frame", "step")):
        return clocks or {"frame": np.asarray(times)}, False
    if clocks and role == "date" and times.dtype.kind != "f":
        columns.spare.append(place)  # each date may be a trial
    try:
        clocks["time"], dated = _seconds(times, dates, columns, place, notes)
    except FileError as error:
        if not clocks:
            options.ask("clock", str(error))
        elif role in named or (role == "time" and "frame" not in named):
            options.ask("clock", f"{error}. --column {role}=none goes by the frames alone")
        notes.append(f"Only the frames are used, since {error}.")
        return clocks or _rows_as_frames(columns, notes, ask=False), False
    return clocks, dated


def _rows_as_frames(columns: Columns, notes: list[str], ask: bool = True) -> dict[str, FloatArray]:
    """Count each animal's rows. Unless a wide table has no clock, the user must say so."""
    table, cells = columns.table, columns.cells
    unused = set(range(len(columns.titles))) - set(table.numeric_columns)
    doubtful = not columns.wide or any(_could_be_clock(table, k) for k in unused)
    if ask and doubtful and "frame" not in columns.named:
        columns.ask_for_the_rest(clock=True)
    notes.append("Each of an animal's rows is taken for its next frame.")
    names = [cells[k] for k in columns.places("id", "trial") if "id" in columns.roles]
    counts = cells.groupby(names or np.zeros(len(cells)), observed=True).cumcount()
    return {"frame": np.asarray(counts, float)}


def _could_be_clock(table: Table, place: int) -> bool:
    """Return whether cells hold times, or numbers that rise and do more than count the rows."""
    cells = [row[place] for row in table.sample_rows if row[place]]
    if len(set(cells)) < max(2, len(cells) / 2):
        return False
    counts_rows = (np.diff(extract_numbers(cells)) == 1).all()
    timed = all(re.search(r"\d[-/:]\d", cell) for cell in cells)
    return timed or not (table.is_nonmonotonic(place) or counts_rows)


def _seconds(
    times: pd.Series, dates: pd.Series | None, columns: Columns, place: int, notes: list[str]
) -> tuple[FloatArray, bool]:
    """Return a column of numbers or of text as seconds, and whether they count from 1970."""
    options = columns.options
    if times.dtype.kind == "f":
        title, unit = columns.titles[place], columns.unit(place)
        unit = "s" if parse(title).name.startswith("sec") else unit
        stated = get_seconds_per_unit(unit) or options.peek("time_unit")
        spelt = None if stated else calendar.spelt_out(times, dates is not None, title)
        if spelt is None:
            seconds = times * _unit_of(times[np.isfinite(times)], title, unit, options, notes)
            if dates is not None and seconds.min() < _YEAR_1973:
                _check_dates(seconds, dates, columns)
            return np.asarray(seconds, float), False
        notes.append(
            f"A time such as {times[spelt.notna()].iloc[0]:.15g} is read as "
            f"{spelt.dropna().iloc[0]}. --time-unit makes it a plain number."
        )
        times = spelt.fillna("").astype("category")
    times = relabelled(times, _bare_time)
    if dates is not None and times.cat.categories.str.match(r"\d{1,2}:").any():
        days = relabelled(dates, _bare_date).astype(str)
        text = times.astype(str)
        times = text.where(~text.str.match(r"\d{1,2}:"), days + " " + text)
    return read_timestamps(times, options, notes)


def _bare_time(cell: str) -> str:
    return "" if cell in MISSING_MEASUREMENTS else re.sub(_DUMMY_DATE, "", cell)


def _bare_date(cell: str) -> str:
    if re.fullmatch(r"[345]\d{4}", cell):  # a spreadsheet's count of days
        return str(np.datetime64("1899-12-30") + np.timedelta64(int(cell), "D"))
    return re.sub(_MIDNIGHT, "", cell)


def _unit_of(times: pd.Series, title: str, unit: str, options: Options, notes: list[str]) -> float:
    """Return the seconds in a unit of times that are plain numbers."""
    marked_seconds = get_seconds_per_unit(unit)
    given = options.take("time_unit")
    if given and (requested_seconds := get_seconds_per_unit(given)):
        if marked_seconds not in (None, requested_seconds):
            raise FileError(f"its times are marked as {unit}, not {given}; leave --time-unit out")
        return requested_seconds
    if marked_seconds:
        return marked_seconds
    if unit not in ("", "utc", "gmt", "unix", "-"):
        raise FileError(f"its times are in {unit!r}; say what that is, as with --time-unit s")
    if (first := times.min()) > _YEAR_5000:
        finer = "ms" if first < 1e3 * _YEAR_5000 else "us" if first < 1e6 * _YEAR_5000 else "ns"
        raise FileError(
            f"its time {first:.0f} is too large for seconds, so it may count milliseconds or "
            f"less; say which, as with --time-unit {finer}"
        )
    like_days = len(times) and any(times.between(*days).all() for days in _DAY_COUNTS)
    under_a_millisecond = (times * 1000 % 1).between(0.01, 0.99).any()
    if like_days and (re.search("(?i)date|stamp", title) or under_a_millisecond):
        raise FileError(
            "its times may be a spreadsheet's dates, or MATLAB's or Julian ones; give --time-unit "
            "days if they are, and --time-unit s if they are seconds"
        )
    notes.append("Times are taken as seconds (--time-unit), and not as frames (--column).")
    return 1


def _check_dates(seconds: pd.Series, dates: pd.Series, columns: Columns) -> None:
    """Refuse plain numbers that do not carry on from one date to the next."""
    spans = seconds.groupby(dates, observed=True, sort=False).agg(["min", "max"]).dropna()
    spans = spans[~spans.index.isin(MISSING_MEASUREMENTS)]
    if spans.index.str.contains(":").any():
        spans = spans.sort_values("min")
    if (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all():
        return
    title = columns.titles[columns.roles.get("date", [*columns.calendar.values()])[0]]
    raise FileError(
        f"its times are plain numbers that do not keep pace with {title!r}; give --column "
        f"time=none if the dates are the clock, {column_flags(trial=title)} if each is a trial, "
        "or --column date=none to go by the numbers alone"
    )
