"""User code whose annotations name imports that exist only under TYPE_CHECKING."""

import subprocess
import sys

import pytest

DEFINITIONS = """
import dataclasses, functools
from typing import TYPE_CHECKING
from selfish_herd_mesa import Animal, SelfishHerd

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from selfish_herd_mesa.herd import Herd

def turn(herd: Herd, rows: NDArray, rng, angle: float = 0.1) -> NDArray:
    return herd.headings[rows] + angle

@dataclasses.dataclass(eq=False)
class Turner:
    angle: NDArray | float

    def __call__(self, herd: Herd, rows, rng) -> NDArray:
        return turn(herd, rows, rng, self.angle)

class Walker(Animal):
    memory: NDArray

    def choose(self) -> NDArray:
        return self.heading + 0.1

class Grazed(SelfishHerd):
    grass: NDArray

    def __init__(self, grass: NDArray | float = 1.0, **parameters):
        super().__init__(4, **parameters)
        self.grass = grass

class Meadow(Grazed):
    def __init__(self, season: Herd | None = None, **parameters):
        super().__init__(grass=2.0, **parameters)

RULES = [turn, functools.partial(turn, angle=0.2), Turner(0.3), Walker]
"""
PROGRAM = """
import mesa
from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.experiments import sweep

if __name__ == "__main__":
    options = {"model": Meadow, "steps": 2, "progress": False}
    parallel = sweep({"rule": RULES}, processes=2, out="sweep", **options)
    serial = sweep({"rule": RULES}, processes=1, **options)
    resumed = sweep({"rule": RULES}, processes=1, out="sweep", **options)
    assert parallel["mean_area"].tolist() == serial["mean_area"].tolist()
    assert resumed["mean_area"].tolist() == serial["mean_area"].tolist()
    assert parallel["grass"].tolist() == [2.0] * 4
    rows = mesa.batch_run(Grazed, {"rule": RULES}, max_steps=2, display_progress=False)
    assert [row["mean_speed"] > 0 for row in rows] == [True] * 4
"""


def run_script(directory):
    result = subprocess.run(
        [sys.executable, "script.py"], cwd=directory, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert result.stderr == ""


@pytest.mark.parametrize(
    "prelude", [DEFINITIONS, "from definitions import *\n"], ids=["script", "module"]
)
def test_rules_and_constructors_work_in_sweeps_and_batch_run(prelude, tmp_path):
    (tmp_path / "definitions.py").write_text(DEFINITIONS)
    (tmp_path / "script.py").write_text(prelude + PROGRAM)
    run_script(tmp_path)


def test_moving_an_annotated_class_does_not_block_a_stored_sweep(tmp_path):
    program = """
from selfish_herd_mesa.experiments import sweep
table = sweep(dict(rule=Walker), steps=1, runs={0}, processes=1, progress=False, out="sweep")
assert len(table) == {0}
"""
    for run_count in (1, 2):
        source = "# A comment.\n" * run_count + DEFINITIONS + program.format(run_count)
        (tmp_path / "script.py").write_text(source)
        run_script(tmp_path)
