"""TRex's export: a file for each animal, named VIDEO_id3 or VIDEO_fish3, here as .npz."""

import re
import zipfile
from pathlib import Path

import pandas as pd

from ....errors import FileError
from ....tabular.error_handling import convert_parser_errors
from .plain_array import load_numbers

NAME = re.compile(
    r"(?P<video>.*)(?<!_posture)(?<!_recognition)(?<!_visual_field)_(?:id|fish)(?P<id>\d+)"
)
_FIELDS = ("frame", "time", "missing", "x#wcentroid", "y#wcentroid", "x", "y")


def animal_of(path: Path) -> str:
    """Return the animal that a file is named after."""
    match = NAME.fullmatch(path.stem)
    return match["id"] if match else path.stem


def read_npz(path: Path) -> pd.DataFrame:
    """Return one animal's arrays, as the table that TRex would have written."""
    fields = {}
    with convert_parser_errors(), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy").partition("(")[0].strip().casefold()
            if name in _FIELDS:
                with archive.open(member) as file:
                    fields[name] = load_numbers(file, name, 1)
    if not {"x", "x#wcentroid"} & fields.keys() or len(set(map(len, fields.values()))) > 1:
        raise FileError("TRex's frame, X#wcentroid and Y#wcentroid are not all there, or not whole")
    return pd.DataFrame(fields)
