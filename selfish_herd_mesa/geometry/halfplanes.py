"""Circle-bounded half-plane intersection in O(n log n), after the appendix of the paper.

As there, half-planes are sorted by angle and added to a deque, whose two ends lose the vertices
that each new half-plane excludes. The deque here always holds a closed polygon: it starts as a
square around the disc, and is clipped to the disc afterwards. That needs no special case for
parallel or tangent lines or for an empty cell, and no final clean-up pass. Coordinates are relative
to the centre of the disc.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

Point2D = tuple[float, float]
Polygon = list[tuple[Point2D, int | None]]
"""Counter-clockwise vertices, each with the neighbour across the side that ends there."""


class HalfPlane(NamedTuple):
    """The half-plane ``nx*x + ny*y <= offset``, with a unit normal."""

    nx: float
    ny: float
    offset: float
    neighbour: int | None
    """The row of the animal across the bisector, or None for an edge of the view."""


class CellEdge(NamedTuple):
    """A straight part of an outline."""

    start: Point2D
    end: Point2D
    neighbour: int | None
    """The row of the animal across the edge, or None for an edge of the view."""


class CellArc(NamedTuple):
    """A part of the vision circle, counter-clockwise from ``start`` through ``sweep`` radians."""

    start: Point2D
    end: Point2D
    sweep: float


class PolygonSide(NamedTuple):
    """A side of the polygon, from its ``start`` to that of the next side."""

    start: Point2D
    neighbour: int | None
    angle: float  # of its normal, plus 2π once the angular sweep has passed it


Outline = list[CellEdge | CellArc]
"""A closed, counter-clockwise boundary."""


def sweep_half_planes(
    half_planes: Iterable[HalfPlane], radius: float
) -> Iterator[tuple[HalfPlane, deque[PolygonSide]]]:
    """Add the half-planes by angle, and yield each with the polygon so far (one mutable deque)."""
    extent = 2 * radius
    vertices = [(-extent, -extent), (extent, -extent), (extent, extent), (-extent, extent)]
    sides = deque(
        PolygonSide(vertex, None, (k - 1) * math.pi / 2) for k, vertex in enumerate(vertices)
    )
    for half_plane in sorted(half_planes, key=lambda plane: math.atan2(plane.ny, plane.nx)):
        angle = math.atan2(half_plane.ny, half_plane.nx)
        while sides and sides[0].angle < angle:
            passed_side = sides.popleft()
            sides.append(passed_side._replace(angle=passed_side.angle + math.tau))
        if sides and half_plane.offset < radius * (1 - 1e-14):  # a tangent does not clip the disc
            _clip_deque(sides, half_plane, angle, 1e-14 * radius)
        yield half_plane, sides


def _clip_deque(
    sides: deque[PolygonSide], half_plane: HalfPlane, angle: float, tolerance: float
) -> None:
    """Clip at the ends of ``sides``, whose first vertex is the farthest along the normal."""

    def compute_distance(side: PolygonSide) -> float:
        x, y = side.start
        return half_plane.nx * x + half_plane.ny * y - half_plane.offset

    def compute_intersection(inside: PolygonSide, outside: PolygonSide) -> Point2D:
        ax, ay = inside.start
        bx, by = outside.start
        depth = max(-compute_distance(inside), 0.0)
        fraction = depth / (depth + compute_distance(outside))
        return ax + fraction * (bx - ax), ay + fraction * (by - ay)

    if compute_distance(sides[0]) <= tolerance:
        return
    first_outside = sides.popleft()
    last_outside = first_outside
    while sides and compute_distance(sides[0]) > tolerance:
        last_outside = sides.popleft()
    while sides and compute_distance(sides[-1]) > tolerance:
        first_outside = sides.pop()
    if sides:
        exit_point = compute_intersection(sides[-1], first_outside)
        entry_point = compute_intersection(sides[0], last_outside)
        sides.append(PolygonSide(exit_point, half_plane.neighbour, angle + math.tau))
        sides.appendleft(last_outside._replace(start=entry_point))


def clip_polygon(polygon: Polygon, half_plane: HalfPlane, radius: float) -> Polygon:
    """Return the part of ``polygon`` that is inside one more half-plane, at any angle."""
    nx, ny, offset, new_neighbour = half_plane
    tolerance = 1e-14 * radius
    if offset >= radius - tolerance:  # a tangent does not clip the disc
        return polygon
    distances = [nx * x + ny * y - offset for (x, y), _ in polygon]
    clipped: Polygon = []
    for k, (vertex, neighbour) in enumerate(polygon):
        start_distance = distances[k - 1]
        end_distance = distances[k]
        if (start_distance > tolerance) != (end_distance > tolerance):
            (ax, ay), _ = polygon[k - 1]
            bx, by = vertex
            fraction = min(max(start_distance / (start_distance - end_distance), 0.0), 1.0)
            intersection = (ax + fraction * (bx - ax), ay + fraction * (by - ay))
            clipped.append((intersection, neighbour if end_distance > tolerance else new_neighbour))
        if end_distance <= tolerance:
            clipped.append((vertex, neighbour))
    return clipped


def build_polygon(sides: deque[PolygonSide]) -> Polygon:
    """Convert a deque from :func:`sweep_half_planes` to a polygon."""
    starts = [side.start for side in sides]
    return list(zip(starts[1:] + starts[:1], (side.neighbour for side in sides), strict=True))


def clip_to_disc(polygon: Polygon, radius: float) -> Outline:
    """Return the outline of the part of ``polygon`` that is inside the disc."""
    min_length = 1e-12 * radius
    outline: Outline = []
    end, _ = polygon[-1] if polygon else ((0.0, 0.0), None)
    end_inside = math.hypot(*end) <= radius
    arc_start = end  # where the boundary last left the disc
    arc_angle = 0.0  # the angle that it has spanned since then
    for vertex, neighbour in polygon:
        start = end
        start_inside = end_inside
        end = vertex
        end_inside = math.hypot(*vertex) <= radius
        chord = (
            (start, end)
            if start_inside and end_inside
            else _clip_segment_to_disc(start, start_inside, end, end_inside, radius)
        )
        if chord is None:
            arc_angle += _compute_signed_angle(start, end)
            continue
        chord_start, chord_end = chord
        arc_angle += 0.0 if start_inside else _compute_signed_angle(start, chord_start)
        if math.dist(chord_start, chord_end) > min_length:
            if arc_angle:
                outline.append(CellArc(arc_start, chord_start, arc_angle))
            outline.append(CellEdge(chord_start, chord_end, neighbour))
            arc_start = chord_end
            arc_angle = 0.0
        arc_angle += 0.0 if end_inside else _compute_signed_angle(chord_end, end)
    if not outline:  # the polygon covers either the entire disc or none of it
        return [CellArc((radius, 0.0), (radius, 0.0), math.tau)] if arc_angle > math.pi else []
    first = outline[0]
    if isinstance(first, CellArc):  # it starts before the first vertex
        outline[0] = CellArc(arc_start, first.end, arc_angle + first.sweep)
    elif arc_angle:
        outline.insert(0, CellArc(arc_start, first.start, arc_angle))
    return [
        segment
        for segment in outline
        if isinstance(segment, CellEdge) or segment.sweep * radius > min_length
    ]


def merge_segments(segments: Outline) -> Outline:
    """Merge consecutive arcs, and consecutive edges that have the same neighbour."""
    outline: Outline = []
    for segment in segments:
        if outline and (merged := _merge_pair(outline[-1], segment)):
            outline[-1] = merged
        else:
            outline.append(segment)
    if len(outline) > 1 and (merged := _merge_pair(outline[-1], outline[0])):
        outline = [merged, *outline[1:-1]]
    return outline


def _merge_pair(first: CellEdge | CellArc, second: CellEdge | CellArc) -> CellEdge | CellArc | None:
    """Return two consecutive segments as one, or None if they cannot be merged."""
    if isinstance(first, CellArc) and isinstance(second, CellArc):
        return CellArc(first.start, second.end, first.sweep + second.sweep)
    if isinstance(first, CellEdge) and isinstance(second, CellEdge):
        same_neighbour = first.neighbour is not None and first.neighbour == second.neighbour
        return first._replace(end=second.end) if same_neighbour else None
    return None


def _compute_signed_angle(start: Point2D, end: Point2D) -> float:
    """Return the counter-clockwise angle from ``start`` to ``end`` at the origin, from -π to π."""
    ax, ay = start
    bx, by = end
    return math.atan2(ax * by - ay * bx, ax * bx + ay * by)


def _clip_segment_to_disc(
    start: Point2D, start_inside: bool, end: Point2D, end_inside: bool, radius: float
) -> tuple[Point2D, Point2D] | None:
    """Return the part of a segment that is inside the disc, or None if there is none."""
    ax, ay = start
    bx, by = end
    dx = bx - ax
    dy = by - ay
    squared_length = dx * dx + dy * dy
    projection = -(ax * dx + ay * dy)
    discriminant = squared_length * radius * radius - (ax * dy - ay * dx) ** 2
    if not (start_inside or end_inside or (discriminant > 0 and 0 < projection < squared_length)):
        return None
    root = math.sqrt(max(discriminant, 0.0))
    entry_fraction = min(max((projection - root) / squared_length, 0.0), 1.0)
    exit_fraction = min(max((projection + root) / squared_length, 0.0), 1.0)
    return (
        start if start_inside else (ax + entry_fraction * dx, ay + entry_fraction * dy),
        end if end_inside else (ax + exit_fraction * dx, ay + exit_fraction * dy),
    )
