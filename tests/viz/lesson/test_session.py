"""The lesson's session, content and controls, without a browser."""

import io
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from custom_rules import FailsOnSeedOne
from students import send_command, unpack_array

from selfish_herd_mesa import ParameterError, SelfishHerd, domain_areas
from selfish_herd_mesa.cli import main
from selfish_herd_mesa.experiments import read_start
from selfish_herd_mesa.parameters import DEFAULTS, PARAMETERS
from selfish_herd_mesa.viz.lesson import charts, controls
from selfish_herd_mesa.viz.lesson.content import serialize_content
from selfish_herd_mesa.viz.lesson.page_controller import PageController
from selfish_herd_mesa.viz.lesson.scenes import SCENES
from selfish_herd_mesa.viz.lesson.session import PART_IDS, LessonSession


def create_session(query):
    session = LessonSession()
    assert session.load_query(query) == []
    return session


def get_control_names(session):
    return {control["name"] for control in serialize_content(session)["controls"]}


def get_caption(session):
    return serialize_content(session)["text"]


def read_measures(session):
    return pd.read_csv(io.StringIO(session.export_measures_csv()))


@pytest.mark.parametrize("rule", ["fleeing", "huddling"])
def test_caption_hints_when_a_rule_requires_a_hunter(rule):
    session = create_session(f"scene=liquid&rule={rule}")
    assert "set Hunters too" in get_caption(session)
    assert "n_hunters" in get_control_names(session)
    session.set_parameter("n_hunters", "1")
    assert "set Hunters too" not in get_caption(session)


@pytest.mark.parametrize("query", ["lesson=1", "lesson=2", "lesson=3", "scene=crystal"])
def test_scenes_about_risk_draw_full_domains(query):
    controller = PageController(LessonSession())
    frame = send_command(controller, "open", query=query)["frame"]
    assert controller.danger is True
    assert controller.domains is False
    areas = domain_areas(unpack_array(frame["positions"]), vision_radius=frame["radius"])
    assert np.argmax(unpack_array(frame["dangers"])) in np.argsort(areas)[-4:]


def test_every_scene_loads_steps_and_serializes():
    controller = PageController(LessonSession())
    part_queries = [f"lesson={part_id}" for part_id in PART_IDS]
    scene_queries = [f"scene={scene_id}" for scene_id in SCENES]
    for query in part_queries + scene_queries:
        reply = send_command(controller, "open", query=query)
        assert reply["notice"] == ""
        assert controller.playing is False
        assert "{" not in reply["story"]["text"]
        reply = send_command(controller, "step", count=1)
        assert reply["frame"]["step"] == 1
        first_line_colours = [
            line["colour"]
            for chart in reply["panel"]["charts"]
            for line in chart.get("lines", [])[:1]
        ]
        assert len(set(first_line_colours)) == len(first_line_colours)


def test_command_line_reproduces_the_run(tmp_path):
    session = create_session("scene=predator")
    session.set_parameter("random_seed", "")
    session.set_parameter("vision_radius", "30√2")
    for _ in range(8):
        session.step()
    command_line, caveat = session.build_command_line()
    assert main([*shlex.split(command_line)[1:], "--out", str(tmp_path)]) == 0
    assert caveat == ""
    stored = pd.read_csv(tmp_path / "measures.csv")
    assert stored[1:].equals(read_measures(session)[stored.columns][1:])
    session.set_parameter("heading_noise", 5)
    _, caveat = session.build_command_line()
    assert "changed this herd" in caveat


def test_exported_measures_include_the_settings_of_each_step():
    session = create_session(
        "scene=liquid&n_agents=5&target_area=100&random_seed=4611686018427387905"
    )
    for target in (100, 100, 700, 900):
        session.set_parameter("target_area", target)
        session.step()
    table = read_measures(session)
    assert table["target_area"].tolist() == [100, 100, 100, 700, 900]
    assert set(table["random_seed"]) == {2**62 + 1}
    assert set(table["rule"]) == {"target"}


def test_exported_measures_name_the_rule_of_part_1():
    table = read_measures(create_session("lesson=1"))
    assert set(table["rule"]) == {"selfish_herd_mesa.viz.lesson.parts:Grazer"}


def test_exported_herd_is_a_start_file_with_formulas_escaped(tmp_path):
    session = LessonSession()
    session.model = SelfishHerd.from_state([(0.1, 0), (5, 5)], traits={"kind": ["=1+1", "shy"]})
    path = tmp_path / "herd.csv"
    path.write_text(session.export_herd_csv())
    assert pd.read_csv(path)["kind"].tolist() == ["'=1+1", "shy"]
    start = read_start(path)
    assert start.positions.tolist() == [[0.1, 0], [5, 5]]
    assert list(start.traits["kind"]) == ["=1+1", "shy"]


@pytest.mark.parametrize(
    ("name", "text", "expected_message"),
    [
        ("n_agents", "5000", "Animals must be a whole number from 1 to 1,000, so “5000”"),
        ("n_agents", "many", "Animals must be a whole number from 1 to 1,000, so “many”"),
        ("target_area", "0,500", "Target area must be a number"),
        ("target_area", "3,46", "Target area must be a number"),
        ("arena_size", "5", "“Arena size”"),
        ("max_turn", "9", "“Max turn” must be less than “Directions”"),
        ("rule", "os:getcwd", "Rule must be one of target, "),
    ],
)
def test_invalid_value_raises_with_display_names_and_changes_nothing(name, text, expected_message):
    session = create_session("scene=liquid")
    model = session.model
    settings = session.settings
    with pytest.raises(ParameterError, match=expected_message):
        session.set_parameter(name, text)
    assert session.model is model
    assert session.settings == settings
    assert session.model.parameters == settings


def test_formatted_values_can_be_parsed():
    rules = controls.build_rule_choices()
    assert controls.parse_value("target_area", "3,464", rules) == 3464
    assert controls.parse_value("target_area", "1,000√12", rules) == DEFAULTS["target_area"]
    for name, values in controls.SLIDER_VALUES.items():
        texts = [controls.format_value(name, float(value), rules) for value in values]
        assert [controls.parse_value(name, text, rules) for text in texts] == list(values)


def test_caption_reflects_changed_settings():
    session = create_session("scene=expanding-ring&random_seed=2")
    assert "want 3,464 BL²" in get_caption(session)
    session.set_parameter("target_area", 700)
    assert get_caption(session) == "You have changed this scene: target area from 3,464 to 700."
    assert "Here that is 700 square" in get_caption(create_session("lesson=4&target_area=700"))


def test_only_effective_parameters_have_controls():
    assert get_control_names(create_session("lesson=6")) == {"left_bias"}
    assert "left_bias" not in get_control_names(create_session("scene=no-turning"))
    session = create_session("scene=predator")
    ineffective = {"target_area", "field_of_view", "n_neighbours", "hunter_speed"}
    assert not get_control_names(session) & ineffective
    session.set_parameter("mutant_rule", "target")
    assert get_control_names(session) >= {"target_area", "mutant_target_area"}


@pytest.mark.parametrize("scene_id", ["predator", "no-turning"])
def test_parameter_without_a_control_does_not_affect_positions(scene_id):
    def simulate_positions(**overrides):
        model = SelfishHerd(**session.settings | overrides)
        for _ in range(15):
            model.step()
        return model.positions.tolist()

    session = create_session(f"scene={scene_id}&n_agents=20")
    value_by_kind = {"rule": "random_walk", "boolean": False, "integer": 3, "number": 1}
    for name in controls.PAGE_PARAMETERS.keys() - get_control_names(session):
        value = 9999 if name.startswith("max_target") else value_by_kind[PARAMETERS[name].kind]
        assert simulate_positions(**{name: value}) == simulate_positions(), name


@pytest.mark.parametrize(
    "query",
    [
        "?scene=liquid&target_area=700&random_seed=3",
        "?lesson=9b&rule=target&mutant_rule=huddling",
        "?lesson=6&left_bias=0.25&random_seed=7",
        "?scene=crystal&target_area=3464.1016151377544&turn_when_stuck=off&exclusion=strict",
        "?scene=predator&n_directions=20&max_turn=9&mutant_rule=",
    ],
)
def test_query_round_trips(query):
    assert create_session(query).build_query() == query


@pytest.mark.parametrize(
    ("query", "expected_message"),
    [
        ("scene=liquid&rule=custom_rules:Remembers", "Rule must be one of"),
        ("scene=liquid&mutant_rule=this:s", "Mutant rule must be one of"),
        ("scene=liquid&n_agents=100000", "from 1 to 1,000"),
        ("scene=liquid&target_area=nan", "Target area must be"),
        ("scene=liquid&max_turn=8", "must be less than"),
        ("scene=liquid&record_agents=true", "no setting “record_agents”"),
        ("scene=<b>", "no scene “<b>”"),
        ("scene=liquid&target_aera=5", "no setting “target_aera”"),
        ("lesson=9b&rule=random_walk", "one of fleeing, huddling, target"),
        ("lesson=9b&mutant_rule=", "one of fleeing, huddling, target"),
        ("lesson=0", "parts 1 to"),
        ("lesson=2&mutant_share=0", "in free play, not here"),
    ],
)
def test_invalid_query_is_rejected_and_imports_nothing(query, expected_message):
    session = LessonSession()
    (error,) = session.load_query(query)
    assert expected_message in error
    assert session.get_changed_settings() == {}
    assert "this" not in sys.modules


def test_custom_rule_is_the_default_and_its_exception_is_reported():
    session = LessonSession([FailsOnSeedOne])
    assert session.load_query("") == []
    assert "no heading today" in send_command(PageController(session), "step", count=1)["error"]
    assert session.load_query("scene=gas&rule=FailsOnSeedOne") == []
    assert session.build_query() == "?scene=gas&rule=FailsOnSeedOne"


def test_history_is_bounded(monkeypatch):
    monkeypatch.setattr(charts, "MAX_HISTORY_STEPS", 6)
    session = create_session("scene=liquid&n_agents=5")
    for _ in range(20):
        session.step()
    assert session.build_charts()[0]["lines"][0]["x"] == list(range(15, 21))
    assert read_measures(session)["step"].tolist() == list(range(15, 21))


def test_command_line_omits_parameters_that_the_command_would_refuse(tmp_path):
    session = LessonSession()
    session.settings |= {"rule": "fleeing", "danger": 5, "n_neighbours": 3}
    command_line, _ = session.build_command_line()
    assert "--danger" not in command_line
    assert main([*shlex.split(command_line)[1:], "--out", str(tmp_path)]) == 0
