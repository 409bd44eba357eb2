"""The definition of a scene, and the scenes of free play."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...parameters import PRESETS
from .trials import LessonTrial, LossComparisonTrial

MAX_PLAYBACK_SPEED = 480  # steps per second
ALL_TOOLS = ("inspect", "domains", "danger", "trails", "best", "striking", "colours", "camera")


class Scene(NamedTuple):
    """A model configuration with its text and view settings.

    In text, ``*asterisks*`` mark a defined term. In ``text`` and ``question``, ``{name}`` is
    replaced with the value of a parameter that has a slider.
    """

    title: str
    text: str
    question: str
    parameters: Mapping[str, Any]
    trial_class: type[LessonTrial] | None = None
    follow_up: str = ""
    """The suggestion that is displayed after the trial's result."""
    speed: int = 60
    """The playback speed, in steps per second."""
    fast_forward_until: int = 0
    """The step at which fast-forward ends, when the scene's pattern has developed."""
    fast_forward_from: int = 0
    """The step at which fast-forward starts. Earlier steps play at ``speed``."""
    toggles: tuple[str, ...] = ()
    """The members of ``VIEW_TOGGLES`` that are initially enabled."""
    colour_by: str = "auto"
    sliders: tuple[str, ...] = ("target_area", "field_of_view", "left_bias")
    """The parameters whose controls are below the herd."""
    slider_values: Mapping[str, Sequence[float]] = {}
    """Overrides of ``controls.SLIDER_VALUES``, by parameter name."""
    rule_labels: Mapping[str, str] = {}
    """The selectable rules and their labels. If it is empty, every rule is selectable."""
    control_labels: Mapping[str, str] = {}
    """Overrides of the controls' labels, by parameter name."""
    tools: tuple[str, ...] = ALL_TOOLS
    chart_names: tuple[str, ...] | None = None
    """None selects the charts that apply to the model."""
    initial_positions: Sequence[tuple[float, float]] = ()
    """In BL. If it is empty, the positions are random."""
    optional: bool = False
    """Whether the Next and Back buttons skip this part."""


LOSS_COMPARISON_PARAMETERS = {
    "rule": "crowded_horizon",
    "mutant_share": 0.5,
    "mutant_rule": "random_walk",
    "strike_rate": 0.05,
    "lethal_strikes": True,
}

_SCENES = (
    Scene(
        title="Crystal",
        text=(
            "Each animal wants the smallest domain that its body allows, as in Hamilton's herd. "
            "The better places are soon all taken, so the herd freezes."
        ),
        question="Who is left with the danger, and why can't they move in? Click one to see.",
        parameters=PRESETS["crystal"],
        speed=120,
        toggles=("danger",),
        colour_by="motion",
        chart_names=("risk", "motion", "unhappiness"),
    ),
    Scene(
        title="No turning",
        text=(
            "A stuck animal never turns round, so it cannot see what is behind it. It stops at the "
            "first neighbour that it meets, and the herd freezes in fragments."
        ),
        question="How would turning on the spot, without taking a step, join these groups up?",
        parameters=PRESETS["no-turning"],
        speed=30,
    ),
    Scene(
        title="Expanding ring",
        text=(
            "These animals want {target_area} BL², far more than they start with. All head for the "
            "open ground, and by about step 250 they leave a hollow."
        ),
        question="Where is the best place to be once the ring has formed?",
        parameters=PRESETS["liquid"],
        toggles=("trails",),
    ),
    Scene(
        title="Liquid",
        text=(
            "In time the ring fills in. Each step towards the right domain spoils a neighbour's, "
            "so the herd stays together and never comes to rest."
        ),
        question=(
            "Drag the target down. Where does the herd freeze, and does it melt at the same place?"
        ),
        parameters=PRESETS["liquid"],
        fast_forward_until=1500,
        toggles=("domains",),
    ),
    Scene(
        title="Milling",
        text=(
            "Two things differ from the liquid: a stuck animal always turns left, and the target "
            "is only {target_area} BL², so more are stuck. The whole herd comes to circle one way."
        ),
        question="What will the milling chart do if stuck animals always turn right?",
        parameters=PRESETS["milling"],
        speed=120,
        fast_forward_until=600,
        toggles=("trails",),
    ),
    Scene(
        title="Caving in",
        text=(
            "With a large target, voids open inside the herd. A place on a void's rim has nearly "
            "the right domain, so many aim for it at once. Lines show where each is aiming."
        ),
        question="Why does the rush to the best place destroy it?",
        parameters=PRESETS["caving-in"],
        fast_forward_until=1000,
        toggles=("best",),
    ),
    Scene(
        title="Pair flying",
        text=(
            "At {target_area} BL², some animals leave in twos, which are ringed. A partner cuts a "
            "bit off a domain, which can bring it nearer the target. Pairs fly at many large "
            "targets, but not at all of them."
        ),
        question="What keeps two selfish animals side by side?",
        parameters=PRESETS["pair-flying"],
        speed=120,
        fast_forward_until=4000,
        toggles=("trails", "pairs"),
    ),
    Scene(
        title="Gas",
        text=(
            "At {target_area} BL², a lone animal always sees an almost perfect place straight "
            "ahead. Each walks on towards it, and the herd evaporates. Some targets close by do "
            "not do this, as part 7 shows. Watch the scale bar."
        ),
        question="Why does an animal that is all alone never stop?",
        parameters=PRESETS["gas"],
        speed=240,
        toggles=("trails",),
    ),
    Scene(
        title="Narrow view",
        text=(
            "These animals have the liquid's target, but see a wedge of only {field_of_view}°. The "
            "same area now needs a much longer clear view ahead."
        ),
        question="Will the herd tighten or loosen as you widen the field of view?",
        parameters=PRESETS["narrow-view"],
        fast_forward_until=300,
        toggles=("domains",),
    ),
    Scene(
        title="Predator",
        text=(
            "Huddlers head for the crowd, and wanderers walk at random. A predator appears at "
            "random points and eats the nearest animal. Click anywhere to add a strike."
        ),
        question=(
            "Which kind will lose more animals, and where should you strike to even the score?"
        ),
        parameters=LOSS_COMPARISON_PARAMETERS,
        trial_class=LossComparisonTrial,
        speed=30,
        toggles=("striking", "danger"),
        chart_names=("losses", "risk"),
    ),
    Scene(
        title="Hunter",
        text=(
            "A hunter comes from outside the herd, runs at the nearest animal, and strikes it. The "
            "animals cannot see it, and nobody is eaten unless strikes are lethal."
        ),
        question="Does it ever catch an animal in the middle of the herd?",
        parameters={"n_hunters": 1, "handling_time": 10},
        toggles=("danger",),
        colour_by="plain",
        chart_names=("losses", "risk"),
    ),
    Scene(
        title="Evolving",
        text=(
            "A domain is both pasture and danger. Animals that feed well and stay safe have more "
            "young, and each child inherits its parent's target with a small change."
        ),
        question="How much danger does it take to freeze the herd?",
        parameters=PRESETS["evolving"],
        speed=240,
        sliders=("danger", "appetite"),
        chart_names=("trade-off", "targets", "motion"),
    ),
)
SCENES = {scene.title.lower().replace(" ", "-"): scene for scene in _SCENES}
"""The scenes of free play, keyed by the value of the URL parameter ``scene``."""

DEFAULT_SCENE_ID = "expanding-ring"
