import errno
import os
import re

import pytest
from systems import skip_on_windows

from selfish_herd_mesa.errors import FileError
from selfish_herd_mesa.storage.directories import LOCK_FILE_NAME, lock_directory

HOLD_LOCK_SCRIPT = """
import pathlib, time
from selfish_herd_mesa.storage.directories import lock_directory
with lock_directory(pathlib.Path("out")):
    print("locked", flush=True)
    time.sleep(600)
"""
SOFT_LOCK_CONTENT = "4242\nanother-node\n"


def can_lock(directory):
    try:
        with lock_directory(directory):
            return True
    except FileError:
        return False


def make_flock_fail(monkeypatch, error_number):
    def raise_error(*_):
        raise OSError(error_number, os.strerror(error_number))

    monkeypatch.setattr("fcntl.flock", raise_error)


def test_lock_excludes_a_second_writer_until_released_regardless_of_age(tmp_path):
    with lock_directory(tmp_path):
        os.utime(tmp_path / LOCK_FILE_NAME, (0, 0))
        with pytest.raises(FileError, match="another command"), lock_directory(tmp_path):
            pass
    assert can_lock(tmp_path)


def test_lock_is_released_after_an_exception(tmp_path):
    with pytest.raises(ArithmeticError), lock_directory(tmp_path):
        raise ArithmeticError
    assert can_lock(tmp_path)


def test_lock_is_released_when_its_process_is_killed(tmp_path, start_process, wait_until):
    process = start_process("", ("-c", HOLD_LOCK_SCRIPT))
    assert process.stdout.readline() == "locked\n"
    assert not can_lock(tmp_path / "out")
    process.kill()
    process.wait()
    wait_until(lambda: can_lock(tmp_path / "out"))


@pytest.mark.parametrize("content", ["", SOFT_LOCK_CONTENT])
def test_lock_file_of_an_earlier_release_does_not_block(tmp_path, content):
    (tmp_path / ".lock").write_text(content)
    assert can_lock(tmp_path)


@skip_on_windows("Windows always has locks")
@pytest.mark.filterwarnings("ignore:.*flock")
def test_without_flock_the_error_names_the_lock_file_to_delete(tmp_path, monkeypatch):
    make_flock_fail(monkeypatch, errno.ENOSYS)
    with lock_directory(tmp_path):
        assert not can_lock(tmp_path)
    lock_path = tmp_path / LOCK_FILE_NAME
    lock_path.write_text(SOFT_LOCK_CONTENT)
    expected_message = f"another command.* delete {re.escape(str(lock_path))}$"
    with pytest.raises(FileError, match=expected_message), lock_directory(tmp_path):
        pass
    lock_path.unlink()
    assert can_lock(tmp_path)


@skip_on_windows("Windows always has locks")
@pytest.mark.parametrize("error_number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_file_system_that_rejects_locks_is_reported(tmp_path, monkeypatch, error_number):
    make_flock_fail(monkeypatch, error_number)
    with pytest.raises(FileError, match="supports locks"), lock_directory(tmp_path):
        pass
