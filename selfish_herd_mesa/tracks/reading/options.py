"""What a user may say about a file. Each option acts, or is refused."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...errors import FileError
from ...parameters import Parameter, ParameterError, validate_parameter_names
from ...shell import format_command

ROLES = (
    *("id", "trial", "frame", "time", "date", "x", "y", "lon", "lat"),
    *("left", "top", "width", "height", "right", "bottom", "outlier"),
)
"""What a column of a table can be."""
NO_COLUMN = "none"
"""Given as a role's title, it says that no column plays that role."""
PARTS = ("file", "sheet")
"""Given as the trial's title, either makes a trial of each file or sheet."""

_POSITIVE: dict[str, Any] = {"high": 1e12, "low_exclusive": True}
READING = (
    Parameter("fps", None, "number", "Frames a second; None is the file's", **_POSITIVE),
    Parameter(
        "y_axis", None, "choice", "Where y points; None is down in video", choices=("up", "down")
    ),
    Parameter(
        "date_order",
        None,
        "choice",
        "How to read 01/02/24",
        choices=("day_first", "month_first", "year_first"),
    ),
    Parameter(
        "time_unit",
        None,
        "choice",
        "The unit of times that are plain numbers; None is the file's, or seconds",
        choices=("ns", "us", "ms", "s", "min", "h", "days"),
    ),
    Parameter(
        "min_confidence",
        None,
        "number",
        "Drop points that score less; None is 0.6 for DeepLabCut, and otherwise 0",
    ),
    Parameter(
        "max_speed",
        None,
        "number",
        "Drop positions reached faster, in the file's units a second (a frame, if it has no rate)",
        **_POSITIVE,
    ),
    Parameter(
        "max_gap",
        None,
        "number",
        "Longest gap to bridge between unequal clocks; None is 1.5 usual intervals",
        "seconds",
        **_POSITIVE,
    ),
)
WORDS = ("columns", "body_part", "encoding", "predator", "sheet", "length_unit")


class Options:
    """Checked options, which remember whether a reader has used them, and what they leave open."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        rows = {row.name: row for row in READING}
        validate_parameter_names(given, [*rows, *WORDS])
        values = {name: value for name, value in given.items() if value is not None}
        values |= {name: rows[name].validate_value(values[name]) for name in values if name in rows}
        self.columns = values["columns"] = _titles(values.get("columns", {}))
        """The titles that the user has given to each role."""
        for name in ("predator", "sheet"):
            values[name] = _as_list(values.get(name, []))
        unit = values.get("length_unit", "m")
        if not (isinstance(unit, str) and unit.isalpha() and len(unit) <= 12):
            raise ParameterError(f"length_unit must be one word, such as cm; got {unit!r:.80}")
        self._values = {name: v for name, v in values.items() if v not in (None, [], {})}
        self._unused = set(self._values)
        self._questions: dict[str, str] = {}

    def peek(self, name: str) -> Any:
        """Return an option, or None, without counting it as used."""
        return self._values.get(name)

    def take(self, name: str, default: Any = None) -> Any:
        """Return an option that is about to act, or its default."""
        self._unused.discard(name)
        return self._values.get(name, default)

    def ask(self, topic: str, question: str) -> None:
        """Keep a question. The reader goes on with its likeliest answer, to find any others."""
        self._questions.setdefault(topic, question)

    def refuse_if_asked(self) -> None:
        """Put all the questions in one refusal. One that shows the first rows comes last."""
        questions = sorted(self._questions.values(), key=lambda question: "\n" in question)
        if questions:
            raise FileError(".\nAlso, ".join(questions)) from None

    def refuse_unused(self, layout: str) -> None:
        """Refuse an option that nothing has taken."""
        if self._unused:
            name = min(self._unused)
            raise ParameterError(f"{name} would do nothing to these data ({layout}); leave it out")


def _titles(columns: Any) -> dict[str, list[str]]:
    if not isinstance(columns, Mapping):
        raise ParameterError(f"columns must be like {{'id': 'track'}}; got {columns!r:.80}")
    validate_parameter_names(columns, ROLES, "role")
    titles = {role: _as_list(NO_COLUMN if v is None else v) for role, v in columns.items()}
    for role, names in titles.items():
        if not names or (len(names) > 1 and role != "trial"):
            raise ParameterError(f"give the {role} one column; got {names!r:.80}")
    return titles


def _as_list(given: Any) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(dict.fromkeys(map(str, given if several else [given])))


def column_flags(**titles: str) -> str:
    """Return the flags that give columns their roles, ready to be pasted into a shell."""
    return " ".join(format_command("--column", f"{role}={title}") for role, title in titles.items())


def listed(names: Iterable[Any], most: int = 20) -> str:
    """Return the first of some names, each once, for a message."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if distinct[most:] else ""
    return ", ".join(f"{name!r:.60}" for name in distinct[:most]) + more
