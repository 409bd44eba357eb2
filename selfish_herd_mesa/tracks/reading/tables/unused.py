"""Columns that were left unused, though they could change what the rows mean."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....parameters import MAX_COORDINATE
from ....tabular.units import get_seconds_per_unit
from ..cleaning import MOST_CLASHES
from ..fixes import LONG, Fixes
from ..options import NO_COLUMN, Options, column_flags, listed
from .titles import parse

_SUFFIX = "s?(id|no|nr|num|number|name|label|code|file|filename|path|idx|index)?"
_TRIAL = (
    "(?:test|exp)?(?:trial|session|arena|tank|experiment|exp|replicate|replication|rep|repetition"
    "|run|iteration|seed|video|movie|clip|recording|sequence|drive|assay|dish|well|chamber|enclosure)"
)
_GROUP = (
    "(?:group|herd|flock|shoal|school|colony|population|site|pen|paddock|plate|batch"
    "|treatment|condition|camera|flight|file|study|cage|roi)"
)
_SPECIES = "species|.*taxon.*|class(id|name)?|category(id)?|type|role|ispredator"
_HERD_IN_TITLE = re.compile(rf"(?<![A-Za-z])((?i:{_TRIAL}|{_GROUP}))[\W_]*(?:\d+|[A-Z](?![a-z]))")
_SAMPLE = 30_000  # fixes


def _is(kind: str, title: str) -> bool:
    return bool(re.fullmatch(kind, parse(title).name))


def is_trial(title: str) -> bool:
    """Return whether a title is a usual one for what divides a file into herds."""
    return _is(_TRIAL + _SUFFIX, title)


def herds_in_titles(animals: Sequence[str]) -> tuple[str, list[str]]:
    """Return the word Arena, and each animal's arena, if names such as Arena2_Ind0 have several."""
    found = [match for name in animals if (match := _HERD_IN_TITLE.search(name))]
    if len(found) < len(animals) or len({match[0] for match in found}) < 2:
        return "", []
    return found[0][1], [match[0] for match in found]


def _earliest(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    rows = rows[(rows[["x", "y"]].abs() <= MAX_COORDINATE).all(axis=1) & np.isfinite(rows[by])]
    return rows.iloc[np.argsort(rows[by].to_numpy(), kind="stable")[:_SAMPLE]]


def _moves(rows: pd.DataFrame, by: str, *names: pd.Series) -> pd.Series:
    """Return the moves' lengths in the tracks that some columns of names would make of the rows.

    They are infinite if the tracks would often be in two places at once, or would not carry on.
    """
    trials = [cells for _, cells in rows.filter(["trial"]).items()]
    keys = [cells[rows.index].cat.codes for cells in (*names, *trials)]
    steps = rows[[by, "x", "y"]].groupby(keys).diff().dropna()
    lengths = np.hypot(steps["x"], steps["y"])
    clashes = ((steps[by] == 0) & (lengths > 0)).sum()
    moves = lengths[steps[by] > 0]
    sound = clashes <= max(1, MOST_CLASHES * len(rows)) and len(moves) >= max(1, len(rows) / 3)
    return moves if sound else pd.Series([np.inf])


def best_identity(table: pd.DataFrame, columns: Sequence[pd.Series]) -> int:
    """Return which column of names gives the smoothest tracks; of about equal ones, the last."""
    by = "frame" if "frame" in table else "time"
    rows = _earliest(table, by)
    means = [_moves(rows, by, cells).mean() for cells in columns]
    return max(k for k, mean in enumerate(means) if mean <= 1.2 * min(means))


def move_alike(table: pd.DataFrame, some: pd.Series) -> bool:
    """Return whether some of the rows make a track about as smooth and unbroken as the others."""
    by = "frame" if "frame" in table else "time"
    own, others = (_earliest(table[rows], by) for rows in (some, ~some))
    gap, usual_gap = (
        rows.groupby("id", observed=True)[by].diff().median() for rows in (own, others)
    )
    move, usual_move = (_moves(rows, by, table["id"]).median() for rows in (own, others))
    return bool(np.isfinite(move) and not (move > 5 * usual_move or gap > 1.5 * usual_gap))


def ask_about_columns(fixes: Fixes, herd: pd.DataFrame, by: str, options: Options) -> list[str]:
    """Ask whether unused columns hold the trials or the ids, and return warnings of the others.

    ``herd`` is the rows that hold a position of an animal that is not a predator.
    """
    if fixes.spare.empty:
        return []
    spare = fixes.spare.loc[herd.index]
    scales = "fps|framerate" if by == "frame" else "timezone|tz|utcoffset"
    scales += "" if fixes.length_unit == "degrees" else "|units?|utmzone|epsg|crs"
    found = [
        f"The {_holds(title, spare)}, but all rows are read alike. Bring them to one unit, rate "
        "and zone before reading."
        for title in spare
        if _is(scales, title) and spare[title].nunique() > 1
    ]
    trials = herd["trial"].cat.codes
    spare = spare.loc[:, spare.groupby(trials).nunique().max() > 1]
    if spare.empty:
        return found
    own = fixes.titles.get("trial", "")
    likely = ask_about_trials(spare, own, options)
    if likely:  # the likeliest answer, under which any other question is asked
        parted = spare.groupby([trials, *likely], observed=True).ngroup()
        herd = herd.assign(trial=parted.astype("category"))
    _ask_for_identity(_earliest(herd, by), by, spare, fixes.titles, options)
    of_animals = spare.groupby([trials, herd["id"].cat.codes]).nunique().max() == 1
    for title in spare.columns[of_animals]:
        holds = f"The {_holds(title, spare)}, and all are read as one herd."
        divides = is_trial(title) and options.columns.get("trial") != [NO_COLUMN]
        if _is(_SPECIES, title):
            found.append(f"{holds} --predator ID keeps a predator out of it.")
        elif divides or (_is(rf"{_GROUP}{_SUFFIX}|\d+", title) and "trial" not in options.columns):
            found.append(f"{holds} Give {_as_trials([title], own, options)} if each is a herd.")
    unnamed = "id" not in options.columns and "id" not in fixes.titles
    if unnamed and fixes.layout == LONG and herd["id"].nunique() == 1:
        found.append(
            f"All rows are read as one animal, though the {_holds(spare.columns[0], spare)}. Give "
            "--column id=TITLE if a column names the animals, and --column id=none if none does."
        )
    return found


def ask_about_trials(spare: pd.DataFrame, own: str, options: Options) -> list[str]:
    """Ask about the columns that look like trials, and return them. ``own`` is one in use."""
    likely = [title for title in spare if is_trial(title) and spare[title].nunique() > 1]
    if not likely or "trial" in options.columns:
        return []
    options.ask(
        "trial",
        f"the {' and the '.join(_holds(title, spare) for title in likely)}, so the rows may not be "
        f"one herd; give {_as_trials(likely, own, options)} if each is a herd of its own, and "
        f"{column_flags(trial=own or NO_COLUMN)} if not",
    )
    return likely


def _holds(title: str, spare: pd.DataFrame) -> str:
    return f"unused column {title!r:.60} holds {listed(spare[title].dropna().unique(), 3)}"


def _as_trials(titles: list[str], own: str, options: Options) -> str:
    """Return the flags that add trials. A column that was found by its title must then be named."""
    found = [own] if own and "trial" not in options.columns else []
    return " ".join(column_flags(trial=title) for title in found + titles)


def _ask_for_identity(
    rows: pd.DataFrame, by: str, spare: pd.DataFrame, titles: dict[str, str], options: Options
) -> None:
    """Ask about tracks that clash or leap, if an unused column would mend them."""
    now, placed = _moves(rows, by, rows["id"]).median(), rows.drop_duplicates()
    clashing = placed.duplicated(["trial", "id", by]).sum() > max(1, MOST_CLASHES * len(rows))
    if "id" in options.columns and not clashing:
        return

    def mending(*beside: pd.Series) -> str:
        moves = pd.Series({name: _moves(rows, by, spare[name], *beside).median() for name in spare})
        return str(moves.idxmin()) if moves.min() < now / 3 else ""

    as_id = mending()
    if not (title := as_id or (mending(rows["id"]) if clashing else "")):
        return
    fault, other = "leaps to and fro", f"{column_flags(id=titles.get('id', NO_COLUMN))} if not"
    if clashing:
        fault = "is in several places at the same time"
        other = f"{_as_trials([title], titles.get('trial', ''), options)} if it names trials"
    ways = f"{column_flags(id=title)} if that names the animals, or {other}" if as_id else other
    advice = "add it to the times, or give" if get_seconds_per_unit(parse(title).name) else "give"
    options.ask("id", f"one animal {fault}, and the {_holds(title, spare)}; {advice} {ways}")
