"""The report on tracked animals, with its figures."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from ...measures import gini
from ...parameters.formatting import format_noun_count
from ...storage.atomic_io import write_atomically, write_text_atomically
from ...storage.directories import lock_directory, validate_empty_directory
from ...tracks import Analysis
from ...tracks.persistence import write_analysis
from ...tracks.predators import MIN_GROUP_COUNT, GeometricMeans, PredatorApproach
from ..figures import evidence
from ..figures import tracks as figures
from ..figures.drawing import save_figure
from ..figures.paths import draw_paths
from . import verdict
from .markdown import escape_markdown, format_markdown_table, format_significant

__all__ = ["write_report"]

_MAX_ANIMAL_ROWS = 10
_MAX_TRIAL_ROWS = 60


def _build_herd_section(analysis: Analysis) -> list[str]:
    vision_radius = analysis.settings.vision_radius * analysis.settings.unit
    return [
        "## The herd and its domains",
        "An animal's **domain of danger** is the ground that is nearer to it than to any other "
        "animal, out to the limit of its vision. A predator that appears there takes this one. "
        "At the edge of the herd only that limit or a tank closes a domain, so those animals' "
        f"areas and risks depend on it. From here on it is {vision_radius:,.6g} "
        f"{analysis.tracks.length_unit} "
        "(`--vision-radius`).",
        "![The herd with its domains, at three moments](herd.png)",
    ]


def _format_ratio(ratio: GeometricMeans) -> str:
    (mean,), (low,), (high,) = ratio
    return f"{mean:.2f} ({low:.2f} to {high:.2f})" if np.isfinite(mean) else "unknown"


def _build_predator_section(approach: PredatorApproach) -> list[str]:
    groups = f"the {approach.group_count} trials"
    caveat = ""
    if not approach.is_grouped_by_trial:
        groups = f"{approach.group_count} stretches of time"
        caveat = (
            f" Fewer than {MIN_GROUP_COUNT} trials have enough frames with a predator. Stretches "
            "are not independent as trials are, so the intervals may be too narrow."
        )
    area_ratio = _format_ratio(approach.compute_near_far_ratio("area"))
    distance_ratio = _format_ratio(approach.compute_near_far_ratio("centre_distance"))
    group_name = "trial" if approach.is_grouped_by_trial else "stretch"
    return [
        "## When the predator is near",
        "A selfish herd should draw together as a predator comes. Each curve is the geometric mean "
        f"of the medians in {groups}, with a 95% interval.{caveat}",
        "![Domains and distance to the centre, against the predator's distance](predator.png)",
        f"Within each {group_name}, the third of the positions "
        "with the predator nearest to the herd's centre is compared with the third with it "
        f"farthest. The ratio of the domains is {area_ratio}, and that of the distances to the "
        f"centre is {distance_ratio}. A ratio under 1 means a tighter herd when it is near. That "
        "need not be its doing, since a predator can also come nearer to a tight herd.",
    ]


def _build_trials_section(analysis: Analysis) -> list[str]:
    table = analysis.trials
    fit = analysis.fit
    length_unit = analysis.tracks.length_unit
    headers = {
        "animals": "Animals",
        "duration": f"Length ({analysis.tracks.time_unit})",
        "area": f"Median domain ({length_unit}²)",
        "nearest_neighbour": f"Nearest neighbour ({length_unit})",
        "risk_gini": "Gini of risk",
    }
    columns = {"Trial": [escape_markdown(name) for name in table.index]}
    columns |= {
        header: [format_significant(value) for value in table[name]]
        for name, header in headers.items()
    }
    text = "Each trial is a herd of its own, and the test pools their steps."
    if fit.test == "smooth" and fit.smooth_test:
        gains = fit.smooth_test.compute_gains_by_trial()
        cells = [f"{gains[index]:z.3f}" if index in gains else "" for index in range(len(table))]
        columns["Gain of the target"] = cells
        positive_count = sum(gain > 0 for gain in gains.values())
        text += (
            f" The best target helps to predict the steps in {positive_count} of the "
            f"{format_noun_count(len(gains), 'trial')} that gave any; "
            "by chance it would in about half."
        )
    if len(table) > _MAX_TRIAL_ROWS:
        text += f" The table shows the first {_MAX_TRIAL_ROWS}, and `Analysis.trials` has all."
    rows = list(zip(*columns.values(), strict=True))[:_MAX_TRIAL_ROWS]
    return [
        "## The trials compared",
        text,
        "![Each trial's domains, spacing, speed and polarisation](trials.png)",
        format_markdown_table(list(columns), rows),
    ]


def _describe_inequality(analysis: Analysis) -> str:
    """Return sentences on the Gini coefficient of risk, pooled and within each trial."""
    pooled_gini = gini(figures.compute_mean_risks(analysis).dropna())
    text = (
        f"The Gini coefficient of the mean risks in the picture is {pooled_gini:.2f}, where 0 "
        "means that all carry the same and 1 that one carries it all."
    )
    if len(analysis.tracks.trials) == 1:
        return text
    low, median, high = analysis.trials["risk_gini"].quantile([0, 0.5, 1])
    return (
        f"{text} The picture averages each id over the trials, which means something only if it "
        "names the same animal in each. Within a trial, the median Gini coefficient is "
        f"{median:.2f}, and it ranges from {low:.2f} to {high:.2f}."
    )


def _format_animal_key(trial_name: object, animal_id: object) -> str:
    return f"{animal_id} in trial {trial_name}"


def _build_risk_section(analysis: Analysis) -> list[str]:
    table = analysis.exposure
    trials = analysis.tracks.trials
    has_trials = len(trials) > 1
    frame_counts = np.concatenate([trial.present.sum(axis=0) for trial in trials])
    frame_count_by_key = dict(zip(table.index, frame_counts, strict=True))
    table = table.sort_values("relative_risk", ascending=False, kind="stable")
    rows = [
        [
            escape_markdown(_format_animal_key(*key) if has_trials else key),
            f"{frame_count_by_key[key]:,}",
            f"{risk:.2f}",
            f"{exposed_share:.0%}",
            f"{duration:,.6g} {analysis.tracks.time_unit}" if np.isfinite(duration) else "",
        ]
        for key, risk, exposed_share, duration in table.head(_MAX_ANIMAL_ROWS).itertuples()
    ]
    return [
        "## Who carries the risk",
        "An animal's risk is its share of all the domains in a frame. Here it is scaled so that 1 "
        "is an even share, and an animal above 1 is called exposed. "
        f"{_describe_inequality(analysis)}",
        "![Each animal's risk through time](risk.png)",
        f"These are the most exposed{' within one trial' if has_trials else ''}.",
        format_markdown_table(
            ["Animal", "Frames", "Mean risk", "Time exposed", "Longest spell"], rows
        ),
    ]


def _build_assumptions_section(analysis: Analysis) -> list[str]:
    return [
        "## What was read and assumed",
        "![The paths, and who is present when](paths.png)",
        "\n".join(f"- {escape_markdown(note)}" for note in analysis.tracks.notes),
        "The results depend on the settings below, so try other plausible values. BL is the "
        "model's unit of length, and its animals are 2 BL wide.",
        "\n".join(f"- {escape_markdown(note)}" for note in analysis.settings.notes),
    ]


def write_report(analysis: Analysis, folder: str | Path) -> None:
    """Write the tables, ``fit.json``, ``tracks.json``, ``report.md`` and its figures.

    Args:
        analysis: The analysis to report.
        folder: A directory that is empty or does not exist yet.
    """
    output_directory = Path(folder)
    validate_empty_directory(output_directory)
    with TemporaryDirectory() as temporary_directory, analysis.fit.simulate_in_background():
        approach = PredatorApproach(analysis.domain_arrays, analysis.settings.unit)
        for file_name, figure in _create_figures(analysis, approach).items():
            save_figure(figure, Path(temporary_directory, file_name))
        draw_paths(analysis.tracks, Path(temporary_directory, "paths.png"))
        paragraphs = _build_paragraphs(analysis, approach)  # blocks until the simulations finish
        text = "\n\n".join(paragraphs) + "\n"
        with lock_directory(output_directory):
            validate_empty_directory(output_directory)
            write_analysis(analysis, output_directory)
            for image_path in Path(temporary_directory).iterdir():
                with write_atomically(output_directory / image_path.name) as temporary_path:
                    shutil.copyfile(image_path, temporary_path)
            write_text_atomically(output_directory / "report.md", text)


def _create_figures(analysis: Analysis, approach: PredatorApproach) -> dict[str, Figure]:
    fit = analysis.fit
    figure_by_name = {
        "herd.png": figures.create_herd_figure(analysis),
        "risk.png": figures.create_risk_figure(analysis),
        "areas.png": figures.create_area_figure(analysis),
    }
    if fit.smooth_test:
        figure_by_name["response.png"] = evidence.create_response_figure(analysis)
        figure_by_name["edge.png"] = evidence.create_edge_figure(analysis, fit.smooth_test)
    if fit.outcome and fit.control:
        figure_by_name["fit.png"] = evidence.create_fit_figure(analysis, fit.outcome, fit.control)
    if approach.group_count:
        figure_by_name["predator.png"] = evidence.create_predator_figure(analysis, approach)
    if len(analysis.tracks.trials) > 1:
        figure_by_name["trials.png"] = evidence.create_trials_figure(analysis)
    return figure_by_name


def _build_paragraphs(analysis: Analysis, approach: PredatorApproach) -> list[str]:
    fit = analysis.fit
    opening = (
        f"**{verdict.format_headline(analysis)}** {verdict.describe_verdict_and_power(analysis)}"
    )
    paragraphs = ["# Tracked animals", opening]
    paragraphs += [f"> **{escape_markdown(warning)}**" for warning in analysis.tracks.warnings]
    if fit.smooth_test:
        paragraphs += verdict.build_response_section(analysis, fit.smooth_test)
        paragraphs += verdict.build_edge_section(fit.smooth_test)
    if fit.outcome and fit.control:
        paragraphs += verdict.build_model_comparison_section(analysis, fit.outcome, fit.control)
    if fit.simulation_parameters:
        paragraphs += verdict.build_power_section(analysis, fit.simulation_parameters)
    paragraphs += _build_herd_section(analysis)
    if approach.group_count:
        paragraphs += _build_predator_section(approach)
    if len(analysis.tracks.trials) > 1:
        paragraphs += _build_trials_section(analysis)
    return [
        *paragraphs,
        *_build_risk_section(analysis),
        "## The areas over time",
        "These are the areas that the animals had, which need not be near any that they aim for. "
        "They are closed at `--vision-radius`, so they cannot be set beside a target that was "
        "estimated under another radius.",
        "![The areas through time](areas.png)",
        *_build_assumptions_section(analysis),
    ]
