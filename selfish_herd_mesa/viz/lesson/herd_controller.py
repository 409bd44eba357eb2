"""Handles the requests of the herd view: playback, display options, strikes and inspection."""

import logging
import time
from typing import Any

import traitlets

from ...model import SelfishHerd
from ...parameters import ParameterError
from . import colouring, frames, protocol
from .protocol import ClientCommand, InvalidRequestError, Message
from .scenes import ALL_TOOLS

VIEW_TOGGLES = ("domains", "danger", "trails", "best", "striking", "pairs")
STEP_BUDGET_SECONDS = 0.08
"""The maximum time that one request spends on steps, which bounds the latency of a control."""
_READ_ONLY_VIEW_TRAITS = ("tools", "drives")  # the browser cannot set these
_MAX_STRIKES_PER_REPLY = 30


class HerdController(traitlets.HasTraits):
    """Executes the browser's commands on a model, and replies with the state that changed.

    The traits are the *view*. Their names are public, as keyword arguments of ``HerdWidget``.
    """

    playing = traitlets.Bool(False).tag(view=True)
    speed = traitlets.Float(60).tag(view=True)  # steps per second
    rush_until = traitlets.Int(0).tag(view=True)  # the step at which fast-forward ends
    rush_from = traitlets.Int(0).tag(view=True)  # the step at which fast-forward starts
    domains = traitlets.Bool(False).tag(view=True)  # draw the visible part of each domain
    danger = traitlets.Bool(False).tag(view=True)  # draw the full domains, coloured by risk
    trails = traitlets.Bool(False).tag(view=True)
    best = traitlets.Bool(False).tag(view=True)  # draw each animal's best probe
    striking = traitlets.Bool(False).tag(view=True)  # a click strikes instead of inspecting
    pairs = traitlets.Bool(False).tag(view=True)  # circle the isolated pairs
    colour_by = traitlets.Enum(colouring.COLOUR_MODES, "auto").tag(view=True)
    tools = traitlets.Tuple(default_value=ALL_TOOLS).tag(view=True)  # the toolbar's controls
    drives = traitlets.Bool(True).tag(view=True)  # False if other code steps the model

    def __init__(self, model: SelfishHerd, **traits: Any) -> None:
        if not isinstance(model, SelfishHerd):
            raise TypeError(f"HerdWidget needs a SelfishHerd; got {type(model).__name__}")
        super().__init__(**traits)
        self._model = model
        self._run_number = 0
        self._deadline = 0.0
        self._inspected_id: int | None = None
        self._pending_strikes: list[Message] = []
        # If another thread steps the model, requests read this snapshot instead of the model.
        self._snapshot = (
            None if self.drives else frames.FrameSnapshot(model, include_best_probes=True)
        )
        self._sent_state: dict[str, Message] = {}  # empty forces a full update
        self._last_reply: Message = {}

    def set_model(self, model: SelfishHerd) -> None:
        """Display ``model``. A different model starts a new run and clears the selection."""
        if model is not self._model:
            self._model = model
            self._inspected_id = None
            self._pending_strikes = []
            self._run_number += 1

    def handle_request(self, request: Any, budget_seconds: float = STEP_BUDGET_SECONDS) -> Message:
        """Execute a request's commands. A retransmitted request is executed only once.

        Args:
            request: The decoded JSON request, which may be malformed. See ``protocol``.
            budget_seconds: The time after which no further step starts.

        Returns:
            The JSON-serializable reply. The browser waits for a reply to every request, so an
            exception becomes the reply's ``error``.
        """
        request_id = protocol.get_request_id(request)
        if request_id is not None and request_id == self._last_reply.get("answers"):
            return self._last_reply
        reply = {"answers": request_id}
        self._deadline = time.perf_counter() + budget_seconds
        try:
            for command in protocol.parse_commands(request):
                reply |= self.execute_command(command)
            reply |= self.build_state_delta()
        except (InvalidRequestError, traitlets.TraitError) as error:
            reply["error"] = f"That was not done: {error}."
        except Exception as error:  # usually raised by a custom rule
            prefix = ""
            if not isinstance(error, ParameterError):
                prefix = f"{type(error).__name__}: "
                logging.getLogger(__name__).exception("The herd stopped")
            self.playing = False
            self._sent_state = {}
            reply["error"] = f"The herd stopped. {prefix}{error}"
            reply["view"] = self._serialize_view()
        self._last_reply = reply
        return reply

    def execute_command(self, command: ClientCommand) -> Message:
        """Execute one command, and return the entries that it adds to the reply."""
        match command:
            case protocol.RefreshCommand():
                self._sent_state = {}
            case protocol.SetViewCommand(name, value):
                if name not in self._serialize_view() or name in _READ_ONLY_VIEW_TRAITS:
                    raise InvalidRequestError(f"the view has no writable trait “{name:.40}”")
                setattr(self, name, value)
            case protocol.StepCommand(step_count) if self.drives:
                self._run_steps(step_count)
            case protocol.InspectCommand(animal_id):
                self._inspected_id = animal_id
            case protocol.ConstructDomainCommand(by_angle):
                snapshot = self._get_snapshot()
                if (index := self._find_inspected_index(snapshot)) is not None:
                    stages = frames.serialize_construction(snapshot, index, self.danger, by_angle)
                    return {"stages": stages}
            case protocol.StrikeCommand(point) if self.drives:
                victim = self._model.strike(point)
                self._pending_strikes.append(frames.serialize_strike(point, victim))
        return {}

    def step_model(self) -> bool:
        """Advance the model by one step, and return whether the browser must draw that step."""
        self._model.step()
        return False

    def _run_steps(self, max_step_count: int) -> None:
        for _ in range(max_step_count):
            must_draw = self.step_model()
            self._pending_strikes += self._serialize_last_strikes()
            if not self._model.animals:
                self.playing = False
                return
            if must_draw or time.perf_counter() > self._deadline:
                return

    def _serialize_last_strikes(self) -> list[Message]:
        return [frames.serialize_strike(*strike) for strike in self._model.last_strikes]

    def _get_snapshot(self) -> frames.FrameSnapshot:
        include_best_probes = self.best or self._inspected_id is not None
        return self._snapshot or frames.FrameSnapshot(self._model, include_best_probes)

    def _find_inspected_index(self, snapshot: frames.FrameSnapshot) -> int | None:
        """Return the inspected animal's index. The selection is cleared if it was removed."""
        if self._inspected_id is not None:
            for index, animal in enumerate(snapshot.animals):
                if animal.unique_id == self._inspected_id:
                    return index
        self._inspected_id = None
        return None

    def _serialize_view(self) -> Message:
        return {
            "playing": self.playing,
            "speed": self.speed,
            "rush_until": self.rush_until,
            "rush_from": self.rush_from,
            "domains": self.domains,
            "danger": self.danger,
            "trails": self.trails,
            "best": self.best,
            "striking": self.striking,
            "pairs": self.pairs,
            "colour_by": self.colour_by,
            "tools": self.tools,
            "drives": self.drives,
        }

    def serialize_state(self) -> dict[str, Message]:
        """Return the complete value of each state section that may have changed."""
        snapshot = self._get_snapshot()
        view = self._serialize_view()
        enabled_toggles = (toggle for toggle in VIEW_TOGGLES if view[toggle])
        frame = frames.serialize_frame(snapshot, enabled_toggles, self.colour_by)
        if (index := self._find_inspected_index(snapshot)) is not None:
            frame["inspected"] = frames.serialize_inspection(snapshot, index, self.danger)
        return {"view": view, "frame": frame | {"run": self._run_number}}

    def build_state_delta(self) -> Message:
        """Return the state that the browser has not received, and record it as sent."""
        sections = self.serialize_state()
        strikes = self._pending_strikes[-_MAX_STRIKES_PER_REPLY:]
        self._pending_strikes = []
        # Under Mesa's play loop two threads send frames, so each frame must be complete.
        if not (self._sent_state and self.drives):
            self._sent_state = sections
            return sections | {"anew": True, "strikes": strikes}
        deltas = {
            name: protocol.compute_delta(self._sent_state.get(name, {}), section)
            for name, section in sections.items()
        }
        self._sent_state = self._sent_state | sections
        return deltas | {"strikes": strikes}
