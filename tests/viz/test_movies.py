from pathlib import Path

import imageio_ffmpeg
import numpy as np
from herds import step_model
from PIL import Image, ImageSequence

from selfish_herd_mesa import Hunter, SelfishHerd
from selfish_herd_mesa.storage.runs import load_model, record_run


def test_a_movie_shows_the_herd_moving(run_cli):
    run_cli("run --n-agents 8 --steps 20 --trajectories --out run")
    run_cli("movie run --frames 7 --domains")
    frame_count, _ = imageio_ffmpeg.count_frames_and_secs("run/movie.mp4")
    assert frame_count == 7
    run_cli("movie run --frames 3 --out movies/herd.gif")
    with Image.open("movies/herd.gif") as gif:
        first, _, last = (np.array(frame.convert("L")) for frame in ImageSequence.Iterator(gif))
    assert (first != last).mean() > 0.002
    assert "already exists" in run_cli("movie run", 2)
    assert ".mp4 or .gif" in run_cli("movie run --out herd.avi", 2)


def test_a_gif_keeps_the_colour_of_a_hunter_absent_from_the_first_frame(run_cli):
    class DelayedHunter(Hunter):
        away = 1

        def arrive(self):
            self.position = self.model.positions.mean(axis=0)

    DelayedHunter(model := SelfishHerd(30, generation_length=1, random_seed=1))
    record_run(model, 1, Path("run"), trajectory_interval=1)
    run_cli("movie run --frames 2 --out herd.gif")
    with Image.open("herd.gif") as gif:
        images = [np.array(frame.convert("RGB"))[:600] for frame in ImageSequence.Iterator(gif)]
    first_red_count, last_red_count = (
        (np.abs(image - [198, 40, 40]).max(axis=2) < 12).sum() for image in images
    )
    assert first_red_count == 0
    assert last_red_count > 100


def test_an_extinct_herd_has_a_figure_and_a_movie(run_cli):
    flags = "--generation-length 2 --n-hunters 2 --hunter-speed 90 --handling-time 0"
    output = run_cli(f"run --n-agents 3 {flags} --lethal-strikes --steps 9 --seed 1 --every 1")
    assert "3 strikes; 0 animals left" in output
    assert "Wrote 4 frames" in run_cli("movie results/run-001")


def test_a_run_on_a_torus_is_continued_exactly_and_rendered_as_a_movie(run_cli):
    flags = "--torus --arena-size 300 --spawn-size 300 --n-agents 30 --n-hunters 1 --seed 1"
    run_cli(f"run {flags} --steps 10 --trajectories --out first")
    run_cli("run --continue first --steps 30 --out second")
    model = load_model("second")
    assert np.array_equal(
        model.positions, step_model(SelfishHerd(**model.parameters), 40).positions
    )
    assert model.torus
    assert "Wrote 2 frames" in run_cli("movie second --frames 2 --domains")
