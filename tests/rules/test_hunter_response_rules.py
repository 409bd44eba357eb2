"""The rules that notice a hunter."""

import json
import math
import pickle

import numpy as np
import pytest
from herds import have_same_run, step_model

from selfish_herd_mesa import Hunter, SelfishHerd
from selfish_herd_mesa.parameters import HUNTER_RESPONSE_RULES
from selfish_herd_mesa.storage.checkpoint import deserialize_model, serialize_model

SETTINGS = [
    {},
    {"exclusion": "probe", "spawn_size": 12},
    {"exclusion": "strict", "arena_size": 30, "heading_noise": 5},
    {"target_area": 200, "max_target_area": 900},
    {"mutant_share": 0.3, "mutant_rule": "anticipating"},
]


class StationaryHunter(Hunter):
    def step(self):
        pass


def add_stationary_hunters(model, *positions):
    for position in positions:
        StationaryHunter(model).position = position
    return model


def create_without_hunters(*args, start=SelfishHerd, **options):
    return start(*args, n_hunters=0, **options)


@pytest.mark.parametrize("rule", HUNTER_RESPONSE_RULES)
@pytest.mark.parametrize("options", SETTINGS)
def test_until_it_senses_a_hunter_a_herd_runs_exactly_as_under_the_target_rule(rule, options):
    responsive = add_stationary_hunters(
        create_without_hunters(20, rule=rule, rng=1, **options), (900, 0)
    )
    assert have_same_run(responsive, SelfishHerd(20, rng=1, **options), 25)


def test_unalarmed_mutants_leave_the_run_unchanged():
    mixed = create_without_hunters(
        20, rule="huddling", mutant_share=0.4, mutant_rule="fleeing", rng=1
    )
    assert have_same_run(mixed, SelfishHerd(20, rng=1), 25)


@pytest.mark.parametrize("options", SETTINGS[:4])
def test_a_huddler_is_a_minimiser_while_the_hunter_is_near_and_itself_afterwards(options):
    huddlers = add_stationary_hunters(
        create_without_hunters(20, rule="huddling", rng=2, **options), (20, 20)
    )
    original_targets = {
        name: getattr(huddlers, name) for name in ("target_area", "max_target_area")
    }
    reference = SelfishHerd(20, rng=2, **options | {"target_area": 0, "max_target_area": None})
    assert have_same_run(huddlers, reference, 15)
    huddlers.hunters[0].remove()
    for name, value in original_targets.items():
        setattr(reference, name, value)
    assert have_same_run(huddlers, reference, 15)


def test_only_those_within_the_vision_radius_huddle():
    huddlers = add_stationary_hunters(
        create_without_hunters(40, rule="huddling", vision_radius=30, rng=3), (10, 10)
    )
    near = np.hypot(*(huddlers.positions - 10).T) <= 30
    reference = SelfishHerd(40, vision_radius=30, rng=3)
    for animal in np.array(reference.animals)[near]:
        animal.target_area = 0
    assert 5 < near.sum() < 35
    assert have_same_run(huddlers, reference, 1)
    assert not have_same_run(SelfishHerd(40, vision_radius=30, rng=3), huddlers, 1)


@pytest.mark.parametrize("bearing", np.arange(0, math.tau, 0.9))
def test_an_animal_flees_straight_from_the_nearest_hunter_on_any_side(bearing):
    unit = np.array([math.cos(bearing), math.sin(bearing)])
    model = create_without_hunters(
        [(0, 0)], [0], start=SelfishHerd.from_state, rule="fleeing", field_of_view=10
    )
    add_stationary_hunters(model, -100.5 * unit, 100 * unit)
    assert step_model(model, 1).positions[0] == pytest.approx(-unit)
    assert step_model(model, 1).positions[0] == pytest.approx([0, 0])


@pytest.mark.parametrize("exclusion", ["direction", "probe", "strict"])
def test_flight_is_stopped_by_another_animal_and_by_a_wall(exclusion):
    options = {"rule": "fleeing", "exclusion": exclusion, "arena_size": 20}
    model = create_without_hunters(
        [(18, 5), (20, 5), (10, 5)], start=SelfishHerd.from_state, **options
    )
    assert step_model(add_stationary_hunters(model, (-50, 5)), 1).positions.tolist() == [
        [18, 5],
        [20, 5],
        [11, 5],
    ]


@pytest.mark.parametrize(("speed", "steps"), [(3, 10), (1.5, 38), (1, None)])
def test_a_chase_in_the_open_lasts_as_long_as_the_gap_takes_to_close(speed, steps):
    options = {"rule": "fleeing", "vision_radius": 21, "n_hunters": 1, "hunter_speed": speed}
    model = step_model(SelfishHerd.from_state([(0, 0)], rng=0, **options), 60)
    victims = model.datacollector.model_vars["victims"]
    assert (victims.index(1) if 1 in victims else None) == steps


@pytest.mark.parametrize("rule", HUNTER_RESPONSE_RULES)
def test_querying_a_hunted_herd_does_not_change_its_run(rule):
    class QueryingHunter(Hunter):
        def step(self):
            _ = self.model.risks, self.model.herd.alarmed, self.model.best_probes()
            super().step()

    models = [create_without_hunters(20, rule=rule, vision_radius=20, rng=4) for _ in range(2)]
    QueryingHunter(models[0]), Hunter(models[1])
    assert have_same_run(*models, 40)


def test_hunter_response_rules_are_inherited_and_continue_from_a_checkpoint_or_a_pickle():
    options = {"rule": "huddling", "mutant_rule": "fleeing", "mutant_share": 0.5, "rng": 1}
    hunt = {"n_hunters": 2, "hunter_speed": 9, "handling_time": 3, "lethal_strikes": True}
    model = step_model(SelfishHerd(30, generation_length=5, **options, **hunt), 7)
    assert model.herd.alarmed.any()
    stored = json.dumps(serialize_model(model))
    copies = deserialize_model(json.loads(stored)), pickle.loads(pickle.dumps(model))
    step_model(model, 12)
    for copy in copies:
        assert serialize_model(step_model(copy, 12)) == serialize_model(model)
    assert {animal.rule for animal in model.animals} == set(HUNTER_RESPONSE_RULES)
    assert model.herd.targets.min() > 300
