import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from tracks import samples
from tracks.smooth import FPS, GRADIENT_RULE, SEED, simulate_recording

from selfish_herd_mesa.measures import gini
from selfish_herd_mesa.storage.formats import (
    FORMAT_VERSIONS,
    add_format_metadata,
    read_versioned_json,
)
from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.tracks.inference import power


def test_stored_run_gives_target_report_and_movie(run_cli):
    run_cli(
        f"run --n-agents 20 --steps 100 --target-area 900 --seed {SEED} --trajectories --out run"
    )
    output = run_cli("tracks run --sample 400 --out result")
    assert "--vision-radius 100 BL (from the run)" in output
    assert "Verdict: target" in output
    fit = json.loads(Path("result/fit.json").read_text())
    assert (fit["verdict"], fit["format_version"]) == ("target", FORMAT_VERSIONS["fit"])
    assert 600 < fit["target_area"] < 1350
    domains = pd.read_parquet("result/domains.parquet")
    measures = pd.read_csv("result/measures.csv")
    np.testing.assert_allclose(domains.groupby("frame")["risk"].sum(), np.ones(101))
    assert measures["mean_unhappiness"][1:].between(0, 1).all()
    image_names = re.findall(r"\]\((\w+\.png)\)", Path("result/report.md").read_text("utf-8"))
    assert sorted(image_names) == sorted(path.name for path in Path("result").glob("*.png"))
    assert len(image_names) == 7
    assert image_names[0] == "response.png"
    assert "**stepwise test** was used" in Path("result/report.md").read_text("utf-8")
    assert "Wrote 2 frames" in run_cli("movie result --domains --frames 2")
    assert "already holds files" in run_cli("tracks run --out result", status=2)


def test_report_states_minimiser_gain(run_cli, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: path.touch())  # rendering is slow
    run_cli(f"run --n-agents 30 --steps 80 --target-area 0 --seed {SEED} --trajectories --out run")
    assert "Verdict: minimiser" in run_cli("tracks run --sample 300 --out result")
    gain = json.loads(Path("result/fit.json").read_text())["contest"]["minimising"]
    assert f"gains {gain['nats']:.3f} (z" in Path("result/report.md").read_text("utf-8")


def test_short_recording_in_tank_is_described_with_escaped_names(run_cli):
    names = np.array(["<script>", "$x^$ | [a](b)", "=1+1"])
    table = samples.tidy_frame().rename(columns={"id": "<b>who"})
    samples.saved(table.assign(**{"<b>who": names[table["<b>who"]]}), Path("herd.csv"))
    output = run_cli("tracks herd.csv --column id=<b>who --tank circle:120,120,60 --fps 2 --out a")
    assert "Verdict: too little data" in output
    assert json.loads(Path("a/fit.json").read_text())["target_area"] is None
    assert set(pd.read_parquet("a/domains.parquet")["id"]) == set(names)
    report = Path("a/report.md").read_text("utf-8")
    assert "<" not in report
    assert r"\$x^\$ \| \[a\](b)" in report


def test_single_position_is_described(run_cli):
    Path("one.csv").write_text("frame,x,y\n0,1,2\n")
    run_cli("tracks one.csv --vision-radius 1 --out one")
    assert pd.read_parquet("one/domains.parquet")["area"].tolist() == [pytest.approx(np.pi)]


def test_invalid_input_creates_no_output_directory(run_cli):
    assert "nowhere.csv cannot be read" in run_cli("tracks nowhere.csv --out a", status=2)
    assert "ROLE=TITLE" in run_cli("tracks nowhere.csv --column id", status=2)
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("version", [2, 3])
def test_older_format_renders_movie(run_cli, version):
    directory = Path(__file__).parent / f"format_{version}"
    assert read_versioned_json(directory / "fit.json", "fit")["format_version"] == version
    shutil.copytree(directory, "old")
    assert "Wrote 3 frames" in run_cli("movie old --domains --out old.gif")


def test_fit_keeps_every_key_of_format_3():
    old_record = read_versioned_json(Path(__file__).parent / "format_3" / "fit.json", "fit")
    new_record = add_format_metadata(
        "fit", Analysis(read_tracks(samples.tidy_frame())).fit.record()
    )
    assert old_record.keys() < new_record.keys()


def test_report_gives_pooled_and_per_trial_gini(run_cli, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: path.touch())
    rows = [
        f"{day},{frame},{animal_id},{0 if animal_id != day else 900},0"
        for day in range(3)
        for frame in range(2)
        for animal_id in range(3)
    ]  # each animal is isolated in one trial, with risks of 1.5, 0.75 and 0.75
    Path("a.csv").write_text("\n".join(["day,frame,id,x,y", *rows]), encoding="utf-8")
    run_cli("tracks a.csv --column trial=day --unit 1 --out a")
    report = Path("a/report.md").read_text("utf-8")
    assert "mean risks in the picture is 0.00" in report
    assert f"the median Gini coefficient is {gini([1.5, 0.75, 0.75]):.2f}" in report


@pytest.fixture
def tracks_command(run_cli, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: path.touch())
    monkeypatch.setattr(power, "REPLICATE_SPECS", power.REPLICATE_SPECS[1::3])
    positions = simulate_recording(GRADIENT_RULE)
    np.save("recording.npy", positions[: 30 * FPS])
    return f"tracks recording.npy --fps {FPS} --sample 600"


def test_process_count_does_not_change_results(run_cli, tracks_command):
    for processes in (1, 2):
        output = run_cli(f"{tracks_command} --processes {processes} --out {processes}")
        assert output.index("Verdict: ") < output.index("of 3 simulated herds")
    assert Path("1/fit.json").read_text() == Path("2/fit.json").read_text()
    assert "processes must be" in run_cli(f"{tracks_command} --processes 0", status=2)


def test_verdict_is_printed_before_simulations(run_cli, tracks_command, monkeypatch):
    def raise_interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(power, "run_replicate", raise_interrupt)
    assert "Verdict: " in run_cli(f"{tracks_command} --processes 1 --out out", status=130)
    assert not Path("out").exists()
