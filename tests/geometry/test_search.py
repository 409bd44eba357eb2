"""On random herds, most of them degenerate, the search agrees with measuring every probe.

The environment variable SEARCH_HERDS sets the number of herds, which is 100 by default.
"""

import math
import os

import numpy as np
import pytest
from oracles import make_lattice, make_ring
from scipy.spatial import KDTree

from selfish_herd_mesa.geometry.cells import build_reference_cell
from selfish_herd_mesa.geometry.domains import DomainBuilder
from selfish_herd_mesa.geometry.kernel.columns import NO_RANGE, OBJECTIVE_FIELD_OF_VIEW
from selfish_herd_mesa.geometry.kernel.interface import (
    ProbeRays,
    compute_areas_at,
    compute_unit_vectors,
    scan_herd,
)
from selfish_herd_mesa.geometry.kernel.rays import NO_PROBE_SCORE
from selfish_herd_mesa.geometry.tolerances import CONTACT_DISTANCE, compute_area_tolerance
from selfish_herd_mesa.herd.probes import score_probes
from selfish_herd_mesa.measures import compute_target_errors

FIELDS_OF_VIEW = [360, 359.999, 270, 250, 180.001, 180, 180, 180, 179.999, 90, 60, 20, 0.01]
ORIGIN = (0.0, 0.0)


def generate_positions(rng):
    count = rng.choice([2, 5, 12, 40, 150, 300])
    spacing = rng.choice([2, 2, 3, 4, 7.3, 20, 60])
    points_per_side = max(2, math.isqrt(count))
    line = np.outer(np.arange(count) * spacing, [1, 0])
    layouts = [
        rng.uniform(0, spacing * points_per_side, (count, 2)),
        make_lattice(points_per_side, spacing),
        make_lattice(points_per_side, spacing, hexagonal=True),
        spacing * rng.integers(points_per_side, size=(count, 2)),  # holes and coincident animals
        spacing * rng.integers(3 * points_per_side, size=(count, 2)),
        np.outer(rng.permutation(3 * count)[:count] * spacing, [0.6, 0.8]),
        line,
        np.vstack([line, np.add(line, (0, 4 * spacing))]),
        make_ring(count, 5 * spacing),
        np.vstack([make_ring(count, spacing), ORIGIN]),
        np.vstack([make_ring(count, 3 * spacing), make_ring(count, 6 * spacing)]),
        np.vstack([rng.normal(0, spacing, (count, 2)), rng.normal(0, 30 * spacing, (8, 2))]),
        np.repeat(rng.uniform(0, spacing * points_per_side, (count // 3 + 1, 2)), 3, axis=0),
    ]
    angle = rng.choice([0, 0, 0, math.pi / 4, rng.uniform(0, 7)])
    rotation = compute_unit_vectors(angle + np.array([0, math.pi / 2]))
    points = layouts[rng.integers(len(layouts))] @ rotation
    noise_scale = rng.choice([0, 0, 0, 1e-15, 1e-14, 1e-13, 1e-11, 1e-8, 1e-4])
    translation = rng.choice([0, 0, 1e3, 5e6]) * np.array([1, -1.3])
    return points + rng.normal(0, noise_scale, points.shape) + translation


def generate_objectives(rng, count, radius):
    disc_fractions = rng.choice([0, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 1, 1.2], count)
    small_targets = rng.choice([0, 2, math.sqrt(12), 4, 30, 200], count)
    targets = disc_fractions * math.pi * radius**2 if rng.random() < 0.6 else small_targets
    max_targets = targets * rng.choice([1, 1.05, 2], count) + rng.choice([0, 3])
    max_targets[rng.random(count) < 0.75] = NO_RANGE
    return np.column_stack([rng.choice(FIELDS_OF_VIEW, count), targets, max_targets])


def assert_same_best_options(actual, expected, tolerance, rounding_error):
    assert (actual >= expected - rounding_error).all()
    is_best = actual <= actual.min() + tolerance
    excess = expected - expected.min()
    assert is_best[excess <= tolerance - rounding_error].all()
    assert not is_best[excess > tolerance + rounding_error].any()


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEARCH_HERDS", 100))))
def test_the_search_finds_the_best_of_all_probes(seed):
    rng = np.random.default_rng(seed)
    positions = generate_positions(rng)
    radius = float(rng.choice([1, 3, 10, 30, 100, 100, 1000]))
    count = len(positions)
    n_directions = rng.choice([4, 6, 8, 12])
    max_length = rng.choice([1, 2, 5, 6, 7, 24, 100, 300])
    max_turn = rng.choice([0, 1, 1, n_directions // 2])
    distances = np.arange(1, max_length + 1)
    turns = np.arange(-max_turn, max_turn + 1) * math.tau / n_directions
    objectives = generate_objectives(rng, count, radius)
    headings = rng.integers(n_directions, size=count) * math.tau / n_directions
    headings += rng.choice([0, 0, 1]) * rng.random(count)
    lengths = np.minimum(rng.integers(10 * max_length, size=(count, len(turns))), max_length)
    rays = ProbeRays(compute_unit_vectors(turns), lengths, max_length, rng.random() < 0.5)
    displaced = positions + rng.choice([0, 0, 0, 0, 1, 5, 40]) * compute_unit_vectors(headings)
    others = None if (displaced == positions).all() else displaced
    exhaustive = bool(seed % 2)
    result = scan_herd(
        positions, headings, objectives, radius, rays, others=others, exhaustive=exhaustive
    )
    tolerance = compute_area_tolerance(radius)
    rounding_error = tolerance / 50

    for k, row in enumerate(rng.permutation(count)[:10]):
        relative = displaced - positions[row]  # avoids rounding the probes far from the origin
        sites = np.delete(relative, row, axis=0)
        field_of_view, target, max_target = objectives[row]
        probes = distances[:, None] * compute_unit_vectors(headings[row] + turns)[:, None]
        view = (ORIGIN, headings[row], field_of_view)
        areas = compute_areas_at(relative, [row], probes.reshape(1, -1, 2), *view, radius)
        areas = areas.reshape(len(turns), -1)
        clearances, _ = KDTree(sites).query(probes)
        allowed = (clearances >= CONTACT_DISTANCE) & (distances <= lengths[row, :, None])
        if rays.drop_if_first_blocked:
            allowed &= allowed[:, :1].copy()
        scores = score_probes(areas, distances, objectives[row], tolerance)
        scores = np.where(allowed, scores, NO_PROBE_SCORE)
        current_error = compute_target_errors(result.areas[row], target, max(target, max_target))
        expected = np.append(scores.min(axis=1), current_error)
        actual = np.append(result.scores[row], current_error)
        assert_same_best_options(actual, expected, tolerance, rounding_error)
        if exhaustive:
            assert actual.min() == pytest.approx(expected.min(), abs=rounding_error)
        if k == 0:  # also compare the measured areas with the reference implementation
            probe_index = (rng.integers(len(turns)), rng.integers(min(max_length, 12)))
            queries = ((ORIGIN, view), (ORIGIN, (ORIGIN, 0, 360)), (probes[probe_index], view))
            reference_areas = [
                build_reference_cell(tuple(point), sites, range(count - 1), radius, *wedge).area
                for point, wedge in queries
            ]
            measured_areas = [result.areas[row], result.full_areas[row], areas[probe_index]]
            assert measured_areas == pytest.approx(reference_areas, abs=rounding_error)
            if others is None:
                fields_of_view = objectives[:, OBJECTIVE_FIELD_OF_VIEW]
                builder = DomainBuilder(relative, headings, fields_of_view, radius)
                cell = builder.build_cell(row, probes[probe_index])
                assert cell.area == pytest.approx(reference_areas[-1], abs=rounding_error)
