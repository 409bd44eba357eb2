"""The evolution trial: which animals reproduced in each generation, and why."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ....core import mesa_adapter
from ....model import SelfishHerd
from ...style import LINE_COLOURS
from ..charts import ChartSpec, build_area_axis, build_line, build_trade_off_chart
from ..colouring import serialize_colouring
from ..protocol import Message, pack_array, round_for_json
from .base import LessonTrial, ResumeAction, TrialResult

_LIFETIME_DTYPE = np.dtype(
    [(name, float) for name in ("target", "area", "food", "risk", "fitness", "offspring")]
)
_CHANGE_RATIO_THRESHOLD = 1.3  # a smaller ratio of median targets counts as "about the same"


class EvolutionTrial(LessonTrial):
    """Measures the change of the median target, and the selection on it, over 20 generations."""

    choices = ("They will shrink", "They will stay about the same", "They will grow")
    _DECREASE, _NO_CHANGE, _INCREASE = range(3)  # indices of choices
    resume_action = ResumeAction.RESET_MODEL
    generation_count = 20
    parent_colouring: Message

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.generation_length = model.generation_length or 1
        self.duration_steps = self.generation_count * self.generation_length - self._get_age()
        self.initial_median_target = float(np.median(self._get_targets()))
        self.lifetime_tables: list[Any] = []  # one per completed generation, with a row per animal
        self.target_quartiles: list[Any] = []  # one per started generation
        self.first_generation = mesa_adapter.get_step_count(model) // self.generation_length + 1
        self._record_generation_start()

    def _get_age(self) -> int:
        """Return the number of steps since the current generation started."""
        return mesa_adapter.get_step_count(self.model) % self.generation_length

    def _get_targets(self) -> Any:
        """Return the (n,) lower bound of each animal's target range, in BL²."""
        min_targets, _ = self.model.herd.targets.T
        return min_targets

    def _record_generation_start(self) -> None:
        self.generation_animals = self.model.animals
        self.generation_herd = self.model.herd
        self.generation_targets = self._get_targets()
        self.target_quartiles.append(np.percentile(self.generation_targets, [25, 50, 75]))

    def record_step(self) -> None:
        super().record_step()
        if self._get_age() == 0:
            tables = [*self.lifetime_tables, self._build_lifetime_table()]
            self.lifetime_tables = tables[-self.generation_count :]
            self.parent_colouring = serialize_colouring("target", self.generation_herd, [])
            self._record_generation_start()

    def _build_lifetime_table(self) -> Any:
        """Return a ``_LIFETIME_DTYPE`` row for each animal of the generation that just ended."""
        model = self.model
        parents = self.generation_animals
        steps, meals, exposures = np.array([animal.life_totals for animal in parents]).T
        offspring_counts = Counter(child.parent_id for child in model.animals)
        table = np.empty(len(parents), _LIFETIME_DTYPE)
        table["target"] = self.generation_targets
        table["area"] = exposures / steps * math.pi * model.vision_radius**2
        table["food"] = meals / steps
        table["risk"] = 1 - np.exp(-model.danger * exposures / steps)
        table["fitness"] = table["food"] * (1 - table["risk"])
        table["offspring"] = [offspring_counts[animal.unique_id] for animal in parents]
        return table

    def _is_generation_end(self) -> bool:
        return bool(self.lifetime_tables) and self._get_age() == 0

    def get_pause_seconds(self) -> float:
        if not self._is_generation_end():
            return 0.0
        return 3.0 if len(self.lifetime_tables) <= 2 else 0.6

    def serialize_overlay(self) -> Message:
        step = mesa_adapter.get_step_count(self.model)
        completed_generations = step // self.generation_length
        if self._is_generation_end():
            # The offspring are at their parents' positions, so this frame can show the parents.
            return {
                "young": pack_array(self.lifetime_tables[-1]["offspring"]),
                "paint": self.parent_colouring,
                "readout": f"Generation {completed_generations} ends",
            }
        last_step = step + self.duration_steps - self.recorded_step_count
        suffix = f" of {last_step // self.generation_length}" if self.get_progress() < 1 else ""
        return {"readout": f"Generation {completed_generations + 1}{suffix}"}

    def build_charts(self) -> list[ChartSpec]:
        # Before the first step, the fitness curve would reveal the answer.
        has_started = self.recorded_step_count > 0
        return [
            build_trade_off_chart(self.model, include_fitness=has_started),
            self._build_offspring_chart(),
            self._build_targets_chart(),
        ]

    def _build_offspring_chart(self) -> ChartSpec:
        table = self.lifetime_tables[-1] if self.lifetime_tables else np.empty(0, _LIFETIME_DTYPE)
        reproduced = table["offspring"] > 0
        series = (("bred", "heart", table[reproduced]), ("did not", "cross", table[~reproduced]))
        lines = [
            build_line(
                label,
                round_for_json(rows["area"], 0),
                rows["offspring"].tolist(),
                LINE_COLOURS[marker],
                marker=marker,
                joined=False,
                legend_value=len(rows) if self.lifetime_tables else "",
            )
            for label, marker, rows in series
        ]
        upper_limit = 2 * math.ceil(table["offspring"].max(initial=6) / 2)
        return {
            "title": "Young",
            "x": build_area_axis(self.model, "Parent's mean domain (BL²)"),
            "y": {"ticks": [0, upper_limit // 2, upper_limit]},
            "lines": lines,
            "note": "" if self.lifetime_tables else "Shown as each generation ends",
        }

    def _build_targets_chart(self) -> ChartSpec:
        lower, medians, upper = round_for_json(np.transpose(self.target_quartiles), 0)
        first = self.first_generation
        generations = list(range(first, first + len(medians)))
        colour = LINE_COLOURS["median_target"]
        latest = f"{medians[-1]:,.0f}"
        upper_limit = 1000 * math.ceil(max(*upper, 2 * self.initial_median_target, 1) / 1000)
        return {
            "title": "Target (BL²)",
            "lines": [
                build_line("middle animal", generations, medians, colour, legend_value=latest),
                build_line("middle half", generations, lower, colour, dashed=True),
                build_line("", generations, upper, colour, dashed=True),
            ],
            "x": {"label": "Generation", "span": [first, first + self.generation_count]},
            "y": {"ticks": [0, upper_limit // 2, upper_limit]},
        }

    def compute_result(self) -> TrialResult:
        initial = self.initial_median_target
        final = float(np.median(self._get_targets()))
        text = f"The typical (median) target went from {initial:,.0f} to {final:,.0f} BL²."
        if final > _CHANGE_RATIO_THRESHOLD * initial:
            return TrialResult(self._INCREASE, f"{text} {self._explain_change(change_sign=1)}")
        if initial > _CHANGE_RATIO_THRESHOLD * final:
            return TrialResult(self._DECREASE, f"{text} {self._explain_change(change_sign=-1)}")
        return TrialResult(self._NO_CHANGE, f"{text} {self._explain_change(change_sign=0)}")

    def _explain_change(self, change_sign: int) -> str:
        """Compare the animals above each generation's median target with those below it."""
        lifetimes = np.concatenate(self.lifetime_tables)
        deviations = np.concatenate(
            [table["target"] - np.median(table["target"]) for table in self.lifetime_tables]
        )
        above = lifetimes[deviations > 0]
        below = lifetimes[deviations < 0]
        if not (len(above) and len(below)):
            return "No animal's target differed from the others', so there was nothing to select."

        def format_means(column: str, spec: str) -> str:
            return f"{above[column].mean():{spec}} against {below[column].mean():{spec}}"

        text = (
            f"Compare those that wanted more room with the rest. Their food was "
            f"{format_means('food', '.0%')}, their risk {format_means('risk', '.0%')}, and their "
            f"young {format_means('offspring', '.2f')} each."
        )
        selection_signs = {
            np.sign(above[column].mean() - below[column].mean())
            for column in ("fitness", "offspring")
        }
        if change_sign == 0:
            return f"{text} That was too small a difference to move the targets far."
        if selection_signs != {change_sign}:
            return f"{text} That does not explain the change, so it was luck."
        if change_sign > 0:
            return f"{text} The extra food outweighed the extra risk, so larger targets spread."
        return f"{text} The extra risk outweighed the extra food, so smaller targets spread."
