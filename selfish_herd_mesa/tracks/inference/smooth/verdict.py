"""``SmoothTest``: the checks on a turning point, its estimate, and the response curves."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....numerics import compute_t_critical
from ....parameters.arrays import BoolArray, FloatArray
from ...motion import find_widest_gap
from ...settings import AnalysisSettings
from ...vectors import normalize_vectors
from ..evidence import (
    BLOCK_COUNT,
    Gain,
    InferenceOutcome,
    LikelihoodProfile,
    compute_margin,
    select_best_response,
)
from ..splines import compute_linear_basis, compute_quantile_basis, compute_trimmed_grid
from . import covariates
from .forms import build_speed_forms, build_turning_forms
from .model_comparison import CovariateColumns, ResponseModels
from .neighbourhoods import ORIGIN_PROBE, Neighbourhoods, VisionSettings
from .sample import SampledFrame, StepSample

BLOCK_T_CRITICAL = float(compute_t_critical(BLOCK_COUNT))
"""The half-width of a 95% interval, in standard errors over the blocks."""
EDGE_GAP_DEGREES = 120
"""An animal is at the edge if the widest empty angle among its neighbours is at least this."""
EDGE_CHECK_MESSAGE = "avoiding the herd's edge explains more"
_MIN_GAIN = 0.003
_STRICT_Z = 4.0
_LENIENT_Z = 2.0
_MIN_ENLARGING_RATIO = 1 / 3  # of the strongest shrinking response
_MISSPECIFICATION_HALF_WIDTH = 0.3
"""In natural logarithms. It widens the interval, for functional forms that are not searched."""
_MAX_FOLD_RATIO = 4.0  # selecting different fields of view alone gives a ratio of 2
_CURVE_KNOT_COUNT = 7
_MIN_CURVE_STEP_COUNT = 200


class ResponseCurve(NamedTuple):
    """How turning or speed depends on an animal's area, given the covariates."""

    areas: FloatArray
    """In the file's units."""
    values: FloatArray
    """Degrees turned towards a larger area to one side, or the percentage change of speed."""
    half_widths: FloatArray
    """Of the 95% band."""
    reaction_time: float
    """The duration over which the response is measured."""
    area_gain: Gain
    """What area explains that the distances to neighbours do not."""
    distance_gain: Gain
    """What those distances explain that area does not."""


class EdgeComparison(NamedTuple):
    """The unique contributions of area and of edge avoidance to one response."""

    area_gain: Gain
    edge_gain: Gain

    def compute_edge_margin(self, claimed_gain: Gain) -> float:
        """Return the margin by which the edge explains ``claimed_gain`` better than area does.

        ``edge_gain`` must exceed twice ``area_gain`` and half of ``claimed_gain``, since a true
        target in a form that is not searched also leaves a small gain to the edge.
        """
        threshold = max(2 * self.area_gain.nats, claimed_gain.nats / 2)
        return min(
            self.edge_gain.compute_significance_margin(_MIN_GAIN),
            compute_margin(self.edge_gain.nats, threshold),
        )


class BestForm(NamedTuple):
    """The functional form that fitted best, in the file's units and degrees."""

    response: str
    strategy: str
    vision_radius: float
    field_of_view: float
    look_ahead_distance: float | None
    reaction_time: float


class SmoothTest:
    """Compares models of turning and of speed, and reports the stronger evidence for a target.

    Args:
        sample: The steps, which give the responses.
        frames: The frames that give the neighbours: the sample's, or its time-shifted ones.
        settings: The analysis's settings.
    """

    def __init__(
        self, sample: StepSample, frames: list[SampledFrame], settings: AnalysisSettings
    ) -> None:
        self._sample = sample
        neighbourhoods = Neighbourhoods(frames, settings, sample.spacing)
        self._neighbourhoods = neighbourhoods
        offsets = neighbourhoods.get_nearest_offsets(neighbourhoods.offsets.shape[1])
        gap_angles, _ = find_widest_gap(offsets)
        self.is_inner: BoolArray = gap_angles < math.radians(EDGE_GAP_DEGREES)
        """(steps,) Whether the animal was away from the edge."""

        null_sets = (
            covariates.build_history_covariates(sample),
            covariates.build_environment_covariates(sample, neighbourhoods),
            covariates.build_neighbour_covariates(neighbourhoods),
        )
        all_sets = *null_sets, covariates.build_edge_covariates(neighbourhoods)
        log_areas = neighbourhoods.log_areas[neighbourhoods.default_vision][:, ORIGIN_PROBE]
        variance_predictors = np.hstack(
            [*(columns.scalars for columns in null_sets), compute_quantile_basis(log_areas, 5)]
        )
        future_velocities = (
            sample.concatenate_field("future_velocities")
            * normalize_vectors(sample.concatenate_field("velocities")).conj()[:, None]
        )
        # Turns at low speed are scaled down, since their direction is mostly tracking error.
        turns = np.angle(future_velocities) * np.minimum(2 * np.abs(future_velocities), 1)
        self._root_speeds = np.sqrt(np.abs(future_velocities))
        lateral = CovariateColumns(*(columns.vectors.imag for columns in all_sets))
        forward = CovariateColumns(
            *(np.hstack([columns.scalars, columns.vectors.real]) for columns in all_sets)
        )
        self._models = {
            "turning": ResponseModels(
                turns, lateral, variance_predictors, build_turning_forms(neighbourhoods)
            ),
            "speed": ResponseModels(
                self._root_speeds, forward, variance_predictors, build_speed_forms(neighbourhoods)
            ),
        }

        self.edge_comparisons = {
            response: EdgeComparison(*models.compare_area_with_edge())
            for response, models in self._models.items()
        }
        self.outcomes = {response: self._evaluate_response(response) for response in self._models}
        self._best_response = select_best_response(self.outcomes)
        self._best_models = self._models[self._best_response]
        self.outcome = self.outcomes[self._best_response]

    @property
    def supporting_responses(self) -> tuple[str, ...]:
        """The responses that give the verdict by themselves, at an area within a factor of 2."""
        if self.outcome.failed_checks:
            return ("turning",)  # minimising is tested in turning only
        return tuple(
            response
            for response, models in self._models.items()
            if self.outcomes[response].compute_verdict() == self.outcome.compute_verdict()
            and abs(models.best.set_point - self._best_models.best.set_point) < math.log(2)
        )

    @cached_property
    def _bootstrap_set_points(self) -> FloatArray:
        return self._best_models.bootstrap_set_points()

    @property
    def estimate(self) -> float:
        """The best target in the file's units, whether or not it is declared."""
        return float(self._convert_to_file_units(self._bootstrap_set_points.mean()))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of the estimate."""
        set_points = self._bootstrap_set_points
        mean = set_points.mean()
        below = math.hypot(mean - np.quantile(set_points, 0.025), _MISSPECIFICATION_HALF_WIDTH)
        above = math.hypot(np.quantile(set_points, 0.975) - mean, _MISSPECIFICATION_HALF_WIDTH)
        low = float(self._convert_to_file_units(mean - below))
        high = float(self._convert_to_file_units(mean + above))
        return low, high

    def _convert_to_file_units(self, log_areas: Any) -> Any:
        """Convert logarithms of areas in spacings to areas in the file's units."""
        return np.exp(np.asarray(log_areas, float)) * self._sample.spacing**2

    def _evaluate_response(self, response: str) -> InferenceOutcome:
        """Run every check on "turning" or "speed"."""
        models = self._models[response]
        gains = models.compute_sequential_gains()
        target_gain = gains["target"]
        z_below, z_above = models.compute_z_by_side()
        lead_over_distance = models.compare_target_with_distance()
        # A preferred distance in one response can cause an apparent target in the other.
        other_models = self._models["speed" if response == "turning" else "turning"]
        other_distance_gain = other_models.compute_distance_gain_over_area()
        monotonic_gain = models.compute_monotonic_gain_over_distance()
        set_points, profile_gains = models.area_search.compute_profile(models.best.reaction_index)
        fold_areas = self._convert_to_file_units([best.set_point for best in models.best_by_fold])
        profile = LikelihoodProfile(
            self._convert_to_file_units(set_points), profile_gains, tuple(fold_areas.tolist())
        )
        reversal_margin = self._compute_reversal_margin(response)
        edge = self.edge_comparisons[response]
        inner_margin = models.compute_z_by_side(self.is_inner).min() / _STRICT_Z
        specific_checks = profile.check_fold_agreement(_MAX_FOLD_RATIO) | {
            EDGE_CHECK_MESSAGE: max(
                compute_margin(1, edge.compute_edge_margin(target_gain)), inner_margin
            ),
            "it does not clearly beat a preferred distance": min(
                lead_over_distance.z / _LENIENT_Z,
                compute_margin(target_gain.nats, other_distance_gain.nats),
            ),
            "a monotonic response to area explains more": max(
                reversal_margin, compute_margin(target_gain.nats, monotonic_gain.nats)
            ),
            "it lies at an end of the areas that the animals had": (
                0 if models.best.is_at_boundary else math.inf
            ),
            "the animals do not respond on both sides of it": min(
                z_above / _STRICT_Z, max(reversal_margin, z_below / _LENIENT_Z)
            ),
        }
        area_over_edge_margin = min(
            edge.area_gain.z / _LENIENT_Z, compute_margin(edge.area_gain.nats, edge.edge_gain.nats)
        )
        target_checks = {
            "they may only shrink a larger domain, since the response does not clearly reverse "
            "there": reversal_margin,
            "they may only avoid the herd's edge, which explains their moves about as well": max(
                area_over_edge_margin, inner_margin
            ),
        }
        minimiser_gain, minimiser_margin = self._minimiser_evidence
        no_target_margin = compute_margin(1, target_gain.compute_significance_margin(_MIN_GAIN))
        return InferenceOutcome(
            gains=gains,
            min_gain=_MIN_GAIN,
            profile=profile,
            specific_checks=specific_checks,
            target_checks=target_checks,
            minimiser_gain=minimiser_gain,
            minimiser_margin=min(minimiser_margin, no_target_margin),
        )

    @cached_property
    def _minimiser_evidence(self) -> tuple[Gain, float]:
        """The gain of turning towards smaller areas, and the margin of the verdict "minimiser"."""
        against_distance, against_edge = self._models["turning"].compare_minimising()
        gain = against_distance.area
        _, values, standard_errors = self._fit_curve(
            "turning", self._neighbourhoods.default_vision, self._default_reaction_index
        )
        max_enlarging_z = (values / (standard_errors + 1e-9)).max()
        margin = min(
            gain.compute_significance_margin(_MIN_GAIN),
            compute_margin(_LENIENT_Z, max_enlarging_z),
            compute_margin(gain.nats, against_distance.alternative.nats),
            compute_margin(1, EdgeComparison(*against_edge).compute_edge_margin(gain)),
        )
        return gain, margin

    @property
    def _default_reaction_index(self) -> int:
        return len(self._sample.reaction_times) // 2

    def _fit_curve(
        self,
        response: str,
        vision: VisionSettings,
        reaction_index: int,
        set_point: float | None = None,
        step_mask: BoolArray | None = None,
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return knots of log area, the response at each within ``step_mask``, and standard errors.

        Speed is relative to the knot nearest to ``set_point`` or, if that is None, the middle knot.
        """
        log_areas = self._neighbourhoods.log_areas[vision][:, ORIGIN_PROBE]
        if step_mask is None:
            step_mask = np.ones(len(log_areas), bool)
        knots = compute_trimmed_grid(log_areas[step_mask], 0.05, _CURVE_KNOT_COUNT)
        overall_knots = compute_trimmed_grid(log_areas, 0.05, _CURVE_KNOT_COUNT)
        columns = np.hstack(
            [
                compute_linear_basis(log_areas, knots) * step_mask[:, None],
                compute_linear_basis(log_areas, overall_knots) * ~step_mask[:, None],
            ]
        )
        if response == "turning":
            columns *= self._neighbourhoods.area_gradients[vision.radius].imag[:, None]
        elif set_point is None:
            columns[:, _CURVE_KNOT_COUNT // 2] = 0
        else:
            columns[:, np.abs(knots - set_point).argmin()] = 0
        models = self._models[response]
        values, standard_errors = models.estimate_coefficients(columns, reaction_index)
        return knots, values[:_CURVE_KNOT_COUNT], standard_errors[:_CURVE_KNOT_COUNT]

    def _compute_reversal_margin(self, response: str) -> float:
        """Return the margin by which the curve responds both below and above the set point.

        Looking far ahead for a target resembles shrinking a domain only when it is large, so the
        fit of a functional form cannot distinguish the two.
        """
        best = self._models[response].best
        knots, values, standard_errors = self._fit_curve(
            response, best.form.measure, best.reaction_index, best.set_point
        )
        shrinking = (-values if response == "turning" else values) * (knots > best.set_point)
        thresholds = np.maximum(_STRICT_Z * standard_errors, _MIN_ENLARGING_RATIO * shrinking.max())
        enlarging_margins = values * (knots < best.set_point) / (thresholds + 1e-9)
        shrinking_margins = shrinking / (_LENIENT_Z * standard_errors + 1e-9)
        return float(min(enlarging_margins.max(), shrinking_margins.max()))

    @property
    def _curve_vision(self) -> VisionSettings:
        if self.outcome.failed_checks:
            return self._neighbourhoods.default_vision
        return VisionSettings(*self._best_models.best.form.measure)

    @property
    def curve_vision_radius(self) -> float:
        """The vision radius of the response curves' areas, in the file's units."""
        return self._curve_vision.radius * self._sample.spacing

    @property
    def curve_field_of_view(self) -> float:
        """The field of view of the response curves' areas, in degrees."""
        return self._curve_vision.field_of_view

    def compute_response_curves(
        self, step_mask: BoolArray | None = None
    ) -> dict[str, ResponseCurve]:
        """Return the curves of "turning" and "speed", for the steps in ``step_mask`` or for all."""
        reaction_index = self._default_reaction_index
        set_point = None
        if not self.outcome.failed_checks:
            reaction_index = self._best_models.best.reaction_index
            set_point = self._best_models.best.set_point
        scales = {
            "turning": 180 / math.pi,
            "speed": 200 / self._root_speeds[:, reaction_index].mean(),
        }
        curves = {}
        for response, models in self._models.items():
            knots, values, standard_errors = self._fit_curve(
                response, self._curve_vision, reaction_index, set_point, step_mask
            )
            curves[response] = ResponseCurve(
                areas=self._convert_to_file_units(knots),
                values=scales[response] * values,
                half_widths=scales[response] * BLOCK_T_CRITICAL * standard_errors,
                reaction_time=float(self._sample.reaction_times[reaction_index]),
                area_gain=models.area_and_distance_gains.area,
                distance_gain=models.area_and_distance_gains.alternative,
            )
        return curves

    @cached_property
    def response_curves_by_region(self) -> dict[str, dict[str, ResponseCurve]]:
        """The curves of "inner" and of "edge" animals, for each region that has enough steps."""
        masks = {"inner": self.is_inner, "edge": ~self.is_inner}
        return {
            region: self.compute_response_curves(mask)
            for region, mask in masks.items()
            if mask.sum() >= _MIN_CURVE_STEP_COUNT
        }

    @property
    def best_form(self) -> BestForm:
        """The functional form that fitted best."""
        best = self._best_models.best
        form = best.form
        spacing = self._sample.spacing
        distance = form.look_ahead_distance
        return BestForm(
            response=self._best_response,
            strategy=form.strategy,
            vision_radius=form.measure.radius * spacing,
            field_of_view=form.measure.field_of_view,
            look_ahead_distance=distance * spacing if distance else None,
            reaction_time=float(self._sample.reaction_times[best.reaction_index]),
        )

    def compute_gains_by_trial(self) -> dict[int, float]:
        """Split the target's held-out gain by trial.

        Returns:
            The mean gain in nats per step, by trial index, for each trial that has sampled steps.
        """
        step_gains = self._best_models.compute_target_step_gains()
        trial_indices = self._sample.concatenate_field("trial_indices")
        return {
            int(index): float(step_gains[trial_indices == index].mean())
            for index in np.unique(trial_indices)
        }
