"""The areas of four polygons inside the disc of vision and the view wedge.

Coordinates are relative to the query point. Each area is returned in two parts: *back*, where x is
negative, and *front*, where x is positive.
"""

import math
from typing import NamedTuple

from .cell_tracing import clip_edges
from .jit import jit_helper, jit_inline_helper
from .simd import (
    Vector,
    VectorTable,
    broadcast,
    load_row,
    maximum,
    minimum,
    sqrt,
    to_bitmask,
    where,
)

_COS_PI_8 = math.cos(math.pi / 8)
_SIN_PI_8 = math.sin(math.pi / 8)


class ViewWedge(NamedTuple):
    """A field of view with its apex at the view origin, which is relative to the query point."""

    origin_x: Vector
    origin_y: Vector
    heading_x: Vector
    heading_y: Vector
    field_of_view: Vector  # in degrees
    half_angle_cos: Vector
    half_angle_sin: Vector


@jit_helper
def _compute_angle(x: Vector, y: Vector, radius: float) -> Vector:
    """Return atan(y / x) for a point on the circle, from -π/2 to π/2."""
    major = maximum(abs(x), abs(y))
    minor = minimum(abs(x), abs(y))
    # Rotated by π/8 and halved, the angle is small enough for the series to reach full precision.
    tangent = (minor * _COS_PI_8 - major * _SIN_PI_8) / (
        radius + major * _COS_PI_8 + minor * _SIN_PI_8
    )
    series = broadcast(0)
    squared = tangent * tangent
    for k in range(20, -1, -4):  # two terms at a time, which shortens the dependency chain
        series = series * (squared * squared) + (1 / (k + 1) - squared * (1 / (k + 3)))
    angle = math.pi / 8 + 2 * tangent * series
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return where((x > 0) ^ (y > 0), -angle, angle)


@jit_inline_helper
def _count_crossings(ax: Vector, ay: Vector, bx: Vector, by: Vector) -> Vector:
    """Return 1 if a segment crosses the y axis counter-clockwise, -1 if clockwise, or else 0."""
    return where((ax > 0) ^ (bx > 0), where(ax * by > ay * bx, 1, -1), 0)


@jit_helper
def compute_half_areas(edges: VectorTable, edge_count: int, radius: float) -> tuple[Vector, Vector]:
    """Return the (back, front) areas inside the disc.

    A boundary segment inside the disc adds its triangle, and one outside adds the sector that it
    spans. Along consecutive outside segments the angles telescope, so only the two ends need one.
    """
    doubled_total = broadcast(0)
    doubled_front = broadcast(0)
    total_angle = broadcast(0)
    front_angle = broadcast(0)
    crossings = broadcast(0)
    squared_radius = radius * radius
    for k in range(edge_count):
        ax, ay, bx, by = load_row(edges, k)
        # The part of the edge from a to b that is inside the disc runs from u to v.
        ux = ax
        uy = ay
        vx = bx
        vy = by
        a_outside = ax * ax + ay * ay > squared_radius
        b_outside = bx * bx + by * by > squared_radius
        if to_bitmask(a_outside | b_outside):
            dx = bx - ax
            dy = by - ay
            squared_length = dx * dx + dy * dy
            projection = -(ax * dx + ay * dy)
            cross = ax * dy - ay * dx
            discriminant = squared_length * squared_radius - cross * cross
            intersects = ~(a_outside & b_outside) | (
                (discriminant > 0) & (projection > 0) & (projection < squared_length)
            )
            if not to_bitmask(intersects):
                crossings += _count_crossings(ax, ay, bx, by)
                continue
            root = sqrt(maximum(discriminant, 0))
            scale = 1 / maximum(squared_length, 1e-200)
            entry_fraction = where(
                a_outside & intersects, minimum(maximum((projection - root) * scale, 0), 1), 0
            )
            exit_fraction = where(
                intersects, minimum(maximum((projection + root) * scale, 0), 1), 0
            )
            ux = ax + entry_fraction * dx
            uy = ay + entry_fraction * dy
            vx = where(b_outside, ax + exit_fraction * dx, bx)
            vy = where(b_outside, ay + exit_fraction * dy, by)
            crossings += _count_crossings(ax, ay, ux, uy) + _count_crossings(vx, vy, bx, by)
            if to_bitmask(a_outside & intersects):
                angle = where(a_outside & intersects, _compute_angle(ux, uy, radius), 0)
                total_angle += angle
                front_angle += where(ux > 0, angle, 0)
            if to_bitmask(b_outside & intersects):
                angle = where(b_outside & intersects, _compute_angle(vx, vy, radius), 0)
                total_angle -= angle
                front_angle -= where(vx > 0, angle, 0)
        doubled_triangle = ux * vy - uy * vx
        doubled_total += doubled_triangle
        doubled_front += (
            doubled_triangle * (maximum(ux, 0) + maximum(vx, 0)) / (abs(ux) + abs(vx) + 1e-200)
        )
    doubled_total += squared_radius * (total_angle + crossings * math.pi)
    doubled_front += squared_radius * (front_angle + crossings * (math.pi / 2))
    return (doubled_total - doubled_front) * 0.5, doubled_front * 0.5


@jit_inline_helper
def compute_visible_half_areas(
    edges: VectorTable, edge_count: int, view: ViewWedge, radius: float
) -> tuple[Vector, Vector]:
    """Return the (back, front) areas inside the disc and ``view``. This overwrites ``edges``."""
    back = broadcast(0)
    front = broadcast(0)
    # A reflex wedge is not convex, so its area is the full area minus that of the blind wedge.
    is_reflex = view.field_of_view > 180
    if to_bitmask(is_reflex):
        back, front = compute_half_areas(edges, edge_count, radius)
        back = where(is_reflex, back, 0)
        front = where(is_reflex, front, 0)
    if not to_bitmask(view.field_of_view < 360):
        return back, front
    sign = where(view.field_of_view < 360, where(is_reflex, -1, 1), 0)
    for side in range(2 if to_bitmask(view.field_of_view != 180) else 1):
        signed_cos = view.half_angle_cos * (1 - 2 * side)
        nx = sign * (-view.half_angle_sin * view.heading_x - signed_cos * view.heading_y)
        ny = sign * (-view.half_angle_sin * view.heading_y + signed_cos * view.heading_x)
        edge_count = clip_edges(edges, edge_count, nx, ny, nx * view.origin_x + ny * view.origin_y)
    wedge_back, wedge_front = compute_half_areas(edges, edge_count, radius)
    return back + sign * wedge_back, front + sign * wedge_front
