"""The claims on the three histograms of unhappiness, and on the occupancy of one bin."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import poisson

from ...parameters import DEFAULTS
from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import create_figure
from ...viz.style import PALETTE
from ..aggregation import evaluate_runs, pool_samples
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import format_list, format_mean_std, format_targets
from ..metrics.unhappiness import (
    OCCUPANCY_BIN_END,
    OCCUPANCY_BIN_START,
    compute_settled_entropy,
    count_bin_occupancy,
    find_steepest_drop,
    get_settled_unhappiness,
    sample_null_unhappiness,
)
from ..recorded_run import RecordedRun
from ..results import PaperResults
from ..targets import (
    CAVING_TARGET,
    CRYSTAL_TARGET,
    GAS_HISTOGRAM_TARGET,
    GAS_TARGET,
    LIQUID_TARGET,
    MAX_LIQUID_TARGET,
    MAX_MILLING_TARGET,
    MIN_MILLING_TARGET,
    PAIR_FLYING_TARGET,
)

_LIQUID_RANGE_TARGETS = (CRYSTAL_TARGET, 1000, MIN_MILLING_TARGET, LIQUID_TARGET, MAX_LIQUID_TARGET)
_BIN_COUNT = 200


def _pool_unhappiness(runs: list[RecordedRun]) -> FloatArray:
    """Return the settled unhappiness of every animal, frame and run."""
    return pool_samples(runs, get_settled_unhappiness)


def _compute_histogram(runs: list[RecordedRun]) -> tuple[FloatArray, FloatArray]:
    """Return the fraction of the pooled unhappiness in each bin, and the bin edges."""
    counts, edges = np.histogram(_pool_unhappiness(runs), _BIN_COUNT, (0, 1))
    return counts / counts.sum(), edges


def _compute_zero_area_unhappiness(target_area: float) -> float:
    """Return the unhappiness of an animal whose domain has no area, under the default view."""
    view_area = math.pi * DEFAULTS["vision_radius"] ** 2 / 2
    return target_area / max(target_area, view_area - target_area)


def _check_single_bin(results: PaperResults, target_area: float) -> ClaimCheck:
    """Check that one bin holds over 80% of the values."""
    values = _pool_unhappiness(results.get_runs(target_area))
    counts, _ = np.histogram(values, _BIN_COUNT, (0, 1))
    max_fraction = counts.max() / len(values)
    return ClaimCheck(
        f"At target {format_targets(target_area)} it holds {max_fraction:.0%}", max_fraction > 0.8
    )


def _check_abrupt_drop(label: str, values: FloatArray, cutoff: float) -> ClaimCheck:
    """Check that the histogram drops by over half, and that under 1% exceed ``cutoff``."""
    drop = find_steepest_drop(values)
    tail_fraction = (values > cutoff + 1e-9).mean()
    return ClaimCheck(
        f"{label}, it falls by {drop.relative_size:.0%} near {drop.location:.2f}, and "
        f"{tail_fraction:.1%} lie beyond",
        drop.relative_size > 0.5 and tail_fraction < 0.01,
    )


def _check_increasing_spread(results: PaperResults, *target_areas: float) -> ClaimCheck:
    """Check that the drop's location and the entropy strictly increase with the target."""
    groups = [results.get_runs(area) for area in target_areas]
    locations = [find_steepest_drop(_pool_unhappiness(runs)).location for runs in groups]
    entropies = [evaluate_runs(runs, compute_settled_entropy).mean() for runs in groups]
    return ClaimCheck(
        f"At {format_targets(*target_areas)} the fall is at "
        f"{format_list(f'{location:.2f}' for location in locations)}, and the entropy is "
        f"{format_list(f'{entropy:.1f}' for entropy in entropies)} bits",
        all(
            previous < current
            for values in (locations, entropies)
            for previous, current in itertools.pairwise(values)
        ),
    )


def _check_broad_histogram(
    runs: list[RecordedRun], baseline_entropy: float, filter_size: int = 5
) -> ClaimCheck:
    """Check that the entropy is over 1 bit above the baseline, and that no drop reaches 25%."""
    entropies = evaluate_runs(runs, compute_settled_entropy)
    drop = find_steepest_drop(_pool_unhappiness(runs), filter_size)
    return ClaimCheck(
        f"At {format_targets(runs[0].parameters['target_area'])} the entropy is "
        f"{format_mean_std(entropies)} bits, and the steepest fall is {drop.relative_size:.0%}",
        entropies.mean() > baseline_entropy + 1 and drop.relative_size < 0.25,
    )


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    yield Claim(
        statement="In the crystal, unhappiness is almost entirely in one bin",
        citation="§4.2, Fig. 12a",
        criterion="The fullest bin holds over 80% of the animals.",
        checks=[_check_single_bin(results, 0)],
        control=_check_single_bin(results, LIQUID_TARGET),
    )
    liquid_runs = results.get_runs(LIQUID_TARGET)
    cutoff = _compute_zero_area_unhappiness(LIQUID_TARGET)
    yield Claim(
        statement="In the liquid it spreads, and then drops abruptly to almost nothing",
        citation="§4.2, Fig. 12b",
        criterion=f"At 1000√12 an animal with no domain at all has an unhappiness of {cutoff:.2f}, "
        "so some drop there is mere arithmetic. Only a domain of over twice the target lies beyond "
        "it, and whether the animals avoid those is a real question. We ask that the histogram "
        f"fall by over half of its peak within 0.02, and that under 1% lie beyond {cutoff:.2f}.",
        checks=[_check_abrupt_drop("In the herd", _pool_unhappiness(liquid_runs), cutoff)],
        control=_check_abrupt_drop(
            "For animals strewn at random over a disc of the herd's size",
            pool_samples(liquid_runs, sample_null_unhappiness),
            cutoff,
        ),
        note="The control drops at the same place. What the herd adds is the near absence of a "
        "tail.",
    )
    cutoffs = format_list(
        f"{_compute_zero_area_unhappiness(area):.2f}" for area in _LIQUID_RANGE_TARGETS
    )
    yield Claim(
        statement="Through the liquid range, the spread and the cut-off rise steadily with the "
        "target",
        citation="§4.2",
        criterion="The place of the steepest fall and the entropy both rise from each target to "
        "the next.",
        checks=[_check_increasing_spread(results, *_LIQUID_RANGE_TARGETS)],
        control=_check_increasing_spread(
            results, CAVING_TARGET, GAS_HISTOGRAM_TARGET, 16_000, PAIR_FLYING_TARGET
        ),
        note="The cut-off is largely arithmetic again. At the tested targets, an animal with no "
        f"domain has an unhappiness of {cutoffs}.",
        blind=True,
    )
    liquid_entropy = evaluate_runs(liquid_runs, compute_settled_entropy).mean()
    gas_entropies = evaluate_runs(results.get_runs(GAS_TARGET), compute_settled_entropy)
    yield Claim(
        statement="In the gas of its figure, at 4000√12, it spreads much further, with no abrupt "
        "drop",
        citation="§4.2, Fig. 12c",
        criterion=f"The entropy is more than 1 bit above the {liquid_entropy:.2f} of 1000√12. "
        "After a running median over 0.05, the histogram nowhere falls by a quarter of its peak "
        "within 0.02.",
        checks=[
            _check_broad_histogram(results.get_retest_runs(GAS_HISTOGRAM_TARGET), liquid_entropy)
        ],
        control=_check_broad_histogram(results.get_runs(MAX_MILLING_TARGET), liquid_entropy),
        note="The median is there to remove the spike near 0.13, which is made of animals with "
        "almost nobody in sight. "
        "We use 4000√12, as the paper's figure does, although §4.1 puts the gas above 22000. "
        "The claim would not hold there: at 22000 most animals are alone and equally unhappy, and "
        f"the entropy is only {format_mean_std(gas_entropies)} bits.",
        discarded_tests=[
            "The first test had a median over 0.03, which took the side of a spike for a cut-off.",
            _check_broad_histogram(
                results.get_runs(GAS_HISTOGRAM_TARGET), liquid_entropy, filter_size=3
            ),
        ],
    )
    for phase, area, citation in (
        ("liquid", LIQUID_TARGET, "§4.2, Fig. 13"),
        ("gas", GAS_HISTOGRAM_TARGET, "§4.2"),
    ):
        counts = pool_samples(results.get_runs(area), count_bin_occupancy)
        yield Claim(
            statement=f"In the {phase}, the number of animals in one bin varies from step to step",
            citation=citation,
            note=f"It does: at {format_targets(area)}, the bin from {OCCUPANCY_BIN_START} to "
            f"{OCCUPANCY_BIN_END} holds "
            f"from {counts.min()} to {counts.max()} animals, with a mean of {counts.mean():.2f} "
            f"and a variance of {counts.var():.2f}. Independent chances would give a variance "
            "close to the mean, so almost any moving herd would bear this out.",
        )


def _draw_figure(results: PaperResults) -> Figure:
    """Plot three histograms, the cutoff at five targets, and the occupancy of one bin."""
    figure = create_figure(13, 6.4)
    histogram_panels, (cutoff_axes, *occupancy_panels) = figure.subplots(2, 3)
    for axes, area in zip(histogram_panels, (0, LIQUID_TARGET, GAS_HISTOGRAM_TARGET), strict=True):
        axes.stairs(*_compute_histogram(results.get_runs(area)), fill=True, color=PALETTE[0])
        axes.set_title(f"Target {format_targets(area)}", fontsize="medium")
        axes.set(xlabel="Unhappiness", ylabel="Share of animals")
    for area, colour in zip(_LIQUID_RANGE_TARGETS, PALETTE, strict=False):
        fractions, edges = _compute_histogram(results.get_runs(area))
        label = format_targets(area)
        cutoff_axes.stairs(fractions / fractions.max(), edges, color=colour, label=label)
    cutoff_axes.set_title("The cut-off through the liquid range", fontsize="medium")
    cutoff_axes.set(xlabel="Unhappiness", ylabel="Share of the fullest bin", ylim=(0, 1.3))
    cutoff_axes.legend(fontsize="small", ncols=3)
    for axes, area in zip(occupancy_panels, (LIQUID_TARGET, GAS_HISTOGRAM_TARGET), strict=True):
        counts = pool_samples(results.get_runs(area), count_bin_occupancy)
        fractions = np.bincount(counts) / len(counts)
        occupancies = np.arange(len(fractions))
        axes.bar(occupancies, fractions, color=PALETTE[0], label="Found")
        expected_fractions = poisson.pmf(occupancies, counts.mean())
        axes.plot(expected_fractions, "ko", label="Independent chances (Poisson)")
        axes.set(
            xlabel=f"Animals from {OCCUPANCY_BIN_START} to {OCCUPANCY_BIN_END}",
            ylabel="Share of frames",
        )
        axes.set_title(f"One bin, at target {format_targets(area)}", fontsize="medium")
        axes.locator_params("x", integer=True)
    occupancy_panels[-1].legend(fontsize="small")
    return figure


SECTION = ClaimSection(
    title="Unhappiness",
    introduction="*Unhappiness* is how far an animal's domain is from its target, from 0 to 1. The "
    "histograms have bins of width 0.005, and their *entropy* measures their spread: it is 0 "
    "bits if one bin holds everything, and 7.64 if all bins are equally full.",
    figure_filename="unhappiness.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
