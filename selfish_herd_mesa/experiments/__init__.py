"""Parameter sweeps, comparisons of rules, and the loaders of stored runs and start files."""

from ..errors import FileError
from ..storage.runs import load_hunters, load_measures, load_model, load_trajectories
from ..storage.start_file import read_start
from .sweep_directory import load_sweep
from .sweeps import sweep

__all__ = [
    "FileError",
    "load_hunters",
    "load_measures",
    "load_model",
    "load_sweep",
    "load_trajectories",
    "read_start",
    "sweep",
]
