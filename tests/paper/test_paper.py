"""The paper's experiments and report, end to end, with runs of about ten steps."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import FileError, load_sweep, load_trajectories
from selfish_herd_mesa.paper import report, runner
from selfish_herd_mesa.paper.claims import DIFFERS, ILLUSTRATED, REPRODUCED
from selfish_herd_mesa.paper.plan import (
    CLAIM_BATCHES,
    FULL_SCALE,
    PROBE_VARIANTS,
    QUICK_SCALE,
    STUDY_BATCHES,
    Scale,
    select_batches,
)
from selfish_herd_mesa.paper.recorded_run import RecordedRun
from selfish_herd_mesa.paper.runner import run_paper_experiments
from selfish_herd_mesa.paper.sections import milling, robustness, speed_and_rotation
from selfish_herd_mesa.paper.targets import (
    CAVING_TARGET,
    CRYSTAL_TARGET,
    GAS_HISTOGRAM_TARGET,
    GAS_TARGET,
    MEDIAN_MILLING_TARGET,
    MILLING_TARGETS,
    PAIR_FLYING_TARGET,
    TARGET_GRID,
)
from selfish_herd_mesa.version import __version__

TINY_SCALE = Scale(reference_run_count=1, reference_step_count=10, max_run_count=1, step_count=10)
FORMAT_1_DIRECTORY = Path(__file__).with_name("format_1")
"""Part of an output directory of release 0.1.0, at TINY_SCALE but with step_count=20."""
FORMAT_2_DIRECTORY = Path(__file__).with_name("format_2")
"""Part of an output directory of release 0.2.0, at TINY_SCALE."""


@pytest.fixture(scope="module")
def output_directory(tmp_path_factory):
    """A copy of FORMAT_1_DIRECTORY, which the ``results`` fixture resumes."""
    return shutil.copytree(FORMAT_1_DIRECTORY, tmp_path_factory.mktemp("paper") / "format_1")


@pytest.fixture(scope="module")
def results(output_directory):
    return run_paper_experiments(output_directory, TINY_SCALE, processes=1)


@pytest.fixture(scope="module")
def full_report(results, tmp_path_factory):
    """The summary and the text of a report that treats TINY_SCALE as full, without figures."""
    directory = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "FULL_SCALE", TINY_SCALE)
        patch.setattr(report, "_write_figure", lambda *_: "")
        summary = report.write_paper_report(results, directory)
    return summary, (directory / "report.md").read_text("utf-8")


def patch_measure(monkeypatch, runs, measure, value):
    """Replace ``measure`` in each run with a constant series."""
    for run in runs:
        monkeypatch.setitem(run.measures, measure, np.full(TINY_SCALE.step_count + 1, value))


def assert_files_unchanged(original_directory, resumed_directory, patterns):
    for pattern in patterns:
        for path in original_directory.glob(pattern):
            resumed_path = resumed_directory / path.relative_to(original_directory)
            assert resumed_path.read_bytes() == path.read_bytes()


@pytest.mark.usefixtures("results")
def test_paper_json_keys(output_directory):
    assert list(json.loads((output_directory / "paper.json").read_text("utf-8")).items()) == [
        ("format", "selfish-herd reproduction"),
        ("format_version", 2),
        ("package_version", __version__),
        ("table_runs", 1),
        ("table_steps", 10),
        ("runs", 1),
        ("steps", 10),
    ]


def test_serializer_maps_each_scale_field_to_its_key():
    scale = Scale(reference_run_count=1, reference_step_count=2, max_run_count=3, step_count=4)
    expected = {"table_runs": 1, "table_steps": 2, "runs": 3, "steps": 4}
    assert runner._serialize_scale(scale) == expected


@pytest.mark.parametrize(
    ("batch_name", "run_index", "expected"),
    [
        ("replicate", 0, "random_seed=1050,steps=10"),
        (
            "wide-biased",
            0,
            "field_of_view=360,target_area=2900,left_bias=1,random_seed=1000,steps=10",
        ),
        ("freezing", 0, "target_area=700,random_seed=1000,steps=10,before=3464.1"),
        ("shifted", 0, "target_area=18000,rule=shifted,random_seed=3000,steps=10"),
        ("milling", 1, "target_area=2900,left_bias=1,rule=jittered,random_seed=3000,steps=10"),
    ],
)
def test_run_directory_names(results, output_directory, batch_name, run_index, expected):
    run = results.batches[batch_name][run_index]
    assert run.directory == output_directory / "watched" / expected


def test_resuming_format_1_keeps_stored_runs(results, output_directory):
    patterns = ["authors-rule/runs/*", "watched/*/*"]
    assert_files_unchanged(FORMAT_1_DIRECTORY, output_directory, patterns)
    format_versions = load_sweep(output_directory / "authors-rule")["format_version"].tolist()
    assert format_versions.count(1) == 2 * 11
    assert len(results.forward_view_summary) == 7
    assert len(load_trajectories(output_directory / "watched" / "liquid-seed-0")) == 300


def test_resuming_format_2_repeats_no_stored_run(results, output_directory, tmp_path):
    directory = shutil.copytree(FORMAT_2_DIRECTORY, tmp_path / "format_2")
    for source in (output_directory / "watched").iterdir():  # faster than simulating the rest
        if not (directory / "watched" / source.name).exists():
            shutil.copytree(source, directory / "watched" / source.name)
    resumed = run_paper_experiments(directory, TINY_SCALE, processes=1)
    assert_files_unchanged(FORMAT_2_DIRECTORY, directory, ["*/runs/*", "watched/*/*"])
    assert len(resumed.forward_view_summary) == 7
    assert len(resumed.full_view_summary) == 6
    assert len(list(directory.glob("*/runs/*"))) == 7 + 6
    used_names = {run.directory.name for runs in resumed.batches.values() for run in runs}
    assert used_names > {path.name for path in FORMAT_2_DIRECTORY.glob("watched/*")}
    stored_run = resumed.batches["melting"][0]
    simulated_run = results.batches["melting"][0]
    assert (FORMAT_2_DIRECTORY / "watched" / stored_run.directory.name).exists()
    assert stored_run.positions == pytest.approx(simulated_run.positions)
    assert stored_run.compute_mean("mean_speed") == simulated_run.compute_mean("mean_speed")


def test_preview_has_all_figures_and_controls_but_no_verdicts(results, output_directory):
    assert "preview" in report.write_paper_report(results, output_directory)
    text = (output_directory / "report.md").read_text("utf-8")
    filenames = set(re.findall(r"\]\((.+\.png)\)", text))
    assert len(filenames) == 16
    assert all((output_directory / filename).stat().st_size > 3000 for filename in filenames)
    assert not re.search(r"\bnan\b|This (passes|fails)|\*\* The paper:|\| Verdict", text)
    assert text.count("- **Test") == text.count("- **Control") > 20


def test_summary_counts_match_report_verdicts(full_report):
    summary, text = full_report
    assert re.search(rf"expands as a ring.*\| {DIFFERS}", text)  # no ring forms in 10 steps
    matches = re.findall(r"^- (.+): (\d+)$", summary, re.MULTILINE)
    counts = {verdict: int(count) for verdict, count in matches}
    assert {verdict: text.count(f"**{verdict}.**") for verdict in counts} == counts
    assert sum(counts.values()) == len(re.findall(r"^### \d", text, re.MULTILINE))


def test_one_section_lists_all_discarded_tests(full_report):
    _, text = full_report
    _, *sections = text.split("\n## ")
    (selection_section,) = (
        section for section in sections if re.search("(first|second) test|trial runs", section)
    )
    statuses = re.findall(r"^- \*\*(\d\.\d), (\w+)\.\*\*.* This ", selection_section, re.MULTILINE)
    expected = {"5.1": "redone", "5.2": "withdrawn", "6.4": "redone", "8.5": "withdrawn"}
    assert dict(statuses) == expected


def test_each_claim_setting_matches_exactly_one_run(results):
    settings = [{"target_area": area} for area in TARGET_GRID]
    settings += [setting for batch in CLAIM_BATCHES.values() for setting in batch.settings]
    for setting in settings:
        (run,) = results.get_runs(**setting)
        assert setting.items() <= run.parameters.items()


@pytest.mark.parametrize(
    ("biased_milling", "unbiased_milling", "expected"),
    [(0.21, 0, REPRODUCED), (0.19, 0, DIFFERS), (0.3, 0.3, ILLUSTRATED)],
)
def test_milling_verdict_depends_on_measured_values(
    results, monkeypatch, biased_milling, unbiased_milling, expected
):
    for area in MILLING_TARGETS:
        patch_measure(monkeypatch, results.get_runs(area, left_bias=1), "milling", biased_milling)
        patch_measure(monkeypatch, results.get_runs(area), "milling", unbiased_milling)
    assert next(milling.SECTION.evaluate_claims(results)).verdict == expected


@pytest.mark.parametrize(
    ("peak_target", "expected"), [(700, DIFFERS), (5000, REPRODUCED), (18e3, DIFFERS)]
)
def test_rotation_verdict_depends_on_peak_target(results, monkeypatch, peak_target, expected):
    for area in TARGET_GRID:
        order = 0.7 * np.exp(-(np.log((area + 1) / peak_target) ** 2) / 4)
        patch_measure(monkeypatch, results.get_runs(area), "rotational_order", order)
    *_, rotation_claim = speed_and_rotation.SECTION.evaluate_claims(results)
    assert rotation_claim.verdict == expected


def test_melting_run_starts_from_warmup_state_with_its_target(results):
    run = results.batches["melting"][0]
    model = SelfishHerd(**run.parameters | {"target_area": CRYSTAL_TARGET})
    for _ in range(run.cutoff_step // 3):
        model.step()
    assert np.array_equal(run.positions[0], model.positions)
    model.target_area = run.parameters["target_area"]
    assert run.get_frame(0)["unhappiness"] == pytest.approx(model.unhappiness)


def test_corrupt_run_is_reported_and_only_it_is_repeated(results, output_directory):
    (corrupt_run,) = results.get_runs(GAS_TARGET)
    (intact_run,) = results.get_runs()
    expected_positions = corrupt_run.positions
    modification_time = intact_run.directory.stat().st_mtime_ns
    (corrupt_run.directory / "trajectories.parquet").write_bytes(b"truncated")
    uncached_run = RecordedRun(
        corrupt_run.directory, corrupt_run.parameters, corrupt_run.cutoff_step
    )
    with pytest.raises(
        FileError, match=f"damaged.* Delete {re.escape(str(corrupt_run.directory))}"
    ):
        uncached_run.get_frame(0)
    shutil.rmtree(corrupt_run.directory)
    resumed = run_paper_experiments(output_directory, TINY_SCALE, processes=1)
    assert np.array_equal(resumed.get_runs(GAS_TARGET)[0].positions, expected_positions)
    assert intact_run.directory.stat().st_mtime_ns == modification_time


@pytest.mark.usefixtures("results")
def test_resuming_at_another_sweep_size_raises(output_directory):
    with pytest.raises(FileError, match="table_runs=1, not 20"):
        run_paper_experiments(output_directory, FULL_SCALE)


def test_retest_seeds_are_disjoint_from_original_seeds(results):
    for area in (CAVING_TARGET, PAIR_FLYING_TARGET, GAS_HISTOGRAM_TARGET):
        (original_run,) = results.get_runs(area)
        (retest_run,) = results.get_retest_runs(area)
        min_unused_seed = original_run.parameters["random_seed"] + FULL_SCALE.max_run_count
        assert retest_run.parameters["random_seed"] >= min_unused_seed


def test_study_has_distinct_run_for_each_probe_variant(results):
    groups = [
        results.get_study_runs(variant, "scattering", PAIR_FLYING_TARGET)
        for variant in PROBE_VARIANTS.values()
    ]
    runs = [run for (run,) in groups]
    assert len({run.directory for run in runs}) == len(PROBE_VARIANTS)
    assert [run.probe_rule.spacing for run in runs] == [1, 1, 0.5, 1]
    assert len({run.positions[-1].tobytes() for run in runs}) == len(PROBE_VARIANTS)


def test_study_table_marks_only_failing_variants(results, monkeypatch):
    for name, variant in PROBE_VARIANTS.items():
        runs = results.get_study_runs(variant, "milling", MEDIAN_MILLING_TARGET)
        patch_measure(monkeypatch, runs, "milling", 0.19 if name == "Finer" else 0.21)
    (row,) = (line for line in robustness.render_table(results).splitlines() if "Milling" in line)
    _behaviour, _criterion, *cells = row.strip("|").split("|")
    assert ["fails" in cell for cell in cells] == [name == "Finer" for name in PROBE_VARIANTS]


def test_quick_report_states_that_study_is_omitted(results, tmp_path):
    quick_names = select_batches(QUICK_SCALE).keys()
    assert select_batches(FULL_SCALE).keys() - quick_names == STUDY_BATCHES.keys()
    quick_results = results._replace(batches={name: results.batches[name] for name in quick_names})
    _heading, paragraph = report._render_study(quick_results, tmp_path)
    assert "leaves out this study" in paragraph
