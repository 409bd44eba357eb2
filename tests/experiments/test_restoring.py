"""One run does not change the next, and the user is told what was put back."""

import random
from functools import partial

import mesa
import numpy as np
import pytest
from scipy import stats

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import FileError, sweep

HEAD = """
import collections, dataclasses, functools, itertools, random
import numpy as np, pandas as pd
from selfish_herd_mesa import SelfishHerd

class Herd(SelfishHerd):
    def __init__(self, given=None, **rest):
        super().__init__(2, **rest)
        self.given = given
        self.found = found(self)
        self.add_reporter("found", lambda model: model.found)
"""
FOUND = "\ndef found(model):\n    "

# Each has what the module defines, and a body that gives 1 in a run that nothing came before.
CHANGES = {
    "mine:X": [
        ("X = 0", "global X; X += 1; return X"),
        ("", "global X; X = globals().get('X', 0) + 1; return X"),
        ("X = {'a': [0]}", "X['a'][0] += 1; return X['a'][0]"),
        ("X = collections.Counter()", "X['a'] += 1; return X['a']"),
        ("X = collections.deque()", "X.append(0); return len(X)"),
        ("X = np.zeros(3)", "X[1] += 1; return X.sum()"),
        ("X = pd.DataFrame({'a': [0]})", "X['b'] = X.get('b', 0) + 1; return X['b'][0]"),
        ("X = pd.DataFrame({'a': [0]})", "X.loc[0, 'a'] += 1; return X['a'][0]"),
        ("X = iter([1, 2, 3])", "return next(X)"),
        ("class A:\n    n = 0\nX = A()", "X.n += 1; return X.n"),
        (
            "@dataclasses.dataclass(slots=True)\nclass A:\n    n: int\nX = A(0)",
            "X.n += 1; return X.n",
        ),
        (
            "def make(n=0):\n    def tick():\n        nonlocal n\n        n += 1\n"
            "        return n\n    return tick\nX = make()",
            "return X()",
        ),
    ],
    "mine:Herd.n": [
        ("Herd.n = 0", "Herd.n += 1; return model.n"),
        ("", "Herd.n = getattr(Herd, 'n', 0) + 1; return model.n"),
    ],
    "mine:count.__defaults__": [
        ("def count(seen=[]):\n    seen.append(0)\n    return len(seen)", "return count()")
    ],
    "mine:LAST": [("LAST = None", "global LAST; LAST = 5; return 1")],
}


def three_runs(mine, given=None, **options):
    options = {"runs": 3, "steps": 1, "processes": 1} | options
    return sweep([{"given": given}], model=mine.Herd, **options)["found"].tolist()


@pytest.mark.parametrize(
    ("name", "top", "body"), [(name, *case) for name, cases in CHANGES.items() for case in cases]
)
def test_a_change_is_put_back_with_one_warning(create_module, name, top, body):
    mine = create_module("mine", HEAD + top + FOUND + body)
    with pytest.warns(RuntimeWarning, match=f"a run changed {name}, which was put back") as caught:
        assert three_runs(mine) == [1, 1, 1]
    assert len(caught) == 1
    assert mine.Herd().found == 1


def test_whatever_refers_to_a_changed_object_sees_it_put_back(create_module):
    mine = create_module(
        "mine", HEAD + "X = np.zeros(3)\nV = X[1:]" + FOUND + "X[1] += 1; return V[0]"
    )
    ours = mine.X
    with pytest.warns(RuntimeWarning, match="mine:[XV],"):
        assert three_runs(mine) == [1, 1, 1]
    assert mine.X is ours
    assert not ours.any()


def test_workers_put_back_too_and_the_warning_comes_once(create_module):
    mine = create_module("mine", HEAD + "X = []" + FOUND + "X.append(0); return len(X)")
    with pytest.warns(RuntimeWarning, match="mine:X") as caught:
        assert three_runs(mine, runs=5, processes=2) == [1] * 5
    assert (len(caught), mine.X) == (1, [])


@pytest.mark.parametrize(
    "made", ["np.random.default_rng", "np.random.RandomState", "random.Random"]
)
def test_a_generator_that_outlives_a_run_is_said_to_make_replicates_alike(create_module, made):
    body = "return (model.given or RNG).random()"
    mine = create_module("mine", HEAD + f"RNG, new = {made}(), {made}" + FOUND + body)
    for given, name in ((None, "mine:RNG"), (mine.new(), "a keyword's")):
        with pytest.warns(
            RuntimeWarning, match=f"from {name}.* replicates will be alike.* model.rng"
        ):
            assert len(set(three_runs(mine, given))) == 1


def test_the_global_generators_follow_the_seed_and_are_left_as_they_were(create_module):
    body = "return random.random() + np.random.normal() + model.given.rvs()"
    mine, before = create_module("mine", HEAD + FOUND + body), random.getstate()
    found = three_runs(mine, stats.norm())
    assert len(set(found)) == 3
    assert three_runs(mine, stats.norm(), processes=2) == found
    assert random.getstate() == before


def test_each_run_has_its_own_copy_of_a_keyword(create_module):
    mine = create_module("mine", HEAD + FOUND + "model.given['a'] += 1; return model.given['a'][0]")
    assert three_runs(mine, given := {"a": np.zeros(1)}) == [1, 1, 1]
    assert given["a"][0] == 0


def test_a_closure_in_a_keyword_is_put_back(create_module):
    mine, seen = create_module("mine", HEAD + FOUND + "return model.given()"), []
    with pytest.warns(RuntimeWarning, match=r"changed what .*<lambda> holds"):
        assert three_runs(mine, lambda: seen.append(0) or len(seen)) == [1, 1, 1]


CACHES = """
def load():
    with open("loads", "a") as file:
        return file.write("x")
class Land:
    grass = functools.cached_property(lambda self: load())
LAND, water = Land(), functools.cache(lambda: load())
"""


def test_caches_stay_filled_and_do_not_block_resuming_a_sweep(create_module, tmp_path):
    mine = create_module("mine", HEAD + CACHES + FOUND + "return LAND.grass * water()")
    assert three_runs(mine, out="out") == [1, 1, 1]
    assert (tmp_path / "loads").read_text() == "xx"
    assert three_runs(mine, out="out", runs=4) == [1] * 4


def test_data_that_no_run_reads_are_never_touched(create_module):
    top = "class Huge:\n    def __reduce_ex__(self, _):\n        raise SystemExit\nHUGE = Huge()"
    mine = create_module("mine", HEAD + top + FOUND + "return 1")
    assert three_runs(mine, out="out") == three_runs(mine, processes=2) == [1, 1, 1]


@pytest.mark.parametrize(
    ("top", "body", "reads_all"),
    [
        ("import config", "return config.REST", False),
        ("import config as c", "return c.rest()", False),
        ("", "import config as c\n    return c.REST", False),
        ("", "from config import REST\n    return REST", False),
        ("import config", "return vars(config)['RE' + 'ST']", True),
        ("import config\nread = lambda module: module.REST", "return read(config)", True),
        ("", "import config as c\n    return getattr(c, 'RE' + 'ST')", True),
    ],
)
def test_only_a_variable_that_runs_may_read_blocks_resuming(create_module, top, body, reads_all):
    config = create_module("config", "REST, RUNS = 1, 2\ndef rest():\n    return REST")
    again = partial(three_runs, create_module("mine", HEAD + top + FOUND + body), out="out")
    again()
    config.RUNS = 4
    if not reads_all:
        assert again(runs=4) == [1] * 4
    config.REST = 2
    with pytest.raises(FileError, match="a change to config:REST"):
        again()


class Collecting(SelfishHerd):
    def __init__(self, **rest):
        reporters = {"one": lambda model: 1, "places": "positions"}
        self.datacollector = mesa.DataCollector(reporters, {"x": "speed"}, tables={"log": ["a"]})
        super().__init__(2, **rest)
        self.datacollector.add_table_row("log", {"a": 1})
        self.second = mesa.DataCollector()


def test_nothing_that_a_model_collects_is_dropped_unsaid(tmp_path):
    with pytest.warns(RuntimeWarning) as caught:
        sweep({}, model=Collecting, runs=2, steps=1, processes=1)
    left_out, unstored = (str(warning.message) for warning in caught)
    assert "the agent reporter x, the table log, the collector second" in left_out
    assert unstored.startswith("places gave no numbers")
    with pytest.warns(RuntimeWarning) as caught:
        sweep({}, model=Collecting, runs=2, steps=1, processes=1, out=tmp_path)
    assert len(caught) == 1


def test_a_failure_gives_its_line_and_one_whole_traceback(create_module):
    mine = create_module("mine", HEAD + "def inner():\n    return {}[3]" + FOUND + "return inner()")
    with pytest.warns(RuntimeWarning) as caught:
        table = sweep([{}], model=mine.Herd, runs=2, steps=1, processes=1)
    assert table["run_error"].tolist() == ["KeyError: 3 (mine.py, line 13)"] * 2
    first, second = (str(warning.message) for warning in caught)
    assert all(f"in {name}\n" in first for name in ("__init__", "found", "inner"))
    assert "Traceback" not in second
