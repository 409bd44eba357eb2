"""Each metric gives the expected value on a synthetic run."""

import numpy as np
import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.paper import other_probes
from selfish_herd_mesa.paper.metrics.isolation import (
    count_flying_pairs,
    count_travelling_pairs,
    predict_lone_animal_choice,
)
from selfish_herd_mesa.paper.metrics.shape import (
    compute_outward_velocity,
    compute_raggedness,
    compute_stationary_mask,
    find_first_step,
    find_outward_facing_animals,
)
from selfish_herd_mesa.paper.metrics.unhappiness import find_steepest_drop
from selfish_herd_mesa.paper.metrics.voids import count_void_edge_probes, find_voids
from selfish_herd_mesa.paper.recorded_run import FRAME_INTERVAL, RecordedRun
from selfish_herd_mesa.paper.targets import CAVING_TARGET

FRAME_STEPS = np.arange(0, 410, FRAME_INTERVAL)


def create_synthetic_run(start_positions, velocities=0, headings=0, **parameters):
    """Return a run of animals with constant velocities. Vectors are complex numbers."""
    positions = np.asarray(start_positions) + FRAME_STEPS[:, None] * np.asarray(velocities)
    run = RecordedRun(None, parameters | {"random_seed": 0}, FRAME_STEPS[-1])
    columns = {
        "x": positions.real,
        "y": positions.imag,
        "heading": headings,
        "speed": np.abs(velocities),
    }
    run.columns = {
        name: np.broadcast_to(values, positions.shape) for name, values in columns.items()
    }
    return run


def create_circle(point_count, radius):
    """Return evenly spaced complex points on a circle around the origin."""
    return radius * np.exp(2j * np.pi * (np.arange(point_count) + 0.5) / point_count)


@pytest.mark.parametrize(
    ("subgroup", "velocity", "flying_count", "travelling_count"),
    [
        ([1000, 1000 + 50j], 1, 1, 1),
        ([1000, 1000 + 50j], 0, 0, 0),  # stationary
        ([1000, 1000 + 50j], 1j, 0, 1),  # tangential
        ([1000, 1000 + 50j], -1, 0, 1),  # inward
        ([1000, 1000 + 250j], 1, 0, 0),  # beyond each other's INTERACTION_RANGE
        ([1000, 1000 + 150j, 1000 + 300j], 1, 0, 0),  # three connected animals
        ([50, 50 + 50j], 1, 0, 0),  # isolated for under FLIGHT_STEP_COUNT steps
    ],
)
def test_flying_pair_is_isolated_and_moves_outward(
    subgroup, velocity, flying_count, travelling_count
):
    velocities = [0] * 50 + [velocity] * len(subgroup)
    run = create_synthetic_run([*create_circle(50, 30), *subgroup], velocities)
    assert count_flying_pairs(run) == flying_count
    assert count_travelling_pairs(run) == travelling_count


def test_flight_after_cutoff_step_counts_only_with_ignore_cutoff():
    run = create_synthetic_run([*create_circle(50, 30), 1000, 1000 + 50j], [0] * 50 + [1, 1])
    run.cutoff_step = 200
    assert count_flying_pairs(run) == 0
    assert count_flying_pairs(run, ignore_cutoff=True) == 1


def test_raggedness_is_affine_invariant_and_detects_lobes():
    def apply_affine_transform(points):
        return np.c_[points.real, points.imag] @ [[300, 40], [0, 70]] + 500

    circle = create_circle(240, 1)
    trefoil = circle * (1 + 0.5 * np.cos(3 * np.angle(circle)))
    assert compute_raggedness(apply_affine_transform(circle)) == pytest.approx(0, abs=1e-9)
    assert compute_raggedness(apply_affine_transform(trefoil)) > 0.2


@pytest.mark.parametrize(("rotation", "expected"), [(1, 1), (1j, 0), (-1, -1)])
def test_outward_velocity_is_1_only_for_radial_motion(rotation, expected):
    velocities = create_circle(8, 1) * rotation
    run = create_synthetic_run(create_circle(8, 1000), velocities, np.angle(velocities))
    assert compute_outward_velocity(run)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("target_area", "goes_straight"), [(26_000, False), (26_100, True), (28_600, True)]
)
def test_lone_animal_prediction_matches_simulation(target_area, goes_straight):
    model = SelfishHerd.from_state([[0, 0]], [0], target_area=target_area, random_seed=0)
    for _ in range(50):
        model.step()
    ((x, _),) = model.positions
    assert (
        predict_lone_animal_choice(target_area, other_probes.whole).goes_straight == goes_straight
    )
    assert (x > 49.9) == goes_straight


def test_stationary_mask_covers_only_outward_facing_hull_animals():
    run = create_synthetic_run(
        [10, 10j, -10, -10j, 1], [0, 0, 0, 0.01, 0], headings=[0, -1.5, 0, -1.5, 0]
    )
    animal_indices = find_outward_facing_animals(run)
    is_stationary = compute_stationary_mask(run)
    assert dict(zip(animal_indices, is_stationary, strict=True)) == {0: True, 3: False}
    assert compute_stationary_mask(run, frame_count=10).all()


def test_best_probes_are_on_void_edge_only_with_large_target():
    positions = np.concatenate([create_circle(30, 150), create_circle(36, 180)])
    run = create_synthetic_run(
        positions, headings=np.angle(-positions), target_area=CAVING_TARGET / 4
    )
    assert [void.radius for void in find_voids(run)] == pytest.approx([150] * 3)
    observed, expected = count_void_edge_probes(run)
    assert observed > 1.5 * expected > 0
    observed, _ = count_void_edge_probes(run, target_area=0)
    assert observed == 0


def test_steepest_drop_finds_discontinuity_and_ignores_spike():
    uniform = np.linspace(0, 1, 10_000)
    drop = find_steepest_drop(uniform[uniform < 0.3])
    assert (drop.location, drop.relative_size) == pytest.approx((0.3, 1), abs=0.011)
    assert find_steepest_drop(np.r_[uniform, [0.555] * 1000]).relative_size < 0.05
    wide_spike = np.r_[uniform, [0.545, 0.555] * 1000]
    assert find_steepest_drop(wide_spike, filter_size=5).relative_size < 0.05
    assert find_steepest_drop(wide_spike).relative_size > 0.05


def test_first_step_is_nan_if_condition_never_holds():
    run = create_synthetic_run([0, 5])
    assert find_first_step(run, FRAME_STEPS > 95) == 100
    assert np.isnan(find_first_step(run, FRAME_STEPS < 0))


def test_mean_excludes_burn_in_and_steps_after_cutoff():
    run = RecordedRun(None, {}, cutoff_step=100)
    run.measures = {"step": np.arange(201.0)}
    assert run.compute_mean("step") == np.mean(range(41, 101))
    assert run.compute_mean("step", start_fraction=0) == np.mean(range(1, 101))
