"""The stored keys of a run. Changing one requires a new format version and a migration."""

import json

import pyarrow.parquet as pq
import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.errors import FileError, NewerFormatError
from selfish_herd_mesa.storage.formats import read_versioned_json, write_versioned_json
from selfish_herd_mesa.storage.runs import record_run

METADATA_KEYS = ["format", "format_version", "package_version"]


@pytest.fixture(scope="module")
def run_directory(tmp_path_factory):
    model = SelfishHerd(3, random_seed=1, n_hunters=1, generation_length=5)
    animal = model.animals[0]
    animal.kind = "shy"
    animal.rule = "random_walk"
    animal.target_area = 50
    animal.field_of_view = 90
    hunter = model.hunters[0]
    hunter.hunter_speed = 2
    hunter.handling_time = 3
    hunter.catches = 0
    hunter.away = 0
    return record_run(model, 2, tmp_path_factory.mktemp("run"), trajectory_interval=1).directory


def test_settings_keys(run_directory):
    settings = json.loads((run_directory / "settings.json").read_text())
    assert (settings["format"], settings["format_version"]) == ("selfish-herd run", 2)
    assert list(settings) == [*METADATA_KEYS, "parameters", "steps", "every"]


def test_state_keys(run_directory):
    state = json.loads((run_directory / "state.json").read_text())
    assert (state["format"], state["format_version"]) == ("selfish-herd state", 3)
    assert list(state) == [
        *METADATA_KEYS,
        *("parameters", "step", "running", "unstored", "reporters", "victims", "last_id", "order"),
        *("ids", "classes", "strikes", "traits", "lives", "mean_fitness", "hunters"),
        *("positions", "headings", "velocities", "rng", "predator_rng", "random"),
    ]
    assert state["unstored"] == []
    assert list(state["traits"][0]) == ["kind", "rule", "target_area", "field_of_view"]
    ((class_name, attributes),) = state["hunters"]
    assert class_name == "selfish_herd_mesa.hunters:Hunter"
    assert list(attributes) == [
        *("away", "catches", "handling_time", "heading", "hunter_speed", "pos", "unique_id")
    ]


@pytest.mark.parametrize(
    ("file_name", "column_names"),
    [
        (
            "trajectories.parquet",
            "step id kind x y heading speed area unhappiness field_of_view target_area parent_id",
        ),
        ("hunters.parquet", "step id x y heading catches"),
    ],
)
def test_trajectory_columns_and_metadata(run_directory, file_name, column_names):
    schema = pq.read_schema(run_directory / file_name)
    metadata = json.loads(schema.metadata[b"selfish_herd"])
    assert schema.names == column_names.split()
    assert list(metadata) == METADATA_KEYS
    assert (metadata["format"], metadata["format_version"]) == ("selfish-herd trajectory", 3)


def test_another_format_and_a_later_version_are_rejected(tmp_path):
    path = tmp_path / "record.json"
    write_versioned_json(path, "run", {"format_version": 3})
    with pytest.raises(FileError, match="selfish-herd run, not a sweep"):
        read_versioned_json(path, "sweep")
    with pytest.raises(NewerFormatError, match=r"version 3.* up to 2"):
        read_versioned_json(path, "run")
