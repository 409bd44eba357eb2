"""A torus is compared with a 3 × 3 tiling of the plane, with shapely, and with its translations."""

import math
import pickle

import mesa
import numpy as np
import pytest
from herds import get_measure_history, step_model
from oracles import DISC_RELATIVE_ERROR, clip_cell_with_shapely, make_lattice

from selfish_herd_mesa import (
    Animal,
    Hunter,
    ParameterError,
    SelfishHerd,
    domain,
    domain_areas,
    measures,
    risk_shares,
    rules,
)
from selfish_herd_mesa.parameters import RULES
from selfish_herd_mesa.rules.target import evaluate_every_probe

PERIOD = 52.0
MAX_RANGES = {"vision_radius": 20, "probe_range": 12}
"""The largest values that PERIOD allows."""

TILE_SHIFTS = PERIOD * np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)])


def create_torus_model(positions, headings=None, **options):
    options = MAX_RANGES | {"arena_size": PERIOD, "rng": 0} | options
    return SelfishHerd.from_state(positions, headings, torus=True, **options)


def tile_positions(positions):
    return (TILE_SHIFTS[:, None] + positions).reshape(-1, 2)


def compute_axis_distances(first, second):
    """Return the shortest distances on the torus, separately for x and y."""
    return np.abs((np.subtract(first, second) + PERIOD / 2) % PERIOD - PERIOD / 2)


def generate_herd(seed):
    """Return positions (uniform or around a corner), headings and parameters for 1 to 140."""
    rng = np.random.default_rng(seed)
    count = [1, 2, 3, 5, 9, 30, 140][seed % 7]
    positions = rng.normal(0, rng.choice([6, 100]), (count, 2)) % PERIOD
    options = {
        "field_of_view": rng.choice([70, 180, 250, 360]),
        "target_area": rng.choice([0, 40, 300, 900]),
        "exclusion": rng.choice(["direction", "probe"]),
        "max_turn": rng.choice([1, 3]),
    }
    return positions, rng.uniform(0, math.tau, count), options


def create_model_pair(seed, **overrides):
    """Return a torus model, its tiling on the plane, and the number of animals on the torus."""
    positions, headings, options = generate_herd(seed)
    options |= MAX_RANGES | overrides | {"rng": seed}
    plane = SelfishHerd.from_state(tile_positions(positions), np.tile(headings, 9), **options)
    return create_torus_model(positions, headings, **options), plane, len(positions)


@pytest.mark.parametrize("seed", range(28))
def test_domains_probes_and_choices_match_the_central_tile(seed):
    torus, plane, count = create_model_pair(seed)
    assert torus.areas == pytest.approx(plane.areas[:count], abs=1e-8)
    full_areas = plane.herd.full_areas[:count]
    assert torus.risks == pytest.approx(full_areas / full_areas.sum())
    shares = risk_shares(torus.positions, vision_radius=20, period=PERIOD)
    assert shares == pytest.approx(torus.risks)
    for row in range(min(count, 4)):
        actual = torus.herd.probes(row)
        expected = plane.herd.probes(row)
        assert actual.areas == pytest.approx(expected.areas, abs=1e-8)
        assert np.array_equal(actual.allowed, expected.allowed)
        expected_neighbours = {other % count for other in plane.herd.domain(row).neighbours}
        assert set(torus.herd.domain(row).neighbours) == expected_neighbours
    assert torus.best_probes() == pytest.approx(plane.best_probes()[:count], nan_ok=True)


@pytest.mark.parametrize("seed", range(14))
def test_the_others_argument_can_cross_the_periodic_boundary(seed):
    torus, plane, count = create_model_pair(seed)
    others = torus.positions + np.random.default_rng(seed).uniform(-1, 1, (count, 2))
    actual, expected = (
        rules.target(model.herd, np.arange(count), np.random.default_rng(0), others=positions)
        for model, positions in ((torus, others % PERIOD), (plane, tile_positions(others)))
    )
    assert actual == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 12])
def test_nearest_neighbour_moves_match_the_central_tile(seed):
    torus, plane, count = create_model_pair(seed, rule="nearest_neighbour")
    errors = compute_axis_distances(
        step_model(torus, 1).positions, step_model(plane, 1).positions[:count]
    )
    assert errors.max() < 1e-9


def test_areas_in_a_walled_arena_differ_from_the_central_tile():
    torus, plane, count = create_model_pair(5)
    walled = SelfishHerd.from_state(
        torus.positions, torus.headings, **{**torus.parameters, "torus": False}
    )
    assert np.abs(walled.areas - plane.areas[:count]).max() > 10


@pytest.mark.parametrize("seed", [seed for seed in range(35) if seed % 7 < 5])
def test_cells_match_shapely_even_if_two_images_of_a_neighbour_bound_them(seed):
    positions, headings, options = generate_herd(seed)
    field_of_view = options["field_of_view"]
    herd = create_torus_model(positions, headings, **options).herd
    domain_options = {"vision_radius": 20, "field_of_view": field_of_view, "period": PERIOD}
    for probe in (None, positions[0] + (-8, 8)):
        expected = clip_cell_with_shapely(
            tile_positions(positions), 0, headings[0], 20, field_of_view, probe
        )
        wrapped_probe = None if probe is None else probe % PERIOD
        reference_cell = domain(positions, 0, headings, probe=wrapped_probe, **domain_options)
        for cell in (herd.domain(0, wrapped_probe), reference_cell):
            assert cell.area == pytest.approx(expected.area, abs=1300 * DISC_RELATIVE_ERROR)
            centroid = cell.to_shapely().centroid
            if cell.area > 1:
                assert np.subtract((centroid.x, centroid.y), cell.centre) == pytest.approx(
                    (expected.centroid.x, expected.centroid.y), abs=0.01
                )
    probe_area = herd.areas_at([0], [[wrapped_probe]]).item()
    assert probe_area == pytest.approx(reference_cell.area, abs=1e-8)


def test_a_regular_lattice_has_equal_areas():
    areas = domain_areas(make_lattice(13, 4.0) - 300, vision_radius=20, period=PERIOD)
    assert areas == pytest.approx(np.full(169, 16))


def test_the_kernel_matches_the_reference_rule():
    for seed in (3, 4, 11):
        torus, _, count = create_model_pair(seed)
        actual, expected = (
            rule(torus.herd, np.arange(count), np.random.default_rng(0))
            for rule in (rules.target, evaluate_every_probe)
        )
        assert actual == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("spawn_size", [12, PERIOD])
@pytest.mark.parametrize("rule", RULES)
def test_a_run_is_invariant_under_translation(rule, spawn_size):
    """The start is on a lattice, so it has many ties, and animals half a period apart."""
    start = SelfishHerd(16, arena_size=PERIOD, spawn_size=spawn_size, rng=1)
    options = {"rule": rule, "target_area": 60, "exclusion": "strict", "mutant_share": 0.3}
    options |= {"strike_rate": 0.3, "lethal_strikes": True, "n_hunters": 1, "handling_time": 2}
    options |= {"generation_length": 9}
    shift = np.array([25.3, 29.9])
    original = step_model(create_torus_model(start.positions, start.headings, **options), 20)
    shifted = step_model(create_torus_model(start.positions + shift, start.headings, **options), 20)
    assert compute_axis_distances(original.positions + shift, shifted.positions).max() < 1e-6
    assert ((shifted.positions >= 0) & (shifted.positions < PERIOD)).all()
    assert get_measure_history(original).to_numpy() == pytest.approx(
        get_measure_history(shifted).to_numpy(), abs=1e-6, nan_ok=True
    )


@pytest.mark.parametrize("rule", RULES)
def test_a_small_herd_around_a_corner_matches_the_open_plane(rule):
    start = SelfishHerd(12, rng=2)
    positions = start.positions - 17 + np.random.default_rng(0).uniform(0, 0.1, (12, 2))
    options = {"rule": rule, "vision_radius": 10, "probe_range": 9, "n_hunters": 1, "rng": 0}
    torus = step_model(create_torus_model(positions, start.headings, arena_size=400, **options), 25)
    plane = step_model(SelfishHerd.from_state(positions, start.headings, **options), 25)
    assert torus.herd.offsets(torus.positions, plane.positions) == pytest.approx(0, abs=1e-6)
    assert get_measure_history(torus).to_numpy() == pytest.approx(
        get_measure_history(plane).to_numpy(), abs=1e-6
    )


def compute_all_measures(positions, velocities, period):
    return [
        *measures.order_parameters(positions, velocities, period=period).values(),
        measures.radial_motion(positions, velocities, period=period),
        measures.hollowness(positions, period=period),
        measures.pair_count(positions, 4, period=period),
        *measures.group_labels(positions, 4, period=period),
        *measures.mutual_neighbours(positions, period=period),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_measures_are_invariant_under_translation(seed):
    rng = np.random.default_rng(seed)
    cluster = rng.uniform(-10, 10, (20, 2))
    velocities = rng.normal(size=(20, 2))
    expected = compute_all_measures(cluster, velocities, None)
    assert compute_all_measures(cluster % PERIOD, velocities, PERIOD) == pytest.approx(expected)
    assert compute_all_measures(cluster % PERIOD, velocities, None) != pytest.approx(expected)

    points = 2.0 * rng.integers(26, size=(20, 2))
    shift = rng.uniform(0, PERIOD, 2)
    assert compute_all_measures((points + shift) % PERIOD, velocities, PERIOD) == pytest.approx(
        compute_all_measures(points, velocities, PERIOD), nan_ok=True
    )

    points += rng.random((20, 2))
    centre, radius = measures.largest_void(points, period=PERIOD)
    shifted_centre, shifted_radius = measures.largest_void(points + shift, period=PERIOD)
    assert compute_axis_distances(centre + shift, shifted_centre) == pytest.approx([0, 0], abs=1e-8)
    assert shifted_radius == pytest.approx(radius, abs=1e-8)
    grid = make_lattice(104, 0.5)
    max_clearance = np.hypot(*compute_axis_distances(grid[:, None], points).T).min(axis=0).max()
    assert max_clearance <= radius <= max_clearance + 0.36


@pytest.mark.parametrize("seed", range(5))
def test_the_centre_minimizes_the_sum_of_squared_distances(seed):
    herd = create_torus_model(np.random.default_rng(seed).uniform(0, PERIOD, (9, 2))).herd
    centre = herd.world.unwrap_points(herd.positions).mean(axis=0)
    candidates = np.linspace(0, PERIOD, 2000)[:, None, None]
    candidate_sums = (compute_axis_distances(candidates, herd.positions) ** 2).sum(axis=1)
    centre_sums = (compute_axis_distances(centre, herd.positions) ** 2).sum(axis=0)
    assert (centre_sums <= candidate_sums.min(axis=0) + 1e-9).all()


def test_a_herd_with_no_centre_has_nan_rotation_and_a_finite_hunter_position():
    model = create_torus_model(make_lattice(4, 13.0) + 0.1, n_hunters=1)
    nan_measures = {
        name for name, value in get_measure_history(model).iloc[0].items() if math.isnan(value)
    }
    assert nan_measures == {"rotational_order", "milling"}
    assert math.isnan(measures.hollowness(model.positions, period=PERIOD))
    assert np.isfinite(model.hunters[0].position).all()


def test_strike_frequencies_match_the_risks():
    model = create_torus_model([(1, 1), (50, 3), (4, 49), (20, 51)], vision_radius=15)
    victims = [model.get_row(model.strike()) for _ in range(2000)]
    assert np.bincount(victims) / 2000 == pytest.approx(model.risks, abs=0.045)  # 4 standard errors


def test_a_hunter_is_sensed_and_strikes_across_the_periodic_boundary():
    model = create_torus_model([(1, 9)], rule="fleeing", hunter_speed=3, n_hunters=0)
    hunter = Hunter(model)
    hunter.position = (-4, 9)
    assert (hunter.pos, model.herd.nearest_hunter.tolist()) == ((48, 9), [[-4, 9]])
    step_model(model, 2)
    strike_position, *_ = model.last_strikes[0]
    assert (model.positions.tolist(), strike_position) == ([[3, 9]], (1, 9))


def test_strict_exclusion_applies_across_the_periodic_boundary():
    model = create_torus_model(make_lattice(6) - 5, rule="random_walk", exclusion="strict")
    for _ in range(40):
        positions = step_model(model, 1).positions
        distances = np.hypot(*compute_axis_distances(positions[:, None], positions).T)
        np.fill_diagonal(distances, np.inf)
        assert distances.min() > 2 - 1e-7


def test_offsets_and_the_space_cross_the_periodic_boundary():
    model = create_torus_model([(1, 51), (51, 2), (20, 20)])
    herd = model.herd
    space = model.space
    first, second, third = model.animals
    assert herd.offsets(first.position, herd.positions).tolist() == [[0, 0], [-2, 3], [19, 21]]
    assert SelfishHerd(1).herd.offsets((1, 51), (51, 2)).tolist() == [50, -49]
    assert (space.torus, space.get_heading(first.pos, second.pos)) == (True, (-2, 3))
    assert space.get_neighbors(first.pos, 4, include_center=False) == [second]
    agent = mesa.Agent(model)
    space.place_agent(agent, (-1, 53))
    third.position = (-1e-20, 60)
    assert (agent.pos, third.pos, Animal(model, (52, -2)).pos) == ((51, 1), (0, 8), (0, 50))


def test_an_unpickled_torus_continues_identically_and_an_empty_one_steps():
    model = step_model(create_torus_model(make_lattice(3) - 2), 3)
    restored = pickle.loads(pickle.dumps(model))
    assert np.array_equal(step_model(restored, 9).positions, step_model(model, 9).positions)
    model.agents.do("remove")
    assert step_model(model, 1).measure("count") == 0


@pytest.mark.parametrize(
    ("options", "min_size"),
    [
        ({}, 300),
        ({"arena_size": 299.9}, 300),
        ({"arena_size": 201, "vision_radius": 5}, 202),
    ],
)
def test_the_error_for_a_small_torus_states_the_minimum_size(options, min_size):
    with pytest.raises(ParameterError, match=f"arena_size must be at least {min_size} BL"):
        SelfishHerd(5, torus=True, **options)
    assert SelfishHerd(5, torus=True, **options | {"arena_size": min_size}).torus


def test_values_that_conflict_with_the_period_or_change_the_topology_are_rejected():
    model = create_torus_model([(0, 0)])
    for instance, name, value in (
        (model, "vision_radius", 21),
        (model, "probe_range", 13),
        (model, "torus", False),
        (model.space, "torus", False),
        (SelfishHerd(2, arena_size=400).space, "torus", True),
    ):
        with pytest.raises(ParameterError, match="torus"):
            setattr(instance, name, value)
    with pytest.raises(ParameterError, match="above 2 × vision_radius"):
        domain_areas([(0, 0)], period=200)
    with pytest.raises(ParameterError, match="period must be"):
        measures.hollowness([(0, 0)], period=True)
