from pathlib import Path

import pandas as pd
import pytest

from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.experiments.plans import MAX_RUNS
from selfish_herd_mesa.storage.design_file import DESIGN_FILE_LIMITS, read_design

DESIGN = pd.DataFrame(
    {"target_area": [300, 100, 300, 200], "n_agents": [5, 3, 5, 4]}, index=[9, 9, 2, 0]
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "design.csv"


@pytest.mark.parametrize(
    "text",
    [
        ",target_area,turn_when_stuck,seed\n0,1500.5,False,9007199254740993\n",
        '"","target_area","turn_when_stuck","seed","arena_size"\n'
        '"1",1500.5,FALSE,9007199254740993,NA\n',
        "A test of the rule with a view\n\nTarget area [BL²]\tTurn when stuck\tRandom seed\n"
        "1.500,5\t0\t9007199254740993\n",
    ],
)
def test_exports_from_pandas_r_and_spreadsheets_give_the_same_design(path, text):
    path.write_text(text, "utf-16")
    expected_row = {"target_area": 1500.5, "turn_when_stuck": False, "random_seed": 2**53 + 1}
    assert list(read_design(path).values()) == [expected_row]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_agents,target_aera\n1,2", "Did you mean target_area"),
        ("n_agents,bias\n1,0", "Did you mean left_bias"),
        ("n_agents,steps\n1,2", "give --steps"),
        ("seed,random_seed\n1,2", "two columns"),
        ("field_of_view (rad)\n3", "give it in degrees"),
        ("n_agents\n3\nmany", "row 3: n_agents 'many'"),
        ("n_agents;target_area\n3;22.000", "thousands mark"),
        ("n_agents\ttarget_area\n3\t22.000", "row 2: target_area '22.000' .* thousands mark"),
        ("target_area\n346\n22.000", "row 3: target_area '22.000' .* thousands mark"),
        ("vision_radius (BL),arena_size (cm)\n3,40", "arena_size is given in cm; give it in BL"),
        ("target_area\nsq. metres\n3", "target_area is given in m"),
        ("handling_time (min)\n3", "given in min; give it in steps"),
        ("hunter_speed (BL/s)\n3", "given in BL/s; give it in BL per step"),
        ("left_bias (%)\n1", "give it in plain numbers"),
        ("n_agents,target_area\n3,#N/A", "row 2: target_area '#N/A' is a spreadsheet error"),
        ("target_area\n3\n#WERT!\n4", "row 3: target_area '#WERT!' is a spreadsheet error"),
        (",n_agents\na,3\nMean,3", "is a summary"),
        ("n_agents\n", "no rows"),
        ("1,2\n3,4", "no row names a parameter"),
    ],
)
def test_invalid_or_ambiguous_file_is_rejected(path, text, message):
    path.write_text(text)
    with pytest.raises(FileError, match=message):
        read_design(path)


def test_design_is_read_from_a_workbook_sheet_and_from_parquet(run_cli):
    with pd.ExcelWriter("design.xlsx") as writer:
        DESIGN[:1].to_excel(writer, sheet_name="pilot")
        DESIGN.to_excel(writer, sheet_name="full")
    DESIGN.to_parquet("design.parquet", index=False)
    for rows in (
        read_design(Path("design.xlsx"), sheet="full"),
        read_design(Path("design.parquet")),
    ):
        assert list(rows.values()) == DESIGN.to_dict("records")
    assert "--sheet" in run_cli("sweep --design design.xlsx", 2)
    assert "give one with --design" in run_cli("sweep --sheet full", 2)


def test_row_without_parameters_gives_a_warning(path):
    path.write_text(",n_agents\n0,3\nSource: a pilot,\n")
    with pytest.warns(UserWarning, match="row 3 sets no parameter"):
        assert read_design(path) == {2: {"n_agents": 3}, 3: {}}


def test_units_of_the_parameters_are_accepted(path):
    path.write_text("field_of_view_deg,hunter_speed (BL/step),handling_time\n,,steps\n90,2,3\n")
    assert read_design(path) == {3: {"field_of_view": 90, "hunter_speed": 2, "handling_time": 3}}


def test_comma_in_a_unit_is_not_the_delimiter(path):
    path.write_text("target_area (BL², per animal);n_agents\n300;4\n", "utf-8")
    assert read_design(path) == {2: {"target_area": 300, "n_agents": 4}}


def test_point_is_decimal_if_thousands_would_exceed_the_parameter_range(path):
    path.write_text("n_agents;field_of_view\n3;112.500\n")
    assert read_design(path) == {2: {"n_agents": 3, "field_of_view": 112.5}}


@pytest.mark.parametrize("other_columns", [{}, {"n_agents": 3}])
def test_error_cell_in_a_workbook_is_rejected(tmp_path, other_columns):
    path = tmp_path / "design.xlsx"
    pd.DataFrame({"target_area": [3.464, "#DIV/0!"], **other_columns}).to_excel(path, index=False)
    with pytest.raises(FileError, match="row 3: target_area '#DIV/0!' is a spreadsheet error"):
        read_design(path)


def test_numeric_cell_in_a_workbook_is_never_ambiguous(tmp_path):
    path = tmp_path / "design.xlsx"
    pd.DataFrame({"target_area": [3.464]}).to_excel(path, index=False)
    assert read_design(path) == {2: {"target_area": 3.464}}


def test_rows_beyond_the_limit_are_not_parsed(path):
    assert DESIGN_FILE_LIMITS.max_rows == MAX_RUNS
    path.write_text("target_area\n" + "1\n" * (MAX_RUNS + 1) + '"unclosed\n')
    with pytest.raises(FileError, match="more than 100,000 rows"):
        read_design(path)
