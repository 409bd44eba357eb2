import json
import math
import pickle

import numpy as np
import pytest
from herds import get_measure_history, have_same_run, step_model

from selfish_herd_mesa import Hunter, ParameterError, SelfishHerd
from selfish_herd_mesa.storage.checkpoint import deserialize_model, serialize_model


def stay_still(herd, rows, rng):
    return np.full(len(rows), np.nan)


class SelectiveHunter(Hunter):
    hunter_speed = 40

    def choose_prey(self):
        return self.model.animals[-1]


@pytest.mark.parametrize("handling", [0, 7])
def test_a_hunter_runs_in_strikes_on_contact_and_is_away_for_its_handling_time(handling):
    model = SelfishHerd.from_state(
        [(5, 5)], rule=stay_still, vision_radius=17, n_hunters=1, handling_time=handling, rng=0
    )
    (hunter,) = model.hunters
    distances = []
    entrances = []
    for _ in range(2):
        entrances.append(hunter.pos)
        for _ in range(10 + handling):
            distances.append(math.dist(hunter.position, (5, 5)))
            model.step()
    once = [*np.arange(17, 2, -1.5), *[math.nan] * handling]
    assert distances == pytest.approx(once * 2, nan_ok=True)
    assert np.flatnonzero(get_measure_history(model)["victims"].diff() == 1).tolist() == [
        10,
        20 + handling,
    ]
    assert (hunter.catches, model.animals[0].strikes) == (2, 2)
    assert math.dist(*entrances) > 1


def test_hunters_come_from_outside_on_every_side_and_take_the_nearest():
    model = SelfishHerd(
        30, rule=stay_still, n_hunters=100, hunter_speed=100, handling_time=9, rng=0
    )
    distances = np.array([np.hypot(*(model.positions - h.position).T) for h in model.hunters])
    assert distances.min() >= 100
    assert len({int(hunter.heading / math.tau * 8) for hunter in model.hunters}) == 8
    nearest = np.bincount(distances.argmin(axis=1), minlength=30)
    assert [animal.strikes for animal in step_model(model, 3).animals] == nearest.tolist()


def test_the_target_rule_ignores_a_hunter():
    hunted = SelfishHerd(15, n_hunters=3, hunter_speed=20, handling_time=1, rng=0)
    assert have_same_run(hunted, SelfishHerd(15, rng=0), steps=25)
    assert hunted.victims_by_kind.total() > 3


def test_a_rule_sees_the_hunters_that_are_present_at_their_current_positions():
    def record_hunters(herd, rows, rng):
        observed.append(herd.hunters.tolist())
        return stay_still(herd, rows, rng)

    observed = []
    expected = []
    model = SelfishHerd(
        5, rule=record_hunters, n_hunters=3, hunter_speed=30, handling_time=2, rng=0
    )
    for _ in range(12):
        expected.append([list(hunter.pos) for hunter in model.hunters if hunter.present])
        model.step()
    assert observed == expected
    assert len(set(map(len, observed))) > 1


def test_the_herd_follows_a_hunter_that_is_moved_or_removed_and_an_old_one_stays_as_it_was():
    model = SelfishHerd(5, rng=0)
    assert model.herd.hunters.shape == (0, 2)
    hunter = Hunter(model)
    areas = model.areas
    hunter.pos = np.array([3, 4])
    before = model.herd
    assert before.alarmed.all()
    hunter.position += (500, 0)
    assert (before.hunters.tolist(), model.herd.hunters.tolist()) == ([[3, 4]], [[503, 4]])
    assert not (model.herd.alarmed.any())
    assert not (model.herd.hunters.flags.writeable)
    assert model.areas is areas
    hunter.pos = 5
    with pytest.raises(ParameterError, match="a hunter's pos must be"):
        model.step()
    hunter.remove()
    assert model.herd.hunters.shape == (0, 2)


def test_walls_hold_the_herd_and_not_the_hunter():
    options = {"rule": stay_still, "n_hunters": 1, "hunter_speed": 5, "rng": 0}
    walled, free = (SelfishHerd.from_state([(9, 9)], arena_size=s, **options) for s in (18, None))
    assert np.abs(walled.hunters[0].position - 9).max() > 9
    assert step_model(walled, 20).last_strikes[0][0] == step_model(free, 20).last_strikes[0][0]


def test_a_lethal_hunter_eats_the_herd_and_then_waits():
    options = {
        "lethal_strikes": True,
        "hunter_speed": 60,
        "handling_time": 0,
        "record_agents": True,
    }
    model = step_model(SelfishHerd(5, n_hunters=2, rng=0, **options), 30)
    assert (get_measure_history(model)["count"] + get_measure_history(model)["victims"] == 5).all()
    assert model.datacollector.get_agent_vars_dataframe().loc[30, "kind"].tolist() == ["hunter"] * 2


def test_a_subclass_chooses_its_prey_and_its_speed():
    model = SelfishHerd(5, rule=stay_still, rng=0)
    SelectiveHunter(model)
    assert [animal.strikes for animal in step_model(model, 5).animals] == [0, 0, 0, 0, 1]
    with pytest.raises(ParameterError, match="name it hunter_speed"):
        type("Fast", (Hunter,), {"speed": 3})
    with pytest.raises(ParameterError, match="set it on the model"):
        type("Killer", (Hunter,), {"lethal_strikes": True})
    assert type("Slow", (Hunter, type("Mixin", (), {"hunter_speed": 1})), {})(model).speed == 1
    type("Lost", (Hunter,), {"choose_prey": lambda self: 0})(model).arrive()
    with pytest.raises(ValueError, match="must return an animal"):
        model.step()


@pytest.mark.parametrize("stop", [0, 6, 10])
def test_a_hunted_and_evolving_herd_continues_from_a_checkpoint_or_a_pickle(stop):
    options = {"hunter_speed": 30, "handling_time": 3, "lethal_strikes": True, "strike_rate": 0.1}
    model = SelfishHerd(30, n_hunters=2, generation_length=5, mutant_share=0.3, rng=1, **options)
    SelectiveHunter(model)
    stored = json.dumps(serialize_model(step_model(model, stop)), allow_nan=False)
    copies = deserialize_model(json.loads(stored)), pickle.loads(pickle.dumps(model))
    step_model(model, 12)
    for copy in copies:
        assert serialize_model(step_model(copy, 12)) == serialize_model(model)
        assert get_measure_history(copy).tail(13).to_csv(index=False) == get_measure_history(
            model
        ).tail(13).to_csv(index=False)
