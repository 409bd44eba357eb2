"""A sweep's rows record the values and steps that a model subclass actually used."""

import json
import threading
from functools import partial
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from herds import step_model

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import FileError, load_sweep, sweep
from selfish_herd_mesa.parameters import DEFAULTS, PARAMETERS, ParameterError

run_serial_sweep = partial(sweep, processes=1, steps=10)


class CulledHerd(SelfishHerd):
    left_bias = 0.9

    def __init__(self, n_agents=6, culled=0, shift=None, **keywords):
        keywords.setdefault("vision_radius", 30)
        super().__init__(n_agents, **keywords)
        for animal in self.animals[:culled]:
            animal.remove()
        self.animals[0].position = self.animals[0].position + (shift or (0, 0))
        self.add_reporter("culled", lambda model: n_agents - len(model.animals))


class DoubledTargetHerd(CulledHerd):
    def __init__(self, doubled=False, **keywords):
        super().__init__(**keywords)
        self.target_area *= 1 + doubled


class FixedSignatureHerd(SelfishHerd):
    def __init__(self, size=4, seed=None):
        super().__init__(size, rng=seed)


def test_columns_have_the_values_that_the_model_used():
    table = run_serial_sweep(
        {"n_agents": [5, 100], "doubled": True, "target_area": 50}, model=DoubledTargetHerd, steps=1
    )
    names = ["final_count", "n_agents", "left_bias", "vision_radius", "target_area", "culled"]
    assert table[names].to_numpy().tolist() == [
        [count, count, 0.9, 30, 100, 0] for count in (5, 100)
    ]
    table = run_serial_sweep({"left_bias": 0.5}, model=CulledHerd)
    assert table[["left_bias", "n_agents"]].iloc[0].tolist() == [0.5, 6]


def test_a_keyword_passed_to_a_parent_class_is_recorded():
    class PassesKeyword(CulledHerd):
        def __init__(self, **keywords):
            super().__init__(**{"culled": 2} | keywords)

    class PassesPositionally(CulledHerd):
        lock = threading.Lock()  # prevents copying, so the runs use the original classes

        def __init__(self, **keywords):
            super().__init__(6, 3, **keywords)

    original_init = CulledHerd.__init__
    columns = ["culled", "final_count"]
    assert run_serial_sweep({}, model=PassesKeyword)[columns].iloc[0].tolist() == [2, 4]
    assert run_serial_sweep({"culled": 1}, model=PassesKeyword)[columns].iloc[0].tolist() == [1, 5]
    assert run_serial_sweep({}, model=PassesPositionally)[columns].iloc[0].tolist() == [3, 3]
    assert CulledHerd.__init__ is original_init


def test_a_row_reproduces_its_run(tmp_path):
    def head_east(herd, rows, rng):
        return np.zeros(len(rows))

    values = {"culled": [1, 2], "shift": [None, (3, 0)], "arena_size": [None, 500]}
    table = run_serial_sweep(
        values | {"rule": ["target", head_east]}, model=CulledHerd, out=tmp_path, steps=3
    )
    assert len(table) == 16
    assert table["culled_measured"].equals(table["culled"].astype(float))
    for _, row in table.iterrows():
        model = CulledHerd(**row[[*PARAMETERS, "culled", "shift"]])
        step_model(model, 3)
        assert np.mean(model.datacollector.model_vars["mean_area"][1:]) == row["mean_area"]


def test_a_subclass_need_not_forward_keywords():
    table = run_serial_sweep({"size": [3, 5]}, model=FixedSignatureHerd, runs=2)
    assert table[["n_agents", "random_seed"]].to_numpy().tolist() == [
        [3, 0],
        [3, 1],
        [5, 0],
        [5, 1],
    ]


@pytest.mark.parametrize(
    ("values", "model", "expected_message"),
    [
        ({"culed": 1}, CulledHerd, "Did you mean 'culled'"),
        ({"target_area": 1}, FixedSignatureHerd, "unknown parameter 'target_area'"),
        ({"steps": 1}, CulledHerd, "cannot be swept"),
        ({}, mesa.Model, "must be SelfishHerd or a subclass"),
    ],
)
def test_invalid_keywords_and_models_are_rejected(values, model, expected_message):
    with pytest.raises(ParameterError, match=expected_message):
        run_serial_sweep(values, model=model)


class CustomCollectionHerd(SelfishHerd):
    """Collects its step number ``repeats`` times every ``interval`` steps, until ``stop_step``."""

    def __init__(self, interval=1, repeats=1, stop_step=None, trim_history=False, **keywords):
        super().__init__(2, **keywords)
        self.interval = interval
        self.repeats = repeats
        self.stop_step = stop_step
        self.trim_history = trim_history
        reporters = {
            "step_number": lambda model: float(model.steps),
            "herd": lambda model: {model.steps, "a set"},
        }
        self.datacollector = mesa.DataCollector(reporters, {"x": "unique_id"})

    def step(self):
        assert self.steps <= 10, "the sweep exceeded its step limit"
        for _ in range(self.repeats * (self.steps % self.interval == 0)):
            self.datacollector.collect(self)
        for values in self.datacollector.model_vars.values():
            del values[: -1 if self.trim_history else 0]
        self.running = self.steps != self.stop_step


@pytest.mark.parametrize(
    ("collection_options", "expected_mean", "expected_steps"),
    [
        ({}, 6.5, 10),
        ({"repeats": 3}, 6.5, 10),
        ({"trim_history": True}, 6.5, 10),
        ({"interval": 4}, 6, 10),
        ({"stop_step": 6}, 4.5, 6),
        ({"stop_step": 10}, 6.5, 10),
        ({"stop_step": 7, "interval": 3}, 4.5, 7),
        ({"stop_step": 1}, np.nan, 1),
        ({"repeats": 0}, np.nan, 10),
    ],
)
def test_means_are_correct_for_any_collection_schedule(
    tmp_path, collection_options, expected_mean, expected_steps
):
    repeat_sweep = partial(
        run_serial_sweep, collection_options, model=CustomCollectionHerd, burn_in=2, out=tmp_path
    )
    with pytest.warns(RuntimeWarning, match="not the agent reporter x"):
        computed = repeat_sweep()
    for row in (computed.iloc[0], repeat_sweep().iloc[0]):
        np.testing.assert_equal(
            [row.get("step_number", np.nan), row["steps"]], [expected_mean, expected_steps]
        )


def test_a_subclass_sweep_is_extended_from_the_subclass_defaults(tmp_path):
    run_serial_sweep({}, model=CulledHerd, out=tmp_path)
    with pytest.raises(FileError, match="n_agents=6, not 100"):
        run_serial_sweep({"n_agents": 100}, model=CulledHerd, out=tmp_path)
    assert run_serial_sweep({"n_agents": [6, 7]}, model=CulledHerd, out=tmp_path)[
        "final_count"
    ].tolist() == [6, 7]
    assert len(list(tmp_path.glob("runs/*.parquet"))) == 2


def convert_to_format_1(directory, is_misaligned):
    """Rewrite a sweep as format version 1 stored it, labelled with the builtin defaults."""
    for path in Path(directory).glob("runs/*.parquet"):
        table = pq.read_table(path)
        metadata = json.loads(table.schema.metadata[b"selfish_herd"])
        metadata |= {"format_version": 1, "parameters": DEFAULTS | metadata.pop("given")}
        del metadata["steps"]
        table = table.take([0, 1, 1, 2] if is_misaligned else [0, 1, 2, 3]).drop_columns("step")
        table = table.add_column(0, "step", [[0, 1, 2, 3]])
        pq.write_table(table.replace_schema_metadata({"selfish_herd": json.dumps(metadata)}), path)


class SmallHerd(SelfishHerd):
    def __init__(self, n_agents=6, **keywords):
        super().__init__(n_agents, **keywords)


@pytest.mark.parametrize("is_misaligned", [False, True])
def test_a_format_1_subclass_run_is_relabelled_or_recomputed(tmp_path, is_misaligned):
    expected = run_serial_sweep({}, model=SmallHerd, out=tmp_path, steps=3)
    convert_to_format_1(tmp_path, is_misaligned)
    with pytest.warns(RuntimeWarning, match="may be mislabelled"):
        load_sweep(tmp_path)
    pd.testing.assert_frame_equal(
        run_serial_sweep({}, model=SmallHerd, out=tmp_path, steps=3), expected
    )
    assert len(list(tmp_path.glob("runs/*.damaged"))) == is_misaligned
    assert set(load_sweep(tmp_path)["n_agents"]) == {6}


def test_mutating_a_keyword_value_does_not_affect_the_next_run():
    class ConsumesQueue(SelfishHerd):
        def __init__(self, queue=(), **keywords):
            super().__init__(3, **keywords)
            self.queue = queue
            self.add_reporter("queue_length", lambda model: len(model.queue))

        def step(self):
            self.queue.pop()
            super().step()

    table = sweep({"queue": [[1, 2, 3]]}, model=ConsumesQueue, runs=2, steps=1, processes=1)
    assert table[["queue", "queue_length"]].to_numpy().tolist() == [[[1, 2, 3], 2]] * 2


def test_a_thousands_separator_is_not_parsed_as_two_values():
    with pytest.raises(ValueError, match="write 22000"):
        sweep({"target_area": "22,000"})
