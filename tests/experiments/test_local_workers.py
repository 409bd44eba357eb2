"""Sweeps in local worker processes that fail, are killed or are interrupted."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from sweep_helpers import (
    BLOCKING_SWEEP,
    get_blocked_process_ids,
    list_run_files,
    read_summary_text,
    unblock_runs,
)
from systems import press_ctrl_c

from selfish_herd_mesa.experiments import sweep


def test_a_failed_run_does_not_affect_the_others():
    rules = ["custom_rules:FailsOnSeedOne", "custom_rules:DiesOnSeedOne"]
    with pytest.warns(RuntimeWarning) as warning_records:
        table = sweep({"rule": rules, "n_agents": 3}, runs=4, steps=2, processes=2)
    error_message, crash_message = (str(record.message) for record in warning_records)
    expected = "random_seed=1 failed: ArithmeticError: no heading today (custom_rules.py, line "
    assert expected in error_message
    assert 'in choose\n    raise ArithmeticError("no heading today")' in error_message
    assert "random_seed=1 failed: its worker died" in crash_message
    assert table["random_seed"].tolist() == [0, 2, 3] * 2


def is_alive(process):
    return process.is_running() and process.status() != "zombie"


@pytest.mark.parametrize("interruption", ["Ctrl-C", "kill"])
def test_an_interrupted_sweep_resumes_with_identical_results(
    run_cli, start_process, wait_until, expected_summary, interruption
):
    process = start_process(f"{BLOCKING_SWEEP} --processes 2 --out out")
    wait_until(list_run_files)
    children = psutil.Process(process.pid).children()
    if interruption == "Ctrl-C":
        press_ctrl_c(process)
    else:
        process.kill()
    output, _ = process.communicate()
    assert "Traceback" not in output
    wait_until(lambda: not any(map(is_alive, children)))
    stored_count = len(list_run_files())
    assert 0 < stored_count < 6
    unblock_runs()
    assert f"{6 - stored_count} runs done now" in run_cli(
        f"{BLOCKING_SWEEP} --processes 1 --out out"
    )
    assert read_summary_text() == expected_summary


def test_a_killed_worker_is_replaced(run_cli, wait_until, expected_summary):
    with ThreadPoolExecutor() as executor:
        output = executor.submit(run_cli, f"{BLOCKING_SWEEP} --processes 2 --out out")
        try:
            wait_until(get_blocked_process_ids)
            psutil.Process(get_blocked_process_ids()[0]).kill()
        finally:
            unblock_runs()
    assert "6 runs done now" in output.result()
    assert read_summary_text() == expected_summary
