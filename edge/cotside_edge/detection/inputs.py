"""What the network sees of one derivation's last 16 s: its waveform, and its rhythm.

Training calls this too. Every value lies within `LIMIT`, so that one int8 scale serves them all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from cotside_edge.preprocessing import SLOW_RATE_HZ

Singles = NDArray[np.float32]

WINDOW_S = 16
WINDOW_SAMPLES = WINDOW_S * SLOW_RATE_HZ
# [step, feature] of each view, in the order in which they are joined into one flat input.
VIEW_SHAPES = {"waveform": (256, 8), "rhythm": (128, 10)}
INPUT_SIZE = sum(steps * features for steps, features in VIEW_SHAPES.values())
LIMIT = 4.0
# Stored in a bundle; raise it when anything here changes what a trained network would be given.
INPUTS_VERSION = 1

LAG_RATE_HZ = SLOW_RATE_HZ // 2

_FLOOR_UV = 0.3
_USUAL_UV = 12.0
_RHYTHM_SPAN = 256
_LAGS = VIEW_SHAPES["rhythm"][0]
# Long lags overlap less. Half of that loss is made good; all of it would magnify their noise.
_LAG_GAINS = (LIMIT * (1 - np.arange(_LAGS) / _RHYTHM_SPAN) ** -0.5).astype(np.float32)


def slope(samples: NDArray[Any]) -> NDArray[Any]:
    """Take the difference ``x(k+1) - x(k-1)``: it favours sharp waves, but not muscle near 32 Hz.

    Parameters
    ----------
    samples
        ``[..., sample]`` at 64 Hz. The result has the same shape, with zeros at both ends.
    """
    difference = np.zeros_like(samples)
    np.subtract(samples[..., 2:], samples[..., :-2], out=difference[..., 1:-1])
    return difference


def _halve(samples: Singles) -> Singles:
    return (samples[..., ::2] + samples[..., 1::2]) * np.float32(0.5)


def _normalise(samples_uv: Singles) -> tuple[Singles, Singles]:
    """Scaled to its usual second and gently compressed; and each second's size in microvolts."""
    levels_uv = np.abs(samples_uv).reshape(len(samples_uv), WINDOW_S, -1).mean(axis=2) + _FLOOR_UV
    scaled = samples_uv / np.sqrt(levels_uv).mean(axis=1, keepdims=True) ** 2
    return scaled / np.sqrt(1 + np.square(scaled * np.float32(1 / LIMIT))), levels_uv


def _autocorrelations(signals: Singles) -> Singles:
    """[row, signal, sample] at 32 Hz to [row, lag, signal × span], for three spans of 8 s."""
    starts = range(0, signals.shape[2] - _RHYTHM_SPAN + 1, _RHYTHM_SPAN // 2)
    padded = np.zeros((*signals.shape[:2], len(starts), _RHYTHM_SPAN + _LAGS), np.float32)
    for index, start in enumerate(starts):
        span = signals[:, :, start : start + _RHYTHM_SPAN]
        np.subtract(span, span.mean(axis=2, keepdims=True), out=padded[:, :, index, :_RHYTHM_SPAN])
    spectra = fft.rfft(padded.reshape(len(signals), -1, padded.shape[3]))
    spectra *= spectra.conj()
    lagged = fft.irfft(spectra, overwrite_x=True)[:, :, :_LAGS]
    return np.asarray(lagged * _LAG_GAINS / (lagged[:, :, :1] + 1e-3)).transpose(0, 2, 1)


def network_inputs(windows_uv: NDArray[Any]) -> Singles:
    """Turn windows of EEG into the network's two views, flattened and joined.

    The waveform view, ``[256, 8]``, holds the signal and its `slope`, each scaled to its usual
    second, with the slope's envelope and the logarithm of each second's size. The rhythm view,
    ``[128, 10]``, holds the autocorrelations of the signal, the slope and the envelope at 32 Hz,
    over three overlapping spans of 8 s, and the mean of those logarithms.

    Parameters
    ----------
    windows_uv
        ``[row, 1024]``: 16 s of a derivation at 64 Hz in each row.

    Returns
    -------
    ndarray
        ``[row, INPUT_SIZE]`` in single precision, within ``±LIMIT``.
    """
    count = len(windows_uv)
    samples_uv = windows_uv.astype(np.float32, copy=False)
    wave, levels_uv = _normalise(_halve(samples_uv))
    sharp, _ = _normalise(slope(samples_uv))
    sharpness = _halve(np.abs(sharp))
    sizes = np.log(levels_uv / np.float32(_USUAL_UV))

    steps = VIEW_SHAPES["waveform"][0]
    waveform = np.empty((count, *VIEW_SHAPES["waveform"]), np.float32)
    waveform[:, :, :2] = wave.reshape(count, steps, 2)
    waveform[:, :, 2:6] = sharp.reshape(count, steps, 4)
    waveform[:, :, 6] = _halve(sharpness)
    waveform[:, :, 7] = np.repeat(sizes, steps // WINDOW_S, axis=1)

    envelope = sharpness.copy()
    envelope[:, 1:-1] += (sharpness[:, 2:] + sharpness[:, :-2]) * np.float32(0.7)
    rhythm = np.empty((count, *VIEW_SHAPES["rhythm"]), np.float32)
    rhythm[:, :, :9] = _autocorrelations(np.stack([wave, _halve(sharp), envelope], axis=1))
    rhythm[:, :, 9] = sizes.mean(axis=1, keepdims=True)

    inputs = np.hstack([waveform.reshape(count, -1), rhythm.reshape(count, -1)])
    return np.clip(inputs, -LIMIT, LIMIT, out=inputs)


def autocorrelations(inputs: Singles) -> Singles:
    """Read the autocorrelations back from the rhythm view, as ``[row, signal, span, lag]``.

    Parameters
    ----------
    inputs
        ``[row, input]``, from `network_inputs`.
    """
    steps, features = VIEW_SHAPES["rhythm"]
    view = inputs[:, -steps * features :].reshape(len(inputs), steps, features)
    return np.asarray(view[:, :, :9].transpose(0, 2, 1).reshape(len(inputs), 3, 3, steps) / LIMIT)
