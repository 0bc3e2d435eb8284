from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, recall_score, roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from cotside_edge.detection import Model
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_host.evaluation import score_records
from cotside_host.evaluation.traces import Setting, run_detectors
from cotside_host.greene import (
    GreeneClassifier,
    discriminant_runtime,
    duration_weights,
    train_discriminant,
)
from cotside_host.greene.deployed import held_out_log_odds, platt
from cotside_host.greene.tables import Measured, measure, stack
from cotside_host.greene.validation import by_baby, search_grid, within_records
from cotside_host.greene.variants import compare_variants, tailoring_rows
from cotside_host.labels import load_dataset


def made_up(baby, seed, derivations=("a", "b")):
    """Three seizures, which move the features in a direction that is partly the baby's own."""
    rng = np.random.default_rng(seed)
    marks = (np.arange(240) // 40 % 2 == 1).astype(float)
    values = rng.normal(size=(240, len(derivations), 7)) + np.multiply.outer(
        marks, rng.normal(0.3, 0.8, (1, 7))
    )
    values[..., 6] = 1
    return Measured(baby=baby, marks=marks[None], derivations=np.array(derivations), values=values)


@pytest.fixture(scope="module")
def seconds():
    return stack([made_up(baby, seed) for seed, baby in enumerate("aabc")])


@pytest.fixture(scope="module")
def variants(seconds):
    return {(each.validation, each.name): each for each in compare_variants(seconds)}


def test_channels_are_matched_by_name():
    first, second = made_up("a", 0), made_up("b", 1, ("c", "a"))
    features = stack([first, second]).features[240:].reshape(240, 3, 6)
    assert features[:, 0] == pytest.approx(second.values[:, 1, :6])
    assert np.isnan(features[:, 1]).all()


def test_a_baby_s_records_stay_on_one_side(seconds):
    splits = by_baby(seconds)
    assert [set(seconds.record[test]) for _, test in splits] == [{0, 1}, {2}, {3}]
    assert [set(seconds.record[train]) for train, _ in splits] == [{2, 3}, {0, 1, 3}, {0, 1, 2}]


def test_contiguous_folds_share_no_sample_and_the_paper_s_do(seconds):
    windows = seconds.labelled()

    def nearest_s(splits):
        return min(np.abs(windows.end_s[a, None] - windows.end_s[b]).min() for a, b in splits)

    contiguous, shuffled = within_records(windows), within_records(windows, shuffled=True)
    assert (len(contiguous), nearest_s(contiguous)) == (40, 8)
    assert (len(shuffled), nearest_s(shuffled)) == (400, 2)
    assert sorted(np.concatenate([test for _, test in contiguous])) == list(range(len(windows)))


@pytest.mark.parametrize(
    ("name", "integration", "pooling"), [("EI LD*", "early", 1), ("LI max QD*", "max", 0)]
)
def test_the_table_agrees_with_scikit_learn_s_cross_validation(
    seconds, variants, name, integration, pooling
):
    windows = seconds.labelled()
    y = windows.label
    log_odds = cross_val_predict(
        GreeneClassifier(integration=integration, pooling=pooling),
        windows.features,
        y,
        groups=windows.baby,
        cv=LeaveOneGroupOut(),
        method="decision_function",
        params={"sample_weight": duration_weights(windows.record)},
    )
    pairs = [(y[windows.record == r], log_odds[windows.record == r] > 0) for r in range(4)]
    each = [(accuracy_score(*p), recall_score(*p), recall_score(*p, pos_label=0)) for p in pairs]
    found = variants["patient-independent", name].performance
    assert [found.accuracy, found.sensitivity, found.specificity] == pytest.approx(np.mean(each, 0))
    assert found.roc_area == pytest.approx(roc_auc_score(y, log_odds))


def test_the_grid_s_corners_are_the_linear_and_quadratic_rows(seconds, variants):
    windows = seconds.labelled()
    grid = search_grid(windows, by_baby(windows), ["early"], weighted=False)["early"]
    linear, quadratic, best = (
        variants["patient-independent", f"EI {model}"].performance for model in ("LD", "QD", "RD")
    )
    assert grid.accuracy[[10, 0], 0] == pytest.approx([linear.accuracy, quadratic.accuracy])
    merit = np.minimum(grid.accuracy, grid.sensitivity).max()
    assert min(best.accuracy, best.sensitivity) == pytest.approx(merit)


def test_knowing_the_baby_helps_when_babies_differ(variants):
    area = {key: variant.performance.roc_area for key, variant in variants.items()}
    assert len(area) == 38
    assert area["patient-specific", "EI LD"] > area["patient-independent", "EI LD"] + 0.1
    assert area["tailored", "EI RD*"] > area["before tailoring", "EI RD*"] + 0.05


def test_tailoring_is_tested_only_on_what_follows_the_second_seizure():
    windows = stack([made_up("a", 0)]).labelled()
    known, later = tailoring_rows(windows, np.arange(len(windows)))
    assert (windows.end_s[known].max(), windows.end_s[later].min() - 8) == (160, 160)
    assert tailoring_rows(windows, np.flatnonzero(windows.end_s <= 200)) is None


def test_platt_scaling_is_logistic_regression_but_never_turns_the_order_round():
    rng = np.random.default_rng(0)
    scores = rng.normal(3, 5, 5000)
    labels = (rng.random(5000) < expit(0.4 * scores - 1)).astype(float)
    theirs = LogisticRegression(C=1e9).fit(scores[:, None], labels)
    expected = (theirs.coef_[0, 0], theirs.intercept_[0])
    assert platt(scores, labels, np.ones(5000)) == pytest.approx(expected, rel=0.01)
    assert platt(-scores, labels, np.ones(5000))[0] > 0


def as_model(trained):
    return Model.from_description(trained.description, discriminant_runtime(trained.weights))


@pytest.fixture(scope="module")
def records(helsinki):
    return load_dataset(helsinki)


def test_the_held_out_output_is_what_the_box_gives_for_an_unseen_baby(records):
    few = [record for record in records if record.baby in ("9", "21", "34", "18", "28", "37")]
    model = as_model(train_discriminant(few[1:]))
    (trace,) = run_detectors(open_recording(few[0].path), model, [Setting()])
    table = stack(
        [Measured(baby=r.baby, marks=r.marks, **measure(open_recording(r.path))) for r in few]
    )
    line = model.smoothing
    expected = expit(line.slope * held_out_log_odds(table)[:30] + line.intercept)
    assert trace.probabilities == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_the_calibrated_discriminant_is_quiet_without_seizures(records, shared_data):
    model = as_model(train_discriminant(records))
    assert model.thresholds["low"] > model.thresholds["standard"] > model.thresholds["high"]
    unmarked = [record for record in records if not record.marks.any()]
    assert len(score_records(unmarked, model).unmarked_with_event) <= 1
    suppressed = open_recording(shared_data / "burst-suppression" / "eeg_burst_eg.edf")
    assert not len(run_detectors(suppressed, model, [Setting()])[0].events)


def test_training_needs_both_classes(records):
    with pytest.raises(CotsideError, match="two babies"):
        train_discriminant([replace(record, marks=0 * record.marks) for record in records[:3]])
