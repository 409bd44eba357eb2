"""Statistical power: the smooth test, repeated on simulated herds that match the recording."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...parameters.arrays import FloatArray
from ..data import Tracks, Trial
from ..scale_estimation import estimate_moving_jitter
from ..settings import AnalysisSettings
from ..vectors import convert_to_coordinates
from .simulation import (
    STRATEGIES,
    TICKS_PER_DECISION,
    HerdSimulator,
    SeekingBehaviour,
    measure_polarisation,
    measure_spacing,
)
from .smooth.sample import StepSample
from .smooth.verdict import SmoothTest

MAX_ERROR_FACTOR = 2.0
"""A target counts as detected if the estimate is within this factor of it."""
_MAX_ANIMAL_COUNT = 100
_STRENGTHS = (0.7, 1.0, 1.4)
_SUFFICIENT_DECISION_COUNT = 20_000  # by the herd; a longer recording adds little to a sample
# The bounds on the length to which a longer recording is truncated:
_MIN_DECISIONS_PER_ANIMAL = 300
_MAX_DECISIONS_PER_ANIMAL = 2000


class ReplicateSpec(NamedTuple):
    """What distinguishes one simulated herd from the others. See ``SeekingBehaviour``."""

    seed: int
    strategy: str
    strength: float


REPLICATE_SPECS = [
    ReplicateSpec(seed, strategy, strength)
    for seed, (strategy, strength) in enumerate(itertools.product(STRATEGIES, _STRENGTHS))
]


class SimulationParameters(NamedTuple):
    """The properties of the recording that the simulated herds match, in the file's units."""

    animal_count: int
    duration: float
    frame_interval: float
    spacing: float
    """The median of the mean distance to the three nearest neighbours."""
    reference_speed: float
    """The upper quartile of speed."""
    polarisation: float
    reaction_time: float
    jitter: float
    """The standard deviation of the uncorrelated tracking error."""
    drift: float
    """The standard deviation of the autocorrelated tracking error."""
    drift_time: float


class PowerReplicate(NamedTuple):
    """A simulated herd's true target and the test's result on it, in the file's units."""

    target_area: float
    estimate: float | None
    """None if the herd gave too little data."""
    z: float
    is_detected: bool
    strategy: str
    strength: float


def estimate_simulation_parameters(
    tracks: Tracks, settings: AnalysisSettings, sample: StepSample
) -> SimulationParameters:
    """Measure the properties of the recording that the simulated herds should match."""
    duration = sum(trial.present.any(axis=1).sum() * trial.interval for trial in tracks.trials)
    herd_sizes = [len(frame.herd_positions) for frame in sample.sampled_frames]
    animal_count = min(int(np.median(herd_sizes)), _MAX_ANIMAL_COUNT)
    # The reaction time is short if animals turn quickly, or if they soon reach a neighbour.
    reaction_time = math.sqrt(sample.window * sample.spacing / sample.reference_speed / 4)
    if "lag" in settings.provided_names:
        reaction_time = settings.lag * sample.frame_interval
    reaction_time = max(reaction_time, sample.frame_interval / 4)
    sampled_decisions = 2 * sample.step_count * sample.frame_interval / reaction_time
    decisions_per_animal = max(_SUFFICIENT_DECISION_COUNT, sampled_decisions) / animal_count
    max_duration = reaction_time * min(
        max(decisions_per_animal, _MIN_DECISIONS_PER_ANIMAL), _MAX_DECISIONS_PER_ANIMAL
    )
    return SimulationParameters(
        animal_count=animal_count,
        duration=min(float(duration), max_duration),
        frame_interval=sample.frame_interval,
        spacing=sample.spacing,
        reference_speed=sample.reference_speed,
        polarisation=measure_polarisation(frame.herd_velocities for frame in sample.sampled_frames),
        reaction_time=reaction_time,
        jitter=estimate_moving_jitter(tracks.trials),
        drift=settings.drift,
        drift_time=settings.drift_time,
    )


def simulate_tracks(
    parameters: SimulationParameters, behaviour: SeekingBehaviour, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """Return (frames, animals, 2) positions with tracking error, and the true target area."""
    from scipy.interpolate import CubicSpline  # a top-level import would slow --check and movie

    relative_speed = parameters.reference_speed * parameters.reaction_time / parameters.spacing
    simulator = HerdSimulator(
        parameters.animal_count, behaviour, relative_speed, parameters.polarisation, rng
    )
    frame_times = np.arange(0, parameters.duration, parameters.frame_interval)
    frame_ticks = frame_times * TICKS_PER_DECISION / parameters.reaction_time
    trajectory = simulator.run_ticks(int(frame_ticks[-1]) + 2)
    scale = parameters.spacing / measure_spacing(trajectory)
    spline = CubicSpline(np.arange(len(trajectory)), trajectory * scale)
    positions = convert_to_coordinates(spline(frame_ticks))
    drifted_positions = positions + _draw_drift_errors(parameters, positions.shape, rng)
    return rng.normal(drifted_positions, parameters.jitter), scale**2


def _draw_drift_errors(
    parameters: SimulationParameters, shape: tuple[int, ...], rng: np.random.Generator
) -> FloatArray:
    """Return errors that follow a stationary AR(1) process along axis 0."""
    correlation = math.exp(-parameters.frame_interval / parameters.drift_time)
    innovation_scale = math.sqrt(1 - correlation**2)
    errors = rng.normal(0, parameters.drift, shape)
    for frame in range(1, len(errors)):
        errors[frame] = correlation * errors[frame - 1] + innovation_scale * errors[frame]
    return errors


def run_replicate(
    parameters: SimulationParameters, settings: AnalysisSettings, spec: ReplicateSpec
) -> PowerReplicate:
    """Simulate the herd that ``spec`` describes, and run the smooth test on it."""
    rng = np.random.default_rng(spec.seed)
    behaviour = _draw_behaviour(spec, parameters, settings, rng)
    positions, target_area = simulate_tracks(parameters, behaviour, rng)
    sample = StepSample(_build_tracks(positions, parameters.frame_interval), settings)
    estimate = None
    z = 0.0
    is_detected = False
    if sample.is_sufficient:
        test = SmoothTest(sample, sample.sampled_frames, settings)
        estimate = test.estimate
        z = test.outcome.gains["target"].z
        is_accurate = 1 / MAX_ERROR_FACTOR < estimate / target_area < MAX_ERROR_FACTOR
        is_detected = not test.outcome.failed_checks and is_accurate
    return PowerReplicate(target_area, estimate, z, is_detected, spec.strategy, spec.strength)


def _draw_behaviour(
    spec: ReplicateSpec,
    parameters: SimulationParameters,
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> SeekingBehaviour:
    """Draw the parameters of vision at random, and override those that ``settings`` provides."""
    vision_radius = rng.uniform(1.5, 4)
    field_of_view = float(rng.choice([180, 360])) if spec.strategy == "looking" else 360.0
    probe_range = rng.uniform(0.5, 2)
    scale = 0.7 * settings.unit / parameters.spacing  # the spacing is about 0.7 × √(target area)
    if "vision_radius" in settings.provided_names:
        vision_radius = settings.vision_radius * scale
    if "field_of_view" in settings.provided_names:
        field_of_view = float(settings.field_of_view)
    if "probe_range" in settings.provided_names:
        probe_range = settings.probe_range * scale
    return SeekingBehaviour(spec.strategy, spec.strength, vision_radius, field_of_view, probe_range)


def _build_tracks(positions: FloatArray, frame_interval: float) -> Tracks:
    """Wrap (frames, animals, 2) positions as one trial without predators."""
    frames = np.arange(len(positions))
    ids = tuple(range(positions.shape[1]))
    times = np.asarray(frames * frame_interval, float)
    trial = Trial(1, positions, times, frames, ids, predators=positions[:, :0], predator_ids=())
    return Tracks((trial,), "s", "units", y_down=False, notes=())
