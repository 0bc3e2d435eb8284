"""Small processes whose links are known."""

import numpy as np

from cotside_edge.electrodes import TEN_TWENTY, electrode_direction
from cotside_hil.benchmarks.connectivity_reference import simulate

# Channel 0 drives channel 1, which drives 2; channel 3 is alone. [lag, to, from]
CHAIN = np.array(
    [
        [[0.9, 0, 0, 0], [0.6, 0.4, 0, 0], [0, 0.4, 0.3, 0], [0, 0, 0, 0.5]],
        np.diag([-0.5, -0.2, -0.2, -0.3]),
    ]
)


def stationary(model, length, seed=0):
    return simulate(np.broadcast_to(model, (length, *model.shape)), np.random.default_rng(seed))


def spreading(lag_s, duration_s=16, *, seed=0, ends=("C3", "P3"), hz=1.6, noise=0.2, rate=64):
    """19 electrodes: a rhythm of arches under one, and the same `lag_s` later under another."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(duration_s * rate) / rate - np.array([[0], [lag_s]])
    phase = 2 * np.pi * hz * times_s + np.sin(0.5 * times_s + seed)
    places = np.array([electrode_direction(name) for name in TEN_TWENTY])
    fields = np.exp(12 * (places @ np.array([electrode_direction(end) for end in ends]).T - 1))
    background = np.exp(8 * (places @ places.T - 1)) @ rng.standard_normal((19, duration_s * rate))
    return 40 * (fields @ (np.sin(phase) + 0.4 * np.cos(2 * phase)) + noise * background)


def evoked(epoch_count, *, strength=1.0, seed=0, rate=128):
    """Seconds in each of which channel 0 drives channel 1 from 50 to 300 ms."""
    model = np.tile(np.diag([0.5, 0.5, 0.5]), (epoch_count, rate, 1, 1, 1))
    model[:, round(0.05 * rate) : round(0.3 * rate), 0, 1, 0] = strength
    return simulate(model.reshape(-1, 1, 3, 3), np.random.default_rng(seed))
