"""``paths.png``: each animal's path, and the frames in which it is present."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from ...numerics import subsample_indices
from ...parameters.arrays import FloatArray
from ...tracks.data import Tracks, Trial
from ..style import PALETTE
from .drawing import create_figure, escape_mathtext, save_figure, select_strided_indices

_ANIMAL_COLOURS = to_rgba_array([colour for colour in PALETTE if colour != "#000000"])
_PREDATOR_COLOUR = to_rgba_array("black")
_ALPHA_CHANNEL = 3
_MAX_TRIAL_COUNT = 30
_MAX_POINT_COUNT = 100_000
_MAX_PRESENCE_COLUMNS = 1000
_MAX_PRESENCE_ROWS = 500
_MAX_LABEL_COUNT = 30


def draw_paths(tracks: Tracks, path: Path) -> None:
    """Write a picture of each trial's paths, above a chart of presence by frame.

    Args:
        tracks: The tracks to draw. Long recordings are subsampled.
        path: The PNG file to write.
    """
    trials = [
        tracks.trials[index]
        for index in select_strided_indices(len(tracks.trials), _MAX_TRIAL_COUNT)
    ]
    all_ids = [*tracks.ids, *tracks.predator_ids]
    index_by_id = {track_id: index for index, track_id in enumerate(all_ids)}
    colours = _ANIMAL_COLOURS[np.arange(len(index_by_id)) % len(_ANIMAL_COLOURS)]
    colours[len(tracks.ids) :] = _PREDATOR_COLOUR
    column_count = min(len(trials), max(3, math.ceil(len(trials) ** 0.5)))
    row_count = math.ceil(len(trials) / column_count)
    heights = [
        min(6, 12 / column_count) * row_count,
        1.3 + 0.13 * min(len(index_by_id), _MAX_LABEL_COUNT),
    ]
    figure = create_figure(12, sum(heights))
    grid = figure.add_gridspec(2, height_ratios=heights)
    path_figure = figure.add_subfigure(grid[0])
    presence_figure = figure.add_subfigure(grid[1])
    for panel_number, trial in enumerate(trials, 1):
        axes = path_figure.add_subplot(row_count, column_count, panel_number)
        indices = [index_by_id[track_id] for track_id in (*trial.ids, *trial.predator_ids)]
        _draw_trial(axes, trial, colours[indices], _MAX_POINT_COUNT // len(trials))
        axes.yaxis.set_inverted(tracks.y_down)
        if len(tracks.trials) > 1:
            axes.set_title(f"Trial {escape_mathtext(str(trial.name)[:24])}", fontsize="small")
    title = "Each animal's path, with a dot at its end"
    if tracks.predator_ids:
        title += ". Predators are black"
    if len(trials) < len(tracks.trials):
        title += f". These are {len(trials)} of {len(tracks.trials):,} trials"
    path_figure.suptitle(title, fontsize="medium")
    path_figure.supxlabel(f"x ({tracks.length_unit})", fontsize="medium")
    path_figure.supylabel(f"y ({tracks.length_unit})", fontsize="medium")
    _draw_presence(presence_figure.add_subplot(), tracks, index_by_id, colours)
    save_figure(figure, path)


def _draw_trial(axes: Axes, trial: Trial, colours: FloatArray, max_point_count: int) -> None:
    paths = [*trial.positions.swapaxes(0, 1), *trial.predators.swapaxes(0, 1)]
    stride = math.ceil(trial.present.sum() / max_point_count)
    lines = [_subsample_path(path, stride) for path in paths]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.7, alpha=0.8))
    end_x, end_y = np.array([line[-1] for line in lines]).T
    axes.scatter(end_x, end_y, 12, colours, edgecolors="white", linewidths=0.4, zorder=3)
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize="x-small")


def _subsample_path(path: FloatArray, stride: int) -> FloatArray:
    """Return every ``stride``-th known position, plus the last and the extremes of x and y."""
    points = path[~np.isnan(path[:, 0])]
    if not len(points):
        return path[:1]
    extreme_indices = {*points.argmin(0), *points.argmax(0)}
    indices = {*range(0, len(points), stride), len(points) - 1, *extreme_indices}
    return np.asarray(points[sorted(indices)])


def _draw_presence(
    axes: Axes, tracks: Tracks, index_by_id: dict[int | str, int], colours: FloatArray
) -> None:
    """Draw a row for each track, whose opacity is the fraction of frames with a position."""
    frame_count = len(tracks.times)
    shown_indices = select_strided_indices(len(index_by_id), _MAX_PRESENCE_ROWS)
    column_count = min(frame_count, _MAX_PRESENCE_COLUMNS)
    column_by_frame = np.arange(frame_count) * column_count // frame_count
    trial_starts = np.cumsum([0, *(len(trial.times) for trial in tracks.trials)])
    image = np.repeat(colours[shown_indices, None], column_count, axis=1)
    image[..., _ALPHA_CHANNEL] = 0
    for start, trial in zip(trial_starts[:-1], tracks.trials, strict=True):
        presence = np.hstack([trial.present, ~np.isnan(trial.predators[..., 0])])
        for track_id, present in zip((*trial.ids, *trial.predator_ids), presence.T, strict=True):
            if index_by_id[track_id] in shown_indices:
                row = shown_indices.index(index_by_id[track_id])
                columns = column_by_frame[start + np.flatnonzero(present)]
                image[row, :, _ALPHA_CHANNEL] += np.bincount(columns, minlength=column_count)
    image[..., _ALPHA_CHANNEL] /= np.bincount(column_by_frame)
    bottom = len(shown_indices) - 0.5
    top = -0.5
    extent = (-0.5, frame_count - 0.5, bottom, top)
    axes.imshow(image, aspect="auto", interpolation="nearest", extent=extent)
    all_ids = list(index_by_id)
    labelled_rows = select_strided_indices(len(shown_indices), _MAX_LABEL_COUNT)
    labels = [escape_mathtext(str(all_ids[shown_indices[row]])[:24]) for row in labelled_rows]
    axes.set_yticks(labelled_rows, labels, fontsize="x-small")
    axes.set_title("Who is present when. White is missing", fontsize="medium")
    if len(tracks.trials) == 1:
        ticks = subsample_indices(frame_count, 9)
        labels = [f"{time:,.1f}".removesuffix(".0") for time in tracks.times[ticks]]
        axes.set_xticks(ticks, labels)
        axes.set_xlabel(f"Time ({tracks.time_unit})")
    else:
        labelled_trials = select_strided_indices(len(tracks.trials), _MAX_LABEL_COUNT)
        labels = [escape_mathtext(str(tracks.trials[index].name)[:10]) for index in labelled_trials]
        midpoints = (trial_starts[:-1] + trial_starts[1:] - 1) / 2
        axes.set_xticks(midpoints[labelled_trials], labels, fontsize="x-small", rotation=90)
        axes.vlines(trial_starts[1:-1] - 0.5, bottom, top, "0.2", linewidth=0.6)
        axes.set_xlabel("Trial")
