"""The claims on biased turning, and the milling that it causes."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ...viz.figures.drawing import add_colour_bar, compute_bounding_viewport, create_figure
from ..aggregation import compute_settled_means, is_significantly_greater
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import format_mean_std_list, format_targets
from ..panels import add_figure_legend, draw_frame, plot_time_series
from ..recorded_run import RecordedRun
from ..results import PaperResults
from ..targets import MAX_MILLING_TARGET, MELTING_TARGETS, MILLING_TARGETS, MIN_MILLING_TARGET

MILLING_THRESHOLD = 0.2
"""The value of the milling measure above which a herd counts as circling one way."""

type _RunGroups = list[list[RecordedRun]]
"""The runs at each of several target areas."""


def _check_milling(label: str, groups: _RunGroups) -> ClaimCheck:
    """Check that the settled milling of each group exceeds ``MILLING_THRESHOLD``."""
    samples = [compute_settled_means(runs, "milling") for runs in groups]
    return ClaimCheck(
        f"{label} it is {format_mean_std_list(samples)}",
        all(values.mean() > MILLING_THRESHOLD for values in samples),
    )


def _check_stronger_rotation(
    label: str, groups: _RunGroups, baseline_groups: _RunGroups
) -> ClaimCheck:
    """Check that each group's rotational order is significantly above its baseline's."""
    samples = [compute_settled_means(runs, "rotational_order") for runs in groups]
    baselines = [compute_settled_means(runs, "rotational_order") for runs in baseline_groups]
    return ClaimCheck(
        f"{label} it is {format_mean_std_list(samples, 3)}, against "
        f"{format_mean_std_list(baselines, 3)}",
        all(map(is_significantly_greater, samples, baselines, strict=True)),
    )


def _check_stuck_count(label: str, groups: _RunGroups) -> ClaimCheck:
    """Check that 5 to 10 of the 100 animals are stuck, on average over all groups."""
    speeds = np.array([compute_settled_means(runs, "mean_speed") for runs in groups])
    stuck_counts = 100 * (1 - speeds)
    return ClaimCheck(
        f"{label}, the counts are {format_mean_std_list(stuck_counts, 1)}, and their mean "
        f"is {stuck_counts.mean():.1f}",
        5 <= round(stuck_counts.mean()) <= 10,
    )


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    biased_groups = [results.get_runs(area, left_bias=1) for area in MILLING_TARGETS]
    unbiased_groups = [results.get_runs(area) for area in MILLING_TARGETS]
    yield Claim(
        statement="From 1800 to 4000, a bias in the stuck animals' turns makes the herd circle one "
        "way",
        citation="§4.2, Fig. 14",
        criterion=f"The settled milling is over {MILLING_THRESHOLD} at each of "
        f"{format_targets(*MILLING_TARGETS)}.",
        checks=[_check_milling("With left turns only", biased_groups)],
        control=_check_milling("Without a bias", unbiased_groups),
        note="The paper does not give the strength of its bias, so we take the strongest.",
    )
    yield Claim(
        statement="That rotation is even stronger than without the bias",
        citation="§4.2, Fig. 14b",
        criterion="At each of those targets, the settled rotational order is clearly above that of "
        "unbiased runs with the same target and seeds.",
        checks=[_check_stronger_rotation("With left turns only", biased_groups, unbiased_groups)],
        control=_check_stronger_rotation(
            "In more unbiased runs at 1000√12", [results.batches["replicate"]], [results.get_runs()]
        ),
        blind=True,
    )
    melting_groups = [results.get_runs(area) for area in MELTING_TARGETS]
    yield Claim(
        statement="In that range, on average only about 5 to 10 animals are turning on the spot",
        citation="§4.2",
        criterion="The settled count of stuck animals, averaged over the three targets, rounds to "
        "a number from 5 to 10.",
        checks=[
            _check_stuck_count("With left turns only", biased_groups),
            _check_stuck_count("Without a bias", unbiased_groups),
        ],
        control=_check_stuck_count(f"At {format_targets(*MELTING_TARGETS)}", melting_groups),
    )


def _draw_figure(results: PaperResults) -> Figure:
    """Draw one animal's path, and the milling and rotational order with and without a bias."""
    figure = create_figure(12.5, 5.2)
    axes = figure.subplot_mosaic("AB;AC")
    run = results.get_runs(MIN_MILLING_TARGET, left_bias=1)[0]
    path = run.positions[run.settled_frames, 0]
    title = f"Target {MIN_MILLING_TARGET}, left turns only: one animal's path"
    draw_frame(
        axes["A"],
        run,
        -1,
        title,
        compute_bounding_viewport(np.concatenate([path, run.positions[-1]])),
    )
    axes["A"].plot(*path.T, color="black", linewidth=0.9)
    add_colour_bar(figure, axes["A"])
    runs_by_label = {
        f"{bias_label}, {area}": results.get_runs(area, left_bias=left_bias)
        for area in (MIN_MILLING_TARGET, MAX_MILLING_TARGET)
        for bias_label, left_bias in (("Left turns only", 1), ("No bias", 0.5))
    }
    plot_time_series(axes["B"], runs_by_label, "Milling", "milling")
    plot_time_series(axes["C"], runs_by_label, "Rotational order", "rotational_order")
    axes["C"].set_ylim(0.5, 0.85)
    add_figure_legend(axes["C"])
    return figure


SECTION = ClaimSection(
    title="Biased turning",
    introduction="*Milling* is rotational order with a sign: it is 1 if all circle "
    "counter-clockwise, and 0 if as many go each way. Random headings already give a rotational "
    "order of 0.64, so only milling shows that a herd turns one way.",
    figure_filename="milling.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
