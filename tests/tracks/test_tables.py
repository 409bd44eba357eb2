"""Ordinary tables, under the titles, clocks and marks that people and programs give them."""

import datetime
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tracks.samples import saved, tidy_frame, wide_frame

from selfish_herd_mesa import ParameterError
from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tracks import read_tracks

FRAMES, ANIMALS = 70, 4
HERD = np.random.default_rng(0).normal(0.5, 1, (FRAMES, ANIMALS, 2)).cumsum(axis=0).round(3)
HERD = np.add(HERD, [[100, 200], [180, 260], [270, 190], [150, 120]]).round(3)
ROWS = tidy_frame(HERD)
FRAME, ID, X, Y = (ROWS[name] for name in ("frame", "id", "x", "y"))
PLACES = ROWS[["id", "x", "y"]]
LON, LAT = 15 + X / 55_800, 60 + Y / 111_412  # so that a metre is about 1 again


def stamps(seconds, form="%Y-%m-%d %H:%M:%S", start="2024-03-14 12:59:30"):
    return (pd.Timestamp(start) + pd.to_timedelta(seconds, "s")).dt.strftime(form)


def wide(titles="{axis}{name}", names=range(1, ANIMALS + 1), **more):
    return wide_frame(titles, HERD, names).assign(**more)


def assert_herd(tracks, herd=HERD):
    """Compare positions, and those from degrees up to where the map has its middle."""
    (trial,) = tracks.trials
    if any(note.startswith("Degrees") for note in tracks.notes):
        assert_allclose(trial.positions - trial.positions[0, 0], herd - herd[0, 0], atol=0.05)
    else:
        assert_allclose(trial.positions, herd, atol=1e-6)
    assert tracks.warnings == ()


def as_workbook(table, path, **sheets):
    with pd.ExcelWriter(path.with_suffix(".xlsx")) as book:
        for name, rows in (sheets or {"Sheet1": table}).items():
            rows.to_excel(book, sheet_name=name, index=False)
    return path.with_suffix(".xlsx")


def as_parquet(table, path):
    table.to_parquet(path.with_suffix(".parquet"))
    return path.with_suffix(".parquet")


BOX = {"frame": FRAME, "id": ID}
SIZE = 10.0 + ID
TABLES = {
    "one pair with a long title": ROWS.rename(columns={"x": "x_smoothed", "y": "y_smoothed"}),
    "velocities": ROWS.assign(vx=1.5, vy=2.5, vel_x=1.5, vel_y=2.5),
    "body parts": pd.DataFrame(BOX | {"head_x": X + 2, "head_y": Y, "tail_x": X - 2, "tail_y": Y}),
    "degrees with a datum": pd.DataFrame(BOX | {"lon_wgs84": LON, "lat_wgs84": LAT}),
    "hemispheres": pd.DataFrame(
        BOX | {"lat": 60 - Y / 111_412, "N/S": "S", "lon": 15 - X / 55_800, "E/W": "W"}
    ),
    "hemispheres beside signs": pd.DataFrame(BOX | {"lat": LAT, "lon": LON - 30, "E/W": "W"}),
    "UTM": pd.DataFrame(BOX | {"UTM_E": X, "UTM_N": Y}),
    "corners": pd.DataFrame(BOX | {"x1": X - SIZE, "y1": Y - 4, "x2": X + SIZE, "y2": Y + 4}),
    "extremes": pd.DataFrame(BOX | {"xmin": X - 3, "ymin": Y - 4, "x_max": X + 3, "y_max": Y + 4}),
    "COCO's box": pd.DataFrame(BOX | {"bbox_x": X - 3, "bbox_y": Y - 4, "bbox_w": 6, "bbox_h": 8}),
    "MOT's titles": pd.DataFrame(
        BOX | {"bb_left": X - 3, "bb_top": Y - 4, "bb_width": 6, "bb_height": 8, "x": -1, "y": -1}
    ),
    "wide from 0": wide(names=range(ANIMALS), frame=range(FRAMES)),
    "wide with gaps in its numbers": wide("{axis}_{name}", ["03", "07", "10", "12"]),
    "wide by name": wide("Fish {name} {axis} (cm)"),
    "wide by names that mean more": wide("{name}_{axis}", ["Cy", "Max", "V", "Yara"]),
    "wide in camel case": wide("fish{name}Pos_{axis}", t=np.arange(FRAMES) / 30),
    "wide with dates": wide(time=stamps(pd.Series(range(FRAMES)))),
    "wide with extras": wide(ProbId1=0.9, vx1=1.5, vy1=1.5, mean_x=3.5, mean_y=3.5),
    "wide as pandas renames twins": wide().set_axis(
        [axis + end for end in ("", ".1", ".2", ".3") for axis in "xy"], axis=1
    ),
    "wide degrees": pd.DataFrame(
        {
            f"{axis}_{k}": v[k == ID].to_numpy()
            for k in range(4)
            for axis, v in (("lat", LAT), ("lon", LON))
        }
    ),
    "times rounded to seconds": ROWS.assign(time=stamps(FRAME // 25)),
    "times rounded under a frame": ROWS.assign(time=(FRAME / 120).round(2)),
    "a date beside frames": ROWS.assign(date="2024-03-14"),
    "60 a second, rounded": PLACES.assign(time=(FRAME / 60).round(2)),
    "80 a second, rounded": PLACES.assign(time=(FRAME / 80).round(2)),
    "a shared clock that jitters": PLACES.assign(time=FRAME + 0.24 * np.sin(FRAME**2)),
    "a counter of rows": ROWS.assign(frame=ROWS.index, time=FRAME / 10),
    "a step that is no frame": PLACES.assign(step="feeding", time=FRAME),
    "a count of days": PLACES.assign(date=45_365 + FRAME // 24, time=FRAME % 24 / 24),
    "a share of a day": PLACES.assign(date="2024-03-14", time=0.5 + FRAME / 1440),
    "a browser's times": PLACES.assign(
        time=(stamps(FRAME + 7200, "%a %b %d %Y %X") + " GMT+0200 (CEST)").where(
            ID < 2, stamps(FRAME, "%a %b %d %Y %X") + " GMT+0000"
        )
    ),
    "a step counter beside dates": ROWS.assign(frame=FRAME + 9 * ID, date=stamps(FRAME * 60)),
    "offsets after UTC": PLACES.assign(
        time=(stamps(FRAME + 7200) + " UTC+2").where(ID < 2, stamps(FRAME - 12600) + " GMT-03:30")
    ),
    "one named zone": PLACES.assign(time=stamps(FRAME) + " CET"),
    "weekdays": PLACES.assign(time=stamps(FRAME, "%a %d %b %Y %H:%M:%S")),
    "datetimes": PLACES.assign(time=pd.to_datetime(stamps(FRAME * 3600))),
    "durations": PLACES.assign(time=pd.to_timedelta(FRAME * 3600, "s")),
    "typed dates and times": PLACES.assign(
        date=pd.to_datetime(stamps(FRAME * 3600)).dt.normalize(),
        time=pd.to_datetime(stamps(FRAME * 3600)).dt.time,
    ),
    "digits for a moment": PLACES.assign(time=stamps(FRAME, "%Y%m%d%H%M%S").astype(int)),
    "digits for a time of day": PLACES.assign(time=stamps(FRAME, "%H%M%S").astype(int)),
    "a column for each field": PLACES.assign(
        **{
            name: stamps(FRAME * 3601, form).astype(int)
            for name, form in zip(
                ["Year", "Month", "Day", "Hour", "Minute", "Second"],
                ["%Y", "%m", "%d", "%H", "%M", "%S"],
                strict=True,
            )
        }
    ),
    "Unix times beside dates": PLACES.assign(
        date=stamps(FRAME * 3600, "%d.%m.%Y"), timestamp=1_710_421_170 + FRAME * 3600
    ),
    "traits": ROWS.assign(sex=np.where(ID < 2, "f", "m"), behaviour=np.where(FRAME < 9, "a", "b")),
    "one trial": ROWS.assign(session="dawn", arena=3),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_its_herd_as_text_and_as_a_dataframe(name, tmp_path):
    assert_herd(read_tracks(saved(TABLES[name], tmp_path / "a.csv")))
    assert_herd(read_tracks(TABLES[name]))


@pytest.mark.parametrize("name", ["wide with dates", "datetimes", "typed dates and times"])
@pytest.mark.parametrize("save", [as_workbook, as_parquet])
def test_typed_cells_mean_what_their_text_does(name, save, tmp_path):
    tracks = read_tracks(save(TABLES[name], tmp_path / "a"))
    assert_herd(tracks)
    assert_allclose(tracks.times, read_tracks(TABLES[name]).times)


def follow(message, which=0):
    """Return the options that a refusal spells out: its first run of flags, or a later one."""
    runs = re.findall(r'(?:--[a-z-]+ (?:"[^"]*"|[^\s,;]*[^\s,;.]) ?)+', message)
    words, options = shlex.split(runs[which]), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--column":
            role, _, title = value.partition("=")
            options.setdefault("columns", {}).setdefault(role, []).append(title)
        elif flag == "--sheet":
            options.setdefault("sheet", []).append(value)
        else:
            options[flag[2:].replace("-", "_")] = value
    return options


SHUFFLED = np.random.default_rng(1).permuted(ID.to_numpy().reshape(FRAMES, -1), axis=1).ravel()
DEGREES = pd.DataFrame({"id": ID, "time": stamps(FRAME), "x": LON, "y": LAT})
DOUBTS = {
    "two ids": (ROWS.assign(**{"Track ID": ID, "id": SHUFFLED, "name": "a"}), {}, 0),
    "an unknown id": (ROWS.rename(columns={"id": "Das Tier"}).assign(sex=ID // 2), {}, 0),
    "an unknown id, unequal clocks": (
        pd.DataFrame({"Bear": ID, "time": FRAME * 60 + ID / 1e6, "x": X, "y": Y}),
        {},
        0,
    ),
    "slots beside an unknown id": (ROWS.assign(id=SHUFFLED, who=ID), {}, 0),
    "two pairs": (
        pd.DataFrame(BOX | {"x_raw": X, "y_raw": Y, "x_filt": X + 1, "y_filt": Y}),
        {},
        0,
    ),
    "wide with an id": (wide().assign(ID=range(FRAMES)), {}, 0),
    "degrees as x and y": (DEGREES, {}, 0),
    "wide degrees as x and y": (
        pd.DataFrame(
            {
                f"{axis}{k}": v[k == ID].to_numpy()
                for k in range(4)
                for axis, v in (("x", LON), ("y", LAT))
            }
        ).assign(time=stamps(pd.Series(range(FRAMES)))),
        {},
        0,
    ),
    "metres that look like degrees": (ROWS.rename(columns={"x": "lon", "y": "lat"}), {}, 0),
    "the year first": (
        PLACES.assign(time=stamps(FRAME * 3600, "%y/%m/%d %H:%M", "2024-03-30")),
        {},
        0,
    ),
    "the month first": (
        PLACES.assign(time=stamps(FRAME * 3600, "%m/%d/%Y %H:%M", "2024-03-04")),
        {},
        0,
    ),
    "milliseconds": (PLACES.assign(time=1_710_421_170_000 + FRAME * 40), {}, 0),
    "a spreadsheet's days": (PLACES.assign(time=45_365.5 + FRAME / 86_400), {}, 0),
    "MATLAB's days": (PLACES.assign(time=739_325.5 + FRAME / 86_400), {}, 0),
    "two times of one title": (
        pd.concat([PLACES.assign(t=FRAME // 2), (FRAME / 2).rename("t")], axis=1),
        {},
        0,
    ),
    "a wait beside the time": (PLACES.assign(FixTime=X * Y, time=stamps(FRAME)), {}, 0),
    "two times": (PLACES.assign(t=FRAME // 2, time=FRAME / 2), {}, 0),
    "seconds called frames": (ROWS.assign(frame=FRAME / 4), {}, 0),
    "frames called times": (ROWS.rename(columns={"frame": "t"}), {"fps": 25}, 0),
    "each collar's own seconds": (PLACES.assign(time=FRAME + 9 * ID, date=stamps(FRAME)), {}, 0),
    "unreadable times beside frames": (ROWS.assign(time="noon"), {}, 0),
    "a session that is none": (ROWS.assign(session=FRAME // 30), {}, 1),
    "a row for each body part": (
        pd.concat([ROWS.assign(keypoint="body"), ROWS.assign(keypoint="nose", x=X + 3)]),
        {},
        0,
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_following_a_refusals_advice_gives_the_herd(name, tmp_path):
    table, options, which = DOUBTS[name]
    path = saved(table, tmp_path / "a.csv")
    with pytest.raises((FileError, ParameterError)) as refusal:
        read_tracks(path, **options)
    tracks = read_tracks(path, **options | follow(str(refusal.value), which))
    assert_herd(tracks)
    assert tracks.length_unit == "m" or not name.startswith(("degrees", "wide degrees"))


@pytest.mark.parametrize("title", ["session", "Arena ID", "RunId", "Versuch", "date"])
def test_following_the_advice_on_trials_parts_them(title):
    table = pd.concat(
        [ROWS.assign(**{title: f"2024-03-1{k}"}, x=X + 9 * k, y=Y + 9 * k) for k in (3, 4)]
    )
    with pytest.raises(FileError, match=title) as refusal:
        read_tracks(table)
    first, second = read_tracks(table, **follow(str(refusal.value))).trials
    assert_allclose([first.positions, second.positions], [HERD + 27, HERD + 36])


def test_columns_without_titles_are_named_by_number(tmp_path):
    path = saved(ROWS, tmp_path / "a.txt", header=False, sep=" ")
    with pytest.raises(FileError, match="name them by their numbers"):
        read_tracks(path)
    assert_herd(read_tracks(path, columns={"frame": 1, "id": 2, "x": 3, "y": 4}))


@pytest.mark.parametrize(
    "header",
    [
        "frame id x y z",
        "frame, id, x (m), y (m), z",
        "frame id x [m] y [m] z",
        "\tframe\tid\tx\ty\tz",
    ],
)
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", "   "])
def test_numpys_header_shifts_no_column(header, delimiter, tmp_path):
    np.savetxt(tmp_path / "a.txt", ROWS.assign(z=1.7), delimiter=delimiter, header=header)
    tracks = read_tracks(tmp_path / "a.txt")
    assert_herd(tracks)
    assert tracks.ids == (0, 1, 2, 3)


def test_spaces_cannot_stand_for_a_missing_cell(tmp_path):
    (tmp_path / "a.txt").write_text(
        "frame id x y z\n0 1 2 3 4\n1 1  3 4\n2 1 2 3\n".replace("  ", " ")
    )
    with pytest.raises(FileError, match="row 3 has 4 cells under 5 titles"):
        read_tracks(tmp_path / "a.txt")


def test_names_above_repeated_titles_are_the_animals(tmp_path):
    levels = pd.MultiIndex.from_product([["Ada", "Bo", "Cy", "Di"], ["x", "y"]])
    table = wide().set_axis(levels, axis=1)
    table.to_excel(tmp_path / "a.xlsx")  # which merges each name's cells
    for source in (table, table.rename_axis("frame"), tmp_path / "a.xlsx"):
        assert_herd(tracks := read_tracks(source))
        assert tracks.ids == ("Ada", "Bo", "Cy", "Di")


@pytest.mark.parametrize("names_first", [False, True])
def test_a_pivot_table_is_read_however_it_is_saved(names_first, tmp_path):
    table = ROWS.assign(frame=FRAME + 7).pivot(index="frame", columns="id")
    if names_first:
        table = table.swaplevel(axis=1).sort_index(axis=1)
    table.to_csv(tmp_path / "a.csv")
    table.to_excel(tmp_path / "a.xlsx")
    for source in (table, tmp_path / "a.csv", tmp_path / "a.xlsx"):
        assert_herd(tracks := read_tracks(source))
        assert (tracks.ids, tracks.frames[0]) == ((0, 1, 2, 3), 7)


def test_a_wide_table_is_asked_about_a_column_that_may_be_its_clock():
    table = wide(Zeit=np.arange(FRAMES) / 4)
    with pytest.raises(FileError, match=r"(?s)--column time=TITLE.*Zeit"):
        read_tracks(table)
    assert_allclose(read_tracks(table, columns={"time": "Zeit"}).times, table["Zeit"])


@pytest.mark.parametrize("name", ["a column for each field", "hemispheres", "wide with dates"])
def test_rows_of_empty_cells_are_passed_over(name, tmp_path):
    path = saved(TABLES[name], tmp_path / "a.csv")
    lines = path.read_text().splitlines()
    lines.insert(9, "," * lines[0].count(","))
    path.write_text("\n".join(lines))
    assert read_tracks(path).notes == read_tracks(TABLES[name]).notes


def test_a_column_of_milliseconds_is_not_offered_as_trials():
    with pytest.raises(FileError, match=r"'ms'.*add it to the times"):
        read_tracks(PLACES.assign(time=FRAME // 5, ms=FRAME % 5 * 200))


def test_a_confidence_in_the_first_column_counts_as_used():
    tracks = read_tracks(ROWS.assign(score=0.9)[["score", *ROWS]], min_confidence=0.5)
    assert "Not used" not in " ".join(tracks.notes)


def test_an_empty_row_of_a_wide_table_without_a_clock_is_a_frame():
    table, herd = wide(), HERD.copy()
    table.iloc[5] = herd[5] = np.nan
    assert_herd(read_tracks(table), herd)


@pytest.mark.parametrize("options", [{}, {"fps": 10}])
@pytest.mark.parametrize("own", [{"frame": FRAME - 5 * ID}, {"time": (FRAME - 5 * ID) / 10}])
def test_a_clock_that_starts_with_each_animal_gives_way_to_the_other(own, options):
    table = ROWS.assign(time=FRAME / 10).assign(**own)[FRAME >= 5 * ID]
    tracks = read_tracks(table, **options)
    assert_herd(tracks, np.where((FRAME >= 5 * ID).to_numpy().reshape(FRAMES, -1, 1), HERD, np.nan))
    assert_allclose(tracks.times, np.arange(FRAMES) / 10)


def test_a_frame_rate_closes_no_gap_in_a_wide_tables_times():
    tracks = read_tracks(wide(time=np.arange(FRAMES) / 30).drop(range(20, 40)), fps=30)
    assert_allclose(tracks.times, np.arange(FRAMES) / 30)
    assert tracks.present.sum() == 50 * ANIMALS


@pytest.mark.parametrize(
    ("title", "good", "bad", "columns"),
    [
        ("visible", "true", "false", {"id": "id", "x": "x", "frame": "frame"}),
        ("is_outlier", 0, 1, {}),
        ("Ignore", "", "TRUE", {}),
        ("kaputt", "no", "yes", {"outlier": "kaputt"}),
    ],
)
def test_marked_rows_stay_out_whatever_else_is_named(title, good, bad, columns):
    marked = (ID == 1) & (FRAME // 10 == 1)
    table = ROWS.assign(**{title: np.where(marked, bad, good)})
    herd = np.where(marked.to_numpy().reshape(FRAMES, -1, 1), np.nan, HERD)
    assert_herd(read_tracks(table, columns=columns), herd)
    assert read_tracks(table, columns={"outlier": None}).present.all()


@pytest.mark.parametrize("word", ["NA", "nan", "None", "NULL", "#N/A", "-", "<NA>", "unknown"])
def test_no_word_for_missing_becomes_an_animal(word):
    assert_herd(read_tracks(pd.concat([ROWS, ROWS[ID == 0].assign(id=word, y=Y + 30)])))


@pytest.mark.parametrize(("stock", "offset"), [(0, 5e6), (0, 0), (-1, 0), ([0, 480], 0), (3e38, 0)])
def test_a_stock_value_reached_by_leaps_is_missing(stock, offset):
    lost = np.random.default_rng(0).random((FRAMES, ANIMALS, 1)) < 0.2
    lost[10:40, 0] = True
    tracks = read_tracks(np.where(lost, stock, HERD + offset))
    assert_herd(tracks, np.where(lost, np.nan, HERD + offset))


def test_small_lengths_are_not_taken_for_degrees():
    table = pd.DataFrame(BOX | {"x_interpolated": X / 400, "y_interpolated": Y / 400})
    assert_herd(read_tracks(table), HERD / 400)


def test_an_animal_may_walk_through_the_origin():
    herd = HERD - HERD[30, 0]
    assert_herd(read_tracks(herd), herd)


@pytest.mark.parametrize("stray", [np.nan, 1])
@pytest.mark.parametrize("moment", [-30, 95.5, 4170])
def test_a_stray_row_moves_no_frame_off_the_shared_clock(stray, moment):
    table = PLACES.assign(time=FRAME * 60.0)
    extra = table[:1].assign(time=moment, x=X[0] * stray)
    tracks = read_tracks(pd.concat([extra, table]))
    assert tracks.positions.tolist() == HERD.tolist()
    assert tracks.times.tolist() == list(range(0, 4200, 60))


def test_the_frames_fall_on_the_clock_of_most_fixes_in_each_session():
    times = (FRAME / 3).round(2) + 100.1 * (FRAME >= 35) - 0.15 * (ID == 0)
    tracks = read_tracks(PLACES.assign(time=times))
    assert tracks.positions[tracks.present[:, 1], 1:].tolist() == HERD[:, 1:].tolist()


def test_sheets_are_chosen_or_joined(tmp_path):
    path = as_workbook(
        None, tmp_path / "a", **{"day 1": ROWS, "day 2": ROWS.assign(x=X + 5, y=Y + 5)}
    )
    with pytest.raises(FileError, match="sheets day 1, day 2") as refusal:
        read_tracks(path)
    assert_herd(read_tracks(path, **follow(str(refusal.value))))
    trials = read_tracks(path, **follow(str(refusal.value), -1)).trials
    assert [trial.name for trial in trials] == ["day 1", "day 2"]
    assert_allclose(trials[1].positions, HERD + 5)
    with pytest.raises(FileError, match="no sheet 'night'; it has day 1, day 2"):
        read_tracks(path, sheet="night")
    sheets = {f"goat {k}": rows.drop(columns="id") for k, rows in ROWS.groupby("id")}
    path = as_workbook(None, tmp_path / "b", **sheets)
    with pytest.raises(FileError) as refusal:
        read_tracks(path)
    assert_herd(tracks := read_tracks(path, **follow(str(refusal.value), 1)))
    assert tracks.ids == tuple(sheets)


@pytest.mark.parametrize(
    "kind",
    [lambda k: datetime.time(7, 0, 0, 250_000 * k), lambda k: datetime.timedelta(2, k / 4)],
)
def test_a_workbooks_own_times_keep_their_fractions(kind, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "x", "y"])
    for k in range(4):
        book.active.append([kind(k), k, 5])
    book.save(tmp_path / "a.xlsx")
    assert_allclose(np.diff(read_tracks(tmp_path / "a.xlsx").times), 0.25)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"MATLAB 5.0 MAT-file, Platform", r"MATLAB.*scipy\.io\.loadmat.*\(frames, animals, 2\)"),
        (b"MATLAB 7.3 MAT-file, Platform", "MATLAB.*h5py"),
        (b"CDF\x01\0\0\0\0", r"netCDF.*xarray\.open_dataset"),
        (b"\x1f\x8b\x08", "unpack it"),
        (b"\xd0\xcf\x11\xe0", r"save it as CSV or as \.xlsx"),
    ],
)
def test_another_kind_of_file_is_named_with_the_way_in(start, words, tmp_path):
    (tmp_path / "data").write_bytes(start + bytes(200))
    with pytest.raises(FileError, match=words):
        read_tracks(tmp_path / "data")


def test_animal_name_in_brackets_is_not_a_squared_unit():
    columns = {
        f"{axis} (M{number})": np.arange(5.0) + 9 * number for number in (1, 2) for axis in "xy"
    }
    tracks = read_tracks(pd.DataFrame(columns))
    assert tracks.ids == ("M1", "M2")
    assert tracks.length_unit == "units"
