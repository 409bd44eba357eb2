"""Times that a logger has spelt in digits, or spread over columns of year, month and so on."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ....parameters.arrays import FloatArray
from ....tabular.table import Table
from .roles import Named, Places
from .titles import parse

_FIELDS = {"date": ("year", "month", "day"), "time": ("hour", "minute", "second")}
_SHORT = {"min": "minute", "sec": "second", "hr": "hour", "mon": "month"}
_DAY = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"


def find_columns(
    table: Table, titles: Sequence[str], roles: Places, named: Named
) -> dict[str, int]:
    """Return the columns that together give a date or a time, where no single one does.

    A "time" that is only their seconds, or a wait such as FixTime, is taken out of ``roles``.
    """
    names = [parse(title).name.removesuffix("s") for title in titles]
    place = {_SHORT.get(name, name): k for k, name in enumerate(names)}
    dated = place.keys() >= set(_FIELDS["date"])
    found: dict[str, int] = {}
    if dated and "date" not in named and "date" not in roles:
        found |= {field: place[field] for field in _FIELDS["date"]}
    unwanted = "time" in named and roles.keys() & {"time", "frame"}
    timed = "hour" in place and ("minute" in place or dated) and not unwanted
    if timed and all(
        k == place.get("second") or table.is_nonmonotonic(k) for k in roles.get("time", ())
    ):
        found |= {field: place[field] for field in _FIELDS["time"] if field in place}
        roles.pop("time", None)
    return found


def joined(columns: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    """Return the "date" and the "time", as text, that :func:`find_columns` found."""
    text = {field: cells.astype("string") for field, cells in columns.items()}
    found = {}
    if "year" in text:
        found["date"] = text["year"] + "-" + text["month"] + "-" + text["day"]
    if "hour" in text:
        found["time"] = text["hour"] + ":" + text.get("minute", "0") + ":" + text.get("second", "0")
    return {role: cells.fillna("").astype(str).astype("category") for role, cells in found.items()}


def spelt_out(times: pd.Series, beside_date: bool, title: str) -> pd.Series | None:
    """Return numbers such as 20240131130500, or 130500 for a time of day, as what they spell."""
    numbers = np.unique(times[np.isfinite(times)])
    if beside_date and len(numbers) > 1 and numbers[0] >= 0 and numbers[-1] < 1:
        moments = pd.to_datetime((times.where(np.isfinite(times)) * 86_400).round(3), unit="s")
        return moments.dt.strftime("%H:%M:%S.%f")  # a spreadsheet's share of a day
    if not len(numbers) or (numbers % 1).any() or numbers[0] < 0:
        return None
    timed = _are_times_of_day(numbers, beside_date)
    if not timed and numbers[0] < 19e6:
        return None
    text = pd.Series(numbers).map("{:06.0f}".format)
    if timed:
        spelt = text.str.replace(r"(..)(..)(..)", r"\1:\2:\3", regex=True)
    elif text.str.fullmatch(rf"{_DAY}([01]\d|2[0-3])[0-5]\d([0-5]\d)?").all():
        spelt = text.str.replace(r"(....)(..)(..)(..)(..)(..)?", r"\1-\2-\3 \4:\5:\6", regex=True)
    elif text.str.fullmatch(_DAY).all() and "date" in title.casefold():
        spelt = text.str.replace(r"(....)(..)(..)", r"\1-\2-\3", regex=True)
    else:
        return None
    return times.map(dict(zip(numbers, spelt.str.rstrip(":"), strict=True)))


def _are_times_of_day(numbers: FloatArray, beside_date: bool) -> bool:
    """As seconds, 130559 and 130600 would be far apart; as a time of day they follow evenly."""
    hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    if hours.max() > 23 or max(minutes.max(), seconds.max()) > 59 or numbers.max() < 10_000:
        return False
    as_times, as_seconds = np.diff(hours * 3600 + minutes * 60 + seconds), np.diff(numbers)
    return beside_date or len(set(as_times)) < len(set(as_seconds))
