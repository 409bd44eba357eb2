"""Builds the chart specifications that ``static/charts.js`` draws.

A chart has a title, two axes, and lines or bars. A None in a line's values leaves a gap.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core import mesa_adapter
from ...ecology import selection
from ...model import SelfishHerd
from ..style import LINE_COLOURS, MEASURE_LABELS, PALETTE, has_predators
from .colouring import get_kind_label, normalize_danger, normalize_unhappiness
from .protocol import round_for_json

ChartSpec = dict[str, Any]
LineSpec = dict[str, Any]
AxisSpec = dict[str, Any]

MAX_HISTORY_STEPS = 10_000
"""The number of recent steps that the charts show."""

FRACTION_AXIS: AxisSpec = {"ticks": [0, 0.5, 1]}
_MAX_LINE_POINTS = 200
_HISTOGRAM_BIN_COUNT = 40


def build_line(
    label: str,
    x: Sequence[Any],
    y: Sequence[Any],
    colour: str,
    *,
    legend_value: str | int | None = None,
    dashed: bool | None = None,
    marker: str | None = None,
    joined: bool | None = None,
    filled: bool | None = None,
) -> LineSpec:
    """Return a line specification. An option that is None is omitted, and takes its default."""
    options = {
        "value": legend_value,
        "dashed": dashed,
        "marker": marker,
        "joined": joined,
        "filled": filled,
    }
    provided_options = {key: value for key, value in options.items() if value is not None}
    return {"name": label, "x": x, "y": y, "colour": colour, **provided_options}


def build_count_axis(max_value: float, min_upper_limit: int) -> AxisSpec:
    """Return an axis from 0 to a multiple of 10 that is at least as large as both arguments."""
    upper_limit = 10 * math.ceil(max(max_value, min_upper_limit) / 10)
    return {"ticks": [0, upper_limit // 2, upper_limit]}


def build_area_axis(model: SelfishHerd, label: str) -> AxisSpec:
    """Return a logarithmic axis of full domain areas, which ends at a lone animal's area."""
    max_area = math.pi * model.vision_radius**2
    min_area = max_area / 3200
    powers_of_ten = (10**exponent for exponent in range(-5, 7))
    ticks = [tick for tick in powers_of_ten if min_area <= tick <= max_area]
    return {"label": label, "ticks": ticks, "span": [min_area, max_area], "log": True}


def build_time_series_chart(title: str, lines: list[LineSpec], y_axis: AxisSpec) -> ChartSpec:
    """Return a chart of ``lines`` whose x values are the same step numbers."""
    steps = lines[0]["x"] or [0]
    x_axis = {"label": "Step", "span": [steps[0], max(steps[-1], steps[0] + 100)]}
    return {"title": title, "x": x_axis, "y": y_axis, "lines": lines}


def build_cumulative_chart(
    title: str,
    x_label: str,
    max_event_count: int,
    observed: list[int],
    expected: list[float],
    expected_label: str,
) -> ChartSpec:
    """Return a chart of the ``observed`` and ``expected`` cumulative counts after each event."""
    events = list(range(len(observed)))
    colour = LINE_COLOURS["tally"]
    lines = [
        build_line("in fact", events, observed, colour, legend_value=observed[-1]),
        build_line(
            expected_label,
            events,
            round_for_json(expected),
            colour,
            legend_value=f"{expected[-1]:.1f}",
            dashed=True,
        ),
    ]
    x_axis = {"label": x_label, "span": [0, max_event_count]}
    y_axis = build_count_axis(max(observed[-1], expected[-1]), 10)
    return {"title": title, "x": x_axis, "y": y_axis, "lines": lines}


def _sample_history(model: SelfishHerd, measure: str) -> tuple[list[int], list[Any]]:
    """Return step numbers and values of ``measure``, on a grid that is stable between frames."""
    values = model.datacollector.model_vars[measure]
    last_step = mesa_adapter.get_step_count(model)
    first_step = last_step + 1 - min(len(values), MAX_HISTORY_STEPS)
    stride = 2 ** max(math.ceil(math.log2((last_step + 1 - first_step) / _MAX_LINE_POINTS)), 0)
    aligned_first_step = stride * math.ceil(first_step / stride)
    steps = [*range(aligned_first_step, last_step, stride), last_step]
    return steps, round_for_json([values[step - last_step - 1] for step in steps], 3)


def _build_measure_line(
    model: SelfishHerd, measure: str, label: str = "", dashed: bool | None = None
) -> LineSpec:
    steps, values = _sample_history(model, measure)
    latest = "–" if values[-1] is None else f"{values[-1]:.2f}"
    colour = LINE_COLOURS[measure]
    return build_line(
        label or MEASURE_LABELS[measure], steps, values, colour, legend_value=latest, dashed=dashed
    )


def _build_speed_chart(model: SelfishHerd) -> ChartSpec:
    line = _build_measure_line(model, "mean_speed", "Speed (share moving)")
    return build_time_series_chart("", [line], FRACTION_AXIS)


def _build_motion_chart(model: SelfishHerd) -> ChartSpec:
    speed_line = _build_measure_line(model, "mean_speed")
    rotation_line = _build_measure_line(model, "rotational_order", dashed=True)
    # A custom rule may move faster than 1 BL per step.
    upper_limit = math.ceil(max([1, *filter(None, speed_line["y"])]))
    y_axis = {"ticks": [0, upper_limit / 2, upper_limit]}
    return build_time_series_chart("", [speed_line, rotation_line], y_axis)


def _build_milling_chart(model: SelfishHerd) -> ChartSpec:
    y_axis = {"ticks": [-1, 0, 1], "ends": ["clockwise", "anticlockwise"]}
    return build_time_series_chart("", [_build_measure_line(model, "milling")], y_axis)


def _build_losses_chart(model: SelfishHerd) -> ChartSpec:
    lines = []
    has_several_kinds = len(model.victims_by_kind) > 1
    for index, (kind, victim_count) in enumerate(sorted(model.victims_by_kind.items())):
        measure = f"victims_{kind}" if has_several_kinds else "victims"
        if measure not in model.datacollector.model_vars:
            continue
        steps, values = _sample_history(model, measure)
        values[-1] = victim_count  # includes manual strikes since the last step
        label = get_kind_label(kind, model.parameters) if has_several_kinds else "all"
        colour = PALETTE[index % len(PALETTE)]
        lines.append(
            build_line(
                label, steps, values, colour, legend_value=str(victim_count), dashed=index % 2 == 1
            )
        )
    lines = lines or [build_line("all", *_sample_history(model, "victims"), PALETTE[0])]
    title = "Eaten" if model.lethal_strikes else "Caught"
    y_axis = build_count_axis(max(line["y"][-1] for line in lines), 10)
    return build_time_series_chart(title, lines, y_axis)


def _build_unhappiness_chart(model: SelfishHerd) -> ChartSpec:
    counts, _ = np.histogram(model.unhappiness, _HISTOGRAM_BIN_COUNT, (0, 1))
    bin_centres = (np.arange(_HISTOGRAM_BIN_COUNT) + 0.5) / _HISTOGRAM_BIN_COUNT
    colour_values = round_for_json(normalize_unhappiness(bin_centres))
    return {
        "title": "Animals by unhappiness",
        "x": {"label": "Unhappiness", **FRACTION_AXIS},
        "y": build_count_axis(int(counts.max()), 30),
        "bars": {"heights": counts.tolist(), "scale": "unhappiness", "tones": colour_values},
    }


def _build_risk_chart(model: SelfishHerd) -> ChartSpec:
    risks = np.sort(model.risks)
    colour_values = round_for_json(np.sort(normalize_danger(model.herd)))
    return {
        "title": "Share of the risk (%)",
        "x": {"label": "Animals, from the safest", "span": [0, max(len(risks), 1)]},
        "y": build_count_axis(100 * risks.max(initial=0), 20),
        "bars": {"heights": round_for_json(100 * risks), "scale": "danger", "tones": colour_values},
    }


def _build_targets_chart(model: SelfishHerd) -> ChartSpec:
    colour = LINE_COLOURS["median_target"]
    steps, medians = _sample_history(model, "median_target")
    latest = "–" if medians[-1] is None else f"{medians[-1]:,.0f}"
    lines = [build_line("middle animal", steps, medians, colour, legend_value=latest)]
    for measure, label in (("lower_quartile_target", "middle half"), ("upper_quartile_target", "")):
        lines.append(build_line(label, *_sample_history(model, measure), colour, dashed=True))
    y_axis = {"ticks": [10, 100, 1000, 10_000], "log": True}
    return build_time_series_chart("Target (BL²)", lines, y_axis)


def build_trade_off_chart(model: SelfishHerd, include_fitness: bool = True) -> ChartSpec:
    """Return a chart of food, risk and fitness against a domain area that is constant for life."""
    x_axis = build_area_axis(model, "Size of a domain (BL²)")
    min_area, max_area = x_axis["span"]
    areas = np.geomspace(min_area, max_area, 40)
    food = selection.compute_food_intake(areas, model.appetite)
    exposure = areas / areas[-1]
    log_fitness = selection.compute_log_fitness(food, exposure, model.danger)
    risk = 1 - np.exp(-model.danger * exposure)
    x = [float(f"{area:.3g}") for area in areas]
    lines = [
        build_line("food", x, round_for_json(food), LINE_COLOURS["food"]),
        build_line("risk", x, round_for_json(risk), LINE_COLOURS["risk"], dashed=True),
    ]
    if include_fitness:
        fitness = round_for_json(np.exp(log_fitness - log_fitness.max()))
        lines.append(build_line("chance to breed", x, fitness, LINE_COLOURS["young"], filled=True))
    median_marker = [float(np.median(model.herd.full_areas)), "the herd"] if model.animals else None
    y_axis = {"ticks": [0, 1], "names": ["0", "most"]}
    return {"title": "", "x": x_axis, "y": y_axis, "lines": lines, "mark": median_marker}


_CHART_BUILDERS: dict[str, Callable[[SelfishHerd], ChartSpec]] = {
    "speed": _build_speed_chart,
    "motion": _build_motion_chart,
    "milling": _build_milling_chart,
    "losses": _build_losses_chart,
    "unhappiness": _build_unhappiness_chart,
    "risk": _build_risk_chart,
    "targets": _build_targets_chart,
    "trade-off": build_trade_off_chart,
}


def build_charts(model: SelfishHerd, chart_names: Sequence[str] | None = None) -> list[ChartSpec]:
    """Build chart specifications from a model's current state and collected measures.

    Args:
        model: The model to chart.
        chart_names: Keys of ``_CHART_BUILDERS``. None selects the charts that apply to ``model``.

    Returns:
        One JSON-serializable specification per chart, from top to bottom.
    """
    if chart_names is None:
        chart_names = ["losses"] if has_predators(model) else []
        if "median_target" in model.datacollector.model_vars:
            chart_names.append("targets")
        chart_names += ["motion", "milling", "unhappiness"]
    return [_CHART_BUILDERS[name](model) for name in chart_names]
