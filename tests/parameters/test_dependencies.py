"""A parameter that cannot act is refused, unless what it depends on was given explicitly."""

import mesa
import pytest

from selfish_herd_mesa import ParameterError, SelfishHerd
from selfish_herd_mesa.parameters import DEFAULTS
from selfish_herd_mesa.parameters.dependencies import Scope, validate_dependencies


@pytest.mark.parametrize(
    ("dependent", "control"),
    [
        ({"mutant_rule": "random_walk"}, {"mutant_share": 0}),
        ({"mutant_target_area": 0}, {"mutant_share": 0}),
        ({"danger": 3}, {"generation_length": None}),
        ({"hunter_speed": 2}, {"n_hunters": 0}),
        ({"rule": "fleeing"}, {"n_hunters": 0}),
        ({"anticipation": 2}, {"rule": "target"}),
    ],
)
def test_a_model_accepts_an_ineffective_parameter_only_in_an_explicit_control(dependent, control):
    with pytest.raises(ParameterError, match="has no effect without"):
        SelfishHerd(3, **dependent)
    parameters = {"n_agents": 3, "random_seed": 1}
    control_rows, reference_rows = (
        mesa.batch_run(SelfishHerd, parameters | extra, max_steps=3, display_progress=False)
        for extra in ({k: [v] for k, v in (dependent | control).items()}, {})
    )
    assert control_rows[0]["mean_area"] == reference_rows[0]["mean_area"]


def test_mutants_of_a_start_enable_their_parameters():
    model = SelfishHerd.from_state([(0, 0)], traits={"kind": ["mutant"]}, mutant_target_area=5)
    assert model.animals[0].target_area == 5


@pytest.mark.parametrize(("name", "value"), [("lethal_strikes", True), ("n_neighbours", 3)])
def test_a_parameter_that_later_code_could_use_is_refused_only_in_a_run(name, value):
    values = DEFAULTS | {name: value}
    with pytest.raises(ParameterError, match=f"^{name} has no effect"):
        validate_dependencies([(values, {"target"})], Scope.RUN)
    assert SelfishHerd(3, **{name: value}).parameters[name] == value
    validate_dependencies([(values, {"target", "my_rules:Centrist"})], Scope.RUN)
