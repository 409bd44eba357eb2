"""How domain areas and distances to the herd's centre depend on a predator's distance.

The predator's distance is measured from the herd's centre. Its distance from each animal would be
confounded by geometry, since the animals nearest to it and farthest from it are at the edge.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics import compute_t_critical
from ..parameters.arrays import FloatArray
from .data import Trial
from .description import DomainArrays
from .motion import compute_predator_offsets
from .vectors import convert_to_complex

MIN_GROUP_COUNT = 3
"""The minimum for an interval. With fewer trials, the groups are time segments of each trial."""
_SEGMENTS_PER_TRIAL = 10
_BIN_COUNT = 8
_MAX_SAMPLED_POSITIONS = 500_000


class GeometricMeans(NamedTuple):
    """Geometric means over groups, with 95% intervals. They are NaN below MIN_GROUP_COUNT."""

    mean: FloatArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def from_table(cls, values: pd.DataFrame) -> GeometricMeans:
        """Summarize each column of a table that has a row for each group."""
        log_values = np.log(values.where(values > 0))
        counts = log_values.count().where(log_values.count() >= MIN_GROUP_COUNT).to_numpy()
        means = np.where(np.isnan(counts), np.nan, log_values.mean())
        half_widths = compute_t_critical(counts) * log_values.sem().to_numpy()
        return cls(*np.exp([means, means - half_widths, means + half_widths]))


class PredatorApproach:
    """The positions that were recorded together with a predator, in groups.

    A trial is included if at least ten of its frames have a predator and two or more animals.

    Args:
        domain_arrays: The domains of each trial.
        unit: The length of 1 BL. All results are in the file's units.
    """

    def __init__(self, domain_arrays: dict[Trial, DomainArrays], unit: float) -> None:
        trials = [
            trial for trial in domain_arrays if _count_predator_frames(trial) >= _SEGMENTS_PER_TRIAL
        ]
        self.is_grouped_by_trial = len(trials) >= MIN_GROUP_COUNT
        """Whether the groups are trials. Otherwise they are time segments."""
        stride = sum(trial.present.size for trial in trials) // _MAX_SAMPLED_POSITIONS + 1
        tables = []
        for trial_index, trial in enumerate(trials):
            table = _build_approach_table(trial, domain_arrays[trial].areas * unit**2, stride)
            table["group"] = trial_index * _SEGMENTS_PER_TRIAL
            if not self.is_grouped_by_trial:
                table["group"] += np.arange(len(table)) * _SEGMENTS_PER_TRIAL // max(len(table), 1)
            tables.append(table)
        self._table = pd.concat(tables or [pd.DataFrame({"group": []})], ignore_index=True)
        self.group_count = int(self._table["group"].nunique())

    def compute_curve(self, variable: str) -> tuple[FloatArray, GeometricMeans]:
        """Summarize a variable in quantile bins of the predator's distance.

        Args:
            variable: "area" or "centre_distance".

        Returns:
            The (bins,) median distances, and the (bins,) geometric means of the groups' medians.
        """
        table = self._table
        bins = pd.qcut(table["predator_distance"], _BIN_COUNT, labels=False, duplicates="drop")
        bins = bins.fillna(0)
        medians = table.groupby(["group", bins])[variable].median().unstack()
        distances = table.groupby(bins)["predator_distance"].median().to_numpy()
        return distances, GeometricMeans.from_table(medians)

    def compute_near_far_ratio(self, variable: str) -> GeometricMeans:
        """Compare each group's lowest and highest terciles of the predator's distance.

        Args:
            variable: "area" or "centre_distance".

        Returns:
            The (1,) geometric mean over the groups of the near median divided by the far median.
        """
        table = self._table
        ranks = table.groupby("group")["predator_distance"].rank(pct=True)
        near = table[ranks <= 1 / 3].groupby("group")[variable].median()
        far = table[ranks > 2 / 3].groupby("group")[variable].median()
        return GeometricMeans.from_table((near / far).to_frame())


def _count_predator_frames(trial: Trial) -> int:
    """Return the number of frames that have a predator and at least two animals."""
    has_predator = np.isfinite(trial.predators[..., 0]).any(axis=1)
    return int(np.sum(has_predator & (trial.present.sum(axis=1) > 1)))


def _build_approach_table(trial: Trial, areas: FloatArray, stride: int) -> pd.DataFrame:
    """Return a row for each position in every ``stride``-th frame, if that has a predator."""
    present = trial.present[::stride]
    positions = convert_to_complex(trial.positions[::stride])
    predator_positions = convert_to_complex(trial.predators[::stride])
    position_sums = np.where(present, positions, 0).sum(axis=1, keepdims=True)
    centres = position_sums / np.maximum(present.sum(axis=1, keepdims=True), 1)
    predator_offsets = compute_predator_offsets(centres, predator_positions)
    columns = {
        "area": areas[::stride],
        "centre_distance": np.abs(positions - centres),
        "predator_distance": np.abs(predator_offsets) * present,
    }
    return pd.DataFrame({name: values[present] for name, values in columns.items()}).dropna()
