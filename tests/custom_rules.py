"""Custom rules for tests. They are in a separate module so that workers can import them."""

import os
import time
from contextlib import suppress
from pathlib import Path

from selfish_herd_mesa import Animal


class FailsOnSeedOne(Animal):
    def choose(self):
        if self.model.random_seed == 1:
            raise ArithmeticError("no heading today")
        return 0.0


class DiesOnSeedOne(Animal):
    def choose(self):
        if self.model.random_seed == 1:
            os._exit(1)
        return 0.0


class Remembers(Animal):
    def step(self):
        self.last_area = self.area


class Tallies(Animal):
    def step(self):
        self.model.tally = getattr(self.model, "tally", 0) + 1


class FailsAtStepFive(Animal):
    def choose(self):
        if self.model.steps == 5:
            raise ArithmeticError("no heading today")
        return super().choose()


class BlocksAfterTwoRuns(Animal):
    """While the directory ``block`` exists, the third and later runs block at their start."""

    def __init__(self, *args, **keywords):
        super().__init__(*args, **keywords)
        if self.unique_id == 1:
            with suppress(FileNotFoundError):
                Path("block", f"{self.model.target_area}-{self.model.random_seed}").touch()
                if len(os.listdir("block")) > 2:
                    Path(f"blocked.{os.getpid()}").touch()
                    while Path("block").exists():
                        time.sleep(0.02)
