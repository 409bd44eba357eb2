import runpy
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from manual import ROOT
from scipy.spatial import KDTree
from tracks.smooth import SEED

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.tracks.inference.stepwise.choices import ChoiceSampler
from selfish_herd_mesa.tracks.inference.stepwise.logit import fit_coefficients


def seek_distance(herd, rows, rng):
    """Probe as the paper's animals do, but for a nearest-neighbour distance of 10 BL."""
    headings = herd.headings[rows, None] + np.radians([0, -45, 45])
    rays = np.stack([np.cos(headings), np.sin(headings)], axis=-1)[:, :, None]
    probes = herd.positions[rows, None, None] + rays * np.arange(1, 40, 3)[:, None]
    distances, indices = KDTree(herd.positions).query(probes, 2)
    is_self_nearest = indices[..., 0] == rows[:, None, None]
    distances = np.where(is_self_nearest, distances[..., 1], distances[..., 0])
    return headings[np.arange(len(rows)), np.abs(distances - 10).min(axis=2).argmin(axis=1)]


@cache
def simulate_positions(step_count=150, **parameters):
    model = SelfishHerd(30, random_seed=SEED, **parameters)
    positions = []
    for _ in range(step_count):
        model.step()
        positions.append(model.positions)
    return np.array(positions)


def fit_positions(positions, **settings):
    return Analysis(read_tracks(positions), **({"sample": 500} | settings)).fit


def is_stepwise(positions, **settings):
    return Analysis(read_tracks(positions), **settings).settings.is_stepwise


@pytest.mark.parametrize("target_area", [35, 346, 3464])
def test_target_is_detected_in_file_units_and_not_in_control(target_area):
    rotation = [[0.6, 0.8], [-0.8, 0.6]]
    fit = fit_positions(0.2 * simulate_positions(target_area=target_area) @ rotation + 1000)
    assert (fit.verdict, fit.test, fit.turning_point) == ("target", "stepwise", fit.target_area)
    assert 1 / 1.5 < fit.target_area / (0.04 * target_area) < 1.5
    assert fit.control.gains["target"].compute_significance_margin(0.02) < 1


@pytest.mark.parametrize(
    ("parameters", "verdict"),
    [
        ({"target_area": 0}, "minimiser"),
        ({"target_area": 1e6}, "no evidence"),
        ({"rule": "random_walk"}, "no evidence"),
        ({"step_count": 6}, "too little data"),
    ],
)
def test_herd_without_detectable_target_gives_no_target_area(parameters, verdict):
    fit = fit_positions(simulate_positions(**parameters))
    assert (fit.verdict, fit.target_area) == (verdict, None)
    assert fit.doubts


def test_both_tests_distinguish_preferred_distance_from_target():
    fit = fit_positions(simulate_positions(rule=seek_distance), sample=2000)
    assert (fit.verdict, fit.test) == ("no evidence", "smooth")
    gain = fit._stepwise_test.outcome.gains["preferred distance"]
    assert gain.compute_significance_margin(0.02) > 1


def test_null_model_includes_edge_avoidance():
    rule = runpy.run_path(str(ROOT / "benchmarks" / "tracks_rivals.py"))["avoid_the_edge"]
    fit = fit_positions(simulate_positions(rule=partial(rule, 170)), sample=1500)
    outcome = fit._stepwise_test.outcome
    assert outcome.compute_verdict() == "no evidence"
    assert outcome.gains["company"].nats > 0.4  # about 0.28 without the edge covariates


def test_smooth_test_has_larger_default_sample():
    fit = Analysis(read_tracks(simulate_positions(target_area=3464)), lag=1).fit
    assert fit._settings.is_stepwise
    assert len(fit._choice_sampler) <= 3000 < fit._step_sample.step_count


def test_result_is_invariant_to_id_order():
    positions = simulate_positions(target_area=346)
    expected = fit_positions(positions).outcome.turning_point_checks
    assert fit_positions(positions[:, ::-1]).outcome.turning_point_checks == expected


def test_trials_are_pooled():
    positions = simulate_positions(target_area=346)
    frames, ids = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    table = pd.DataFrame({"day": frames // 10, "frame": frames % 10, "id": ids, "x": x, "y": y})
    fit = Analysis(read_tracks(table, columns={"trial": "day"}), sample=500).fit
    assert (fit.verdict, fit.test) == ("target", "stepwise")
    assert 1 / 1.5 < fit.target_area / 346 < 1.5
    assert fit_positions(positions[:10]).verdict == "too little data"


def test_noisy_or_subsampled_steps_are_stepwise_if_unit_is_provided():
    noisy_positions = np.random.default_rng(SEED).normal(simulate_positions(target_area=3464), 0.2)
    assert is_stepwise(noisy_positions, unit=1)
    assert is_stepwise(simulate_positions(target_area=346)[::2], unit=1)
    assert not is_stepwise(noisy_positions, unit=3)


def test_small_discrete_turns_are_stepwise():
    assert is_stepwise(simulate_positions(40, n_directions=32))


def test_smooth_turns_at_constant_speed_are_not_stepwise():
    headings = np.random.default_rng(SEED).normal(0, 0.1, (300, 8)).cumsum(axis=0)
    positions = np.stack([np.cos(headings), np.sin(headings)], axis=-1).cumsum(axis=0)
    assert not is_stepwise(positions + 9 * np.arange(8)[:, None], unit=1)


def test_target_that_also_appears_in_control_is_rejected():
    fit = fit_positions(simulate_positions(target_area=346))
    fit.control = fit.outcome
    assert (fit.verdict, fit.target_area) == ("no evidence", None)


def test_probe_areas_match_the_model():
    vision = {"vision_radius": 30, "probe_range": 20, "field_of_view": 200}
    model = SelfishHerd(12, random_seed=SEED, **vision)
    herds = []
    for _ in range(3):
        model.step()
        herds.append(model.herd)
    tracks = read_tracks([herd.positions for herd in herds])
    settings = Analysis(tracks, unit=1, n_directions=8, **vision).settings
    sampler = ChoiceSampler(tracks, settings, np.random.default_rng(0))
    choices = sampler.measure_choices(progress=False)
    _, before, after = herds
    moving_indices = np.flatnonzero(before.speeds * after.speeds)
    assert len(moving_indices) == len(choices.areas) > 3
    for index, directions, areas in zip(
        moving_indices, choices.directions, choices.areas, strict=True
    ):
        order = np.argsort(np.angle(directions / np.exp(1j * before.headings[index])))
        np.testing.assert_allclose(areas[order], before.probes(index).areas, rtol=1e-5)


def test_logit_recovers_true_coefficients():
    rng = np.random.default_rng(SEED)
    expected = np.array([1.5, -0.5, 0])
    design = rng.normal(size=(5000, 4, 3))
    order = np.argsort(-(design @ expected + rng.gumbel(size=(5000, 4))), axis=1)
    actual, _ = fit_coefficients(np.take_along_axis(design, order[..., None], 1), np.full(3, 9.0))
    np.testing.assert_allclose(actual, expected, atol=0.07)
