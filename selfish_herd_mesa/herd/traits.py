"""The traits of a herd's animals, as arrays."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.kernel.columns import (
    NO_RANGE,
    OBJECTIVE_FIELD_OF_VIEW,
    OBJECTIVE_MAX_TARGET,
    OBJECTIVE_TARGET,
)
from ..geometry.kernel.interface import ProbeRays, compute_unit_vectors
from ..geometry.world import World
from ..measures import compute_max_target_errors
from ..parameters import HUNTER_RESPONSE_RULES, PARAMETERS, RULES, ParameterError
from ..parameters.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    make_read_only,
    validate_float_array,
)
from .probes import compute_probe_turns


class TraitRecord(NamedTuple):
    """The traits in effect for one animal. ``max_target_area`` is NO_RANGE for a single target."""

    kind: str
    rule: Any
    field_of_view: float
    target_area: float
    max_target_area: float


class Traits:
    """An immutable table with a row for each animal. Each array is built on first use.

    Successive snapshots share one table for as long as the animals only move.
    """

    def __init__(self, records: Sequence[TraitRecord], parameters: Mapping[str, Any]) -> None:
        self._records = records
        self.parameters = parameters
        self.world = World.from_parameters(parameters)

    @cached_property
    def kinds(self) -> np.ndarray:
        """(n,) The names under which the animals are measured."""
        return make_read_only(np.array([record.kind for record in self._records], object))

    @cached_property
    def objectives(self) -> FloatArray:
        """(n, 3) The fields of view and targets, in the columns of ``kernel/columns.py``."""
        rows = [(r.field_of_view, r.target_area, r.max_target_area) for r in self._records]
        return np.array(rows, float).reshape(-1, 3)

    @cached_property
    def views(self) -> FloatArray:
        """(n,) The fields of view, in degrees."""
        return make_read_only(self.objectives[:, OBJECTIVE_FIELD_OF_VIEW].copy())

    @cached_property
    def min_targets(self) -> FloatArray:
        """(n,) The targets, or the lower ends of the target ranges, in BL²."""
        return self.objectives[:, OBJECTIVE_TARGET].copy()

    @cached_property
    def max_targets(self) -> FloatArray:
        """(n,) The targets, or the upper ends of the target ranges, in BL²."""
        return np.maximum(self.min_targets, self.objectives[:, OBJECTIVE_MAX_TARGET])

    @cached_property
    def targets(self) -> FloatArray:
        """(n, 2) Both ends of each target range."""
        return make_read_only(np.column_stack([self.min_targets, self.max_targets]))

    @cached_property
    def max_deviations(self) -> FloatArray:
        """(n,) The largest possible distance of each area from its target, in BL²."""
        radius = self.parameters["vision_radius"]
        return compute_max_deviation(self.min_targets, self.max_targets, self.views, radius)

    @cached_property
    def quartiles(self) -> list[float]:
        """The lower quartile, the median and the upper quartile of the targets."""
        targets = self.min_targets if self._records else [math.nan]
        return list(np.quantile(targets, [0.25, 0.5, 0.75]).tolist())

    @cached_property
    def rows(self) -> IntArray:
        """(n,) The indices of all rows."""
        return make_read_only(np.arange(len(self._records)))

    @cached_property
    def turns(self) -> FloatArray:
        """(d,) The probe directions, in radians from the heading, from right to left."""
        return compute_probe_turns(self.parameters["n_directions"], self.parameters["max_turn"])

    @cached_property
    def turns_or_stay(self) -> FloatArray:
        """(d + 1,) ``turns``, followed by NaN at the index STAY."""
        return np.append(self.turns, math.nan)

    @cached_property
    def rows_by_rule(self) -> dict[Any, IntArray]:
        """The rows that follow each rule, in the order in which the rules are evaluated."""
        rules = [record.rule for record in self._records]
        # The target rule always draws its tie-breakers first. The rules that reuse them follow.
        used_rules = {"target", *rules}
        order = ("target", *HUNTER_RESPONSE_RULES, *RULES)
        rows: dict[Any, list[int]] = {rule: [] for rule in order if rule in used_rules}
        for row, rule in enumerate(rules):
            rows.setdefault(rule, []).append(row)
        return {rule: make_read_only(np.array(indices, np.int64)) for rule, indices in rows.items()}

    @cached_property
    def reacts_to_hunters(self) -> BoolArray:
        """(n,) Which animals follow the target rule only until they sense a hunter."""
        return self._mask_rules(*HUNTER_RESPONSE_RULES)

    @cached_property
    def is_fleeing(self) -> BoolArray:
        """(n,) Which animals follow the rule ``fleeing``."""
        return self._mask_rules("fleeing")

    @cached_property
    def uses_probes(self) -> BoolArray:
        """(n,) Which animals follow the target rule while there is no hunter."""
        return self._mask_rules("target", *HUNTER_RESPONSE_RULES)

    @cached_property
    def any_react_to_hunters(self) -> bool:
        """Whether any animal reacts to hunters."""
        return bool(self.reacts_to_hunters.any())

    @cached_property
    def all_follow_target(self) -> bool:
        """Whether every animal always follows the target rule."""
        return bool(self.uses_probes.all()) and not self.any_react_to_hunters

    @cached_property
    def rays(self) -> ProbeRays:
        """The probes of the animals that use them, before walls shorten any ray."""
        probe_range = self.parameters["probe_range"]
        lengths = self.uses_probes[:, None] * np.full(len(self.turns), probe_range)
        drop_direction = self.parameters["exclusion"] != "probe"
        return ProbeRays(compute_unit_vectors(self.turns), lengths, probe_range, drop_direction)

    def override_targets(self, rows: IntArray, targets: ArrayLike) -> FloatArray:
        """Return the (n, 3) objectives with the ``targets`` of ``rules.target`` in (k,) rows."""
        values = validate_float_array(targets, "targets", allow_missing=True)
        count = len(rows)
        if np.asarray(targets).dtype == bool:
            raise ParameterError(
                "targets must be areas, not True or False; "
                "for a target of 0 where a flag is set, give np.where(flags, 0, np.nan)"
            )
        if values.shape not in ((), (count,), (count, 2)):
            raise ParameterError(
                f"targets must be one area, or have shape ({count},) or ({count}, 2); "
                f"got {values.shape}"
            )
        if len(set(rows.tolist())) < count:
            raise ParameterError("rows must not repeat with targets; ask once for each target")
        lows, highs = values.T if values.ndim == 2 else np.broadcast_to(values, (2, count))
        overridden = ~(np.isnan(lows) & np.isnan(highs))
        lows = lows[overridden]
        highs = highs[overridden]
        max_area = PARAMETERS["target_area"].high
        if not ((lows >= 0) & (lows <= highs) & (highs <= max_area)).all():
            raise ParameterError(
                f"targets must be from 0 to {max_area:,.0f} BL², with a range's lower end first, "
                f"or NaN to keep an animal's own; got {targets!r:.80}"
            )
        objectives = self.objectives.copy()
        objectives[rows[overridden], OBJECTIVE_TARGET] = lows
        objectives[rows[overridden], OBJECTIVE_MAX_TARGET] = np.where(highs > lows, highs, NO_RANGE)
        return objectives

    def _mask_rules(self, *rules: str) -> BoolArray:
        mask = np.zeros(len(self._records), bool)
        for rule in self.rows_by_rule.keys() & rules:
            mask[self.rows_by_rule[rule]] = True
        return mask

    def __getstate__(self) -> dict[str, Any]:
        return {
            "kinds": self.kinds,
            "followers": self.rows_by_rule,
            "aims": self.objectives,
            "parameters": self.parameters,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        rules = {row: rule for rule, rows in state["followers"].items() for row in rows.tolist()}
        objectives = state["aims"].tolist()
        records = [
            TraitRecord(kind, rules[row], *objectives[row])
            for row, kind in enumerate(state["kinds"])
        ]
        Traits.__init__(self, records, state["parameters"])


def compute_max_deviation(min_target: Any, max_target: Any, view: Any, radius: float) -> FloatArray:
    """Return the largest distance, in BL², that an area in ``view`` can have from its target."""
    return compute_max_target_errors(min_target, max_target, view * (math.pi * radius**2 / 360))
