"""The check that what was read could be a herd, and the herds that it must leave alone."""

import numpy as np
import pandas as pd
import pytest
from tracks.samples import tidy_frame, wide_frame

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tracks import read_tracks

RNG = np.random.default_rng(0)
HERD = RNG.normal(0.3, 1, (120, 6, 2)).cumsum(axis=0) + RNG.uniform(0, 400, (6, 2))
ROWS = tidy_frame(HERD)
FRAME, ID = ROWS["frame"], ROWS["id"]


def changed(where, values):
    herd = HERD.copy()
    herd[where] = values
    return herd


ORDER = RNG.permuted(np.tile(np.arange(6), (120, 1)), axis=1)
FAULTS = {
    "slots": (np.take_along_axis(HERD, ORDER[..., None], 1), "an id swaps to another animal"),
    "row numbers for ids": (ROWS.assign(id=ROWS.index), "appear only once"),
    "a track twice": (changed(np.s_[:, 1], HERD[:, 0]), r"\(0, 1\) often sit on one exact point"),
    "an odd placeholder": (changed(np.s_[30:70, :3], [640, 480]), r"such as \(640, 480\)"),
    "degrees": (HERD / 1e5 + [15, 60], "may be degrees.*--length-unit degrees"),
    "one frame": (HERD[:1], "no moves.*only one frame"),
    "a trial for each frame": (ROWS.assign(trial=FRAME), "no moves.*each trial has only one"),
    "statues": (HERD[:1].repeat(9, axis=0), "no moves.*ever changes its position"),
    "glimpses": (ROWS[FRAME.isin([0, 1, 3, 4]) & (FRAME % 3 == ID % 2)][:9], "two frames running"),
    "displacements": (
        ROWS[["frame", "id"]].assign(move_x=RNG.normal(size=720), move_y=RNG.normal(size=720)),
        "displacements.*--column x=move_x",
    ),
    "two spellings": (ROWS.assign(id=ID.map(str).replace({"0": "Zoë", "1": "ZOE"})), "'ZOE' and"),
    "clocks years apart": (ROWS.assign(frame=FRAME + 500 * ID), "ever present at the same time"),
    "a name written once": (ROWS.assign(id=ID.where(FRAME < 9)), "without an animal"),
    "two species": (ROWS.assign(species=np.where(ID, "zebra", "lion")), "'species'.*--predator"),
    "two groups": (ROWS.assign(Group=ID // 3), "'Group'.*--column trial=Group"),
    "two zones": (ROWS.assign(utm_zone=33 + FRAME // 99), "'utm_zone' holds '33', '34'"),
    "groups in titles": (
        wide_frame(paths=HERD, names=[f"Pen{k // 3}_Ewe{k}" for k in range(6)]),
        "'Pen'.*--column trial=Pen",
    ),
    "a close herd under an unknown id": (
        ROWS[["y"]].assign(Elk=ID, time=FRAME * 3600 + ID, x=FRAME * 9000),
        "one animal, though the unused column 'Elk'",
    ),
    "an animal never found": (changed(np.s_[:, 2], 0), r"\(2\) often sit.*\(0, 0\)"),
    "a dog in the herd": (ROWS.assign(id=ID.map(str).replace("5", "Dog")), "--predator Dog"),
    "trials in two units": (
        ROWS.assign(trial=FRAME // 60, unit=np.where(FRAME < 60, "cm", "px")),
        "'unit' holds 'cm', 'px'",
    ),
    "trials at two rates": (ROWS.assign(trial=FRAME // 60, fps=25 + FRAME // 60 * 25), "'fps'"),
    "depth": (ROWS.assign(z=ID * 50.5), "'z' is not used"),
    "a corner": (ROWS.assign(w=9, h=9), "--column left=x --column top=y"),
    "frames against times": (ROWS.assign(time=FRAME + 50 * (FRAME > 60)), None),
}


@pytest.mark.parametrize("name", FAULTS)
def test_what_cannot_be_a_herd_gets_a_warning(name, caplog):
    source, words = FAULTS[name]
    tracks = read_tracks(source, **{} if words else {"fps": 25})
    assert pd.Series(tracks.warnings, dtype=str).str.contains(words or "do not keep pace").any()
    assert tracks.notes[-len(tracks.warnings) :] == tracks.warnings == tuple(caplog.messages)


def test_the_flag_that_a_warning_names_settles_it():
    assert read_tracks(FAULTS["degrees"][0], length_unit="km").warnings == ()
    assert read_tracks(FAULTS["degrees"][0], length_unit="degrees").length_unit == "m"
    assert read_tracks(FAULTS["two groups"][0], columns={"trial": "none"}).warnings == ()
    for name in ("two groups", "groups in titles"):
        title = "Group" if name == "two groups" else "Pen"
        parted = read_tracks(FAULTS[name][0], columns={"trial": title})
        assert (len(parted.trials), parted.warnings) == (2, ())
    for name in ("depth", "a corner"):
        assert read_tracks(FAULTS[name][0], columns={"x": "x", "y": "y"}).warnings == ()
    boxes = read_tracks(FAULTS["a corner"][0], columns={"left": "x", "top": "y"})
    np.testing.assert_allclose(boxes.positions, HERD + 4.5)


def queue(speed, seen):
    """Return animals 0.8 apart in single file, of which only those in a window are seen."""
    x = speed * np.arange(200)[:, None] - 0.8 * np.arange(250) + 3.3
    y = np.random.default_rng(2).normal(0, 0.02, 250) + 0 * x
    return np.where(((x > 0) & (x < seen))[..., None], np.stack([x, y], axis=-1), np.nan)


KINDS = np.random.default_rng(3).choice(["2D", "3D"], len(ROWS))
SOUND = {
    "a queue through a window": queue(0.2, 3.2),
    "a queue that moves up a place in a frame": queue(0.78, 8),
    "an animal far from the rest": changed(np.s_[:, 2], HERD[:, 2] + 9e4),
    "a roost and a pasture": HERD + 3000 * (np.arange(120) % 2)[:, None, None],
    "a type of fix": ROWS.assign(Type=KINDS, fix_status=KINDS, Class=KINDS),
    "an unknown trait": ROWS.assign(Geschlecht=ID // 3),
    "a herd that changes its paddock": ROWS.assign(paddock=FRAME // 60),
    "map zones beside degrees": ROWS[["frame", "id"]].assign(
        lon=18 + ROWS["x"] / 1e5, lat=60 + ROWS["y"] / 1e5, utm_zone=33 + FRAME // 99
    ),
    "positions around 0": (ROWS - [0, 0, 200, 200]).rename(columns={"x": "bee_x", "y": "bee_y"}),
}


@pytest.mark.parametrize("name", SOUND)
def test_an_ordinary_herd_gets_no_warning(name):
    assert read_tracks(SOUND[name]).warnings == ()


def test_animals_that_are_all_in_one_place_are_refused():
    with pytest.raises(FileError, match=r"always in one place, \(-1, -1\)"):
        read_tracks(ROWS.assign(x=-1, y=-1))


@pytest.mark.parametrize("target_area", [0, 35, 3464, 20_000])
def test_no_herd_of_the_model_gets_a_warning(target_area):
    model, frames = SelfishHerd(20, target_area=target_area, random_seed=1), []
    for _ in range(240):
        model.step()
        frames.append(model.positions)
    paths = np.array(frames)
    for seen in (paths, paths[120:], paths[::10], RNG.normal(paths[120:], 0.1), paths.round()):
        assert read_tracks(seen).warnings == ()
