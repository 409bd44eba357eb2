"""The keys, digests and file names that sweeps and comparisons store."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import sweep
from selfish_herd_mesa.experiments.compare import ComparisonPlan

HEADER_KEYS = ["format", "format_version", "package_version"]
FIXTURE_DIRECTORY = Path(__file__).parent / "format_3" / "comparison"


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def comparison_directory(tmp_path_factory):
    """A new comparison with the settings of FIXTURE_DIRECTORY."""
    directory = tmp_path_factory.mktemp("comparison")
    options = {"runs": 2, "steps": 4, "n_agents": 4, "strike_rate": 1}
    ComparisonPlan(["target=9"], options).run(directory, processes=1)
    return directory


@pytest.mark.parametrize(
    ("file_name", "expected_keys"),
    [
        ("compare.json", "runs steps n_agents mutant_share link seed rules parameters finished"),
        ("sweep/sweep.json", "steps model values"),
        ("sweep/code.json", "python digests"),
        ("sweep/values/index.json", "labels shortened"),
    ],
)
def test_json_files_keep_their_keys_and_content(comparison_directory, file_name, expected_keys):
    actual = read_json(comparison_directory / file_name)
    expected = read_json(FIXTURE_DIRECTORY / file_name)
    assert list(actual) == HEADER_KEYS + expected_keys.split()
    for key in expected.keys() - {"package_version", "python"}:
        assert actual[key] == expected[key], key


@pytest.mark.parametrize("subdirectory", ["sweep/runs", "sweep/values"])
def test_run_and_value_files_keep_their_names(comparison_directory, subdirectory):
    actual = {path.name for path in (comparison_directory / subdirectory).iterdir()}
    expected = {path.name for path in (FIXTURE_DIRECTORY / subdirectory).iterdir()}
    assert actual == expected


class ReportsPositions(SelfishHerd):
    def __init__(self, **keywords):
        super().__init__(**keywords)
        self.add_reporter("coordinates", lambda model: np.array(model.positions))


def test_run_file_metadata_keeps_its_keys(tmp_path):
    sweep({"n_agents": 3}, model=ReportsPositions, steps=2, out=tmp_path)
    (path,) = tmp_path.glob("runs/*.parquet")
    metadata = json.loads(pq.read_schema(path).metadata[b"selfish_herd"])
    assert list(metadata) == [*HEADER_KEYS, "given", "parameters", "steps", "arrays"]
    assert metadata["format"] == "selfish-herd sweep run"
    assert metadata["given"] == {"n_agents": 3, "random_seed": 0}
    assert metadata["parameters"]["n_agents"] == 3
    assert metadata["steps"] == 2
    assert metadata["arrays"] == {"coordinates": ["<f8", [2]]}
