"""An immutable snapshot of a herd. Derived values are computed on first use."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import measures
from ..ecology.ambush import compute_risk_shares
from ..ecology.chase import find_nearest_hunters
from ..geometry.cells import Cell
from ..geometry.domains import DomainBuilder
from ..geometry.kernel.columns import OBJECTIVE_TARGET
from ..geometry.kernel.interface import (
    ProbeRays,
    ScanResult,
    compute_areas_at,
    compute_unit_vectors,
    count_probes_inside_walls,
    scan_herd,
)
from ..geometry.tolerances import compute_area_tolerance
from ..geometry.world import World
from ..measures import compute_target_errors
from ..parameters import ParameterError
from ..parameters.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    make_read_only,
    validate_float_array,
    validate_position_array,
    validate_row_indices,
)
from ..parameters.formatting import format_noun_count
from .exclusion import detect_overlaps
from .motion import HEADING, POSITION, VELOCITY, X, advance_motions
from .probes import STAY, Probes, score_probes, select_directions
from .traits import Traits

_GEOMETRY_CACHE = ("areas", "full_areas", "risks", "_domains")
"""The cached values that do not depend on targets, rules or hunters."""
_HUNTER_CACHE = ("nearest_hunter", "alarmed")


class Herd:
    """A snapshot of n animals, as a rule receives it. Its arrays are read-only."""

    positions: FloatArray
    """(n, 2) The animals' positions, in BL."""
    headings: FloatArray
    """(n,) Their headings, in radians counter-clockwise from the x axis."""
    velocities: FloatArray
    """(n, 2) Their last moves, in BL, which are zero for those that were stuck."""
    hunters: FloatArray = make_read_only(np.empty((0, 2)))
    """(h, 2) The positions of the hunters that are present, whether they are sensed or not."""
    parameters: Mapping[str, Any]
    """The model's parameters."""

    def __init__(self, motions: FloatArray, traits: Traits) -> None:
        """Take ownership of (n, 5) ``motions``, whose columns ``motion.py`` names."""
        self.motions = make_read_only(motions)
        self.positions = make_read_only(motions[:, POSITION].copy())
        self.velocities = make_read_only(motions[:, VELOCITY].copy())
        self.headings = make_read_only(motions[:, HEADING].copy())
        self.traits = traits
        self.parameters = traits.parameters
        self._radius: float = self.parameters["vision_radius"]
        self._measures_by_kind: dict[str | None, dict[str, float]] = {}

    def __len__(self) -> int:
        return len(self.headings)

    def __repr__(self) -> str:
        hunters = (
            f" and {format_noun_count(len(self.hunters), 'hunter')}" if len(self.hunters) else ""
        )
        return f"<Herd of {format_noun_count(len(self), 'animal')}{hunters}>"

    def __getstate__(self) -> dict[str, Any]:
        names = ("positions", "headings", "velocities", "traits", "hunters")
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        motions = np.column_stack([state["positions"], state["headings"], state["velocities"]])
        Herd.__init__(self, motions, state["traits"])
        self.hunters = make_read_only(np.array(state.get("hunters", self.hunters)))

    # The state

    @property
    def kinds(self) -> np.ndarray:
        """(n,) The names under which they are measured."""
        return self.traits.kinds

    @property
    def views(self) -> FloatArray:
        """(n,) Their fields of view, in degrees."""
        return self.traits.views

    @property
    def targets(self) -> FloatArray:
        """(n, 2) The lower and upper end of each target, in BL². They differ only for a range."""
        return self.traits.targets

    @property
    def turns(self) -> FloatArray:
        """(d,) The probe directions, in radians from their headings, right to left."""
        return self.traits.turns

    @property
    def world(self) -> World:
        """The plane, the walled arena or the torus."""
        return self.traits.world

    @cached_property
    def nearest_hunter(self) -> FloatArray:
        """(n, 2) The position of the nearest hunter that each animal senses, or NaN for none.

        On a torus it is the nearest periodic image, which may lie outside the arena.
        """
        return make_read_only(
            find_nearest_hunters(self.positions, self.hunters, self._radius, self.world)
        )

    @cached_property
    def alarmed(self) -> BoolArray:
        """(n,) Whether each senses a hunter: one within ``vision_radius``, on any side."""
        return make_read_only(~np.isnan(self.nearest_hunter[:, X]))

    @cached_property
    def speeds(self) -> FloatArray:
        """(n,) The lengths of their last moves, in BL."""
        return make_read_only(np.hypot(*self.velocities.T).round(12))

    @cached_property
    def areas(self) -> FloatArray:
        """(n,) The areas of the domains that the animals see, in BL²."""
        return make_read_only(self._search_result.areas)

    @cached_property
    def full_areas(self) -> FloatArray:
        """(n,) The areas of their domains under a 360° view, in BL²."""
        return make_read_only(self._search_result.full_areas)

    @cached_property
    def unhappiness(self) -> FloatArray:
        """(n,) How far each area is from its target, from 0 to 1."""
        return make_read_only(
            measures.normalize_target_errors(self._deviations, self.traits.max_deviations)
        )

    @cached_property
    def risks(self) -> FloatArray:
        """(n,) Each animal's exact share of an ambushing predator's victims."""
        return make_read_only(compute_risk_shares(self.positions, self.full_areas))

    # Queries for rules

    def offsets(self, starts: ArrayLike, ends: ArrayLike) -> FloatArray:
        """Return the shortest vectors between positions, which on a torus may wrap around.

        Args:
            starts: Positions, or coordinates along one axis, in an array of any shape.
            ends: An array that broadcasts with ``starts``.

        Returns:
            An array of the broadcast shape. Except on a torus, it equals ``ends - starts``.
        """
        return self.world.compute_offsets(
            validate_float_array(starts, "starts", allow_missing=True),
            validate_float_array(ends, "ends", allow_missing=True),
        )

    def domain(self, row: int, probe: ArrayLike | None = None) -> Cell:
        """Return the domain that one animal sees.

        Args:
            row: The animal's row.
            probe: An (x, y) at which to evaluate the domain, in place of the animal's position.
        """
        return self._domains.build_cell(row, probe)

    def areas_at(
        self, rows: ArrayLike, places: ArrayLike, others: ArrayLike | None = None
    ) -> FloatArray:
        """Measure the domains that some animals would have at other positions.

        Args:
            rows: (k,) The animals.
            places: (k, m, 2) The positions to evaluate for each.
            others: (n, 2) The position at which each animal bounds the others' domains, if that
                is not its current one.

        Returns:
            (k, m) The areas, in BL².
        """
        rows = validate_row_indices(rows, len(self))
        places = validate_float_array(places, "places")
        if places.ndim != 3 or places.shape[::2] != (len(rows), 2):
            raise ParameterError(f"places must have shape ({len(rows)}, m, 2); got {places.shape}")
        viewers = self.positions[rows], self.headings[rows], self.views[rows]
        sites = self._validate_others(others)
        return compute_areas_at(sites, rows, places, *viewers, self._radius, world=self.world)

    def excludes(self, row: int, places: FloatArray) -> BoolArray:
        """Test positions for exclusion.

        Args:
            row: The animal that would move there.
            places: (m, 2) The positions.

        Returns:
            (m,) Which are beyond a wall, or overlap another animal.
        """
        overlaps = detect_overlaps(self.positions, places, np.full(len(places), row), self.world)
        return overlaps | self.world.is_outside_walls(places)

    def probes(self, row: int) -> Probes:
        """Measure all probes of the animal in ``row``."""
        headings = self.headings[row] + self.turns
        tolerance = compute_area_tolerance(self._radius)
        distances = np.arange(1, self.parameters["probe_range"] + 1)
        positions = (
            self.positions[row] + distances[:, None] * compute_unit_vectors(headings)[:, None]
        )
        areas = self.areas_at([row], positions.reshape(1, -1, 2)).reshape(len(headings), -1)
        allowed = ~self.excludes(row, positions.reshape(-1, 2)).reshape(areas.shape)
        if self.parameters["exclusion"] != "probe":
            allowed &= allowed[:, :1].copy()  # an excluded first probe excludes its direction
        scores = score_probes(areas, distances, self.traits.objectives[row], tolerance)
        better = scores + tolerance < compute_target_errors(self.areas[row], *self.targets[row])
        return Probes(self.turns, headings, positions, areas, allowed, better)

    def best_headings(
        self, rows: ArrayLike, staying: ArrayLike, moving: ArrayLike, rng: np.random.Generator
    ) -> FloatArray:
        """Select the headings of least cost, by the paper's rule for ties.

        Args:
            rows: (k,) The animals that choose.
            staying: (k,) The cost of staying.
            moving: (k, d) The cost of each of ``turns``. Infinity rules a direction out.
            rng: Breaks ties between left and right.

        Returns:
            (k,) The headings in radians, with NaN to stay.
        """
        rows = validate_row_indices(rows, len(self))
        stay_costs = np.array(staying, float)
        move_costs = np.array(moving, float, order="C")
        shape = (len(rows), len(self.turns))
        if (stay_costs.shape, move_costs.shape) != (shape[:1], shape):
            raise ParameterError(f"costs must have shapes {shape[:1]} and {shape}")
        tie_breakers = rng.random(len(self))[rows]  # n are drawn, whichever animals choose
        columns = select_directions(
            stay_costs, move_costs, tie_breakers, compute_area_tolerance(self._radius)
        )
        return self.headings[rows] + self.traits.turns_or_stay[columns]

    # The target rule

    def choose_all_target_headings(self, rng: np.random.Generator) -> FloatArray:
        """Return the (n,) headings of a herd in which all animals follow the target rule."""
        return self._select_headings(self._deviations, self._search_result.scores, rng)

    def choose_target_headings(
        self,
        rows: IntArray,
        rng: np.random.Generator,
        others: ArrayLike | None,
        targets: ArrayLike | None,
    ) -> FloatArray:
        """Implement ``rules.target``, for validated ``rows``."""
        stay_costs = self._deviations
        move_costs = self._search_result.scores
        objectives = self.traits.objectives
        is_cached = self._searched_animals
        if targets is not None and len(rows):
            objectives = self.traits.override_targets(rows, targets)
            is_cached = is_cached & (objectives == self.traits.objectives).all(axis=1)
        if others is not None or np.count_nonzero(is_cached.take(rows)) < len(rows):
            uncached = rows[~is_cached[rows]] if others is None else rows
            stay_costs = stay_costs.copy()
            move_costs = move_costs.copy()
            costs = self._compute_costs(uncached, objectives, others)
            stay_costs[uncached], move_costs[uncached] = costs
        return self._select_headings(stay_costs, move_costs, rng).take(rows)

    def find_best_probes(self, rng: np.random.Generator) -> FloatArray:
        """Return the (n, 2) probes that the target rule chooses, with NaN for none."""
        result = self._search_probes(self._select_rays(self._mask_unalarmed()), exhaustive=True)
        tolerance = compute_area_tolerance(self._radius)
        tie_breakers = rng.random(len(self))
        columns = select_directions(self._deviations, result.scores, tie_breakers, tolerance)
        distances = np.where(columns == STAY, np.nan, result.distances[self.traits.rows, columns])
        directions = compute_unit_vectors(self.headings + self.turns[columns])
        return self.positions + distances[:, None] * directions

    def mask_probed_moves(self) -> BoolArray:
        """Return which animals head for a probe, so that exclusion has been tested already."""
        if not self.traits.any_react_to_hunters:
            return self.traits.uses_probes
        return self.traits.uses_probes & ~(self.traits.is_fleeing & self.alarmed)

    # For the model

    def advance(self, headings: FloatArray, stuck: BoolArray, turns: FloatArray) -> Herd:
        """Return the snapshot after all animals have moved, as ``advance_motions`` describes."""
        motions = advance_motions(
            self.motions, headings, stuck, turns, self.world.wall_length or 0.0
        )
        if self.world.period:
            motions[:, POSITION] = self.world.wrap_points(motions[:, POSITION])
        herd = Herd(motions, self.traits)
        herd.hunters = self.hunters
        return herd

    def replace_hunters(self, positions: ArrayLike) -> Herd:
        """Return a copy with hunters at (h, 2) ``positions``, which shares the animals' caches."""
        herd = object.__new__(Herd)
        vars(herd).update({k: v for k, v in vars(self).items() if k not in _HUNTER_CACHE})
        herd.hunters = make_read_only(validate_position_array(positions, "a hunter's pos"))
        return herd

    def replace_traits(self, traits: Traits) -> Herd:
        """Return a copy with other targets or rules, which shares the cached geometry."""
        herd = Herd(self.motions, traits)
        vars(herd).update({k: vars(self)[k] for k in _GEOMETRY_CACHE if k in vars(self)})
        return herd

    def compute_measures(self, kind: str | None = None) -> dict[str, float]:
        """Return the measures of all animals, or of one ``kind`` about the centre of all."""
        if kind not in self._measures_by_kind:
            rows = (
                self.traits.rows
                if kind is None
                else make_read_only(np.flatnonzero(self.kinds == kind))
            )
            selection = slice(None) if kind is None else rows
            values = {
                "count": len(rows),
                **measures.compute_order_parameters(
                    self._unwrapped_positions, self.velocities, rows
                ),
                "mean_unhappiness": measures.compute_mean(self.unhappiness[selection]),
                "mean_area": measures.compute_mean(self.areas[selection]),
            }
            if kind is not None:
                values["relative_risk"] = measures.compute_mean(self.risks[rows]) * len(self)
            self._measures_by_kind[kind] = values
        return self._measures_by_kind[kind]

    @cached_property
    def _unwrapped_positions(self) -> FloatArray:
        return make_read_only(self.world.unwrap_points(self.positions))

    @cached_property
    def _deviations(self) -> FloatArray:
        """(n,) The distance of each area from its target, which is the cost of staying."""
        return compute_target_errors(self.areas, self.traits.min_targets, self.traits.max_targets)

    @cached_property
    def _domains(self) -> DomainBuilder:
        return DomainBuilder(self.positions, self.headings, self.views, self._radius, self.world)

    @cached_property
    def _search_result(self) -> ScanResult:
        """The areas and the target rule's costs. This one kernel pass is most of a step's time."""
        return self._search_probes(self._select_rays(self._searched_animals))

    @cached_property
    def _searched_animals(self) -> BoolArray:
        """(n,) Whose probes ``_search_result`` scores. Both stay cached when hunters move."""
        return self._mask_unalarmed()

    def _mask_unalarmed(self) -> BoolArray:
        """Return which animals now follow the target rule with their own targets."""
        if not self.traits.any_react_to_hunters:
            return self.traits.uses_probes
        return self.traits.uses_probes & ~(self.traits.reacts_to_hunters & self.alarmed)

    def _select_rays(self, mask: BoolArray) -> ProbeRays:
        rays = self.traits.rays
        if not self.traits.any_react_to_hunters:
            return rays
        return rays._replace(lengths=np.where(mask[:, None], rays.lengths, 0))

    def _select_headings(
        self, stay_costs: FloatArray, move_costs: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        tie_breakers = rng.random(len(self))
        columns = select_directions(
            stay_costs, move_costs, tie_breakers, compute_area_tolerance(self._radius)
        )
        return self.headings + self.traits.turns_or_stay.take(columns)

    def _compute_costs(
        self, rows: IntArray, objectives: FloatArray, others: ArrayLike | None
    ) -> tuple[FloatArray, FloatArray]:
        """Return the target rule's (k,) costs of staying and (k, d) costs of moving."""
        lengths = np.full((len(rows), len(self.turns)), self.parameters["probe_range"])
        sites = None if others is None else self._validate_others(others)
        rays = self.traits.rays._replace(lengths=lengths)
        result = self._search_probes(rays, objectives, rows, sites)
        max_targets = objectives[rows, OBJECTIVE_TARGET:].max(axis=1)
        return compute_target_errors(
            result.areas, objectives[rows, OBJECTIVE_TARGET], max_targets
        ), result.scores

    def _search_probes(
        self,
        rays: ProbeRays,
        objectives: FloatArray | None = None,
        rows: IntArray | None = None,
        others: FloatArray | None = None,
        exhaustive: bool = False,
    ) -> ScanResult:
        """Clip ``rays`` at the walls, and run the kernel."""
        if walls := self.world.wall_length:
            selection = slice(None) if rows is None else rows
            angles = self.headings[selection, None] + self.turns
            lengths_inside = count_probes_inside_walls(
                self.positions[selection], angles, rays.max_length, walls
            )
            rays = rays._replace(lengths=np.minimum(rays.lengths, lengths_inside))
        return scan_herd(
            self.positions,
            self.headings,
            self.traits.objectives if objectives is None else objectives,
            self._radius,
            rays,
            rows=rows,
            others=others,
            exhaustive=exhaustive,
            world=self.world,
        )

    def _validate_others(self, others: ArrayLike | None) -> FloatArray:
        positions = self.positions if others is None else validate_position_array(others, "others")
        if len(positions) != len(self):
            raise ParameterError(f"others must have a row for each of {len(self)} animals")
        return positions
