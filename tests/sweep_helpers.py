"""Helpers for the tests of sweeps."""

import logging
import shutil
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest

BLOCKING_SWEEP = (
    "sweep --rule custom_rules:BlocksAfterTwoRuns --n-agents 8 --target-area 346,3464 "
    "--runs 3 --steps 10"
)
"""A command of 6 runs. While the directory ``block`` exists, only 2 of them can finish."""


def list_run_files(directory="out"):
    return sorted(Path(directory, "runs").glob("[!.]*.parquet"))


def read_summary_text(directory="out"):
    return Path(directory, "summary.csv").read_text(encoding="utf-8")


def get_blocked_process_ids():
    """Return the ids of the processes in which a run of BLOCKING_SWEEP is blocked."""
    return [int(path.suffix[1:]) for path in Path().glob("blocked.*")]


def unblock_runs():
    shutil.move("block", "unblocked")


@contextmanager
def start_dask_cluster(directory, **options):
    """Yield the address of a cluster on loopback, with one worker of two threads."""
    distributed = pytest.importorskip("distributed")
    options |= {
        "host": "127.0.0.1",
        "local_directory": directory,
        "silence_logs": logging.CRITICAL,
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with warnings.catch_warnings(action="ignore"):
        cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options)
    try:
        yield cluster.scheduler_address
    finally:
        with warnings.catch_warnings(action="ignore"):
            cluster.close()
