"""The values of a custom reporter are either stored completely or rejected."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

from selfish_herd_mesa import ParameterError, SelfishHerd
from selfish_herd_mesa.experiments import load_measures, load_sweep, sweep
from selfish_herd_mesa.storage.runs import record_run

LARGE_ARRAY = np.random.default_rng(0).random((600, 2))


def create_model_class(reporter, name="custom"):
    class ReportingHerd(SelfishHerd):
        def __init__(self, **keywords):
            super().__init__(2, **keywords)
            self.add_reporter(name, reporter)

    return ReportingHerd


def store_and_load_reporter(reporter, directory):
    sweep({}, model=create_model_class(reporter), steps=2, out=directory)
    return load_sweep(directory)["custom"].tolist()


@pytest.mark.parametrize(
    "full_array",
    [
        LARGE_ARRAY,
        LARGE_ARRAY[:, 0],
        LARGE_ARRAY.reshape(600, 1, 2).astype("f4"),
        LARGE_ARRAY > 0.5,
    ],
)
def test_an_array_round_trips_even_if_its_length_changes(tmp_path, full_array):
    loaded = store_and_load_reporter(lambda model: full_array[300 * model.steps :], tmp_path)
    for step, array in enumerate(loaded):
        np.testing.assert_array_equal(array, full_array[300 * step :], strict=True)


def test_arrays_in_tables_and_dictionaries_round_trip(tmp_path):
    table = pd.DataFrame(LARGE_ARRAY, np.arange(600) + 7, ["x", "y"])
    loaded = store_and_load_reporter(
        lambda model: {"table": table, "positions": LARGE_ARRAY}, tmp_path
    )[-1]
    assert np.array_equal(np.stack(loaded["positions"]), LARGE_ARRAY)
    assert pd.DataFrame(loaded["table"]).set_index("index").equals(table)


@pytest.mark.parametrize(
    "value", [LARGE_ARRAY * 1j, {1: LARGE_ARRAY}, [LARGE_ARRAY, "text"], sparse.eye(99)]
)
def test_an_unstorable_value_is_rejected_only_with_an_output_directory(tmp_path, value):
    with pytest.raises(ParameterError, match=r"reporter custom .* cannot be stored whole"):
        store_and_load_reporter(lambda model: value, tmp_path)
    with pytest.warns(RuntimeWarning, match="custom gave no numbers to average"):
        assert len(sweep({}, model=create_model_class(lambda model: value), steps=1)) == 1


def test_a_format_2_run_with_a_truncated_array_is_recomputed(tmp_path):
    store_and_load_reporter(lambda model: LARGE_ARRAY, tmp_path)
    (path,) = tmp_path.glob("runs/*")
    table = pq.read_table(path)
    metadata = json.loads(table.schema.metadata[b"selfish_herd"]) | {
        "format_version": 2,
        "arrays": {},
    }
    table = table.drop_columns("custom").append_column("custom", pa.array([str(LARGE_ARRAY)] * 3))
    pq.write_table(table.replace_schema_metadata({"selfish_herd": json.dumps(metadata)}), path)
    assert np.array_equal(
        store_and_load_reporter(lambda model: LARGE_ARRAY, tmp_path)[-1], LARGE_ARRAY
    )


def test_the_measures_of_a_recorded_run_contain_the_complete_array(tmp_path):
    record_run(create_model_class(lambda model: LARGE_ARRAY)(), 1, Path(tmp_path))
    assert json.loads(load_measures(tmp_path)["custom"][1]) == LARGE_ARRAY.tolist()


@pytest.mark.parametrize("name", ["count_moving", "victims_seen"])
def test_a_reporter_with_a_count_prefix_has_a_mean(name):
    model = create_model_class(lambda model: model.steps, name)
    row = sweep({"mutant_share": 0.5}, model=model, steps=4).iloc[0]
    assert (row[name], row[f"final_{name}"], row["final_count_mutant"]) == (2.5, 4, 1)
    assert "count_mutant" not in row
