"""A stored run is identified by the content of its keyword values and by the user's code."""

import json
import pickle
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mesa
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from selfish_herd_mesa import Animal, ParameterError, SelfishHerd
from selfish_herd_mesa.experiments import FileError, load_sweep, sweep
from selfish_herd_mesa.experiments.carrying.digests import Digester
from selfish_herd_mesa.experiments.carrying.own_code import OwnCode

run_serial_sweep = partial(sweep, processes=1, steps=2)
FORMAT_2 = Path(__file__).parent / "format_2"


class Weather:
    def __init__(self, noise):
        self.noise = noise


class ConstantReprWeather(Weather):
    def __repr__(self):
        return "weather"


def create_table(middle_value):
    return pd.DataFrame({"noise": np.where(np.arange(999) == 500, middle_value, 0), "name": "a"})


def create_closure(noise):
    return lambda: noise


def create_class(level):
    return type("Made", (), {"noise": level})


class ValueKind(NamedTuple):
    """Functions that embed a noise level in one type of value, and extract it again."""

    create: Callable
    extract: Callable


VALUE_KINDS = {
    "object": ValueKind(Weather, lambda source: source.noise),
    "same repr": ValueKind(ConstantReprWeather, lambda source: source.noise),
    "array": ValueKind(lambda noise: np.diag([0] * 20 + [noise] + [0] * 20), np.sum),
    "table": ValueKind(create_table, lambda source: source["noise"].sum()),
    "nested": ValueKind(
        lambda noise: {"in": [create_table(noise)]}, lambda source: source["in"][0]["noise"].sum()
    ),
    "closure": ValueKind(create_closure, lambda source: source()),
    "class": ValueKind(create_class, lambda source: source.noise),
    "long text": ValueKind(lambda noise: "." * 999 + "!" * noise, lambda source: source.count("!")),
    "distribution": ValueKind(stats.poisson, lambda source: source.mean()),
}


class NoisyHerd(SelfishHerd):
    def __init__(self, kind="object", source=None, **keywords):
        super().__init__(2, heading_noise=VALUE_KINDS[kind].extract(source), **keywords)


@pytest.mark.parametrize("kind", VALUE_KINDS)
def test_values_are_distinguished_by_content(tmp_path, monkeypatch, kind):
    def sweep_noise_levels(*levels):
        design = [{"kind": kind, "source": VALUE_KINDS[kind].create(level)} for level in levels]
        return run_serial_sweep(design, model=NoisyHerd, out=tmp_path)["heading_noise"].tolist()

    assert sweep_noise_levels(1) == [1]
    with pytest.raises(FileError, match="was made with source="):
        sweep_noise_levels(2)
    assert sweep_noise_levels(3, 1, 2) == [3, 1, 2]
    monkeypatch.delattr(mesa, "batch_run")
    assert sweep_noise_levels(2, 3) == [2, 3]
    labels = load_sweep(tmp_path)["source"].unique()
    assert len(labels) == len(list(tmp_path.glob("runs/*"))) == 3
    assert max(map(len, labels)) <= 120


def compute_digest(value):
    return Digester(OwnCode()).digest(value)


def test_a_digest_depends_only_on_content():
    shared = [1]
    grid = np.arange(6.0).reshape(2, 3)
    assert compute_digest([shared, shared]) == compute_digest([[1], [1]])
    assert compute_digest(np.asfortranarray(grid)) == compute_digest(grid)
    distinct_values = [
        *(1, 1.0, True, "1", [1], (1,), {1}, {1: 1}, b"1", [[1]], ["1 1"], ["1", "1"]),
        *(grid, grid.T, grid.ravel(), grid.astype("f4"), np.ma.masked_equal(grid, 1)),
        *(pd.Series([1]), pd.Series(["1"]), pd.Series([1], ["a"]), pd.DataFrame({"a": [1]})),
        *(pd.DataFrame({"b": [1]}), lambda x: x + 1, lambda x: x - 1, partial(max, 1)),
    ]
    assert len(set(map(compute_digest, distinct_values))) == len(distinct_values)


def test_digests_match_those_in_stored_sweeps():
    table = pd.DataFrame({"a": [1.5], "b": ["x"]})
    value = {"set": {"a", "b", "c"}, "array": np.eye(2), "table": table, "range": range(3)}
    assert compute_digest(value)[:16] == "a9d56dc76fadff82"


def test_each_value_is_stored_once_and_completely(tmp_path):
    values = {kind: VALUE_KINDS[kind].create(5) for kind in ("array", "table", "object")}
    design = [{"kind": kind, "source": source} for kind, source in values.items()]
    table = run_serial_sweep(design, model=NoisyHerd, runs=2, out=tmp_path)
    assert table["source"][0] is values["array"]
    index = json.loads((tmp_path / "values" / "index.json").read_text())["labels"]["source"]
    labels = pd.read_csv(tmp_path / "summary.csv")["source"][::2].tolist()
    assert [label.partition(" #")[0] for label in labels] == [
        "ndarray 41x41",
        "DataFrame 999x2",
        "Weather(noise=5)",
    ]
    array_path, table_path, object_path = (
        tmp_path / "values" / index[label]["file"] for label in labels
    )
    assert np.array_equal(np.load(array_path), values["array"])
    assert pd.read_parquet(table_path).equals(values["table"])
    assert pickle.loads(object_path.read_bytes()).noise == 5
    assert len(list(tmp_path.glob("values/*"))) == 4


def test_a_value_that_cannot_be_digested_is_rejected(tmp_path):
    weather = Weather(1)
    weather.lock = threading.Lock()
    with pytest.raises(ParameterError, match="cannot be stored"):
        run_serial_sweep({"source": weather}, model=NoisyHerd, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


SCRIPT = """
from selfish_herd_mesa import Animal
from selfish_herd_mesa.experiments import sweep

NAMES = {"a", "b", "c", "d"}

class Lazy(Animal):
    def choose(self):
        return None if self.kind in NAMES else super().choose()

print(len(sweep({"rule": Lazy, "n_agents": 2}, steps=1, out="out", processes=1)))
"""


def test_a_piped_script_resumes_in_a_new_process_after_comments_change(tmp_path):
    for script in (SCRIPT, SCRIPT.replace("class Lazy", "# It rests.\n\nclass Lazy")):
        process = subprocess.run(
            [sys.executable, "-"], input=script, cwd=tmp_path, capture_output=True, text=True
        )
        assert process.stdout == "1\n", process.stderr
    assert "__main__:NAMES" in (tmp_path / "out" / "code.json").read_text()


REST_PROBABILITY = 0.0


def get_rest_probability():
    return REST_PROBABILITY


class Lazy(Animal):
    rest_probability = 0.0

    @staticmethod
    def get_extra_probability():
        return 0.0

    def choose(self):
        probability = self.rest_probability + get_rest_probability() + self.get_extra_probability()
        return None if self.rng.random() < probability else super().choose()


@pytest.mark.parametrize(
    ("owner", "name", "value", "expected_name"),
    [
        (Lazy, "rest_probability", 0.9, "Lazy.rest_probability"),
        (Lazy, "choose", lambda self: 0.0, "Lazy.choose"),
        (
            Lazy.get_extra_probability,
            "__code__",
            (lambda: 0.9).__code__,
            "Lazy.get_extra_probability",
        ),
        (Lazy, "target_area", 5, ":Lazy"),
        (sys.modules[__name__], "REST_PROBABILITY", 0.9, ":REST_PROBABILITY"),
        (Animal, "field_of_view", 90, "inside this package"),
    ],
)
def test_resuming_with_changed_code_is_rejected(
    tmp_path, monkeypatch, owner, name, value, expected_name
):
    repeat_sweep = partial(run_serial_sweep, {"rule": Lazy, "n_agents": 2}, out=tmp_path)
    expected = repeat_sweep()
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, value, raising=False)
        with pytest.raises(FileError, match=f"before a change to .*{expected_name}"):
            repeat_sweep()
    assert repeat_sweep().equals(expected)


def test_code_without_stored_runs_can_change_and_deleting_code_json_skips_the_check(
    tmp_path, monkeypatch
):
    repeat_sweep = partial(
        run_serial_sweep, {"rule": ["target", Lazy], "n_agents": 2}, out=tmp_path
    )
    monkeypatch.setattr(Lazy, "rest_probability", "a mistake")
    with pytest.warns(RuntimeWarning, match="failed"):
        repeat_sweep()
    Lazy.rest_probability = 1
    expected = repeat_sweep()
    Lazy.rest_probability = 2
    (tmp_path / "code.json").unlink()
    assert repeat_sweep().equals(expected)


@dataclass
class Season:
    noise: float


class Old(SelfishHerd):
    """The model of format_2/objects, which stores its name. ``weather`` acts only in step 5."""

    def __init__(self, grass=None, season=None, weather=None, **keywords):
        super().__init__(3, **keywords)
        self.weather = weather

    def step(self):
        self.heading_noise = self.weather.noise * (self.steps == 5)
        super().step()


@pytest.fixture
def format_2_sweep(tmp_path, monkeypatch):
    for cls in (Old, Weather):
        monkeypatch.setattr(cls, "__module__", "mine")
    monkeypatch.setitem(sys.modules, "mine", module := type(sys)("mine"))
    module.Old = Old
    module.Weather = Weather
    directory = shutil.copytree(FORMAT_2 / "objects", tmp_path / "old")

    def resume_sweep(weather, runs=1):
        values = {"grass": [np.eye(9)], "season": Season(1.5), "weather": weather}
        return run_serial_sweep(values, model=Old, steps=5, runs=runs, out=directory)

    return resume_sweep, directory


def test_format_2_objects_match_their_stored_runs(format_2_sweep, monkeypatch):
    resume_sweep, directory = format_2_sweep
    (path,) = directory.glob("runs/*")
    original_bytes = path.read_bytes()
    expected_area = pd.read_csv(directory / "summary.csv")["mean_area"][0]
    table = resume_sweep(Weather(30), runs=2)
    assert path.read_bytes() == original_bytes
    assert table["mean_area"][0] == pytest.approx(expected_area)
    assert len(list(directory.glob("runs/*"))) == 2
    (label,) = load_sweep(directory)["grass"].unique()
    assert label.startswith("ndarray 9x9 #")
    monkeypatch.delattr(mesa, "batch_run")
    assert resume_sweep(Weather(30), runs=2)["mean_area"].equals(table["mean_area"])


def test_a_different_object_does_not_match_format_2_runs(format_2_sweep):
    resume_sweep, directory = format_2_sweep
    with pytest.raises(FileError, match=r"weather=<mine.Weather object>, not Weather\(noise=0\)"):
        resume_sweep(Weather(0))
    assert resume_sweep([Weather(0), Weather(30)])["mean_area"].nunique() == 2
    assert len(list(directory.glob("runs/*"))) == 2


# format_3/own_code stores digests of this code, including its names.
FORMAT_3_SOURCE = """
import config
from selfish_herd_mesa import Animal

class Moody(Animal):
    class Mood:
        def level(self):
            return __class__
    mood, rest = Mood(), 0.25

    def choose(self, usual=[0.1]):
        return None if self.rng.random() < self.rest + config.REST else super().choose()
"""


def test_a_release_0_3_sweep_with_user_code_keeps_its_runs(create_module, monkeypatch):
    config = create_module("config", "REST, RUNS = 0.1, 2")
    user_module = create_module("mine", FORMAT_3_SOURCE)
    shutil.copytree(FORMAT_2.with_name("format_3") / "own_code", "out")
    repeat_sweep = partial(run_serial_sweep, {"rule": user_module.Moody, "n_agents": 3}, out="out")
    config.RUNS = 3
    with monkeypatch.context() as patch:
        patch.delattr(mesa, "batch_run")
        with pytest.warns(UserWarning, match="Python 3.12"):
            stored_table = repeat_sweep()
    assert repeat_sweep(out=None)["mean_area"][0] == pytest.approx(stored_table["mean_area"][0])
    config.REST = 0.2
    with pytest.raises(FileError, match="a change to config:REST"):
        repeat_sweep()
