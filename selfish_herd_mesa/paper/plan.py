"""The batches of runs that the report needs.

A *setting* is a dict of model parameters, without a seed. Its keys, in order, are part of the
stored run's name, so reordering them makes an existing output directory repeat those runs.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from . import other_probes
from .recorded_run import FRAME_INTERVAL
from .targets import (
    ADJACENT_GAS_TARGETS,
    CAVING_TARGET,
    CRYSTAL_TARGET,
    GAS_HISTOGRAM_TARGET,
    GAS_TARGET,
    LIQUID_TARGET,
    MAX_LIQUID_TARGET,
    MAX_MELTING_TARGET,
    MAX_MILLING_TARGET,
    MAX_PAIR_TARGET,
    MAX_TARGET,
    MEDIAN_MILLING_TARGET,
    MILLING_TARGETS,
    MIN_MELTING_TARGET,
    MIN_MILLING_TARGET,
    PAIR_FLYING_TARGET,
    PAIR_TARGETS,
    REFERENCE_TARGETS,
    TARGET_GRID,
)

WIDE_VIEW_VARIANTS: dict[str, dict[str, Any]] = {
    "three directions": {"field_of_view": 360},
    "eight directions": {"field_of_view": 360, "max_turn": 4},
}
"""The two interpretations of the paper's 360° experiment."""

FIRST_SEED = 1000
"""The tests were designed on seeds under 1000, so they are applied to others."""
RETEST_FIRST_SEED = 2000
"""A test that was revised after its runs were seen is applied to unused seeds."""
STUDY_FIRST_SEED = 3000
"""The probe sensitivity study has separate seeds."""


class Scale(NamedTuple):
    """The size of a reproduction."""

    reference_run_count: int
    """The runs at each target of the authors' main table."""
    reference_step_count: int
    """The steps in each of those runs."""
    max_run_count: int
    """The limit on each batch's ``run_count``."""
    step_count: int
    """The steps in a run whose ``duration_factor`` is 1."""


FULL_SCALE = Scale(
    reference_run_count=20, reference_step_count=5000, max_run_count=5, step_count=5000
)
QUICK_SCALE = Scale(
    reference_run_count=1, reference_step_count=5000, max_run_count=1, step_count=800
)


class ExperimentBatch(NamedTuple):
    """Settings that share their numbers of runs and steps."""

    description: str
    settings: list[dict[str, Any]]
    run_count: int
    """The runs of each setting. It is higher where the measures vary more between runs."""
    duration_factor: float = 1
    """The length of a run, as a multiple of the scale's ``step_count``."""
    warmup_target: float | None = None
    """A target area at which the herd first runs, unrecorded, for a third as many steps."""
    first_seed: int = FIRST_SEED
    endpoints_only: bool = False
    """Whether only the first and the last frame are stored."""

    def compute_size(self, scale: Scale) -> tuple[int, int]:
        """Return the run count, and the step count rounded up to a multiple of FRAME_INTERVAL."""
        interval_count = math.ceil(self.duration_factor * scale.step_count / FRAME_INTERVAL)
        return min(self.run_count, scale.max_run_count), FRAME_INTERVAL * interval_count


def _build_grid_settings(**values: Iterable[Any]) -> list[dict[str, Any]]:
    """Return a setting for each element of the Cartesian product of ``values``."""
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())]


def _build_settings(*target_areas: float, **parameters: Any) -> list[dict[str, Any]]:
    """Return a setting for each target area, with ``parameters`` in all of them."""
    return [{"target_area": area, **parameters} for area in target_areas]


def _build_wide_view_settings(**parameters: Any) -> list[dict[str, Any]]:
    """Return a setting for each of ``WIDE_VIEW_VARIANTS``, with ``parameters`` in both."""
    return [variant | parameters for variant in WIDE_VIEW_VARIANTS.values()]


CLAIM_BATCHES = {
    "low": ExperimentBatch(
        "Targets from 0 to 1400",
        _build_settings(*(area for area in TARGET_GRID if area < MIN_MILLING_TARGET)),
        run_count=2,
    ),
    "liquid": ExperimentBatch("Target 1000√12", _build_settings(LIQUID_TARGET), run_count=5),
    "middle": ExperimentBatch(
        "Other targets from 1800 to 3000√12",
        _build_settings(*MILLING_TARGETS, MAX_LIQUID_TARGET, CAVING_TARGET),
        run_count=3,
    ),
    "pairs": ExperimentBatch(
        "Targets 4000√12, 16000 and 20000",
        _build_settings(*(area for area in PAIR_TARGETS if area != PAIR_FLYING_TARGET)),
        run_count=4,
    ),
    "long": ExperimentBatch(
        "Targets 18000 and 22000",
        _build_settings(PAIR_FLYING_TARGET, GAS_TARGET),
        run_count=4,
        duration_factor=2,
    ),
    "highest": ExperimentBatch(
        "Targets above 22000",
        _build_settings(*ADJACENT_GAS_TARGETS, MAX_TARGET),
        run_count=2,
        duration_factor=2,
    ),
    "no-turning": ExperimentBatch(
        "Without turning",
        _build_settings(0, *REFERENCE_TARGETS, turn_when_stuck=False),
        run_count=3,
        duration_factor=0.2,
    ),
    "biased": ExperimentBatch(
        "Left turns only", _build_settings(*MILLING_TARGETS, left_bias=1), run_count=3
    ),
    "wide": ExperimentBatch(
        "A 360° view, at 1000√12 and 18000",
        _build_wide_view_settings() + _build_wide_view_settings(target_area=PAIR_FLYING_TARGET),
        run_count=3,
    ),
    "wide-biased": ExperimentBatch(
        "A 360° view, with left turns only",
        _build_wide_view_settings(target_area=MEDIAN_MILLING_TARGET, left_bias=1),
        run_count=2,
    ),
}
"""The batches that test the paper's claims. No setting is in two of these."""

_HYSTERESIS_SETTINGS = _build_settings(700, 850, 1000, 1200, 1400)
_SUPPLEMENTARY_BATCHES = {
    "replicate": ExperimentBatch(
        "More runs at 1000√12, as a control", [{}], run_count=3, first_seed=FIRST_SEED + 50
    ),
    "retest-long": ExperimentBatch(
        "Fresh runs at 3000√12 and 18000",
        _build_settings(CAVING_TARGET, PAIR_FLYING_TARGET),
        run_count=3,
        duration_factor=2,
        first_seed=RETEST_FIRST_SEED,
    ),
    "retest": ExperimentBatch(
        "Fresh runs at 4000√12 and 20000",
        _build_settings(GAS_HISTOGRAM_TARGET, MAX_PAIR_TARGET),
        run_count=4,
        first_seed=RETEST_FIRST_SEED,
    ),
    "phase-map": ExperimentBatch(
        "The target against the field of view",
        _build_grid_settings(
            target_area=[350, 700, 1400, 3500, 10_000, 22_000],
            field_of_view=[60, 120, 180, 240, 300, 360],
        ),
        run_count=1,
        duration_factor=0.3,
    ),
    "ranges": ExperimentBatch(
        "Ranges of targets",
        [
            {"target_area": min_area, "max_target_area": min_area * ratio}
            for min_area in (CRYSTAL_TARGET, LIQUID_TARGET)
            for ratio in (1.1, 2, 4, 10)
        ],
        run_count=1,
        duration_factor=0.4,
    ),
    "biases": ExperimentBatch(
        "Strengths of bias",
        _build_grid_settings(
            target_area=[MIN_MILLING_TARGET, MAX_MILLING_TARGET],
            left_bias=[0, 0.5, 0.625, 0.75, 0.875, 1],
        ),
        run_count=1,
        duration_factor=0.4,
    ),
    "melting": ExperimentBatch(
        "Melting",
        _HYSTERESIS_SETTINGS,
        run_count=1,
        duration_factor=0.6,
        warmup_target=CRYSTAL_TARGET,
    ),
    "freezing": ExperimentBatch(
        "Freezing",
        _HYSTERESIS_SETTINGS,
        run_count=1,
        duration_factor=0.6,
        warmup_target=LIQUID_TARGET,
    ),
}
"""The batches for controls, revised tests and the open questions."""

PROBE_VARIANTS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "Jittered": {"rule": f"{other_probes.__name__}:jittered"},
    "Finer": {"rule": f"{other_probes.__name__}:finer"},
    "More directions": {"n_directions": 16, "max_turn": 2},
}
"""The parameters of each probe layout under which the study tests a behaviour."""
STUDY_FREEZING_TARGETS = (CRYSTAL_TARGET, MIN_MELTING_TARGET, MAX_MELTING_TARGET)
TARGET_WINDOWS = [range(area - 100, area + 201, 25) for area in (PAIR_FLYING_TARGET, GAS_TARGET)]
HELD_OUT_TARGETS = range(16_111, 28_000, 251)
"""Targets that had not been run when we fixed our prediction of which herds scatter."""


def _build_scan_batch(
    description: str, settings: list[dict[str, Any]], run_count: int
) -> ExperimentBatch:
    """Return a study batch that stores only the first and the last frame of each run."""
    return ExperimentBatch(
        description,
        settings,
        run_count,
        duration_factor=0.8,
        first_seed=STUDY_FIRST_SEED,
        endpoints_only=True,
    )


def _build_variant_batch(
    description: str, target_areas: Sequence[float], duration_factor: float, **parameters: Any
) -> ExperimentBatch:
    """Return a study batch with each target area under each of ``PROBE_VARIANTS``."""
    settings = [
        setting
        for variant in PROBE_VARIANTS.values()
        for setting in _build_settings(*target_areas, **parameters, **variant)
    ]
    return ExperimentBatch(
        f"Four kinds of probes, {description}",
        settings,
        run_count=3,
        duration_factor=duration_factor,
        first_seed=STUDY_FIRST_SEED,
    )


STUDY_BATCHES = {
    "windows": _build_scan_batch(
        "Targets around 18000 and 22000",
        _build_settings(*itertools.chain(*TARGET_WINDOWS)),
        run_count=3,
    ),
    "held-out": _build_scan_batch(
        "Held-out targets", _build_settings(*HELD_OUT_TARGETS), run_count=2
    ),
    "shifted": _build_scan_batch(
        "Shifted probes at 18000 and 22000",
        _build_settings(PAIR_FLYING_TARGET, GAS_TARGET, rule=f"{other_probes.__name__}:shifted"),
        run_count=3,
    ),
    "crystal": _build_variant_batch(
        "at 100√12, 700 and 1400", STUDY_FREEZING_TARGETS, duration_factor=0.2
    ),
    "crystal-long": ExperimentBatch(
        "The same with more directions, at full length",
        _build_settings(*STUDY_FREEZING_TARGETS, **PROBE_VARIANTS["More directions"]),
        run_count=3,
        first_seed=STUDY_FIRST_SEED,
    ),
    "ring": _build_variant_batch("at 1000√12", [LIQUID_TARGET], duration_factor=0.1),
    "milling": _build_variant_batch(
        "at 2900 with left turns only", [MEDIAN_MILLING_TARGET], duration_factor=0.3, left_bias=1
    ),
    "caving": _build_variant_batch("at 3000√12", [CAVING_TARGET], duration_factor=0.4),
    "scattering": _build_variant_batch(
        "at 18000 and 22000", [PAIR_FLYING_TARGET, GAS_TARGET], duration_factor=2
    ),
    "max-target": _build_variant_batch("at 29000", [MAX_TARGET], duration_factor=0.4),
}
"""The probe sensitivity study, which tests which behaviours depend on the probes' positions."""


def select_batches(scale: Scale) -> dict[str, ExperimentBatch]:
    """Return the batches to run at ``scale``. ``QUICK_SCALE`` omits the study's slow rules."""
    batches = CLAIM_BATCHES | _SUPPLEMENTARY_BATCHES
    return batches if scale == QUICK_SCALE else batches | STUDY_BATCHES
