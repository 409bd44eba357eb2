"""Test whether the domain of danger predicts a hunter's victims: python benchmarks/hunters.py

Strikes are not lethal, and the target rule ignores predators, so one herd serves ten hunters and
the ambush predator at once. The ambush is the control, for which the prediction is exact.
"""

from typing import Any

import numpy as np
import pandas as pd

from selfish_herd_mesa import PRESETS, Hunter, SelfishHerd
from selfish_herd_mesa.numerics import compute_t_critical

SEED_COUNT = 8
BURN_IN_STEPS = 1500
STEP_COUNT = 1000


class RecordingHunter(Hunter):
    """Records each victim, with the risks at the start and at the end of the chase."""

    def arrive(self) -> None:
        super().arrive()
        self.risks_on_arrival = self.model.risks

    def step(self) -> None:
        previous_catches = self.catches
        super().step()
        if self.catches > previous_catches:
            _, victim = self.model.last_strikes[-1]
            victim_row = self.model.get_row(victim)
            self.model.attacks += [
                ("hunter, as it arrives", self.risks_on_arrival, victim_row),
                ("hunter, as it strikes", self.model.risks, victim_row),
            ]


def simulate_attacks(preset: str, seed: int) -> pd.DataFrame:
    """Return one row per attack on a herd."""
    model = SelfishHerd(**PRESETS[preset], random_seed=seed)
    for _ in range(BURN_IN_STEPS):
        model.step()
    model.attacks = []
    RecordingHunter.create_agents(model, 10)
    for step in range(STEP_COUNT):
        model.step()
        if step % 10 == 0:
            model.attacks.append(("ambush", model.risks, model.get_row(model.strike())))
    rows = [
        {"predator": predator, **compute_group_shares(risks, victim_row)}
        for predator, risks, victim_row in model.attacks
    ]
    return pd.DataFrame(rows).assign(herd=preset, seed=seed)


def compute_group_shares(risks: np.ndarray, victim_row: int) -> dict[str, Any]:
    """Return the predicted and observed share of one attack, for high and low risks."""
    order = np.argsort(risks)
    groups = {"largest tenth": order[-len(order) // 10 :], "smaller half": order[: len(order) // 2]}
    shares = {}
    for name, rows in groups.items():
        shares[f"{name}, predicted"] = risks[rows].sum()
        shares[f"{name}, taken"] = float(victim_row in rows)
    return shares


if __name__ == "__main__":
    attacks = pd.concat(
        simulate_attacks(preset, seed)
        for preset in ("crystal", "liquid")
        for seed in range(SEED_COUNT)
    )
    percentages = 100 * attacks.groupby(["herd", "predator", "seed"]).mean()
    groups = percentages.groupby(["herd", "predator"])
    half_widths = groups.sem() * compute_t_critical(SEED_COUNT)
    table = groups.mean().map("{:.1f}".format) + half_widths.map(" ± {:.1f}%".format)
    print(table.assign(strikes=attacks.groupby(["herd", "predator"]).size()).to_string())
