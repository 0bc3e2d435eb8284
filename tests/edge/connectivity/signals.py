"""Small processes whose links are known."""

import numpy as np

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


def evoked(epoch_count, *, strength=1.0, seed=0, rate=128):
    """Seconds in each of which channel 0 drives channel 1 from 50 to 300 ms."""
    model = np.tile(np.diag([0.5, 0.5, 0.5]), (epoch_count, rate, 1, 1, 1))
    model[:, round(0.05 * rate) : round(0.3 * rate), 0, 1, 0] = strength
    return simulate(model.reshape(-1, 1, 3, 3), np.random.default_rng(seed))
