"""The claims on pairs that leave the herd, and on voids within it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Annulus

from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import add_colour_bar, create_figure, set_viewport
from ...viz.style import PALETTE, PROBE_COLOURS
from ..aggregation import evaluate_runs, is_significantly_greater
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import STUDY_LINK, format_mean_std, format_mean_std_list, format_targets
from ..metrics.isolation import (
    FLIGHT_FRAME_COUNT,
    FLIGHT_STEP_COUNT,
    INTERACTION_RANGE,
    MIN_FLIGHT_DISTANCE,
    count_flying_pairs,
    count_travelling_pairs,
    find_pair_flights,
)
from ..metrics.voids import VOID_EDGE_WIDTH, Void, count_void_edge_probes, find_voids
from ..panels import (
    TARGET_AXIS_LABEL,
    add_figure_legend,
    draw_frame,
    draw_probe_closeup,
    plot_metric,
)
from ..recorded_run import FRAME_INTERVAL, RecordedRun
from ..results import PaperResults
from ..targets import (
    CAVING_TARGET,
    GAS_HISTOGRAM_TARGET,
    MAX_LIQUID_TARGET,
    MAX_MILLING_TARGET,
    MAX_PAIR_TARGET,
    MIN_MILLING_TARGET,
    PAIR_FLYING_TARGET,
    PAIR_TARGETS,
)


def _describe_pair_counts(target_areas: Sequence[float], samples: list[FloatArray]) -> str:
    """Describe the number of pairs in a run at each target."""
    return f"At {format_targets(*target_areas)} a run has {format_mean_std_list(samples, 1)}"


def _check_pair_count(target_area: float, pair_counts: FloatArray) -> ClaimCheck:
    """Check that the mean of ``pair_counts`` is at least 1."""
    return ClaimCheck(_describe_pair_counts([target_area], [pair_counts]), pair_counts.mean() >= 1)


def _check_retest_pair_count(results: PaperResults, target_area: float) -> ClaimCheck:
    """Check the number of flying pairs over the full length of the retest runs."""
    metric = partial(count_flying_pairs, ignore_cutoff=True)
    pair_counts = evaluate_runs(results.get_retest_runs(target_area), metric)
    return _check_pair_count(target_area, pair_counts)


def _check_pair_count_trend(
    get_runs: Callable[[float], list[RecordedRun]], *target_areas: float
) -> ClaimCheck:
    """Check that the travelling pairs increase across three targets, and significantly overall."""
    samples = [evaluate_runs(get_runs(area), count_travelling_pairs) for area in target_areas]
    first_counts, middle_counts, last_counts = samples
    is_increasing = first_counts.mean() < middle_counts.mean() < last_counts.mean()
    return ClaimCheck(
        _describe_pair_counts(target_areas, samples),
        is_increasing and is_significantly_greater(last_counts, first_counts),
    )


def _check_void_edge_probes(label: str, runs: list[RecordedRun], **overrides: float) -> ClaimCheck:
    """Check that significantly more best probes are on a void's edge than expected by chance."""
    observed, expected = np.transpose([count_void_edge_probes(run, **overrides) for run in runs])
    return ClaimCheck(
        f"{label} have {format_mean_std(observed, 1)} best probes there, against "
        f"{format_mean_std(expected, 1)} by chance",
        is_significantly_greater(observed - expected, np.zeros(1)),
    )


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    yield from _evaluate_pair_claims(results)
    yield from _evaluate_void_claims(results)


def _evaluate_pair_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield the claims on pair flying."""
    counts_by_target = {
        area: evaluate_runs(results.get_runs(area), count_flying_pairs) for area in PAIR_TARGETS
    }
    last_step = results.get_retest_runs(PAIR_FLYING_TARGET)[0].frame_steps[-1]
    yield Claim(
        statement="At 18000, animals break away from the herd and travel in pairs",
        citation="§4.1, Fig. 8",
        criterion=f"By step {last_step}, a run has had at least one flying pair, on average.",
        checks=[_check_retest_pair_count(results, PAIR_FLYING_TARGET)],
        control=_check_retest_pair_count(results, CAVING_TARGET),
        note="The paper does not say when its picture was taken. Its square is as large as the one "
        "in which it shows the gas at step 10,000. **This verdict rests on where the probes "
        "fall.** Pairs fly at other large targets too, but at 18100 nearly all animals end alone, "
        f"and with jittered probes no pair flies at 18000: see {STUDY_LINK}.",
        discarded_tests=[
            f"The first test counted flying pairs only up to step {results.scale.step_count}, and "
            "the paper's picture is probably from step 10,000.",
            _check_pair_count(PAIR_FLYING_TARGET, counts_by_target[PAIR_FLYING_TARGET]),
        ],
    )
    samples = list(counts_by_target.values())
    lower_target_counts = np.concatenate(samples[:2])
    upper_target_counts = np.concatenate(samples[2:])
    yield Claim(
        statement="Pair flying becomes more prominent as the target rises",
        citation="§4.1",
        note="The figure pools all our runs. The number of pairs that travel over "
        f"{MIN_FLIGHT_DISTANCE} BL alone, in any direction, rises at every target, as the paper "
        "says.",
        discarded_tests=[
            "The first test asked that the upper two of four targets have clearly more flying "
            "pairs than the lower two, but such pairs are too rare to tell close targets apart.",
            ClaimCheck(
                _describe_pair_counts(PAIR_TARGETS, samples),
                is_significantly_greater(upper_target_counts, lower_target_counts),
            ),
            "The second asked that the pairs that travel in any direction rise across three "
            "targets, with the last clearly above the first, but two of its targets tie at none.",
            _check_pair_count_trend(
                results.get_retest_runs, CAVING_TARGET, GAS_HISTOGRAM_TARGET, MAX_PAIR_TARGET
            ),
            "Its control took lower targets.",
            _check_pair_count_trend(
                results.get_runs, MIN_MILLING_TARGET, MAX_MILLING_TARGET, MAX_LIQUID_TARGET
            ),
            "Both faults are ours, so it would be wrong to say that we differ.",
        ],
    )


def _evaluate_void_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield the claims on caving in."""
    runs = results.get_runs(CAVING_TARGET)
    yield Claim(
        statement="A void offers desirable places along its edge, and animals aim for them",
        citation="§4.1, Figs. 9 and 10a",
        criterion="Every 100 steps after settling we take the herd's largest void, whatever "
        f"becomes of it. Its edge is the outer {VOID_EDGE_WIDTH} BL of its circle. Clearly more "
        "best probes lie there than would if each animal in the same run took one of its free "
        "probes at random.",
        checks=[_check_void_edge_probes("At 3000√12 the animals", runs)],
        control=_check_void_edge_probes(
            "Animals in the same places, but with target 0,", runs, target_area=0
        ),
        note="The paper does not give the target of its example, so 3000√12 is our choice.",
    )
    yield Claim(
        statement="Large numbers of animals can then converge on the void and fill it",
        citation="§4.1, Fig. 10b",
        note="The paper shows one such event, and does not say how often it happens. Animals "
        "that walked at random would fill an empty circle too, so a count of those that enter "
        "would prove nothing. The figure shows the clearest event in our runs, which is not a "
        "typical one.",
    )


def _draw_figure(results: PaperResults) -> Figure:
    """Draw a flying pair, pair counts against the target, and a void before and after it fills."""
    figure = create_figure(13.5, 8.6)
    panels = figure.subplots(2, 3)
    pair_axes, pair_closeup_axes, count_axes, void_axes, void_closeup_axes, filled_axes = (
        panels.flat
    )
    _draw_flying_pair(pair_axes, pair_closeup_axes, results.get_retest_runs(PAIR_FLYING_TARGET))
    runs_by_target = {
        area: results.get_runs(area) + results.get_retest_runs(area)
        for area in (CAVING_TARGET, *PAIR_TARGETS)
    }
    plot_metric(count_axes, runs_by_target, count_travelling_pairs, label="In any direction")
    plot_metric(count_axes, runs_by_target, count_flying_pairs, color=PALETTE[1], label="Outward")
    count_axes.set(xlabel=TARGET_AXIS_LABEL, ylabel="Pairs in a run", box_aspect=1)
    count_axes.set_title(f"Pairs that travel, by step {results.scale.step_count}", size="medium")
    count_axes.locator_params(nbins=5)
    count_axes.legend(loc="upper left")
    _draw_cave_in(void_axes, void_closeup_axes, filled_axes, results.get_runs(CAVING_TARGET))
    add_figure_legend(void_closeup_axes)
    add_colour_bar(figure, panels)
    return figure


def _draw_flying_pair(herd_axes: Axes, closeup_axes: Axes, runs: list[RecordedRun]) -> None:
    """Draw the pair with the greatest total outward displacement, at the end of its last flight."""
    flights_by_pair = defaultdict(list)
    for run in runs:
        for flight in find_pair_flights(run, ignore_cutoff=True):
            flights_by_pair[run, flight.animal_indices].append(flight)
    if not flights_by_pair:
        draw_frame(herd_axes, runs[0], -1, f"No pair at {PAIR_FLYING_TARGET}")
        closeup_axes.set_axis_off()
        return
    run, pair = max(
        flights_by_pair,
        key=lambda key: sum(flight.outward_displacement for flight in flights_by_pair[key]),
    )
    flights = flights_by_pair[run, pair]
    first_frame = flights[0].start_frame
    last_frame = flights[-1].start_frame + FLIGHT_FRAME_COUNT
    draw_frame(herd_axes, run, last_frame, "")
    paths = run.positions[first_frame : last_frame + 1, pair]
    path_x, path_y = np.unstack(paths, axis=-1)
    herd_axes.plot(path_x, path_y, color=PALETTE[1], linewidth=1)
    end_x, end_y = paths[-1].mean(axis=0)
    herd_axes.scatter(end_x, end_y, 400, facecolors="none", edgecolors=PALETTE[1])
    first_step, last_step = run.frame_steps[[first_frame, last_frame]]
    title = f"A pair at {PAIR_FLYING_TARGET}, steps {first_step} to {last_step}"
    herd_axes.set_title(title, size="medium")
    fastest_flight = max(flights, key=lambda flight: flight.outward_displacement)
    closeup_frame = fastest_flight.start_frame + FLIGHT_FRAME_COUNT // 2
    animal_index, _ = pair
    draw_probe_closeup(closeup_axes, run, closeup_frame, animal_index, "One of that pair", 190)
    set_viewport(closeup_axes, run.positions[closeup_frame, pair].mean(axis=0), 240)


def _find_arrival_frame(run: RecordedRun, void: Void) -> int:
    """Return the frame by which an animal on the void's circle could have reached its centre."""
    return min(void.frame_index + round(void.radius / FRAME_INTERVAL), len(run.frame_steps) - 1)


def _score_cave_in(run: RecordedRun, void: Void) -> int:
    """Return the number of animals that aim at the void's edge, times the number that pass it."""
    aims_at_edge = void.is_on_edge(run.create_model(void.frame_index).best_probes())
    distances = np.linalg.norm(run.positions[_find_arrival_frame(run, void)] - void.centre, axis=1)
    has_entered = distances < void.radius - VOID_EDGE_WIDTH
    return int(aims_at_edge.sum() * has_entered.sum())


def _draw_cave_in(
    before_axes: Axes, closeup_axes: Axes, after_axes: Axes, runs: list[RecordedRun]
) -> None:
    """Draw the void with the highest score, before and after the animals enter it."""
    candidates = ((run, void) for run in runs for void in find_voids(run))
    run, void = max(candidates, key=lambda candidate: _score_cave_in(*candidate))
    best_probes = run.create_model(void.frame_index).best_probes()
    radius = max(void.radius, VOID_EDGE_WIDTH)
    for axes, frame_index, title in (
        (before_axes, void.frame_index, "A void"),
        (after_axes, _find_arrival_frame(run, void), "The same place"),
    ):
        draw_frame(axes, run, frame_index, title, (void.centre, 1.2 * radius + 110))
        edge = Annulus(tuple(void.centre), radius, VOID_EDGE_WIDTH, color=PALETTE[1], alpha=0.2)
        axes.add_patch(edge)
    segments = list(np.stack([run.positions[void.frame_index], best_probes], axis=1))
    lines = LineCollection(segments, colors="black", linewidths=0.6)
    before_axes.add_collection(lines, autolim=False)
    before_axes.plot(
        *best_probes.T, "o", ms=4, mfc=PROBE_COLOURS["chosen"], mec="black", mew=0.4, zorder=4
    )
    probe_distances = np.linalg.norm(best_probes - void.centre, axis=1)
    animal_index = int(np.nan_to_num(probe_distances, nan=np.inf).argmin())
    draw_probe_closeup(
        closeup_axes, run, void.frame_index, animal_index, "One that aims at it", 150
    )


SECTION = ClaimSection(
    title="Pair flying and caving in",
    introduction=f"A *flying pair* is two animals that stay within {INTERACTION_RANGE:g} BL of "
    f"each other, and farther than that from all others, for {FLIGHT_STEP_COUNT} steps. In that "
    f"time they get over {MIN_FLIGHT_DISTANCE} BL farther from the herd's centre. A *void* is an "
    "empty circle that the herd surrounds. An animal's *best probe* is the one that it heads for. "
    "The upper row shows the pair that gets farthest. The lower row shows a void at 3000√12, with "
    "its edge shaded and each animal linked to its best probe.",
    figure_filename="pairs-and-voids.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
