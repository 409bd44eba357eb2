"""Limits on the CPU time that one student's model may use on the class server."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...herd.probes import compute_probe_turns
from ...parameters import ParameterError

MAX_PROBES_PER_STEP = 300_000
"""The probe count of 1,000 default animals. It bounds the steps that are not yet timed."""

MAX_STEP_SECONDS = 0.05
"""Other sessions in the same process wait for a complete step, and need 10 frames per second."""

_MAX_CONSECUTIVE_SLOW_STEPS = 2  # a single slow step may include JIT compilation


def validate_probe_count(settings: Mapping[str, Any]) -> None:
    """Raise ``ParameterError`` if one step would evaluate more than ``MAX_PROBES_PER_STEP``."""
    direction_count = len(compute_probe_turns(settings["n_directions"], settings["max_turn"]))
    probe_count = settings["n_agents"] * direction_count * settings["probe_range"]
    if probe_count > MAX_PROBES_PER_STEP:
        raise ParameterError(
            f"The class shares one computer, so a herd may try {MAX_PROBES_PER_STEP:,} places in a "
            f"step, and this one would try {probe_count:,}. First lower n_agents, max_turn or "
            "probe_range"
        )


class StepTimeLimiter:
    """Times a model's steps, and rejects further steps under settings that were too slow."""

    def __init__(self) -> None:
        self._settings: Mapping[str, Any] = {}
        self._slow_durations: list[float] = []  # of the latest consecutive slow steps

    @contextmanager
    def time_step(self, settings: Mapping[str, Any]) -> Iterator[None]:
        """Time one step, or raise ``ParameterError`` if ``settings`` exceeded the time limit."""
        settings = {**settings, "random_seed": None}
        if settings != self._settings:
            self._settings = settings
            self._slow_durations = []
        if len(self._slow_durations) >= _MAX_CONSECUTIVE_SLOW_STEPS:
            raise ParameterError(
                f"The class shares one computer, so a step may take {MAX_STEP_SECONDS} seconds, "
                f"and this herd's take {min(self._slow_durations):.2f}. Try fewer animals, a "
                "shorter vision radius or a simpler rule."
            )
        wall_start = time.perf_counter()
        cpu_start = time.process_time()
        yield
        # Wall time includes other processes and CPU time sums all threads, so both overestimate.
        duration = min(time.perf_counter() - wall_start, time.process_time() - cpu_start)
        if duration > MAX_STEP_SECONDS:
            self._slow_durations.append(duration)
        else:
            self._slow_durations = []
