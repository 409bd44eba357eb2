"""Whatever a subclass sets either acts or is refused."""

import mesa
import numpy as np
import pytest
from herds import get_measure_history, have_same_run, step_model

from selfish_herd_mesa import Animal, ParameterError, SelfishHerd

TRAITS = [("target_area", 0), ("field_of_view", 70), ("rule", "nearest_neighbour")]


def create_small_model(model=SelfishHerd, **parameters):
    return model(**{"n_agents": 10, "random_seed": 1} | parameters)


@pytest.mark.parametrize(("name", "value"), TRAITS)
@pytest.mark.parametrize(
    "mechanism", ["class", "mixin", "last mixin", "inherited", "before", "after", "keyword"]
)
def test_an_animals_trait_acts_however_it_is_set(name, value, mechanism):
    def initialize(self, *args, **keywords):
        if mechanism == "before":
            setattr(self, name, value)
        Animal.__init__(self, *args, **keywords | ({name: value} if mechanism == "keyword" else {}))
        if mechanism == "after":
            setattr(self, name, value)

    parents = {
        "mixin": (type("Mixin", (), {name: value}), Animal),
        "last mixin": (Animal, type("Mixin", (), {name: value})),
        "inherited": (type("Parent", (Animal,), {name: value}),),
    }.get(mechanism, (Animal,))
    cls = type(
        "Mine", parents, {"__init__": initialize} | ({name: value} if mechanism == "class" else {})
    )
    model = create_small_model(rule=cls)
    assert model.agents.get(name) == [value] * 10
    assert have_same_run(model, create_small_model(**{name: value}))
    assert not have_same_run(create_small_model(rule=cls), create_small_model())


def test_a_trait_assigned_to_the_class_later_acts_from_the_next_step():
    class Custom(Animal):
        pass

    models = [
        step_model(create_small_model(rule=rule), 3)
        for rule in (Custom, Custom, "target", "target")
    ]
    Custom.target_area = models[2].target_area = models[3].target_area = 5
    assert Custom.target_area == 5
    assert have_same_run(models[0], models[2])
    assert have_same_run(models[1], models[3])


def test_own_value_overrides_the_mutants_which_overrides_the_classes():
    class Huddler(Animal):
        target_area = 1

    model = create_small_model(rule=Huddler, target_area=9, mutant_share=0.2, mutant_target_area=2)
    next(animal for animal in model.agents if animal.kind == "mutant").target_area = 3
    assert sorted(model.agents.get("target_area")) == [1] * 8 + [2, 3]
    assert model.herd.targets[:, 0].tolist() == model.agents.get("target_area")


def test_a_class_can_name_its_kind():
    class Bold(Animal):
        kind = "bold"

    traits = {"rule": [Bold, Bold, None], "kind": [None, "resident", None]}
    model = SelfishHerd.from_state([(0, 0), (9, 0), (0, 9)], traits=traits)
    assert model.agents.get("kind") == ["bold", "resident", "resident"]
    assert get_measure_history(model)["count_bold"].tolist() == [1]


def test_a_builtin_animal_does_not_report_another_class_as_its_rule():
    class Custom(Animal):
        pass

    assert Animal(create_small_model(rule=Custom), (0, 0)).rule == "target"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"target_area": -1}, "target_area must be"),
        ({"target_area": property(lambda self: 3)}, "assign it in step"),
        ({"speed": 2}, "cannot set speed"),
        ({"heading": 0}, "cannot set heading"),
        ({"vision_radius": 5}, "set it on the model"),
        ({"vision_radius": 5, "step": lambda self: None}, "set it on the model"),
        ({"vision_radius": property(lambda self: 5)}, "set it on the model"),
    ],
)
def test_a_class_attribute_that_cannot_act_is_refused(body, message):
    with pytest.raises(ParameterError, match=message):
        type("Mine", (Animal,), body)


@pytest.mark.parametrize("rule", [Animal, type("Mine", (Animal,), {"step": lambda self: None})])
def test_a_parameter_of_the_model_is_refused_on_one_agent(rule):
    model = create_small_model(rule=rule, n_hunters=1)
    for agent in (model.animals[0], model.hunters[0]):
        with pytest.raises(ParameterError, match="set it on the model"):
            agent.vision_radius = 5


def test_a_parameter_of_the_model_assigned_to_an_animal_class_later_is_refused():
    class Custom(Animal):
        pass

    model = create_small_model(rule=Custom)
    Custom.vision_radius = 5
    with pytest.raises(ParameterError, match="set it on the model"):
        model.step()


def test_a_heading_assigned_too_early_is_refused():
    class Early(Animal):
        def __init__(self, *args, **keywords):
            self.heading = 1
            super().__init__(*args, **keywords)

    with pytest.raises(ParameterError, match=r"pass heading to super\(\).__init__"):
        create_small_model(rule=Early)


def head_east(herd, rows, rng):
    return np.zeros(len(rows))


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_agents", 7), ("target_area", 0), ("rule", head_east), ("random_seed", 5)],
)
@pytest.mark.parametrize("mechanism", ["class", "before"])
def test_a_models_parameter_acts_however_it_is_set(name, value, mechanism):
    def initialize(self, **parameters):
        setattr(self, name, value)
        SelfishHerd.__init__(self, **parameters)

    cls = type(
        "Mine", (SelfishHerd,), {name: value} if mechanism == "class" else {"__init__": initialize}
    )
    other_parameters = {
        key: v for key, v in {"n_agents": 10, "random_seed": 1}.items() if key != name
    }
    model = cls(**other_parameters)
    assert model.parameters[name] == getattr(model, name) == value
    assert have_same_run(model, create_small_model(**{name: value}))


def test_a_keyword_overrides_the_class_and_may_not_contradict_an_assignment():
    class Small(SelfishHerd):
        n_agents = 4
        random_seed = 1

    class Conflicting(SelfishHerd):
        def __init__(self, **parameters):
            self.target_area = 5
            super().__init__(**parameters)

    assert (len(Small(100).agents), Small(rng=2).random_seed) == (100, 2)
    assert Small.from_state([(0, 0)]).n_agents == 1
    with pytest.raises(ParameterError, match="assigned one value and passed another"):
        Conflicting(target_area=6)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"n_agents": -3}, "n_agents must be"),
        ({"target_area": property(lambda model: 3)}, "cannot be a property"),
    ],
)
def test_a_bad_parameter_on_a_models_class_is_refused(body, message):
    with pytest.raises(ParameterError, match=message):
        type("Mine", (SelfishHerd,), body)()


def width(model):
    return np.ptp(model.positions[:, 0])


@pytest.mark.parametrize("mechanism", ["add_reporter", "dictionary", "mesa", "own collector"])
def test_a_subclass_can_add_a_reporter(mechanism):
    class Wide(SelfishHerd):
        def __init__(self, **parameters):
            if mechanism == "own collector":
                self.datacollector = mesa.DataCollector({"width": width})
            super().__init__(**parameters)
            if mechanism == "add_reporter":
                self.add_reporter("width", width)
            elif mechanism == "dictionary":
                self.datacollector.model_reporters["width"] = width
            elif mechanism == "mesa":
                self.datacollector._new_model_reporter("width", width)

    reference = create_small_model()
    widths = [width(reference), width(step_model(reference, 1)), width(step_model(reference, 1))]
    assert get_measure_history(step_model(create_small_model(Wide), 2))["width"].tolist() == widths


def test_a_late_reporter_leaves_the_earlier_rows_empty():
    model = step_model(create_small_model(), 2)
    with pytest.raises((ZeroDivisionError, RuntimeError), match="division by zero"):
        model.add_reporter("width", lambda model: 1 / 0)
    model.add_reporter("width", width)
    assert get_measure_history(step_model(model, 1))["width"].isna().tolist() == [
        True,
        True,
        False,
        False,
    ]
    with pytest.raises(ParameterError, match="collected already"):
        model.add_reporter("mean_speed", width)
