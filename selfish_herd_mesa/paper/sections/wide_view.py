"""The claims on a 360° field of view, under each of ``WIDE_VIEW_VARIANTS``."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import create_figure
from ..aggregation import compute_settled_means, evaluate_runs, is_significantly_greater
from ..claims import DEPENDS, Claim, ClaimCheck, ClaimSection
from ..formatting import format_list, format_mean_std
from ..metrics.isolation import (
    FLIGHT_FRAME_COUNT,
    MIN_FLIGHT_DISTANCE,
    count_flying_pairs,
    count_travelling_pairs,
    find_pair_flights,
)
from ..metrics.shape import (
    compute_herd_radius,
    compute_hollowness,
    compute_settled_radius,
    find_first_step,
)
from ..panels import TimeSeries, add_figure_legend, plot_time_series
from ..plan import WIDE_VIEW_VARIANTS
from ..recorded_run import RecordedRun
from ..reference_data import FORWARD_VIEW_REFERENCE, FULL_VIEW_REFERENCE
from ..results import PaperResults
from ..targets import LIQUID_TARGET, MEDIAN_MILLING_TARGET, PAIR_FLYING_TARGET
from .milling import MILLING_THRESHOLD

_BIASED_SETTING: dict[str, float] = {"target_area": MEDIAN_MILLING_TARGET, "left_bias": 1}


def _find_ring_step(run: RecordedRun) -> float:
    """Return the first step at which the herd is hollow and has doubled its radius, or NaN."""
    radii = compute_herd_radius(run)
    return find_first_step(run, (compute_hollowness(run) > 0.3) & (radii > 2 * radii[0]))


def _find_equilibrium_step(run: RecordedRun) -> float:
    """Return the first step at which the radius exceeds 90% of its settled value, or NaN."""
    return find_first_step(run, compute_herd_radius(run) > 0.9 * compute_settled_radius(run))


def _describe_event_steps(steps: FloatArray) -> str:
    """Describe the step of an event in each run, where NaN means that it never occurs."""
    missing_count = np.isnan(steps).sum()
    if missing_count:
        return f"it never does in {missing_count} of the runs"
    return f"it is at step {format_mean_std(steps, 0)}"


def _check_each_variant(
    results: PaperResults,
    check_runs: Callable[[str, list[RecordedRun]], ClaimCheck],
    **parameters: float,
) -> list[ClaimCheck]:
    """Call ``check_runs`` with the label and the runs of each variant, at ``parameters``."""
    return [
        check_runs(f"With {name}", results.get_runs(**parameters, **variant))
        for name, variant in WIDE_VIEW_VARIANTS.items()
    ]


def _check_few_pairs(label: str, runs: list[RecordedRun], max_pair_count: float) -> ClaimCheck:
    """Check that the mean number of flying pairs is at most ``max_pair_count``."""
    flying_counts = evaluate_runs(runs, count_flying_pairs)
    travelling_counts = evaluate_runs(runs, count_travelling_pairs)
    return ClaimCheck(
        f"{label} a run has {format_mean_std(flying_counts, 1)}, or "
        f"{format_mean_std(travelling_counts, 1)} if we accept {MIN_FLIGHT_DISTANCE} BL of travel "
        "in any direction",
        flying_counts.mean() <= max_pair_count,
    )


def _check_no_milling(label: str, runs: list[RecordedRun]) -> ClaimCheck:
    """Check that the magnitude of the settled milling is under ``MILLING_THRESHOLD``."""
    milling = compute_settled_means(runs, "milling")
    return ClaimCheck(
        f"{label} it is {format_mean_std(milling)}", abs(milling.mean()) < MILLING_THRESHOLD
    )


def _evaluate_unaffected_claim(results: PaperResults, measure: str) -> Claim:
    """Return the claim that a 360° view does not change ``measure``. It has no test."""

    def format_settled_mean(**parameters: float) -> str:
        return format_mean_std(compute_settled_means(results.get_runs(**parameters), measure), 3)

    wide_view_means = format_list(
        f"{format_settled_mean(**variant)} with {name}"
        for name, variant in WIDE_VIEW_VARIANTS.items()
    )
    sweep_means = format_list(
        f"{summary.groupby('target_area')[measure].mean()[LIQUID_TARGET]:.3f}"
        for summary in (results.forward_view_summary, results.full_view_summary)
    )
    forward_view_reference, full_view_reference = (
        f"{reference.statistics.loc[LIQUID_TARGET, (measure, 'mean')]:.3f}"
        if measure in reference.statistics
        else "no figure"
        for reference in (FORWARD_VIEW_REFERENCE, FULL_VIEW_REFERENCE)
    )
    return Claim(
        statement=f"A 360° view leaves the settled {measure.replace('_', ' ')} unaffected",
        citation="§4.2",
        note=f"At 1000√12 it is {format_settled_mean()} at 180°. At 360° it is {wide_view_means}. "
        f"Over whole runs, the authors' records give {forward_view_reference} at 180° and "
        f"{full_view_reference} at 360°, and our runs at those records' settings give "
        f"{sweep_means}. The paper gives neither its setting nor how small a change it counts as "
        "none, so we pass no judgement.",
        untested_verdict=DEPENDS,
    )


def _evaluate_delay_claim(
    results: PaperResults, statement: str, event: str, find_step: Callable[[RecordedRun], float]
) -> Claim:
    """Return the claim that a 360° view delays the ``event`` whose step ``find_step`` returns."""
    baseline_steps = evaluate_runs(results.get_runs(), find_step)

    def check_delay(label: str, runs: list[RecordedRun]) -> ClaimCheck:
        steps = evaluate_runs(runs, find_step)
        is_delayed = is_significantly_greater(steps, baseline_steps)
        return ClaimCheck(f"{label} {_describe_event_steps(steps)}", is_delayed)

    return Claim(
        statement=statement,
        citation="§4.2",
        criterion=f"At 1000√12, {event} in every run, and first does so clearly later than at "
        f"180°, where {_describe_event_steps(baseline_steps)}.",
        checks=_check_each_variant(results, check_delay),
        control=check_delay("In more runs at 180°", results.batches["replicate"]),
    )


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    yield _evaluate_unaffected_claim(results, "mean_speed")
    yield _evaluate_unaffected_claim(results, "rotational_order")
    yield _evaluate_delay_claim(
        results,
        statement="With a 360° view the expanding ring comes later",
        event="the herd reaches twice its first radius with a hollowness over 0.3",
        find_step=_find_ring_step,
    )
    yield _evaluate_delay_claim(
        results,
        statement="With a 360° view the equilibrium comes later",
        event="the herd's radius reaches 90% of its settled value",
        find_step=_find_equilibrium_step,
    )
    baseline_runs = results.get_runs(PAIR_FLYING_TARGET)
    max_pair_count = evaluate_runs(baseline_runs, count_flying_pairs).mean() / 10
    check_few_pairs = partial(_check_few_pairs, max_pair_count=max_pair_count)
    yield Claim(
        statement="A 360° view ends pair flying",
        citation="§4.2",
        note="Our few runs agree with the paper, but for one pair. They are too weak to test it, "
        f"because flying pairs are rare by step {results.scale.step_count} even at 180°.",
        discarded_tests=[
            "The test asked that a run at 18000 have at most a tenth as many flying pairs as at "
            "180°, on average.",
            *_check_each_variant(results, check_few_pairs, target_area=PAIR_FLYING_TARGET),
            "Its control was set against a tenth of itself, and so could not have passed.",
            check_few_pairs("At 180°", baseline_runs),
        ],
    )
    yield Claim(
        statement="A 360° view ends milling, even with a stronger bias",
        citation="§4.2",
        criterion=f"At {MEDIAN_MILLING_TARGET}, with left turns only, the settled milling is under "
        f"{MILLING_THRESHOLD} either way.",
        checks=_check_each_variant(results, _check_no_milling, **_BIASED_SETTING),
        control=_check_no_milling("At 180°", results.get_runs(**_BIASED_SETTING)),
        note="No bias can be stronger than this one. The threshold is the one that milling had to "
        "pass, so a faint drift one way may remain.",
    )


def _compute_max_flight_displacement(run: RecordedRun) -> FloatArray:
    """Return the (t,) greatest outward displacement of any flight that has ended by each frame."""
    displacements = np.zeros(len(run.frame_steps))
    for flight in find_pair_flights(run):
        end_frame = flight.start_frame + FLIGHT_FRAME_COUNT
        displacements[end_frame] = max(displacements[end_frame], flight.outward_displacement)
    return np.maximum.accumulate(displacements)


def _draw_figure(results: PaperResults) -> Figure:
    """Plot six time series under the 180° view and both variants of the 360° view."""
    figure = create_figure(13, 6.2)
    wide_views = {f"360°, {name}": variant for name, variant in WIDE_VIEW_VARIANTS.items()}
    views = {"180°": {}, **wide_views}
    panels: list[tuple[str, TimeSeries, dict[str, float]]] = [
        ("Mean speed at 1000√12", "mean_speed", {}),
        ("Rotational order at 1000√12", "rotational_order", {}),
        ("Hollowness at 1000√12", compute_hollowness, {}),
        ("The herd's radius at 1000√12 (BL)", compute_herd_radius, {}),
        (
            f"Farthest outward flight so far at {PAIR_FLYING_TARGET} (BL)",
            _compute_max_flight_displacement,
            {"target_area": PAIR_FLYING_TARGET},
        ),
        (f"Milling at {MEDIAN_MILLING_TARGET}, left turns only", "milling", _BIASED_SETTING),
    ]
    for axes, (title, series, setting) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        runs_by_label = {
            label: results.get_runs(**setting, **view) for label, view in views.items()
        }
        plot_time_series(axes, runs_by_label, title, series)
        axes.set_xlim(0, results.scale.step_count)
    speed_axes, rotation_axes, *_ = figure.axes
    speed_axes.set_ylim(0.8, 1)
    rotation_axes.set_ylim(0.55, 0.85)
    add_figure_legend(speed_axes)
    return figure


SECTION = ClaimSection(
    title="With a 360° view",
    introduction="The paper does not say in how many directions these animals probe. Its method "
    "has three. The authors' only 360° code, which is later than the paper, has all eight "
    "(`max_turn=4`). We run both.",
    figure_filename="wide-view.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
