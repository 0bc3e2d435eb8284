import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.detection.inputs import (
    INPUT_SIZE,
    LIMIT,
    VIEW_SHAPES,
    WINDOW_SAMPLES,
    network_inputs,
)
from tests.edge.synthetic import noise_uv

TIMES_S = np.arange(WINDOW_SAMPLES) / 64
NOISE_UV = noise_uv(16, rate_hz=64)


def views(windows_uv):
    waveform, rhythm = np.split(network_inputs(windows_uv), [np.prod(VIEW_SHAPES["waveform"])], 1)
    return waveform.reshape(-1, *VIEW_SHAPES["waveform"]), rhythm.reshape(
        -1, *VIEW_SHAPES["rhythm"]
    )


@given(st.floats(0, 1e4), st.integers(0, WINDOW_SAMPLES))
def test_every_input_is_finite_and_within_the_int8_range(gain, blank_until):
    windows_uv = NOISE_UV * gain
    windows_uv[:, :blank_until] = 0
    inputs = network_inputs(windows_uv)
    assert inputs.shape == (4, INPUT_SIZE)
    assert np.abs(inputs).max() <= LIMIT


def test_a_derivation_is_described_without_regard_to_the_others():
    np.testing.assert_allclose(
        network_inputs(NOISE_UV)[2:3], network_inputs(NOISE_UV[2:3]), atol=1e-5
    )


def test_the_rhythm_view_is_the_literal_autocorrelation_of_the_waveform():
    waveform, rhythm = views(NOISE_UV[:1])
    wave = waveform[0, :, :2].ravel()
    for index, start in enumerate((0, 128, 256)):
        span = wave[start : start + 256] - wave[start : start + 256].mean()
        literal = np.correlate(span, span, "full")[255:][:128] / (span @ span)
        expected = LIMIT * literal / np.sqrt(1 - np.arange(128) / 256)
        np.testing.assert_allclose(rhythm[0, :, index], expected, atol=1e-3)


@pytest.mark.parametrize("rate_hz", [0.5, 1, 2, 4])
def test_a_rhythm_peaks_at_its_period(rate_hz):
    _, rhythm = views(40 * np.sin(2 * np.pi * rate_hz * TIMES_S)[None])
    period = round(32 / rate_hz)
    assert period // 2 + rhythm[0, period // 2 :, 0].argmax() == pytest.approx(period, abs=1)


def test_gain_moves_only_the_inputs_that_carry_the_size():
    (small, _), (large, _) = views(NOISE_UV * 5), views(NOISE_UV * 10)
    np.testing.assert_allclose(small[:, :, :7], large[:, :, :7], atol=0.05)
    np.testing.assert_allclose(large[:, :, 7] - small[:, :, 7], np.log(2), atol=0.01)
