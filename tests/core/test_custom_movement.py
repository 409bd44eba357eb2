import math

import numpy as np
import pytest
from herds import have_same_run, step_model
from scipy.spatial.distance import pdist

from selfish_herd_mesa import Animal, ParameterError, SelfishHerd


class Slow(Animal):
    def move_along(self, heading):
        self.heading = heading
        self.position += (0.5 * math.cos(heading), 0.5 * math.sin(heading))


class Fast(Animal):
    def move_along(self, heading):
        super().move_along(heading, 2.5)


class Twice(Animal):
    def move_along(self, heading):
        super().move_along(heading)
        super().move_along(heading + 0.5)


class Veering(Animal):
    def move_along(self, heading):
        super().move_along(heading + 1)


class Resting(Animal):
    def move_along(self, heading):
        if self.rng.random() < 0.5:
            super().move_along(heading)


class Fidgety(Animal):
    def turn_on_the_spot(self, angle):
        self.position += self.rng.normal(0, 0.5, 2)
        super().turn_on_the_spot(angle)


class Drifting(Animal):
    def step(self):
        self.position += (0.25, 0)


CUSTOM_MOVERS = [Slow, Fast, Twice, Veering, Resting, Fidgety]
TORUS = {"torus": True, "arena_size": 14, "vision_radius": 4, "probe_range": 5}


@pytest.mark.parametrize("world", [{}, TORUS])
@pytest.mark.parametrize("rule", [*CUSTOM_MOVERS, Drifting])
def test_the_move_that_was_really_made_is_measured(rule, world):
    model = SelfishHerd(15, rule=rule, target_area=10, rng=1, **world)
    for _ in range(8):
        before = model.positions
        moves = step_model(model, 1).herd.offsets(before, model.positions)
        lengths = np.hypot(*moves.T)
        assert model.velocities == pytest.approx(moves)
        assert model.agents.get("speed") == model.speeds.tolist() == pytest.approx(lengths)
        assert model.datacollector.model_vars["mean_speed"][-1] == pytest.approx(lengths.mean())


def test_a_wall_shortens_a_long_move():
    model = SelfishHerd.from_state([(8.5, 5)], [0], rule=Fast, arena_size=10, target_area=3e4)
    assert step_model(model, 1).speeds[0] < 2.5
    assert model.positions[0, 0] == 10


def test_an_animal_that_is_put_somewhere_between_steps_has_not_moved():
    model = SelfishHerd.from_state([(0, 0)], [0], rule=Slow, target_area=3e4)
    model.animals[0].position = (50, 50)
    assert (model.speeds[0], step_model(model, 1).speeds[0]) == (0, 0.5)


def measure_min_distance(rule, exclusion):
    model = SelfishHerd(
        150, rule=rule, heading_noise=180, spawn_size=50, exclusion=exclusion, rng=1
    )
    return min(pdist(step_model(model, 1).positions).min() for _ in range(40))


@pytest.mark.parametrize("rule", CUSTOM_MOVERS)
def test_strict_exclusion_holds_however_animals_move(rule):
    assert (
        measure_min_distance(rule, "direction")
        < 1.99
        < 2 - 1e-7
        < measure_min_distance(rule, "strict")
    )


def test_only_the_move_that_would_overlap_is_reverted():
    class Charging(Fast):
        def choose(self):
            return 0.0

    positions = [(0, 0), (4, 0), (0, 9)]
    model = SelfishHerd.from_state(positions, [1, 1, 1], rule=Charging, exclusion="strict")
    assert step_model(model, 1).speeds.tolist() == [0, 2.5, 2.5]
    assert (model.animals[0].pos, abs(model.headings[0] - 1)) == (
        (0, 0),
        pytest.approx(math.pi / 4),
    )


def test_default_moves_made_individually_leave_a_strict_run_unchanged():
    class Delegating(Animal):
        def move_along(self, heading):
            super().move_along(heading)

    options = {"exclusion": "strict", "target_area": 5, "spawn_size": 16, "rng": 0}
    assert have_same_run(
        *(SelfishHerd(30, rule=rule, **options) for rule in (Delegating, Animal)), 30
    )


def test_a_step_method_that_breaks_strict_exclusion_is_refused():
    class Clinging(Animal):
        def step(self):
            self.position = (0, 0)

    with pytest.raises(ParameterError, match="make such moves in move_along"):
        SelfishHerd(2, rule=Clinging, exclusion="strict").step()


def test_animals_may_be_added_and_removed_during_movement():
    class Splitting(Fast):
        def move_along(self, heading):
            super().move_along(heading)
            if self.unique_id == 1:
                Animal(self.model, (-50, -50))
                self.remove()

    positions = [(0, 0), (0, 900)]
    model = SelfishHerd.from_state(positions, rule=Splitting, exclusion="strict", target_area=3e4)
    assert step_model(model, 1).speeds.tolist() == [2.5, 0]


@pytest.mark.parametrize("distance", [-1, math.nan, math.inf])
def test_an_impossible_distance_is_refused(distance):
    with pytest.raises(ParameterError, match="distance must be"):
        SelfishHerd(1).animals[0].move_along(0, distance)


def test_all_animals_move_on_one_snapshot():
    observations = []

    class Observer(Animal):
        def move_along(self, heading):
            super().move_along(heading, 2)
            others = [a.pos for a in self.model.animals if a is not self]
            row = self.model.get_row(self)
            observed = self.area, self.risk, self.domain().area, self.model.areas[row]
            observations.append((row, observed, others))

    model = SelfishHerd(20, rule=Observer, random_seed=1)
    before = model.herd
    model.step()
    assert len(observations) > 10
    for row, observed, others in observations:
        area = before.areas[row]
        assert observed == pytest.approx((area, before.risks[row], area, area))
        assert np.array_equal(others, np.delete(before.positions, row, axis=0))
    assert model.areas == pytest.approx(
        SelfishHerd.from_state(model.positions, model.headings).areas
    )


def test_an_animal_removed_while_others_move_does_not_move_or_change_their_areas():
    areas = {}

    class Aggressor(Animal):
        def choose(self):
            return 0.0

        def move_along(self, heading):
            areas[self.unique_id] = self.area
            super().move_along(heading)
            if self.unique_id == 1:
                self.model.animals[1].remove()

    model = SelfishHerd.from_state([(0, 0), (0, 9), (0, 18)], [0, 0, 0], rule=Aggressor)
    removed = model.animals[1]
    expected_areas = {1: model.areas[0], 3: model.areas[2]}
    model.step()
    assert areas == expected_areas
    assert (removed.pos, model.positions.tolist()) == ((0, 9), [[1, 0], [1, 18]])


def test_moving_another_animal_in_move_along_is_refused():
    class Pusher(Animal):
        def choose(self):
            return 0.0

        def move_along(self, heading):
            self.model.animals[-1].position += (1, 0)

    model = SelfishHerd.from_state([(0, 0), (0, 9)], rule=Pusher)
    with pytest.raises(ValueError, match="must not move another animal"):
        model.step()
    assert model.positions.tolist() == [[0, 0], [0, 9]]


@pytest.mark.parametrize("method", ["choose", "move_along"])
def test_rows_and_areas_stay_those_of_the_snapshot_after_a_removal(method):
    observations = {}

    def observe(self, *heading):
        model = self.model
        neighbour_ids = [model.animals[row].unique_id for row in self.domain().neighbours]
        observations[self.unique_id] = neighbour_ids, self.area, model.areas[model.get_row(self)]
        if self.unique_id == 1:
            self.remove()
        return 0.0

    rule = type("Observer", (Animal,), {"choose": lambda self: 0.0, method: observe})
    positions = [(0, 0), (10, 0), (20, 0), (30, 0)]
    model = SelfishHerd.from_state(positions, rule=rule, field_of_view=360)
    neighbour_ids = [[2], [1, 3], [2, 4], [3]]
    expected = list(zip(neighbour_ids, model.areas, model.areas, strict=True))
    model.step()
    assert list(observations.values()) == expected
    assert model.agents.get("area") == model.areas.tolist()
