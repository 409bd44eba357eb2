import numpy as np
import pytest

from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tabular.sheet_selection import read_single_sheet
from selfish_herd_mesa.tabular.sources import SizeLimits
from selfish_herd_mesa.tabular.table import Table

CSV_TEXT = "id,note,t,x\nä,,0,1234.5\nb,,1,NA\n"
REGULAR_FILES = {
    "UTF-8": CSV_TEXT.encode(),
    "byte-order mark": CSV_TEXT.encode("utf-8-sig"),
    "UTF-16": CSV_TEXT.replace(",", "\t").encode("utf-16"),
    "units": "Fish\r\n\r\nid;note;t;x\r\n;;s;cm\r\nä;;0;1234,5\r\n;;;\r\nb;;1;\r\n".encode(),
    "from R": '"id","note","t","x"\n"ä","",0,1234.5\n"b","",1,NA\n'.encode(),
}
IRREGULAR_FILES = {
    "thousands": 'id,note,t,x\nä,"a,\nb",0,"1,234.5"\nb,,1,\n'.encode(),
    "concatenated": CSV_TEXT.replace("\nb", "\n# more\nid,note,t,x\nb").encode(),
    "short rows": CSV_TEXT.replace(",NA", "").encode(),
}
ALL_FILES = REGULAR_FILES | IRREGULAR_FILES


def create_table(directory, content):
    path = directory / "table.csv"
    path.write_bytes(content)
    sheet = read_single_sheet(path, bool, sheet_name=None, encoding=None, limits=SizeLimits())
    return Table(
        sheet,
        is_header=lambda cells: "x" in cells,
        is_numeric_header=lambda header: header in ("t", "x"),
        expected_columns="x",
    )


@pytest.mark.parametrize("variant", ALL_FILES)
def test_columns_are_independent_of_the_text_format(tmp_path, monkeypatch, variant):
    table = create_table(tmp_path, ALL_FILES[variant])
    if variant in REGULAR_FILES:  # Arrow must parse every cell
        monkeypatch.delattr("selfish_herd_mesa.tabular.table.parse_measurement")
    id_index, time_index, x_index = map(table.headers.index, ("id", "t", "x"))
    columns = table.read_columns([id_index, time_index, x_index])
    columns = columns.dropna(subset=time_index)  # drops a row of empty cells
    assert columns[id_index].tolist() == ["ä", "b"]
    np.testing.assert_equal(columns[[time_index, x_index]].to_numpy(), [[0, 1234.5], [1, np.nan]])
    assert table.unit_row[time_index:] == (["s", "cm"] if variant == "units" else ["", ""])


@pytest.mark.parametrize(
    ("cell", "message"), [("far", "is not a number"), ("2,5", "does not use the file's decimal")]
)
def test_invalid_cell_after_the_sample_is_reported_with_its_row(tmp_path, cell, message):
    table = create_table(tmp_path, ("t;x\n" + "1;2.5\n" * 2000 + f"1;{cell}\n").encode())
    with pytest.raises(FileError, match=f"row 2002: x '{cell}' {message}"):
        table.read_columns([0, 1])


def test_unclosed_quote_is_reported_instead_of_consuming_rows(tmp_path):
    table = create_table(tmp_path, ("x,note\n" + "1,a\n" * 2000 + '2,"b\n3,c\n').encode())
    with pytest.raises(FileError, match="row 2002: a quote is opened"):
        table.read_columns([0])


def test_parsing_stops_at_the_row_limit(tmp_path):
    rows_text = "t,x\n" + "1,2\n" * 2000
    table = create_table(tmp_path, rows_text.encode())
    assert len(table.read_rows(SizeLimits(max_rows=2000))) == 2000
    table = create_table(tmp_path, (rows_text + '3,"unclosed\n').encode())
    with pytest.raises(FileError, match="more than 1,999 rows"):
        table.read_rows(SizeLimits(max_rows=1999))


@pytest.mark.parametrize(
    ("text", "expected_mark"),
    [
        ("t,x\n1,22.000\n", "."),
        ("t x\n1 22.000\n", "."),
        ("t;x\n22.000;0.5\n", "."),
        ("t\tx\n22.000\t1\n1234.500\t1\n", "."),
        ("t;x\n22.000;0,5\n", ","),
        ("t;x\n22.000;1.000.000\n", ","),
        ("t;x\n0,5;1.5*pi\n", ","),
        ("t\tx\n22,000\t1\n", None),
    ],
)
def test_decimal_mark_follows_from_the_delimiter_or_another_cell(tmp_path, text, expected_mark):
    table = create_table(tmp_path, text.encode())
    assert table.require_decimal_mark(table.read_rows(SizeLimits())) == expected_mark


@pytest.mark.parametrize(
    "text",
    [
        "t;x\n1;22.000\n",
        "t\tx\n1\t22.000\n",
        "t|x\n1|22.000\n",
        "x\n22.000\n",
        "t;x\n1;−22.000\n",
        "t;x\n1;22.000*sqrt(12)\n",
        "t;x\n0,5;22.000*sqrt(12)\n",
    ],
)
def test_ambiguous_point_is_rejected(tmp_path, text):
    table = create_table(tmp_path, text.encode())
    with pytest.raises(FileError, match=r"row 2: x .* write −?22000 for thousands, or −?22\.0000"):
        table.require_decimal_mark(table.read_rows(SizeLimits()))
