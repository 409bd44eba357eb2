"""User classes that the fixtures in ``pickles/`` name. Every release can import this module."""

import mesa
import mesa.space
import numpy as np
from mesa.discrete_space import PropertyLayer
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

from selfish_herd_mesa import Animal, SelfishHerd


class Grazer(Animal):
    energy = 0.0

    def step(self):
        self.energy += self.speed + self.random.random()


class Tree(mesa.Agent):
    """An agent to which only the model's agent sets refer."""

    height = 1.0


def get_energy(animal):
    return animal.energy


class Pasture(SelfishHerd):
    """Holds a second collector and Mesa's spaces, and schedules events where Mesa has them."""

    def __init__(self, **parameters):
        super().__init__(6, rule=Grazer, **parameters)
        self.all_agents = self.agents
        self.event_log = []
        self.grass = PropertyLayer("grass", (2, 2), default_value=1.0)
        self.fence = mesa.space.MultiGrid(3, 3, torus=False)
        self.fence.place_agent(Tree(self), (1, 1))
        self.sky = ContinuousSpace([[0, 3], [0, 3]], torus=True, random=self.random)
        self.bird = ContinuousSpaceAgent(self.sky, self)
        self.bird.position = np.array([0.5, 1.0])
        self.collectors = {
            "energy": mesa.DataCollector(
                model_reporters={"steps": "steps"},
                agenttype_reporters={Grazer: {"energy": get_energy}},
            )
        }
        if hasattr(self, "schedule_event"):
            self.schedule_event(self.halve_target, at=6.5)
            self.schedule_event(self.halve_target, at=7.5).cancel()
            self.pending_event = self.schedule_event(self.halve_target, at=9.5)
            self.rain = self.schedule_recurring(self.water_grass, mesa.time.Schedule(interval=3))

    def halve_target(self):
        self.event_log.append(["halve_target", self.steps])
        self.target_area /= 2

    def water_grass(self):
        self.event_log.append(["water_grass", self.steps])
        self.grass.data += self.rng.random((2, 2))

    def step(self):
        super().step()
        self.grass.data *= 0.9
        self.bird.position = self.bird.position + 0.4
        Tree(self)
        if self.steps == 8:
            Grazer(self, (200, 200))
            if hasattr(self, "pending_event"):
                self.pending_event.cancel()
        self.collectors["energy"].collect(self)


def summarize_model(model):
    """Return the state and the history of a model as JSON values."""
    summary = {
        "steps": model.steps,
        "ids": model.agents.get("unique_id"),
        "positions": model.positions.ravel().tolist(),
        "mean_speed": list(map(float, model.datacollector.model_vars["mean_speed"])),
        "random": model.random.getstate()[1][-1],
        "rng": str(model.rng.bit_generator.state["state"]["state"]),
    }
    if model.datacollector.agent_reporters:
        records = model.datacollector.get_agent_vars_dataframe()
        summary["recorded_steps"] = records.index.get_level_values("Step").tolist()
        summary["recorded_x"] = records["x"].tolist()
    if isinstance(model, Pasture):
        energy = model.collectors["energy"].get_agenttype_vars_dataframe(Grazer)["energy"]
        summary["energy"] = energy.tolist()
        summary["grass"] = np.ravel(model.grass.data).tolist()
        summary["bird"] = model.bird.position.tolist()
        summary["events"] = repr(model.event_log)
        summary["fenced_ids"] = [agent.unique_id for agent in model.fence.agents]
    return summary
