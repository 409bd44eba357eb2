"""The ambush predator's strikes, and the exact risk shares that predict them."""

import numpy as np
import pytest
from scipy import stats

from selfish_herd_mesa import SelfishHerd, risk_shares
from selfish_herd_mesa.parameters import RULES


def test_risk_shares_use_the_full_domain():
    positions = [(0, 0), (0, 0), (500, 0), (1000, 0)]
    assert risk_shares(positions) == pytest.approx([1 / 6, 1 / 6, 1 / 3, 1 / 3])
    model = SelfishHerd.from_state(positions, field_of_view=20)
    assert model.risks == pytest.approx(risk_shares(positions))


def test_strike_frequencies_converge_to_the_risk_shares():
    positions = [(0, 0), (6, 0), (-6, 1), (0, 7), (1, -6), (1, -6), (9000, 40)]
    model = SelfishHerd.from_state(positions, vision_radius=10, rng=0)
    errors = []
    for strike_count in (200, 12_000):
        for _ in range(strike_count):
            model.strike()
        strikes = np.array(model.agents.get("strikes"))
        errors.append(np.abs(strikes / strikes.sum() - model.risks).sum())
    initial_error, final_error = errors
    assert strikes.sum() == 12_200
    assert stats.chisquare(strikes, model.risks * strikes.sum()).pvalue > 0.001
    assert final_error < initial_error / 2


def test_a_strike_selects_the_nearest_animal_within_range():
    model = SelfishHerd.from_state([(0, 0), (10, 0)], lethal_strikes=True)
    assert model.strike((111, 0)) is None
    assert model.strike((6, 50)).pos == (10, 0)
    assert model.positions.tolist() == [[0, 0]]


def test_non_lethal_strikes_do_not_change_the_motion():
    control = SelfishHerd(20, strike_rate=0, rng=0)
    model = SelfishHerd(20, strike_rate=2, rng=0)
    for _ in range(20):
        control.step()
        model.step()
    assert np.array_equal(control.positions, model.positions)
    assert sum(model.agents.get("strikes")) == model.datacollector.model_vars["victims"][-1] > 20


@pytest.mark.parametrize("rule", RULES)
def test_a_model_keeps_stepping_after_lethal_strikes_remove_every_animal(rule):
    options = {"strike_rate": 0.5, "lethal_strikes": True, "exclusion": "strict", "n_neighbours": 3}
    model = SelfishHerd(
        8,
        rule=rule,
        mutant_share=0.5,
        record_agents=True,
        n_hunters=0,
        arena_size=50,
        rng=0,
        **options,
    )
    for _ in range(60):
        model.step()
    table = model.datacollector.get_model_vars_dataframe()
    assert (table["count"] + table["victims"] == 8).all()
    assert table["mean_speed"].isna().equals(table["count"] == 0)
    assert model.measures_by_kind()["victims"].tolist() == [4, 4]
    assert (model.strike(), model.best_probes().shape) == (None, (0, 2))
