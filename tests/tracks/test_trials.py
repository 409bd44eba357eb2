import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageSequence
from tracks.samples import tidy_frame
from tracks.smooth import FPS, GRADIENT_RULE, SEED, TARGET_AREA, simulate_recording

from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.tracks.inference import power
from selfish_herd_mesa.tracks.predators import PredatorApproach

TRIAL_COLUMN = {"trial": "day"}


def build_trial_table(*trials, names=None):
    """Return one table of these (frames, animals, 2) arrays."""
    pairs = zip(names or range(1, len(trials) + 1), trials, strict=True)
    return pd.concat(tidy_frame(positions).assign(day=name) for name, positions in pairs)


def test_each_trial_is_measured_independently():
    positions = simulate_recording(GRADIENT_RULE)
    trials = {"=a": positions[:30], "b": 2 * positions[100:120, :12]}
    settings = {"unit": 1, "lag": 3, "min_step": 0.2}
    table = build_trial_table(*trials.values(), names=list(trials))
    combined = Analysis(read_tracks(table, fps=FPS, columns=TRIAL_COLUMN), **settings)
    for name, trial_positions in trials.items():
        separate = Analysis(read_tracks(trial_positions, fps=FPS), **settings)
        table_pairs = (combined.domains, separate.domains), (combined.measures, separate.measures)
        for actual, expected in table_pairs:
            trial_rows = actual[actual["trial"] == name]
            assert_allclose(trial_rows.drop(columns="trial"), expected.drop(columns="trial"))
        assert_allclose(combined.exposure.loc[name], separate.exposure)
        assert combined.trials.loc[name, "area"] == pytest.approx(separate.domains["area"].median())
    assert combined.trials["animals"].tolist() == [20, 12]


def test_short_trials_with_different_frame_rates_are_pooled():
    trials = np.array_split(simulate_recording(GRADIENT_RULE), 10)
    table = build_trial_table(*trials).assign(time=lambda rows: rows["frame"] / FPS)
    table = table[(table["day"] % 2 == 0) | (table["frame"] % 2 == 0)].drop(columns="frame")
    fit = Analysis(read_tracks(table, columns=TRIAL_COLUMN), sample=2000).fit
    assert fit.verdict.startswith("target")
    assert 1 / 2 < fit.turning_point / TARGET_AREA < 2
    assert Analysis(read_tracks(trials[0][: 2 * FPS], fps=FPS)).fit.verdict == "too little data"


def simulate_approach(rng, contraction_exponent):
    """Return a ring of six animals, and a seventh track of a predator that approaches it."""
    distances = np.linspace(40, 20, 30)
    radii = rng.uniform(4, 6) * (distances / 40) ** contraction_exponent
    ring = radii[:, None] * np.exp(2j * np.pi * np.arange(6) / 6) + rng.normal(0, 0.1, (30, 6))
    positions = np.column_stack([ring, distances])
    return np.stack([positions.real, positions.imag], axis=-1)


def measure_approach(*trials):
    tracks = read_tracks(build_trial_table(*trials), columns=TRIAL_COLUMN, predator=6)
    return PredatorApproach(Analysis(tracks, unit=1).domain_arrays, 1)


@pytest.mark.parametrize("contraction_exponent", [0, 1])
def test_near_far_ratio_detects_contraction(contraction_exponent):
    rng = np.random.default_rng(0)
    approach = measure_approach(*(simulate_approach(rng, contraction_exponent) for _ in range(6)))
    (mean,), (low,), (high,) = approach.compute_near_far_ratio("centre_distance")
    assert mean == pytest.approx((23.1 / 36.9) ** contraction_exponent, rel=0.02)
    assert (low < 1 < high) == (not contraction_exponent)
    assert (approach.group_count, approach.is_grouped_by_trial) == (6, True)


def test_trial_with_one_predator_frame_is_excluded():
    rng = np.random.default_rng(0)
    first, second, third = (simulate_approach(rng, 1) for _ in range(3))
    approach = measure_approach(first, second, third[:1])
    assert (approach.group_count, approach.is_grouped_by_trial) == (20, False)


def test_predator_distance_is_to_nearest_present_predator():
    positions = np.array([[[0, 0], [10, 0], [0, 3], [10, 7.0]]] * 3)
    positions[1, 2] = np.nan
    positions[2, 2:] = np.nan
    analysis = Analysis(read_tracks(positions, predator=[2, 3]), unit=1)
    assert set(analysis.domains["id"]) == {0, 1}
    assert_allclose(analysis.domains["predator_distance"], [3, 7, 149**0.5, 7, np.nan, np.nan])
    assert_allclose(analysis.domains["risk"], 0.5)


def test_predator_repulsion_is_a_covariate():
    rng = np.random.default_rng(SEED)
    frame_count = 300
    predator_positions = 8 * np.exp(1j * rng.normal(0, 0.8, frame_count).cumsum())
    positions = rng.normal(0, 5, (10, 2)) @ [1, 1j]
    velocities = np.zeros(10, complex)
    trajectory = []
    for predator_position in predator_positions:
        trajectory.append(np.append(positions, predator_position))
        steering = np.exp(1j * np.angle(positions - predator_position)) - positions / 10
        velocities = 0.5 * velocities + 0.2 * steering + rng.normal(0, 0.04, (10, 2)) @ [1, 1j]
        positions = positions + velocities
    coordinates = np.array(trajectory).view(float).reshape(frame_count, -1, 2)

    def compute_social_gain(tracks):
        fit = Analysis(tracks, sample=1500, lag=1, vision_radius=20, field_of_view=360).fit
        return fit.smooth_test.outcomes["turning"].gains["company"].nats

    with_predator = compute_social_gain(read_tracks(coordinates, predator=10))
    without_predator = compute_social_gain(read_tracks(coordinates[:, :10]))
    assert with_predator > without_predator + 0.03


def test_report_and_movie_show_trials_and_predator(run_cli, monkeypatch):
    monkeypatch.setattr(power, "REPLICATE_SPECS", power.REPLICATE_SPECS[1::3])
    trials = np.array_split(simulate_recording(GRADIENT_RULE)[: 30 * FPS], 3)
    names = ["<b>", "$a^$", "=1+1"]
    build_trial_table(*trials, names=names).to_csv("a.csv", index=False)
    run_cli(f"tracks a.csv --column trial=day --predator 0 --fps {FPS} --sample 600 --out out")
    report = Path("out/report.md").read_text("utf-8")
    assert "<" not in report
    for stem in ("response", "fit", "herd", "predator", "trials", "risk", "areas", "paths"):
        assert f"({stem}.png)" in report
        assert Path(f"out/{stem}.png").exists()
    assert "medians in the 3 trials" in report
    assert len(json.loads(Path("out/fit.json").read_text())["planted"]) == 3
    assert set(pd.read_parquet("out/domains.parquet")["trial"]) == set(names)
    assert set(pd.read_parquet("out/predators.parquet")["id"]) == {0}
    assert set(pd.read_csv("out/measures.csv")["trial"]) == {"<b>", "$a^$", "'=1+1"}
    run_cli("movie out --frames 3 --out out.gif")
    with Image.open("out.gif") as movie:
        images = [np.array(frame.convert("RGB"))[:600] for frame in ImageSequence.Iterator(movie)]
    predator_colour = [198, 40, 40]
    assert all((np.abs(image - predator_colour).max(axis=2) < 30).sum() > 20 for image in images)
