"""CPU time of the dual filter at order 4, against the literal equations and a sliding window.

python -m cotside_hil.benchmarks.connectivity
"""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import cast

import numpy as np
from scot.connectivity import Connectivity as PeerMeasures
from scot.var import VAR
from threadpoolctl import threadpool_limits

from cotside_edge.connectivity import MvarTracker, compute_measure
from cotside_edge.connectivity.kalman import OBSERVATION_NOISE
from cotside_edge.connectivity.live import ConnectivityStage, OutflowDescriber
from cotside_edge.connectivity.settings import ConnectivitySettings
from cotside_edge.connectivity.tracker import default_forgetting
from cotside_edge.detection import Decision, SeizureEvent
from cotside_edge.electrodes import describe_channels
from cotside_edge.preprocessing import SLOW_RATE_HZ, Epoch
from cotside_edge.signals import Floats
from cotside_edge.stages import EventWindow
from cotside_hil.benchmarks.connectivity_reference import LiteralDualFilter

ORDER = 4
_FREQUENCIES = 32


def _cpu_s(work: Callable[[], object], repeats: int) -> float:
    """The mean of one call, after one that warms up."""
    work()
    began = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - began) / repeats


def _noise(count: int, length: int) -> Floats:
    return np.random.default_rng(0).normal(size=(count, length))


def filter_s(count: int) -> float:
    """A sample, with the tracker's every safeguard."""
    tracker, samples = MvarTracker(count, order=ORDER), _noise(count, 512)
    return _cpu_s(lambda: tracker.push(samples), 2) / samples.shape[1]


def literal_s(count: int) -> float:
    literal = LiteralDualFilter(
        np.ones(count), order=ORDER, forgetting=0.999, observation_noise=OBSERVATION_NOISE
    )
    samples = iter(_noise(count, 201).T)
    return _cpu_s(lambda: literal.update(next(samples)), 200 if count < 10 else 8)


def stage_s(count: int, folder: Path) -> float:
    """A second of the box's stage: filter, PDC and the trend's row."""
    channels = describe_channels([f"EEG {number + 1}" for number in range(count)], 256)
    settings = ConnectivitySettings(channels=tuple(each.name for each in channels))
    seconds = np.split(_noise(count, 21 * SLOW_RATE_HZ), 21, axis=1)
    good = np.zeros(count, np.uint8)
    epochs = (Epoch(index, each, each, good) for index, each in enumerate(seconds))
    with closing(ConnectivityStage(channels, folder / str(count), settings)) as stage:
        return _cpu_s(lambda: stage.push(next(epochs), cast(Decision, None)), 20)


def describer_s(count: int) -> float:
    window = EventWindow(
        event=SeizureEvent(
            onset_s=0, duration_s=16, detected_s=16, confidence=1, channels=(), ongoing=False
        ),
        channels=describe_channels([f"EEG {number + 1}" for number in range(count)], 256),
        start_s=0,
        samples_uv=_noise(count, 16 * SLOW_RATE_HZ),
        usable=np.ones(count, dtype=bool),
    )
    return _cpu_s(lambda: OutflowDescriber().describe(window), 5)


def peer_ratio(count: int, step: int) -> float:
    """SCoT's time over ours, for a PDC every `step` samples.

    Its window is twice the filter's memory, which gives the two estimates the same variance.
    """
    window = _noise(count, round(2 / (1 - default_forgetting(count, ORDER))))
    tracker, freqs_hz = MvarTracker(count, order=ORDER), np.arange(_FREQUENCIES)
    tracker.push(window[:, :64])
    pieces = iter(np.split(_noise(count, 641 * step), 641, axis=1))

    def ours() -> None:
        tracker.push(next(pieces))
        compute_measure("pdc", tracker.model().coefficients, freqs_hz=freqs_hz, rate_hz=64)

    def peer() -> None:
        fit = VAR(ORDER).fit(window[None])
        PeerMeasures(fit.coef, fit.rescov, nfft=_FREQUENCIES).PDC()

    return _cpu_s(peer, 20 if count < 20 else 3) / _cpu_s(ours, min(640, 1280 // step))


def main() -> None:
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        for count in (7, 19, 64):
            fast_s = filter_s(count)
            print(f"{count} channels: {1e6 * fast_s:.0f} µs a sample")
            if count < 32:
                slow_s = literal_s(count)
                print(f"  literal: {1e3 * slow_s:.3g} ms, {slow_s / fast_s:.0f} times as long")
            print(f"  live stage at 64 Hz: {100 * stage_s(count, Path(folder)):.2g} % of a core")
            print(f"  outflow of a 16 s event: {1e3 * describer_s(count):.0f} ms")
            ratios = (
                f"{64 // step} a second {peer_ratio(count, step):.3g}" for step in (1, 16, 64)
            )
            print(f"  SCoT's time over ours, by results: {', '.join(ratios)}")


if __name__ == "__main__":
    main()
