"""The JSON messages between the browser and Python."""

import numpy as np
import pytest
from students import send_command, unpack_array

from selfish_herd_mesa.viz.lesson import protocol
from selfish_herd_mesa.viz.lesson.page_controller import PageController
from selfish_herd_mesa.viz.lesson.session import PART_IDS, LessonSession


@pytest.fixture
def controller():
    return PageController(LessonSession())


def assert_keys(message, expected_keys):
    assert set(message) == set(expected_keys.split())


@pytest.mark.parametrize("value_range", [0, 3, 900, 1e9])
def test_packed_array_round_trips_within_half_the_resolution(value_range):
    values = 1e6 + value_range * np.random.default_rng(0).uniform(-0.5, 0.5, (50, 2))
    assert (
        np.abs(unpack_array(protocol.pack_array(values, 1 / 64)) - values).max() <= 1 / 128 + 1e-6
    )


def test_deltas_omit_unchanged_keys_and_merge_to_the_full_state(controller):
    for part_id in PART_IDS:
        send_command(controller, "go", part=part_id)
        for _ in range(3):
            merged_state = send_command(controller, "step", count=1)
        full_state = send_command(controller, "look")
        for section in ("view", "frame", "story", "panel"):
            assert merged_state[section] == full_state[section], (part_id, section)
    delta = controller.handle_request({"orders": [{"action": "step", "count": 1}]})
    assert "story" not in delta
    assert "ids" not in delta["frame"]
    assert "positions" in delta["frame"]


@pytest.mark.parametrize(
    "commands",
    [
        [{"action": "go", "part": "0"}],
        [{"action": "go", "part": "11", "scene": "nowhere"}],
        [{"action": "step", "count": "9"}],
        [{"action": "set", "name": "_session", "value": 1}],
        [{"action": "set", "name": "drives", "value": False}],
        [{"action": "set", "name": "speed", "value": "fast"}],
        [{"action": "measures"}] * 2,
        [{"action": "step", "count": 1}] * 17,
        [["step"]],
    ],
)
def test_invalid_request_is_rejected(controller, commands):
    assert controller.handle_request({"orders": commands})["error"].startswith("That was not done")
    assert send_command(controller, "look")["frame"]["step"] == 0


def test_command_keys_map_to_fields():
    payloads = [
        {"action": "go", "scene": "gas", "part": "11"},
        {"action": "change", "value": "5", "name": "n_agents"},
        {"action": "set", "value": 30, "name": "speed"},
        {"action": "reset"},
    ]
    assert protocol.parse_commands({"orders": payloads}) == [
        protocol.NavigateCommand(part_id="11", scene_id="gas"),
        protocol.SetParameterCommand(parameter_name="n_agents", text="5"),
        protocol.SetViewCommand(trait_name="speed", value=30),
        protocol.ResetCommand(increment_seed=None),
    ]


def test_reply_keys_are_pinned(controller):
    while "verdict" not in send_command(controller, "step", count=30)["story"]:
        pass
    send_command(controller, "inspect", id=2)
    reply = send_command(controller, "look")
    assert_keys(reply, "answers anew strikes view frame story panel")
    assert_keys(
        reply["view"],
        "playing speed rush_until rush_from domains danger trails best striking pairs colour_by "
        "tools drives",
    )
    assert set(reply["view"]) == set(controller.trait_names(view=True))
    assert_keys(
        reply["frame"],
        "run step ids positions headings views paint hunters hunted radius dangers inspected "
        "you field pins readout progress dwell watched",
    )
    assert_keys(reply["frame"]["positions"], "packed kind least unit")
    assert_keys(
        reply["frame"]["inspected"], "id row view area target domain whole wholeArea risk rule"
    )
    assert_keys(
        reply["story"],
        "part parts scene scenes title text words question choices trial verdict sweeps controls "
        "address",
    )
    assert_keys(reply["story"]["verdict"], "outcome text then meddled")
    (chart,) = reply["panel"]["charts"]
    assert_keys(chart, "title x y lines")
    assert_keys(chart["lines"][-1], "name x y colour value dashed")
    (control,) = send_command(controller, "go", part="6")["story"]["controls"]
    assert_keys(control, "name title label help text switch options stops stop ends place")
