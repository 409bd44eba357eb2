"""Sweeps on a Dask cluster whose scheduler and workers are separate processes."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from browser import find_free_port
from sweep_helpers import (
    BLOCKING_SWEEP,
    get_blocked_process_ids,
    list_run_files,
    read_summary_text,
    unblock_runs,
)

distributed = pytest.importorskip("distributed")
LOOPBACK_FLAGS = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


class DaskCluster:
    """A real Dask scheduler on loopback, which initially has no workers."""

    def __init__(self, start_process):
        port = find_free_port()
        self._spawn = start_process
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = start_process(
            f"{LOOPBACK_FLAGS} --port {port}", ("-m", "distributed.cli.dask_scheduler")
        )
        distributed.Client(self.address, timeout=120, set_as_default=False).close()

    def add_worker(self):
        arguments = f"{self.address} {LOOPBACK_FLAGS} --nthreads 1 --no-nanny"
        # -P prevents the worker from importing from the test's working directory.
        return self._spawn(arguments, ("-P", "-m", "distributed.cli.dask_worker"))

    def count_submitted_jobs(self):
        time.sleep(0.2)  # the scheduler logs each request, and blocks when its output pipe is full
        with distributed.Client(self.address, set_as_default=False) as client:
            keys = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))
        return sum("run_job" in key for key in keys)  # the jobs' shared function is a task too


@pytest.fixture
def run_on_cluster(run_cli, start_process, no_figures):
    """A function that starts a cluster and a command. It returns the cluster and a future."""
    clusters = []

    def start_command(command, expected_status=0):
        cluster = DaskCluster(start_process)
        clusters.append(cluster)
        command = f"{command} --scheduler {cluster.address} --out out"
        return cluster, executor.submit(run_cli, command, expected_status)

    with ThreadPoolExecutor() as executor:
        yield start_command
        for cluster in clusters:
            cluster.scheduler.kill()  # this ends any command that is still waiting


def test_results_are_identical_after_a_worker_is_killed(
    wait_until, expected_summary, run_on_cluster
):
    cluster, output = run_on_cluster(BLOCKING_SWEEP)
    worker = cluster.add_worker()
    wait_until(lambda: list_run_files() and get_blocked_process_ids())
    worker.kill()
    assert len(list_run_files()) < 6
    unblock_runs()
    cluster.add_worker()
    assert "6 runs done now" in output.result(180)
    assert read_summary_text() == expected_summary


CRASHING_RULE_SOURCE = """
import os
from helper import HEADING
from selfish_herd_mesa import Animal

class Fatal(Animal):
    def choose(self):
        return os._exit(1) if self.model.random_seed == 1 else HEADING
"""


def test_workers_receive_a_custom_rule_and_only_the_crashing_run_fails(
    wait_until, run_on_cluster, monkeypatch
):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    Path("fatal.py").write_text(CRASHING_RULE_SOURCE)
    Path("helper.py").write_text("HEADING = 1.0")
    cluster, output = run_on_cluster("sweep --rule fatal:Fatal --n-agents 3 --steps 2 --runs 4", 1)
    workers = []

    def restart_worker_and_check_done():
        if not workers or workers[-1].poll() is not None:
            workers.append(cluster.add_worker())
        return output.done()

    wait_until(restart_worker_and_check_done)
    del sys.modules["fatal"], sys.modules["helper"]
    assert "random_seed=1 failed: its worker died" in output.result()
    table = pd.read_csv("out/summary.csv")
    assert table[["rule", "random_seed"]].to_numpy().tolist() == [
        ["fatal:Fatal", seed] for seed in (0, 2, 3)
    ]


def test_all_runs_are_submitted_and_a_lost_scheduler_is_reported(wait_until, run_on_cluster):
    cluster, output = run_on_cluster("sweep --n-agents 3 --runs 6", 1)
    wait_until(lambda: cluster.count_submitted_jobs() == 6)
    cluster.scheduler.kill()
    assert "Waiting for workers" in output.result(120)
    assert f"the scheduler at {cluster.address} was lost" in output.result()
