"""How far the EEG merely follows the ECG or the respiration, where those are recorded."""

import numpy as np
from scipy import fft

from cotside_edge.core.signals import Bools, Floats
from cotside_edge.detection.inputs import WINDOW_SAMPLES

# Half a hertz.
_BAND_BINS = 8
_BAND_COUNT = WINDOW_SAMPLES // 2 // _BAND_BINS
# The power that the network's two bands, the signal and its slope, take from each.
_EMPHASES = np.stack(
    [np.ones(_BAND_COUNT), np.sin(np.pi * (np.arange(_BAND_COUNT) + 0.5) / _BAND_COUNT) ** 2], 1
)
# A seizure leaks into a body lead through a shared reference, but is then no larger there.
_LEAST_POWER_RATIO = 2.0
_TINY = 1e-12


def _band_spectra(windows: Floats) -> Floats:
    # Clipping keeps one jolt, seen everywhere at once, from passing for a shared rhythm.
    limits = 8 * np.abs(windows).mean(axis=1, keepdims=True)
    spectra = fft.rfft(np.clip(windows, -limits, limits))[:, 1:]
    return np.asarray(spectra.reshape(len(windows), _BAND_COUNT, _BAND_BINS))


def locked_share(windows_uv: Floats, references: Floats, in_microvolts: Bools) -> Floats:
    """Measure how much of each derivation's power merely follows the heart or the chest.

    In each band of 0.5 Hz, the power of a derivation X that a reference Y explains is
    ``abs(Σ X conj(Y))² / Σ abs(Y)²``. The share is its sum over the bands, divided by the
    derivation's own power. The largest share counts, over the references and over the signal and
    its slope. Unrelated signals give about 0.15.

    Parameters
    ----------
    windows_uv
        ``[derivation, 1024]``: 16 s at 64 Hz.
    references
        ``[lead, 1024]``: the ECG and respiration over the same time.
    in_microvolts
        ``[lead]``: which of those can be compared in size with the EEG. Such a lead explains a band
        only if it has at least twice the power there.

    Returns
    -------
    ndarray
        ``[derivation]``, from 0 to 1.
    """
    own, other = _band_spectra(windows_uv), _band_spectra(references)
    own_power, other_power = ((np.abs(each) ** 2).sum(axis=2) for each in (own, other))
    cross = np.abs(np.einsum("dbk,rbk->rdb", own, other.conj())) ** 2
    explained = cross / (other_power[:, None] + _TINY)
    leak = other_power[:, None] < _LEAST_POWER_RATIO * own_power
    explained[leak & in_microvolts[:, None, None]] = 0
    shares = (explained @ _EMPHASES) / (own_power @ _EMPHASES + _TINY)
    return np.asarray(shares.max(axis=(0, 2)))
