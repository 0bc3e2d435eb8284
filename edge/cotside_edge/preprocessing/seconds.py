"""Regroups blocks of any size into whole seconds, which makes chunking invisible downstream."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cotside_edge.core.signals import Bools, Floats, SignalBlock
from cotside_edge.preprocessing.resampler import exact_rate


@dataclass(frozen=True)
class RawSecond:
    """One second of samples at the source's own rate.

    Parameters
    ----------
    second
        Its start, from the start of the recording.
    samples_uv
        ``[channel, sample]``, NaN where there are none.
    lead_off
        ``[channel]``: whether each lead was off at any moment.
    """

    second: int
    samples_uv: Floats
    lead_off: Bools


class SecondAssembler:
    """Collects blocks into whole seconds, at any rate.

    Parameters
    ----------
    channel_count
        How many channels there are.
    rate_hz
        The sampling rate.
    first_second
        The second at which to start.
    """

    def __init__(self, channel_count: int, rate_hz: float, first_second: int) -> None:
        self._channel_count = channel_count
        self._rate = exact_rate(rate_hz)
        self._next_sample = 0
        self._begin(first_second)

    def _begin(self, second: int) -> None:
        self._is_cut = False
        self._start = math.ceil(second * self._rate)
        self._stop = math.ceil((second + 1) * self._rate)
        self._pending = RawSecond(
            second,
            np.full((self._channel_count, self._stop - self._start), np.nan),
            np.zeros(self._channel_count, dtype=bool),
        )

    def advance(self, to_sample: int) -> Iterator[RawSecond]:
        """Yield the seconds that end at or before that sample, with whatever they hold.

        Parameters
        ----------
        to_sample
            The sample up to which nothing more will come.
        """
        while self._stop <= to_sample:
            finished = self._pending
            if self._is_cut:  # The second is unknown, so the filters start afresh after it.
                finished.samples_uv[:] = np.nan
            self._begin(finished.second + 1)
            yield finished

    def push(self, block: SignalBlock) -> Iterator[RawSecond]:
        """Take a block, and yield the seconds that it completes.

        Parameters
        ----------
        block
            The next samples. Those of a second that `advance` has given up on are passed over.
        """
        if block.samples_uv.shape[0] != self._channel_count:
            raise ValueError(
                f"a block has {block.samples_uv.shape[0]} channels, not {self._channel_count}"
            )
        if block.first_sample < self._next_sample:
            raise ValueError(
                f"a block starts at sample {block.first_sample}, before {self._next_sample}"
            )
        self._next_sample = block.end_sample
        yield from self.advance(block.first_sample)
        self._is_cut |= block.follows_cut
        while (start := max(block.first_sample, self._start)) < block.end_sample:
            stop = min(block.end_sample, self._stop)
            source = slice(start - block.first_sample, stop - block.first_sample)
            target = slice(start - self._start, stop - self._start)
            self._pending.samples_uv[:, target] = block.samples_uv[:, source]
            if block.lead_off is not None:
                self._pending.lead_off[:] |= block.lead_off[:, source].any(axis=1)
            if stop < self._stop:
                return
            yield from self.advance(stop)
