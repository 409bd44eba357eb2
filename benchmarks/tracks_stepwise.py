"""Measure the accuracy of the test for a target, on herds that move as the model does.

python benchmarks/tracks_stepwise.py DIRECTORY

The test gets only the positions and, for degraded data, the length of 1 BL. DIRECTORY caches each
herd and each verdict, so an interrupted study resumes. The seeds were not used in the design of
the test: after a change to the design, use new ones.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tracks_rivals

from selfish_herd_mesa import PRESETS, SelfishHerd
from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.viz.reports.markdown import format_markdown_table

STEP_COUNT = 600
FIRST_SEED = 85_001
TOLERANCE_FACTOR = 1.5
HERD_SIZES = (50, 30)  # one per replicate
PREFERRED_DISTANCES = (10, 25)  # one per replicate
TARGET_AREAS = (35, 75, 160, 346, 750, 1600, 3464)
BUILTIN_RULES = {f"target {area}": {"target_area": area} for area in TARGET_AREAS} | {
    "minimiser": {"target_area": 0},
    "minimiser that never turns when stuck": PRESETS["no-turning"],
    "minimiser that sees all round": PRESETS["algar-2019"],
    "minimiser that starts far apart": {"target_area": 0, "spawn_size": 300},
    "maximiser": {"target_area": 1e6},
    "nearest neighbour": {"rule": "nearest_neighbour", "heading_noise": 30, "spawn_size": 200},
    "crowded horizon": {"rule": "crowded_horizon", "heading_noise": 30},
    "random walk": {"rule": "random_walk"},
}
DISTANCE_RULES = {
    "distance to the nearest": tracks_rivals.keep_nearest_distance,
    "springs": tracks_rivals.follow_springs,
    "zones": tracks_rivals.follow_zones,
    "distance, looking ahead": partial(tracks_rivals.probe_for_distance, 1),
    "distance to three, looking ahead": partial(tracks_rivals.probe_for_distance, 3),
    "avoids the edge": lambda distance, *args: tracks_rivals.avoid_the_edge(
        90 + 3 * distance, *args
    ),
}
RULE_NAMES = [*BUILTIN_RULES, *DISTANCE_RULES]
DEGRADATIONS = {
    "none": lambda positions, rng: positions,
    "position error of 0.1 BL": lambda positions, rng: rng.normal(positions, 0.1),
    "30% of animals untracked": lambda positions, rng: positions[
        :, : round(0.7 * positions.shape[1])
    ],
    "heading error of 20°": lambda positions, rng: positions,  # applied during the simulation
    "position error of 0.2 BL": lambda positions, rng: rng.normal(positions, 0.2),
    "every second frame": lambda positions, rng: positions[::2],
}
DEGRADED_HERDS = [(f"target {area}", replicate) for area in (35, 346, 3464) for replicate in (0, 1)]
DEGRADED_HERDS += [("minimiser", 0), ("distance, looking ahead", 0)]


def load_or_simulate_herd(
    directory: Path, rule_name: str, replicate: int, has_heading_noise: bool
) -> tuple[int, np.ndarray]:
    """Return a herd's seed and its (frames, animals, 2) positions."""
    seed = FIRST_SEED + RULE_NAMES.index(rule_name) * len(HERD_SIZES) + replicate
    path = directory / (f"{seed}-wobbling.npy" if has_heading_noise else f"{seed}.npy")
    if not path.exists():
        parameters = BUILTIN_RULES.get(rule_name) or {
            "rule": partial(DISTANCE_RULES[rule_name], PREFERRED_DISTANCES[replicate])
        }
        noise = {"heading_noise": 20} if has_heading_noise else {}
        model = SelfishHerd(HERD_SIZES[replicate], random_seed=seed, **(parameters | noise))
        positions = [model.positions]
        for _ in range(STEP_COUNT):
            model.step()
            positions.append(model.positions)
        np.save(path, positions)
    return seed, np.load(path)


def load_or_run_case(directory: Path, degradation: str, rule_name: str, replicate: int) -> dict:
    """Return the result of the test on one herd, from the cache if possible."""
    has_heading_noise = degradation.startswith("heading")
    seed, positions = load_or_simulate_herd(directory, rule_name, replicate, has_heading_noise)
    path = directory / f"{seed}-{list(DEGRADATIONS).index(degradation)}.json"
    if not path.exists():
        tracks = read_tracks(DEGRADATIONS[degradation](positions, np.random.default_rng(seed)))
        fit = Analysis(tracks, unit=None if degradation == "none" else 1).fit
        result = {
            "flaw": degradation,
            "kind": rule_name,
            "verdict": fit.verdict,
            "estimate": fit.turning_point,
            "test": fit.test,
            "doubts": fit.doubts,
        }
        path.write_text(json.dumps(result))
    return json.loads(path.read_text())


def format_report(results: pd.DataFrame) -> str:
    """Return a table of exact data by rule, and a table of all data by degradation."""
    true_targets = results["kind"].str.extract(r"target (\d+)", expand=False).astype(float)
    results = results.assign(
        has_target=true_targets.notna(),
        is_detected=results["verdict"].str.startswith("target"),
        is_accurate=np.abs(np.log(results["estimate"] / true_targets)) < np.log(TOLERANCE_FACTOR),
    )
    rule_rows = []
    for rule_name, group in results[results["flaw"] == "none"].groupby("kind", sort=False):
        verdict_counts = group["verdict"].value_counts()
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in verdict_counts.items())
        low, high = group["estimate"].agg(["min", "max"])
        estimates = f"{low:.0f} to {high:.0f}" if group["is_detected"].any() else ""
        rule_rows.append([rule_name, verdicts, estimates])
    degradation_rows = []
    for degradation, group in results.groupby("flaw", sort=False):
        positives = group[group["has_target"]]
        negatives = group[~group["has_target"]]
        masks = (
            positives["is_accurate"],
            positives["is_detected"] & ~positives["is_accurate"],
            negatives["is_detected"],
        )
        degradation_rows.append([degradation, *(f"{mask.sum()} of {len(mask)}" for mask in masks)])
    headers = [
        "Flaw",
        f"Found within a factor of {TOLERANCE_FACTOR}",
        "Found, but further off",
        "False targets",
    ]
    rule_table = format_markdown_table(["Rule", "Verdicts", "Estimates"], rule_rows)
    return f"{rule_table}\n\n{format_markdown_table(headers, degradation_rows)}"


if __name__ == "__main__":
    output_directory = Path(sys.argv[1])
    output_directory.mkdir(parents=True, exist_ok=True)
    cases = [
        ("none", name, replicate) for replicate in range(len(HERD_SIZES)) for name in RULE_NAMES
    ]
    cases += [(name, *herd) for name in list(DEGRADATIONS)[1:] for herd in DEGRADED_HERDS]
    results = pd.DataFrame([load_or_run_case(output_directory, *case) for case in cases])
    print(format_report(results))
