"""The caches that are derived from a model's agents, and their invalidation.

``model.agents`` alone determines the animals and their order. A change invalidates only this:

| Change                          | Invalidates                                          |
|---------------------------------|------------------------------------------------------|
| A target, a rule or a kind      | That animal's trait record, and the probe search     |
| A field of view                 | Those, and the geometry                              |
| A position, or the membership   | The geometry and the probe search                    |
| A parameter, a class, the order | Everything                                           |

While the geometry is invalid, a query about one animal computes one cell.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import filterfalse
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import measures, rules
from ..agents import Animal, get_world
from ..geometry.cells import Cell, build_reference_cell
from ..geometry.kernel.columns import NO_RANGE
from ..geometry.kernel.single_cell import gather_nearby, measure_single_cell
from ..geometry.tolerances import LENGTH_TOLERANCE
from ..herd import Herd, Traits
from ..herd.motion import HEADING, POSITION
from ..herd.traits import TraitRecord, compute_max_deviation
from ..parameters import PARAMETERS, ReadOnlyParameters
from ..parameters.arrays import BoolArray, FloatArray
from ..traits import TRAITS
from .animal_classes import AnimalClasses
from .motion_table import MotionTable

if TYPE_CHECKING:
    from ..model import SelfishHerd


class PinnedSnapshot(NamedTuple):
    """What the model shows while animals choose or move one by one, whoever is added or removed."""

    herd: Herd
    animals: tuple[Animal, ...]
    rows: dict[Animal, int]


class AgentIndex:
    """Builds a model's snapshots and answers queries about its animals. Every cache is lazy."""

    def __init__(self, model: SelfishHerd) -> None:
        self._model = model
        self.rule_headings: dict[Animal, float] | None = None
        """The rules' headings while the animals choose, during which they may not be changed."""
        self.pinned: PinnedSnapshot | None = None
        self.moving_animal: Animal | None = None
        """The only animal of a pinned snapshot whose motion may be assigned."""
        self.clear()

    def clear(self) -> None:
        """Discard every cache."""
        self._has_removals = False
        self._table: MotionTable | None = None
        self._added_animals: list[Animal] = []
        self._animals: tuple[Animal, ...] | None = None
        self._classes: AnimalClasses | None = None
        self._clear_traits()

    def _clear_traits(self) -> None:
        self._parameters: Mapping[str, Any] | None = None
        self._records: dict[Animal, TraitRecord] = {}
        self._traits: Traits | None = None
        self._snapshot: Herd | None = None
        """The last snapshot, while its geometry is valid. Its traits may be outdated."""

    # The caches

    @property
    def table(self) -> MotionTable:
        """The animals' motions."""
        if self._table is None:
            self._table = MotionTable(a for a in self._model.agents if isinstance(a, Animal))
        elif self._added_animals:
            for animal in self._added_animals:
                self._table.add(animal)
            self._added_animals.clear()
        return self._table

    @property
    def animals(self) -> tuple[Animal, ...]:
        """The animals, in the order of a snapshot's rows."""
        if self._animals is None:
            self._animals = tuple(self.table.slots)
        return self._animals

    @property
    def classes(self) -> AnimalClasses:
        """The animals' classes. Until ``refresh_classes``, they may include a removed animal's."""
        if self._classes is None:
            self._classes = AnimalClasses(self.animals)
        return self._classes

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The model's parameters."""
        if self._parameters is None:
            self._parameters = ReadOnlyParameters(
                {name: getattr(self._model, name) for name in PARAMETERS}
            )
        return self._parameters

    @property
    def traits(self) -> Traits:
        """The animals' traits."""
        if self._traits is None:
            if len(self._records) < len(self.animals):
                self._read_missing_records()
            records = list(map(self._records.__getitem__, self.animals))
            self._traits = Traits(records, self.parameters)
        return self._traits

    @property
    def snapshot(self) -> Herd:
        """The current snapshot, whose hunters may be outdated."""
        if self._snapshot is None:
            self._snapshot = Herd(self.table.copy_motions(), self.traits)
        elif self._snapshot.traits is not self._traits:
            self._snapshot = self._snapshot.replace_traits(self.traits)
        return self._snapshot

    @snapshot.setter
    def snapshot(self, herd: Herd) -> None:
        self._snapshot = herd

    @property
    def geometry(self) -> Herd:
        """A snapshot with the current positions and areas, whose targets may be outdated."""
        if self.pinned is not None:
            return self.pinned.herd
        return self.snapshot if self._snapshot is None else self._snapshot

    @contextmanager
    def pin_snapshot(self, herd: Herd) -> Iterator[None]:
        """Make the model and its animals show ``herd``, the current snapshot, during the block."""
        rows = {animal: row for row, animal in enumerate(self.animals)}
        self.pinned = PinnedSnapshot(herd, self.animals, rows)
        try:
            yield
        finally:
            self.pinned = self.rule_headings = self.moving_animal = None

    def _read_missing_records(self) -> None:
        """Read the traits of the animals that have no record, once for each distinct set."""
        records_by_key: dict[tuple[Any, ...], TraitRecord] = {}
        for animal in filterfalse(self._records.__contains__, self.animals):
            key = (type(animal), *map(vars(animal).get, TRAITS))
            if key not in records_by_key:
                records_by_key[key] = self._read_record(animal)
            self._records[animal] = records_by_key[key]
        for record in records_by_key.values():
            self._model.victims_by_kind[record.kind] += 0  # so that it lists every kind

    def _read_record(self, animal: Animal) -> TraitRecord:
        class_traits = self.classes.traits[type(animal)]
        rule = animal.rule
        if isinstance(rules.load_rule(rule), type):  # Animal.choose then uses the class's rule
            rule = class_traits["rule"].default or "target"
        max_target = self._model.max_target_area
        if max_target is None or class_traits["target_area"].get_override(animal) is not None:
            max_target = NO_RANGE
        rule = rules.get_rule_name(rule)
        return TraitRecord(animal.kind, rule, animal.field_of_view, animal.target_area, max_target)

    # Changes

    def add_agent(self, agent: object) -> None:
        """Note that ``agent`` was appended to ``model.agents``. It may not be initialized yet."""
        if isinstance(agent, Animal):
            if self._table is not None:
                self._added_animals.append(agent)
            if self._classes is not None:
                self._classes.add_animals([agent])
            self._animals = self._traits = self._snapshot = None

    def remove_agent(self, agent: object) -> None:
        """Note that ``agent`` was removed from ``model.agents``."""
        if isinstance(agent, Animal):
            if self._table is not None:
                self.table.remove(agent)
            self._has_removals = True
            self._records.pop(agent, None)
            self._animals = self._traits = self._snapshot = None

    def invalidate_trait(self, animal: Animal, name: str) -> None:
        """Note that the attribute ``name`` of ``animal`` is about to change."""
        self._require_not_choosing(animal)
        self._records.pop(animal, None)
        self._traits = None
        if name not in TRAITS:  # its class, or a movement method
            self._classes = None
            self._clear_traits()
        elif name == "field_of_view" or (name == "kind" and self._model.mutant_field_of_view):
            self._snapshot = None

    def invalidate_parameters(self) -> None:
        """Note that a parameter, or a class's trait, is about to change."""
        self._require_not_choosing(None)
        self._classes = None
        self._clear_traits()

    def refresh_classes(self) -> None:
        """Detect assignments to the animals' classes, which cannot notify the model."""
        if self._classes is not None and self._classes.has_changed():
            self.invalidate_parameters()
        elif self._has_removals:
            self._classes = None
        self._has_removals = False

    def set_motion(self, animal: Animal, motion: Sequence[float] | FloatArray) -> None:
        """Assign the (5,) position, heading and last move of ``animal``."""
        self._require_not_choosing(animal)
        pinned = self.pinned
        if pinned is not None and animal in pinned.rows and animal is not self.moving_animal:
            raise ValueError(
                "move_along() and turn_on_the_spot() must not move another animal, since all move "
                "simultaneously; do that in step()"
            )
        if self._table is not None and (slot := self._table.slots.get(animal)) is not None:
            self._table.array[slot] = motion
        else:
            animal.__dict__["_motion"] = tuple(motion)
        if pinned is None or self._snapshot is not pinned.herd:
            self._snapshot = None

    def advance_all(self, headings: FloatArray, stuck: BoolArray, turns: FloatArray) -> None:
        """Move all animals at once. The arguments are those of ``advance_motions``."""
        herd = self.snapshot.advance(headings, stuck, turns)
        table = self.table
        table.compact()
        table.array[: len(herd)] = herd.motions
        self._snapshot = herd

    def _require_not_choosing(self, animal: Animal | None) -> None:
        if self.rule_headings is not None and (animal is None or animal in self.rule_headings):
            raise ValueError("choose() must not change an animal or a parameter; do that in step()")

    # Queries about one animal

    def get_row(self, animal: Animal) -> int:
        """Return the row of ``animal`` in the current snapshot."""
        self.table.compact()
        return self._get_slot(animal)

    def _get_slot(self, animal: Animal) -> int:
        try:
            return self.table.slots[animal]
        except KeyError:
            raise LookupError(
                f"animal {animal.unique_id} has been removed from the herd, or is a copy"
            ) from None

    def locate(self, animal: Animal, needs_traits: bool = False) -> tuple[Herd, int]:
        """Return the snapshot that ``animal`` observes, and its row there.

        Unless ``needs_traits`` is set, the snapshot's targets and rules may be outdated.
        """
        return self._find_cached(animal, needs_traits) or (self.snapshot, self.get_row(animal))

    def _find_cached(self, animal: Animal, needs_traits: bool = False) -> tuple[Herd, int] | None:
        """Return what ``locate`` would, if that needs no new snapshot."""
        if self.pinned is not None and animal in self.pinned.rows:
            return self.pinned.herd, self.pinned.rows[animal]
        if self._snapshot is None or (needs_traits and self._snapshot.traits is not self._traits):
            return None
        return self._snapshot, self.get_row(animal)

    def compute_area(self, animal: Animal) -> float:
        """Return the area that ``animal`` sees, in BL²."""
        if cached := self._find_cached(animal):
            herd, row = cached
            return float(herd.areas[row])
        area, _ = self._measure_cell(animal)
        return area

    def compute_unhappiness(self, animal: Animal) -> float:
        """Return the unhappiness of ``animal``, from 0 to 1."""
        if cached := self._find_cached(animal, needs_traits=True):
            herd, row = cached
            return float(herd.unhappiness[row])
        area = self.compute_area(animal)
        record = self._read_record(animal)
        targets = record.target_area, max(record.target_area, record.max_target_area)
        radius = self._model.vision_radius
        max_deviation = compute_max_deviation(*targets, record.field_of_view, radius)
        return float(
            measures.normalize_target_errors(
                measures.compute_target_errors(area, *targets), max_deviation
            )
        )

    def compute_domain(self, animal: Animal, probe: ArrayLike | None) -> Cell:
        """Return the domain that ``animal`` sees, at its position or at ``probe``."""
        if probe is not None or self._find_cached(animal):
            herd, row = self.locate(animal)
            return herd.domain(row, probe)
        _, reach = self._measure_cell(animal)
        own_row = self.get_row(animal)
        motion = self.table.array[own_row]
        x, y = motion[POSITION].tolist()
        rows, sites = self._gather_nearby((x, y), reach)
        view = float(motion[HEADING]), animal.field_of_view
        return build_reference_cell(
            (x, y), sites, rows.tolist(), self._model.vision_radius, (x, y), *view
        )

    def find_animals_within(self, point: tuple[float, float], radius: float) -> dict[Animal, float]:
        """Return the animals within ``radius`` BL of ``point``, in order, with their distances."""
        world = get_world(self._model)
        table = self.table
        table.compact()
        rows, _ = self._gather_nearby(world.wrap_point(point), radius)
        rows = np.unique(rows) if world.period else rows
        rows = rows[rows < len(table.slots)]  # an unbounded radius also reaches the unused slots
        distances = world.compute_distances(point, table.array[rows, POSITION])
        animals = self.animals
        return {
            animals[row]: distance
            for row, distance in zip(rows.tolist(), distances.tolist(), strict=True)
            if distance <= radius
        }

    def _gather_nearby(self, point: tuple[float, float], distance: float) -> tuple[Any, FloatArray]:
        padded_distance = float(distance) + LENGTH_TOLERANCE
        return gather_nearby(self.table.array, *point, padded_distance, self._get_period())

    def _measure_cell(self, animal: Animal) -> tuple[float, float]:
        """Return the area that ``animal`` sees, and the reach of its cell."""
        slot = self._get_slot(animal)
        array = self.table.array
        view = array[slot, HEADING], animal.field_of_view
        radius = self._model.vision_radius
        return measure_single_cell(array, slot, *view, radius, self._get_period())

    def _get_period(self) -> float:
        return get_world(self._model).period or 0.0
