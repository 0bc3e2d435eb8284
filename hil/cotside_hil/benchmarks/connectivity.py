"""CPU time of the DEKF at order 4, against the literal equations and a sliding window.

python -m cotside_hil.benchmarks.connectivity
"""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import cast

import numpy as np
from scipy.linalg import lstsq
from scot.connectivity import Connectivity as PeerMeasures
from threadpoolctl import threadpool_limits

from cotside_edge.config.connectivity import ConnectivitySettings
from cotside_edge.connectivity import MvarTracker, compute_measure
from cotside_edge.connectivity.dekf import OBSERVATION_NOISE
from cotside_edge.connectivity.live import ConnectivityStage, OutflowDescriber
from cotside_edge.connectivity.tracker import default_forgetting
from cotside_edge.core.events import EventWindow, SeizureEvent
from cotside_edge.core.signals import Floats
from cotside_edge.detection import Decision
from cotside_edge.electrodes import describe_channels
from cotside_edge.preprocessing import SLOW_RATE_HZ, Epoch
from cotside_hil.benchmarks.connectivity_reference import LiteralDekf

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
    return _cpu_s(lambda: tracker.push(samples), 2) / len(samples.T)


def literal_s(count: int) -> float:
    """A sample, by the paper's equations at their full size."""
    literal = LiteralDekf(
        np.ones(count), order=ORDER, forgetting=0.999, observation_noise=OBSERVATION_NOISE
    )
    samples = iter(_noise(count, 201).T)
    return _cpu_s(lambda: literal.update(next(samples)), 200 if count < 10 else 8)


def stage_s(count: int, folder: Path) -> float:
    """A second of the box's stage: filter, PDC, direction and the trend's row."""
    channels = describe_channels([f"EEG {number + 1}" for number in range(count)], 256)
    settings = ConnectivitySettings(channels=tuple(each.name for each in channels))
    seconds = np.split(_noise(count, 21 * SLOW_RATE_HZ), 21, axis=1)
    good = np.zeros(count, np.uint8)
    epochs = (Epoch(index, each, each, good) for index, each in enumerate(seconds))
    with closing(ConnectivityStage(channels, folder / str(count), settings)) as stage:
        return _cpu_s(lambda: stage.push(next(epochs), cast(Decision, None)), 20)


def describer_s(count: int) -> float:
    """The direction of one event."""
    window = EventWindow(
        event=SeizureEvent(
            onset_s=0, duration_s=32, detected_s=16, confidence=1, channels=(), ongoing=False
        ),
        channels=describe_channels([f"EEG {number + 1}" for number in range(count)], 256),
        start_s=0,
        samples_uv=_noise(count, 32 * SLOW_RATE_HZ),
        usable=np.ones(count, dtype=bool),
    )
    return _cpu_s(lambda: OutflowDescriber().describe(window), 5)


def window_ratios(count: int, step: int) -> tuple[float, float]:
    """Two sliding windows' times over ours, for a PDC every `step` samples.

    The peer is least squares as SCoT sets it up, with SCoT's PDC; SCoT's own `VAR.fit` fails on
    today's SciPy. The lean one solves the normal equations and takes our PDC. Their window is
    twice the filter's memory, which gives the same variance as forgetting does.
    """
    window = _noise(count, round(2 / (1 - default_forgetting(count, ORDER))))
    tracker, freqs_hz = MvarTracker(count, order=ORDER), np.arange(_FREQUENCIES)
    tracker.push(window[:, :64])
    repeats = min(320, 1280 // step)
    pieces = iter(np.split(_noise(count, (repeats + 1) * step), repeats + 1, axis=1))

    def equations() -> tuple[Floats, Floats]:
        past = np.stack([window[:, ORDER - lag : -lag] for lag in range(1, ORDER + 1)], axis=1)
        return past.reshape(count * ORDER, -1).T, window[:, ORDER:].T

    def ours() -> None:
        tracker.push(next(pieces))
        compute_measure("pdc", tracker.model().coefficients, freqs_hz=freqs_hz, rate_hz=64)

    def peer() -> None:
        PeerMeasures(lstsq(*equations())[0].T, nfft=_FREQUENCIES).PDC()

    def lean() -> None:
        past, now = equations()
        fit = np.linalg.solve(past.T @ past, past.T @ now).reshape(count, ORDER, count)
        compute_measure("pdc", fit.transpose(1, 2, 0), freqs_hz=freqs_hz, rate_hz=64)

    ours_s = _cpu_s(ours, repeats)
    return _cpu_s(peer, 10) / ours_s, _cpu_s(lean, 10) / ours_s


def main() -> None:
    """Print the table of times."""
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        for count in (7, 19, 64):
            fast_s = filter_s(count)
            print(f"{count} channels: {1e6 * fast_s:.0f} µs a sample")
            if count < 32:
                slow_s = literal_s(count)
                print(f"  literal: {1e3 * slow_s:.3g} ms, {slow_s / fast_s:.0f} times as long")
            print(f"  live stage at 64 Hz: {100 * stage_s(count, Path(folder)):.2g} % of a core")
            print(f"  direction of a 32 s event: {1e3 * describer_s(count):.0f} ms")
            for step in (1, 16, 64):
                peer, lean = window_ratios(count, step)
                print(f"  {64 // step} a second, time over ours: peer {peer:.3g}, lean {lean:.3g}")


if __name__ == "__main__":
    main()
