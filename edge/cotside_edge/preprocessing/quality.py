"""What can be wrong with one second of one channel."""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from cotside_edge.signals import Bools, Floats

Flags = NDArray[np.uint8]

# Shorter losses are bridged, so that one corrupt frame does not blind the detector.
MISSING_SHARE = 0.2
CLIPPED_SHARE = 0.1
# A shorted ADS1299 input gives 0.14 to 0.28 µV over a wider band; suppressed EEG gives more.
FLAT_RMS_UV = 0.2
# Well above the largest seizures, which reach several hundred microvolts.
EXCESSIVE_UV = 2000.0


class Quality(IntFlag):
    GOOD = 0
    MISSING = 1
    LEAD_OFF = 2
    CLIPPED = 4
    FLAT = 8
    EXCESSIVE = 16


# These say that the input is not the electrode's voltage, so no montage can save it. A flat or
# excessive electrode may only be the reference, or share a disturbance that a pair cancels.
NO_SIGNAL = int(Quality.MISSING | Quality.LEAD_OFF | Quality.CLIPPED)


def _flag(where: Bools, quality: Quality) -> Flags:
    return where * np.uint8(quality)


def input_flags(samples_uv: Floats, lead_off: Bools, rails_uv: Floats) -> Flags:
    """Judge raw samples [channel, sample] against `rails_uv[channel, (low, high)]`."""
    length = samples_uv.shape[1]
    missing = length - np.isfinite(samples_uv).sum(axis=1)
    at_rail = ((samples_uv <= rails_uv[:, :1]) | (samples_uv >= rails_uv[:, 1:])).sum(axis=1)
    return (
        _flag(missing > MISSING_SHARE * length, Quality.MISSING)
        | _flag(lead_off, Quality.LEAD_OFF)
        | _flag(at_rail > CLIPPED_SHARE * length, Quality.CLIPPED)
    )


def amplitude_flags(filtered_uv: Floats) -> Flags:
    """Judge filtered EEG [channel, sample]."""
    flat = np.einsum("cs,cs->c", filtered_uv, filtered_uv) < FLAT_RMS_UV**2 * filtered_uv.shape[1]
    excessive = np.abs(filtered_uv).max(axis=1) > EXCESSIVE_UV
    return _flag(flat, Quality.FLAT) | _flag(excessive, Quality.EXCESSIVE)


def describe(flags: int) -> str:
    """Such as `lead off, clipped`."""
    names = [str(each.name).lower().replace("_", " ") for each in Quality(flags)]
    return ", ".join(names) or "good"
