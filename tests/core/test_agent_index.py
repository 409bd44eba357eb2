"""`model.agents` alone determines the animals and their order."""

import copy
import pickle
from contextlib import suppress
from unittest import mock

import mesa
import numpy as np
import pytest
from herds import get_measure_history, step_model

from selfish_herd_mesa import Animal, SelfishHerd
from selfish_herd_mesa.herd import Herd

ARRAYS = {
    "positions": "position",
    "headings": "heading",
    "speeds": "speed",
    "areas": "area",
    "unhappiness": "unhappiness",
    "risks": "risk",
}
PENDING_ACTIONS = []
"""What the next Mutator does in its turn, as (method, action)."""


class Mutator(Animal):
    def run_pending_action(self, method):
        if PENDING_ACTIONS and PENDING_ACTIONS[-1][0] == method:
            PENDING_ACTIONS.pop()[1]()

    def choose(self):
        heading = super().choose()
        self.run_pending_action("choose")
        return heading

    def step(self):
        self.run_pending_action("step")


def rebuild_model(model):
    animals = [agent for agent in model.agents if isinstance(agent, Animal)]
    traits = {
        name: [getattr(a, name) for a in animals] for name in ("target_area", "field_of_view")
    }
    rebuilt = SelfishHerd.from_state(
        [animal.pos for animal in animals],
        [animal.heading for animal in animals],
        traits=traits,
        vision_radius=model.vision_radius,
        probe_range=model.probe_range,
    )
    return animals, rebuilt


def assert_consistent(model):
    animals, rebuilt = rebuild_model(model)
    for array, attribute in ARRAYS.items():
        assert np.array_equal(getattr(model, array), [getattr(a, attribute) for a in animals])
        assert array == "speeds" or np.array_equal(getattr(model, array), getattr(rebuilt, array))
    ids = model.agents.get("unique_id")
    assert len(set(ids)) == len(ids)
    assert len(get_measure_history(model)) == model.steps + 1


def list_membership_changes(model, rng):
    def choose_animal():
        return model.animals[rng.integers(len(model.animals))]

    def move_to_end():
        model.agents.discard(animal := choose_animal())
        model.agents.add(animal)

    return [
        lambda: Mutator(model, rng.uniform(0, 40, 2), rng.uniform(0, 6), target_area=30),
        lambda: Animal.create_agents(model, 3, list(rng.uniform(0, 40, (3, 2)))),
        lambda: mesa.Agent(model),
        lambda: choose_animal().remove(),
        lambda: model.agents.remove(choose_animal()),
        lambda: model.agents.select(at_most=len(model.agents) - 1, inplace=True),
        lambda: model.agents.shuffle(inplace=True),
        lambda: model.agents.sort("unique_id", inplace=True),
        move_to_end,
    ], choose_animal


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("seed", range(25))
def test_after_any_operations_the_model_equals_one_rebuilt_from_its_agents(seed):
    rng = np.random.default_rng(seed)
    options = {"vision_radius": 15, "probe_range": 12, "target_area": 90, "record_agents": True}
    model = SelfishHerd(20, rule=Mutator, random_seed=seed, **options)
    for _ in range(30):
        membership_changes, choose_animal = list_membership_changes(model, rng)
        changes = [
            lambda choose_animal=choose_animal: setattr(
                choose_animal(), "position", rng.uniform(0, 40, 2)
            ),
            lambda choose_animal=choose_animal: setattr(
                choose_animal(), "heading", rng.uniform(0, 6)
            ),
            lambda choose_animal=choose_animal: setattr(
                choose_animal(), "target_area", rng.choice([0, 40, np.nan])
            ),
            lambda choose_animal=choose_animal: setattr(
                choose_animal(), "field_of_view", rng.uniform(10, 360)
            ),
            lambda model=model: setattr(model, "vision_radius", rng.uniform(5, 30)),
            lambda model=model: setattr(model, "field_of_view", rng.uniform(10, 360)),
        ]
        phase = rng.choice(["between", "between", "choose", "step", "copy"])
        actions = membership_changes if phase == "choose" else membership_changes + changes
        first, second = (actions[k] for k in rng.integers(len(actions), size=2))
        if phase == "copy":
            model = (
                copy.deepcopy(model) if rng.random() < 0.5 else pickle.loads(pickle.dumps(model))
            )
        elif phase == "between":
            first()
        else:
            second = raise_interrupt if rng.random() < 0.3 else second
            PENDING_ACTIONS[:] = [(phase, second), (phase, first)]
            with suppress(KeyboardInterrupt):
                model.step()
            PENDING_ACTIONS.clear()
        assert_consistent(model)
    rebuilt = rebuild_model(model)[1]
    rebuilt.rng = copy.deepcopy(model.rng)
    assert np.array_equal(step_model(model, 3).positions, step_model(rebuilt, 3).positions)
    assert model.datacollector.get_agent_vars_dataframe().index.is_unique


@pytest.mark.parametrize("method", ["choose", "step"])
def test_an_animal_that_leaves_in_mid_step_does_not_act_and_a_newcomer_waits(method):
    acted = []

    def record_and_replace(self):
        acted.append(self.unique_id)
        if self.unique_id == 1:
            self.model.animals[2].remove()
            type(self)(self.model, (500, 500))

    model = step_model(
        SelfishHerd(4, rule=type("Rival", (Animal,), {method: record_and_replace}), rng=1), 1
    )
    assert (acted, model.agents.get("unique_id")) == ([1, 2, 4], [1, 2, 4, 5])
    assert model.animals[-1].pos == (500, 500)


def test_no_animal_moves_onto_one_added_during_choose():
    model = SelfishHerd.from_state([(0, 0)], [0], rule=Mutator, max_turn=0, target_area=30_000)
    PENDING_ACTIONS[:] = [("choose", lambda: Animal(model, (2.5, 0)))]
    assert step_model(model, 1).positions.tolist() == [[0, 0], [2.5, 0]]


def test_choose_may_not_change_what_the_others_choose_on():
    model = SelfishHerd(3, rule=Mutator, rng=0)
    PENDING_ACTIONS[:] = [("choose", lambda: setattr(model.animals[1], "target_area", 1))]
    with pytest.raises(ValueError, match=r"do that in step\(\)"):
        model.step()
    assert model.animals[1].target_area == model.target_area


def test_other_agents_have_their_own_ids_and_are_recorded_with_gaps():
    model = SelfishHerd(3, record_agents=True, rng=0)
    mesa.Agent(model).pos = (7, 8)
    Animal(model, (50, 50))
    model = pickle.loads(pickle.dumps(model))
    mesa.Agent(model)
    table = step_model(model, 1).datacollector.get_agent_vars_dataframe().loc[1]
    assert table.index.tolist() == [1, 2, 3, 4, 5, 6]
    assert table["area"].dropna().tolist() == model.areas.tolist()
    assert table.loc[4, ["x", "y"]].tolist() == [7, 8]
    assert get_measure_history(model)["count"].tolist() == [3, 4]


def test_changing_a_selection_of_agents_leaves_the_snapshot_valid():
    model = SelfishHerd(6, rng=0)
    before = model.herd
    model.agents.select(at_most=3).shuffle(inplace=True).discard(model.animals[0])
    copy.copy(model.agents).clear()
    assert model.herd is before


@pytest.mark.parametrize("method", ["add", "register"])
def test_another_models_animal_is_refused_until_it_is_given_this_model(method):
    model = SelfishHerd(3, random_seed=0)
    other = SelfishHerd(3, random_seed=1)
    add_agent = model.agents.add if method == "add" else model.register_agent
    foreign_animal = other.animals[0]
    with pytest.raises(ValueError, match="belongs to another model"):
        add_agent(foreign_animal)
    assert (len(model.agents), model.agent_id_counter, foreign_animal.unique_id) == (3, 4, 1)
    foreign_animal.remove()
    foreign_animal.model = model
    add_agent(foreign_animal)
    model.step()
    assert model.areas.tolist() == model.agents.get("area")
    assert foreign_animal.pos == tuple(model.positions[3])


@pytest.mark.parametrize(
    "parameters",
    [{}, {"field_of_view": 250, "max_target_area": 5000}, {"torus": True, "arena_size": 300}],
)
def test_a_query_after_a_change_measures_one_cell_and_matches_a_full_snapshot(parameters):
    model = step_model(SelfishHerd(40, random_seed=1, **parameters), 5)
    rng = np.random.default_rng(0)
    changes = [
        lambda animal: animal.remove(),
        lambda animal: setattr(animal, "position", animal.position + rng.normal(0, 9, 2)),
        lambda animal: setattr(animal, "field_of_view", rng.uniform(10, 360)),
        lambda animal: Animal(model, animal.position + rng.normal(0, 9, 2)),
    ]
    for change in changes * 3:
        change(model.animals[rng.integers(len(model.animals))])
        with mock.patch.object(Herd, "__init__", side_effect=AssertionError):
            areas = model.agents.get("area")
            unhappiness = model.agents.get("unhappiness")
            cells = [animal.domain() for animal in model.animals]
        assert areas == pytest.approx(model.areas, abs=1e-9)
        assert unhappiness == pytest.approx(model.unhappiness, abs=1e-12)
        assert [cell.area for cell in cells] == pytest.approx(model.areas, abs=1e-7)
        assert [cell.neighbours for cell in cells] == [a.domain().neighbours for a in model.animals]


def test_assigning_targets_keeps_the_areas_and_updates_the_unhappiness():
    model = SelfishHerd(20, random_seed=1)
    areas = model.areas
    for animal in model.animals:
        animal.target_area = animal.area
        animal.kind = "content"
        assert animal.unhappiness == 0
        assert model.herd.areas is areas
    assert not model.unhappiness.any()


def test_an_animal_that_is_added_again_runs_its_events_and_can_be_removed_again():
    model = SelfishHerd(4, random_seed=1)
    animal = model.animals[0]
    animal.remove()
    model.agents.add(animal)
    model.schedule_event(animal.remove, after=1)
    model.run_for(2)
    assert animal not in model.agents
    assert len(model.animals) == len(model.agents_by_type[Animal]) == 3
