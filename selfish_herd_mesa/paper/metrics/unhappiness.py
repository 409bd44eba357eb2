"""The distribution of unhappiness, which ranges from 0 to 1."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ... import measures
from ...geometry.kernel.interface import compute_unit_vectors
from ...model import SelfishHerd
from ...parameters.arrays import FloatArray, IntArray
from ..recorded_run import RecordedRun
from .shape import compute_herd_radius

OCCUPANCY_BIN_START = 0.195
OCCUPANCY_BIN_END = 0.2
_DROP_BIN_COUNT = 100
_FRAME_STRIDE = 10


class HistogramDrop(NamedTuple):
    """The greatest decrease in a histogram over two bins."""

    location: float
    relative_size: float
    """The decrease as a fraction of the histogram's peak."""


def get_settled_unhappiness(run: RecordedRun) -> FloatArray:
    """Return the unhappiness of every animal in every settled frame, flattened."""
    return np.asarray(run.columns["unhappiness"][run.settled_frames].ravel())


def compute_settled_entropy(run: RecordedRun) -> float:
    """Return the entropy of the settled unhappiness, in bits."""
    return measures.entropy(get_settled_unhappiness(run))


def sample_null_unhappiness(run: RecordedRun) -> FloatArray:
    """Return the unhappiness of animals placed uniformly on discs of the herd's mean radius."""
    rng = np.random.default_rng(run.parameters["random_seed"])
    animal_count = len(run.positions[0])
    # A uniform disc's mean distance from its centre is 2/3 of its radius.
    disc_radii = 1.5 * compute_herd_radius(run)[run.settled_frames[::_FRAME_STRIDE]]
    samples = []
    for disc_radius in disc_radii:
        distances = disc_radius * np.sqrt(rng.random((animal_count, 1)))
        positions = distances * compute_unit_vectors(rng.uniform(0, math.tau, animal_count))
        headings = rng.uniform(0, math.tau, animal_count)
        samples.append(SelfishHerd.from_state(positions, headings, **run.parameters).unhappiness)
    return np.concatenate(samples)


def find_steepest_drop(unhappiness: FloatArray, filter_size: int = 3) -> HistogramDrop:
    """Return the steepest drop in a 100-bin histogram of ``unhappiness``.

    A median filter of ``filter_size`` bins first removes any spike of under half that width.
    """
    raw_counts, _ = np.histogram(unhappiness, _DROP_BIN_COUNT, (0, 1))
    counts = median_filter(raw_counts, filter_size)
    drops = counts[:-2] - counts[2:]
    location = (drops.argmax() + 1.5) / _DROP_BIN_COUNT  # the centre of the bin in between
    return HistogramDrop(location, drops.max() / max(counts.max(), 1))


def count_bin_occupancy(run: RecordedRun) -> IntArray:
    """Count, in each settled frame, the animals whose unhappiness is in the occupancy bin."""
    values = run.columns["unhappiness"][run.settled_frames]
    return np.asarray(((values >= OCCUPANCY_BIN_START) & (values < OCCUPANCY_BIN_END)).sum(axis=1))
