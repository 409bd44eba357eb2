"""Deferring Ctrl-C until the model is between two steps."""

import signal
import threading
from collections.abc import Callable
from types import FrameType


class DeferredInterrupt:
    """A context that delivers a first SIGINT when it exits. A second delivers both immediately."""

    _handler: Callable[[int, FrameType | None], object] | None = None
    _signal_count = 0

    def __enter__(self) -> None:
        handler = signal.getsignal(signal.SIGINT)
        # Only the main thread runs signal handlers, and only a Python handler can be deferred.
        if callable(handler) and threading.current_thread() is threading.main_thread():
            self._handler = handler
            signal.signal(signal.SIGINT, self._receive_signal)

    def __exit__(self, *_: object) -> None:
        if self._handler is None:
            return
        replaced = signal.signal(signal.SIGINT, self._handler)
        if replaced != self._receive_signal:  # the block has installed a handler of its own
            signal.signal(signal.SIGINT, replaced)
        if self._signal_count == 1:
            self._handler(signal.SIGINT, None)

    def _receive_signal(self, number: int, frame: FrameType | None) -> None:
        assert self._handler is not None
        self._signal_count += 1
        if self._signal_count == 2:
            self._handler(number, frame)  # the deferred signal
        if self._signal_count >= 2:
            self._handler(number, frame)
