"""Deferral of the signals that stop a run, so that it can write a final checkpoint."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
_MAX_DEFERRED_SIGNALS = 2


@contextmanager
def defer_stop_signals() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C, SIGTERM or a closed terminal sets in place of ending the process.

    A third signal raises KeyboardInterrupt immediately.
    """
    stop_requested = threading.Event()
    signal_count = 0

    def handle_signal(signal_number: int, frame: object) -> None:
        nonlocal signal_count
        signal_count += 1
        stop_requested.set()
        if signal_count > _MAX_DEFERRED_SIGNALS:
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for signal_number in _STOP_SIGNALS:
                if signal.getsignal(signal_number) != signal.SIG_IGN:  # nohup ignores SIGHUP
                    previous_handler = signal.signal(signal_number, handle_signal)
                    stack.callback(signal.signal, signal_number, previous_handler)
        yield stop_requested
