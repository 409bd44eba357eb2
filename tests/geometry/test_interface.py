"""The functions of the kernel's interface agree with the reference implementation."""

import numpy as np
import pytest
import shapely
from oracles import (
    DEGENERATE_HERDS,
    DISC_RELATIVE_ERROR,
    clip_cell_with_shapely,
    make_lattice,
    make_random_herd,
    make_ring,
)
from scipy.spatial import KDTree

from selfish_herd_mesa.geometry.cells import build_reference_cell
from selfish_herd_mesa.geometry.kernel.columns import (
    NO_RANGE,
    OBJECTIVE_FIELD_OF_VIEW,
    OBJECTIVE_MAX_TARGET,
    OBJECTIVE_TARGET,
)
from selfish_herd_mesa.geometry.kernel.interface import (
    ProbeRays,
    compute_areas_at,
    compute_unit_vectors,
    scan_herd,
)
from selfish_herd_mesa.geometry.tolerances import CONTACT_DISTANCE

RADIUS = 10
RAY_LENGTH = 12
TURNS = np.array([-0.8, 0, 0.8])
FIELDS_OF_VIEW = np.array([360, 250, 180, 90, 20, 181, 180] * 2, float)
ANIMAL_COUNT = len(FIELDS_OF_VIEW)


def compute_reference_area(others, row, point, view_origin, heading, field_of_view, radius=RADIUS):
    sites = np.delete(others, row, axis=0)
    view = (tuple(view_origin), heading, field_of_view)
    return build_reference_cell(tuple(point), sites, range(len(sites)), radius, *view).area


def make_objectives(target):
    targets = np.full(ANIMAL_COUNT, target)
    return np.column_stack([FIELDS_OF_VIEW, targets, np.full(ANIMAL_COUNT, NO_RANGE)])


def make_rays(animal_count=ANIMAL_COUNT):
    lengths = np.full((animal_count, len(TURNS)), RAY_LENGTH)
    return ProbeRays(compute_unit_vectors(TURNS), lengths, RAY_LENGTH, False)


@pytest.mark.parametrize("rows", [[13, 2, 7, 2], [5], []])
def test_a_scan_of_selected_rows_matches_a_scan_of_all(rows):
    arguments = (*make_random_herd(4), make_objectives(60), RADIUS)
    full_result = scan_herd(*arguments, make_rays())
    partial_result = scan_herd(*arguments, make_rays(len(rows)), rows=np.array(rows, int))
    for actual, expected in zip(partial_result, full_result, strict=True):
        assert np.array_equal(actual, expected[rows])


@pytest.mark.parametrize("seed", range(6))
def test_others_sets_the_positions_that_bound_cells_and_block_probes(seed):
    positions, headings = make_random_herd(seed)
    others = positions + np.random.default_rng(seed).normal(0, [1, 25][seed % 2], positions.shape)
    target = 60
    objectives = make_objectives(target)
    result = scan_herd(
        positions, headings, objectives, RADIUS, make_rays(), others=others, exhaustive=True
    )
    for row, (origin, heading) in enumerate(zip(positions, headings, strict=True)):
        view = (origin, heading, FIELDS_OF_VIEW[row])
        area = compute_reference_area(others, row, origin, *view)
        full_area = compute_reference_area(others, row, origin, origin, 0, 360)
        assert result.areas[row] == pytest.approx(area, abs=1e-9)
        assert result.full_areas[row] == pytest.approx(full_area)
        distances = np.arange(1, RAY_LENGTH + 1)[:, None, None]
        probes = origin + distances * compute_unit_vectors(heading + TURNS)
        errors = [
            abs(compute_reference_area(others, row, probe, *view) - target)
            for probe in probes.reshape(-1, 2)
            if np.hypot(*(np.delete(others, row, axis=0) - probe).T).min() >= 2
        ]
        best_score = min(abs(area - target), *result.scores[row])
        assert best_score == pytest.approx(min([abs(area - target), *errors]), abs=1e-8)


@pytest.mark.parametrize("case", [*DEGENERATE_HERDS, *range(6)])
def test_areas_at_query_points_match_the_reference(case):
    if case in DEGENERATE_HERDS:
        others = np.array(DEGENERATE_HERDS[case], float)
    else:
        others, _ = make_random_herd(case)
    rng = np.random.default_rng(0)
    rows = rng.integers(len(others), size=ANIMAL_COUNT)
    headings = rng.uniform(-7, 7, ANIMAL_COUNT)
    origins = others[rows] + rng.integers(2, size=(ANIMAL_COUNT, 1)) * [3, -1]
    scales = [[0], [1], [4], [9], [30], [900]]
    points = origins[:, None] + rng.normal(size=(ANIMAL_COUNT, len(scales), 2)) * scales
    points[:, 1] = others[-1]  # coincident with an animal
    viewers = zip(rows, points, origins, headings, FIELDS_OF_VIEW, strict=True)
    expected = [
        [compute_reference_area(others, row, point, *view) for point in viewer_points]
        for row, viewer_points, *view in viewers
    ]
    areas = compute_areas_at(others, rows, points, origins, headings, FIELDS_OF_VIEW, RADIUS)
    assert areas == pytest.approx(np.array(expected), abs=1e-8)


@pytest.mark.parametrize("wall_count", [4, 100])
def test_walls_clip_the_domains_of_points_inside_and_outside_them(wall_count):
    others, headings = make_random_herd(2)
    normals = make_ring(wall_count, 1)
    centre = others.mean(axis=0)
    walls = np.column_stack([normals, normals @ centre + 9])
    vertex_angles = (np.arange(wall_count) + 0.5) * 2 * np.pi / wall_count
    vertices = compute_unit_vectors(vertex_angles) * 9 / np.cos(np.pi / wall_count)
    points = centre + np.random.default_rng(0).normal(0, 7, (ANIMAL_COUNT, 3, 2))
    rows = np.arange(ANIMAL_COUNT)
    areas = compute_areas_at(others, rows, points, others, headings, FIELDS_OF_VIEW, RADIUS, walls)
    for row, k in np.ndindex(ANIMAL_COUNT, 3):
        point = points[row, k]
        cell = clip_cell_with_shapely(
            others, row, headings[row], RADIUS, FIELDS_OF_VIEW[row], point
        )
        cell &= shapely.Polygon(vertices + centre - point)
        assert areas[row, k] == pytest.approx(cell.area, abs=315 * DISC_RELATIVE_ERROR)


def make_large_herd(seed):
    """Return positions that need a tree of several levels, or whose cells have many sides."""
    rng = np.random.default_rng(seed)
    return [
        rng.uniform(0, 200, (700, 2)),
        make_lattice(24, 4) + rng.normal(0, 1e-13, (576, 2)),
        np.vstack([rng.normal(0, 15, (400, 2)), rng.normal(0, 300, (200, 2)), [(1e7, 0)]]),
        np.vstack([(0, 0), make_ring(40, 9), make_ring(60, 30)]),
    ][seed % 4]


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_best_probe_in_a_large_herd(seed):
    positions = make_large_herd(seed)
    rng = np.random.default_rng(seed)
    count = len(positions)
    radius = [10, 0.6, 60][seed // 4]
    turns = np.arange(-6, 6) * np.pi / 6
    headings = rng.integers(8, size=count) * np.pi / 4
    fields_of_view = rng.choice(FIELDS_OF_VIEW, count)
    targets = rng.choice([0, 0.5, 20, 90, 1e5], count)
    rows = np.append(rng.integers(count, size=15), 0)
    rays = ProbeRays(compute_unit_vectors(turns), np.full((len(rows), len(turns)), 40), 40, False)
    objectives = np.column_stack([fields_of_view, targets, np.full(count, NO_RANGE)])
    result = scan_herd(positions, headings, objectives, radius, rays, rows=rows, exhaustive=True)
    for row, area, scores in zip(rows, result.areas, result.scores, strict=True):
        origin = positions[row]
        view = (origin, headings[row], fields_of_view[row])
        expected_area = compute_reference_area(positions, row, origin, *view, radius)
        assert area == pytest.approx(expected_area, abs=1e-8)
        directions = compute_unit_vectors(headings[row] + turns)
        probes = origin + np.arange(1, 41)[:, None, None] * directions
        clearances, _ = KDTree(np.delete(positions, row, axis=0)).query(probes)
        allowed_probes = probes[clearances >= CONTACT_DISTANCE]
        probe_areas = compute_areas_at(positions, [row], allowed_probes[None], *view, radius)
        min_error = np.abs(np.append(probe_areas, area) - targets[row]).min()
        assert min(abs(area - targets[row]), *scores) == pytest.approx(min_error, abs=1e-7)


def test_isolated_animals_share_a_cached_search_only_if_its_inputs_are_equal():
    positions = make_lattice(4, 1000)[:ANIMAL_COUNT]
    headings = np.arange(ANIMAL_COUNT, dtype=float)
    objectives = make_objectives(200)
    objectives[:, OBJECTIVE_FIELD_OF_VIEW] = 180
    objectives[1, OBJECTIVE_FIELD_OF_VIEW] = 90
    objectives[2, OBJECTIVE_TARGET] = 250
    objectives[3, OBJECTIVE_MAX_TARGET] = 300
    rays = make_rays()
    rays.lengths[5] = 3
    result = scan_herd(positions, headings, objectives, RADIUS, rays)
    for row in range(ANIMAL_COUNT):
        row_rays = rays._replace(lengths=rays.lengths[[row]])
        uncached = scan_herd(positions, headings, objectives, RADIUS, row_rays, rows=[row])
        assert np.array_equal(result.scores[row], uncached.scores[0])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rows", [14]),
        ("rows", [-1]),
        ("rows", [0.5]),
        ("points", np.zeros((2, 1, 2))),
        ("points", np.full((1, 1, 2), np.nan)),
        ("others", np.full((3, 2), np.inf)),
        ("headings", [np.nan]),
    ],
)
def test_compute_areas_at_validates_its_arguments(name, value):
    others, _ = make_random_herd(0)
    valid_arguments = {
        "others": others,
        "rows": [0],
        "points": np.zeros((1, 1, 2)),
        "view_origins": np.zeros((1, 2)),
        "headings": [0],
        "fields_of_view": [180],
        "radius": RADIUS,
    }
    with pytest.raises(ValueError, match=name):
        compute_areas_at(**valid_arguments | {name: value})
