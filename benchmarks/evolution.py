"""Draw the figure of docs/evolution.md: python benchmarks/evolution.py SWEEP_DIRECTORY PICTURE"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from selfish_herd_mesa.ecology.selection import compute_optimal_area
from selfish_herd_mesa.numerics import compute_t_critical
from selfish_herd_mesa.viz.figures.drawing import create_figure, save_figure
from selfish_herd_mesa.viz.style import PALETTE

MOVING_SPEED_THRESHOLD = 0.5
"""The mean speed above which a herd counts as moving."""


def compute_target_intervals(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the geometric mean of the evolved target over seeds, with Student's 95% interval."""
    logs = np.log(runs["median_target"]).groupby(runs["danger"]).agg(["mean", "sem", "count"])
    means = logs["mean"]
    half_widths = logs["sem"] * compute_t_critical(logs["count"])
    return np.exp(
        pd.DataFrame({"mean": means, "low": means - half_widths, "high": means + half_widths})
    )


if __name__ == "__main__":
    summary = pd.read_csv(Path(sys.argv[1], "summary.csv"))
    dangers = sorted(set(summary["danger"]))
    figure = create_figure(11, 6.4)
    target_panels, speed_panels = figure.subplots(
        2, summary["appetite"].nunique(), sharex=True, sharey="row", height_ratios=(2, 1)
    )
    for (appetite, appetite_runs), target_axes, speed_axes in zip(
        summary.groupby("appetite"), target_panels, speed_panels, strict=True
    ):
        danger_grid = np.geomspace(dangers[0], dangers[-1])
        optimal_areas = compute_optimal_area(danger_grid, appetite, 100)
        target_axes.plot(danger_grid, optimal_areas, "k:", label="Best whole domain for one animal")
        for index, (initial_target, runs) in enumerate(appetite_runs.groupby("target_area")):
            intervals = compute_target_intervals(runs)
            x_shift = 1.07 ** (2 * index - 1)
            style = {"color": PALETTE[index], "marker": "os"[index]}
            errors = [intervals["mean"] - intervals["low"], intervals["high"] - intervals["mean"]]
            target_axes.errorbar(
                intervals.index * x_shift,
                intervals["mean"],
                errors,
                label=f"From a target of {initial_target:g}",
                **style,
            )
            x_values = runs["danger"] * x_shift
            target_axes.scatter(x_values, runs["median_target"], s=12, alpha=0.45, **style)
            speed_axes.scatter(x_values, runs["mean_speed"], s=22, alpha=0.7, **style)
            is_moving = runs["mean_speed"] > MOVING_SPEED_THRESHOLD
            print(
                f"appetite {appetite:g}, from {initial_target:g}",
                intervals.round().assign(moving=is_moving.groupby(runs["danger"]).sum()),
                sep="\n",
            )
        target_axes.set(xscale="log", yscale="log", title=f"Appetite {appetite:g} BL²")
        speed_axes.axhline(MOVING_SPEED_THRESHOLD, color=PALETTE[-1], linewidth=0.8)
        speed_axes.set(xlabel="Danger", ylim=(-0.05, 1.05))
        speed_axes.set_xticks(dangers, [f"{danger:g}" for danger in dangers])
        speed_axes.minorticks_off()
    target_panels[0].set_ylabel("Evolved median target (BL²)")
    speed_panels[0].set_ylabel("Mean speed\n(0 frozen, 1 moving)")
    handles, labels = target_panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    save_figure(figure, Path(sys.argv[2]))
