"""The space that animals move in: an open plane, a square with walls, or a torus.

On a torus, each point has periodic *images*, which lie integer numbers of periods away along x
and y. All lengths are in BL.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..parameters import PERIOD
from ..parameters.arrays import BoolArray, FloatArray, IntArray
from .halfplanes import Point2D
from .kernel.columns import X, Y
from .tolerances import LENGTH_TOLERANCE

_TILE_SHIFTS = np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)], float)
"""In periods: the square itself, then the eight adjacent squares."""


class World(NamedTuple):
    """A square from 0 to ``side`` along x and y, or the open plane if ``side`` is None."""

    side: float | None = None
    torus: bool = False

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> World:
        """Create the world of a model.

        Args:
            parameters: With ``arena_size``, and optionally ``torus``, which earlier releases did
                not store.

        Returns:
            The open plane, a walled square or a torus.
        """
        return cls(parameters["arena_size"], parameters.get("torus", False))

    @classmethod
    def from_period(cls, period: Any) -> World:
        """Validate a user's ``period`` argument.

        Args:
            period: The side of a torus, or None.

        Returns:
            That torus, or the open plane for None.
        """
        side = PERIOD.validate_value(period)
        return cls(side, side is not None)

    @property
    def wall_length(self) -> float | None:
        """The side of the square if it has walls, or else None."""
        return None if self.torus else self.side

    @property
    def period(self) -> float | None:
        """The side of the square if it is a torus, or else None."""
        return self.side if self.torus else None

    # Pairs of points

    def compute_offsets(self, starts: ArrayLike, ends: ArrayLike) -> FloatArray:
        """Compute the shortest vectors between points, by the minimum-image convention.

        Args:
            starts: (..., 2) points.
            ends: (..., 2) points, which broadcast against ``starts``.

        Returns:
            The (..., 2) vectors from ``starts`` to ``ends``.
        """
        offsets: FloatArray = np.subtract(ends, starts)
        return offsets - _round_to_periods(offsets, self.period) if self.period else offsets

    def compute_distances(self, starts: ArrayLike, ends: ArrayLike) -> FloatArray:
        """Compute the shortest distances between points.

        Args:
            starts: (..., 2) points.
            ends: (..., 2) points, which broadcast against ``starts``.

        Returns:
            The (...) lengths of the vectors from :meth:`compute_offsets`.
        """
        offsets = self.compute_offsets(starts, ends)
        return np.asarray(np.hypot(offsets[..., X], offsets[..., Y]))

    def find_nearest_images(self, starts: ArrayLike, ends: FloatArray) -> FloatArray:
        """Find the image of each end point that is nearest to its start point.

        Args:
            starts: (..., 2) points.
            ends: (..., 2) points, which broadcast against ``starts``.

        Returns:
            (..., 2) points, which may lie outside the square. Without a period, ``ends`` itself.
        """
        if not self.period:
            return ends
        return ends - _round_to_periods(np.subtract(ends, starts), self.period)

    # The boundary

    def wrap_points(self, points: FloatArray) -> FloatArray:
        """Map points into a torus's square.

        Args:
            points: (..., 2) points.

        Returns:
            Their images with coordinates in [0, period). Without a period, ``points`` itself.
        """
        if not self.period:
            return points
        return points % self.period % self.period  # the first can round up to the period itself

    def wrap_point(self, point: Point2D) -> Point2D:
        """Map one point into a torus's square.

        Args:
            point: An (x, y) pair.

        Returns:
            The (x, y) that :meth:`wrap_points` gives.
        """
        x, y = self.wrap_points(np.array(point)).tolist() if self.period else point
        return x, y

    def compute_max_overshoot(self, points: FloatArray) -> float:
        """Compute how far points extend outside a torus's square.

        Args:
            points: (..., 2) points.

        Returns:
            The largest distance along either axis, or 0 if all are inside or there is no period.
        """
        if not self.period:
            return 0.0
        return float(max(-points.min(initial=0), points.max(initial=0) - self.period))

    def is_outside_walls(self, points: FloatArray) -> BoolArray:
        """Test points against the walls, with LENGTH_TOLERANCE.

        Args:
            points: (n, 2) points.

        Returns:
            (n,) booleans, which are all False if there are no walls.
        """
        if not self.wall_length:
            return np.zeros(len(points), bool)
        outside = (points < -LENGTH_TOLERANCE) | (points > self.wall_length + LENGTH_TOLERANCE)
        return np.asarray(outside.any(axis=1))

    # Sets of points

    def build_kd_tree(self, points: FloatArray) -> KDTree:
        """Index points for neighbour queries.

        Args:
            points: (n, 2) points.

        Returns:
            A k-d tree whose queries cross the periodic boundary.
        """
        return KDTree(self.wrap_points(points), boxsize=self.period)

    def find_nearest_rows(self, points: FloatArray, rows: IntArray, count: int) -> IntArray:
        """Find the nearest neighbours of some of a set of points.

        Args:
            points: (n, 2) points.
            rows: (k,) The points to query.
            count: The number of neighbours for each, including the point itself.

        Returns:
            (k, count) rows of ``points``, nearest first.
        """
        points = self.canonicalize_points(points)
        _, nearest_rows = self.build_kd_tree(points).query(points[rows], np.arange(1, count + 1))
        return np.asarray(nearest_rows)

    def find_nearby_images(
        self, centre: ArrayLike, points: FloatArray, max_offset: float
    ) -> tuple[FloatArray, IntArray]:
        """Find the points and images in a square around ``centre``.

        Args:
            centre: An (x, y) pair.
            points: (n, 2) points.
            max_offset: Half the side of that square. It must not exceed the period.

        Returns:
            The (k, 2) points and images, and their (k,) rows in ``points``.
        """
        shifts = _TILE_SHIFTS * self.period if self.period else _TILE_SHIFTS[:1]
        images = self.find_nearest_images(centre, points)[:, None] + shifts
        is_near = (np.abs(images - centre) < max_offset).all(axis=2)
        rows, _ = is_near.nonzero()
        return images[is_near], rows

    def tile_points(self, points: FloatArray) -> FloatArray:
        """Repeat a torus's points in the eight adjacent squares.

        Args:
            points: (n, 2) points.

        Returns:
            (9n, 2) points: the wrapped points, followed by their images.
        """
        shifts = _TILE_SHIFTS[:, None] * (self.period or 0)
        return (self.wrap_points(points) + shifts).reshape(-1, 2)

    def canonicalize_points(self, points: FloatArray) -> FloatArray:
        """Convert points to coordinates that are invariant under translation on a torus.

        A tie or a random draw that is resolved in them has the same result for any translation.

        Args:
            points: (n, 2) points.

        Returns:
            The (n, 2) offsets from the first point, rounded and wrapped. Without a period,
            ``points`` itself.
        """
        return self.wrap_points((points - points[:1]).round(9)) if self.period else points

    def unwrap_points(self, points: FloatArray) -> FloatArray:
        """Choose the images of points whose arithmetic mean is the herd's centre.

        A torus is cut, along each axis, where that minimizes the variance. The mean is then the
        Fréchet mean: the point with the least sum of squared distances to all of them.

        Args:
            points: (n, 2) points.

        Returns:
            (n, 2) points on the plane. If two cuts tie there is no centre, and the coordinates
            along that axis are NaN. Without a period, ``points`` itself.
        """
        period = self.period
        n = len(points)
        if not period or n < 2:
            return points
        points = self.wrap_points(points)
        sorted_points = np.sort(points, axis=0)
        k = np.arange(n)[:, None]
        centred = sorted_points - sorted_points.sum(axis=0) / n
        # The change in the sum of squares, over 2·period, if the lowest k points move by a period.
        changes = centred.cumsum(axis=0) - centred + k * (n - k) * (period / 2 / n)
        is_tied = (changes <= changes.min(axis=0) + 1e-13 * n * period).sum(axis=0) != 1
        cuts = sorted_points[changes.argmin(axis=0), (X, Y)]
        return np.where(is_tied, math.nan, points + period * (points < cuts))


PLANE = World()


def _round_to_periods(offsets: FloatArray, period: float) -> FloatArray:
    """Round to multiples of ``period``. Half of one, to within LENGTH_TOLERANCE, rounds up."""
    return period * np.floor((offsets + (period / 2 + LENGTH_TOLERANCE)) / period)
