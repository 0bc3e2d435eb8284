"""What every link delivers: a description of the stream, then numbered blocks of ADC counts."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

FULL_SCALE_COUNTS = 1 << 23


@dataclass(frozen=True, kw_only=True)
class StreamInfo:
    """What a board says about itself.

    Parameters
    ----------
    channel_count
        How many channels there are.
    rate_hz
        The sampling rate.
    gain
        The gain of its amplifiers.
    reference_v
        The ADC's reference voltage.
    senses_leads
        Whether its lead-off flags can be relied on.
    selective
        Whether it can leave single inputs without current, as `LinkSettings.unused` asks.
    reverses_sign
        Whether the link reverses the chip's counts, because the electrodes are on the N inputs.
    """

    channel_count: int
    rate_hz: float
    gain: int
    reference_v: float = 4.5
    senses_leads: bool = field(default=False, compare=False)
    selective: bool = field(default=False, compare=False)
    reverses_sign: bool = field(default=False, compare=False)

    @property
    def uv_per_count(self) -> float:
        """The step of the ADC: ``reference / gain / 2²³``, in microvolts."""
        return self.reference_v * 1e6 / self.gain / FULL_SCALE_COUNTS


class Marker(NamedTuple):
    """Something that the source has marked, for the recording's annotations.

    Parameters
    ----------
    sample
        When it happened, as blocks count their samples. It may lie outside the block that has it.
    duration_s
        How long it lasted; 0 for a moment.
    text
        What to write.
    """

    sample: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Block:
    """Consecutive samples. One that starts after the previous block's end follows a gap.

    Parameters
    ----------
    first_sample
        It counts from the first sample that the link delivered, and never goes back, whatever the
        board's own counter does.
    counts
        ``[channel, sample]``: the ADC's 24-bit values, signed as electrode minus reference.
    lead_off
        ``[channel, sample]``: where the board found a lead off.
    markers
        What the source has marked since the previous block.
    """

    first_sample: int
    counts: NDArray[np.int32]
    lead_off: NDArray[np.bool_]
    markers: tuple[Marker, ...] = ()

    @property
    def end_sample(self) -> int:
        """The number of the sample after the last."""
        return self.first_sample + int(self.counts.shape[1])


@dataclass(frozen=True, kw_only=True)
class LinkHealth:
    """The state of a link as of its last `read`. Counts run from `open`.

    Parameters
    ----------
    connected
        Whether the port is open.
    silent
        Whether no sample has arrived for 1.5 s, whatever the cause.
    reconnects
        Times the port was opened again.
    restarts
        Times the board began its stream afresh. Only elapsed time can size those gaps.
    corrupt_frames
        Frames that arrived damaged.
    lost_samples
        The total length of the gaps.
    overruns
        Samples that the board took but could not pass on. They are part of `lost_samples`.
    clock_error_ppm
        Above 0 when the ADC runs fast against the box's clock; None for the first 10 s.
    problem
        Why there are no samples, as a sentence for the user; empty while they flow.
    """

    connected: bool = True
    silent: bool = False
    reconnects: int = 0
    restarts: int = 0
    corrupt_frames: int = 0
    lost_samples: int = 0
    overruns: int = 0
    clock_error_ppm: float | None = None
    problem: str = ""


class BlockReader(Protocol):
    """Whatever gives blocks: an open `Link`, or something that plays the part of one."""

    def read(self, timeout_s: float) -> list[Block]:
        """What has arrived. `EOFError` says that nothing more ever will."""

    def health(self) -> LinkHealth: ...

    def close(self) -> None: ...


class Link(Protocol):
    """A connection to a board, as `open_link` gives it."""

    def open(self) -> StreamInfo:
        """Connect and start the stream, or raise `LinkError`."""

    def read(self, timeout_s: float) -> list[Block]:
        """Return the blocks that have arrived; none if the board is silent.

        A lost board raises nothing: further calls reconnect, and `health` tells the state.

        Parameters
        ----------
        timeout_s
            The longest to wait for the first.
        """

    def health(self) -> LinkHealth:
        """Tell the link's state, and count its faults so far."""

    def close(self) -> None:
        """Stop the stream, and release the port."""


def unpack_counts(packed: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Decode 24-bit big-endian samples, as the ADS1299 and every link carry them.

    Parameters
    ----------
    packed
        ``[sample, 3 × channel]`` bytes.

    Returns
    -------
    ndarray
        ``[channel, sample]``.
    """
    sample_count, channel_count = packed.shape[0], packed.shape[1] // 3
    wide = np.zeros((sample_count, channel_count, 4), np.uint8)
    wide[:, :, :3] = packed.reshape(sample_count, channel_count, 3)
    # Shifting down from the top of 32 bits extends the sign.
    return np.ascontiguousarray(wide.view(">i4")[:, :, 0].T >> 8, dtype=np.int32)


def reverse_sign(counts: NDArray[np.int32]) -> NDArray[np.int32]:
    """Negate counts, as a wiring with the electrodes on the N inputs needs. A rail stays a rail.

    Parameters
    ----------
    counts
        24-bit values.
    """
    reversed_ = np.minimum(-counts, FULL_SCALE_COUNTS - 1)
    reversed_[counts == FULL_SCALE_COUNTS - 1] = -FULL_SCALE_COUNTS
    return np.asarray(reversed_, np.int32)


def pack_counts(counts: NDArray[np.int32]) -> NDArray[np.uint8]:
    """Encode samples as 24-bit big-endian words, the reverse of `unpack_counts`.

    Parameters
    ----------
    counts
        ``[channel, sample]``.
    """
    channel_count, sample_count = counts.shape
    wide = np.ascontiguousarray(counts.T, dtype=">i4").view(np.uint8)
    narrow = wide.reshape(sample_count, channel_count, 4)[:, :, 1:]
    return narrow.reshape(sample_count, 3 * channel_count)
