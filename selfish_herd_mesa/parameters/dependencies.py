"""The parameters that act only together with others. The page hides them, and all else refuses.

Setting the enabling parameter explicitly, as in ``mutant_share=0``, marks a deliberate control run,
and is accepted.
"""

from collections.abc import Collection, Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

from .definitions import DEFAULTS
from .parameter import HUNTER_RESPONSE_RULES, RULES, ParameterError

_NON_TARGET_RULES = ("nearest_neighbour", "crowded_horizon", "random_walk")
_RULE_PARAMETERS = ("rule", "mutant_rule")
_TARGET_PARAMETERS = ("target_area", "max_target_area", "probe_range", "max_turn")
_VIEW_PARAMETERS = ("field_of_view", "n_directions", "left_bias", "turn_when_stuck")
_MUTANT_TRAITS = ("mutant_target_area", "mutant_field_of_view")
ENABLING_DEFAULTS = {
    name: DEFAULTS[name] for name in ("generation_length", "mutant_share", "n_hunters", "rule")
}
"""Keywords that make a model accept any dependent parameter, for a caller that validates them."""


class Scope(IntEnum):
    """Where a model is used. Each scope rules out more effects than the previous one."""

    MODEL = 0
    """In Python, whose caller may still strike by hand, or change the rule."""
    RUN = 1
    """In a run or a sweep, where no other code accesses the model."""
    COMPARISON = 2
    """In a comparison, which does not measure unhappiness."""
    PAGE = 3
    """On the page, which also hides what would change only a measure."""


class _Dependency(NamedTuple):
    dependents: Collection[str]
    is_met: Any
    requirement: str
    enabling_parameters: Collection[str]
    scope: Scope


def get_used_rules(values: Mapping[str, Any]) -> set[Any]:
    """Return the rules that the animals of a herd with these parameter ``values`` follow."""
    rules = set()
    if values["mutant_share"] < 1:
        rules.add(values["rule"])
    if values["mutant_share"] > 0:
        rules.add(values["mutant_rule"] or values["rule"])
    return rules


def _list_dependencies(values: Mapping[str, Any], rules: Collection[Any]) -> list[_Dependency]:
    has_custom_rule = any(rule not in RULES for rule in rules)  # it may read anything, or strike
    has_target_rule = any(rule not in _NON_TARGET_RULES for rule in rules)
    has_predator = has_custom_rule or values["n_hunters"] or values["strike_rate"]
    mutants_have_target = (values["mutant_rule"] or values["rule"]) not in _NON_TARGET_RULES

    def require_switch(switch: str, *dependents: str, scope: Scope = Scope.MODEL) -> _Dependency:
        return _Dependency(dependents, values[switch], switch, [switch], scope)

    def require_rule(rule: str, dependent: str, scope: Scope) -> _Dependency:
        is_met = has_custom_rule or rule in rules
        return _Dependency([dependent], is_met, f"the rule {rule}", _RULE_PARAMETERS, scope)

    return [
        require_switch("generation_length", "appetite", "danger", "mutation"),
        require_switch("n_hunters", "hunter_speed", "handling_time"),
        require_switch("mutant_share", "mutant_rule", *_MUTANT_TRAITS),
        require_rule("anticipating", "anticipation", Scope.MODEL),
        require_rule("nearest_neighbour", "n_neighbours", Scope.RUN),
        _Dependency(
            ["lethal_strikes"], has_predator, "a predator", ["n_hunters", "strike_rate"], Scope.RUN
        ),
        require_switch("turn_when_stuck", "left_bias", scope=Scope.PAGE),
        _Dependency(_TARGET_PARAMETERS, has_target_rule, "a target rule", (), Scope.COMPARISON),
        _Dependency(_VIEW_PARAMETERS, has_target_rule, "a target rule", (), Scope.PAGE),
        _Dependency(_MUTANT_TRAITS, mutants_have_target, "a target rule", (), Scope.PAGE),
    ]


def find_ineffective_parameters(
    values: Mapping[str, Any], rules: Collection[Any], scope: Scope
) -> set[str]:
    """Return the parameters that have no effect in ``scope``, given ``values`` and ``rules``."""
    unmet = (one for one in _list_dependencies(values, rules) if not one.is_met)
    return {name for one in unmet if one.scope <= scope for name in one.dependents}


def find_ineffective_rules(values: Mapping[str, Any], rules: Collection[Any]) -> list[str]:
    """Return those of the used ``rules`` that react to hunters, if ``values`` give none."""
    return [rule for rule in HUNTER_RESPONSE_RULES if rule in rules and not values["n_hunters"]]


def validate_dependencies(
    runs: Iterable[tuple[Mapping[str, Any], Collection[Any]]],
    scope: Scope,
    explicit_names: Collection[str] = (),
) -> None:
    """Raise ParameterError for the parameters and rules that were set, and act in no run.

    Args:
        runs: The parameter values and the used rules of each run.
        scope: Where the runs are made.
        explicit_names: The parameters that the user gave, even at their defaults.
    """
    explicit = set(explicit_names) - set(_RULE_PARAMETERS if scope > Scope.MODEL else ())
    effective: set[str] = set()
    requirements: dict[str, str] = {}
    for values, rules in runs:
        for dependency in _list_dependencies(values, rules):
            if dependency.scope <= scope and explicit.isdisjoint(dependency.enabling_parameters):
                changed = [name for name in dependency.dependents if values[name] != DEFAULTS[name]]
                requirements |= dict.fromkeys(changed, dependency.requirement)
                effective.update(changed if dependency.is_met else ())
        if "n_hunters" not in explicit:
            hunter_rules = [f"the rule {rule}" for rule in HUNTER_RESPONSE_RULES if rule in rules]
            requirements |= dict.fromkeys(hunter_rules, "n_hunters")
            effective.update(hunter_rules if values["n_hunters"] else ())
    problems = [
        f"{name} has no effect without {requirement}"
        for name, requirement in requirements.items()
        if name not in effective
    ]
    if problems:
        advice = "Set what is missing, or omit what has no effect"
        if scope is Scope.MODEL:
            advice += (
                ". For a control, or to add your own mutants or hunters later, pass the missing "
                "parameter explicitly, as in mutant_share=0, n_hunters=0 or generation_length=None"
            )
        raise ParameterError(f"{'; '.join(problems)}. {advice}")
