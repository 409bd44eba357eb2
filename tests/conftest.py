import subprocess
import sys
import time
from pathlib import Path

import pytest
from systems import TERMINAL_POPEN_OPTIONS

from selfish_herd_mesa.cli import main

RUN_SCRIPT = Path(__file__).parent.parent / "run.py"
WAIT_TIMEOUT_SECONDS = 180


@pytest.fixture
def run_cli(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty directory, check its exit status, and return its output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run_command_line(command_line, status=0):
        try:
            actual_status = main(command_line.split())
        except SystemExit as exit_request:
            actual_status = exit_request.code
        output = "".join(capsys.readouterr())
        assert actual_status == status, output
        return output

    return run_command_line


@pytest.fixture
def start_process(tmp_path):
    """Start a process in the test's directory, as from a terminal. It ends with the test."""
    processes = []

    def start_command_line(command_line, program=(str(RUN_SCRIPT),)):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        arguments = [sys.executable, *program, *command_line.split()]
        processes.append(
            subprocess.Popen(arguments, cwd=tmp_path, **options, **TERMINAL_POPEN_OPTIONS)
        )
        return processes[-1]

    yield start_command_line
    for process in processes:
        process.kill()
        process.wait()
        process.stdout.close()


@pytest.fixture
def wait_until():
    """Poll a condition until it is true."""

    def poll_condition(condition):
        deadline = time.monotonic() + WAIT_TIMEOUT_SECONDS
        while not condition():
            assert time.monotonic() < deadline, f"timed out after {WAIT_TIMEOUT_SECONDS} s"
            time.sleep(0.02)

    return poll_condition
