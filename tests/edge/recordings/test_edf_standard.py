"""The less used clauses of EDF and EDF+, and joins that a file only hints at."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cotside_edge.core.signals import Gap
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.spans import read_samples
from tests.edge.recordings.files import Signal, microvolts, noise_signals, read, stamps, write_edf


def prefiltered(path, signals, text):
    raw = bytearray(write_edf(path, signals).read_bytes())
    at = 256 + 136 * len(signals)
    raw[at : at + 80 * len(signals)] = text.encode().ljust(80) * len(signals)
    path.write_bytes(raw)
    return path


def test_logarithms_are_undone(tmp_path):
    wanted_uv = np.tile([0, 25, -25, 0.05, 3000, -1], 100).reshape(6, 100)
    stored = np.sign(wanted_uv) * np.log(np.maximum(abs(wanted_uv), 0.01) / 0.01) / 0.002
    ends = (-32767, 32767)
    signals = [Signal("C3", stored.round(), "Filtered", ends, ends)]
    text = "sign*LN[sign*(uV      )/(0.01    )]/(0.002   )"
    info, samples = read(prefiltered(tmp_path / "a.edf", signals, text))
    assert_allclose(samples[0], wanted_uv.ravel(), rtol=0.0011)
    assert not info.repairs
    with pytest.raises(RecordingError, match="logarithms"):
        open_recording(prefiltered(tmp_path / "a.edf", signals, ""))


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        ("HP:2Hz LP:15Hz", ["below 2 Hz", "above 15 Hz"]),
        ("HP:0.5Hz LP:70Hz N:50Hz", []),
        ("HP:10s LP:0Hz", []),
    ],
)
def test_filters_that_hide_seizures_are_named(tmp_path, text, bands):
    path = prefiltered(tmp_path / "a.edf", noise_signals(("C3", "EMG")), text)
    for band, repair in zip(bands, open_recording(path).info.repairs, strict=True):
        assert band in repair
        assert "EMG" not in repair


def test_a_gap_shorter_than_a_long_record_is_kept(tmp_path):
    lists = stamps([0, 10, 23, 33, 43, 53])
    path = write_edf(tmp_path / "a.edf", noise_signals(), lists=lists, record_s=10)
    assert open_recording(path).info.gaps == (Gap(20, 3),)


@pytest.mark.parametrize(("reserved", "step_s"), [("EDF+C", 1.25), ("EDF+D", 0.75)])
def test_stamps_that_stray_from_the_samples_are_named(tmp_path, reserved, step_s):
    lists = stamps(step_s * np.arange(6))
    path = write_edf(tmp_path / "a.edf", noise_signals(), lists=lists, reserved=reserved)
    (repair,) = open_recording(path).info.repairs
    assert "stray by up to 1.25 s" in repair


@pytest.mark.parametrize(
    ("date", "year", "noted"), [("17.03.21", 2021, 0), ("17.03.yy", 2091, 0), ("01.01.85", 2021, 1)]
)
def test_the_two_start_dates(tmp_path, date, year, noted):
    recording = f"Startdate 17-MAR-{year} X X X"
    info, _ = read(write_edf(tmp_path / "a.edf", noise_signals(), date=date, recording=recording))
    assert (info.start.year, len(info.repairs)) == (year, noted)


@pytest.mark.parametrize("mark", ["Recording resumed", "BAD boundary", None])
def test_raw_samples_are_broken_at_a_join(tmp_path, mark):
    signals, lists = noise_signals(), stamps(range(6))
    if mark:
        lists[2] += f"+2\x14{mark}\x14\0".encode()
    else:
        (tmp_path / "a_events.tsv").write_text(
            "onset\tduration\ttrial_type\tvalue\n2\tn/a\tn/a\tboundary\n"
        )
    recording = open_recording(write_edf(tmp_path / "a.edf", signals, lists=lists))
    assert "joined at 2 s" in recording.info.repairs[0]
    wanted_uv = microvolts(signals)
    assert_allclose(read_samples(recording, 200, 600), wanted_uv[:, 200:], atol=1e-9)
    wanted_uv[:, 200] = np.nan
    assert_allclose(read_samples(recording, 0, 600), wanted_uv, atol=1e-9)
