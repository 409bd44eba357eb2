"""``Analysis``, which computes every result from tracks on demand."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from ..parallel.jobs import resolve_process_count
from ..storage.progress import create_progress_bar
from . import description
from .data import Tracks, Trial
from .description import DomainArrays
from .inference.fit import Fit
from .settings import resolve_settings


class Analysis:
    """The domains and measures of tracked animals, and the test for a target.

    Each result is computed on first access, and cached.

    Args:
        tracks: The result of ``read_tracks``.
        progress: Whether to show progress bars.
        processes: The number of processes that simulate herds for ``fit.power``, or None for one
            per core. It does not affect the results.
        settings: The command's flags: ``unit``, ``lag``, ``min_step``, ``vision_radius``,
            ``probe_range``, ``field_of_view``, ``n_directions``, ``sample``, ``drift``,
            ``drift_time``, and ``tank`` as text such as ``"circle:0,0,50"``.
    """

    def __init__(
        self, tracks: Tracks, *, progress: bool = False, processes: int | None = 1, **settings: Any
    ) -> None:
        if not isinstance(tracks, Tracks):
            raise TypeError(f"tracks must come from read_tracks; got a {type(tracks).__name__}")
        self.tracks = tracks
        self._show_progress = progress
        self._process_count = resolve_process_count(processes)
        self.settings = resolve_settings(tracks, settings)
        """The settings in use. Their ``notes`` give the source of each value."""

    @cached_property
    def domain_arrays(self) -> dict[Trial, DomainArrays]:
        """Each trial's areas in BL² and its risks, as (frames, animals) arrays."""
        trials = self.tracks.trials
        frame_count = sum(int(trial.present.any(axis=1).sum()) for trial in trials)
        with create_progress_bar(None, frame_count, "frame", self._show_progress, "Domains") as bar:
            return {
                trial: description.measure_domains(trial, self.settings, bar.update)
                for trial in trials
            }

    @cached_property
    def domains(self) -> pd.DataFrame:
        """A row for each position, in the file's units, with the columns of ``domains.parquet``."""
        has_predators = bool(self.tracks.predator_ids)
        tables = (
            description.build_domain_table(trial, self.settings, arrays, has_predators)
            for trial, arrays in self.domain_arrays.items()
        )
        return _concatenate_tables(tables, ignore_index=True)

    @cached_property
    def predators(self) -> pd.DataFrame:
        """A row for each position of a predator. The tracks must have at least one predator."""
        trials = [trial for trial in self.tracks.trials if trial.predator_ids]
        return _concatenate_tables(map(description.build_predator_table, trials), ignore_index=True)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """The model's measures for each frame, in BL and steps.

        ``mean_unhappiness`` needs a target, so it is NaN unless the verdict is "target" or
        "minimiser".
        """
        target_area = 0.0 if self.fit.verdict == "minimiser" else self.fit.target_area
        target_area_bl = None if target_area is None else target_area / self.settings.unit**2
        return _concatenate_tables(
            description.build_measure_table(
                trial, self.settings, arrays, target_area_bl, self.tracks.y_down
            )
            for trial, arrays in self.domain_arrays.items()
        )

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """Each animal's risk, indexed by id or, with several trials, by trial and id.

        ``relative_risk`` is the mean, where 1 is an even share. ``exposed_share`` is the share of
        its frames above 1, and ``longest_spell`` the longest run of those, in the tracks' time.
        """
        tables = self._exposure_by_trial
        trial_names = [trial.name for trial in tables]
        return _concatenate_tables(tables.values(), keys=trial_names, names=["trial"])

    @cached_property
    def _exposure_by_trial(self) -> dict[Trial, pd.DataFrame]:
        return {
            trial: description.build_exposure_table(trial, arrays)
            for trial, arrays in self.domain_arrays.items()
        }

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each trial, in the file's units.

        The columns are ``animals``, ``duration``, the median 360° ``area`` with its quartiles
        ``area_low`` and ``area_high``, the median ``nearest_neighbour`` distance, the mean
        ``speed`` and ``polarisation``, and ``risk_gini``, the inequality of the animals' risks.
        """
        measures_by_trial = self.measures.groupby("trial")
        rows = {
            trial.name: description.summarize_trial(
                trial,
                self.settings,
                arrays,
                measures_by_trial.get_group(trial.name),
                self._exposure_by_trial[trial],
            )
            for trial, arrays in self.domain_arrays.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("trial")

    @cached_property
    def fit(self) -> Fit:
        """The test for a target, with its ``verdict`` and ``target_area``."""
        return Fit(self.tracks, self.settings, self._show_progress, self._process_count)


def _concatenate_tables(tables: Iterable[pd.DataFrame], **concat_options: Any) -> pd.DataFrame:
    """Concatenate the trials' tables. A single table is returned unchanged."""
    first, *rest = tables
    return pd.concat([first, *rest], **concat_options) if rest else first
