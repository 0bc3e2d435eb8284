"""A recording's selected signals as one unbroken run of samples, NaN where there are none."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from cotside_edge.connectivity.selection import QualityGate, Selection, sample_flags
from cotside_edge.core.signals import Bools, Floats, Recording
from cotside_edge.preprocessing import SLOW_RATE_HZ
from cotside_edge.preprocessing.quality import Flags
from cotside_edge.preprocessing.spans import preprocessing_delay_s, read_epochs
from cotside_edge.recordings.spans import read_samples
from cotside_edge.recordings.stored import block_length

_SETTLING_S = 3
# The order and the surrogates come from at most this many samples, spread over the span.
_SURVEY_LENGTH, _SURVEY_EXCERPTS = 30_000, 10


class Stream:
    """Sample k is at k / `rate_hz` seconds of the recording: the filters' delay is taken out.

    Parameters
    ----------
    recording, selection
        What to read, and the signals to form from it.
    preprocess_to_hz
        One of the pipeline's two rates, or None for the samples as stored.
    """

    def __init__(
        self, recording: Recording, selection: Selection, preprocess_to_hz: int | None
    ) -> None:
        self._recording, self._selection = recording, selection
        self._preprocessed = preprocess_to_hz is not None
        info = recording.info
        self.names = selection.names
        self.rate_hz = float(preprocess_to_hz or info.rate_hz)
        self.length, self._delay = info.sample_count, 0
        self._starts: NDArray[np.int64] = np.zeros(1, dtype=np.int64)
        self._left_out: Bools = np.zeros((1, len(info.channels)), dtype=bool)
        if preprocess_to_hz is not None:
            delay_s = preprocessing_delay_s(info.rate_hz, preprocess_to_hz)
            self._delay = round(delay_s * self.rate_hz)
            whole_seconds = math.floor(info.duration_s + 1e-9)
            self.length = max(0, whole_seconds * preprocess_to_hz - self._delay)

    def leave_out(self, starts: NDArray[np.int64], channels: Bools) -> None:
        """From now on, read some of the recording's channels as missing.

        Parameters
        ----------
        starts
            The first sample of each of some consecutive stretches.
        channels
            [stretch, channel], true for those to leave out.
        """
        self._starts, self._left_out = starts, channels

    def read_channels(self, start: int, stop: int, rows: list[int]) -> tuple[Floats, Flags]:
        """Give a span of the recording's own channels, and their flags, both [row, sample].

        Parameters
        ----------
        start, stop
            The span, in the stream's samples.
        rows
            The channels.
        """
        if not self._preprocessed:
            samples_uv = read_samples(self._recording, start, stop, rows=rows)
            return samples_uv, np.zeros(samples_uv.shape, dtype=np.uint8)
        firsts, seconds_uv, quality = zip(*self._seconds(start, stop, rows), strict=True)
        inside = slice(start - firsts[0], stop - firsts[0])
        return np.hstack(seconds_uv)[:, inside], sample_flags(quality, int(self.rate_hz))[:, inside]

    def read(self, start: int, stop: int) -> Iterator[Floats]:
        """Yield exactly the samples of a span, as [signal, sample] pieces.

        Parameters
        ----------
        start, stop
            The span, in the stream's samples.
        """
        return self._filtered(start, stop) if self._preprocessed else self._stored(start, stop)

    def survey(self, start: int, stop: int) -> Floats:
        """Give a whole span, or excerpts from all over a long one, each less its offset.

        Parameters
        ----------
        start, stop
            The span, in the stream's samples.
        """
        spans = [(start, stop)]
        if stop - start > _SURVEY_LENGTH:
            length = _SURVEY_LENGTH // _SURVEY_EXCERPTS
            firsts = np.linspace(start, stop - length, _SURVEY_EXCERPTS).astype(int).tolist()
            spans = [(first, first + length) for first in firsts]
        return join_excerpts(np.hstack(list(self.read(*span))) for span in spans)

    def _stored(self, start: int, stop: int) -> Iterator[Floats]:
        for first, samples_uv in self._blocks(start, stop, self._selection.rows):
            yield self._selection.apply(self._without_left_out(first, samples_uv))

    def _filtered(self, start: int, stop: int) -> Iterator[Floats]:
        gate = QualityGate(self._selection)
        for first, samples_uv, quality in self._seconds(start, stop, self._selection.rows):
            signals = gate.push(self._without_left_out(first, samples_uv), quality)
            yield signals[:, max(0, start - first) : max(0, stop - first)]

    def _without_left_out(self, first: int, samples_uv: Floats) -> Floats:
        stretches = np.searchsorted(
            self._starts[1:], first + np.arange(samples_uv.shape[1]), "right"
        )
        left_out = self._left_out[:, self._selection.rows][stretches]
        return np.where(left_out.T, np.nan, samples_uv)

    def _blocks(self, start: int, stop: int, rows: list[int]) -> Iterator[tuple[int, Floats]]:
        length = block_length(len(self._recording.info.channels), self.rate_hz)
        for first in range(start, stop, length):
            # From one sample earlier, so that a join at a block's edge shows too.
            last = min(first + length, stop)
            yield first, read_samples(self._recording, first - 1, last, rows=rows)[:, 1:]

    def _seconds(
        self, start: int, stop: int, rows: list[int]
    ) -> Iterator[tuple[int, Floats, Flags]]:
        """Each with its first sample's number. They begin early, so that the filters settle."""
        rate = int(self.rate_hz)
        seconds = max(0, start // rate - _SETTLING_S), math.ceil((stop + self._delay) / rate)
        for epoch in read_epochs(self._recording, *seconds, rows=rows):
            samples_uv = epoch.slow_uv if rate == SLOW_RATE_HZ else epoch.signal_uv
            yield epoch.second * rate - self._delay, samples_uv, epoch.quality


def join_excerpts(excerpts: Iterable[Floats]) -> Floats:
    """Join excerpts, each less its median, with a missing sample so none predicts the next.

    Parameters
    ----------
    excerpts
        Each is [signal, sample].
    """
    parts = []
    for excerpt in excerpts:
        middles = [
            np.median(row[known]) if (known := ~np.isnan(row)).any() else 0 for row in excerpt
        ]
        parts += [excerpt - np.array(middles)[:, None], np.full((len(excerpt), 1), np.nan)]
    return np.hstack(parts)


def windows(pieces: Iterable[Floats], starts: Iterable[int], length: int) -> Iterator[Floats]:
    """Cut windows, which may overlap, from consecutive pieces of a signal.

    Parameters
    ----------
    pieces
        Each is [signal, sample].
    starts
        Rising, and counted from the first piece's first sample.
    length
        The samples in a window.
    """
    source = iter(pieces)
    held, first = next(source), 0
    for start in starts:
        while first + held.shape[1] < start + length:
            dropped = min(start - first, held.shape[1])
            held, first = np.hstack([held[:, dropped:], next(source)]), first + dropped
        yield held[:, start - first : start - first + length]
