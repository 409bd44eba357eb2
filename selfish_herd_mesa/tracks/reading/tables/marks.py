"""The cells that say whose row it is, and whether it counts."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ....errors import FileError
from ....parameters.arrays import BoolArray
from ....storage.csv_output import unescape_formulas
from ....tabular.number_parsing import MISSING_MEASUREMENTS
from .titles import parse

_NOBODY = re.compile(
    r"(grand )?total|sum|mean|average|median|na|n/a|unknown|unassigned|unidentified|untracked",
    re.IGNORECASE,
)
_BAD = (
    r"(is)?(\w*outliers?|ignored?|excluded?|missing|lost|invalid|bad|flagged|rejected)(fix|flag)?"
)
_GOOD = r"(is)?(visible|valid|included?|keep)(fix)?"
_SIGNS = {
    "lon": r"ew(indicator)?|lon(g|gitude)?(ew|dir|direction|hemisphere|ref)",
    "lat": r"ns(indicator)?|lat(itude)?(ns|dir|direction|hemisphere|ref)",
}
_OVERRULING = "manuallymarkedvalid"
_YES = {"true", "t", "yes", "y", "1", "x", "wahr", "vrai"}
_NO = {"false", "f", "no", "n", "0", "falsch", "faux"}


def relabelled(cells: pd.Series, rename: Callable[[str], str | None]) -> pd.Series:
    """Return categories under new names, which may merge them. None makes one missing."""
    names = pd.Series([rename(name) for name in cells.cat.categories], dtype=object)
    merged, distinct = pd.factorize(names)
    codes = np.append(merged, -1)[cells.cat.codes]
    return pd.Series(pd.Categorical.from_codes(codes, distinct), cells.index)


def label(cell: str) -> str | None:
    """Return the name in a cell, or None if it names nobody, as a row of totals does not."""
    name = unicodedata.normalize("NFC", unescape_formulas(cell.strip("\0")))
    if name in MISSING_MEASUREMENTS or _NOBODY.fullmatch(name.rstrip(":")):
        return None
    if re.fullmatch(r"-?\d[.,]\d{4,}[eE][-+]\d\d", name):  # numpy saves 12 as 1.200000e+01
        name = f"{float(name.replace(',', '.')):.17g}"
    return re.sub(r"^(-?\d+)[.,]0+(e\+00)?$", r"\1", name)


def find_marks(titles: Sequence[str]) -> list[int]:
    """Return the columns whose titles say that they mark rows as good or bad."""
    usual = f"{_BAD}|{_GOOD}|{_OVERRULING}"
    return [k for k, title in enumerate(titles) if re.fullmatch(usual, parse(title).name)]


def find_signs(titles: Sequence[str]) -> dict[str, int]:
    """Return the columns, such as N/S, in which a logger gives the hemisphere of each axis."""
    names = [re.sub(r"[\W_]", "", title.casefold()) for title in titles]
    return {
        axis: k
        for axis, usual in _SIGNS.items()
        for k, name in enumerate(names)
        if re.fullmatch(usual, name)
    }


def is_yes_or_no(cells: pd.Series) -> bool:
    """Return whether a column holds nothing else."""
    said = {(label(name) or "no").casefold() for name in cells.cat.categories}
    return said <= _YES | _NO


def marked_rows(columns: Mapping[str, pd.Series], count: int) -> BoolArray:
    """Flag the rows that columns of marks, by their titles, rule out. Yes means bad by default."""
    bad, hidden, overruled = np.zeros((3, count), bool)
    for title, cells in columns.items():
        if not is_yes_or_no(cells):
            raise FileError(f"its column {title!r} marks outliers, so it must hold yes or no")
        words = relabelled(cells, lambda cell: (label(cell) or "").casefold())
        if parse(title).name == _OVERRULING:
            overruled |= words.isin(_YES).to_numpy()
        elif re.fullmatch(_GOOD, parse(title).name):
            hidden |= words.isin(_NO).to_numpy()
        else:
            bad |= words.isin(_YES).to_numpy()
    return np.asarray(hidden | (bad & ~overruled))
