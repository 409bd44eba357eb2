"""The parts of the lesson. Each introduces one idea, and defines each term at its first use."""

from ...agents import Animal
from ...parameters import MAX_STEPS, PRESETS
from . import trials
from .scenes import LOSS_COMPARISON_PARAMETERS, MAX_PLAYBACK_SPEED, Scene


class Grazer(Animal):
    """An animal that moves only when its position is assigned.

    Its ``module:name`` is written to the ``rule`` column of the exported measures.
    """

    def choose(self) -> None:
        """Select no destination."""


_AMBUSH_POSITIONS = (
    *((-46, -28), (-30, 8), (-22, 38), (-14, -14), (-4, 14), (-8, -42)),
    *((10, -8), (12, 40), (24, 16), (28, -32), (46, -4), (48, 32)),
)

GLOSSARY = (
    "An animal's *domain* is the ground that is nearer to it than to any other. Lengths are in "
    "body lengths (*BL*), and an animal moves 1 BL in a *step*.\n"
    "It tries places ahead of it, its *probes*, and steps towards the one where the domain that it "
    "can see would be nearest its *target* area. If none is better it is *stuck*, and turns on the "
    "spot. Its *unhappiness* is how far it is from its target, from 0 to 1.\n"
    "*Mean speed* is the share of animals that moved. *Rotational order* is how much they move "
    "round the herd's centre, either way. *Milling* counts anticlockwise as positive and clockwise "
    "as negative, so it shows whether they agree.\n"
    "A *crystal* is a herd that stands still, and a *liquid* one that moves but stays together. "
    "In a *gas* the animals scatter, which only some of the largest targets bring about.\n"
    "*Mutants* are a share of the herd with their own rule, target or view. The *seed* fixes the "
    "random numbers, so the same seed gives the same run."
)
"""The lesson's terms, for students who start in free play."""

CONCLUSION = (
    "*The idea to keep* is that no animal acts for the herd. Each only seeks a better place among "
    "its neighbours, and the herd is what comes of that."
)

LESSON_PARTS = {
    "1": Scene(
        title="Who gets caught?",
        text=(
            "You are one of twelve animals grazing in a field. A predator hides in the grass. It "
            "can leap up anywhere, and it catches whoever is nearest.\n"
            "Each coloured patch is the ground that is nearer to one animal than to any other, as "
            "far as the predator can leap."
        ),
        question=(
            "Drag yourself to the safest place that you can find. Then press Play, and the "
            "predator will strike 30 times."
        ),
        parameters=(
            {
                "n_agents": len(_AMBUSH_POSITIONS),
                "vision_radius": 30.0,
                "rule": Grazer,
                "turn_when_stuck": False,
            }
        ),
        trial_class=trials.AmbushTrial,
        follow_up="Now try a very different place, and press Play again.",
        speed=2,
        toggles=("danger",),
        colour_by="plain",
        sliders=(),
        tools=(),
        chart_names=(),
        initial_positions=_AMBUSH_POSITIONS,
    ),
    "2": Scene(
        title="Huddlers and wanderers",
        text=(
            "An animal's *domain of danger* is the ground that is nearer to it than to any other. "
            "The darker a domain, the greater the risk.\n"
            "Now the animals move, by one *body length* (BL) in each *step* of time. Half are "
            "*huddlers*, who head for the crowd. Half are *wanderers*, who walk at random. None "
            "can see the predator, and this time it eats what it catches."
        ),
        question="Which kind will lose more animals?",
        parameters=LOSS_COMPARISON_PARAMETERS,
        trial_class=trials.LossComparisonTrial,
        follow_up="Was that luck? Try another herd.",
        speed=40,
        toggles=("danger",),
        sliders=(),
        tools=("camera",),
        chart_names=("losses",),
    ),
    "3": Scene(
        title="The frozen huddle",
        text=(
            "Suppose that every animal tries to be safe. Each looks at places ahead of it, and "
            "steps towards the one where its domain would be smallest.\n"
            "If no better place is free, it is *stuck*: it turns on the spot and looks again."
        ),
        question="When all of them do this, how is the risk shared?",
        parameters={"target_area": 0.0},
        trial_class=trials.FreezingTrial,
        follow_up=(
            "Click an animal on the rim, and press Step until it faces the herd. Why can it not "
            "get in? Its areas are in square body lengths (BL²)."
        ),
        speed=30,
        toggles=("danger",),
        colour_by="motion",
        sliders=(),
        tools=("inspect", "camera"),
        chart_names=("speed",),
    ),
    "4": Scene(
        title="A target",
        text=(
            "A crowded animal is safe, but has no room to feed. So let each one aim for a domain "
            "of a certain area, its *target*. Here that is {target_area} square body lengths "
            "(BL²).\n"
            "An animal sees only ahead, so it judges only the front part of its domain, which is "
            "drawn here. Its *unhappiness* is how far that part is from its target, from 0 to 1."
        ),
        question="What will the herd be doing after 1,000 steps?",
        parameters=PRESETS["liquid"],
        trial_class=trials.MobilityTrial,
        follow_up="Click an animal to see how it chooses, and then build its domain.",
        toggles=("domains",),
        sliders=("target_area",),
        tools=("inspect", "camera"),
        chart_names=("speed", "unhappiness"),
    ),
    "5": Scene(
        title="Melting",
        text=(
            "A small target freezes the herd like a *crystal*, and a larger one lets it flow like "
            "a *liquid*.\n"
            "While the herd plays, drag the target slowly up until the herd melts, and then down "
            "until it freezes. The chart follows your hand."
        ),
        question="Compared with where it melts, where will it freeze again?",
        parameters={"target_area": trials.MeltingTrial.slider_targets[0]},
        trial_class=trials.MeltingTrial,
        follow_up="Press Reset and go more slowly. Do the two curves come closer?",
        speed=120,
        fast_forward_until=trials.MeltingTrial.settling_steps,
        colour_by="motion",
        sliders=("target_area",),
        slider_values={"target_area": trials.MeltingTrial.slider_targets},
        tools=("camera",),
        chart_names=(),
    ),
    "6": Scene(
        title="Milling",
        text=(
            "This is the moving herd of part 4, with one change. Until now, a stuck animal turned "
            "left or right at random. Now its chance of turning left is {left_bias}, where 1 means "
            "always.\n"
            "*Milling* measures how much the herd circles its centre. It is 1 if all go round "
            "anticlockwise, and −1 if all go clockwise."
        ),
        question="Few animals are stuck at any time. What will the whole herd do?",
        parameters={"left_bias": 1.0},
        trial_class=trials.MillingTrial,
        follow_up=(
            "Change the chance of turning left, and press Play. Can you reverse the herd?\n"
            "Part 7 is optional, so Next goes on to part 9."
        ),
        speed=90,
        toggles=("trails",),
        colour_by="motion",
        sliders=("left_bias",),
        tools=("inspect", "camera"),
        chart_names=("milling",),
    ),
    "7": Scene(
        title="Optional: can we trust the model?",
        text=(
            "These animals want {target_area} BL², which is more than they can see. So they spread "
            "far apart, and shrink to dots. Those with nobody within 200 BL count as *alone*, and "
            "those within 200 BL of each other are one *group*.\n"
            "There is nothing to predict here. Play each of the slider's targets, and compare "
            "those that are nearly the same."
        ),
        question="Does a small change of the target make only a small difference?",
        parameters=PRESETS["pair-flying"],
        trial_class=trials.ScatteringTrial,
        follow_up=(
            "Compare the nearest other target. Why so different? Animals try only places a whole "
            "number of BL away, so none fits the target exactly. If the best fit is straight "
            "ahead, a lone animal walks away for good. If it is to one side, the animal wanders. "
            "That is a quirk of the model, and says nothing about real animals. Melting and "
            "milling do not depend on it."
        ),
        speed=MAX_PLAYBACK_SPEED,
        toggles=("pairs",),
        colour_by="company",
        sliders=("target_area",),
        slider_values={"target_area": (18_000, 18_100, 21_900, 22_000)},
        tools=("inspect", "camera"),
        chart_names=(),
        optional=True,
    ),
    "9": Scene(
        title="A hunter",
        text=(
            "So far the predator has leapt from hiding. A *hunter* comes from outside the herd "
            "instead, and runs at the nearest animal. Nobody is eaten: we only count. With a "
            "target of 0, these animals huddle as in part 3.\n"
            "Each time that it sets out, we ring the quarter of the herd with the largest domains "
            "of danger. By chance alone, one victim in four would be ringed."
        ),
        question="How often will it catch a ringed animal?",
        parameters={"target_area": 0.0, "n_hunters": 1, "handling_time": 10},
        trial_class=trials.ChaseTrial,
        follow_up=(
            "A target of 0 freezes the herd, and 3,000 keeps it moving. Try both: does that matter?"
        ),
        fast_forward_from=600,
        fast_forward_until=MAX_STEPS,
        toggles=("danger",),
        colour_by="plain",
        sliders=("target_area",),
        tools=("camera",),
        chart_names=(),
    ),
    "9b": Scene(
        title="Flee or huddle?",
        text=(
            "Now the herd is on the move, and an animal notices a hunter within 100 BL. A *runner* "
            "then flees straight away from it. A *huddler* presses in among the others, seeking "
            "the smallest domain. A *grazer* carries on as before.\n"
            "The hunter runs 1.5 times as fast as they do. Choose what each half of the herd does."
        ),
        question="Who will be caught more often?",
        parameters=(
            {
                "n_agents": 60,
                "rule": "huddling",
                "mutant_share": 0.5,
                "mutant_rule": "fleeing",
                "n_hunters": 1,
                "handling_time": 10,
            }
        ),
        trial_class=trials.EscapeTrial,
        follow_up="Does huddling beat carrying on? And what if everybody runs?",
        speed=40,
        fast_forward_from=500,
        fast_forward_until=MAX_STEPS,
        sliders=("mutant_rule", "rule"),
        rule_labels={"fleeing": "flees", "huddling": "huddles", "target": "carries on"},
        control_labels={"mutant_rule": "The blue half", "rule": "The orange half"},
        tools=("camera",),
        chart_names=("losses",),
    ),
    "10": Scene(
        title="Evolution",
        text=(
            "Where might a target come from? A large domain holds more food, and more risk. Here, "
            "well-fed animals that stay safe have more young. Each child inherits its parent's "
            "target, with a small random change.\n"
            "*Danger* is how often a lone animal is attacked in its life. *Appetite* is the area "
            "at which it finds half of the food that it could eat. Set both as you like."
        ),
        question="With danger {danger} and appetite {appetite}, what will the targets do?",
        parameters=PRESETS["evolving"] | {"danger": 2.0},
        trial_class=trials.EvolutionTrial,
        follow_up=(
            f"Now make the world much more dangerous, or much safer, and press Play.\n{CONCLUSION}"
        ),
        speed=180,
        sliders=("danger", "appetite"),
        tools=("inspect", "camera"),
        chart_names=(),
    ),
}
"""The parts before free play, keyed by the value of the URL parameter ``lesson``."""

PART_REDIRECTS = {"8": ("7", {"target_area": "22000"})}
"""Maps a part ID to the part that it opens, and to default URL parameters for that part."""
