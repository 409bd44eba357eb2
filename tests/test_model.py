import gc
import math
import pickle
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from herds import get_measure_history, step_model
from scipy.spatial.distance import pdist

from selfish_herd_mesa import Animal, ParameterError, SelfishHerd, domain_areas


def test_the_start_is_distinct_lattice_sites_at_the_papers_density():
    for n, side in ((100, 100), (400, 200)):
        positions = SelfishHerd(n, random_seed=0).positions
        assert len(np.unique(positions, axis=0)) == n
        assert not ((positions - positions[0]) % 2).any()
        assert 0.9 * side < np.ptp(positions, axis=0).min() <= np.ptp(positions) < side


def test_the_start_is_centred_in_an_arena():
    assert np.abs(SelfishHerd(arena_size=1000, random_seed=0).positions - 500).max() < 50


def test_an_animal_moves_one_length_or_turns_on_the_spot():
    model = step_model(SelfishHerd(target_area=700, random_seed=0), 100)
    positions = model.positions
    headings = model.headings
    model.step()
    moved = model.speeds == 1
    turns = np.angle(np.exp(1j * (model.headings - headings)))
    assert 0 < moved.sum() < 100
    facing = np.column_stack([np.cos(model.headings), np.sin(model.headings)])
    assert model.positions - positions == pytest.approx(facing * moved[:, None])
    assert set((turns[moved] * 4 / math.pi).round(9)) == {-1, 0, 1}
    assert set((turns[~moved] * 4 / math.pi).round(9)) == {-1, 1}
    assert model.areas == pytest.approx(
        domain_areas(model.positions, model.headings, field_of_view=180)
    )


@pytest.mark.parametrize(
    ("options", "turn"),
    [({"left_bias": 1}, 1), ({"left_bias": 0}, -1), ({"turn_when_stuck": False}, 0)],
)
def test_how_a_stuck_animal_turns(options, turn):
    model = step_model(SelfishHerd.from_state([(0, 0)], [3.0], target_area=0, **options), 2)
    assert model.speeds[0] == 0
    assert model.headings[0] == pytest.approx(3 + turn * math.pi / 2)


def test_a_lone_animal_has_no_handedness():
    isolated_positions = [(1000 * k, 0) for k in range(400)]
    model = step_model(
        SelfishHerd.from_state(isolated_positions, np.ones(400), target_area=15_850, random_seed=0),
        1,
    )
    left = (model.headings > 1.1).sum()
    right = (model.headings < 0.9).sum()
    assert left + right == 400
    assert abs(left - right) < 3 * math.sqrt(400)


@pytest.mark.parametrize(("exclusion", "speed"), [("direction", 0), ("strict", 0), ("probe", 1)])
def test_only_probe_exclusion_walks_through_another(exclusion, speed):
    model = SelfishHerd.from_state([(0, 0), (2, 0)], [0, 0], max_turn=0, exclusion=exclusion)
    model.target_area = 16_000
    assert step_model(model, 1).speeds[0] == speed


@pytest.mark.parametrize("rule", ["target", "nearest_neighbour", "crowded_horizon", "random_walk"])
def test_strict_exclusion_and_walls_hold_for_every_rule(rule):
    model = SelfishHerd(
        40,
        rule=rule,
        target_area=60,
        exclusion="strict",
        arena_size=24,
        heading_noise=15,
        random_seed=0,
    )
    for _ in range(80):
        model.step()
        assert pdist(model.positions).min() > 2 - 1e-8
        assert 0 <= model.positions.min() <= model.positions.max() <= 24
    assert get_measure_history(model)["mean_speed"].any()


def test_a_seed_repeats_a_run_under_either_name():
    drawn = step_model(SelfishHerd(20), 20)
    for seed in ({"random_seed": drawn.random_seed}, {"rng": np.int64(drawn.random_seed)}):
        assert get_measure_history(step_model(SelfishHerd(20, **seed), 20)).equals(
            get_measure_history(drawn)
        )
    assert not get_measure_history(
        step_model(SelfishHerd(20, rng=drawn.random_seed + 1), 20)
    ).equals(get_measure_history(drawn))


def test_queries_do_not_change_a_run():
    queried, reference = (
        SelfishHerd(20, target_area=22_000, spawn_size=3000, rng=0) for _ in range(2)
    )
    for _ in range(10):
        animal = next(iter(queried.agents))
        _ = queried.best_probes(), queried.risks, animal.probes, animal.choose()
        queried.step()
    assert np.array_equal(queried.positions, step_model(reference, 10).positions)


def test_a_pickled_model_continues_identically():
    options = {"mutant_share": 0.3, "mutant_rule": "random_walk", "strike_rate": 0.3}
    model = step_model(
        SelfishHerd(30, record_agents=True, lethal_strikes=True, rng=1, **options), 10
    )
    copy = step_model(pickle.loads(pickle.dumps(model)), 15)
    assert get_measure_history(copy).equals(get_measure_history(step_model(model, 15)))
    assert copy.datacollector.get_agent_vars_dataframe().equals(
        model.datacollector.get_agent_vars_dataframe()
    )
    assert [animal.pos for animal in copy.agents] == list(map(tuple, model.positions))


def test_agents_are_recorded_only_on_request():
    assert not SelfishHerd(3).datacollector.agent_reporters
    model = SelfishHerd(3, record_agents=True, rng=0)
    start = model.positions
    table = step_model(model, 2).datacollector.get_agent_vars_dataframe()
    assert table[["x", "y"]].to_numpy()[[0, 1, 2, 6, 7, 8]].tolist() == [
        *start.tolist(),
        *model.positions.tolist(),
    ]


def test_a_parameter_can_change_while_the_herd_runs():
    model = SelfishHerd(10, rng=0)
    model.field_of_view = 360
    assert model.areas == pytest.approx(domain_areas(model.positions))
    for name, value in (("field_of_view", 400), ("n_agents", 5)):
        with pytest.raises(ParameterError, match=name):
            setattr(model, name, value)
    assert (model.field_of_view, model.n_agents) == (360, 10)


def test_a_finished_model_is_freed():
    model = weakref.ref(step_model(SelfishHerd(5), 1))
    gc.collect()
    assert model() is None


def test_a_subclass_can_start_from_a_state():
    class Tagged(SelfishHerd):
        def __init__(self, tag="none", **parameters):
            super().__init__(**parameters)
            self.tag = tag

    model = Tagged.from_state([(0, 0), (5, 5)], tag="mine")
    assert (model.tag, model.n_agents, model.positions.tolist()) == ("mine", 2, [[0, 0], [5, 5]])


def test_batch_run_gives_the_same_rows_on_one_process_or_two():
    parameters = {"n_agents": 12, "target_area": [346, 3464], "random_seed": [1, 2]}
    one, two = (
        pd.DataFrame(
            mesa.batch_run(
                SelfishHerd,
                parameters,
                number_processes=n,
                max_steps=6,
                data_collection_period=1,
                display_progress=False,
            )
        ).sort_values(["RunId", "Step"], ignore_index=True)
        for n in (1, 2)
    )
    assert one.equals(two)
    direct = get_measure_history(step_model(SelfishHerd(12, target_area=3464, random_seed=2), 6))
    assert one.tail(7)[direct.columns].reset_index(drop=True).equals(direct)


def test_the_means_match_the_authors_record():
    means = (
        get_measure_history(step_model(SelfishHerd(exclusion="probe", random_seed=0), 5000))
        .iloc[1:]
        .mean()
    )
    assert means["mean_speed"] == pytest.approx(0.957, abs=0.015)
    assert means["rotational_order"] == pytest.approx(0.667, abs=0.015)


def test_mutants_are_measured_apart():
    model = step_model(SelfishHerd(40, mutant_share=0.25, mutant_target_area=0, rng=0), 30)
    kinds = model.measures_by_kind()
    last = get_measure_history(model).iloc[-1]
    mutants = [animal for animal in model.agents if animal.kind == "mutant"]
    assert kinds["count"].to_dict() == {"mutant": 10, "resident": 30}
    assert {animal.target_area for animal in mutants} == {0}
    assert last["mean_area_mutant"] == pytest.approx(np.mean([animal.area for animal in mutants]))
    assert kinds["count"] @ kinds["relative_risk"] == pytest.approx(40)


def test_mutants_that_differ_in_nothing_change_nothing():
    mixed, reference = (
        step_model(SelfishHerd(20, mutant_share=share, rng=0), 20) for share in (0.5, 0)
    )
    assert np.array_equal(mixed.positions, reference.positions)


def test_an_animal_outside_the_arena_is_refused():
    with pytest.raises(ParameterError, match="outside the arena"):
        Animal(SelfishHerd(4, arena_size=10), (11, 0))
