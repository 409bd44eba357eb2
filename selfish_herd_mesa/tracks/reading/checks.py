"""Whether what was read could be a herd. Each check gives a warning, or None.

They look at the result alone, so they hold for every format. Predators are left out.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...errors import FileError
from ...parameters.arrays import FloatArray
from ...shell import format_command
from ..data import Trial
from .fixes import WIDE, Fixes
from .options import Options, column_flags, listed
from .tables.titles import parse

_FRAMES, _POSITIONS = 400, 100_000  # how much each check samples
_CLOSE = 1 / 3  # of the distance between neighbours; a move this short shows who is who
_PREDATOR = re.compile(r"(predator|(sheep)?dog)[\W_]*\d*", re.IGNORECASE)


def check_herd(trials: Sequence[Trial]) -> list[str]:
    """Return the warnings on trials."""
    names = {name for trial in trials for name in trial.ids}
    found = [
        _spelt_twice(names, "animals"),
        _spelt_twice({trial.name for trial in trials}, "trials"),
        _named_as_predators(names),
        _without_moves(trials) or _never_together(trials),
        _swapped(trials),
        next(filter(None, map(_on_one_point, trials)), None),
    ]
    return [warning for warning in found if warning]


def _stride(trials: Sequence[Trial]) -> int:
    """Return how far apart the frames of a sample are."""
    positions = sum(trial.positions[..., 0].size for trial in trials)
    return 1 + max(sum(len(trial.times) for trial in trials) // _FRAMES, positions // _POSITIONS)


def _spelt_twice(names: set[Any], what: str) -> str | None:
    spellings: dict[tuple[str, ...], list[str]] = {}
    for name in sorted(map(str, names)):
        letters = unicodedata.normalize("NFKD", name.casefold())
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        pieces = re.findall(r"^-|\d+|[^\s\d_.-]", bare)
        key = tuple(piece.lstrip("0") if piece.isdecimal() else piece for piece in pieces)
        spellings.setdefault(key, []).append(name)
    twins = [" and ".join(map(repr, same)) for same in spellings.values() if len(same) > 1]
    if not twins:
        return None
    return (
        f"Some {what} have names that differ only in case, accents, spacing or zeros: "
        f"{'; '.join(twins):.200}. They are kept apart, so if they are the same, spell them alike."
    )


def _named_as_predators(names: set[Any]) -> str | None:
    hunters = sorted(name for name in map(str, names) if _PREDATOR.fullmatch(name))
    if not 0 < len(hunters) < len(names) / 2:
        return None
    flag = format_command("--predator", hunters[0])
    return f"The herd includes {listed(hunters, 4)}. Give {flag} to keep a predator out of it."


def _without_moves(trials: Sequence[Trial]) -> str | None:
    fixes = np.concatenate([trial.present.sum(axis=0) for trial in trials])
    if all(len(trial.times) == 1 for trial in trials):
        why = "each trial has only one frame" if trials[1:] else "there is only one frame"
    elif (fixes == 1).sum() > 0.8 * fixes.sum():
        why = "the ids appear only once. If they only number a table's rows, give --column id=none"
    elif not any((trial.present[1:] & trial.present[:-1]).any() for trial in trials):
        why = "no animal is present in two frames running"
    elif not any((np.fmax.reduce(t.positions) > np.fmin.reduce(t.positions)).any() for t in trials):
        why = "no animal ever changes its position"
    else:
        return None
    return f"The tracks hold no moves to test, since {why}."


def _never_together(trials: Sequence[Trial]) -> str | None:
    crowded = (trial.present.sum(axis=1).max() > 1 for trial in trials)
    if all(len(trial.ids) == 1 for trial in trials) or any(crowded):
        return None
    return "No two animals are ever present at the same time. Check their dates and clocks."


def _swapped(trials: Sequence[Trial]) -> str | None:
    """Find moves where an animal's place is taken over, all but exactly, by another id."""
    moves = clear = swapped = 0
    step = _stride(trials)
    runs = (t.positions[k : k + 3] for t in trials for k in range(0, len(t.times) - 2, step))
    for earlier, before, after in runs:
        here, there = (np.flatnonzero(~np.isnan(frame[:, 0])) for frame in (before, after))
        if min(len(here), len(there)) < 2:
            continue
        start = before[here]
        if np.array_equal(here, there):  # the herd as a whole may have moved
            start = start + after[there].mean(axis=0) - start.mean(axis=0)
        distances, nearest = KDTree(after[there]).query(start, 2)
        plain = distances[:, 0] < _CLOSE * distances[:, 1]
        # In a queue each takes the place of the one ahead, but by a move like its last.
        move, last = (after - before)[here], (before - earlier)[here]
        sudden = np.hypot(*(move - last).T) > np.hypot(*move.T) / 2
        taken = plain & sudden & (there[nearest[:, 0]] != here)
        moves, clear, swapped = moves + len(here), clear + plain.sum(), swapped + taken.sum()
    # Where frames are far apart in time, another animal comes close by chance, but seldom plainly.
    if swapped < 10 or clear < 0.6 * moves or swapped < 0.03 * moves:
        return None
    return (
        f"The identities do not carry on from frame to frame: in {swapped / moves:.0%} of the "
        "moves an id swaps to another animal, as untracked detections do. Domains are still right, "
        "but moves, and so the test, are not. Link the detections in the tracker."
    )


def _on_one_point(trial: Trial) -> str | None:
    """Find animals that often share an exact point with another, or that never leave (0, 0)."""
    sample = trial.positions[:: _stride([trial])]
    frame, animal = np.nonzero(~np.isnan(sample[..., 0]))
    places = pd.DataFrame(sample[frame, animal] + 0.0)  # which turns -0 into 0
    shared = places.assign(frame=frame).duplicated(keep=False).to_numpy()
    if shared.sum() > 5 and len(places.drop_duplicates()) == 1:
        raise FileError(
            "all its animals are always in one place, ({:g}, {:g}), ".format(*places.iloc[0])
            + "so those cannot be their positions; look for the columns that hold them (--column)"
        )
    never_found = (np.bincount(animal, places.any(axis=1)) == 0)[animal]
    counts = np.bincount(animal, shared | never_found)
    often = (counts > 0.25 * np.bincount(animal)) & (counts > 5)
    if not often.any():
        return None
    x, y = places[often[animal] & (shared | never_found)].value_counts().index[0]
    return (
        f"Some animals ({listed(compress(trial.ids, often), 4)}) often sit on one exact point, "
        f"such as ({x:.10g}, {y:.10g}). If that value means missing, empty those cells. If a track "
        "is there twice, delete one."
    )


def check_lengths(fixes: Fixes, places: FloatArray, options: Options) -> list[str]:
    """Ask whether positions of no stated unit are degrees, or return a warning that they may be."""
    low, middle, high = np.quantile(places[:: 1 + len(places) // _POSITIONS], [0.1, 0.5, 0.9], 0)
    spread, extremes = (high - low).max(), np.maximum(np.abs(low), np.abs(high))
    if fixes.length_unit != "units" or extremes.max() > 360 or extremes.min() > 90:
        return []
    x, y = (fixes.titles.get(axis, "") for axis in "xy")
    if parse(x).axis == "lat" or extremes[1] > 90:
        x, y = y, x
    named = options.columns.keys() & {"x", "y"}
    flags = "--length-unit degrees"
    if x and fixes.layout != WIDE:
        flags = column_flags(lon=x, lat=y) + " in place of x and y" * bool(named)
    advice = f"give {flags} if they are, or their unit, as with --length-unit m, if they are not"
    titled = parse(x).axis in ("lon", "lat") or re.search(r"(?i)(?<![a-z])lat(?!e)", y)
    likely = titled or (fixes.dated and spread < 1 and extremes.max() <= 180)
    away = np.abs(middle).max()
    widest = np.clip(away / 3, 1, 10) if fixes.dated else min(away / 10, 2)
    if likely and not named:
        options.ask("degrees", f"its x and y may be degrees; {advice}")
    elif likely or (0 < spread < widest and (away > 1 or spread < 0.02)):
        return [
            f"The positions span only {spread:.3g} around ({middle[0]:.5g}, {middle[1]:.5g}), and "
            f"are read as lengths. They may be degrees of longitude and latitude; {advice}."
        ]
    return []
