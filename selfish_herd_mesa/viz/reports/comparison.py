"""The report of ``compare``, with its figure."""

import math
from pathlib import Path

import pandas as pd

from ...experiments.compare import COLUMNS
from ...experiments.comparison_result import ComparisonResult
from ...parameters import format_parameter_value
from ...storage.atomic_io import write_text_atomically
from ...storage.csv_output import format_csv
from ..figures.comparison import COMPARISON_LABELS, NO_STRIKES_LABEL, create_comparison_figure
from ..figures.drawing import save_figure
from .markdown import format_markdown_table


def write_comparison(comparison: ComparisonResult, output_directory: Path) -> str:
    """Write ``runs.csv``, ``compare.png`` and ``report.md``.

    Args:
        comparison: The finished comparison.
        output_directory: An existing directory.

    Returns:
        The text to print: the report's tables, and the names of the files.
    """
    runs_csv = format_csv(comparison.runs.filter(list(COLUMNS)))
    write_text_atomically(output_directory / "runs.csv", runs_csv)
    save_figure(create_comparison_figure(comparison), output_directory / "compare.png")
    paragraphs = [
        *_build_herd_section(comparison),
        *_build_mutant_section(comparison),
        *_build_control_section(comparison),
    ]
    text = "\n\n".join(paragraphs)
    report = f"# Rules side by side\n\n{text}\n\n![The results](compare.png)\n"
    write_text_atomically(output_directory / "report.md", report)
    return f"{text}\n\nWrote report.md, compare.png and runs.csv to {output_directory}"


def _build_herd_section(comparison: ComparisonResult) -> list[str]:
    settings = comparison.settings
    parameters = settings["parameters"]
    herd_table = comparison.summarize_herds()
    introduction = (
        "{n_agents} animals, {runs} seeds from {seed}, and means over the second half of "
        "{steps} steps.\nA ± is the 95% interval over seeds. Groups are linked within "
        "{link:g} BL.".format(**settings)
    )
    if overrides := [
        f"`{name}={format_parameter_value(value)}`" for name, value in parameters.items()
    ]:
        introduction += f"\nEvery run has {', '.join(overrides)}."
    if comparison.has_predator and parameters.get("lethal_strikes"):
        introduction += (
            "\nStrikes kill, so they are counted over the whole run, and the means are of the "
            "survivors.\nThe more of a herd is eaten, the nearer every score below must come to 1."
        )
    elif comparison.has_predator:
        introduction += "\nStrikes are counted over that second half."
    headers = {name: COMPARISON_LABELS[name] for name in herd_table.index.unique("measure")}
    return [introduction, _format_herd_table(herd_table, headers, "{} ± {}", "all eaten")]


def _build_mutant_section(comparison: ComparisonResult) -> list[str]:
    settings = comparison.settings
    runs = comparison.runs
    headers = {name: f"`{name}`" for name in settings["rules"]}
    score_name = "How often a mutant is struck," if comparison.has_predator else "A mutant's risk"
    paragraphs = [
        f"{score_name} and its 95% interval, where 1 is the herd's average and "
        f"{runs['mutants'].iloc[0]:.0f} in {settings['n_agents']} are mutants.\n"
        "Rows are herds, and columns are mutants. On the diagonal the mutants follow the "
        "herd's own rule, so their true risk is 1.",
        _format_herd_table(
            comparison.compute_mutant_risks(), headers, "{} ({}–{})", NO_STRIKES_LABEL
        ),
    ]
    if comparison.has_predator:
        counts = runs.groupby(["herd", "mutant"], sort=False)[["strikes_on_mutants", "strikes"]]
        paragraphs += [
            "The strikes on mutants, out of all strikes. More steps, seeds or mutants give more, "
            "and so narrower intervals.",
            _format_herd_table(
                counts.sum(), headers, "{} of {}", NO_STRIKES_LABEL, decimal_count=0
            ),
        ]
    return paragraphs


def _build_control_section(comparison: ComparisonResult) -> list[str]:
    rows = [
        [f"`{herd}`", *(NO_STRIKES_LABEL if math.isnan(rate) else f"{rate:.0%}" for rate in rates)]
        for herd, *rates in comparison.estimate_interval_coverage().itertuples()
    ]
    return [
        "The control: animals of a herd with one rule are drawn by lot, many times, and called "
        "mutants.\nTheir true risk is 1, which a sound interval covers at least 95% of the time.",
        format_markdown_table(["Herd", "Our interval covers 1", "Student's would"], rows),
    ]


def _format_herd_table(
    table: pd.DataFrame,
    headers: dict[str, str],
    cell_template: str,
    missing_text: str,
    decimal_count: int | None = None,
) -> str:
    """Pivot a table indexed by (herd, key) to a row for each herd and a column for each key."""

    def format_cell(mean: float, *other_values: float) -> str:
        """Format ``mean`` and ``other_values`` with the same number of decimals."""
        if math.isnan(mean):
            return missing_text
        precision = _choose_decimal_count(mean) if decimal_count is None else decimal_count
        values = mean, *other_values
        return cell_template.format(
            *("?" if math.isnan(value) else f"{value:.{precision}f}" for value in values)
        )

    rows = [
        [f"`{herd}`", *(format_cell(*table.loc[(herd, key)]) for key in headers)]
        for herd in table.index.unique("herd")
    ]
    return format_markdown_table(["Herd", *headers.values()], rows)


def _choose_decimal_count(mean: float) -> int:
    if mean >= 200:
        return 0
    return 1 if mean >= 20 else 2
