"""The figures of a sweep's summary: line plots for a grid, and scatter plots for a design."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.data_collection import MEASURES
from ...experiments.sweeps import get_final_state_columns, get_swept_parameters
from ...parameters import PARAMETERS, format_parameter_value, is_missing
from ..style import MEASURE_LABELS, PALETTE
from .drawing import create_figure, escape_mathtext

_AXIS_LABELS = MEASURE_LABELS | {
    "final_median_target": "Median target at the end (BL²)",
    "final_victims": "Strikes in the whole run",
}
_LINE_STYLES = [(marker, colour) for marker in "os" for colour in PALETTE]
_DESIGN_MEASURES = ("mean_speed", "milling", "polarisation", "mean_unhappiness")
_MAX_DESIGN_PARAMETERS = 8


def create_sweep_figure(summary: pd.DataFrame) -> Figure:
    """Plot each measure's mean and standard deviation against the parameter with the most values.

    Args:
        summary: The summary of a grid sweep, with one row per run.

    Returns:
        A figure with one panel per measure, and one line per combination of the other parameters.
    """
    x_parameter, *line_parameters = get_swept_parameters(summary) or ["random_seed"]
    values = summary[x_parameter]
    is_numeric = _is_numeric(values)
    tick_labels = [_format_label(value) for value in values.drop_duplicates()]
    x_positions = values if is_numeric else values.map(_format_label).map(tick_labels.index)
    line_labels = [
        ", ".join(f"{name}={_format_label(row[name])}" for name in line_parameters)
        for _, row in summary.iterrows()
    ]
    labelled_runs = summary.assign(x_position=x_positions, label=line_labels)
    lines = list(labelled_runs.groupby("label", sort=False))
    measures = [*get_final_state_columns(summary), *MEASURES]
    column_count = math.ceil(len(measures) / 2)
    figure = create_figure(4 * column_count, 6.8)
    for panel_number, measure in enumerate(measures, 1):
        shared_axes = figure.axes[0] if panel_number > 1 else None
        axes = figure.add_subplot(2, column_count, panel_number, sharex=shared_axes)
        for (label, runs), (marker, colour) in zip(lines, _LINE_STYLES, strict=False):
            statistics = runs.groupby("x_position")[measure].agg(["mean", "std"])
            axes.errorbar(
                statistics.index,
                statistics["mean"],
                statistics["std"].fillna(0),
                marker=marker,
                color=colour,
                linestyle="-" if is_numeric else "none",
                capsize=3,
                markersize=4,
                label=label,
            )
        axes.set_ylabel(_AXIS_LABELS[measure])
        axes.grid(alpha=0.25)
        if not is_numeric:
            axes.set_xticks(range(len(tick_labels)), tick_labels, rotation=20, ha="right")
            axes.set_xlim(-0.5, len(tick_labels) - 0.5)
        elif values.min() > 0 and values.max() >= 30 * values.min():
            _set_log_scale(axes)
            axes.xaxis.set_minor_formatter("")
    figure.supxlabel(_format_name_with_unit(x_parameter), fontsize="medium")
    title = f"{_describe_averaging_window(summary)}: mean ± standard deviation over seeds"
    if len(lines) > len(_LINE_STYLES):
        title += f"; the first {len(_LINE_STYLES)} of {len(lines)} lines"
    figure.suptitle(title)
    if line_parameters:
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside right center", fontsize="small")
    return figure


def create_design_figure(summary: pd.DataFrame) -> Figure:
    """Draw a scatter plot of each measure against each varied parameter.

    Args:
        summary: The summary of a design, with one row per run.

    Returns:
        A figure with a row of panels per measure, and a column for each of up to 8 parameters.
    """
    varied_names = get_swept_parameters(summary) or ["random_seed"]
    shown_names = varied_names[:_MAX_DESIGN_PARAMETERS]
    measures = [*get_final_state_columns(summary), *_DESIGN_MEASURES]
    figure = create_figure(max(2.4 * len(shown_names) + 1, 6), 1.9 * len(measures) + 0.8)
    panels = figure.subplots(
        len(measures), len(shown_names), sharex="col", sharey="row", squeeze=False
    )
    marker_size = 20 if len(summary) < 200 else 4
    for panel_column, name in zip(panels.T, shown_names, strict=True):
        values = summary[name]
        is_numeric = _is_numeric(values)
        x_values = values if is_numeric else [_format_label(value) for value in values]
        for axes, measure in zip(panel_column, measures, strict=True):
            axes.scatter(
                x_values, summary[measure], marker_size, PALETTE[0], alpha=0.6, linewidths=0
            )
            axes.grid(alpha=0.25)
        bottom_axes = panel_column[-1]
        bottom_axes.set_xlabel(_format_name_with_unit(name))
        if not is_numeric:
            bottom_axes.tick_params("x", labelrotation=30)
            bottom_axes.set_xlim(-0.5, len(set(x_values)) - 0.5)
        elif values.min() > 0 and values.max() >= 5 * values.median():
            _set_log_scale(bottom_axes)
    for axes, measure in zip(panels[:, 0], measures, strict=True):
        axes.set_ylabel(measure)
    title = f"{_describe_averaging_window(summary)}, with a dot for each run"
    if shown_names != varied_names:
        title += f"; {len(shown_names)} of {len(varied_names)} parameters"
    figure.suptitle(title)
    return figure


def format_summary_value(value: object) -> str:
    """Format one value of a summary table.

    Args:
        value: A parameter's value, which may be missing.

    Returns:
        The text, with a float to six significant digits and a missing value as "None".
    """
    if is_missing(value):
        return "None"
    return f"{value:g}" if isinstance(value, float) else format_parameter_value(value)


def _format_label(value: object) -> str:
    return escape_mathtext(format_summary_value(value))


def _is_numeric(column: pd.Series) -> bool:
    return PARAMETERS[str(column.name)].kind in ("integer", "number") and column.notna().all()


def _format_name_with_unit(name: str) -> str:
    unit = PARAMETERS[name].unit
    return f"{name} ({unit})" if unit else name


def _describe_averaging_window(summary: pd.DataFrame) -> str:
    return f"Time means over steps {summary['burn_in'].max() + 1:.0f}–{summary['steps'].max():.0f}"


def _set_log_scale(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
