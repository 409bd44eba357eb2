"""The reference implementation and the kernel, against exact values and shapely clipping."""

import math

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

from selfish_herd_mesa import ParameterError, domain, domain_areas
from selfish_herd_mesa.geometry.cells import iterate_construction_steps
from selfish_herd_mesa.geometry.domains import DomainBuilder, build_all_domains

RADIUS = 10
DISC_AREA = math.pi * RADIUS**2
FIELDS_OF_VIEW = [360, 270, 181, 180, 90, 1]


def assert_cell_matches_shapely(positions, headings, row, field_of_view, probe=None):
    options = {"vision_radius": RADIUS, "field_of_view": field_of_view}
    cell = domain(positions, row, headings, probe=probe, **options)
    expected = clip_cell_with_shapely(positions, row, headings[row], RADIUS, field_of_view, probe)
    assert cell.area == pytest.approx(expected.area, abs=DISC_AREA * DISC_RELATIVE_ERROR * 1.01)
    shape = cell.to_shapely(4096)
    assert shape.is_valid
    shape = shapely.transform(shape, lambda points: points - cell.centre)
    assert shapely.symmetric_difference(shape, expected, grid_size=1e-7).area < 1e-3
    for outline in cell.outlines:
        for segment, next_segment in zip(outline, outline[1:] + outline[:1], strict=True):
            assert math.dist(segment.end, next_segment.start) < 1e-7
    for arc in cell.arcs:
        assert math.hypot(*arc.start) == pytest.approx(RADIUS)
    for edge in cell.edges:
        if edge.neighbour is not None:
            other = np.asarray(positions[edge.neighbour]) - cell.centre
            for vertex in (edge.start, edge.end):
                assert math.dist(vertex, other) == pytest.approx(math.hypot(*vertex), abs=1e-8)
    return cell


def assert_implementations_agree(positions, headings, field_of_view):
    options = {"vision_radius": RADIUS, "field_of_view": field_of_view}
    areas = domain_areas(positions, headings, **options)
    for row, area in enumerate(areas):
        assert area == pytest.approx(domain(positions, row, headings, **options).area, abs=1e-9)
    for row in range(0, len(areas), 1 + len(areas) // 4):  # clipping is slow
        assert_cell_matches_shapely(positions, headings, row, field_of_view)


@pytest.mark.parametrize("field_of_view", FIELDS_OF_VIEW)
@pytest.mark.parametrize("name", DEGENERATE_HERDS)
def test_degenerate_herds(name, field_of_view):
    positions = np.array(DEGENERATE_HERDS[name], float)
    assert_implementations_agree(positions, np.arange(len(positions)) * math.pi / 4, field_of_view)


@pytest.mark.parametrize("seed", range(24))
def test_random_herds(seed):
    field_of_view = FIELDS_OF_VIEW[seed // 2 % len(FIELDS_OF_VIEW)]
    assert_implementations_agree(*make_random_herd(seed), field_of_view)


@pytest.mark.parametrize("seed", range(24))
def test_a_probe_moves_the_disc_and_not_the_wedge(seed):
    positions, headings = make_random_herd(seed)
    field_of_view = FIELDS_OF_VIEW[seed // 2 % len(FIELDS_OF_VIEW)]
    for offset in np.random.default_rng(seed).integers(-14, 15, (4, 2)):
        assert_cell_matches_shapely(positions, headings, 0, field_of_view, positions[0] + offset)


def test_a_hexagonal_lattice_cell_has_area_sqrt_12():
    positions = make_lattice(7, hexagonal=True)
    cell = domain(positions, 24)
    assert (len(cell.edges), len(cell.neighbours), cell.arcs) == (6, 6, [])
    assert [cell.area, domain_areas(positions)[24]] == pytest.approx([math.sqrt(12)] * 2, rel=1e-12)


@pytest.mark.parametrize("field_of_view", FIELDS_OF_VIEW)
def test_the_domain_of_a_single_animal_is_its_sector(field_of_view):
    options = {"vision_radius": RADIUS, "field_of_view": field_of_view}
    cell = domain([(3, 4)], 0, [1.0], **options)
    assert [arc.sweep for arc in cell.arcs] == pytest.approx([math.radians(field_of_view)])
    areas = [cell.area, *domain_areas([(3, 4)], [1.0], **options)]
    assert areas == pytest.approx([DISC_AREA * field_of_view / 360] * 2, rel=1e-11)


@pytest.mark.parametrize("distance", [1e-9, 2, 13, 20 - 1e-9, 20, 21])
def test_a_neighbour_removes_a_circular_segment(distance):
    angle = 2 * math.acos(min(distance / 2 / RADIUS, 1))
    expected = DISC_AREA - RADIUS**2 * (angle - math.sin(angle)) / 2
    pair = [(0, 0), (0.6 * distance, 0.8 * distance)]
    assert domain(pair, 0, vision_radius=RADIUS).area == pytest.approx(expected, rel=1e-12)
    assert domain_areas(pair, vision_radius=RADIUS) == pytest.approx([expected] * 2, rel=1e-12)


def test_a_probe_far_behind_has_an_empty_cell():
    cell = domain([(0, 0)], 0, [0], probe=(-11, 0), vision_radius=RADIUS, field_of_view=180)
    assert (cell.area, cell.outlines, cell.to_shapely().is_empty) == (0, (), True)


def test_the_blind_wedge_can_divide_a_cell():
    cell = assert_cell_matches_shapely(np.zeros((1, 2)), [0], 0, 340, probe=(-15, 0))
    assert len(cell.outlines) == len(cell.to_shapely().geoms) == 2


def test_a_cell_with_2000_sides():
    side_count = 2000
    positions = np.vstack([(0, 0), make_ring(side_count, 8)])
    cell = domain(positions, 0)
    assert len(cell.neighbours) == side_count
    expected = side_count * 4**2 * math.tan(math.pi / side_count)
    assert [cell.area, domain_areas(positions)[0]] == pytest.approx([expected] * 2, rel=1e-11)


def test_full_domains_partition_the_union_of_the_discs():
    positions, _ = make_random_herd(4, 60)
    union = shapely.union_all(shapely.buffer(shapely.points(positions), RADIUS, quad_segs=1024))
    assert domain_areas(positions, vision_radius=RADIUS).sum() == pytest.approx(union.area, 1e-6)


@pytest.mark.parametrize("field_of_view", FIELDS_OF_VIEW)
@pytest.mark.parametrize("case", [*DEGENERATE_HERDS, *range(4)])
def test_kernel_cells_equal_reference_cells(case, field_of_view):
    if case in DEGENERATE_HERDS:
        positions = np.array(DEGENERATE_HERDS[case], float)
    else:
        positions, _ = make_random_herd(case)
    headings = np.arange(len(positions)) * math.pi / 4
    arguments = (positions, headings, np.full(len(positions), field_of_view), RADIUS)
    options = {"vision_radius": RADIUS, "field_of_view": field_of_view}
    for row, current_cell in enumerate(build_all_domains(*arguments)):
        probe = positions[row] + [(7, 0), (-12, 2), (3, 15)][row % 3]
        probe_cell = DomainBuilder(*arguments).build_cell(row, probe)
        for cell, point in ((current_cell, None), (probe_cell, probe)):
            expected = domain(positions, row, headings, probe=point, **options)
            assert cell.area == pytest.approx(expected.area, abs=1e-9)
            if case != "almost coincident":  # there, rounding decides which one is the neighbour
                assert (cell.centre, cell.neighbours) == (expected.centre, expected.neighbours)
                assert len(cell.edges) == len(expected.edges)
                assert len(cell.arcs) == len(expected.arcs)


def test_construction_steps_shrink_to_the_cell():
    positions, headings = make_random_herd(2)
    centre = tuple(positions[0])
    steps = list(
        iterate_construction_steps(centre, positions[1:], range(1, 14), 30, headings[0], 180)
    )
    assert np.all(np.diff([step.cell.area for step in steps]) < 1e-9)
    assert steps[-1].cell == domain(positions, 0, headings, vision_radius=30, field_of_view=180)


@pytest.mark.parametrize(
    ("call", "pattern"),
    [
        (lambda: domain_areas([(0, math.nan)]), "finite.*row 0"),
        (lambda: domain_areas([1, 2, 3]), r"one \(x, y\)"),
        (lambda: domain_areas([(0, 0)], field_of_view=180), "headings are needed"),
        (lambda: domain_areas([(0, 0)], [1, 2]), "each of 1 animals"),
        (lambda: domain_areas([(0, 0)], vision_radius=0), "vision_radius"),
        (lambda: domain([(0, 0)], 1), "index"),
    ],
)
def test_an_error_names_the_invalid_argument(call, pattern):
    with pytest.raises(ParameterError, match=pattern):
        call()


def test_an_empty_herd_has_no_areas():
    assert domain_areas([]).shape == (0,)
