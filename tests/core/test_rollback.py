"""A step that fails is rolled back, wherever it fails."""

import array
import itertools
import signal
import sys
from contextlib import suppress
from functools import partial

import mesa
import numpy as np
import pandas as pd
import pytest
from herds import get_measure_history, step_model
from mesa.discrete_space import PropertyLayer
from mesa.experimental.data_collection import DataRecorder
from mesa.experimental.mesa_signals import ModelSignals
from mesa.experimental.scenarios import Scenario

from selfish_herd_mesa import Animal, SelfishHerd


class Ageing(Animal):
    age = 0

    def choose(self):
        return super().choose()

    def step(self):
        self.age += 1
        self.target_area += self.random.random()
        if self.age == 2 and self.unique_id == 1:
            Ageing(self.model, (90, 90))
            self.model.strike(self.model.animals[2].pos)


def create_busy_model():
    options = {"strike_rate": 0.7, "lethal_strikes": True, "record_agents": True, "probe_range": 9}
    return step_model(SelfishHerd(5, rule=Ageing, mutant_share=0.4, random_seed=3, **options), 1)


def summarize_model(model):
    return (
        model.steps,
        get_measure_history(model).to_csv(),
        model.datacollector.get_agent_vars_dataframe().to_csv(),
        model.agents.get(["unique_id", "age", "target_area", "strikes"]),
    )


def step_with_interrupt(count, model):
    """Step, raising KeyboardInterrupt at the line event `count`. Return whether it was raised."""
    lines = itertools.count()

    def trace_line(frame, event, argument):
        if not frame.f_globals.get("__name__", "").startswith(("selfish_herd_mesa", "mesa")):
            return None
        if event == "line" and next(lines) == count:
            raise KeyboardInterrupt
        return trace_line

    previous = sys.gettrace()
    handler = signal.getsignal(signal.SIGINT)
    sys.settrace(trace_line)
    try:
        model.step()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
        signal.signal(signal.SIGINT, handler)
    return False


def test_after_an_interrupt_at_any_line_the_run_is_an_unbroken_one():
    unbroken = summarize_model(step_model(create_busy_model(), 2))
    before = create_busy_model()
    after = step_model(create_busy_model(), 1)
    assert set(before.agents.get("unique_id")) - set(after.agents.get("unique_id"))  # one died
    assert after.agent_id_counter > before.agent_id_counter  # and one was born
    model = create_busy_model()
    count = 0
    while step_with_interrupt(count, model):  # one model receives them all, and rolls each back
        if model.steps == 2 or count % 200 == 0:
            assert summarize_model(step_model(model, 3 - model.steps)) == unbroken, count
            model = create_busy_model()
        count += 3
    assert count > 500
    assert summarize_model(step_model(model, 1)) == unbroken


@pytest.mark.parametrize("strike_rate", [0, 1.5])
def test_an_interrupted_run_under_selection_matches_an_unbroken_one(strike_rate):
    def create_model():
        options = {"lethal_strikes": True, "generation_length": 2, "probe_range": 9}
        return step_model(SelfishHerd(7, strike_rate=strike_rate, random_seed=3, **options), 1)

    def summarize_state(model):
        names = ["unique_id", "pos", "heading", "target_area", "strikes", "parent_id"]
        return get_measure_history(model).to_csv(), model.agents.get(names)

    unbroken = summarize_state(step_model(create_model(), 3))
    model = create_model()
    count = 0
    while step_with_interrupt(count, model):
        if model.steps == 2 or count % 170 == 0:
            assert summarize_state(step_model(model, 4 - model.steps)) == unbroken, count
            model = create_model()
        count += 17
    assert count > 500
    assert summarize_state(step_model(model, 2)) == unbroken


@pytest.mark.parametrize("where", ["before", "after", "reporter"])
def test_a_subclass_continues_after_a_failed_step(where):
    failures = []

    def fail_if_pending(location):
        if location == where and failures:
            raise failures.pop()

    class Failing(SelfishHerd):
        def step(self):
            self.target_area += 100
            fail_if_pending("before")
            super().step()
            fail_if_pending("after")

    model = Failing(8, rng=0)
    unbroken = step_model(Failing(8, rng=0), 4)
    model.add_reporter("nothing", lambda model: fail_if_pending("reporter"))
    failures.append(ArithmeticError)
    with suppress(ArithmeticError):
        step_model(model, 1)
    assert (model.steps, failures) == (0, [])
    assert (
        get_measure_history(step_model(model, 4))
        .drop(columns="nothing")
        .equals(get_measure_history(unbroken))
    )
    assert np.array_equal(model.positions, unbroken.positions)


def test_an_event_that_a_failed_step_scheduled_runs_once():
    failures = [KeyboardInterrupt]

    class Scheduling(SelfishHerd):
        def halve_target(self):
            self.target_area /= 2

        def step(self):
            if self.steps == 1:
                self.schedule_event(self.halve_target, after=1.5)
            if failures:
                raise failures.pop()
            super().step()

    model = Scheduling(3, target_area=1000)
    with suppress(KeyboardInterrupt):
        model.step()
    assert step_model(model, 4).target_area == 500


@pytest.mark.parametrize("read_first", [False, True])
def test_changes_to_builtin_animals_are_rolled_back(read_first):
    class Mutating(SelfishHerd):
        def step(self):
            first, second, third = self.animals[:3]
            first.energy -= 1
            del second.energy
            third.position = (500, 500)
            super().step()
            super().step()
            self.animals[3].mood = "cross"
            raise RuntimeError

    model = Mutating(6, random_seed=0)
    model.agents.set("energy", 5)
    model.animals[4].heading = 1.0
    motions = model.agents.get(["pos", "heading", "speed"])
    if read_first:
        assert model.headings[4] == 1
    with pytest.raises(RuntimeError):
        model.step()
    assert model.agents.get("energy") == [5] * 6
    assert not hasattr(model.animals[3], "mood")
    assert model.agents.get(["pos", "heading", "speed"]) == motions
    assert model.positions.tolist() == [list(location) for location, _, _ in motions]


class Ledger:
    __slots__ = ("entries", "total")


class Forager(Animal):
    __slots__ = ("intake",)

    def __init__(self, *args, **keywords):
        super().__init__(*args, **keywords)
        self.intake = 0
        self.history = []

    def step(self):
        self.intake += 1
        self.history.append({"area": self.area})
        self.model.food[0] -= 1


class Meadow(SelfishHerd):
    """Holds each kind of user state, and raises the items of FAILURES at the end of step 2."""

    day = 0

    def __init__(self):
        super().__init__(5, rule=Forager, random_seed=1)
        self.food = np.zeros(1)
        self.grass = PropertyLayer("grass", (2, 2), default_value=1.0)
        self.ledger = Ledger()
        self.ledger.entries = {"days": set()}
        self.weather = np.random.default_rng(0)
        self.tree = mesa.Agent(self)
        self.tree.height = 0
        self.bird = mesa.Agent(self)
        self.bird.pos = [0, 0]
        self.second_collector = mesa.DataCollector({"day": "day"})
        self.recorder = DataRecorder(self)
        self.data_registry.track_agents(self.agents_by_type[Forager], "ids", fields=["pos"]).record(
            self.recorder
        )
        self.strikes = self.schedule_recurring(self.strike, mesa.time.Schedule(interval=1))
        self.strikes.pause()
        self.drought = self.schedule_event(self.dry_grass, at=3.5)
        self.schedule_event(self.dry_grass, at=1.5)

    def dry_grass(self):
        self.grass.data *= self.weather.random()

    def step(self):
        self.day += 1
        self.tree.height += 1
        self.bird.pos[0] += 1
        self.ledger.total = getattr(self.ledger, "total", 0) + 1
        self.ledger.entries["days"].add(self.weather.random())
        vars(self.animals[0])["age"] = getattr(self.animals[0], "age", 0) + 1
        super().step()
        self.second_collector.collect(self)
        if self.steps == 2:
            self.strikes.resume()
            self.drought.cancel()
            self.animals[1].remove()
            Forager(self, (90, 90))
            mesa.Agent(self)
            if FAILURES:
                raise FAILURES.pop()

    def summarize(self):
        return {
            "time": (self.time, self.steps, self.day, self.tree.height, self.ledger.total),
            "agents": self.agents.get(["unique_id", "pos"]),
            "animals": [(a.intake, a.history, a.strikes) for a in self.animals],
            "age": self.animals[0].age,
            "arrays": (self.food.tolist(), self.grass.data.tolist()),
            "ledger": self.ledger.entries,
            "events": (self.strikes.execution_count, self.drought.CANCELED),
            "collected": self.second_collector.model_vars,
            "recorded": self.recorder.get_table_dataframe("ids").to_csv(),
        }


FAILURES = []


def test_user_state_events_and_recorders_match_an_unbroken_run_after_a_failure():
    model = Meadow()
    FAILURES[:] = [ZeroDivisionError]
    with pytest.raises(ZeroDivisionError):
        model.run_until(5)
    assert model.summarize() | {"recorded": ""} == step_model(Meadow(), 1).summarize() | {
        "recorded": ""
    }
    model.run_until(5)
    assert model.summarize() == step_model(Meadow(), 5).summarize()


def test_observers_see_the_births_and_deaths_of_a_failed_step_reversed():
    model = Meadow()
    observed_agents = list(model.agents)

    def add_agent(message):
        observed_agents.append(message.additional_kwargs["args"][0])

    def remove_agent(message):
        observed_agents.remove(message.additional_kwargs["args"][0])

    model.observe("agents", ModelSignals.AGENT_ADDED, add_agent)
    model.observe("agents", ModelSignals.AGENT_REMOVED, remove_agent)
    FAILURES[:] = [ZeroDivisionError]
    with pytest.raises(ZeroDivisionError):
        model.run_until(2)
    assert sorted(observed_agents, key=lambda agent: agent.unique_id) == list(model.agents)


@pytest.mark.parametrize("create_table", [lambda: np.zeros(2_000_000), lambda: pd.Series([0.0])])
def test_a_model_that_could_not_be_rolled_back_refuses_to_step(create_table):
    class Failing(SelfishHerd):
        def step(self):
            self.table[0] += 1
            if FAILURES:
                raise FAILURES.pop()

    model = Failing(3)
    model.table = create_table()
    model.step()
    FAILURES[:] = [ZeroDivisionError]
    with pytest.raises(ZeroDivisionError):
        model.step()
    with pytest.raises(RuntimeError, match="step 2 failed"):
        model.step()
    model.inconsistent_since_step = None
    assert step_model(model, 1).steps == 2


def fail_step(model, change):
    """Run one step in which an event calls `change` and then raises."""

    def change_and_raise():
        change()
        raise ZeroDivisionError

    event = model.schedule_event(change_and_raise, after=1)
    with pytest.raises(ZeroDivisionError):
        model.step()
    event.cancel()


class TaggedList(list):
    tag = 0


def create_removed_animal(model):
    animal = model.animals[0]
    animal.remove()
    return animal


@pytest.mark.parametrize(
    ("create_value", "change", "summarize"),
    [
        (create_removed_animal, lambda v: setattr(v, "strikes", 1), lambda v: v.strikes),
        (lambda model: TaggedList(), lambda v: setattr(v, "tag", 1), lambda v: v.tag),
        (
            lambda model: np.ma.zeros(2),
            lambda v: v.__setitem__(0, np.ma.masked),
            lambda v: v.tolist(),
        ),
        (lambda model: np.random.RandomState(0), lambda v: v.rand(), lambda v: v.get_state()[2]),
        (lambda model: array.array("d"), lambda v: v.append(1), list),
        (lambda model: partial([1, 2].pop), lambda v: v(), lambda v: list(v.func.__self__)),
        (lambda model: [(0.0, 1.0)] * 20_000, lambda v: v.clear(), len),
        (
            lambda model: mesa.space.MultiGrid(2, 2, False),
            lambda v: v.place_agent(mesa.Agent(SelfishHerd(1)), (0, 0)),
            lambda v: v.is_cell_empty((0, 0)),
        ),
    ],
)
def test_a_change_inside_an_attribute_is_rolled_back(create_value, change, summarize):
    model = SelfishHerd(3)
    value = model.space = create_value(model)  # a name that the model also uses itself
    expected = summarize(value)
    fail_step(model, partial(change, value))
    assert (summarize(value), model.inconsistent_since_step) == (expected, None)
    change(value)
    assert summarize(value) != expected


def test_a_scenarios_array_is_rolled_back_again_once_oversized_data_is_deleted():
    model = SelfishHerd(3, scenario=Scenario(food=np.zeros(1)))
    model.table = np.zeros(2_000_000)
    model.step()
    del model.table
    model.run_until(20)
    fail_step(model, partial(model.scenario.food.fill, 1))
    assert (model.scenario.food[0], model.inconsistent_since_step) == (0, None)


def test_a_step_that_advances_mesas_clock_is_refused():
    class Timed(SelfishHerd):
        def step(self):
            self.time += 1

    with pytest.raises(ValueError, match=r"changed model\.time"):
        Timed(3).step()
