"""A comparison of the authors' recorded results with our runs."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from ...parameters.formatting import format_noun_count
from ...viz.reports.markdown import format_markdown_table
from ...viz.style import MEASURE_LABELS
from ..aggregation import evaluate_runs
from ..formatting import format_mean_std, format_targets
from ..recorded_run import RecordedRun
from ..reference_data import FORWARD_VIEW_REFERENCE, FULL_VIEW_REFERENCE, ReferenceTable
from ..results import PaperResults


def render_tables(results: PaperResults) -> list[str]:
    """Return the section's paragraphs and tables, as Markdown blocks."""
    return [
        "These figures are not in the paper, and are not counted as its claims. They are from the "
        "authors' repository TWA2Jerry/UWA-Masters, and are means over whole runs. The records do "
        "not state their settings, which we infer from the authors' code. That code skips a "
        "blocked probe, as our preset `authors` does. The paper says that an animal skips the "
        "whole direction if its first step is blocked, which is our default. The last column shows "
        "how much that matters.",
        "### With a forward view",
        *_render_comparison(FORWARD_VIEW_REFERENCE, results.forward_view_summary, results.get_runs),
        "### With a 360° view",
        *_render_comparison(FULL_VIEW_REFERENCE, results.full_view_summary),
    ]


def _render_comparison(
    reference: ReferenceTable,
    summary: pd.DataFrame,
    get_default_runs: Callable[[float], list[RecordedRun]] | None = None,
) -> Iterator[str]:
    """Yield a table for each measure of ``reference``, beside our sweep's ``summary``.

    ``get_default_runs`` adds a column for runs at the same targets with default parameters.
    """
    parameters = ", ".join(f"`{name}={value!r}`" for name, value in reference.parameters.items())
    summary_by_target = summary.groupby("target_area")
    run_count = format_noun_count(summary_by_target.size().min(), "run")
    yield (
        f"The record at {reference.source} is set beside {run_count} of "
        f"{summary['steps'].max()} steps for each target, with {parameters} and seeds from 0."
    )
    for measure in reference.statistics.columns.unique(0):
        expected = reference.statistics[measure]
        observed = summary_by_target[measure]
        areas = list(expected.index)
        columns = {
            f"{MEASURE_LABELS[measure]} at target": [format_targets(area) for area in areas],
            "Authors": [f"{mean:.4f} ± {std:.4f}" for mean, std in expected.to_numpy()],
            "Ours": [format_mean_std(observed.get_group(area).to_numpy(), 4) for area in areas],
        }
        if get_default_runs:
            metric = partial(RecordedRun.compute_mean, measure=measure, start_fraction=0)
            columns["Ours, as the paper says"] = [
                format_mean_std(evaluate_runs(get_default_runs(area), metric), 4) for area in areas
            ]
        yield format_markdown_table(list(columns), zip(*columns.values(), strict=True))
        differences = (observed.mean() - expected["mean"]).abs()
        yield (
            f"Our largest difference from the authors is {differences.max():.4f}, at target "
            f"{format_targets(differences.idxmax())}."
        )
