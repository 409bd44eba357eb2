"""Figures of tracked animals' domains and risks. Lengths are in the file's units."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...geometry.domains import build_all_domains
from ...parameters.arrays import FloatArray
from ...tracks import Analysis
from ...tracks.description import compute_trial_relative_risks
from ...tracks.persistence import FrameKey, serialize_analysis
from ...tracks.tank import Tank
from ..style import PALETTE
from .drawing import (
    HUNTER_COLOUR,
    Frame,
    Viewport,
    clamp_to_viewport,
    compute_bounding_viewport,
    create_figure,
    draw_cells,
    escape_mathtext,
    get_frame_positions,
    select_strided_indices,
    set_viewport,
)

_RISK_NORM = LogNorm(0.01, 10, clip=True)
_MAX_TIME_BIN_COUNT = 300
_MAX_LABEL_COUNT = 40


class TrackPainter:
    """Draws single frames of tracked animals, for the report and for movies.

    Args:
        record: The content of ``tracks.json``.
        predator_positions: The (k, 2) positions of the predators, for each frame that has any.
    """

    def __init__(
        self, record: Mapping[str, Any], predator_positions: Mapping[FrameKey, FloatArray]
    ) -> None:
        settings = record["settings"]
        self._record = record
        self._predator_positions = predator_positions
        self._unit = settings["unit"]
        self._vision_radius = settings["vision_radius"]
        self._tank = Tank.parse(settings["tank"]) if settings["tank"] else None

    def _get_known_predator_positions(self, frame_key: FrameKey) -> FloatArray:
        positions = self._predator_positions.get(frame_key, np.empty((0, 2)))
        return np.asarray(positions[~np.isnan(positions[:, 0])])

    def compute_viewport(self, positions: FloatArray, frame_key: FrameKey) -> Viewport:
        """Return a square around the tank, or else around the animals and nearby predators."""
        if self._tank:
            points = self._tank.vertices
        else:
            predators = self._get_known_predator_positions(frame_key)
            centroid = positions.mean(axis=0)
            herd_extent = np.abs(positions - centroid).max()
            is_near = np.abs(predators - centroid).max(axis=1) < 4 * herd_extent
            points = np.vstack([positions, predators[is_near]])
        centre, half_width = compute_bounding_viewport(points / self._unit)
        return centre * self._unit, half_width * self._unit

    def add_colour_bar(self, figure: Figure, axes: Any) -> None:
        """Add the colour bar of risk, and a legend for any predator."""
        _add_risk_colour_bar(figure, axes)
        if self._predator_positions:
            handles = [
                Line2D([], [], ls="", marker="X", ms=10, mec=HUNTER_COLOUR, mfc=fill_colour)
                for fill_colour in (HUNTER_COLOUR, "white")
            ]
            labels = ["Predator", "Predator out of view, on that side"]
            figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)

    def draw_frame(
        self, axes: Axes, frame_key: FrameKey, frame: Frame, view: Viewport, show_domains: bool
    ) -> None:
        """Draw each animal as a dot coloured by its risk, and optionally its 360° domain."""
        positions = get_frame_positions(frame)
        relative_risks = np.asarray(frame["risk"]) * len(positions)
        colours = ScalarMappable(_RISK_NORM, "viridis").to_rgba(relative_risks)
        if show_domains:
            headings = np.zeros(len(positions))
            fields_of_view = np.full(len(positions), 360.0)
            radius = self._vision_radius * self._unit
            draw_cells(axes, build_all_domains(positions, headings, fields_of_view, radius))
        if self._tank:
            wall = self._tank.vertices
            if show_domains:
                axes.collections[-1].set_clip_path(patches.Polygon(wall, transform=axes.transData))
            axes.add_collection(PolyCollection([wall], facecolors="none", edgecolors="black"))
        marker_size = 45 * min(1, 40 / len(positions)) ** 0.5
        x, y = positions.T
        axes.scatter(x, y, marker_size, colours, edgecolors="0.2", linewidths=0.3, zorder=3)
        _, half_width = view
        predators = self._get_known_predator_positions(frame_key)
        marker_positions, is_outside = clamp_to_viewport(predators, view, 0.05 * half_width)
        fill_colours = ["white" if outside else HUNTER_COLOUR for outside in is_outside]
        x, y = marker_positions.T
        axes.scatter(
            x, y, 130, marker="X", facecolors=fill_colours, edgecolors=HUNTER_COLOUR, zorder=4
        )
        set_viewport(axes, *view)
        length_unit = self._record["length_unit"]
        axes.set(xlabel=f"x ({length_unit})", ylabel=f"y ({length_unit})")
        trial_name, frame_number = frame_key
        prefix = "Frame"
        if len(self._record["trials"]) > 1:
            prefix = f"Trial {escape_mathtext(str(trial_name)[:24])}, frame"
        axes.set_title(f"{prefix} {frame_number:,}", fontsize="medium")
        axes.yaxis.set_inverted(self._record["y_down"])


def _add_risk_colour_bar(figure: Figure, axes: Any) -> None:
    label = "Risk, where 1 is an even share"
    mappable = ScalarMappable(_RISK_NORM, "viridis")
    figure.colorbar(mappable, ax=axes, label=label, format="%g", shrink=0.7, aspect=30)


def create_herd_figure(analysis: Analysis) -> Figure:
    """Draw the domains in an early, a middle and a late frame of at least median herd size."""
    trials = analysis.tracks.trials
    counts_by_trial = [trial.present.sum(axis=1) for trial in trials]
    median_count = np.median(np.concatenate([counts[counts > 0] for counts in counts_by_trial]))
    candidates = [
        (trial, frame_index)
        for trial, counts in zip(trials, counts_by_trial, strict=True)
        for frame_index in np.flatnonzero(counts >= median_count)
    ]
    selected = [candidates[int(fraction * len(candidates))] for fraction in (0.1, 0.5, 0.9)]
    predator_positions = {
        (trial.name, trial.frames[frame_index]): trial.predators[frame_index]
        for trial, frame_index in selected
        if trial.predator_ids
    }
    painter = TrackPainter(serialize_analysis(analysis), predator_positions)
    figure = create_figure(13, 4.6)
    panels = figure.subplots(1, 3)
    for axes, (trial, frame_index) in zip(panels, selected, strict=True):
        present = ~np.isnan(trial.positions[frame_index, :, 0])
        positions = trial.positions[frame_index, present]
        x, y = positions.T
        frame = {"x": x, "y": y, "risk": analysis.domain_arrays[trial].risks[frame_index, present]}
        frame_key = trial.name, trial.frames[frame_index]
        view = painter.compute_viewport(positions, frame_key)
        painter.draw_frame(axes, frame_key, frame, view, show_domains=True)
    painter.add_colour_bar(figure, panels)
    return figure


class _TimeBins:
    """The concatenated trials, divided into about _MAX_TIME_BIN_COUNT bins of time."""

    def __init__(self, analysis: Analysis) -> None:
        trials = analysis.tracks.trials
        self._time_unit = analysis.tracks.time_unit
        frame_count = sum(len(trial.times) for trial in trials)
        self._frames_per_bin = math.ceil(frame_count / _MAX_TIME_BIN_COUNT)
        last_frame_duration = min(trial.interval for trial in trials)
        time = float(trials[0].times[0])
        self._trial_starts = []
        bin_starts = []
        for trial in trials:
            self._trial_starts.append(time)
            bin_starts.append(trial.times[:: self._frames_per_bin] - trial.times[0] + time)
            time += np.ptp(trial.times) + last_frame_duration
        self.bin_edges: FloatArray = np.append(np.concatenate(bin_starts), time)

    def compute_means(
        self, values: FloatArray, columns: Iterable[Any] | None = None
    ) -> pd.DataFrame:
        """Return the means of a trial's (frames, columns) values over each bin."""
        table = pd.DataFrame(values, columns=columns, copy=False)
        return table.groupby(np.arange(len(values)) // self._frames_per_bin).mean()

    def label_time_axis(self, axes: Axes, line_colour: str) -> None:
        """Label the x axis, and draw a line at the start of each trial after the first."""
        suffix = ", with the trials end to end" if len(self._trial_starts) > 1 else ""
        axes.set(xlabel=f"Time ({self._time_unit}){suffix}", xlim=self.bin_edges[[0, -1]])
        if len(self._trial_starts) <= _MAX_LABEL_COUNT:
            for start in self._trial_starts[1:]:
                axes.axvline(start, color=line_colour, linewidth=0.6, zorder=1.5)


def compute_mean_risks(analysis: Analysis) -> pd.Series:
    """Return each id's relative risk, averaged over the trials, in descending order."""
    means = analysis.exposure["relative_risk"].groupby("id").mean()
    return means.sort_values(ascending=False, kind="stable")


def create_risk_figure(analysis: Analysis) -> Figure:
    """Plot each animal's risk over time beside its mean, in descending order of the mean."""
    mean_risks = compute_mean_risks(analysis)
    time_bins = _TimeBins(analysis)
    tables = [
        time_bins.compute_means(compute_trial_relative_risks(trial, arrays), trial.ids)
        for trial, arrays in analysis.domain_arrays.items()
    ]
    risks = pd.concat(tables)[mean_risks.index].to_numpy()
    figure = create_figure(12, 2.5 + 0.12 * min(len(mean_risks), _MAX_LABEL_COUNT))
    time_axes, bar_axes = figure.subplots(1, 2, sharey=True, width_ratios=[4, 1])
    row_edges = np.arange(len(mean_risks) + 1) - 0.5
    time_axes.pcolormesh(time_bins.bin_edges, row_edges, np.maximum(risks.T, 1e-9), norm=_RISK_NORM)
    time_axes.set(ylabel="Animal", ylim=(row_edges[-1], row_edges[0]))
    time_bins.label_time_axis(time_axes, "white")
    label_rows(time_axes, mean_risks.index)
    bar_axes.stairs(
        mean_risks.fillna(0), row_edges, orientation="horizontal", fill=True, color=PALETTE[0]
    )
    bar_axes.axvline(1, color="black", linewidth=0.8)
    bar_axes.set_xlabel("Mean risk")
    _add_risk_colour_bar(figure, bar_axes)
    return figure


def label_rows(axes: Axes, names: pd.Index) -> None:
    """Label up to _MAX_LABEL_COUNT of the rows at y = 0, 1, … with ``names``."""
    rows = select_strided_indices(len(names), _MAX_LABEL_COUNT)
    axes.set_yticks(
        rows, [escape_mathtext(str(names[row])[:24]) for row in rows], fontsize="x-small"
    )


def create_area_figure(analysis: Analysis) -> Figure:
    """Plot the median area over time, with a band from the 10th to the 90th percentile."""
    time_bins = _TimeBins(analysis)
    times = time_bins.bin_edges[:-1]
    figure = create_figure(12, 4)
    full_axes, seen_axes = figure.subplots(1, 2, sharey=True)
    arrays_by_trial = analysis.domain_arrays.values()
    panels = [
        (full_axes, "Whole domain (360°)", [arrays.areas for arrays in arrays_by_trial]),
        (seen_axes, "The part in view", [arrays.seen_areas for arrays in arrays_by_trial]),
    ]
    for axes, title, trial_areas in panels:
        tables = [time_bins.compute_means(_compute_log_percentiles(areas)) for areas in trial_areas]
        low, median, high = np.exp(pd.concat(tables).to_numpy().T) * analysis.settings.unit**2
        axes.fill_between(times, low, high, color="#0072B240", lw=0, label="Eight animals in ten")
        axes.plot(times, median, color=PALETTE[0], linewidth=1, label="Median")
        axes.set_title(
            title if np.isfinite(median).any() else f"{title}: no animal showed a heading"
        )
        time_bins.label_time_axis(axes, "0.8")
    if analysis.fit.test == "stepwise" and (target_area := analysis.fit.target_area):
        seen_axes.axhline(target_area, color=PALETTE[1], linestyle="--", label="Target")
    full_axes.set(yscale="log", ylabel=f"Area ({analysis.tracks.length_unit}²)")
    figure.legend(*seen_axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _compute_log_percentiles(areas: FloatArray) -> FloatArray:
    """Return the (frames, 3) logarithms of the 10th, 50th and 90th percentiles of the areas."""
    sorted_areas = np.sort(np.where(areas > 0, areas, np.nan), axis=1)
    last_ranks = np.isfinite(sorted_areas).sum(axis=1, keepdims=True) - 1
    ranks = (last_ranks * [0.1, 0.5, 0.9]).round().astype(int)
    return np.asarray(np.log(np.take_along_axis(sorted_areas, ranks, axis=1)))
