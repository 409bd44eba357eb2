"""Trials with a hidden predator, which strikes at random points."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ....model import SelfishHerd
from ....parameters.arrays import validate_position_array
from ....parameters.formatting import format_noun_count
from ..charts import ChartSpec, build_cumulative_chart
from ..colouring import get_kind_label
from ..protocol import Message, round_for_json
from .base import LOSS_RATIO_THRESHOLD, LessonTrial, ResumeAction, TrialResult


class AmbushTrial(LessonTrial):
    """Strikes once per step at a herd in which the student positions one animal, the player."""

    duration_steps = 30
    restarts_on_parameter_change = False
    resume_action = ResumeAction.RESTART_TRIAL
    _PLAYER_INDEX = 0

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.player = model.animals[self._PLAYER_INDEX]
        self.strike_points: list[list[float]] = []
        self.observed_catches = [0]  # cumulative, after each strike
        self.expected_catches = [0.0]
        other_positions = np.delete(model.positions, self._PLAYER_INDEX, axis=0)
        margin = 1.4 * model.vision_radius
        self.player_bounds = np.array(
            [other_positions.min(axis=0) - margin, other_positions.max(axis=0) + margin]
        )

    def move_player(self, point: Any) -> None:
        """Move the player to ``point``, clipped to ``player_bounds``."""
        (position,) = validate_position_array([point], "point")
        self.player.position = np.clip(position, *self.player_bounds)

    def record_step(self) -> None:
        super().record_step()
        self.expected_catches.append(self.expected_catches[-1] + self.player.risk)
        victim = self.model.strike()
        self.observed_catches.append(self.observed_catches[-1] + (victim is self.player))
        point, _ = self.model.last_strikes[-1]
        self.strike_points.append(round_for_json(point))

    def serialize_overlay(self) -> Message:
        return {
            "you": self._PLAYER_INDEX,
            "field": round_for_json(self.player_bounds),
            "pins": list(self.strike_points),
            "readout": f"Your share of the risk: {self.player.risk:.1%}",
        }

    def build_charts(self) -> list[ChartSpec]:
        chart = build_cumulative_chart(
            title="Times you were caught",
            x_label="Strikes",
            max_event_count=self.duration_steps,
            observed=self.observed_catches,
            expected=self.expected_catches,
            expected_label="expected",
        )
        return [chart]

    def compute_result(self) -> TrialResult:
        observed = self.observed_catches[-1]
        expected = self.expected_catches[-1]
        strike_count = self.recorded_step_count
        return TrialResult(
            None,
            f"You were caught {format_noun_count(observed, 'time')} in {strike_count} strikes. "
            "Your patch "
            f"averaged {expected / strike_count:.1%} of the ground within the predator's reach, so "
            f"you could expect about {expected:.1f}. The biologist W. D. Hamilton called "
            "this patch your *domain of danger*. You can shrink it only by putting others between "
            "you and the open ground.",
        )


class LossComparisonTrial(LessonTrial):
    """Compares the losses of each kind, and ends while most of the herd is still alive."""

    choices = ("The huddlers", "The wanderers", "About the same")
    _RESIDENTS, _MUTANTS, _NO_DIFFERENCE = range(3)  # indices of choices
    restarts_on_parameter_change = False
    resume_action = ResumeAction.RESET_MODEL
    _FINAL_LOSS_FRACTION = 0.3

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.initial_counts = Counter(model.herd.kinds)
        self.risk_totals = dict.fromkeys(self.initial_counts, 0.0)

    def record_step(self) -> None:
        super().record_step()
        for kind in self.risk_totals.keys() & set(self.model.herd.kinds):
            self.risk_totals[kind] += self.model.measure("relative_risk", kind)

    def get_progress(self) -> float:
        final_loss_count = math.ceil(self._FINAL_LOSS_FRACTION * self.initial_counts.total())
        return self.model.victims_by_kind.total() / final_loss_count

    def compute_result(self) -> TrialResult:
        losses = self.model.victims_by_kind
        counts = self.initial_counts
        kinds = sorted(counts, key=lambda kind: -losses[kind] / counts[kind])
        labels = {kind: get_kind_label(kind, self.model.parameters) for kind in kinds}
        if self.model.lethal_strikes:
            phrases = (f"{losses[kind]} of the {counts[kind]} {labels[kind]}" for kind in kinds)
            text = f"{self._format_step()}, the predator had eaten {' and '.join(phrases)}."
        else:
            phrases = (
                f"the {labels[kind]} {format_noun_count(losses[kind], 'time')}" for kind in kinds
            )
            text = f"{self._format_step()}, the predator had caught {' and '.join(phrases)}."
        worst = kinds[0]
        best = kinds[-1]
        if losses[worst] / counts[worst] <= LOSS_RATIO_THRESHOLD * losses[best] / counts[best]:
            return TrialResult(self._NO_DIFFERENCE, text)
        risks = self.risk_totals
        if risks[worst] > LOSS_RATIO_THRESHOLD * risks[best] > 0:
            text += (
                f" The domains of the {labels[worst]} were on average "
                f"{risks[worst] / risks[best]:.1f} times as large. Nobody helped "
                "anybody: one animal's safety is another's danger. That is the *selfish herd*."
            )
        return TrialResult(self._MUTANTS if worst == "mutant" else self._RESIDENTS, text)
