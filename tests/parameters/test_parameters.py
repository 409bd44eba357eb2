"""Validation of the model's parameters, and parsing of numeric expressions."""

import inspect
import math

import pytest

from selfish_herd_mesa import ParameterError, SelfishHerd
from selfish_herd_mesa.parameters import DEFAULTS
from selfish_herd_mesa.parameters.expressions import parse_number


def test_model_signature_matches_definitions():
    signature = inspect.signature(SelfishHerd.__init__).parameters
    defaults = {
        name: parameter.default
        for name, parameter in signature.items()
        if name not in ("self", "rng", "scenario")
    }
    assert defaults == DEFAULTS


@pytest.mark.parametrize(
    ("arguments", "message_pattern"),
    [
        ({"target_aera": 3}, "Did you mean 'target_area'"),
        ({"seed": 3}, "unknown parameter 'seed'"),
        ({"n_agents": 0}, "n_agents must be a whole number from 1 to 100,000"),
        ({"n_agents": 10**12}, "n_agents"),
        ({"n_agents": 2.5}, "n_agents"),
        ({"n_agents": True}, "n_agents"),
        ({"target_area": -1}, "target_area"),
        ({"target_area": math.nan}, "target_area"),
        ({"target_area": [1, 2]}, "target_area"),
        ({"target_area": None}, "target_area"),
        ({"field_of_view": 0}, "above 0 and up to 360"),
        ({"probe_range": 10**9}, "probe_range"),
        ({"exclusion": "strickt"}, "Did you mean 'strict'"),
        ({"rule": "nearest_neighbor"}, "Did you mean 'nearest_neighbour'"),
        ({"turn_when_stuck": "perhaps"}, "True or False"),
        ({"max_target_area": 5}, "at least target_area"),
        ({"max_turn": 8}, "less than n_directions"),
        ({"spawn_size": 10}, "spawn_size must be at least 20"),
        ({"spawn_size": 100, "arena_size": 50}, "at most arena_size"),
        ({"rng": 1, "random_seed": 2}, "give only one"),
        ({"random_seed": 2.0**60}, "random_seed"),
        ({"n_agents": 100_000, "n_directions": 360, "max_turn": 180}, "Lower n_agents or max_turn"),
        ({"rule": lambda herd: 0}, r"a function of \(herd, rows, rng\)"),
        ({"rng": -1}, "rng must be"),
    ],
)
def test_invalid_parameter_raises_descriptive_error(arguments, message_pattern):
    with pytest.raises(ParameterError, match=message_pattern):
        SelfishHerd(**arguments)


@pytest.mark.parametrize("text", ["Nearest neighbour", " NEAREST-NEIGHBOUR", "nearest_Neighbour"])
def test_rule_name_ignores_case_and_separators(text):
    assert SelfishHerd(2, rule=text).rule == "nearest_neighbour"


@pytest.mark.parametrize(
    "text", ["1000*sqrt(12)", "1000√12", "1000 × √(12)", "1e3·12^0.5", "sqrt(12e6)"]
)
def test_parse_number_accepts_paper_notation(text):
    assert parse_number(text) == pytest.approx(1000 * math.sqrt(12), rel=1e-15)


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "9**9**9", "1/0", "sqrt(-1)", "1,5", "()", "(" * 300, "pi.real", "nan"],
)
def test_parse_number_rejects_invalid_expressions(text):
    with pytest.raises(ValueError, match="is not a number"):
        parse_number(text)
