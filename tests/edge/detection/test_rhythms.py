"""Rhythms that raise no event stay visible, with the right rate and reason."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import cotside
from cotside_edge.core.rhythms import FOLLOWS_ECG, MUSCLE, ONE_ELECTRODE, STEADY, Rhythm
from cotside_edge.detection import load_model
from cotside_edge.detection.offline import decisions
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.recordings import ArrayRecording
from cotside_edge.results.rhythms import RHYTHMS_FILE, RhythmTable, read_rhythms
from tests.edge.synthetic import LABELS, noise_uv, with_discharge

TIMES_S = np.arange(45 * 250) / 250


def rhythms(logit=-6.0, **waves_uv):
    """With a network that always gives `logit`."""
    labels = [*TEN_TWENTY, "ECG"]
    samples_uv = noise_uv(45, channel_count=20)
    for name, wave_uv in waves_uv.items():
        samples_uv[labels.index(name)] += wave_uv
    model = replace(load_model(), runtime=lambda inputs: np.full(len(inputs), logit))
    found = decisions(ArrayRecording(samples_uv, labels, 250), model)
    return list({each.rhythm.onset_s: each.rhythm for each in found if each.rhythm}.values())


def teeth(rate_hz):
    return signal.sawtooth(2 * np.pi * rate_hz * TIMES_S, 0.15)


def test_noise_has_no_rhythm_and_a_seizure_is_not_listed_twice():
    assert rhythms() == rhythms(20.0, C3=80 * teeth(2)) == []


@pytest.mark.parametrize("rate_hz", [0.6, 1.0, 2.3, 5.5])
@pytest.mark.parametrize("shape", [teeth, lambda hz: np.sin(2 * np.pi * hz * TIMES_S)])
def test_the_rate_is_that_of_the_rhythm(rate_hz, shape):
    (rhythm,) = rhythms(C3=100 * shape(rate_hz))
    assert rhythm.rate_hz == pytest.approx(rate_hz, rel=0.03)
    assert (rhythm.kind, rhythm.reason, "C3" in rhythm.channel) == ("periodic", ONE_ELECTRODE, True)
    assert rhythm.duration_s > 35


def test_each_cause_is_named():
    wave_uv = 80 * teeth(2)
    bursts_uv = np.diff(np.random.default_rng(0).normal(0, 40, len(TIMES_S) + 1)) * (wave_uv > 30)
    for reason, waves_uv in (
        (FOLLOWS_ECG, {"C3": wave_uv, "ECG": 10 * wave_uv}),
        (MUSCLE, {"T3": wave_uv + bursts_uv, "T4": wave_uv + bursts_uv}),
        (STEADY, {"C3": wave_uv, "P3": 0.5 * wave_uv, "T3": 0.6 * wave_uv}),
    ):
        assert [each.reason for each in rhythms(**waves_uv)] == [reason]


def test_a_steady_discharge_of_1_hz_is_flagged_in_the_files_and_the_report(tmp_path):
    samples_uv = noise_uv(45)
    samples_uv[0] += 100 * np.sin(2 * np.pi * TIMES_S)
    recording = ArrayRecording(samples_uv, LABELS, 250)
    found = cotside.detect_seizures(recording)
    assert [(each.kind, round(each.rate_hz, 1)) for each in found.rhythms] == [("periodic", 1.0)]
    assert "periodic" in repr(found)
    assert read_rhythms(found.save(tmp_path)) == found.rhythms
    assert "Periodic rhythm for" in cotside.report(recording).html


def test_a_seizure_leaves_no_rhythm_behind_it():
    recording = ArrayRecording(with_discharge(noise_uv(130), 40, 90), LABELS, 250)
    found = cotside.detect_seizures(recording)
    assert (len(found.events), found.rhythms) == (1, [])


@pytest.mark.parametrize("content", [b"", b"\0" * 99, b"onset\n5\t9\tperiodic\t1\tC3\trepea", None])
def test_the_log_stands_in_for_a_damaged_table(tmp_path, content):
    table, first = (
        RhythmTable(),
        Rhythm(onset_s=5, duration_s=0, rate_hz=1, channel="C3", reason=""),
    )
    for now_s in range(20, 400):
        if now_s <= 300:
            table.update(last := replace(first, duration_s=now_s - 5, reason=STEADY))
        table.store(tmp_path, now_s, log=True)
    assert len((tmp_path / "log.jsonl").read_text().splitlines()) == 4
    (tmp_path / RHYTHMS_FILE).unlink()
    if content is not None:
        (tmp_path / RHYTHMS_FILE).write_bytes(content)
    assert read_rhythms(tmp_path) == [last]
