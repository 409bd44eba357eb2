"""The numba decorators and the disk cache for compiled code.

No flag here lets the compiler reorder or fuse arithmetic, so results do not depend on the
processor's vector width.
"""

import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, event, serialize

Array = Any
"""An array in compiled code, or one record of it, whose fields are read as attributes."""

int64: Any = numba.int64
uint64 = numba.uint64
"""Casting an index to this type removes numba's check for negative indices."""

COMPILE_NOTICE = "Compiling the kernel. This takes about 15 seconds, on first use only."

_KERNEL_DIRECTORY = Path(__file__).parent
_COMPILED_SOURCES = [
    *(path for path in sorted(_KERNEL_DIRECTORY.glob("*.py")) if path.name != "interface.py"),
    _KERNEL_DIRECTORY.parent / "tolerances.py",
]
_SOURCE_CHECKSUM = zlib.crc32(b"".join(map(Path.read_bytes, _COMPILED_SOURCES)))
_ARITHMETIC_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}}


def _jit_without_wrappers[Function: Callable[..., Any]](
    function: Function, **options: Any
) -> Function:
    """Compile a function that only compiled code can call."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_ARITHMETIC_OPTIONS)(function))


def jit_allocating_helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a helper that allocates arrays."""
    return _jit_without_wrappers(function)


def jit_helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a helper that allocates nothing, so its arrays need no reference counting."""
    return _jit_without_wrappers(function, _nrt=False)


def jit_inline_helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a helper that allocates nothing, and inline it into each caller."""
    return _jit_without_wrappers(function, _nrt=False, forceinline=True)


def make_record_dtype(*, floats: list[str], integers: list[str] | None = None) -> np.dtype:
    """Return a structured dtype with the named float64 fields, then the named int64 fields."""
    return np.dtype([(name, "f8") for name in floats] + [(name, "i8") for name in integers or []])


class _ChecksummedCacheImpl(caching.CompileResultCacheImpl):
    """Stores machine code with a checksum, since corrupt code would crash the process."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        code = serialize.dumps(super().reduce(result))
        return zlib.crc32(code), code

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, code = stored
        if zlib.crc32(code) != checksum:
            return None
        return super().rebuild(context, pickle.loads(code))


class _FaultTolerantCache(caching.FunctionCache):
    """A disk cache that treats a corrupt entry as a cache miss, and ignores write errors."""

    _impl_class = _ChecksummedCacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a corrupt pickle can raise any exception
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk, or a corrupt index that could not be replaced
            super().save_overload(signature, result)


def jit_entry_point[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function that Python calls.

    Args:
        function: A function that numba can compile in nopython mode.

    Returns:
        A numba dispatcher, which releases the GIL and caches its machine code on disk.
    """
    # numba validates its cache against the function's own file only, and names the cache after the
    # function. With the kernel's checksum in the name, a changed helper invalidates it too.
    function.__qualname__ += f"_{_SOURCE_CHECKSUM:08x}"
    options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # numba found no writable cache directory
        dispatcher._cache = _FaultTolerantCache(function)
    return cast(Function, dispatcher)


@contextmanager
def notify_on_compile(callback: Callable[[], object]) -> Iterator[None]:
    """Report when numba starts to compile this package's code, as it does on a cache miss.

    Args:
        callback: Called without arguments, at most once inside the ``with`` block.

    Returns:
        A context manager.
    """

    class FirstCompileListener(event.Listener):
        has_notified = False

        def on_start(self, compile_event: Any) -> None:
            module_name = str(compile_event.data["dispatcher"].py_func.__module__)
            if module_name.startswith("selfish_herd_mesa.") and not self.has_notified:
                self.has_notified = True
                callback()

        def on_end(self, _: object) -> None:
            """Do nothing; the base class requires this method."""

    with event.install_listener("numba:compile", FirstCompileListener()):
        yield
