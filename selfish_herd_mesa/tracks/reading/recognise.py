"""Telling the formats apart, by what a file holds and not by its name."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import FileError
from ...shell import format_command
from ...tabular.error_handling import prefix_errors_with_path
from ...tabular.sheet_selection import filter_sheets_with_tables, require_single_sheet
from ...tabular.sources import MAX_FILE_BYTES, Sheet, convert_dataframe, read_sheets
from .fixes import Fixes
from .joining import each_is_a_trial, join
from .layouts import hdf5, idtrackerai, plain_array, run_folder, sleap, trex
from .options import Options
from .tables import dialects, roles, table

# A folder is read in whichever of these it has most of, or else in the first.
_ENDINGS = (".npz", ".csv", ".tsv", ".xlsx", ".parquet", ".txt", ".h5", ".npy")
_LOAD_IT = (
    "it is a MATLAB or a netCDF file. In Python, load its array with scipy.io.loadmat (or h5py, "
    "for MATLAB 7.3) or xarray.open_dataset, and pass it to read_tracks as (frames, animals, 2)"
)


def read_source(source: Any, options: Options) -> Fixes:
    """Read a DataFrame, an array, or a file or a folder in whichever format it has."""
    if isinstance(source, pd.DataFrame):
        return table.read(convert_dataframe(source), None, "0", options)
    if not isinstance(source, str | os.PathLike):
        return plain_array.from_array(source)
    path = Path(source)
    if path.stem == "trajectories" and run_folder.is_run(path.parent):
        run_folder.known_settings(path.parent)  # which refuses a torus
    if not path.is_dir():
        return _file(path, options)
    if run_folder.is_run(path):
        return run_folder.read(path)
    for name in idtrackerai.FILES:
        if (path / name).exists():
            with prefix_errors_with_path(Path(name)):
                return read_source(path / name, options)
    return _folder(path, options)


def _file(path: Path, options: Options) -> Fixes:
    if path.stat().st_size > MAX_FILE_BYTES or not path.is_file():
        raise FileError(f"it must be an ordinary file of up to {MAX_FILE_BYTES // 10**9} GB")
    with path.open("rb") as file:
        start = file.read(16)
    ending = path.suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return plain_array.read(path)
    if start[:1] == b"\x80" and start[1:2] in b"\x02\x03\x04\x05":
        raise FileError(plain_array.PICKLED)
    if start.startswith(b"PK") and ending == ".npz":
        return table.read(convert_dataframe(trex.read_npz(path)), path, path.stem, options)
    binary = ending in (".mat", ".nc", ".nc4") and b"\0" in start
    if binary or re.match(rb"MATLAB \d\.\d MAT|CDF[\x01\x02\x05]", start):
        raise FileError(_LOAD_IT)
    if start.startswith(b"\x89HDF"):
        return _hdf5(path, options)
    if ending in (".npy", ".npz", ".h5", ".hdf5"):
        raise FileError(f"it is damaged, or is not a {path.suffix} file; export it again")
    return _tables(path, options)


def _hdf5(path: Path, options: Options) -> Fixes:
    contents = hdf5.read(path)
    if "trajectories" in contents.arrays:
        return idtrackerai.read_hdf5(contents)
    if "tracks" in contents.arrays:
        return sleap.read_hdf5(contents, options)
    raise FileError(
        "it has neither idtracker.ai's trajectories nor SLEAP's tracks. From DeepLabCut, use the "
        "CSV export, since its HDF5 holds pickles; from SLEAP, use the analysis export; "
        "and from any other, load the array with h5py or xarray, and pass it to read_tracks"
    )


def _tables(path: Path, options: Options) -> Fixes:
    """Read text, Parquet, or some sheets of a workbook."""
    choose = partial(_choose_sheets, path, options)
    sheets = read_sheets(path, choose, options.take("sheet", []), options.take("encoding"))
    if len(sheets) > 1:
        readers = {s.name: partial(table.read, s, path, s.name, options) for s in sheets}
        return join(readers, "sheet", options)
    (sheet,) = sheets
    fixes = table.read(sheet, path, path.stem, options)
    if sheet.name:
        fixes.notes.insert(0, f"The sheet is {sheet.name!r} (--sheet).")
    if not sheet.encoding.startswith("utf"):
        fixes.notes.append(f"The text was read as {sheet.encoding} (--encoding).")
    return fixes


def _choose_sheets(path: Path, options: Options, tops: list[Sheet]) -> list[str]:
    """Return the names of the sheets that hold tracks, if it is clear how they belong together."""
    tops = filter_sheets_with_tables(tops, partial(roles.is_header, named=options.columns))
    names = [top.name for top in tops]
    if len(tops) == 1 or each_is_a_trial(options, "sheet"):
        return names
    writers = {dialects.recognise(table.open_table(top, options), path, {}).name for top in tops}
    if writers == {"EthoVision"}:
        return names
    every = " ".join(format_command("--sheet", name) for name in names)
    return require_single_sheet(
        tops,
        f". If each is an animal, give {every:.600}, and if each is a trial, give "
        "--column trial=sheet",
    )


def _folder(folder: Path, options: Options) -> Fixes:
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    kinds = ([path for path in entries if path.suffix.lower() == end] for end in _ENDINGS)
    if not (paths := max(kinds, key=len)):
        raise FileError("it is not a run's folder, and has no table or .npz file for each animal")
    matches = [match for path in paths if (match := trex.NAME.fullmatch(path.stem))]
    if matches and not each_is_a_trial(options, "file"):
        if len(videos := sorted({match["video"] for match in matches})) > 1:
            raise FileError(f"it mixes the videos {', '.join(videos):.200}; give each a folder")
        paths = [path for path in paths if trex.NAME.fullmatch(path.stem)]
    fixes = join({path.name: partial(_file, path, options) for path in paths}, "file", options)
    if left := [path.name for path in entries if path not in paths]:
        fixes.notes.append(f"Not read: {', '.join(left):.300}.")
    return fixes
