"""Empty circles within the herd, and the probes on their edges."""

from typing import NamedTuple

import numpy as np

from ... import measures
from ...parameters.arrays import BoolArray, FloatArray
from ..recorded_run import RecordedRun

VOID_EDGE_WIDTH = 25
"""The width of a void's edge, which is an annulus just inside its circle."""
_FRAME_STRIDE = 10


class Void(NamedTuple):
    """The largest empty circle that the herd surrounds in one frame."""

    frame_index: int
    centre: FloatArray
    radius: float

    def is_on_edge(self, points: FloatArray) -> BoolArray:
        """Return whether each of (…, 2) points is inside the circle by under the edge's width."""
        depths = self.radius - np.linalg.norm(points - self.centre, axis=-1)
        return np.asarray((depths > 0) & (depths < VOID_EDGE_WIDTH))


def find_voids(run: RecordedRun) -> list[Void]:
    """Return the void of every tenth settled frame. Its radius is 0 if the frame has none."""
    frame_indices = run.settled_frames[::_FRAME_STRIDE].tolist()
    return [Void(index, *measures.largest_void(run.positions[index])) for index in frame_indices]


def count_void_edge_probes(run: RecordedRun, **overrides: float) -> tuple[float, float]:
    """Return the observed and the expected number of best probes on a void's edge, as means.

    The expectation is for each animal that has a best probe choosing uniformly among its allowed
    probes instead. ``overrides`` replace the run's parameters, and leave its positions unchanged.
    """
    counts = []
    for void in find_voids(run):
        model = run.create_model(void.frame_index, **overrides)
        distances = np.linalg.norm(model.positions - void.centre, axis=-1)
        rows = np.flatnonzero(distances < void.radius + model.probe_range)
        probe_positions, probe_errors = run.probe_rule.evaluate_probes(model.herd, rows, model.rng)
        current_errors = np.abs(model.areas[rows] - model.target_area)
        observed_count = 0.0
        expected_count = 0.0
        for on_edge, errors, current_error in zip(
            void.is_on_edge(probe_positions), probe_errors, current_errors, strict=True
        ):
            if errors.min() < current_error:
                observed_count += on_edge.flat[errors.argmin()]
                expected_count += on_edge[np.isfinite(errors)].mean()
        counts.append((observed_count, expected_count))
    observed_mean, expected_mean = np.mean(counts, axis=0)
    return float(observed_mean), float(expected_mean)
