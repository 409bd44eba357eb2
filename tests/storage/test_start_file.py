import math
from pathlib import Path

import pandas as pd
import pytest

from selfish_herd_mesa.experiments import FileError, load_model, load_trajectories, read_start
from selfish_herd_mesa.parameters import MAX_ANIMALS

CSV_TEXT = "x,y,heading\n1234.5,-2.25,0.5\n10,20,-3\n"
EQUIVALENT_FILES = {
    "a byte-order mark": CSV_TEXT.encode("utf-8-sig"),
    "UTF-16": CSV_TEXT.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a byte-order mark": CSV_TEXT.encode("utf-16-be"),
    "a caption": ("Troupeau étudié,,\n\n" + CSV_TEXT).encode(),
    "a row of units": CSV_TEXT.replace("heading\n", "heading\nBL,[BL],(Radians)\n").encode(),
    "CR line endings": CSV_TEXT.replace("\n", "\r").encode(),
    "decimal commas": b"sep=;\r\nX;Y;Heading\r\n1.234,5;-2,25;0,5\r\n;;\r\n10;20;-3\r\n",
    "quoted thousands": b'"x","y","heading"\n"1,234.5",-2.25,.5\n1e1,+20,-3.\n',
    "other columns": (
        'id, Heading (rad) ,note,Y [BL],x\n1,0.5,"a,\nb",−2.25,1 234.5\n2,-3,,20,10,\n'
    ).encode(),
    "spaces": b"x y heading\n1234.5  -2.25 0.5\n10 20 -3",
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "herd.csv"


@pytest.mark.parametrize("variant", EQUIVALENT_FILES)
def test_text_formats_give_the_same_herd(path, variant):
    path.write_bytes(EQUIVALENT_FILES[variant])
    start = read_start(path)
    assert start.positions.tolist() == [[1234.5, -2.25], [10, 20]]
    assert start.headings.tolist() == [0.5, -3]


def test_headings_may_be_in_degrees_or_absent(path):
    path.write_text("x,y,heading_deg\n0,0,90\n")
    assert read_start(path).headings == pytest.approx([math.pi / 2])
    path.write_text("x,y,angle\n0,0,90\n")
    start = read_start(path)
    assert start.headings is None
    assert start.traits == {}
    assert start.ignored == ["angle"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no row names the columns x and y"),
        (b"1,2\n3,4\n", "no row names the columns x and y"),
        (b"PK\x03\x04rest", "save it as CSV"),
        (b"x,y\n", "0 rows follow"),
        (b"x,y,X\n1,2,3\n", "row 1: two columns are named x"),
        (b"title\nx,y\n1,2\n\n3,four\n", "row 5: y 'four' is not a number"),
        (b"x,y\n1,2\n3\n", "row 3: y is empty"),
        (b"x,y\nnan,2\n", "row 2: x 'nan' is not a number"),
        (b"x,y\n1e300,2\n", "row 2: x '1e300' is beyond"),
        (b"x,y\n1,5,2,5\n", "row 2 has 4 cells under 2 titles"),
        (b'x,y\n"1,234",2\n', "row 2: x '1,234' could have a decimal or a thousands comma"),
        (b"x;y\n1,5;2.5\n", "row 2: y '2.5' does not use the file's decimal mark"),
        (b'x,y,note\n1,2,"open\n3,4,b\n', "row 2: a quote is opened"),
        (b"x,y,heading\n1,2,0\n3,4,\n", "row 3: heading is empty"),
        (b"x,y,heading\n1,2,270\n", "row 2: heading 270 looks like degrees"),
        (b"x,y,field_of_view\n1,2,400\n", "row 2: field_of_view must be"),
        ("x,y,kind\n1,2,g\ufffdant\n".encode(), "row 2: kind .* unreadable letter"),
        (b"x,y\nthree,four\n1,2\n", "row 2: x 'three' is not a number"),
        (b"x,y\n(3),(4)\n1,2\n", "row 2: x '.3.' is not a number"),
        (b"x,y,kind\n-,-,m\n1,2,f\n", "row 2: x '-' is not a number"),
        (b"x,y,heading (rad)\nBL,BL,deg\n1,2,3\n", "has deg under it"),
        (b"x,y,field_of_view\nBL,BL,rad\n1,2,3\n", "give it in degrees"),
        (b'x,y,kind\n1,2,"a\nb"\n', "row 2: kind must be one line"),
        (b"id,x,y\n1,0,0\n2,6,8\nMean,3,4\n", "row 4 is a summary"),
    ],
)
def test_invalid_file_is_rejected_with_its_row_and_cause(path, content, message):
    path.write_bytes(content)
    with pytest.raises(FileError, match=message):
        read_start(path)


def test_unit_row_converts_angles_and_warns_of_lengths(path):
    path.write_text("x;y;heading\ncm;cm;°\n0;0;9\n", "utf-8")
    with pytest.warns(UserWarning, match="lengths in cm. They are not converted"):
        assert read_start(path).headings == pytest.approx([math.pi / 20])


@pytest.mark.parametrize(
    ("text", "usages"),
    [
        ("x (m),y (cm)\n1,2\n", "x in m, y in cm"),
        ("x,y\nmetres,mm\n1,2\n", "x in m, y in mm"),
        ("x (m),y (m)\ncm,cm\n1,2\n", "x in m, x in cm"),
        ("x (BL),y (px)\n1,2\n", "x in BL, y in px"),
        ("x (cm),y (cm),target_area (m²)\n1,2,3\n", "x in cm, target_area in m"),
    ],
)
def test_mixed_length_units_are_rejected(path, text, usages):
    path.write_text(text, "utf-8")
    with pytest.raises(FileError, match=f"mixes units of length .{usages}."):
        read_start(path)


def test_spellings_of_one_length_unit_are_not_mixed_units(path):
    path.write_text("x (cm),y [Centimetres],target_area (cm^2),height (m)\n1,2,3,4\n")
    with pytest.warns(UserWarning, match="lengths in cm. They are not converted"):
        assert read_start(path).positions.tolist() == [[1, 2]]


def test_code_page_is_read_as_windows_1252_unless_specified(run_cli):
    Path("a.csv").write_bytes("x,y,kind\n0,0,plaché\n5,5,černé\n".encode("cp1250"))
    with pytest.warns(UnicodeWarning, match="Windows-1252"):
        assert read_start("a.csv").traits["kind"] == ["plaché", "èerné"]
    assert "Warning: a.csv is not UTF-8" in run_cli("run --start a.csv --steps 0")
    assert "Warning" not in run_cli("run --start a.csv --steps 0 --encoding cp1250 --out named")
    assert load_model("named").agents.get("kind") == ["plaché", "černé"]
    assert "row 2 is not valid utf8" in run_cli("run --start a.csv --encoding utf8", 2)
    assert "'hex' is unknown" in run_cli("run --start a.csv --encoding hex", 2)
    assert "give one with --start" in run_cli("run --encoding cp1250", 2)
    Path("b.csv").write_text(CSV_TEXT, "utf-16")
    assert "marks itself as utf-16" in run_cli("run --start b.csv --encoding cp1250", 2)


def test_run_starts_with_the_traits_of_each_animal(run_cli):
    text = "x,y,kind,rule,Target area\n0,0,$\\bold$,,10*sqrt(12)\n9,0,=shy,random_walk,\n"
    Path("mixed.csv").write_text(text)
    output = run_cli("run --start mixed.csv --steps 3 --strike-rate 1 --trajectories --out run")
    assert "headings are random" in output
    assert load_trajectories("run", [0])[["x", "kind"]].to_numpy().tolist() == [
        [0, "$\\bold$"],
        [9, "=shy"],
    ]
    animals = load_model("run").agents
    assert animals.get("rule") == ["target", "random_walk"]
    assert animals.get("target_area") == pytest.approx([10 * 12**0.5, 1000 * 12**0.5])
    assert Path("run/start.csv").read_text() == text


def test_na_from_r_is_a_missing_value(path):
    path.write_text("x,y,kind,rule,target_area\n0,0,NA,NA,5\n9,0,None,Random walk,NA\n")
    expected = {"kind": [None, "None"], "rule": [None, "random_walk"], "target_area": [5, None]}
    assert read_start(path).traits == expected


def test_full_width_brackets_and_a_unit_row_of_dashes_are_accepted(path):
    path.write_text("x,y,Heading（deg）\n-,-,-\n1,2,180\n", "utf-8")
    start = read_start(path)
    assert start.positions.tolist() == [[1, 2]]
    assert start.headings.tolist() == [math.pi]


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_point_that_may_mark_thousands_is_rejected(path, delimiter):
    path.write_text("x;y;target_area\n5;6;346\n1;2;22.000\n".replace(";", delimiter))
    with pytest.raises(FileError, match=r"row 3: target_area '22\.000' could have a decimal point"):
        read_start(path)


@pytest.mark.parametrize(
    ("heading", "expected_target"), [("0.5", 22), ("1.571", 22), ("0,5", 22_000)]
)
def test_another_cell_resolves_a_point_that_may_mark_thousands(path, heading, expected_target):
    path.write_text(f"x;y;target_area;heading\n1;2;22.000;{heading}\n")
    assert read_start(path).traits["target_area"] == [expected_target]


@pytest.mark.parametrize("error_value", ["#DIV/0!", "#N/A", "#REF!"])
@pytest.mark.parametrize("column", ["target_area", "heading", "kind"])
def test_spreadsheet_error_is_rejected_only_in_a_used_column(tmp_path, column, error_value):
    dataframe = pd.DataFrame({"x": [1], "y": [2], column: [error_value]})
    dataframe.to_csv(tmp_path / "herd.csv", index=False)
    dataframe.to_excel(tmp_path / "herd.xlsx", index=False)
    for path in tmp_path.iterdir():
        with pytest.raises(FileError, match=f"row 2: {column} '{error_value}' is a spreadsheet"):
            read_start(path)
    dataframe.rename(columns={column: "note"}).to_excel(tmp_path / "herd.xlsx", index=False)
    assert read_start(tmp_path / "herd.xlsx").ignored == ["note"]


def test_rows_beyond_the_limit_are_not_parsed(path):
    path.write_text("x,y\n" + "1,2\n" * (MAX_ANIMALS + 1) + '3,"unclosed\n')
    with pytest.raises(FileError, match="more than 100,000 rows"):
        read_start(path)
