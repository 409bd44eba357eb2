import gc
import json
import os
import weakref
from pathlib import Path

import matplotlib.image
import pytest
from systems import press_ctrl_c

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.cli import parse_arguments
from selfish_herd_mesa.experiments import load_measures, load_model, load_trajectories
from selfish_herd_mesa.parameters import PARAMETERS


def test_default_command_is_run():
    assert vars(parse_arguments([])) == {"command": "run"}


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_every_parameter_is_a_flag(run_cli, command):
    output = run_cli(f"{command} --help")
    assert [parameter for parameter in PARAMETERS.values() if parameter.flag not in output] == []


def test_stored_run_equals_the_same_model_stepped_in_python(run_cli):
    output = run_cli(
        "--preset milling --target-area 1000*sqrt(12) --no-turn-when-stuck --steps 30 --seed 4"
    )
    model = SelfishHerd(left_bias=1, turn_when_stuck=False, random_seed=4)
    for _ in range(30):
        model.step()
    directory = Path("results/run-001")
    assert load_measures(directory).to_dict("list") == model.datacollector.model_vars
    assert json.loads((directory / "settings.json").read_text())["parameters"] == model.parameters
    assert matplotlib.image.imread(directory / "herd.png").std() > 0.05
    assert "Seed 4" in output


def test_models_stay_collectable_after_calling_main(run_cli):
    rows = [
        f"{frame},{index},{index + frame / 10},{index * index}"
        for frame in range(20)
        for index in range(4)
    ]
    Path("herd.csv").write_text("\n".join(["frame,id,x,y", *rows]))
    model = SelfishHerd(5)
    model_reference = weakref.ref(model)
    run_cli("tracks herd.csv --fps 10 --check")
    del model
    gc.collect()
    assert model_reference() is None


def test_existing_output_is_not_overwritten(run_cli):
    run_cli("run --steps 1")
    original_bytes = Path("results/run-001/measures.csv").read_bytes()
    assert "run-002" in run_cli("run --steps 2")
    assert "already holds files" in run_cli("run --steps 2 --out results/run-001", 2)
    assert "is a file" in run_cli("run --out results/run-001/measures.csv", 2)
    assert Path("results/run-001/measures.csv").read_bytes() == original_bytes


@pytest.mark.parametrize(
    ("command_line", "expected_message"),
    [
        ("run --target-aera 5", "did you mean --target-area"),
        ("run --target-area open('x')", "target_area must be a number"),
        ("run --steps -1", "steps must be a whole number"),
        ("run --preset solid", "crystal"),
        ("run --start nowhere.csv", "nowhere.csv cannot be read"),
        ("run --continue nowhere", "not the folder of a stored run"),
        ("run --continue nowhere --seed 1", "leave out random_seed"),
        ("sweep --target-area log:0:10:3", "above 0"),
        ("sweep --target-area 1:10", "lin:FIRST:LAST:COUNT"),
        ("sweep --n-agents 10,1000 --arena-size 20", "arena_size must be at least"),
        ("sweep --steps 10 --burn-in 10", "less than steps"),
        ("sweep --target-area lin:0:9:1000 --left-bias lin:0:1:1000", "at most 100,000"),
        ("sweep --processes 0", "processes must be"),
        ("reproduce --processes none,1", "processes must be"),
        ("compare --rules target,nearest", "rule must be one of"),
        ("compare --runs 1", "runs must be"),
        ("movie nowhere", "not the folder of a stored run"),
        ("app --rule nowhere:Rule", "cannot be loaded"),
    ],
)
def test_invalid_input_is_reported_and_writes_nothing(run_cli, command_line, expected_message):
    assert expected_message in run_cli(command_line, 2)
    assert os.listdir() == []


def test_ctrl_c_stores_the_completed_steps(run_cli, start_process, wait_until):
    process = start_process("run --n-agents 10 --steps 1000000 --out long --trajectories")
    wait_until(Path("long/state.json").exists)
    press_ctrl_c(process)
    output = process.communicate()[0]
    assert process.returncode == 130, output
    assert "--continue long" in output
    assert (
        load_measures("long").index[-1]
        == load_model("long").steps
        == load_trajectories("long")["step"].max()
    )
    assert Path("long/herd.png").exists()


def test_command_imports_only_the_libraries_that_it_uses(start_process):
    script = """
import sys
from selfish_herd_mesa.cli import parse_arguments
import selfish_herd_mesa.experiments.compare  # as a worker does
for command in ("app", "run", "sweep", "compare"):
    parse_arguments([command])
    print(*{"matplotlib", "solara", "h5py", "scipy.stats", "distributed"} & sys.modules.keys())
"""
    assert start_process("", ("-c", script)).communicate()[0].splitlines() == [
        "",
        *["matplotlib"] * 3,
    ]
