import numpy as np
import pytest
from scipy import signal

from cotside_edge.electrodes import TEN_TWENTY
from cotside_host.simulation.lookalikes import LOOKALIKES, draw_lookalike
from cotside_host.simulation.scalp import Scalp

TIMES_S = np.arange(30 * 256) / 256


def drawn(family, seed, electrodes=TEN_TWENTY):
    fields, waves = draw_lookalike(np.random.default_rng(seed), family, Scalp(electrodes), TIMES_S)
    return fields.T @ waves


@pytest.mark.parametrize("family", LOOKALIKES)
@pytest.mark.parametrize("electrodes", [TEN_TWENTY, ("C3", "P3")], ids=len)
def test_each_family_has_the_stated_height(family, electrodes):
    for seed in range(5):
        heights = np.diff(np.quantile(drawn(family, seed, electrodes), [0.005, 0.995], axis=1).T)
        assert heights.max() == pytest.approx(1, abs=1e-3)


def test_an_oscillator_lies_between_5_and_15_hz_and_sucking_at_the_temples():
    for seed in range(10):
        hz, power = signal.periodogram(drawn("oscillator", seed), 256)
        assert 4.9 < hz[power.sum(axis=0).argmax()] < 15.1
        assert TEN_TWENTY[drawn("sucking", seed).std(axis=1).argmax()] in ("T3", "T4", "F7", "F8")
