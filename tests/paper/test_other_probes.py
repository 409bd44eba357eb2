"""The probe variants differ from the paper's rule only in the distances of their probes."""

import numpy as np
import pytest
from herds import step_model

from selfish_herd_mesa import SelfishHerd, rules
from selfish_herd_mesa.paper import other_probes
from selfish_herd_mesa.paper.metrics.isolation import predict_lone_animal_choice


@pytest.mark.parametrize(
    ("name", "spacing", "shift", "jitter"),
    [("whole", 1, 0, 0), ("shifted", 1, 0.5, 0), ("jittered", 1, 0, 1), ("finer", 0.5, 0, 0)],
)
def test_stored_rule_names_resolve(name, spacing, shift, jitter):
    rule = rules.load_rule(f"selfish_herd_mesa.paper.other_probes:{name}")
    assert rule == other_probes.Probing(spacing, shift, jitter)


@pytest.mark.parametrize("target_area", [0, 346, 3464, 18_000])
@pytest.mark.parametrize("step_count", [0, 80])
def test_default_grid_equals_target_rule(target_area, step_count):
    herd = step_model(SelfishHerd(40, target_area=target_area, random_seed=1), step_count).herd
    rows = np.arange(3, 40)
    actual = other_probes.whole(herd, rows, np.random.default_rng(0))
    expected = rules.target(herd, rows, np.random.default_rng(0))
    assert np.array_equal(actual, expected, equal_nan=True)


@pytest.mark.parametrize("rule_name", ["shifted", "jittered", "finer"])
def test_probe_exclusion_matches_herd(rule_name):
    herd = step_model(SelfishHerd(30, target_area=0, random_seed=1), 60).herd
    rule = getattr(other_probes, rule_name)
    positions, area_errors = rule.evaluate_probes(herd, np.arange(30), np.random.default_rng(0))
    for row in range(30):
        overlaps = herd.excludes(row, positions[row].reshape(-1, 2)).reshape(3, -1)
        first_step_allowed = herd.probes(row).allowed[:, :1]
        assert np.array_equal(np.isinf(area_errors[row]), overlaps | ~first_step_allowed)
    assert 0 < np.isinf(area_errors).mean() < 1


def test_probe_distances_of_each_variant():
    herd = SelfishHerd.from_state([[0, 0]], [0], probe_range=3).herd
    rng = np.random.default_rng(0)

    def get_forward_distances(rule):
        (positions,), _ = rule.evaluate_probes(herd, np.arange(1), rng)
        _right, forward, _left = positions
        x, _ = forward.T
        return x

    assert get_forward_distances(other_probes.shifted).tolist() == [1.5, 2.5, 3.5]
    assert get_forward_distances(other_probes.finer).tolist() == [1, 1.5, 2, 2.5, 3]
    shifts = np.array(
        [get_forward_distances(other_probes.jittered) - [1, 2, 3] for _ in range(200)]
    )
    assert np.ptp(shifts, axis=1).max() < 1e-12
    assert -0.5 <= shifts.min() < -0.4 < 0.4 < shifts.max() <= 0.5


@pytest.mark.parametrize(("target_area", "goes_straight"), [(18_000, False), (22_000, True)])
def test_shifted_probes_invert_lone_animal_choice(target_area, goes_straight):
    cases = [(other_probes.whole, goes_straight), (other_probes.shifted, not goes_straight)]
    for rule, expected in cases:
        model = SelfishHerd.from_state(
            [[0, 0]], [0], target_area=target_area, rule=rule, random_seed=0
        )
        ((x, _),) = step_model(model, 30).positions
        assert (x > 29.9) == expected
        assert predict_lone_animal_choice(target_area, rule).goes_straight == expected


def test_lone_animal_area_error_matches_circular_segment_formula():
    distances = np.arange(1, 101)  # of the probes straight ahead, in a disc of radius 100
    segment_areas = 1e4 * np.arccos(distances / 100) - distances * np.sqrt(1e4 - distances**2)
    expected_error = np.abs(np.pi * 1e4 - segment_areas - 22_000).min()
    choice = predict_lone_animal_choice(22_000, other_probes.whole)
    assert choice.goes_straight
    assert choice.area_error == pytest.approx(expected_error)
