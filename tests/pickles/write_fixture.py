"""Write the fixture of the release and the Mesa that are importable.

From ``tests/``, with that release on PYTHONPATH: python -m pickles.write_fixture RELEASE

The pickle holds models at step 4. The JSON file holds what the same code gave at step 10.
"""

import inspect
import json
import pickle
import sys
from pathlib import Path

import mesa
from pickled_classes import Pasture, summarize_model

from selfish_herd_mesa import SelfishHerd

PARAMETER_SETS = {
    "ambushed": {"strike_rate": 0.4, "lethal_strikes": True, "record_agents": True},
    "evolving": {"n_hunters": 1, "hunter_speed": 9, "generation_length": 3},
    "torus": {"torus": True, "arena_size": 300, "spawn_size": 300},
}


def step_models(models, step_count):
    for model in models.values():
        for _ in range(step_count):
            model.step()


def write_fixture(release):
    supported = inspect.signature(SelfishHerd).parameters.keys()
    models = {
        name: SelfishHerd(8, random_seed=1, **parameters)
        for name, parameters in PARAMETER_SETS.items()
        if parameters.keys() <= supported
    }
    models["subclass"] = Pasture(random_seed=2)
    step_models(models, 4)
    model = models["ambushed"]
    animal = model.agents.to_list()[0] if hasattr(model.agents, "to_list") else model.agents[0]
    values = {
        "probes": animal.probes,
        "cell": animal.domain(),
        "position": animal.position,
        "parameters": dict(model.parameters),
        "space": getattr(model, "space", None),
    }
    stem = Path(__file__).with_name(f"release_{release}_mesa_{mesa.__version__}")
    Path(f"{stem}.pickle").write_bytes(pickle.dumps({"models": models, "values": values}))
    step_models(models, 6)
    summaries = {name: summarize_model(model) for name, model in models.items()}
    Path(f"{stem}.json").write_text(json.dumps(summaries) + "\n", "utf-8")


if __name__ == "__main__":
    write_fixture(sys.argv[1])
