"""Measure a step's time on a torus, relative to the open plane: python benchmarks/torus.py"""

import time

import numpy as np

from selfish_herd_mesa import SelfishHerd

STEP_COUNT = 40
CASES = [(10, 300), (100, 300), (100, 1000), (1000, 300), (1000, 3000), (10_000, 10_000)]


def time_step(model: SelfishHerd) -> float:
    """Return the CPU seconds of one step."""
    start_time = time.process_time()
    model.step()
    return time.process_time() - start_time


if __name__ == "__main__":
    for animal_count, side in CASES:
        torus = SelfishHerd(
            animal_count, torus=True, arena_size=side, spawn_size=side, random_seed=0
        )
        plane = SelfishHerd.from_state(torus.positions, torus.headings, random_seed=0)
        durations = np.array([(time_step(torus), time_step(plane)) for _ in range(STEP_COUNT + 1)])
        torus_seconds, plane_seconds = durations[1:].sum(axis=0)  # the first step may compile
        print(f"{animal_count:>6} animals, side {side:>6}: {torus_seconds / plane_seconds:.2f}")
