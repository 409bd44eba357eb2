"""A plain (frames, animals, 2) array, in memory or as a .npy file. Nothing is ever unpickled."""

from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ....errors import FileError
from ....tabular.error_handling import convert_parser_errors
from ..fixes import Fixes, check_array, grid_table

PICKLED = (
    "it is a pickle, which could run code, and is never opened. Use the tracker's CSV or HDF5 "
    "export, such as idtracker.ai's trajectories.csv or trajectories.h5"
)


def read(path: Path) -> Fixes:
    """Read a .npy file."""
    with path.open("rb") as file, convert_parser_errors():
        return from_array(load_numbers(file, "the array of (frames, animals, 2) positions", 3))


def load_numbers(file: IO[bytes], name: str, axes: int) -> np.ndarray:
    """Read a whole .npy stream as floats, once its header has shown that this is safe."""
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise FileError(PICKLED)
    check_array(shape, dtype, name, axes)
    file.seek(0)
    numbers = npy.read_array(file, allow_pickle=False).astype(float)
    if file.read(1):
        raise FileError("it is damaged: it holds more than its header says; save it again")
    return numbers


def from_array(values: Any) -> Fixes:
    """Read an array, in which a masked value counts as missing."""
    try:
        positions: np.ndarray = np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError) as error:
        raise FileError(f"tracks must be a path, a DataFrame or an array: {error}") from None
    check_array(positions.shape, positions.dtype, "an array of (frames, animals, 2) positions", 3)
    return Fixes("a plain array", grid_table(positions))
