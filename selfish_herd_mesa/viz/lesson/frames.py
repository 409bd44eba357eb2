"""Serializes a herd into the frames that the browser draws."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...agents import Animal, get_world
from ...core import mesa_adapter
from ...geometry.cells import Cell, build_reference_cell, iterate_construction_steps
from ...geometry.domains import domain
from ...geometry.halfplanes import CellArc
from ...measures import group_labels
from ...model import SelfishHerd
from ...parameters import HUNTER_RESPONSE_RULES, format_parameter_value
from ...parameters.arrays import FloatArray
from . import colouring
from .protocol import Message, pack_array, round_for_json

_POSITION_RESOLUTION = 1 / 64  # BL
_HEADING_RESOLUTION = 0.001  # radians
_VIEW_RESOLUTION = 0.01  # degrees

# The half-plane (normal x, normal y, offset), the index of its neighbour, and the clipped cell.
type _ConstructionStage = tuple[Any, int | None, Cell]


class FrameSnapshot:
    """The model state that one frame needs. It stays consistent while another thread steps.

    Args:
        model: The model to capture.
        include_best_probes: Whether to compute the best probes, which can cost as much as a step.
    """

    def __init__(self, model: SelfishHerd, include_best_probes: bool) -> None:
        self.step = mesa_adapter.get_step_count(model)
        self.herd = model.herd
        self.animals = model.animals
        self.vision_radius: float = model.vision_radius
        self.kinds = sorted(model.victims_by_kind)
        self.best_probes = model.best_probes() if include_best_probes else np.empty((0, 2))
        # Each row is [chase ID, x, y, heading]. The ID changes after every catch, so the browser
        # does not interpolate from the end of one chase to the start of the next.
        self.hunters = [
            [
                f"{hunter.unique_id} {hunter.catches}",
                *round_for_json([*hunter.position, hunter.heading]),
            ]
            for hunter in model.hunters
            if hunter.present
        ]


def _serialize_cell(cell: Cell) -> list[Any]:
    """Return [x, y, loops]. A loop lists vertices as [x, y], and arcs as [angle, sweep, radius]."""

    def serialize_piece(piece: Any) -> list[float]:
        start_x, start_y = piece.start
        if isinstance(piece, CellArc):
            return [math.atan2(start_y, start_x), piece.sweep, cell.radius]
        return [round(start_x, 2), round(start_y, 2)]

    centre_x, centre_y = cell.centre
    loops = [[serialize_piece(piece) for piece in loop] for loop in cell.outlines]
    return [round(centre_x, 2), round(centre_y, 2), loops]


def serialize_frame(snapshot: FrameSnapshot, toggles: Iterable[str], colour_mode: str) -> Message:
    """Serialize the herd, with the extra data of each enabled toggle in ``toggles``.

    The browser computes the domain outlines, so that they match the interpolated positions.
    """
    herd = snapshot.herd
    enabled = set(toggles) if snapshot.animals else set()
    frame = {
        "step": snapshot.step,
        "ids": pack_array([animal.unique_id for animal in snapshot.animals]),
        "positions": pack_array(herd.positions, _POSITION_RESOLUTION),
        "headings": pack_array(herd.headings % math.tau, _HEADING_RESOLUTION),
        "views": pack_array(herd.views, _VIEW_RESOLUTION),
        "paint": colouring.serialize_colouring(colour_mode, herd, snapshot.kinds),
        "hunters": snapshot.hunters,
        "hunted": herd.parameters["n_hunters"] > 0,
        "arena": herd.parameters["arena_size"],
        "period": herd.world.period,
        "radius": snapshot.vision_radius,
    }
    if "danger" in enabled:
        frame["dangers"] = pack_array(colouring.normalize_danger(herd), colouring.COLOUR_RESOLUTION)
    if "best" in enabled:
        frame["best"] = round_for_json(snapshot.best_probes, 1)
    if "pairs" in enabled:
        frame["pairs"] = find_isolated_pairs(
            herd.positions, snapshot.vision_radius, herd.world.period
        )
    return frame


def find_isolated_pairs(
    positions: FloatArray, vision_radius: float, period: float | None = None
) -> list[list[int]]:
    """Return the indices of each pair with no third animal within ``2 * vision_radius``."""
    labels = group_labels(positions, 2 * vision_radius, period=period)
    pair_labels = np.flatnonzero(np.bincount(labels) == 2)
    return [np.flatnonzero(labels == label).tolist() for label in pair_labels]


def serialize_strike(point: Any, victim: Animal | None) -> Message:
    """Serialize a predator strike.

    Args:
        point: The (2,) position at which the predator appeared, in BL.
        victim: The animal that was caught, or None.

    Returns:
        The point and the victim's position. On a torus, that is its image nearest to ``point``.
    """
    if victim is None:
        return {"point": round_for_json(point), "victim": None}
    victim_position = get_world(victim.model).find_nearest_images(point, victim.position)
    return {"point": round_for_json(point), "victim": round_for_json(victim_position)}


def serialize_inspection(snapshot: FrameSnapshot, index: int, include_full_domain: bool) -> Message:
    """Serialize the visible domain and the probes of the animal at ``index``."""
    herd = snapshot.herd
    animal = snapshot.animals[index]
    inspection = {
        "id": animal.unique_id,
        "row": index,
        "view": float(herd.views[index]),
        "area": float(herd.areas[index]),
        "target": herd.targets[index].tolist(),
        "domain": _serialize_cell(herd.domain(index)),
    }
    if include_full_domain:
        full_cell = domain(
            herd.positions, index, vision_radius=snapshot.vision_radius, period=herd.world.period
        )
        inspection["whole"] = _serialize_cell(full_cell)
        inspection["wholeArea"] = full_cell.area
        inspection["risk"] = float(herd.risks[index])
    uses_probes = animal.rule == "target" or (
        animal.rule in HUNTER_RESPONSE_RULES and not herd.alarmed[index]
    )
    if not uses_probes:
        return inspection | {"rule": format_parameter_value(animal.rule)}
    probes = herd.probes(index)
    best_probe = snapshot.best_probes[index]
    inspection["rays"] = round_for_json(herd.headings[index] + probes.turns, 4)
    inspection["grades"] = pack_array(probes.categorize(best_probe).ravel())
    if np.isfinite(best_probe).all():
        probe_cell = herd.domain(index, best_probe)
        inspection["there"] = _serialize_cell(probe_cell)
        inspection["areaThere"] = probe_cell.area
        inspection["distance"] = round(math.dist(best_probe, herd.positions[index]))
    return inspection


def serialize_construction(
    snapshot: FrameSnapshot, index: int, full_domain: bool, by_angle: bool
) -> list[Message]:
    """Serialize a domain after each half-plane, ordered by distance or, as in the paper, angle."""
    herd = snapshot.herd
    radius = snapshot.vision_radius
    heading = float(herd.headings[index])
    x, y = herd.positions[index].tolist()
    positions, herd_indices = herd.world.find_nearby_images((x, y), herd.positions, 2 * radius)
    view = 360.0 if full_domain else float(herd.views[index])
    stages: Iterable[_ConstructionStage]
    if by_angle:
        angle_stages = iterate_construction_steps(
            (x, y), positions, range(len(positions)), radius, heading, view
        )
        planes_and_cells = ((stage.half_plane, stage.cell) for stage in angle_stages)
        stages = (
            ((plane.nx, plane.ny, plane.offset), plane.neighbour, cell)
            for plane, cell in planes_and_cells
        )
    else:
        stages = _iterate_stages_by_distance((x, y), positions, radius, heading, view)
    return [
        {
            "fence": half_plane,
            "row": None if neighbour is None else int(herd_indices[neighbour]),
            "cell": _serialize_cell(cell),
            "area": cell.area,
        }
        for half_plane, neighbour, cell in stages
    ]


def _iterate_stages_by_distance(
    centre: tuple[float, float], positions: FloatArray, radius: float, heading: float, view: float
) -> Iterator[_ConstructionStage]:
    """Yield the unclipped cell, then clip it until a bisector is beyond its farthest vertex."""
    cell = build_reference_cell(centre, positions[:0], [], radius, centre, heading, view)
    yield None, None, cell
    offsets = positions - centre
    distances = np.hypot(*offsets.T)
    for neighbour in np.argsort(distances, kind="stable").tolist():
        distance = float(distances[neighbour])
        vertex_distances = (math.hypot(*piece.start) for loop in cell.outlines for piece in loop)
        if distance / 2 >= min(max(vertex_distances, default=0.0), radius):
            return
        if distance:
            indices = [*cell.neighbours, neighbour]
            cell = build_reference_cell(
                centre, positions[indices], indices, radius, centre, heading, view
            )
            normal = (offsets[neighbour] / distance).tolist()
            yield [*normal, distance / 2], neighbour, cell
