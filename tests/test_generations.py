"""Selection, against answers that are known."""

import math

import numpy as np
import pytest
from herds import get_measure_history, have_same_run, step_model
from scipy import optimize, stats

from selfish_herd_mesa import PRESETS, Animal, ParameterError, SelfishHerd, domain_areas
from selfish_herd_mesa.ecology.selection import compute_optimal_area

DISC = math.pi * 100**2
LINE = np.column_stack([np.cumsum(np.linspace(3, 120, 60)), np.zeros(60)])
"""Domains that grow along the line."""
TARGETS = np.geomspace(100, 3000, 60)


def stay_still(herd, rows, rng):
    return np.full(len(rows), np.nan)


def create_line_herd(seed, **parameters):
    keywords = {"generation_length": 1, "rule": stay_still, "rng": seed} | parameters
    return SelfishHerd.from_state(LINE, traits={"target_area": TARGETS}, **keywords)


def sample_changes(measure, seeds=120, **parameters):
    """The change in one generation of the mean of a measure of the targets, in many herds."""
    after = (
        step_model(create_line_herd(seed, **parameters), 1).herd.targets[:, 0]
        for seed in range(seeds)
    )
    return np.array([measure(targets).mean() - measure(TARGETS).mean() for targets in after])


def test_one_generation_obeys_the_price_equation():
    areas = domain_areas(LINE)
    fitness = areas / (areas + 1000) * np.exp(-4 * areas / DISC)
    price = np.cov(fitness, TARGETS, bias=True)[0, 1] / fitness.mean()
    actual = sample_changes(np.asarray, danger=4, mutation=0)
    assert stats.ttest_1samp(actual, price).pvalue > 1e-4
    assert stats.ttest_1samp(actual, 0).pvalue < 1e-20  # so the test can tell selection from none


def test_under_neutral_drift_the_mean_log_target_does_not_change():
    assert stats.ttest_1samp(sample_changes(np.log, danger=0, appetite=0), 0).pvalue > 1e-4
    assert (
        sample_changes(np.log, seeds=20, danger=0, appetite=1e6).min() > 0
    )  # food alone raises it


def test_a_child_has_its_parents_traits_and_a_mutated_target():
    traits = {"kind": ["a", "b"] * 30, "field_of_view": range(100, 160), "target_area": TARGETS}
    traits["rule"] = ["random_walk", None, stay_still] * 20
    model = SelfishHerd.from_state(LINE, traits=traits, generation_length=2, mutation=0.3, rng=0)
    steps = []
    for _ in range(12):
        parents = {animal.unique_id: animal for animal in model.animals}
        for child in step_model(model, 2).animals:
            parent = parents[child.parent_id]
            assert all(
                getattr(child, n) == getattr(parent, n) for n in traits if n != "target_area"
            )
            steps.append(math.log(child.target_area / parent.target_area))
    assert stats.kstest(np.divide(steps, 0.3), "norm").pvalue > 1e-4


def test_fitness_comes_from_the_full_domains_of_a_lifetime():
    model = SelfishHerd(12, generation_length=5, danger=3, appetite=40, rng=0)
    areas = []
    for _ in range(10):
        areas.append(domain_areas(step_model(model, 1).positions))
    for life, step in ((np.array(areas[:5]), 5), (np.array(areas[5:8]), 8)):
        fitness = (life / (life + 40)).mean(axis=0) * np.exp(-3 * life.mean(axis=0) / DISC)
        assert get_measure_history(model)["mean_fitness"][step] == pytest.approx(fitness.mean())
    quartiles = ["lower_quartile_target", "median_target", "upper_quartile_target"]
    assert get_measure_history(model)[quartiles].iloc[-1].tolist() == pytest.approx(
        np.percentile(model.agents.get("target_area"), [25, 50, 75])
    )


def test_among_equals_without_mutation_selection_changes_no_move():
    pair = SelfishHerd(15, generation_length=3, mutation=0, rng=0), SelfishHerd(15, rng=0)
    assert have_same_run(*pair, steps=12)
    assert get_measure_history(pair[0])[get_measure_history(pair[1]).columns].equals(
        get_measure_history(pair[1])
    )


def test_targets_stay_within_bounds_under_any_danger():
    targets = step_model(create_line_herd(0, mutation=10, danger=1e6), 2).agents.get("target_area")
    assert (min(targets), max(targets)) == (1, DISC)


def test_the_safer_rule_takes_over_and_a_users_class_can_inherit_more():
    class Stationary(Animal):
        generation = 0

        def choose(self):
            return None

        def make_child(self, position, heading):
            child = super().make_child(position, heading)
            child.generation = self.generation + 1
            child.field_of_view -= 10
            return child

    traits = {"rule": [Stationary] * 10 + [stay_still] * 50}
    model = SelfishHerd.from_state(LINE, traits=traits, generation_length=2, danger=900, rng=0)
    assert step_model(model, 6).agents.get(["generation", "field_of_view"]) == [[3, 150]] * 60


def test_a_killed_animal_has_no_child_and_is_not_replaced():
    model = SelfishHerd(9, generation_length=4, strike_rate=0.5, lethal_strikes=True, rng=0)
    dead = set()
    for _ in range(48):
        dead |= {victim.unique_id for _, victim in step_model(model, 1).last_strikes}
        assert len(model.animals) == 9 - len(dead)
        assert model.steps % 4 or not dead & set(model.agents.get("parent_id"))
    assert get_measure_history(model)[["median_target", "mean_fitness"]].iloc[-1].isna().all()


@pytest.mark.parametrize(("danger", "appetite"), [(2, 1000), (60, 250), (0.001, 1000)])
def test_the_closed_form_is_the_fittest_area(danger, appetite):
    def compute_loss(area):
        return danger * area / DISC - math.log(area / (area + appetite))

    actual = optimize.minimize_scalar(compute_loss, bounds=(1, DISC)).x
    assert compute_optimal_area(danger, appetite, 100) == pytest.approx(actual, rel=1e-4)


def test_what_could_not_act_under_selection_is_refused():
    with pytest.raises(ParameterError, match="max_target_area must be None"):
        SelfishHerd(**PRESETS["evolving"], max_target_area=5000)
    with pytest.raises(ParameterError, match="target_area cannot change"):
        step_model(SelfishHerd(3, generation_length=1), 1).target_area = 5
