import numpy as np
import pytest
from scipy import linalg

from cotside_edge.localization.scanning import Scanner
from cotside_hil.benchmarks.localization_reference import literal_metric

RNG = np.random.default_rng(0)
GAIN, SIGNAL = RNG.normal(size=(3, 20, 40)), RNG.normal(size=(20, 3))


def test_a_fixed_scan_is_equation_56():
    fits = Scanner(GAIN, np.eye(20)).scan(SIGNAL).fits
    assert 1 / (1 - fits) == pytest.approx(literal_metric(SIGNAL @ SIGNAL.T, GAIN[0], 3), rel=1e-7)


@pytest.mark.parametrize("known_count", [0, 1, 2])
def test_a_free_scan_is_the_smallest_principal_angle(known_count):
    known = SIGNAL[:, :known_count]
    away = np.eye(20) - known @ np.linalg.pinv(known)
    rest = away @ SIGNAL[:, known_count:]
    expected = [
        np.cos(linalg.subspace_angles(away @ axes, rest).min()) ** 2
        for axes in GAIN.transpose(2, 1, 0)
    ]
    found = Scanner(GAIN, np.eye(20), "free").scan(SIGNAL, known if known_count else None)
    assert found.fits == pytest.approx(expected, abs=1e-7)
    angle = linalg.subspace_angles(away @ found.pattern[:, None], rest)[0]
    assert np.cos(angle) ** 2 == pytest.approx(max(expected))
