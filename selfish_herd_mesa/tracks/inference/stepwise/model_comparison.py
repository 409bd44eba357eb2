"""Model comparison for the direction of each step, by conditional logit."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ....parameters.arrays import FloatArray
from ..evidence import Gain, InferenceOutcome, LikelihoodProfile, assign_folds
from . import covariates
from .choices import StepChoices
from .logit import compute_log_probabilities, fit_coefficients

_MIN_GAIN = 0.02
MIN_TARGET_AREA = 24.0
"""BL². Bodies rarely allow a smaller area, so a smaller target is equivalent to minimising."""
_MIN_RATIO_TO_LARGEST_AREA = 1.25  # a target must be this far below the largest available areas
_POINTS_PER_DECADE = 12
_REFINEMENT_FACTORS = 10 ** (np.array([-3, -2, -1, 1, 2, 3]) / (4 * _POINTS_PER_DECADE))
_TAKEN = 0  # the index of the direction that was taken


class _FoldFit(NamedTuple):
    design: FloatArray
    """(steps, directions, covariates) For the steps of both folds."""
    coefficients: FloatArray
    score: float


class _SetPointFit(NamedTuple):
    set_point: float
    coefficients: FloatArray
    score: float


class CrossValidatedLogit:
    """A conditional logit that is fitted to each fold separately."""

    def __init__(self, fold_fits: list[_FoldFit]) -> None:
        self._fold_fits = fold_fits
        self._folds = assign_folds(len(fold_fits[0].design))
        first, second = (
            compute_log_probabilities(fit.design, fit.coefficients) for fit in fold_fits
        )
        self.log_probabilities: FloatArray = np.where(self._folds[:, None], first, second)
        """(steps, directions) Held out: each step uses the coefficients of the other fold."""

    @classmethod
    def create_uniform(cls, step_count: int, direction_count: int) -> CrossValidatedLogit:
        """Return the model in which all directions are equally likely."""
        scores = -math.log(direction_count) * np.bincount(assign_folds(step_count))
        shape = step_count, direction_count, 1
        return cls([_FoldFit(np.zeros(shape), np.zeros(1), score) for score in scores])

    def compute_gain(self, baseline: CrossValidatedLogit) -> Gain:
        """Return the held-out gain of this model over ``baseline``."""
        return Gain.from_step_gains(
            self.log_probabilities[:, _TAKEN] - baseline.log_probabilities[:, _TAKEN]
        )

    def add_covariates(self, added: FloatArray) -> CrossValidatedLogit:
        """Return a model that also has these (steps, directions, k) covariates, refitted."""
        fold_fits = []
        for fold, fit in enumerate(self._fold_fits):
            design = np.dstack([fit.design, added])
            initial = np.pad(fit.coefficients, (0, added.shape[2]))
            coefficients, score = fit_coefficients(design[self._folds == fold], initial)
            fold_fits.append(_FoldFit(design, coefficients, score))
        return CrossValidatedLogit(fold_fits)

    def add_set_point(
        self, compute_deviations: Callable[[float], FloatArray], grid: FloatArray
    ) -> tuple[CrossValidatedLogit, LikelihoodProfile]:
        """Add a penalty on deviation from a set point, searched on ``grid`` and refined."""
        first, first_gains, first_best = self._search_set_point(0, compute_deviations, grid)
        second, second_gains, second_best = self._search_set_point(1, compute_deviations, grid)
        gains = (first_gains + second_gains) / len(self._folds)
        profile = LikelihoodProfile(grid, gains, (first_best, second_best))
        return CrossValidatedLogit([first, second]), profile

    def _search_set_point(
        self, fold: int, compute_deviations: Callable[[float], FloatArray], grid: FloatArray
    ) -> tuple[_FoldFit, FloatArray, float]:
        """Return the fold's fit with its best set point, each grid point's gain, and the best."""
        baseline = self._fold_fits[fold]
        in_fold = self._folds == fold
        design = np.pad(baseline.design[in_fold], ((0, 0), (0, 0), (0, 1)))  # one more covariate
        baseline_coefficients = np.append(baseline.coefficients, 0)
        baseline_probabilities = np.exp(compute_log_probabilities(design, baseline_coefficients))
        coefficients = baseline_coefficients  # each fit starts from the previous set point's

        def fit_set_point(set_point: float) -> _SetPointFit:
            nonlocal coefficients
            deviations = compute_deviations(set_point)[in_fold]
            design[..., -1] = deviations
            expected_deviation = np.vdot(baseline_probabilities, deviations)
            if deviations[:, _TAKEN].sum() < expected_deviation:
                coefficients, score = fit_coefficients(design, coefficients)
                if coefficients[-1] < 0:
                    return _SetPointFit(set_point, coefficients, score)
            return _SetPointFit(set_point, baseline_coefficients, baseline.score)

        grid_fits = [fit_set_point(set_point) for set_point in grid]
        scores = np.array([fit.score for fit in grid_fits])
        coarse = grid_fits[scores.argmax()]
        refined_fits = map(fit_set_point, coarse.set_point * _REFINEMENT_FACTORS)
        best = max([coarse, *refined_fits], key=lambda fit: fit.score)
        best_design = np.dstack([baseline.design, compute_deviations(best.set_point)])
        fold_fit = _FoldFit(best_design, best.coefficients, best.score)
        return fold_fit, np.maximum(scores - baseline.score, 0), float(best.set_point)


def _build_log_grid(
    low: float, high: float, points_per_decade: int = _POINTS_PER_DECADE
) -> FloatArray:
    """Return log-spaced points from ``low`` to at least ``high`` and at least ``2 * low``."""
    interval_count = math.ceil(points_per_decade * math.log10(max(high / low, 2)))
    return np.asarray(low * 10 ** (np.arange(interval_count + 1) / points_per_decade))


class StepwiseTest:
    """Compares nested models: turning, social, a preferred distance, monotonic area, a target."""

    interval = None
    supporting_responses = ("turning",)

    def __init__(self, choices: StepChoices, unit: float) -> None:
        areas = covariates.RayValues(choices.areas, choices)
        clearances = covariates.RayValues(choices.clearances, choices)
        compute_area_deviations = cache(areas.compute_log_deviations)
        largest_area = float(np.quantile(areas.maxima, 0.95))

        uniform_model = CrossValidatedLogit.create_uniform(*choices.directions.shape)
        turning_model = uniform_model.add_covariates(covariates.build_turning_covariates(choices))
        social_model = turning_model.add_covariates(covariates.build_social_covariates(choices))
        distance_model, _ = social_model.add_set_point(
            cache(clearances.compute_log_deviations),
            _build_log_grid(2, np.median(clearances.maxima)),
        )
        monotonic_model = distance_model.add_covariates(
            covariates.build_monotonic_covariates(choices, areas)
        )
        target_model, profile = monotonic_model.add_set_point(
            compute_area_deviations, _build_log_grid(2, largest_area)
        )
        # The monotonic covariates would explain a minimiser, so this model omits them.
        minimiser_model, minimiser_profile = distance_model.add_set_point(
            compute_area_deviations, _build_log_grid(2, largest_area, _POINTS_PER_DECADE // 3)
        )

        minimiser_gain = minimiser_model.compute_gain(distance_model)
        best_area = math.sqrt(math.prod(profile.best_by_fold))
        checks = profile.check_fold_agreement(2) | {
            "it is too small to tell from minimising": best_area / MIN_TARGET_AREA,
            "it is too large to tell from seeking all the room there is": math.log(
                largest_area / best_area, _MIN_RATIO_TO_LARGEST_AREA
            ),
        }
        self.estimate = best_area * unit**2
        """The best target in the file's units, whether or not it is declared."""
        self.outcome = InferenceOutcome(
            gains={
                "turning": turning_model.compute_gain(uniform_model),
                "company": social_model.compute_gain(turning_model),
                "preferred distance": distance_model.compute_gain(social_model),
                "more or less area": monotonic_model.compute_gain(distance_model),
                "target": target_model.compute_gain(monotonic_model),
            },
            min_gain=_MIN_GAIN,
            profile=profile.convert_units(unit**2),
            specific_checks=checks,
            target_checks={},
            minimiser_gain=minimiser_gain,
            minimiser_margin=min(
                minimiser_gain.compute_significance_margin(_MIN_GAIN),
                MIN_TARGET_AREA / max(minimiser_profile.best_by_fold),
            ),
        )
        self.outcomes = {"turning": self.outcome}
