"""The widgets for notebooks and for Mesa's dashboard, without a browser."""

import numpy as np
import pytest
import solara
from mesa.visualization.utils import update_counter
from students import send_command, unpack_array

from selfish_herd_mesa import ParameterError, SelfishHerd, domain_areas
from selfish_herd_mesa.parameters import DEFAULTS, PARAMETERS
from selfish_herd_mesa.viz.lesson.parts import Grazer
from selfish_herd_mesa.viz.page import HerdView, HerdWidget, mesa_inputs, tabs


def test_widget_steps_inspects_and_strikes_its_model():
    model = SelfishHerd(10, field_of_view=250, rng=0)
    widget = HerdWidget(model, domains=True, best=True, pairs=True)
    assert send_command(widget, "step", count=1)["frame"]["step"] == model.steps == 1
    assert send_command(widget, "inspect", id=4)["frame"]["inspected"]["area"] == model.areas[3]
    model.lethal_strikes = True
    widget.danger = True
    for _ in range(10):
        point = model.positions[0].tolist()
        reply = send_command(widget, "strike", point=point)
    assert len(unpack_array(reply["frame"]["ids"])) == 0
    assert "inspected" not in reply["frame"]
    assert reply["strikes"] == [dict.fromkeys(["point", "victim"], pytest.approx(point, abs=0.005))]


def test_inspection_includes_probes_only_if_the_rule_uses_them():
    def inspect_first_animal(rule, hunter_position):
        model = SelfishHerd.from_state([(0, 0), (9, 0)], rule=rule, n_hunters=1, rng=0)
        model.hunters[0].position = hunter_position
        return send_command(HerdWidget(model), "inspect", id=1)["frame"]["inspected"]

    assert "grades" in inspect_first_animal("fleeing", (500, 0))
    assert inspect_first_animal("fleeing", (50, 0))["rule"] == "fleeing"
    assert inspect_first_animal(Grazer, (500, 0))["rule"].endswith("Grazer")


def test_setting_a_trait_from_python_sends_an_update():
    widget = HerdWidget(SelfishHerd(10, rng=0))
    messages = []
    widget.send = messages.append
    widget.danger = True
    (message,) = messages
    assert message["view"]["danger"] is True
    assert "dangers" in message["frame"]


def test_retransmitted_request_is_executed_once():
    model = SelfishHerd(5, rng=0)
    widget = HerdWidget(model)
    request = {"ticket": "a", "orders": [{"action": "step", "count": 1}]}
    assert widget.handle_request(request) == widget.handle_request(request)
    assert model.steps == 1
    assert widget.handle_request(request | {"ticket": "b"})["frame"]["step"] == 2


def test_externally_stepped_widget_replies_from_its_snapshot():
    model = SelfishHerd(10, rng=0)
    widget = HerdWidget(model, drives=False)
    initial_areas = model.areas
    model.step()
    frame = send_command(widget, "inspect", id=4)["frame"]
    assert frame["step"] == 0
    assert frame["inspected"]["area"] == initial_areas[3]


@pytest.mark.parametrize("field_of_view", [60, 180, 250, 360])
@pytest.mark.parametrize("full_domain", [False, True])
def test_both_construction_orders_end_at_the_exact_domain(field_of_view, full_domain):
    model = SelfishHerd(30, field_of_view=field_of_view, rng=1)
    widget = HerdWidget(model, danger=full_domain)
    for index, area in enumerate(domain_areas(model.positions) if full_domain else model.areas):
        send_command(widget, "inspect", id=index + 1)
        by_distance = send_command(widget, "construct", byAngle=False)["stages"]
        by_angle = send_command(widget, "construct", byAngle=True)["stages"]
        assert [by_distance[-1]["area"], by_angle[-1]["area"]] == pytest.approx([area, area])
        distances = np.hypot(*(model.positions - model.positions[index]).T)
        stage_distances = [distances[stage["row"]] for stage in by_distance[1:]]
        assert stage_distances == sorted(distances)[1 : len(by_distance)]


def test_mesa_inputs_cover_every_parameter_with_its_initial_value():
    inputs = mesa_inputs(random_seed=2**62 + 1, mutant_rule="random_walk")
    model = SelfishHerd(**{name: spec["value"] for name, spec in inputs.items()})
    assert inputs.keys() == PARAMETERS.keys()
    assert model.parameters == DEFAULTS | {"random_seed": 2**62 + 1, "mutant_rule": "random_walk"}
    assert inputs["left_bias"]["type"] == "SliderFloat"
    assert inputs["hunter_speed"]["type"] == "InputText"
    assert mesa_inputs(left_bias=0.33)["left_bias"]["type"] == "InputText"  # a slider would round
    with pytest.raises(ParameterError, match="Did you mean 'target_area'"):
        mesa_inputs(target=5)


def test_reset_that_races_with_the_play_thread_displays_the_new_model(monkeypatch):
    old_model = SelfishHerd(5, rng=0)
    new_model = SelfishHerd(7, rng=0)
    container, render_context = solara.render(HerdView(old_model), handle_error=False)
    (widget,) = container.children[0].children
    messages = []
    widget.send = messages.append

    def render_new_model():
        render_context.render(HerdView(new_model), container)

    monkeypatch.setattr(tabs, "wait_while_disconnected", render_new_model)
    update_counter.value += 1  # Mesa's play thread does this after each step
    render_context.close()
    assert len(unpack_array(messages[-1]["frame"]["ids"])) == 7
