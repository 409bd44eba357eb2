"""The session of each browser tab: its limits, its lifetime and its worker process."""

import itertools
import time
from collections import deque
from concurrent.futures import BrokenExecutor
from typing import Any

from ..lesson.herd_controller import STEP_BUDGET_SECONDS
from .scheduling import SessionAccount, WorkerScheduler

MAX_SESSIONS = 100
MAX_MESSAGE_LENGTH = 8000  # characters
MAX_MESSAGES_PER_WINDOW = 200
RATE_WINDOW_SECONDS = 5
DISCONNECTED_TIMEOUT_SECONDS = 30 * 60
_ACTIVITY_WINDOW_SECONDS = 1
_MIN_STEP_BUDGET_SECONDS = 0.006  # with less, serializing frames would take most of the CPU time


class RequestRejectedError(Exception):
    """A client exceeded a limit, or its worker died. The message is shown to the student."""


class TabSession:
    """The server's record of one browser tab. It survives a dropped connection."""

    def __init__(self, session_id: int, scheduler: WorkerScheduler) -> None:
        self.account = SessionAccount(session_id)
        self.scheduler = scheduler
        self.socket: Any = None
        self.last_activity_time = time.monotonic()
        self._message_times: deque[float] = deque(maxlen=MAX_MESSAGES_PER_WINDOW)

    def validate_message(self, message: str | None) -> str:
        """Count ``message`` towards the rate limit, and return it or raise RequestRejectedError."""
        now = time.monotonic()
        self.last_activity_time = now
        if message is None or len(message) > MAX_MESSAGE_LENGTH:
            raise RequestRejectedError(
                f"Sorry, a message must be text of at most {MAX_MESSAGE_LENGTH:,} characters."
            )
        if (
            len(self._message_times) == MAX_MESSAGES_PER_WINDOW
            and now - self._message_times[0] < RATE_WINDOW_SECONDS
        ):
            raise RequestRejectedError(
                "Sorry, this page is asking too often. It will go on in a moment."
            )
        self._message_times.append(now)
        return message

    def has_expired(self) -> bool:
        """Return whether the tab has been disconnected for longer than the timeout."""
        idle_seconds = time.monotonic() - self.last_activity_time
        return self.socket is None and idle_seconds > DISCONNECTED_TIMEOUT_SECONDS


class SessionManager:
    """All sessions, keyed by the random identifiers that their tabs generated."""

    def __init__(self, process_count: int, rules: list[str]) -> None:
        self.schedulers = [WorkerScheduler() for _ in range(process_count)]
        self._rules = rules
        self._sessions: dict[str, TabSession] = {}
        self._session_ids = itertools.count()

    def open_session(self, tab_id: str) -> tuple[TabSession, bool]:
        """Return the session for ``tab_id``, and whether this call created it."""
        self._remove_stale_sessions()
        self.schedulers = [
            WorkerScheduler() if scheduler.is_broken else scheduler for scheduler in self.schedulers
        ]
        if tab_id in self._sessions:
            return self._sessions[tab_id], False
        if len(self._sessions) >= MAX_SESSIONS:
            self._evict_oldest_disconnected_session()
        least_loaded = min(
            self.schedulers, key=lambda scheduler: len(self._list_connected_sessions(scheduler))
        )
        self._sessions[tab_id] = TabSession(next(self._session_ids), least_loaded)
        return self._sessions[tab_id], True

    async def handle_message(self, session: TabSession, message: str | None) -> str:
        """Return the reply to ``message``. A worker's active sessions share one step budget."""
        request = session.validate_message(message)
        active_count = sum(
            other.last_activity_time > session.last_activity_time - _ACTIVITY_WINDOW_SECONDS
            for other in self._list_connected_sessions(session.scheduler)
        )
        budget_seconds = max(STEP_BUDGET_SECONDS / max(active_count, 1), _MIN_STEP_BUDGET_SECONDS)
        try:
            return await session.scheduler.submit_request(
                session.account, self._rules, request, budget_seconds
            )
        except BrokenExecutor:
            raise RequestRejectedError(
                "The server lost your herd. It will start again shortly."
            ) from None

    def handle_disconnect(self, tab_id: str, socket: Any, is_tab_closed: bool) -> None:
        """Record that ``socket`` has closed, unless the tab has already reconnected."""
        if (session := self._sessions.get(tab_id)) and session.socket is socket:
            session.socket = None
            session.last_activity_time = time.monotonic()
            if is_tab_closed:
                self._remove_session(tab_id)

    def close(self) -> None:
        """Stop the worker processes."""
        for scheduler in self.schedulers:
            scheduler.close()

    def _list_connected_sessions(self, scheduler: WorkerScheduler) -> list[TabSession]:
        return [
            session
            for session in self._sessions.values()
            if session.scheduler is scheduler and session.socket
        ]

    def _remove_session(self, tab_id: str) -> None:
        session = self._sessions.pop(tab_id)
        session.scheduler.discard_state(session.account)

    def _remove_stale_sessions(self) -> None:
        """Remove the sessions that have expired, or whose worker process has died."""
        for tab_id, session in list(self._sessions.items()):
            if session.has_expired() or session.scheduler.is_broken:
                self._remove_session(tab_id)

    def _evict_oldest_disconnected_session(self) -> None:
        """Remove one session, or raise RequestRejectedError if all are connected."""
        tab_ids = [tab_id for tab_id, session in self._sessions.items() if session.socket is None]
        if not tab_ids:
            raise RequestRejectedError(
                f"Sorry, the class is full: {MAX_SESSIONS} pages are open. Close any that "
                "you do not need. This one will join as soon as there is room."
            )
        oldest = min(tab_ids, key=lambda tab_id: self._sessions[tab_id].last_activity_time)
        self._remove_session(oldest)
