"""The data model of the report: claims, their checks and the verdicts that follow from them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .results import PaperResults

REPRODUCED = "Reproduced"
DIFFERS = "Differs"
DEPENDS = "Depends on a setting that the paper does not give"
ILLUSTRATED = "Illustrated only"
VERDICT_DESCRIPTIONS = {
    REPRODUCED: "our runs pass the test, and its control fails it",
    DIFFERS: "our runs fail the test",
    DEPENDS: "the paper can be read in several ways, and the result changes with the reading",
    ILLUSTRATED: "we show the same thing, but have no sound test of it",
}


class ClaimCheck(NamedTuple):
    """The result of applying a claim's criterion to the runs at one setting."""

    description: str
    """The measured values, as a sentence without its full stop."""
    passed: bool | np.bool_


class Claim(NamedTuple):
    """One statement of the paper, with our test of it."""

    statement: str
    citation: str
    """The section and figure of the paper."""
    criterion: str = ""
    checks: Sequence[ClaimCheck] = ()
    """One check for each setting that the paper may have meant."""
    control: ClaimCheck | None = None
    """The check at a setting where the claim should be false."""
    note: str = ""
    untested_verdict: str = ILLUSTRATED
    """The verdict if there is no ``control``."""
    blind: bool = False
    """Whether the criterion's metric and threshold were chosen without seeing pilot runs."""
    discarded_tests: Sequence[str | ClaimCheck] = ()
    """Text and results of tests that we discarded after seeing them. ``verdict`` ignores them."""

    @property
    def verdict(self) -> str:
        """A key of ``VERDICT_DESCRIPTIONS``. A test whose control passes is uninformative."""
        if self.control is None:
            return self.untested_verdict
        passed = [check.passed for check in self.checks]
        if not any(passed):
            return DIFFERS
        if self.control.passed:
            return ILLUSTRATED
        return REPRODUCED if all(passed) else DEPENDS


class ClaimSection(NamedTuple):
    """A numbered section of the report: the claims on one subject, and their figure."""

    title: str
    introduction: str
    figure_filename: str
    draw_figure: Callable[[PaperResults], Figure]
    evaluate_claims: Callable[[PaperResults], Iterator[Claim]]
