import errno
import os
import re
from pathlib import Path

import pandas as pd
import pyarrow.parquet
import pytest
from sweep_helpers import list_run_files, read_summary_text

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import load_sweep, sweep
from selfish_herd_mesa.experiments.grid import parse_parameter_values
from selfish_herd_mesa.parameters import PARAMETERS
from selfish_herd_mesa.storage.directories import lock_directory
from selfish_herd_mesa.storage.formats import FORMAT_VERSIONS

SMALL_SWEEP = "sweep --n-agents 8 --steps 12 --processes 1 --out out"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("left_bias", "lin:0:0.4:5", [0, 0.1, 0.2, 0.3, 0.4]),
        ("target_area", "0, log:1:1000:4,sqrt(4),10", [0, 1, 10, 100, 1000, 2]),
        ("n_agents", "log:1:3:5", [1, 2, 3]),
        ("arena_size", "none,500", [None, 500]),
        ("turn_when_stuck", "true,false", [True, False]),
    ],
)
def test_lists_and_ranges_are_parsed(name, text, expected):
    assert parse_parameter_values(name, text) == expected


def test_a_row_is_the_time_mean_of_exactly_the_requested_steps():
    table = sweep({"n_agents": [9, 6], "random_seed": 3}, runs=2, steps=10, burn_in=4, processes=1)
    assert table[["n_agents", "random_seed", "steps"]].to_numpy().tolist() == [
        [6, 3, 10],
        [6, 4, 10],
        [9, 3, 10],
        [9, 4, 10],
    ]
    model = SelfishHerd(9, random_seed=4)
    for _ in range(10):
        model.step()
    means = model.datacollector.get_model_vars_dataframe().iloc[5:].mean()
    assert (
        table.iloc[-1][["mean_area", "milling"]].tolist()
        == means[["mean_area", "milling"]].tolist()
    )


def test_a_stored_sweep_loads_as_one_table_and_can_be_extended(run_cli):
    run_cli(f"{SMALL_SWEEP} --target-area 346")
    assert "3 runs done now, 4 stored" in run_cli(f"{SMALL_SWEEP} --target-area 346,3464 --runs 2")
    assert "1 runs done now, 5 stored" in run_cli(f"{SMALL_SWEEP} --target-area 20")
    assert pd.read_csv("out/summary.csv")["target_area"].tolist() == [20, 346, 346, 3464, 3464]
    table = load_sweep("out")
    assert table.groupby(["target_area", "random_seed"])["step"].max().tolist() == [12] * 5
    assert set(table["format_version"]) == {FORMAT_VERSIONS["sweep run"]}
    assert Path("out/summary.png").exists()


def test_mutants_rules_and_optional_values_can_be_swept(run_cli):
    run_cli(
        f"{SMALL_SWEEP} --mutant-share 0,0.5 --rule target,random_walk --arena-size none,40 "
        "--mutant-target-area 0"
    )
    table = pd.read_csv("out/summary.csv")
    assert table["relative_risk_mutant"].isna().equals(table["mutant_share"] == 0)
    assert len(table) == 8


def test_ecology_parameters_can_be_swept_and_a_row_reproduces_its_run():
    values = {"generation_length": [None, 3], "n_hunters": [0, 1], "anticipation": [1, 2]}
    values |= {"appetite": 50, "danger": 3, "mutation": 1, "hunter_speed": 60, "handling_time": 1}
    table = sweep(values | {"rule": "anticipating", "n_agents": 5}, steps=6, processes=1)
    assert table["final_median_target"].isna().equals(table["generation_length"].isna())
    assert (table["final_victims"] > 0).equals(table["n_hunters"] > 0)
    row = table.iloc[-1]
    model = SelfishHerd(**row[list(PARAMETERS)])
    for _ in range(6):
        model.step()
    assert row["final_median_target"] == model.measure("median_target") != row["median_target"]


def test_the_summary_shows_the_evolved_target(run_cli):
    output = run_cli(f"{SMALL_SWEEP} --generation-length none,4 --danger 1,40")
    assert f"{pd.read_csv('out/summary.csv')['final_median_target'].iloc[-1]:.4f}" in output
    assert "Warning" not in output  # danger acts in some of the runs


@pytest.mark.parametrize("command", ["run --steps 1 --n-agents 2", f"{SMALL_SWEEP} --runs 3"])
@pytest.mark.usefixtures("no_figures")
def test_each_ineffective_parameter_is_named_in_one_refusal(run_cli, command):
    flags = (
        "--danger 3 --mutant-rule random_walk --anticipation 2 --n-neighbours 2 --lethal-strikes"
    )
    assert re.findall(r"\w+ has no effect without [^;.]+", run_cli(f"{command} {flags}", 2)) == [
        "danger has no effect without generation_length",
        "mutant_rule has no effect without mutant_share",
        "anticipation has no effect without the rule anticipating",
        "n_neighbours has no effect without the rule nearest_neighbour",
        "lethal_strikes has no effect without a predator",
    ]
    assert list(Path().iterdir()) == []
    run_cli(f"{command} --mutant-rule random_walk --mutant-share 0")  # an explicit control


@pytest.mark.parametrize(
    ("changed_flags", "expected_message"),
    [
        ("--steps 13", "steps=12, not 13"),
        ("--n-agents 9", "n_agents=8, not 9"),
        ("--exclusion probe", "exclusion=direction, not probe"),
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_a_changed_setting_is_rejected_by_name(run_cli, changed_flags, expected_message):
    run_cli(SMALL_SWEEP)
    original_summary = read_summary_text()
    original_record = Path("out/sweep.json").read_text()
    assert expected_message in run_cli(f"{SMALL_SWEEP} {changed_flags}", 2)
    assert read_summary_text() == original_summary
    assert Path("out/sweep.json").read_text() == original_record


def test_a_locked_or_unrelated_directory_is_rejected(run_cli):
    with lock_directory(Path("out")):
        assert "another command" in run_cli(SMALL_SWEEP, 2)
    Path("out/thesis.tex").touch()
    assert "holds other files" in run_cli(SMALL_SWEEP, 2)


@pytest.mark.usefixtures("no_figures")
def test_a_damaged_run_is_recomputed(run_cli):
    run_cli(f"{SMALL_SWEEP} --runs 3")
    original_summary = read_summary_text()
    path = list_run_files()[1]
    path.write_bytes(path.read_bytes()[:500])
    assert "1 runs done now" in run_cli(f"{SMALL_SWEEP} --runs 3")
    assert read_summary_text() == original_summary


@pytest.mark.usefixtures("no_figures")
def test_a_full_disk_loses_only_the_run_being_written(run_cli, monkeypatch):
    create_writer = pyarrow.parquet.ParquetWriter

    def fail_on_third_file(file, schema, **options):
        if len(list_run_files()) == 2:
            file.write(b"truncated")
            raise OSError(errno.ENOSPC, "No space left on device")
        return create_writer(file, schema, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pyarrow.parquet, "ParquetWriter", fail_on_third_file)
        assert "No space left" in run_cli(f"{SMALL_SWEEP} --runs 4", 1)
    assert len(os.listdir("out/runs")) == 2
    assert "2 runs done now, 4 stored" in run_cli(f"{SMALL_SWEEP} --runs 4")
