"""Two parts that take thousands of steps, played to their verdicts on the class server."""

import re

import pytest
from browser import run_class_server

from selfish_herd_mesa.viz.lesson.trials import ChaseTrial


@pytest.fixture(scope="module")
def class_url(context):
    with run_class_server("--processes=1") as (url, _):
        yield url


def test_optional_part_has_no_prediction_and_is_followed_by_part_9(open_tab, class_url):
    tab = open_tab(f"{class_url}?lesson=8").wait_for_text("There is nothing to predict here")
    assert re.search(r"What happened.*22,000.* lone animals", tab.play_until_verdict(), re.DOTALL)
    for button_name, title in (
        ("Next", "9. A hunter"),
        ("Back", "6. Milling"),
        ("Next", "9. A hunter"),
    ):
        tab.click_button(button_name)
        tab.wait_for_text(title)


def test_hunter_trial_runs_until_the_result_is_significant(open_tab, class_url):
    tab = open_tab(f"{class_url}?lesson=9&target_area=3000")
    counts_pattern = r"Of (\d+) victims, (\d+) were ringed.* seldom more than (\d+)"
    verdict = tab.play_until_verdict(ChaseTrial.choices[1])
    catch_count, ringed_count, chance_threshold = map(
        int, re.search(counts_pattern, verdict).groups()
    )
    assert catch_count == ChaseTrial.max_catch_count or (
        catch_count % ChaseTrial.catches_per_round == 0 and ringed_count > chance_threshold
    )
    expected_index = (
        0 if ringed_count >= 0.8 * catch_count else 1 if ringed_count > chance_threshold else 2
    )
    assert tab.get_observed_choices() == [ChaseTrial.choices[expected_index]]
