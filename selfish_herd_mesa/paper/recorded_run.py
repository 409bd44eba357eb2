"""One stored run of the paper's experiments, loaded as arrays."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import rules
from ..errors import FileError
from ..model import SelfishHerd
from ..parameters.arrays import FloatArray, IntArray
from ..storage.runs import load_measures, load_trajectories
from . import other_probes

FRAME_INTERVAL = 10
"""The number of steps from one stored frame to the next."""
BURN_IN_FRACTION = 0.4
"""The fraction of a run that *settled* values exclude: the paper's 2000 steps of 5000."""
_TRAJECTORY_COLUMNS = ("x", "y", "heading", "speed", "unhappiness")


class RecordedRun:
    """A run of n animals in t frames. Its files are read on first use.

    Attributes:
        directory: The directory that holds the run's files.
        parameters: The keyword arguments of its model.
        cutoff_step: The last step that means include, so that a longer run is comparable with
            the others.
    """

    def __init__(self, directory: Path, parameters: dict[str, Any], cutoff_step: int) -> None:
        self.directory = directory
        self.parameters = parameters
        self.cutoff_step = cutoff_step

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The (t, n) arrays ``x``, ``y``, ``heading``, ``speed`` and ``unhappiness``."""
        table = self._load_table(load_trajectories)
        frame_count = table["step"].nunique()
        return {
            name: table[name].to_numpy(copy=True).reshape(frame_count, -1)
            for name in _TRAJECTORY_COLUMNS
        }

    @cached_property
    def measures(self) -> dict[str, FloatArray]:
        """Each of the DataCollector's measures, at every step from 0."""
        table = self._load_table(load_measures)
        return {str(name): values.to_numpy() for name, values in table.items()}

    def _load_table(self, loader: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        """Call ``loader`` on the directory, and add a remedy to any error about its files."""
        try:
            return loader(self.directory)
        except (FileError, FileNotFoundError) as error:
            remedy = f"Delete {self.directory}, and repeat the command to simulate that run again"
            raise FileError(f"{error}. {remedy}") from None

    @property
    def frame_steps(self) -> IntArray:
        """The (t,) step number of each frame."""
        return FRAME_INTERVAL * np.arange(len(self.columns["x"]))

    @property
    def settled_frames(self) -> IntArray:
        """The indices of the frames after the burn-in, up to ``cutoff_step``."""
        steps = self.frame_steps
        is_after_burn_in = steps > BURN_IN_FRACTION * self.cutoff_step
        return np.flatnonzero(is_after_burn_in & (steps <= self.cutoff_step))

    @property
    def positions(self) -> FloatArray:
        """The (t, n, 2) positions, in BL."""
        return np.stack([self.columns["x"], self.columns["y"]], axis=-1)

    @property
    def probe_rule(self) -> other_probes.Probing:
        """The rule that places probes as this run's animals do."""
        rule: other_probes.Probing = rules.load_rule(
            self.parameters.get("rule", other_probes.whole)
        )
        return rule

    def compute_mean(
        self, measure: str, start_fraction: float = BURN_IN_FRACTION, end_fraction: float = 1
    ) -> float:
        """Return the mean of ``measure`` between two fractions of ``cutoff_step``."""
        values = self.measures[measure][1 : self.cutoff_step + 1]
        start = int(start_fraction * len(values))
        end = int(np.ceil(end_fraction * len(values)))
        return float(values[start:end].mean())

    def evaluate_frames(self, metric: Callable[[FloatArray], float]) -> FloatArray:
        """Return the (t,) values of ``metric``, a function of one frame's (n, 2) positions."""
        return np.array([metric(positions) for positions in self.positions], float)

    def get_frame(self, frame_index: int) -> dict[str, np.ndarray]:
        """Return the (n,) ``columns`` of one frame."""
        return {name: values[frame_index] for name, values in self.columns.items()}

    def create_model(self, frame_index: int, **overrides: Any) -> SelfishHerd:
        """Return a model in the state of one frame, with ``overrides`` for its parameters."""
        headings = self.columns["heading"][frame_index]
        parameters = self.parameters | overrides
        return SelfishHerd.from_state(self.positions[frame_index], headings, **parameters)
