import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.monitor.lsl.stamps import LossFinder, other_rate_hz

RATE_HZ = 250


def numbered(stamps_s, chunk):
    """The number that each sample gets when they arrive `chunk` at a time."""
    finder, numbers = LossFinder(RATE_HZ, stamps_s[: 2 * RATE_HZ]), []
    for end in range(chunk, len(stamps_s) + chunk, chunk):
        while len(waiting := stamps_s[len(numbers) : end]):
            lost, count = finder.take(waiting, is_last=end >= len(stamps_s))
            if not count:
                break
            first = (numbers[-1] + 1 if numbers else 0) + lost
            numbers += range(first, first + count)
    return np.array(numbers)


def stamped_on_arrival(numbers, delays_s):
    """As liblsl stamps a chunk of 10 that is pushed without a time: back from now."""
    ends_s = np.maximum.accumulate(numbers[9::10] / RATE_HZ + delays_s)
    return (ends_s[:, None] + np.arange(-9, 1) / RATE_HZ).ravel()


@given(
    st.dictionaries(st.integers(1, 1999), st.integers(1, 3000), max_size=6),
    st.integers(20, 400),
    st.floats(-0.0001, 0.0001),
)
def test_exact_stamps_give_exact_gaps_in_any_chunks(losses, chunk, drift):
    steps = np.ones(2000, int)
    steps[list(losses)] += np.array(list(losses.values()), int)
    numbers = np.cumsum(steps) - 1
    assert np.array_equal(numbered(1e5 + numbers / RATE_HZ * (1 + drift), chunk), numbers)


@pytest.mark.parametrize("drift", [-0.005, 0, 0.005])
@pytest.mark.parametrize("jitter_s", [0, 0.001, 0.01, 0.04])
def test_jitter_drift_and_a_stall_are_no_loss(jitter_s, drift):
    numbers = np.arange(15_000)
    delays_s = np.random.default_rng(0).exponential(jitter_s, 1500)
    delays_s[700] = 3
    stamps_s = stamped_on_arrival(numbers * (1 + drift), delays_s)
    assert np.array_equal(numbered(stamps_s, 10), numbers)


@pytest.mark.parametrize("lost", [10, 50, 5000])
def test_a_loss_under_jitter_is_found_in_its_place(lost):
    numbers = np.arange(4000) + lost * (np.arange(4000) >= 2000)
    stamps_s = stamped_on_arrival(numbers, np.random.default_rng(lost).uniform(0, 0.02, 400))
    errors = numbered(stamps_s, 10) - numbers
    assert (np.abs(errors[:2000]).max(), len(set(errors[2000:]))) == (0, 1)
    assert abs(errors[-1]) <= 1


def test_a_wrong_rate_is_told_from_one_break():
    even_s = np.arange(500) / RATE_HZ
    assert other_rate_hz(even_s + 5 * (even_s > 1), RATE_HZ) is None
    assert other_rate_hz(2 * even_s, RATE_HZ) == pytest.approx(125)
    assert other_rate_hz(even_s / 2, RATE_HZ) == pytest.approx(500)
