import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from cotside_host.agreement import agreed_labels
from cotside_host.evaluation import simulated_records
from cotside_host.evaluation.scores import score_cases
from cotside_host.evaluation.traces import Case, Setting, Trace


def marked(seconds, *spans):
    marks = np.zeros(seconds)
    for start, stop in spans:
        marks[start:stop] = 1
    return marks


def case(marks, probabilities=None, events=(), baby="a"):
    marks = np.atleast_2d(marks).astype(float)
    given = np.zeros(marks.shape[1]) if probabilities is None else np.asarray(probabilities, float)
    trace = Trace(given, np.reshape(events, (-1, 3)).astype(float))
    return Case(name=baby, baby=baby, experts=tuple("ABC"[: len(marks)]), marks=marks, trace=trace)


def score(*cases):
    return score_cases(cases, Setting())


@pytest.fixture(scope="module")
def cohort():
    rng = np.random.default_rng(0)
    cases = []
    for baby in range(14):
        marks = [marked(90, rng.integers([25, 55], [35, 65])) * (baby % 4 > 0) for _ in range(3)]
        given = (0.3 * marks[0] + 0.5 * rng.random(90) + 0.3 * rng.random()).round(1)
        onset = rng.integers(20, 50)
        cases.append(case(marks, given, [(onset, onset + 25, onset + 9)], str(baby)))
    return cases


def clip_rows(case):
    """The clip score's rule, word for word."""
    for t in range(16, case.marks.shape[1] + 1):
        before = case.marks[:, t - 16 : t]
        if before.all() or not before.any():
            yield before.all(), case.trace.probabilities[t - 1]


def test_the_clip_score_and_its_interval_match_a_literal_bootstrap_over_babies(cohort):
    rows = [np.array(list(clip_rows(each))) for each in cohort]
    found = score(*cohort).clip_score
    assert found.value == pytest.approx(roc_auc_score(*np.vstack(rows).T))
    rng = np.random.default_rng(5)
    drawn = (np.vstack([rows[i] for i in rng.integers(14, size=14)]) for _ in range(400))
    areas = [roc_auc_score(*each.T) for each in drawn]
    assert (found.low, found.high) == pytest.approx(np.quantile(areas, [0.025, 0.975]), abs=0.015)


def test_areas_and_kappas_by_second_are_scikit_learn_s(cohort):
    scores = score(*cohort)
    marks = np.hstack([each.marks[:, 15:] for each in cohort])
    given = np.hstack([each.trace.probabilities[15:] for each in cohort])
    agreed, babies = np.ptp(marks, axis=0) == 0, np.repeat(np.arange(14), 75)
    assert scores.roc_area.value == pytest.approx(roc_auc_score(marks[0, agreed], given[agreed]))
    rows = [agreed & (babies == baby) for baby in range(14) if baby % 4]
    own = [roc_auc_score(marks[0, each], given[each]) for each in rows]
    assert scores.median_baby_roc_area.value == pytest.approx(np.median(own))
    detected = np.hstack([marked(90, each.trace.events[0, :2].astype(int))[15:] for each in cohort])
    assert scores.kappa["B"].value == pytest.approx(cohen_kappa_score(detected, marks[1]))
    between = scores.kappa_between_experts["A-C"].value
    assert between == pytest.approx(cohen_kappa_score(marks[0], marks[2]))
    assert (scores.unmarked_records, scores.unmarked_with_event) == (4, ("0", "4", "8", "12"))


@pytest.mark.parametrize("blind", [0, 1])
def test_an_unknown_counts_as_chance_and_not_as_normal(blind):
    given = [np.full(35, 0.1), np.full(35, 0.9)]
    given[blind][25:] = np.nan
    scores = score(*(case(np.full(35, k), given[k], baby=str(k)) for k in (0, 1)))
    assert (scores.clip_score.value, scores.unknown_share) == (0.75, 0.25)


def test_two_records_of_one_baby_are_one_draw():
    twice = [case(marked(60, (30, 50)), np.random.default_rng(s).random(60)) for s in (0, 1)]
    scores = score(*twice)
    assert len(scores.babies) == 1
    assert np.isnan(scores.roc_area.low)


def test_events_are_counted_under_both_rules():
    marks = marked(3600, (100, 160), (200, 230), (1000, 1040), (2000, 2030))
    events = [(104, 150, 112), (1010, 1030, 1020), (1050, 1070, 1060), (3000, 3020, 3010)]
    scores = score(case(marks, events=events))
    overlap, szcore = scores.events["overlap"], scores.events["szcore"]
    assert (overlap.seizures, overlap.found, overlap.false_alarms_per_h.value) == (4, 2, 2)
    assert (szcore.seizures, szcore.found, szcore.false_alarms_per_h.value) == (3, 2, 1)
    assert overlap.median_delay_s.value == szcore.median_delay_s.value == 16
    assert scores.marked_burden_min_per_h.value == pytest.approx(160 / 3585 * 60)
    assert scores.burden_error_min_per_h.value == pytest.approx((160 - 106) / 3585 * 60)


def test_an_alarm_that_was_already_sounding_gives_no_delay():
    marks = marked(900, (0, 30), (200, 230), (250, 280), (600, 640))
    events = [(5, 30, 15), (205, 280, 213), (560, 640, 570)]
    for found in score(case(marks, events=events)).events.values():
        assert (found.sensitivity.value, found.median_delay_s.value) == (1, 13)


def test_disputed_and_unmarked_time_gives_neither_a_miss_nor_a_false_alarm():
    marks = np.array([marked(3600, (100, 150), (500, 550)), marked(3600)])
    marks[:, 1800:] = np.nan
    events = [(110, 140, 120), (1000, 1020, 1010), (2500, 2520, 2510)]
    found = score(case(marks, events=events)).events["overlap"]
    assert (found.seizures, found.false_alarms, found.false_alarms_per_h.value) == (0, 1, 2)
    assert np.isnan(found.sensitivity.value)


def test_a_perfect_result_still_has_an_honest_interval():
    cases = [case(marked(3600, (100, 150)), events=[(105, 150, 112)], baby=b) for b in "abcd"]
    found = score(*cases).events["overlap"]
    assert found.false_alarms_per_h.high == pytest.approx(stats.chi2.ppf(0.975, 2) / 2 / 4)
    assert found.sensitivity.low == pytest.approx(0.025 ** (1 / 4))


def test_records_too_short_to_score_give_unknowns():
    scores = score(case(np.ones(5)), case(np.empty((1, 0)), baby="b"))
    assert np.isnan([scores.clip_score.value, scores.kappa["A"].value, scores.unknown_share]).all()


@given(
    st.lists(st.tuples(*[st.sampled_from([0, 0, 1, 1, np.nan])] * 2), max_size=12),
    st.integers(1, 4),
)
def test_a_label_needs_every_second_seen_and_no_dissent(seconds, window_s):
    labels = agreed_labels(np.reshape(seconds, (-1, 2)).T, window_s)
    assert len(labels) == len(seconds)
    for end, label in enumerate(labels, start=1):
        said = [{m for m in each if m == m} for each in seconds[max(0, end - window_s) : end]]
        expected = [k for k in (0, 1) if said == [{k}] * window_s]
        assert expected == ([] if np.isnan(label) else [label])


def test_simulated_babies_are_fresh_and_never_those_of_training():
    day = simulated_records(24, seed=20261220)
    assert sum(each.duration_s for each in day) == 86_400
    assert len({each.seed for each in day + simulated_records(24, seed=1)}) == 96
    assert max(each.seed for each in simulated_records(1000, seed=10**7)) < 1_000_000
    assert simulated_records(2, seed=20261220) == day[:4]
    assert [each.marks.any() for each in day[:3]] == [True, True, False]
