"""Trials with a hunter, which approaches the herd from outside."""

import math
from functools import cache

import numpy as np
from scipy.special import bdtrc

from ....model import SelfishHerd
from ....parameters.formatting import format_noun_count
from ...style import LINE_COLOURS
from ..charts import ChartSpec, build_count_axis, build_cumulative_chart, build_line
from ..colouring import get_kind_label
from ..protocol import Message, pack_array
from .base import LOSS_RATIO_THRESHOLD, LessonTrial, ResumeAction, TrialResult

_EXPLANATION_BY_SAFER_RULE = {
    "fleeing": "The hunter turns to whoever is nearest, so a runner need not outrun the hunter. "
    "It need only outrun its neighbours.",
    "huddling": "A huddler presses in among the others, which leaves somebody else nearer to the "
    "hunter.",
    "target": "Here it did not pay to respond to the hunter.",
}
_AMBUSH_COMPARISON = (
    " Huddling won in part 2 because that predator was hidden, and nobody could know which way to "
    "run. This one can be seen coming."
)


class EscapeTrial(LessonTrial):
    """Compares a hunter's catches between the mutants and the residents, each with its own rule."""

    _MUTANTS, _RESIDENTS, _NO_DIFFERENCE = range(3)  # indices of choices
    _KINDS = ("mutant", "resident")  # in the same order
    resume_action = ResumeAction.RESET_MODEL
    required_catch_count = 40

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.kind_labels = [get_kind_label(kind, model.parameters) for kind in self._KINDS]
        self.choices = (*(f"The {label}" for label in self.kind_labels), "About the same")

    def get_progress(self) -> float:
        return self.model.victims_by_kind.total() / self.required_catch_count

    def serialize_overlay(self) -> Message:
        return {"alarmed": pack_array(self.model.herd.alarmed)}

    def compute_result(self) -> TrialResult:
        losses = [self.model.victims_by_kind[kind] for kind in self._KINDS]
        rules = [self.model.mutant_rule, self.model.rule]
        worst, best = sorted((self._MUTANTS, self._RESIDENTS), key=lambda index: -losses[index])
        phrases = (
            f"the {self.kind_labels[index]} {format_noun_count(losses[index], 'time')}"
            for index in (worst, best)
        )
        are_similar = losses[worst] <= LOSS_RATIO_THRESHOLD * losses[best]
        if rules[worst] == rules[best]:
            explanation = "Both halves did the same thing, so any gap is luck."
        elif are_similar:
            explanation = "Neither way was clearly safer than the other."
        else:
            explanation = _EXPLANATION_BY_SAFER_RULE[str(rules[best])]
            if rules[worst] == "huddling" and rules[best] == "fleeing":
                explanation += _AMBUSH_COMPARISON
        steps_per_catch = self.recorded_step_count / sum(losses)
        return TrialResult(
            self._NO_DIFFERENCE if are_similar else worst,
            f"The hunter caught {' and '.join(phrases)}. {explanation} "
            f"The herd as a whole suffered one catch in {steps_per_catch:.0f} steps.",
        )


class ChaseTrial(LessonTrial):
    """Tests whether a hunter's victims are in the quarter of the herd with the largest domains.

    That quarter is *exposed*, and is selected at the start of each chase. The test is sequential:
    it ends after the first round of catches in which the exposed count is significant.
    """

    choices = ("Nearly every time", "More than by chance, but far from always", "As if by chance")
    _NEARLY_ALWAYS, _ABOVE_CHANCE, _CHANCE = range(3)  # indices of choices
    resume_action = ResumeAction.RESET_MODEL
    catches_per_round = 30
    max_catch_count = 150

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.exposed_catches = [0]  # cumulative, after each catch
        self.expected_ambush_catches = 0.0  # the exposed victims expected of a hidden predator
        self._select_exposed_animals()

    def _select_exposed_animals(self) -> None:
        risks = self.model.risks
        animals = self.model.animals
        indices = np.argsort(risks)[-(len(risks) // 4) :]
        self.exposed_animals = {animals[index] for index in indices}
        self.exposed_risk = float(risks[indices].sum())
        self.is_chasing = self.model.hunters[0].present

    def record_step(self) -> None:
        super().record_step()
        for _, victim in self.model.last_strikes:
            self.is_chasing = False
            if self.get_progress() < 1:
                is_exposed = victim in self.exposed_animals
                self.exposed_catches.append(self.exposed_catches[-1] + is_exposed)
                self.expected_ambush_catches += self.exposed_risk
        if not self.is_chasing:
            self._select_exposed_animals()

    @property
    def catch_count(self) -> int:
        """The number of recorded catches."""
        return len(self.exposed_catches) - 1

    def get_progress(self) -> float:
        is_round_end = self.catch_count % self.catches_per_round == 0
        exposed_count = self.exposed_catches[-1]
        if is_round_end and exposed_count > _compute_critical_count(self.catch_count, 0.01):
            return 1.0
        return self.catch_count / self.max_catch_count

    def serialize_overlay(self) -> Message:
        indices = sorted(self.model.get_row(animal) for animal in self.exposed_animals)
        if self.catch_count < self.catches_per_round or self.get_progress() == 1:
            return {"ringed": indices}
        return {"ringed": indices, "readout": "It could still be luck, so we count on…"}

    def build_charts(self) -> list[ChartSpec]:
        counts = list(range(len(self.exposed_catches)))
        round_count = max(math.ceil(self.catch_count / self.catches_per_round), 1)
        chart = build_cumulative_chart(
            title="Ringed animals caught",
            x_label="Catches",
            max_event_count=self.catches_per_round * round_count,
            observed=self.exposed_catches,
            expected=[count / 4 for count in counts],
            expected_label="by chance",
        )
        critical = [_compute_critical_count(count) for count in counts]
        chart["lines"].append(
            build_line(
                "with great luck", counts, critical, LINE_COLOURS["luck"], legend_value=critical[-1]
            )
        )
        return [chart | {"y": build_count_axis(max(self.exposed_catches[-1], critical[-1]), 10)}]

    def compute_result(self) -> TrialResult:
        exposed_count = self.exposed_catches[-1]
        critical_count = _compute_critical_count(self.catch_count)
        text = (
            f"Of {self.catch_count} victims, {exposed_count} were ringed when the hunter set out. "
            f"Chance alone would give about {self.catch_count / 4:.0f}, and seldom more than "
            f"{critical_count}. The hidden predator of part 1 would take about "
            f"{self.expected_ambush_catches:.0f}."
        )
        if exposed_count >= 0.8 * self.catch_count:
            text += " Here a domain tells who will be caught, even in a chase."
            return TrialResult(self._NEARLY_ALWAYS, text)
        if exposed_count > critical_count:
            text += " So a large domain is a danger in a chase too."
            return TrialResult(self._ABOVE_CHANCE, text)
        text += " This is too near to chance to show that the domain matters."
        return TrialResult(self._CHANCE, text)


@cache
def _compute_critical_count(catch_count: int, significance: float = 0.05) -> int:
    """Return the smallest k with P(X > k) < ``significance``, for X ~ B(``catch_count``, 1/4)."""
    return int(np.argmax(bdtrc(np.arange(catch_count + 1), catch_count, 0.25) < significance))
