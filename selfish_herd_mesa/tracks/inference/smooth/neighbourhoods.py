"""Each sampled animal's neighbours, and the log sizes at probes around it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ....parameters.arrays import FloatArray
from ...settings import AnalysisSettings
from ...vectors import convert_to_coordinates, normalize_vectors
from .sample import SampledFrame

ORIGIN_PROBE = 0
"""The index of the probe at the animal's position."""
_NEIGHBOUR_COUNT = 24
_VISION_RADII = (2.5, 5.0, 12.0)  # spacings
_FIELDS_OF_VIEW = (360.0, 180.0)  # degrees
_DEFAULT_DIRECTION_COUNT = 12
_RAY_DISTANCES = np.array([0.2, 0.4, 0.7, 1.1, 1.7, 2.6, 4, 7])  # spacings
_LOOK_AHEAD_INDICES = (2, 3, 5, 7)  # into _RAY_DISTANCES: the last probe that an animal may use
_STENCIL = 1j ** np.arange(4)  # for central differences
_STENCIL_RADII = (0.15, 0.6)  # spacings
_FIRST_STENCIL_PROBE = 1
_FIRST_RAY_PROBE = _FIRST_STENCIL_PROBE + len(_STENCIL) * len(_STENCIL_RADII)
_MISSING_NEIGHBOUR_DISTANCE = 1e3  # spacings


class ProbeLayout:
    """The offsets at which log sizes are measured, for an animal at 0 that faces along x.

    They are the origin, two stencils around it, and several distances along each of a few rays.
    """

    def __init__(self, settings: AnalysisSettings, spacing: float) -> None:
        direction_count = _DEFAULT_DIRECTION_COUNT
        if "n_directions" in settings.provided_names:
            direction_count = settings.n_directions
        rays_per_side = max(direction_count // 4, 1)
        ray_indices = np.arange(-rays_per_side, rays_per_side + 1)
        self.ray_angles: FloatArray = ray_indices * 2 * np.pi / max(direction_count, 4)
        self.ray_distances: FloatArray = _RAY_DISTANCES
        self.look_ahead_indices: Sequence[int] = _LOOK_AHEAD_INDICES
        if "probe_range" in settings.provided_names:
            count = len(_RAY_DISTANCES)
            max_distance = settings.probe_range * settings.unit / spacing
            min_distance = min(_RAY_DISTANCES[0], max_distance / count)
            self.ray_distances = np.geomspace(min_distance, max_distance, count)
            self.look_ahead_indices = [count - 1]
        ray_offsets = np.exp(1j * self.ray_angles)[:, None] * self.ray_distances
        stencils = (radius * _STENCIL for radius in _STENCIL_RADII)
        self.offsets = np.hstack([0, *stencils, ray_offsets.ravel()])

    @staticmethod
    def compute_gradient_directions(log_sizes: FloatArray) -> list[np.ndarray]:
        """Return the (steps,) unit gradients of (steps, probes) log sizes, for each stencil."""
        return [
            normalize_vectors(log_sizes[:, start : start + len(_STENCIL)] @ _STENCIL)
            for start in range(_FIRST_STENCIL_PROBE, _FIRST_RAY_PROBE, len(_STENCIL))
        ]

    def get_ray_values(self, log_sizes: FloatArray, last_index: int) -> FloatArray:
        """Return the (distances, steps, rays) log sizes, out to ``ray_distances[last_index]``."""
        by_ray = log_sizes[:, _FIRST_RAY_PROBE:].reshape(len(log_sizes), len(self.ray_angles), -1)
        return np.ascontiguousarray(by_ray[..., : last_index + 1].transpose(2, 0, 1))


class VisionSettings(NamedTuple):
    """One candidate for how much of its domain an animal sees."""

    radius: float
    """In spacings."""
    field_of_view: float
    """In degrees."""


class Neighbourhoods:
    """The surroundings of each step, in local coordinates in which the animal faces along x.

    Vectors are complex numbers in spacings. Arrays of log sizes have a column for each probe.
    """

    def __init__(
        self, frames: list[SampledFrame], settings: AnalysisSettings, spacing: float
    ) -> None:
        self.probe_layout = ProbeLayout(settings, spacing)
        offsets, neighbour_velocities, centre_offsets, mean_velocities = (
            np.concatenate(field) for field in zip(*map(_find_neighbours, frames), strict=True)
        )
        self.offsets: np.ndarray = offsets
        """(steps, neighbours) To the nearest, in order of distance. NaN beyond the herd's size."""
        self.neighbour_velocities: np.ndarray = neighbour_velocities
        """(steps, neighbours)"""
        self.centre_offsets: np.ndarray = centre_offsets
        """(steps,) To the centroid of the other animals."""
        self.mean_velocities: np.ndarray = mean_velocities
        """(steps,) The herd's mean velocity."""
        self.is_voronoi_neighbour = _find_voronoi_neighbours(self.offsets)
        """(steps, neighbours) Whether the two domains share a boundary."""
        radii = list(_VISION_RADII)
        fields_of_view = list(_FIELDS_OF_VIEW)
        if "vision_radius" in settings.provided_names:
            radii = [settings.vision_radius * settings.unit / spacing]
        if "field_of_view" in settings.provided_names:
            fields_of_view = [settings.field_of_view]
        log_areas = _measure_log_areas(
            frames, self.probe_layout, radii, min(fields_of_view), replace(settings, unit=spacing)
        )
        searched = [VisionSettings(radius, view) for radius in radii for view in fields_of_view]
        self.log_areas = {vision: log_areas[vision] for vision in searched}
        """(steps, probes) for each of the vision settings that are searched."""
        self.default_vision = VisionSettings(radii[len(radii) // 2], fields_of_view[0])
        """The vision settings of the response curves when no turning point is found."""
        self.area_gradients = {}
        """(steps,) The unit gradient of the 360° area on the smaller stencil, by vision radius."""
        for radius in radii:
            full_log_areas = log_areas[VisionSettings(radius, 360.0)]
            gradients, _ = self.probe_layout.compute_gradient_directions(full_log_areas)
            self.area_gradients[radius] = gradients

    def get_nearest_offsets(self, count: int) -> np.ndarray:
        """Return (steps, count) offsets to the nearest. In a smaller herd the farthest repeats."""
        last_ranks = np.isfinite(self.offsets).sum(axis=1, keepdims=True) - 1
        return np.take_along_axis(self.offsets, np.minimum(np.arange(count), last_ranks), axis=1)

    @cached_property
    def distance_measures(self) -> dict[str, FloatArray]:
        """The log sizes that are not areas. Some have only the column ORIGIN_PROBE."""
        near_offsets = np.nan_to_num(self.offsets[:, :16], nan=_MISSING_NEIGHBOUR_DISTANCE)
        near_offsets = near_offsets.astype(np.complex64)
        last_ranks = np.isfinite(self.offsets).sum(axis=1) - 1
        columns: dict[str, list[FloatArray]] = defaultdict(list)
        for probe in self.probe_layout.offsets.astype(np.complex64):
            distances = np.sort(np.abs(near_offsets - probe), axis=1)
            cumulative_distances = distances[:, :6].cumsum(axis=1)
            for count in (1, 2, 3, 4, 6):
                ranks = np.minimum(count - 1, last_ranks)
                means = cumulative_distances[np.arange(len(distances)), ranks] / (ranks + 1)
                columns[f"mean distance to the {count} nearest"].append(2 * np.log(means + 1e-3))
            for bandwidth in (0.7, 1.4):
                densities = np.exp(-np.minimum((distances / bandwidth) ** 2 / 2, 50)).sum(axis=1)
                columns[f"density at bandwidth {bandwidth}"].append(-np.log(densities + 0.1))
        distances = np.nan_to_num(np.abs(self.offsets), nan=_MISSING_NEIGHBOUR_DISTANCE)
        nearest_offsets = self.get_nearest_offsets(6)
        resultants = normalize_vectors(nearest_offsets).mean(axis=1)
        lengths = {
            "mean distance to the Voronoi neighbours": np.average(
                distances, axis=1, weights=self.is_voronoi_neighbour
            ),
            "distance to the fourth nearest": np.abs(nearest_offsets[:, 3]),
            "distance to the sixth nearest": np.abs(nearest_offsets[:, 5]),
            "distance to the centre": np.abs(self.centre_offsets),
            "reciprocal of the summed inverse distances": 1 / (1 / (distances + 0.1)).sum(axis=1),
            "root of the mean resultant length": np.sqrt(np.abs(resultants)),
        }
        columns |= {name: [2 * np.log(length + 0.05)] for name, length in lengths.items()}
        return {
            name: np.column_stack(log_sizes).astype(np.float32)
            for name, log_sizes in columns.items()
        }


def _measure_log_areas(
    frames: list[SampledFrame],
    layout: ProbeLayout,
    radii: list[float],
    field_of_view: float,
    settings: AnalysisSettings,
) -> dict[VisionSettings, FloatArray]:
    """Return (steps, probes) log areas for each radius, in ``field_of_view`` and in 360°.

    ``settings.unit`` must be one spacing.
    """
    settings_by_radius = {radius: replace(settings, vision_radius=radius) for radius in radii}
    areas_by_radius: dict[float, list[FloatArray]] = {radius: [] for radius in radii}
    for frame in frames:
        directions = normalize_vectors(frame.velocities)
        herd_positions = convert_to_coordinates(frame.herd_positions)
        view_origins = convert_to_coordinates(frame.positions)
        headings = np.angle(directions)
        probe_positions = convert_to_coordinates(
            frame.positions[:, None] + layout.offsets * directions[:, None]
        )
        for radius, radius_settings in settings_by_radius.items():
            areas_by_radius[radius].append(
                radius_settings.compute_areas(
                    herd_positions,
                    frame.animal_indices,
                    probe_positions,
                    view_origins,
                    headings,
                    field_of_view,
                    include_full_areas=True,
                )
            )
    log_areas = {}
    for radius, frame_areas in areas_by_radius.items():
        seen_areas, full_areas = np.concatenate(frame_areas, axis=1)
        for view, areas in ((field_of_view, seen_areas), (360.0, full_areas)):
            log_areas[VisionSettings(radius, view)] = np.log(areas + 0.01).astype(np.float32)
    return log_areas


def _find_neighbours(frame: SampledFrame) -> tuple[np.ndarray, ...]:
    """Return one frame's offsets, neighbour velocities, centre offsets and mean velocities."""
    herd = frame.herd_positions
    to_local = normalize_vectors(frame.velocities).conj()
    tree = KDTree(convert_to_coordinates(herd))
    _, indices = tree.query(convert_to_coordinates(frame.positions), _NEIGHBOUR_COUNT + 1)
    self_last_order = np.argsort(indices == frame.animal_indices[:, None], axis=1, kind="stable")
    indices = np.take_along_axis(indices, self_last_order[:, :-1], axis=1)
    offsets = (np.append(herd, np.nan)[indices] - frame.positions[:, None]) * to_local[:, None]
    velocities = np.append(frame.herd_velocities, 0)[indices] * to_local[:, None]
    centre_offsets = (herd.sum() - herd[frame.animal_indices]) / (len(herd) - 1) - frame.positions
    return offsets, velocities, centre_offsets * to_local, frame.herd_velocities.mean() * to_local


def _find_voronoi_neighbours(offsets: np.ndarray) -> np.ndarray:
    """Return which neighbours have the nearest bisector in at least one of 64 directions."""
    finite_offsets = np.nan_to_num(offsets)
    is_neighbour = np.zeros(offsets.shape, bool)
    inverted = (finite_offsets / (np.abs(finite_offsets) ** 2 + 1e-12)).astype(np.complex64)
    for direction in np.exp(2j * np.pi * np.arange(64) / 64).astype(np.complex64):
        inverse_distances = (inverted * direction).real
        nearest = np.arange(len(offsets)), inverse_distances.argmax(axis=1)
        is_neighbour[nearest] |= inverse_distances[nearest] > 0
    is_neighbour[:, 0] = True  # the nearest neighbour always is one
    return is_neighbour
