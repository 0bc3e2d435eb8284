"""The made-up signal whose probabilities a bundle carries as its test vectors."""

import numpy as np
from scipy import signal

from cotside_edge.bundle.store import pack_arrays

_LABELS = ("C3", "P3", "C4", "P4")
_RATE_HZ = 250
_DURATION_S = 36
_UV_PER_COUNT = 0.25


def make_test_signal() -> bytes:
    """Noise, offsets and mains, with a sharp rhythm that grows on the left: it takes a model
    from background to seizure through every stage of the preprocessing."""
    rng = np.random.default_rng(0)
    time_s = np.arange(_DURATION_S * _RATE_HZ) / _RATE_HZ
    samples_uv = signal.lfilter([2.0], [1, -0.98], rng.normal(size=(len(_LABELS), len(time_s))))
    samples_uv += rng.uniform(-500, 500, (len(_LABELS), 1))
    samples_uv += rng.uniform(5, 20, (len(_LABELS), 1)) * np.sin(2 * np.pi * 50 * time_s)
    cycles = 2.0 * time_s - 0.012 * time_s**2
    growth = np.clip((time_s - 14) / 10, 0, 1)
    samples_uv[0] += 70 * growth * signal.sawtooth(2 * np.pi * cycles, width=0.2)
    counts = np.round(samples_uv / _UV_PER_COUNT).astype(np.int16)
    return pack_arrays(labels=_LABELS, rate_hz=_RATE_HZ, uv_per_count=_UV_PER_COUNT, counts=counts)
