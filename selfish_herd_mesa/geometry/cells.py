"""A domain of danger as an exact shape, and the reference implementation that builds it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..parameters.arrays import FloatArray
from .halfplanes import (
    CellArc,
    CellEdge,
    HalfPlane,
    Outline,
    Point2D,
    Polygon,
    build_polygon,
    clip_polygon,
    clip_to_disc,
    merge_segments,
    sweep_half_planes,
)
from .world import World

_SPLIT_LABEL = -1
"""The ``neighbour`` of the line that splits a view wider than 180° into two convex parts."""


@dataclass(frozen=True)
class Cell:
    """A domain of danger. Edges and arcs are relative to ``centre``, which keeps them precise."""

    centre: Point2D
    """The (x, y) of the animal, or of the probe."""
    radius: float
    """The vision radius, in BL."""
    outlines: tuple[tuple[CellEdge | CellArc, ...], ...]
    """Counter-clockwise loops: none if the cell is empty, two if the blind wedge divides it."""

    @property
    def edges(self) -> list[CellEdge]:
        """The straight edges, each with its ``start``, ``end`` and ``neighbour``."""
        return [item for loop in self.outlines for item in loop if isinstance(item, CellEdge)]

    @property
    def arcs(self) -> list[CellArc]:
        """The arcs of the vision circle, each with its ``start``, ``end`` and ``sweep``."""
        return [item for loop in self.outlines for item in loop if isinstance(item, CellArc)]

    @property
    def neighbours(self) -> list[int]:
        """The rows of the animals that bound the cell, ascending."""
        return sorted({edge.neighbour for edge in self.edges if edge.neighbour is not None})

    @property
    def area(self) -> float:
        """The exact area, in BL²."""
        return max(sum(_compute_area(outline, self.radius) for outline in self.outlines), 0.0)

    def to_shapely(self, segments: int = 720) -> shapely.Polygon | shapely.MultiPolygon:
        """Convert the cell to a shapely geometry.

        Args:
            segments: The number of chords that approximate a full circle.

        Returns:
            A polygon in the herd's coordinates, or a multipolygon if the cell has several parts.
        """
        polygons = []
        for outline in self.outlines:
            points = np.concatenate(
                [_sample_points(segment, self.radius, segments) for segment in outline]
            )
            if len(points) >= 3:
                polygon = shapely.Polygon(points + self.centre)
                polygons += shapely.get_parts(
                    polygon if polygon.is_valid else polygon.buffer(0)
                ).tolist()
        if len(polygons) > 1:
            return shapely.MultiPolygon(polygons)
        return polygons[0] if polygons else shapely.Polygon()


@dataclass(frozen=True)
class ConstructionStep:
    """One step of a cell's construction: a half-plane, and the cell after adding it."""

    half_plane: HalfPlane
    cell: Cell


def build_reference_cell(
    centre: Point2D,
    others: FloatArray,
    rows: Iterable[int],
    radius: float,
    view_origin: Point2D,
    heading: float,
    field_of_view: float,
) -> Cell:
    """Build a cell in Python, without the kernel.

    Args:
        centre: The (x, y) of the animal or probe, in BL.
        others: (k, 2) The positions of the other animals, in BL.
        rows: Their k rows in the herd, which label the edges.
        radius: The vision radius, in BL.
        view_origin: The (x, y) of the view wedge's apex.
        heading: The direction of the view, in radians.
        field_of_view: In degrees.

    Returns:
        The Voronoi cell of ``centre``, clipped to the disc of vision and the view wedge.
    """
    bisectors = _build_bisectors(centre, others, rows, radius)
    outlines = [
        _intersect_half_planes([*view_planes, *bisectors], radius)
        for view_planes in _split_view(centre, view_origin, heading, field_of_view)
    ]
    return _assemble_cell(centre, radius, outlines, bisectors)


def build_cell_from_polygon(
    polygon: Polygon,
    centre: Point2D,
    positions: FloatArray,
    world: World,
    radius: float,
    view_origin: Point2D,
    heading: float,
    field_of_view: float,
) -> Cell:
    """Clip the Voronoi ``polygon`` of ``centre`` among (n, 2) ``positions`` to disc and view."""
    outlines = []
    for view_planes in _split_view(centre, view_origin, heading, field_of_view):
        clipped = polygon
        for half_plane in view_planes:
            clipped = clip_polygon(clipped, half_plane, radius)
        outlines.append(clip_to_disc(clipped, radius))
    if len(outlines) == 1:  # the view was not split
        (outline,) = outlines
        return Cell(centre, radius, (tuple(outline),) if _compute_area(outline, radius) > 0 else ())
    rows = np.array([row for _, row in polygon if row is not None], np.int64)
    others, indices = world.find_nearby_images(centre, positions[rows], 2 * radius)
    bisectors = _build_bisectors(centre, others, rows[indices].tolist(), radius)
    return _assemble_cell(centre, radius, outlines, bisectors)


def iterate_construction_steps(
    centre: Point2D,
    others: FloatArray,
    rows: Iterable[int],
    radius: float,
    heading: float,
    field_of_view: float,
) -> Iterator[ConstructionStep]:
    """Run the algorithm of :func:`build_reference_cell` one half-plane at a time.

    Args:
        centre: The (x, y) of the animal in BL, which is also the view origin.
        others: (k, 2) The positions of the other animals, in BL.
        rows: Their k rows in the herd, which label the edges.
        radius: The vision radius, in BL.
        heading: The direction of the view, in radians.
        field_of_view: In degrees. Between 180 and 360, each half of the view is built in turn.

    Yields:
        Each half-plane in order of angle, with the cell so far.
    """
    bisectors = _build_bisectors(centre, others, rows, radius)
    completed: list[Outline] = []
    for view_planes in _split_view(centre, centre, heading, field_of_view):
        outline: Outline = []
        for half_plane, sides in sweep_half_planes([*view_planes, *bisectors], radius):
            outline = clip_to_disc(build_polygon(sides), radius)
            if half_plane.neighbour == _SPLIT_LABEL:
                half_plane = half_plane._replace(neighbour=None)
            cell = _assemble_cell(centre, radius, [*completed, outline], bisectors, merge=False)
            yield ConstructionStep(half_plane, cell)
        completed.append(outline)


def _build_bisectors(
    centre: Point2D, others: FloatArray, rows: Iterable[int], radius: float
) -> list[HalfPlane]:
    """Return the half-planes, relative to ``centre``, whose bisectors cross the disc."""
    bisectors = []
    for row, (x, y) in zip(rows, (others - centre).tolist(), strict=True):
        distance = math.hypot(x, y)
        if 0 < distance < 2 * radius:  # coincident animals have no bisector
            bisectors.append(HalfPlane(x / distance, y / distance, distance / 2, row))
    return bisectors


def _split_view(
    centre: Point2D, view_origin: Point2D, heading: float, field_of_view: float
) -> list[list[HalfPlane]]:
    """Return the half-planes of each convex part of the view wedge."""
    if field_of_view == 360:
        return [[]]
    centre_x, centre_y = centre
    origin_x, origin_y = view_origin

    def make_half_plane(angle: float, label: int | None = None) -> HalfPlane:
        nx = math.cos(heading + angle)
        ny = math.sin(heading + angle)
        return HalfPlane(nx, ny, nx * (origin_x - centre_x) + ny * (origin_y - centre_y), label)

    normal_angle = math.radians(field_of_view / 2 + 90)
    if field_of_view == 180:
        return [[make_half_plane(normal_angle)]]
    if field_of_view < 180:
        return [[make_half_plane(normal_angle), make_half_plane(-normal_angle)]]
    return [
        [make_half_plane(sign * normal_angle), make_half_plane(-sign * math.pi / 2, _SPLIT_LABEL)]
        for sign in (1, -1)
    ]


def _intersect_half_planes(half_planes: list[HalfPlane], radius: float) -> Outline:
    """Return the outline of the intersection of the disc and all ``half_planes``."""
    if not half_planes:
        return [CellArc((radius, 0.0), (radius, 0.0), math.tau)]
    *_, (_, final_sides) = sweep_half_planes(half_planes, radius)
    return clip_to_disc(build_polygon(final_sides), radius)


def _assemble_cell(
    centre: Point2D,
    radius: float,
    outlines: list[Outline],
    bisectors: list[HalfPlane],
    merge: bool = True,
) -> Cell:
    """Make a cell of the non-empty ``outlines``; with ``merge``, join two along the split line."""
    outlines = [outline for outline in outlines if _compute_area(outline, radius) > 0]
    split_indices = [
        k for outline in outlines for k, segment in enumerate(outline) if _is_split_edge(segment)
    ]
    if merge and len(outlines) == len(split_indices) == 2:
        left, right = (
            outline[k + 1 :] + outline[:k]
            for outline, k in zip(outlines, split_indices, strict=True)
        )
        outlines = [merge_segments(left + right)]
    labelled = (
        tuple(_relabel_split_edge(segment, bisectors, radius) for segment in outline)
        for outline in outlines
    )
    return Cell(centre, radius, tuple(labelled))


def _is_split_edge(segment: CellEdge | CellArc) -> bool:
    """Return whether ``segment`` lies on the line that splits the view."""
    return isinstance(segment, CellEdge) and segment.neighbour == _SPLIT_LABEL


def _relabel_split_edge(
    segment: CellEdge | CellArc, bisectors: list[HalfPlane], radius: float
) -> CellEdge | CellArc:
    """Replace _SPLIT_LABEL with the neighbour of a collinear bisector, or else with None."""
    if not _is_split_edge(segment):
        return segment
    endpoints = (segment.start, segment.end)
    for nx, ny, offset, row in bisectors:
        if all(abs(nx * x + ny * y - offset) < 1e-11 * radius for x, y in endpoints):
            return CellEdge(segment.start, segment.end, row)
    return CellEdge(segment.start, segment.end, None)


def _compute_area(outline: Iterable[CellEdge | CellArc], radius: float) -> float:
    """Return the signed area, as a sum of sectors and triangles at the origin."""
    doubled_area = 0.0
    for segment in outline:
        if isinstance(segment, CellArc):
            doubled_area += radius * radius * segment.sweep
        else:
            ax, ay = segment.start
            bx, by = segment.end
            doubled_area += ax * by - ay * bx
    return doubled_area / 2


def _sample_points(
    segment: CellEdge | CellArc, radius: float, chords_per_circle: int
) -> FloatArray:
    """Return (k, 2) points along ``segment``, without its end."""
    if isinstance(segment, CellEdge):
        return np.array([segment.start])
    count = max(math.ceil(chords_per_circle * segment.sweep / math.tau), 2)
    start_x, start_y = segment.start
    angles = math.atan2(start_y, start_x) + segment.sweep * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])
