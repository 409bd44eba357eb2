"""Each trial's result matches its run, and changes when the run does."""

import re

import numpy as np
import pytest
from students import unpack_array

from selfish_herd_mesa import Hunter, SelfishHerd
from selfish_herd_mesa.ecology.selection import compute_optimal_area
from selfish_herd_mesa.viz.lesson import trials
from selfish_herd_mesa.viz.lesson.colouring import serialize_colouring
from selfish_herd_mesa.viz.lesson.scenes import LOSS_COMPARISON_PARAMETERS
from selfish_herd_mesa.viz.lesson.session import LessonSession


def create_session(query, **overrides):
    """Load ``query``, with ``overrides`` that its part has no control for, such as n_agents."""
    session = LessonSession()
    assert session.load_query(query) == []
    session.settings |= overrides
    session.reset()
    return session


def run_until_result(session):
    for _ in range(10_000):
        if session.step():
            return session.trial_result
    pytest.fail("the trial produced no result in 10,000 steps")


def run_trial(trial_class, model, duration_steps=None):
    """Run a trial without a session, and return the text of its choice and of its result."""
    trial = trial_class(model)
    trial.duration_steps = duration_steps or trial.duration_steps
    while trial.get_progress() < 1:
        model.step()
        trial.record_step()
    choice_index, text = trial.compute_result()
    return None if choice_index is None else trial.choices[choice_index], text


def test_player_is_caught_in_proportion_to_its_risk(monkeypatch):
    monkeypatch.setattr(trials.AmbushTrial, "duration_steps", 400)
    session = create_session("lesson=1")
    other_positions = session.model.positions[1:]
    catch_counts = []
    risks = []
    for position in ((3, 2), (-1e6, -1e6)):
        session.move_player(position)
        risk = session.model.risks[0]
        risks.append(risk)
        text = run_until_result(session).text
        catch_count = session.model.animals[0].strikes - sum(catch_counts)
        catch_counts.append(catch_count)
        assert abs(catch_count - 400 * risk) < 3.5 * np.sqrt(400 * risk)
        assert f"caught {catch_count} times in 400 strikes" in text
        assert f"{risk:.1%} of the ground" in text
    central_risk, corner_risk = risks
    assert corner_risk > 4 * central_risk
    assert (session.model.positions[1:] == other_positions).all()
    min_corner, _ = session.trial.player_bounds
    assert session.model.positions[0].tolist() == min_corner.tolist()


def test_loss_comparison_resets_the_model_after_its_result():
    session = create_session("scene=predator&strike_rate=0.2")
    result = run_until_result(session)
    losses = session.model.victims_by_kind
    assert result.choice_index == 1
    assert 30 <= losses.total() < 35
    assert f"{losses['mutant']} of the 50 wanderers and {losses['resident']} of" in result.text
    session.step()
    assert session.model.steps == 1
    assert session.trial_result is None


def test_loss_comparison_of_identical_rules_finds_no_difference():
    overrides = {"mutant_rule": None, "rule": "random_walk", "n_agents": 400, "strike_rate": 10}
    model = SelfishHerd(**LOSS_COMPARISON_PARAMETERS | overrides, rng=1)
    choice, text = run_trial(trials.LossComparisonTrial, model)
    assert choice == "About the same"
    assert "wanderers" not in text


def test_risk_is_concentrated_in_a_frozen_herd_and_not_in_a_moving_one():
    session = create_session("lesson=3")
    result = run_until_result(session)
    assert f"carried {np.sort(session.model.risks)[-10:].sum():.0%} of" in result.text
    assert result.choice_index == 1
    assert "freezes" in result.text
    choice, text = run_trial(trials.FreezingTrial, SelfishHerd(30, rng=1))
    assert choice == "Everyone is about equally safe"
    assert "freezes" not in text


@pytest.mark.parametrize(
    ("target_area", "expected_prefix"),
    [(0, "Mostly standing"), (3464, "Moving, but"), (20_000, "Still spr"), (31_400, "Still spr")],
)
def test_mobility_result_depends_on_target_area(target_area, expected_prefix):
    session = create_session(f"lesson=4&target_area={target_area}")
    result = run_until_result(session)
    assert session.trial.choices[result.choice_index].startswith(expected_prefix)


def test_parameter_change_restarts_the_trial():
    session = create_session("lesson=6", n_agents=50)
    result = run_until_result(session)
    assert result.choice_index == 0
    milling = np.mean(session.model.datacollector.model_vars["milling"][-500:])
    assert f"averaged +{milling:.2f}: the herd circled anticlockwise" in result.text
    session.set_parameter("left_bias", 0)
    assert session.trial_result is None
    assert run_until_result(session).choice_index == 1
    assert session.model.steps == 2000
    assert session.modified_during_run


def test_unbiased_herd_does_not_mill():
    choice, _ = run_trial(trials.MillingTrial, SelfishHerd(50, rng=1), 600)
    assert choice == "Show no overall turn"


def test_sweep_melts_and_freezes_the_herd_and_plots_both_directions():
    session = create_session("lesson=5", n_agents=50)
    session.start_sweep()
    result = run_until_result(session)
    trial = session.trial
    measures = session.model.datacollector.get_model_vars_dataframe()
    assert 100 < trial.freezing_target < trial.melting_target < 5000
    assert trial.serialize_overlay() == {}  # the sweep's status text is gone
    assert result.choice_index == 1
    assert measures["mean_speed"].iloc[-20:].mean() < 0.2
    increasing, decreasing = (
        [x for x in line["x"] if x is not None] for line in session.build_charts()[0]["lines"]
    )
    assert increasing == sorted(increasing)
    assert decreasing == sorted(decreasing, reverse=True)
    assert trial.melting_target in increasing
    assert trial.freezing_target in decreasing


def test_scattering_result_and_colouring_agree_on_lone_animals():
    positions = [(0, 0), (150, 0), (5000, 0), (9000, 0), (9000, 300)]
    model = SelfishHerd.from_state(positions, rng=1)
    _, text = run_trial(trials.ScatteringTrial, model, 1)
    assert "3 lone animals and 1 pair. It has turned to *gas*" in text
    colouring = serialize_colouring("company", model.herd, [])
    labels = [label for label, _, _ in colouring["classes"]]
    assert [labels[int(index)] for index in unpack_array(colouring["of"])].count("alone") == 3
    _, text = run_trial(trials.ScatteringTrial, SelfishHerd(10, rng=1), 5)
    assert "gas" not in text


@pytest.mark.parametrize(
    ("query", "expected_target"),
    [("lesson=7", 18_000), ("lesson=8", 22_000), ("lesson=8&target_area=21900", 21_900)],
)
def test_queries_for_parts_7_and_8_load_the_optional_part(query, expected_target):
    session = create_session(query)
    assert session.part_id == "7"
    assert session.model.target_area == expected_target
    assert session.trial.choices == ()


def test_hunter_catches_exposed_animals_unless_it_chooses_at_random():
    class RandomPreyHunter(Hunter):
        def arrive(self):
            super().arrive()
            self.prey = self.model.random.choice(self.model.animals)

        def choose_prey(self):
            return self.prey

    def measure_exposed_fraction(hunter_class):
        model = SelfishHerd(40, target_area=0, spawn_size=16, vision_radius=20, rng=1)
        hunter_class(model).handling_time = 0
        _, text = run_trial(trials.ChaseTrial, model)
        catch_count, exposed_count = re.search(
            r"Of (\d+) victims, (\d+) were ringed", text
        ).groups()
        return int(exposed_count) / int(catch_count)

    # The fraction expected by chance is 0.25.
    assert measure_exposed_fraction(Hunter) > 0.55 > measure_exposed_fraction(RandomPreyHunter)


@pytest.mark.parametrize(("exposed_count", "expected_index"), [(24, 0), (23, 1), (13, 1), (12, 2)])
def test_chase_result_depends_on_the_exposed_count(exposed_count, expected_index):
    trial = create_session("lesson=9").trial
    trial.exposed_catches = [0] * 30 + [exposed_count]
    result = trial.compute_result()
    assert result.choice_index == expected_index
    assert "Chance alone would give about 8" in result.text


def test_chase_continues_until_the_exposed_count_is_significant():
    trial = create_session("lesson=9&target_area=3000").trial
    trial.exposed_catches = [0] * 30 + [12]
    assert trial.get_progress() == 0.2
    assert "we count on" in trial.serialize_overlay()["readout"]
    trial.exposed_catches = [0] * 60 + [24]
    assert trial.get_progress() == 1
    assert trial.compute_result().choice_index == 1


def test_huddlers_lose_more_than_runners_and_identical_rules_are_reported(monkeypatch):
    monkeypatch.setattr(trials.EscapeTrial, "required_catch_count", 8)
    session = create_session("lesson=9b", n_agents=20)
    result = run_until_result(session)
    assert session.trial.choices[result.choice_index] == "The huddlers"
    assert f"the huddlers {session.model.victims_by_kind['resident']} times" in result.text
    assert "that predator was hidden" in result.text
    session.set_parameter("mutant_rule", "huddling")
    assert session.trial.choices[:2] == ("The blue huddlers", "The orange huddlers")
    assert "any gap is luck" in run_until_result(session).text


def test_generation_end_reports_offspring_counts():
    session = create_session("lesson=10", n_agents=30, generation_length=5)
    for _ in range(2):
        animal_ids = [animal.unique_id for animal in session.model.animals]
        for _ in range(5):
            session.step()
            assert ("young" in session.trial.serialize_overlay()) == (session.model.steps % 5 == 0)
        parent_ids = [animal.parent_id for animal in session.model.animals]
        offspring_counts = unpack_array(session.trial.serialize_overlay()["young"]).tolist()
        assert offspring_counts == [parent_ids.count(animal_id) for animal_id in animal_ids]
        _, offspring_chart, _ = session.build_charts()
        parents_line, childless_line = offspring_chart["lines"]
        assert sum(parents_line["y"]) == 30
        assert childless_line["value"] == offspring_counts.count(0)


@pytest.mark.parametrize(("danger", "appetite"), [(2, 1000), (60, 1000), (60, 50)])
def test_trade_off_chart_peaks_at_the_fittest_area(danger, appetite):
    session = create_session(f"lesson=10&danger={danger}&appetite={appetite}")
    initial_lines = session.build_charts()[0]["lines"]
    assert [line["name"] for line in initial_lines] == ["food", "risk"]  # fitness is still hidden
    session.step()
    food, risk, fitness = session.build_charts()[0]["lines"]
    peak_area = np.mean([x for x, y in zip(fitness["x"], fitness["y"], strict=True) if y == 1])
    assert peak_area == pytest.approx(compute_optimal_area(danger, appetite, 100), rel=0.12)
    assert np.interp(appetite, food["x"], food["y"]) == pytest.approx(0.5, abs=0.01)
    assert risk["y"][-1] == round(1 - np.exp(-danger), 2)


def test_targets_grow_at_low_danger_and_shrink_at_high_danger():
    session = create_session("lesson=10&danger=0", n_agents=40, generation_length=60, mutation=0.4)
    result = run_until_result(session)
    final_median = np.median(session.model.herd.targets)
    assert result.choice_index == 2
    assert f"from 1,000 to {final_median:,.0f}" in result.text
    assert "extra food outweighed" in result.text
    median_line = session.build_charts()[-1]["lines"][0]
    assert median_line["x"] == list(range(1, 22))
    assert median_line["y"][::20] == [1000, round(final_median)]

    session.set_parameter("danger", 100)  # creates a new model, so the URL reproduces the run
    assert session.model.steps == 0
    assert not session.modified_during_run
    result = run_until_result(session)
    assert result.choice_index == 0
    assert "from 1,000 to" in result.text
    assert "extra risk outweighed" in result.text

    model_without_mutation = SelfishHerd(10, generation_length=5, mutation=0, rng=1)
    choice, _ = run_trial(trials.EvolutionTrial, model_without_mutation)
    assert choice == "They will stay about the same"
