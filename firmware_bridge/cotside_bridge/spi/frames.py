"""From the bytes that the driver reads to counts and lead-off flags."""

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.ads1299 import Ads1299, has_status_at
from cotside_bridge.counts import unpack_counts


def is_sound(adc: Ads1299) -> bool:
    """Whether each chip's status word in the last read begins as it must."""
    return all(has_status_at(adc.frame, bit) for bit in adc.status_bits)


def decode(
    adc: Ads1299, frames: bytes, channels: int
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Both [channel, sample], from copies of the driver's `frame` laid end to end."""
    rows = np.frombuffer(frames, np.uint8).reshape(-1, len(adc.frame)).astype(np.uint16)
    bits = np.add.outer(adc.status_bits, 8 * np.arange(3 + 3 * adc.chip_channels))
    pairs = rows[:, bits // 8] << 8 | rows[:, bits // 8 + 1]
    chips = (pairs >> (8 - bits % 8)).astype(np.uint8)
    flags = unpack_counts(chips[:, :, :3].reshape(len(rows), -1)) >> 4 & 0xFFFF
    own = flags[:, None] & (adc.electrode_mask << np.arange(adc.chip_channels))[:, None]
    lead_off = (own.reshape(-1, len(rows)) | flags[0] & adc.reference_mask) != 0
    return unpack_counts(chips[:, :, 3:].reshape(len(rows), -1))[:channels], lead_off[:channels]
