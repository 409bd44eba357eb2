"""Questions that the paper raises and leaves open, each with a paragraph and a figure."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ...parameters import SQRT12
from ...viz.figures.drawing import create_figure
from ...viz.style import PALETTE
from ..aggregation import compute_settled_means, evaluate_runs, group_runs
from ..formatting import format_list, format_targets
from ..metrics.shape import compute_settled_radius
from ..metrics.unhappiness import compute_settled_entropy
from ..panels import TARGET_AXIS_LABEL, add_figure_legend, plot_metric
from ..recorded_run import BURN_IN_FRACTION, RecordedRun
from ..results import PaperResults
from ..targets import (
    CRYSTAL_TARGET,
    GAS_HISTOGRAM_TARGET,
    GAS_TARGET,
    LIQUID_TARGET,
    MAX_PAIR_TARGET,
    MAX_TARGET,
    TARGET_GRID,
)

INTRODUCTION = (
    "The paper points to these questions and stops. They test none of its claims. Apart from the "
    "entropy, each point is a single run, so read them as first looks."
)


class OpenQuestion(NamedTuple):
    """A subsection of the report, with one paragraph and one figure."""

    title: str
    figure_filename: str
    render_findings: Callable[[PaperResults], str]
    draw_figure: Callable[[PaperResults], Figure]


def _compute_group_means(
    runs: list[RecordedRun], parameter: str, measure: str
) -> dict[float, float]:
    """Return the settled mean of ``measure`` for each value of ``parameter``."""
    return {
        value: compute_settled_means(group, measure).mean()
        for value, group in group_runs(runs, parameter).items()
    }


def _compute_settled_speed(run: RecordedRun) -> float:
    """Return the mean speed after the burn-in."""
    return run.compute_mean("mean_speed")


def _render_phase_map_findings(results: PaperResults) -> str:
    """Describe the target at which the herd melts, for each field of view."""
    phrases = []
    for field_of_view, runs in group_runs(results.batches["phase-map"], "field_of_view").items():
        speeds = _compute_group_means(runs, "target_area", "mean_speed")
        moving_targets = [area for area, speed in speeds.items() if speed > 0.5]
        melting_target = format_targets(min(moving_targets)) if moving_targets else "none"
        phrases.append(f"{melting_target} at {field_of_view}°")
    return (
        "The paper's appendix shows how to build domains for any view, but its results are for "
        "180° and 360°. In this map, the lowest target at which over half of the animals keep "
        f"moving is {format_list(phrases)}. So the narrow views do not freeze at any of these "
        "targets, and some views past 180° melt later. The *radius* is the animals' mean "
        "distance from the herd's centre. At high targets it is still growing."
    )


def _draw_phase_map_figure(results: PaperResults) -> Figure:
    """Draw heatmaps of speed and radius against the target and the field of view."""
    figure = create_figure(12.5, 4)
    runs_by_view = group_runs(results.batches["phase-map"], "field_of_view")
    rows = [group_runs(runs, "target_area") for runs in runs_by_view.values()]
    target_areas = list(rows[0])
    heatmaps = [
        ("Mean speed", _compute_settled_speed, Normalize(0, 1), 2),
        ("The herd's radius (BL)", compute_settled_radius, LogNorm(), 0),
    ]
    for axes, (title, metric, norm, decimals) in zip(figure.subplots(1, 2), heatmaps, strict=True):
        values = np.array(
            [[evaluate_runs(runs, metric).mean() for runs in row.values()] for row in rows]
        )
        axes.imshow(values, "cividis", norm, aspect="auto", origin="lower")
        for (y, x), value in np.ndenumerate(values):
            text_colour = "black" if norm(value) > 0.5 else "white"
            axes.text(x, y, f"{value:.{decimals}f}", ha="center", va="center", color=text_colour)
        axes.set_xticks(range(len(target_areas)), [format_targets(area) for area in target_areas])
        axes.set_yticks(range(len(runs_by_view)), [f"{view}°" for view in runs_by_view])
        axes.set(xlabel=TARGET_AXIS_LABEL, ylabel="Field of view")
        axes.set_title(title, fontsize="medium")
    return figure


def _render_range_findings(results: PaperResults) -> str:
    """Describe how a range of targets differs from a single target."""
    sentences = []
    for min_area, runs in group_runs(results.batches["ranges"], "target_area").items():
        single_speed = compute_settled_means(results.get_runs(min_area), "mean_speed").mean()
        speeds = _compute_group_means(runs, "max_target_area", "mean_speed")
        sentences.append(
            f"Target {format_targets(min_area)} alone gives a speed of {single_speed:.2f}, and "
            "ranges from there up to "
            f"{format_list(f'{max_area / min_area:g}' for max_area in speeds)} times as much give "
            f"{format_list(f'{speed:.2f}' for speed in speeds.values())}."
        )
    return (
        "The paper's abstract lets animals aim for a range of areas, but no result shows one. We "
        "follow the authors' code: an animal heads for the nearest probe whose domain is in the "
        f"range, even if its own is too. {' '.join(sentences)} So the speed is roughly that of a "
        "single target at the top of the range. A wide range that starts in the liquid spreads the "
        "herd much farther than that target would."
    )


def _draw_range_figure(results: PaperResults) -> Figure:
    """Plot speed and radius against ``max_target_area``, beside those of single targets."""
    figure = create_figure(11, 4)
    speed_axes, radius_axes = figure.subplots(1, 2)
    runs_by_min_area = group_runs(results.batches["ranges"], "target_area")
    single_target_runs = {
        area: results.get_runs(area)
        for area in TARGET_GRID
        if min(runs_by_min_area) <= area <= MAX_PAIR_TARGET
    }
    panels = ((speed_axes, _compute_settled_speed), (radius_axes, compute_settled_radius))
    for axes, metric in panels:
        plot_metric(axes, single_target_runs, metric, color="0.6", label="A single target")
        for (min_area, runs), colour in zip(runs_by_min_area.items(), PALETTE, strict=False):
            runs_by_max_area = group_runs(runs, "max_target_area")
            label = f"A range from {format_targets(min_area)}"
            plot_metric(axes, runs_by_max_area, metric, "o-", color=colour, label=label)
        axes.set(xscale="log", xlabel="The target, or the top of the range (BL²)")
    speed_axes.set_ylabel("Mean speed")
    radius_axes.set(yscale="log", ylabel="The herd's radius (BL)")
    add_figure_legend(speed_axes)
    return figure


def _render_bias_findings(results: PaperResults) -> str:
    """Describe how milling depends on ``left_bias``."""
    sentences = []
    for area, runs in group_runs(results.batches["biases"], "target_area").items():
        milling_by_bias = _compute_group_means(runs, "left_bias", "milling")
        sentences.append(
            f"At {format_targets(area)}, the milling is {milling_by_bias[0.75]:z.2f} if three "
            f"turns in four are to the left, {milling_by_bias[1]:z.2f} if all are, and "
            f"{milling_by_bias[0]:z.2f} if none is."
        )
    return f"The paper does not say how strong a bias is needed. {' '.join(sentences)}"


def _draw_bias_figure(results: PaperResults) -> Figure:
    """Plot milling against ``left_bias``."""
    figure = create_figure(6.5, 3.8)
    axes = figure.subplots()
    metric = partial(RecordedRun.compute_mean, measure="milling")
    runs_by_target = group_runs(results.batches["biases"], "target_area")
    for (area, runs), colour in zip(runs_by_target.items(), PALETTE, strict=False):
        runs_by_bias = group_runs(runs, "left_bias")
        plot_metric(axes, runs_by_bias, metric, "o-", color=colour, label=str(area))
    axes.set(xlabel="The chance that a stuck animal turns left", ylabel="Milling")
    axes.legend(title="Target")
    return figure


def _render_entropy_findings(results: PaperResults) -> str:
    """Describe the entropy of unhappiness in each phase."""
    entropies = {
        area: evaluate_runs(results.get_runs(area), compute_settled_entropy).mean()
        for area in TARGET_GRID
    }
    areas = (SQRT12, CRYSTAL_TARGET, LIQUID_TARGET, GAS_HISTOGRAM_TARGET, GAS_TARGET, MAX_TARGET)
    peak_target = max(entropies, key=lambda area: entropies[area])
    return (
        "The paper proposes the spread of unhappiness as the herd's entropy, and shows three "
        f"histograms. At {format_targets(*areas)}, the entropy is "
        f"{format_list(f'{entropies[area]:.1f}' for area in areas)} bits. "
        f"It is greatest at {format_targets(peak_target)}. "
        "So it does tell the crystal from the liquid, but it does not rise steadily. It collapses "
        "where the gas begins, as lone animals all have the same domain, and then partly recovers."
    )


def _draw_entropy_figure(results: PaperResults) -> Figure:
    """Plot the entropy of unhappiness against the target."""
    figure = create_figure(7.5, 3.8)
    axes = figure.subplots()
    runs_by_target = {area: results.get_runs(area) for area in TARGET_GRID if area > 0}
    plot_metric(axes, runs_by_target, compute_settled_entropy)
    axes.set(
        xscale="log", xlabel=TARGET_AXIS_LABEL, ylabel="Entropy of unhappiness (bits)", ylim=(0, 8)
    )
    return figure


def _render_hysteresis_findings(results: PaperResults) -> str:
    """Describe whether a herd's phase depends on its previous target."""
    melting_speeds = _compute_group_means(results.batches["melting"], "target_area", "mean_speed")
    freezing_speeds = _compute_group_means(results.batches["freezing"], "target_area", "mean_speed")
    max_gap_target = max(
        melting_speeds, key=lambda area: abs(freezing_speeds[area] - melting_speeds[area])
    )
    warmup_step_count = results.batches["melting"][0].cutoff_step // 3
    return (
        "Some matter melts at one temperature and freezes at another. To see whether the herd "
        f"does, we let it spend {warmup_step_count} steps as a crystal at "
        "100√12 or as a liquid at 1000√12, and then change its target. The settled speeds differ "
        f"most at {format_targets(max_gap_target)}: {melting_speeds[max_gap_target]:.2f} from a "
        f"crystal, and {freezing_speeds[max_gap_target]:.2f} from a liquid. "
        "Both herds pass half speed between targets 1000 "
        "and 1200, so on this grid they freeze and melt at the same place. Below it, the herd that "
        "came from a liquid ends up the stiller, which is the opposite of a lag."
    )


def _draw_hysteresis_figure(results: PaperResults) -> Figure:
    """Plot the initial and the settled speed of herds that start as a crystal or as a liquid."""
    figure = create_figure(10.5, 4)
    initial_axes, settled_axes = figure.subplots(1, 2, sharey=True)
    runs_by_label = {
        "From a crystal": results.batches["melting"],
        "From a liquid": results.batches["freezing"],
    }
    step_count = results.batches["melting"][0].cutoff_step
    for axes, start, end in ((initial_axes, 0, 0.1), (settled_axes, BURN_IN_FRACTION, 1)):
        metric = partial(
            RecordedRun.compute_mean, measure="mean_speed", start_fraction=start, end_fraction=end
        )
        for (label, runs), colour in zip(runs_by_label.items(), PALETTE, strict=False):
            runs_by_target = group_runs(runs, "target_area")
            plot_metric(axes, runs_by_target, metric, "o-", color=colour, label=label)
        title = f"Steps {start * step_count:.0f} to {end * step_count:.0f}"
        axes.set_title(title, fontsize="medium")
        axes.set(xlabel=TARGET_AXIS_LABEL, ylim=(0, 1))
    initial_axes.set_ylabel("Mean speed")
    add_figure_legend(initial_axes)
    return figure


QUESTIONS = (
    OpenQuestion(
        "The target against the field of view",
        "phase-map.png",
        _render_phase_map_findings,
        _draw_phase_map_figure,
    ),
    OpenQuestion("A range of targets", "ranges.png", _render_range_findings, _draw_range_figure),
    OpenQuestion(
        "Milling against the strength of the bias",
        "bias.png",
        _render_bias_findings,
        _draw_bias_figure,
    ),
    OpenQuestion(
        "Entropy against the target", "entropy.png", _render_entropy_findings, _draw_entropy_figure
    ),
    OpenQuestion(
        "Freezing and melting",
        "hysteresis.png",
        _render_hysteresis_findings,
        _draw_hysteresis_figure,
    ),
)
