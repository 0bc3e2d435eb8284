"""What every link delivers: a description of the stream, then numbered blocks of ADC counts."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

FULL_SCALE_COUNTS = 1 << 23


@dataclass(frozen=True, kw_only=True)
class StreamInfo:
    """What a board says about itself."""

    channel_count: int
    rate_hz: float
    gain: int
    reference_v: float = 4.5

    @property
    def uv_per_count(self) -> float:
        return self.reference_v * 1e6 / self.gain / FULL_SCALE_COUNTS


@dataclass(frozen=True)
class Block:
    """Consecutive samples. One that starts after the previous block's end follows a gap.

    `first_sample` counts from the first sample the link delivered, and never goes back, whatever
    the board's own counter does. Both arrays are [channel, sample].
    """

    first_sample: int
    counts: NDArray[np.int32]
    lead_off: NDArray[np.bool_]

    @property
    def end_sample(self) -> int:
        return self.first_sample + int(self.counts.shape[1])


class Link(Protocol):
    """A connection to a board."""

    def open(self) -> StreamInfo:
        """Connect and start the stream, or raise `LinkError`."""

    def read(self, timeout_s: float) -> list[Block]:
        """Return what has arrived, waiting at most `timeout_s`; nothing if the board is silent."""

    def close(self) -> None: ...
