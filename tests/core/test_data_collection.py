"""The animals' records, which are the same from the arrays as when Mesa asks each animal."""

import pickle

import mesa
import pytest
from herds import step_model

from selfish_herd_mesa import Animal, SelfishHerd
from selfish_herd_mesa.parameters import PARAMETERS


class ConstantArea(Animal):
    area = property(lambda animal: 1.0)


def collect_records(model):
    return step_model(model, 5).datacollector.get_agent_vars_dataframe()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mutant_share": 0.3, "mutant_target_area": 0, "strike_rate": 4, "lethal_strikes": True},
        {"n_hunters": 1},
        {"generation_length": 2},
        {"rule": ConstantArea},
    ],
)
def test_the_records_are_those_of_mesas_own_collector(options):
    model = SelfishHerd(12, record_agents=True, rng=1, **options)
    reference_model = pickle.loads(pickle.dumps(model))
    assert type(reference_model.datacollector) is mesa.DataCollector
    actual = collect_records(model)
    expected = collect_records(reference_model)
    assert actual.equals(expected)
    assert actual.index.dtypes.equals(expected.index.dtypes)


def test_a_users_own_agent_reporter_is_called():
    model = SelfishHerd(3, record_agents=True, rng=1)
    model.datacollector.agent_reporters["area"] = lambda animal: -1
    assert collect_records(model).loc[5, "area"].tolist() == [-1] * 3


def test_a_property_assigned_to_the_class_is_recorded(monkeypatch):
    monkeypatch.setattr(Animal, "area", ConstantArea.area)
    assert set(collect_records(SelfishHerd(3, record_agents=True, rng=1))["area"]) == {1.0}


def test_no_column_hides_a_parameter_from_batch_run():
    options = {"n_agents": 6, "generation_length": 2, "mutant_share": 0.5, "record_agents": True}
    collector = SelfishHerd(**options).datacollector
    assert not {*collector.model_reporters, *collector.agent_reporters} & PARAMETERS.keys()
    grid = options | {"target_area": [200, 5000], "random_seed": 1}
    rows = mesa.batch_run(SelfishHerd, grid, max_steps=5, display_progress=False)
    assert {row["target_area"] for row in rows} == {200, 5000}
    assert len({row["own_target"] for row in rows}) > 2
