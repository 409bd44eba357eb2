"""The time and memory of ``selfish-herd tracks``, on a CSV of 100 animals at 10 frames a second.

python benchmarks/tracks_speed.py

The animals move at random. The time includes the simulated herds that the report needs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.signal import lfilter

ANIMAL_COUNT = 100
FPS = 10
RUN_SCRIPT = Path(__file__).parent.parent / "run.py"


def write_tracks(path: Path, frame_count: int) -> None:
    """Write an independent mean-reverting random walk for each animal."""
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.2, (frame_count, ANIMAL_COUNT, 2))
    displacements = lfilter([1], [1, -0.999], noise, axis=0)
    x, y = (displacements + rng.uniform(0, 30, (ANIMAL_COUNT, 2))).reshape(-1, 2).round(3).T
    frames, ids = np.indices((frame_count, ANIMAL_COUNT)).reshape(2, -1)
    pyarrow.csv.write_csv(pa.table({"frame": frames, "id": ids, "x": x, "y": y}), path)


def measure_command(minutes: int) -> str:
    """Run the command in a subprocess on ``minutes`` of tracks, and return a Markdown row."""
    frame_count = minutes * 60 * FPS
    with tempfile.TemporaryDirectory() as directory:
        write_tracks(Path(directory, "herd.csv"), frame_count)
        command = [sys.executable, RUN_SCRIPT, "tracks", "herd.csv", "--fps", str(FPS)]
        command += ["--out", "out"]
        start_time = time.perf_counter()
        with subprocess.Popen(command, cwd=directory, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"the tracks command failed with wait status {status}")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return (
        f"| {minutes} min | {frame_count * ANIMAL_COUNT:,} | {cpu_seconds:.0f} s | "
        f"{time.perf_counter() - start_time:.0f} s | {megabytes:,.0f} MB |"
    )


if __name__ == "__main__":
    print("| Recording | Positions | CPU time | Wall time | Peak memory |\n|---|---|---|---|---|")
    for minutes in map(int, sys.argv[1:] or (6, 30, 60)):
        print(measure_command(minutes), flush=True)
