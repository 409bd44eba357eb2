"""The keys of ``fit.json`` and ``tracks.json``. Changing one needs a new format version."""

import json
from pathlib import Path

import pytest
from tracks.smooth import GRADIENT_RULE, analyse_rule

from selfish_herd_mesa.tracks import persistence
from selfish_herd_mesa.tracks.inference import power

GAIN = "nats z"
CURVE = "areas values errors reaction only_area only_distance"


def join_keys(mapping):
    return " ".join(mapping)


@pytest.fixture
def analysis():
    return analyse_rule(GRADIENT_RULE, sample=1200)


def test_fit_json_has_fixed_keys(analysis, monkeypatch):
    monkeypatch.setattr(power, "REPLICATE_SPECS", power.REPLICATE_SPECS[:1])
    record = json.loads(json.dumps(analysis.fit.record(), allow_nan=False))
    assert join_keys(record) == (
        "verdict target_area turning_point interval borderline carried_by doubts hedges test steps "
        "best_form responses responses_by_place edge contest control power likeness planted"
    )
    assert join_keys(record["best_form"]) == (
        "response manner vision_radius field_of_view reach reaction_time"
    )
    assert join_keys(record["responses_by_place"]) == "inner edge"
    for curves in (record["responses"], *record["responses_by_place"].values()):
        assert join_keys(curves) == "turning speed"
        for curve in curves.values():
            assert join_keys(curve) == CURVE
            assert join_keys(curve["only_area"]) == join_keys(curve["only_distance"]) == GAIN
    assert join_keys(record["edge"]) == "turning speed"
    for comparison in record["edge"].values():
        assert join_keys(comparison) == "only_area only_edge"
        assert set(map(join_keys, comparison.values())) == {GAIN}
    covariate_names = ["turning", "company", "preferred distance", "more or less area", "target"]
    for outcome in (record["contest"], record["control"]):
        assert join_keys(outcome) == "gains minimising best_of_each_half profile"
        assert list(outcome["gains"]) == covariate_names
        assert set(map(join_keys, outcome["gains"].values())) == {GAIN}
        assert join_keys(outcome["profile"]) == "area nats"
    assert join_keys(record["likeness"]) == (
        "animals duration interval spacing pace polarisation reaction_time jitter drift drift_time"
    )
    (replicate,) = record["planted"]
    assert join_keys(replicate) == "target_area estimate z found manner keenness"


def test_tracks_json_has_fixed_keys(analysis):
    record = persistence.serialize_analysis(analysis)
    assert join_keys(record) == "settings length_unit time_unit y_down trials notes"
    assert join_keys(record["settings"]) == (
        "unit lag min_step vision_radius probe_range field_of_view n_directions sample drift "
        "drift_time tank stepwise given"
    )


def test_format_2_is_migrated_to_one_trial():
    directory = Path(__file__).parent / "format_2"
    assert persistence.load_analysis_record(directory)["trials"] == [1]
    assert persistence.load_frame_keys(directory) == [(1, 0), (1, 1), (1, 2)]
