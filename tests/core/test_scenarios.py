"""The fields of a Mesa scenario act as parameters."""

import ipyvuetify
import pytest
import solara
from herds import have_same_run
from mesa.experimental.scenarios import Scenario
from mesa.visualization import SolaraViz

from selfish_herd_mesa import ParameterError, SelfishHerd


class Drought(Scenario):
    n_agents: int = 8
    target_area: float = 0.0
    rainfall: float = 0.1


def test_fields_and_the_seed_act_as_keywords_would():
    scenario = Drought(rng=3)
    model = SelfishHerd(scenario=scenario)
    assert model.scenario is scenario
    assert have_same_run(model, SelfishHerd(8, target_area=0, random_seed=3))
    assert have_same_run(
        SelfishHerd(scenario=scenario), SelfishHerd(8, target_area=0, random_seed=3)
    )
    assert scenario.model is model


def test_a_keyword_overrides_a_field_and_the_scenario_shows_it():
    model = SelfishHerd(scenario=Drought(rng=3), target_area=50, random_seed=4)
    assert (model.target_area, model.random_seed) == (50, 4)
    assert dict(model.scenario) == {"n_agents": 8, "target_area": 50, "rainfall": 0.1, "rng": 4}


@pytest.mark.parametrize("scenario", [Drought(target_area=-1), {"target_area": 5}])
def test_an_invalid_scenario_is_refused(scenario):
    with pytest.raises(ParameterError, match="must be"):
        SelfishHerd(scenario=scenario)


@pytest.mark.parametrize(("seed", "distinct_seed_count"), [(None, 2), (1, 1)])
def test_the_dashboards_reset_builds_a_subclass(seed, distinct_seed_count):
    models = []

    class Cooling(SelfishHerd):
        def __init__(self, rate=0.99, **parameters):
            super().__init__(**parameters)
            self.rate = rate
            models.append(self)

    model = Cooling(n_agents=5, random_seed=seed)
    page = SolaraViz(model, components=[], model_params={"n_agents": 6, "rate": 0.5})
    _, context = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    context.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    context.close()
    assert (models[-1].rate, len(models[-1].animals)) == (0.5, 6)
    assert len({model.random_seed for model in models}) == distinct_seed_count
