"""Compute Sobol indices of the herd's speed and milling, with an ineffective control parameter.

python benchmarks/sensitivity.py [DIRECTORY]    (about ten minutes of one core; resumable)
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

from selfish_herd_mesa.experiments import sweep

BASE_ROW_COUNT = 128
ANIMAL_COUNT = 50
STEP_COUNT = 600
BURN_IN_STEPS = 300
SEEDS_PER_BLOCK = 256  # stored runs stay valid if BASE_ROW_COUNT is raised up to this value
FACTORS = {
    "target_area": stats.loguniform(100, 20_000),
    "field_of_view": stats.uniform(90, 270),  # from 90, over a width of 270
    "vision_radius": stats.uniform(50, 100),
    "probe_range": stats.randint(10, 151),
    "left_bias": stats.uniform(0.5, 0.5),  # a bias to the right gives the mirror image
    "control": stats.randint(1, 11),  # which never reaches the model
}
MEASURES = ["mean_speed", "milling"]


def build_saltelli_design() -> pd.DataFrame:
    """Return two Sobol samples A and B, and then for each factor, A with that column from B.

    Every row has a distinct seed, so the control's total index is the variance due to chance.
    """
    factor_count = len(FACTORS)
    samples = stats.qmc.Sobol(2 * factor_count, seed=1).random(BASE_ROW_COUNT)
    sample_a, sample_b = np.hsplit(samples, 2)
    mixed_samples = [
        np.where(np.arange(factor_count) == column, sample_b, sample_a)
        for column in range(factor_count)
    ]
    quantiles = np.vstack([sample_a, sample_b, *mixed_samples]).T
    design = pd.DataFrame(
        {name: FACTORS[name].ppf(quantiles[index]) for index, name in enumerate(FACTORS)}
    )
    block, row = np.divmod(design.index, BASE_ROW_COUNT)
    return design.assign(n_agents=ANIMAL_COUNT, random_seed=SEEDS_PER_BLOCK * block + row)


def compute_sobol_indices(values: pd.Series) -> pd.DataFrame:
    """Return each factor's first-order and total index, with 95% bootstrap intervals."""
    blocks = values.to_numpy(copy=True).reshape(-1, 1, BASE_ROW_COUNT)
    result = stats.sobol_indices(
        func={"f_A": blocks[0], "f_B": blocks[1], "f_AB": blocks[2:]}, n=BASE_ROW_COUNT
    )
    np.random.seed(0)  # noqa: NPY002, since the bootstrap takes no generator
    bootstrap = result.bootstrap(n_resamples=9999)
    columns = {}
    for name in ("first_order", "total_order"):
        limits = getattr(bootstrap, name).confidence_interval
        rows = zip(getattr(result, name), limits.low, limits.high, strict=True)
        columns[name] = [f"{index:.2f} ({low:.2f} to {high:.2f})" for index, low, high in rows]
    return pd.DataFrame(columns, list(FACTORS))


if __name__ == "__main__":
    output_directory = sys.argv[1] if sys.argv[1:] else "results/sensitivity"
    design = build_saltelli_design().drop(columns="control")
    table = sweep(
        design,
        steps=STEP_COUNT,
        burn_in=BURN_IN_STEPS,
        out=output_directory,
        processes=1,
    )
    reordered_table = table.sort_values("target_area")
    for name in MEASURES:
        print(f"\n{name}: mean {table[name].mean():.2f}, deviation {table[name].std():.2f}")
        print(compute_sobol_indices(table[name]))
        invalid_indices = compute_sobol_indices(reordered_table[name])
        control_total = invalid_indices.loc["control", "total_order"]
        print(f"With the rows sorted, and so out of order, the control's total is {control_total}")
