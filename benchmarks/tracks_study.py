"""Measure the accuracy of the test for a target, on smoothly moving herds with known rules.

python benchmarks/tracks_study.py DIRECTORY

The test gets the positions and the frame rate. For its power estimate, it also gets the drift.
DIRECTORY caches each result, so an interrupted study resumes. The seeds were not used in the design
of the test: after a change to the design, use new ones.
"""

import json
import sys
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from smooth_herds import RULES, TARGET_RULES, add_tracking_errors, simulate_herd

from selfish_herd_mesa.tracks import Analysis, read_tracks
from selfish_herd_mesa.tracks.inference.power import MAX_ERROR_FACTOR
from selfish_herd_mesa.viz.reports.markdown import format_markdown_table

FIRST_SEED = 93_001
TARGET_REPLICATE_COUNT = 6
NULL_REPLICATE_COUNT = 3
DEGRADED_REPLICATE_COUNT = 1
VERDICTS = ("target", "target or threshold", "minimiser", "no evidence")
CONTROL_RULES = ("shrinks a large domain", "hurries at the edge or when crowded")
"""The rules without a target that are also tested under every recording condition."""
POWER_RULE = "follows the slope of its area"
"""The rule for which the power is estimated, which costs as much as nine more herds."""


class RecordingCondition(NamedTuple):
    jitter: float = 0.12
    drift: float = 0.0
    seconds: int = 180
    fps: int | None = None
    untracked_fraction: float = 0.0
    estimate_power: bool = False


CONDITIONS = {
    "Video, for 3 minutes": RecordingCondition(estimate_power=True),
    "A jitter of 0.5 BL": RecordingCondition(jitter=0.5),
    "A drift of 1 BL": RecordingCondition(jitter=0.05, drift=1, estimate_power=True),
    "A drift of 3 BL": RecordingCondition(jitter=0.05, drift=3, estimate_power=True),
    "1 minute": RecordingCondition(seconds=60),
    "20 seconds": RecordingCondition(seconds=20, estimate_power=True),
    "1 frame a second": RecordingCondition(fps=1),
    "25% of the animals untracked": RecordingCondition(untracked_fraction=0.25),
}
BASELINE_CONDITION = next(iter(CONDITIONS))
simulate_cached_herd = lru_cache(1)(simulate_herd)


def run_case(rule: str, seed: int, condition: RecordingCondition) -> dict:
    """Simulate and record one herd, and return the result of the test."""
    herd = simulate_cached_herd(rule, seed)
    positions = add_tracking_errors(herd, seed, condition.jitter, condition.drift)
    fps = condition.fps or herd.fps
    tracked_count = round(positions.shape[1] * (1 - condition.untracked_fraction))
    positions = positions[: condition.seconds * herd.fps : herd.fps // fps, :tracked_count]
    fit = Analysis(read_tracks(positions, fps=fps), drift=condition.drift).fit
    low, high = np.divide(fit.interval or (np.nan, np.nan), herd.target_area)
    needs_power = condition.estimate_power and rule == POWER_RULE and seed == FIRST_SEED
    return {
        "verdict": fit.verdict,
        "ratio": (fit.turning_point or np.nan) / herd.target_area,
        "covered": bool(low < 1 < high),
        "width": high / low,
        "power": (fit.power or 0.0) if needs_power else np.nan,
        "borderline": fit.borderline,
        "doubts": fit.doubts + fit.hedges,
    }


def load_or_run_case(directory: Path, rule: str, seed: int, condition: str) -> dict:
    """Return the result of one case, from the cache if possible."""
    path = directory / f"{list(RULES).index(rule)}-{seed}-{list(CONDITIONS).index(condition)}.json"
    if not path.exists():
        path.write_text(json.dumps(run_case(rule, seed, CONDITIONS[condition])))
    return json.loads(path.read_text()) | {"rule": rule, "condition": condition}


def list_cases() -> list[tuple[str, int, str]]:
    """Return the rule, the seed and the recording condition of each case."""
    return [
        (rule, FIRST_SEED + replicate, condition)
        for replicate in reversed(range(TARGET_REPLICATE_COUNT))
        for rule in RULES
        if rule in TARGET_RULES or replicate < NULL_REPLICATE_COUNT
        for condition in CONDITIONS
        if condition == BASELINE_CONDITION
        or (replicate < DEGRADED_REPLICATE_COUNT and rule in TARGET_RULES)
        or (replicate == 0 and rule in CONTROL_RULES)
    ]


def format_count(mask: pd.Series) -> str:
    """Return the number of true values in ``mask``, as in "3 of 6"."""
    return f"{mask.sum()} of {len(mask)}"


def format_report(results: pd.DataFrame) -> str:
    """Return the tables by rule and by recording condition, and summary statistics."""
    log_errors = np.abs(np.log(results["ratio"]))
    results = results.assign(
        has_target=results["rule"].isin(TARGET_RULES),
        is_accurate=log_errors < np.log(MAX_ERROR_FACTOR),
    )
    baseline = results[results["condition"] == BASELINE_CONDITION]
    rule_rows = []
    for rule in RULES:
        verdicts = baseline.loc[baseline["rule"] == rule, "verdict"]
        rule_rows.append([rule, *(str((verdicts == verdict).sum()) for verdict in VERDICTS)])
    condition_rows = []
    for condition in CONDITIONS:
        group = results[results["condition"] == condition]
        positives = group[group["has_target"]]
        negatives = group[~group["has_target"]]
        detected = positives.dropna(subset="ratio")
        condition_rows.append(
            [
                condition,
                format_count(positives["is_accurate"]),
                f"{positives['power'].mean():.0%}" if positives["power"].count() else "",
                f"{detected['ratio'].median():.2f}",
                format_count(detected["covered"]),
                format_count(negatives["verdict"] == "target"),
            ]
        )
    baseline_positives = baseline[baseline["has_target"]]
    median_error = np.exp(log_errors[baseline_positives.index].median())
    median_width = baseline_positives["width"].median()
    borderline = baseline.groupby("has_target")["borderline"].agg(format_count)
    headers = ["Recording", "Found", "Power", "Estimate over truth", "Covered", "False targets"]
    return "\n\n".join(
        [
            format_markdown_table(["Rule", *VERDICTS], rule_rows),
            format_markdown_table(headers, condition_rows),
            f"Under video, the median estimate is off by {median_error:.2f} times, "
            f"and the median interval spans {median_width:.1f} times.",
            f"Borderline: {borderline[True]} with a target, and {borderline[False]} without.",
        ]
    )


if __name__ == "__main__":
    output_directory = Path(sys.argv[1])
    output_directory.mkdir(parents=True, exist_ok=True)
    results = pd.DataFrame([load_or_run_case(output_directory, *case) for case in list_cases()])
    print(format_report(results))
