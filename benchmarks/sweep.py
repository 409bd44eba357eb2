"""Measure the time and memory of sweeps.

python benchmarks/sweep.py            two cores against one, and memory (about eight minutes)
python benchmarks/sweep.py designs    a design of 10,000 rows against one of 1,000 (three minutes)
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from selfish_herd_mesa.experiments import sweep

RUN_SCRIPT = Path(__file__).parent.parent / "run.py"


class Usage(NamedTuple):
    wall_seconds: float
    peak_megabytes: float
    """The sum over all of the command's processes."""


def measure_command(flags: str) -> Usage:
    """Run the sweep command with ``flags`` in a subprocess."""
    with tempfile.TemporaryDirectory() as output_directory:
        start_time = time.perf_counter()
        peak_bytes = 0
        command = [sys.executable, str(RUN_SCRIPT), "sweep", "--quiet", "--out", output_directory]
        process = psutil.Popen([*command, *flags.split()], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                processes = process, *process.children()
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in processes))
            time.sleep(0.25)
        if process.returncode:
            raise ChildProcessError(f"sweep {flags} exited with status {process.returncode}")
        return Usage(time.perf_counter() - start_time, peak_bytes / 1e6)


def time_design_rows(row_count: int) -> dict[str, float]:
    """Return the CPU milliseconds per row to run a design, and to resume it once complete."""
    design = pd.DataFrame({"target_area": np.linspace(1, 9999, row_count), "n_agents": 2})
    milliseconds = {}
    with tempfile.TemporaryDirectory() as output_directory:
        for phase in ("Run", "Resume"):
            start_time = time.process_time()
            sweep(design, steps=1, out=output_directory, processes=1, progress=False)
            milliseconds[phase] = 1000 * (time.process_time() - start_time) / row_count
    return milliseconds


def report_design_scaling() -> None:
    """Print the cost per row. Runs have one step, so that the sweep's overhead dominates."""
    time_design_rows(2)
    small = time_design_rows(1000)
    large = time_design_rows(10_000)
    for phase in small:
        print(
            f"{phase}: {small[phase]:.1f} ms a row of 1,000, {large[phase]:.1f} of 10,000: "
            f"{large[phase] / small[phase]:.2f}×"
        )


def report_process_scaling() -> None:
    """Print the speedup from two processes, and the growth of memory with the number of runs."""
    measure_command("--steps 1")  # compiles the kernel if the cache is empty
    serial = measure_command("--target-area 346,3464 --runs 12 --processes 1").wall_seconds
    parallel = measure_command("--target-area 346,3464 --runs 12 --processes 2").wall_seconds
    print(
        f"24 runs of 5000 steps: {serial:.0f} s on one core, {parallel:.0f} s on two: "
        f"{serial / parallel:.2f}×"
    )
    small = measure_command("--n-agents 5 --steps 500 --runs 50 --processes 2").peak_megabytes
    large = measure_command("--n-agents 5 --steps 500 --runs 1000 --processes 2").peak_megabytes
    print(f"Peak memory: {small:.0f} MB for 50 runs, {large:.0f} MB for 1000: {large / small:.2f}×")


if __name__ == "__main__":
    if sys.argv[1:] == ["designs"]:
        report_design_scaling()
    else:
        report_process_scaling()
