"""What the readers need of an HDF5 file."""

import io
import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....errors import FileError
from ...data import MAX_POSITIONS
from ..fixes import check_array

PATIENCE = 20.0
"""The seconds that reading may take, and one more for each megabyte of the file."""


class Contents(NamedTuple):
    """The arrays of floats, and the names and attributes as plain Python values."""

    arrays: dict[str, np.ndarray]
    text: dict[str, Any]

    def numbers(self, name: str, axes: int) -> np.ndarray:
        """Return an array that must have this many axes."""
        array = self.arrays[name]
        check_array(array.shape, array.dtype, name, axes)
        return array

    def words(self, name: str) -> list[str]:
        """Return a list of names, which is empty if the file has none."""
        found = self.text.get(name)
        return [str(word) for word in found] if isinstance(found, list) else []


def read(path: Path) -> Contents:
    """Read a file in another process, which a damaged one can neither hang nor crash for good."""
    if find_spec("h5py") is None:
        raise FileError(
            "reading HDF5 needs h5py, which is installed with this package only on Python 3.14. "
            "Use Python 3.14, as `uv run` does in a clone, or export the tracks as CSV. "
            "Once h5py has a wheel for your Python, `pip install h5py` is enough"
        )
    script = Path(__file__).with_name("hdf5_process.py")
    seconds = PATIENCE + path.stat().st_size / 1e6
    words = list(map(str, [sys.executable, "-P", script, path, 2 * MAX_POSITIONS, 2 * seconds]))
    fault = "it cannot be read ({:.150}); if it is damaged or cut short, export it again"
    try:
        done = subprocess.run(words, capture_output=True, stdin=subprocess.DEVNULL, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise FileError(fault.format("the HDF5 library is stuck on it")) from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip() or "the HDF5 library crashed"
        raise FileError(fault.format(said.splitlines()[-1].rpartition("Error: ")[2]))
    stream = io.BytesIO(done.stdout)
    names, text = json.loads(stream.readline())
    return Contents({name: np.lib.format.read_array(stream) for name in names}, text)
