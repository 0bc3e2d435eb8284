from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.preprocessing import Resampler

RATES_HZ = [100, 125, 128, 199.9, 200, 250, 256, 256.41, 500, 512, 1000, 2048]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_sine_comes_out_as_the_same_sine_delayed(rate_hz):
    resampler = Resampler(rate_hz, 128, 1)
    out = resampler.push(np.sin(2 * np.pi * 31 * np.arange(int(6 * rate_hz)) / rate_hz)[None])[0]
    expected = np.sin(2 * np.pi * 31 * (np.arange(len(out)) / 128 - resampler.delay_s))
    assert abs(len(out) - 6 * 128) <= 1
    np.testing.assert_allclose(out[128:], expected[128:], atol=1e-3)


@pytest.mark.parametrize("rate_hz", [200, 250, 256.41, 1000])
@pytest.mark.parametrize("tone_hz", [65, 80, 99])
def test_what_would_alias_is_removed(rate_hz, tone_hz):
    tone = np.sin(2 * np.pi * tone_hz * np.arange(int(4 * rate_hz)) / rate_hz)
    assert np.abs(Resampler(rate_hz, 128, 1).push(tone[None])[0, 128:]).max() < 10 ** (-65 / 20)


@given(st.sampled_from(RATES_HZ), st.lists(st.integers(0, 900), max_size=8))
def test_chunking_changes_nothing(rate_hz, cuts):
    samples = np.random.default_rng(0).normal(size=(2, 900))
    resampler = Resampler(rate_hz, 128, 2)
    pieces = [resampler.push(samples[:, a:b]) for a, b in pairwise(sorted([0, 900, *cuts]))]
    whole = Resampler(rate_hz, 128, 2).push(samples)
    np.testing.assert_allclose(np.hstack(pieces), whole, atol=1e-9)
