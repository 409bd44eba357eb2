"""Descriptive statistics: each animal's domain and risk, and the herd's measures."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import measures
from ..ecology.ambush import compute_risk_shares
from ..parameters.arrays import FloatArray
from .data import TrackIds, Trial
from .motion import compute_headings, compute_predator_offsets, compute_steps
from .scale_estimation import sample_neighbour_distances
from .settings import AnalysisSettings
from .vectors import convert_to_complex

DOMAIN_COLUMNS = {
    "frame": "The file's frame number or, if it has none, its index on the time axis, from 0",
    "id": "The animal",
    "x": "Its position, in the file's units, or in metres east if the file has degrees",
    "y": "Its position, in the file's units, or in metres north if the file has degrees",
    "area": "Its whole 360° domain, in those units squared",
    "seen_area": "The part of its domain in view; empty until a move has shown its heading",
    "risk": "Its share of all the whole domains in the frame, from 0 to 1",
    "trial": "The trial, or 1 if the file has none. Frames and times start again in each",
    "predator_distance": "How far off the nearest predator is; there only with a predator",
}
PREDATOR_COLUMNS = {
    "frame": "The frame, as in domains.parquet",
    "id": "The predator",
    "x": "Its position, as in domains.parquet",
    "y": "Its position, as in domains.parquet",
    "trial": "The trial, as in domains.parquet",
}
MEASURE_COLUMNS = {
    "frame": "The frame, as in domains.parquet",
    "time": "Its time in seconds, or in frames if the frame rate is unknown",
    "mean_speed": "The mean length of the last step, in BL; standing still counts as 0",
    "rotational_order": "As in the model, with each move counted as 1 BL long",
    "milling": "As in the model, and positive for counter-clockwise as the pictures show it",
    "polarisation": "As in the model, with each move counted as 1 BL long",
    "mean_unhappiness": "As in the model; empty unless a target or a minimiser was found",
    "mean_area": "The mean domain in view, in BL²",
    "count": "The animals present",
    "trial": "The trial, as in domains.parquet",
}
_ORDER_PARAMETERS = ("rotational_order", "milling", "polarisation")


class DomainArrays(NamedTuple):
    """The domains of one trial, as (frames, animals) arrays with NaN where an animal is missing."""

    areas: FloatArray
    """The area of the 360° domain, in BL²."""
    seen_areas: FloatArray
    """The part within the field of view, in BL². NaN until the animal's heading is known."""
    risks: FloatArray
    """The share of the frame's total area. Coincident animals split their common domain."""


def measure_domains(
    trial: Trial, settings: AnalysisSettings, on_frame: Callable[[], object]
) -> DomainArrays:
    """Measure every domain, and call ``on_frame`` once for each frame that has an animal."""
    present = trial.present
    headings = compute_headings(trial, settings)
    filled_headings = np.nan_to_num(headings)
    areas, seen_areas, risks = np.full((3, *present.shape), np.nan)
    for frame in np.flatnonzero(present.any(axis=1)):
        on_frame()
        in_frame = present[frame]
        positions = trial.positions[frame, in_frame] / settings.unit
        indices = np.arange(2 * len(positions)) // 2  # each animal twice: 360°, then its view
        view_origins = positions[indices]
        measured_areas = settings.compute_areas(
            positions,
            indices,
            view_origins[:, None],
            view_origins,
            filled_headings[frame, in_frame][indices],
            np.tile([360, settings.field_of_view], len(positions)),
        )
        full_areas, seen_areas[frame, in_frame] = measured_areas.reshape(-1, 2).T
        areas[frame, in_frame] = full_areas
        if full_areas.any():  # all are 0 if every animal is far outside the tank
            risks[frame, in_frame] = compute_risk_shares(positions, full_areas)
    if settings.field_of_view < 360:
        seen_areas[np.isnan(headings)] = np.nan
    return DomainArrays(areas, seen_areas, risks)


def _build_position_table(
    trial: Trial, positions: FloatArray, ids: TrackIds, **extra_columns: FloatArray
) -> pd.DataFrame:
    """Return a row for each known position. ``extra_columns`` are (frames, ids) arrays."""
    frame_indices, id_indices = np.nonzero(~np.isnan(positions[..., 0]))
    columns = {
        "frame": trial.frames[frame_indices],
        "id": pd.Index(ids).take(id_indices),
        "x": positions[frame_indices, id_indices, 0],
        "y": positions[frame_indices, id_indices, 1],
        **{name: values[frame_indices, id_indices] for name, values in extra_columns.items()},
    }
    return pd.DataFrame(columns, copy=False).assign(trial=trial.name)


def build_domain_table(
    trial: Trial, settings: AnalysisSettings, arrays: DomainArrays, has_predators: bool
) -> pd.DataFrame:
    """Return the DOMAIN_COLUMNS of each known position, in the file's units."""
    table = _build_position_table(
        trial,
        trial.positions,
        trial.ids,
        area=arrays.areas,
        seen_area=arrays.seen_areas,
        risk=arrays.risks,
    )
    for name in ("area", "seen_area"):
        table[name] *= settings.unit**2
    if has_predators:
        offsets = compute_predator_offsets(
            convert_to_complex(trial.positions), convert_to_complex(trial.predators)
        )
        table["predator_distance"] = np.abs(offsets[trial.present])
    return table


def build_predator_table(trial: Trial) -> pd.DataFrame:
    """Return the PREDATOR_COLUMNS of each known position of a predator."""
    return _build_position_table(trial, trial.predators, trial.predator_ids)


def build_measure_table(
    trial: Trial,
    settings: AnalysisSettings,
    arrays: DomainArrays,
    target_area: float | None,
    y_down: bool,
) -> pd.DataFrame:
    """Return the MEASURE_COLUMNS of each frame, in BL and steps. ``target_area`` is in BL²."""
    present = trial.present
    steps = compute_steps(trial, settings)
    speeds = np.abs(steps)
    speeds[speeds <= settings.min_step] = 0
    order_values = np.full((len(steps), len(_ORDER_PARAMETERS)), np.nan)
    for frame in np.flatnonzero(np.isfinite(speeds).any(axis=1)):
        in_frame = present[frame]
        unit_steps = np.where(speeds[frame] > 0, np.exp(1j * np.angle(steps[frame])), 0)[in_frame]
        frame_values = measures.order_parameters(
            trial.positions[frame, in_frame] / settings.unit,
            np.column_stack([unit_steps.real, unit_steps.imag]),
            np.flatnonzero(np.isfinite(speeds[frame, in_frame])),
        )
        order_values[frame] = [frame_values[name] for name in _ORDER_PARAMETERS]
    table = pd.DataFrame(order_values, pd.Index(trial.frames, name="frame"), _ORDER_PARAMETERS)
    if y_down:
        table["milling"] *= -1
    table.insert(0, "time", trial.times)
    table.insert(1, "mean_speed", _compute_row_means(speeds))
    table["mean_unhappiness"] = np.nan
    if target_area is not None:
        sector_area = math.radians(settings.field_of_view) * settings.vision_radius**2 / 2
        unhappiness_values = measures.unhappiness(
            arrays.seen_areas, target_area, target_area, sector_area
        )
        table["mean_unhappiness"] = _compute_row_means(unhappiness_values)
    return table.assign(
        mean_area=_compute_row_means(arrays.seen_areas), count=present.sum(axis=1), trial=trial.name
    )


def _compute_row_means(values: FloatArray) -> FloatArray:
    """Return each row's mean, ignoring NaN. Unlike ``np.nanmean``, it never warns."""
    return np.asarray(pd.DataFrame(values, copy=False).mean(axis=1), float)


def compute_trial_relative_risks(trial: Trial, arrays: DomainArrays) -> FloatArray:
    """Scale a trial's risks so that 1 is an even share.

    Args:
        trial: The trial, which gives the number of animals in each frame.
        arrays: Its domains.

    Returns:
        (frames, animals) relative risks, with NaN where an animal is missing.
    """
    return np.asarray(arrays.risks * trial.present.sum(axis=1, keepdims=True))


def build_exposure_table(trial: Trial, arrays: DomainArrays) -> pd.DataFrame:
    """Return one trial's rows of ``Analysis.exposure``."""
    relative_risks = compute_trial_relative_risks(trial, arrays)
    exposed = relative_risks > 1 + 1e-9
    frame_indices = np.arange(len(exposed), dtype=np.int32)[:, None]
    last_unexposed_frames = np.maximum.accumulate(np.where(exposed, -1, frame_indices), axis=0)
    run_lengths = frame_indices - last_unexposed_frames
    interval = trial.interval if len(frame_indices) > 1 else math.nan
    columns = {
        "relative_risk": _compute_row_means(relative_risks.T),
        "exposed_share": exposed.sum(axis=0) / np.maximum(trial.present.sum(axis=0), 1),
        "longest_spell": run_lengths.max(axis=0) * interval,
    }
    return pd.DataFrame(columns, pd.Index(trial.ids, name="id"))


def summarize_trial(
    trial: Trial,
    settings: AnalysisSettings,
    arrays: DomainArrays,
    measure_table: pd.DataFrame,
    exposure_table: pd.DataFrame,
) -> dict[str, float]:
    """Return one trial's row of ``Analysis.trials``."""
    low, median, high = np.nanquantile(arrays.areas, [0.25, 0.5, 0.75]) * settings.unit**2
    distances = sample_neighbour_distances([trial], 1)
    step_duration = settings.lag * trial.interval
    return {
        "animals": len(trial.ids),
        "duration": np.ptp(trial.times) + trial.interval if len(trial.times) > 1 else 0.0,
        "area": median,
        "area_low": low,
        "area_high": high,
        "nearest_neighbour": float(np.median(distances)) if len(distances) else math.nan,
        "speed": measure_table["mean_speed"].mean() * settings.unit / step_duration,
        "polarisation": measure_table["polarisation"].mean(),
        "risk_gini": measures.gini(exposure_table["relative_risk"].dropna()),
    }
