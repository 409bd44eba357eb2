"""Trials that measure the herd's motion."""

import math
from typing import NamedTuple

import numpy as np

from ....model import SelfishHerd
from ...style import LINE_COLOURS
from ..charts import FRACTION_AXIS, ChartSpec, build_charts, build_line
from ..controls import compute_log_slider_values
from ..protocol import Message, round_for_json
from .base import LessonTrial, TrialResult


class FreezingTrial(LessonTrial):
    """Measures how evenly the risk is distributed in a herd that minimizes its domains."""

    choices = ("Everyone is about equally safe", "A few carry most of the risk")
    _EVEN, _CONCENTRATED = range(2)  # indices of choices
    duration_steps = 300

    def serialize_overlay(self) -> Message:
        # Before the first step, the risk colours would reveal the answer.
        return {} if self.recorded_step_count else {"withheld": True}

    def build_charts(self) -> list[ChartSpec]:
        (chart,) = build_charts(self.model, ["risk"])
        if self.recorded_step_count:
            return [chart]
        return [chart | {"bars": None, "note": "Press Play to see"}]

    def compute_result(self) -> TrialResult:
        risks = np.sort(self.model.risks)
        moving_count = int(self.model.speeds.sum())
        decile_size = len(risks) // 10
        half_size = len(risks) // 2
        top_decile_risk = float(risks[-decile_size:].sum())
        text = (
            f"{self._format_step()}, {moving_count} of the {len(risks)} animals moved. The "
            f"{decile_size} with the largest domains carried {top_decile_risk:.0%} of the risk, "
            f"and the safest {half_size} together carried {risks[:half_size].sum():.1%}."
        )
        if top_decile_risk > 0.5 and moving_count <= decile_size:
            text += (
                " Those on the rim cannot get in, because others block the way. So this "
                "herd freezes, though real flocks and shoals keep moving."
            )
        return TrialResult(self._CONCENTRATED if top_decile_risk > 0.5 else self._EVEN, text)


class MobilityTrial(LessonTrial):
    """Measures whether the animals move, and whether the herd is still expanding."""

    choices = ("Mostly standing still", "Moving, but holding together", "Still spreading out")
    _STATIONARY, _COHESIVE, _EXPANDING = range(3)  # indices of choices
    _WINDOW_STEPS = 250
    _EXPANSION_THRESHOLD = 0.2  # BL per step; a steady liquid fluctuates by about half of this

    def _compute_mean_radius(self) -> float:
        """Return the mean distance of the animals from their centroid, in BL."""
        positions = self.model.positions
        return float(np.linalg.norm(positions - positions.mean(axis=0), axis=1).mean())

    def record_step(self) -> None:
        super().record_step()
        if self.recorded_step_count == self.duration_steps - self._WINDOW_STEPS:
            self.window_start_radius = self._compute_mean_radius()

    def compute_result(self) -> TrialResult:
        speed = self._compute_recent_mean("mean_speed", 100)
        radius = self._compute_mean_radius()
        text = (
            f"{self._format_step()}, {speed:.0%} of the animals were moving at a time. Over the "
            f"last {self._WINDOW_STEPS} steps, their mean distance from the herd's centre went "
            f"from {self.window_start_radius:,.0f} to {radius:,.0f} BL."
        )
        if radius - self.window_start_radius > self._EXPANSION_THRESHOLD * self._WINDOW_STEPS:
            text += " They want so much room that they are still heading out."
            return TrialResult(self._EXPANDING, text)
        if speed < 0.5:
            text += " With this target, most animals can find no better place."
            return TrialResult(self._STATIONARY, text)
        text += (
            " Each step that improves one animal's domain changes its neighbours', so "
            "the herd does not come to rest."
        )
        return TrialResult(self._COHESIVE, text)


class _SpeedSample(NamedTuple):
    """One point of the melting trial's hysteresis curve."""

    target_area: float
    speed: float
    is_increasing: bool


class MeltingTrial(LessonTrial):
    """Records the mean speed while ``target_area`` increases and then decreases."""

    choices = ("At about the same target", "At a smaller target", "At a larger target")
    _SAME_TARGET, _SMALLER_TARGET, _LARGER_TARGET = range(3)  # indices of choices
    restarts_on_parameter_change = False
    slider_targets = compute_log_slider_values(100, 5000, 41)
    settling_steps = 200
    """The initial steps, in which the herd freezes. They are not plotted."""
    _STEPS_PER_TARGET = 50  # in an automatic sweep
    _SAMPLE_INTERVAL = 10  # steps
    _MAX_SAMPLE_COUNT = 1000

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.speed_samples: list[_SpeedSample] = []
        self.melting_target: float | None = None
        self.freezing_target: float | None = None
        self.pending_targets: list[float] = []  # a stack, from which each step pops one

    def schedule_sweep(self) -> None:
        """Schedule a ``target_area`` for each step of a new model, in place of the slider."""
        ascending = [
            target for target in self.slider_targets for _ in range(self._STEPS_PER_TARGET)
        ]
        settling = [self.slider_targets[0]] * self.settling_steps
        self.pending_targets = [*ascending, *reversed(ascending), *settling]

    def record_step(self) -> None:
        super().record_step()
        step_count = self.recorded_step_count
        if step_count < self.settling_steps or step_count % self._SAMPLE_INTERVAL:
            return
        target = self.model.target_area
        speed = self._compute_recent_mean("mean_speed", 2 * self._SAMPLE_INTERVAL)
        samples = self.speed_samples
        previous = samples[-1] if samples else _SpeedSample(target, math.nan, True)
        is_increasing = previous.is_increasing
        if target != previous.target_area:
            is_increasing = target > previous.target_area
        elif abs(speed - previous.speed) < 0.03:
            return
        sample = _SpeedSample(target, speed, is_increasing)
        self.speed_samples = [*samples[-self._MAX_SAMPLE_COUNT :], sample]
        has_melted = self.melting_target is not None
        if is_increasing and previous.speed < 0.5 <= speed:
            self.melting_target = target
            self.freezing_target = None
        elif not is_increasing and speed < 0.5 <= previous.speed and has_melted:
            self.freezing_target = target
        if self.get_progress() == 1:
            self.pending_targets = []

    def get_progress(self) -> float:
        if self.freezing_target is None:
            return 0.0 if self.melting_target is None else 0.5
        return 1.0 if self.speed_samples[-1].speed < 0.2 else 0.9

    def serialize_overlay(self) -> Message:
        if self.recorded_step_count < self.settling_steps:
            return {"readout": "First the herd settles…" if self.recorded_step_count else ""}
        if self.pending_targets:
            return {"readout": "Sweeping the target…"}
        if self.freezing_target is not None:
            return {}
        samples = self.speed_samples
        is_frozen = self.melting_target is None and bool(samples) and samples[-1].speed < 0.5
        return {"readout": f"Now drag the target slowly {'up' if is_frozen else 'down'}"}

    def build_charts(self) -> list[ChartSpec]:
        lines = []
        for direction in ("up", "down"):
            points = [
                (target, speed) if is_increasing == (direction == "up") else (math.nan, math.nan)
                for target, speed, is_increasing in self.speed_samples
            ]
            x, y = round_for_json(np.reshape(points, (-1, 2)).T)
            colour = LINE_COLOURS[direction]
            lines.append(build_line(f"going {direction}", x, y, colour, marker=direction))
        x_axis = {"label": "Target area (BL²)", "ticks": [100, 300, 1000, 5000], "log": True}
        return [{"title": "Speed (share moving)", "x": x_axis, "y": FRACTION_AXIS, "lines": lines}]

    def compute_result(self) -> TrialResult:
        melting = self.melting_target
        freezing = self.freezing_target
        assert melting is not None
        assert freezing is not None
        text = (
            f"Going up, half the herd was moving by a target of {melting:,.0f} BL². Coming "
            f"down, half had stopped by {freezing:,.0f} BL². One number took the herd from "
            "solid to liquid and back: a *phase change*."
        )
        if melting >= self.slider_targets[-1] or freezing <= self.slider_targets[0]:
            text += " But the slider reached its end first, so the true points lie in between."
        if freezing < 0.8 * melting:
            text += (
                " The herd takes time to spread out and to gather, so the gap depends on the pace."
            )
            return TrialResult(self._SMALLER_TARGET, text)
        if melting < 0.8 * freezing:
            return TrialResult(self._LARGER_TARGET, text)
        return TrialResult(self._SAME_TARGET, text)


class MillingTrial(LessonTrial):
    """Measures the direction in which the herd rotates."""

    choices = ("Circle anticlockwise", "Circle clockwise", "Show no overall turn")
    _ANTICLOCKWISE, _CLOCKWISE, _NO_ROTATION = range(3)  # indices of choices
    _WINDOW_STEPS = 500

    def compute_result(self) -> TrialResult:
        milling = self._compute_recent_mean("milling", self._WINDOW_STEPS)
        stuck_fraction = 1 - self._compute_recent_mean("mean_speed", self._WINDOW_STEPS)
        milling_text = f"{milling:+.2f}".replace("-", "−")
        text = f"Over the last {self._WINDOW_STEPS} steps, milling averaged {milling_text}"
        if abs(milling) < 0.1:
            text += ": too little to say that the herd circles."
            return TrialResult(self._NO_ROTATION, text)
        direction = "anticlockwise" if milling > 0 else "clockwise"
        text += (
            f": the herd circled {direction}. Only {stuck_fraction:.0%} of "
            "the animals were stuck at a time, and nobody was leading or copying anybody."
        )
        return TrialResult(self._ANTICLOCKWISE if milling > 0 else self._CLOCKWISE, text)
