from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_edge.connectivity import MEASURES, MvarTracker, compute_measure
from cotside_edge.errors import CotsideError
from tests.edge.connectivity.signals import CHAIN, stationary

SIGNAL = stationary(CHAIN, 3600)
FAULTY = slice(400, 1800)


def final(*pieces, **options):
    tracker = MvarTracker(4, order=2, **options)
    for piece in pieces:
        tracker.push(piece)
    return tracker.model()


def assert_same(one, other):
    for ours, theirs in zip(astuple(one), astuple(other), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def spoil(kind):
    samples, rng = SIGNAL.copy(), np.random.default_rng(1)
    part = samples[:, FAULTY]
    match kind:
        case "flat":
            part[1] = 7.0
        case "duplicated":
            part[1] = part[0]
        case "average-referenced":
            part -= part.mean(axis=0)
        case "clipped":
            part[1] = np.clip(part[1] + 2, -0.2, 0.2)
        case "missing":
            part[1] = np.nan
        case "scattered":
            part[rng.random(part.shape) < 0.2] = np.nan
        case "gap":
            part[:] = np.nan
        case "huge":
            part[1] = rng.normal(1e7, 1e6, part.shape[1])
        case "tiny":
            part *= 1e-8
        case "tone":
            part[:] = np.sin(0.3 * np.arange(part.shape[1]))
        case "absurd":
            part[1, ::7], part[2, ::11], part[0, 5] = np.inf, 1e300, 1e30
    return samples


@pytest.mark.parametrize(
    "kind",
    [
        *("flat", "duplicated", "average-referenced", "clipped", "missing", "scattered"),
        *("gap", "huge", "tiny", "tone", "absurd"),
    ],
)
@pytest.mark.parametrize("forgetting", [None, 0.97])
def test_stays_finite_and_recovers(kind, forgetting):
    tracker, late = MvarTracker(4, order=2, forgetting=forgetting), []
    for index, piece in enumerate(np.split(spoil(kind), 18, axis=1)):
        tracker.push(piece)
        model = tracker.model()
        for measure in MEASURES:
            values = compute_measure(
                measure, model.coefficients, model.covariance, freqs_hz=[0, 0.1, 0.5], rate_hz=1
            )
            assert np.all((values >= 0) & (values <= 1 + 1e-9))
        if index >= 13:
            assert model.usable.all()
            late.append(model.coefficients)
    assert np.sqrt(np.mean((np.mean(late, axis=0) - CHAIN) ** 2)) < 0.07


@pytest.mark.parametrize("kind", ["flat", "missing"])
def test_a_dead_channel_is_unknown_and_the_rest_go_on(kind):
    samples = spoil(kind)[:, : FAULTY.stop]
    assert final(samples[:, : FAULTY.start + 24]).usable.tolist() == [True, False, True, True]
    model = final(samples)
    assert model.usable.tolist() == [True, False, True, True]
    assert not model.coefficients[:, 1].any()
    assert not model.coefficients[:, :, 1].any()
    # With channel 1 unseen, 0 reaches 2 after two samples: 0.6 × 0.4.
    assert model.coefficients[1, 2, 0] == pytest.approx(0.24, abs=0.15)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), forgetting=st.sampled_from([None, 0.8, 0.99, 1.0]))
def test_no_run_of_faults_breaks_it(seed, forgetting):
    rng, samples = np.random.default_rng(seed), SIGNAL[:, :600].copy()
    for _ in range(8):
        start, rows = rng.integers(600), rng.random(4) < 0.4
        span = slice(start, start + int(10 ** rng.uniform(0, 2.5)))
        part, size = samples[rows, span], 10 ** (rng.choice([3, 10, 30]) * rng.uniform(-1, 1))
        ramp = size * 1.05 ** np.arange(part.shape[1])
        faults = [np.nan, size, part * size, part + size, samples[0, span], ramp]
        samples[rows, span] = faults[rng.integers(len(faults))]
    model = final(samples, forgetting=forgetting)
    assert all(np.isfinite(each).all() for each in astuple(model))


def test_a_trigger_channel_does_not_hold_up_the_others():
    samples = SIGNAL[:, :1000].copy()
    samples[3] = np.arange(1000) % 60 < 10
    model = final(samples)
    assert model.usable.tolist() == [True, True, True, False]
    assert model.ages[0] > 950


def test_scattered_losses_are_bridged():
    samples = SIGNAL.copy()
    samples[np.random.default_rng(0).random(samples.shape) < 0.03] = np.nan
    model = final(samples, forgetting=0.999)
    assert model.ages.min() > 3500
    np.testing.assert_allclose(model.coefficients, CHAIN, atol=0.1)


def test_a_spike_hardly_moves_the_model():
    samples = SIGNAL[:, :1010].copy()
    samples[1, 1000] += 200
    np.testing.assert_allclose(
        final(samples).coefficients, final(SIGNAL[:, :1010]).coefficients, atol=0.15
    )


@pytest.mark.parametrize("unit", [1e-13, 1e-6, 1e9])
def test_unit_and_offset_do_not_matter(unit):
    samples = spoil("missing")[:, :2200]
    plain, scaled = final(samples), final((samples + 1000) * unit)
    np.testing.assert_allclose(scaled.coefficients, plain.coefficients, atol=1e-9)
    np.testing.assert_allclose(scaled.covariance / unit**2, plain.covariance, atol=1e-9)


def test_one_channels_gain_only_rescales_its_coefficients():
    gains = np.array([1, 1e6, 1e-6, 3])[:, None]
    plain, scaled = final(SIGNAL[:, :500]), final(SIGNAL[:, :500] * gains)
    np.testing.assert_allclose(scaled.coefficients / gains * gains.T, plain.coefficients, atol=1e-9)


@settings(max_examples=20)
@given(
    cuts=st.lists(st.integers(0, 300), max_size=8),
    hole=st.tuples(st.integers(0, 250), st.integers(0, 120)),
    value=st.sampled_from([np.nan, 0.0]),
)
def test_any_chunking_gives_the_same(cuts, hole, value):
    samples = SIGNAL[:, :300].copy()
    samples[2, hole[0] : sum(hole)] = value
    assert_same(final(*np.split(samples, sorted(cuts), axis=1)), final(samples))


@pytest.mark.parametrize("length", [3, 30, 1001])
def test_a_skipped_gap_is_as_many_missing_samples(length):
    tracker = MvarTracker(4, order=2)
    tracker.push(SIGNAL[:, :203])
    tracker.skip(length)
    tracker.push(SIGNAL[:, 203:400])
    hole = np.full((4, length), np.nan)
    assert_same(tracker.model(), final(SIGNAL[:, :203], hole, SIGNAL[:, 203:400]))
    assert (tracker.model().ages.min() > 300) == (length < 50)


def test_a_batch_is_its_members():
    batch = np.stack([SIGNAL[:, :300], SIGNAL[:, 300:600]])
    together = final(batch, batch=2).coefficients
    np.testing.assert_allclose(together, [final(each).coefficients for each in batch], atol=1e-12)


def test_the_default_memory_well_exceeds_the_regressors():
    for count in (2, 19, 64):
        assert 1 / (1 - MvarTracker(count, order=4).forgetting) > 9.99 * 4 * count


def test_refuses_wrong_input():
    with pytest.raises(CotsideError, match=r"forgetting is 1\.5"):
        MvarTracker(3, order=2, forgetting=1.5)
    with pytest.raises(CotsideError, match=r"\[channel, sample\] with 4"):
        final(SIGNAL.T)
