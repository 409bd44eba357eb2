"""The claims on why a crystal is stationary, and on the shape of a liquid."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ...parameters import SQRT12
from ...parameters.arrays import FloatArray
from ...viz.figures.drawing import add_colour_bar, create_figure
from ..aggregation import evaluate_runs, pool_samples
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import format_mean_std, format_mean_std_list, format_targets
from ..metrics.shape import compute_hollowness, compute_raggedness, compute_settled_raggedness
from ..panels import add_figure_legend, draw_frame, draw_probe_closeup, plot_time_series
from ..recorded_run import RecordedRun
from ..results import PaperResults
from ..targets import (
    CAVING_TARGET,
    GAS_HISTOGRAM_TARGET,
    LIQUID_TARGET,
    MAX_MILLING_TARGET,
    MIN_MILLING_TARGET,
)


def _compute_better_probe_percentages(run: RecordedRun) -> FloatArray:
    """Return the percentages of animals with a better probe, and with one that is also allowed."""
    all_probes = [animal.probes for animal in run.create_model(-1).animals]
    flags = [(probes.better.any(), (probes.better & probes.allowed).any()) for probes in all_probes]
    return 100 * np.mean(flags, axis=0)


def _compute_burn_in_hollowness(run: RecordedRun) -> FloatArray:
    """Return the hollowness of each frame before the first settled frame."""
    return compute_hollowness(run)[: run.settled_frames[0]]


def _compute_settled_hollowness(run: RecordedRun) -> FloatArray:
    """Return the hollowness of each settled frame."""
    return compute_hollowness(run)[run.settled_frames]


def _check_probes_blocked(results: PaperResults, target_area: float) -> ClaimCheck:
    """Check that most animals have a better probe, and few have one that is allowed."""
    better_percentages, allowed_percentages = np.transpose(
        [_compute_better_probe_percentages(run) for run in results.get_runs(target_area)]
    )
    return ClaimCheck(
        f"At {format_targets(target_area)}, {format_mean_std(better_percentages, 0)}% have a "
        f"better probe and {format_mean_std(allowed_percentages, 0)}% have a free one",
        better_percentages.mean() > 50 and allowed_percentages.mean() < 10,
    )


def _check_ring_forms(label: str, runs: list[RecordedRun]) -> ClaimCheck:
    """Check that the hollowness peaks above 0.4 during the burn-in."""
    peaks = evaluate_runs(runs, lambda run: _compute_burn_in_hollowness(run).max())
    return ClaimCheck(f"{label}, it reaches {format_mean_std(peaks)}", peaks.mean() > 0.4)


def _check_ring_fills(label: str, runs: list[RecordedRun]) -> ClaimCheck:
    """Check that the settled hollowness is under 0.2."""
    means = evaluate_runs(runs, lambda run: _compute_settled_hollowness(run).mean())
    return ClaimCheck(f"{label}, it settles at {format_mean_std(means)}", means.mean() < 0.2)


def _check_raggedness(results: PaperResults, *target_areas: float) -> ClaimCheck:
    """Check that the raggedness at each target is over 1.5 times that at ``LIQUID_TARGET``."""
    samples = [
        evaluate_runs(results.get_runs(area), compute_settled_raggedness) for area in target_areas
    ]
    baseline = evaluate_runs(results.get_runs(LIQUID_TARGET), compute_settled_raggedness)
    return ClaimCheck(
        f"It is {format_mean_std_list(samples)} at {format_targets(*target_areas)}, against "
        f"{format_mean_std(baseline)}",
        all(values.mean() > 1.5 * baseline.mean() for values in samples),
    )


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    yield Claim(
        statement="A crystal stands still because its better places are blocked, and a liquid's "
        "are free",
        citation="§4.1, Figs. 6 and 7c",
        criterion="At the last step, over half of the animals have a better probe, and under a "
        "tenth have one that no other animal blocks.",
        checks=[_check_probes_blocked(results, SQRT12)],
        control=_check_probes_blocked(results, LIQUID_TARGET),
        blind=True,
    )
    liquid_runs = results.get_runs(LIQUID_TARGET)
    yield Claim(
        statement="A liquid commonly expands as a ring, with few animals inside",
        citation="§4.1, Fig. 7a",
        criterion="Hollowness passes 0.4 before the herd has settled.",
        checks=[_check_ring_forms("At 1000√12", liquid_runs)],
        control=_check_ring_forms("In the crystal at √12", results.get_runs(SQRT12)),
    )
    hollowness = pool_samples(liquid_runs, _compute_settled_hollowness)
    lower_target_check = _check_ring_fills(
        f"At the lower target {MIN_MILLING_TARGET}", results.get_runs(MIN_MILLING_TARGET)
    )
    yield Claim(
        statement="Eventually more animals fill the ring's interior",
        citation="§4.1, Fig. 7b",
        criterion="The settled hollowness is under 0.2, which is half of what we ask of a ring.",
        checks=[_check_ring_fills("At 1000√12", liquid_runs)],
        control=_check_ring_fills(
            "With a 360° view and three directions", results.get_runs(field_of_view=360)
        ),
        note="A single picture can mislead, because the hollowness swings: it is over 0.3 in "
        f"{(hollowness > 0.3).mean():.0%} of the settled frames, and under 0 in "
        f"{(hollowness < 0).mean():.0%}. The figure shows the first run's median frame. "
        f"{lower_target_check.description}, so not every liquid fills in.",
    )
    yield Claim(
        statement="Above 2000√12 the settled herd is much less like an ellipse",
        citation="§4.1",
        criterion="The outline's raggedness is over 1.5 times that at 1000√12.",
        checks=[_check_raggedness(results, CAVING_TARGET, GAS_HISTOGRAM_TARGET)],
        control=_check_raggedness(results, MAX_MILLING_TARGET),
    )


def _find_median_frame(run: RecordedRun, values: FloatArray) -> int:
    """Return the index of the settled frame that has the median of the (t,) ``values``."""
    frames = run.settled_frames
    return int(frames[np.argsort(values[frames])[len(frames) // 2]])


def _select_example_animal(run: RecordedRun) -> int:
    """Return the index of the animal whose final fraction of better probes is nearest 0.3."""
    animals = run.create_model(-1).animals
    return int(np.argmin([abs(animal.probes.better.mean() - 0.3) for animal in animals]))


def _draw_figure(results: PaperResults) -> Figure:
    """Draw the crystal, the ring, two liquids, two animals' probes, and hollowness over time."""
    figure = create_figure(14, 7.2)
    axes = figure.subplot_mosaic("ABCD;EFGG")
    crystal_run = results.get_runs(SQRT12)[0]
    liquid_run = results.get_runs(LIQUID_TARGET)[0]
    caving_run = results.get_runs(CAVING_TARGET)[0]
    hollowness = compute_hollowness(liquid_run)
    ring_frame = int(hollowness[: liquid_run.settled_frames[0]].argmax())
    liquid_frame = _find_median_frame(liquid_run, hollowness)
    caving_frame = _find_median_frame(caving_run, caving_run.evaluate_frames(compute_raggedness))
    draw_frame(axes["A"], crystal_run, -1, "Crystal: √12")
    draw_frame(axes["B"], liquid_run, ring_frame, "The ring: 1000√12")
    draw_frame(axes["C"], liquid_run, liquid_frame, "Liquid: 1000√12")
    draw_frame(axes["D"], caving_run, caving_frame, "3000√12")
    crystal_animal = _select_example_animal(crystal_run)
    liquid_animal = _select_example_animal(liquid_run)
    draw_probe_closeup(axes["E"], crystal_run, -1, crystal_animal, "Probes in the crystal", 24)
    draw_probe_closeup(axes["F"], liquid_run, -1, liquid_animal, "Probes in the liquid", 110)
    runs_by_label = {
        format_targets(area): results.get_runs(area)[:1]
        for area in (LIQUID_TARGET, MIN_MILLING_TARGET, CAVING_TARGET)
    }
    title = "Hollowness: 1 is a ring, and 0 an even disc"
    plot_time_series(axes["G"], runs_by_label, title, compute_hollowness)
    axes["G"].legend(title="Target", ncols=3, fontsize="small")
    add_figure_legend(axes["F"])
    add_colour_bar(figure, list(axes.values()))
    return figure


SECTION = ClaimSection(
    title="The crystal and the liquid",
    introduction="*Hollowness* is 1 for a thin ring and 0 for an evenly filled disc. For "
    "*raggedness*, we stretch the herd until it is equally wide in all directions, and cut it into "
    "twelve sectors. It is the standard deviation of the herd's reach in those sectors, over the "
    "mean, and so it is 0 for a perfect ellipse.",
    figure_filename="snapshots.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
