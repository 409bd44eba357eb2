"""The output of help() and repr() at Python's interactive prompt."""

import inspect
import pydoc

from herds import step_model

from selfish_herd_mesa import Animal, SelfishHerd
from selfish_herd_mesa.parameters import PARAMETERS


def test_help_documents_every_parameter_and_not_mesa_seed():
    help_text = " ".join(
        pydoc.render_doc(SelfishHerd, renderer=pydoc.plaintext).replace("|", "").split()
    )
    for name, parameter in PARAMETERS.items():
        assert f"{name} : default" in help_text
        assert f"{parameter.help}. It is {parameter.constraint_text}" in help_text
    assert "seed:" not in inspect.getdoc(SelfishHerd.__init__)


def test_repr_describes_agents_herd_and_model():
    model = SelfishHerd.from_state([(3, 4)], [0.5], target_area=700, n_hunters=1, rng=1)
    model.hunters[0].position = (0, 9.5)
    assert repr(model.animals[0]) == "<Animal 1: resident at (3, 4), heading 0.5>"
    assert repr(model.hunters[0]) == "<Hunter 2: at (0, 9.5)>"
    assert repr(model.herd) == "<Herd of 1 animal and 1 hunter>"
    assert repr(step_model(model, 2)) == (
        "<SelfishHerd of 1 animal at step 2: target_area=700, n_hunters=1, random_seed=1>"
    )


def test_repr_accepts_uninitialized_instances():
    assert "has not started" in repr(SelfishHerd.__new__(SelfishHerd))
    assert "has not joined" in repr(Animal.__new__(Animal))
