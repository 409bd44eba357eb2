"""Figures of what tracked animals respond to: area, its alternatives, a predator, the trial."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ...tracks import Analysis
from ...tracks.inference.evidence import Gain, InferenceOutcome
from ...tracks.inference.smooth.verdict import BLOCK_T_CRITICAL, ResponseCurve, SmoothTest
from ...tracks.predators import PredatorApproach
from ..style import PALETTE
from .drawing import create_figure
from .tracks import label_rows

COVARIATE_LABELS = {
    "turning": "Own past movement",
    "company": "Neighbours and surroundings",
    "preferred distance": "Preferred distance",
    "more or less area": "Monotonic in area",
    "target": "Target",
}
"""The report's label for each set of covariates, by its key in ``fit.json``."""
_GAIN_LABEL = "Gain in held-out log-likelihood per step"
_MIN_GAIN_AXIS_LIMIT = 0.02  # so that autoscaling does not magnify noise


def _set_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis in decimal notation, with fewer ticks per decade if it is long."""
    low, high = sorted(axis.get_view_interval())
    multiples: tuple[float, ...] = (1, 1.2, 1.5, 2, 3, 4, 5, 7)
    if high > 300 * low:
        multiples = (1,)
    elif high > 12 * low:
        multiples = (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def _mark_turning_point(axes: Axes, analysis: Analysis) -> None:
    fit = analysis.fit
    if fit.turning_point:
        label = "Target" if fit.target_area else "Turning point"
        axes.axvline(fit.turning_point, color=PALETTE[2], linestyle="--", label=label)
    if fit.interval:
        axes.axvspan(*fit.interval, color=PALETTE[2], alpha=0.12, lw=0, label="Its 95% interval")


def create_response_figure(analysis: Analysis) -> Figure:
    """Plot turning and speed against area, beside the unique gains of area and of distance."""
    curves = analysis.fit.response_curves
    unique_gains = {name: (curve.area_gain, curve.distance_gain) for name, curve in curves.items()}
    return _create_curve_figure(analysis, {"All animals": curves}, "distance", unique_gains)


def create_edge_figure(analysis: Analysis, smooth_test: SmoothTest) -> Figure:
    """Plot the curves of inner and edge animals, beside the unique gains of area and the edge."""
    curves_by_group = {
        f"{region.capitalize()} animals": curves
        for region, curves in smooth_test.response_curves_by_region.items()
    }
    return _create_curve_figure(analysis, curves_by_group, "the edge", smooth_test.edge_comparisons)


def _create_curve_figure(
    analysis: Analysis,
    curves_by_group: Mapping[str, dict[str, ResponseCurve]],
    alternative_name: str,
    unique_gains: Mapping[str, tuple[Gain, Gain]],
) -> Figure:
    """Plot each group's two curves, and the (area, alternative) gains of each response."""
    tracks = analysis.tracks
    figure = create_figure(13, 4.4)
    *curve_panels, bar_axes = figure.subplots(1, 3, width_ratios=[3, 3, 2])
    y_labels = {"turning": "Turn towards a larger domain (°)", "speed": "Change of speed (%)"}
    for axes, (response, y_label) in zip(curve_panels, y_labels.items(), strict=True):
        for group, curves in curves_by_group.items():
            curve = curves[response]
            colour, style = (PALETTE[1], "s-") if group.startswith("Edge") else (PALETTE[0], "o-")
            low = curve.values - curve.half_widths
            high = curve.values + curve.half_widths
            axes.fill_between(curve.areas, low, high, fc=colour, alpha=0.25)
            label = f"{group}, with 95% band"
            axes.plot(curve.areas, curve.values, style, color=colour, ms=4, label=label)
        axes.axhline(0, color="black", linewidth=0.8)
        _mark_turning_point(axes, analysis)
        duration = f"{analysis.fit.response_curves[response].reaction_time:.3g} {tracks.time_unit}"
        axes.set_title(f"{response.capitalize()} over the next {duration}")
        x_label = f"The area that the animal has ({tracks.length_unit}²)"
        axes.set(xscale="log", xlabel=x_label, ylabel=y_label)
        _set_log_ticks(axes.xaxis)
    _draw_unique_gains(bar_axes, alternative_name, unique_gains)
    curve_handles, _ = curve_panels[0].get_legend_handles_labels()
    bar_handles, _ = bar_axes.get_legend_handles_labels()
    figure.legend(
        handles=[*curve_handles, *bar_handles], loc="outside lower center", ncols=6, frameon=False
    )
    return figure


def _draw_unique_gains(
    axes: Axes, alternative_name: str, unique_gains: Mapping[str, tuple[Gain, Gain]]
) -> None:
    """Draw a pair of bars for each response, with 95% intervals."""
    bar_width = 0.36
    for index, (name, colour) in enumerate([("area", "0.45"), (alternative_name, "0.8")]):
        gains = [pair[index] for pair in unique_gains.values()]
        axes.bar(
            np.arange(len(gains)) + bar_width * (index - 0.5),
            [gain.nats for gain in gains],
            bar_width,
            yerr=[_compute_half_width(gain) for gain in gains],
            color=colour,
            label=f"Only {name} explains",
            capsize=3,
        )
    axes.set_xticks(range(len(unique_gains)), [response.capitalize() for response in unique_gains])
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(ylabel=_GAIN_LABEL, title=f"Area against {alternative_name}")
    _, top = axes.get_ylim()
    axes.set_ylim(top=max(top, _MIN_GAIN_AXIS_LIMIT))


def _compute_half_width(gain: Gain) -> float:
    """Return the half-width of a gain's 95% interval."""
    return BLOCK_T_CRITICAL * gain.nats / gain.z if gain.z else 0.0


def create_fit_figure(
    analysis: Analysis, observed: InferenceOutcome, control: InferenceOutcome
) -> Figure:
    """Plot the likelihood profile and each set of covariates' gain, for the data and control."""
    figure = create_figure(12, 4.2)
    profile_axes, bar_axes = figure.subplots(1, 2, width_ratios=[3, 2])
    series = [("True neighbours", "-", observed), ("Neighbours from another time", ":", control)]
    for index, (label, style, outcome) in enumerate(series):
        profile = outcome.profile
        colour = PALETTE[index]
        profile_axes.plot(profile.set_points, profile.gains, style, color=colour, label=label)
        nats = [gain.nats for name, gain in outcome.gains.items() if name != "turning"]
        bar_axes.barh(np.arange(len(nats)) + 0.4 * index - 0.2, nats, 0.4, color=colour)
    _mark_turning_point(profile_axes, analysis)
    profile_axes.set(xscale="log", xlabel=f"Target area ({analysis.tracks.length_unit}²)")
    profile_axes.set_ylabel("Gain in fitted log-likelihood per step")
    profile_axes.margins(x=0)
    _, top = profile_axes.get_ylim()
    profile_axes.set_ylim(0, max(top, _MIN_GAIN_AXIS_LIMIT))
    _set_log_ticks(profile_axes.xaxis)
    labels = [COVARIATE_LABELS[name] for name in observed.gains if name != "turning"]
    bar_axes.set_yticks(range(len(labels)), labels)
    bar_axes.invert_yaxis()
    bar_axes.axvline(0, color="black", linewidth=0.8)
    bar_axes.set_xlabel(_GAIN_LABEL)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def create_predator_figure(analysis: Analysis, approach: PredatorApproach) -> Figure:
    """Plot areas and distances to the herd's centre against the predator's distance."""
    unit = analysis.tracks.length_unit
    figure = create_figure(12, 4.4)
    y_labels = {
        "area": f"Median whole domain ({unit}²)",
        "centre_distance": f"Median distance to the herd's centre ({unit})",
    }
    x_label = f"Distance of the predator from the herd's centre ({unit})"
    for axes, (variable, y_label) in zip(figure.subplots(1, 2), y_labels.items(), strict=True):
        distances, (mean, low, high) = approach.compute_curve(variable)
        if not np.isnan(mean).all():
            axes.fill_between(distances, low, high, color=PALETTE[0], alpha=0.2, lw=0)
            axes.plot(distances, mean, "o-", color=PALETTE[0], markersize=4)
        axes.set(xlabel=x_label, ylabel=y_label, yscale="log")
        _set_log_ticks(axes.yaxis)
    return figure


def create_trials_figure(analysis: Analysis) -> Figure:
    """Plot a row for each trial: its areas, spacing, speed and polarisation."""
    table = analysis.trials
    length_unit = analysis.tracks.length_unit
    time_unit = analysis.tracks.time_unit.replace("frames", "frame")
    figure = create_figure(12, 1.6 + 0.16 * min(len(table), 40))
    x_labels = {
        "area": f"Median domain and quartiles ({length_unit}²)",
        "nearest_neighbour": f"Median nearest neighbour ({length_unit})",
        "speed": f"Mean speed ({length_unit}/{time_unit})",
        "polarisation": "Mean polarisation",
    }
    panels = figure.subplots(1, len(x_labels), sharey=True)
    area_axes, *linear_panels = panels
    polarisation_axes = panels[-1]
    rows = np.arange(len(table))
    area_axes.hlines(rows, table["area_low"], table["area_high"], color=PALETTE[0], alpha=0.4)
    area_axes.set_xscale("log")
    for axes, (column_name, x_label) in zip(panels, x_labels.items(), strict=True):
        axes.plot(table[column_name], rows, "o", color=PALETTE[0], markersize=4)
        axes.set_xlabel(x_label)
        axes.grid(axis="y", color="0.93")
    for axes in linear_panels:
        _, right = axes.get_xlim()
        axes.set_xlim(0, 1.08 * right)
    polarisation_axes.set_xlim(0, 1.03)
    _set_log_ticks(area_axes.xaxis)
    area_axes.set(ylabel="Trial", ylim=(len(table) - 0.5, -0.5))
    label_rows(area_axes, table.index)
    return figure
