"""24-bit big-endian samples, as the ADS1299 and every link carry them."""

import numpy as np
from numpy.typing import NDArray


def unpack_counts(packed: NDArray[np.uint8]) -> NDArray[np.int32]:
    """[sample, 3 bytes a channel] to [channel, sample]."""
    sample_count, channel_count = packed.shape[0], packed.shape[1] // 3
    wide = np.zeros((sample_count, channel_count, 4), np.uint8)
    wide[:, :, :3] = packed.reshape(sample_count, channel_count, 3)
    # Shifting down from the top of 32 bits extends the sign.
    return np.ascontiguousarray(wide.view(">i4")[:, :, 0].T >> 8, dtype=np.int32)


def pack_counts(counts: NDArray[np.int32]) -> NDArray[np.uint8]:
    """[channel, sample] to [sample, 3 bytes a channel]."""
    channel_count, sample_count = counts.shape
    wide = np.ascontiguousarray(counts.T, dtype=">i4").view(np.uint8)
    narrow = wide.reshape(sample_count, channel_count, 4)[:, :, 1:]
    return narrow.reshape(sample_count, 3 * channel_count)
