"""Triggers are counted exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cotside_edge.recordings import ArrayRecording, open_recording
from cotside_edge.recordings.triggers import trigger_onsets_s
from tests.edge.recordings.files import Signal, noise_signals, write_edf

ONSETS = 50 + 80 * np.arange(7)
CMS_IN_RANGE, NEW_EPOCH, MK2 = 1 << 20, 1 << 16, -(1 << 23)
WHOLE = (-(1 << 23), (1 << 23) - 1)


def pulses(rest=0, codes=(1,), length=1):
    values = np.full(600, float(rest))
    for onset, code in zip(ONSETS, np.resize(codes, len(ONSETS)), strict=True):
        values[onset : onset + length] = code
    return values


def biosemi(path, status, physical=WHOLE):
    channel = Signal("Status", status.reshape(6, -1), "Boolean", physical, WHOLE)
    return open_recording(write_edf(path, [*noise_signals(), channel], bdf=True))


@pytest.mark.parametrize("physical", [WHOLE, (-262144, 262143)])
@pytest.mark.parametrize("length", [1, 80])
def test_biosemis_system_bits_are_no_triggers(tmp_path, physical, length):
    status = pulses(codes=(2, 1, 255), length=length).astype(int) | CMS_IN_RANGE | MK2
    status[:20] |= NEW_EPOCH
    status[100:110] &= ~CMS_IN_RANGE
    recording = biosemi(tmp_path / "a.bdf", status, physical)
    assert_allclose(trigger_onsets_s(recording, 2), ONSETS / 100)
    (repair,) = recording.info.repairs
    assert "out of range for 0.1 s" in repair


def test_biosemis_new_epoch_is_a_join(tmp_path):
    status = np.full(600, CMS_IN_RANGE)
    status[:20] = status[300:320] = CMS_IN_RANGE | NEW_EPOCH
    assert "joined at 3 s" in biosemi(tmp_path / "a.bdf", status).info.repairs[0]


@pytest.mark.parametrize(
    "values",
    [
        pulses(codes=(3, 1, 2), length=80),
        pulses(length=70),
        pulses(rest=5, codes=(0,), length=4),
        pulses(rest=0xFF00, codes=(0xFF01, 0xFF02), length=80),
        pulses(rest=0.002, codes=(7.001, 200.003), length=70),
        pulses(codes=(1000,), length=10) + np.random.default_rng(0).normal(0, 20, 600),
        pulses(codes=(1000,), length=10) + np.resize([0] * 9 + [1] + [0] * 9 + [-1], 600),
        pulses(codes=(1, 2)) + CMS_IN_RANGE * (np.arange(600) > 300) + (1 << 21),
    ],
    ids=[
        "back to back",
        "held",
        "active low",
        "unwired",
        "scaled",
        "analogue",
        "flicker",
        "converted",
    ],
)
def test_every_event_counts_once(values):
    recording = ArrayRecording([values], ["Status"], 100)
    assert_allclose(trigger_onsets_s(recording, 0), ONSETS / 100)


def test_a_channel_at_rest_has_no_events():
    assert not len(trigger_onsets_s(ArrayRecording([np.full(600, 5.0)], ["Trigger"], 100), 0))


def test_a_trigger_shorter_than_a_sample_of_the_eeg(tmp_path):
    fast = np.zeros(2400, int)
    fast[4 * ONSETS + 1] = 1
    signals = [*noise_signals(), Signal("Trigger", fast.reshape(6, -1), "")]
    recording = open_recording(write_edf(tmp_path / "a.edf", signals))
    assert_allclose(trigger_onsets_s(recording, 2), (4 * ONSETS + 1) / 400)
