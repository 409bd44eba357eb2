"""Model comparison for one response, turning or speed: area against the null model."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....parameters.arrays import BoolArray, FloatArray
from ..evidence import BLOCK_COUNT, Gain
from .forms import CandidateForms
from .regression import (
    Residualizer,
    compute_held_out_residuals,
    compute_shrunk_step_gains,
    compute_step_gains,
    fit_robust_regression,
)
from .search import SET_POINT_COLUMN, SearchResult, SetPointSearch

_ALL_BLOCK_WEIGHTS = np.ones(BLOCK_COUNT)
_BLOCK_WEIGHTS_BY_FOLD = [1.0 * (np.arange(BLOCK_COUNT) % 2 == fold) for fold in (0, 1)]
_BOOTSTRAP_SAMPLE_COUNT = 200


class CovariateColumns(NamedTuple):
    """The (steps, k) columns that do not depend on area, and need no search."""

    history: FloatArray
    environment: FloatArray
    neighbours: FloatArray
    edge: FloatArray
    """Not in the null model, since the largest domains are at the edge. It is compared apart."""

    @property
    def null_model(self) -> list[FloatArray]:
        """The covariates of the null model."""
        return [self.history, self.environment, self.neighbours]


class SelectedColumns(NamedTuple):
    """The (folds, steps, k) columns that each fold selected, residualized on the null model."""

    shrinking: FloatArray
    """A monotonic response, towards smaller domains."""
    enlarging: FloatArray
    """A monotonic response, towards larger domains."""
    target: FloatArray
    monotonic_distance: FloatArray
    """The two monotonic responses to the best measure of distance."""
    preferred_distance: FloatArray
    hybrid: FloatArray
    """A response to area whose sign depends on a distance."""
    responses: FloatArray
    """(folds, steps) The dependent variable, at the reaction time that each fold selected."""

    def compute_residuals(self, *column_sets: FloatArray) -> FloatArray:
        """Return the (steps,) held-out residuals of the null model plus ``column_sets``."""
        if column_sets:
            columns = np.concatenate(column_sets, axis=2)
        else:
            columns = np.empty((*self.responses.shape, 0))
        return compute_held_out_residuals(list(zip(columns, self.responses, strict=True)))

    def compute_added_gains(
        self, added: Sequence[FloatArray], baseline: Sequence[FloatArray] = ()
    ) -> FloatArray:
        """Return the (steps,) gains from ``added``, over the null model plus ``baseline``."""
        return compute_step_gains(
            self.compute_residuals(*baseline), self.compute_residuals(*baseline, *added)
        )

    @property
    def distance_columns(self) -> list[FloatArray]:
        """All the responses to the best measure of distance."""
        return [self.monotonic_distance, self.preferred_distance]

    @property
    def area_columns(self) -> list[FloatArray]:
        """All the responses to the best measure of area."""
        return [self.shrinking, self.enlarging, self.target]


class UniqueGains(NamedTuple):
    """What area adds to an alternative hypothesis, and what that adds to area."""

    area: Gain
    alternative: Gain


class ResponseModels:
    """Nested models of one response, each scored on the fold that did not select it.

    Args:
        responses: (steps, reaction times) The dependent variable.
        covariates: The null model's columns, and the edge's.
        variance_predictors: (steps, k) Columns that predict the variance of the response.
        forms: The functional forms to search.
    """

    def __init__(
        self,
        responses: FloatArray,
        covariates: CovariateColumns,
        variance_predictors: FloatArray,
        forms: CandidateForms,
    ) -> None:
        self._raw_responses = responses
        self._covariates = covariates
        middle_response = responses[:, responses.shape[1] // 2]
        self._residualize = Residualizer(
            np.hstack(covariates.null_model), middle_response, variance_predictors
        )
        self._responses = self._residualize(responses)
        self._edge_columns = self._residualize(covariates.edge)
        self.area_search = SetPointSearch(forms.areas, self._responses, self._residualize)
        self._distance_search = SetPointSearch(forms.distances, self._responses, self._residualize)
        self._hybrid_search = None
        if forms.hybrids:
            self._hybrid_search = SetPointSearch(forms.hybrids, self._responses, self._residualize)
        self.best = self.area_search.find_best(_ALL_BLOCK_WEIGHTS)
        self.best_by_fold = [
            self.area_search.find_best(block_weights) for block_weights in _BLOCK_WEIGHTS_BY_FOLD
        ]
        self._selected = self._select_columns(self.best_by_fold)

    def _select_columns(self, area_results: list[SearchResult]) -> SelectedColumns:
        """Return the columns that go with each fold's result of the area search."""

        def stack_columns(results: list[SearchResult]) -> FloatArray:
            return np.stack([self._residualize(result.compute_columns()) for result in results])

        shrinking, enlarging, target = np.split(stack_columns(area_results), 3, axis=2)
        distance_results = _search_each_fold(self._distance_search, area_results)
        monotonic_distance, preferred_distance = np.split(
            stack_columns(distance_results), [SET_POINT_COLUMN], axis=2
        )
        hybrid = shrinking[..., :0]
        if self._hybrid_search:
            hybrid = stack_columns(_search_each_fold(self._hybrid_search, area_results))
        responses = np.stack([self._responses[:, result.reaction_index] for result in area_results])
        return SelectedColumns(
            shrinking, enlarging, target, monotonic_distance, preferred_distance, hybrid, responses
        )

    def compute_sequential_gains(self) -> dict[str, Gain]:
        """Return what each set of covariates adds to those before it, by its stored name."""
        intercept = np.ones((len(self._raw_responses), 1))
        intercept_residuals = self._compute_raw_residuals([intercept])
        history_residuals = self._compute_raw_residuals([self._covariates.history])
        null_residuals = self._compute_raw_residuals(self._covariates.null_model)
        selected = self._selected
        monotonic = [selected.shrinking, selected.enlarging, selected.hybrid]
        step_gains = {
            "turning": compute_shrunk_step_gains(intercept_residuals, history_residuals),
            "company": compute_shrunk_step_gains(history_residuals, null_residuals),
            "preferred distance": selected.compute_added_gains(selected.distance_columns),
            "more or less area": selected.compute_added_gains(monotonic, selected.distance_columns),
            "target": self.compute_target_step_gains(),
        }
        return {name: Gain.from_step_gains(gains) for name, gains in step_gains.items()}

    def compute_target_step_gains(self) -> FloatArray:
        """Return the (steps,) gains from adding the target to all other columns but the edge's."""
        selected = self._selected
        monotonic = [selected.shrinking, selected.enlarging, selected.hybrid]
        baseline = [*selected.distance_columns, *monotonic]
        return selected.compute_added_gains([selected.target], baseline)

    def compare_target_with_distance(self) -> Gain:
        """Return how much more the target adds to monotonic responses than a distance does."""
        selected = self._selected
        monotonic = selected.monotonic_distance, selected.shrinking, selected.enlarging
        distance_residuals = selected.compute_residuals(
            *monotonic, selected.preferred_distance, selected.hybrid
        )
        target_residuals = selected.compute_residuals(*monotonic, selected.target)
        return Gain.from_step_gains(compute_step_gains(distance_residuals, target_residuals))

    def compute_distance_gain_over_area(self) -> Gain:
        """Return what the best distance adds to all the responses to the best area."""
        selected = self._selected
        return Gain.from_step_gains(
            selected.compute_added_gains(selected.distance_columns, selected.area_columns)
        )

    def compute_monotonic_gain_over_distance(self) -> Gain:
        """Return what a monotonic response to area adds to the best distance."""
        selected = self._selected
        monotonic = [selected.shrinking, selected.enlarging]
        return Gain.from_step_gains(
            selected.compute_added_gains(monotonic, selected.distance_columns)
        )

    def _compute_raw_residuals(
        self, shared_columns: Sequence[FloatArray], *results_by_fold: list[SearchResult]
    ) -> FloatArray:
        """Return the held-out residuals of only these columns, without the implicit null model."""
        weights = self._residualize.step_weights
        problems = []
        for fold, best in enumerate(self.best_by_fold):
            fold_columns = (results[fold].compute_columns() for results in results_by_fold)
            columns = np.hstack([*shared_columns, *fold_columns])
            response = self._raw_responses[:, best.reaction_index]
            problems.append((weights[:, None] * columns, weights * response))
        return compute_held_out_residuals(problems)

    @cached_property
    def area_and_distance_gains(self) -> UniqueGains:
        """The unique contributions of area and of the distances to neighbours."""
        covariates = self._covariates
        areas = self.best_by_fold
        distances = _search_each_fold(self._distance_search, areas)
        area_residuals = self._compute_raw_residuals(
            [covariates.history, covariates.environment], areas
        )
        distance_residuals = self._compute_raw_residuals(covariates.null_model, distances)
        joint_residuals = self._compute_raw_residuals(covariates.null_model, distances, areas)
        return UniqueGains(
            Gain.from_step_gains(compute_shrunk_step_gains(distance_residuals, joint_residuals)),
            Gain.from_step_gains(compute_shrunk_step_gains(area_residuals, joint_residuals)),
        )

    def compare_area_with_edge(self, selected: SelectedColumns | None = None) -> UniqueGains:
        """Return the unique contributions of area and of edge avoidance."""
        selected = selected or self._selected
        edge_columns = np.stack([self._edge_columns] * 2)
        baseline = [*selected.distance_columns, selected.hybrid]
        joint_residuals = selected.compute_residuals(
            *baseline, *selected.area_columns, edge_columns
        )
        edge_residuals = selected.compute_residuals(*baseline, edge_columns)
        area_residuals = selected.compute_residuals(*baseline, *selected.area_columns)
        return UniqueGains(
            Gain.from_step_gains(compute_step_gains(edge_residuals, joint_residuals)),
            Gain.from_step_gains(compute_shrunk_step_gains(area_residuals, joint_residuals)),
        )

    def compare_minimising(self) -> tuple[UniqueGains, UniqueGains]:
        """Compare the best form of minimising area with a distance, and then with the edge."""
        selected = self._select_columns(
            [self.area_search.find_best_minimiser(weights) for weights in _BLOCK_WEIGHTS_BY_FOLD]
        )
        distance_residuals = selected.compute_residuals(*selected.distance_columns)
        area_residuals = selected.compute_residuals(selected.shrinking)
        joint_residuals = selected.compute_residuals(selected.shrinking, *selected.distance_columns)
        against_distance = UniqueGains(
            Gain.from_step_gains(compute_step_gains(distance_residuals, joint_residuals)),
            Gain.from_step_gains(compute_step_gains(area_residuals, joint_residuals)),
        )
        return against_distance, self.compare_area_with_edge(selected)

    def compute_z_by_side(self, is_inner: BoolArray | None = None) -> FloatArray:
        """Return the best form's z below its set point and above it, as a (2,) array.

        With ``is_inner``, both are for the inner animals only, and the edge is also a covariate.
        """
        best = self.best
        is_below = best.form.log_sizes < best.set_point
        prediction = best.compute_columns()[:, SET_POINT_COLUMN]
        distance = self._distance_search.find_best(_ALL_BLOCK_WEIGHTS, best.reaction_index)
        controls = [distance.compute_columns()]
        if is_inner is not None:
            controls += [prediction * ~is_inner, self._covariates.edge]
            prediction = prediction * is_inner
        columns = np.column_stack([prediction * is_below, prediction * ~is_below, *controls])
        coefficients, standard_errors = self.estimate_coefficients(columns, best.reaction_index)
        return np.asarray(coefficients / (standard_errors + 1e-9))[:2]

    def estimate_coefficients(
        self, columns: FloatArray, reaction_index: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return the coefficients of ``columns`` given the null model, and standard errors."""
        return fit_robust_regression(self._residualize(columns), self._responses[:, reaction_index])

    def bootstrap_set_points(self) -> FloatArray:
        """Return the set point that the full search finds in each block bootstrap resample."""
        resamples = np.random.default_rng(0).multinomial(
            BLOCK_COUNT, _ALL_BLOCK_WEIGHTS / BLOCK_COUNT, _BOOTSTRAP_SAMPLE_COUNT
        )
        return np.array([self.area_search.find_best(weights).set_point for weights in resamples])


def _search_each_fold(
    search: SetPointSearch, area_results: list[SearchResult]
) -> list[SearchResult]:
    """Return each fold's best result of ``search``, at the reaction time of its area result."""
    return [
        search.find_best(block_weights, area_result.reaction_index)
        for block_weights, area_result in zip(_BLOCK_WEIGHTS_BY_FOLD, area_results, strict=True)
    ]
