"""The first part of the probe sensitivity study: why herds at close targets end differently.

It covers target areas that exceed the area of an animal's view.
"""

import math
from collections.abc import Callable
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...numerics import compute_t_critical
from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import create_figure
from ...viz.style import PALETTE
from ..aggregation import compute_sample_std, evaluate_runs, group_runs
from ..formatting import format_list, format_mean_std_list
from ..metrics.isolation import (
    INTERACTION_RANGE,
    LoneAnimalChoice,
    count_isolated_animals,
    predict_lone_animal_choice,
)
from ..panels import TARGET_AXIS_LABEL, add_figure_legend
from ..plan import STUDY_BATCHES, TARGET_WINDOWS
from ..recorded_run import RecordedRun
from ..results import PaperResults
from ..targets import GAS_TARGET, PAIR_FLYING_TARGET

# Both thresholds of the prediction come from exploratory runs.
_SMALL_AREA_ERROR = 10  # BL²
_SCATTERED_ANIMAL_COUNT = 100 / 3


class _ChoiceCategory(IntEnum):
    """The class of a lone animal's choice. We predict scattering for all but ``LARGE_ERROR``."""

    STRAIGHT = auto()
    SMALL_ERROR = auto()
    LARGE_ERROR = auto()


_CATEGORY_STYLES = {  # label, marker and colour
    _ChoiceCategory.STRAIGHT: ("A lone animal goes straight", "^", PALETTE[1]),
    _ChoiceCategory.SMALL_ERROR: (
        f"It turns, and misses by under {_SMALL_AREA_ERROR} BL²",
        "s",
        PALETTE[4],
    ),
    _ChoiceCategory.LARGE_ERROR: ("It turns, and misses by more", "o", PALETTE[0]),
}


class _TargetSummary(NamedTuple):
    """A lone animal's choice at one target area, and the outcome of the herds at that target."""

    target_area: float
    lone_choice: LoneAnimalChoice
    isolated_counts: FloatArray
    """The number of isolated animals at the end of each run."""

    @property
    def category(self) -> _ChoiceCategory:
        """The class of ``lone_choice``."""
        if self.lone_choice.goes_straight:
            return _ChoiceCategory.STRAIGHT
        if self.lone_choice.area_error < _SMALL_AREA_ERROR:
            return _ChoiceCategory.SMALL_ERROR
        return _ChoiceCategory.LARGE_ERROR

    @property
    def is_scattered(self) -> bool:
        """Whether over ``_SCATTERED_ANIMAL_COUNT`` animals end isolated, on average."""
        return bool(self.isolated_counts.mean() > _SCATTERED_ANIMAL_COUNT)


def _summarize_targets(runs: list[RecordedRun]) -> list[_TargetSummary]:
    """Return a summary for each target area of ``runs``, in ascending order."""
    return [
        _TargetSummary(
            area,
            predict_lone_animal_choice(area, group[0].probe_rule),
            evaluate_runs(group, count_isolated_animals),
        )
        for area, group in group_runs(runs, "target_area").items()
    ]


def _compute_margin_of_error(values: FloatArray) -> float:
    """Return the half-width of Student's 95% interval for the mean, or 0 for a single value."""
    sample_count = len(values)
    if sample_count < 2:
        return 0.0
    t_critical = float(compute_t_critical(sample_count))
    return t_critical * compute_sample_std(values) / math.sqrt(sample_count)


def render_findings(results: PaperResults) -> list[str]:
    """Return the paragraphs on the cause of the differences, and on two tests of it."""
    baseline_by_target = {
        summary.target_area: summary for summary in _summarize_targets(results.batches["windows"])
    }
    shifted_summaries = _summarize_targets(results.batches["shifted"])
    unshifted_summaries = [baseline_by_target[summary.target_area] for summary in shifted_summaries]
    close_targets = (PAIR_FLYING_TARGET, PAIR_FLYING_TARGET + 100, GAS_TARGET - 100, GAS_TARGET)
    close_summaries = [baseline_by_target[area] for area in close_targets]
    _, step_count = STUDY_BATCHES["windows"].compute_size(results.scale)
    return [
        "**Close targets end very differently.** An animal is *alone* if no other is within "
        f"{INTERACTION_RANGE:g} BL, beyond which none can affect its domain. At step {step_count}, "
        f"the numbers alone at targets of {format_list(map(str, close_targets))} are "
        f"{_format_isolated_counts(close_summaries)}. The bars in the figure are "
        "Student's 95% intervals, and its last panel shows single runs.",
        "**The cause is discretisation.** Above 15708, an animal wants more than it can see. With "
        "nobody near, and a target under 28500, each of its three directions has a place with "
        "exactly that area, but its probes lie only at whole distances. So rounding decides which "
        "direction comes nearest, and how far its area is from the target, which we call the "
        "*miss*. Both can change within 25 BL² of target. If straight ahead wins, an animal "
        "that leaves the herd does not turn back. If a turn wins, it wanders, but heads where a "
        "neighbour bounds its domain whenever that gives a smaller miss. So we expected a large "
        "miss, which is easily beaten, to hold the herd together.",
        _render_held_out_findings(_summarize_targets(results.batches["held-out"])),
        "**Moving the probes reverses the outcome.** With all probes 0.5 BL farther out, a lone "
        f"animal {_format_choices(shifted_summaries)}, where with the paper's it "
        f"{_format_choices(unshifted_summaries)}. The numbers alone are then "
        f"{_format_isolated_counts(shifted_summaries)}.",
    ]


def _format_isolated_counts(summaries: list[_TargetSummary]) -> str:
    """List the mean and std of the number of isolated animals at each target."""
    return format_mean_std_list((summary.isolated_counts for summary in summaries), 0)


def _format_choices(summaries: list[_TargetSummary]) -> str:
    """List whether a lone animal goes straight or turns at each target."""
    return format_list(
        f"{'goes straight' if summary.lone_choice.goes_straight else 'turns'} "
        f"at {summary.target_area:.0f}"
        for summary in summaries
    )


def _render_held_out_findings(summaries: list[_TargetSummary]) -> str:
    """Compare the prediction's accuracy at the held-out targets with that of two controls."""
    observed = np.array([summary.is_scattered for summary in summaries])
    categories = np.array([summary.category for summary in summaries])
    predicted = categories != _ChoiceCategory.LARGE_ERROR
    straight_rate, small_error_rate, large_error_rate = (
        f"{observed[categories == category].sum()} of {(categories == category).sum()}"
        for category in _ChoiceCategory
    )
    correct_count = (observed == predicted).sum()
    adjacent_correct_count = (observed == np.roll(predicted, 1)).sum()
    indices = np.arange(len(summaries))
    threshold_correct_count = max(
        (observed == (indices >= threshold)).sum() for threshold in range(len(indices) + 1)
    )
    return (
        "**Going straight predicts scattering at other targets.** From exploratory runs, we "
        "predicted that over a third end alone if a lone animal goes straight, or misses by under "
        f"{_SMALL_AREA_ERROR} BL². Of {len(summaries)} new targets, herds scattered at "
        f"{straight_rate} where it goes straight, at {small_error_rate} where it turns with a "
        f"small miss, and at {large_error_rate} of the rest. So we were right at {correct_count}. "
        "As controls, the prediction for the next target down is right at "
        f"{adjacent_correct_count}, and the best threshold on the target itself, chosen "
        f"afterwards, at {threshold_correct_count}. The miss is thus a weak guide, and size "
        "matters too: above 25300, herds scattered at every target."
    )


def draw_figure(results: PaperResults) -> Figure:
    """Plot the number of isolated animals in ``TARGET_WINDOWS`` and at the held-out targets."""
    figure = create_figure(13, 4.4)
    *window_panels, held_out_axes = figure.subplots(1, 3, sharey=True, width_ratios=[1, 1, 1.5])
    baseline_summaries = _summarize_targets(results.batches["windows"])
    shifted_summaries = _summarize_targets(results.batches["shifted"])
    for axes, window, shifted in zip(window_panels, TARGET_WINDOWS, shifted_summaries, strict=True):
        summaries = [summary for summary in baseline_summaries if summary.target_area in window]
        means = [summary.isolated_counts.mean() for summary in summaries]
        margins = [_compute_margin_of_error(summary.isolated_counts) for summary in summaries]
        axes.errorbar(window, means, margins, color="0.6", linewidth=1, zorder=1)
        _plot_by_category(axes, summaries, np.mean)
        axes.errorbar(
            shifted.target_area,
            shifted.isolated_counts.mean(),
            _compute_margin_of_error(shifted.isolated_counts),
            fmt="k*",
            ms=11,
            label="Probes 0.5 BL farther out",
        )
        axes.axvline(shifted.target_area, color="0.4", linestyle=":", zorder=0)
        axes.set_title(f"Around the paper's {shifted.target_area:.0f}", size="medium")
        axes.locator_params("x", nbins=4)
    _plot_by_category(held_out_axes, _summarize_targets(results.batches["held-out"]), np.asarray)
    held_out_axes.axhline(_SCATTERED_ANIMAL_COUNT, color="0.4", linestyle="--", linewidth=1)
    held_out_axes.set_title(
        "Held-out targets. The two warm colours were predicted to scatter", size="medium"
    )
    window_panels[0].set(ylabel="Animals alone at the end, of 100", ylim=(-4, 104))
    add_figure_legend(window_panels[0])
    return figure


def _plot_by_category(
    axes: Axes, summaries: list[_TargetSummary], aggregate: Callable[[FloatArray], Any]
) -> None:
    """Plot ``aggregate(isolated_counts)`` against the target, with a marker for each category."""
    for category, (label, marker, colour) in _CATEGORY_STYLES.items():
        points = [
            (summary.target_area, count)
            for summary in summaries
            if summary.category == category
            for count in np.ravel(aggregate(summary.isolated_counts))
        ]
        x, y = np.reshape(points, (-1, 2)).T
        axes.plot(x, y, marker, color=colour, label=label)
    axes.set_xlabel(TARGET_AXIS_LABEL)
    axes.grid(alpha=0.25)
