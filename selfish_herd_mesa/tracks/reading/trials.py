"""From rows of fixes to trials: who is who, which fixes are sound, and each trial's clock."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FileError
from ...parameters import MAX_ANIMALS
from ...parameters.arrays import BoolArray, IntArray, make_read_only
from ...parameters.formatting import format_noun_count
from ..data import Trial, sort_names_naturally
from . import cleaning, clock
from .fixes import Fixes
from .options import Options

MAX_TRIALS = 10_000
_MANY_JUMPS = 0.03  # of the fixes


def find_predators(ids: pd.Series, options: Options) -> BoolArray:
    """Flag the rows of the tracks that the user has named as predators."""
    wanted = [unicodedata.normalize("NFC", name) for name in options.take("predator", [])]
    names = sort_names_naturally(ids.unique())
    for name in wanted:
        if name not in names:
            raise FileError(
                f"it has no track {name!r} to be a predator; its ids are {', '.join(names):.400}. "
                "In a long table, a predator needs rows of its own"
            )
    if len(wanted) == len(names):
        raise FileError("every track is named as a predator, which leaves no herd; name fewer")
    return np.asarray(ids.isin(wanted))


def in_order(rows: pd.DataFrame, by: str, hunting: BoolArray) -> pd.DataFrame:
    """Sort rows by trial, animal and time, with predators last, and number each ``track``."""
    trials, animals = (_ranks(rows[name]) for name in ("trial", "id"))
    if trials.max() >= MAX_TRIALS:
        raise FileError(f"it names over {MAX_TRIALS:,} trials; is --column trial=TITLE right?")
    if animals.max() >= MAX_ANIMALS:
        raise FileError(f"it names over {MAX_ANIMALS:,} animals; is --column id=TITLE needed?")
    tracks = (2 * trials + hunting) * MAX_ANIMALS + animals
    return rows.assign(track=tracks, hunting=hunting).iloc[np.lexsort((rows[by], tracks))]


def _ranks(labels: pd.Series) -> IntArray:
    codes, names = pd.factorize(labels)
    rank = {name: k for k, name in enumerate(sort_names_naturally(names))}
    return np.asarray(np.array([rank[name] for name in names])[codes])


def _typed(names: Iterable[str]) -> dict[str, Any]:
    """Return what each name becomes: a whole number if all are, and otherwise itself."""
    names = list(names)
    whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", name) for name in names)
    return {name: int(name) if whole else name for name in names}


def sound_rows(rows: pd.DataFrame, by: str, limit: float | None, fixes: Fixes) -> pd.DataFrame:
    """Return the sorted rows that are neither repeats nor jumps, and note the rest in ``fixes``.

    ``limit`` is the herd's top speed, if the user has set one. Predators are judged by their own.
    """
    tracks, when, hunting = (rows[name].to_numpy() for name in ("track", by, "hunting"))
    places = rows[["x", "y"]].to_numpy(float)
    repeats, notes = cleaning.find_repeats(tracks, when, places)
    herd, predators = ~repeats & ~hunting, ~repeats & hunting
    jumps = np.zeros(len(rows), bool)
    for own, speed, whose in ((herd, limit, ""), (predators, None, "Of the predators: ")):
        jumps[own], said = cleaning.find_jumps(tracks[own], when[own], places[own], speed)
        notes += [whose + note for note in said]
    if jumps[herd].all():
        raise FileError("every position of the herd is a jump; give a higher --max-speed")
    many = jumps.sum() > max(_MANY_JUMPS * len(rows), 10) and not limit
    (fixes.warnings if many else fixes.notes).extend(notes)
    return rows[~(repeats | jumps)]


def make_trials(
    rows: pd.DataFrame,
    blanks: pd.DataFrame,
    by: str,
    fps: float | None,
    fixes: Fixes,
    options: Options,
) -> list[Trial]:
    """Put each trial's sorted rows on its own clock. ``blanks`` are the rows without a position."""
    tracks = rows.drop_duplicates("track")
    animals, predators = tracks[~tracks["hunting"]], tracks[tracks["hunting"]]
    names, ids, predator_ids = map(_typed, (animals["trial"], animals["id"], predators["id"]))
    empty = dict.fromkeys(names, np.empty(0))
    empty |= {name: np.unique(own) for name, own in blanks.groupby("trial", observed=True)[by]}
    trials, notes, size = [], [], 0
    for name, own in rows.groupby("trial", observed=True, sort=False):
        if name not in names:
            notes.append(f"Dropped trial {name}, which holds only predators.")
            continue
        _, firsts, whose = np.unique(own["track"], return_index=True, return_inverse=True)
        who = own["id"].iloc[firsts].tolist()
        count = int((~own["hunting"].iloc[firsts]).sum())
        moments, places = own[by].to_numpy(float), own[["x", "y"]].to_numpy(float)
        recording = clock.Recording(whose, moments, places, empty[name], count, size)
        if by == "frame":
            grid = clock.by_frame(recording, options, fps or 1)
            frames, times = np.round(grid.clock).astype(np.int64), grid.clock / (fps or 1)
        else:
            grid = clock.by_time(recording, options)
            frames, times = grid.ticks, grid.clock
            if fixes.dated:
                times = grid.clock - grid.clock[0]
                start = str(np.datetime64(int(grid.clock[0]), "s")) if len(names) == 1 else None
                notes.append(f"Time counts from {start or 'the first frame of each trial'}.")
        herd = make_read_only(np.ascontiguousarray(grid.positions[:, :count]))
        hunting = make_read_only(np.ascontiguousarray(grid.positions[:, count:]))
        own_ids = tuple(ids[each] for each in who[:count])
        hunters = tuple(predator_ids[each] for each in who[count:])
        trials.append(Trial(names[name], herd, times, frames, own_ids, hunting, hunters))
        notes, size = notes + grid.notes, size + grid.positions[..., 0].size
    fixes.notes += list(dict.fromkeys(notes))
    if count := sum(int((~trial.present.any(axis=1)).sum()) for trial in trials):
        fixes.notes.append(f"No animal is present in {format_noun_count(count, 'frame')}.")
    return trials
