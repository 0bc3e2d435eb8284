"""Scenarios for any board, a physical one too: they need only the chip's own signals."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cotside_bridge import LinkSettings, open_link
from cotside_bridge.measuring import capture, gain_ratio, noise_uv
from cotside_edge.core.signals import Floats
from cotside_edge.doctor.checks import GAIN_TOLERANCE, NOISE_LIMITS_UV, WORST_CLOCK_PPM
from cotside_hil.scenarios.checks import Watch, expect
from cotside_hil.scenarios.recording import record

# The test signal and the converter count the same clock: 2^20 cycles from edge to edge.
_EDGE_EVERY_S = 2**20 / 2_048_000
_STALL_S = 3
_EDGES_SHOWN = 30


def expect_in_step(numbers: NDArray[np.int64], samples: Floats, rate_hz: float) -> int:
    """The edges of the square wave prove each sample's number. Returns how many channel 1 had.

    Each channel is judged alone: chips are reset one by one, so each has a phase of its own, and
    one that runs on a clock of its own slips against the first.
    """
    spacing = round(_EDGE_EVERY_S * rate_hz)
    edge_counts = [
        _edges_in_step(f"channel {n}", numbers, row, spacing) for n, row in enumerate(samples, 1)
    ]
    return edge_counts[0]


def _edges_in_step(name: str, numbers: NDArray[np.int64], samples: Floats, spacing: int) -> int:
    low, high = np.percentile(samples, [20, 80])
    level = (samples - (high + low) / 2) / max((high - low) / 2, 1e-9)
    crossed = (np.diff(level > 0) != 0) & (np.diff(numbers) == 1)
    edges = numbers[1:][crossed]
    expect(len(edges) >= 3, f"{name}: the test signal's edges are missing")
    # Each sample's distance from the nearest place where an edge is due.
    distance = np.abs((numbers - edges[0] + spacing // 2) % spacing - spacing // 2)
    expect(
        distance[1:][crossed].max() <= 1,
        f"{name}: edges at {edges[:_EDGES_SHOWN].tolist()} are not {spacing} apart",
    )
    flat = distance > 3
    half = (numbers - edges[0]) // spacing % 2 * 2 - 1
    error = np.abs(level * half * np.sign(np.sum(level * half)) - 1)[flat]
    expect(error.max() < 0.05, f"{name}: sample {numbers[flat][error.argmax()]} is wrong")
    return len(edges)


def _on_the_first_clock(samples: Floats, source: str, settings: LinkSettings) -> Floats:
    """A chip with an oscillator of its own makes its test signal at a pace of its own too."""
    has_own_clocks = settings.for_link(source.partition(":")[0]).further_drdy_pins
    return samples[:8] if has_own_clocks else samples


@contextmanager
def _watching_test_signal(source: str, settings: LinkSettings) -> Iterator[Watch]:
    with closing(open_link(source, replace(settings, signal="test"))) as link:
        watch = Watch(link)
        yield watch
    samples_uv = _on_the_first_clock(watch.capture.samples_uv, source, settings)
    expect_in_step(watch.capture.numbers, samples_uv, watch.info.rate_hz)


def gain(source: str, settings: LinkSettings) -> str:
    """The test signal has its height on every channel, at the lowest and the highest gain."""
    ratios = np.hstack(
        [
            gain_ratio(capture(source, replace(settings, signal="test", gain=each), 2.1))
            for each in (1, 24)
        ]
    )
    text = f"it reads {ratios.min():.1%} to {ratios.max():.1%} of 1.875 mV"
    expect(np.abs(ratios - 1).max() <= GAIN_TOLERANCE, text)
    return text


def noise(source: str, settings: LinkSettings) -> str:
    """Shorted inputs are quiet, but not dead."""
    rms_uv = noise_uv(capture(source, replace(settings, signal="shorted", gain=24), 2.1))
    text = f"{rms_uv.min():.2f} to {rms_uv.max():.2f} µV rms"
    expect(NOISE_LIMITS_UV[0] <= rms_uv.min() and rms_uv.max() <= NOISE_LIMITS_UV[1], text)
    return text


def continuity(source: str, settings: LinkSettings) -> str:
    """No sample is lost or misplaced while the clock is measured."""
    with _watching_test_signal(source, settings) as watch:
        watch.until(lambda: watch.health.clock_error_ppm is not None, "the clock's measurement")
        expect(not watch.gaps, f"samples are lost: {watch.health}")
        watch.until(
            lambda: abs(watch.health.clock_error_ppm or 0) < WORST_CLOCK_PPM, "a clock within 2.5 %"
        )
        return f"{watch.end_sample} samples in step; clock {watch.health.clock_error_ppm:+.0f} ppm"


def stalled_box(source: str, settings: LinkSettings) -> str:
    """What is lost while the box does not read for 3 s is a gap of the right length."""
    with _watching_test_signal(source, settings) as watch:
        watch.more(round(1.5 * watch.info.rate_hz))
        time.sleep(_STALL_S)
        watch.more(round((_STALL_S + 1.5) * watch.info.rate_hz))
        return f"{watch.health.lost_samples} samples lost, and the rest in step"


def recorded_test_signal(source: str, settings: LinkSettings) -> str:
    """`cotside run` records the test signal in step."""
    with tempfile.TemporaryDirectory(prefix="cotside-hil-") as scratch:
        recording = record(source, replace(settings, signal="test"), Path(scratch, "run"), 5)
        blocks = list(recording.blocks())
    expect(not recording.info.gaps, f"the recording has gaps: {recording.info.gaps}")
    samples_uv = np.hstack([block.samples_uv for block in blocks])
    samples_uv = _on_the_first_clock(samples_uv, source, settings)
    edges = expect_in_step(np.arange(samples_uv.shape[1]), samples_uv, recording.info.rate_hz)
    return f"{edges} edges in step on {len(samples_uv)} channels"
