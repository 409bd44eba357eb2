"""What a known program's table leaves unsaid. A dialect only supplies defaults."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import FileError
from ....tabular.number_parsing import extract_numbers
from ....tabular.table import Table
from ..layouts import idtrackerai, trex
from .titles import AXES, PointColumns, parse

_DEEPLABCUT_CUTOFF = 0.6  # its own default, pcutoff
_MOT = ("frame", "id", "bb_left", "bb_top", "bb_width", "bb_height", "conf")
_MOT_PLACES = {"frame": "1", "id": "2", "left": "3", "top": "4", "width": "5", "height": "6"}
# From the confidence on: -1 in an unused column, or an annotation's flag, class and visibility.
_MOT_ENDING = re.compile(r"(\S+ ){2,3}-1(\.0*)?( .*)?|[01] \d+ (0|1|0\.\d+|1\.0+)")
_MOT_IN_DOUBT = (
    "The columns have no titles, and are taken for MOT's frame, id, left, top, width, height and "
    "confidence. Name them by their numbers (--column) to confirm or to correct that."
)


@dataclass(frozen=True)
class Dialect:
    """The habits of the program that wrote a table."""

    name: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The title for each role that the usual titles would leave in doubt."""
    titles: Sequence[str] = ()
    """For a table that has none."""
    points: Sequence[PointColumns] = ()
    length_unit: str = "units"
    y_down: bool = False
    fps: float | None = None
    min_confidence: float = 0
    animal: str = ""
    """The one that the whole table is about."""
    trial: str = ""
    names: Sequence[str] = ()
    """What to call the animals that the table only numbers."""
    warnings: Sequence[str] = ()


_BOXES = Dialect("MOT boxes", length_unit="px", y_down=True)


def recognise(table: Table, path: Path | None, named: Mapping[str, Sequence[str]]) -> Dialect:
    """Return a table's dialect, which may be that of no program in particular."""
    if all(map(str.isdecimal, table.headers)) and (dialect := _untitled_mot(table, named)):
        return dialect
    for rule in (_deeplabcut, _sleap, _ethovision, _idtrackerai, _by_titles):
        if dialect := rule(table, path):
            return dialect
    comments = " ".join(" ".join(cells) for cells in table.preamble)
    rate = re.search(r"(?i)#\s*(?:frame ?rate|fps)\s*[:=]?\s*(\d+(?:\.\d+)?)", comments)
    name = "PeTrack" if "petrack" in comments.casefold() else ""
    return Dialect(name, fps=(float(rate[1]) or None) if rate else None)


def _rows_above(table: Table) -> dict[str, list[str]]:
    return {cells[0].casefold(): cells for cells in table.preamble if len(cells) > 1}


def _deeplabcut(table: Table, path: Path | None) -> Dialect | None:
    above, coords = _rows_above(table), [title.casefold() for title in table.headers]
    if not above.keys() & {"scorer", "bodyparts"}:
        return None
    owners, parts = above.get("individuals", [""] * len(coords)), above.get("bodyparts", [])
    labels = list(zip(owners, parts, coords, strict=False))  # "single" holds landmarks
    places = {label: k for k, label in enumerate(labels) if k and label[2] and label[0] != "single"}
    bodies = dict.fromkeys(label[:2] for label in places)
    wanted = {(*body, coord) for body in bodies for coord in ("x", "y", "likelihood")}
    if not places or wanted - set(places) or not len(owners) == len(parts) == len(coords):
        raise FileError(
            "DeepLabCut's header must give x, y and likelihood for each body part of each animal"
        )
    points = [
        PointColumns(
            places[*body, "x"], places[*body, "y"], False, *body, places[*body, "likelihood"]
        )
        for body in bodies
    ]
    return Dialect(
        "DeepLabCut",
        titles=["frame", *(" ".join(label).strip() for label in labels[1:])],
        points=points,
        length_unit="px",
        y_down=True,
        min_confidence=_DEEPLABCUT_CUTOFF,
    )


def _sleap(table: Table, path: Path | None) -> Dialect | None:
    place = {title: k for k, title in enumerate(table.headers)}
    nodes = [title[:-2] for title in place if title.endswith(".x") and f"{title[:-2]}.y" in place]
    if not nodes or not {"track", "frame_idx"} <= place.keys():
        return None
    points = [
        PointColumns(
            place[f"{node}.x"], place[f"{node}.y"], part=node, score=place.get(f"{node}.score")
        )
        for node in nodes
    ]
    tracked = any(cells[place["track"]] for _, cells in table.iterate_rows())
    columns = {"id": "track" if tracked else "none"}
    return Dialect("SLEAP", columns, points=points, length_unit="px", y_down=True)


def _ethovision(table: Table, path: Path | None) -> Dialect | None:
    if not {"Recording time", "Trial time"} <= set(table.headers):
        return None
    about = {key: " ".join(cells[1].split()) for key, cells in _rows_above(table).items()}
    trial = ", ".join(filter(None, (about.get("trial name"), about.get("arena name"))))
    animal = about.get("subject name", "")
    return Dialect("EthoVision", {"time": "Trial time"}, animal=animal, trial=trial)


def _untitled_mot(table: Table, named: Mapping[str, Sequence[str]]) -> Dialect | None:
    """Recognise MOT's boxes by their numbers, unless the user's numbers say otherwise."""
    for role, names in named.items():
        for number in filter(str.isdecimal, names):
            placed = role in (*_MOT_PLACES, *AXES) or number in _MOT_PLACES.values()
            if not table.is_headerless or (placed and _MOT_PLACES.get(role) != number):
                return None
    rows = [extract_numbers(cells[: len(_MOT)]) for cells in table.sample_rows]
    rows = [numbers for numbers in rows if len(numbers) == len(_MOT)]
    if len(rows) <= len(table.sample_rows) / 2 or len(table.headers) > 12:
        return None
    frame, animal, left, top, width, height, conf = np.transpose(rows)
    sizes = np.minimum(width, height)
    if (np.r_[frame, animal].clip(-1e15, 1e15) % 1).any() or sizes.min() < 0 or not sizes.any():
        return None
    if all(
        (far > near).all() and np.std(far - near) < np.std(far)
        for near, far in ((left, width), (top, height))
    ):
        return None  # the two corners of a box
    ends = [" ".join(cells[len(_MOT) - 1 :]) for cells in table.sample_rows]
    clear = np.mean([bool(_MOT_ENDING.fullmatch(end.strip())) for end in ends]) > 0.9
    scored = 0 < np.abs(conf).max() <= 1
    if not (clear or scored) or (np.median(sizes) < 2 and not ends[0].endswith("-1 -1 -1")):
        return None
    rest = [f"column {title}" for title in table.headers[len(_MOT) :]]
    titles = [*_MOT, *(["class", "visibility"] if len(rest) == 2 else rest)]
    settled = clear or named.keys() & {"left", *AXES}
    return replace(_BOXES, titles=titles, warnings=[] if settled else [_MOT_IN_DOUBT])


def _idtrackerai(table: Table, path: Path | None) -> Dialect | None:
    names = {title.casefold() for title in table.headers}
    tidy = {"individual", "x", "y", "probability"} <= names
    if not tidy and not {"x1", "y1"} <= names:
        return None
    beside = "attributes_tidy.json" if tidy else "attributes.json"
    attributes = _attributes(path.with_name(beside)) if path else {}
    if not attributes and (tidy or "seconds" not in names):
        return None
    fps, labels = idtrackerai.rate_and_names(attributes)
    return Dialect(idtrackerai.NAME, length_unit="px", y_down=True, fps=fps, names=labels)


def _attributes(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except ValueError, TypeError:
        raise FileError("the attributes beside it are damaged; mend or remove that file") from None


def _by_titles(table: Table, path: Path | None) -> Dialect | None:
    titles = {parse(title).name: title for title in table.headers}
    if {"xwcentroid", "ywcentroid"} <= titles.keys() or (path and path.match("*.npz")):
        fields = {"x": "xwcentroid", "y": "ywcentroid", "frame": "frame", "time": "time"}
        columns = {role: titles[name] for role, name in fields.items() if name in titles}
        return Dialect("TRex", columns, y_down=True, animal=trex.animal_of(path) if path else "")
    if {"locationlong", "locationlat", "timestamp", "individuallocalidentifier"} <= titles.keys():
        columns = {"id": titles["individuallocalidentifier"], "time": titles["timestamp"]}
        return Dialect("Movebank", columns)
    if {"xbody", "ybody", "imagenumber"} <= titles.keys():
        columns = {"x": titles["xbody"], "y": titles["ybody"]}
        return Dialect("FastTrack", columns, length_unit="px", y_down=True)
    if {"trackid", "positionx", "positiont"} <= titles.keys():
        time = titles["positiont"] if any(table.unit_row) else "none"
        return Dialect("TrackMate", {"id": titles["trackid"], "time": time}, y_down=True)
    return _BOXES if {"bbleft", "bbtop"} <= titles.keys() else None
