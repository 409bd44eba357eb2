"""Built-in and custom rules use the same interface."""

import numpy as np
import pytest
from herds import have_same_run, step_model
from oracles import make_random_herd

from selfish_herd_mesa import ParameterError, SelfishHerd, domain, rules
from selfish_herd_mesa.parameters import RULES
from selfish_herd_mesa.rules.target import evaluate_every_probe


def delegate_to_builtin(herd, rows, rng):
    return rules.load_rule("crowded_horizon")(herd, rows, rng)


@pytest.mark.parametrize("rule", [delegate_to_builtin, f"{__name__}:delegate_to_builtin"])
def test_a_function_is_a_rule_for_the_herd_or_its_mutants(rule):
    for name in ("rule", "mutant_rule"):
        pair = (
            SelfishHerd(12, mutant_share=0.5, rng=0, **{name: r}) for r in (rule, "crowded_horizon")
        )
        assert have_same_run(*pair)


@pytest.mark.parametrize("name", RULES)
def test_every_built_in_rule_accepts_any_rows(name):
    herd = SelfishHerd(9, rng=0).herd
    rule = rules.load_rule(name)
    for rows in (np.arange(9), np.array([7, 2]), np.arange(0)):
        assert rule(herd, rows, np.random.default_rng(0)).shape == rows.shape


@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_chooses_as_the_reference_implementation_does(seed):
    options = [
        {},
        {"exclusion": "probe", "field_of_view": 360},
        {"max_target_area": 110, "field_of_view": 250},
        {"arena_size": 72, "max_turn": 2, "field_of_view": 70},
    ][seed % 4]
    small = {"vision_radius": 10, "probe_range": 12, "target_area": [0, 30, 90][seed % 3]}
    herd = SelfishHerd.from_state(*make_random_herd(seed), **small | options).herd
    fast, reference = (
        rule(herd, np.arange(len(herd)), np.random.default_rng(seed))
        for rule in (rules.target, evaluate_every_probe)
    )
    assert np.array_equal(fast, reference, equal_nan=True)


def test_the_target_rule_is_the_same_for_animals_that_do_not_follow_it():
    herds = (SelfishHerd(30, rule=rule, rng=0).herd for rule in ("target", "random_walk"))
    first, second = (rules.target(h, np.array([9, 3, 20]), np.random.default_rng(0)) for h in herds)
    assert np.array_equal(first, second, equal_nan=True)


@pytest.mark.parametrize("rule", ["target", "random_walk"])
@pytest.mark.parametrize(
    ("targets", "parameters"),
    [
        (0, {"target_area": 0}),
        ([70] * 3, {"target_area": 70}),
        ([[50, 400]] * 3, {"target_area": 50, "max_target_area": 400}),
        (np.nan, {}),
    ],
)
def test_other_targets_act_as_an_animal_s_own_would(rule, targets, parameters):
    for seed in range(5):
        overridden = SelfishHerd(30, rule=rule, rng=seed)
        reference = SelfishHerd(30, rng=seed, **parameters)
        for others in (None, reference.positions[::-1]):
            first, second = (
                rules.target(model.herd, [9, 3, 20], np.random.default_rng(0), others, targets=t)
                for model, t in ((overridden, targets), (reference, None))
            )
            assert np.array_equal(first, second, equal_nan=True)


@pytest.mark.parametrize(
    "targets", [-1, np.inf, "big", [1, 2, 3], [[2, 1]] * 2, [[np.nan, 1]] * 2, True, [True, False]]
)
def test_bad_targets_are_refused(targets):
    herd = SelfishHerd(5, rng=0).herd
    rng = np.random.default_rng(0)
    with pytest.raises(ParameterError, match="targets must"):
        rules.target(herd, [0, 1], rng, targets=targets)
    with pytest.raises(ParameterError, match="must not repeat"):
        rules.target(herd, [1, 1], rng, targets=[0, 9])


def test_areas_at_accepts_any_rows_positions_and_neighbours():
    positions, headings = make_random_herd(0)
    herd = SelfishHerd.from_state(positions, headings).herd
    rng = np.random.default_rng(0)
    rows = [5, 1]
    query_positions = rng.uniform(0, 30, (2, 3, 2))
    others = positions + rng.normal(size=(14, 2))
    for row, row_positions, areas in zip(
        rows, query_positions, herd.areas_at(rows, query_positions, others), strict=True
    ):
        seen = np.where(np.arange(14)[:, None] == row, positions, others)
        reference = [
            domain(seen, row, headings, probe=p, field_of_view=180).area for p in row_positions
        ]
        assert areas == pytest.approx(reference, abs=1e-7)
    for bad in (
        ([14], query_positions[:1]),
        (rows, query_positions[0]),
        (rows, query_positions, others[:3]),
    ):
        with pytest.raises(ParameterError, match="must"):
            herd.areas_at(*bad)


def test_ties_go_to_staying_then_the_smaller_turn_then_a_random_side():
    herd = SelfishHerd.from_state(np.zeros((200, 2)), np.zeros(200)).herd

    def select_turns(staying, moving):
        costs = np.full(200, staying), np.tile(moving, (200, 1))
        headings = herd.best_headings(np.arange(200), *costs, np.random.default_rng(0))
        return set(np.nan_to_num(headings / herd.turns[-1], nan=9))

    assert select_turns(1, [1, 1, 1]) == select_turns(5, [np.inf] * 3) == {9}
    assert select_turns(2, [1, 1, 1]) == {0}
    assert select_turns(2, [1, 2, 1]) == {-1, 1}


@pytest.mark.parametrize("result", [0.0, [0.0], ["n", "e"], [np.inf, 0], [True, False], None])
def test_an_invalid_result_names_its_rule(result):
    def return_invalid(herd, rows, rng):
        return result

    with pytest.raises(ValueError, match="return_invalid must return 2 angles"):
        SelfishHerd(2, rule=return_invalid).step()


def test_a_masked_heading_stays():
    model = SelfishHerd.from_state([(0, 0), (9, 9)], rule=lambda *_: np.ma.masked_equal([0, 1], 1))
    assert step_model(model, 1).positions.tolist() == [[1, 0], [9, 9]]


@pytest.mark.parametrize("name", RULES)
def test_a_built_in_rule_gives_one_run_by_name_or_as_a_function(name):
    spellings = (name, getattr(rules, name))
    assert have_same_run(*(SelfishHerd(9, rule=rule, n_hunters=1, rng=0) for rule in spellings))
