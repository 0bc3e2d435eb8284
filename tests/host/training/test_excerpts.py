import numpy as np
import pytest

from cotside_edge.recordings import ArrayRecording
from cotside_host.labels import LabelledRecord
from cotside_host.training.excerpts import read_excerpts, write_excerpts
from tests.edge.synthetic import LABELS, noise_uv


def excerpts(folder, marks, most=100):
    recording = ArrayRecording(noise_uv(marks.shape[1]), LABELS, 250)
    experts = tuple("ABC"[: len(marks)])
    record = LabelledRecord(baby="1", path=folder / "eeg1.edf", marks=marks, experts=experts)
    write_excerpts(record, recording, folder, most=most)
    return list(read_excerpts("1", folder))


def test_what_follows_a_verdict_is_not_taught_as_background(tmp_path):
    marks = np.full((1, 200), np.nan)
    marks[0, 50:95] = 1
    assert [each.votes.tolist() for each in excerpts(tmp_path, marks)] == [[1] * 30] * 2


def test_a_span_that_one_expert_in_three_marks_is_neither_kind(tmp_path):
    marks = np.zeros((3, 90))
    marks[0, 30:], marks[1, 60:] = 1, 1
    assert [each.votes.mean() for each in excerpts(tmp_path, marks)] == pytest.approx([0, 2 / 3])


def test_a_long_record_gives_no_more_than_asked_of_each_kind(tmp_path):
    marks = np.repeat([[0.0, 1.0]], 150, axis=1)
    assert [each.votes.mean() for each in excerpts(tmp_path, marks, most=2)] == [0, 0, 1, 1]
