"""What a column's title says: its role, its unit, and whose coordinate it is."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ....tabular.units import (
    TIME_SYMBOLS,
    Dimension,
    HeaderParts,
    normalize_header,
    parse_unit,
    split_header,
    split_words,
)

_ANIMAL = (
    "animal|individual|indiv|ind|track|tracker|trajectory|agent|subject|particle|object|tag|collar"
    "|device|person|ped|pedestrian|fish|bird|sheep|goat|cow|mouse|ant|fly"
)
_NAMED = "(id|no|nr|number|name|fixed|label|(local)?identifier)?"
_BOX = "(bb|bbox|box|boundingbox)"
_SCORE = "score|likelihood|conf|confidence|prob|probability"
_ROLES = {
    "id": rf"({_ANIMAL})s?{_NAMED}|(unique)?id|identity|name|trackobjectslabel\d*",
    "frame": r"(frame|step|timestep|tick)s?(id|idx|index|no|nr|num|number)?|fr|imagenumber",
    "time": r"t|(gps|utc|gmt|local|fix|acquisition|elapsed)?(date)?time(stamp)?(utc|gmt)?"
    r"|seconds?|secs?",
    "date": r"(gps|utc|gmt|local|fix)?date",
    "trial": rf"trial{_NAMED}",
    "part": r"keypoints?|bodyparts?|node|landmark",
    "left": rf"{_BOX}?(left|xmin|minx|xtl|tlx|xleft)|{_BOX}x1?",
    "top": rf"{_BOX}?(top|ymin|miny|ytl|tly|ytop)|{_BOX}y1?",
    "right": rf"{_BOX}?(right|xmax|maxx|xbr|brx|xright)|{_BOX}x2",
    "bottom": rf"{_BOX}?(bottom|ymax|maxy|ybr|bry|ybottom)|{_BOX}y2",
    "width": rf"{_BOX}?(width|w)",
    "height": rf"{_BOX}?(height|h)",
    "z": r"(pos|position)?z",
    "score": _SCORE,
}
AXES = ("x", "y", "lon", "lat")
_AXIS_OF = {
    **dict.fromkeys(("x", "easting"), "x"),
    **dict.fromkeys(("y", "northing"), "y"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "lon"),
    **dict.fromkeys(("lat", "latitude"), "lat"),
}
_PLACE = "pos|position|centroid|cent(?:er|re)|coords?|coordinate|location|loc|utm|gps"
_PART = (
    "head|nose|snout|neck|body|thorax|abdomen|trunk|back|spine|shoulder|hip|rump|tail|tailbase"
    "|base|tip|end|ears?|eyes?|wing|beak|front|rear|mid|middle|left|right"
)
_VERSION = "raw|smooth(ed)?|filt(ered)?|corr(ected)?|interp(olated)?|pred(icted)?|true|orig(inal)?"
_NO_PLACE = (
    "vel|velocity|speed|acc|accel|acceleration|delta|diff|dir|direction|heading|orientation|force"
    "|gyro|mag|err|error|sd|std|var|mean|avg|average|median|size|scale|offset|disp|displacement"
)
_GLUED = re.compile(rf"({_PLACE}|{_PART}|c)?({'|'.join(_AXIS_OF)})({_PLACE}|{_PART}|c)?")
_COORDINATE_SYMBOLS = frozenset(("km", "m", "cm", "mm", "μm", "px", "ft", "BL", "degrees"))
"""The units that a coordinate's header may end with. Any other word names an animal."""


class Title(NamedTuple):
    """A title taken apart. 'Fish 2 head X (cm)' has the axis x, the unit cm and the part head."""

    name: str
    """Its letters and digits in lower case, without the unit."""
    unit: str
    axis: str
    """One of x, y, lon and lat, or "score" for a tracker's confidence, or nothing."""
    others: tuple[str, ...]
    """Its words but any axis, in lower case. Both titles of a pair have the same."""
    animal: str
    """The words that mean nothing else, as they were written."""
    part: str


@lru_cache(4096)
def parse(title: str) -> Title:
    """Take a title apart."""
    text, unit = _split_unit(title)
    words = _words(text)
    lower = [word.casefold() for word in words]
    if lower in (["utm", "e"], ["utm", "n"]):
        lower[1] = {"e": "x", "n": "y"}[lower[1]]
    axes = [k for k, word in enumerate(lower) if _is_axis_or_score(word)]
    name = "".join(lower)
    rest = [k for k in range(len(lower)) if k not in axes]
    others = tuple(lower[k] for k in rest)
    derived = len(others) > 1 and bool({"v", "min", "max"} & {*others})  # alone, each is a name
    derived |= "trackobjects" in name  # CellProfiler's, whose TrajectoryX is a move
    if len(axes) != 1 or derived or any(re.fullmatch(_NO_PLACE, word) for word in others):
        return Title(name, unit, "", tuple(lower), "", "")
    if _GLUED.fullmatch(text.casefold()) and others == ("c",):  # cx and xc are a centre
        rest = []
    part = " ".join(word for word in others if re.fullmatch(_PART, word))
    own = [words[k] for k in rest if not re.fullmatch(f"{_PLACE}|{_PART}|{_VERSION}", lower[k])]
    written = re.search(r"[\W_]*".join(map(re.escape, own)), text)
    animal = written[0] if written else "".join(own)
    return Title(name, unit, _AXIS_OF.get(lower[axes[0]], "score"), others, animal, part)


def _is_axis_or_score(word: str) -> bool:
    return word in _AXIS_OF or bool(re.fullmatch(_SCORE, word))


def _split_unit(title: str) -> HeaderParts:
    """Split off the unit. "Ada" in "x (Ada)", "min" in "x_min" and "h" in "bb_h" are not units."""
    delimiters = "([/"
    name, unit_text = split_header(title, delimiters=delimiters, suffix_symbols=())
    unit = parse_unit(unit_text)
    is_coordinate_unit = unit and unit.is_base_unit and unit.symbol in _COORDINATE_SYMBOLS
    if name.strip().casefold() in _AXIS_OF and not is_coordinate_unit:
        delimiters = ""
        name = normalize_header(title)
    words = [word.casefold() for word in _words(name)]
    is_spatial = any(map(_is_axis_or_score, words)) or words[:1] in (["bb"], ["bbox"], ["box"])
    symbols = _COORDINATE_SYMBOLS if is_spatial else _COORDINATE_SYMBOLS | TIME_SYMBOLS
    return split_header(title, delimiters=delimiters, suffix_symbols=symbols)


def _words(text: str) -> list[str]:
    """Split a title into its numbers and words: fish2Head, XPos and posx alike."""
    words = split_words(text)
    if any(word.casefold() in _AXIS_OF for word in words):  # so that Cy_x is an animal's x
        return words
    return [piece for word in words for piece in _unglued(word)]


def _unglued(word: str) -> list[str]:
    glued = _GLUED.fullmatch(word.casefold())
    return [piece for piece in glued.groups() if piece] if glued else [word]


def length_unit(unit: str) -> str:
    """Return the usual spelling of a unit of length, or "units" if it is none."""
    known = parse_unit(unit)
    if known and known.is_base_unit and known.dimension in (Dimension.LENGTH, Dimension.ANGLE):
        is_custom_label = unit.isalpha() and unit.casefold() != known.symbol  # such as "micron"
        if known.symbol in ("m", "px", "BL", "degrees") or not is_custom_label:
            unit = known.symbol
    return unit if re.fullmatch(r"[^\W\d_]{1,12}", unit) else "units"


def with_role(titles: Sequence[str], role: str) -> list[int]:
    """Return the places of the titles that are usual for a role."""
    return [k for k, title in enumerate(titles) if re.fullmatch(_ROLES[role], parse(title).name)]


class PointColumns(NamedTuple):
    """A pair of columns that holds the positions of one body part, or of one animal, or of all."""

    x: int
    y: int
    degrees: bool = False
    animal: str = ""
    part: str = ""
    score: int | None = None

    @property
    def is_plain(self) -> bool:
        """Whether its titles name neither an animal nor a part."""
        return not self.animal and not self.part

    @property
    def axes(self) -> tuple[str, str]:
        """The roles of its two columns."""
        return ("lon", "lat") if self.degrees else ("x", "y")


def find_points(titles: Sequence[str]) -> list[PointColumns]:
    """Return each pair of titles that differ only in their axis."""
    parsed = [parse(title) for title in titles]
    places: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for k, title in enumerate(parsed):
        places.setdefault((title.axis, title.others), []).append(k)
    points = []
    for (axis, others), xs in places.items():
        if partner := {"x": "y", "lon": "lat"}.get(axis):
            score = places.get(("score", others), [None])[0]
            for x, y in zip(xs, places.get((partner, others), []), strict=False):
                points.append(
                    PointColumns(x, y, axis == "lon", parsed[x].animal, parsed[x].part, score)
                )
    if not points:  # such as x beside pos_y
        lone = {title.axis: k for k, title in enumerate(parsed) if not (title.animal or title.part)}
        pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if set(pair) <= lone.keys()]
        points = [PointColumns(lone[x], lone[y], x == "lon") for x, y in pairs]
    return points
