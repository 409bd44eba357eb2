import re
import runpy
import shlex
import subprocess
import sys

import nbformat
import pytest
from manual import (
    PAGES,
    ROOT,
    find_unportable_characters,
    list_commands,
    read_code_blocks,
    read_documented_file,
)

from selfish_herd_mesa import SelfishHerd, __version__
from selfish_herd_mesa.cli import COMMANDS, parse_arguments
from selfish_herd_mesa.core.data_collection import MEASURE_DESCRIPTIONS

TUTORIAL = ROOT / "docs" / "tutorial.ipynb"
POWERSHELL_QUICK_START = "pip install uv; uv run run.py"
PAGES_WITH_PYTHON = [page for page in PAGES if read_code_blocks(page, "python")]


@pytest.mark.parametrize("page", PAGES_WITH_PYTHON, ids=lambda page: page.name)
def test_the_python_examples_run_without_warnings(page, run_cli, tmp_path):
    run_cli("run --n-agents 5 --steps 3 --trajectories --out results/ring")
    (tmp_path / "herd.csv").write_text(read_code_blocks(ROOT / "docs" / "runs.md", "csv")[0])
    (tmp_path / "my_rules.py").write_text(read_documented_file("my_rules.py"))
    examples = [
        code for code in read_code_blocks(page, "python") if not re.match(r"# \w+\.py\n", code)
    ]
    (tmp_path / "examples.py").write_text("\n".join(examples), "utf-8")
    result = subprocess.run(
        [sys.executable, "-W", "error", "examples.py"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout


def test_every_command_shown_parses():
    lines = [
        line
        for page in PAGES
        for code in read_code_blocks(page, "sh")
        for line in code.splitlines()
    ]
    arguments = [shlex.split(line)[1:] for line in lines if line.startswith("selfish-herd")]
    assert {parse_arguments(argument_list).command for argument_list in arguments} == set(COMMANDS)


@pytest.mark.parametrize("page", [*PAGES, TUTORIAL], ids=lambda page: page.name)
def test_every_command_shown_works_as_typed_in_every_shell(page):
    portable = [line for line in list_commands(page) if line != POWERSHELL_QUICK_START]
    assert {
        line: find_unportable_characters(line)
        for line in portable
        if find_unportable_characters(line)
    } == {}


def test_the_quick_start_has_a_powershell_form_and_ci_runs_its_test_command():
    run_command, test_command = read_code_blocks(ROOT / "README.md", "shell")[0].splitlines()
    assert run_command.replace(" &&", ";") == POWERSHELL_QUICK_START
    assert POWERSHELL_QUICK_START in list_commands(ROOT / "README.md")
    assert test_command in (ROOT / ".ci" / "run").read_text("utf-8").splitlines()


@pytest.mark.parametrize(
    "line",
    [
        "python run.py  # the paper's herd",
        "pip install . && pytest",
        "pip install -e .[test]",
        "dask scheduler &",
        "selfish-herd run --seed 1 \\",
        "selfish-herd run --target-area '1000*sqrt(12)'",
        "selfish-herd run --target-area 2^9",
        'selfish-herd run --out "$HOME/run"',
        "selfish-herd run --out results\\run",
        "SEED=1 python run.py",
    ],
)
def test_a_command_that_some_shell_misreads_is_detected(line):
    assert find_unportable_characters(line)


def test_no_message_quotes_for_one_kind_of_shell():
    sources = (ROOT / "selfish_herd_mesa").rglob("*.py")
    quoting = re.compile(r"shlex\.(quote|join)|--[a-z-]+ '")
    assert [path.name for path in sources if quoting.search(path.read_text("utf-8"))] == [
        "shell.py"
    ]


def list_heading_anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_has_a_target():
    broken = []
    for page in [*PAGES, TUTORIAL]:
        for link in re.findall(r"\]\((?!http)([^)]+)", page.read_text("utf-8")):
            name, _, heading = link.partition("#")
            file = page.parent / name if name else page
            if not file.exists() or (heading and heading not in list_heading_anchors(file)):
                broken.append((page.name, link))
    assert broken == []


def test_the_reference_is_current():
    generated = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["build_reference"]()
    stored = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert stored == generated, "run python docs/make_reference.py"


def test_every_measure_has_a_description():
    columns = SelfishHerd(4, mutant_share=0.5, generation_length=9).datacollector.model_vars
    assert {re.sub("_(mutant|resident)$", "", name) for name in columns} == set(
        MEASURE_DESCRIPTIONS
    )


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\n## {__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_tutorial_is_stored_without_outputs_and_its_claims_hold(tmp_path):
    notebook = nbformat.read(TUTORIAL, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    claims = """
control, centrist = (
    table.groupby(table["mutant_rule"].astype(str) != "target")["relative_risk_mutant"].mean()
)
assert centrist < 0.6 < 0.85 < control < 1.15, (control, centrist)
assert speeds.iloc[0].max() < 0.2 < 0.8 < speeds.iloc[-1].min(), speeds
"""
    notebook.cells.append(nbformat.v4.new_code_cell(claims))
    nbformat.write(notebook, tmp_path / "tutorial.ipynb")
    command = [sys.executable, "-c", "from nbclient.cli import main; main()", "--inplace"]
    result = subprocess.run([*command, tmp_path / "tutorial.ipynb"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "tutorial.ipynb").read_text("utf-8").count('"image/png"') == 4
