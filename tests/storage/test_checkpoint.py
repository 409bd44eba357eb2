"""A restored run has exactly the stored state, whatever a user's classes do."""

import json
import sys
from pathlib import Path

import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import load_measures, load_model, load_trajectories, sweep

USER_MODULE_SOURCE = """
from functools import partial
from selfish_herd_mesa import Animal, Hunter, rules

class FastHunter(Hunter):
    def __init__(self, model, speed):
        super().__init__(model)
        self.hunter_speed = speed

class Offspring(Animal):
    def __init__(self, parent):
        super().__init__(parent.model, parent.position + (0.5, 0.5), kind=parent.kind)
    def make_child(self, position, heading):
        return Offspring(self)

def offset_heading(angle, herd, rows, rng):
    return rules.target(herd, rows, rng) + angle
offset_rule = partial(offset_heading, 0.3)

def create_class(min_area):
    class ThresholdAnimal(Animal):
        def choose(self):
            return super().choose() if self.area > min_area else None
    return ThresholdAnimal
ThresholdAnimal50 = create_class(50)

class CustomAnimal(Animal):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
"""
FLAGS = "--n-agents 6 --seed 3 --generation-length 3 --every 1"


@pytest.fixture
def write_user_module(run_cli, monkeypatch):
    """A function that writes ``user_code.py``, and appends ``line`` to CustomAnimal.__init__."""
    monkeypatch.setattr("selfish_herd_mesa.cli.run._write_herd_figure", lambda *_: None)
    yield lambda line: Path("user_code.py").write_text(f"{USER_MODULE_SOURCE}        {line}\n")
    sys.modules.pop("user_code", None)


@pytest.mark.parametrize(
    ("rule", "line"),
    [
        ("CustomAnimal", "self.target_area = 500"),
        ("CustomAnimal", "self.field_of_view = self.rng.uniform(90, 300)"),
        ("CustomAnimal", "self.position, self.heading = self.position + 1, 2"),
        ("CustomAnimal", "self.kind = 'odd' if self.unique_id % 2 else 'even'"),
        ("CustomAnimal", "self.model.vision_radius *= 0.99"),
        ("CustomAnimal", "self.model.animals[0].heading += 1"),
        ("CustomAnimal", "self.unique_id == 1 and FastHunter(self.model, 30)"),
        ("CustomAnimal", "self.unique_id == 1 and Offspring(self)"),
        ("CustomAnimal", "self.rule = offset_rule"),
        ("ThresholdAnimal50", ""),
        ("offset_rule", ""),
    ],
)
def test_continued_run_equals_uninterrupted_run(run_cli, write_user_module, rule, line):
    write_user_module(line)
    run_cli(f"run {FLAGS} --rule user_code:{rule} --steps 8 --out expected")
    run_cli(f"run {FLAGS} --rule user_code:{rule} --steps 4 --out partial")
    run_cli("run --continue partial --steps 4 --out continued")
    assert Path("continued/state.json").read_text() == Path("expected/state.json").read_text()
    for load_table in (load_measures, load_trajectories):
        assert load_table("continued").equals(load_table("expected"))


def test_factory_class_is_restored_from_state_version_2(run_cli, write_user_module):
    write_user_module("")
    run_cli(f"run {FLAGS} --rule user_code:ThresholdAnimal50 --steps 1 --out run")
    state = json.loads(Path("run/state.json").read_text())
    state |= {
        "format_version": 2,
        "classes": ["user_code:create_class.<locals>.ThresholdAnimal"] * 6,
    }
    Path("run/state.json").write_text(json.dumps(state))
    assert set(map(type, load_model("run").animals)) == {sys.modules["user_code"].ThresholdAnimal50}


def test_run_with_unimportable_rule_cannot_continue(run_cli, write_user_module):
    write_user_module("self.rule = partial(offset_heading, 0.1)")
    run_cli(f"run {FLAGS} --rule user_code:CustomAnimal --steps 1 --out run")
    assert "nameless functools.partial" in run_cli("run --continue run", 2)


def test_run_with_pending_events_cannot_continue(run_cli, write_user_module):
    write_user_module("self.model.schedule_event(self.step, after=2)")
    run_cli("run --n-agents 3 --rule user_code:CustomAnimal --steps 1 --out run")
    assert "scheduled events" in run_cli("run --continue run", 2)


def test_run_and_sweep_end_at_the_step_where_running_becomes_false(run_cli, write_user_module):
    write_user_module(
        "pass\n    def step(self):\n        self.model.running = self.model.steps < 5"
    )
    assert "ended at step 5" in run_cli(
        "run --n-agents 3 --rule user_code:CustomAnimal --steps 20 --out run"
    )
    sweep_table = sweep({"n_agents": 3, "rule": "user_code:CustomAnimal"}, steps=20)
    assert load_measures("run").index[-1] == sweep_table["steps"][0] == 5
    assert "running = False at step 5" in run_cli("run --continue run --steps 3", 2)


def test_trajectories_and_datacollector_record_the_same_lineages(run_cli, write_user_module):
    run_cli(f"run {FLAGS} --mutation 0.01 --steps 7 --out run")
    trajectories = load_trajectories("run")
    model = SelfishHerd(6, random_seed=3, generation_length=3, mutation=0.01, record_agents=True)
    for _ in range(7):
        model.step()
    agent_table = model.datacollector.get_agent_vars_dataframe()
    agent_table = agent_table.rename(columns={"own_target": "target_area"})
    for name in ("parent_id", "target_area"):
        assert (
            agent_table[name].astype(float).fillna(0).tolist()
            == trajectories[name].fillna(0).tolist()
        )
    birth_rows = trajectories.groupby("id").first()
    assert birth_rows["parent_id"].isna().tolist() == [True] * 6 + [False] * 12
    children = birth_rows.dropna().join(birth_rows.add_suffix("_of_parent"), on="parent_id")
    assert (children["step"] - children["step_of_parent"] == 3).all()
    assert children["parent_id"].tolist()[6:] == [animal.parent_id for animal in model.animals]
