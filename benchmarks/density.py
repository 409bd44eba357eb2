"""Map speed and clumping on a torus, for docs/model.md: python benchmarks/density.py PICTURE"""

import itertools
import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from selfish_herd_mesa import SelfishHerd, measures
from selfish_herd_mesa.viz.figures.drawing import create_figure, save_figure

ANIMAL_COUNT = 100
SEED_COUNT = 4
STEP_COUNT = 3000
SAMPLE_INTERVAL = 50
ARENA_SIZES = (300, 500, 800, 1300)
TARGET_AREAS = (0, 300, 700, 1000, 1400, 2000, 3464, 8000)
RULES = {str(area): {"target_area": area} for area in TARGET_AREAS}
RULES["Random\nwalk"] = {"rule": "random_walk"}
GROUP_LINK_DISTANCE = 6


def compute_clark_evans_ratio(model: SelfishHerd) -> float:
    """Return the mean nearest-neighbour distance, relative to that of uniformly random points."""
    offsets = model.herd.offsets(model.positions[:, None], model.positions)
    nearest_distances = np.sort(np.linalg.norm(offsets, axis=2))[:, 1]  # index 0 is the animal
    return nearest_distances.mean() / (model.arena_size / math.sqrt(ANIMAL_COUNT) / 2)


def sample_run(arena_size: int, rule: str, seed: int) -> pd.DataFrame:
    """Start from uniformly random positions, and sample the last two thirds of the run."""
    world = {"torus": True, "arena_size": arena_size, "spawn_size": arena_size}
    model = SelfishHerd(ANIMAL_COUNT, random_seed=seed, **world, **RULES[rule])
    rows = []
    for step in range(1, STEP_COUNT + 1):
        model.step()
        if step > STEP_COUNT / 3 and step % SAMPLE_INTERVAL == 0:
            groups = measures.group_sizes(model.positions, GROUP_LINK_DISTANCE, period=arena_size)
            rows.append(
                {
                    "is_last_third": step > 2 * STEP_COUNT / 3,
                    "speed": model.measure("mean_speed"),
                    "clark_evans": compute_clark_evans_ratio(model),
                    "groups": len(groups),
                }
            )
    return pd.DataFrame(rows).assign(area=arena_size**2 // ANIMAL_COUNT, rule=rule, seed=seed)


def draw_heat_map(axes: Axes, means: pd.Series, title: str, colourmap: str) -> None:
    """Draw ``means``, which is indexed by area and rule, with each value as text."""
    table = means.unstack()[list(RULES)]
    axes.imshow(table, colourmap, vmin=0, vmax=1, origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(table):
        text_colour = "white" if value < 0.5 else "black"
        axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=text_colour)
    axes.axvline(len(TARGET_AREAS) - 0.5, color="white", linewidth=5)
    axes.set_xticks(range(len(RULES)), RULES)
    axes.set_yticks(range(len(table)), map(str, table.index))
    axes.set(title=title, xlabel="Target area (BL²)")


def report_results(samples: pd.DataFrame) -> Figure:
    """Print the last third's means, their standard errors and their drift, and draw the maps."""
    run_means = samples.groupby(["is_last_third", "area", "rule", "seed"]).mean()
    middle_third = run_means.loc[False].groupby(["area", "rule"])
    last_third = run_means.loc[True].groupby(["area", "rule"])
    means = last_third.mean()
    statistics = {"mean": means, "error": last_third.sem(), "drift": means - middle_third.mean()}
    print(pd.concat(statistics, axis=1).round(2).to_string())
    figure = create_figure(11, 3.4)
    left, right = figure.subplots(1, 2, sharey=True)
    draw_heat_map(left, means["speed"], "Mean speed (0 frozen, 1 all moving)", "viridis")
    clumping_title = "Clark–Evans ratio (under 1 clumped, 1 random)"
    draw_heat_map(right, means["clark_evans"], clumping_title, "cividis")
    left.set_ylabel("Area for each animal (BL²)")
    return figure


if __name__ == "__main__":
    output_path = Path(sys.argv[1])
    cases = itertools.product(ARENA_SIZES, RULES, range(SEED_COUNT))
    save_figure(report_results(pd.concat(itertools.starmap(sample_run, cases))), output_path)
