"""The claims on speed and rotational order as functions of the target area."""

import itertools
from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import create_figure
from ...viz.style import MEASURE_LABELS, PALETTE
from ..aggregation import compute_settled_means, evaluate_runs, is_significantly_greater
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import format_mean_std, format_targets
from ..panels import TARGET_AXIS_LABEL, add_figure_legend, plot_metric
from ..recorded_run import RecordedRun
from ..reference_data import FORWARD_VIEW_REFERENCE
from ..results import PaperResults
from ..targets import CRYSTAL_TARGET, GAS_TARGET, LIQUID_TARGET, MAX_LIQUID_TARGET, TARGET_GRID


def _check_frozen(speeds: dict[float, float], target_areas: list[float]) -> ClaimCheck:
    """Check that the speed is under 0.1 at each target."""
    max_speed = max(speeds[area] for area in target_areas)
    return ClaimCheck(
        f"At {format_targets(*target_areas)} the greatest speed is {max_speed:.3f}", max_speed < 0.1
    )


def _check_melting(label: str, speeds: dict[float, float], target_areas: list[float]) -> ClaimCheck:
    """Check that the speed rises by over 0.5 between two targets within a factor of 2."""
    increases = {
        (lower, upper): speeds[upper] - speeds[lower]
        for lower, upper in itertools.combinations(target_areas, 2)
        if upper <= 2 * lower
    }
    lower, upper = max(increases, key=lambda interval: increases[interval])
    return ClaimCheck(
        f"{label} the range, the largest rise is from {speeds[lower]:.2f} at "
        f"{format_targets(lower)} to {speeds[upper]:.2f} at {format_targets(upper)}",
        increases[lower, upper] > 0.5,
    )


def _check_rotation_decline(orders: dict[float, FloatArray], *target_areas: float) -> ClaimCheck:
    """Check that at some target the order is near its peak, and above that at all higher ones."""
    peak_order = max(values.mean() for values in orders.values())
    sentences = []
    passed = []
    for target_area in target_areas:
        values = orders[target_area]
        higher_targets = [area for area in TARGET_GRID if area > target_area]
        max_order_target = max(higher_targets, key=lambda area: orders[area].mean())
        sentences.append(
            f"It is {format_mean_std(values, 3)} at {format_targets(target_area)}, and the highest "
            f"beyond is {format_mean_std(orders[max_order_target], 3)}, at "
            f"{format_targets(max_order_target)}"
        )
        is_near_peak = values.mean() > 0.95 * peak_order
        declines = all(is_significantly_greater(values, orders[area]) for area in higher_targets)
        passed.append(is_near_peak and declines)
    return ClaimCheck(". ".join(sentences), any(passed))


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    speeds: dict[float, float] = {
        area: compute_settled_means(results.get_runs(area), "mean_speed").mean()
        for area in TARGET_GRID
    }
    yield Claim(
        statement="Up to targets in the low hundreds, the herd stops moving",
        citation="§4.1, Fig. 5",
        criterion="The settled speed is under 0.1 at each target.",
        checks=[_check_frozen(speeds, [area for area in TARGET_GRID if area <= CRYSTAL_TARGET])],
        control=_check_frozen(speeds, [LIQUID_TARGET]),
        blind=True,
    )
    inside_targets = [area for area in TARGET_GRID if CRYSTAL_TARGET <= area <= MAX_LIQUID_TARGET]
    outside_targets = [area for area in TARGET_GRID if area not in inside_targets]
    yield Claim(
        statement="Somewhere from 100√12 to 2000√12 the speed rises, as in a change of phase",
        citation="§4.1, Fig. 5",
        criterion="That range is twenty-fold, so we ask for more: within it, doubling the target "
        "or less raises the settled speed by over 0.5.",
        checks=[_check_melting("Inside", speeds, inside_targets)],
        control=_check_melting("Outside", speeds, outside_targets),
    )
    metric = partial(RecordedRun.compute_mean, measure="rotational_order", start_fraction=0)
    orders = {area: evaluate_runs(results.get_runs(area), metric) for area in TARGET_GRID}
    peak_target = max(orders, key=lambda area: orders[area].mean())
    reference_orders = FORWARD_VIEW_REFERENCE.statistics["rotational_order", "mean"]
    yield Claim(
        statement="Rotational order tops out, and decreases above 2000√12",
        citation="§4.1, Fig. 5",
        criterion="Over whole runs, it is still within 5% of its peak at that target, and clearly "
        "above its value at every higher target. The control asks the same of a lower and a higher "
        "one.",
        checks=[_check_rotation_decline(orders, MAX_LIQUID_TARGET)],
        control=_check_rotation_decline(orders, 1000, GAS_TARGET),
        note=f"Our peak is {orders[peak_target].mean():.3f}, at {format_targets(peak_target)}. The "
        "paper's sentence could also mean that the peak itself lies above 2000√12. We do not read "
        f"it so, because the authors' own table has {reference_orders[LIQUID_TARGET]:.3f} at "
        f"1000√12 and {reference_orders[MAX_LIQUID_TARGET]:.3f} at 2000√12.",
    )


def _draw_figure(results: PaperResults) -> Figure:
    """Plot speed and rotational order against the target, as means without a burn-in."""
    figure = create_figure(11, 4.3)
    reference = FORWARD_VIEW_REFERENCE.statistics
    runs_by_target = {area: results.get_runs(area) for area in TARGET_GRID if area > 0}
    for axes, measure in zip(figure.subplots(1, 2), reference.columns.unique(0), strict=True):
        plot_metric(
            axes,
            runs_by_target,
            partial(RecordedRun.compute_mean, measure=measure, start_fraction=0),
            label='Ours, as the paper says (exclusion="direction")',
        )
        axes.plot(
            results.forward_view_summary.groupby("target_area")[measure].mean(),
            "s",
            color=PALETTE[4],
            label='Ours, as their code does (exclusion="probe")',
        )
        axes.plot(
            reference[measure, "mean"], "ko", ms=11, fillstyle="none", label="The authors' record"
        )
        axes.set(
            xscale="log",
            xlabel=TARGET_AXIS_LABEL,
            ylabel=MEASURE_LABELS[measure],
            ylim=(-0.04, 1.14),
        )
        for phase, area in (("crystal", 10), ("liquid", 3500), ("gas", 27_000)):
            axes.text(area, 1.07, phase, ha="center", color="0.35", style="italic")
    add_figure_legend(figure.axes[0])
    return figure


SECTION = ClaimSection(
    title="Speed and rotation against the target",
    introduction="An animal either moves 1 BL in a step or is *stuck*, so the mean speed is the "
    "share that moves. *Rotational order* is the mean speed across the line to the herd's centre, "
    "in either direction. The figure gives means over whole runs, as the authors' record does.",
    figure_filename="phase-diagram.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
