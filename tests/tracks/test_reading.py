import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tracks.samples import PATHS, saved, tidy_frame

from selfish_herd_mesa import ParameterError
from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tracks import read_tracks


@pytest.fixture
def read(tmp_path):
    def reader(text, **options):
        (tmp_path / "herd.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return read_tracks(tmp_path / "herd.csv", **options)

    return reader


def said(tracks):
    return " ".join(tracks.notes)


def test_an_array_and_a_dataframe_give_the_same_tracks():
    shuffled = tidy_frame().sample(frac=1, random_state=0)
    as_mesa_has_it = shuffled.set_index(["frame", "id"]).rename_axis(["Step", "AgentID"])
    for source in (PATHS, PATHS.tolist(), np.ma.masked_invalid(PATHS), shuffled, as_mesa_has_it):
        assert_allclose(read_tracks(source).positions, PATHS)
    assert_allclose(read_tracks(PATHS, fps=4).times, np.arange(12) / 4)
    with pytest.raises(FileError, match=r"\(frames, animals, 2\)"):
        read_tracks(PATHS.transpose(2, 0, 1))


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "encoding": "utf-16"},
        {"encoding": "utf-8-sig", "lineterminator": "\r\n", "quoting": 1},
        {"na_rep": "NA", "header": ["Frame No.", "Track ID", "Pos X (cm)", "pos_y_cm"]},
    ],
)
def test_a_table_is_read_however_it_was_saved(options, tmp_path):
    tracks = read_tracks(saved(tidy_frame(), tmp_path / "herd.csv", **options))
    assert_allclose(tracks.positions, PATHS)
    assert tracks.length_unit == ("cm" if "header" in options else "units")


def test_a_title_and_a_row_of_units_are_understood(read):
    tracks = read(
        "Trial 4 / time;id;x;y / ms;;mm;mm / 0;fish10;1,5;2 / 40;fish10;2,5;2 / 0;fish9;7;7"
    )
    assert (tracks.ids, tracks.length_unit) == (("fish9", "fish10"), "mm")
    assert tracks.times.tolist() == [0, 0.04]
    assert tracks.positions[:, 1, 0].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "flag", "option", "times"),
    [
        (
            "frame,id,track,x,y / 0,1,1,0,0 / 1,2,1,1,1",
            "--column id=track",
            {"columns": {"id": "track"}},
            [0, 1],
        ),
        (
            "frame,east,north / 0,0,0 / 1,1,1",
            "--column x=TITLE",
            {"columns": {"x": "East", "y": "north"}},
            [0, 1],
        ),
        ("when,x,y / 0,0,0 / 2,1,1", "--column frame=", {"columns": {"frame": "when"}}, [0, 2]),
        ("frame,x,y / 0,0,0 / 0.5,1,1", "--column time=", {"columns": {"time": "frame"}}, [0, 0.5]),
        (
            "time,x,y / 01/02/2024 10:00,0,0 / 02/02/2024 10:00,500,500",
            "--date-order",
            {"date_order": "day-first"},
            [0, 86400],
        ),
        (
            "time,x,y / 10:00:00 AM 1 Feb 2024,15.76,-22.37 / 10:00:01 AM 1 Feb 2024,15.76,-22.37",
            "--column lon=x",
            {"columns": {"lon": "x", "lat": "y"}},
            [0, 1],
        ),
        (
            "frame,who,x,y / 0,a,0,0 / 0,b,1,1 / 1,a,0,1 / 1,b,2,1",
            "--column id=who",
            {"columns": {"id": "who"}},
            [0, 1],
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(
    read, text, flag, option, times
):
    with pytest.raises(FileError, match=flag):
        read(text)
    assert read(text, **option).times.tolist() == times


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("timestamp,x,y", "no row follows"),
        ("frame,id,x,y / 0,,1,2", "id is always missing"),
        ("frame,x,y / 0,,2", "x is always missing"),
        ("timestamp,x,y / 45360.417,0,0", "spreadsheet's dates"),
        ("frame,x,y / 0,1,2 / 1,two,3", "row 3: x 'two' is not a number"),
        ("frame,x (m),y (cm) / 0,1,2", "one unit"),
        ("frame,x,y / 0,1e30,2", "beyond"),
        ("time,lon,lat / 0,10,95", "not a longitude"),
        ("time,x,y / 23:59:59,0,0 / 00:00:00,1,1", "midnight"),
        ("time,x,y / 16:00:00,0,0 / 00:00:00,1,1 / 08:00:00,2,2", "pass midnight"),
        ("time,x,y / 2024-01-01 10:00,0,0 / soon,1,1", "'soon' cannot be read"),
        ("frame,id,x,y / " + " / ".join(f"{k * 999 + k % 2},{k},0,0" for k in range(300)), "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_wrong_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-02-13,9:59:59", "2024-02-13,10:00:01"),
        ("13/02/2024,9:59:59", "13/02/2024,10:00:01"),
        ("2/13/24,9:59:59 AM", "2/13/24,10:00:01 AM"),
        ("13.02.2024,09:59:59.000", "13.02.2024,10:00:01.000"),
        ("13-Feb-24,9:59:59 a.m.", "Tue 13 February 2024,10:00:01.0"),
        ("2024/2/13,9:59:59 CET", "2024/2/13,10:0:1 CET"),
        (",20240213T095959Z", ",20240213T110001+0100"),
        (",Tue Feb 13 09:59:59 2024", ",Tue Feb 13 10:00:01 2024"),
        (",2024-02-13T09:59:59Z", ",2024-02-13T12:00:01+02:00"),
    ],
)
def test_dates_are_read_as_loggers_and_spreadsheets_write_them(read, cells):
    tracks = read("date,time,x,y / {},500,0 / {},501,0".format(*cells))
    assert tracks.times.tolist() == [0, 2]
    assert "Time counts from 2024-02-13T09:59:59." in tracks.notes


def test_every_hour_of_a_twelve_hour_clock_is_read():
    moments = pd.date_range("2024-02-28", periods=400, freq="601s")
    table = pd.DataFrame({"time": moments.strftime("%m/%d/%Y %I:%M:%S %p"), "x": 500, "y": 900})
    assert read_tracks(table).times.tolist() == list(range(0, 400 * 601, 601))


def test_one_impossible_time_in_a_long_record_is_dropped_aloud(read):
    rows = [f"7:{k // 60:02}:{k % 60:02},{k},0" for k in range(200)]
    rows[50] = "25:00:50,50,0"
    tracks = read(" / ".join(["time,x,y", *rows]))
    assert np.flatnonzero(~tracks.present).tolist() == [50]
    assert "Could not read 1 time, such as '25:00:50'." in tracks.notes


@pytest.mark.parametrize(
    ("start", "end", "metres"),
    [
        ((10, 45), (10, 45.01), (0, 1111.32)),  # a degree at 45° is 111,132 m by 78,847 m
        ((10, 45), (10.01, 45), (788.47, 0)),
        ((179.995, 0), (-179.995, 0), (1113.19, 0)),
    ],
)
def test_degrees_become_metres(start, end, metres):
    tracks = read_tracks(pd.DataFrame([(0, *start), (1, *end)], columns=["t", "lon", "lat"]))
    assert_allclose(np.diff(tracks.positions[:, 0], axis=0)[0], metres, atol=0.06)
    assert tracks.length_unit == "m"


def test_unequal_clocks_are_put_on_one_and_long_gaps_stay_open():
    times = np.r_[0:100:10, 3:40:10, 73:100:10]
    table = pd.DataFrame({"id": ["a"] * 10 + ["b"] * 7, "time": times, "x": 2.0 * times, "y": 0})
    tracks, line = read_tracks(table), np.r_[0:200:20.0]
    assert_allclose(tracks.times, line / 2)
    assert_allclose(tracks.positions[:, 0, 0], line)
    assert_allclose(tracks.positions[:, 1, 0], [np.nan, 20, 40, 60, *[np.nan] * 4, 160, 180])
    assert_allclose(read_tracks(table, max_gap=40).positions[1:, 1, 0], line[1:])


def test_a_slower_logger_is_interpolated_even_if_it_keeps_time_with_the_rest():
    times = np.r_[0:51, 0:51, 0:51:5]
    table = pd.DataFrame({"id": np.arange(113) // 51, "time": times, "x": 2.0 * times, "y": 0})
    assert_allclose(read_tracks(table).positions[:, 2, 0], np.r_[0:102:2])


def test_a_frame_rate_for_a_table_of_times_is_refused_with_the_way_out(read):
    with pytest.raises(ParameterError, match="--column frame="):
        read("t,x,y / 0,0,0 / 1,1,1", fps=10)
    assert read("t,x,y / 0,0,0 / 1,1,1", fps=10, columns={"frame": "t"}).times[1] == 0.1


def test_rounded_times_lose_no_frame_and_move_no_position():
    frames = np.delete(np.arange(3000), [5, 6, 2000])
    tracks = read_tracks(pd.DataFrame({"time": (frames / 30).round(2), "x": frames, "y": 0}))
    assert np.flatnonzero(~tracks.present).tolist() == [5, 6, 2000]
    assert tracks.positions[frames, 0, 0].tolist() == frames.tolist()


def test_frames_that_each_animal_counts_for_itself_give_way_to_times(read):
    tracks = read("id,frame,time,x,y / a,0,0,0,0 / a,1,1,1,0 / b,0,5,7,7 / b,1,6,8,7")
    assert np.argwhere(tracks.present).tolist() == [[0, 0], [1, 0], [5, 1], [6, 1]]


def test_a_long_pause_takes_one_frame():
    tracks = read_tracks(pd.DataFrame({"frame": [0, 1, 10**9, 10**9 + 1], "x": 0, "y": 0}))
    assert tracks.frames.tolist() == [0, 1, 2, 10**9, 10**9 + 1]
    assert tracks.present[:, 0].tolist() == [True, True, False, True, True]
    assert "No animal is present in 1 frame." in tracks.notes


def test_a_row_of_totals_is_no_animal(tmp_path):
    (tmp_path / "herd.csv").write_text("id,frame,x,y\n7,0,1,1\n7,1,2,2\nTotal,1,3,3")
    tracks = read_tracks(tmp_path / "herd.csv")
    assert tracks.ids == (7,)
    assert "Dropped 1 row without an animal" in said(tracks)


def test_repeats_are_dropped_aloud():
    table = tidy_frame()
    tracks = read_tracks(pd.concat([table, table[:2], table[5:6].assign(x=0)]))
    assert_allclose(tracks.positions, PATHS)
    assert "Dropped 3 repeats of an animal and time (1 with another position)" in said(tracks)


@pytest.fixture
def walks():
    return np.random.default_rng(1).normal(0, 1, (200, 3, 2)).cumsum(axis=0)


def test_jumps_are_dropped_aloud(walks):
    wrong = [[0, 1], [50, 0], [52, 0], [90, 2], [91, 2], [199, 1]]
    walks[tuple(np.transpose(wrong))] += 5000
    tracks = read_tracks(walks)
    assert np.argwhere(~tracks.present).tolist() == wrong
    assert "Dropped 6 positions as jumps" in said(tracks)
    assert read_tracks(walks, max_speed=1e4).present.all()


def test_a_herd_that_mostly_rests_keeps_its_darts_and_loses_its_jumps():
    rng = np.random.default_rng(0)
    herd = rng.normal(rng.uniform(0, 50, (4, 2)), 0.001, (400, 4, 2))
    for k in range(4):
        herd[50 * k :, k, 0] += 0.3 * np.minimum(np.arange(400 - 50 * k), 6)
        herd[300:303, k, 1] += [0.3, 0.6, 0.3]
    herd[350, 1] += 20
    assert np.argwhere(~read_tracks(herd).present).tolist() == [[350, 1]]


def test_dashes_and_swapped_names_are_kept_unless_a_top_speed_is_given(walks):
    walks[:, 2] += 5000
    walks[100:, 1] += 300
    walks[30, 0], walks[30, 2] = walks[30, 2], np.nan
    tracks = read_tracks(walks)
    assert_allclose(tracks.positions, walks)
    assert "Kept 3 sudden leaps" in said(tracks)
    strict = read_tracks(walks, fps=10, max_speed=100)
    assert np.argwhere(~strict.present).tolist() == [[30, 0], [30, 2], [100, 1]]


def test_times_without_a_zone_are_called_utc_and_may_not_mix_with_zoned_ones(read):
    rows = "id,time,x (m),y (m) / a,2024-06-20 12:00:00{},0,0 / b,2024-06-20 12:00:00{},1,1"
    assert "taken as UTC" in said(read(rows.format("", "")))
    assert "taken as UTC" not in said(read(rows.format("Z", "+00:00")))
    with pytest.raises(FileError, match="give all a zone, or none"):
        read(rows.format("+02:00", ""))


@pytest.mark.parametrize(("titles", "stock"), [("lon,lat", "0,0"), ("x,y", "-9999,-9999")])
def test_a_loggers_placeholder_is_missing(read, titles, stock):
    rows = [f"a,{k},{stock if 2 < k < 14 else '115.8,-32'}" for k in range(20)]
    tracks = read(" / ".join([f"id,frame,{titles}", *rows]))
    assert tracks.present.sum() == 9
    assert "taken for missing" in said(tracks)


def test_milliseconds_are_not_taken_for_seconds(read):
    rows = "id,{},x,y / a,1700000000000,0,0 / a,1700000001000,1,1"
    with pytest.raises(FileError, match="milliseconds"):
        read(rows.format("timestamp"))
    assert_allclose(np.diff(read(rows.format("time (ms)")).times), 1)


def test_a_wide_table_is_not_taken_for_video(read):
    assert not read("frame,x1,y1,x2,y2 / 0,1,2,3,4 / 1,2,3,4,5").y_down
