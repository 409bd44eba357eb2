"""Measure the cost of storage: python benchmarks/storage.py [checkpoints] [gif] [files]

Each result is a ratio or a count from one run, so other load on the machine hardly changes it.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments.execution import execute_jobs
from selfish_herd_mesa.storage import runs
from selfish_herd_mesa.storage.recorder import CHECKPOINT_SECONDS, Recorder

RUN_SCRIPT = Path(__file__).parent.parent / "run.py"


def time_checkpoints(directory: Path) -> None:
    """Print the CPU time of one checkpoint after a full checkpoint interval of steps."""
    for animal_count, trajectory_interval in ((100, None), (100, 1), (10_000, 1), (100_000, 1)):
        model = SelfishHerd(animal_count, random_seed=1)
        output_directory = directory / f"{animal_count}-{trajectory_interval}"
        output_directory.mkdir()
        recorder = Recorder(model, output_directory, trajectory_interval)
        write_checkpoint = recorder.save_checkpoint
        recorder.save_checkpoint = lambda: None  # disables automatic checkpoints
        start_time = time.process_time()
        while (stepping_seconds := time.process_time() - start_time) < CHECKPOINT_SECONDS:
            model.step()
            recorder.record_step()
        start_time = time.process_time()
        write_checkpoint()
        checkpoint_seconds = time.process_time() - start_time
        print(
            f"{animal_count:,} animals {'with' if trajectory_interval else 'without'} "
            f"trajectories: {checkpoint_seconds * 1000:.0f} ms for a checkpoint, "
            f"{checkpoint_seconds / stepping_seconds:.1%} of the time spent stepping; "
            f"{stepping_seconds / model.steps * 1000:.0f} ms a step",
            flush=True,
        )


def measure_gif_memory(directory: Path) -> None:
    """Print the peak combined memory of the movie command and its ffmpeg process."""
    runs.record_run(SelfishHerd(100, random_seed=1), 200, directory / "run", trajectory_interval=1)
    for frame_count in (21, 201):
        command = [sys.executable, RUN_SCRIPT, "movie", directory / "run"]
        command += ["--frames", str(frame_count), "--out", directory / f"{frame_count}.gif"]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        peak_bytes = 0
        while process.poll() is None:
            with suppress(psutil.Error):
                encoders = (child for child in process.children() if "ffmpeg" in child.name())
                total_bytes = sum(member.memory_info().rss for member in (process, *encoders))
                peak_bytes = max(peak_bytes, total_bytes)
            time.sleep(0.2)
        print(f"A GIF of {frame_count} frames: {peak_bytes / 1e6:.0f} MB at most", flush=True)


def count_open_files(directory: Path) -> None:
    """Print the maximum number of file descriptors in a sweep's main process."""
    for process_count in (2, 4):
        with execute_jobs(abs, list(range(process_count)), processes=process_count) as results:
            max_file_count = max(psutil.Process().num_fds() for _ in results)
        print(f"{process_count} workers: {max_file_count} open files", flush=True)


BENCHMARKS = {"checkpoints": time_checkpoints, "gif": measure_gif_memory, "files": count_open_files}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        with tempfile.TemporaryDirectory() as temporary_directory:
            BENCHMARKS[name](Path(temporary_directory))
