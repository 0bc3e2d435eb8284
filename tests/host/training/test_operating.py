import numpy as np
import pytest

from cotside_host.training.deployment import THRESHOLD_LOGITS
from cotside_host.training.operating import HeldOut, choose_thresholds, rates_at


def hours(count, peaks, group="adults", marked=()):
    """A minute at each of the logits `peaks`, five minutes apart."""
    logits, marks = np.full(count * 3600, -4.0), np.zeros((1, count * 3600))
    for index, peak in enumerate(peaks):
        span = slice(300 * index + 100, 300 * index + 160)
        logits[span], marks[0, span] = peak, index in marked
    return HeldOut(group=group, logits=logits, marks=marks)


def test_rates_count_events_beside_no_mark_for_each_set_apart():
    rates = rates_at([hours(2, [3, 3, 1]), hours(1, [3, 1, 3], "newborns", marked=(0, 1))], 2)
    assert (rates["seizures"], rates["found"]) == (2, 1)
    adults, newborns = rates["without_seizure"].values()
    assert adults == {"hours": 2, "false_alarms_per_h": 1, "false_min_per_h": 1}
    assert newborns["false_alarms_per_h"] == pytest.approx(3600 / 3480, abs=0.01)


def test_the_hardest_set_decides_each_threshold():
    hard = hours(4, [3.45, 2.65, 2.35, 1.95, *[1.15] * 12])
    logits, measured = choose_thresholds([hours(100, [], "easy"), hard])
    # A minute each: the budgets of minutes allow 2, 3 and 10 of them in four hours.
    assert logits == {"low": 2.5, "standard": 2.0, "high": 1.2}
    assert measured["standard"]["without_seizure"]["adults"]["false_alarms_per_h"] == 0.75


def test_easy_data_cannot_lower_a_threshold_far_and_hopeless_data_says_so():
    logits, _ = choose_thresholds([hours(1, [])])
    assert logits["standard"] == pytest.approx(THRESHOLD_LOGITS["standard"] - 0.3)
    assert logits["high"] < logits["standard"] < logits["low"]
    assert not choose_thresholds([hours(1, [20] * 10)])[1]["standard"]["within_budget"]
