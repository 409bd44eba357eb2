"""The figure of a comparison of rules."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...experiments.comparison_result import ComparisonResult
from ..style import MEASURE_LABELS, PALETTE
from .drawing import create_figure, escape_mathtext

COMPARISON_LABELS = MEASURE_LABELS | {"strikes": "Strikes counted"}
NO_STRIKES_LABEL = "no strikes"


def create_comparison_figure(comparison: ComparisonResult) -> Figure:
    """Draw the measures of each rule's uniform herd above, and the mutants' risks below.

    Args:
        comparison: The results of a comparison of rules.

    Returns:
        A figure with a bar chart per measure, and a heat map of risk by herd and mutant.
    """
    figure = create_figure(12.5, 8.2)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1, 1.9]).flat
    herd_summary = comparison.summarize_herds()
    measures = herd_summary.index.unique("measure")
    for axes, measure in zip(top.subplots(1, len(measures), sharey=True), measures, strict=True):
        estimates = herd_summary.xs(measure, level="measure")
        axes.barh(
            [escape_mathtext(rule_name) for rule_name in estimates.index],
            estimates["mean"],
            xerr=estimates["half_width"],
            color=PALETTE[5],
            capsize=3,
        )
        axes.set_title(COMPARISON_LABELS[measure], fontsize="medium")
        axes.set(ylim=(len(estimates) - 0.4, -0.6), xlim=(0, None))
    top.suptitle("Each rule in a herd of its own, with 95% intervals")
    _draw_risk_matrix(bottom.subplots(), comparison.compute_mutant_risks())
    quantity = (
        "How often a mutant is struck," if comparison.has_predator else "A rare mutant's risk"
    )
    bottom.suptitle(
        f"{quantity} and its 95% interval, where 1 is the herd's average: "
        "blue is safer, red is more exposed"
    )
    return figure


def _draw_risk_matrix(axes: Axes, risks: pd.DataFrame) -> None:
    """Draw a heat map of ``risks``, whose columns are the mean and its lower and upper bounds."""
    rule_names = list(risks.index.unique("herd"))
    means, lower_bounds, upper_bounds = (
        risks[name].to_numpy().reshape(len(rule_names), -1) for name in risks
    )
    axes.imshow(means.clip(0.05, 20), cmap="RdBu_r", norm=LogNorm(0.05, 20), aspect="auto")
    for (row, column), mean in np.ndenumerate(means):
        colour = "white" if mean <= 0.2 or mean >= 5 else "black"
        text = f"{mean:.2f}\n({lower_bounds[row, column]:.2f}–{upper_bounds[row, column]:.2f})"
        if math.isnan(mean):
            text = NO_STRIKES_LABEL
        axes.text(column, row, text, ha="center", va="center", color=colour)
    axes.set_xticks(range(len(rule_names)), map(escape_mathtext, rule_names))
    axes.set_yticks(range(len(rule_names)), map(escape_mathtext, rule_names))
    axes.set(xlabel="The mutant's rule", ylabel="The herd's rule")
