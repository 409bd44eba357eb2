"""Test helpers whose implementation differs between Windows and POSIX."""

import builtins
import errno
import io
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

IS_WINDOWS = sys.platform == "win32"

# Windows sends Ctrl-C to a console, not a process, so a helper attaches to the target's console.
_SEND_CTRL_C_SCRIPT = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def _restore_default_signal_handlers():
    for signal_number in (signal.SIGINT, signal.SIGHUP):  # the tests may run under nohup
        signal.signal(signal_number, signal.SIG_DFL)


TERMINAL_POPEN_OPTIONS = (
    {"creationflags": subprocess.CREATE_NO_WINDOW}  # a separate, hidden console
    if IS_WINDOWS
    else {"preexec_fn": _restore_default_signal_handlers, "start_new_session": True}
)
"""The ``Popen`` options for a process that ``press_ctrl_c`` can interrupt."""


def press_ctrl_c(process):
    """Interrupt ``process`` and all its children, as its terminal would."""
    if IS_WINDOWS:
        subprocess.run([sys.executable, "-c", _SEND_CTRL_C_SCRIPT, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def skip_on_windows(reason):
    """Return a marker that skips a test on Windows."""
    return pytest.mark.skipif(IS_WINDOWS, reason=f"only on Linux and macOS: {reason}")


@contextmanager
def hold_file_open(path, readable=True):
    """Keep a file open as Excel does on Windows: it cannot be written, replaced or deleted.

    On Windows the file is really opened. Elsewhere the errors are simulated, in this process only.
    """
    deny_access = _open_windows_handle if IS_WINDOWS else _simulate_sharing_violations
    with deny_access(Path(path).absolute(), readable):
        yield


@contextmanager
def _open_windows_handle(path, readable):
    import _winapi

    share_mode = 1 if readable else 0  # 1 is FILE_SHARE_READ
    open_existing = 3
    handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, share_mode, 0, open_existing, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@contextmanager
def _simulate_sharing_violations(path, readable):
    open_inode = path.stat().st_ino
    real_open = io.open
    real_replace = os.replace
    real_unlink = os.unlink

    def raise_if_in_use(name, dir_fd=None):
        try:
            inode = os.stat(name, dir_fd=dir_fd).st_ino
        except OSError, TypeError, ValueError:
            return
        if inode == open_inode:
            raise PermissionError(errno.EACCES, "Permission denied", str(name))

    def open_file(name, mode="r", *args, **kwargs):
        if not readable or set(mode) & set("wa+"):
            raise_if_in_use(name)
        return real_open(name, mode, *args, **kwargs)

    def replace_file(source, destination):
        raise_if_in_use(source)
        raise_if_in_use(destination)
        real_replace(source, destination)

    def unlink_file(name, *, dir_fd=None):
        raise_if_in_use(name, dir_fd)
        real_unlink(name, dir_fd=dir_fd)

    with (
        mock.patch.object(io, "open", open_file),
        mock.patch.object(builtins, "open", open_file),
        mock.patch.multiple(os, replace=replace_file, unlink=unlink_file),
    ):
        yield
