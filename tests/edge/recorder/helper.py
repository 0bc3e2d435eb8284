import time
import warnings

import numpy as np

from cotside_bridge import Block, StreamInfo
from cotside_edge.recorder import Layout, SecondCutter
from cotside_hil.edflib import counts_by_edflib

RATE = 250
LABELS = ["C3", "C4", "P3", "P4"]


def board_layout(labels=LABELS, rate=RATE):
    return Layout.of_board(StreamInfo(channel_count=len(labels), rate_hz=rate, gain=24), labels)


def random_counts(seconds, channels=4, seed=0):
    counts = np.random.default_rng(seed).integers(-(2**23), 2**23, (channels, seconds * RATE))
    counts[0, :2] = -(2**23), 2**23 - 1
    return counts.astype(np.int32)


def block(counts, start=0, stop=None, lead_off=None):
    flags = np.zeros(counts.shape, bool) if lead_off is None else lead_off
    return Block(start, counts[:, start:stop], flags[:, start:stop])


def seconds_of(blocks, layout, first_second=0):
    cutter = SecondCutter(layout, first_second)
    return [*(second for each in blocks for second in cutter.push(each)), *cutter.flush()]


def counts_by_pyedflib(path):
    import pyedflib

    with pyedflib.EdfReader(str(path)) as reader:
        return np.array([reader.readSignal(i, digital=True) for i in range(reader.signals_in_file)])


def counts_by_every_reader(path, *, torn=False):
    """A reader may warn of a `torn` file, which holds more than its header counts."""
    import edfio
    import mne

    with warnings.catch_warnings():
        if torn:
            warnings.simplefilter("ignore")
        signals = edfio.read_bdf(path).signals
        volts = mne.io.read_raw_bdf(path, verbose="error" if torn else "warning").get_data()
    low, high = signals[0].physical_range
    from_mne = np.round((volts * 1e6 - low) / (high - low) * (2**24 - 1)) - 2**23
    strict = [] if torn else [counts_by_edflib(path)]
    return [
        *strict,
        counts_by_pyedflib(path),
        np.array([each.digital for each in signals]),
        from_mne,
    ]


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result
