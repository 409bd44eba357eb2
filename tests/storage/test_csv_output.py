import csv
import io
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import load_measures
from selfish_herd_mesa.storage.csv_output import format_csv, unescape_formulas
from selfish_herd_mesa.storage.runs import record_run

SPECIAL_CHARACTERS = "=-;,\"'\n\r\ta"
TEXTS = [
    "".join(characters)
    for length in range(1, 5)
    for characters in itertools.product(SPECIAL_CHARACTERS, repeat=length)
] + ["+1", "@x", "a;+1", "a;@x"]


def parse_csv(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def test_text_is_quoted_and_other_values_are_not():
    table = pd.DataFrame(
        {
            "kind": ["shy", None],
            "x (m)": [-0.1, np.nan],
            "id": pd.array([2**62 + 1, None], "Int64"),
            "alive": [True, False],
            "mixed": [-3, 'say "no"'],
            "array": [np.arange(2), ["a"]],
            "category": pd.Categorical(["=1", "b"]),
        }
    )
    assert format_csv(table).splitlines() == [
        'kind,"x (m)",id,alive,mixed,array,category',
        '"shy",-0.1,4611686018427387905,True,-3,"[0, 1]","\'=1"',
        ',,,False,"say ""no""","[\'a\']","b"',
    ]


def test_numbers_are_formatted_as_by_pandas():
    rng = np.random.default_rng(0)
    floats = rng.normal(size=500) * 10.0 ** rng.integers(-20, 20, 500)
    floats[:4] = np.nan, np.inf, -0.0, 1e16
    table = pd.DataFrame({"step": range(500), "double": floats, "single": np.float32(floats)})
    assert format_csv(table) == table.to_csv(index=False, lineterminator="\n")


def test_large_array_is_written_in_full():
    table = pd.DataFrame({"areas": [np.arange(2000)]})
    assert parse_csv(format_csv(table, header=False)) == [[str(list(range(2000)))]]


@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_is_a_formula_for_either_list_separator(delimiter):
    row_by_row = format_csv(pd.DataFrame({"first": TEXTS, "step": 1, "last": TEXTS}))
    header_only = format_csv(pd.DataFrame(columns=TEXTS))
    cells = itertools.chain(*parse_csv(row_by_row, delimiter), *parse_csv(header_only, delimiter))
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == []


def test_escaping_is_reversible():
    rows = parse_csv(format_csv(pd.DataFrame({"text": TEXTS}), header=False))
    assert [unescape_formulas(cell) for (cell,) in rows] == TEXTS


def test_text_in_the_measures_of_a_run_is_escaped_and_loads_unchanged(tmp_path):
    model = SelfishHerd(3, random_seed=1)
    model.add_reporter("a;=name", lambda _: "=1;=2")
    record_run(model, 2, tmp_path)
    text = Path(tmp_path, "measures.csv").read_text()
    assert '"a;\'=name"' in text
    assert "\"'=1;'=2\"" in text
    assert load_measures(tmp_path)["a;=name"].tolist()[1:] == ["=1;=2"] * 2
