"""Spans of sample numbers, from `start` up to but not including `stop`, and their raw samples."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from cotside_edge.core.signals import Floats, Recording, SignalBlock


class Run(NamedTuple):
    """Samples that are stored one after another.

    Parameters
    ----------
    start, stop
        When they happen.
    stored_start
        Where the first of them is stored.
    """

    start: int
    stop: int
    stored_start: int

    def cut(self, start: int, stop: int) -> "Run":
        """Give the part that lies in a span.

        Parameters
        ----------
        start, stop
            The span.
        """
        start, stop = max(start, self.start), min(stop, self.stop)
        return Run(start, max(start, stop), self.stored_start + start - self.start)

    @property
    def stored_stop(self) -> int:
        """Where the stored samples end."""
        return self.stored_start + self.stop - self.start


def merge_spans(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Give the union of spans, in order.

    Parameters
    ----------
    spans
        They may overlap, and come in any order.
    """
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        elif stop > start:
            merged.append((start, stop))
    return merged


def spans_between(spans: Iterable[tuple[int, int]], stop: int) -> list[tuple[int, int]]:
    """Give what some spans leave uncovered.

    Parameters
    ----------
    spans
        They may overlap, and come in any order.
    stop
        The end of the whole, which starts at 0.
    """
    edges = [0, *(min(max(edge, 0), stop) for span in merge_spans(spans) for edge in span), stop]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]


def sample_span(
    start_s: float, stop_s: float | None, rate_hz: float, sample_count: int
) -> tuple[int, int]:
    """Give the span of a recording's samples that lies between two times.

    Parameters
    ----------
    start_s, stop_s
        The times. None is the end.
    rate_hz, sample_count
        The recording's rate and length.
    """
    stop = sample_count if stop_s is None else round(min(stop_s * rate_hz, sample_count))
    return round(min(max(start_s * rate_hz, 0), sample_count)), stop


def read_samples(
    recording: Recording,
    start: int,
    stop: int,
    *,
    rows: Sequence[int] | None = None,
    dtype: DTypeLike = np.float64,
) -> Floats:
    """Read a span of a recording as it is stored, into one array.

    For filtered seconds there is `cotside_edge.preprocessing.spans.read_epochs`.

    Parameters
    ----------
    recording
        What to read.
    start, stop
        The span, in samples. It may reach past either end of the recording.
    rows
        The channels to keep; by default all.
    dtype
        The array's type. Single precision halves the memory of a long span.

    Returns
    -------
    numpy.ndarray
        Microvolts, [channel, sample], with NaN wherever there is no sample or the lead is off.
        Where two stretches meet inside the span with no gap between them, the first sample of the
        second is NaN too, so that nothing is filtered or predicted across the join.
    """
    info = recording.info
    count = len(info.channels if rows is None else rows)
    samples_uv: Floats = np.full((count, stop - start), np.nan, dtype)
    if stop > 0:
        blocks = recording.blocks(start_s=max(start, 0) / info.rate_hz, stop_s=stop / info.rate_hz)
        end = None
        for block in blocks:
            paste_blocks(samples_uv, start, [block], rows=rows)
            if block.follows_cut and block.first_sample == end and start < end < stop:
                samples_uv[:, end - start] = np.nan
            end = block.end_sample
    return samples_uv


def paste_blocks(
    target_uv: Floats,
    start: int,
    blocks: Iterable[SignalBlock],
    *,
    rows: Sequence[int] | None = None,
) -> None:
    """Copy blocks to their places in an array, with NaN where a lead is off.

    Parameters
    ----------
    target_uv
        [channel, sample]. What no block covers is left as it is.
    start
        The number of its first sample.
    blocks
        They may reach beyond it.
    rows
        The channels of the blocks that it holds; by default all.
    """
    kept = slice(None) if rows is None else list(rows)
    for block in blocks:
        first = max(block.first_sample, start)
        last = min(block.end_sample, start + target_uv.shape[1])
        if first < last:
            part = kept, slice(first - block.first_sample, last - block.first_sample)
            place_uv = target_uv[:, first - start : last - start]
            place_uv[...] = block.samples_uv[part]
            if block.lead_off is not None:
                place_uv[block.lead_off[part]] = np.nan
