"""The code of a worker process, which holds the lesson state of the sessions assigned to it."""

import gc
import json
import multiprocessing
import os
import signal
import threading
import time

from ..lesson.page_controller import PageController, warm_up_kernels
from ..lesson.session import LessonSession

_controllers: dict[int, PageController] = {}


def initialize_process() -> None:
    """Load the kernels, leave SIGINT to the server, and arrange to exit when the server does."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    warm_up_kernels()
    gc.freeze()  # later collections scan only the models, so their pauses are short


def process_request(
    session_id: int, rules: list[str], request_json: str, step_budget_seconds: float
) -> tuple[str, float]:
    """Return the JSON reply to a session's request, and the elapsed seconds."""
    start_time = time.perf_counter()
    if session_id not in _controllers:
        _controllers[session_id] = PageController(LessonSession(rules, limit_resources=True))
    try:
        request = json.loads(request_json)
    except ValueError, RecursionError:
        request = None  # the controller replies with an error
    reply = _controllers[session_id].handle_request(request, step_budget_seconds)
    return json.dumps(reply, separators=(",", ":")), time.perf_counter() - start_time


def discard_session(session_id: int) -> None:
    """Free a session's state."""
    if _controllers.pop(session_id, None):
        gc.collect()  # a model and its agents form reference cycles
