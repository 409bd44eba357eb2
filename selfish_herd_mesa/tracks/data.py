"""``Tracks`` and ``Trial``: the output of every reader, and the input of every analysis."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import FileError
from ..parameters.arrays import BoolArray, FloatArray, IntArray, make_read_only

MAX_POSITIONS = 20_000_000
"""The maximum of frames × animals, summed over the trials, with missing positions included."""

TrackIds = tuple[int, ...] | tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The tracks of one herd, on one time axis."""

    name: int | str
    """The trial's name in the file, or 1 if the file has no trials."""
    positions: FloatArray
    """(frames, animals, 2) In the file's units, or metres if it had degrees. NaN where missing."""
    times: FloatArray
    """(frames,) In the tracks' ``time_unit``."""
    frames: IntArray
    """(frames,) The file's frame numbers or, if it had none, indices on the time axis from 0."""
    ids: TrackIds
    """(animals,) The animals of this trial."""
    predators: FloatArray
    """(frames, predators, 2) The tracks that were named as predators. NaN where missing."""
    predator_ids: TrackIds
    """(predators,) The predators that appear in this trial. It may be empty."""

    @property
    def present(self) -> BoolArray:
        """(frames, animals) Whether the position is known."""
        return np.asarray(~np.isnan(self.positions[..., 0]))

    @cached_property
    def interval(self) -> float:
        """The median time between frames, or 1 if there is only one frame."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 1.0

    def __repr__(self) -> str:
        return f"<Trial {self.name!r} of {len(self.ids):,} animals in {len(self.times):,} frames>"


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """The position of each animal in each frame. Create one with :func:`read_tracks`.

    With several trials, ``positions``, ``times``, ``frames`` and ``present`` concatenate them.
    """

    trials: tuple[Trial, ...]
    """Each is a separate herd with a separate time axis. A file without trials has one."""
    time_unit: str
    """Either "s" or, if the frame rate is unknown, "frames"."""
    length_unit: str
    """Such as "m" or "px", or "units" if the file does not state one."""
    y_down: bool
    """Whether y points down, as it does in video."""
    notes: tuple[str, ...]
    """Sentences on what was detected, dropped and assumed. The warnings come last."""
    warnings: tuple[str, ...] = ()
    """The notes which suggest that the file as a whole was misread."""
    recorded_settings: Mapping[str, float] = field(default_factory=dict)
    """The settings that the source records, such as a stored run's ``vision_radius``."""

    @cached_property
    def ids(self) -> TrackIds:
        """(animals,) Integers if every id is an integer, and otherwise strings."""
        unique_ids = {animal_id for trial in self.trials for animal_id in trial.ids}
        return tuple(sort_names_naturally(unique_ids))

    @cached_property
    def predator_ids(self) -> tuple[int | str, ...]:
        """The predators of all the trials. It may be empty."""
        all_ids = (predator_id for trial in self.trials for predator_id in trial.predator_ids)
        return tuple(dict.fromkeys(all_ids))

    @cached_property
    def positions(self) -> FloatArray:
        """(frames, animals, 2) In the file's units, or metres for degrees. NaN where missing."""
        if len(self.trials) == 1:
            return self.trials[0].positions
        validate_position_count(len(self.times) * len(self.ids), "the trials, laid end to end,")
        column_by_id = {animal_id: column for column, animal_id in enumerate(self.ids)}
        positions = np.full((len(self.times), len(self.ids), 2), np.nan)
        start = 0
        for trial in self.trials:
            end = start + len(trial.times)
            columns = [column_by_id[animal_id] for animal_id in trial.ids]
            positions[start:end, columns] = trial.positions
            start = end
        return make_read_only(positions)

    @cached_property
    def times(self) -> FloatArray:
        """(frames,) In ``time_unit``."""
        return np.concatenate([trial.times for trial in self.trials])

    @cached_property
    def frames(self) -> IntArray:
        """(frames,) The file's frame numbers or, without them, indices on the time axis from 0."""
        return np.concatenate([trial.frames for trial in self.trials])

    @property
    def present(self) -> BoolArray:
        """(frames, animals) Whether the position is known."""
        return np.asarray(~np.isnan(self.positions[..., 0]))

    def __repr__(self) -> str:
        trials = f" of {len(self.trials):,} trials" if len(self.trials) > 1 else ""
        return f"<Tracks of {len(self.ids):,} animals in {len(self.times):,} frames{trials}>"


def sort_names_naturally(names: Iterable[Any]) -> list[Any]:
    """Sort names with runs of digits compared as numbers, so that fish2 precedes fish10."""

    def get_sort_key(name: Any) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name)), str(name)

    return sorted(names, key=get_sort_key)


def validate_position_count(position_count: int, subject: str) -> None:
    """Raise FileError above MAX_POSITIONS. ``subject`` is the plural subject of the message."""
    if position_count > MAX_POSITIONS:
        raise FileError(
            f"{subject} make {position_count:,} positions, and the limit is {MAX_POSITIONS:,}; "
            "cut the recording into parts, or join each animal's broken tracks under one id"
        )
