"""Puts chips that run on oscillators of their own on the first chip's sampling times.

Left alone, such a chip is up to a sample early or late, and now and then repeats or skips one.
A derivation across two chips would then keep part of what its electrodes share.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cotside_bridge.blocks import FULL_SCALE_COUNTS, pack_counts, unpack_counts

# Samples on each side of an interpolated one. Three keep 40 Hz within 0.5 % at 250 Hz.
_REACH = 3
_KEPT = 16 * _REACH
# The edges' times jitter, so the chips' phase is a straight line fitted over this many of them.
_FITTED = 250
# Within this part of a period, a chip's own sample is taken unchanged.
_SIMULTANEOUS = 0.01
# A read holds the answer to its opcode, and then the status word.
_VALUES_AT = 4


class Conversion(NamedTuple):
    """One read: its number on its own DRDY line, when that line fell, and the bytes."""

    number: int
    time_ns: int
    data: bytes


class _Follower:
    """A further chip's latest conversions, and its phase against the first chip."""

    def __init__(self, period_ns: float) -> None:
        self.recent: deque[Conversion] = deque(maxlen=_KEPT)
        self._period_ns = period_ns
        self._fitted = self._number = 0
        self._lead = self._slope = 0.0

    def is_past(self, time_ns: int) -> bool:
        return bool(self.recent) and self.recent[-1].time_ns > time_ns + _REACH * self._period_ns

    def read_at(self, first: Conversion) -> bytes | None:
        """What this chip would have given at the first one's conversion; None across a loss."""
        nearest = min(self.recent, key=lambda each: abs(each.time_ns - first.time_ns))
        apart = (first.time_ns - nearest.time_ns) / self._period_ns
        if abs(apart) > 1:
            return None
        place = first.number + self._smooth(first.number, nearest.number - first.number + apart)
        reads = {each.number: each.data for each in self.recent}
        if abs(place - round(place)) <= _SIMULTANEOUS:
            return reads.get(round(place))
        below, reach = math.floor(place), 0
        while reach < _REACH and below - reach in reads and below + reach + 1 in reads:
            reach += 1
        numbers = range(below - reach + 1, below + reach + 1)
        return _interpolate([reads[n] for n in numbers], place - numbers[0]) if reach else None

    def _smooth(self, number: int, lead: float) -> float:
        """A recursive least-squares line, whose memory grows to `_FITTED` and then stays."""
        steps, self._number = number - self._number, number
        expected = self._lead + self._slope * steps
        if steps > _FITTED or abs(lead - expected) > 0.5:
            self._fitted, self._slope = 0, 0.0
        k = self._fitted = min(self._fitted + 1, _FITTED)
        self._lead = expected + (lead - expected) * 2 * (2 * k - 1) / (k * (k + 1))
        if k > 1:
            self._slope += (lead - expected) * 6 / (k * (k + 1)) / steps
        return self._lead


def _interpolate(reads: list[bytes], place: float) -> bytes:
    """Lagrange's polynomial through successive reads, `place` samples after the first."""
    nodes = range(len(reads))
    weights = [math.prod((place - m) / (n - m) for m in nodes if m != n) for n in nodes]
    rows = np.frombuffer(b"".join(reads), np.uint8).reshape(len(reads), -1)
    counts, nearest = unpack_counts(rows[:, _VALUES_AT:]), round(place)
    values = np.rint(counts @ weights).clip(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1)
    # A rail is no value to interpolate through.
    is_railed = (np.abs(counts) >= FULL_SCALE_COUNTS - 1).any(axis=1)
    chosen = np.where(is_railed, counts[:, nearest], values).astype(np.int32)
    return reads[nearest][:_VALUES_AT] + pack_counts(chosen[:, None]).tobytes()


class Aligner:
    """Joins each conversion of the first chip with the further chips' values at that moment.

    Parameters
    ----------
    chip_count
        How many DRDY lines there are. With one, conversions pass straight through.
    period_ns
        The nominal time between conversions.
    """

    def __init__(self, chip_count: int, period_ns: float) -> None:
        self._waiting: deque[Conversion] = deque(maxlen=_KEPT)
        self._followers = [_Follower(period_ns) for _ in range(1, chip_count)]

    def push(self, chip: int, conversion: Conversion) -> Iterator[Conversion]:
        """Take one chip's conversion, and yield those of all chips that it completes.

        Parameters
        ----------
        chip
            The chip's index.
        conversion
            What it gave.
        """
        (self._followers[chip - 1].recent if chip else self._waiting).append(conversion)
        waiting = self._waiting
        while waiting and all(each.is_past(waiting[0].time_ns) for each in self._followers):
            first = waiting.popleft()
            further = [each.read_at(first) for each in self._followers]
            if all(further):
                yield first._replace(data=b"".join([first.data, *filter(None, further)]))
