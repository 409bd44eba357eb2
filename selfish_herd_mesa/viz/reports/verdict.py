"""The text on the test for a target, for the report and for the command's output."""

from ...tracks import Analysis, Fit
from ...tracks.inference.evidence import (
    BLOCK_COUNT,
    BORDERLINE_FACTOR,
    MIN_Z,
    Gain,
    InferenceOutcome,
)
from ...tracks.inference.power import MAX_ERROR_FACTOR, SimulationParameters
from ...tracks.inference.smooth.verdict import EDGE_CHECK_MESSAGE, EDGE_GAP_DEGREES, SmoothTest
from ...tracks.inference.stepwise.model_comparison import MIN_TARGET_AREA
from ..figures.evidence import COVARIATE_LABELS
from .markdown import format_markdown_table, format_significant

_LOW_POWER_THRESHOLD = 0.5
_TEST_DESCRIPTIONS = {
    "smooth": "The **smooth test** was used. It tries to predict how each animal next turns, and "
    "how fast it next goes.",
    "stepwise": "These animals move as the model's do, in steps of one length with abrupt turns. "
    "So the **stepwise test** was used, a conditional logit of the direction of each step.",
}
_METHOD_DESCRIPTION = """\
Five sets of covariates are added in turn. The first four make the **null model**.

1. **Own past movement.** Animals tend to go on as they were going.
2. **Neighbours and surroundings.** They are drawn to their neighbours or pushed from them, follow
   them, keep from the limits of their range, and flee any predator that was named.
3. **Preferred distance.** They seek a set distance from their nearest neighbours.
4. **Monotonic in area.** They head for ever larger domains, or for ever smaller ones.
5. **Target.** They seek a domain of one particular size.

Each model is scored by two-fold blocked cross-validation: it is fitted to alternate blocks of time
and scored on the others, and the other way round. Its **gain** is the rise in held-out
log-likelihood per step, so 0.01 makes what really happened about 1% likelier, and 0 is no help. Its
**z** is the gain in standard errors over the blocks."""
_STRATEGY_DESCRIPTIONS = {
    "slope": "Steers along the gradient of its area",
    "neighbours": "Steers to or from its neighbours",
    "looking": "Looks ahead for the target",
    "speed": "Speeds up when far from the target",
}


def _format_area(analysis: Analysis, area: float) -> str:
    return f"{format_significant(area)} {analysis.tracks.length_unit}²"


def _format_gain(gain: Gain) -> str:
    return f"{gain.nats:z.3f} (z = {gain.z:z.1f})"


def _format_gain_cells(gain: Gain) -> list[str]:
    return [f"{gain.nats:z.3f}", f"{gain.z:z.1f}"]


def _has_low_power(fit: Fit) -> bool:
    return fit.power is not None and fit.power < _LOW_POWER_THRESHOLD


def format_headline(analysis: Analysis, with_power: bool = True) -> str:
    """State the verdict, and the responses that support it.

    Args:
        analysis: The analysis to describe.
        with_power: Whether to warn of low power, which blocks until the simulations finish.

    Returns:
        One sentence.
    """
    fit = analysis.fit
    text = f"Verdict: {fit.verdict}{' (borderline)' if fit.borderline else ''}"
    if len(fit.carried_by) == 2:
        text += ", from both turning and speed"
    elif fit.carried_by:
        text += f", from {fit.carried_by[0]} alone"
    if with_power and _has_low_power(fit):
        return f"{text}, but these data could hardly show a target."
    return f"{text}."


def describe_verdict_and_power(analysis: Analysis) -> str:
    """Return what the verdict means, and the test's power."""
    return f"{describe_verdict(analysis)} {describe_power(analysis)}".strip()


def describe_verdict(analysis: Analysis) -> str:
    """Explain the verdict, without waiting for the simulations.

    Args:
        analysis: The analysis to describe.

    Returns:
        Sentences on the finding, and on any other verdict that nearby thresholds would give.
    """
    fit = analysis.fit
    sentences = [_describe_finding(analysis)]
    for adjective, strictness in {
        "stricter": BORDERLINE_FACTOR,
        "laxer": 1 / BORDERLINE_FACTOR,
    }.items():
        if (other_verdict := fit.compute_verdict(strictness)) != fit.verdict:
            sentences.append(
                f'With slightly {adjective} thresholds the verdict would be "{other_verdict}".'
            )
    return " ".join(sentences)


def describe_power(analysis: Analysis) -> str:
    """State how often the test detects a target in simulated herds, after waiting for them.

    Args:
        analysis: The analysis to describe.

    Returns:
        A few sentences, or "" for the stepwise test and for too little data.
    """
    fit = analysis.fit
    sentences = []
    if fit.power_replicates:
        detected_count = sum(replicate.is_detected for replicate in fit.power_replicates)
        prefix = "Power is low" if _has_low_power(fit) else "Power"
        sentences.append(
            f"{prefix}: the test found the target in {detected_count} of "
            f"{len(fit.power_replicates)} simulated herds like this one, but that figure is only "
            "for a strong target, with no wall near, sought in three ways that the test tries: "
            "by the gradient of the area, by looking ahead or by speeding up."
        )
        if _has_low_power(fit) and fit.steps > analysis.settings.sample - BLOCK_COUNT:
            sentences.append("There are more steps than it took, so a larger --sample may help.")
        if "drift" not in analysis.settings.provided_names:
            sentences.append("For GPS tracks, give --drift, or the figure is too hopeful.")
    elif analysis.settings.tank and fit.outcome and fit.test == "smooth":
        sentences.append(
            "No power is given in a tank, since the simulated herds have no wall, and a target in "
            "a small tank is easily missed."
        )
    return " ".join(sentences)


def _describe_finding(analysis: Analysis) -> str:
    fit = analysis.fit
    unit_area = analysis.settings.unit**2
    if fit.verdict == "too little data":
        (reason,) = fit.doubts
        return f"{reason[0].upper()}{reason[1:]}."
    if fit.verdict == "minimiser":
        min_target = _format_area(analysis, MIN_TARGET_AREA * unit_area)
        limit = min_target if fit.test == "stepwise" else "nearly all their areas"
        return (
            "The animals move as if they were minimising their domains, as Hamilton proposed. "
            f"A target under {limit} would look the same, and avoiding the herd's edge much the "
            "same."
        )
    if fit.turning_point is None:
        outcomes = fit.smooth_test.outcomes if fit.smooth_test else {}
        responses = " and ".join(
            name
            for name, outcome in outcomes.items()
            if EDGE_CHECK_MESSAGE in outcome.failed_checks
        )
        text = "That does not show that these animals have no target."
        if responses:
            text += f" Avoiding the herd's edge explains their {responses} better than area does."
        return text
    estimate = _format_area(analysis, fit.turning_point)
    if fit.interval is None:
        return (
            f"The animals move as if they had a target area of about {estimate} "
            f"({fit.turning_point / unit_area:,.0f} BL²). That size rests on --unit and --lag, "
            "so try other plausible values of them."
        )
    low, high = fit.interval
    estimate += f" (95% interval {format_significant(low)} to {format_significant(high)})"
    if fit.target_area:
        return f"The animals move as if they had a target area of about {estimate}."
    return (
        f"The animals' response to their domains changes at about {estimate}. That may be a "
        f"target, but {', or '.join(fit.hedges)}."
    )


def build_response_section(analysis: Analysis, smooth_test: SmoothTest) -> list[str]:
    """Return the paragraphs around the response curves."""
    radius = f"{format_significant(smooth_test.curve_vision_radius)} {analysis.tracks.length_unit}"
    rows = [
        [
            name.capitalize(),
            *_format_gain_cells(curve.area_gain),
            *_format_gain_cells(curve.distance_gain),
        ]
        for name, curve in analysis.fit.response_curves.items()
    ]
    return [
        "## How the animals respond to their areas",
        "![Turning and speed against area, and what area and distance explain](response.png)",
        "The first curve is how far an animal turns towards the side on which its domain would be "
        "larger. Above 0 it seeks a larger area, and below 0 a smaller, so an animal with a "
        "target crosses 0. The second is its speed, relative to that at one area near the "
        "middle, which therefore has no band. Both have its past movement, its neighbours' pulls "
        "and any predator as covariates. The "
        f"areas are seen over {smooth_test.curve_field_of_view:g}°, out to {radius}.",
        "A large domain usually means distant neighbours, so the two explain much the same. This "
        "is the gain in held-out log-likelihood per step from adding each to the other. Its z is "
        "the gain in standard errors, and under 3 may be chance.",
        format_markdown_table(["Response", "Only area", "z", "Only distance", "z"], rows),
    ]


def build_edge_section(smooth_test: SmoothTest) -> list[str]:
    """Return the paragraphs on the hypothesis that animals only avoid the herd's edge."""
    rows = [
        [
            name.capitalize(),
            *_format_gain_cells(comparison.area_gain),
            *_format_gain_cells(comparison.edge_gain),
        ]
        for name, comparison in smooth_test.edge_comparisons.items()
    ]
    missing_regions = " and the ".join(
        name for name in ("inner", "edge") if name not in smooth_test.response_curves_by_region
    )
    edge_fraction = 1 - smooth_test.is_inner.mean()
    return [
        "## Is it area, or the herd's edge?",
        "The largest domains are at the edge. So animals that only **avoid the edge**, and keep "
        "clear of close neighbours, move much as if they had a target. Here an animal is at the "
        f"edge if over {EDGE_GAP_DEGREES}° of its horizon holds no neighbour, as in "
        f"{edge_fraction:.0%} of the steps. Speed is counted from a point on each curve."
        + (
            f" The {missing_regions} animals took too few steps for a curve."
            if missing_regions
            else ""
        ),
        "![The responses of inner and edge animals, and what area and the edge explain](edge.png)",
        "The table gives the gain from adding area to four measures of the edge, and the reverse. "
        "The smooth test says `target` only if area adds more than the edge does, with a z above "
        "2, or if inner animals by themselves respond on both sides of the target.",
        format_markdown_table(["Response", "Only area", "z", "Only the edge", "z"], rows),
    ]


def _describe_best_target(analysis: Analysis, outcome: InferenceOutcome) -> str:
    first, second = (_format_area(analysis, area) for area in outcome.profile.best_by_fold)
    return (
        f"the best target is {first} in one fold and {second} in the other, "
        f"and it gains {_format_gain(outcome.gains['target'])}"
    )


def _describe_best_form(analysis: Analysis) -> list[str]:
    """Return the paragraph on the form that fitted best, which only the smooth test has."""
    fit = analysis.fit
    tracks = analysis.tracks
    if fit.test == "stepwise" or fit.smooth_test is None:
        return []
    form = fit.smooth_test.best_form
    text = (
        f"The first two columns are for {form.response}, in which a target came off better. "
        "The control makes its own choice, of the reaction time too, so every row may differ."
    )
    if fit.turning_point is None:
        return [text]
    behaviour = _STRATEGY_DESCRIPTIONS[form.strategy].lower()
    if form.look_ahead_distance:
        behaviour += (
            f", as far as {format_significant(form.look_ahead_distance)} {tracks.length_unit}"
        )
    return [
        f"{text} The animal that fits best {behaviour}. It sees "
        f"{form.field_of_view:g}° out to {format_significant(form.vision_radius)} "
        f"{tracks.length_unit}, and reacts over {form.reaction_time:.3g} {tracks.time_unit}. "
        "Others may fit nearly as well, so those are not measurements. The estimate in the verdict "
        "is the geometric mean of the best targets in a block bootstrap, and so may lie between "
        "two peaks below. Its interval is the bootstrap's, widened for forms that were not tried."
    ]


def build_model_comparison_section(
    analysis: Analysis, outcome: InferenceOutcome, control: InferenceOutcome
) -> list[str]:
    """Return the paragraphs on the comparison of the models, and on its control."""
    fit = analysis.fit
    rows = [
        [label, *_format_gain_cells(outcome.gains[name]), *_format_gain_cells(control.gains[name])]
        for name, label in COVARIATE_LABELS.items()
    ]
    best_target = _describe_best_target(analysis, outcome)
    conclusion = (
        f"It is not declared, because {', and '.join(fit.doubts[:2])}." if fit.doubts else ""
    )
    if fit.verdict == "minimiser":
        conclusion += (
            " The verdict is minimiser because a pull towards the very smallest domains, tried in "
            f"place of sets 4 and 5, gains {_format_gain(outcome.minimiser_gain)}."
        )
    return [
        "## Do they move as if they had a target?",
        f"{_TEST_DESCRIPTIONS[fit.test]} It took {fit.steps:,} steps. {_METHOD_DESCRIPTION}",
        format_markdown_table(["Covariates", "Gain", "z", "Gain in the control", "z"], rows),
        *_describe_best_form(analysis),
        f"A target must gain over {outcome.min_gain:g} with a z above {MIN_Z:g}, and the "
        f"folds must agree on it. Here {best_target}. {conclusion}".strip(),
        "![The profile over targets, and each explanation's gain](fit.png)",
        "The curve on the left is the **profile likelihood**: the gain of each possible target, on "
        "the steps to which it was fitted. That flatters it, so only a tall and sharp peak means "
        "anything.",
        "The **control** repeats the test with each animal set among its neighbours from another "
        "time, to which it cannot have been responding. A target that shows here too belongs to "
        f"the place or the method. In the control, {_describe_best_target(analysis, control)}.",
    ]


def build_power_section(analysis: Analysis, parameters: SimulationParameters) -> list[str]:
    """Return the paragraphs on the simulated herds."""
    length_unit = analysis.tracks.length_unit
    time_unit = analysis.tracks.time_unit
    speed_unit = f"{length_unit}/{time_unit.replace('frames', 'frame')}"
    drift = "No error is autocorrelated, since `--drift` gives none."
    if parameters.drift:
        drift = (
            f"Another of {parameters.drift:g} {length_unit} has a correlation time of "
            f"{parameters.drift_time:g} s."
        )
    rows = [
        [
            _STRATEGY_DESCRIPTIONS[replicate.strategy],
            f"{replicate.strength:g}",
            _format_area(analysis, replicate.target_area),
            _format_area(analysis, replicate.estimate) if replicate.estimate else "Too little data",
            f"{replicate.z:z.1f}",
            "yes" if replicate.is_detected else "no",
        ]
        for replicate in analysis.fit.power_replicates
    ]
    return [
        "## Power: would a target have been found?",
        "To see, whole herds with a target were simulated and given to the same test, with no "
        f"more steps than the real one gave. Each has {parameters.animal_count} animals for "
        f"{format_significant(parameters.duration)} {time_unit} (a longer recording is cut to what "
        f"fills the sample), with a frame every {parameters.frame_interval:.3g} {time_unit}. "
        f"Their three nearest neighbours are {format_significant(parameters.spacing)} "
        f"{length_unit} off, a quarter go faster than "
        f"{format_significant(parameters.reference_speed)} {speed_unit}, and they decide about "
        f"every {format_significant(parameters.reaction_time)} {time_unit}. Their polarisation is "
        f"{parameters.polarisation:.2f}. An error of {format_significant(parameters.jitter)} "
        f"{length_unit} is new in each frame. {drift}",
        format_markdown_table(["Animal", "Strength", "Target", "Estimate", "z", "Found"], rows),
        f"A target counts as found if the test declares a turning point within a factor of "
        f"{MAX_ERROR_FACTOR:g}. "
        "At a strength of 1, the target matters as much as going straight on. The "
        "simulated animals have no other business and no wall, and are all tracked. So a target "
        "may still have been missed if it is weak, is sought in another way or only now and then, "
        "or is sought in a small enclosure.",
    ]
