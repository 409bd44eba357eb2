"""The animals' motions in one array, which each animal reads through a view of its row."""

from collections.abc import Iterable

import numpy as np

from ..agents import Animal
from ..geometry.kernel.single_cell import REMOVED
from ..herd.motion import COLUMN_COUNT
from ..parameters.arrays import FloatArray


class MotionTable:
    """Adds, removes and moves one animal in amortized constant time.

    A removed animal leaves an unused slot in ``array``, so slots equal rows only after ``compact``.
    """

    array: FloatArray
    """(capacity, 5) The motions by slot. Unused slots lie at REMOVED."""
    slots: dict[Animal, int]
    """Each animal's slot, in the order of ``model.agents``."""

    def __init__(self, animals: Iterable[Animal]) -> None:
        animals = list(animals)
        motions = np.array([animal._motion for animal in animals], float)
        self._allocate(animals, motions.reshape(-1, COLUMN_COUNT), len(animals))

    def _allocate(self, animals: list[Animal], motions: FloatArray, capacity: int) -> None:
        """Copy ``motions`` to a new array. The old one is left unchanged, for the rollback."""
        self.array = np.full((capacity, COLUMN_COUNT), REMOVED)
        self.array[: len(animals)] = motions
        self.slots = {animal: slot for slot, animal in enumerate(animals)}
        self._next_slot = len(animals)
        for animal, row in zip(animals, self.array, strict=False):
            animal.__dict__["_motion"] = row

    def add(self, animal: Animal) -> None:
        """Append ``animal``."""
        if self._next_slot == len(self.array):
            self._allocate(list(self.slots), self.copy_motions(), 2 * len(self.slots) + 1)
        self.slots[animal] = self._next_slot
        self.array[self._next_slot] = animal._motion
        animal.__dict__["_motion"] = self.array[self._next_slot]
        self._next_slot += 1

    def remove(self, animal: Animal) -> None:
        """Remove ``animal``, which keeps a copy of its motion."""
        animal.__dict__["_motion"] = tuple(map(float, animal._motion))
        self.array[self.slots.pop(animal)] = REMOVED

    def compact(self) -> None:
        """Make each animal's slot equal to its row in a snapshot."""
        if self._next_slot != len(self.slots):
            self._allocate(list(self.slots), self.copy_motions(), len(self.slots))

    def copy_motions(self) -> FloatArray:
        """Return the (n, 5) motions in the animals' order."""
        if self._next_slot == len(self.slots):
            return self.array[: self._next_slot].copy()
        return self.array[np.fromiter(self.slots.values(), np.int64, len(self.slots))]
