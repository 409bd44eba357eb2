import copy
import gc
import json
import pickle
import pickletools
from pathlib import Path
from unittest import mock

import mesa
import numpy as np
import pytest
from herds import get_measure_history, step_model
from mesa.experimental.data_collection import DataRecorder
from pickled_classes import summarize_model

from selfish_herd_mesa import Animal, SelfishHerd, rules

FIXTURE_DIRECTORY = Path(__file__).with_name("pickles")
"""Pickled at step 4 by each release, which also wrote where the herd was at step 10."""


MESA_VERSIONS = pytest.mark.parametrize("mesa_version", ["3.3", "3.5"])
RELEASE_FIXTURES = pytest.mark.parametrize(
    "stem",
    [f"release_0.{minor}.0_mesa_{mesa}" for minor in (1, 2, 3, 4) for mesa in ("3.3.1", "3.5.1")],
)


def load_fixture(stem):
    return pickle.loads((FIXTURE_DIRECTORY / f"{stem}.pickle").read_bytes())


def assert_matches_summary(model, expected):
    actual = summarize_model(model)
    assert actual.keys() == expected.keys()
    for key, value in expected.items():
        is_text = isinstance(value, str)
        assert actual[key] == (value if is_text else pytest.approx(value, rel=1e-9, abs=1e-9)), key


@RELEASE_FIXTURES
@pytest.mark.parametrize("pickle_again", [False, True])
def test_a_migrated_model_steps_as_the_release_that_pickled_it(stem, pickle_again):
    models = load_fixture(stem)["models"]
    if pickle_again:
        models = pickle.loads(pickle.dumps(models))
    expected = json.loads((FIXTURE_DIRECTORY / f"{stem}.json").read_text("utf-8"))
    assert models.keys() == expected.keys()
    if stem.startswith("release_0.1.0"):  # it gave a new animal the id of another agent
        old_ids = models["subclass"].agents.get("unique_id")
        expected["subclass"]["ids"] = [*old_ids, *range(max(old_ids) + 1, max(old_ids) + 8)]
    for name, model in models.items():
        step_model(model, 3)
        gc.collect()  # which would free agents that only a weak set holds
        assert_matches_summary(step_model(model, 3), expected[name])
    assert models["subclass"].all_agents is models["subclass"].agents


@RELEASE_FIXTURES
def test_a_migrated_model_supports_the_features_of_current_mesa(stem):
    models = load_fixture(stem)["models"]
    model = models["ambushed"]
    assert vars(model).keys() >= vars(mesa.Model()).keys()
    assert vars(model.datacollector).keys() == vars(mesa.DataCollector()).keys()
    assert (model.time, model.scenario.model) == (4, model)
    model.schedule_event(model.strike, after=1.5).cancel()
    model.run_until(10)
    expected = json.loads((FIXTURE_DIRECTORY / f"{stem}.json").read_text("utf-8"))
    assert_matches_summary(model, expected["ambushed"])
    assert model.datacollector._collection_steps == list(range(11))


@RELEASE_FIXTURES
def test_values_pickled_beside_a_model_are_usable(stem):
    fixture = load_fixture(stem)
    model = fixture["models"]["ambushed"]
    values = fixture["values"]
    assert values["probes"].areas == pytest.approx(model.animals[0].probes.areas)
    assert values["cell"].area == pytest.approx(model.areas[0])
    assert values["position"].tolist() == model.positions[0].tolist()
    if not stem.startswith("release_0.1.0"):  # it had no model.space
        assert list(values["space"].agents) == list(model.agents)


@pytest.mark.parametrize("name", ["time", "scenario"])
def test_a_mesa_3_3_pickle_with_an_attribute_that_mesa_now_reserves_is_refused(name):
    def set_state(model, state, set_state=SelfishHerd.__setstate__):
        set_state(model, state | {name: 1})

    with (
        mock.patch.object(SelfishHerd, "__setstate__", set_state),
        pytest.raises(ValueError, match=f"own attribute '{name}'"),
    ):
        load_fixture("release_0.4.0_mesa_3.3.1")


def test_a_copy_has_its_own_data_recorder():
    model = SelfishHerd(4, random_seed=1)
    model.recorder = DataRecorder(model)
    dataset = model.data_registry.track_agents(model.agents, "herd", fields=["heading"])
    dataset.record(model.recorder)
    copies = [copy.deepcopy(step_model(model, 2)), pickle.loads(pickle.dumps(model))]
    tables = [step_model(one, 3).recorder.get_table_dataframe("herd") for one in (*copies, model)]
    assert tables[0].equals(tables[2])
    assert tables[1].equals(tables[2])
    assert tables[2]["time"].unique().tolist() == [0, 1, 2, 3, 4]


def find_package_modules(value):
    arguments = (argument for _, argument, _ in pickletools.genops(pickle.dumps(value)))
    return {argument for argument in arguments if str(argument).startswith("selfish_herd_mesa")}


@MESA_VERSIONS
def test_a_model_pickled_by_the_first_release_continues_identically(mesa_version):
    model = step_model(load_fixture(f"format_1_mesa_{mesa_version}"), 6)
    expected = json.loads((FIXTURE_DIRECTORY / "format_1_at_step_10.json").read_text())
    assert model.positions == pytest.approx(np.array(expected["positions"]))
    assert model.agents.get("unique_id") == expected["ids"]
    assert get_measure_history(model)["victims"].tolist() == expected["victims"]
    assert (
        len(model.datacollector.get_agent_vars_dataframe())
        == get_measure_history(model)["count"].sum()
    )
    assert Animal(model, (0, 0)).unique_id == 9


@MESA_VERSIONS
def test_a_model_pickled_by_the_second_release_continues_with_its_user_attributes(mesa_version):
    model = load_fixture(f"format_2_mesa_{mesa_version}")
    expected = json.loads((FIXTURE_DIRECTORY / "format_2_at_step_10.json").read_text())
    kept = model.kept
    now = model.herd
    rows = np.arange(8)
    assert kept["agents"] is model.agents
    assert kept["cell"].area == pytest.approx(kept["areas"][0])
    assert kept["probes"].areas == pytest.approx(model.animals[0].probes.areas)
    assert kept["herd"].areas == pytest.approx(kept["areas"])
    for name in ("unhappiness", "targets", "kinds", "velocities"):
        assert np.array_equal(getattr(kept["herd"], name), getattr(now, name))
    old, new = (rules.target(herd, rows, np.random.default_rng(0)) for herd in (kept["herd"], now))
    assert np.array_equal(old, new, equal_nan=True)
    assert step_model(model, 6).positions == pytest.approx(np.array(expected["positions"]))
    assert model.hunters[0].pos == pytest.approx(expected["hunter"])


@MESA_VERSIONS
def test_a_model_pickled_by_the_third_release_keeps_its_walls(mesa_version):
    model = load_fixture(f"format_2_walled_mesa_{mesa_version}")
    expected = json.loads(
        (FIXTURE_DIRECTORY / "format_2_walled_at_step_10.json").read_text("utf-8")
    )
    assert (model.torus, model.kept.world.wall_length) == (False, 40)
    assert model.kept.domain(1).area == pytest.approx(model.areas[1])
    assert step_model(model, 6).positions == pytest.approx(np.array(expected))


class Slotted(Animal):
    __slots__ = ("energy",)


def test_an_animal_keeps_its_slots():
    model = SelfishHerd(2, rule=Slotted, rng=0)
    model.animals[0].energy = 3
    for restored in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert [getattr(animal, "energy", None) for animal in restored.animals] == [3, None]


def test_a_pickled_snapshot_keeps_its_hunters():
    herd = step_model(SelfishHerd(5, n_hunters=2, rng=0), 30).herd
    restored = pickle.loads(pickle.dumps(herd))
    assert herd.alarmed.any()
    assert np.array_equal(restored.nearest_hunter, herd.nearest_hunter, equal_nan=True)


def test_a_pickle_names_only_the_public_classes():
    new = step_model(SelfishHerd(9, mutant_share=0.5, strike_rate=1, record_agents=True), 3)
    _ = new.space, new.risks
    for model in (new, load_fixture("format_1_mesa_3.3"), load_fixture("format_1_mesa_3.5")):
        assert find_package_modules(model) == {
            "selfish_herd_mesa.model",
            "selfish_herd_mesa.agents",
        }
    assert not find_package_modules([new.parameters, new.positions, new.animals[0].position])


def test_a_pickle_from_a_later_release_is_refused():
    state = SelfishHerd(2).__getstate__() | {"format_version": 99}
    with pytest.raises(ValueError, match="upgrade"):
        SelfishHerd.__new__(SelfishHerd).__setstate__(state)


def test_an_animal_can_be_pickled_together_with_its_model():
    model = step_model(SelfishHerd(5, rng=0), 2)
    animal = pickle.loads(pickle.dumps(model.animals[3]))
    assert animal.model.get_row(animal) == 3
    assert np.array_equal(step_model(animal.model, 3).positions, step_model(model, 3).positions)


def test_a_copy_steps_independently():
    model = SelfishHerd(3)
    assert (step_model(copy.copy(model), 2).steps, model.steps) == (2, 0)
