"""Heads, and EEG with sources at known places."""

from functools import cache

import numpy as np

from cotside_edge.electrodes import electrode_direction
from cotside_edge.localization import SourceGrid
from cotside_host.head import sphere_head

RATE_HZ = 128
# Under each electrode: amplitude, centre in seconds, frequency in hertz.
BURSTS = {"C3": (3.0, 1.5, 4.0), "P4": (2.0, 4.0, 9.0), "F4": (1.5, 6.5, 15.0)}


@cache
def head(layout="64"):
    return sphere_head(layout, source_count=2000)


@cache
def grid(layout="64"):
    return SourceGrid.from_head(head(layout))


def under(electrode, layout="64"):
    return int((head(layout).normals @ electrode_direction(electrode)).argmax())


def field(electrode, layout="64", moment=None):
    index = under(electrode, layout)
    moment = head(layout).normals[index] if moment is None else moment
    values = head(layout).lead_field[:, index] @ moment
    return values / np.abs(values).max()


def error_mm(position_m, electrode, layout="64"):
    return 1e3 * np.linalg.norm(position_m - head(layout).sources_m[under(electrode, layout)])


def bursts(layout="64", *, noise_uv=3.0, rate_hz=RATE_HZ, plan=BURSTS):
    times = np.arange(8 * rate_hz) / rate_hz
    samples = np.random.default_rng(0).normal(0, noise_uv, (len(field("Cz", layout)), len(times)))
    for electrode, (size, centre, hertz) in plan.items():
        wave = np.exp(-(((times - centre) / 0.6) ** 2)) * np.sin(2 * np.pi * hertz * times)
        samples += 20 * size * np.outer(field(electrode, layout), wave)
    return samples


def background(layout="10-20", *, seconds=16, rate_hz=64, seed=0):
    """Sources all over the cortex, whose power falls as 1/f²."""
    rng, count = np.random.default_rng(seed), seconds * rate_hz
    gain = head(layout).fixed_lead_field[:, ::20]
    spectra = np.fft.rfft(gain @ rng.normal(size=(gain.shape[1], count)))
    hertz = np.fft.rfftfreq(count, 1 / rate_hz)
    samples = np.fft.irfft(spectra * (hertz > 0.5) / np.maximum(hertz, 0.5))
    return 10 * samples / samples.std()


def rhythm(hertz=2.0, *, seconds=16, rate_hz=64):
    times = np.arange(seconds * rate_hz) / rate_hz
    return sum(np.sin(2 * np.pi * hertz * each * times) / each for each in (1, 2, 3))


def discharge(electrode, layout="10-20", *, seed=0, **length):
    """A 2 Hz rhythm with harmonics, over the background."""
    wave = 40 * np.outer(field(electrode, layout), rhythm(**length))
    return background(layout, seed=seed, **length) + wave
