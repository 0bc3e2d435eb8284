"""Whitening across electrodes: from a stretch of noise, or else from a model of the background."""

import numpy as np
from scipy import fft

from cotside_edge.localization.lookup import Gains
from cotside_edge.signals import Floats

# The least share of a measured covariance that is replaced by white noise. Without it, directions
# that happened to be quiet would magnify every error of the head model.
_LEAST_SHRINKAGE = 0.05
# The rest is white: it stands for the electrodes, and for all that the head model has wrong.
_BRAIN_SHARES = np.array([0.0, 0.3, 0.6])
_MODELLED_SOURCES = 1000
# A newborn's brain gives little here, so what there is comes from muscle or a poor contact.
_HISS_BAND_HZ = (15.0, 30.0)
# Electrodes differ in power this much without any fault.
_USUAL_HISS_RATIO = 6.0


def _inverse_root(covariance: Floats) -> Floats:
    powers, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors / np.sqrt(powers)) @ vectors.T)


def measured_whitener(noise: Floats, band_share: float) -> Floats:
    """The matrix that makes `noise[dimension, sample]` white; a short record is trusted less."""
    dimension, length = noise.shape
    covariance = noise @ noise.T * (dimension / (noise**2).sum())
    shrinkage = max(dimension / (dimension + length * band_share), _LEAST_SHRINKAGE)
    return _inverse_root((1 - shrinkage) * covariance + shrinkage * np.eye(dimension))


def modelled_whitener(samples: Floats, rate_hz: float, view: Floats, gain: Gains | None) -> Floats:
    """For random dipoles all over the cortex (de Munck 1992), plus each electrode's own noise.

    It does what a bipolar montage and a reader's eye do: play down fields as broad as the head,
    and pay little heed to a noisy electrode. `view` is [dimension, electrode], and `gain` is
    [electrode, source].
    """
    covariance = np.eye(len(view)) if gain is None else _background(samples, view, gain)
    used = view[:, (view**2).sum(axis=0) > 1e-9]
    excess = _excess_hiss(used.T @ samples, rate_hz)
    return _inverse_root(covariance + (used * excess) @ used.T)


def _background(samples: Floats, view: Floats, gain: Gains) -> Floats:
    """The likeliest mix of brain and white noise, with a mean power of 1."""
    fields = view @ gain[:, :: max(gain.shape[1] // _MODELLED_SOURCES, 1)]
    brain, modes = np.linalg.eigh(fields @ fields.T)
    mixes = 1 + _BRAIN_SHARES[:, None] * (brain / brain.mean() - 1)
    seen = ((modes.T @ samples) ** 2).mean(axis=1)
    misfits = np.log(mixes).mean(axis=1) + np.log((seen / mixes).mean(axis=1))
    return np.asarray((modes * mixes[misfits.argmin()]) @ modes.T)


def _excess_hiss(potentials: Floats, rate_hz: float) -> Floats:
    """How much noisier than usual each electrode is; 0 for most."""
    freqs_hz = fft.rfftfreq(potentials.shape[1], 1 / rate_hz)
    inside = (freqs_hz > _HISS_BAND_HZ[0]) & (freqs_hz < _HISS_BAND_HZ[1])
    if not inside.any():
        return np.zeros(len(potentials))
    # Against the median, so that one electrode's noise does not spread to the rest.
    spectra = fft.rfft(potentials - np.median(potentials, axis=0))[:, inside]
    hiss = np.median(np.abs(spectra) ** 2, axis=1)
    usual = max(float(np.median(hiss)), 1e-6 * float(hiss.max()), 1e-300)
    return np.asarray(np.maximum(hiss / (_USUAL_HISS_RATIO * usual) - 1, 0.0))
