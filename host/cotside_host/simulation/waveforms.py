"""The shape of one cycle of each kind of discharge, as a few lopsided bumps and a sinusoid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from numpy.random import Generator

from cotside_host.simulation.chance import log_uniform, sign


class Bump(NamedTuple):
    """height · exp(-|x|^power / 2), with x the time from the centre in rise or fall times."""

    height: float
    centre_s: float
    rise_s: float
    fall_s: float
    power: float = 2.0
    # 1 if its times stretch with the period, as a slow wave's do; 0 if fixed, as a spike's.
    stretch: float = 0.0


@dataclass(frozen=True)
class Waveform:
    bumps: list[Bump]
    sinusoid: float = 0.0


def _sharp(rng: Generator, width_s: float, height: float = 1.0, at_s: float = 0.0) -> list[Bump]:
    """A pointed wave of one to three phases."""
    fall_s = width_s * log_uniform(rng, 0.7, 2.5)
    bumps = [Bump(height, at_s, width_s, fall_s, rng.uniform(1.2, 2.2))]
    if rng.random() < 0.7:
        after = -height * rng.uniform(0.15, 1.0)
        bumps.append(Bump(after, at_s + 2.2 * fall_s, fall_s, fall_s * rng.uniform(1, 3)))
    if rng.random() < 0.4:
        before = -height * rng.uniform(0.1, 0.7)
        bumps.append(Bump(before, at_s - 2.2 * width_s, width_s * rng.uniform(1, 3), width_s))
    return bumps


def _slow(rng: Generator, period_s: float, height: float, phase: float) -> Bump:
    rise_s, fall_s = (min(period_s, 1.6) * log_uniform(rng, 0.06, 0.25) for _ in range(2))
    return Bump(height, phase * min(period_s, 1.6), rise_s, fall_s, rng.uniform(1.6, 3.2), 1.0)


def _spikes(rng: Generator, period_s: float) -> Waveform:
    bumps = _sharp(rng, min(log_uniform(rng, 0.012, 0.04), period_s / 9))
    slow = _slow(rng, period_s, sign(rng) * rng.uniform(0, 0.4), rng.uniform(0.1, 0.5))
    return Waveform([*bumps, slow])


def _sharp_and_slow(rng: Generator, period_s: float) -> Waveform:
    bumps = _sharp(rng, min(log_uniform(rng, 0.016, 0.09), period_s / 9))
    slow = _slow(rng, period_s, sign(rng) * log_uniform(rng, 0.35, 1.6), rng.uniform(0.15, 0.55))
    return Waveform([*bumps, slow], rng.uniform(0, 0.2))


def _polyspikes(rng: Generator, period_s: float) -> Waveform:
    count = int(rng.integers(2, 6))
    step_s = min(log_uniform(rng, 0.06, 0.2), 0.6 * period_s / count)
    width_s = max(0.011, step_s / 5)
    spikes = [
        Bump(rng.uniform(0.4, 1), step_s * (index + rng.uniform(-0.2, 0.2)), width_s, width_s)
        for index in range(count)
    ]
    slow = _slow(rng, period_s, sign(rng) * rng.uniform(0.2, 1.3), rng.uniform(0, 0.6))
    return Waveform([*spikes, slow])


def _rhythm(rng: Generator, period_s: float) -> Waveform:
    """From a near sinusoid to arches, saw teeth and notched waves."""
    bumps = [_slow(rng, period_s, 1.0, rng.uniform(-0.2, 0.2))]
    if rng.random() < 0.6:
        bumps.append(_slow(rng, period_s, rng.uniform(-1, 0.6), rng.uniform(0.2, 0.55)))
    if period_s > 0.25 and rng.random() < 0.45:
        height, at_s = sign(rng) * rng.uniform(0.15, 0.6), period_s * rng.uniform(-0.3, 0.4)
        bumps += _sharp(rng, log_uniform(rng, 0.015, 0.05), height, at_s)
    return Waveform(bumps, log_uniform(rng, 0.03, 1.2))


def _periodic(rng: Generator, period_s: float) -> Waveform:
    """A broad complex, then a pause."""
    width_s = min(log_uniform(rng, 0.03, 0.16), period_s / 10)
    bumps = _sharp(rng, width_s)
    if rng.random() < 0.5:
        height, at_s = sign(rng) * rng.uniform(0.3, 0.9), width_s * rng.uniform(-3, 5)
        bumps += _sharp(rng, log_uniform(rng, 0.015, 0.06), height, at_s)
    return Waveform(bumps)


def _bursts(rng: Generator, period_s: float) -> Waveform:
    """A packet of theta or alpha waves that comes again and again, often on a slow wave."""
    step_s = min(1 / log_uniform(rng, 3.5, 11), period_s / 5)
    count = min(8, max(3, round(rng.uniform(0.3, 0.7) * period_s / step_s)))
    middle, width_s = (count - 1) / 2, step_s * rng.uniform(0.15, 0.25)
    bumps = []
    for index in range(count):
        height = 1 - 0.6 * (index / middle - 1) ** 2
        bumps.append(Bump(height, step_s * (index - middle), width_s, width_s))
    # Without this the packet would stand on one side of the baseline.
    half_s = 0.33 * count * step_s
    bumps.append(Bump(-rng.uniform(0.2, 0.7), 0.0, half_s, half_s, 3.0))
    return Waveform([*bumps, _slow(rng, period_s, rng.uniform(-0.6, 0.6), rng.uniform(0.2, 0.6))])


class Kind(NamedTuple):
    draw: Callable[[Generator, float], Waveform]
    low_hz: float
    high_hz: float
    share: float


KINDS = {
    "spikes": Kind(_spikes, 0.6, 4.0, 0.17),
    "sharp-and-slow": Kind(_sharp_and_slow, 0.45, 2.5, 0.26),
    "polyspikes": Kind(_polyspikes, 0.4, 2.0, 0.07),
    "bursts": Kind(_bursts, 0.3, 0.9, 0.04),
    "delta": Kind(_rhythm, 0.45, 3.0, 0.29),
    "theta": Kind(_rhythm, 3.0, 8.0, 0.05),
    "alpha": Kind(_rhythm, 8.0, 12.0, 0.02),
    "periodic": Kind(_periodic, 0.3, 1.3, 0.1),
}
SEIZURE_KINDS = tuple(KINDS)
KIND_SHARES = {name: kind.share for name, kind in KINDS.items()}
