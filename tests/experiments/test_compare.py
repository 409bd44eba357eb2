import json
import shutil
from pathlib import Path

import mesa
import pandas as pd
import pytest
from herds import get_measure_history, have_same_run, step_model

from selfish_herd_mesa import Animal, SelfishHerd
from selfish_herd_mesa.experiments.compare import COLUMNS, ComparisonPlan
from selfish_herd_mesa.experiments.comparison_collector import ComparisonCollector
from selfish_herd_mesa.parameters import ParameterError

SMALL_COMPARISON = "compare --rules target=0,Nearest-Neighbour --runs 2 --steps 6 --n-agents 8"


def test_random_walk_mutants_have_high_risk_among_crowded_horizon(tmp_path):
    settings = {"runs": 4, "steps": 150, "n_agents": 20}
    result = ComparisonPlan(["crowded_horizon", "random_walk"], settings).run(tmp_path, processes=1)
    risks = result.compute_mutant_risks()
    herds = result.summarize_herds()["mean"]
    assert risks.loc[("crowded_horizon", "random_walk"), "low"] > 1
    assert risks.loc[("random_walk", "crowded_horizon"), "mean"] < 0.5
    assert herds["crowded_horizon", "largest_group"] > 2 * herds["random_walk", "largest_group"]
    for rule in result.settings["rules"]:
        mean, low, high = risks.loc[(rule, rule)]
        assert low < 1 < high
        assert mean != pytest.approx(1)  # the diagonal is measured like every other pairing
    assert result.estimate_interval_coverage()["wilson"].min() >= 0.95
    assert result.estimate_interval_coverage()["student"].min() < 0.9


def test_a_row_equals_the_mean_of_a_direct_run_and_uses_batch_run(tmp_path, monkeypatch):
    calls = []
    batch_run = mesa.batch_run

    def record_call(*args, **keywords):
        calls.append(1)
        return batch_run(*args, **keywords)

    monkeypatch.setattr(mesa, "batch_run", record_call)
    plan = ComparisonPlan(["target", "random_walk"], {"runs": 2, "steps": 6, "n_agents": 8})
    row = plan.run(tmp_path, processes=1).runs.iloc[3]
    model = SelfishHerd(8, mutant_share=0.05, mutant_rule="random_walk", random_seed=1)
    for _ in range(6):
        model.step()
    means = model.datacollector.get_model_vars_dataframe().iloc[4:].mean()
    assert [row["relative_risk"], row["domain_area"]] == pytest.approx(
        [means["relative_risk_mutant"], means["mean_area"]]
    )
    assert len(calls) == 8


def test_actual_strikes_are_scored_if_there_is_a_hunter(tmp_path):
    hunter_parameters = {"n_hunters": 2, "vision_radius": 8, "handling_time": 0, "target_area": 40}
    settings = {"runs": 4, "steps": 120, "n_agents": 30, "mutant_share": 0.5, "probe_range": 5}
    result = ComparisonPlan(["target", "fleeing"], settings | hunter_parameters).run(
        tmp_path, processes=1
    )
    risks = result.compute_mutant_risks()
    strikes = result.summarize_herds()["mean"].xs("strikes", level="measure")
    assert risks.loc[("target", "fleeing"), "high"] < 1 < risks.loc[("fleeing", "target"), "low"]
    for rule in result.settings["rules"]:
        assert risks.loc[(rule, rule), "low"] < 1 < risks.loc[(rule, rule), "high"]
    assert strikes["fleeing"] < strikes["target"]
    assert result.estimate_interval_coverage()["wilson"].min() >= 0.95


@pytest.mark.parametrize(
    ("parameters", "first_counted_step"),
    [
        ({"n_hunters": 2, "hunter_speed": 70, "handling_time": 0, "target_area": 300}, 5),
        ({"strike_rate": 2, "max_target_area": 5000, "arena_size": 40, "field_of_view": 90}, 5),
        ({"strike_rate": 0.5, "lethal_strikes": True}, 0),
    ],
)
def test_a_row_has_the_strikes_of_a_direct_run(parameters, first_counted_step, tmp_path):
    parameters = parameters | {"n_agents": 12, "mutant_share": 0.5}
    plan = ComparisonPlan(["target"], {"runs": 2, "steps": 10} | parameters)
    row = plan.run(tmp_path, processes=1).runs.iloc[1]
    reference = get_measure_history(step_model(SelfishHerd(random_seed=1, **parameters), 10))
    counts = (reference.iloc[10] - reference.iloc[first_counted_step])[
        ["victims", "victims_mutant"]
    ]
    assert [row["strikes"], row["strikes_on_mutants"], row["mutants"]] == [*counts, 6]
    assert sum(row["strikes_on_each"]) == row["strikes"] > 0
    assert row["domain_area"] == pytest.approx(reference["mean_area"][6:].mean())


@pytest.mark.parametrize(
    ("flags", "expected_message"),
    [("--n-hunters 1", "no strikes"), ("--strike-rate 50 --lethal-strikes", "all eaten")],
)
def test_the_report_states_if_there_were_no_strikes_or_no_survivors(
    run_cli, flags, expected_message
):
    output = run_cli(f"{SMALL_COMPARISON} {flags} --processes 1 --out out")
    assert expected_message in output
    assert "nan" not in output
    assert list(pd.read_csv("out/runs.csv")) == list(COLUMNS)


@pytest.mark.parametrize(
    ("flags", "expected_message"),
    [
        ("--preset evolving", "selection would change"),
        ("--rule fleeing", "list the rules in --rules"),
        ("--hunter-speed 1,3", "compare once for each"),
        ("--arena-size 4", "must be at least 6 BL"),
        ("--max-target-area 9000", "target=0 has a target of its own"),
        ("--rules target=0 --target-area 9", "would not act"),
    ],
)
def test_unsupported_options_are_rejected_before_any_run(run_cli, flags, expected_message):
    assert expected_message in run_cli(f"{SMALL_COMPARISON} {flags}", 2)
    assert not Path("results").exists()


@pytest.mark.usefixtures("no_figures")
def test_fleeing_without_a_hunter_is_refused_unless_it_is_an_explicit_control(run_cli):
    output = run_cli(f"{SMALL_COMPARISON} --rules fleeing --processes 1", 2)
    assert output.count("the rule fleeing has no effect without n_hunters") == 1
    assert not Path("results").exists()
    run_cli(f"{SMALL_COMPARISON} --rules fleeing --processes 1 --n-hunters 0 --out stored")
    run_cli(f"{SMALL_COMPARISON} --rules fleeing --processes 1 --out stored")  # it can be resumed


class FleeingAnimal(Animal):
    rule = "fleeing"


@pytest.mark.parametrize("rule", [f"{__name__}:FleeingAnimal", "selfish_herd_mesa.rules:fleeing"])
def test_fleeing_under_another_name_is_also_refused(rule):
    with pytest.raises(ParameterError, match="the rule fleeing has no effect"):
        ComparisonPlan([rule], {}).validate_dependencies()
    ComparisonPlan([rule], {"n_hunters": 1}).validate_dependencies()


@pytest.mark.parametrize(
    ("name", "value", "affected_rule", "prerequisites"),
    [
        ("lethal_strikes", True, "target", {"strike_rate": 1}),
        ("n_neighbours", 3, "nearest_neighbour", {}),
        ("target_area", 5, "target", {}),
        ("max_target_area", 9000, "anticipating", {}),
        ("probe_range", 3, "huddling", {"n_hunters": 1}),
        ("max_turn", 3, "target", {}),
    ],
)
def test_a_parameter_that_affects_no_run_is_refused(name, value, affected_rule, prerequisites):
    with pytest.raises(ParameterError, match=f"^{name} has no effect"):
        ComparisonPlan(["crowded_horizon", "random_walk"], {name: value}).validate_dependencies()
    keywords = {
        "rule": "crowded_horizon",
        "mutant_rule": "random_walk",
        "mutant_share": 0.3,
        "rng": 0,
    }
    assert have_same_run(
        SelfishHerd(8, **keywords), SelfishHerd(8, **keywords, **{name: value}), 20
    )
    ComparisonPlan(
        ["random_walk", affected_rule], {name: value} | prerequisites
    ).validate_dependencies()


def test_an_interrupted_comparison_resumes_with_identical_tables(run_cli, monkeypatch):
    assert "Risk inequality" in run_cli(f"{SMALL_COMPARISON} --processes 1")
    calls = []
    batch_run = mesa.batch_run

    def interrupt_fourth_call(*args, **keywords):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return batch_run(*args, **keywords)

    monkeypatch.setattr(mesa, "batch_run", interrupt_fourth_call)
    assert "the same command does the rest" in run_cli(f"{SMALL_COMPARISON} --processes 1", 130)
    assert "compare-002" in run_cli(f"{SMALL_COMPARISON} --processes 1")
    assert len(calls) == 9
    uninterrupted = Path("results/compare-001")
    resumed = Path("results/compare-002")
    assert (uninterrupted / "runs.csv").read_text() == (resumed / "runs.csv").read_text()
    assert pd.read_csv(uninterrupted / "runs.csv")["herd"].unique().tolist() == [
        "target=0",
        "nearest_neighbour",
    ]
    assert (uninterrupted / "compare.png").exists()
    assert "steps=6, not 7" in run_cli(f"{SMALL_COMPARISON} --steps 7 --out {uninterrupted}", 2)


@pytest.mark.usefixtures("no_figures")
def test_a_class_target_area_applies_to_residents_and_mutants(run_cli):
    Path("huddlers.py").write_text(
        "from selfish_herd_mesa import Animal\nclass Huddler(Animal):\n    target_area = 0\n"
    )
    flags = "--runs 2 --steps 6 --n-agents 8 --mutant-share 0.5 --processes 1"
    run_cli(f"compare --rules huddlers:Huddler,target=0 {flags} --out out")
    runs = pd.read_csv("out/runs.csv")
    assert runs.groupby("seed")[["domain_area", "relative_risk"]].nunique().max().max() == 1
    assert "leave out =50" in run_cli("compare --rules huddlers:Huddler=50", 2)


@pytest.mark.usefixtures("no_figures")
def test_format_2_resumes_without_new_runs(run_cli, monkeypatch):
    shutil.copytree(Path(__file__).parent / "format_2" / "comparison", "old")
    expected = pd.read_csv("old/runs.csv")
    monkeypatch.delattr(mesa, "batch_run")
    run_cli("compare --rules random_walk --runs 2 --steps 4 --n-agents 4 --processes 1 --out old")
    pd.testing.assert_frame_equal(pd.read_csv("old/runs.csv"), expected)
    assert [*expected, "strikes", "strikes_on_mutants"] == list(COLUMNS)


@pytest.mark.usefixtures("no_figures")
def test_format_2_can_be_extended_only_with_the_same_parameters(run_cli):
    shutil.copytree(Path(__file__).parent / "format_2" / "comparison", "old")
    command = (
        "compare --rules random_walk,target --runs 3 --steps 4 --n-agents 4 --processes 1 --out"
    )
    assert "n_hunters=0, not 1" in run_cli(f"{command} old --n-hunters 1", 2)
    assert "not 50" in run_cli(f"{command} old --target-area 50", 2)
    run_cli(f"{command} old")
    run_cli(f"{command} new")
    pd.testing.assert_frame_equal(pd.read_csv("old/runs.csv"), pd.read_csv("new/runs.csv"))


@pytest.mark.usefixtures("no_figures")
def test_format_3_resumes_without_new_runs(run_cli, monkeypatch):
    shutil.copytree(Path(__file__).parent / "format_3" / "comparison", "old")
    expected = pd.read_csv("old/runs.csv")
    monkeypatch.delattr(mesa, "batch_run")
    command = "compare --rules target=9 --runs 2 --steps 4 --n-agents 4 --processes 1 --out old"
    assert "strike_rate=1, not 0" in run_cli(command, 2)
    run_cli(f"{command} --strike-rate 1")
    pd.testing.assert_frame_equal(pd.read_csv("old/runs.csv"), expected)


def test_format_1_is_rejected_and_unchanged(run_cli):
    record = {"format": "selfish-herd comparison", "format_version": 1}
    Path("old").mkdir()
    Path("old/compare.json").write_text(json.dumps(record))
    assert "was not changed" in run_cli(f"{SMALL_COMPARISON} --out old", 2)
    assert [path.name for path in Path("old").iterdir()] == ["compare.json"]


def test_a_group_across_the_periodic_boundary_counts_once():
    positions = [[1, 500], [999, 500]]
    model = SelfishHerd.from_state(positions, [0, 0], arena_size=1000, torus=True)
    collector = ComparisonCollector(link_distance=6, final_step=2)
    assert collector._sample_measures(model)["groups"] == 1
