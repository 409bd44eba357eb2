"""Measure a step's time and memory against herd size and density, and the first compilation.

python benchmarks/scale.py    (needs the benchmark extra)
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from typing import NamedTuple

import psutil

from selfish_herd_mesa import SelfishHerd

SPACINGS = {"thin": 35, "dense": 10}  # the square root of the initial area per animal, in BL


class Measurement(NamedTuple):
    startup_cpu_seconds: float
    step_cpu_seconds: float
    step_wall_seconds: float
    peak_megabytes: float


def get_peak_megabytes() -> float:
    """Return this process's peak resident memory."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def measure_model(animal_count: int, spacing: int) -> Measurement:
    """Create and step a model in this process."""
    start_time = time.process_time()
    model = SelfishHerd(animal_count, spawn_size=spacing * animal_count**0.5, random_seed=0)
    model.step()
    return Measurement(
        startup_cpu_seconds=time.process_time() - start_time,
        step_cpu_seconds=min(
            timeit.repeat(model.step, timer=time.process_time, number=1, repeat=2)
        ),
        step_wall_seconds=min(timeit.repeat(model.step, number=1, repeat=2)),
        peak_megabytes=get_peak_megabytes(),
    )


def measure_in_subprocess(
    animal_count: int, spacing: int, thread_count: int, **variables: str
) -> Measurement:
    """Measure in a new process, because numba reads its environment ``variables`` only once."""
    environment = os.environ | variables | {"NUMBA_NUM_THREADS": str(thread_count)}
    command = [sys.executable, __file__, str(animal_count), str(spacing)]
    return Measurement(*map(float, subprocess.check_output(command, env=environment).split()))


def print_report() -> None:
    """Print the table, the speedup from two threads, and the compilation time."""
    measure_in_subprocess(100, 10, 1)  # compiles the kernel if the cache is empty
    print("| Herd | Animals | Step | For each animal | Peak memory |\n|---|---|---|---|---|")
    for name, spacing in SPACINGS.items():
        for animal_count in (1000, 10_000, 100_000):
            result = measure_in_subprocess(animal_count, spacing, 1)
            seconds = result.step_cpu_seconds
            print(
                f"| {name} | {animal_count:,} | {seconds * 1000:,.0f} ms | "
                f"{seconds / animal_count * 1e6:.0f} µs | {result.peak_megabytes:.0f} MB |",
                flush=True,
            )
    one_thread = measure_in_subprocess(10_000, SPACINGS["dense"], 1)
    two_threads = measure_in_subprocess(10_000, SPACINGS["dense"], 2)
    speedup = one_thread.step_wall_seconds / two_threads.step_wall_seconds
    print(f"\nWall-time speedup from two threads, for 10,000 in a dense herd: {speedup:.2f}×")
    with tempfile.TemporaryDirectory() as empty_cache:
        result = measure_in_subprocess(100, 10, 1, NUMBA_CACHE_DIR=empty_cache)
        print(f"First compile: {result.startup_cpu_seconds:.0f} s")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*measure_model(*map(int, sys.argv[1:])))
    else:
        print_report()
