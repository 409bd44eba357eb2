import numpy as np
import pytest
from oracles import find_permitted_turns, make_random_herd

from selfish_herd_mesa import SelfishHerd, rules

SMALL = {"vision_radius": 10, "probe_range": 6, "target_area": 25}


def compute_reference_headings(positions, headings, expected):
    """Ask each animal, by the plain routine, in a herd where only the others have moved."""
    turns = []
    for row in range(len(positions)):
        anticipated = np.where(np.arange(len(positions))[:, None] == row, positions, expected)
        model = SelfishHerd.from_state(anticipated, headings, **SMALL)
        animal = model.animals[row]
        (turn,) = find_permitted_turns(model, row, lambda probe, a=animal: a.domain(probe).area)
        turns.append(np.nan if turn is None else turn)
    return headings + np.array(turns) * np.pi / 4


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_each_depth_is_the_reference_routine_among_the_moves_of_the_depth_below(seed):
    positions = np.random.default_rng(seed).uniform(0, 22, (14, 2))
    headings = make_random_herd(seed)[1]
    levels = [compute_reference_headings(positions, headings, positions)]
    for depth in (1, 2, 3):
        moves = np.nan_to_num(np.column_stack([np.cos(levels[-1]), np.sin(levels[-1])]))
        levels.append(compute_reference_headings(positions, headings, positions + moves))
        options = {"rule": "anticipating", "anticipation": depth, **SMALL}
        herd = SelfishHerd.from_state(positions, headings, **options).herd
        actual = rules.load_rule("anticipating")(herd, np.arange(14), np.random.default_rng(0))
        assert actual == pytest.approx(levels[-1], nan_ok=True)
    assert not np.array_equal(levels[0], levels[1], equal_nan=True)
