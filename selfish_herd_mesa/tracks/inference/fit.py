"""``Fit``: the choice between the two tests, the control, the verdict and the power."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...parallel.local_pool import map_in_background
from ...parameters.formatting import format_noun_count
from ...storage.progress import create_progress_bar
from ..data import Tracks, Trial
from ..settings import SEARCHED_SETTINGS, AnalysisSettings
from . import power as power_analysis
from .evidence import (
    BLOCK_COUNT,
    BORDERLINE_FACTOR,
    MIN_ANIMAL_COUNT,
    InferenceOutcome,
    compute_margin,
    list_failed_checks,
    select_best_response,
)
from .power import PowerReplicate, SimulationParameters
from .serialization import serialize_fit
from .smooth.sample import MIN_STEP_COUNT, MIN_TRAVEL_DISTANCE, StepSample
from .smooth.verdict import ResponseCurve, SmoothTest
from .stepwise.choices import ChoiceSampler
from .stepwise.model_comparison import StepwiseTest


class Fit:
    """The test for a target, on all the trials. Each result is computed on first access.

    Its random draws have a fixed seed, so the same tracks and settings give the same results.
    """

    def __init__(
        self,
        tracks: Tracks,
        settings: AnalysisSettings,
        progress: bool = False,
        processes: int = 1,
    ) -> None:
        self._tracks = replace(tracks, trials=tuple(map(_sort_animals_by_range, tracks.trials)))
        self._settings = settings
        self._show_progress = progress
        self._process_count = processes
        self._pending_replicates: Iterator[PowerReplicate] | None = None

    @property
    def verdict(self) -> str:
        """One of "target", "target or threshold", "minimiser", "no evidence", "too little data"."""
        return self.compute_verdict(1)

    @property
    def borderline(self) -> bool:
        """Whether thresholds 4/3 times as strict or as lax would change the verdict."""
        return any(
            self.compute_verdict(strictness) != self.verdict
            for strictness in (BORDERLINE_FACTOR, 1 / BORDERLINE_FACTOR)
        )

    def compute_verdict(self, strictness: float) -> str:
        """Evaluate the checks and the control under scaled thresholds.

        Args:
            strictness: The factor by which every threshold is made stricter.

        Returns:
            One of the values of ``verdict``.
        """
        if self._deciding_test is None:
            return "too little data"
        for test in filter(None, [self._stepwise_test, self._deciding_test]):
            outcome = test.outcomes[select_best_response(test.outcomes, strictness)]
            verdict = outcome.compute_verdict(strictness)
            if verdict.startswith("target") and self._compute_control_margin(outcome) <= strictness:
                continue
            if verdict != "no evidence":
                return verdict
        return "no evidence"

    @property
    def carried_by(self) -> tuple[str, ...]:
        """Which of "turning" and "speed" give the verdict; empty if nothing was found."""
        test = self._deciding_test
        return test.supporting_responses if test and self.verdict != "no evidence" else ()

    @property
    def target_area(self) -> float | None:
        """The target in the file's units, squared, if the verdict is "target"."""
        return self.turning_point if self.verdict == "target" else None

    @property
    def turning_point(self) -> float | None:
        """The area above which animals shrink their domains, under either verdict of a target."""
        return self._deciding_test.estimate if self._deciding_test and not self.doubts else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of the turning point. The stepwise test gives none."""
        return self._deciding_test.interval if self._deciding_test and not self.doubts else None

    @property
    def doubts(self) -> list[str]:
        """The failed checks that prevent a turning point; empty if one is declared."""
        if self.outcome is None:
            return [self._describe_missing_data()]
        if self.outcome.failed_checks or self._compute_control_margin(self.outcome) > 1:
            return self.outcome.failed_checks
        return ["neighbours from another time give a target that is over half as good"]

    @property
    def hedges(self) -> list[str]:
        """The caveats that limit the verdict to "target or threshold"; empty under any other."""
        if self.outcome and not self.doubts:
            return list_failed_checks(self.outcome.target_checks)
        return []

    def _compute_control_margin(self, outcome: InferenceOutcome) -> float:
        """Return the margin by which the control fails a check, or gains under half as much."""
        control = self.control or outcome
        gain_margin = compute_margin(outcome.gains["target"].nats, 2 * control.gains["target"].nats)
        return max(gain_margin, compute_margin(1, min(control.turning_point_checks.values())))

    @property
    def test(self) -> str:
        """Which test gave the verdict: "smooth", or "stepwise" for moves like the model's."""
        if self._stepwise_test is None:
            return "smooth"
        is_conclusive = self._stepwise_test.outcome.compute_verdict() != "no evidence"
        return "stepwise" if is_conclusive or not self._step_sample.is_sufficient else "smooth"

    @property
    def steps(self) -> int:
        """The number of steps that are tested."""
        if self.test == "stepwise":
            return len(self._choice_sampler)
        return self._step_sample.step_count

    @property
    def power(self) -> float | None:
        """The share of simulated herds like this one, with a strong target, in which it is found.

        It is None with too little data, when the stepwise test gives the verdict, and in a tank,
        since the simulated herds have no wall. It may differ between processors.
        """
        if not self.power_replicates:
            return None
        return float(np.mean([replicate.is_detected for replicate in self.power_replicates]))

    @property
    def outcome(self) -> InferenceOutcome | None:
        """The comparison of the target with the null model, or None with too little data."""
        return self._deciding_test.outcome if self._deciding_test else None

    @property
    def _deciding_test(self) -> StepwiseTest | SmoothTest | None:
        return self._stepwise_test if self.test == "stepwise" else self.smooth_test

    @cached_property
    def control(self) -> InferenceOutcome | None:
        """The outcome on surrogate data, in which each animal's neighbours are time-shifted."""
        if self.outcome is None:
            return None
        if self.test == "stepwise":
            choices = self._choice_sampler.measure_choices(self._show_progress, time_shifted=True)
            return StepwiseTest(choices, self._settings.unit).outcome
        sample = self._step_sample
        return SmoothTest(sample, sample.build_time_shifted_frames(), self._settings).outcome

    @cached_property
    def _choice_sampler(self) -> ChoiceSampler:
        return ChoiceSampler(self._tracks, self._settings, np.random.default_rng(0))

    @cached_property
    def _stepwise_test(self) -> StepwiseTest | None:
        if not (self._settings.is_stepwise and self._choice_sampler.is_sufficient):
            return None
        choices = self._choice_sampler.measure_choices(self._show_progress)
        return StepwiseTest(choices, self._settings.unit)

    @cached_property
    def _step_sample(self) -> StepSample:
        return StepSample(self._tracks, self._settings)

    @cached_property
    def smooth_test(self) -> SmoothTest | None:
        """The smooth test, which supplies the response curves whichever test gives the verdict."""
        if not self._step_sample.is_sufficient:
            return None
        settings = self._settings
        if self.test == "stepwise":  # no search, so that the curves use that test's areas
            provided_names = (*settings.provided_names, *SEARCHED_SETTINGS)
            settings = replace(settings, provided_names=provided_names)
        return SmoothTest(self._step_sample, self._step_sample.sampled_frames, settings)

    @cached_property
    def response_curves(self) -> dict[str, ResponseCurve]:
        """How "turning" and "speed" depend on area. It is empty with too few steps."""
        return self.smooth_test.compute_response_curves() if self.smooth_test else {}

    @cached_property
    def simulation_parameters(self) -> SimulationParameters | None:
        """The properties of the recording that simulated herds match, or None without ``power``."""
        if self.test == "stepwise" or self._settings.tank or not self._step_sample.is_sufficient:
            return None
        return power_analysis.estimate_simulation_parameters(
            self._tracks, self._settings, self._step_sample
        )

    @cached_property
    def power_replicates(self) -> list[PowerReplicate]:
        """The test's result on each simulated herd."""
        if self.simulation_parameters is None:
            return []
        count = len(power_analysis.REPLICATE_SPECS)
        with self.simulate_in_background():
            replicates = self._pending_replicates
            return list(
                create_progress_bar(replicates, count, "herd", self._show_progress, "Simulating")
            )

    @contextmanager
    def simulate_in_background(self) -> Iterator[None]:
        """Let worker processes compute ``power_replicates`` during the block. It is reentrant."""
        is_started = self._pending_replicates is not None or "power_replicates" in vars(self)
        if is_started or self.simulation_parameters is None:
            yield
            return
        run_replicate = partial(
            power_analysis.run_replicate,
            self.simulation_parameters,
            replace(self._settings, sample=self.steps),
        )
        specs = power_analysis.REPLICATE_SPECS
        try:
            with map_in_background(run_replicate, specs, self._process_count) as replicates:
                self._pending_replicates = replicates
                yield
        finally:
            self._pending_replicates = None

    def _describe_missing_data(self) -> str:
        """Return the reason for the verdict "too little data"."""
        sample = self._step_sample
        if sample.step_count >= MIN_STEP_COUNT:
            min_duration = max(
                BLOCK_COUNT * sample.reaction_times[0],
                MIN_TRAVEL_DISTANCE * sample.spacing / sample.reference_speed,
            )
            return (
                f"these animals must move in company for at least {min_duration:.3g} "
                f"{self._tracks.time_unit} in all, to react often enough and to pass their "
                "neighbours. Record for longer, or pool several trials"
            )
        return (
            f"the test needs {MIN_STEP_COUNT} steps, each by a moving animal with at least "
            f"{MIN_ANIMAL_COUNT} present, and has {format_noun_count(sample.step_count, 'step')}. "
            "Record for longer, or pool several trials"
        )

    def record(self) -> dict[str, Any]:
        """Compute every result, and serialize it.

        Returns:
            The content of ``fit.json``, with areas in the file's units.
        """
        return serialize_fit(self)

    def __repr__(self) -> str:
        return f"<Fit of {format_noun_count(self.steps, 'step')}: {self.verdict}>"


def _sort_animals_by_range(trial: Trial) -> Trial:
    """Sort the animals by the variance of their positions, so that ids cannot affect sampling."""
    positions = np.ma.masked_invalid(trial.positions)
    order = np.lexsort([*positions.mean(axis=0).T, positions.var(axis=0).sum(axis=1)])
    ids: Any = tuple(trial.ids[index] for index in order)
    return replace(trial, positions=trial.positions[:, order], ids=ids)
