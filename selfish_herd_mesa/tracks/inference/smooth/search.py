"""The grid search over functional forms, set points and reaction times."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....parameters.arrays import FloatArray
from ..splines import compute_trimmed_grid
from .forms import MONOTONIC_SET_POINTS, FunctionalForm
from .regression import (
    Residualizer,
    compute_orthonormal_basis,
    remove_projection,
    split_into_blocks,
)

_GRID_POINT_COUNT = 20
_SHRINKING_COLUMN = 0
SET_POINT_COLUMN = len(MONOTONIC_SET_POINTS)
"""The first column of predictions that follows the two monotonic ones."""


class SearchResult(NamedTuple):
    """The best candidate of a search."""

    form: FunctionalForm
    set_point: float
    """The log size that is sought."""
    reaction_index: int
    """An index into ``StepSample.reaction_times``."""
    is_at_boundary: bool
    """Whether the set point is the first or the last point of the grid."""

    def compute_columns(self) -> FloatArray:
        """Return the (steps, 3) predictions for shrinking, for enlarging and for the set point."""
        set_points: np.ndarray = np.append(MONOTONIC_SET_POINTS, np.float32(self.set_point))
        return self.form.predict_responses(set_points)


class _BlockSums(NamedTuple):
    """Sufficient statistics, which broadcast to (blocks, …, set points, reactions)."""

    cross_products: FloatArray
    predictor_squares: FloatArray
    response_squares: FloatArray


class SetPointSearch:
    """Stores each candidate's sums by block, so that any weighting of blocks is quick to search.

    A set point is scored by what it adds to a monotonic response. The grid spans the observed log
    sizes, since a set point outside them is itself monotonic.
    """

    def __init__(
        self, forms: Iterable[FunctionalForm], responses: FloatArray, residualize: Residualizer
    ) -> None:
        self._forms = list(forms)
        self._grids = np.array(
            [compute_trimmed_grid(form.log_sizes, 0.02, _GRID_POINT_COUNT) for form in self._forms],
            np.float32,
        )
        self._total_squares = (split_into_blocks(responses) ** 2).sum(axis=1)
        set_point_sums = []
        minimiser_sums = []
        # One matrix product for several forms would be faster, but some processors round it
        # differently.
        for form, grid in zip(self._forms, self._grids, strict=True):
            columns = residualize(form.predict_responses(np.append(MONOTONIC_SET_POINTS, grid)))
            monotonic_basis = compute_orthonormal_basis(columns[:, :SET_POINT_COLUMN])
            set_point_sums.append(
                _compute_block_sums(
                    remove_projection(monotonic_basis, columns[:, SET_POINT_COLUMN:]),
                    remove_projection(monotonic_basis, responses),
                )
            )
            shrinking = columns[:, _SHRINKING_COLUMN : _SHRINKING_COLUMN + 1]
            minimiser_sums.append(_compute_block_sums(shrinking, responses))
        self._set_point_sums = _stack_forms(set_point_sums)
        self._minimiser_sums = _stack_forms(minimiser_sums)

    def _compute_r_squared(self, sums: _BlockSums, block_weights: FloatArray) -> FloatArray:
        """Return the (forms, set points, reactions) fractions of variance that are explained."""
        cross_products, predictor_squares, response_squares, total_squares = (
            np.tensordot(block_weights.astype(np.float32), values, 1)
            for values in (*sums, self._total_squares)
        )
        # A negative coefficient, which is a response in the wrong direction, explains nothing.
        explained_squares = np.maximum(cross_products, 0) ** 2 / (predictor_squares + 1e-6)
        return np.asarray(1 - (response_squares - explained_squares) / (total_squares + 1e-12))

    def find_best(
        self, block_weights: FloatArray, reaction_index: int | None = None
    ) -> SearchResult:
        """Return the best candidate under (blocks,) weights, at one reaction time or at any."""
        r_squared = self._compute_r_squared(self._set_point_sums, block_weights)
        if reaction_index is None:
            reaction_index = int(r_squared.max(axis=(0, 1)).argmax())
        scores = r_squared[..., reaction_index]
        form_index, grid_index = np.unravel_index(scores.argmax(), scores.shape)
        grid = self._grids[form_index]
        is_at_boundary = grid_index in (0, _GRID_POINT_COUNT - 1)
        set_point = float(grid[grid_index])
        if not is_at_boundary:  # move to the vertex of the parabola through three grid points
            left, peak, right = scores[form_index, grid_index - 1 : grid_index + 2]
            grid_step = grid[1] - grid[0]
            set_point += float(grid_step * (right - left) / (2 * (2 * peak - left - right) + 1e-12))
        return SearchResult(self._forms[form_index], set_point, reaction_index, is_at_boundary)

    def find_best_minimiser(self, block_weights: FloatArray) -> SearchResult:
        """Return the candidate in which a response towards smaller sizes explains most."""
        r_squared = self._compute_r_squared(self._minimiser_sums, block_weights)
        form_index, _, reaction_index = np.unravel_index(r_squared.argmax(), r_squared.shape)
        set_point = float(MONOTONIC_SET_POINTS[_SHRINKING_COLUMN])
        return SearchResult(
            self._forms[form_index], set_point, int(reaction_index), is_at_boundary=True
        )

    def compute_profile(self, reaction_index: int) -> tuple[FloatArray, FloatArray]:
        """Return set points, and the profile log-likelihood at each over a monotonic response."""
        block_weights = np.ones(len(self._total_squares))
        scores = self._compute_r_squared(self._set_point_sums, block_weights)[..., reaction_index]
        set_points = np.linspace(self._grids.min(), self._grids.max(), 3 * _GRID_POINT_COUNT)
        interpolated_scores = [
            np.interp(set_points, grid, form_scores, left=0, right=0)
            for grid, form_scores in zip(self._grids, scores, strict=True)
        ]
        best_scores = np.max(interpolated_scores, axis=0)
        monotonic_score = scores.min(axis=1).max()
        return set_points, np.maximum(best_scores - monotonic_score, 0) / 2


def _compute_block_sums(columns: FloatArray, responses: FloatArray) -> _BlockSums:
    """Return one form's sums, from (steps, set points) columns and (steps, reactions) responses."""
    x = split_into_blocks(columns)
    y = split_into_blocks(responses)
    return _BlockSums(
        cross_products=x.transpose(0, 2, 1) @ y,
        predictor_squares=np.einsum("bsk,bsk->bk", x, x)[:, :, None],
        response_squares=np.einsum("bsk,bsk->bk", y, y)[:, None],
    )


def _stack_forms(sums_by_form: list[_BlockSums]) -> _BlockSums:
    """Stack the forms' sums along a new axis 1."""
    return _BlockSums(*(np.stack(field, axis=1) for field in zip(*sums_by_form, strict=True)))
