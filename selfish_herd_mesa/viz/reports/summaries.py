"""The summaries that ``run`` and ``sweep`` print."""

from pathlib import Path

import pandas as pd

from ... import shell
from ...core.data_collection import MEASURES, QUARTILES
from ...experiments.designs import DESIGN_ROW_COLUMN, RUN_ERROR_COLUMN
from ...experiments.sweeps import SweepResult, get_final_state_columns, get_swept_parameters
from ...model import SelfishHerd
from ...parameters import format_parameter_value, is_missing
from ...storage.start_file import StartFile
from ..figures.sweeps import format_summary_value
from ..style import has_predators

_MAX_ROW_COUNT = 30
_SWEEP_MEASURES = [name for name in MEASURES if name != "mean_area"]


def _format_table(table: pd.DataFrame) -> str:
    return str(table.to_string(float_format="{:.4f}".format, max_rows=_MAX_ROW_COUNT))


def _format_setting(value: object) -> str:
    return "None" if is_missing(value) else format_parameter_value(value)


def format_start_summary(herd: StartFile) -> str:
    """Report which columns of a start file were used, so that a misspelt one is noticed.

    Args:
        herd: The parsed start file.

    Returns:
        One line of text.
    """
    column_names = ["x", "y"] if herd.headings is None else ["x", "y", "heading"]
    text = f"Read {', '.join([*column_names, *herd.traits])} for {len(herd.positions)} animals"
    if herd.headings is None:
        text += "; headings are random"
    if herd.ignored:
        text += f"; ignored {', '.join(map(repr, herd.ignored[:10]))}"
    return text


def format_run_summary(
    model: SelfishHerd, series: pd.DataFrame, output_directory: Path, is_complete: bool
) -> str:
    """Report each measure's time mean and last value, and the files that were written.

    Args:
        model: The model after its last step.
        series: The measures, indexed by step from 0.
        output_directory: The run's directory.
        is_complete: If False, the text ends with the command that continues the run.

    Returns:
        Several lines of text.
    """
    last_step = series.index[-1]
    measures = series[list(MEASURES)]
    table = {"time mean": measures.iloc[1:].mean(), f"step {last_step}": measures.iloc[-1]}
    lines = [_format_table(pd.DataFrame(table))]
    if len(kind_table := model.measures_by_kind()) > 1:
        column_names = ["count", "victims", "mean_speed", "mean_area", "relative_risk"]
        kind_text = _format_table(kind_table[column_names].rename_axis(None))
        lines.append(f"\nBy kind, at step {last_step}:\n{kind_text}")
    elif has_predators(model):
        lines.append(f"{model.victims_by_kind.total()} strikes; {len(model.animals)} animals left")
    if model.generation_length and model.animals:
        low, median, high = map(model.measure, QUARTILES)
        lines.append(
            f"After {last_step // model.generation_length} generations the median target is "
            f"{median:.0f} BL² (quartiles {low:.0f} and {high:.0f}), "
            f"from {series['median_target'].iloc[0]:.0f} at the start"
        )
    file_names = sorted(path.name for path in output_directory.glob("[!.]*"))
    lines.append(f"\nSeed {model.random_seed}. Wrote {', '.join(file_names)} to {output_directory}")
    if not model.running:
        lines.append(f"The run ended at step {last_step}, where its rule set running = False")
    if not is_complete:
        continue_command = shell.format_command(
            "selfish-herd", "run", "--continue", output_directory
        )
        lines.append(f"Stopped at step {last_step}. To go on:\n  {continue_command}")
    return "\n".join(lines)


def format_sweep_summary(result: SweepResult, summary_path: Path) -> str:
    """Report the means over seeds for each setting of a grid, and the number of new runs.

    Args:
        result: The finished sweep.
        summary_path: The path of its ``summary.csv``.

    Returns:
        Several lines of text.
    """
    runs = result.stored
    parameter_names = get_swept_parameters(runs) or ["target_area"]
    settings = [runs[name].map(_format_setting) for name in parameter_names]
    groups = runs.groupby(settings, sort=False)
    table = (
        groups[[*_SWEEP_MEASURES, *get_final_state_columns(runs)]].mean().assign(runs=groups.size())
    )
    counts = f"{result.computed_count} runs done now, {len(runs)} stored"
    return f"{_format_table(table)}\n\n{counts}. {_describe_written_files(summary_path)}"


def format_design_summary(result: SweepResult, summary_path: Path) -> str:
    """Report the means over seeds for each row of a design, and the number of new runs.

    Args:
        result: The finished sweep.
        summary_path: The path of its ``summary.csv``.

    Returns:
        Several lines of text.
    """
    runs = result.stored
    groups = runs.groupby(DESIGN_ROW_COLUMN)
    means = groups[[*_SWEEP_MEASURES, *get_final_state_columns(runs)]].mean()
    settings = (
        runs.drop_duplicates(DESIGN_ROW_COLUMN)
        .set_index(DESIGN_ROW_COLUMN)[get_swept_parameters(runs)]
        .map(format_summary_value)
    )
    table = settings.join(means).assign(runs=groups["steps"].count())
    failed_count = runs[RUN_ERROR_COLUMN].notna().sum()
    failures = f", of which {failed_count} failed and have no measures" if failed_count else ""
    return (
        f"{_format_table(table)}\n\n{result.computed_count} runs done now. "
        f"The design has {len(runs)} runs{failures}. {_describe_written_files(summary_path)}"
    )


def _describe_written_files(summary_path: Path) -> str:
    return f"Wrote {summary_path} and {summary_path.with_suffix('.png').name}"
