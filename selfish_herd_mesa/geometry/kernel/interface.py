"""The kernel's Python interface: prepares the arrays, and distributes batches over threads."""

import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from ...parameters.arrays import FloatArray, IntArray, validate_row_indices
from ..halfplanes import Point2D, Polygon
from ..tolerances import LENGTH_TOLERANCE, compute_area_tolerance
from ..world import PLANE, World
from .cell_measurement import (
    MAX_STORED_VERTICES,
    VERTEX_OVERFLOW,
    build_viewer_table,
    measure_cell_batch,
)
from .columns import (
    BEST_DISTANCE,
    BEST_SCORE,
    OBJECTIVE_FIELD_OF_VIEW,
    RESULT_FULL_AREA,
    RESULT_INFLUENCE_RADIUS,
    RESULT_VISIBLE_AREA,
    VERTEX_SQUARED_DISTANCE,
    X,
    Y,
)
from .neighbour_search import (
    CircleTree,
    add_periodic_images,
    build_influence_tree,
    build_point_tree,
)
from .probe_search import HerdArrays, ProbeSearchOptions, search_probe_batch
from .rays import NO_PROBE_SCORE
from .simd import FIELD_COUNT, LANE_COUNT

ANIMALS_PER_BATCH = 250
POINTS_PER_BATCH = 4000

NO_WALLS = np.empty((0, 3))


class ProbeRays(NamedTuple):
    """Where n animals probe, along d directions. A ray's probes are 1 BL apart."""

    directions: FloatArray
    """(d, 2) Unit vectors, for an animal that faces along x."""
    lengths: IntArray
    """(n, d) The number of probes on each ray."""
    max_length: int
    """An upper bound on ``lengths``."""
    drop_if_first_blocked: bool
    """Whether an entire ray is excluded when another animal blocks its first probe."""


class ScanResult(NamedTuple):
    """The result of :func:`scan_herd`, for n animals and d directions."""

    areas: FloatArray
    """(n,) The area of each animal's current domain, in BL²."""
    scores: FloatArray
    """(n, d) Lower is better. Exact enough to identify the best direction and all ties with it."""
    distances: FloatArray
    """(n, d) The distance to the probe with that score, in BL."""
    full_areas: FloatArray
    """(n,) The areas with a field of view of 360°. Coincident animals each get the entire cell."""


def get_thread_count() -> int:
    """Return NUMBA_NUM_THREADS (by default, all cores), or 1 in a worker of a process pool."""
    if multiprocessing.parent_process() is not None:
        return 1
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def compute_unit_vectors(angles: FloatArray) -> FloatArray:
    """Convert angles to unit vectors.

    Args:
        angles: An array of any shape, in radians counter-clockwise from the x axis.

    Returns:
        An array of shape ``(*angles.shape, 2)``.
    """
    vectors = np.empty((*angles.shape, 2))
    np.cos(angles, out=vectors[..., X])
    np.sin(angles, out=vectors[..., Y])
    return vectors


def count_probes_inside_walls(
    positions: FloatArray, angles: FloatArray, max_length: int, arena_size: float
) -> IntArray:
    """Count the probes of each ray that lie inside a walled square.

    Args:
        positions: (n, 2) The starts of the rays, in BL.
        angles: (n, d) Their directions, in radians from the x axis.
        max_length: The number of probes on a ray that meets no wall.
        arena_size: The side of the square, in BL.

    Returns:
        (n, d) counts, from 0 to ``max_length``.
    """
    directions = compute_unit_vectors(angles)
    starts = positions[:, None]
    clearances = np.where(directions > 0, arena_size - starts, starts) + LENGTH_TOLERANCE
    wall_distances = (clearances / np.maximum(np.abs(directions), 1e-100)).min(axis=2)
    return np.asarray(np.clip(wall_distances, 0, max_length), np.int64)


def _copy_as_floats(values: ArrayLike) -> FloatArray:
    """Return a writable, C-contiguous float64 copy: the only type the kernel is compiled for."""
    return np.array(values, float, order="C")


def _validate_array(values: ArrayLike, shape: tuple[int, ...], name: str) -> FloatArray:
    """Return a copy of ``values`` for the kernel, or raise if it is not finite and of ``shape``."""
    array = _copy_as_floats(values)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}; got {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must all be finite numbers")
    return array


def _run_in_batches(
    kernel: Callable[..., None], order: IntArray, batch_size: int, *arguments: object
) -> None:
    """Call ``kernel(start, stop, order, *arguments)`` on batches independent of thread count."""
    batch_count = len(order) // batch_size
    if batch_count <= 1:
        kernel(0, len(order), order, *arguments)
        return

    def run_batch(index: int) -> None:
        start = index * len(order) // batch_count
        stop = (index + 1) * len(order) // batch_count
        kernel(start, stop, order, *arguments)

    if get_thread_count() == 1:
        for index in range(batch_count):
            run_batch(index)
    else:
        with ThreadPoolExecutor(get_thread_count()) as pool:
            list(pool.map(run_batch, range(batch_count)))


def _build_full_circle_viewers(rows: IntArray, view_origins: FloatArray) -> FloatArray:
    """Return a viewer table in which every field of view is 360°."""
    return build_viewer_table(rows, view_origins, np.zeros(len(rows)), np.full(len(rows), 360.0))


class SpatialIndex:
    """Animals' positions, indexed for measuring the Voronoi cell at any query point.

    Args:
        positions: (n, 2) In BL.
        radius: The vision radius, in BL.
        world: The world that the positions are in.
        margin: On a torus, how far a query point may lie outside the square, in BL.
    """

    def __init__(
        self, positions: FloatArray, radius: float, world: World = PLANE, margin: float = 0.0
    ) -> None:
        self.positions = _copy_as_floats(world.wrap_points(positions))
        self.radius = float(radius)
        self.world = world
        self.hilbert_order, fields = build_point_tree(self.positions)
        if world.period:
            fields, _ = add_periodic_images(CircleTree(*fields), world.period, 2 * radius + margin)
        self._tree = CircleTree(*fields)

    def build_site_data(
        self, influence_radii: FloatArray, vertices: FloatArray, margin: float
    ) -> tuple[CircleTree, FloatArray, float]:
        """Return the probe search's ``site_data``. An image has the same cell as its source."""
        fields = build_influence_tree(self.positions, influence_radii, self.hilbert_order)
        if self.world.period:
            fields, source_leaves = add_periodic_images(
                CircleTree(*fields), self.world.period, margin
            )
            vertices = vertices[source_leaves]
        return CircleTree(*fields), vertices, self.radius

    def measure_cells(
        self,
        points: FloatArray,
        viewers: FloatArray,
        order: IntArray,
        *,
        walls: FloatArray = NO_WALLS,
        include_full_areas: bool = False,
        include_vertices: bool = False,
    ) -> tuple[FloatArray, FloatArray]:
        """Measure the domains at query points, without validating the arguments.

        Args:
            points: (m, 2) In BL. Each viewer has an equal, consecutive share of them.
            viewers: The result of ``build_viewer_table``.
            order: (m,) Indices into ``points``. It is fastest if consecutive points are close.
            walls: (w, 3) Half-planes that clip every domain, with the WALL_* columns.
            include_full_areas: Whether the results have the row RESULT_FULL_AREA.
            include_vertices: Whether to store the cells' vertices.

        Returns:
            The (2 or 3, m) results with the RESULT_* rows, and the vertices. Those have a table for
            each LANE_COUNT entries of ``order``, with one cell in each lane, or else are empty.
        """
        row_count = RESULT_FULL_AREA + 1 if include_full_areas else RESULT_FULL_AREA
        results = np.empty((row_count, len(points)))
        table_count = math.ceil(len(points) / LANE_COUNT) if include_vertices else 0
        vertices = np.zeros((table_count, MAX_STORED_VERTICES, FIELD_COUNT, LANE_COUNT))
        inputs = (self._tree, points, viewers, walls, self.radius)
        _run_in_batches(measure_cell_batch, order, POINTS_PER_BATCH, *inputs, results, vertices)
        return results, vertices

    def get_polygon(self, row: int, point: Point2D | None = None) -> Polygon | None:
        """Return the cell of animal ``row`` at ``point``, or by default at its position.

        The polygon is relative to that point. It is exact inside the disc of vision, and is not
        clipped to it. The result is None if it has more than MAX_STORED_VERTICES vertices.
        """
        if point is None:
            vertices, order_indices = self._current_cells
            order_index = order_indices[row]
        else:
            points = self.world.wrap_points(np.array([point], float))
            viewers = _build_full_circle_viewers(np.array([row], np.int64), points)
            order = np.zeros(1, np.int64)
            _, vertices = self.measure_cells(points, viewers, order, include_vertices=True)
            order_index = 0
        cell = vertices[order_index // LANE_COUNT, :, :, order_index % LANE_COUNT].tolist()
        if cell[0][VERTEX_SQUARED_DISTANCE] == VERTEX_OVERFLOW:
            return None
        return [
            ((x, y), int(label) if label >= 0 else None)
            for x, y, squared_distance, label in cell
            if squared_distance
        ]

    @cached_property
    def _current_cells(self) -> tuple[FloatArray, list[int]]:
        """The vertices of all animals' cells, and each animal's index in ``hilbert_order``."""
        order = self.hilbert_order
        viewers = _build_full_circle_viewers(np.arange(len(order)), self.positions)
        _, vertices = self.measure_cells(self.positions, viewers, order, include_vertices=True)
        return vertices, order.argsort().tolist()


def scan_herd(
    positions: FloatArray,
    headings: FloatArray,
    objectives: FloatArray,
    radius: float,
    rays: ProbeRays | None = None,
    *,
    rows: IntArray | None = None,
    others: FloatArray | None = None,
    exhaustive: bool = False,
    world: World = PLANE,
) -> ScanResult:
    """Measure every animal's domain, and score its directions. The caller validates the arrays.

    Args:
        positions: (n, 2) In BL.
        headings: (n,) In radians.
        objectives: (n, 3) With the OBJECTIVE_* columns.
        radius: The vision radius, in BL.
        rays: The probes to search. With None, only the domains are measured.
        rows: (k,) The animals to scan, by default all. ``rays.lengths`` has a row for each.
        others: (n, 2) The position at which each animal blocks the others' probes and bounds their
            cells. The default is ``positions``.
        exhaustive: Whether to continue until the best direction's best probe is found, instead of
            stopping once the best direction is certain.
        world: The world that the positions are in.

    Returns:
        The areas and scores, with a row for each of ``rows``.
    """
    index = SpatialIndex(positions if others is None else others, radius, world)
    order = index.hilbert_order
    origins = index.positions if others is None else _copy_as_floats(world.wrap_points(positions))
    all_rows = np.arange(len(positions))
    fields_of_view = _copy_as_floats(objectives[:, OBJECTIVE_FIELD_OF_VIEW])
    viewers = build_viewer_table(all_rows, origins, _copy_as_floats(headings), fields_of_view)
    selected_rows = all_rows if rows is None else np.array(rows, np.int64)
    has_probes = rays is not None and bool(np.count_nonzero(rays.lengths))
    measurements, vertices = index.measure_cells(
        origins, viewers, order, include_full_areas=True, include_vertices=has_probes
    )
    best = np.empty((2, len(selected_rows), len(rays.directions) if rays else 0))
    if rays and has_probes:
        site_measurements = measurements
        displacements = np.zeros(len(origins))
        margin = float(rays.max_length)
        if others is not None:
            site_measurements, vertices = index.measure_cells(
                index.positions, viewers, order, include_vertices=True
            )
            displacements = np.abs(world.compute_offsets(origins, index.positions)).sum(axis=1)
            if world.period:
                # Widen the search if the cell of a viewer's other image can overlap a probe's.
                cell_extents = site_measurements[RESULT_INFLUENCE_RADIUS] / 2
                max_displacements = world.period - rays.max_length - radius - cell_extents
                displacements[displacements > max_displacements] = 2 * radius
            margin += displacements.max()
        influence_radii = site_measurements[RESULT_INFLUENCE_RADIUS]
        site_data = index.build_site_data(influence_radii, vertices, margin)
        herd = HerdArrays(viewers, objectives, measurements[RESULT_VISIBLE_AREA], displacements)
        options = ProbeSearchOptions(
            selected_rows,
            rays.lengths,
            rays.directions,
            int(rays.max_length),
            bool(rays.drop_if_first_blocked),
            bool(exhaustive),
            compute_area_tolerance(index.radius),
        )
        search_order = order if rows is None else np.arange(len(selected_rows))
        _run_in_batches(
            search_probe_batch, search_order, ANIMALS_PER_BATCH, site_data, herd, options, best
        )
    else:
        best[BEST_SCORE] = NO_PROBE_SCORE
        best[BEST_DISTANCE] = 0
    if rows is not None:
        measurements = measurements[:, selected_rows]
    return ScanResult(
        measurements[RESULT_VISIBLE_AREA],
        best[BEST_SCORE],
        best[BEST_DISTANCE],
        measurements[RESULT_FULL_AREA],
    )


def compute_areas_at(
    others: FloatArray,
    rows: IntArray,
    points: FloatArray,
    view_origins: ArrayLike,
    headings: ArrayLike,
    fields_of_view: ArrayLike,
    radius: float,
    walls: FloatArray = NO_WALLS,
    world: World = PLANE,
    include_full_areas: bool = False,
) -> FloatArray:
    """Compute the areas of the domains that k viewers would have at m query points each.

    The disc of vision is centred on the query point, and the view wedge stays at the view origin.

    Args:
        others: (n, 2) The positions of the animals that bound the cells, in BL.
        rows: (k,) Each viewer's own row in ``others``, which does not bound its cells.
        points: (k, m, 2) In BL. It is fastest if consecutive points are close.
        view_origins: Broadcastable to (k, 2), in BL.
        headings: Broadcastable to (k,), in radians.
        fields_of_view: Broadcastable to (k,), in degrees.
        radius: The vision radius, in BL.
        walls: (w, 3) Each keeps only the side ``nx*x + ny*y <= offset`` of a unit normal.
        world: The world that the positions are in.
        include_full_areas: Whether to add the areas for a field of view of 360°.

    Returns:
        The (k, m) areas in BL². With ``include_full_areas``, (2, k, m): visible, then full.
    """
    others = _validate_array(others, (len(others), 2), "others")
    rows = validate_row_indices(rows, len(others))
    origins = np.full((len(rows), 2), view_origins, float)
    viewers = build_viewer_table(
        np.array(rows),
        origins,
        np.full(len(rows), headings, float),
        np.full(len(rows), fields_of_view, float),
    )
    shape = (len(viewers), *(np.shape(points)[1:2] or [1]))
    points = _validate_array(points, (*shape, 2), "points")
    flat_points = world.find_nearest_images(origins[:, None], points).reshape(-1, 2)
    walls = _validate_array(walls, (len(walls), 3), "walls")
    index = SpatialIndex(others, radius, world, world.compute_max_overshoot(flat_points))
    order = np.arange(len(flat_points))
    results, _ = index.measure_cells(
        flat_points, viewers, order, walls=walls, include_full_areas=include_full_areas
    )
    if include_full_areas:
        return results[RESULT_VISIBLE_AREA:].reshape(2, *shape)
    return results[RESULT_VISIBLE_AREA].reshape(shape)
