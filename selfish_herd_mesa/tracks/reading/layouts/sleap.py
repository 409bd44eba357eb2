"""SLEAP's analysis file, as HDF5."""

import json
from collections.abc import Sequence

import numpy as np

from ....errors import FileError
from ..fixes import Fixes, body_centres, grid_table
from ..options import Options
from .hdf5 import Contents

_USUAL_AXES = ("track", "xy", "node", "frame")


def _arranged(contents: Contents, name: str, wanted: Sequence[str]) -> np.ndarray:
    """Return an array with its axes in this order, whichever order its ``dims`` declares."""
    axes = contents.text[f"{name}.dims"] or [axis for axis in _USUAL_AXES if axis in wanted]
    array = contents.numbers(name, len(wanted))
    try:
        names = json.loads(axes) if isinstance(axes, str) else axes
        return array.transpose([names.index(axis) for axis in wanted])
    except ValueError, AttributeError:
        raise FileError(f"the dims of {name}, {axes!r:.80}, are not {', '.join(wanted)}") from None


def read_hdf5(contents: Contents, options: Options) -> Fixes:
    """Read the HDF5 file."""
    points = _arranged(contents, "tracks", ("frame", "track", "node", "xy"))
    scores = None
    if "point_scores" in contents.arrays:
        scores = _arranged(contents, "point_scores", ("frame", "track", "node"))
    nodes = contents.words("node_names") or [str(k) for k in range(points.shape[2])]
    if points.shape[2:] != (len(nodes), 2) or (
        scores is not None and scores.shape != points.shape[:3]
    ):
        raise FileError(
            "its tracks do not match its node_names or point_scores; without a dims attribute, "
            "their axes must be (tracks, 2, nodes, frames)"
        )
    centres, notes = body_centres(points, scores, nodes, 0, options)
    table = grid_table(centres, contents.words("track_names") or None)
    return Fixes("SLEAP", table, "px", True, notes=notes)
