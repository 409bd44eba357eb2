"""Files that another program has open, which on Windows cannot be modified."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from systems import hold_file_open

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import load_measures, load_model, load_trajectories
from selfish_herd_mesa.storage import atomic_io, recorder, runs
from selfish_herd_mesa.storage.atomic_io import (
    FileInUseError,
    retry_while_in_use,
    write_text_atomically,
)

RUN_COMMAND = "run --n-agents 4 --seed 1 --steps 9 --every 1"


@pytest.fixture(autouse=True)
def zero_timeouts(monkeypatch):
    monkeypatch.setattr(atomic_io, "IN_USE_TIMEOUT_SECONDS", 0)
    monkeypatch.setattr(recorder, "CHECKPOINT_SECONDS", 0)


@pytest.fixture
def open_file_during_run(monkeypatch):
    """A function that makes the next run find a file open from step 3 until ``close_step``."""
    original_record_step = recorder.Recorder.record_step
    with ExitStack() as open_files:

        def schedule_open(path, close_step=None, readable=True):
            run_directory = Path(Path(path).parts[0])

            def record_step(self):
                if self._model.steps == 3 and self.directory == run_directory:
                    open_files.enter_context(hold_file_open(path, readable))
                if self._model.steps == close_step:
                    open_files.close()
                original_record_step(self)

            monkeypatch.setattr(recorder.Recorder, "record_step", record_step)
            return open_files

        yield schedule_open


def assert_equals_uninterrupted_run(directory):
    expected_directory = Path("uninterrupted")
    runs.record_run(SelfishHerd(4, random_seed=1), 9, expected_directory, trajectory_interval=1)
    for name in ("measures.csv", "state.json"):
        assert Path(directory, name).read_bytes() == (expected_directory / name).read_bytes()
    assert load_trajectories(directory).equals(load_trajectories(expected_directory))
    assert Path(directory, "herd.png").exists()


def test_write_is_retried_until_the_file_is_closed(tmp_path, monkeypatch):
    path = tmp_path / "summary.csv"
    write_text_atomically(path, "old")
    with ExitStack() as open_files:
        open_files.enter_context(hold_file_open(path))
        monkeypatch.setattr(atomic_io, "IN_USE_TIMEOUT_SECONDS", 600)
        monkeypatch.setattr(atomic_io.time, "sleep", lambda _: open_files.close())
        write_text_atomically(path, "new")
    assert path.read_text() == "new"


def test_timeout_names_the_file_and_changes_nothing(tmp_path):
    path = tmp_path / "summary.csv"
    write_text_atomically(path, "old")
    with (
        hold_file_open(path),
        pytest.raises(FileInUseError, match=r"summary\.csv is open in another"),
    ):
        write_text_atomically(path, "new")
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["summary.csv"]


def test_other_os_errors_propagate(tmp_path):
    with pytest.raises(FileNotFoundError):
        retry_while_in_use(tmp_path, (tmp_path / "missing").unlink)


@pytest.mark.parametrize("name", ["measures.csv", "state.json"])
def test_run_continues_and_is_stored_once_the_file_is_closed(run_cli, open_file_during_run, name):
    open_file_during_run(f"run/{name}", close_step=7)
    assert run_cli(f"{RUN_COMMAND} --out run").count(f"{name} is open in another program") == 1
    assert os.listdir() == ["run"]
    assert_equals_uninterrupted_run("run")


@pytest.mark.parametrize("name", ["measures.csv", "state.json"])
def test_run_is_completed_in_a_copy_if_the_file_stays_open(run_cli, open_file_during_run, name):
    Path("run-copy-1").mkdir()
    open_file_during_run(f"run/{name}")
    assert "The whole run is stored in run-copy-2" in run_cli(f"{RUN_COMMAND} --out run")
    assert_equals_uninterrupted_run("run-copy-2")
    assert load_measures("run").index[-1] == load_model("run").steps == 2


def test_run_that_cannot_be_copied_prints_the_continue_command(run_cli, open_file_during_run):
    with open_file_during_run("run/measures.csv", readable=False):
        last_line = run_cli(f"{RUN_COMMAND} --out run", 1).splitlines()[-1]
    assert last_line == "  selfish-herd run --continue run"
    assert os.listdir() == ["run"]
    run_cli("run --continue run --out continued")
    assert_equals_uninterrupted_run("continued")


def test_open_trajectory_part_is_kept_and_ignored(run_cli, open_file_during_run):
    open_file_during_run("run/trajectories.parts/00000000.parquet")
    assert "you may delete it" in run_cli(f"{RUN_COMMAND} --out run")
    assert_equals_uninterrupted_run("run")
    assert runs.count_remaining_steps(Path("run")) is None


def test_sweep_keeps_its_runs_while_its_summary_is_open(run_cli):
    sweep_command = "sweep --n-agents 4 --steps 3 --processes 1 --out sweep --runs"
    run_cli(f"{sweep_command} 1")
    with hold_file_open("sweep/summary.csv"):
        output = run_cli(f"{sweep_command} 2", 1)
    assert "summary.csv is open in another program" in output
    assert "the same command does the rest" in output
    assert "0 runs done now, 2 stored" in run_cli(f"{sweep_command} 2")
