"""Reading, detection, trends and the report, against the commands' own files and against MNE."""

import pickle
import re
import subprocess
import sys
from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest

from cotside import CotsideError, compute_trends, detect_seizures, read_recording, report
from cotside_edge.detection.offline import epochs
from cotside_edge.recordings import ArrayRecording
from cotside_edge.results.coverage import read_coverage
from cotside_edge.results.events import read_events
from cotside_edge.trends import read_eeg_trend
from tests.edge.synthetic import LABELS, noise_uv


@pytest.fixture
def clip(helsinki):
    """Its seizure lasts to its end."""
    return helsinki / "eeg9.edf"


@pytest.fixture
def raw(clip):
    return mne.io.read_raw_edf(clip, verbose="error")


@pytest.fixture
def analyzed(clip, cotside, tmp_path):
    assert cotside("analyze", clip, "--out", tmp_path / "command").returncode == 0
    return tmp_path / "command"


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def noise_raw(scale=1e-6, **keywords):
    info = mne.create_info(list(LABELS), 250, "eeg")
    return mne.io.RawArray(scale * noise_uv(30), info, verbose="error", **keywords)


def test_a_path_a_recording_and_a_raw_give_the_events_of_the_command(clip, raw, analyzed):
    (expected,) = read_events(analyzed)
    assert (expected.ending, expected.columns["side"]) == ("unknown", "left")
    table = pd.read_csv(analyzed / "seizure_probability.tsv", sep="\t")
    array = read_recording(raw.get_data(), rate_hz=256, unit="V", labels=raw.ch_names)
    for source in (str(clip), read_recording(clip), raw, array):
        found = detect_seizures(source)
        assert found.events == [expected]
        assert found.events[0].columns == expected.columns
        assert found.coverage == read_coverage(analyzed, 30)
        np.testing.assert_array_equal(found.times_s, table["time"])
        np.testing.assert_allclose(found.probability, table["probability"], atol=2e-6)
    assert not raw.preload
    assert "15 s watched\n  Seizure at 6 s for at least 24 s" in str(found)


def test_nothing_is_written_unless_asked(clip):
    script = """
import os, sys, cotside
def watch(event, arguments):
    if event == "os.mkdir" or event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        print(arguments[0])
detect = cotside.detect_seizures
sys.addaudithook(watch)
assert detect(sys.argv[1]).events
open(os.devnull, "w").close()
"""
    written = subprocess.check_output([sys.executable, "-B", "-c", script, clip], text=True)
    assert set(written.split()) == {"/dev/null"}


def test_saving_gives_the_files_of_the_command_and_spares_foreign_ones(clip, analyzed, tmp_path):
    found = detect_seizures(clip)
    assert files(found.save(str(tmp_path / "library"))) == files(analyzed)
    (tmp_path / "events.tsv").write_text("an expert's")
    with pytest.raises(CotsideError, match="that Cotside did not write"):
        found.save(tmp_path)


def test_events_convert_and_plot(raw, analyzed):
    found = detect_seizures(raw)
    pd.testing.assert_frame_equal(
        found.to_dataframe(), pd.read_csv(analyzed / "events.tsv", sep="\t")
    )
    marks = found.to_annotations(unwatched=True)
    assert [(each["onset"], each["duration"], each["description"]) for each in marks] == [
        (0, 15, "unwatched"),
        (6, 24, "seizure"),
    ]
    assert len(found.to_annotations()) == 1
    np.testing.assert_array_equal(found.plot().axes[0].lines[0].get_ydata(), found.probability)


def test_trends_are_those_of_the_command(raw, analyzed):
    trends, rows = compute_trends(raw), read_eeg_trend(analyzed).rows
    assert (trends.traces, trends.times_s.tolist()) == (["C3-P3", "C4-P4"], [10, 20, 30])
    for name in ("aeeg_upper_uv", "asymmetry", "burden_min_per_h", "good_s"):
        np.testing.assert_allclose(trends.columns[name], rows[name], rtol=1e-3)
    table = trends.to_dataframe()
    assert table["aeeg_lower_uv C4-P4"][30] == pytest.approx(rows["aeeg_lower_uv"][2, 1], 1e-3)
    assert len(trends.plot().axes) == 8


def test_bad_channels_are_not_judged_and_count_as_unwatched(raw):
    raw.info["bads"] = [name for name in raw.ch_names if re.search(r"[1357z]-", name.lower())]
    # Later on, the seizure shows on the right too.
    found = detect_seizures(raw.crop(tmax=20, include_tmax=False))
    assert not found.events
    assert found.coverage.judged_s == found.coverage.lost_s["left"] == 5
    assert not found.watched.any()
    assert "unknown, as too little was watched" in str(found)
    assert "0 seizure" not in str(found)
    assert "C3-P3: aEEG unknown" in str(compute_trends(raw))


def test_a_raw_keeps_its_times_types_places_and_bad_spans():
    raw = noise_raw(first_samp=2500)
    raw.set_meas_date(datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([2], [3], ["BAD_handling"]))
    raw.set_channel_types({LABELS[3]: "eog"})
    raw.set_montage(
        mne.channels.make_dig_montage({LABELS[0]: (-0.04, 0, 0.05)}, coord_frame="head"),
        on_missing="ignore",
        verbose="error",
    )
    recording = read_recording(raw)
    info = recording.info
    assert (info.start, info.annotations[0].onset_s) == (datetime(2026, 1, 2, 3, 4, 15), 2)
    assert [channel.kind for channel in info.channels] == ["eeg", "eeg", "eeg", "other"]
    assert info.positions_m == {info.channels[0].name: (-0.04, 0, 0.05)}
    expected_uv = noise_uv(30)
    expected_uv[:, 500:1250] = np.nan
    np.testing.assert_allclose(np.hstack([b.samples_uv for b in recording.blocks()]), expected_uv)


def test_a_wrong_unit_is_not_passed_over_in_silence():
    in_volts = ArrayRecording(1e-6 * noise_uv(30), LABELS, 250)
    with pytest.raises(CotsideError, match="too small to be EEG"):
        detect_seizures(in_volts)
    with pytest.warns(UserWarning, match="too small to be EEG"):
        next(epochs(in_volts))
    with pytest.raises(CotsideError, match=r"too large to be EEG\. MNE expects volts"):
        detect_seizures(noise_raw(scale=1))
    assert detect_seizures(read_recording(noise_raw(scale=1), unit="µV")).coverage.is_conclusive


def test_an_eeg_that_is_flat_for_most_of_the_time_is_no_wrong_unit():
    samples_uv = noise_uv(60)
    samples_uv[:, :10_000] *= 1e-4
    recording = read_recording(samples_uv, rate_hz=250, unit="uV", rename={"2": "C3"})
    assert [channel.name for channel in recording.info.channels] == ["1", "C3", "3", "4"]


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        (noise_uv(5), {"rate_hz": 250}, "no rate or unit"),
        (noise_uv(5), {"rate_hz": 250, "unit": "V"}, "too large"),
        (noise_uv(5), {"rate_hz": 250, "unit": "counts"}, "must be one of"),
        (noise_uv(5).T, {"rate_hz": 250, "unit": "uV"}, "Transpose"),
        (noise_uv(5), {"rate_hz": 250, "unit": "uV", "labels": "ABCD"}, "list of texts"),
        ([["a", "b"]], {"rate_hz": 250, "unit": "uV"}, "real numbers"),
        ("baby.edf", {"labels": ["C3"]}, "labels does not apply to a file"),
        (None, {}, "of type NoneType"),
    ],
)
def test_bad_input_is_explained(source, keywords, message):
    with pytest.raises(CotsideError, match=message):
        read_recording(source, **keywords)


def test_a_bare_array_is_sent_to_read_recording():
    with pytest.raises(CotsideError, match=r"read_recording\(array, rate_hz="):
        detect_seizures(noise_uv(5))


def test_the_report_of_a_raw_is_that_of_the_command(clip, raw, cotside, tmp_path, monkeypatch):
    def body(html):
        html = html.replace("&lt;MNE Raw&gt;", "eeg9.edf")
        return re.sub(r"data:image[^\"]*|\d{4}-\d\d-\d\d \d\d:\d\d", "", html)

    monkeypatch.chdir(tmp_path)
    made = report(raw)
    assert (made.path, files(tmp_path)) == (None, {})
    cotside("report", clip)
    assert body(made.html) == body((tmp_path / "report.html").read_text())
    assert made.save("folder").read_text() == made.html
    with pytest.raises(CotsideError, match="only a file can be matched"):
        report(raw, results="folder")


def samples_uv(recording):
    return np.hstack([block.samples_uv for block in recording.blocks()])


def test_a_recording_does_not_change_with_its_raw_or_its_array():
    raw, array_uv = noise_raw(), noise_uv(30)
    recordings = read_recording(raw), read_recording(array_uv, rate_hz=250, unit="uV")
    raw.reorder_channels(raw.ch_names[::-1]).resample(500).crop(5)
    array_uv[:] = 0
    for recording in recordings:
        np.testing.assert_allclose(samples_uv(recording), noise_uv(30))


def test_a_bad_span_blanks_what_mne_would_or_only_the_channels_that_it_names():
    raw = noise_raw(first_samp=777)
    raw.set_annotations(mne.Annotations([0, 14.003, 20], [1.5, 3.111, 2], ["BAD", "bad_x", "ok"]))
    expected = np.isnan(raw.get_data(reject_by_annotation="NaN"))
    raw.annotations.append(raw.first_time + 24, 2, "BAD_pop", ch_names=[[raw.ch_names[3]]])
    expected[3, 24 * 250 : 26 * 250] = True
    np.testing.assert_array_equal(np.isnan(samples_uv(read_recording(raw))), expected)


def test_results_survive_pickling_as_between_processes(clip, tmp_path):
    for job in (detect_seizures, compute_trends):
        result = job(clip)
        copy = pickle.loads(pickle.dumps(result))
        assert files(copy.save(tmp_path / "copy")) == files(result.save(tmp_path / "first"))
    assert str(copy.coverage) == "30 s in all, 15 s judged, 15 s watched"


def test_events_can_join_the_marks_of_a_dated_and_cropped_raw(raw):
    raw.crop(2).set_annotations(mne.Annotations(1, 1, "note"))
    found = detect_seizures(raw)
    marks = found.to_annotations()
    raw.annotations.append(marks.onset + raw.first_time, marks.duration, marks.description)
    stored = {each.text: each.onset_s for each in read_recording(raw).info.annotations}
    assert stored == {"note": 1, "seizure": found.events[0].onset_s}


def test_a_slip_is_named(clip, raw, tmp_path):
    saved = detect_seizures(raw).save(tmp_path / "results")
    for call, cause in (
        (lambda: read_recording(clip, unit="V"), "too large to be EEG"),
        (lambda: read_recording(noise_uv(30), rate_hz=250, unit="uV", start="noon"), "datetime"),
        (lambda: read_recording(noise_uv(30)[0], rate_hz=250, unit="uV"), "one channel"),
        (lambda: detect_seizures([clip, clip]), "list of paths"),
        (lambda: report(saved), "never stored"),
    ):
        with pytest.raises(CotsideError, match=cause):
            call()
