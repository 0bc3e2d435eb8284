"""Measures one activity's field across the electrodes, and the error that the background leaves.

The span is cut into cells of time and frequency, and every channel is regressed on the activity.
A cell counts for less, the more else there is in it. The activity itself is picked up with some
background, which would pull the field towards the background's own. So the regression leans on a
rhythm's echo, which is free of it, or on the cells in which a burst is strong.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from cotside_edge.core.signals import Floats
from cotside_edge.localization.distribution import Complexes
from cotside_edge.localization.rhythm import Rhythm, hann, window_starts
from cotside_edge.localization.spectrum import Conditioned

# Short ones suit a spike, and long ones a tone.
_BURST_WINDOWS_S = (0.25, 1.0, 4.0)
_RHYTHM_WINDOW_S = 1.0
_LEAST_WINDOWS = 3
_SHORTEST_WINDOW = 8
# A cell counts from this many times the background's power, which chance reaches in 2 % of cells.
_ACTIVE_RATIO = 4.0
# Hann windows that overlap by half give about two cells for each independent one.
_CELLS_PER_INDEPENDENT = 2.1
# Power this far below the mean is only rounding or leakage.
_SILENT_SHARE = 1e-4
_WHITE_SHARE = 0.1
# The regularity that following the best period finds in background alone.
_CHANCE_REGULARITY = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Topography:
    """An activity's field, in the space of a `Prepared` span.

    Parameters
    ----------
    field, covariance
        [dimension] of unit length, and the covariance of the error that the background leaves.
    """

    field: Floats
    covariance: Floats


def measure_rhythm(signal: Conditioned, rhythm: Rhythm) -> Topography:
    """Measure the field of a rhythm.

    Parameters
    ----------
    signal, rhythm
        The span, and what repeats in it.
    """
    cells, echo = np.split(
        _cells(np.vstack([signal.analytic, rhythm.echo]), signal, _RHYTHM_WINDOW_S), [-1]
    )
    sizes = _size_of_the_rest(cells, rhythm.picker, echo[0])
    cells, echo = (cells / sizes).reshape(len(cells), -1), (echo / sizes).ravel()
    course = rhythm.picker @ cells
    field = _regress(cells, course, echo)
    # Some of the echo's likeness is chance, and for that share the regression is a plain one.
    rest = course - echo * np.vdot(echo, course).real / np.vdot(echo, echo).real
    chance = _CHANCE_REGULARITY * (1 - rhythm.regularity) / max(rhythm.regularity, 0.2)
    pull = (_regress(cells, course, rest) - field) * chance
    return _with_error(field, cells, course, echo, pull)


def measure_burst(
    signal: Conditioned, picker: Floats, *, is_white: bool = False
) -> tuple[Topography, float]:
    """Measure the field of something that comes and goes.

    Parameters
    ----------
    signal
        The span.
    picker
        [dimension]: the weights that take it out of the span.
    is_white
        Whether the background is known to be equally strong in every direction.

    Returns
    -------
    topography : Topography
        The field.
    prominence : float
        The activity's mean power over that of the background in its place. Chance gives about 1.
    """
    picker = picker / np.linalg.norm(picker)
    tried = [_over_background(signal, picker, each, is_white) for each in _BURST_WINDOWS_S]
    cells = max(tried, key=lambda each: float(np.mean(np.abs(picker @ each) ** 2)))
    course = picker @ cells
    powers = np.abs(course) ** 2
    least = min(_ACTIVE_RATIO, powers.max() / 2)
    weights = 1 - least / np.maximum(powers, least)
    field, pull = _regress(cells, course, weights * course), np.zeros(len(cells))
    if powers[weights == 0].any():
        share = min(weights.sum() / (weights @ powers), 0.5)
        pull = (_regress(cells, course, (weights == 0) * course) - field) * share / (1 - share)
    return _with_error(field - pull, cells, course, weights * course, pull), float(powers.mean())


def _cells(rows: Complexes, signal: Conditioned, window_s: float) -> Complexes:
    """[row, time, frequency] within the band."""
    length = rows.shape[1]
    window = min(round(window_s * signal.rate_hz), length // _LEAST_WINDOWS)
    window = min(max(window, _SHORTEST_WINDOW), length)
    cells = fft.fft(
        rows[:, window_starts(length, window)[:, None] + np.arange(window)] * hann(window)
    )
    freqs_hz = np.arange(window) * signal.rate_hz / window
    half_bin_hz, (low_hz, high_hz) = freqs_hz[1] / 2, signal.band_hz
    cells = cells[:, :, (freqs_hz >= low_hz - half_bin_hz) & (freqs_hz <= high_hz + half_bin_hz)]
    # Seconds that were silenced would pass for a very quiet background.
    totals = (np.abs(cells[: len(signal.analytic)]) ** 2).sum(axis=(0, 2))
    return np.asarray(cells[:, totals > _SILENT_SHARE * np.quantile(totals, 0.75)])


def _regress(cells: Complexes, course: Complexes, guide: Complexes) -> Floats:
    """Each row's size against the course's, in what they share with a guide (an instrument)."""
    shared = np.tensordot(cells, guide.conj(), guide.ndim).real
    return np.asarray(shared / (np.vdot(guide, course).real or 1e-300))


def _size_of_the_rest(cells: Complexes, picker: Floats, guide: Complexes | None = None) -> Floats:
    """[time, frequency]: the RMS of a dimension about each cell, without the picked activity."""
    course = np.tensordot(picker, cells, 1)
    rough = _regress(cells, course, course if guide is None else guide)
    rest = (np.abs(cells - rough[:, None, None] * course) ** 2).sum(axis=0) / max(len(cells) - 1, 1)
    least = _SILENT_SHARE * np.mean(np.abs(cells) ** 2)
    return np.asarray(np.sqrt(ndimage.uniform_filter(rest, 3, mode="nearest").clip(0) + least))


def _over_background(
    signal: Conditioned, picker: Floats, window_s: float, is_white: bool
) -> Complexes:
    """[dimension, cell], scaled so that the picked background has a power of 1."""
    cells = _cells(signal.analytic, signal, window_s)
    cells = (cells / _size_of_the_rest(cells, picker)).reshape(len(cells), -1)
    powers = np.abs(picker @ cells) ** 2
    # A cell's power is exponentially distributed.
    floor = max(np.median(powers) / np.log(2), _SILENT_SHARE * powers.mean())
    return np.asarray(cells / np.sqrt(min(floor, 1.0) if is_white else floor))


def _with_error(
    field: Floats, cells: Complexes, course: Complexes, guide: Complexes, pull: Floats
) -> Topography:
    """Add the regression's sandwich covariance, and a possible bias as large as `pull`."""
    rest, sways = cells - field[:, None] * course, np.abs(guide) ** 2
    seen = ((rest * sways) @ rest.conj().T).real
    seen *= _CELLS_PER_INDEPENDENT / (2 * np.vdot(guide, course).real ** 2)
    usual, white = (rest @ rest.conj().T).real, np.eye(len(cells)) / len(cells)
    usual = (1 - _WHITE_SHARE) * usual / max(np.trace(usual), 1e-300) + _WHITE_SHARE * white
    # Few strong cells cannot show a whole covariance, so that of all the cells fills it in.
    count = 2 * sways.sum() ** 2 / (sways @ sways) / _CELLS_PER_INDEPENDENT
    trust = count / (count + len(cells))
    covariance = trust * seen + (1 - trust) * np.trace(seen) * usual + np.outer(pull, pull)
    size = float(np.linalg.norm(field))
    return Topography(field=field / size, covariance=covariance / size**2)
