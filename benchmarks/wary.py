"""Measure the benefit of fleeing and of huddling: python benchmarks/wary.py DIRECTORY

Each seed gives one liquid herd after a burn-in, which is then run with each hunter and each mix of
rules. In the "Plain" herd the mutants differ only in their label. DIRECTORY caches each seed.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import risk_intervals
from selfish_herd_mesa.numerics import compute_t_critical
from selfish_herd_mesa.viz.figures.drawing import create_figure, save_figure
from selfish_herd_mesa.viz.style import PALETTE

SEEDS = range(100, 110)
ANIMAL_COUNT = 60
BURN_IN_STEPS = 1000
STEP_COUNT = 1500
HERDS: dict[str, dict[str, Any]] = {
    "Plain": {"mutant_share": 0.3},
    "18 flee": {"mutant_share": 0.3, "mutant_rule": "fleeing"},
    "18 huddle": {"mutant_share": 0.3, "mutant_rule": "huddling"},
    "All flee": {"rule": "fleeing"},
    "All flee, strict": {"rule": "fleeing", "exclusion": "strict"},
    "All huddle": {"rule": "huddling"},
    "30 flee, 30 huddle": {"rule": "huddling", "mutant_share": 0.5, "mutant_rule": "fleeing"},
}
HUNTERS: dict[str, dict[str, Any]] = {
    "Slow (0.75)": {"hunter_speed": 0.75},
    "Default (1.5)": {"hunter_speed": 1.5},
    "Fast (3)": {"hunter_speed": 3},
    "Default, lethal": {"hunter_speed": 1.5, "lethal_strikes": True},
}
SLOW, DEFAULT, FAST, LETHAL = HUNTERS
HERD_LEVEL_CASES = ("Plain", "All flee", "All huddle", "30 flee, 30 huddle")
DEFAULT_CASES = (*HERD_LEVEL_CASES, "18 flee", "18 huddle")
HERDS_BY_HUNTER = {
    SLOW: (*DEFAULT_CASES, "All flee, strict"),
    DEFAULT: DEFAULT_CASES,
    FAST: DEFAULT_CASES,
    LETHAL: HERD_LEVEL_CASES,
}
PAIRED_COMPARISONS = [
    *((herd, "Plain") for herd in DEFAULT_CASES[1:]),
    *(("30 flee, 30 huddle", baseline) for baseline in ("All flee", "All huddle")),
]


class HerdWithoutReporters(SelfishHerd):
    datacollector = mesa.DataCollector()


def simulate_hunt(initial_model: SelfishHerd, **parameters: Any) -> dict[str, Any]:
    """Return the strikes on each animal, and statistics of the chases."""
    model = HerdWithoutReporters.from_state(
        initial_model.positions,
        initial_model.headings,
        n_hunters=1,
        random_seed=initial_model.random_seed,
        **parameters,
    )
    animals = model.animals
    chase_step_count = 0
    stationary_victim_count = 0
    for _ in range(STEP_COUNT):
        chase_step_count += model.hunters[0].present
        model.step()
        stationary_victim_count += sum(victim.speed == 0 for _, victim in model.last_strikes)
    return {
        "each": [animal.strikes for animal in animals],
        "strikes": model.measure("victims"),
        "mutants": sum(animal.kind == "mutant" for animal in animals),
        "on_mutants": model.measure("victims", "mutant"),
        "on_stuck": stationary_victim_count,
        "chasing": chase_step_count,
    }


def simulate_seed(seed: int) -> Iterator[dict[str, Any]]:
    """Yield the result of each combination of hunter and herd, from one initial state."""
    initial_model = HerdWithoutReporters(ANIMAL_COUNT, random_seed=seed)
    for _ in range(BURN_IN_STEPS):
        initial_model.step()
    for hunter, herds in HERDS_BY_HUNTER.items():
        for herd in herds:
            result = simulate_hunt(initial_model, **HUNTERS[hunter], **HERDS[herd])
            yield {"seed": seed, "hunter": hunter, "herd": herd, **result}


def compute_mean_interval(values: pd.Series) -> pd.Series:
    """Return the mean over seeds, and the bounds of Student's 95% interval."""
    mean = values.mean()
    half_width = values.sem() * compute_t_critical(len(values))
    return pd.Series({"mean": mean, "low": mean - half_width, "high": mean + half_width})


def compute_mutant_risk(runs: pd.DataFrame) -> pd.Series:
    """Return a mutant's strike rate relative to the herd's average, as ``compare`` does."""
    mutant_count = runs["mutants"].iloc[0]
    strikes_per_mutant = runs["on_mutants"].to_numpy() / mutant_count
    estimate = risk_intervals.compute_risk_interval(
        strikes_per_mutant, list(runs["each"]), mutant_count
    )
    return pd.Series(estimate, ["mean", "low", "high"], float)


def draw_intervals(axes: Axes, estimates: pd.DataFrame, colour_by_herd: dict[str, str]) -> None:
    """Draw each herd's mean and interval, grouped by hunter."""
    hunters = estimates.index.unique("hunter")
    for index, (herd, colour) in enumerate(colour_by_herd.items()):
        mean, low, high = estimates.xs(herd, level="herd").loc[hunters].to_numpy().T
        x_positions = np.arange(len(hunters)) + 0.14 * (index - (len(colour_by_herd) - 1) / 2)
        errors = np.abs([mean - low.clip(0), high - mean])
        style = {"color": colour, "capsize": 3, "clip_on": False}
        axes.errorbar(x_positions, mean, errors, fmt="osD^v"[index], label=herd, **style)
    axes.set_xticks(range(len(hunters)), hunters)
    axes.set(xlabel="The hunter (speed in BL a step; the prey's is 1)", ylim=(0, None))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, frameon=False)


def report_results(table: pd.DataFrame, figure_path: Path) -> None:
    """Print the tables, and write the figure."""
    keys = ["hunter", "herd"]
    groups = table.groupby(keys, sort=False)
    totals = groups[["strikes", "on_mutants", "on_stuck", "chasing"]].sum()
    totals["steps for a strike"] = totals["chasing"] / totals["strikes"]
    risks = table[table["mutants"] > 0].groupby(keys, sort=False).apply(compute_mutant_risk)
    strikes = groups.apply(lambda runs: compute_mean_interval(runs["strikes"]))
    print(totals.round().to_string(), risks.round(2).to_string(), sep="\n\n")
    print("\nStrikes in a run", strikes.round(1).to_string(), sep="\n")
    by_seed = table.pivot(index=["hunter", "seed"], columns="herd", values="strikes")
    for herd, baseline in PAIRED_COMPARISONS:
        differences = (by_seed[herd] - by_seed[baseline]).dropna()
        estimates = differences.groupby("hunter").apply(compute_mean_interval)
        print(f"\n{herd} less {baseline}, seed by seed", estimates.unstack().round(1), sep="\n")
    control = table[(table["herd"] == "Plain") & (table["hunter"] != LETHAL)]
    for hunter, runs in control.groupby("hunter"):
        coverage = risk_intervals.estimate_coverage(list(runs["each"]), runs["mutants"].max())
        print(hunter, "covers 1:", coverage)

    figure = create_figure(12.5, 5)
    left, right = figure.subplots(1, 2)
    blue, red, green, *_, grey = PALETTE
    draw_intervals(left, risks.drop(LETHAL), {"Plain": grey, "18 flee": red, "18 huddle": blue})
    left.axhline(1, color="black", linewidth=0.6)
    left.set(title="When 18 of 60 do it", ylabel="Strikes on a mutant (1 is the herd's average)")
    colour_by_herd = dict(zip(HERD_LEVEL_CASES, (grey, red, blue, green), strict=True))
    draw_intervals(right, strikes, colour_by_herd)
    right.set(title="When everybody does it", ylabel=f"Strikes on the herd in {STEP_COUNT} steps")
    save_figure(figure, figure_path)


if __name__ == "__main__":
    output_directory = Path(sys.argv[1])
    output_directory.mkdir(parents=True, exist_ok=True)
    paths = {seed: output_directory / f"seed-{seed}.json" for seed in SEEDS}
    for seed, path in paths.items():
        if not path.exists():
            pd.DataFrame(simulate_seed(seed)).to_json(path, orient="records")
    results = pd.concat(map(pd.read_json, paths.values()), ignore_index=True)
    report_results(results, output_directory / "wary.png")
