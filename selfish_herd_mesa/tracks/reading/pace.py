"""Whether frames or times are the clock, and how many frames there are in a second."""

import numpy as np
import pandas as pd

from ...errors import FileError
from ...parameters import ParameterError
from .clock import usual_gap
from .fixes import Fixes
from .layouts import idtrackerai
from .options import Options, column_flags

_COARSEST = 60  # seconds; times that are rounded to more say nothing of a frame rate


def choose_clock(fixes: Fixes, options: Options) -> tuple[str, float | None]:
    """Return "frame" with the frame rate, if that is known, or "time" with None.

    The fixes gain the notes on it, and a column of frames if their times count those.
    """
    frames, times = _known(fixes, "frame"), _known(fixes, "time")
    if "frame" not in fixes.table or (frames.empty and not times.empty):
        return _from_times(fixes, options)
    broken = frames[frames != frames.round()]
    if not times.empty:
        return _from_both(fixes, options) if broken.empty else _from_times(fixes, options)
    if not broken.empty:
        raise FileError(
            f"frame {broken.iloc[0]:g} is not a whole number; if the column holds seconds, "
            f"name it with {column_flags(time=fixes.titles.get('frame', 'TITLE'))}"
        )
    return "frame", options.take("fps", fixes.fps)


def _known(fixes: Fixes, clock: str) -> pd.Series:
    """Return the frames or the times that are not missing, which may be none."""
    values = fixes.table.get(clock, pd.Series(dtype=float))
    values = values[np.isfinite(values)]
    if values.abs().max() > 2**53:
        raise FileError(f"a {clock} is beyond ±2⁵³; mend it, or use larger units")
    return values


def _count_frames(fixes: Fixes, rate: float) -> bool:
    """Number the fixes' frames by their times, if those are a frame apart at this rate."""
    times = fixes.table["time"].to_numpy()
    moments = np.unique(times[np.isfinite(times)])
    ticks = (moments - moments[:1]) * rate
    whole = np.round(ticks)
    on_time = len(ticks) > 0 and np.abs(ticks - whole).max() <= 0.4
    if not on_time or min(np.diff(whole), default=1) != 1:
        return False
    start = 0 if fixes.dated else np.round(moments[0] * rate)
    fixes.table["frame"] = start + np.round((times - moments[0]) * rate)
    return True


def _from_times(fixes: Fixes, options: Options) -> tuple[str, float | None]:
    """Use the times, unless they count frames at the rate that the file or the user gives."""
    given = options.peek("fps")
    rate = fixes.fps or given
    if given and not fixes.fps and fixes.layout == idtrackerai.NAME:
        moments = np.unique(fixes.table["time"].dropna())  # they are only frames over some rate
        rate = 1 / usual_gap(moments) if len(moments) > 1 else given
    if rate and _count_frames(fixes, rate):
        return "frame", options.take("fps", rate)
    if given:
        raise ParameterError(
            "fps would do nothing, as these data have times at another rate and no frames; leave "
            "it out, or if the times count frames, say so with "
            + column_flags(frame=fixes.titles.get("time", "TITLE"))
        )
    return "time", None


def _from_both(fixes: Fixes, options: Options) -> tuple[str, float | None]:
    """Use the frames if they keep pace with the times, or if the times could not be the clock."""
    rows = fixes.table[np.isfinite(fixes.table[["frame", "time", "x"]]).all(axis=1)]
    trials = rows["trial"].cat.codes
    tracks = trials.astype(np.int64) * (len(rows["id"].cat.categories) + 1) + rows["id"].cat.codes
    given, chosen = options.peek("fps"), "frame" in options.columns
    if rows["frame"].nunique() < 2 and rows["time"].nunique() < 2:
        return "frame", options.take("fps", fixes.fps)
    rate = _rate(rows, trials, coarse=False)
    coarse = not rate and _are_coarse(rows)
    if coarse:
        rate = _rate(rows, trials, coarse=True)
    if rate or coarse:
        rate = fixes.fps or rate
        if given and rate and abs(given / rate - 1) > 0.01:
            fixes.notes.append(
                f"The file's own rate, {rate:g} frames a second, gives way to --fps."
            )
        return "frame", options.take("fps", rate)
    if not fixes.dated and _times_are_ages(rows, tracks):
        fixes.notes.append("Each animal's time counts from its own start, so frames are used.")
        return "frame", options.take("fps", fixes.fps or _rate(rows, tracks, coarse=False))
    time = fixes.titles.get("time") or fixes.titles.get("date", "time")
    frame = fixes.titles.get("frame", "frame")
    pair = f"The frame numbers ({frame}) do not keep pace with the times ({time})"
    falls = (rows[["frame", "time"]].groupby(tracks).diff() < 0).mean()
    if falls["frame"] < 0.05 and falls["time"] > 0.3 and "time" not in options.columns:
        fixes.notes.append(f"{pair}, which go up and down, so the frames are used.")
        return "frame", options.take("fps", fixes.fps)
    if not chosen and (not given or _count_frames(fixes, given)):
        fixes.notes.append(f"{pair}, so times are used.")
        return ("frame", options.take("fps")) if given else ("time", None)
    (fixes.notes if chosen else fixes.warnings).append(
        f"{pair}, and the frames are used, as {'--column' if chosen else '--fps'} asks. If each "
        "animal counts its own, or rows were left out, leave that flag out to go by the times."
    )
    return "frame", options.take("fps", fixes.fps)


def _times_are_ages(rows: pd.DataFrame, tracks: pd.Series) -> bool:
    """Return whether tracks that begin in different frames of a shared count begin at one time."""
    times, frames = rows["time"].groupby(tracks), rows["frame"].groupby(tracks)
    start_together = times.min().nunique() == 1
    differ = times.max().nunique() > 1 and frames.min().nunique() > 1
    return bool(start_together and differ and rows["frame"].duplicated().any())


def _are_coarse(rows: pd.DataFrame) -> bool:
    """Return whether an animal's frames often share a time, as when that is rounded to seconds."""
    moments = rows[["trial", "id", "time", "frame"]].drop_duplicates()
    return bool(moments.drop(columns="frame").duplicated().mean() > 0.01)


def _rate(rows: pd.DataFrame, groups: pd.Series, coarse: bool) -> float | None:
    """Return the frames a second, if one rate gives each group's times, as they are rounded."""
    both = rows[["frame", "time"]] - rows[["frame", "time"]].min()
    frames, times = (both - both.groupby(groups).transform("mean")).to_numpy().T
    moments = np.unique(rows["time"])
    if frames @ times <= 1e-9 or (coarse and (len(moments) < 10 or usual_gap(moments) > _COARSEST)):
        return None

    def drift(rate: float) -> float:
        ends = pd.Series(times * rate - frames).groupby(groups.to_numpy()).agg(["min", "max"])
        return float((ends["max"] - ends["min"]).max())

    rate = float(f"{(frames @ frames) / (frames @ times):.7g}")
    least = drift(rate)
    if least > 0.999 + (1.2 * usual_gap(moments) * rate if coarse else 0):
        return None
    return float(round(rate)) if rate > 1 and drift(round(rate)) <= 1.2 * least else rate
