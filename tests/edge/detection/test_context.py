"""The measures of a rhythm's field, on heads whose answer is known in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_edge.detection.context import FEATURES, describe_context, wiring_of
from cotside_edge.electrodes import TEN_TWENTY, describe_channels
from cotside_edge.electrodes.montages import build_montage

CHANNELS = describe_channels(list(TEN_TWENTY), 128)
MONTAGE = build_montage(CHANNELS)
ROW = MONTAGE.derivations.index("C3-P3")
ANGLES = 2 * np.pi * 2 * np.arange(2048) / 128


def seen(**waves_uv):
    samples_uv = np.random.default_rng(0).normal(0, 0.3, (19, 2048))
    for name, wave_uv in waves_uv.items():
        samples_uv[TEN_TWENTY.index(name)] += wave_uv
    wiring = wiring_of(CHANNELS, MONTAGE)[1]
    (values,) = describe_context(MONTAGE.apply(samples_uv), np.array([ROW]), wiring)
    return dict(zip(FEATURES, values, strict=True))


def test_one_electrode_explains_all_of_its_own_field_and_half_of_one_shared_with_another():
    wave_uv = 50 * np.sin(ANGLES)
    assert seen(C3=wave_uv)["one_electrode"] == pytest.approx(1, abs=0.01)
    assert seen(C3=wave_uv, T4=wave_uv)["one_electrode"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("degrees", [20, 45, 70])
def test_the_lag_is_the_power_a_quarter_cycle_late_over_that_in_step(degrees):
    phase = np.radians(degrees)
    found = seen(C3=50 * np.sin(ANGLES), T4=50 * np.sin(ANGLES - phase))
    assert np.exp(found["lag"]) == pytest.approx(
        np.sin(phase) ** 2 / (1 + np.cos(phase) ** 2), 0.02
    )


def test_bursts_of_muscle_are_told_from_steady_muscle():
    muscle_uv = np.diff(np.random.default_rng(1).normal(0, 15, 2049))
    steady = seen(C3=50 * np.sin(ANGLES) + muscle_uv)
    bursts = seen(C3=50 * np.sin(ANGLES) + muscle_uv * np.maximum(np.sin(ANGLES), 0) ** 2)
    assert steady["muscle_share"] < 0.1
    assert steady["muscle_in_step"] < 1.5
    assert bursts["muscle_share"] > 0.4
    assert bursts["muscle_in_step"] > 2


def test_a_bipolar_file_has_the_wiring_of_the_referential_one():
    pairs = describe_channels(list(MONTAGE.derivations), 128)
    np.testing.assert_equal(wiring_of(pairs, build_montage(pairs)), wiring_of(CHANNELS, MONTAGE))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 18), st.integers(0, 99), st.sampled_from([0.25, 4, 256]), st.booleans())
def test_no_measure_depends_on_the_gain_and_all_are_finite(count, seed, gain, has_flat):
    windows_uv = np.random.default_rng(seed).normal(0, 5, (count, 2048)) + 30 * np.sin(ANGLES)
    rows, wiring = np.arange(count), wiring_of(CHANNELS, MONTAGE)[1][:count]
    if has_flat:
        windows_uv[0] = 0
        assert np.isfinite(describe_context(windows_uv, rows, wiring)).all()
    else:
        found = [describe_context(each * windows_uv, rows, wiring) for each in (1, gain)]
        np.testing.assert_allclose(*found, atol=0.02)
