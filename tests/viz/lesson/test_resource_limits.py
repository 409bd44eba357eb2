"""The class server limits a model by the measured duration of its steps."""

import itertools
from types import SimpleNamespace

import pytest
from students import send_command

from selfish_herd_mesa.viz.lesson import resource_limits
from selfish_herd_mesa.viz.lesson.page_controller import PageController
from selfish_herd_mesa.viz.lesson.session import LessonSession


@pytest.fixture
def set_step_durations(monkeypatch):
    """A function that mocks the wall and CPU seconds of the following steps, cyclically."""

    def create_timer(durations):
        readings = itertools.chain.from_iterable(
            (0, duration) for duration in itertools.cycle(durations)
        )
        return lambda: next(readings)

    def set_durations(wall_seconds, cpu_seconds=None):
        mock_time = SimpleNamespace(
            perf_counter=create_timer(wall_seconds),
            process_time=create_timer(cpu_seconds or wall_seconds),
        )
        monkeypatch.setattr(resource_limits, "time", mock_time)

    return set_durations


def create_controller(limit_resources=True):
    controller = PageController(LessonSession(limit_resources=limit_resources))
    send_command(controller, "open", query="scene=liquid&n_agents=5")
    return controller


def request_five_steps(controller):
    """Return the reply to the last of five requests for one step."""
    return [send_command(controller, "step", count=1) for _ in range(5)][-1]


def test_slow_model_is_stopped_until_its_settings_change(set_step_durations):
    set_step_durations([0.9])
    controller = create_controller()
    reply = request_five_steps(controller)
    assert reply["error"].startswith("The herd stopped. The class shares one computer")
    assert "take 0.90" in reply["error"]
    assert reply["frame"]["step"] == 2
    send_command(controller, "reset", another=True)
    assert request_five_steps(controller)["frame"]["step"] == 0
    set_step_durations([0.01])
    send_command(controller, "change", name="vision_radius", value="50")
    assert request_five_steps(controller)["frame"]["step"] == 5


@pytest.mark.parametrize(
    ("limit_resources", "wall_seconds", "cpu_seconds"),
    [(True, [3, 0.01], None), (True, [0.9], [0.01]), (False, [0.9], None)],
    ids=["non-consecutive slow steps", "low CPU time", "limits disabled"],
)
def test_model_within_limits_is_not_stopped(
    set_step_durations, limit_resources, wall_seconds, cpu_seconds
):
    set_step_durations(wall_seconds, cpu_seconds)
    assert request_five_steps(create_controller(limit_resources))["frame"]["step"] == 5
