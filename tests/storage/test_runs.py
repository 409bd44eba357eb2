import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from systems import skip_on_windows

from selfish_herd_mesa import Hunter, SelfishHerd
from selfish_herd_mesa.experiments import (
    FileError,
    load_hunters,
    load_measures,
    load_model,
    load_trajectories,
)
from selfish_herd_mesa.storage import recorder, runs, trajectories
from selfish_herd_mesa.storage.parquet import PARQUET_METADATA_KEY

MUTANT_FLAGS = (
    "--n-agents 20 --seed 5 --mutant-share 0.4 --mutant-rule random_walk --heading-noise 5"
)
FORMAT_1_DIRECTORY = Path(__file__).parents[1] / "experiments" / "format_1"
FORMAT_2_DIRECTORY = FORMAT_1_DIRECTORY.with_name("format_2")
ECOLOGY_FLAGS = (
    "--n-agents 6 --seed 3 --vision-radius 10 --mutant-share 0.5 --mutant-rule anticipating "
    "--generation-length 4 --n-hunters 2 --hunter-speed 4 --handling-time 2 --every 1"
)


@pytest.fixture(autouse=True)
def disabled_figures(monkeypatch):
    monkeypatch.setattr("selfish_herd_mesa.cli.run._write_herd_figure", lambda *_: None)


@pytest.mark.parametrize("strike_rate", ["0.02", "2"])
def test_continued_run_equals_uninterrupted_run(run_cli, strike_rate):
    flags = f"{MUTANT_FLAGS} --strike-rate {strike_rate} --lethal-strikes --every 7"
    run_cli(f"run {flags} --steps 120 --out uninterrupted")
    run_cli(f"run {flags} --steps 33 --out partial")
    run_cli("run --continue partial --steps 87 --out continued")
    assert_same_stored_run("continued", "uninterrupted")


def test_trajectories_have_one_row_per_animal_and_step(run_cli):
    run_cli("run --n-agents 5 --steps 4 --trajectories --out run")
    table = load_trajectories("run")
    model = load_model("run")
    assert table[["step", "id"]].to_numpy().tolist() == [
        [step, unique_id] for step in range(5) for unique_id in range(1, 6)
    ]
    assert table[["x", "y"]].tail(5).to_numpy().tolist() == model.positions.tolist()
    assert (
        table.groupby("step")["speed"].mean().tolist()
        == load_measures("run")["mean_speed"].tolist()
    )


@pytest.mark.parametrize(
    ("rule", "attribute_name"), [("Remembers", "last_area"), ("Tallies", "model.tally")]
)
def test_run_with_unstored_attributes_cannot_continue(run_cli, rule, attribute_name):
    run_cli(f"run --rule custom_rules:{rule} --n-agents 3 --steps 2 --out run")
    assert attribute_name in run_cli("run --continue run", 2)


def test_missing_damaged_and_newer_files_are_reported(run_cli):
    run_cli("run --n-agents 3 --steps 0 --out run")
    with pytest.raises(FileError, match="--trajectories"):
        load_trajectories("run")
    state_path = Path("run/state.json")
    state_path.write_text(json.dumps(json.loads(state_path.read_text()) | {"format_version": 99}))
    with pytest.raises(FileError, match="upgrade"):
        load_model("run")
    state_path.write_text("{")
    with pytest.raises(FileError, match="damaged"):
        load_model("run")


def test_run_in_format_1_opens_and_continues(run_cli):
    directory = FORMAT_1_DIRECTORY / "run"
    model = load_model(directory)
    last_positions = load_trajectories(directory, [4])[["x", "y"]].to_numpy()
    assert model.positions.tolist() == last_positions.tolist()
    assert model.areas.mean() == pytest.approx(load_measures(directory)["mean_area"].iloc[-1])
    shutil.copytree(directory, "old")
    run_cli("run --continue old --steps 2 --out new")
    assert load_trajectories("new")["step"].unique().tolist() == list(range(7))


@pytest.mark.parametrize("name", ["run", "killed"])
def test_run_in_format_2_opens_and_continues(run_cli, name):
    shutil.copytree(FORMAT_2_DIRECTORY / name, "old")
    run_cli(f"run --continue old --steps {12 - load_model('old').steps} --out new")
    run_cli(f"run {ECOLOGY_FLAGS} --steps 12 --out uninterrupted")
    for load_table in (load_measures, load_hunters):
        pd.testing.assert_frame_equal(load_table("new"), load_table("uninterrupted"))
    expected = load_trajectories("uninterrupted")
    last_birth_step = load_model("old").steps // 4 * 4  # earlier parents were not stored
    expected["parent_id"] = expected["parent_id"].mask(expected["step"] < last_birth_step)
    pd.testing.assert_frame_equal(load_trajectories("new"), expected)
    old_lines = Path("old/measures.csv").read_text().splitlines()
    assert Path("uninterrupted/measures.csv").read_text().splitlines()[0] == old_lines[0]


@pytest.mark.parametrize("stop_step", [3, 4, 5])
def test_hunters_and_generations_continue_from_any_step(run_cli, stop_step):
    run_cli(f"run {ECOLOGY_FLAGS} --lethal-strikes --steps 11 --out uninterrupted")
    run_cli(f"run {ECOLOGY_FLAGS} --lethal-strikes --steps {stop_step} --out partial")
    run_cli(f"run --continue partial --steps {11 - stop_step} --out continued")
    assert_same_stored_run("continued", "uninterrupted")


def test_trajectories_store_hunters_separately_and_targets_per_child(run_cli):
    assert run_cli(f"run {ECOLOGY_FLAGS} --steps 9 --out run").startswith("6 animals")
    animals = load_trajectories("run")
    hunters = load_hunters("run")
    measures = load_measures("run")
    model = load_model("run")
    medians = animals.groupby("step")["target_area"].median()
    assert medians.tolist() == pytest.approx(measures["median_target"].tolist())
    assert medians[3] != medians[4]
    assert animals["id"].nunique() == 18
    assert hunters.groupby("step")["catches"].sum().tolist() == measures["victims"].tolist()
    assert 0 < hunters["x"].isna().sum() < len(hunters) == 20
    last_positions = load_hunters("run", [9])[["x", "y"]].to_numpy()
    np.testing.assert_array_equal(last_positions, [hunter.position for hunter in model.hunters])


def test_hunter_file_exists_only_once_a_hunter_is_added(tmp_path):
    class DelayedHunterModel(SelfishHerd):
        def step(self):
            super().step()
            if self.steps == 2:
                Hunter(self)

    for steps, expected_steps in ((1, []), (3, [2, 3])):
        directory = tmp_path / str(steps)
        runs.record_run(
            DelayedHunterModel(3, random_seed=1), steps, directory, trajectory_interval=1
        )
        assert load_hunters(directory)["step"].tolist() == expected_steps
        assert (directory / "hunters.parquet").exists() == bool(expected_steps)


def test_kind_added_during_a_run_does_not_shift_the_columns(run_cli):
    Path("changing_kind.py").write_text(
        "from selfish_herd_mesa import Animal\n"
        "class ChangesKind(Animal):\n"
        "    def step(self):\n"
        "        if self.unique_id == 1:\n"
        "            self.kind = 'afraid'\n"
    )
    flags = "--rule changing_kind:ChangesKind --n-agents 6 --mutant-share 0.5 --seed 1 --every 1"
    run_cli(f"run {flags} --steps 4 --out uninterrupted")
    run_cli(f"run {flags} --steps 2 --out partial")
    run_cli("run --continue partial --steps 2 --out continued")
    assert_same_stored_run("continued", "uninterrupted")


def test_run_killed_while_merging_parts_is_finalized_without_more_steps(run_cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(trajectories.TrajectoryWriter, "merge_parts", lambda _: None)
        run_cli("run --n-agents 3 --steps 2 --trajectories --out stopped")
    run_cli("run --continue stopped --out uninterrupted")
    assert load_trajectories("uninterrupted")["step"].max() == 2


def downgrade_trajectories_to_format_1(directory):
    path = Path(directory, "trajectories.parquet")
    format_metadata = json.dumps({"format": "selfish-herd trajectory", "format_version": 1})
    table = pq.read_table(path).drop_columns("target_area")
    pq.write_table(table.replace_schema_metadata({PARQUET_METADATA_KEY: format_metadata}), path)


@pytest.mark.parametrize(
    "flags",
    [
        "--n-agents 9 --mutant-share 0.4 --mutant-target-area 7 --max-target-area 5000",
        "--start herd.csv --target-area 900",
    ],
)
def test_migration_from_format_1_recovers_each_target_area(run_cli, flags):
    Path("herd.csv").write_text("x,y,target_area\n0,0,11\n9,0,\n0,9,22000\n9,9,0\n")
    run_cli(f"run {flags} --strike-rate 1 --lethal-strikes --steps 9 --seed 1 --every 1 --out run")
    expected = load_trajectories("run")
    assert expected["target_area"].nunique() > 1
    downgrade_trajectories_to_format_1("run")
    assert load_trajectories("run").equals(expected)


def test_migration_from_format_1_gives_nan_for_unrecoverable_targets(tmp_path):
    class ChangingTargetModel(SelfishHerd):
        def step(self):
            self.animals[0].target_area = 100 * self.steps
            super().step()

    runs.record_run(
        ChangingTargetModel(3, random_seed=1, target_area=50), 3, tmp_path, trajectory_interval=1
    )
    downgrade_trajectories_to_format_1(tmp_path)
    target_areas = load_trajectories(tmp_path).query("id == 1")["target_area"]
    assert target_areas.fillna(-1).tolist() == [50, -1, -1, 300]


def assert_same_stored_run(actual_directory, expected_directory):
    for name in ("measures.csv", "state.json", "settings.json"):
        assert (
            Path(actual_directory, name).read_text() == Path(expected_directory, name).read_text()
        )
    for load_table in (load_trajectories, load_hunters):
        assert load_table(actual_directory).equals(load_table(expected_directory))


def test_run_killed_at_any_write_continues_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(trajectories, "_MAX_BUFFERED_ROWS", 1)
    copies = []
    original_fsync = os.fsync

    def fsync_and_copy(file):
        original_fsync(file)
        if (tmp_path / "uninterrupted" / "state.json").exists():
            copies.append(
                shutil.copytree(tmp_path / "uninterrupted", tmp_path / f"killed-{len(copies)}")
            )

    parameters = {
        "strike_rate": 0.4,
        "lethal_strikes": True,
        "n_hunters": 1,
        "generation_length": 3,
    }
    model = SelfishHerd(6, heading_noise=5, random_seed=2, **parameters)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync_and_copy)
        runs.record_run(model, 4, tmp_path / "uninterrupted", trajectory_interval=2)
    assert len(copies) > 10
    for killed_directory in copies:
        with (killed_directory / "measures.csv").open("a") as file:
            file.write("9,0.2")  # an incomplete row
        model = load_model(killed_directory)
        continued_directory = killed_directory.with_suffix(".continued")
        assert load_measures(killed_directory).index[-1] == model.steps
        assert load_trajectories(killed_directory)["step"].max() == model.steps // 2 * 2
        runs.record_run(
            model,
            4 - model.steps,
            continued_directory,
            trajectory_interval=2,
            previous_directory=killed_directory,
        )
        assert_same_stored_run(continued_directory, tmp_path / "uninterrupted")


@pytest.mark.parametrize("step_seconds", [0.3, 4, 7])
def test_checkpoints_are_at_most_ten_seconds_apart(tmp_path, monkeypatch, step_seconds):
    model = SelfishHerd(2, random_seed=0)
    checkpoint_steps = []
    original_serialize_model = recorder.serialize_model

    def serialize_and_log(model):
        checkpoint_steps.append(model.steps)
        return original_serialize_model(model)

    monkeypatch.setattr(recorder.time, "monotonic", lambda: model.steps * step_seconds)
    monkeypatch.setattr(recorder, "serialize_model", serialize_and_log)
    runs.record_run(model, round(42 / step_seconds), tmp_path)
    intervals = np.diff(checkpoint_steps[:-1]) * step_seconds
    assert 5 < min(intervals) <= max(intervals) <= 10


@skip_on_windows("a closed terminal sends SIGHUP")
def test_sighup_stores_every_completed_step(run_cli, start_process, wait_until):
    process = start_process(f"run {MUTANT_FLAGS} --steps 1000000 --every 7 --out stopped")
    wait_until(Path("stopped/state.json").exists)
    process.stdout.close()
    process.send_signal(signal.SIGHUP)
    process.wait()
    run_cli("run --continue stopped --steps 9 --out continued")
    run_cli(
        f"run {MUTANT_FLAGS} --steps {load_model('continued').steps} --every 7 --out uninterrupted"
    )
    assert_same_stored_run("continued", "uninterrupted")
    assert Path("stopped/trajectories.parquet").exists()


def test_failed_step_leaves_earlier_steps_stored(tmp_path):
    with pytest.raises(ArithmeticError):
        runs.record_run(
            SelfishHerd(3, rule="custom_rules:FailsAtStepFive"), 9, tmp_path, trajectory_interval=1
        )
    assert load_model(tmp_path).steps == load_trajectories(tmp_path)["step"].max() == 4
