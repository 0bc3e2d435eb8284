"""Finds what repeats in a span: a seizure is seldom the loudest thing in the EEG.

A rhythm's cycles foretell each other, and the background's do not. So the period is followed
through the span, and each moment is estimated from the cycles before and after it. That echo holds
the rhythm without the background of its own moment.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from cotside_edge.core.signals import Floats
from cotside_edge.localization.spectrum import Conditioned

_WINDOW_S = 4.0
# A faster rhythm is followed by a multiple of its period.
_PERIODS_S = (0.12, 2.5)
_LEAST_CYCLES = 3
# The most that the period changes from one window to the next, which starts half a window later.
_DRIFT = 0.12
# Above this lie muscle and most of the ECG.
_TOP_HZ = 12.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Rhythm:
    """The most regular of some signals.

    Parameters
    ----------
    picker
        [dimension]: the weights that take it out of the span.
    regularity
        Its mean correlation with itself one period earlier and later.
    echo
        What those neighbouring cycles say of each moment, as an analytic signal, [sample].
    """

    picker: Floats
    regularity: float
    echo: NDArray[np.complex128]


def find_rhythm(signal: Conditioned, pickers: Floats) -> Rhythm:
    """Find which of some combinations of the channels repeats itself best.

    Parameters
    ----------
    signal
        The span.
    pickers
        [combination, dimension].
    """
    length = signal.analytic.shape[1]
    courses = smoothed(signal, pickers)
    window = min(round(_WINDOW_S * signal.rate_hz), length)
    starts = window_starts(length, window)
    longest = max(min(int(_PERIODS_S[1] * signal.rate_hz), length // _LEAST_CYCLES), 1)
    likeness = _likeness(courses.real, starts, window, longest)
    likeness[..., : int(_PERIODS_S[0] * signal.rate_hz)] = 0.0
    best, lags = _follow(likeness)
    followed = likeness[best, np.arange(len(starts)), lags - 1]
    padded, echo = np.pad(courses[best], longest), np.zeros(length, dtype=complex)
    for start, lag, weight in zip(starts, lags, followed, strict=True):
        samples = np.arange(start, start + window)
        beside = padded[samples + longest - lag] + padded[samples + longest + lag]
        echo[samples] += weight * hann(window) * beside
    return Rhythm(picker=pickers[best], regularity=float(followed.mean()), echo=echo)


def smoothed(signal: Conditioned, pickers: Floats) -> NDArray[np.complex128]:
    """Give some combinations of the channels without their fast activity, [combination, sample].

    Parameters
    ----------
    signal, pickers
        The span, and the combinations' weights, [combination, dimension].
    """
    freqs_hz = fft.fftfreq(signal.analytic.shape[1], 1 / signal.rate_hz)
    gains = 1 / np.hypot(1, (freqs_hz / max(_TOP_HZ, 2 * signal.band_hz[0])) ** 3)
    return np.asarray(fft.ifft(fft.fft(pickers @ signal.analytic) * gains))


def window_starts(length: int, window: int) -> NDArray[np.intp]:
    """Give the first samples of windows that overlap by half or more, and cover a signal.

    Parameters
    ----------
    length, window
        The samples in the signal, and in a window.
    """
    return np.linspace(0, length - window, -(-2 * (length - window) // window) + 1).astype(np.intp)


def hann(length: int) -> Floats:
    """Give a Hann window that has no zeros at its ends.

    Parameters
    ----------
    length
        Its samples.
    """
    return np.asarray(np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2)


def _likeness(courses: Floats, starts: NDArray[np.intp], window: int, longest: int) -> Floats:
    """[course, window, lag − 1]: the correlation with the signal a lag before and after."""
    around = np.pad(courses, ((0, 0), (longest, longest)))
    around = around[:, starts[:, None] + np.arange(window + 2 * longest)]
    size = fft.next_fast_len(around.shape[2], real=True)
    own = fft.rfft(around[..., longest : longest + window], size)
    products = fft.irfft(fft.rfft(around, size) * own.conj(), size)
    sums = np.pad(np.cumsum(around**2, axis=2), ((0, 0), (0, 0), (1, 0)))
    energies = sums[..., window:] - sums[..., :-window]
    before, after = np.arange(longest - 1, -1, -1), np.arange(longest + 1, 2 * longest + 1)
    energy = energies[..., longest, None] + (energies[..., before] + energies[..., after]) / 2
    energy += 1e-6 * energies.mean(axis=(1, 2), keepdims=True) + 1e-300
    likeness = (products[..., before] + products[..., after]) / energy
    # Any slow wave resembles itself a little later. A cycle must first have turned over.
    return np.where(np.minimum.accumulate(likeness, axis=2) < 0, likeness.clip(0), 0.0)


def _follow(likeness: Floats) -> tuple[int, NDArray[np.intp]]:
    """The course, and its slowly changing lag in each window, with the most likeness (Viterbi)."""
    lags = np.arange(1, likeness.shape[2] + 1)
    reach = np.maximum(np.rint(_DRIFT * lags), 1).astype(np.intp)[:, None]
    steps = np.arange(-reach.max(), reach.max() + 1).clip(-reach, reach)
    near = (lags[:, None] - 1 + steps).clip(0, len(lags) - 1)
    totals = likeness.copy()
    for window in range(1, totals.shape[1]):
        totals[:, window] += totals[:, window - 1][:, near].max(axis=2)
    best = int(totals[:, -1].max(axis=1).argmax())
    path = [int(totals[best, -1].argmax())]
    for earlier in totals[best, -2::-1]:
        path.append(int(near[path[-1], earlier[near[path[-1]]].argmax()]))
    return best, lags[path[::-1]]
