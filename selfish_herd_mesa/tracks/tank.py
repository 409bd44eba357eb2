"""The wall of a tank or pen, which clips domains."""

import math
from dataclasses import dataclass

import numpy as np

from ..geometry.kernel.interface import compute_unit_vectors
from ..parameters import MAX_COORDINATE, ParameterError
from ..parameters.arrays import FloatArray
from ..parameters.expressions import parse_number

_CIRCLE_SIDE_COUNT = 96  # the polygon with the circle's area is then within 0.04% of its radius
TANK_SYNTAX = "circle:X,Y,RADIUS or rectangle:X0,Y0,X1,Y1"


@dataclass(frozen=True)
class Tank:
    """A circle or an axis-aligned rectangle, in the file's units."""

    shape: str
    dimensions: tuple[float, ...]
    """(x, y, radius) of a circle, or (min_x, min_y, max_x, max_y) of a rectangle."""

    @classmethod
    def parse(cls, text: object) -> Tank:
        """Parse the ``tank`` setting, or raise ParameterError.

        Args:
            text: ``circle:X,Y,RADIUS``, or ``rectangle:X0,Y0,X1,Y1`` with two opposite corners.

        Returns:
            A tank with a positive area.
        """
        shape, _, arguments = str(text).strip().lower().partition(":")
        try:
            numbers = tuple(float(parse_number(token.strip())) for token in arguments.split(","))
        except ValueError:
            numbers = ()
        if all(abs(number) <= MAX_COORDINATE for number in numbers):
            match shape, numbers:
                case "circle", (_, _, radius) if radius > 0:
                    return cls(shape, numbers)
                case "rectangle", (x0, y0, x1, y1):
                    min_x, max_x = sorted((x0, x1))
                    min_y, max_y = sorted((y0, y1))
                    if min_x < max_x and min_y < max_y:
                        return cls(shape, (min_x, min_y, max_x, max_y))
        raise ParameterError(f"tank must be {TANK_SYNTAX}, with a positive area; got {text!r:.80}")

    def __str__(self) -> str:
        return f"{self.shape}:" + ",".join(f"{number:.12g}" for number in self.dimensions)

    @property
    def vertices(self) -> FloatArray:
        """(sides, 2) The wall, as a counter-clockwise polygon."""
        if self.shape == "rectangle":
            min_x, min_y, max_x, max_y = self.dimensions
            return np.array([[min_x, min_y], [max_x, min_y], [max_x, max_y], [min_x, max_y]])
        *centre, radius = self.dimensions
        side_angle = math.tau / _CIRCLE_SIDE_COUNT
        circumradius = radius * math.sqrt(side_angle / math.sin(side_angle))
        angles = np.arange(_CIRCLE_SIDE_COUNT, dtype=float) * side_angle
        return np.array(centre) + circumradius * compute_unit_vectors(angles)

    def compute_half_planes(self, unit: float) -> FloatArray:
        """Return the (sides, 3) half-planes ``nx*x + ny*y <= offset``, in multiples of ``unit``."""
        vertices = self.vertices / unit
        dx, dy = (np.roll(vertices, -1, axis=0) - vertices).T
        normals = np.column_stack([dy, -dx]) / np.hypot(dx, dy)[:, None]
        return np.column_stack([normals, (normals * vertices).sum(axis=1)])

    def compute_signed_distances(self, positions: FloatArray) -> FloatArray:
        """Return the distances of (…, 2) positions outside the wall, which are negative inside."""
        if self.shape == "circle":
            *centre, radius = self.dimensions
            return np.asarray(np.linalg.norm(positions - centre, axis=-1) - radius)
        min_corner, max_corner = np.reshape(self.dimensions, (2, 2))
        return np.asarray(np.maximum(min_corner - positions, positions - max_corner).max(-1))
