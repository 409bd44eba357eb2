import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from selfish_herd_mesa.experiments import FileError, read_start
from selfish_herd_mesa.storage import start_file
from selfish_herd_mesa.tabular.sources import SizeLimits, read_sheets

HERD = pd.DataFrame(
    {"x": [1234.5, 0.1], "y": [-2, 20], "heading (deg)": [90, 0], "kind": ["é", None]}
)


def write_workbook(path, **dataframe_by_sheet):
    with pd.ExcelWriter(path) as writer:
        for sheet_name, dataframe in dataframe_by_sheet.items():
            dataframe.to_excel(writer, sheet_name=sheet_name, index=False, startrow=1)
    return path


def select_first_sheet(previews):
    return [previews[0].name]


def test_workbook_and_parquet_give_the_same_herd(tmp_path):
    workbook_path = write_workbook(tmp_path / "a.xlsx", notes=HERD[["kind"]], herd=HERD)
    parquet_path = tmp_path / "a.parquet"
    HERD.to_parquet(parquet_path)
    for path in (workbook_path, parquet_path):
        start = read_start(path)
        assert start.positions.tolist() == [[1234.5, -2], [0.1, 20]]
        assert start.headings.tolist() == [np.pi / 2, 0]
        assert start.traits == {"kind": ["é", None]}
        with pytest.raises(FileError, match="needs no encoding"):
            read_start(path, encoding="cp1250")
    with pytest.raises(FileError, match="leave --sheet out"):
        read_start(parquet_path, sheet="herd")


def test_sheet_is_selected_by_name_and_keeps_its_row_numbers(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", ring=HERD, line=HERD.assign(y=[3, "far"]))
    with pytest.raises(FileError, match="sheets ring, line; choose one, as with --sheet ring"):
        read_start(path)
    assert len(read_start(path, sheet="Ring").positions) == 2
    with pytest.raises(FileError, match="row 4: y 'far' is not a number"):
        read_start(path, sheet="line")


def test_workbook_cells_of_every_type_are_converted_to_text(tmp_path):
    text_by_value = {
        None: "",
        7: "7",
        0.1: "0.1",
        1e20: "1e+20",
        True: "True",
        "007": "007",
        "two\nlines": "two lines",
        "#DIV/0!": "#DIV/0!",
        datetime.datetime(2024, 1, 31): "2024-01-31 00:00:00",
        datetime.time(7, 0, 0, 250_000): "07:00:00.250000",
        datetime.timedelta(days=2, seconds=1): "2 days 00:00:01",
    }
    workbook = openpyxl.Workbook()
    workbook.active.append(list(text_by_value))
    workbook.create_sheet("empty")
    workbook.save(tmp_path / "a.xlsx")
    (sheet,) = read_sheets(tmp_path / "a.xlsx", select_first_sheet)
    assert list(sheet.iterate_lines()) == [",".join(text_by_value.values()) + "\n"]


def test_byte_limit_applies_to_the_uncompressed_size(tmp_path, monkeypatch):
    monkeypatch.setattr(start_file, "START_FILE_LIMITS", SizeLimits(max_bytes=10**6))
    padded_path = write_workbook(tmp_path / "padded.xlsx", a=HERD)
    with zipfile.ZipFile(padded_path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 10**6)
    for distant_cell in ("XFD900000", "Z9000"):
        workbook = openpyxl.Workbook()
        workbook.active.append(["x", "y"])
        workbook.active[distant_cell] = 1
        workbook.save(tmp_path / f"{distant_cell}.xlsx")
    long_notes = pd.DataFrame({"x": range(99), "y": 0, "note": "a" * 30_000})
    write_workbook(tmp_path / "notes.xlsx", a=long_notes)
    long_notes.to_parquet(tmp_path / "notes.parquet")
    pd.DataFrame({"x": np.zeros(10**5), "y": 0}).to_parquet(tmp_path / "zeros.parquet")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 10**5
        with pytest.raises(FileError, match="over the limit of 1 MB"):
            read_start(path)


def test_row_limit_is_checked_before_binary_formats_are_converted_to_text(tmp_path):
    dataframe = pd.DataFrame({"x": range(300), "y": 0})
    dataframe.to_parquet(tmp_path / "a.parquet")
    write_workbook(tmp_path / "a.xlsx", a=dataframe)
    for path in tmp_path.iterdir():
        assert read_sheets(path, select_first_sheet, limits=SizeLimits(max_rows=300))
        with pytest.raises(FileError, match="more than 10 rows"):
            read_sheets(path, select_first_sheet, limits=SizeLimits(max_rows=10))
