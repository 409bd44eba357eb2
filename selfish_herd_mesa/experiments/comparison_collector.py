"""The data collector of each run of a comparison."""

import math
from collections import defaultdict
from typing import Any

import mesa

from .. import measures
from ..core import mesa_adapter
from ..model import SelfishHerd
from ..traits import MUTANT
from .comparison_result import HERD_MEASURES

_MAX_SAMPLE_COUNT = 50


class ComparisonCollector(mesa.DataCollector):
    """Collects at up to 50 steps of a run's second half, so other steps compute no measures."""

    def __init__(self, link_distance: float, final_step: int) -> None:
        super().__init__()
        self._link_distance = link_distance
        self._final_step = final_step
        interval = math.ceil(final_step / 2 / _MAX_SAMPLE_COUNT)
        self._sampled_steps = range(final_step, final_step // 2, -interval)
        self._mean_risks: dict[int, float] = defaultdict(float)
        """Each animal's relative risk, by ``unique_id``. It is a mean only after the final step."""

    def collect(self, model: SelfishHerd) -> None:
        """Append a row if the current step is sampled."""
        step = mesa_adapter.get_step_count(model)
        # Lethal strikes count from step 0. Otherwise mutants that all died early would seem safe.
        if step == (0 if model.lethal_strikes else self._final_step // 2):
            self._initial_strikes = {animal: animal.strikes for animal in model.animals}
        if step in self._sampled_steps:
            is_final_step = step == self._final_step
            row = self._sample_measures(model)
            row["mutants"] = sum(animal.kind == MUTANT for animal in self._initial_strikes)
            row["risks"] = list(self._mean_risks.values()) if is_final_step else None
            if model.n_hunters or model.strike_rate:
                row |= self._count_strikes(is_final_step)
            for name, value in row.items():
                self.model_vars.setdefault(name, []).append(value)

    def _sample_measures(self, model: SelfishHerd) -> dict[str, Any]:
        """Return the current herd measures, and accumulate each animal's relative risk."""
        if not model.animals:
            return dict.fromkeys((*HERD_MEASURES, "relative_risk"), math.nan)
        period = model.herd.world.period
        descending_sizes = measures.group_sizes(model.positions, self._link_distance, period=period)
        risks = model.risks
        for animal, relative_risk in zip(model.animals, risks * len(risks), strict=True):
            self._mean_risks[animal.unique_id] += relative_risk / len(self._sampled_steps)
        return {
            "groups": len(descending_sizes),
            "largest_group": descending_sizes[0],
            "domain_area": model.measure("mean_area"),
            "speed": model.measure("mean_speed"),
            "risk_gini": measures.gini(risks),
            "relative_risk": model.measure("relative_risk", MUTANT),
        }

    def _count_strikes(self, is_final_step: bool) -> dict[str, Any]:
        """Return the strikes since counting started, and at the final step those on each animal."""
        counts = {
            animal: animal.strikes - initial_count
            for animal, initial_count in self._initial_strikes.items()
        }
        return {
            "strikes": sum(counts.values()),
            "strikes_on_mutants": sum(counts[animal] for animal in counts if animal.kind == MUTANT),
            "strikes_on_each": list(counts.values()) if is_final_step else None,
        }
