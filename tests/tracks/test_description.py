import math

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from tracks.smooth import SEED

from selfish_herd_mesa import ParameterError, SelfishHerd, domain, risk_shares
from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.tracks.description import DOMAIN_COLUMNS, MEASURE_COLUMNS


@pytest.fixture(scope="module")
def model():
    model = SelfishHerd(12, target_area=22000, spawn_size=80, record_agents=True, random_seed=SEED)
    for _ in range(14):
        model.step()
    return model


@pytest.fixture
def agent_table(model):
    return model.datacollector.get_agent_vars_dataframe()


def test_areas_and_measures_match_the_model_in_any_units(model, agent_table):
    analysis = Analysis(
        read_tracks(agent_table.assign(x=0.3 * agent_table["x"] + 5e5, y=0.3 * agent_table["y"]))
    )
    assert (analysis.settings.unit, analysis.settings.lag) == (0.3, 1)
    domains = analysis.domains
    moved = agent_table["speed"].to_numpy() > 0
    assert [*domains, "predator_distance"] == list(DOMAIN_COLUMNS)
    assert list(analysis.measures.reset_index()) == list(MEASURE_COLUMNS)
    assert_allclose(domains["seen_area"][moved], 0.09 * agent_table["area"][moved], rtol=1e-6)
    assert domains["seen_area"][:12].isna().all()  # headings are unknown in frame 0
    assert_allclose(domains["risk"][-12:], risk_shares(model.positions), rtol=1e-6)
    expected = model.datacollector.get_model_vars_dataframe()[1:]
    column_names = ["mean_speed", "rotational_order", "milling", "polarisation", "count"]
    assert_allclose(analysis.measures[column_names][1:], expected[column_names], atol=1e-6)
    all_moved = expected.index[expected["mean_speed"] == 1]
    assert len(all_moved)
    assert_allclose(analysis.measures["mean_area"][all_moved], expected["mean_area"][all_moved])


@pytest.mark.parametrize("provided", [{"lag": 4}, {"unit": 1}])
def test_step_of_several_frames_is_1_bl(provided):
    path = np.exp(0.02j * np.arange(400)).cumsum() / 4
    settings = Analysis(read_tracks(path.view(float).reshape(-1, 1, 2)), **provided).settings
    assert (settings.unit, settings.lag, settings.min_step) == pytest.approx((1, 4, 0.5), 1e-3)


def test_downward_y_axis_negates_only_milling(agent_table):
    up = Analysis(read_tracks(agent_table, y_axis="up")).measures
    down = Analysis(read_tracks(agent_table, y_axis="down")).measures
    assert up["milling"].abs().max() > 0
    pd.testing.assert_frame_equal(down, up.assign(milling=-up["milling"]))


def test_step_spans_lag_and_excludes_missing_frames():
    positions = np.zeros((8, 1, 2))
    positions[:, 0, 0] = [0, 1, 2, 3, np.nan, 5, 6, 7]
    measures = Analysis(read_tracks(positions), unit=0.5, lag=2).measures
    assert_allclose(measures["mean_speed"], [np.nan, np.nan, 4, 4, np.nan, np.nan, np.nan, 4])


def test_coincident_animals_share_risk_and_isolated_animal_is_exposed():
    analysis = Analysis(read_tracks([[[0, 0], [0, 0], [900, 0]]] * 5, fps=2), unit=1)
    assert_allclose(analysis.domains["risk"][:3], [0.25, 0.25, 0.5])
    assert_allclose(analysis.exposure, [[0.75, 0, 0], [0.75, 0, 0], [1.5, 1, 2.5]])


@pytest.mark.parametrize(
    ("tank", "shape"),
    [
        ("rectangle:60,40,0,0", shapely.box(0, 0, 60, 40)),
        ("circle:30,20,37", shapely.Point(30, 20).buffer(37, 512)),
    ],
)
def test_tank_clips_domains(tank, shape):
    start = np.random.default_rng(SEED).uniform(2, [58, 38], (9, 2))
    positions = np.stack([start, start + 1])
    long_range_table = Analysis(read_tracks(positions), unit=2, tank=tank).domains
    assert long_range_table["area"][9:].sum() == pytest.approx(shape.area, rel=1e-5)
    short_range_table = Analysis(read_tracks(positions), unit=2, tank=tank, vision_radius=9).domains
    headings = np.full(9, math.pi / 4)
    cells = [
        domain(positions[1], index, headings, vision_radius=18, field_of_view=180)
        for index in range(9)
    ]
    expected = [cell.to_shapely().intersection(shape).area for cell in cells]
    assert_allclose(short_range_table["seen_area"][9:], expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tank": "circle:0,0"}, "circle:X,Y,RADIUS"),
        ({"tank": "circle:900,900,5"}, "100% of the positions lie outside"),
        ({"unit": 0}, "unit must be"),
        ({"lagg": 2}, "Did you mean 'lag'"),
        ({"probe_range": 10_000}, "the limit is"),
        ({"drift_time": 5}, "would do nothing without drift"),
        ({"drift": 1}, "needs a frame rate"),
    ],
)
def test_invalid_setting_raises(agent_table, settings, message):
    with pytest.raises(ParameterError, match=message):
        Analysis(read_tracks(agent_table), **settings)


def test_estimated_settings_follow_spacing_speed_and_jitter():
    rng = np.random.default_rng(SEED)
    grid = 40.0 * np.indices((3, 3)).reshape(2, -1).T
    settings = Analysis(read_tracks(rng.normal(grid, 4, (400, 9, 2))), unit=10).settings
    assert settings.min_step == pytest.approx(4 * 0.4, rel=0.1)
    headings = rng.normal(0, 0.3, 2000).cumsum()
    speeds = rng.uniform(0, 7.5, 2000)
    path = (speeds * [np.cos(headings), np.sin(headings)]).T.cumsum(axis=0)
    settings = Analysis(read_tracks(path[:, None] + grid)).settings
    assert (settings.unit, settings.lag, settings.min_step) == (20, 6, 0.5)
