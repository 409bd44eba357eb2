import copy
import math
import pickle
from contextlib import suppress

import numpy as np
import pytest
from herds import get_measure_history, step_model

from selfish_herd_mesa import Animal, ParameterError, SelfishHerd, domain_areas


class Eastward(Animal):
    def choose(self):
        return 0.0


def test_each_animal_exposes_its_row_of_the_arrays():
    model = SelfishHerd(12, rng=0)
    model.step()
    for name, array in (
        ("position", model.positions),
        ("heading", model.headings),
        ("speed", model.speeds),
        ("area", model.areas),
        ("unhappiness", model.unhappiness),
        ("risk", model.risks),
    ):
        assert np.array_equal(model.agents.get(name), array)
    assert [animal.domain().area for animal in model.agents] == pytest.approx(model.areas)


def test_arrays_cannot_be_changed_by_accident():
    model = SelfishHerd(3, rng=0)
    for array in (model.positions, model.areas, next(iter(model.agents)).position):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_animals_can_be_added_moved_and_removed():
    model = SelfishHerd(4, field_of_view=360, rng=0)
    first, second, *rest = model.agents
    newcomer = Animal(model, (50, 60), 1.0)
    second.remove()
    first.position = (-7, 3)
    assert list(model.agents) == [first, *rest, newcomer]
    assert model.positions[[0, -1]].tolist() == [[-7, 3], [50, 60]]
    assert model.areas == pytest.approx(domain_areas(model.positions))
    assert model.agents.get("unique_id") == [1, 3, 4, 5]
    with pytest.raises(LookupError, match="removed"):
        _ = second.area
    model.step()
    assert math.dist(newcomer.pos, (50, 60)) == pytest.approx(newcomer.speed)


@pytest.mark.parametrize("rule", [Eastward, f"{__name__}:Eastward"])
@pytest.mark.parametrize("exclusion", ["direction", "probe"])
def test_a_subclass_chooses_and_is_still_excluded(rule, exclusion):
    model = SelfishHerd.from_state([(0, 0), (2, 0)], [1, 1], rule=rule, exclusion=exclusion)
    model.step()
    assert model.positions.tolist() == [[0, 0], [3, 0]]


def test_a_subclass_that_defers_to_the_default_changes_nothing():
    class Delegating(Animal):
        def choose(self):
            return super().choose()

    models = [
        SelfishHerd(15, rule=rule, exclusion="probe", rng=0) for rule in (Delegating, "target")
    ]
    for model in models * 20:
        model.step()
    assert np.array_equal(models[0].positions, models[1].positions)


def test_a_subclass_can_act_after_each_move():
    class Growing(Animal):
        def step(self):
            self.target_area += 10

    model = SelfishHerd(3, rule=Growing, target_area=5)
    model.step()
    assert model.agents.get("target_area") == [15] * 3


@pytest.mark.parametrize("heading", ["north", math.nan, (1, 0)])
def test_an_invalid_choice_names_its_class(heading):
    class InvalidChooser(Animal):
        def choose(self):
            return heading

    with pytest.raises(ValueError, match=r"InvalidChooser.choose\(\) must return an angle"):
        SelfishHerd(2, rule=InvalidChooser).step()


@pytest.mark.parametrize("rule", [dict, "math:pi", "no_such_module:Rule"])
def test_a_rule_must_be_an_animal(rule):
    with pytest.raises(ParameterError, match="rule"):
        SelfishHerd(2, rule=rule)


class MoveCounter(Animal):
    moves = 0

    def move_along(self, heading):
        self.moves += 1
        super().move_along(heading)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"arena_size": 30, "target_area": 800, "left_bias": 0.2},
        {"heading_noise": 200, "target_area": 40},
        {"turn_when_stuck": False, "target_area": 0, "n_hunters": 1},
    ],
)
def test_the_vectorized_move_equals_individual_moves_exactly(options):
    vectorized, individual = (
        step_model(SelfishHerd(20, rule=rule, rng=1, **options), 60)
        for rule in (Animal, MoveCounter)
    )
    assert sum(animal.moves for animal in individual.animals) > 0
    for name in ("pos", "heading", "speed"):
        actual, expected = (
            [getattr(a, name) for a in model.animals] for model in (vectorized, individual)
        )
        assert actual == expected
    assert get_measure_history(vectorized).equals(get_measure_history(individual))


def test_a_method_assigned_to_the_class_acts(monkeypatch):
    model = SelfishHerd.from_state([(0, 0)], [0], target_area=30_000)
    monkeypatch.setattr(Animal, "choose", lambda animal: math.pi / 2)
    assert step_model(model, 1).positions[0] == pytest.approx([0, 1])
    monkeypatch.setattr(Animal, "move_along", lambda animal, heading: None)
    assert step_model(model, 1).positions[0] == pytest.approx([0, 1])


@pytest.mark.parametrize("name", ["choose", "step"])
def test_a_method_assigned_to_one_animal_is_refused_where_it_would_not_act(name):
    with pytest.raises(ParameterError, match="override it in a subclass"):
        setattr(SelfishHerd(2).animals[0], name, print)


def test_one_animal_can_be_given_its_own_way_to_move_as_the_herd_runs():
    model = step_model(SelfishHerd.from_state([(0, 0), (0, 900)], [0, 0], target_area=30_000), 1)
    first, second = model.animals
    first.__class__ = MoveCounter
    step_model(model, 1)
    first.__class__ = Animal
    before = second.pos
    headings = []
    second.move_along = headings.append
    step_model(model, 1)
    assert (first.moves, len(headings), second.pos) == (1, 1, before)


def test_an_animal_with_its_own_method_may_swap_it():
    model = SelfishHerd.from_state([(0, 0)], [0], rule=Eastward)
    model.animals[0].choose = lambda: math.pi / 2
    assert step_model(model, 1).positions[0] == pytest.approx([0, 1])


def test_a_non_finite_move_never_reaches_the_kernel():
    model = SelfishHerd(3, rng=0)
    model.animals[0].move_along(math.nan)
    with pytest.raises(ValueError, match="positions must all be finite"):
        model.step()


def test_an_animal_that_was_copied_or_removed_stays_where_it_was():
    model = SelfishHerd(8, random_seed=0)
    model.step()
    removed = model.animals[0]
    copied = copy.copy(model.animals[1])
    position = copied.pos
    model.step()
    assert copied.pos == position
    last = removed.pos
    removed.remove()
    for _ in range(5):
        model.step()
    assert removed.pos == last
    assert {type(value) for value in (*removed.pos, removed.heading, removed.speed)} == {float}


def test_reading_the_herd_does_not_change_its_pickle():
    model = copy.deepcopy(step_model(SelfishHerd(8, random_seed=0), 1))
    before = pickle.dumps(model)
    assert len(model.positions) == 8
    assert pickle.dumps(model) == before


def test_a_move_that_is_refused_in_choose_is_not_made():
    class Stubborn(Animal):
        def choose(self):
            with suppress(ValueError):
                self.position = (900, 900)
            return super().choose()

    model = step_model(SelfishHerd(5, rule=Stubborn, random_seed=0), 3)
    reference = step_model(SelfishHerd(5, random_seed=0), 3)
    assert model.agents.get("pos") == reference.agents.get("pos")
