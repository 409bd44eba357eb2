import json
from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tracks.smooth import (
    FPS,
    GRADIENT_RULE,
    INDEPENDENT_RULE,
    SEED,
    TARGET_AREA,
    analyse_rule,
    fit_rule,
    simulate_recording,
)

from selfish_herd_mesa import domain
from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.tracks.inference import power
from selfish_herd_mesa.tracks.inference.evidence import Gain
from selfish_herd_mesa.tracks.inference.simulation import SeekingBehaviour
from selfish_herd_mesa.tracks.inference.smooth.line_fitting import LineFitter
from selfish_herd_mesa.tracks.inference.smooth.neighbourhoods import Neighbourhoods
from selfish_herd_mesa.tracks.inference.smooth.sample import StepSample
from selfish_herd_mesa.tracks.inference.smooth.verdict import EDGE_CHECK_MESSAGE, EdgeComparison
from selfish_herd_mesa.tracks.motion import find_widest_gap
from selfish_herd_mesa.tracks.vectors import convert_to_coordinates
from selfish_herd_mesa.viz.reports.verdict import describe_verdict_and_power, format_headline


@pytest.fixture(scope="module")
def analysis():
    return analyse_rule(GRADIENT_RULE, unit=None, vision_radius=None, field_of_view=None)


@pytest.fixture
def gradient_fit(analysis):
    return analysis.fit


def override_evidence(analysis, edge_comparison=None, **outcome_changes):
    """Return a copy of ``analysis`` with a different edge comparison or outcome."""
    analysis = copy(analysis)
    fit = analysis.fit = copy(analysis.fit)
    fit.power_replicates = []
    test = fit.smooth_test = copy(fit.smooth_test)
    response = test._best_response
    if edge_comparison:
        test.edge_comparisons = test.edge_comparisons | {response: edge_comparison}
    test.outcome = replace(test._evaluate_response(response), **outcome_changes)
    test.outcomes = dict.fromkeys(test.outcomes, test.outcome)
    return analysis


def test_target_is_detected_from_frame_rate_alone_and_not_in_control(gradient_fit):
    fit = gradient_fit
    assert (fit.verdict, fit.test, fit.doubts) == ("target", "smooth", [])
    assert fit.target_area == fit.turning_point
    low, high = fit.interval
    assert TARGET_AREA / 2 < low < TARGET_AREA < high < 2 * TARGET_AREA
    assert fit.control.failed_checks
    assert "turning" in fit.carried_by
    assert not fit.borderline


def test_curve_shows_enlarging_below_target_and_shrinking_above(gradient_fit):
    curve = gradient_fit.response_curves["turning"]
    assert (curve.values > curve.half_widths)[curve.areas < TARGET_AREA / 1.5].all()
    assert (curve.values < -curve.half_widths)[curve.areas > 1.5 * TARGET_AREA].all()
    assert curve.area_gain.nats > 2 * curve.distance_gain.nats


def test_estimate_is_invariant_to_units_reflection_and_translation(gradient_fit):
    transformed = 0.01 * simulate_recording(GRADIENT_RULE) @ [[0, 1], [1, 0]] + 5e5
    fit = Analysis(read_tracks(transformed, fps=60 * FPS), sample=2000).fit
    assert fit.smooth_test.estimate == pytest.approx(1e-4 * gradient_fit.target_area, rel=0.02)


def test_result_is_invariant_to_id_order():
    original = simulate_recording(GRADIENT_RULE)
    shuffled = np.random.default_rng(SEED).permutation(original, axis=1)
    expected, actual = (
        Analysis(read_tracks(positions, fps=FPS), sample=600).fit
        for positions in (original, shuffled)
    )
    assert actual.outcome.turning_point_checks == expected.outcome.turning_point_checks
    assert actual.smooth_test.interval == expected.smooth_test.interval


def test_target_sought_by_looking_ahead_is_detected():
    def look_ahead(scene):
        return 1.5 * scene.select_best_ray(
            lambda steps: np.abs(scene.compute_log_areas(steps / 2))
        ), 1

    fit = fit_rule(look_ahead)
    assert fit.outcome.compute_verdict().startswith("target")
    assert 1 / 2 < fit.smooth_test.estimate / TARGET_AREA < 2


def accelerate_off_target(scene):
    """Speed up when far from half of TARGET_AREA, which inner animals then often exceed."""
    return 0.35 * scene.centroid_directions, 0.3 + 1.3 * np.minimum(
        np.abs(scene.compute_log_area() + np.log(2)), 1.2
    )


def test_speed_alone_supports_target_and_inner_animals_override_edge_check():
    analysis = analyse_rule(accelerate_off_target)
    assert (analysis.fit.verdict, analysis.fit.carried_by) == ("target", ("speed",))
    assert 1 / 2 < analysis.fit.target_area / (TARGET_AREA / 2) < 2
    analysis.fit.power_replicates = []
    assert "from speed alone" in format_headline(analysis)
    overridden = override_evidence(analysis, EdgeComparison(Gain(0, 0), Gain(1, 9)))
    assert overridden.fit.verdict == "target"


@pytest.mark.parametrize(
    ("rule", "response"),
    [("turns from an empty horizon", "turning"), ("hurries at the edge or when crowded", "speed")],
)
def test_edge_avoidance_is_reported_and_is_not_a_target(rule, response):
    analysis = analyse_rule(rule)
    fit = analysis.fit
    fit.power_replicates = []
    comparison = fit.smooth_test.edge_comparisons[response]
    assert comparison.edge_gain.compute_significance_margin(0.003) > 1
    assert comparison.edge_gain.nats > comparison.area_gain.nats
    assert fit.verdict in ("no evidence", "target or threshold")
    assert "herd's edge" in describe_verdict_and_power(analysis)


def test_equal_edge_gain_adds_caveat_and_larger_edge_gain_rejects_target(analysis, monkeypatch):
    monkeypatch.setattr(analysis.fit.smooth_test, "is_inner", np.zeros(analysis.fit.steps, bool))
    qualified = override_evidence(analysis, EdgeComparison(Gain(0.001, 1), Gain(0.001, 1)))
    assert (qualified.fit.verdict, qualified.fit.target_area) == ("target or threshold", None)
    assert "they may only avoid the herd's edge" in describe_verdict_and_power(qualified)
    rejected = override_evidence(analysis, EdgeComparison(Gain(0.001, 1), Gain(1, 9)))
    assert (rejected.fit.verdict, rejected.fit.doubts) == ("no evidence", [EDGE_CHECK_MESSAGE])
    assert "Avoiding the herd's edge explains their turning" in describe_verdict_and_power(rejected)


def test_widest_gap_can_wrap_around_180_degrees():
    angles, directions = find_widest_gap(np.exp(1j * np.radians([[0, 100, -60], [90, -170, -90]])))
    assert_allclose(np.degrees(angles), [200, 180])
    assert_allclose(directions, np.exp(1j * np.radians([200, 0])), atol=1e-12)


def test_inner_and_edge_animals_have_separate_curves(gradient_fit):
    curves = gradient_fit.smooth_test.response_curves_by_region
    inner = curves["inner"]["turning"]
    edge = curves["edge"]["turning"]
    assert inner.areas[-1] < edge.areas[-1]
    assert inner.values[inner.areas < TARGET_AREA].mean() > 0
    assert edge.values[edge.areas > TARGET_AREA].mean() < 0


@pytest.mark.parametrize(
    ("z", "verdict", "expected_phrase"),
    [
        (2.0, "no evidence", None),
        (2.9, "no evidence", 'laxer thresholds the verdict would be "target"'),
        (3.1, "target", 'stricter thresholds the verdict would be "no evidence"'),
        (4.5, "target", None),
    ],
)
def test_verdict_near_threshold_is_borderline(analysis, z, verdict, expected_phrase):
    gains = analysis.fit.outcome.gains | {"target": Gain(0.1, z)}
    overridden = override_evidence(
        analysis, gains=gains, specific_checks={}, target_checks={}, minimiser_margin=0
    )
    is_borderline = bool(expected_phrase)
    assert (overridden.fit.verdict, overridden.fit.borderline) == (verdict, is_borderline)
    assert ("(borderline)" in format_headline(overridden)) == is_borderline
    text = describe_verdict_and_power(overridden)
    assert expected_phrase in text if is_borderline else "thresholds" not in text


def test_shrinking_only_large_domains_is_not_a_target():
    fit = fit_rule("shrinks a large domain")
    assert fit.outcome.gains["target"].z > 3  # these animals do respond to area
    assert fit.outcome.compute_verdict() != "target"


def test_turning_point_without_reversal_is_target_or_threshold(analysis):
    fit = override_evidence(analysis, target_checks={"it does not reverse": 0.5}).fit
    assert (fit.verdict, fit.target_area) == ("target or threshold", None)
    assert fit.hedges == ["it does not reverse"]
    assert fit.turning_point == analysis.fit.turning_point


@pytest.mark.parametrize(
    ("rule", "verdict"),
    [
        ("minimises by the slope", "minimiser"),
        ("follows a leader", "no evidence"),
        (INDEPENDENT_RULE, "no evidence"),
    ],
)
def test_rule_without_target_gives_no_turning_point(rule, verdict):
    fit = fit_rule(rule, sample=2000 if verdict == "minimiser" else 1000)
    assert (fit.verdict, fit.turning_point, fit.interval) == (verdict, None, None)


def test_preferred_distance_explains_more_than_area():
    fit = fit_rule("distance to the nearest")
    assert fit.verdict == "no evidence"
    curve = fit.response_curves["turning"]
    assert curve.distance_gain.compute_significance_margin(0.02) > 1
    assert curve.distance_gain.nats > 2 * curve.area_gain.nats  # a target gives the reverse


def test_provided_settings_are_not_searched():
    provided = {"unit": 2, "vision_radius": 17, "field_of_view": 250, "probe_range": 6, "lag": 7}
    fit = fit_rule(GRADIENT_RULE, sample=600, n_directions=8, **provided)
    form = fit.smooth_test.best_form
    actual = form.vision_radius, form.field_of_view, form.reaction_time
    assert actual == pytest.approx((34, 250, 7 / FPS))
    layout = fit.smooth_test._neighbourhoods.probe_layout
    look_ahead_distances = layout.ray_distances[layout.look_ahead_indices]
    assert_allclose(look_ahead_distances * fit.simulation_parameters.spacing, [12])
    assert_allclose(np.degrees(layout.ray_angles), [-90, -45, 0, 45, 90])
    assert fit_rule(GRADIENT_RULE, unit=1, lag=5, min_step=100).verdict == "too little data"


def test_probe_areas_match_the_model():
    vision = {"vision_radius": 30, "field_of_view": 200}
    analysis = analyse_rule(GRADIENT_RULE, sample=500, **vision)
    sample = StepSample(analysis.tracks, analysis.settings)
    frame = sample.sampled_frames[50]
    neighbourhoods = Neighbourhoods([frame], analysis.settings, sample.spacing)
    positions = frame.herd_positions * sample.spacing
    animal_index = frame.animal_indices[0]
    heading = np.angle(frame.velocities[0])
    offsets = neighbourhoods.probe_layout.offsets * sample.spacing * np.exp(1j * heading)
    coordinates = convert_to_coordinates(positions)
    headings = np.full(len(positions), heading)
    expected = [
        domain(coordinates, animal_index, probe=probe, headings=headings, **vision).area
        for probe in convert_to_coordinates(positions[animal_index] + offsets)
    ]
    (log_areas,) = neighbourhoods.log_areas.values()
    assert_allclose(np.exp(log_areas[0]), np.array(expected) / sample.spacing**2 + 0.01, rtol=1e-5)


def test_line_fit_ignores_missing_frames():
    frames = np.arange(40.0)
    positions = np.stack([3 * frames, -frames], axis=1)[:, None] + [[0, 0], [9, 9]]
    positions[[18, 19], 0] = np.nan
    positions[10:20, 1] = np.nan
    (trial,) = read_tracks(positions, fps=2).trials
    lines = LineFitter(trial, np.array([0, 3, 20])).fit_window(-6, 0)
    assert_allclose(lines.positions[:, 0], [np.nan, 9 - 3j, 60 - 20j])
    assert_allclose(lines.velocities[:, 0], [np.nan, 6 - 2j, 6 - 2j])
    assert np.isnan(lines.velocities[2, 1])


@pytest.mark.parametrize(
    ("subset", "cause"), [(np.s_[:, :3], "at least 4 present"), (np.s_[:12], "Record for longer")]
)
def test_too_little_data_reports_its_cause(subset, cause):
    fit = Analysis(read_tracks(simulate_recording(GRADIENT_RULE)[subset], fps=FPS)).fit
    assert (fit.verdict, fit.power, fit.response_curves) == ("too little data", None, {})
    assert cause in fit.doubts[0]


def test_constant_velocity_gives_no_evidence():
    rng = np.random.default_rng(SEED)
    positions = rng.uniform(0, 50, (10, 2)) + np.arange(400)[:, None, None] * [0.3, 0.1]
    assert Analysis(read_tracks(positions), sample=600).fit.verdict == "no evidence"


@pytest.mark.parametrize("polarisation", [0.0, 0.8])
def test_simulated_herd_matches_its_parameters(polarisation):
    requested = power.SimulationParameters(
        animal_count=80,
        duration=20,
        frame_interval=0.05,
        spacing=30.0,
        reference_speed=25.0,
        polarisation=polarisation,
        reaction_time=0.4,
        jitter=0.5,
        drift=0,
        drift_time=20,
    )
    behaviour = SeekingBehaviour(
        "slope", strength=1, vision_radius=3, field_of_view=360, probe_range=1
    )
    positions, _ = power.simulate_tracks(requested, behaviour, np.random.default_rng(SEED))
    measured = Analysis(read_tracks(positions, fps=20), sample=1000).fit.simulation_parameters
    for name in ("animal_count", "duration", "frame_interval", "spacing", "reference_speed"):
        assert getattr(measured, name) == pytest.approx(getattr(requested, name), rel=0.15)
    # Calibration is brief, so it only guarantees the nearer of the two requested polarisations.
    assert (measured.polarisation > 0.4) == (polarisation > 0.4)
    assert measured.jitter == pytest.approx(0.5, rel=0.05)


def test_drift_lowers_power_and_headline_reports_it(monkeypatch):
    monkeypatch.setattr(power, "REPLICATE_SPECS", [power.ReplicateSpec(0, "slope", 2.0)])
    without_drift = analyse_rule(INDEPENDENT_RULE, 1500, drift=0)
    with_drift = analyse_rule(INDEPENDENT_RULE, 1500, drift=20)
    without_drift.fit.smooth_test = with_drift.fit.smooth_test  # drift does not affect it
    assert (without_drift.fit.power, with_drift.fit.power) == (1, 0)
    assert "hardly" not in format_headline(without_drift)
    assert "these data could hardly show a target" in format_headline(with_drift)
    text = describe_verdict_and_power(without_drift)
    assert "herds like this one, but that figure is only for a strong" in text
    record = json.loads(json.dumps(without_drift.fit.record(), allow_nan=False))
    assert record["contest"].keys() == {"gains", "minimising", "best_of_each_half", "profile"}
    assert record["planted"][0].keys() >= {"target_area", "estimate", "z", "found"}


def test_power_is_not_estimated_in_a_tank():
    analysis = analyse_rule(INDEPENDENT_RULE, 600, tank="circle:0,0,60")
    assert (analysis.fit.power, analysis.fit.power_replicates) == (None, [])
    assert "No power is given in a tank" in describe_verdict_and_power(analysis)
