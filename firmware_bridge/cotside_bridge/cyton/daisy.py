"""Tells whether a Cyton has its Daisy: from its banner, and from the packets themselves.

Nothing in a packet says which inputs it holds. With a Daisy, even packets hold inputs 9 to 16, and
without one they hold 1 to 8 like the rest. Reading either as the other gives believable EEG.
"""

import re

import numpy as np
from numpy.typing import NDArray

# Enough packets to judge by.
LEAST_PACKETS = 64

_BANNER = re.compile(
    rb"OpenBCI V3 (8-)?16 channel\s+(On Board )?ADS1299 Device ID: 0x3E\s+"
    rb"(On Daisy ADS1299 Device ID: 0x3E\s+)?LIS3DH Device ID"
)
_LEAST_ALTERNATING = 3
_PAIRS_A_SECOND, _LEAST_HUM_SWAPS_HZ = 125, 7.0


def is_whole(banner: bytes) -> bool:
    """Tell whether a banner is that of OpenBCI's firmware, with no byte lost or added.

    Parameters
    ----------
    banner
        The reply to a reset.
    """
    return _BANNER.search(banner) is not None


def _halves(
    numbers: NDArray[np.int64], counts: NDArray[np.int32]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Each odd packet, the mean of the even ones around it, and their difference."""
    at = np.flatnonzero((numbers[1:-1] % 2 == 1) & (numbers[2:] - numbers[:-2] == 2))
    before, odd, after = (counts[:, at + step].astype(float) for step in range(3))
    return odd, (before + after) / 2, np.abs(after - before)


def shows_daisy(numbers: NDArray[np.int64], counts: NDArray[np.int32]) -> bool | None:
    """Tell whether odd and even packets hold different inputs; None if the signal cannot tell.

    Parameters
    ----------
    numbers
        The packets' numbers, which are odd when their counters are.
    counts
        Their values, ``[slot, packet]``.
    """
    odd, even, steps = _halves(numbers, counts)
    if odd.shape[1] < LEAST_PACKETS // 4:
        return None
    step = np.median(steps, axis=1)
    # [slot of the odd packets, slot of the even ones]
    apart = np.median(np.abs(odd[:, None] - even), axis=2)
    own = apart.diagonal()
    # Hum at 120 Hz alternates too, but odd and even then swap their order ten times a second.
    alternating = np.sign(odd - even)[own > 2 * step + 1]
    is_steady = np.abs(alternating.mean(axis=1)) >= 0.8
    swaps_hz = (np.diff(alternating) != 0).mean(axis=1) * _PAIRS_A_SECOND
    is_beat = (swaps_hz > _LEAST_HUM_SWAPS_HZ) & ~is_steady
    if np.count_nonzero(~is_beat) >= _LEAST_ALTERNATING:
        return True
    # Hum or a lost reference makes all inputs alike, but only a repeat pairs each with its own.
    others = np.where(np.eye(len(own), dtype=bool), np.inf, apart).min(axis=1)
    repeats = (own <= 1.5 * step) & (own < others / 2)
    is_live = step > 0
    return False if np.count_nonzero(repeats & is_live) > max(1, is_live.sum() / 2) else None
