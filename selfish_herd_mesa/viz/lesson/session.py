"""The state of one browser tab: its scene, model and trial."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any
from urllib.parse import parse_qsl, urlencode

import pandas as pd

from ... import shell
from ...agents import resolve_animal_class
from ...core import mesa_adapter
from ...model import SelfishHerd
from ...parameters import (
    DEFAULTS,
    PARAMETERS,
    RULES,
    ParameterError,
    format_parameter_value,
    select_non_default_parameters,
    serialize_parameter_values,
    validate_parameter_value,
)
from ...parameters.dependencies import (
    ENABLING_DEFAULTS,
    Scope,
    find_ineffective_parameters,
    find_ineffective_rules,
    get_used_rules,
)
from ...storage.csv_output import format_csv
from ...storage.trajectories import get_animal_columns
from . import charts, controls, resource_limits
from .parts import LESSON_PARTS, PART_REDIRECTS
from .scenes import DEFAULT_SCENE_ID, SCENES, Scene
from .trials import AmbushTrial, LessonTrial, MeltingTrial, ResumeAction, TrialResult

FREE_PLAY = "11"
PART_IDS = (*LESSON_PARTS, FREE_PLAY)
"""The valid values of the URL parameter ``lesson``."""

_DEFAULT_SEED = 1
_CUSTOM_SCENE_ID = "your-rule"
_TRACKING_PARAMETERS = re.compile(  # URL parameters that mail, chat and advertising services add
    r"(utm|mc|mtm|pk|hsa|vero|oly|gad)_.*|_.*|.*clid|[gw]braid|igsh(id)?|mibextid|mkt_tok|srsltid"
    r"|authuser|usp|pli|hl|si|ref(_src)?|trk|s_cid",
    re.IGNORECASE,
)


class LessonSession:
    """Holds one tab's scene, model and trial. A rejected change modifies none of them.

    Args:
        custom_rules: The user's rules, as classes or ``module:name`` strings. If there are any,
            the session starts in free play with the first one.
        limit_resources: Whether to reject models that would delay other sessions on a class server.
    """

    part_id: str
    scene_id: str
    """The key of the scene in free play, and an empty string in the other parts."""
    scene: Scene
    model: SelfishHerd
    settings: dict[str, Any]
    trial: LessonTrial | None
    trial_result: TrialResult | None = None
    modified_during_run = False
    """Whether the model was modified after step 0, so that its URL does not reproduce the run."""
    trial_count = 0
    """The number of trials started. The browser uses it to distinguish successive results."""

    def __init__(self, custom_rules: Sequence[Any] = (), limit_resources: bool = False) -> None:
        self._limit_resources = limit_resources
        self._step_time_limiter = resource_limits.StepTimeLimiter()
        validated_rules = (validate_parameter_value("rule", rule) for rule in custom_rules)
        custom_rules = [rule for rule in validated_rules if rule not in RULES]
        for rule in custom_rules:
            resolve_animal_class(rule)  # raises ParameterError if the rule cannot be loaded
        self.rule_choices = controls.build_rule_choices(custom_rules)
        self.scenes = dict(SCENES)
        self._default_part_id = "1"
        self._default_scene_id = DEFAULT_SCENE_ID
        if custom_rules:
            self.scenes[_CUSTOM_SCENE_ID] = Scene(
                title="Your rule",
                text="This herd follows your own rule.",
                question="",
                parameters={"rule": custom_rules[0]},
                toggles=("trails",),
            )
            self._default_part_id = FREE_PLAY
            self._default_scene_id = _CUSTOM_SCENE_ID
        self.load_part(self._default_part_id, seed=_DEFAULT_SEED)

    # Navigation

    def load_part(self, part_id: str, scene_id: str = "", seed: int | None = None) -> None:
        """Start a part of the lesson, or a scene of free play.

        Args:
            part_id: One of ``PART_IDS``.
            scene_id: A key of ``scenes``, or "" for the default. It applies only to ``FREE_PLAY``.
            seed: The random seed. None keeps the current one.
        """
        scene_id = (scene_id or self._default_scene_id) if part_id == FREE_PLAY else ""
        scene = self.scenes[scene_id] if scene_id else LESSON_PARTS[part_id]
        seed = self.settings["random_seed"] if seed is None else seed
        self._create_model(scene, DEFAULTS | dict(scene.parameters) | {"random_seed": seed})
        self.part_id = part_id
        self.scene_id = scene_id

    def load_query(self, query: str) -> list[str]:
        """Load the part, scene and parameters of a URL.

        Args:
            query: The query string, with or without its leading ``?``.

        Returns:
            An error message for each value that was rejected.
        """
        pairs = parse_qsl(query.removeprefix("?"), keep_blank_values=True)
        provided = {key: text for key, text in pairs if not _TRACKING_PARAMETERS.fullmatch(key)}
        part_id = provided.pop("lesson", None)
        scene_id = provided.pop("scene", "")
        errors = []
        if part_id in PART_REDIRECTS:
            part_id, redirect_defaults = PART_REDIRECTS[part_id]
            provided = redirect_defaults | provided
        if part_id is not None and part_id not in PART_IDS:
            errors.append(f"The lesson has parts 1 to {FREE_PLAY}, and no “{part_id:.40}”.")
        if scene_id and scene_id not in self.scenes:
            errors.append(f"There is no scene “{scene_id:.40}”. Try {', '.join(self.scenes)}.")
        if part_id is None or part_id not in PART_IDS:
            has_parameters = any(
                key in controls.PAGE_PARAMETERS and key != "random_seed" for key in provided
            )
            part_id = FREE_PLAY if scene_id or has_parameters else self._default_part_id
        self.load_part(part_id, scene_id if scene_id in self.scenes else "", _DEFAULT_SEED)
        overrides = {}
        for name, text in provided.items():
            try:
                overrides[name] = self._parse_parameter(name, text)
            except ParameterError as error:
                errors.append(str(error))
        try:
            if overrides:
                self._create_model(self.scene, self.settings | overrides)
        except ParameterError as error:
            errors.append(f"{controls.replace_parameter_names(str(error))}. The scene is as usual.")
        return errors

    def build_query(self) -> str:
        """Return the query string, with its ``?``, that loads this scene with these settings."""
        values = {"scene": self.scene_id} if self.scene_id else {"lesson": self.part_id}
        for name, value in self.get_changed_settings().items():
            if controls.PAGE_PARAMETERS[name].kind == "number" and value is not None:
                values[name] = format_parameter_value(value)  # at full precision
            else:
                values[name] = controls.format_value(name, value, self.rule_choices)
        return "?" + urlencode(values)

    def get_default_settings(self) -> dict[str, Any]:
        """Return the initial settings of the current scene."""
        return DEFAULTS | dict(self.scene.parameters) | {"random_seed": _DEFAULT_SEED}

    def get_changed_settings(self) -> dict[str, Any]:
        """Return the settings that differ from the scene's defaults."""
        defaults = self.get_default_settings()
        return {name: value for name, value in self.settings.items() if value != defaults[name]}

    # The model

    def _create_model(self, scene: Scene, settings: Mapping[str, Any]) -> None:
        if self._limit_resources:
            resource_limits.validate_probe_count(settings)
        # The page hides the control of an ineffective parameter, and keeps its value.
        keywords = ENABLING_DEFAULTS | dict(settings)
        if scene.initial_positions:
            self.model = SelfishHerd.from_state(scene.initial_positions, **keywords)
        else:
            self.model = SelfishHerd(**keywords)
        self.scene = scene
        self.settings = dict(self.model.parameters)
        self.modified_during_run = False
        self._settings_history = deque([self.settings], maxlen=charts.MAX_HISTORY_STEPS)
        self._start_trial()

    def _start_trial(self) -> None:
        self.trial = self.scene.trial_class(self.model) if self.scene.trial_class else None
        self.trial_result = None
        self.trial_count += 1

    def reset(self, increment_seed: bool = False) -> None:
        """Recreate the model with the current settings, and optionally with the next seed."""
        seed = self.settings["random_seed"]
        if increment_seed:
            seed = (seed + 1) % 2**63
        # The melting trial varies target_area, and must restart from the scene's value.
        restored = self.scene.parameters if isinstance(self.trial, MeltingTrial) else {}
        self._create_model(self.scene, {**self.settings, **restored, "random_seed": seed})

    def step(self) -> bool:
        """Advance the model and its trial by one step.

        Returns:
            Whether this step completed the trial and set ``trial_result``.
        """
        match self._get_resume_action():
            case ResumeAction.RESET_MODEL:
                self.reset()
            case ResumeAction.RESTART_TRIAL:
                self._start_trial()
        if isinstance(self.trial, MeltingTrial) and self.trial.pending_targets:
            self._set_live_parameter("target_area", self.trial.pending_targets.pop())
        limiter = self._step_time_limiter
        with limiter.time_step(self.settings) if self._limit_resources else nullcontext():
            self.model.step()
        self._settings_history.append(self.settings)
        mesa_adapter.trim_history(self.model.datacollector, keep=charts.MAX_HISTORY_STEPS)
        if self.trial is None:
            return False
        self.trial.record_step()
        if self.trial_result or self.trial.get_progress() < 1:
            return False
        self.trial_result = self.trial.compute_result()
        return True

    def _get_resume_action(self) -> ResumeAction | None:
        """Return what the next step does first, or None unless a trial has its result."""
        return self.trial.resume_action if self.trial and self.trial_result else None

    def _parse_parameter(self, name: str, text: Any) -> Any:
        """Parse a value, or raise ``ParameterError`` if this scene does not accept it."""
        if name not in controls.PAGE_PARAMETERS:
            raise ParameterError(f"There is no setting “{name:.40}”.")
        title = controls.get_title(name)
        if not self.scene_id and name not in (*self.scene.sliders, "random_seed"):
            raise ParameterError(f"{title} can be changed in free play, not here.")
        rule_names = self.scene.rule_labels or self.rule_choices
        allowed_rules = {rule: self.rule_choices[rule] for rule in rule_names}
        value = controls.parse_value(name, text, allowed_rules)
        if self.scene.rule_labels and name.endswith("rule") and value not in allowed_rules:
            raise ParameterError(f"{title} must be one of {', '.join(allowed_rules)}.")
        return value

    def _set_live_parameter(self, name: str, value: Any) -> None:
        if value != self.settings[name]:
            setattr(self.model, name, value)
            self.settings = self.settings | {name: value}
            self.modified_during_run |= mesa_adapter.get_step_count(self.model) > 0

    def set_parameter(self, name: str, text: Any) -> None:
        """Set a parameter on the running model if possible, and otherwise on a new model."""
        value = self._parse_parameter(name, text)
        if isinstance(self.trial, MeltingTrial):
            self.trial.pending_targets = []
        if value == self.settings[name]:
            return
        try:
            if self._requires_new_model(name):
                self._create_model(self.scene, self.settings | {name: value})
                return
            if self._limit_resources:
                resource_limits.validate_probe_count(self.settings | {name: value})
            self._set_live_parameter(name, value)
        except ParameterError as error:
            raise ParameterError(f"{controls.replace_parameter_names(str(error))}.") from None
        if self.trial and self.trial.restarts_on_parameter_change:
            self._start_trial()

    def _requires_new_model(self, name: str) -> bool:
        is_inherited = name.endswith("target_area") and self.settings["generation_length"]
        is_fixed = name.endswith("rule") or not PARAMETERS[name].mutable or is_inherited
        return bool(is_fixed) or self._get_resume_action() is ResumeAction.RESET_MODEL

    def record_manual_strike(self) -> None:
        """Mark the run as modified, because no command line can reproduce a manual strike."""
        self.modified_during_run = True

    def move_player(self, point: Any) -> None:
        """Move the student's animal to ``point``. Only the ambush trial has such an animal."""
        if isinstance(self.trial, AmbushTrial):
            self.trial.move_player(point)
            self.modified_during_run = True

    def start_sweep(self) -> None:
        """Reset the model and vary ``target_area`` automatically, if this is the melting trial."""
        if isinstance(self.trial, MeltingTrial):
            self.reset()
            self.trial.schedule_sweep()

    # Charts and exports

    def build_charts(self) -> list[charts.ChartSpec]:
        """Return the trial's charts, followed by the scene's."""
        scene_charts = charts.build_charts(self.model, self.scene.chart_names)
        return self.trial.build_charts() + scene_charts if self.trial else scene_charts

    def build_command_line(self) -> tuple[str, str]:
        """Return the command line that reproduces the run, and a caveat if the run was modified."""
        arguments = ["selfish-herd", "run"]
        used_rules = get_used_rules(self.settings)
        ineffective = find_ineffective_parameters(self.settings, used_rules, Scope.RUN)
        for name, value in select_non_default_parameters(self.settings).items():
            if name not in ineffective:  # the command would refuse it
                arguments += [PARAMETERS[name].flag, format_parameter_value(value)]
        if find_ineffective_rules(self.settings, used_rules):
            arguments += [PARAMETERS["n_hunters"].flag, "0"]
        arguments += ["--steps", str(mesa_adapter.get_step_count(self.model))]
        caveat = "You changed this herd as it ran. The command repeats what Reset would give."
        return shell.format_command(*arguments), caveat if self.modified_during_run else ""

    def export_measures_csv(self) -> str:
        """Return CSV text with one row per recent step: its measures and its settings."""
        measures = self.model.datacollector.get_model_vars_dataframe()
        last_step = mesa_adapter.get_step_count(self.model)
        measures.insert(0, "step", range(last_step + 1 - len(measures), last_step + 1))
        settings = pd.DataFrame(
            map(serialize_parameter_values, self._settings_history),
            columns=list(controls.PAGE_PARAMETERS),
        )
        return format_csv(pd.concat([measures, settings], axis=1))

    def export_herd_csv(self) -> str:
        """Return CSV text with one row per animal, in the format that ``run --start`` reads."""
        return format_csv(
            pd.DataFrame(get_animal_columns(self.model)).drop(columns="field_of_view")
        )
