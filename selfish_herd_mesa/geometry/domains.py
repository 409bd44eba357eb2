"""Domains of danger for any herd, without a model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..parameters import DEFAULTS, ParameterError, validate_parameter_value
from ..parameters.arrays import (
    FloatArray,
    validate_heading_array,
    validate_point,
    validate_position_array,
)
from .cells import Cell, build_cell_from_polygon, build_reference_cell
from .halfplanes import Point2D
from .kernel.columns import NO_RANGE
from .kernel.interface import SpatialIndex, scan_herd
from .world import PLANE, World

_DEFAULT_VISION_RADIUS: float = DEFAULTS["vision_radius"]


def domain_areas(
    positions: ArrayLike,
    headings: ArrayLike | None = None,
    *,
    vision_radius: float = _DEFAULT_VISION_RADIUS,
    field_of_view: float = 360,
    period: float | None = None,
) -> FloatArray:
    """Compute the area of every animal's domain.

    Args:
        positions: (n, 2) In BL.
        headings: (n,) In radians. Required if ``field_of_view`` is under 360.
        vision_radius: In BL.
        field_of_view: In degrees.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        The (n,) areas, in BL².
    """
    radius = validate_parameter_value("vision_radius", vision_radius)
    field_of_view = validate_parameter_value("field_of_view", field_of_view)
    points, angles = _validate_herd(positions, headings, field_of_view)
    objectives = np.tile([field_of_view, 0.0, NO_RANGE], (len(points), 1))
    return scan_herd(points, angles, objectives, radius, world=_create_world(period, radius)).areas


def domain(
    positions: ArrayLike,
    index: int,
    headings: ArrayLike | None = None,
    *,
    probe: ArrayLike | None = None,
    vision_radius: float = _DEFAULT_VISION_RADIUS,
    field_of_view: float = 360,
    period: float | None = None,
) -> Cell:
    """Build one animal's domain, or the one that it would have at a probe.

    Args:
        positions: (n, 2) In BL.
        index: The animal's row in ``positions``.
        headings: (n,) In radians. Required if ``field_of_view`` is under 360.
        probe: An (x, y) to which the disc of vision moves. The view wedge stays with the animal.
        vision_radius: In BL.
        field_of_view: In degrees.
        period: The side of a torus in BL, or None for the open plane.

    Returns:
        The domain as an exact shape.
    """
    radius = validate_parameter_value("vision_radius", vision_radius)
    field_of_view = validate_parameter_value("field_of_view", field_of_view)
    points, angles = _validate_herd(positions, headings, field_of_view)
    world = _create_world(period, radius)
    view_origin, centre = _get_view_origin_and_centre(points, world, index, probe)
    view = (view_origin, float(angles[index]), field_of_view)
    return _build_reference_domain(points, world, index, centre, radius, *view)


class DomainBuilder:
    """Builds many domains of one herd. It is fast because the kernel traces their polygons.

    Args:
        positions: (n, 2) In BL.
        headings: (n,) In radians.
        fields_of_view: (n,) In degrees.
        radius: The vision radius, in BL.
        world: The world that the positions are in.
    """

    def __init__(
        self,
        positions: FloatArray,
        headings: FloatArray,
        fields_of_view: FloatArray,
        radius: float,
        world: World = PLANE,
    ) -> None:
        self._spatial_index = SpatialIndex(positions, radius, world)
        self._headings = headings
        self._fields_of_view = fields_of_view

    def build_cell(self, row: int, probe: ArrayLike | None = None) -> Cell:
        """Build one animal's domain.

        Args:
            row: The animal's row in the herd.
            probe: An (x, y) to which the disc of vision moves, or None for the animal's position.

        Returns:
            The cell that :func:`domain` gives, up to rounding.
        """
        index = self._spatial_index
        points = index.positions
        view_origin, centre = _get_view_origin_and_centre(points, index.world, row, probe)
        view = (view_origin, float(self._headings[row]), float(self._fields_of_view[row]))
        polygon = index.get_polygon(row, None if probe is None else centre)
        if polygon is None:  # it has more vertices than the kernel stores
            return _build_reference_domain(points, index.world, row, centre, index.radius, *view)
        return build_cell_from_polygon(polygon, centre, points, index.world, index.radius, *view)


def build_all_domains(
    positions: FloatArray,
    headings: FloatArray,
    fields_of_view: FloatArray,
    radius: float,
    world: World = PLANE,
) -> list[Cell]:
    """Build every animal's domain.

    Args:
        positions: (n, 2) In BL.
        headings: (n,) In radians.
        fields_of_view: (n,) In degrees.
        radius: The vision radius, in BL.
        world: The world that the positions are in.

    Returns:
        The n cells, in the order of ``positions``.
    """
    builder = DomainBuilder(positions, headings, fields_of_view, radius, world)
    return [builder.build_cell(row) for row in range(len(positions))]


def _validate_herd(
    positions: ArrayLike, headings: ArrayLike | None, field_of_view: float
) -> tuple[FloatArray, FloatArray]:
    """Return (n, 2) positions and (n,) headings, which default to 0 for a 360° view."""
    points = validate_position_array(positions)
    if headings is not None:
        return points, validate_heading_array(headings, len(points))
    if field_of_view < 360:
        raise ParameterError("headings are needed when field_of_view is under 360")
    return points, np.zeros(len(points))


def _create_world(period: Any, radius: float) -> World:
    """Return the world for a user's ``period``, which must exceed twice the vision ``radius``."""
    world = World.from_period(period)
    if world.period and world.period <= 2 * radius:
        raise ParameterError(
            f"period must be above 2 × vision_radius ({2 * radius:g}), so that no animal's own "
            f"periodic image bounds its domain; got {world.period:g}"
        )
    return world


def _get_view_origin_and_centre(
    points: FloatArray, world: World, index: int, probe: ArrayLike | None
) -> tuple[Point2D, Point2D]:
    """Return the position of animal ``index``, and that again or the nearest image of ``probe``."""
    if not isinstance(index, int | np.integer) or not 0 <= index < len(points):
        raise ParameterError(f"index must be a row from 0 to {len(points) - 1}; got {index!r}")
    x, y = points[index].tolist()
    if probe is None:
        return (x, y), (x, y)
    probe_point = np.array(validate_point(probe, "probe"))
    probe_x, probe_y = world.find_nearest_images((x, y), probe_point).tolist()
    return (x, y), (probe_x, probe_y)


def _build_reference_domain(
    points: FloatArray,
    world: World,
    index: int,
    centre: Point2D,
    radius: float,
    view_origin: Point2D,
    heading: float,
    field_of_view: float,
) -> Cell:
    """Build the cell at ``centre`` among all animals except ``index``, without the kernel."""
    images, rows = world.find_nearby_images(centre, points, 2 * radius)
    is_other = rows != index
    other_rows = rows[is_other].tolist()
    return build_reference_cell(
        centre, images[is_other], other_rows, radius, view_origin, heading, field_of_view
    )
