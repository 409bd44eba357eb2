"""The second part of the probe sensitivity study: each behaviour under each probe variant."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...measures import group_sizes
from ...parameters.arrays import FloatArray
from ...viz.reports.markdown import format_markdown_table
from ..aggregation import compute_settled_means, evaluate_runs, is_significantly_greater
from ..formatting import format_mean_std, format_mean_std_list, format_targets
from ..metrics.isolation import INTERACTION_RANGE, count_flying_pairs
from ..metrics.shape import compute_final_outward_velocity, compute_hollowness
from ..metrics.voids import count_void_edge_probes
from ..plan import PROBE_VARIANTS, STUDY_FREEZING_TARGETS
from ..recorded_run import RecordedRun
from ..results import PaperResults
from ..targets import (
    CAVING_TARGET,
    CRYSTAL_TARGET,
    GAS_TARGET,
    LIQUID_TARGET,
    MAX_MELTING_TARGET,
    MAX_TARGET,
    MEDIAN_MILLING_TARGET,
    MIN_MELTING_TARGET,
    PAIR_FLYING_TARGET,
)

METHOD = (
    "We repeated the test of each behaviour with three other sets of probes, mostly on shorter "
    "runs. *Jittered* probes are moved along each direction by a fresh random amount of up to 0.5 "
    "BL in every step, so that no target is special. *Finer* ones lie every 0.5 BL. *More "
    "directions* are five in place of three over the same 90°, which also halves a stuck animal's "
    "turn. The first two are ordinary rules, in `selfish_herd_mesa/paper/other_probes.py`."
)
CONCLUSION = (
    "The paper's own settings do what it says. **The crystal, melting, the ring, milling and "
    "caving in do not depend on where its probes fall. Pair flying at 18000 and the radial motion "
    "of the gas at 22000 do:** both vanish when the probes are jittered. The radial motion at "
    "29000, where only probes straight ahead can reach the target, survives every change that we "
    "tried."
)

type _RunSelector = Callable[[str, float], list[RecordedRun]]
"""Maps a batch name and a target area to the runs of one probe variant."""


class _BehaviourTest(NamedTuple):
    """A row of the table. It applies a claim's criterion to the study's shorter runs."""

    name: str
    criterion: str
    compute_values: Callable[[_RunSelector], FloatArray]
    """Returns one value for each seed."""
    meets_criterion: Callable[[FloatArray], bool | np.bool_]
    decimals: int = 2


def _compute_speeds(get_runs: _RunSelector, target_area: float) -> FloatArray:
    """Return the settled speed of each run at one of ``STUDY_FREEZING_TARGETS``."""
    return compute_settled_means(get_runs("crystal", target_area), "mean_speed")


def _compute_speed_increases(get_runs: _RunSelector) -> FloatArray:
    """Return each seed's increase in speed across the melting range."""
    liquid_speeds = _compute_speeds(get_runs, MAX_MELTING_TARGET)
    return liquid_speeds - _compute_speeds(get_runs, MIN_MELTING_TARGET)


def _count_excess_edge_probes(run: RecordedRun) -> float:
    """Return the observed minus the expected number of best probes on a void's edge."""
    observed, expected = count_void_edge_probes(run)
    return observed - expected


_BEHAVIOUR_TESTS = (
    _BehaviourTest(
        "Crystal (1.1)",
        "Speed at 100√12 under 0.1",
        partial(_compute_speeds, target_area=CRYSTAL_TARGET),
        lambda speeds: speeds.mean() < 0.1,
    ),
    _BehaviourTest(
        "Melting (1.2)",
        "Rise in speed from 700 to 1400 over 0.5",
        _compute_speed_increases,
        lambda increases: increases.mean() > 0.5,
    ),
    _BehaviourTest(
        "Ring (2.2)",
        "Greatest hollowness over 0.4",
        lambda get_runs: evaluate_runs(
            get_runs("ring", LIQUID_TARGET), lambda run: compute_hollowness(run).max()
        ),
        lambda peaks: peaks.mean() > 0.4,
    ),
    _BehaviourTest(
        "Milling (7.1)",
        "Milling over 0.2",
        lambda get_runs: compute_settled_means(
            get_runs("milling", MEDIAN_MILLING_TARGET), "milling"
        ),
        lambda milling: milling.mean() > 0.2,
    ),
    _BehaviourTest(
        "Caving in (5.3)",
        "Best probes at a void's edge, less chance, clearly over 0",
        lambda get_runs: evaluate_runs(
            get_runs("caving", CAVING_TARGET), _count_excess_edge_probes
        ),
        lambda excess_counts: is_significantly_greater(excess_counts, np.zeros(1)),
        decimals=1,
    ),
    _BehaviourTest(
        "Pairs at 18000 (5.1)",
        "At least one flying pair",
        lambda get_runs: evaluate_runs(
            get_runs("scattering", PAIR_FLYING_TARGET),
            partial(count_flying_pairs, ignore_cutoff=True),
        ),
        lambda pair_counts: pair_counts.mean() >= 1,
        decimals=1,
    ),
    _BehaviourTest(
        "Gas at 22000 (3.1)",
        "Outward velocity over 0.8",
        lambda get_runs: evaluate_runs(
            get_runs("scattering", GAS_TARGET), compute_final_outward_velocity
        ),
        lambda velocities: velocities.mean() > 0.8,
    ),
    _BehaviourTest(
        "Gas at 29000 (3.2)",
        "Outward velocity over 0.95",
        lambda get_runs: evaluate_runs(
            get_runs("max-target", MAX_TARGET), compute_final_outward_velocity
        ),
        lambda velocities: velocities.mean() > 0.95,
    ),
)


def render_table(results: PaperResults) -> str:
    """Return a Markdown table of each behaviour under each variant, with failures in bold."""
    rows = []
    for test in _BEHAVIOUR_TESTS:
        cells = [test.name, test.criterion]
        for variant in PROBE_VARIANTS.values():
            values = test.compute_values(partial(results.get_study_runs, variant))
            text = format_mean_std(values, test.decimals)
            cells.append(text if test.meets_criterion(values) else f"**{text}, fails**")
        rows.append(cells)
    return format_markdown_table(["Behaviour", "Test", *PROBE_VARIANTS], rows)


def render_remarks(results: PaperResults) -> str:
    """Return the paragraph that interprets the table."""
    get_runs = partial(results.get_study_runs, PROBE_VARIANTS["More directions"], "crystal-long")
    speeds = [
        compute_settled_means(get_runs(area), "mean_speed") for area in STUDY_FREEZING_TARGETS
    ]
    jittered_runs = results.get_study_runs(PROBE_VARIANTS["Jittered"], "scattering", GAS_TARGET)
    max_group_sizes = evaluate_runs(
        jittered_runs, lambda run: int(group_sizes(run.positions[-1], INTERACTION_RANGE).max())
    )
    return (
        "With more directions a herd freezes more slowly. Having seen that, we repeated its first "
        "two rows at full length, and the speeds at "
        f"{format_targets(*STUDY_FREEZING_TARGETS)} are {format_mean_std_list(speeds)}. "
        "Both tests then pass. With jittered probes the herd at 22000 still breaks up, though into "
        f"wandering groups: the largest ends with {format_mean_std(max_group_sizes, 0)} animals. "
        "Finer probes do not remove the rounding. They only change which direction wins, so that "
        "at 18000 nearly all end alone. Three runs at one target show only large effects."
    )
