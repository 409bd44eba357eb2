"""One herd, as other laboratories' trackers, collars and data sets write it."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tracks.samples import ethovision_rows, saved, tidy_frame, wide_frame

from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tracks import read_tracks

FRAMES, ANIMALS = 50, 4
RNG = np.random.default_rng(0)
HERD = RNG.normal(0.5, 1, (FRAMES, ANIMALS, 2)).cumsum(axis=0)
HERD = np.add(HERD, [[400, 500], [480, 560], [570, 490], [450, 420]]).round(2)
ROWS = tidy_frame(HERD)
FRAME, ID, X, Y = (ROWS[name] for name in ("frame", "id", "x", "y"))
SMALL = RNG.uniform(0.1, 0.9, len(ROWS)).round(3)
MOMENTS = pd.Timestamp("2024-03-13 21:00") + pd.to_timedelta(FRAME * 1800, "s")
WAITS = RNG.integers(20, 90, len(ROWS))
NUMBERS = {"frame": 1, "id": 2, "x": 3, "y": 4}


def untitled(*columns, sep=",", **how):
    table = pd.DataFrame(dict(enumerate(columns)))
    return table.to_csv(sep=sep, index=False, header=False, lineterminator="\n", **how)


def titled(columns, **how):
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **how)


@pytest.fixture
def read(tmp_path):
    def reader(text, **options):
        (tmp_path / "tracks.txt").write_text(text, "utf-8")
        return read_tracks(tmp_path / "tracks.txt", **options)

    return reader


def assert_herd(tracks, herd=HERD):
    assert_allclose(tracks.positions, herd, atol=1e-4)
    assert tracks.warnings == ()


UNTITLED = {
    "ETH's pedestrians": (
        untitled(1.0 * FRAME, 1.0 * ID, X, 0.0, Y, SMALL, 0.0, SMALL, sep=" ", float_format="%.7e"),
        NUMBERS | {"y": 5},
    ),
    "Stanford's drone": (
        untitled(ID, X - 9, Y - 5, X + 9, Y + 5, FRAME, 0, 0, 1, '"Biker"', sep=" ", quoting=3),
        {"id": 1, "left": 2, "top": 3, "right": 4, "bottom": 5, "frame": 6, "outlier": 7},
    ),
    "a range sensor": (
        untitled(1.35e9 + FRAME / 25, 9_000 + ID, X, Y, 1700, 900 * SMALL, SMALL, SMALL),
        {"time": 1, "id": 2, "x": 3, "y": 4},
    ),
    "ToxTrac's pixels": (
        untitled(FRAME, 0, ID, X, Y, 1, sep="\t"),
        {"frame": 1, "id": 3, "x": 4, "y": 5},
    ),
    "speeds": (untitled(FRAME, ID, X, Y, SMALL, SMALL, SMALL), NUMBERS),
    "labels": (untitled(FRAME, ID, X, Y, "ewe", sep=" "), NUMBERS),
    "labels that could be titles": (untitled(FRAME, ID, X, Y, "left", "top"), NUMBERS),
    "names with spaces": (untitled(FRAME, "ewe " + ID.astype(str), X, Y, sep="\t"), NUMBERS),
    "decimal commas": (untitled(FRAME, ID, X, Y, "ewe", sep=";", decimal=","), NUMBERS),
    "dates": (untitled(MOMENTS, ID.map("#{}".format), X, Y), {"time": 1, "id": 2, "x": 3, "y": 4}),
    "a remark above": ("Ewes at dawn\n\n" + untitled(FRAME, ID, X, Y, "ok"), NUMBERS),
}


@pytest.mark.parametrize("name", UNTITLED)
def test_a_table_without_titles_is_shown_and_then_read_by_number(name, read):
    text, numbers = UNTITLED[name]
    with pytest.raises(
        FileError, match=r"(?s)no titles.*x=NUMBER.*id=NUMBER.*frame=NUMBER.*begins"
    ):
        read(text)
    assert_herd(read(text, columns=numbers))


@pytest.mark.parametrize("sep", [",", " "])
@pytest.mark.parametrize("first", ["1,2,3,4,5", "0,7,NA,NA,3", "3,4,3,4,ewe"])
def test_no_first_row_is_lost_as_a_header(first, sep, read):
    text = f"{first}\n5,7,3,4,5\n6,7,4,3,5\n7,7,4,4,5\n".replace(",", sep)
    tracks = read(text, columns=NUMBERS)
    assert tracks.frames[0] == int(first[0])
    assert tracks.present.sum() == 3 + ("NA" not in first)


BOXES = (FRAME + 1, ID + 1, X - 10, Y - 15, 20, 30)


@pytest.mark.parametrize("sep", [",", " "])
@pytest.mark.parametrize("rest", [(SMALL, -1, -1, -1), (1, 1, SMALL), (SMALL, 0, -1)])
def test_mots_own_endings_are_clear_evidence_of_boxes(rest, sep, read):
    text = untitled(*BOXES, *rest, sep=sep)
    assert_herd(read(text))
    assert_herd(read(text, columns={"id": 2}))
    assert_herd(read(text, columns=NUMBERS), np.subtract(HERD, [10, 15]))


def test_boxes_without_such_an_ending_are_a_guess_until_they_are_named(read):
    text = untitled(*BOXES, SMALL)
    assert "taken for MOT's" in read(text).warnings[0]
    assert_allclose(read(text).positions, HERD)
    assert_herd(read(text, columns={"left": 3, "top": 4, "width": 5, "height": 6}))


def test_boxes_in_a_dataframe_without_titles_are_recognised():
    assert_herd(read_tracks(pd.DataFrame(dict(enumerate([*BOXES, 1, -1, -1, -1])))))


def under_header(text, *rows):
    header, _, data = text.partition("\n")
    return "\n".join([header, *rows, data])


SPOTS = {"LABEL": "ID" + ROWS.index.astype(str), "ID": ROWS.index, "TRACK_ID": ID}
SPOTS |= {"POSITION_X": X, "POSITION_Y": Y, "POSITION_Z": 0, "POSITION_T": FRAME / 2}
CELLS = {"ImageNumber": FRAME + 1, "TrackObjects_Label_50": ID + 1}
CELLS |= {"TrackObjects_TrajectoryX_50": SMALL, "TrackObjects_TrajectoryY_50": SMALL}
COLLARS = {"CollarID": ID, "x": X, "y": Y, "FixTime": WAITS}
HOURS = {"Hour": MOMENTS.dt.hour, "Minute": MOMENTS.dt.minute, "Date": MOMENTS.dt.date}
TITLED = {
    "TrackMate": (
        under_header(
            titled(SPOTS | {"FRAME": FRAME}),
            "Label,Spot ID,Track ID,X,Y,Z,T,Frame",
            "Label,Spot ID,Track ID,X,Y,Z,T,Frame",
            ",,,(micron),(micron),(micron),(sec),",
        ),
        0.5,
    ),
    "TrackMate 6": (titled(SPOTS | {"FRAME": FRAME}), 1),
    "CellProfiler": (titled(CELLS | {"Location_Center_X": X, "Location_Center_Y": Y}), 1),
    "ToxTrac": (
        titled(
            {"Time (sec)": FRAME / 25, "Arena": 1, "Track": ID + 1}
            | {"Pos. X (mm)": X, "Pos. Y (mm)": Y, "Label": WAITS % 2},
            sep="\t",
        ),
        0.04,
    ),
    "trackpy": (titled({"y": Y, "x": X, "mass": SMALL, "frame": FRAME, "particle": ID}), 1),
    "a collar's hours and waits": (titled(COLLARS | HOURS), 1800),
    "a collar's hours, out of a spreadsheet": (
        titled(COLLARS | HOURS | {"Hour": 1.0 * HOURS["Hour"], "Date": 45_351 + MOMENTS.dt.day}),
        1800,
    ),
    "frames and waits": (titled(COLLARS | {"frame": FRAME}), 1),
    "a collar's rule of dashes": (
        under_header(
            titled(
                {"Device ID": ID, "Date & Time [GMT]": MOMENTS.dt.strftime("%m-%d-%Y %I:%M:%S %p")}
                | {"Easting": X, "Northing": Y}
            ),
            "---------,-----------------,-------,--------",
        ),
        1800,
    ),
}


@pytest.mark.parametrize("name", TITLED)
def test_another_programs_table_is_read_as_it_is(name, read):
    text, interval = TITLED[name]
    assert_herd(tracks := read(text))
    assert_allclose(np.diff(tracks.times), interval)


def test_saying_that_no_column_is_the_time_leaves_the_hours_and_minutes(read):
    assert_herd(read(TITLED["a collar's hours and waits"][0], columns={"time": None}))


def test_cellprofilers_moves_are_not_positions(read):
    with pytest.raises(FileError, match="the positions with --column x=TITLE --column y=TITLE"):
        read(titled(CELLS))


@pytest.mark.parametrize("titles", ["{axis}_Arena{name}", "tank{name}_{axis}"])
def test_each_arena_in_wide_titles_is_a_trial(titles):
    table = wide_frame(titles, HERD, ["0_Ind0", "0_Ind1", "1_Ind0", "1_Ind1"])
    tracks = read_tracks(table)
    assert_allclose([trial.positions for trial in tracks.trials], [HERD[:, :2], HERD[:, 2:]])
    assert tracks.warnings == ()
    assert_herd(read_tracks(table, columns={"trial": None}))


@pytest.mark.parametrize("every", [1, 3])
def test_detections_of_no_track_are_not_an_animal(every):
    loose = ROWS[(2 / every > ID) & (FRAME % every == 0)].assign(id=-1, y=Y + 30)
    assert_herd(tracks := read_tracks(pd.concat([ROWS, loose])))
    assert f"Dropped {len(loose)} rows with the id -1, which means no track." in tracks.notes


def test_an_animal_or_a_predator_may_be_called_minus_one():
    assert read_tracks(ROWS.assign(id=ID - 1)).ids == (-1, 0, 1, 2)
    glimpsed = ROWS.assign(id=ID - 1)[(ID > 0) | (FRAME < 9)]
    assert read_tracks(glimpsed, predator=-1).predator_ids == (-1,)


@pytest.mark.parametrize(
    "frames",
    [6 * FRAME + 602 * (FRAME >= 25), 10 * FRAME + 3 * (FRAME >= 25), (7.5 * FRAME).round()],
    ids=["a second bout", "a slip", "a stride that is not whole"],
)
def test_frames_at_an_uneven_stride_follow_one_another(frames):
    tracks = read_tracks(ROWS.assign(frame=frames), fps=15)
    seen = tracks.present.any(axis=1)
    assert tracks.positions[seen].tolist() == HERD.tolist()
    assert tracks.frames[seen].tolist() == frames.unique().tolist()
    assert_allclose(tracks.times[seen], frames.unique() / 15)
    assert (seen[1:] & seen[:-1]).sum() >= FRAMES - 2


def test_animals_that_keep_a_stride_out_of_step_are_put_on_one_clock():
    frames = 10 * FRAME + 3 * (ID == 3)
    tracks = read_tracks(ROWS.assign(frame=frames, x=frames + 1000 * ID))
    assert tracks.present[1:].all()
    assert_allclose(tracks.positions[1:, 3, 0], tracks.frames[1:] + 3000)


def test_a_detector_that_often_misses_gets_no_positions_made_up():
    seen = np.random.default_rng(1).random(len(ROWS)) < 0.3
    assert read_tracks(ROWS[seen]).present.sum() == seen.sum()


def test_an_ethovision_subject_without_samples_is_left_out(tmp_path):
    book = openpyxl.Workbook(write_only=True)
    for animal in range(3):
        sheet, rows = book.create_sheet(f"Subject {animal}"), ethovision_rows(animal)
        for row in rows if animal else [*rows[:7], ["No samples logged for this track!"]]:
            sheet.append(list(row))
    book.save(tmp_path / "a.xlsx")
    tracks = read_tracks(tmp_path / "a.xlsx")
    assert tracks.ids == ("bo", "cy")
    assert "Left out, as they hold no position: Subject 0." in tracks.notes


def test_rows_without_a_clock_count_the_frames_of_each_animal():
    assert_herd(read_tracks(ROWS.drop(columns="frame"), columns={"frame": None}))


def test_unknown_titles_are_all_asked_about_at_once(read):
    text = titled({"Bild": FRAME, "Tier": ID, "Rechts": X, "Hoch": Y, "Arena": FRAME // 25})
    with pytest.raises(FileError) as refusal:
        read(text)
    for words in ("x=TITLE", "id=TITLE", "frame=TITLE", "trial=Arena", "Rechts", str(X[0])):
        assert words in str(refusal.value)
    with pytest.raises(FileError) as refusal:
        read(text, columns={"x": "Rechts", "id": "Tier", "trial": None})
    assert [word for word in str(refusal.value).split() if word.endswith("=TITLE;")] == ["y=TITLE;"]
    assert not any(flag in str(refusal.value) for flag in ("x=", "id=", "trial="))
    assert_herd(read(text, columns=NUMBERS | {"trial": None}))


def test_doubts_of_different_kinds_are_put_in_one_refusal(tmp_path):
    table = pd.DataFrame({"Bear": ID, "x_raw": X, "y_raw": Y, "x_filt": X + 1, "y_filt": Y})
    table["time"] = (MOMENTS - pd.Timedelta(days=10)).dt.strftime("%d/%m/%Y %H:%M")
    table = pd.concat([table.assign(session=1), table.assign(session=2)])
    with pytest.raises(FileError) as refusal:
        read_tracks(saved(table, tmp_path / "a.csv"))
    for flag in ("--date-order day-first", "x=x_raw", "trial=session", "id=Bear"):
        assert flag in str(refusal.value)
    columns = {"x": "x_raw", "y": "y_raw", "trial": "session", "id": "Bear"}
    tracks = read_tracks(table, columns=columns, date_order="day-first")
    assert_allclose([trial.positions for trial in tracks.trials], [HERD, HERD])


def test_named_lengths_stay_lengths_whatever_their_titles():
    table = ROWS[["frame", "id"]].assign(lon=X / 100, lat=Y / 100)
    tracks = read_tracks(table, columns={"x": "lon", "y": "lat"})
    assert_allclose(tracks.positions, HERD / 100)
    assert "may be degrees" in tracks.warnings[0]


def test_minus_one_is_judged_by_how_it_moves_and_not_by_how_often_it_is_seen():
    late = ROWS.assign(id=ID - 1)[(ID > 0) | (FRAME > 30)]
    assert read_tracks(late).ids == (-1, 0, 1, 2)
    x, y = np.random.default_rng(2).uniform(0, 1000, (2, FRAMES))
    assert_herd(read_tracks(pd.concat([ROWS, ROWS[ID == 0].assign(id=-1, x=x, y=y)])))


@pytest.mark.parametrize("named", [{"time": "LMT_Time"}, {"date": "LMT_Date"}])
def test_a_named_time_takes_the_date_of_its_own_zone(named):
    table = ROWS.drop(columns="frame")
    for zone, moments in (("UTC", MOMENTS), ("LMT", MOMENTS + pd.Timedelta(hours=1))):
        table[f"{zone}_Date"] = moments.dt.strftime("%Y-%m-%d")
        table[f"{zone}_Time"] = moments.dt.strftime("%H:%M:%S")
    assert read_tracks(table, columns=named).positions.tolist() == HERD.tolist()


def test_two_corners_are_not_taken_for_mots_width_and_height(read):
    text = untitled(FRAME, ID, X - 10, Y - 15, X + 10, Y + 15, SMALL, -1, -1, -1)
    with pytest.raises(FileError, match="no titles"):
        read(text)
    corners = {"left": 3, "top": 4, "right": 5, "bottom": 6}
    assert_herd(read(text, columns={"frame": 1, "id": 2} | corners))


def test_boxes_between_tabs_are_guessed_as_those_between_commas_are(read):
    assert_allclose(read(untitled(*BOXES, SMALL, sep="\t")).positions, HERD)


def test_an_untitled_column_that_divides_the_animals_is_pointed_out(read):
    (warning,) = read(untitled(FRAME, ID, X, Y, ID // 2), columns=NUMBERS).warnings
    assert "--column trial=5 if each is a herd" in warning


def test_frames_that_start_again_each_day_are_offered_as_trials():
    days = pd.concat([ROWS.assign(day=1), ROWS.assign(day=2, x=X + 50)])
    with pytest.raises(FileError, match="--column trial=day"):
        read_tracks(days)
