"""Verdicts, the significance criterion and the formatting of targets."""

import numpy as np
import pytest

from selfish_herd_mesa.paper.aggregation import is_significantly_greater
from selfish_herd_mesa.paper.claims import (
    DEPENDS,
    DIFFERS,
    ILLUSTRATED,
    REPRODUCED,
    Claim,
    ClaimCheck,
)
from selfish_herd_mesa.paper.formatting import format_targets
from selfish_herd_mesa.parameters import SQRT12


@pytest.mark.parametrize(
    ("checks_passed", "control_passed", "expected"),
    [
        ([True], False, REPRODUCED),
        ([True, True], False, REPRODUCED),
        ([True, False], False, DEPENDS),
        ([False, False], False, DIFFERS),
        ([False], True, DIFFERS),
        ([True], True, ILLUSTRATED),
    ],
)
def test_reproduced_requires_passing_checks_and_failing_control(
    checks_passed, control_passed, expected
):
    checks = [ClaimCheck("", passed) for passed in checks_passed]
    claim = Claim("", "", checks=checks, control=ClaimCheck("", control_passed))
    assert claim.verdict == expected


def test_claim_without_control_is_not_reproduced():
    assert Claim("", "", checks=[ClaimCheck("", True)]).verdict == ILLUSTRATED


def test_significance_requires_three_standard_errors():
    baseline = np.array([-1.0, 1.0])  # a standard error of 1, and so of √2 for a difference
    assert is_significantly_greater(baseline + 4.3, baseline)
    assert not is_significantly_greater(baseline + 4.2, baseline)
    assert not is_significantly_greater(baseline, baseline + 4.3)
    assert not is_significantly_greater(np.zeros(5), np.zeros(5))
    # NaN is the step of an event that never occurred.
    assert not is_significantly_greater(np.array([900, 910, np.nan]), baseline)


def test_targets_use_paper_notation():
    text = format_targets(0, 0.1 * SQRT12, SQRT12, 1000 * SQRT12, 1800)
    assert text == "0, 0.1√12, √12, 1000√12 and 1800"


@pytest.mark.parametrize("passed", [True, False])
def test_discarded_tests_do_not_affect_verdict(passed):
    claim = Claim("", "", discarded_tests=[ClaimCheck("", passed), ClaimCheck("", False)])
    assert claim.verdict == ILLUSTRATED
