"""The JSON messages between the browser and Python. ``static/protocol.js`` is the client.

A request is ``{"ticket": request_id, "orders": [command, ...]}``, where a command is an object
such as ``{"action": "step", "count": 2}``. Each request gets one reply. The client resends a
request until the reply arrives, so playback resumes after a dropped connection.

A reply has the key ``answers`` (the request ID) and any of the following:

- ``view``, ``frame``, ``story``, ``panel``: the state sections, each as a delta from the previous
  reply. If ``anew`` is true they are complete, and the client discards its previous state.
- ``strikes``: the predator strikes since the previous reply.
- ``stages``, ``notice``, ``refusal``, ``file``, ``command``: the output of a command.
- ``error``: the message of an invalid request or of an exception in the model.

Every key is a string literal, so renaming a Python field cannot change a message.

The lesson does not use Mesa's play loop, which steps on a second thread with a timer. A control
that modifies the running model would race with that thread, and the timer can outpace a slow
browser. Here the browser requests each frame when it is ready, so steps and controls run in
sequence and no backlog forms.
"""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Message = dict[str, Any]

MAX_COMMANDS_PER_REQUEST = 16


class InvalidRequestError(Exception):
    """A request does not follow the protocol."""


class ClientCommand:
    """The base class of the commands that the browser sends."""


class RefreshCommand(ClientCommand):
    """Send the complete state instead of a delta."""


@dataclass
class SetViewCommand(ClientCommand):
    """Set one trait of the view."""

    trait_name: str
    value: str | float


@dataclass
class StepCommand(ClientCommand):
    """Advance the model by up to ``step_count`` steps."""

    step_count: int


@dataclass
class InspectCommand(ClientCommand):
    """Select an animal for the inspector. An ``animal_id`` of None clears the selection."""

    animal_id: int | None


@dataclass
class ConstructDomainCommand(ClientCommand):
    """Return the construction stages of the inspected animal's domain."""

    by_angle: bool


@dataclass
class StrikeCommand(ClientCommand):
    """Make the predator strike at ``point``, which is [x, y] in BL."""

    point: list[float]


@dataclass
class OpenQueryCommand(ClientCommand):
    """Load the part, scene and parameters of a URL query string."""

    query: str


@dataclass
class NavigateCommand(ClientCommand):
    """Load a part of the lesson, or a scene of free play."""

    part_id: str
    scene_id: str | None


@dataclass
class SetParameterCommand(ClientCommand):
    """Set a model parameter from the text of its control."""

    parameter_name: str
    text: str


@dataclass
class ResetCommand(ClientCommand):
    """Recreate the model, with the next random seed if ``increment_seed`` is true."""

    increment_seed: bool | None


@dataclass
class MovePlayerCommand(ClientCommand):
    """Move the student's animal to ``point``, which is [x, y] in BL."""

    point: list[float]


class StartSweepCommand(ClientCommand):
    """Vary ``target_area`` automatically in the melting trial."""


class ExportMeasuresCommand(ClientCommand):
    """Return the recent measures as a CSV file."""


class ExportHerdCommand(ClientCommand):
    """Return the current animals as a CSV file."""


class ExportCommandLineCommand(ClientCommand):
    """Return the command line that reproduces the run."""


# action -> (command class, {JSON key: type} in the order of the class's fields)
_COMMAND_SCHEMAS: dict[str, tuple[type[ClientCommand], dict[str, Any]]] = {
    "look": (RefreshCommand, {}),
    "set": (SetViewCommand, {"name": str, "value": str | float | int}),
    "step": (StepCommand, {"count": int}),
    "inspect": (InspectCommand, {"id": int | None}),
    "construct": (ConstructDomainCommand, {"byAngle": bool}),
    "strike": (StrikeCommand, {"point": list}),
    "open": (OpenQueryCommand, {"query": str}),
    "go": (NavigateCommand, {"part": str, "scene": str | None}),
    "change": (SetParameterCommand, {"name": str, "value": str}),
    "reset": (ResetCommand, {"another": bool | None}),
    "place": (MovePlayerCommand, {"point": list}),
    "sweep": (StartSweepCommand, {}),
    "measures": (ExportMeasuresCommand, {}),
    "herd": (ExportHerdCommand, {}),
    "command": (ExportCommandLineCommand, {}),
}
_REPEATABLE_ACTIONS = ("set", "step", "strike", "change")


def get_request_id(request: Any) -> Any:
    """Return the ID of a decoded JSON request, or None if it has none."""
    return request.get("ticket") if isinstance(request, dict) else None


def parse_commands(request: Any) -> list[ClientCommand]:
    """Return a request's commands, or raise ``InvalidRequestError`` if any one is invalid."""
    payloads = request.get("orders") if isinstance(request, dict) else None
    if not isinstance(payloads, list) or len(payloads) > MAX_COMMANDS_PER_REQUEST:
        raise InvalidRequestError(
            f"“orders” must be a list of at most {MAX_COMMANDS_PER_REQUEST} commands"
        )
    commands = []
    seen_actions = set()
    for payload in payloads:
        action = str(payload.get("action")) if isinstance(payload, dict) else ""
        if action not in _COMMAND_SCHEMAS:
            raise InvalidRequestError(f"unknown action “{action:.40}”")
        command_class, key_types = _COMMAND_SCHEMAS[action]
        if not all(isinstance(payload.get(key), key_type) for key, key_type in key_types.items()):
            raise InvalidRequestError(
                f"the action “{action}” requires valid values for {' and '.join(key_types)}"
            )
        if action in seen_actions and action not in _REPEATABLE_ACTIONS:
            raise InvalidRequestError(f"the action “{action}” occurs twice in one request")
        seen_actions.add(action)
        commands.append(command_class(*map(payload.get, key_types)))
    return commands


def pack_array(values: ArrayLike, resolution: float = 1) -> Message:
    """Quantize finite (n,) or (n, k) values to ``resolution``, in the smallest dtype that fits."""
    array = np.asarray(values, float)
    minimum = array.min(axis=0) if len(array) else np.zeros(array.shape[1:])
    levels = np.rint((array - minimum) / resolution)
    max_level = levels.max(initial=0)
    dtype = "u1" if max_level < 2**8 else "u2" if max_level < 2**16 else "f8"
    data = base64.b64encode(levels.astype(f"<{dtype}").tobytes()).decode()
    return {"packed": data, "kind": dtype, "least": minimum.tolist(), "unit": resolution}


def round_for_json(values: Any, digits: int = 2) -> list[Any]:
    """Round an array to a list, with None in place of NaN, which JSON cannot represent."""
    array = np.round(np.asarray(values, float), digits)
    is_nan = np.isnan(array)
    return list((np.where(is_nan, None, array) if is_nan.any() else array).tolist())  # type: ignore[call-overload]


def compute_delta(previous: Mapping[str, Any], current: Mapping[str, Any]) -> Message:
    """Return the entries of ``current`` that changed, with None for each removed key."""
    changed = {key: value for key, value in current.items() if previous.get(key) != value}
    return changed | dict.fromkeys(previous.keys() - current.keys())
