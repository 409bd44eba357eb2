import math

import numpy as np
import pytest
from oracles import make_random_herd
from scipy import stats

from selfish_herd_mesa import SelfishHerd

ISOLATED_POSITIONS = [(1000 * k, 0) for k in range(500)]


def step_once(positions, **parameters):
    model = SelfishHerd.from_state(positions, np.ones(len(positions)), rng=0, **parameters)
    model.step()
    return model


@pytest.mark.parametrize(("count", "towards"), [(1, (-300, 0)), (2, (-150, 200)), (9, (200, 400))])
def test_nearest_neighbour_ignores_heading_and_range(count, towards):
    herd = [(0, 0), (-300, 0), (0, 400), (500, 0)]
    model = step_once(herd, rule="nearest_neighbour", n_neighbours=count)
    assert model.positions[0] == pytest.approx(np.divide(towards, math.hypot(*towards)))


def test_crowded_horizon_weights_all_others():
    positions = make_random_herd(0)[0] * 30
    offsets = positions[1:] - positions[0]
    pull = sum(
        offset / math.hypot(*offset) / (1 + 0.375 * math.hypot(*offset)) for offset in offsets
    )
    assert step_once(positions, rule="crowded_horizon").velocities[0] == pytest.approx(
        pull / math.hypot(*pull)
    )


@pytest.mark.parametrize("rule", ["nearest_neighbour", "crowded_horizon"])
@pytest.mark.parametrize("herd", [[(0, 0)], [(0, 0), (0, 0)], [(0, 0), (2, 0)]])
def test_an_animal_without_a_valid_move_is_stuck(rule, herd):
    assert not step_once(herd, rule=rule).speeds.any()


def test_a_random_walk_heads_anywhere():
    headings = step_once(ISOLATED_POSITIONS, rule="random_walk").headings
    assert stats.kstest(headings / math.tau, "uniform").pvalue > 0.001


def test_heading_noise_has_the_requested_deviation():
    headings = step_once(
        ISOLATED_POSITIONS, target_area=31_000, max_turn=0, heading_noise=10
    ).headings
    assert stats.kstest(np.degrees(headings - 1) / 10, "norm").pvalue > 0.001


def test_each_animal_of_a_mixed_herd_follows_its_own_rule():
    positions = make_random_herd(0)[0] * 5
    rules = ["target", "nearest_neighbour", "crowded_horizon"]
    animal_rules = [rules[row % 3] for row in range(len(positions))]
    pure = {rule: step_once(positions, rule=rule).positions for rule in rules}
    mixed = step_once(positions, traits={"rule": animal_rules}).positions
    assert mixed.tolist() == [pure[rule][row].tolist() for row, rule in enumerate(animal_rules)]
