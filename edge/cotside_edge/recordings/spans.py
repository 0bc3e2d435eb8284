"""Stretches of sample numbers, each from `start` up to but not including `stop`."""

from collections.abc import Iterable
from typing import NamedTuple


class Run(NamedTuple):
    """Samples stored one after another from `stored_start`, which happen from `start` on."""

    start: int
    stop: int
    stored_start: int

    def cut(self, start: int, stop: int) -> "Run":
        start, stop = max(start, self.start), min(stop, self.stop)
        return Run(start, max(start, stop), self.stored_start + start - self.start)

    @property
    def stored_stop(self) -> int:
        return self.stored_start + self.stop - self.start


def merge_spans(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The union, in order."""
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        elif stop > start:
            merged.append((start, stop))
    return merged


def spans_between(spans: Iterable[tuple[int, int]], stop: int) -> list[tuple[int, int]]:
    """What the spans leave uncovered from 0 to `stop`."""
    edges = [0, *(min(max(edge, 0), stop) for span in merge_spans(spans) for edge in span), stop]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]


def sample_span(
    start_s: float, stop_s: float | None, rate_hz: float, sample_count: int
) -> tuple[int, int]:
    """The samples of a recording that lie between two times."""
    stop = sample_count if stop_s is None else round(min(stop_s * rate_hz, sample_count))
    return round(min(max(start_s * rate_hz, 0), sample_count)), stop
