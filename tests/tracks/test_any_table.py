"""A known herd, written in many random ways, is read as that herd or is refused."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.tracks import read_tracks

IDS = ["id", "Track ID", "animal_id", "individual", "Name", "fish", "Bear", "Tier", "TAG"]
PAIRS = [
    *[("x", "y"), ("X (cm)", "Y (cm)"), ("pos_x", "pos_y"), ("xPos", "yPos"), ("x/m", "y/m")],
    *[("Easting", "Northing"), ("X center", "Y center"), ("cx", "cy"), ("Rechts", "Hoch")],
]
WIDE = ["{axis}{k}", "{axis}_{k}", "fish{k}_{axis}", "{axis}.{k}", "Animal {k} {axis} [mm]"]
MISSING = ["", "NA", "NaN", "-", "#N/A", "null", "inf", "?", "-9999", "0", "lost"]
STAMPS = [
    *["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p"],
    *["%d.%m.%Y %H:%M:%S", "%y-%m-%d %H:%M:%S", "%d %b %Y %H:%M:%S", "%Y/%m/%d %H:%M:%S"],
    *["%Y-%m-%d %H:%M:%S UTC+02:00", "%Y%m%d%H%M%S", "%H:%M:%S"],
]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_clock(rng, frames):
    """Return a clock's columns, and the seconds in a frame if they show that."""
    ticks, gap = np.arange(frames) + rng.integers(3), pick(rng, [1, 7, 60, 3600])
    start = pd.Timestamp("2024-01-01") + pd.Timedelta(seconds=int(rng.integers(3e7)))
    moments = start + pd.to_timedelta(ticks * gap, "s")
    day, rate = moments.strftime(pick(rng, ["%Y-%m-%d", "%d/%m/%Y"])), pick(rng, [10, 30, 120])
    clocks = [
        ({pick(rng, ["frame", "Frame No.", "step", "Bild"]): ticks}, None),
        ({pick(rng, ["t", "time (s)", "seconds"]): (ticks / rate).round(4)}, 1 / rate),
        ({"frame": ticks, "time": (ticks / rate).round(2)}, 1 / rate),
        ({"time_ms": ticks * 40}, 0.04),
        ({"date": day, "timestamp": int(start.timestamp()) + ticks * gap}, gap),
        ({"Date": day, "Time": moments.strftime("%H:%M:%S")}, gap),
        *[({pick(rng, ["time", "Datetime"]): moments.strftime(pick(rng, STAMPS))}, gap)] * 3,
    ]
    columns, seconds = pick(rng, clocks)
    return pd.DataFrame(columns), seconds


def random_table(rng, herd, clock, decimal):
    cells = np.char.replace(herd.astype(str), ".", decimal).astype(object)
    cells[np.isnan(herd)] = pick(rng, MISSING)
    clock = clock.map(lambda v: str(v).replace(".", decimal) if isinstance(v, float) else str(v))
    if rng.random() < 0.3:
        form, first = pick(rng, WIDE), rng.integers(2)
        titles = [form.format(axis=a, k=k + first) for k in range(herd.shape[1]) for a in "xy"]
        return clock.join(pd.DataFrame(cells.reshape(len(herd), -1), columns=titles))
    (x, y), title, form = pick(rng, PAIRS), pick(rng, IDS), pick(rng, ["{}", "goat {}", "#{}"])
    parts = [
        clock.assign(**{title: form.format(k), x: cells[:, k, 0], y: cells[:, k, 1]})
        for k in range(herd.shape[1])
    ]
    table = pd.concat(parts).assign(note="ok")
    table = pick(
        rng, [table, table.sort_index(kind="stable"), table.sample(frac=1, random_state=0)]
    )
    strays = [table[:0], table[:2], table[:1].assign(**{title: pick(rng, ["Mean", "NA", ""])})]
    return pd.concat([table, pick(rng, strays)])[rng.permutation(table.columns)]


def write(rng, table, decimal, folder):
    kind = pick(rng, ["text"] * 6 + ["frame", "parquet", "workbook"])
    if kind == "frame":
        return table
    if kind == "parquet":
        table.to_parquet(folder / "herd", index=False)
        return folder / "herd"
    if kind == "workbook":
        table.to_excel(folder / "herd.xlsx", index=False, startrow=rng.integers(3))
        return folder / "herd.xlsx"
    separator = pick(rng, [";", "\t", "|", " "] + [","] * 3)
    lines = table.to_csv(sep=separator, index=False).splitlines()
    stray = pick(rng, ["", "# the battery was changed", lines[0], separator * 2, "End of file"])
    lines.insert(pick(rng, [len(lines), rng.integers(2, len(lines))]), stray)
    top = pick(rng, ["", "", "# ", "Positions x and y of the herd\n", "# x, y in metres\n\n"])
    encoding, end = pick(rng, ["utf-8", "utf-8-sig", "utf-16"]), pick(rng, ["\n", "\r\n"])
    (folder / "herd.csv").write_text(top + "\n".join([*lines, ""]), encoding, newline=end)
    return folder / "herd.csv"


def is_read(seed, folder):
    """Return whether a random table was read, having checked that it was read rightly."""
    rng = np.random.default_rng(seed)
    frames, animals = rng.integers(20, 50), rng.integers(2, 6)
    herd = rng.normal(0, 1, (frames, animals, 2)).cumsum(axis=0) + 300
    herd = (herd + 60 * np.arange(animals)[:, None]).round(2)
    herd[rng.random((frames, animals)) < 0.05] = np.nan
    (clock, seconds), decimal = random_clock(rng, frames), pick(rng, "..,")
    try:
        tracks = read_tracks(write(rng, random_table(rng, herd, clock, decimal), decimal, folder))
    except FileError:
        return False
    # A frame in which a stock value stands for every animal may be left off the ends.
    found, expected = (each[~np.isnan(each).all(axis=(1, 2))] for each in (tracks.positions, herd))
    assert_allclose(found, expected, atol=1e-9, err_msg=f"seed {seed}")
    if seconds:
        assert_allclose(np.diff(tracks.times), seconds, rtol=0.02, err_msg=f"seed {seed}")
    assert tracks.warnings == (), seed
    return True


def test_a_herd_is_read_rightly_or_not_at_all(tmp_path):
    read = [is_read(seed, tmp_path) for seed in range(150)]
    assert np.mean(read) > 0.5  # the rest have a title, a mark or a row that must be asked about
