"""The base class and the result type of the trials."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ....core import mesa_adapter
from ....model import SelfishHerd
from ..charts import ChartSpec
from ..protocol import Message

LOSS_RATIO_THRESHOLD = 1.5
"""Two kinds' losses count as different only if their ratio exceeds this value."""


class TrialResult(NamedTuple):
    """The outcome of a trial."""

    choice_index: int | None
    """The index of the correct entry in the trial's ``choices``, or None if it has no choices."""
    text: str


class ResumeAction(Enum):
    """What a session does when playback resumes after a trial's result."""

    CONTINUE = auto()
    RESTART_TRIAL = auto()
    RESET_MODEL = auto()


class LessonTrial:
    """Records a model until ``get_progress`` reaches 1, by default after ``duration_steps``."""

    choices: tuple[str, ...] = ()
    """The predictions from which a student chooses."""
    duration_steps = 1000
    restarts_on_parameter_change = True
    resume_action = ResumeAction.CONTINUE

    def __init__(self, model: SelfishHerd) -> None:
        self.model = model
        self.recorded_step_count = 0

    def record_step(self) -> None:
        """Record the model's state after a step."""
        self.recorded_step_count += 1

    def get_progress(self) -> float:
        """Return the completed fraction of the trial. The result is available from 1."""
        return self.recorded_step_count / self.duration_steps

    def compute_result(self) -> TrialResult:
        """Return the result of the completed trial."""
        raise NotImplementedError

    def serialize_overlay(self) -> Message:
        """Return extra entries for the frame, such as the status text ``readout``."""
        return {}

    def get_pause_seconds(self) -> float:
        """Return how long playback pauses on the current step, so that students can see it."""
        return 0.0

    def build_charts(self) -> list[ChartSpec]:
        """Return the charts that are specific to this trial."""
        return []

    def _compute_recent_mean(self, measure: str, step_count: int) -> float:
        return float(np.mean(self.model.datacollector.model_vars[measure][-step_count:]))

    def _format_step(self) -> str:
        return f"At step {mesa_adapter.get_step_count(self.model):,}"
