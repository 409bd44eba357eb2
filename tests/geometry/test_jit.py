"""A corrupt disk cache causes one recompilation and no other failure."""

import numba
import pytest
from numba.core import event

from selfish_herd_mesa.geometry.kernel.jit import jit_entry_point

CORRUPTIONS = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "modified": lambda data: data[:200] + bytes(byte ^ 85 for byte in data[200:260]) + data[260:],
}


def is_cache_miss():
    """Call a new dispatcher, as a new process would, and return whether numba compiled it."""

    def double_value(x):
        return 2 * x

    with event.install_recorder("numba:compile") as recorder:
        assert jit_entry_point(double_value)(21) == 42
    return bool(recorder.buffer)


@pytest.mark.parametrize("corruption", CORRUPTIONS)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_corrupt_cache_is_recompiled_and_rewritten(suffix, corruption, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert is_cache_miss()
    assert not is_cache_miss()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(CORRUPTIONS[corruption](path.read_bytes()))
    assert is_cache_miss()
    assert not is_cache_miss()
