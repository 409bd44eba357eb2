"""The claims on the radial motion of the gas."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ...viz.figures.drawing import add_colour_bar, create_figure
from .. import other_probes
from ..aggregation import evaluate_runs
from ..claims import Claim, ClaimCheck, ClaimSection
from ..formatting import STUDY_LINK, format_mean_std_list, format_targets
from ..metrics.isolation import predict_lone_animal_choice
from ..metrics.shape import compute_final_outward_velocity, compute_outward_velocity
from ..panels import draw_frame, plot_time_series
from ..results import PaperResults
from ..targets import (
    ADJACENT_GAS_TARGETS,
    GAS_TARGET,
    LONG_RUN_TARGETS,
    MAX_TARGET,
    PAIR_FLYING_TARGET,
)


def _check_radial_motion(
    results: PaperResults, *target_areas: float, threshold: float
) -> ClaimCheck:
    """Check that the final outward velocity at each target exceeds ``threshold``."""
    samples = [
        evaluate_runs(results.get_runs(area), compute_final_outward_velocity)
        for area in target_areas
    ]
    return ClaimCheck(
        f"At {format_targets(*target_areas)} it is {format_mean_std_list(samples)}",
        all(velocities.mean() > threshold for velocities in samples),
    )


def _evaluate_claims(results: PaperResults) -> Iterator[Claim]:
    """Yield this section's claims, in the report's order."""
    last_step = results.get_runs(GAS_TARGET)[0].frame_steps[-1]
    yield Claim(
        statement="In the gas that the paper pictures, the motion at step 10,000 is almost purely "
        "radial",
        citation="§4.1, Fig. 11",
        criterion=f"The outward velocity at step {last_step} is over 0.8.",
        checks=[_check_radial_motion(results, GAS_TARGET, threshold=0.8)],
        control=_check_radial_motion(results, PAIR_FLYING_TARGET, threshold=0.8),
        note="The caption gives the target as 2200, just after saying that it is at least 22000. "
        "We read it as 22000. **This verdict rests on where the probes fall.** At 21900 few "
        "animals end alone, and with jittered probes the motion at 22000 is not radial: see "
        f"{STUDY_LINK}.",
    )
    straight_fraction = np.mean(
        [
            predict_lone_animal_choice(area, other_probes.whole).goes_straight
            for area in range(GAS_TARGET, 28_500, 13)
        ]
    )
    adjacent_check = _check_radial_motion(results, *ADJACENT_GAS_TARGETS, threshold=0.95)
    yield Claim(
        statement="Eventually, at a level above 22000, the motion becomes purely radial",
        citation="§4.1",
        criterion=f"The outward velocity at step {last_step} is over 0.95 at a target near the top "
        "of the paper's sweep, which ends at 31416.",
        checks=[_check_radial_motion(results, MAX_TARGET, threshold=0.95)],
        control=_check_radial_motion(results, PAIR_FLYING_TARGET, threshold=0.95),
        note=f"That does not make it so at every target above 22000. {adjacent_check.description}. "
        "A lone animal goes straight at 26100, as we worked out before any herd had been run "
        f"there, and wanders at 26000 (see {STUDY_LINK}). It goes straight at "
        f"{straight_fraction:.0%} of the targets from 22000 to 28500, and at all from 28600 up, "
        "which no probe to the side can reach.",
    )


def _draw_figure(results: PaperResults) -> Figure:
    """Draw two gases at their last step, and the outward velocity over time."""
    figure = create_figure(14, 4.2)
    *herd_panels, velocity_axes = figure.subplots(1, 3, width_ratios=[1, 1, 1.3])
    for axes, area in zip(herd_panels, (GAS_TARGET, MAX_TARGET), strict=True):
        draw_frame(axes, results.get_runs(area)[0], -1, f"Target {area}")
    add_colour_bar(figure, herd_panels)
    runs_by_label = {str(area): results.get_runs(area) for area in LONG_RUN_TARGETS}
    plot_time_series(velocity_axes, runs_by_label, "Outward velocity", compute_outward_velocity)
    velocity_axes.legend(title="Target", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


SECTION = ClaimSection(
    title="The gas",
    introduction="*Outward velocity* is the mean velocity away from the herd's centre. It is 1 if "
    "the motion is purely radial.",
    figure_filename="gas.png",
    draw_figure=_draw_figure,
    evaluate_claims=_evaluate_claims,
)
