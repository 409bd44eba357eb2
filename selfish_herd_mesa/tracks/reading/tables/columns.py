"""The choice of a table's columns, made from its titles and first rows, and their cells."""

from itertools import chain
from pathlib import Path

import pandas as pd

from ....errors import FileError
from ....tabular.number_parsing import extract_numbers
from ....tabular.table import Table
from ..fixes import NoRowsError
from ..options import PARTS, Options, column_flags, listed
from . import calendar, dialects, marks, roles
from .stacked import joined_titles
from .titles import PointColumns, find_points, parse, with_role
from .unused import herds_in_titles, is_trial

_MOST_SPARE = 30
_SHOWN = ("trial", "id", "part", "frame", "time", "date")
_UNTITLED = (
    "its columns have no titles. If each animal has columns of its own, add titles such as x1, y1, "
    "x2, y2, and otherwise name them by their numbers:"
)
_OTHER_POSITIONS = " (lon and lat for degrees, or left, top, width and height for a box)"


class Columns:
    """Which columns play each role. All places count from 0, and label the ``cells``."""

    def __init__(self, table: Table, path: Path | None, options: Options) -> None:
        self.table, self.options = table, options
        self.dialect = dialects.recognise(table, path, options.columns)
        self.titles = titles = list(self.dialect.titles) or joined_titles(table)
        self.named = dict(options.take("columns", {}))
        """The titles that the user has given to each role."""
        if "trial" in self.named:  # files, sheets and arenas in titles become trials later
            later = {*PARTS, herds_in_titles([p.animal for p in find_points(titles)])[0].casefold()}
            later -= {title.casefold() for title in titles}
            self.named["trial"] = [n for n in self.named["trial"] if n.casefold() not in later]
        if (
            all(sum(map(bool, cells)) < 2 for cells in table.sample_rows)
            and len(table.sample_rows) < 3
        ):
            raise NoRowsError("no row follows the header")  # but for a remark, as EthoVision's
        self.roles = roles.find_roles(titles, self.named, self.dialect, options)
        worded = not all(map(table.is_mostly_numeric, self.places("frame")))
        if worded and "frame" not in self.named and self.places("time", "date"):
            del self.roles["frame"]  # such as a step of the protocol
        self.box = roles.find_box(table, titles, self.roles, self.named)
        if self.box:
            score = next(iter(with_role(titles, "score")), None)
            self.points = [PointColumns(self.box["left"], self.box["top"], score=score)]
        else:
            self.points = roles.choose_points(titles, self.roles, self.dialect, options)
        self.calendar = calendar.find_columns(table, titles, self.roles, self.named)
        taken = self.places(*self.named)
        self.marks = [k for k in marks.find_marks(titles) if k not in taken]
        """The columns that mark outliers."""
        if "outlier" in self.roles:
            self.marks += self.roles["outlier"]
        elif "outlier" in self.named:  # as none
            self.marks = []
        degrees = any(point.degrees for point in self.points)
        self.signs = marks.find_signs(titles) if degrees and not self.wide else {}
        """The columns that give the hemisphere, by axis."""
        table.numeric_columns = sorted(self._numeric())
        used = {*table.numeric_columns, *self.marks, *self.calendar.values(), *self.places(*_SHOWN)}
        used |= set(self.signs.values())
        spare = [k for k in range(len(titles)) if k not in used and self._could_be_names(k)]
        self.spare = sorted(spare, key=lambda k: not is_trial(titles[k]))[:_MOST_SPARE]
        """The unused columns that might name animals or trials."""
        self.cells = table.read_columns(sorted({*used, *self.spare}))

    def places(self, *wanted: str) -> list[int]:
        """Return the columns of some roles."""
        return [k for role in wanted for k in self.roles.get(role, ())]

    def _numeric(self) -> set[int]:
        numeric = {*self.coordinates, *self.box.values(), *self.places("frame")}
        scores = [point.score for point in self.points if point.score is not None]
        timed = "time" in self.roles or "hour" in self.calendar
        doubtful = [*self.places("time" if timed else "date", "z"), *scores]
        numeric |= {k for k in doubtful if self.table.is_mostly_numeric(k)}
        if both := numeric & {*self.places("id", "trial"), *self.marks}:
            raise FileError(f"its column {self.titles[min(both)]!r} has two roles; give it one")
        return numeric

    def _could_be_names(self, place: int) -> bool:
        """Return whether a column is neither a measurement nor a count of the rows."""
        cells = {row[place] for row in self.table.sample_rows}
        numbers = extract_numbers(cells)
        measured = sum(number % 1 > 0 for number in numbers) > 5
        counts_rows = len(cells) == len(self.table.sample_rows) > 200
        return is_trial(self.titles[place]) or not (measured or counts_rows)

    @property
    def coordinates(self) -> list[int]:
        """The columns of all the points."""
        return [k for point in self.points for k in (point.x, point.y)]

    @property
    def wide(self) -> bool:
        """Whether the titles name the animals."""
        return any(point.animal for point in self.points[:1])

    def unit(self, place: int) -> str:
        """Return the unit in a column's title or under it, in lower case."""
        return parse(self.titles[place]).unit or self.table.unit_row[place].casefold()

    def names(self, place: int) -> pd.Series:
        """Return a column of text as names, with NaN where it names nothing."""
        return marks.relabelled(self.cells[place], marks.label)

    def only(self, role: str) -> pd.Series:
        """Return a role's cells. It may have several columns, if they say the same."""
        first, *others = (self.cells[k] for k in self.roles[role])
        if all(first.astype(object).equals(cells.astype(object)) for cells in others):
            self.roles[role] = self.roles[role][:1]
        else:
            ranks = [
                (not self.table.is_nonmonotonic(k), self.cells[k].nunique())
                for k in self.roles[role]
            ]
            self.ask_which(role, self.roles[role][ranks.index(max(ranks))])
        return self.cells[self.roles[role][0]]

    def ask_which(self, role: str, likeliest: int) -> None:
        """Ask which column plays a role, and go on with the likeliest."""
        names = ", ".join(self.titles[k] for k in self.roles[role])
        flag = column_flags(**{role: roles.choice_of(self.titles, likeliest)})
        self.options.ask(role, f"the {role} could be any of {names}; choose one, as with {flag}")
        self.roles[role] = [likeliest]

    def ask_for_the_rest(self, clock: bool) -> None:
        """Show the first rows, and ask for all the roles that no column was found for."""
        word, found = "NUMBER" if self.table.is_headerless else "TITLE", self.roles.keys()
        lines = [
            _UNTITLED if self.table.is_headerless else "its titles leave some columns to be named:"
        ]
        if not self.points:
            axes = ("lon", "lat") if found & {"lon", "lat"} else ("x", "y")
            flags = column_flags(**{axis: word for axis in axes if axis not in found})
            others = "" if found & {*axes} else _OTHER_POSITIONS
            lines.append(f"- the positions with {flags}{others};")
        if not self.wide and "id" not in self.named and len(self.places("id")) != 1:
            lines.append(f"- the animals with --column id={word}, if a column tells them apart;")
        if clock:
            lines.append(
                f"- the clock with --column frame={word} or --column time={word}, or --column "
                "frame=none if each of an animal's rows is its next frame;"
            )
        question = "\n".join(lines).removesuffix(";")
        self.options.ask("columns", f"{question}.\nIt begins:\n{self.table.format_preview()}")

    def note(self) -> str:
        """Return the note of which column plays each role, and which play none."""
        found = {role: self.roles[role] for role in _SHOWN if role in self.roles}
        first = self.points[0]
        places = self.box or dict(zip(first.axes, (first.x, first.y), strict=True))
        for role, place in [*self.calendar.items(), *places.items(), *self.signs.items()]:
            found.setdefault(role, []).append(place)
        if self.marks:
            found["outlier"] = self.marks
        said = [
            f"{role} is {' with '.join(repr(self.titles[k]) for k in places)}"
            for role, places in found.items()
        ]
        if len(self.points) > 1:
            said.append(f"and so on for {listed(p.animal or p.part for p in self.points)}")
        note = f"Columns (--column): {', '.join(said)}."
        used = {*chain(*found.values()), *self.coordinates}
        used |= {point.score for point in self.points if point.score is not None}
        if rest := [title for k, title in enumerate(self.titles) if title and k not in used]:
            note += f" Not used: {listed(rest)}."
        return note
