"""idtracker.ai's HDF5 file, and the attributes that go with any of its exports."""

from collections.abc import Mapping
from typing import Any

from ..fixes import Fixes, grid_table
from .hdf5 import Contents

NAME = "idtracker.ai"
FILES = (
    *("trajectories.h5", "trajectories.csv", "trajectories_tidy.csv", "trajectories.parquet"),
    *("trajectories_csv", "trajectories_csv_tidy", "trajectories"),
)
"""What leads to the trajectories, from a session's folder or any folder on the way."""


def rate_and_names(attributes: Mapping[str, Any]) -> tuple[float | None, list[str]]:
    """Return the frame rate and the animals' names, as far as they make sense."""
    fps, labels = attributes.get("frames_per_second"), attributes.get("identities_labels")
    names = [str(label) for label in labels] if isinstance(labels, list) else []
    sound = isinstance(fps, int | float) and 1e-9 < fps < 1e9
    return fps if sound else None, names if len(set(names)) == len(names) else []


def read_hdf5(contents: Contents) -> Fixes:
    """Read the HDF5 file."""
    positions, (fps, names) = contents.numbers("trajectories", 3), rate_and_names(contents.text)
    if len(names) != positions.shape[1]:
        names = [str(k + 1) for k in range(positions.shape[1])]
    return Fixes(NAME, grid_table(positions, names), "px", True, fps)
