"""Ctrl-C takes effect between two steps, unless it is pressed twice."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from selfish_herd_mesa import SelfishHerd


@pytest.fixture(autouse=True)
def default_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


class InterruptedHerd(SelfishHerd):
    signal_count = 0

    def step(self):
        for _ in range(self.signal_count if self.steps == 2 else 0):
            signal.raise_signal(signal.SIGINT)
        super().step()


@pytest.mark.parametrize(("signal_count", "expected_steps"), [(1, 2), (2, 1)])
def test_one_signal_ends_the_step_and_two_roll_it_back(signal_count, expected_steps):
    model = InterruptedHerd(5, random_seed=1)
    model.signal_count = signal_count
    with pytest.raises(KeyboardInterrupt):
        model.run_until(10)
    assert (model.steps, model.time) == (expected_steps, expected_steps)
    model.signal_count = 0
    unbroken = SelfishHerd(5, random_seed=1)
    for one in (model, unbroken):
        one.run_until(4)
    assert model.positions.tolist() == unbroken.positions.tolist()


def test_a_model_steps_outside_the_main_thread():
    model = SelfishHerd(5)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(model.step).result()
    assert model.steps == 1
