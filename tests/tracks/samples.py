"""One small herd, written in each tracker's layout. Each writer returns the path to read."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from selfish_herd_mesa.cli import main

FRAMES, ANIMALS, FPS = 12, 3, 25
PATHS = np.random.default_rng(0).normal(0, 1, (FRAMES, ANIMALS, 2)).cumsum(axis=0).round(2)
PATHS += 100 + 20 * np.arange(ANIMALS)[:, None]
PATHS[4, 1] = np.nan
PARTS = np.stack([PATHS - 1.5, PATHS + 1.5], axis=2)
"""(frames, animals, parts, 2) A nose and a tail, with the animal halfway between."""
NAMES = ["ann", "bo", "cy"]


def tidy_frame(paths=PATHS):
    frames, animals = np.indices(paths.shape[:2]).reshape(2, -1)
    x, y = paths.reshape(-1, 2).T
    return pd.DataFrame({"frame": frames, "id": animals, "x": x, "y": y})


def saved(table, path, **options):
    table.to_csv(path, index=False, **options)
    return path


def tidy(folder):
    return saved(tidy_frame(), folder / "herd.csv")


def file_an_animal(folder):
    for animal, rows in tidy_frame().groupby("id"):
        saved(rows.drop(columns="id"), folder / f"{NAMES[animal]}.csv")
    return folder


def movebank(folder):
    table = tidy_frame()
    times = pd.Timestamp("2024-03-01 06:00") + pd.to_timedelta(table["frame"], "min")
    columns = {
        "event-id": table.index,
        "visible": "true",
        "timestamp": times.dt.strftime("%Y-%m-%d %H:%M:%S.000"),
        "location-long": (31 + table["x"] / 1e5).round(7),
        "location-lat": (table["y"] / 1e5).round(7),
        "manually-marked-outlier": "",
        "tag-local-identifier": "one tag",
        "individual-local-identifier": np.array(NAMES)[table["id"]],
        "study-name": "Buffalo, tracked",
    }
    return saved(pd.DataFrame(columns), folder / "study.csv")


def idtrackerai_csv(folder):
    table = pd.DataFrame(PATHS.reshape(FRAMES, -1), columns=["x1", "y1", "x2", "y2", "x3", "y3"])
    table.insert(0, "seconds", (np.arange(FRAMES) / FPS).round(3))
    attributes = {"frames_per_second": FPS, "identities_labels": NAMES}
    (folder / "attributes.json").write_text(json.dumps(attributes))
    return saved(table, folder / "trajectories.csv", na_rep="nan")


def create_hdf5(path):
    h5py = pytest.importorskip("h5py", reason="h5py is installed only on Python 3.14")
    return h5py.File(path, "w")


def idtrackerai_h5(folder):
    with create_hdf5(folder / "trajectories.h5") as file:
        file["trajectories"] = PATHS
        file.attrs.update(frames_per_second=FPS, identities_labels=NAMES, version="6.0.0")
    return folder / "trajectories.h5"


def _trex_fields(animal):
    frames = np.arange(animal, FRAMES, dtype=np.float32) if animal == 2 else np.arange(12.0)
    x, y = np.nan_to_num(PATHS[-len(frames) :, animal], nan=np.inf).T
    fields = {"frame": frames, "time": frames / FPS, "missing": np.isinf(x) * 1.0}
    return fields | {"X": x + 5, "Y": y + 5, "X#wcentroid": x, "Y#wcentroid": y}


def trex_npz(folder):
    for animal in range(ANIMALS):
        np.savez(folder / f"video_fish{animal}.npz", **_trex_fields(animal))
    return folder


def trex_csv(folder):
    for animal in range(ANIMALS):
        table = pd.DataFrame(_trex_fields(animal))
        table.columns = [name + " (cm)" * (name[0] in "XY") for name in table]
        table = pd.concat([table, table["frame"]], axis=1)
        saved(table.assign(**{"": ""}), folder / f"video_id{animal}.csv")
    return folder


def deeplabcut(folder, scores=1.0):
    likelihoods = np.broadcast_to(scores, PARTS.shape[:3])[..., None]
    levels = [["net"], NAMES, ["nose", "tail"], ["x", "y", "likelihood"]]
    table = pd.DataFrame(
        np.concatenate([PARTS, likelihoods], axis=3).reshape(FRAMES, -1).round(2),
        columns=pd.MultiIndex.from_product(
            levels, names=["scorer", "individuals", "bodyparts", "coords"]
        ),
    )
    for coord in levels[-1]:
        table["net", "single", "corner", coord] = 1.0
    table.to_csv(folder / "poses.csv")
    return folder / "poses.csv"


def sleap_h5(folder, dims=None):
    axes = ["frame", "track", "node", "xy"]
    order = dims or ["track", "xy", "node", "frame"]
    with create_hdf5(folder / "video.analysis.h5") as file:
        file["tracks"] = PARTS.transpose([axes.index(axis) for axis in order])
        file["track_names"], file["node_names"] = np.array(NAMES, "S"), [b"nose", b"tail"]
        if dims:
            file["tracks"].attrs["dims"] = json.dumps(dims)
        else:
            file["point_scores"] = np.full((ANIMALS, 2, FRAMES), 0.5)
    return folder / "video.analysis.h5"


def sleap_h5_with_dims(folder):
    return sleap_h5(folder, ["frame", "track", "node", "xy"])


def sleap_csv(folder):
    rows = tidy_frame()
    table = pd.DataFrame({"track": np.array(NAMES)[rows["id"]], "frame_idx": rows["frame"]})
    table["instance.score"] = 0.9
    for k, node in enumerate(["nose", "tail"]):
        table[f"{node}.x"], table[f"{node}.y"] = PARTS[:, :, k].reshape(-1, 2).T.round(2)
        table[f"{node}.score"] = 0.5
    return saved(table, folder / "video.csv")


def workbook(folder):
    with pd.ExcelWriter(folder / "herd.xlsx") as book:
        pd.DataFrame({"Notes": ["Filmed at dawn"]}).to_excel(book, sheet_name="About")
        tidy_frame().to_excel(book, sheet_name="Tracks", index=False, startrow=2, startcol=1)
    return folder / "herd.xlsx"


def parquet(folder):
    table = tidy_frame().set_index(["frame", "id"])
    table.to_parquet(folder / "herd.parquet", write_page_checksum=True)
    return folder / "herd.parquet"


def wide_frame(titles="{name}_{axis}", paths=PATHS, names=NAMES):
    pairs = [titles.format(name=name, axis=axis) for name in names for axis in "xy"]
    return pd.DataFrame(paths.reshape(len(paths), -1), columns=pairs)


def wide(folder):
    return saved(wide_frame(), folder / "herd.csv")


def mot(folder):
    rows = tidy_frame().dropna()
    box = {"x": (rows["x"] - 2).round(2), "y": (rows["y"] - 3).round(2), "w": 4, "h": 6}
    rows = rows.assign(**box, conf=0.9, a=-1, b=-1, c=-1)
    unmatched = rows[:2].assign(id=-1, x=[7, 9])
    return saved(pd.concat([unmatched, rows]), folder / "boxes.txt", header=False)


def petrack(folder):
    header = f"# PeTrack project: a.pet\n# framerate: {FPS} fps\n# x and y: on the floor\n"
    rows = tidy_frame().dropna()[["id", "frame", "x", "y"]].assign(z=170)
    text = rows.to_csv(sep="\t", header=False, index=False)
    (folder / "people.txt").write_text(f"{header}# id frame x/cm y/cm z/cm\n{text}")
    return folder / "people.txt"


def ethovision_rows(animal):
    about = [["Number of header lines:", "7"], ["Trial name", "Trial     1"]]
    about += [["Arena name", "Arena 1"], ["Subject name", NAMES[animal]], [" "]]
    titles = ["Trial time", "Recording time", "X center", "Y center", "X nose", "Y nose"]
    times = np.arange(FRAMES) / FPS
    values = pd.DataFrame(np.c_[times, times, PATHS[:, animal], PARTS[:, animal, 0]].round(2))
    return [
        *about,
        titles,
        ["s", "s", *["cm"] * 4],
        *np.where(values.isna(), "-", values.to_numpy(object)),
    ]


def ethovision_workbook(folder):
    book = openpyxl.Workbook(write_only=True)
    for animal in range(ANIMALS):
        sheet = book.create_sheet(f"Track-Arena 1-Subject {animal + 1}")
        for row in ethovision_rows(animal):
            sheet.append(list(row))
    book.save(folder / "Raw data.xlsx")
    return folder / "Raw data.xlsx"


def ethovision_text(folder):
    for animal in range(ANIMALS):
        lines = ["".join(f'"{cell}";' for cell in row) for row in ethovision_rows(animal)]
        (folder / f"Track-Subject {animal}.txt").write_text("\n".join([*lines, ""]), "utf-16")
    return folder


def npy(folder):
    np.save(folder / "herd.npy", PATHS)
    return folder / "herd.npy"


def run(folder):
    main(f"run --n-agents 3 --steps 11 --seed 1 --trajectories --out {folder}".split())
    return folder


WRITERS = (
    tidy,
    file_an_animal,
    movebank,
    idtrackerai_csv,
    idtrackerai_h5,
    trex_npz,
    trex_csv,
    deeplabcut,
    sleap_h5,
    sleap_h5_with_dims,
    sleap_csv,
    workbook,
    parquet,
    wide,
    mot,
    petrack,
    ethovision_workbook,
    ethovision_text,
    npy,
)
