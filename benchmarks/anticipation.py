"""Measure whether anticipation benefits a rare mutant: python benchmarks/anticipation.py

Depth 0 is the control, in which the mutants follow the target rule, so its true ratios are 1.
"""

import pandas as pd

from selfish_herd_mesa.experiments import sweep
from selfish_herd_mesa.numerics import compute_t_critical

HERD_PARAMETERS = {"target_area": [0, 3464], "mutant_share": 0.1}
SWEEP_OPTIONS = {"runs": 12, "steps": 600, "burn_in": 300}

if __name__ == "__main__":
    control = sweep(HERD_PARAMETERS, out="results/anticipation-control", **SWEEP_OPTIONS)
    parameters = HERD_PARAMETERS | {"mutant_rule": "anticipating", "anticipation": [1, 2, 3]}
    treatment = sweep(parameters, out="results/anticipation", **SWEEP_OPTIONS)
    table = pd.concat([control.assign(anticipation=0), treatment])
    table["unhappiness"] = table["mean_unhappiness_mutant"] / table["mean_unhappiness_resident"]
    groups = table.groupby(["target_area", "anticipation"])[["relative_risk_mutant", "unhappiness"]]
    half_widths = groups.sem() * compute_t_critical(SWEEP_OPTIONS["runs"])
    print((groups.mean().map("{:.2f}".format) + half_widths.map(" ± {:.2f}".format)).to_string())
