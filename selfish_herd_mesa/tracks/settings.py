"""The settings that map the model's lengths and steps to tracks, and their defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geometry.kernel.interface import NO_WALLS, compute_areas_at
from ..geometry.tolerances import BODY_WIDTH
from ..parameters import DEFAULTS, PARAMETERS, Parameter, ParameterError, validate_parameter_names
from ..parameters.arrays import FloatArray
from ..parameters.formatting import format_noun_count
from . import scale_estimation
from .data import Tracks, Trial
from .tank import Tank

MAX_PROBE_COUNT = 40_000_000
_DEFAULT_MIN_STEP = 0.5  # BL
_DEFAULT_STEPWISE_SAMPLE = 3000  # steps
_DEFAULT_SMOOTH_SAMPLE = 8000  # steps
_DEFAULT_DRIFT_TIME = 20.0  # seconds
_MODEL_SETTINGS = ("vision_radius", "probe_range", "field_of_view")
SEARCHED_SETTINGS = ("lag", *_MODEL_SETTINGS)
"""The smooth test searches over each of these settings unless it is provided."""
SETTING_DEFINITIONS = (
    Parameter(
        "unit",
        None,
        "number",
        "Length of 1 BL in the file's units; None guesses",
        low=1e-9,
        high=1e9,
    ),
    Parameter(
        "lag",
        None,
        "integer",
        "Frames in a step, which is the time in which an animal reacts; None guesses",
        low=1,
        high=100_000,
    ),
    Parameter(
        "min_step",
        None,
        "number",
        "A step no longer than this is standing still; None is 0.5, or more if the tracks jitter",
        "BL",
        low=1e-6,
        high=1e6,
    ),
    *(
        replace(
            PARAMETERS[name],
            default=None,
            help=f"{PARAMETERS[name].help}; None searches in the smooth test, "
            f"and is otherwise {DEFAULTS[name]:g}",
        )
        for name in _MODEL_SETTINGS
    ),
    replace(
        PARAMETERS["n_directions"],
        default=None,
        help="Turns in a full circle; None is 12 in the smooth test, and in the "
        "stepwise test 8 for steps of one length and otherwise 16",
        low=2,
    ),
    Parameter(
        "sample",
        None,
        "integer",
        f"Most steps that the test uses; None is {_DEFAULT_SMOOTH_SAMPLE}, "
        f"or {_DEFAULT_STEPWISE_SAMPLE} in the stepwise test",
        low=200,
        high=50_000,
    ),
    Parameter(
        "drift",
        None,
        "number",
        "Standard deviation along one axis, in the file's units, of an error that drifts as a "
        "GPS collar's does. It affects only the power; None is no drift",
        high=1e9,
    ),
    Parameter(
        "drift_time",
        None,
        "number",
        f"How long that error lasts; None is {_DEFAULT_DRIFT_TIME:g}",
        "seconds",
        high=1e9,
        low_exclusive=True,
    ),
)
_DEFINITIONS_BY_NAME = {definition.name: definition for definition in SETTING_DEFINITIONS}


@dataclass(frozen=True)
class AnalysisSettings:
    """The settings of an analysis. Those that are model parameters are in BL and degrees."""

    unit: float
    """The length of 1 BL, in the file's units."""
    lag: int
    """The number of frames in a step."""
    min_step: float
    """A step of up to this many BL counts as standing still."""
    vision_radius: float
    probe_range: int
    field_of_view: float
    n_directions: int
    sample: int
    """The maximum number of steps that the test for a target uses."""
    drift: float
    """The standard deviation of the autocorrelated tracking error, in the file's units."""
    drift_time: float
    """The correlation time of that error, in seconds."""
    tank: Tank | None
    is_stepwise: bool
    """Whether the animals move as the model's do: in steps of one length, with abrupt turns."""
    provided_names: tuple[str, ...]
    """The settings that came from the user or the run. The test does not search over them."""
    notes: tuple[str, ...]
    """Sentences that give each value and its source."""

    @property
    def stepwise_sample_size(self) -> int:
        """The maximum number of steps in the stepwise test, whose cost per step is much higher."""
        return self.sample if "sample" in self.provided_names else _DEFAULT_STEPWISE_SAMPLE

    def compute_areas(
        self,
        positions: FloatArray,
        animal_indices: Any,
        probe_positions: FloatArray,
        view_origins: FloatArray,
        headings: Any,
        fields_of_view: Any,
        include_full_areas: bool = False,
    ) -> FloatArray:
        """Measure domains at probes, within ``vision_radius`` and ``tank``. Lengths are in BL.

        Args:
            positions: (n, 2) The herd.
            animal_indices: (k,) The animals that probe.
            probe_positions: (k, m, 2) Their probes.
            view_origins: (k, 2) The apex of each field of view.
            headings: (k,) In radians.
            fields_of_view: (k,) or a scalar, in degrees.
            include_full_areas: Whether to return the 360° areas too.

        Returns:
            The (k, m) areas in view, or (2, k, m) with the 360° areas second, in BL².
        """
        walls = NO_WALLS if self.tank is None else self.tank.compute_half_planes(self.unit)
        return compute_areas_at(
            positions,
            animal_indices,
            probe_positions,
            view_origins,
            headings,
            fields_of_view,
            self.vision_radius,
            walls,
            include_full_areas=include_full_areas,
        )


class _SettingValues:
    """Values of settings, each with a description of its source."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.sources: dict[str, str] = {}

    def set_default(self, name: str, value: Any, source: str) -> Any:
        """Set ``name`` unless it already has a value, and return the value in effect."""
        self.sources.setdefault(name, source)
        return self.values.setdefault(name, value)


def resolve_settings(tracks: Tracks, provided: Mapping[str, Any]) -> AnalysisSettings:
    """Validate the ``provided`` settings, and estimate the others from ``tracks``."""
    validate_parameter_names(provided, [*_DEFINITIONS_BY_NAME, "tank"])
    provided = {name: value for name, value in provided.items() if value is not None}
    tank = Tank.parse(provided.pop("tank")) if "tank" in provided else None
    resolved = _SettingValues()
    for name, value in {**tracks.recorded_settings, **provided}.items():
        if (valid_value := _DEFINITIONS_BY_NAME[name].validate_value(value)) is not None:
            source = "as given" if name in provided else "from the run"
            resolved.set_default(name, valid_value, source)
    provided_names = tuple(resolved.values)
    _resolve_drift(resolved, tracks)
    spacing = scale_estimation.estimate_close_spacing(tracks.trials)
    is_stepwise = _resolve_scales(resolved, tracks.trials, spacing)
    stepwise_note = f"; the stepwise test takes {_DEFAULT_STEPWISE_SAMPLE}" if is_stepwise else ""
    resolved.set_default("sample", _DEFAULT_SMOOTH_SAMPLE, f"the default{stepwise_note}")
    for name in _MODEL_SETTINGS:
        resolved.set_default(name, DEFAULTS[name], "the model's default")
    notes = [*_describe_values(resolved, provided_names, tracks), _validate_tank(tank, tracks)]
    values: dict[str, Any] = {"drift": 0.0, "drift_time": _DEFAULT_DRIFT_TIME} | resolved.values
    if is_stepwise and spacing and spacing < 0.75 * BODY_WIDTH * values["unit"]:
        notes.append(
            f"Close neighbours stand {spacing / values['unit']:.2g} BL apart, but the model's "
            "bodies are 2 BL wide, so many probes will count as blocked. A smaller --unit, such "
            "as half a body's width, suits the model better."
        )
    settings = AnalysisSettings(
        **values,
        tank=tank,
        is_stepwise=is_stepwise,
        provided_names=provided_names,
        notes=tuple(notes),
    )
    probe_count = settings.stepwise_sample_size * settings.n_directions * settings.probe_range
    if is_stepwise and probe_count > MAX_PROBE_COUNT:
        raise ParameterError(
            f"sample × n_directions × probe_range is {probe_count:,}, and the limit is "
            f"{MAX_PROBE_COUNT:,}; lower one of them"
        )
    return settings


def _resolve_drift(resolved: _SettingValues, tracks: Tracks) -> None:
    """Validate ``drift`` and ``drift_time``, and set the default of the latter."""
    if "drift" in resolved.values:
        if tracks.time_unit != "s":
            raise ParameterError("drift needs a frame rate, as drift_time is in seconds; set fps")
        resolved.set_default("drift_time", _DEFAULT_DRIFT_TIME, "the default")
    elif "drift_time" in resolved.values:
        raise ParameterError("drift_time would do nothing without drift; set drift too")


def _resolve_scales(
    resolved: _SettingValues, trials: Sequence[Trial], spacing: float | None
) -> bool:
    """Estimate ``unit``, ``lag``, ``min_step`` and ``n_directions``, and return ``is_stepwise``."""
    initial_lag = resolved.values.get("lag", 1)
    is_unit_provided = "unit" in resolved.values
    if step_length := scale_estimation.detect_constant_step_length(trials, initial_lag, spacing):
        reason = "as nearly all moves have one length"
        unit = resolved.set_default(
            "unit", step_length, "the one length that nearly all moves have"
        )
        lag = resolved.set_default("lag", max(round(unit / step_length), 1), reason)
        resolved.set_default("n_directions", DEFAULTS["n_directions"], f"the model's, {reason}")
        half_step = step_length * lag / initial_lag / unit / 2
        resolved.set_default("min_step", half_step, "half of a step")
    if spacing:
        estimate = float(f"{spacing / BODY_WIDTH:.3g}")
        resolved.set_default(
            "unit", estimate, "a guess: half the distance between close neighbours"
        )
    unit = resolved.set_default("unit", 1.0, "for want of neighbours to guess it from")
    noise_level = float(f"{4 * scale_estimation.estimate_stationary_jitter(trials) / unit:.3g}")
    if noise_level > _DEFAULT_MIN_STEP:
        resolved.set_default(
            "min_step", noise_level, "a guess: four times the jitter of the tracks"
        )
    min_step = resolved.set_default("min_step", _DEFAULT_MIN_STEP, "the default")
    lag = resolved.values.get("lag") or scale_estimation.estimate_lag(trials, unit, min_step)
    resolved.set_default("lag", lag, "a guess: frames enough to move and to turn")
    resolved.set_default("n_directions", 16, "the default for moves of many lengths")
    median_length, turns_abruptly = scale_estimation.summarize_steps(trials, lag, min_step * unit)
    # Tracking error or a dropped frame masks a constant step length, but a frame is then still
    # one or two steps of 1 BL.
    frames_match_steps = is_unit_provided and lag == 1 and 0.85 < median_length / unit < 2.1
    return turns_abruptly and (bool(step_length) or frames_match_steps)


def _describe_values(
    resolved: _SettingValues, provided_names: Sequence[str], tracks: Tracks
) -> list[str]:
    """Return a note on each setting's value and source, and one on the searched settings."""
    length_unit = "" if tracks.length_unit == "units" else tracks.length_unit
    unit_overrides = {"unit": length_unit, "drift": length_unit, "lag": "", "sample": "steps"}
    notes = []
    for name, definition in _DEFINITIONS_BY_NAME.items():
        if name in resolved.values:
            unit_name = unit_overrides.get(name, definition.unit)
            setting = f"{definition.flag} {resolved.values[name]:g} {unit_name}".strip()
            notes.append(f"{setting} ({resolved.sources[name]}).")
    searched_flags = [
        _DEFINITIONS_BY_NAME[name].flag for name in SEARCHED_SETTINGS if name not in provided_names
    ]
    if searched_flags:
        notes.append(
            f"The smooth test searches over {', '.join(searched_flags)}. Their values above, "
            "and a guess at --min-step or --n-directions, serve only the tables and the stepwise "
            "test."
        )
    return notes


def _validate_tank(tank: Tank | None, tracks: Tracks) -> str:
    """Raise ParameterError if over 10% of the positions are outside ``tank``, or return a note."""
    if tank is None:
        return "No wall cuts the domains (--tank)."
    positions = np.concatenate([trial.positions[trial.present] for trial in tracks.trials])
    outside_count = int((tank.compute_signed_distances(positions) > 0).sum())
    if outside_count > len(positions) / 10:
        min_x, min_y = positions.min(axis=0)
        max_x, max_y = positions.max(axis=0)
        raise ParameterError(
            f"{outside_count / len(positions):.0%} of the positions lie outside the tank; give it "
            f"in the file's units, in which x runs from {min_x:g} to {max_x:g} and y from "
            f"{min_y:g} to {max_y:g}"
        )
    outside_text = format_noun_count(outside_count, "position")
    return f"--tank {tank} cuts the domains. Outside it: {outside_text}."
