"""The plotting functions that the report's figures share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..agents import Animal
from ..geometry.kernel.interface import compute_unit_vectors
from ..parameters.arrays import FloatArray
from ..viz.figures.drawing import draw_cells, draw_herd
from ..viz.style import PALETTE, PROBE_COLOURS
from .aggregation import compute_sample_std, evaluate_runs
from .recorded_run import RecordedRun

TARGET_AXIS_LABEL = "Target area (BL²)"
_PROBE_MARKER_STYLES: dict[str, dict[str, Any]] = {
    "worse": {"marker": "+", "s": 12},
    "better but blocked": {"marker": "s", "s": 12},
    "better": {"marker": "o", "s": 12},
    "chosen": {"marker": "*", "s": 110, "edgecolors": "black"},
}

type TimeSeries = Callable[[RecordedRun], FloatArray] | str
"""A function that returns a value for each frame, or the name of a DataCollector's measure."""


def draw_frame(
    axes: Axes,
    run: RecordedRun,
    frame_index: int,
    title: str,
    viewport: tuple[FloatArray, float] | None = None,
) -> None:
    """Draw the herd in one frame. ``viewport`` is a square's centre and half-width."""
    step = run.frame_steps[frame_index]
    draw_herd(axes, run.get_frame(frame_index), f"{title}, step {step}", viewport)


def draw_probe_closeup(
    axes: Axes, run: RecordedRun, frame_index: int, animal_index: int, title: str, half_width: float
) -> None:
    """Draw one animal's probes, in a square viewport that is centred ahead of it."""
    model = run.create_model(frame_index)
    animal = model.animals[animal_index]
    offset = 0.4 * half_width * compute_unit_vectors(model.headings)[animal_index]
    draw_frame(axes, run, frame_index, title, (animal.position + offset, half_width))
    _draw_probes(axes, animal, model.best_probes()[animal_index])


def _draw_probes(axes: Axes, animal: Animal, best_probe: FloatArray) -> None:
    """Draw the probes in the paper's colours, the current domain and that at ``best_probe``."""
    probes = animal.probes
    grades = probes.categorize(best_probe)
    draw_cells(axes, [animal.domain()], "#0072B240", "#0072B2")
    if np.isfinite(best_probe).all():
        draw_cells(axes, [animal.domain(best_probe)], "#00D5F030", "#008899")
    for grade, (label, colour) in enumerate(PROBE_COLOURS.items()):
        x, y = probes.positions[grades == grade].T
        style = _PROBE_MARKER_STYLES[label]
        axes.scatter(x, y, c=colour, label=label, linewidths=0.7, zorder=4, **style)
    x, y = animal.position
    axes.scatter(x, y, 160, facecolors="none", edgecolors="black", zorder=5)


def add_figure_legend(axes: Axes, column_count: int = 4) -> None:
    """Put the legend of ``axes`` below the entire figure."""
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(
        handles, labels, loc="outside lower center", ncols=column_count, frameon=False
    )


def plot_time_series(
    axes: Axes, runs_by_label: Mapping[str, list[RecordedRun]], title: str, series: TimeSeries
) -> None:
    """Plot a line for each label: the mean of ``series`` over that label's runs."""
    for (label, runs), colour in zip(runs_by_label.items(), PALETTE, strict=False):
        values = [
            run.measures[series][run.frame_steps] if isinstance(series, str) else series(run)
            for run in runs
        ]
        means = np.mean(values, axis=0)
        axes.plot(runs[0].frame_steps, means, color=colour, linewidth=0.9, label=label)
    axes.set_xlabel("Step")
    axes.set_title(title, fontsize="medium")
    axes.grid(alpha=0.25)


def plot_metric(
    axes: Axes,
    runs_by_x: Mapping[float, Sequence[RecordedRun]],
    metric: Callable[[RecordedRun], float],
    fmt: str = ".-",
    **style: Any,
) -> None:
    """Plot the mean of ``metric`` at each x, with the std between runs as error bars."""
    samples = [evaluate_runs(runs, metric) for runs in runs_by_x.values()]
    means = [values.mean() for values in samples]
    standard_deviations = [compute_sample_std(values) for values in samples]
    style.setdefault("color", PALETTE[0])
    axes.errorbar(list(runs_by_x), means, standard_deviations, fmt=fmt, **style)
    axes.grid(alpha=0.25)
