"""Smoothly moving herds with known rules, for validating the test for a target.

They are generated independently of the herds that the test itself simulates. Each animal's velocity
relaxes towards a desired velocity, under random forces. It decides at random times, from a delayed
observation, and occasionally stops to graze. Lengths are in BL, times are in seconds, and positions
and directions are complex numbers.

A rule takes an Observation, and returns a steering vector and a speed factor per focal animal.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.spatial import Delaunay

from selfish_herd_mesa.geometry.kernel.interface import compute_areas_at

BURN_IN_SECONDS = 15


def convert_to_xy(vectors):
    """Convert complex numbers to real coordinates, on a new last axis."""
    return np.stack([vectors.real, vectors.imag], axis=-1)


def normalize_vectors(vectors):
    """Scale complex numbers to unit length. Zero stays zero."""
    return vectors / (np.abs(vectors) + 1e-9)


class Observation:
    """The herd as seen by the focal animals, which are those in ``rows`` that decide now."""

    def __init__(
        self, positions, headings, rows, target_area, vision_radius, probe_range, predator_position
    ):
        self.positions = positions
        self.headings = headings
        self.rows = rows
        self.target_area = target_area
        self.spacing = target_area**0.5
        self.vision_radius = vision_radius
        self.probe_range = probe_range
        self.predator_position = predator_position
        self.focal_positions = positions[rows]
        self.focal_headings = headings[rows]
        offsets = positions - self.focal_positions[:, None]
        # The next three have a row per focal animal, and a column per other animal, nearest first.
        self.neighbour_indices = np.abs(offsets).argsort(axis=1)[:, 1:]
        self.offsets = np.take_along_axis(offsets, self.neighbour_indices, axis=1)
        self.distances = np.abs(self.offsets)
        self.centroid_directions = normalize_vectors(positions.mean() - self.focal_positions)

    def compute_log_areas(self, probe_offsets=(0,), field_of_view=360):
        """Return log(area / target_area) at ``probe_offsets``, in each focal animal's frame."""
        rotated_offsets = np.asarray(probe_offsets) * self.focal_headings[:, None]
        areas = compute_areas_at(
            convert_to_xy(self.positions),
            self.rows,
            convert_to_xy(self.focal_positions[:, None] + rotated_offsets),
            convert_to_xy(self.focal_positions),
            np.angle(self.focal_headings),
            field_of_view,
            self.vision_radius,
        )
        return np.log(areas / self.target_area + 1e-6)

    def compute_log_distances(self, neighbour_count, probe_offsets):
        """Return log(mean neighbour distance / preferred distance) at ``probe_offsets``."""
        rotated_offsets = probe_offsets * self.focal_headings[:, None]
        distances = np.abs(self.offsets[:, None] - rotated_offsets[..., None])
        return np.log(np.sort(distances)[..., :neighbour_count].mean(axis=2) / (0.8 * self.spacing))

    def compute_log_area(self):
        """Return log(area / target_area) at each focal animal's position."""
        return self.compute_log_areas()[:, 0]

    def compute_area_gradient(self):
        """Return the direction in which each focal animal's area increases fastest."""
        ring = 0.5 * np.exp(2j * np.pi * np.arange(5) / 5)
        return normalize_vectors(np.exp(self.compute_log_areas(ring)) @ ring) * self.focal_headings

    def select_best_ray(self, cost_function, degrees=(0, -40, 40, -80, 80)):
        """Return the direction of the probe that minimizes ``cost_function(probe_offsets)``."""
        probes = (np.exp(1j * np.radians(degrees))[:, None] * np.linspace(0.1, 1, 8)).ravel()
        best_indices = cost_function(probes * self.probe_range).argmin(axis=1)
        return normalize_vectors(probes[best_indices]) * self.focal_headings

    def find_widest_gap(self):
        """Return the width in degrees and the direction of the widest sector with no animal."""
        bearings = np.sort(np.angle(self.offsets), axis=1)
        angles = np.diff(bearings, axis=1, append=bearings[:, :1] + 2 * np.pi)
        widest = np.arange(len(angles)), angles.argmax(axis=1)
        return np.degrees(angles[widest]), np.exp(1j * (bearings + angles / 2)[widest])

    def compute_alignment(self):
        """Return the mean heading of the five nearest neighbours."""
        return self.headings[self.neighbour_indices[:, :5]].mean(axis=1)


def _saturate(values):
    return np.clip(1.5 * values, -1, 1)


def _compute_speed_factor(errors):
    return 0.4 + np.minimum(np.abs(errors), 1.2)


def _compute_repulsion(observation):
    overlaps = np.maximum(1 - observation.distances / (0.7 * observation.spacing), 0)
    return -1.5 * (normalize_vectors(observation.offsets) * overlaps).sum(axis=1)


def _modulate_speed(observation, errors):
    """Steer weakly towards the centroid, at a speed that increases with ``errors``."""
    return 0.3 * observation.centroid_directions, _compute_speed_factor(errors)


def _steer_by_exposure(observation, is_exposed, inward_directions):
    """Move inwards if exposed, and otherwise away from close neighbours, much as with a target."""
    crowding = (observation.offsets / observation.distances**3).sum(axis=1)
    return np.where(is_exposed, inward_directions, -normalize_vectors(crowding)), 1


def _follow_area_gradient(observation):
    return -_saturate(observation.compute_log_area()) * observation.compute_area_gradient(), 1


def _follow_gradient_and_align(observation):
    area_term = _saturate(observation.compute_log_area()) * observation.compute_area_gradient()
    return observation.compute_alignment() / 2 - area_term / 2, 1


def _approach_neighbours_by_area(observation):
    directions = normalize_vectors(observation.offsets[:, :4].mean(1))
    return _saturate(observation.compute_log_area()) * directions, 1


def _probe_for_target(observation):
    def compute_cost(offsets):
        return np.abs(observation.compute_log_areas(offsets))

    return observation.select_best_ray(compute_cost), 1


def _probe_for_target_in_view(observation):
    """Use the paper's three rays and 180° view, with three times the other rules' probe range."""

    def compute_cost(offsets):
        return np.abs(observation.compute_log_areas(3 * offsets, 180))

    return observation.select_best_ray(compute_cost, (0, -45, 45)), 1


def _modulate_speed_by_area(observation):
    return _modulate_speed(observation, observation.compute_log_area())


def _shrink_large_domain(observation):
    return -1.0 * (observation.compute_log_area() > 0) * observation.compute_area_gradient(), 1


def _accelerate_in_large_domain(observation):
    return _modulate_speed(observation, np.maximum(observation.compute_log_area(), 0))


def _minimize_by_gradient(observation):
    return -observation.compute_area_gradient(), 1


def _minimize_by_probing(observation):
    return observation.select_best_ray(observation.compute_log_areas), 1


def _keep_nearest_distance(observation):
    errors = observation.distances[:, 0] / observation.spacing - 1
    return normalize_vectors(observation.offsets[:, 0]) * _saturate(errors), 1


def _probe_for_distance(observation):
    def compute_cost(offsets):
        return np.abs(observation.compute_log_distances(5, offsets))

    return observation.select_best_ray(compute_cost), 1


def _modulate_speed_by_distance(observation):
    return _modulate_speed(observation, 2 * observation.compute_log_distances(4, np.zeros(1))[:, 0])


def _follow_delaunay_springs(observation):
    positions = observation.positions
    starts, neighbours = Delaunay(convert_to_xy(positions)).vertex_neighbor_vertices
    forces = []
    for row in observation.rows:
        offsets = positions[neighbours[starts[row] : starts[row + 1]]] - positions[row]
        extensions = _saturate(np.abs(offsets) / observation.spacing - 1)
        forces.append((normalize_vectors(offsets) * extensions).mean())
    return 2 * np.array(forces), 1


def _keep_density(observation):
    weights = 1 / (1 + (observation.distances / observation.spacing) ** 4)
    directions = normalize_vectors((weights * observation.offsets).sum(axis=1))
    return directions * _saturate(np.log(3.5 / weights.sum(axis=1))), 1


def _follow_zones(observation):
    is_repelling = observation.distances < 0.5 * observation.spacing
    is_aligning = observation.distances < 1.3 * observation.spacing
    directions = normalize_vectors(observation.offsets)
    neighbour_headings = observation.headings[observation.neighbour_indices]
    social_force = np.where(is_aligning, neighbour_headings, directions).sum(axis=1)
    repulsion = -(directions * is_repelling).sum(axis=1)
    return normalize_vectors(np.where(is_repelling.any(axis=1), repulsion, social_force)), 1


def _align_headings(observation):
    return observation.compute_alignment() + 0.3 * observation.centroid_directions, 1


def _follow_leader(observation):
    is_follower = observation.rows > 0
    directions = normalize_vectors(observation.positions[0] - observation.focal_positions)
    return directions * is_follower + _compute_repulsion(observation), 0.6 + 0.4 * is_follower


def _flee_predator(observation):
    offsets = observation.predator_position - observation.focal_positions
    threat = np.exp(-np.abs(offsets) / (3 * observation.spacing))
    inward = observation.centroid_directions
    escape = 2.5 * threat * (inward - normalize_vectors(offsets))
    return escape + 0.3 * inward + _compute_repulsion(observation), 0.5 + threat


def _ignore_others(observation):
    return 0, 1


def _avoid_widest_gap(observation):
    gap_degrees, gap_directions = observation.find_widest_gap()
    return _steer_by_exposure(observation, gap_degrees > 130, -gap_directions)


def _leave_convex_hull(observation):
    gap_degrees, _ = observation.find_widest_gap()
    return _steer_by_exposure(observation, gap_degrees > 180, observation.centroid_directions)


def _accelerate_at_edge_or_when_crowded(observation):
    gap_degrees, _ = observation.find_widest_gap()
    is_crowded = observation.distances[:, 0] < observation.spacing / 2
    return _modulate_speed(observation, (gap_degrees > 140) | is_crowded)


def _avoid_empty_sectors(observation):
    """Move away from those of eight sectors with no visible animal, if there are at least four."""
    sectors = np.exp(2j * np.pi * np.arange(8) / 8) * observation.focal_headings[:, None]
    is_in_sector = np.abs(np.angle(observation.offsets[:, None] / sectors[..., None])) < np.pi / 8
    is_visible = observation.distances[:, None] < 2 * observation.vision_radius
    is_empty = ~(is_in_sector & is_visible).any(axis=2)
    inward = observation.centroid_directions / 4 - normalize_vectors((sectors * is_empty).sum(1))
    return _steer_by_exposure(observation, is_empty.sum(axis=1) >= 4, inward)


def _turn_back_if_none_ahead(observation):
    bearings = np.angle(observation.offsets / observation.focal_headings[:, None])
    is_ahead = np.abs(bearings) < np.radians(60)
    inward = normalize_vectors(observation.offsets[:, :3].mean(axis=1))
    return _steer_by_exposure(observation, ~is_ahead.any(axis=1), inward)


def _move_in_if_outermost(observation):
    radii = np.abs(observation.positions - observation.positions.mean())
    is_outermost = radii[observation.rows] > np.quantile(radii, 2 / 3)
    return _steer_by_exposure(observation, is_outermost, observation.centroid_directions)


TARGET_RULES = {
    "follows the slope of its area": _follow_area_gradient,
    "the same, weakly, and aligns": _follow_gradient_and_align,
    "goes to or from its neighbours": _approach_neighbours_by_area,
    "looks ahead all round": _probe_for_target,
    "looks far ahead, over 180°": _probe_for_target_in_view,
    "hurries when far from it": _modulate_speed_by_area,
}
THRESHOLD_RULES = {
    "shrinks a large domain": _shrink_large_domain,
    "hurries in a large domain": _accelerate_in_large_domain,
}
MINIMISER_RULES = {
    "minimises by the slope": _minimize_by_gradient,
    "minimises by looking ahead": _minimize_by_probing,
}
OTHER_RULES = {
    "distance to the nearest": _keep_nearest_distance,
    "distance, looking ahead": _probe_for_distance,
    "hurries at the wrong distance": _modulate_speed_by_distance,
    "springs to natural neighbours": _follow_delaunay_springs,
    "a preferred density": _keep_density,
    "zones": _follow_zones,
    "aligns": _align_headings,
    "follows a leader": _follow_leader,
    "flees a predator": _flee_predator,
    "ignores the others, in a tank": _ignore_others,
}
EDGE_RULES = {
    "turns from an empty horizon": _avoid_widest_gap,
    "leaves the convex hull": _leave_convex_hull,
    "hurries at the edge or when crowded": _accelerate_at_edge_or_when_crowded,
    "turns from empty sectors": _avoid_empty_sectors,
    "turns back with nobody ahead": _turn_back_if_none_ahead,
    "goes in when among the outermost": _move_in_if_outermost,
}
RULES = TARGET_RULES | THRESHOLD_RULES | MINIMISER_RULES | OTHER_RULES | EDGE_RULES
"""A rule's index is part of its random seed, so add new rules at the end."""


class SimulatedHerd(NamedTuple):
    positions: np.ndarray
    """(frames, animals, 2), without tracking errors."""
    fps: int
    target_area: float
    """For other rules, the threshold area or the square of the preferred distance."""


def simulate_herd(rule, seed, seconds=180, animal_count=None):
    """Simulate a herd whose size, target, ranges, speed and frame rate are drawn from ``seed``."""
    rng = np.random.default_rng([seed, list(RULES).index(rule)])
    count = animal_count or int(rng.integers(12, 41))
    fps = int(rng.choice([10, 15, 25]))
    target_area = 50 * 8 ** rng.random()
    mean_speed = rng.uniform(2, 5)
    vision_radius, probe_range = target_area**0.5 * rng.uniform([1.5, 0.5], [6, 2])
    decision_interval, relaxation_time, delay = rng.uniform([0.3, 0.25, 0], [0.8, 0.6, 0.2])
    herd_radius = (count * target_area / np.pi) ** 0.5
    time_step = 1 / fps
    has_tank = rule.endswith("tank")
    positions = herd_radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    headings = np.exp(2j * np.pi * rng.random(count))
    velocities = mean_speed * headings
    desired_velocities = mean_speed * headings
    speeds = mean_speed * rng.uniform(0.85, 1.15, count)
    is_grazing = np.zeros(count, bool)
    recent_positions = deque(maxlen=round(delay * fps) + 1)
    trajectory = []
    for frame in range((BURN_IN_SECONDS + seconds) * fps):
        recent_positions.append(positions)
        is_grazing ^= rng.random(count) < time_step / np.where(is_grazing, 3, 20)
        offsets = positions[:, None] - positions
        overlaps = np.maximum(2.5 - np.abs(offsets), 0)
        contact_forces = (normalize_vectors(offsets) * overlaps).sum(axis=1)
        if len(rows := np.flatnonzero(rng.random(count) < time_step / decision_interval)):
            orbit = np.exp(0.1j * frame * time_step) * (1.5 + np.sin(0.13 * frame * time_step))
            observation = Observation(
                recent_positions[0],
                headings,
                rows,
                target_area,
                vision_radius,
                probe_range,
                predator_position=positions.mean() + herd_radius * orbit,
            )
            steering, speed_factors = RULES[rule](observation)
            centre_offsets = observation.focal_positions - (0 if has_tank else positions.mean())
            is_outside = np.abs(centre_offsets) > herd_radius * (1.2 if has_tank else 4)
            confinement = -2 * normalize_vectors(centre_offsets) * is_outside
            directions = normalize_vectors(
                0.8 * headings[rows] + steering + confinement + contact_forces[rows]
            )
            noise = np.exp(rng.normal(0, 0.2, len(rows)) + 1j * rng.normal(0, 0.25, len(rows)))
            desired_velocities[rows] = speeds[rows] * speed_factors * directions * noise
        impulse_scale = 0.15 * mean_speed * time_step**0.5
        impulses = impulse_scale * (rng.normal(size=(count, 2)) @ [1, 1j]) * ~is_grazing
        relaxation = (desired_velocities * ~is_grazing - velocities) * time_step / relaxation_time
        velocities = velocities + relaxation + impulses
        is_moving = np.abs(velocities) > mean_speed / 10
        headings = np.where(is_moving, normalize_vectors(velocities), headings)
        positions = positions + (velocities + 1.5 * contact_forces) * time_step
        trajectory.append(positions)
    recorded_positions = convert_to_xy(np.array(trajectory[BURN_IN_SECONDS * fps :]))
    return SimulatedHerd(recorded_positions, fps, target_area)


def add_tracking_errors(herd, seed, jitter=0.12, drift=0.0):
    """Return the positions with errors, and with 2% missing in gaps of a few frames.

    ``jitter`` and ``drift`` are standard deviations in BL. The jitter is independent in each frame,
    and the drift has a correlation time of 20 seconds.
    """
    rng = np.random.default_rng([seed, 1000])
    shape = herd.positions.shape
    autocorrelation = np.exp(-1 / (20 * herd.fps))
    innovations = rng.normal(0, drift, shape)
    innovations[1:] *= (1 - autocorrelation**2) ** 0.5
    drift_errors = lfilter([1], [1, -autocorrelation], innovations, axis=0)
    positions = rng.normal(herd.positions + drift_errors, jitter)
    is_missing = lfilter(np.ones(4), 1, rng.random(shape[:2]) < 0.005, axis=0) > 0
    positions[is_missing] = np.nan
    return positions
