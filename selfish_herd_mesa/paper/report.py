"""Assembly of the Markdown report and figures that ``selfish-herd reproduce`` writes."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from ..storage.atomic_io import write_text_atomically
from ..viz.figures.drawing import save_figure
from ..viz.reports.markdown import format_markdown_table
from .claims import VERDICT_DESCRIPTIONS, Claim, ClaimCheck
from .formatting import STUDY_LINK, STUDY_TITLE, format_list
from .plan import FIRST_SEED, FULL_SCALE, RETEST_FIRST_SEED, Scale, select_batches
from .recorded_run import BURN_IN_FRACTION, FRAME_INTERVAL
from .results import PaperResults
from .sections import (
    crystal_and_liquid,
    gas,
    geometry,
    large_targets,
    milling,
    open_questions,
    pairs_and_voids,
    reference_tables,
    robustness,
    speed_and_rotation,
    turning,
    unhappiness,
    wide_view,
)

_SECTIONS = (
    speed_and_rotation.SECTION,
    crystal_and_liquid.SECTION,
    gas.SECTION,
    turning.SECTION,
    pairs_and_voids.SECTION,
    unhappiness.SECTION,
    milling.SECTION,
    wide_view.SECTION,
)
_PREVIEW_NOTICE = (
    "This is a preview. Its runs are too few and too short to test the paper, so it gives no "
    "verdicts, and its remarks describe the full-size runs. For those, leave out `--quick`."
)


def write_paper_report(results: PaperResults, output_directory: Path) -> str:
    """Write report.md and its figures.

    Args:
        results: The return value of ``run_paper_experiments``. The report gives verdicts only if
            its scale is ``FULL_SCALE``.
        output_directory: An existing directory. Any earlier report in it is replaced.

    Returns:
        A summary for the terminal: the count of each verdict, and the report's path.
    """
    show_verdicts = results.scale == FULL_SCALE
    claim_blocks = []
    claims = {}
    for section_number, section in enumerate(_SECTIONS, 1):
        image = _write_figure(
            section.title,
            partial(section.draw_figure, results),
            output_directory / section.figure_filename,
        )
        claim_blocks += [f"## {section_number}. {section.title}", section.introduction, image]
        for claim_number, claim in enumerate(section.evaluate_claims(results), 1):
            claim_id = f"{section_number}.{claim_number}"
            claims[claim_id] = claim
            claim_blocks += _render_claim(claim_id, claim, show_verdicts)
    blocks = [
        "# The paper, reproduced",
        "`selfish-herd reproduce` wrote this report. It sets our runs beside the claims of Zhou, "
        "Algar and Stemler, *A selfish herd with a target* (arXiv:2410.13167), which we give in "
        "our own words.",
        *(_render_overview(claims) if show_verdicts else [_PREVIEW_NOTICE]),
        *_render_method(results.scale),
        *_render_test_selection(claims, show_verdicts),
        *claim_blocks,
        *_render_study(results, output_directory),
        *_render_closing_sections(results, output_directory),
    ]
    report_path = output_directory / "report.md"
    write_text_atomically(report_path, "\n\n".join(blocks) + "\n")
    summary = _format_verdict_counts(claims) if show_verdicts else _PREVIEW_NOTICE
    return f"{summary}\n\nWrote {report_path} and its figures"


def _format_verdict_counts(claims: dict[str, Claim]) -> str:
    """Return the number of claims, and a Markdown list of the number with each verdict."""
    counts = Counter(claim.verdict for claim in claims.values())
    lines = "\n".join(f"- {verdict}: {counts[verdict]}" for verdict in VERDICT_DESCRIPTIONS)
    return f"We read {len(claims)} claims in the paper.\n\n{lines}"


def _render_overview(claims: dict[str, Claim]) -> list[str]:
    """Return the Markdown blocks that summarize the verdicts."""
    rows = [
        [claim_id, claim.statement, claim.citation, claim.verdict]
        for claim_id, claim in claims.items()
    ]
    return [
        _format_verdict_counts(claims),
        "Weigh that count with [how we chose the tests](#how-we-chose-the-tests): most follow "
        f"trial runs, and a few were redone or withdrawn. See also {STUDY_LINK}, and "
        "[the authors' own tables](#the-authors-own-tables).",
        format_markdown_table(["", "The claim", "In the paper", "Verdict"], rows),
    ]


def _render_method(scale: Scale) -> list[str]:
    """Return the Markdown blocks that define the terms and list the batches."""
    rows = []
    for batch in select_batches(scale).values():
        run_count, step_count = batch.compute_size(scale)
        rows.append([batch.description, str(len(batch.settings)), str(run_count), str(step_count)])
    return [
        "## How the claims are tested",
        "Here an animal's *domain* is the one that it sees: the ground in its view that is nearer "
        "to it than to any other. Its *target* is the area that it wants that domain to have. "
        "It looks ahead at places called *probes*, and heads for the one whose domain would be "
        "nearest the target. Lengths are in body lengths (BL), and targets in BL². The paper "
        "often gives a target as a multiple of √12, the area that each animal has in the densest "
        "packing.",
        "The paper makes most of its claims in words and pictures, so each test is our reading of "
        "one. Each test also has a *control*: a case where the claim should be false, and which "
        "must fail the same test. There are four verdicts.",
        "\n".join(
            f"- **{verdict}:** {meaning}." for verdict, meaning in VERDICT_DESCRIPTIONS.items()
        ),
        "Every herd has 100 animals, and parameters that are not named have their defaults, which "
        "follow the paper's text. The plane is open, because the authors enlarged their closed "
        "square as needed, and their code stops if an animal meets a wall. "
        "A *settled* value leaves out the first "
        f"{BURN_IN_FRACTION:.0%} of a run, as the paper leaves out 2000 steps of 5000. Means and "
        f"counts stop at step {scale.step_count} unless a test says otherwise, and shapes are "
        f"sampled every {FRAME_INTERVAL} steps. A ± gives the standard deviation between runs. "
        "*Clearly* means by over three standard errors of the difference.",
        format_markdown_table(["Experiment", "Settings", "Runs of each", "Steps"], rows),
    ]


def _render_test_selection(claims: dict[str, Claim], show_verdicts: bool) -> list[str]:
    """Return the Markdown blocks on which tests followed pilot runs, and which were discarded."""
    blind_ids = format_list(claim_id for claim_id, claim in claims.items() if claim.blind)
    list_items = []
    for claim_id, claim in claims.items():
        if claim.discarded_tests:
            status = "withdrawn" if claim.control is None else "redone"
            sentences = [
                _format_check(entry, show_verdicts) if isinstance(entry, ClaimCheck) else entry
                for entry in claim.discarded_tests
            ]
            list_items.append(f"- **{claim_id}, {status}.** {' '.join(sentences)}")
    return [
        "## How we chose the tests",
        f"The runs have seeds from {FIRST_SEED}, and the tests were fixed before those seeds were "
        "run. But we had already seen trial runs with other seeds. Except in "
        f"{blind_ids}, we chose each test's measure or threshold after looking at them.",
        f"For {len(list_items)} claims we found fault with our test once we saw its result. Any "
        f"second test was fixed first, and then run on fresh seeds from {RETEST_FIRST_SEED}. Where "
        "a test was *redone*, the verdict is the second test's. Where it was *withdrawn*, no sound "
        "test is left, and the claim is only illustrated.",
        "\n".join(list_items),
    ]


def _render_claim(claim_id: str, claim: Claim, show_verdicts: bool) -> list[str]:
    """Return the Markdown blocks of one claim."""
    verdict = f"**{claim.verdict}.** " if show_verdicts else ""
    blocks = [f"### {claim_id} {claim.statement}", f"{verdict}The paper: {claim.citation}."]
    if claim.control is not None:
        lines = [
            f"- **Test:** {claim.criterion}",
            *(f"- **Found:** {_format_check(check, show_verdicts)}" for check in claim.checks),
            f"- **Control:** {_format_check(claim.control, show_verdicts)}",
        ]
        blocks.append("\n".join(lines))
    if claim.note:
        blocks.append(claim.note)
    return blocks


def _format_check(check: ClaimCheck, show_verdicts: bool) -> str:
    """Return a check's description, and with ``show_verdicts`` whether it passed."""
    if not show_verdicts:
        return f"{check.description}."
    return f"{check.description}. This {'passes' if check.passed else 'fails'}."


def _render_study(results: PaperResults, output_directory: Path) -> list[str]:
    """Write the figure of the probe sensitivity study, and return its Markdown blocks."""
    if "windows" not in results.batches:
        return [f"## {STUDY_TITLE}", "A preview leaves out this study, whose runs are slow."]
    return [
        f"## {STUDY_TITLE}",
        robustness.CONCLUSION,
        _write_figure(
            "Animals that end alone, against the target",
            partial(large_targets.draw_figure, results),
            output_directory / "probes.png",
        ),
        *large_targets.render_findings(results),
        robustness.METHOD,
        robustness.render_table(results),
        robustness.render_remarks(results),
    ]


def _render_closing_sections(results: PaperResults, output_directory: Path) -> list[str]:
    """Write the figures of the sections that test no claim, and return their Markdown blocks."""
    blocks = ["## The authors' own tables", *reference_tables.render_tables(results)]
    blocks += ["## Beyond the paper", open_questions.INTRODUCTION]
    for question in open_questions.QUESTIONS:
        image = _write_figure(
            question.title,
            partial(question.draw_figure, results),
            output_directory / question.figure_filename,
        )
        blocks += [f"### {question.title}", question.render_findings(results), image]
    return [
        *blocks,
        "## Probes and domains",
        geometry.INTRODUCTION,
        _write_figure(
            "The sampling scheme", geometry.draw_sampling_figure, output_directory / "sampling.png"
        ),
        _write_figure(
            "Bounded domains and their construction",
            geometry.draw_construction_figure,
            output_directory / "construction.png",
        ),
    ]


def _write_figure(title: str, draw_figure: Callable[[], Figure], path: Path) -> str:
    """Draw a figure, save it at ``path``, and return its Markdown image link."""
    save_figure(draw_figure(), path)
    return f"![{title}]({path.name})"
