"""Handles the requests of the complete lesson page, and passes its commands to a session."""

import time
from typing import Any

from ...model import SelfishHerd
from ...parameters import ParameterError
from . import frames, protocol
from .content import serialize_content
from .herd_controller import VIEW_TOGGLES, HerdController
from .protocol import ClientCommand, InvalidRequestError, Message
from .session import PART_IDS, LessonSession

_CHART_INTERVAL_SECONDS = 0.28  # the minimum time between chart updates during playback


def warm_up_kernels() -> None:
    """Call each JIT-compiled function once, so that no request waits for the compiler."""
    model = SelfishHerd(2, random_seed=0)
    model.step()
    snapshot = frames.FrameSnapshot(model, include_best_probes=True)
    frames.serialize_frame(snapshot, ["danger"], "auto")
    frames.serialize_inspection(snapshot, 0, include_full_domain=True)
    SelfishHerd(2, torus=True, arena_size=300, random_seed=0).step()


class PageController(HerdController):
    """Adds the lesson's text, controls and charts to a ``HerdController``.

    Args:
        session: The state of the browser tab that this controller serves.
    """

    def __init__(self, session: LessonSession) -> None:
        super().__init__(session.model)
        self._session = session
        self._last_chart_time = 0.0  # 0 forces a chart update
        self._content_cache_key: tuple[Any, ...] = ()  # () forces a content update
        self._apply_scene_view(playing=False)

    def _apply_scene_view(self, playing: bool) -> None:
        """Set the view traits to the values of the current scene."""
        scene = self._session.scene
        for toggle in VIEW_TOGGLES:
            setattr(self, toggle, toggle in scene.toggles)
        self.speed = scene.speed
        self.rush_from = scene.fast_forward_from
        self.rush_until = scene.fast_forward_until
        self.colour_by = scene.colour_by
        self.tools = scene.tools
        self.playing = playing

    def step_model(self) -> bool:
        session = self._session
        completed_trial = session.step()
        if completed_trial:
            self.playing = False
        self.set_model(session.model)
        requests_pause = bool(session.trial and session.trial.get_pause_seconds())
        if requests_pause:
            self._last_chart_time = 0.0
        return completed_trial or requests_pause

    def execute_command(self, command: ClientCommand) -> Message:
        if not isinstance(command, protocol.StepCommand | protocol.MovePlayerCommand):
            self._content_cache_key = ()
            self._last_chart_time = 0.0
        output = self._execute_session_command(command)
        self.set_model(self._session.model)
        return output | super().execute_command(command)

    def _execute_session_command(self, command: ClientCommand) -> Message:
        session = self._session
        match command:
            case protocol.OpenQueryCommand(query):
                errors = session.load_query(query)
                self._apply_scene_view(playing=False)
                return {"notice": " ".join(errors)}
            case protocol.NavigateCommand(part_id, scene_id):
                if part_id not in PART_IDS:
                    raise InvalidRequestError(f"unknown part “{part_id:.40}”")
                if scene_id and scene_id not in session.scenes:
                    raise InvalidRequestError(f"unknown scene “{scene_id:.40}”")
                session.load_part(part_id, scene_id or "")
                self._apply_scene_view(playing=bool(scene_id))
                return {"notice": ""}
            case protocol.SetParameterCommand(name, text):
                try:
                    session.set_parameter(name, text)
                except ParameterError as error:
                    return {"refusal": {"name": name, "text": str(error)}}
            case protocol.ResetCommand(increment_seed):
                session.reset(bool(increment_seed))
            case protocol.MovePlayerCommand(point):
                session.move_player(point)
            case protocol.StrikeCommand():
                session.record_manual_strike()
            case protocol.StartSweepCommand():
                session.start_sweep()
                self.playing = True
            case protocol.ExportMeasuresCommand():
                return {"file": {"name": "measures.csv", "text": session.export_measures_csv()}}
            case protocol.ExportHerdCommand():
                return {"file": {"name": "herd.csv", "text": session.export_herd_csv()}}
            case protocol.ExportCommandLineCommand():
                return {"command": session.build_command_line()}
        return {}

    def serialize_state(self) -> dict[str, Message]:
        session = self._session
        sections = super().serialize_state()
        now = time.perf_counter()
        if trial := session.trial:
            progress = 1.0 if session.trial_result else min(trial.get_progress(), 1.0)
            sections["frame"] |= trial.serialize_overlay() | {
                "progress": round(progress, 3),
                "dwell": trial.get_pause_seconds(),
                "watched": trial.recorded_step_count > 0,
            }
        is_full_update = not self._sent_state
        cache_key = (session.settings, session.trial_result, session.trial_count)
        if is_full_update or cache_key != self._content_cache_key:
            sections["story"] = serialize_content(session)
            self._content_cache_key = cache_key
        charts_are_due = now > self._last_chart_time + _CHART_INTERVAL_SECONDS
        if is_full_update or not self.playing or charts_are_due:
            sections["panel"] = {"charts": session.build_charts()}
            self._last_chart_time = now
        return sections
