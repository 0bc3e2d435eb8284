"""Small made-up signals, and ways to feed them to the pipeline."""

from itertools import pairwise

import numpy as np
from scipy import signal

from cotside_edge.core.signals import SignalBlock
from cotside_edge.electrodes import describe_channels
from cotside_edge.preprocessing import Preprocessor
from cotside_host.simulation import draw_discharge

LABELS = ("C3", "P3", "C4", "P4")


def noise_uv(duration_s, rate_hz=250, channel_count=4, seed=0):
    white = np.random.default_rng(seed).normal(size=(channel_count, round(duration_s * rate_hz)))
    return signal.lfilter([3.0], [1, -0.97], white)


def with_discharge(samples_uv, onset_s, stop_s, rate_hz=250, row=0):
    """Add a train of sharp and slow waves of about 150 µV, which starts at 2 Hz."""
    time_s = np.arange(samples_uv.shape[1]) / rate_hz - onset_s
    active = (time_s >= 0) & (time_s < stop_s - onset_s)
    discharge = draw_discharge(
        np.random.default_rng(1),
        stop_s - onset_s,
        kind="sharp-and-slow",
        frequency_hz=2,
        jitter=0.1,
    )
    result = samples_uv.copy()
    result[row, active] += 40 * discharge.at(time_s[active])
    return result


def chunks(samples_uv, cuts=(), lead_off=None):
    edges = sorted({0, samples_uv.shape[1], *cuts})
    return [
        SignalBlock(
            start, samples_uv[:, start:stop], None if lead_off is None else lead_off[:, start:stop]
        )
        for start, stop in pairwise(edges)
    ]


def preprocess(blocks, rate_hz=250, channels=None):
    preprocessor = Preprocessor(channels or describe_channels(LABELS, rate_hz), rate_hz)
    return [epoch for block in blocks for epoch in preprocessor.push(block)]
