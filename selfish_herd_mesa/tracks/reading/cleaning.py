"""Finding the fixes that cannot be right. All arrays are sorted by animal, and then by time."""

import numpy as np
from scipy.spatial import KDTree

from ...errors import FileError
from ...parameters.arrays import BoolArray, FloatArray, IntArray, convert_points_to_complex
from ...parameters.formatting import format_noun_count

MOST_CLASHES = 0.05  # of all fixes; more than that is a wrong column, and no slip of a logger
_LEAP = 20  # times the speed that nine moves in ten stay under
_OVER_A_RUN = 3  # times the speed of the runs, in a herd that mostly rests
_FEWEST_RUNS = 5
_LONGEST_JUMP = 5  # fixes
_NO_FIX = (-999, -9999, -99999, 9999, 99999)
_DOUBTFUL = (0, -1, -99, 999, -32768, 32767, 65535)  # where an animal could also really be
_MANY_ARRIVALS = 8  # and departures, which show that any other point is a placeholder
_SAMPLE = 100_000
_FAR = 5  # times the move that nine in ten stay under


def find_placeholders(
    animals: IntArray, places: FloatArray, degrees: bool
) -> tuple[BoolArray, list[str]]:
    """Flag the fixes where a logger wrote a placeholder for lack of a position."""
    x, y = places.T
    found = np.isin(x, _NO_FIX) & (x == y)
    if degrees and np.abs(places).max() > 1:  # so the herd is not really off West Africa
        found |= (x == 0) & (y == 0)
    suspects = [(x == value) & (y == value) for value in np.intersect1d(x[x == y], _DOUBTFUL)]
    suspects.append(np.isin(places, _NO_FIX).any(axis=1))
    same, moves = np.diff(animals) == 0, np.hypot(*np.diff(places, axis=0).T)

    def reached_by_leaps(there: BoolArray, least: int) -> bool:
        elsewhere = ~(there | found)
        usual = moves[same & elsewhere[1:] & elsewhere[:-1] & (moves > 0)]
        arrivals = moves[same & (there[1:] != there[:-1])]
        if len(arrivals) < least or not len(usual):
            return False
        return bool(np.quantile(arrivals, 0.25) > _FAR * np.quantile(usual, 0.9))

    for there in suspects:
        found |= there & reached_by_leaps(there, 1)
    for point in _commonest(places):
        there = (x == point.real) & (y == point.imag)
        found |= there & reached_by_leaps(there, _MANY_ARRIVALS)
    if not found.any():
        return found, []
    first = places[found][0]
    return found, [
        f"A placeholder such as ({first[0]:g}, {first[1]:g}) is taken for missing, "
        f"{format_noun_count(found.sum(), 'time')}."
    ]


def _commonest(places: FloatArray) -> np.ndarray:
    """Return up to three points that keep recurring, as complex numbers."""
    sample = convert_points_to_complex(places[:: 1 + len(places) // _SAMPLE])
    points, counts = np.unique(sample, return_counts=True)
    most = np.argsort(-counts, kind="stable")[:3]
    return np.asarray(points[most][counts[most] > 2])


def find_repeats(
    animals: IntArray, clock: FloatArray, places: FloatArray
) -> tuple[BoolArray, list[str]]:
    """Flag each fix that follows another of the same animal and time."""
    repeats = np.append(False, (np.diff(animals) == 0) & (np.diff(clock) == 0))
    clashes = int((repeats[1:] & np.diff(places, axis=0).any(axis=1)).sum())
    if clashes > max(1, MOST_CLASHES * len(clock)):
        raise FileError(
            f"{clashes:,} of its {len(clock):,} positions put an animal in a second place at the "
            "same time. Either its id, trial or clock is in another column than was read "
            "(--column), or a spreadsheet hid the seconds, or the clock went back an hour"
        )
    note = (
        f"Dropped {format_noun_count(repeats.sum(), 'repeat')} of an animal and time "
        f"({clashes:,} with another position), and kept the first of each."
    )
    return repeats, [note] if repeats.any() else []


def _swapped(
    jumps: BoolArray, animals: IntArray, places: FloatArray, ticks: FloatArray
) -> BoolArray:
    """Flag the jumps that land within 1 of where an animal was a tick ago, and has vanished."""
    points = np.column_stack([places, ticks])
    ends = ~jumps & np.append((np.diff(animals) != 0) | (np.diff(ticks) > 1.5), True)
    swapped = np.zeros_like(jumps)
    swapped[jumps] = KDTree(points[ends]).query(points[jumps] - [0, 0, 1])[0] < 1
    return swapped


def _leaping_speed(speeds: FloatArray, places: FloatArray) -> float:
    """Return the speed over which a move is in doubt.

    Where animals mostly rest, the usual speed is only the tracker's error. Their runs then show
    how fast they go: three such moves in a row that lead onward, as a tracker's slips do not.
    """
    limit = _LEAP * np.quantile(speeds[speeds > 0], 0.9)
    fast = speeds > limit
    starts = np.flatnonzero(fast[:-2] & fast[1:-1] & fast[2:])
    paths = convert_points_to_complex(places)[starts[:, None] + np.arange(4)]
    onward = np.abs(paths[:, 3] - paths[:, 0]) > 0.8 * np.abs(np.diff(paths)).sum(axis=1)
    runs = speeds[starts[onward, None] + np.arange(3)].min(axis=1)
    return float(_OVER_A_RUN * np.median(runs) if len(runs) >= _FEWEST_RUNS else limit)


def _visits(
    leaps: IntArray, lengths: FloatArray, animals: IntArray, places: FloatArray
) -> BoolArray:
    """Flag the fixes between a leap and one that soon comes back, or beyond one at a track's end.

    Move k goes from fix k to the next. ``leaps`` are the moves that are too fast.
    """
    visits = np.zeros(len(animals), bool)
    out, back = leaps[:-1], leaps[1:]
    apart = np.hypot(*(places[out] - places[back + 1]).T)
    returns = (back - out <= _LONGEST_JUMP) & (animals[out] == animals[back])
    returns &= apart < np.minimum(lengths[out], lengths[back]) / 2
    for start, end in zip(out[returns], back[returns], strict=True):
        if not visits[start]:  # between two jumps lie sound fixes, which also leave and come back
            visits[start + 1 : end + 1] = True
    rest = leaps[~visits[leaps] & ~visits[leaps + 1]]
    changes = np.diff(animals) != 0
    is_first, is_last = np.append(True, changes), np.append(changes, True)
    visits[rest] |= is_first[rest]
    visits[rest + 1] |= is_last[rest + 1]
    return visits


def find_jumps(
    animals: IntArray, clock: FloatArray, places: FloatArray, max_speed: float | None
) -> tuple[BoolArray, list[str]]:
    """Flag the short visits to a far place that a tracker's mistakes leave.

    A leap that does not come back may be a real dash, and one that lands on another animal's
    track marks a real body under a wrong name. Those are only counted. With ``max_speed``, in
    lengths for each unit of the clock, the fixes on which they land are flagged too.
    """
    same = np.diff(animals) == 0
    lengths = np.hypot(*np.diff(places, axis=0).T) * same
    speeds = lengths / np.where(same, np.diff(clock), 1)
    if not speeds.any():
        return np.zeros(len(clock), bool), []
    limit = max_speed or _leaping_speed(speeds, places)
    leaps = np.flatnonzero(speeds > limit)
    jumps = _visits(leaps, lengths, animals, places)
    if jumps.any() and not max_speed:
        tick = np.median(np.diff(clock)[same])
        jumps &= ~_swapped(jumps, animals, places / (limit * tick / 5), clock / tick)
    kept = leaps[~jumps[leaps] & ~jumps[leaps + 1]]
    notes = []
    if max_speed:
        jumps[kept + 1] = True
    elif len(kept):
        notes.append(
            f"Kept {format_noun_count(len(kept), 'sudden leap')} that may be dashes, or swaps of "
            "two animals' names. --max-speed drops such moves."
        )
    if jumps.any():
        longest = lengths[jumps[1:] | jumps[:-1]].max()
        notes.append(
            f"Dropped {format_noun_count(int(jumps.sum()), 'position')} as jumps, the longest by "
            f"{longest:,.6g}. --max-speed sets what counts as one."
        )
    return jumps, notes
