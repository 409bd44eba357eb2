"""Putting every animal's fixes on one even clock. Arrays are sorted by animal, then by time."""

from typing import NamedTuple

import numpy as np

from ...errors import FileError
from ...parameters.arrays import FloatArray, IntArray
from ...parameters.formatting import format_noun_count
from ..data import validate_position_count
from .options import Options

_LONGEST_PAUSE = 1000  # empty frames; a longer pause is kept as a single one
_BRIDGE = 1.5  # usual intervals, so that one missed fix is already a gap
_SOONEST = 0.6  # usual intervals; a moment that follows sooner is not the next frame
_PHASES = 10_000  # how finely an interval is cut to find the fixes that keep time together


class Recording(NamedTuple):
    """One trial's sound fixes."""

    animals: IntArray
    """Counted from 0, with the predators last."""
    clock: FloatArray
    places: FloatArray
    blanks: FloatArray
    """The moments of its rows without a position, which never move a frame."""
    herd: int
    """How many of the animals are not predators."""
    earlier: int
    """The positions of the trials before it, which count towards the limit."""


class Grid(NamedTuple):
    """Positions on an even clock."""

    positions: FloatArray
    """(frames, animals, 2)"""
    ticks: IntArray
    """(frames,) Counted from 0."""
    clock: FloatArray
    """(frames,) In the units of the fixes' clock."""
    notes: list[str]


def _rows(ticks: FloatArray, animals: int, earlier: int) -> tuple[IntArray, list[str]]:
    """Return the ticks that get a frame: these sorted ones, and the pauses between them."""
    if not np.abs(ticks).max() < 2**53:
        raise FileError("its times are too far apart for one clock; look for a mistyped one")
    spans = np.append(np.diff(ticks), 1).astype(np.int64)
    pauses = spans > _LONGEST_PAUSE + 1
    spans[pauses] = 2
    frames = int(spans.sum())
    others = ", with the trials before them," if earlier else ""
    validate_position_count(
        earlier + frames * animals, f"{frames:,} frames of {animals:,} animals{others}"
    )
    starts = ticks.astype(np.int64) - (np.cumsum(spans) - spans)
    note = (
        f"Shortened {format_noun_count(int(pauses.sum()), 'pause')} of over {_LONGEST_PAUSE:,} "
        "frames to one empty frame."
    )
    return np.repeat(starts, spans) + np.arange(spans.sum()), [note] if pauses.any() else []


def _ticks(moments: FloatArray, tick: float) -> FloatArray:
    """Number sorted moments, at least 1 apart. Counting gap by gap lets no rounding add up."""
    return np.append(0, np.cumsum(np.maximum(np.round(np.diff(moments) / tick), 1)))


def _placed(fixes: Recording, moments: FloatArray, tick: float) -> Grid:
    """Give each fix to its own frame. An infinite ``tick`` leaves no frame between moments."""
    ticks, count = _ticks(moments, tick), fixes.animals[-1] + 1
    rows, notes = _rows(ticks, count, fixes.earlier)
    positions = np.full((len(rows), count, 2), np.nan)
    frames = np.searchsorted(rows, ticks)[np.searchsorted(moments, fixes.clock)]
    positions[frames, fixes.animals] = fixes.places
    return Grid(positions, rows, np.interp(rows, ticks, moments), notes)


def _stride(frames: FloatArray) -> int:
    """Return the largest number that divides all the gaps between sorted frames."""
    return max(int(np.gcd.reduce(np.diff(frames).astype(np.int64), initial=0)), 1)


def by_frame(fixes: Recording, options: Options, fps: float) -> Grid:
    """Arrange fixes by whole frame numbers. Those at an uneven stride are arranged as times are."""
    moments = np.unique(fixes.clock)
    gaps = np.diff(fixes.clock)[(np.diff(fixes.animals) == 0) & (fixes.animals[1:] < fixes.herd)]
    if len(gaps) > 5 and np.mean(gaps > _stride(moments)) > 0.9:
        grid = by_time(fixes, options, "frames", fps)
        grid.notes.append(f"An animal has a position about once in {np.median(gaps):g} frames.")
        return grid
    every = np.union1d(moments, fixes.blanks)
    on_time = (every - moments[0]) % _stride(moments) == 0
    if on_time.mean() > 0.75:
        every = every[on_time]
    stride = _stride(every)
    grid = _placed(fixes, every, stride)
    if stride > 1:
        grid.notes.append(f"The file holds one frame in {stride:,}, and only those are counted.")
    return grid


def usual_gap(moments: FloatArray, about: float | None = None) -> float:
    """Return the mean of those gaps between sorted moments that are about the usual one."""
    gaps = np.diff(moments)
    about = about or float(np.quantile(gaps, 0.5, method="lower"))
    regular = gaps[np.abs(gaps / about - 1) < 0.55]
    return float(regular.mean()) if len(regular) else about


def by_time(fixes: Recording, options: Options, unit: str = "s", rate: float = 1) -> Grid:
    """Arrange fixes by their times, in 1/``rate`` seconds. Interpolate those on another clock."""
    times, moments = fixes.clock, np.unique(fixes.clock)
    own = np.split(np.arange(len(times)), np.flatnonzero(np.diff(fixes.animals)) + 1)
    usual = np.array([np.median(np.diff(times[k])) if len(k) > 1 else np.nan for k in own])
    if np.isnan(usual[: fixes.herd]).all():
        return _placed(fixes, moments, np.diff(moments).min(initial=np.inf))
    tick = float(np.nanquantile(usual[: fixes.herd], 0.5, method="lower"))
    # A slower logger may keep time with the rest, and would then be missing from most frames.
    slower = any(np.quantile(np.diff(times[k]), 0.1) > _BRIDGE * tick for k in own if len(k) > 9)
    if not slower:
        for frames in (np.union1d(moments, fixes.blanks), moments):
            if _keep_time(frames, times, tick):
                gap = np.inf if _only_rounded(frames) else usual_gap(frames, tick)
                return _placed(fixes, frames, gap)
    anchors, tick = _shared_clock(times[fixes.animals < fixes.herd], tick)
    ticks = _ticks(anchors, tick)
    wanted = np.unique(np.round(_carried_on(moments, anchors, ticks, 1 / tick)))
    rows, notes = _rows(wanted, len(own), fixes.earlier)
    clock = _carried_on(rows, ticks, anchors, tick)
    positions = np.empty((len(rows), len(own), 2))
    longest = options.take("max_gap", 0)
    for animal, k in enumerate(own):
        bridge = longest * rate or _BRIDGE * np.fmax(usual[animal], tick)
        positions[:, animal] = _interpolated(times[k], fixes.places[k], clock, bridge, tick / 1000)
    limit = (
        f"{longest * rate:g} {unit}" if longest else f"{_BRIDGE:g} times an animal's usual interval"
    )
    notes.append(
        f"The clocks are unequal, so a common one ticks every {tick:.5g} {unit}. A fix on a tick "
        "is exact, and other positions were interpolated along straight lines. "
        f"No gap over {limit} was bridged (--max-gap)."
    )
    filled = np.flatnonzero(np.isfinite(positions[..., 0]).any(axis=1))
    kept = slice(filled[0], filled[-1] + 1)
    return Grid(positions[kept], rows[kept] - rows[filled[0]], clock[kept], notes)


def _keep_time(moments: FloatArray, times: FloatArray, tick: float) -> bool:
    """Return whether each moment can be a frame: none comes early, unless it does so for most."""
    gaps = np.diff(moments) / tick
    counts = np.bincount(np.searchsorted(moments, times), minlength=len(moments))
    shared = counts > np.median(counts) / 2
    soonest = np.where(shared[1:] & shared[:-1] & (np.median(gaps) > 0.8), 0.25, _SOONEST)
    return bool((gaps > soonest).all() and (np.abs(gaps - 1) < 0.4).any())


def _only_rounded(moments: FloatArray) -> bool:
    """Return whether gaps of two sizes come from rounding, as 0.0125 s gives 0.01 and 0.02."""
    gaps = np.diff(moments)
    unit = gaps.min()
    decimal = abs(np.log10(unit) - round(np.log10(unit))) < 1e-3
    if len(gaps) < 30 or not decimal or (gaps > 1.5 * unit).mean() < 0.05:
        return False
    return bool(np.ptp(moments - gaps.mean() * np.arange(len(moments))) < 1.5 * unit)


def _shared_clock(times: FloatArray, tick: float) -> tuple[FloatArray, float]:
    """Return moments that must be frames, since most fixes keep time with them, and their tick."""
    moments, counts = np.unique(times, return_counts=True)
    shared = counts > 1
    anchors, weights = _fullest(moments[shared], counts[shared], tick)
    if weights.sum() >= len(times) / 2:
        return anchors, usual_gap(anchors, tick)
    tick = float(f"{tick:.6g}")
    phases = np.round((moments - moments[0]) / tick % 1 * _PHASES).astype(int) % _PHASES
    shares = np.bincount(phases, counts) / len(times)
    in_step = phases == (shares.argmax() if shares.max() > 0.25 else 0)
    return _fullest(moments[in_step], counts[in_step], tick)[0], tick


def _fullest(moments: FloatArray, counts: IntArray, tick: float) -> tuple[FloatArray, IntArray]:
    """Of moments that are too close together to be frames, keep those with the most fixes."""
    kept: list[int] = []
    for k in range(len(moments)):
        if not kept or moments[k] - moments[kept[-1]] >= _SOONEST * tick:
            kept.append(k)
        elif counts[k] > counts[kept[-1]]:
            kept[-1] = k
    return moments[kept], counts[kept]


def _carried_on(
    values: FloatArray | IntArray, known: FloatArray, results: FloatArray, slope: float
) -> FloatArray:
    """Interpolate between known values, and carry on at this slope beyond them."""
    beyond = values - np.clip(values, known[0], known[-1])
    return np.asarray(np.interp(values, known, results) + slope * beyond)


def _interpolated(
    times: FloatArray, places: FloatArray, clock: FloatArray, bridge: float, slack: float
) -> FloatArray:
    padded = np.concatenate([[-np.inf], times, [np.inf]])
    before = padded[np.searchsorted(padded, clock + slack) - 1]
    after = padded[np.searchsorted(padded, clock - slack)]
    found = np.column_stack([np.interp(clock, times, axis) for axis in places.T])
    return np.where((after - before <= bridge)[:, None], found, np.nan)
