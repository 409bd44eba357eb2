"""The figure of one run."""

import pandas as pd
from matplotlib.figure import Figure

from ...core.data_collection import QUARTILES
from ...model import SelfishHerd
from ...parameters import format_parameter_value
from ..style import MEASURE_LABELS, PALETTE, has_predators
from .drawing import create_figure, escape_mathtext
from .model import draw_model

_MAX_POINTS_PER_LINE = 20_000
_DEFAULT_PANELS = {
    "motion": ("mean_speed", "rotational_order"),
    "order": ("milling", "polarisation"),
    "unhappiness": ("mean_unhappiness",),
}


def create_run_figure(model: SelfishHerd, measures: pd.DataFrame) -> Figure:
    """Draw the final herd beside the time series of its measures.

    Args:
        model: The model at the end of the run.
        measures: One column per measure, indexed by step.

    Returns:
        The figure.
    """
    panels = _select_panels(model, measures)
    figure = create_figure(12.5, max(5.8, 1.5 * len(panels)))
    axes = figure.subplot_mosaic([["herd", panel] for panel in panels], width_ratios=[1.1, 1])
    draw_model(model, axes["herd"])
    stride = len(measures) // _MAX_POINTS_PER_LINE + 1
    sample = measures.iloc[::-stride]  # reversed, so that the last step is included
    for panel, column_by_label in panels.items():
        for index, (label, column) in enumerate(column_by_label.items()):
            colour = PALETTE[index % len(PALETTE)]
            axes[panel].plot(sample[column], color=colour, linewidth=0.8, label=label)
        if panel == "target":
            lower, _, upper = (sample[column] for column in QUARTILES)
            axes[panel].fill_between(
                sample.index, lower, upper, alpha=0.25, lw=0, label="Quartiles"
            )
        axes[panel].sharex(axes["motion"])
        axes[panel].legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderpad=0
        )
    axes["motion"].set_ylim(-0.03, 1.03 * max(1, measures["mean_speed"].max()))
    axes[list(panels)[-1]].set_xlabel("Step")
    figure.suptitle(f"{model.n_agents} animals, {_describe_rule(model)}, seed {model.random_seed}")
    return figure


def _describe_rule(model: SelfishHerd) -> str:
    if model.rule == "target":
        description = f"target {model.target_area:g} BL²"
    else:
        description = escape_mathtext(format_parameter_value(model.rule))
    if model.generation_length:
        return f"{description} at the start, under selection"
    defaults = model.rule, model.target_area
    if any((animal.rule, animal.target_area) != defaults for animal in model.animals):
        return f"{description} unless an animal has its own rule or target"
    return description


def _select_panels(model: SelfishHerd, measures: pd.DataFrame) -> dict[str, dict[str, str]]:
    """Return, for each panel, the column of ``measures`` to plot under each label."""
    panels = {
        panel: {MEASURE_LABELS[column]: column for column in columns}
        for panel, columns in _DEFAULT_PANELS.items()
    }
    kinds = [name.removeprefix("victims_") for name in measures if name.startswith("victims_")]
    if has_predators(model):
        by_kind = {f"Victims: {escape_mathtext(kind)}": f"victims_{kind}" for kind in kinds}
        panels["victims"] = by_kind or {"Victims": "victims"}
    if model.generation_length:
        if kinds:
            panels["kinds"] = {f"Alive: {escape_mathtext(kind)}": f"count_{kind}" for kind in kinds}
        panels["target"] = {"Median target (BL²)": "median_target"}
    return panels
