"""An MP4 or GIF of a stored run, or of tracked animals."""

import math
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import imageio_ffmpeg
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.animation import FFMpegWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import FileError
from ...geometry.domains import build_all_domains
from ...geometry.world import World
from ...parameters.arrays import FloatArray
from ...storage import runs
from ...storage.atomic_io import write_atomically
from ...storage.progress import create_progress_bar
from ...tracks.persistence import (
    ANALYSIS_FILE,
    PREDATORS_FILE,
    FrameKey,
    iterate_tracked_frames,
    load_analysis_record,
    load_frame_keys,
)
from . import drawing
from .drawing import Viewport
from .tracks import TrackPainter

_VIEWPORT_SMOOTHING = 0.15  # the fraction of the distance to its target that it moves per frame
# A palette computed from all frames would keep them all in memory. The first frame has every
# colour, because it shows the colour bar and the legend.
_GIF_FILTER = "split[a][b];[a]trim=end_frame=1,palettegen[p];[b][p]paletteuse=dither=none"


class _FrameSource[Key](Protocol):
    """The stored frames that a movie shows, and the methods that draw them."""

    frame_keys: list[Key]

    def iterate_frames(self) -> Iterator[tuple[Key, pd.DataFrame]]:
        """Yield each frame's key and rows."""

    def get_segment(self, key: Key) -> object:
        """Return the frame's segment. The viewport is smoothed within a segment only."""

    def compute_viewport(self, positions: FloatArray, key: Key, /) -> Viewport:
        """Return a square that contains the animals."""

    def add_colour_bar(self, figure: Figure, axes: Axes) -> None:
        """Add the colour bar, and all other elements that are the same in every frame."""

    def draw_frame(
        self, axes: Axes, key: Key, frame: pd.DataFrame, viewport: Viewport, show_domains: bool, /
    ) -> None:
        """Draw the animals and predators of one frame."""


class _RunFrameSource:
    """A stored run. The keys are step numbers, and there is one segment."""

    def __init__(self, directory: Path, max_frame_count: int) -> None:
        self._directory = directory
        self.frame_keys = _subsample_keys(runs.list_trajectory_steps(directory), max_frame_count)
        self._parameters = runs.load_settings(directory)["parameters"]
        self._world = World.from_parameters(self._parameters)
        self._hunters = runs.load_hunters(directory, self.frame_keys)
        kinds = runs.load_trajectories(directory, [0, self.frame_keys[-1]])["kind"].unique()
        self._colour_by_kind = drawing.assign_kind_colours(kinds.tolist())

    def iterate_frames(self) -> Iterator[tuple[int, pd.DataFrame]]:
        return runs.iterate_trajectory_frames(self._directory, self.frame_keys)

    def get_segment(self, key: int) -> object:
        return None

    def compute_viewport(self, positions: FloatArray, step: int) -> Viewport:
        if period := self._world.period:
            return drawing.compute_torus_viewport(period)
        return drawing.compute_bounding_viewport(positions)

    def add_colour_bar(self, figure: Figure, axes: Axes) -> None:
        drawing.add_colour_bar(figure, axes)
        drawing.add_legend(axes, self._colour_by_kind, not self._hunters.empty, self._world)
        drawing.draw_arena(axes, self._world)

    def draw_frame(
        self, axes: Axes, step: int, frame: pd.DataFrame, viewport: Viewport, show_domains: bool
    ) -> None:
        if show_domains:
            cells = build_all_domains(
                drawing.get_frame_positions(frame),
                frame["heading"].to_numpy(),
                frame["field_of_view"].to_numpy(),
                self._parameters["vision_radius"],
                self._world,
            )
            drawing.draw_cells(axes, cells, world=self._world)
        title = f"Step {step}"
        if generation_length := self._parameters.get("generation_length"):
            generation = step // generation_length + 1
            median_target = frame["target_area"].median()
            title += f", generation {generation}, median target {median_target:.0f} BL²"
        drawing.draw_herd(axes, frame, title, viewport, world=self._world)
        drawing.draw_kind_rings(axes, frame, self._colour_by_kind)
        drawing.draw_hunters(axes, self._hunters[self._hunters["step"] == step], viewport)


class _TrackFrameSource(TrackPainter):
    """Tracked animals. The keys are (trial, frame number), and each trial is a segment."""

    def __init__(self, directory: Path, max_frame_count: int) -> None:
        self._directory = directory
        self.frame_keys = _subsample_keys(load_frame_keys(directory), max_frame_count)
        predator_positions = {}
        if (directory / PREDATORS_FILE).exists():
            frames = iterate_tracked_frames(directory, self.frame_keys, PREDATORS_FILE)
            predator_positions = {key: drawing.get_frame_positions(rows) for key, rows in frames}
        super().__init__(load_analysis_record(directory), predator_positions)

    def iterate_frames(self) -> Iterator[tuple[FrameKey, pd.DataFrame]]:
        return iterate_tracked_frames(self._directory, self.frame_keys)

    def get_segment(self, key: FrameKey) -> object:
        trial_name, _ = key
        return trial_name


def write_movie(
    directory: Path,
    output_path: Path,
    max_frame_count: int,
    fps: int,
    show_domains: bool,
    show_progress: bool,
) -> int:
    """Write a movie of evenly spaced frames, with a viewport that follows the herd.

    Args:
        directory: The output directory of a run with trajectories, or of an analysis of tracks.
        output_path: The file to create, ending in ``.mp4`` or ``.gif``.
        max_frame_count: The maximum number of frames. The last stored frame is always included.
        fps: The movie's frames per second.
        show_domains: Whether to draw each animal's domain.
        show_progress: Whether to show a progress bar.

    Returns:
        The number of frames written.
    """
    if output_path.suffix.lower() not in (".mp4", ".gif"):
        raise FileError(f"{output_path} must end in .mp4 or .gif")
    if output_path.exists():
        raise FileError(f"{output_path} already exists, and was not changed; choose another --out")
    options = output_path, fps, show_domains, show_progress
    if (directory / ANALYSIS_FILE).exists():
        return _render_frames(_TrackFrameSource(directory, max_frame_count), *options)
    return _render_frames(_RunFrameSource(directory, max_frame_count), *options)


def _subsample_keys[Key](keys: list[Key], max_count: int) -> list[Key]:
    """Return up to ``max_count`` keys that end with the last. A constant stride keeps the speed."""
    stride = math.ceil(len(keys) / max_count)
    return keys[(len(keys) - 1) % stride :: stride]


def _render_frames[Key](
    source: _FrameSource[Key], output_path: Path, fps: int, show_domains: bool, show_progress: bool
) -> int:
    figure = drawing.create_figure(8, 7.2)
    axes = figure.subplots()
    source.add_colour_bar(figure, axes)
    figure.set_layout_engine("none")
    axes.set_position((0.11, 0.13, 0.74, 0.82))
    colour_bar_axes = figure.axes[1]
    colour_bar_axes.set_position((0.88, 0.24, 0.025, 0.6))
    frame_count = len(source.frame_keys)
    viewport = None
    segment = None
    with _open_movie_writer(figure, output_path, fps) as writer:
        frames = create_progress_bar(source.iterate_frames(), frame_count, "frame", show_progress)
        for key, frame in frames:
            positions = drawing.get_frame_positions(frame)
            target_viewport = source.compute_viewport(positions, key)
            if viewport is None or source.get_segment(key) != segment:
                viewport = target_viewport
                segment = source.get_segment(key)
            else:
                viewport = _smooth_viewport(viewport, target_viewport, positions)
            for collection in list(axes.collections):
                collection.remove()
            source.draw_frame(axes, key, frame, viewport, show_domains)
            writer.grab_frame()
    return frame_count


def _smooth_viewport(current: Viewport, target: Viewport, positions: FloatArray) -> Viewport:
    """Move ``current`` towards ``target``, and enlarge it to contain all ``positions``."""
    centre, half_width = current
    target_centre, target_half_width = target
    if half_width == target_half_width and np.array_equal(centre, target_centre):  # as on a torus
        return target
    centre = centre + _VIEWPORT_SMOOTHING * (target_centre - centre)
    half_width += _VIEWPORT_SMOOTHING * (target_half_width - half_width)
    min_half_width = 1.05 * float(np.abs(positions - centre).max())
    return centre, max(half_width, min_half_width)


@contextmanager
def _open_movie_writer(figure: Figure, output_path: Path, fps: int) -> Iterator[FFMpegWriter]:
    output_path.parent.mkdir(parents=True, exist_ok=True)
    if output_path.suffix.lower() == ".gif":
        writer = FFMpegWriter(fps, "gif", extra_args=["-filter_complex", _GIF_FILTER])
    else:
        writer = FFMpegWriter(fps, "h264", extra_args=[])
    try:
        with (
            matplotlib.rc_context({"animation.ffmpeg_path": imageio_ffmpeg.get_ffmpeg_exe()}),
            write_atomically(output_path.absolute()) as temporary_path,
            writer.saving(figure, temporary_path, dpi=100),
        ):
            yield writer
    except subprocess.CalledProcessError as error:
        raise ChildProcessError(
            f"ffmpeg could not write {output_path}: {str(error.stderr)[-300:]}"
        ) from None
