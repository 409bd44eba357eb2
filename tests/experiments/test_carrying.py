"""How workers come to have the user's code, and what is refused when they cannot."""

import importlib
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sweep_helpers import start_dask_cluster

from selfish_herd_mesa import Animal, ParameterError, SelfishHerd
from selfish_herd_mesa.ecology import selection
from selfish_herd_mesa.experiments import sweep
from selfish_herd_mesa.experiments.carrying import receiving
from selfish_herd_mesa.experiments.carrying.own_code import OwnCode, variables_of
from selfish_herd_mesa.experiments.carrying.places import Reader, signatures
from selfish_herd_mesa.experiments.carrying.sending import packed

LEVELLED = """
import functools, os, time
import numba, numpy as np
from selfish_herd_mesa import SelfishHerd

with open(__file__ + ".imports", "a") as file:
    print(os.getpid(), file=file)

LEVEL, STARTED, MAP = 1, time.time(), np.ones(500_000)

@numba.njit
def compiled():
    return LEVEL

@functools.cache
def cached():
    return LEVEL

def plain():
    return LEVEL + 0

class Herd(SelfishHerd):
    def __init__(self, read=plain, **rest):
        super().__init__(2, **rest)
        self.add_reporter("level", lambda model: read() * MAP[0])
        self.add_reporter("started", lambda model: STARTED)
"""


def levels(module, read=None, **where):
    where = where or {"processes": 2}
    design = [{"read": read or module.plain}]
    return sweep(design, model=module.Herd, runs=4, steps=1, **where)["level"].tolist()


def test_each_worker_imports_once_and_gets_what_differs_in_each_import(create_module):
    mine = create_module("mine", LEVELLED)
    table = sweep({}, model=mine.Herd, runs=6, steps=1, processes=2)
    assert table["started"].tolist() == [mine.STARTED] * 6
    processes = Path("mine.py.imports").read_text().split()
    assert len(processes) == len(set(processes)) == 3


def test_an_edit_is_refused_until_it_is_reloaded_on_a_cluster_that_stays(create_module, tmp_path):
    mine = create_module("mine", LEVELLED)
    with start_dask_cluster(tmp_path) as scheduler:
        mine.LEVEL = 5
        assert levels(mine, scheduler=scheduler) == [5] * 4
        Path("mine.py").write_text(LEVELLED.replace("LEVEL + 0", "LEVEL + 100"))
        with pytest.raises(ParameterError, match=r"another mine:plain .* reload it .*processes=1"):
            levels(mine, scheduler=scheduler, out="out")
        assert not list(Path().glob("out/runs/*"))
        assert levels(importlib.reload(mine), scheduler=scheduler) == [101] * 4

        # Neither this cluster nor any other has the data that this import reads.
        Path("level.txt").write_text("7")
        needy = LEVELLED.replace("= 1, time", "= int(np.loadtxt('level.txt')), time")
        needy = create_module("needy", needy)
        Path("level.txt").unlink()
        with pytest.warns(RuntimeWarning, match="workers cannot import needy .* get a copy"):
            assert levels(needy, scheduler=scheduler) == [7] * 4


def test_a_cluster_of_our_own_threads_leaves_our_modules_alone(create_module, tmp_path):
    mine, script = create_module("mine", LEVELLED), sys.modules["__main__"]
    with start_dask_cluster(tmp_path, processes=False, protocol="tcp://") as scheduler:
        assert levels(mine, scheduler=scheduler) == [1] * 4
    assert (sys.modules["mine"], sys.modules["__main__"]) == (mine, script)


def packed_without_workers(work, jobs, shared, fresh=None):
    return packed(work, jobs, shared, lambda function, _: function is receiving.survey and fresh)


def as_imported(module):
    """Return what a worker would say of a module that is still as its import left it."""
    own = OwnCode()
    return {}, signatures(Reader(own).reached_from(variables_of(module.__name__)))


@pytest.mark.parametrize("name", ["compiled", "cached"])
def test_a_function_that_remembers_an_earlier_value_is_named(create_module, name):
    mine = create_module("mine", LEVELLED)
    function, fresh = getattr(mine, name), as_imported(mine)
    function()
    packed_without_workers(function, [0], {}, fresh)  # without a warning
    mine.LEVEL = 5
    with pytest.warns(
        RuntimeWarning, match=f"mine:{name} has been called before.* an earlier .*LEVEL"
    ):
        packed_without_workers(function, [0], {}, fresh)


def test_only_what_differs_is_sent_and_what_jobs_share_is_sent_once(create_module):
    mine = create_module("mine", LEVELLED)
    fresh, grass = as_imported(mine), np.zeros(100_000)
    jobs = [{"grass": grass, "level": level} for level in range(50)]
    parcel, tasks = packed_without_workers(mine.Herd, jobs, {"grass": grass}, fresh)
    assert max(map(len, tasks)) < 500
    assert len(parcel.stream) // grass.nbytes == 1
    mine.MAP[-1] = 2
    parcel, _ = packed_without_workers(mine.Herd, jobs, {"grass": grass}, fresh)
    assert len(parcel.stream) // grass.nbytes == 6


SWEEPS_ON_IMPORT = """
import numba
from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import sweep

print("imported")
PULL = 1.0
@numba.njit
def pull():
    return PULL
pull()
PULL = 2.0

class Herd(SelfishHerd):
    def __init__(self, **rest):
        super().__init__(pull() + 1, **rest)

print(sweep({}, model=Herd, runs=2, steps=1, processes=2)["n_agents"].tolist())
"""


def test_a_module_that_sweeps_as_it_is_imported_is_not_run_again(tmp_path):
    (tmp_path / "study.py").write_text(SWEEPS_ON_IMPORT)
    words = [sys.executable, "-c", "import study"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "imported\n[3, 3]\n", done.stderr
    assert "study:pull has been called before, and may remember an earlier PULL" in done.stderr


@pytest.mark.parametrize(
    ("holder", "name", "value", "words"),
    [
        (Animal, "field_of_view", 90, "Animal.field_of_view"),
        (SelfishHerd, "left_bias", 1, "SelfishHerd.left_bias"),
        (
            selection,
            "compute_food_intake",
            lambda: 8,
            "selfish_herd_mesa.ecology.selection.compute_food_intake",
        ),
    ],
)
def test_a_change_to_our_package_acts_on_one_process_and_is_refused_on_more(
    monkeypatch, holder, name, value, words
):
    class Reading(SelfishHerd):
        def __init__(self, **rest):
            super().__init__(2, **rest)
            self.add_reporter("read", self.read)

        def read(self, model):
            if name == "compute_food_intake":
                return selection.compute_food_intake()
            return getattr(self.animals[0] if name == "field_of_view" else self, name)

    monkeypatch.setattr(holder, name, value, raising=False)
    (found,) = sweep({}, model=Reading, steps=1, processes=1)["read"]
    assert found == (value() if callable(value) else value)
    for where in ({"processes": 2}, {"scheduler": "never reached"}):
        with pytest.raises(ParameterError, match=f"you have assigned {words}, .* in a subclass"):
            sweep({}, runs=2, **where)


def test_a_package_that_has_left_the_path_is_imported_from_its_text(tmp_path, monkeypatch):
    (package := tmp_path / "lab").mkdir()  # without an __init__.py
    (package / "brains.py").write_text(
        "import pickle\n"
        "class Brain:\n    heading = 0\n"
        "def rule(herd, rows, rng):\n    return 0 * rows + Brain.heading\n"
    )
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        brains = importlib.import_module("lab.brains")
    brains.Brain.heading = np.nan
    try:
        table = sweep({"n_agents": 2, "rule": "lab.brains:rule"}, runs=2, steps=1, processes=2)
    finally:
        del sys.modules["lab"], sys.modules["lab.brains"]
    assert table["mean_speed"].tolist() == [0, 0]


class Holding(SelfishHerd):
    def __init__(self, held=None, **rest):
        super().__init__(2, **rest)


class Unloadable:
    def __reduce__(self):
        return int, ("not a number",)


class Fickle:
    """As some of scipy's distributions are, it is of another class if it is made with nothing."""

    def __new__(cls, *given):
        return object.__new__(cls if given else Unloadable)


def test_a_value_whose_copy_would_be_of_another_class_is_not_copied():
    class Typed(Holding):
        def __init__(self, held=None, **rest):
            super().__init__(**rest)
            self.add_reporter("fickle", lambda model: isinstance(held[0], Fickle))

    assert sweep([{"held": [Fickle(1)]}], model=Typed, steps=1)["fickle"].tolist() == [1]


@pytest.mark.parametrize(
    "held", [threading.Lock(), Unloadable(), [Fickle(1)]], ids=["lock", "unloadable", "fickle"]
)
def test_a_value_that_cannot_be_sent_is_refused_before_any_run(held):
    with pytest.raises(ParameterError, match=r"held=.* cannot be sent to a worker"):
        sweep([{"held": 1}, {"held": held}], model=Holding, steps=1, processes=2)
    assert len(sweep([{"held": 1}, {"held": held}], model=Holding, steps=1, processes=1)) == 2


LOGGED = """
import csv, ctypes, sqlite3, threading
from selfish_herd_mesa import SelfishHerd

LOG, DATABASE, SPARE = open(__file__ + ".log", "a+"), sqlite3.connect(":memory:"), threading.Lock()
WRITER, LIBRARY = csv.writer(LOG), ctypes.pythonapi

class Settings:
    def __init__(self):
        self.level, self.locks = 20, {"main": threading.Lock()}

SETTINGS = Settings()

def guarded(function):
    lock = threading.Lock()
    def wrapper(model):
        with lock:
            return function(model)
    return wrapper

@guarded
def level(model):
    assert LIBRARY.Py_IsInitialized()
    with SETTINGS.locks["main"], model.lock:
        WRITER.writerow([model.random_seed])
        LOG.flush()
        levels = model.level, SETTINGS.level, 1
        return DATABASE.execute("select ? + ? + ?", levels).fetchone()[0]

class Levelled(SelfishHerd):
    def __init_subclass__(cls, *, level):
        cls.level = level

class Logged(Levelled, level=100):
    n_agents, lock = 2, threading.Lock()

    def __init__(self, **rest):
        super().__init__(**rest)
        self.add_reporter("level", level)
"""


@pytest.fixture
def logged(create_module):
    """A module that holds things that cannot be copied."""
    yield (module := create_module("logged", LOGGED))
    module.LOG.close()
    module.DATABASE.close()


def test_workers_have_their_own_locks_and_files_and_our_settings(logged, tmp_path):
    logged.Logged.level = 200
    one = sweep({}, model=logged.Logged, runs=3, steps=1, processes=1)
    (log := tmp_path / "logged.py.log").write_text("")
    two = sweep({}, model=logged.Logged, runs=3, steps=1, processes=2)
    assert two["level"].tolist() == [221] * 3
    assert set(log.read_text().split()) == {"0", "1", "2"}
    pd.testing.assert_frame_equal(one, two)


def test_a_changed_variable_that_cannot_be_sent_is_refused(logged, tmp_path):
    logged.SETTINGS.level = 40
    with pytest.raises(ParameterError, match=r"logged:SETTINGS cannot be sent .*processes=1"):
        sweep({}, model=logged.Logged, runs=3, steps=1, processes=2)
    assert (tmp_path / "logged.py.log").read_text() == ""
    assert sweep({}, model=logged.Logged, steps=1, processes=1)["level"].tolist() == [141]


def test_what_a_run_writes_to_a_file_that_it_can_also_read_is_kept(tmp_path):
    with (tmp_path / "log").open("w+") as log:

        def rule(herd, rows, rng):
            log.write("step ")
            return herd.headings[rows]

        with pytest.raises(ParameterError, match="log is open for writing"):
            sweep({"n_agents": 2, "rule": rule}, runs=2, steps=2, processes=2)
        sweep({"n_agents": 2, "rule": rule}, steps=2, processes=1)
    assert (tmp_path / "log").read_text() == "step step "


def test_a_library_that_lists_a_module_of_python_s_is_still_a_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy.also_warnings", warnings)
    monkeypatch.setattr(warnings, "showwarning", sweep)  # ours, as under the command line
    assert not OwnCode().has("numpy")
