"""Calling users' ``choose``, ``move_along`` and ``step``, and measuring the resulting moves."""

import math
import numbers
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..agents import Animal, set_last_move
from ..geometry.tolerances import LENGTH_TOLERANCE
from ..herd import Herd
from ..herd.exclusion import detect_overlaps, find_overlapping_moves
from ..herd.motion import POSITION, VELOCITY
from ..parameters import ParameterError
from ..parameters.arrays import BoolArray, FloatArray, IntArray
from . import mesa_adapter

if TYPE_CHECKING:
    from ..model import SelfishHerd

_RANDOM_STREAM = 4


def apply_custom_choices(
    model: SelfishHerd, herd: Herd, rule_headings: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """Replace the rules' headings with those of the animals that override ``choose``.

    Args:
        model: The model.
        herd: The snapshot on which the rules chose.
        rule_headings: (n,) Their headings, with NaN to stay.

    Returns:
        The headings of the animals that remain, and which of them the target rule has probed.
    """
    index = model.agent_index
    headings_by_animal = dict(zip(model.animals, rule_headings.tolist(), strict=True))
    with index.pin_snapshot(herd):
        index.rule_headings = headings_by_animal
        choices = {animal: _call_choose(animal) for animal in _iterate_overriding(model, "choose")}
    choices = headings_by_animal | choices
    headings = np.array([choices.get(animal, math.nan) for animal in model.animals])
    if model.herd is not herd:  # the membership changed, so the probes are outdated
        return headings, np.zeros(len(headings), bool)
    return headings, herd.mask_probed_moves() & (headings == rule_headings)


def _call_choose(animal: Animal) -> float:
    heading = animal.choose()
    if heading is None:
        return math.nan
    if not (isinstance(heading, numbers.Real) and math.isfinite(heading)):
        raise ValueError(
            f"{type(animal).__name__}.choose() must return an angle in radians or None; "
            f"got {heading!r}"
        )
    return float(heading)


def _iterate_overriding(model: SelfishHerd, method: str) -> Iterator[Animal]:
    """Yield the animals whose class overrides ``method``, skipping any removed meanwhile."""
    if classes := model.agent_index.classes.find_overriding(method):
        agents = model.agents
        yield from (a for a in model.animals if type(a) in classes and a in agents)


class MovementPhase:
    """The part of a step that calls users' methods, from the moment before any animal moves."""

    def __init__(self, model: SelfishHerd) -> None:
        self._model = model
        self._index = model.agent_index
        self._start = model.agent_index.snapshot
        self._animals = model.animals

    def move_individually(self, headings: FloatArray, stuck: BoolArray, turns: FloatArray) -> None:
        """Call each animal's ``move_along`` or ``turn_on_the_spot``, with simultaneous effect.

        Args:
            headings: (n,) The headings of the animals that move, in radians.
            stuck: (n,) Which animals turn instead.
            turns: (n,) The angles by which they turn, in radians.
        """
        index = self._index
        agents = self._model.agents
        plans = zip(self._animals, headings.tolist(), stuck.tolist(), turns.tolist(), strict=True)
        new_motions = {}
        with index.pin_snapshot(self._model.herd):
            for row, (animal, heading, is_stuck, angle) in enumerate(plans):
                if animal not in agents:
                    continue
                index.moving_animal = animal
                if is_stuck:
                    animal.turn_on_the_spot(angle)
                else:
                    animal.move_along(heading)
                new_motions[animal] = np.array(animal._motion)
                index.set_motion(animal, self._start.motions[row])  # until all have moved
        for animal, motion in new_motions.items():
            index.set_motion(animal, motion)
        if self._model.exclusion == "strict":
            self._revert_overlapping_moves(turns)
        self._record_moves(*self._read_remaining())

    def call_animal_steps(self) -> None:
        """Call each custom ``Animal.step``, and count its displacement as part of the move."""
        if not self._index.classes.find_overriding("step"):
            return
        is_strict = self._model.exclusion == "strict"
        old_positions = {a: a.pos for a in self._model.animals} if is_strict else {}
        for animal in _iterate_overriding(self._model, "step"):
            animal.step()
        self._record_moves(*self._read_remaining())
        if is_strict:
            self._require_no_new_overlap(old_positions)

    def _revert_overlapping_moves(self, turns: FloatArray) -> None:
        """Make each animal whose move strict exclusion forbids turn on the spot instead."""
        start = self._start
        rows, motions = self._read_remaining()
        # A separate random stream leaves the run unchanged if every move is allowed.
        step = mesa_adapter.get_step_count(self._model)
        rng = np.random.default_rng([self._model.random_seed, _RANDOM_STREAM, step])
        ends = motions[:, POSITION]
        rejected = rows[find_overlapping_moves(start.positions[rows], ends, start.world, rng)]
        all_stuck = start.advance(start.headings.copy(), np.ones(len(start), bool), turns)
        for row in rejected:
            self._index.set_motion(self._animals[row], all_stuck.motions[row])

    def _require_no_new_overlap(self, old_positions: dict[Animal, tuple[float, float]]) -> None:
        animals = self._model.animals
        moved = np.flatnonzero([old_positions.get(a, a.pos) != a.pos for a in animals])
        positions = self._model.positions
        if detect_overlaps(positions, positions[moved], moved, self._start.world).any():
            raise ParameterError(
                'an animal\'s step() moved an animal onto another, which exclusion="strict" '
                "forbids; make such moves in move_along(), where they can be reverted"
            )

    def _read_remaining(self) -> tuple[IntArray, FloatArray]:
        """Return the (k,) initial rows of the animals not removed, and their (k, 5) motions."""
        table = self._index.table
        if self._model.animals is self._animals:  # the fast path
            return np.arange(len(self._animals)), table.copy_motions()
        rows = [row for row, animal in enumerate(self._animals) if animal in table.slots]
        slots = [table.slots[self._animals[row]] for row in rows]
        return np.array(rows, np.int64), table.array[slots]

    def _record_moves(self, rows: IntArray, motions: FloatArray) -> None:
        """Correct each last move that does not lead from the initial to the current position."""
        world = self._start.world
        starts = self._start.positions[rows]
        ends = motions[:, POSITION]
        is_wrong = (
            world.compute_distances(starts + motions[:, VELOCITY], ends) > 2 * LENGTH_TOLERANCE
        )
        if not is_wrong.any():
            return
        moves = world.compute_offsets(starts[is_wrong], ends[is_wrong])
        for row, move in zip(rows[is_wrong].tolist(), moves.tolist(), strict=True):
            set_last_move(self._animals[row], move)
