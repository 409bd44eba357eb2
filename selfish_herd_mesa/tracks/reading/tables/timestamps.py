"""Dates and times of day, as loggers and spreadsheets write them."""

import re

import numpy as np
import pandas as pd

from ....errors import FileError
from ....parameters.arrays import FloatArray
from ....parameters.formatting import format_noun_count
from ..options import Options

_CLOCK = re.compile(
    r"(?:^(?P<days>-?\d+) days?,? \+?|^|,? |T)(?P<hour>\d+):(?P<minute>[0-5]?\d)"
    r"(?::(?P<second>[0-5]?\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?\(?(?P<utc>z|utc|gmt))?(?: ?(?P<sign>[-+−]) ?(?P<ahead>\d\d?):?(?P<more>\d\d)?)?"
    r"(?:\)| \([^()]*\)$)?(?=,? |$)",
    re.IGNORECASE,
)
_YEAR_LAST = r"^(\d{1,2})([-/.])(\d{1,2})[-/.] ?(\d{4}|\d\d)((?:[ T]\d+)?)$"
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_LOCAL_ZONE = r"(?:^| )[A-Z]{2,4}(?<!OCT)(?<!SEPT)T$"
_DAY = 86_400
_MOST_SLIPS = 0.01  # of the distinct times


def read_timestamps(
    cells: pd.Series, options: Options, notes: list[str]
) -> tuple[FloatArray, bool]:
    """Return text as seconds, and whether they count from 1970.

    An empty cell is NaN. So is a rare one that is no time, and ``notes`` then gets a sentence.
    The time of day is read apart from the date, since dates are slow to read and there are few.
    """
    codes, distinct = pd.factorize(cells.where(cells != ""))
    if not len(distinct):
        return np.full(len(cells), np.nan), False
    text = pd.Series([" ".join(cell.split()) for cell in distinct], dtype=object)
    clock = text.str.extract(_CLOCK)
    day_codes, days = pd.factorize(text.str.replace(_CLOCK, "", n=1, regex=True))
    days = _tidied(pd.Series(list(days), dtype=object))
    dateless = (days == "").to_numpy(bool)[day_codes] & clock["second"].notna().to_numpy()
    dated = bool(dateless.mean() <= 0.5)
    over_a_day = clock["days"].notna() | (clock["hour"].astype(float) > 23)
    lasting = not dated and over_a_day.mean() > _MOST_SLIPS
    starts = _dates(days, options)[day_codes] if dated else np.where(dateless, 0, np.nan)
    seconds = np.where(over_a_day & (not lasting), np.nan, _added(starts, clock))
    if (wrong := np.isnan(seconds)).any():
        example = f"{text[wrong].iloc[0]!r:.60}"
        if wrong.mean() > _MOST_SLIPS:
            raise FileError(
                f"the time {example} cannot be read; write all times as seconds, or all as "
                "2024-01-31 13:05:00, with any time zone as +02:00"
            )
        notes.append(f"Could not read {format_noun_count(wrong.sum(), 'time')}, such as {example}.")
    times = text[~wrong]
    zoned = clock[["utc", "sign"]].notna().any(axis=1)[~wrong] | times.str.contains(r"T[\d.]+[-+Z]")
    if zoned.any() and not zoned.all():
        raise FileError(
            f"the time {times[zoned].iloc[0]!r:.60} has a time zone, and "
            f"{times[~zoned].iloc[0]!r:.60} has none; give all a zone, or none"
        )
    if dated and not zoned.any():
        notes.append("Times that give no offset from UTC are taken as UTC.")
    if not dated and not lasting and _pass_midnight(seconds[~wrong]):
        raise FileError(
            "the times of day seem to pass midnight; name the dates with --column date=TITLE, "
            "or add a column of them"
        )
    return np.append(seconds, np.nan)[codes], dated


def _added(starts: FloatArray, clock: pd.DataFrame) -> FloatArray:
    """Return the seconds at which days start, with the times that _CLOCK found added in UTC."""
    digits = clock[["days", "hour", "minute", "ahead", "more"]].astype(float).fillna(0)
    days, hour, minute, ahead, more = digits.to_numpy().T
    second = clock["second"].fillna("0").str.replace(",", ".").to_numpy(float)
    afternoon = clock["half"].isin(["p", "P"])
    hour = np.where(clock["half"].notna() & (hour < 13), hour % 12 + 12 * afternoon, hour)
    offset = np.where(clock["sign"] == "+", 60, -60) * (60 * ahead + more)
    return np.asarray(starts + _DAY * days + 3600 * hour + 60 * minute - offset + second)


def _pass_midnight(seconds: FloatArray) -> bool:
    """Return whether times of day, in the file's order, run on from one day into the next."""
    gaps = np.diff(np.unique(seconds))
    if not len(gaps):
        return False
    round_the_clock = _DAY - np.ptp(seconds) <= 1.5 * np.median(gaps)
    return bool(gaps.max() > _DAY / 2 or (round_the_clock and seconds[0] != seconds.min()))


def _tidied(days: pd.Series) -> pd.Series:
    """Take off weekdays, and a zone such as CET if it shifts all alike. Make 1-Feb-24 2024."""
    days = days.str.replace(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", "", regex=True)
    if days.str.extract(f"({_LOCAL_ZONE})")[0].nunique(dropna=False) == 1:
        days = days.str.replace(_LOCAL_ZONE, "", regex=True)
    short_year = rf"(?i)^(\d\d?[- ](?:{_MONTH})[- ])(\d\d)\b"
    return days.str.strip(" ,").str.replace(short_year, r"\g<1>20\2", regex=True)


def _since_1970(days: pd.Series, form: str) -> FloatArray:
    moments = pd.to_datetime(days, format=form, utc=True, errors="coerce")
    return np.array((moments - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds(), float)


def _dates(days: pd.Series, options: Options) -> FloatArray:
    """Return dates as seconds, with NaN for any that has no year or a zone that is unknown."""
    if days.str.match(_YEAR_LAST).any():
        return _year_last(days, options)
    days = days.where(days.str.contains(r"\d{4}") & ~days.str.contains(_LOCAL_ZONE), "")
    seconds = _since_1970(days, "ISO8601")
    wordy = np.isnan(seconds) & days.str.fullmatch(rf"(?i)[^:]*(?:{_MONTH})[^:]*").to_numpy(bool)
    seconds[wordy] = _since_1970(days[wordy], "mixed")
    return seconds


def _year_last(text: pd.Series, options: Options) -> FloatArray:
    """Read dates such as 01/02/2024, and 24/02/01 too, in the one order that makes sense."""
    first, mark, second, last, rest = (part for _, part in text.str.extract(_YEAR_LAST).items())

    def reading(year: pd.Series, month: pd.Series, day: pd.Series) -> FloatArray:
        year = year.where(year.str.len() != 2, np.where(year.fillna("") < "70", "20", "19") + year)
        return _since_1970(year + "-" + month + "-" + day + rest, "ISO8601")

    readings = {
        "day_first": reading(last, second, first),
        "month_first": reading(last, first, second),
        "year_first": reading(first, second, last),
    }
    if order := options.take("date_order"):
        return readings[order]
    if (mark == ".").all():
        del readings["month_first"]
    fewest = min(np.isnan(seconds).sum() for seconds in readings.values())
    if fewest == len(text):
        return readings["day_first"]
    fitting = {order: s for order, s in readings.items() if np.isnan(s).sum() == fewest}
    spans = {order: np.nanmax(s) - np.nanmin(s) for order, s in fitting.items()}
    # The year seldom comes first, so that is a rival only where it gives the shortest recording.
    usual = [span for order, span in spans.items() if order != "year_first"]
    if usual and "year_first" in spans and spans["year_first"] >= min(usual):
        del fitting["year_first"]
    best, *others = fitting.values()
    for other in others:
        if (differ := np.abs(best - other) > 0).any():
            orders = [order.replace("_", "-") for order in sorted(fitting, key=lambda o: spans[o])]
            raise FileError(
                f"the date in {text[differ].iloc[0]!r:.60} could have its "
                f"{' or its '.join(order.removesuffix('-first') for order in orders)} first; "
                f"give {' or '.join(f'--date-order {order}' for order in orders)}"
            )
    return best
