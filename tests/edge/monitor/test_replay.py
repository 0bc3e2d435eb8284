import time

import numpy as np
import pytest

from cotside_edge.monitor.replay import Replay, counted_blocks, layout_of
from cotside_edge.recordings import ArrayRecording
from tests.edge.monitor.helper import noise


def test_a_fractional_rate_becomes_a_whole_one_without_bending_time():
    def sine(count, rate):
        return 100 * np.sin(2 * np.pi * 7 * np.arange(count) / rate)

    recording = ArrayRecording(sine(1002, 250.5)[None], ["C3"], 250.5)
    layout = layout_of(recording.info)
    counts = np.hstack([block.counts for block in counted_blocks(recording, layout, 25)])
    assert (layout.rate_hz, counts.shape) == (251, (1, 1004))
    np.testing.assert_allclose(
        layout.to_physical(counts)[0, 20:-20], sine(1004, 251)[20:-20], atol=0.1
    )


def test_a_missing_value_is_a_lead_off_and_not_a_zero():
    recording = ArrayRecording(np.array([[1.0, np.nan, 3.0]]), ["C3"], 100)
    (block,) = counted_blocks(recording, layout_of(recording.info), 10)
    assert block.lead_off.tolist() == [[False, True, False]]


def test_no_sample_comes_before_its_time():
    recording = noise(0.5)
    replay = Replay(recording, layout_of(recording.info))
    started, end_sample = time.monotonic(), 0
    while end_sample < 125:
        for block in replay.read(0.03):
            end_sample = block.end_sample
            assert time.monotonic() - started >= end_sample / 250
    with pytest.raises(EOFError):
        replay.read(0.03)
