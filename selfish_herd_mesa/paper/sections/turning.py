"""The claims on herds with ``turn_when_stuck=False``."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...parameters.formatting import format_noun_count
from ...viz.figures.drawing import add_colour_bar, compute_bounding_viewport, create_figure
from ...viz.style import PALETTE
from ..aggregation import evaluate_runs, pool_samples
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import format_list, format_mean_std, format_targets
from ..metrics.shape import (
    FLOCK_LINK_DISTANCE,
    compute_stationary_mask,
    count_flocks,
    find_outward_facing_animals,
)
from ..panels import add_figure_legend, draw_frame
from ..recorded_run import RecordedRun
from ..results import PaperResults
from ..targets import REFERENCE_TARGETS


def _check_edge_animals_stay(
    results: PaperResults, frame_count: int, turn_when_stuck: bool
) -> ClaimCheck:
    """Check that over a third of the outward-facing animals are stationary at most targets."""
    masks = [
        pool_samples(
            results.get_runs(area, turn_when_stuck=turn_when_stuck),
            partial(compute_stationary_mask, frame_count=frame_count),
        )
        for area in REFERENCE_TARGETS
    ]
    label = "With turning" if turn_when_stuck else "Without turning"
    counts = format_list(f"{mask.sum()} of {len(mask)}" for mask in masks)
    passing_target_count = sum(mask.mean() > 1 / 3 for mask in masks)
    return ClaimCheck(f"{label}, {counts} stay", passing_target_count > len(REFERENCE_TARGETS) / 2)


def _check_flock_count(label: str, runs: list[RecordedRun], frame_index: int) -> ClaimCheck:
    """Check that a frame has over five flocks, on average."""
    counts = evaluate_runs(runs, partial(count_flocks, frame_index=frame_index))
    return ClaimCheck(f"{label} there are {format_mean_std(counts, 1)}", counts.mean() > 5)


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims. The longer runs with turning are cut to the same length."""
    no_turning_runs = results.get_runs(0, turn_when_stuck=False)
    frame_steps = no_turning_runs[0].frame_steps
    frame_count = len(frame_steps)
    last_step = frame_steps[-1]
    yield Claim(
        statement="Without turning, at most targets, animals on the edge that face outward often "
        "stay there",
        citation="§2.2, Fig. 3",
        criterion="We follow the animals that start on the convex hull and face away from the "
        "centre. At most of the authors' seven targets, over a third of them keep within 2 BL of "
        f"their start up to step {last_step}. The targets are "
        f"{format_targets(*REFERENCE_TARGETS)}.",
        checks=[_check_edge_animals_stay(results, frame_count, turn_when_stuck=False)],
        control=_check_edge_animals_stay(results, frame_count, turn_when_stuck=True),
        note="What counts as most depends on how the targets are spaced. Four of these seven give "
        "a crystal. At the three that give a liquid or a gas, the animals on the edge do not stay.",
    )
    yield Claim(
        statement="Without turning, the herd often forms several small flocks",
        citation="§2.2, Fig. 3",
        criterion=f"At target 0 and step {last_step} there are over five flocks, where a flock is "
        f"a chain of animals within {FLOCK_LINK_DISTANCE:g} BL of each other.",
        checks=[_check_flock_count("Without turning", no_turning_runs, frame_count - 1)],
        control=_check_flock_count("With turning", results.get_runs(0), frame_count - 1),
        blind=True,
    )


def _draw_figure(results: PaperResults) -> Figure:
    """Draw herds at target 0 with and without turning, and the outward-facing animals' paths."""
    figure = create_figure(10, 4.8)
    panels = figure.subplots(1, 2)
    no_turning_run = results.get_runs(0, turn_when_stuck=False)[0]
    runs_by_title = {"No turning": no_turning_run, "Turning": results.get_runs(0)[0]}
    last_frame = len(no_turning_run.frame_steps) - 1
    viewport = compute_bounding_viewport(no_turning_run.positions[0])
    for axes, (title, run) in zip(panels, runs_by_title.items(), strict=True):
        flock_count = format_noun_count(count_flocks(run, last_frame), "flock")
        draw_frame(axes, run, last_frame, f"{title}: {flock_count}", viewport)
        paths = run.positions[: last_frame + 1, find_outward_facing_animals(run)]
        path_x, path_y = np.unstack(paths, axis=-1)
        axes.plot(path_x, path_y, color=PALETTE[1], linewidth=0.8)
        label = "Where an animal started on the edge, facing outward, with its path since"
        axes.scatter(*paths[0].T, 200, facecolors="none", edgecolors=PALETTE[1], label=label)
    add_figure_legend(panels[0])
    add_colour_bar(figure, panels)
    return figure


SECTION = ClaimSection(
    title="Without turning",
    introduction="A stuck animal normally turns on the spot. Here it cannot. The *convex hull* is "
    "the outline that a string pulled tight around the herd would have.",
    figure_filename="turning.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
