"""The kernel's optimizations never change a decision, and threads never change a result."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from oracles import DEGENERATE_HERDS, find_permitted_turns, make_random_herd

from selfish_herd_mesa import PRESETS, SelfishHerd, domain
from selfish_herd_mesa.geometry.kernel import interface
from selfish_herd_mesa.herd.probes import PROBE_CATEGORIES


def compute_reference_area(animal, probe):
    model = animal.model
    options = {"vision_radius": model.vision_radius, "field_of_view": animal.field_of_view}
    row = model.get_row(animal)
    return domain(model.positions, row, model.headings, probe=probe, **options).area


def assert_step_matches_reference(model):
    animals = list(model.agents)
    permitted_turns = [
        find_permitted_turns(model, row, partial(compute_reference_area, animal))
        for row, animal in enumerate(animals)
    ]
    old_headings = model.headings
    model.step()
    for animal, old_heading, turns in zip(animals, old_headings, permitted_turns, strict=True):
        if turns == {None}:
            assert animal.speed == 0
        else:
            expected = [old_heading + turn * math.tau / model.n_directions for turn in turns]
            errors = [math.remainder(animal.heading - heading, math.tau) for heading in expected]
            assert animal.speed == 1
            assert min(map(abs, errors)) < 1e-9


def make_random_parameters(seed):
    rng = np.random.default_rng([seed, 7])
    target = rng.choice([0, 3.5, 30, 90, 200, 330])
    return {
        "target_area": target,
        "max_target_area": target + 25 if rng.random() < 0.25 else None,
        "vision_radius": 10,
        "probe_range": int(rng.choice([1, 7, 24])),
        "field_of_view": rng.choice([360, 250, 180, 180, 90, 20]),
        "n_directions": int(rng.choice([5, 8])),
        "max_turn": int(rng.choice([0, 1, 1, 4])),
        "exclusion": str(rng.choice(["direction", "probe"])),
        "arena_size": 72 if rng.random() < 0.3 else None,
        "random_seed": seed,
    }


@pytest.mark.parametrize("seed", range(16))
def test_decisions_in_random_herds_match_the_reference(seed):
    model = SelfishHerd.from_state(*make_random_herd(seed), **make_random_parameters(seed))
    for _ in range(2):
        assert_step_matches_reference(model)


@pytest.mark.parametrize("target", [0, 40, 250])
@pytest.mark.parametrize("name", DEGENERATE_HERDS)
def test_decisions_in_degenerate_herds_match_the_reference(name, target):
    headings = np.arange(len(DEGENERATE_HERDS[name])) * math.pi / 4
    options = {"target_area": target, "vision_radius": 10, "probe_range": 16, "exclusion": "probe"}
    model = SelfishHerd.from_state(DEGENERATE_HERDS[name], headings, random_seed=0, **options)
    assert_step_matches_reference(model)


def test_decisions_in_a_mixed_herd_match_the_reference():
    traits = {"target_area": [0, 50] * 7, "field_of_view": [360, 180, 70, 200, None, 180, 90] * 2}
    options = {"vision_radius": 10, "probe_range": 20, "random_seed": 0}
    model = SelfishHerd.from_state(*make_random_herd(6), traits=traits, **options)
    assert_step_matches_reference(model)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_best_probe_of_each_preset_matches_exhaustive_measurement(preset):
    model = SelfishHerd(random_seed=1, **PRESETS[preset])
    for _ in range(150):
        model.step()
    for animal, best_probe in zip(model.agents, model.best_probes(), strict=True):
        probes = animal.probes
        errors = np.where(probes.allowed, abs(probes.areas - animal.target_area), np.inf)
        if np.isnan(best_probe).any():
            assert not (probes.allowed & probes.better).any()
        else:
            is_chosen = probes.categorize(best_probe) == PROBE_CATEGORIES.index("chosen")
            assert errors[is_chosen].min() <= errors.min() + 1e-6


def test_probe_areas_match_the_reference():
    model = SelfishHerd(30, field_of_view=220, probe_range=40, random_seed=2)
    animal = next(iter(model.agents))
    expected = [
        [compute_reference_area(animal, probe) for probe in ray] for ray in animal.probes.positions
    ]
    assert animal.probes.areas == pytest.approx(np.array(expected), abs=1e-8)


def compute_final_state(step_count=3, **parameters):
    model = SelfishHerd(**parameters)
    for _ in range(step_count):
        model.step()
    return model.positions.tobytes() + model.areas.tobytes()


def test_results_are_independent_of_the_thread_count(monkeypatch):
    results = set()
    for thread_count in (1, 2, 5):
        monkeypatch.setattr(interface, "get_thread_count", lambda count=thread_count: count)
        results.add(compute_final_state(n_agents=1300, spawn_size=9000, random_seed=3))
    assert len(results) == 1


def test_threads_can_step_separate_models():
    def run_model(seed):
        n_agents = 600 if seed % 2 else 100
        return compute_final_state(10, n_agents=n_agents, spawn_size=900, random_seed=seed)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run_model, range(4))) == [run_model(seed) for seed in range(4)]
