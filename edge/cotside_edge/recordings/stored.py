"""One file of any format as a `Recording`: named channels, microvolts, one rate, true gaps."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from operator import attrgetter

import numpy as np

from cotside_edge.core.signals import (
    Annotation,
    Channel,
    ChannelKind,
    Floats,
    Gap,
    RecordingInfo,
    SignalBlock,
)
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import limits
from cotside_edge.recordings.channels import interpret_channels
from cotside_edge.recordings.rates import resample_span
from cotside_edge.recordings.spans import Run, merge_spans, sample_span, spans_between
from cotside_edge.recordings.store import BadSpan, Contents, Piece, ReadOptions, named

_BLOCK_S = 16.0
_MOST_BLOCK_VALUES = 1 << 20
# After a gap this long the filters start afresh anyway.
_EVIDENT_GAP_S = 1.0


def block_length(channel_count: int, rate_hz: float) -> int:
    """Long enough to read fast, short enough to keep memory small."""
    return max(1, min(round(_BLOCK_S * rate_hz), _MOST_BLOCK_VALUES // max(channel_count, 1)))


def gaps_between(spans: Sequence[tuple[int, int]], rate_hz: float) -> tuple[Gap, ...]:
    between = spans_between(spans, spans[-1][1]) if spans else []
    return tuple(Gap(start / rate_hz, (stop - start) / rate_hz) for start, stop in between)


class StoredRecording:
    """One file of any format as a recording.

    Parameters
    ----------
    contents
        What its format's reader found.
    options
        What the user says about it.
    """

    def __init__(self, contents: Contents, options: ReadOptions) -> None:
        _check_limits(contents)
        repairs = list(contents.repairs)
        channels, gains = interpret_channels(contents, options, repairs)
        eeg = [row for row, channel in enumerate(channels) if channel.kind is ChannelKind.EEG]
        fastest = max(eeg or range(len(channels)), key=lambda r: channels[r].rate_hz, default=None)
        rate_hz = 1.0 if fastest is None else channels[fastest].rate_hz
        self._contents, self.options = contents, options
        self._gains = np.array(gains)[:, None]
        self._stored_rate_hz = 1.0 if fastest is None else contents.signals[fastest].rate_hz
        self._runs, self._cuts = _runs(contents.pieces, self._stored_rate_hz)
        self._bad_edges = _bad_edges(contents.annotations, rate_hz)
        self._groups: dict[tuple[float, bool], list[int]] = defaultdict(list)
        for row, (signal, channel) in enumerate(zip(contents.signals, channels, strict=True)):
            ratio = signal.rate_hz / self._stored_rate_hz
            self._groups[ratio, ratio != 1 and _is_waveform(channel)].append(row)
        for other_hz in sorted({channel.rate_hz for channel in channels} - {rate_hz}):
            subject = named([each.label for each in channels if each.rate_hz == other_hz])
            repairs.append(f"{subject}: stored at {other_hz:g} Hz and read at {rate_hz:g} Hz.")
        if options.rate_hz is not None and not math.isclose(options.rate_hz, rate_hz, rel_tol=1e-4):
            repairs.append(
                f"--rate was not applied, as it is for text exports; this file's own {rate_hz:g} "
                "Hz is used."
            )
        signals = list(zip(channels, contents.signals, strict=True))
        self.info = RecordingInfo(
            path=contents.path,
            channels=channels,
            rate_hz=rate_hz,
            sample_count=self._runs[-1].stop if self._runs else 0,
            start=contents.start,
            gaps=gaps_between([(run.start, run.stop) for run in self._runs], rate_hz),
            annotations=tuple(
                Annotation(each.onset_s, each.duration_s, each.text)
                for each in contents.annotations
            ),
            repairs=tuple(repairs),
            file_format=contents.file_format,
            simulated=contents.simulated,
            positions_m={
                channel.name: signal.position_m
                for channel, signal in signals
                if signal.position_m and channel.kind is ChannelKind.EEG
            },
            bad_channels=tuple(channel.name for channel, signal in signals if signal.bad),
            epochs=contents.epochs,
            cut_out=contents.cut_out,
        )

    def __repr__(self) -> str:
        return f"Recording {self.info}"

    def blocks(self, *, start_s: float = 0.0, stop_s: float | None = None) -> Iterator[SignalBlock]:
        """Yield every channel's samples in a span, in order, leaving out the gaps.

        Parameters
        ----------
        start_s, stop_s
            The span, in seconds from the first sample; by default all of it.
        """
        info = self.info
        return self.read(*sample_span(start_s, stop_s, info.rate_hz, info.sample_count))

    def read(self, start: int, stop: int) -> Iterator[SignalBlock]:
        """The blocks between two sample numbers."""
        fastest_hz = max((channel.rate_hz for channel in self.info.channels), default=1.0)
        length = block_length(len(self.info.channels), fastest_hz)
        length = max(1, round(length * self.info.rate_hz / fastest_hz))
        earliest = bisect_right(self._runs, start, key=attrgetter("stop"))
        for run in self._runs[earliest : bisect_right(self._runs, stop, key=attrgetter("start"))]:
            for first in range(max(start, run.start), min(stop, run.stop), length):
                samples = self._samples(run, first, min(first + length, stop))
                yield SignalBlock(first, samples, follows_cut=first in self._cuts)

    def as_stored(self, row: int) -> Iterator[tuple[Floats, Floats]]:
        """One channel's times in seconds and its values, at its own rate, a part at a time."""
        ratio = self._contents.signals[row].rate_hz / self._stored_rate_hz
        length = block_length(len(self.info.channels), self._stored_rate_hz * ratio)
        for run in self._runs:
            start, stop = round(run.stored_start * ratio), round(run.stored_stop * ratio)
            for first in range(start, stop, length):
                (values,) = self._contents.read([row], first, min(first + length, stop))
                places = run.start + (first - start + np.arange(len(values))) / ratio
                yield places / self.info.rate_hz, values * self._gains[row]

    def unresampled(self) -> Iterator[tuple[Sequence[int], Floats]]:
        """Channel numbers and their samples at the rate they are stored at, a part at a time."""
        stored = merge_spans((run.stored_start, run.stored_stop) for run in self._runs)
        for ((ratio, _), rows), span in product(self._groups.items(), stored):
            start, stop = round(span[0] * ratio), round(span[1] * ratio)
            length = block_length(len(self.info.channels), self._stored_rate_hz * ratio)
            for first in range(start, stop, length):
                samples = self._contents.read(rows, first, min(first + length, stop))
                yield rows, samples * self._gains[rows]

    def _samples(self, run: Run, start: int, stop: int) -> Floats:
        part = run.cut(start, stop)
        samples = np.empty((len(self.info.channels), part.stop - part.start))
        for (ratio, smooth), rows in self._groups.items():
            read = partial(self._contents.read, rows)
            if ratio == 1:
                samples[rows] = read(part.stored_start, part.stored_stop)
            else:
                stored = (round(run.stored_start * ratio), round(run.stored_stop * ratio))
                positions = np.arange(part.stored_start, part.stored_stop, dtype=float) * ratio
                samples[rows] = resample_span(read, stored, positions, ratio, smooth=smooth)
        samples *= self._gains
        for spoilt, edges in self._bad_edges.items():
            is_bad = np.searchsorted(edges, np.arange(part.start, part.stop), side="right") % 2
            samples[np.array(spoilt or range(len(samples)))[:, None], np.flatnonzero(is_bad)] = (
                np.nan
            )
        return samples


def _is_waveform(channel: Channel) -> bool:
    if channel.kind is ChannelKind.OTHER:
        return channel.unit == "uV"
    return channel.kind is not ChannelKind.TRIGGER


def _runs(pieces: Sequence[Piece], rate_hz: float) -> tuple[list[Run], set[int]]:
    """The runs, and the first samples of those that follow a cut which no long gap shows."""
    runs: list[Run] = []
    cuts = set()
    for piece in pieces:
        start, stored = round(piece.onset_s * rate_hz), round(piece.stored_onset_s * rate_hz)
        length = round((piece.stored_onset_s + piece.duration_s) * rate_hz) - stored
        if runs and start <= runs[-1].stop and not piece.follows_cut:
            runs[-1] = runs[-1]._replace(stop=runs[-1].stop + length)
            continue
        if runs and piece.follows_cut and start - runs[-1].stop < _EVIDENT_GAP_S * rate_hz:
            start = max(start, runs[-1].stop)
            cuts.add(start)
        runs.append(Run(start, start + length, stored))
    return runs, cuts


def _bad_edges(marks: Sequence[Annotation], rate_hz: float) -> dict[tuple[int, ...], Floats]:
    """For each set of rows, the samples at which its bad spans start and stop, in turn."""
    spans = defaultdict(list)
    for mark in marks:
        if isinstance(mark, BadSpan):
            stop_s = mark.onset_s + mark.duration_s
            spans[mark.rows].append((round(mark.onset_s * rate_hz), round(stop_s * rate_hz)))
    return {rows: np.array(merge_spans(each), float).ravel() for rows, each in spans.items()}


def _check_limits(contents: Contents) -> None:
    path = contents.path
    limits.check_limit(path, "the number of signals", len(contents.signals), limits.MAX_CHANNELS)
    marks = len(contents.annotations)
    limits.check_limit(path, "the number of annotations", marks, limits.MAX_ANNOTATIONS)
    for signal in contents.signals:
        what = f"the rate of {signal.label!r} in Hz"
        limits.check_limit(path, what, signal.rate_hz, limits.MAX_RATE_HZ)
        if signal.rate_hz < limits.MIN_RATE_HZ:
            raise RecordingError(
                f"{path}: {what} is {signal.rate_hz:g}, and the least is {limits.MIN_RATE_HZ:g}. "
                "Check the file's record duration or time column."
            )
    for piece in contents.pieces[-1:]:
        end_s = piece.onset_s + piece.duration_s
        limits.check_limit(path, "the duration in seconds", end_s, limits.MAX_DURATION_S)
        gap_s = end_s - sum(each.duration_s for each in contents.pieces)
        limits.check_limit(path, "the time in gaps, in seconds,", gap_s, limits.MAX_GAP_S)
