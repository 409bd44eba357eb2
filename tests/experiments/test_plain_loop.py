"""A sweep gives what a plain loop over the user's model gives, wherever its runs are done."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from sweep_helpers import start_dask_cluster

STYLES = Path(__file__).with_name("styles.py").read_text(encoding="utf-8")
DRIVER = """
import json as _json, sys as _sys, warnings as _warnings
from selfish_herd_mesa.experiments import sweep as _sweep

def _compare():
    _warnings.simplefilter("error", RuntimeWarning)
    customise()
    found = {}
    for name, where in _json.loads(_sys.argv[1]).items():
        table = _sweep([KEYWORDS], model=Herd, runs=3, steps=2, burn_in=1, **where)
        found[name] = table[list(STYLES)].to_dict("list")
    models = [Herd(random_seed=seed, **KEYWORDS) for seed in range(3)]
    for model in models * 2:
        model.step()
    rows = [model.datacollector.model_vars for model in models]
    found["loop"] = {name: [float(row[name][-1]) for row in rows] for name in STYLES}
    print(_json.dumps(found))

_compare()
"""
SCRIPTS = {
    "module": "from mine import KEYWORDS, STYLES, Herd, customise" + DRIVER,
    "script": STYLES + DRIVER,
}
CUSTOMISED = {
    "frozen_keys": 301,
    "enum_attributes": 38.5,
    "views": 107,
    "cached": 7,
    "other_module": 23,
    "looked_up_by_name": 23,
    "sentinels": 1,
    "keyword_as_key": 17,
    "pickles_itself": 6,
    "defaults_and_closures": 39,
    "compiled": 8,
    "objects_that_fill_their_own_caches": 8,
    "named_in_a_query": 1,
    "typed": 10.5,
    "raised_errors": -1,
    "replaced_function": 6,
}


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """One cluster for both forms, whose worker has two threads and none of the user's files."""
    with start_dask_cluster(tmp_path_factory.mktemp("dask")) as address:
        yield address


@pytest.fixture(scope="module", params=SCRIPTS)
def found(request, scheduler, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    files = {
        "script": SCRIPTS[request.param],
        "mine": STYLES,
        "settings": "LEVEL = SPARE = 0\ndef level():\n    return LEVEL\n",
        "late": "LEVEL = 0\n",
    }
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text, encoding="utf-8")
    wheres = {"two": {"processes": 2}, "dask": {"scheduler": scheduler}, "one": {"processes": 1}}
    words = [sys.executable, "script.py", json.dumps(wheres)]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("where", ["one", "two", "dask"])
def test_a_sweep_gives_the_rows_of_a_plain_loop(found, where):
    assert found[where] == found["loop"]


def test_the_loop_itself_sees_each_change_and_each_seed(found):
    assert {name: found["loop"][name] for name in CUSTOMISED} == {
        name: [value] * 3 for name, value in CUSTOMISED.items()
    }
    assert len(set(found["loop"]["library_object"])) == 3
    assert min(found["loop"]["class_attribute"]) >= 0.5
