import importlib
import shutil
import sys
from pathlib import Path

import custom_rules
import pytest
from sweep_helpers import BLOCKING_SWEEP, read_summary_text


@pytest.fixture
def no_figures(monkeypatch):
    """Disable the saving of figures, which takes longer than a small sweep."""
    for name in ("cli.run", "cli.sweep", "viz.reports.comparison"):
        monkeypatch.setattr(f"selfish_herd_mesa.{name}.save_figure", lambda *_: None)


@pytest.fixture
def create_module(tmp_path, monkeypatch):
    """A function that writes a user's module to the working directory, and imports it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    module_names = []

    def write_and_import(name, source):
        module_names.append(name)
        Path(f"{name}.py").write_text(source, encoding="utf-8")
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield write_and_import
    for name in module_names:
        sys.modules.pop(name, None)


@pytest.fixture
def expected_summary(run_cli, no_figures):
    """The summary of an uninterrupted BLOCKING_SWEEP. Later sweeps block until ``unblock_runs``."""
    shutil.copy(custom_rules.__file__, ".")
    run_cli(f"{BLOCKING_SWEEP} --processes 1 --out uninterrupted")
    Path("block").mkdir()
    return read_summary_text("uninterrupted")
