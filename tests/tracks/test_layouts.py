import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tracks import samples
from tracks.samples import FPS, NAMES, PARTS, PATHS

from selfish_herd_mesa import ParameterError
from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.experiments import load_trajectories
from selfish_herd_mesa.tracks import read_tracks
from selfish_herd_mesa.tracks.reading.layouts import hdf5


@pytest.mark.parametrize("write", samples.WRITERS, ids=lambda write: write.__name__)
def test_each_layout_gives_the_same_herd(write, tmp_path):
    tracks, name, paths = read_tracks(write(tmp_path)), write.__name__, PATHS.copy()
    if name.startswith("trex"):
        paths[:2, 2] = np.nan  # its file begins later
    if name == "movebank":  # at the equator, a hundred-thousandth of a degree is this many metres
        paths = (paths - paths[0, 0]) * [1.113195, 1.105743] + tracks.positions[0, 0]
    assert_allclose(tracks.positions, paths, atol=1e-3)
    numbered = name.startswith(("tidy", "trex", "npy", "workbook", "parquet", "mot", "petrack"))
    timed = name.startswith(("trex", "idtr", "petrack", "etho"))
    assert list(tracks.ids) == ([0, 1, 2] if numbered else NAMES)
    assert_allclose(tracks.times, np.arange(12) * (60 if name == "movebank" else FPS**-timed))
    assert tracks.time_unit == ("s" if timed or name == "movebank" else "frames")
    assert tracks.y_down == name.startswith(("trex", "idtr", "sleap", "deep", "mot"))
    assert ([trial.name for trial in tracks.trials], tracks.warnings) == ([1], ())


def damaged(data, rng):
    """Cut the end off, cut a piece out, or overwrite a few bytes."""
    kind, place = rng.integers(4), rng.integers(len(data))
    if kind < 2:
        return data[:place] + data[place + rng.integers(1, 40) :] * int(kind)
    changed = np.frombuffer(data, np.uint8).copy()
    places = rng.integers(len(data), size=rng.integers(1, 4))
    changed[places] = rng.choice(
        list(b'\0\n",;-e9. \xff' if kind == 2 else range(256)), len(places)
    )
    return changed.tobytes()


@pytest.mark.parametrize("write", [*samples.WRITERS, samples.run], ids=lambda write: write.__name__)
def test_a_damaged_file_is_read_as_far_as_it_is_sound_or_is_refused(write, tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "PATIENCE", 10)
    path = write(tmp_path)
    sound, files = read_tracks(path), sorted(tmp_path.glob("[!.]*[!g]"))  # no lock or picture
    refusals = []
    for seed in range(5 if "h5" in write.__name__ else 20):
        file = files[seed % len(files)]
        whole = file.read_bytes()
        file.write_bytes(damaged(whole, np.random.default_rng(seed)))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UnicodeWarning)
                found = read_tracks(path).positions
        except FileError as error:
            refusals.append(str(error))
        else:  # A changed digit cannot be seen, but the harm must not spread.
            lengths = [np.hypot(*np.diff(each, axis=0).T) for each in (found, sound.positions)]
            new = ~np.isclose(lengths[0].reshape(-1, 1), lengths[1].ravel(), atol=0.01).any(axis=1)
            assert (new & np.isfinite(lengths[0].ravel())).sum() <= 6, seed
        file.write_bytes(whole)
    assert refusals
    assert all(message.startswith(str(path)) for message in refusals)


def test_an_hdf5_file_on_which_the_library_loops_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "PATIENCE", 3)
    path = samples.idtrackerai_h5(tmp_path)
    data = bytearray(path.read_bytes())
    heap = data.index(b"GCOL") + 16
    data[heap : heap + 16] = bytes(16)  # an object of no length
    path.write_bytes(data)
    with pytest.raises(FileError, match="cannot be read"):
        read_tracks(path)


def test_the_reader_of_hdf5_waits_for_no_process_that_cannot_end_itself(tmp_path, monkeypatch):
    (tmp_path / "hdf5_process.py").write_text("import time\ntime.sleep(600)\n")
    monkeypatch.setattr(hdf5, "__file__", str(tmp_path / "hdf5.py"))
    monkeypatch.setattr(hdf5, "PATIENCE", 0.5)
    with pytest.raises(FileError, match="stuck on it"):
        read_tracks(samples.idtrackerai_h5(tmp_path))


def test_an_hdf5_file_without_h5py_is_refused_with_the_fix(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "tracks.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    with pytest.raises(FileError, match=r"needs h5py.*Use Python 3\.14"):
        read_tracks(tmp_path / "tracks.h5")


def test_arrays_beyond_the_limit_are_refused_unread(tmp_path):
    with samples.create_hdf5(tmp_path / "big.h5") as file:
        file.create_dataset("trajectories", (10**7, 1000, 2), "f8", chunks=True)
    with (tmp_path / "big.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 1000, 2)}
        np.lib.format.write_array_header_1_0(file, header)
    for name in ("big.h5", "big.npy"):
        with pytest.raises(FileError, match="the limit is"):
            read_tracks(tmp_path / name)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "trajectories.npy", {"trajectories": Trap()})
    np.savez(tmp_path / "video_id0.npz", frame=np.array([Trap()]))
    (tmp_path / "tracks.pickle").write_bytes(pickle.dumps(Trap()))
    for path in tmp_path.iterdir():
        with pytest.raises(FileError, match=r"pickle.*trajectories\.csv"):
            read_tracks(path)


def test_doubtful_body_parts_are_dropped_and_one_can_be_picked(tmp_path):
    scores = np.ones(PARTS.shape[:3])
    scores[0, 0, 0] = scores[1, 0] = 0.3
    path = samples.deeplabcut(tmp_path, scores)
    tracks = read_tracks(path)
    assert_allclose(tracks.positions[:2, 0], [PARTS[0, 0, 1], [np.nan, np.nan]])
    assert "Dropped 3 points with a confidence under 0.6" in " ".join(tracks.notes)
    assert_allclose(read_tracks(path, min_confidence=0.2).positions, PATHS)
    assert_allclose(read_tracks(path, body_part="nose").positions[2:], PARTS[2:, :, 0])
    with pytest.raises(FileError, match="takes nose, tail"):
        read_tracks(path, body_part="ear")


def test_deeplabcut_with_one_animal_has_three_header_rows(tmp_path):
    text = "scorer,n,n,n\nbodyparts,a,a,a\ncoords,x,y,likelihood\n0,1,2,1\n1,3,4,1\n"
    (tmp_path / "mouse.csv").write_text(text)
    tracks = read_tracks(tmp_path / "mouse.csv")
    assert (tracks.ids, tracks.positions.tolist()) == (("mouse",), [[[1, 2]], [[3, 4]]])


def test_movebank_rows_marked_as_outliers_do_not_count(tmp_path):
    table = pd.read_csv(samples.movebank(tmp_path), dtype=str)
    table.loc[0, "visible"], table.loc[7, "manually-marked-outlier"] = "false", "true"
    tracks = read_tracks(samples.saved(table, tmp_path / "study.csv"))
    assert np.argwhere(~tracks.present).tolist() == [[0, 0], [2, 1], [4, 1]]
    assert "Dropped 2 rows marked as outliers." in tracks.notes


def test_an_idtrackerai_session_is_found_from_its_folder(tmp_path):
    (inner := tmp_path / "trajectories" / "trajectories_csv").mkdir(parents=True)
    samples.idtrackerai_csv(inner)
    assert read_tracks(tmp_path).ids == tuple(NAMES)
    assert read_tracks(tmp_path, fps=5).times[5] == 1
    (inner / "attributes.json").unlink()
    assert_allclose(read_tracks(tmp_path).times, np.arange(12) / FPS)


def test_a_folder_must_hold_one_herd(tmp_path):
    samples.trex_npz(tmp_path)
    (tmp_path / "video_fish2.npz").rename(tmp_path / "other_fish2.npz")
    with pytest.raises(FileError, match="mixes the videos other, video"):
        read_tracks(tmp_path)
    (trials := tmp_path / "trials").mkdir()
    for name in ("a.csv", "b.csv"):
        samples.saved(samples.tidy_frame(), trials / name)
    with pytest.raises(FileError, match=r"a\.csv: it holds several animals"):
        read_tracks(trials)


def test_a_note_on_one_file_of_a_folder_names_it(tmp_path):
    for file in samples.file_an_animal(tmp_path).iterdir():
        samples.saved(pd.read_csv(file).assign(outlier=[file.stem == "bo"] + [False] * 11), file)
    notes = read_tracks(tmp_path).notes
    assert sum(note.startswith("Columns") for note in notes) == 1
    assert "In bo.csv: Dropped 1 row marked as outliers." in notes


def test_a_run_on_a_torus_is_refused(run_cli):
    run_cli("run --n-agents 4 --steps 3 --arena-size 300 --torus --trajectories --out run")
    for source in ("run", "run/trajectories.parquet"):
        assert "run on a torus" in run_cli(f"tracks {source} --out found", status=2)
    assert not Path("found").exists()


def test_a_run_is_read_with_what_its_animals_could_see(run_cli):
    run_cli("run --n-agents 4 --steps 6 --every 2 --vision-radius 30 --out run")
    tracks = read_tracks("run")
    assert_allclose(tracks.positions.reshape(-1, 2), load_trajectories("run")[["x", "y"]])
    assert tracks.frames.tolist() == [0, 2, 4, 6]
    assert (tracks.recorded_settings["unit"], tracks.recorded_settings["vision_radius"]) == (1, 30)


@pytest.mark.parametrize(
    "option",
    [{"body_part": "nose"}, {"min_confidence": 0.5}, {"max_gap": 3}, {"date_order": "day-first"}],
)
def test_an_option_that_would_do_nothing_is_refused(option, tmp_path):
    with pytest.raises(ParameterError, match=f"{next(iter(option))} would do nothing"):
        read_tracks(samples.tidy(tmp_path), **option)


def test_idtrackerais_tidy_export_takes_the_attributes_beside_it(tmp_path):
    rows = samples.tidy_frame().rename(columns={"id": "individual"})
    rows = rows.assign(time=(rows["frame"] / 30).round(3), probability=1)
    samples.saved(rows, tmp_path / "trajectories_tidy.csv")
    attributes = {"frames_per_second": 30, "identities_labels": NAMES}
    (tmp_path / "attributes_tidy.json").write_text(json.dumps(attributes))
    tracks = read_tracks(tmp_path)
    assert (tracks.ids, tracks.length_unit, tracks.y_down) == (tuple(NAMES), "px", True)
    assert_allclose(tracks.times, np.arange(12) / 30)


def test_trexs_files_of_postures_are_not_animals(tmp_path):
    np.savez(samples.trex_npz(tmp_path) / "video_posture_fish0.npz", frames=np.arange(12))
    assert read_tracks(tmp_path).ids == (0, 1, 2)


def test_a_centre_is_used_unless_a_body_part_is_asked_for(tmp_path):
    path = samples.ethovision_workbook(tmp_path)
    assert_allclose(read_tracks(path, body_part="nose").positions, PARTS[:, :, 0])
    (tmp_path / "tracking.txt").write_text(
        "xHead\tyHead\txBody\tyBody\timageNumber\tid\n5\t6\t7\t8\t0\t0\n"
    )
    for options, place in (({}, [7, 8]), ({"body_part": "head"}, [5, 6])):
        assert read_tracks(tmp_path / "tracking.txt", **options).positions.tolist() == [[place]]
