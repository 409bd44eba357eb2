"""From a sheet to fixes: a fix for each row of a long table, or each row and animal of a wide."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....parameters.formatting import format_noun_count
from ....shell import format_command
from ....tabular.sources import Sheet
from ....tabular.table import Table
from ...data import sort_names_naturally
from ..fixes import LONG, WIDE, Fixes
from ..options import NO_COLUMN, Options
from . import marks, roles
from .columns import Columns
from .positions import doubts, read_positions, read_unit
from .times import read_clocks
from .unused import ask_about_trials, best_identity, herds_in_titles, is_trial, move_alike


def open_table(sheet: Sheet, options: Options) -> Table:
    """Find a sheet's table of tracks."""
    named = options.columns
    return Table(
        sheet,
        lambda titles: roles.is_header(titles, named),
        lambda title: roles.is_coordinate(title, named),
        expected_columns=(
            "the columns x and y, or those of --column, and no rows of numbers are found"
        ),
        accept_any_numeric_table=True,
    )


def read(sheet: Sheet, path: Path | None, name: str, options: Options) -> Fixes:
    """Read a sheet. One that names no animals is one animal, of this ``name``."""
    columns = Columns(open_table(sheet, options), path, options)
    dialect, titles = columns.dialect, columns.titles
    notes: list[str] = []
    if "part" in columns.roles:
        _choose_part(columns, options)
    _hide_outliers(columns, notes)
    clocks, dated = read_clocks(columns, notes)
    rows = pd.DataFrame(clocks, columns.cells.index)
    spare = pd.DataFrame({titles[k]: columns.names(k) for k in columns.spare}, rows.index)
    if not columns.points:
        columns.ask_for_the_rest(clock=False)
        ask_about_trials(spare, "", options)
        options.refuse_if_asked()
    animals, places = read_positions(columns, notes)
    trials = [columns.names(k) for k in columns.roles.get("trial", ())]
    if dialect.trial and not trials and "trial" not in columns.named:
        trials = [pd.Series(dialect.trial, rows.index, "category")]
    if trials:
        rows["trial"] = _together(trials)
    if columns.wide:
        rows, spare = _row_for_each_animal(rows, spare, animals, options, notes)
    rows["x"], rows["y"] = places.reshape(-1, 2).T
    if "id" in columns.roles and not columns.wide:
        rows["id"] = _identities(columns, rows)
        _drop_unmatched(columns, rows, notes)
    if "id" not in rows:
        rows["id"] = pd.Series(dialect.animal or name, rows.index, "category")
    rows["id"] = _renamed(rows["id"], dialect.names)
    unit = read_unit(columns)
    shape = WIDE if columns.wide else LONG
    used = {role: titles[found[0]] for role, found in columns.roles.items()}
    return Fixes(
        dialect.name or ("a table of boxes" if columns.box else shape),
        rows,
        unit,
        y_down=dialect.y_down or unit == "px" or bool(columns.box),
        fps=dialect.fps,
        dated=dated,
        notes=[columns.note(), *notes],
        warnings=[*dialect.warnings, *doubts(columns, rows)],
        spare=spare,
        titles=used | {"x": titles[columns.points[0].x], "y": titles[columns.points[0].y]},
    )


def _renamed(ids: pd.Series, names: Sequence[str]) -> pd.Series:
    """Give animals that are numbered, from 0 or 1, the names that the tracker keeps for them."""
    for start in (0, 1):
        by_number = {str(k): name for k, name in enumerate(names, start)}
        if by_number.keys() == set(ids.cat.categories):
            return ids.cat.rename_categories(by_number)
    return ids


def _choose_part(columns: Columns, options: Options) -> None:
    """Leave out the rows of other body parts."""
    parts = columns.names(columns.roles["part"][0])
    if names := sort_names_naturally(parts.dropna().unique()):
        part = options.take("body_part", names[0] if len(names) == 1 else None)
        if part not in names:
            part = names[0]
            options.ask(
                "body part",
                f"it has a row for each body part, {', '.join(names):.200}; "
                f"choose one, as with {format_command('--body-part', part)}",
            )
        columns.cells = columns.cells[parts == part].reset_index(drop=True)


def _hide_outliers(columns: Columns, notes: list[str]) -> None:
    """Take the positions out of the rows that are marked as bad."""
    cells, named = columns.cells, columns.roles.get("outlier", ())
    unclear = [k for k in columns.marks if k not in named and not marks.is_yes_or_no(cells[k])]
    columns.marks = [k for k in columns.marks if k not in unclear]
    bad = marks.marked_rows({columns.titles[k]: cells[k] for k in columns.marks}, len(cells))
    unwanted = "outlier" in columns.named and not named
    score = columns.points[0].score if columns.box and not unwanted else None
    if score is not None and score in cells and set(cells[score].dropna()) == {0, 1}:
        bad = bad | (cells[score] == 0).to_numpy()  # as the MOT benchmark marks them
    if not bad.any():
        return
    located = np.isfinite(cells[columns.coordinates]).any(axis=1)
    if lost := (bad & located).sum():
        notes.append(f"Dropped {format_noun_count(lost, 'row')} marked as outliers.")
    cells.loc[bad, columns.coordinates] = np.nan


def _together(names: Sequence[pd.Series]) -> pd.Series:
    """Return one column of names from several, such as "day 1, arena 2"."""
    if len(names) == 1:
        return names[0]
    first, *others = (cells.astype("string") for cells in names)
    return first.str.cat(others, sep=", ").astype("category")


def _row_for_each_animal(
    rows: pd.DataFrame, spare: pd.DataFrame, animals: list[str], options: Options, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Repeat a wide table's rows, and give them the animal and any arena in each pair's titles."""
    each, whose = np.divmod(np.arange(len(rows) * len(animals)), len(animals))
    rows, spare = (part.iloc[each].reset_index(drop=True) for part in (rows, spare))
    rows["id"] = pd.Categorical.from_codes(whose, animals)
    word, herds = herds_in_titles(animals)
    if herds:
        spare[word] = pd.Categorical(herds)[whose]
        wanted = [name.casefold() for name in options.columns.get("trial", ())]
        if word.casefold() in wanted or (is_trial(word) and NO_COLUMN not in wanted):
            earlier = [rows["trial"]] if "trial" in rows else []
            rows["trial"] = _together([*earlier, spare.pop(word)])
            notes.append(f"Each {word} in the titles is a trial (--column trial=none joins them).")
    return rows, spare


def _identities(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    places = columns.roles["id"]
    rivals = [columns.names(k) for k in places]
    first, *others = (pd.factorize(cells)[0] for cells in rivals)
    if not all(np.array_equal(first, codes) for codes in others):
        columns.ask_which("id", places[best_identity(rows, rivals)])
    columns.roles["id"] = columns.roles["id"][:1]
    return rivals[places.index(columns.roles["id"][0])]


def _drop_unmatched(columns: Columns, rows: pd.DataFrame, notes: list[str]) -> None:
    """Drop the id -1, which marks a detection of no track, unless it is tracked as animals are."""
    loose = rows["id"] == "-1"
    if not loose.any() or "-1" in (columns.options.peek("predator") or ()):
        return
    if not columns.box and move_alike(rows, loose):
        notes.append("The id -1 is taken for an animal, since it moves as the others do.")
        return
    rows.loc[loose, ["x", "y"]] = np.nan
    rows["id"] = rows["id"].cat.remove_categories("-1")
    notes.append(
        f"Dropped {format_noun_count(loose.sum(), 'row')} with the id -1, which means no track."
    )
