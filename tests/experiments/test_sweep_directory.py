import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from manual import ROOT, read_code_blocks
from systems import IS_WINDOWS

from selfish_herd_mesa import parameters
from selfish_herd_mesa.experiments import FileError, load_sweep, load_trajectories, sweep
from selfish_herd_mesa.storage.atomic_io import write_atomically

pytestmark = pytest.mark.usefixtures("no_figures")
FORMAT_1_SWEEP = Path(__file__).parent / "format_1" / "sweep"
HETEROGENEOUS_GRID = {"n_agents": 6, "mutant_share": [0, 0.5], "arena_size": [None, 90]}


def test_runs_with_different_columns_form_one_table_in_pandas_and_duckdb(run_cli):
    summary = sweep(HETEROGENEOUS_GRID, steps=3, out="results/small", processes=1)
    table = load_sweep("results/small")
    assert table["step"].tolist() == [0, 1, 2, 3] * 4
    assert table["mean_speed_mutant"].isna().equals(table["mutant_share"] == 0)
    after_start = table[table["step"] > 0]
    means = after_start.groupby(after_start.index // 4)["mean_area"].mean()
    assert means.tolist() == pytest.approx(summary["mean_area"].tolist())
    (query,) = read_code_blocks(ROOT / "docs" / "sweeps.md", "sql")
    actual = duckdb.sql(query).df()
    assert set(actual) == set(table)
    assert actual["mean_area_mutant"].sum() == pytest.approx(table["mean_area_mutant"].sum())


def test_only_valid_run_files_match_the_parquet_glob(run_cli):
    shutil.copytree(FORMAT_1_SWEEP, "old")
    runs_directory = Path("old/runs")
    for name in (".damaged-a.parquet", ".draft-b.parquet", min(runs_directory.iterdir()).name):
        (runs_directory / name).write_bytes(b"truncated")
    with pytest.warns(RuntimeWarning, match="is damaged, and was left out"):
        assert len(load_sweep("old")) == 4
    assert "1 runs done now" in run_cli(
        "sweep --n-agents 3 --target-area 10,3000 --steps 3 --out old"
    )
    with write_atomically(runs_directory / "c.parquet") as temporary_path:
        temporary_path.touch()
        assert len(list(runs_directory.glob("*.parquet"))) == 2
        pattern = "read_parquet('old/runs/*.parquet', union_by_name = true)"
        assert duckdb.sql(f"SELECT count(*) FROM {pattern}").fetchall() == [(8,)]


def test_format_1_is_read_unchanged_and_a_new_parameter_renames_no_run(run_cli, monkeypatch):
    shutil.copytree(FORMAT_1_SWEEP, "old")
    original_files = {path: path.read_bytes() for path in Path("old/runs").iterdir()}
    monkeypatch.setitem(
        parameters.PARAMETERS,
        "new_parameter",
        parameters.Parameter("new_parameter", 1, "integer", ""),
    )
    monkeypatch.setitem(parameters.DEFAULTS, "new_parameter", 1)
    table = load_sweep("old")
    assert (
        table[["target_area", "new_parameter"]].to_numpy().tolist()
        == [[10, 1]] * 4 + [[3000, 1]] * 4
    )
    actual = sweep({"n_agents": 3, "target_area": [10, 3000]}, steps=3, out="old")
    assert {path: path.read_bytes() for path in Path("old/runs").iterdir()} == original_files
    expected = pd.read_csv(FORMAT_1_SWEEP / "summary.csv")
    assert actual["mean_area"].tolist() == pytest.approx(expected["mean_area"].tolist())
    with pytest.raises(FileError, match="not the folder of a stored sweep"):
        load_sweep("old/runs")


def test_format_2_is_read_and_extended(run_cli):
    shutil.copytree(FORMAT_1_SWEEP.parents[0].with_name("format_2") / "sweep", "old")
    command = "sweep --n-agents 3 --generation-length none,2 --steps 3 --runs 2 --processes 1"
    assert "2 runs done now, 4 stored" in run_cli(f"{command} --out old")
    run_cli(f"{command} --out new")
    version_columns = ["package_version", "format_version"]
    extended = load_sweep("old").drop(columns=version_columns)
    recomputed = load_sweep("new").drop(columns=version_columns)
    pd.testing.assert_frame_equal(extended, recomputed, check_like=True)


POSIX_ONLY_NAMES = [] if IS_WINDOWS else ["2026-01-05T10:30", "file:a", "any?*"]


@pytest.mark.parametrize("name", ["~[1]%d#ü", "kind=bold", *POSIX_ONLY_NAMES])
def test_directory_names_may_contain_special_characters(run_cli, name):
    sweep({"n_agents": 3}, steps=2, out=name)
    assert len(load_sweep(name)) == 3
    run_cli(f"run --n-agents 3 --steps 2 --trajectories --out {name}-run")
    assert load_trajectories(f"{name}-run", [2]).shape == (3, 11)
