"""The rows on the detector as an alarm, with stand-ins whose every answer is known."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from cotside_edge.detection import load_model
from cotside_edge.recordings import open_recording
from cotside_host.evaluation import evaluate, stress
from cotside_host.evaluation.alarms import alarm_rows
from cotside_host.evaluation.traces import Case, Setting, Trace
from cotside_host.labels import load_dataset
from cotside_host.seizure_free import load_seizure_free


def hour(person, events, unknown_s=0):
    given = np.r_[np.full(unknown_s, np.nan), np.zeros(3600 - unknown_s)]
    trace = Trace(given, np.array(events, dtype=float).reshape(-1, 3))
    return Case(name=person, baby=person, experts=("x",), marks=np.zeros((1, 3600)), trace=trace)


def test_close_events_are_not_merged_and_their_minutes_count():
    cases = [hour("a", [(0, 60, 9), (75, 255, 90)], unknown_s=1800), hour("b", [])]
    alarms, minutes, judged = alarm_rows(Setting(), 0, [], {"adults": cases}, {})
    assert [each.estimate.value for each in (alarms, minutes, judged)] == [1, 2, 0.75]
    assert alarms.estimate.high >= 7.22 / 2  # Poisson's bound for two events.


@pytest.mark.parametrize(("last_end_s", "held"), [(1200, True), (1140, True), (1139, False)])
def test_a_loop_fades_if_its_end_keeps_too_little(last_end_s, held):
    trace = Trace(np.zeros(1200), np.array([[0, 400, 9], [900, last_end_s, 909]]))
    assert stress._does_not_fade(trace) is held


def test_a_detector_that_always_alarms_fails_every_artefact(helsinki, monkeypatch):
    monkeypatch.setattr(stress, "LOOKALIKES", ["pulse", "pump"])
    (record,) = [each for each in load_dataset(helsinki) if each.baby == "3"]
    model = load_model()
    for logit in (20.0, -20.0):
        fixed = replace(model, runtime=lambda inputs, logit=logit: np.full(len(inputs), logit))
        trials = stress.stress_trials(
            record,
            open_recording(record.path),
            fixed,
            [Setting("two-channel")],
            others=(),
            unseen_families=["pump"],
            reading={},
        )
        expected = [("artefact", [logit > 0], "pulse"), ("unseen artefact", [logit > 0], "pump")]
        assert list(trials) == [each for each in expected for _ in range(2)]


def test_evaluate_keeps_other_people_out_of_the_babies_scores(
    helsinki, shared_data, tmp_path, monkeypatch
):
    monkeypatch.setattr(stress, "LOOP_S", 60)
    monkeypatch.setattr(stress, "LOOP_END_S", 30)
    (tmp_path / "free" / "adults").mkdir(parents=True)
    shutil.copy(shared_data / "seizure-free/resting/resting00.edf", tmp_path / "free" / "adults")
    (person,) = load_seizure_free(tmp_path / "free")
    assert (person.group, person.baby) == ("adults", "adults/resting00")
    records = [each for each in load_dataset(helsinki) if each.baby == "47"]
    report = evaluate(records, tmp_path / "out", seizure_free=[person], stress=True, workers=1)
    assert [each.baby for each in report.scores[0].babies] == ["47"]
    assert [(each.count, each.total) for each in report.alarms[:5]] == [(1, 1)] * 5
    assert "False alarms an hour, adults" in str(report)
    assert len((tmp_path / "out" / "alarms.tsv").read_text().splitlines()) == 1 + 8
