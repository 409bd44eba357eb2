"""numpy and pandas input is converted or rejected, and the model's output is valid input."""

import copy
import io
import json

import numpy as np
import pandas as pd
import pytest
from herds import get_measure_history, have_same_run, step_model

from selfish_herd_mesa import ParameterError, SelfishHerd, domain_areas, measures

POSITIONS = [[0, 1], [9, 2], [3, 20]]
POSITION_TABLE = pd.DataFrame({"y": [1, 2, 20], "x": [0, 9, 3]}, index=[7, 5, 6])
MASKED_POSITIONS = np.ma.masked_equal(POSITIONS, 9)


@pytest.mark.parametrize(
    "positions",
    [
        POSITION_TABLE,
        POSITION_TABLE.assign(name="a").rename(columns=str.upper),
        POSITION_TABLE.convert_dtypes(),
        POSITION_TABLE.to_dict(),
        POSITION_TABLE.to_dict("list"),
        POSITION_TABLE.to_dict("records"),
        POSITION_TABLE.to_records(),
        pd.DataFrame(POSITIONS),
        np.ma.array(POSITIONS),
        np.asfortranarray(POSITIONS, np.float32),
    ],
)
def test_positions_accept_each_table_type(positions):
    assert SelfishHerd.from_state(positions).positions.tolist() == POSITIONS
    assert domain_areas(positions).tolist() == domain_areas(POSITIONS).tolist()


@pytest.mark.parametrize(
    ("positions", "message_pattern"),
    [
        (MASKED_POSITIONS, "missing value .* in row 1"),
        (list(MASKED_POSITIONS), "missing value .* in row 1"),
        (POSITION_TABLE.convert_dtypes().mask(POSITION_TABLE == 9), "missing value .* in row 1"),
        ([[0, 0], [None, 1]], "missing value .* in row 1"),
        (np.array(POSITIONS) * 1j, "real numbers"),
        ({"east": [0, 1], "north": [0, 1]}, "columns x and y"),
        ({"x": [0, 1], "y": [0]}, "one x and one y"),
        ({"x": POSITION_TABLE["x"], "y": POSITION_TABLE["y"].sort_index()}, "another order"),
    ],
)
def test_invalid_positions_raise(positions, message_pattern):
    with pytest.raises(ParameterError, match=message_pattern):
        SelfishHerd.from_state(positions)


TRAIT_TABLE = pd.DataFrame(
    {"target_area": [100, None, 300], "kind": [None, "a", "b"]}, index=[7, 5, 6]
)


@pytest.mark.parametrize(
    "traits",
    [
        TRAIT_TABLE,
        TRAIT_TABLE.convert_dtypes(),
        TRAIT_TABLE.astype({"kind": "category"}),
        TRAIT_TABLE.to_dict(),
        TRAIT_TABLE.to_dict("series"),
        TRAIT_TABLE.to_dict("records"),
        {"target_area": np.ma.masked_equal([100, 0, 300], 0), "kind": (None, np.str_("a"), "b")},
    ],
)
def test_traits_accept_each_table_type_and_default_missing_values(traits):
    model = SelfishHerd.from_state(
        POSITION_TABLE, POSITION_TABLE["x"], traits=traits, target_area=5
    )
    assert model.agents.get(["target_area", "kind"]) == [[100, "resident"], [5, "a"], [300, "b"]]


@pytest.mark.parametrize(
    ("positions", "arguments", "message_pattern"),
    [
        (POSITION_TABLE, {"traits": TRAIT_TABLE.sort_index()}, "another order"),
        (POSITION_TABLE, {"headings": POSITION_TABLE["x"].sort_index()}, "another order"),
        (POSITIONS, {"traits": {"target_area": {2: 1, 0: 2, 1: 3}}}, "another order"),
        (POSITIONS, {"traits": {"target_area": {1, 2, 3}}}, "a value for each of 3"),
        (POSITIONS, {"traits": {"kind": "abc"}}, "a value for each of 3"),
        (POSITIONS, {"traits": TRAIT_TABLE.assign(weight=1)}, "unknown trait 'weight'"),
        (POSITIONS, {"traits": [1, 2, 3]}, "traits must map"),
        (POSITIONS, {"headings": MASKED_POSITIONS[:, 0]}, "missing value"),
    ],
)
def test_mismatched_or_invalid_columns_raise(positions, arguments, message_pattern):
    with pytest.raises(ParameterError, match=message_pattern):
        SelfishHerd.from_state(positions, **arguments)


def test_measures_of_masked_values_are_nan():
    assert np.isnan(measures.gini(MASKED_POSITIONS[:, 0]))
    assert np.isnan(measures.order_parameters(POSITIONS, MASKED_POSITIONS)["polarisation"])


def test_parameters_round_trip_and_are_read_only():
    def create_model():
        return SelfishHerd(6, target_area=40, turn_when_stuck=False, rng=3)

    parameters = create_model().parameters
    row = pd.read_csv(io.StringIO(pd.DataFrame([parameters]).to_csv(index=False))).iloc[0]
    for stored in (parameters, copy.deepcopy(parameters), json.loads(json.dumps(parameters)), row):
        assert have_same_run(SelfishHerd(**stored), create_model())
    with pytest.raises(TypeError, match="assign to the model"):
        parameters["target_area"] = 3


def test_in_place_position_update_leaves_previous_array_unchanged():
    model = SelfishHerd.from_state([(1, 2)])
    animal = model.animals[0]
    previous_position = animal.position
    animal.position += np.array([1, 0])
    animal.position *= 2
    assert model.positions.tolist() == [[4, 4]]
    assert previous_position.tolist() == [1, 2]
    assert type(previous_position + 1) is np.ndarray
    animal.position = POSITION_TABLE.iloc[2]
    assert animal.pos == (3, 20)


def test_reset_rng_reseeds_every_stream():
    def run_reseeded(seed, initial_seed):
        model = SelfishHerd.from_state(
            POSITIONS, [0, 1, 2], strike_rate=2, heading_noise=5, rng=initial_seed
        )
        model.reset_rng(seed)
        victims = get_measure_history(step_model(model, 9))["victims"].tolist()
        return model.positions.tolist(), victims, model.random.random(), model.random_seed

    assert run_reseeded(5, 1) == run_reseeded(np.int64(5), 2) == run_reseeded(None, 5)
    output_pairs = zip(run_reseeded(5, 1), run_reseeded(6, 1), strict=True)
    assert all(first != second for first, second in output_pairs)


def test_from_state_accepts_one_step_of_agent_records():
    model = step_model(SelfishHerd(6, mutant_share=0.5, record_agents=True, rng=0), 2)
    restored = SelfishHerd.from_state(model.datacollector.get_agent_vars_dataframe().loc[2])
    attributes = ["pos", "heading", "kind"]
    assert restored.agents.get(attributes) == model.agents.get(attributes)
