"""Finds electrodes that have no signal of their own: bridged by gel, or interpolated from others.

An autoregressive model gives such a channel strong links to those that it copies. Both checks look
only at differences between electrodes, so the reference and the unit do not matter.
"""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from cotside_edge.connectivity.selection import complete_part, is_pair
from cotside_edge.core.signals import Bools, Floats
from cotside_edge.preprocessing.quality import NO_SIGNAL, Flags, Quality

Codes = NDArray[np.uint8]

_FEWEST_SAMPLES, _SAMPLES_PER_CHANNEL = 64, 4
# Ratios of power. Bridged electrodes differ by this share of what nearest neighbours usually do,
_BRIDGED = 0.04
# or by next to nothing of their own signal, which serves where there are no others to go by.
_IDENTICAL = 1e-6
_FEWEST_TO_COMPARE = 5
_STRONG_SOURCES = 3
# An interpolated channel leaves a direction with this share of the power of the next weakest.
_EMPTY = 0.04
_ROUNDING = 1e-12
# Beyond this share of empty directions, there is no telling which channels were the measured ones.
_MOST_EMPTY = 1 / 3
# Interpolation averages. Other ties, as after the removal of components, need larger weights.
_MOST_SQUARED_WEIGHT = 2.5


class Dependence(IntEnum):
    """What a channel's signal owes to the others."""

    NONE = 0
    BRIDGED = 1
    INTERPOLATED = 2


_WORDING = {
    Dependence.BRIDGED: "bridged",
    Dependence.INTERPOLATED: "interpolated or otherwise mixed from others",
}


def find_dependent(samples: Floats, names: Sequence[str]) -> Codes:
    """Give each channel's `Dependence`. One that cannot be judged gets none.

    Parameters
    ----------
    samples
        Some seconds of EEG, [channel, sample], NaN where missing.
    names
        The channels' names. Pairs are not judged, since a montage ties them by design.
    """
    codes = np.zeros(len(samples), dtype=np.uint8)
    complete, times = complete_part(samples)
    rows = np.flatnonzero(complete & ~np.array([is_pair(name) for name in names], dtype=bool))
    if len(rows) < 2 or times.sum() < _FEWEST_SAMPLES:
        return codes
    signals = samples[np.ix_(rows, times)]
    if not np.ptp(signals, axis=1).any():
        return codes
    covariance = np.cov(signals / np.abs(signals).max())
    alike, bridges = _bridges(covariance)
    if times.sum() >= _SAMPLES_PER_CHANNEL * len(rows):
        # One of each kind stays, even a flat one: a channel may have been interpolated from it.
        kept = np.flatnonzero(~np.tril(alike).any(axis=1))
        codes[rows[kept[_interpolated(covariance[np.ix_(kept, kept)])]]] = Dependence.INTERPOLATED
    codes[rows[bridges.any(axis=1)]] = Dependence.BRIDGED
    return codes


def screen(samples: Floats, flags: Flags, names: Sequence[str]) -> tuple[Codes, Floats]:
    """Give each channel's `Dependence`, and the samples with NaN where dependent or flagged.

    Parameters
    ----------
    samples, flags
        [channel, sample]: the EEG, and its `Quality`.
    names
        The channels' names.
    """
    # Other faults leave the electrode's voltage, and so its ties to the rest, to be seen.
    samples = np.where(flags & np.uint8(NO_SIGNAL), np.nan, samples)
    codes = find_dependent(samples, names)
    codes[(flags & np.uint8(Quality.BRIDGED) > 0).mean(axis=1) >= 0.5] = Dependence.BRIDGED
    return codes, np.where((flags > 0) | (codes > 0)[:, None], np.nan, samples)


def _bridges(covariance: Floats) -> tuple[Bools, Bools]:
    """[channel, channel]: which hardly differ, and which of those share a signal and are not flat.

    The measure is their electrical distance, the variance of their difference.
    """
    powers = covariance.diagonal()
    distances = powers[:, None] + powers - 2 * covariance
    np.fill_diagonal(distances, np.inf)
    shared = np.minimum.outer(powers, powers)
    limit = _IDENTICAL * shared
    if len(powers) >= _FEWEST_TO_COMPARE:
        # A large seizure parts all electrodes but those that see it equally, so it is set aside.
        background = 2 * np.linalg.eigvalsh(covariance)[-1 - _STRONG_SOURCES]
        usual = min(np.median(distances.min(axis=1)), background)
        limit = np.maximum(_ROUNDING * powers.max(), _BRIDGED * usual)
    alike = np.asarray(distances <= limit)
    return alike, alike & (np.abs(distances) < _BRIDGED * shared)


def _interpolated(covariance: Floats) -> list[int]:
    """The channels that are weighted means of the others."""
    count = len(covariance)
    if count < _FEWEST_TO_COMPARE:
        return []
    # Only sums whose weights cancel: an average reference empties another direction, harmlessly.
    contrasts = np.linalg.svd(np.ones((1, count)))[2][1:].T
    powers, directions = np.linalg.eigh(contrasts.T @ covariance @ contrasts)
    powers = np.maximum(powers, _ROUNDING * powers[-1])
    most = int(_MOST_EMPTY * (count - 1))
    gaps = np.flatnonzero(powers[:most] < _EMPTY * powers[1 : most + 1])
    if not len(gaps):
        return []
    empty = contrasts @ directions[:, : gaps[-1] + 1]
    # Each empty direction is blamed on the channel that weighs most in it.
    blamed, rest = [], empty
    for _ in range(empty.shape[1]):
        blamed.append(int(np.linalg.norm(rest, axis=1).argmax()))
        pivot = rest[blamed[-1]]
        rest = rest - np.outer(rest @ pivot, pivot) / (pivot @ pivot)
    squared_weights = ((empty @ np.linalg.inv(empty[blamed])) ** 2).sum(axis=0) - 1
    return list(compress(blamed, squared_weights < _MOST_SQUARED_WEIGHT))


def describe_dependent(codes: Mapping[str, int]) -> list[str]:
    """Name the channels that are left out, such as ``left out as bridged: C3, P3``.

    Parameters
    ----------
    codes
        Each channel's `Dependence`, by name.
    """
    return [
        f"left out as {wording}: {', '.join(names)}"
        for kind, wording in _WORDING.items()
        if (names := [name for name, code in codes.items() if code == kind])
    ]
