import json
import shutil
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from manual import find_unportable_characters
from systems import IS_WINDOWS

from selfish_herd_mesa.shell import format_command, quote_argument

PORTABLE_ARGUMENTS = [
    *("results/run-001", "--target-area", "-0.5", "my_rules:Centrist", "x=X center", "1,2"),
    *("1000*sqrt(12)", "2^3", "Ann's herd", "a&b", "a;b", "a|b", "#1", "@home", "~", "=x"),
    *("{a,b}", "[1]", "<none>", "Speed (%)", "why?", "a\\b"),
]
SHELL_SPECIFIC_ARGUMENTS = ["$HOME", "a`b", "now!", "Ann's $5"]
SHELL_NAMES = ["cmd", "powershell", "pwsh"] if IS_WINDOWS else ["bash", "zsh"]


def echo_arguments(shell_name, arguments, directory):
    """Return the arguments that a program receives when a shell executes the formatted command."""
    (directory / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = f"{quote_argument(Path(sys.executable))} echo.py {format_command(*arguments)}"
    if shell_name == "cmd":
        invocation = f'cmd /s /c "{line}"'
    elif IS_WINDOWS:
        (directory / "line.ps1").write_text(f"& {line}")
        invocation = [shell_name, "-NoProfile", "-ExecutionPolicy", "Bypass", "-File", "line.ps1"]
    else:
        invocation = [shell_name, "-c", line]
    result = subprocess.run(invocation, cwd=directory, capture_output=True, text=True, check=True)
    if not result.stdout and "powershell" in shell_name:
        pytest.skip("Wine's PowerShell is a stub")
    return json.loads(result.stdout)


@pytest.mark.parametrize("shell_name", SHELL_NAMES)
def test_shell_passes_each_argument_unchanged(shell_name, tmp_path):
    if not shutil.which(shell_name):
        pytest.skip(f"no {shell_name} on PATH")
    arguments = PORTABLE_ARGUMENTS + ([] if shell_name == "cmd" else SHELL_SPECIFIC_ARGUMENTS)
    assert echo_arguments(shell_name, arguments, tmp_path) == arguments


@pytest.mark.parametrize("argument", PORTABLE_ARGUMENTS)
def test_quoting_of_ordinary_arguments_is_portable(argument):
    assert not find_unportable_characters(f"run {quote_argument(argument)}")


def test_windows_path_is_written_with_forward_slashes():
    assert quote_argument(PureWindowsPath(r"results\run-001")) == "results/run-001"
    assert quote_argument(PureWindowsPath(r"C:\My runs\a")) == '"C:/My runs/a"'
