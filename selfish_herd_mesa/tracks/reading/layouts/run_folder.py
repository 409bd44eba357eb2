"""The folder of one of our own runs, read as if a tracker had followed the simulated animals."""

from pathlib import Path

from ....errors import FileError
from ....storage import runs
from ....storage.recorder import MEASURES_FILE_NAME
from ....tabular.error_handling import convert_parser_errors
from ..fixes import Fixes

_SETTINGS = ("vision_radius", "probe_range", "field_of_view", "n_directions")


def is_run(folder: Path) -> bool:
    """Return whether a folder holds a run."""
    return (folder / runs.SETTINGS_FILE_NAME).exists() and (folder / MEASURES_FILE_NAME).exists()


def known_settings(folder: Path) -> dict[str, float]:
    """Return what the run's animals could see. Its rule is not read."""
    with convert_parser_errors():
        parameters = runs.load_settings(folder)["parameters"]
        if parameters.get("torus"):
            raise FileError(
                "it is a run on a torus, and tracks are measured on a plane, where its paths would "
                "jump at the edges; repeat the run without --torus"
            )
        known = {name: parameters[name] for name in _SETTINGS} | {"unit": 1.0, "lag": 1}
        return known | {"n_directions": max(known["n_directions"], 2)}  # a step needs a choice


def read(folder: Path) -> Fixes:
    """Read the stored positions."""
    known = known_settings(folder)
    with convert_parser_errors():
        table = runs.load_trajectories(folder)[["step", "id", "x", "y"]]
    table = table.rename(columns={"step": "frame"}).astype({"id": "category"})
    table["id"] = table["id"].cat.rename_categories(str)
    note = "Only positions are used: headings come from the moves, as they do for real animals."
    return Fixes("a run's folder", table, "BL", notes=[note], known=known)
