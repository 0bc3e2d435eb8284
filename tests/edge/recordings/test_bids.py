"""What BIDS sidecars say of a recording."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cotside_edge.recordings.formats import companions_of
from tests.edge.recordings.files import microvolts, noise_signals, read, write_edf

SIGNALS = noise_signals(("EEG C3-REF", "EEG T4-REF", "Fp1", "X1"))
TABLE = (
    "name\ttype\tunits\tstatus\nC3\tEEG\tuV\tgood\nT8\tEEG\tuV\tBad\n"
    "Fp1\tVEOG\tuV\tn/a\nX1\tEEG\tuV\tgood\n"
)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder := tmp_path / "sub-01/eeg").mkdir(parents=True)
    return write_edf(folder / "sub-01_task-a_run-1_eeg.edf", SIGNALS)


@pytest.mark.parametrize(
    "name",
    [
        "sub-01/eeg/sub-01_task-a_run-1_channels.tsv",
        "sub-01/eeg/SUB-01_task-a_Channels.TSV",
        "sub-01/sub-01_channels.tsv",
        "task-a_channels.tsv",
    ],
)
def test_bad_marks_and_types_are_honoured_wherever_they_are_inherited_from(tmp_path, path, name):
    (tmp_path / name).write_text(TABLE)
    (tmp_path / "channels.tsv").write_text(TABLE.replace("good", "bad"))
    (path.parent / "sub-01_task-b_channels.tsv").write_text(TABLE.replace("good", "bad"))
    info, samples = read(path)
    assert [channel.kind for channel in info.channels] == ["eeg", "eeg", "other", "eeg"]
    assert info.bad_channels == ("T4",)
    assert np.isnan(samples).all(axis=1).tolist() == [False, True, False, False]
    assert info.repairs[0].startswith("'Fp1': left out")
    assert info.repairs[1] == "Marked as bad, and read as missing: T4."
    assert companions_of(path) == [tmp_path / name]


def test_the_user_can_overrule_a_type(path):
    (path.parent / "sub-01_channels.tsv").write_text(TABLE)
    assert read(path, rename={"Fp1": "Fp1"})[0].channels[2].kind == "eeg"


@pytest.mark.parametrize(
    ("table", "words"), [("label\nC3\n", "was left out"), ("name\tstatus\nO9\tbad\n", "'O9'")]
)
def test_a_table_that_cannot_be_applied_is_named(path, table, words):
    (path.parent / "sub-01_channels.tsv").write_text(table)
    (repair,) = read(path)[0].repairs
    assert "sub-01_channels.tsv" in repair
    assert words in repair


def test_bad_spans_among_the_events_are_missing_and_other_events_are_not_read(path):
    rows = "1\t1\tBAD_move\tn/a\n3\t1\tBAD_lead\tFp1\n4\t1\tseizure\tn/a\n"
    (path.parent / "sub-01_events.tsv").write_text("onset\tduration\ttrial_type\tchannel\n" + rows)
    expected = microvolts(SIGNALS)
    expected[:, 100:200] = expected[2, 300:400] = np.nan
    info, samples = read(path)
    assert_allclose(samples, expected, atol=1e-6)
    assert len(info.annotations) == 2


def test_a_recording_that_is_described_as_epoched(path):
    path.with_suffix(".json").write_text(json.dumps({"RecordingType": "epoched", "EpochLength": 2}))
    assert [epoch.onset_s for epoch in read(path)[0].epochs] == [0, 3, 6]


def test_what_was_left_out_reaches_the_results(path, cotside, tmp_path):
    (path.parent / "sub-01_channels.tsv").write_text(TABLE)
    result = cotside("analyze", path, "--out", tmp_path / "out")
    stored = json.loads((tmp_path / "out/analysis.json").read_text())
    assert (stored["bad_channels"], stored["unwatched_channels"]) == (["T4"], ["C3", "X1"])
    shown = cotside("info", path).stdout
    for sentence in stored["repairs"] + stored["montage_notes"]:
        assert sentence in result.stderr
        assert sentence in shown


def test_a_status_that_bids_does_not_know_is_named(path):
    (path.parent / "sub-01_channels.tsv").write_text("name\tstatus\nC3\tnoisy\nFp1\tgood\n")
    (repair,) = read(path)[0].repairs
    assert "'C3' the status 'noisy'" in repair
