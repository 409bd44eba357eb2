"""Serializes the page's content: its navigation, text, trial result and parameter controls."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ...parameters import select_non_default_parameters
from ...parameters.dependencies import (
    Scope,
    find_ineffective_parameters,
    find_ineffective_rules,
    get_used_rules,
)
from . import controls
from .parts import GLOSSARY, LESSON_PARTS
from .protocol import Message
from .session import FREE_PLAY, LessonSession
from .trials import MeltingTrial

_PRIMARY_PARAMETERS = ("rule", "n_agents", "random_seed")
_PHASE_UPPER_BOUNDS = {"crystal": 1100, "liquid": 15_708, "gas?": float("inf")}
"""In BL² of ``target_area``. Above the maximum visible area, only some targets produce a gas."""


def serialize_content(session: LessonSession) -> Message:
    """Serialize all of the page except the herd and the charts.

    Args:
        session: The state of the browser tab.

    Returns:
        The ``story`` section of a reply.
    """
    is_free_play = session.part_id == FREE_PLAY
    parts = [[part_id, part.title, part.optional] for part_id, part in LESSON_PARTS.items()]
    scenes = session.scenes if is_free_play else {}
    return {
        "part": session.part_id,
        "parts": [*parts, [FREE_PLAY, "Free play", False]],
        "scene": session.scene_id,
        "scenes": [[scene_id, scene.title] for scene_id, scene in scenes.items()],
        "title": "Free play" if is_free_play else session.scene.title,
        "text": _format_caption(session),
        "words": GLOSSARY if is_free_play else "",
        "question": _format_template(session.scene.question, session),
        "choices": session.trial.choices if session.trial and not is_free_play else (),
        "trial": session.trial_count,
        "verdict": _serialize_trial_result(session),
        "sweeps": isinstance(session.trial, MeltingTrial),
        "controls": _serialize_controls(session),
        "address": session.build_query(),
    }


def _serialize_trial_result(session: LessonSession) -> Message | None:
    if session.trial_result is None:
        return None
    return {
        "outcome": session.trial_result.choice_index,
        "text": session.trial_result.text,
        "then": session.scene.follow_up,
        "meddled": session.modified_during_run,
    }


def _format_caption(session: LessonSession) -> str:
    """Return the scene's text or, in free play, the changed settings that may invalidate it."""

    def format_setting(name: str, value: Any) -> str:
        return controls.format_value(name, value, session.rule_choices) or "empty"

    defaults = session.get_default_settings()
    changes = [
        f"{controls.get_title(name).lower()} from {format_setting(name, defaults[name])} "
        f"to {format_setting(name, value)}"
        for name, value in session.get_changed_settings().items()
        if name != "random_seed"
    ]
    if session.scene_id and changes:
        return f"You have changed this scene: {'; '.join(changes)}.{_format_hunter_hint(session)}"
    return _format_template(session.scene.text, session)


def _format_hunter_hint(session: LessonSession) -> str:
    """Return a hint if a selected rule has no effect without a hunter."""
    if find_ineffective_rules(session.settings, get_used_rules(session.settings)):
        return " Animals flee or huddle only when they sense a hunter, so set Hunters too."
    return ""


def _format_template(template: str, session: LessonSession) -> str:
    """Replace each ``{name}`` in ``template`` with the value of that slider's parameter."""
    values = {
        name: controls.format_value(name, session.settings[name], {})
        for name in controls.SLIDER_VALUES
    }
    return template.format_map(values)


def _serialize_controls(session: LessonSession) -> list[Message]:
    """Serialize the scene's sliders and, in free play, every other effective parameter.

    The container "sliders" is below the herd, "front" is always visible and "more" is collapsed.
    """
    containers = dict.fromkeys(session.scene.sliders, "sliders")
    if session.scene_id:
        for name in (*_PRIMARY_PARAMETERS, *controls.PAGE_PARAMETERS):
            containers.setdefault(name, "front" if name in _PRIMARY_PARAMETERS else "more")
    used_rules = get_used_rules(session.settings)
    ineffective = find_ineffective_parameters(session.settings, used_rules, Scope.PAGE)
    ineffective.discard("lethal_strikes")  # it also applies to manual strikes
    return [
        _serialize_scene_control(session, name, container)
        for name, container in containers.items()
        if name not in ineffective
    ]


def _serialize_scene_control(session: LessonSession, name: str, container: str) -> Message:
    """Serialize one control, with the scene's overrides of its label and values."""
    scene = session.scene
    values_by_name = controls.SLIDER_VALUES | dict(scene.slider_values)
    slider_values = values_by_name.get(name, ()) if container == "sliders" else ()
    control = controls.serialize_control(
        name, session.settings[name], session.rule_choices, slider_values
    )
    control["label"] = scene.control_labels.get(name, control["label"])
    if scene.rule_labels and name.endswith("rule"):
        control["options"] = list(scene.rule_labels.items())
    if name == "target_area" and session.scene_id and _has_default_phases(session):
        control["phases"] = _count_values_per_phase(slider_values)
    return control | {"place": container}


def _has_default_phases(session: LessonSession) -> bool:
    """Return whether ``_PHASE_UPPER_BOUNDS``, which assume default settings, apply."""
    return select_non_default_parameters(session.settings).keys() <= {"target_area", "random_seed"}


def _count_values_per_phase(slider_values: Sequence[float]) -> list[tuple[str, int]]:
    """Return each phase with the number of ``slider_values`` in its range."""
    cumulative_counts = [
        sum(value < bound for value in slider_values) for bound in _PHASE_UPPER_BOUNDS.values()
    ]
    counts = [end - start for start, end in pairwise([0, *cumulative_counts])]
    return list(zip(_PHASE_UPPER_BOUNDS, counts, strict=True))
