"""The rate and the gaps that a column of time stamps shows, though the stamps are rounded."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.recordings.store import Piece

# A jump counts as a gap if the stamps stay late for this many rows.
_LASTING_ROWS = 64
# More gaps than this, with less signal than gap, are stamps of arrival and not of sampling.
_MOST_LONG_GAPS = 10
_MOST_JITTER_S = 0.05
# Stamps that repeat more often than this are only rounded coarsely.
_MOST_REPEATED = 0.02
# Steps that mean one unit only, as no EEG is sampled below 20 Hz: (least, most, unit, seconds).
_STEPS = (
    (1e-5, 0.0501, "seconds", 1.0),
    (1.1, 20.0, "milliseconds", 1e-3),
    (400.0, 2e4, "microseconds", 1e-6),
    (4e5, 2e7, "nanoseconds", 1e-9),
)


class UnclearTimes(Exception):
    """The stamps give no rate. `row` is where that shows, if it is at one place."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.row = row


@dataclass(frozen=True)
class Timing:
    """Rows follow each other at `rate_hz`, in stretches from `first_rows` at `onsets_s`."""

    rate_hz: float
    first_rows: Sequence[int] = (0,)
    onsets_s: Sequence[float] = (0.0,)

    def pieces(self, row_count: int) -> tuple[Piece, ...]:
        stops = [*self.first_rows[1:], row_count]
        return tuple(
            Piece(onset_s, first / self.rate_hz, (stop - first) / self.rate_hz)
            for onset_s, first, stop in zip(self.onsets_s, self.first_rows, stops, strict=True)
        )

    def time_s(self, row: float) -> float:
        piece = max(0, bisect_right(self.first_rows, row) - 1)
        return round(self.onsets_s[piece] + (row - self.first_rows[piece]) / self.rate_hz, 9)


def timing_from_stamps(
    stamps: Floats, unit_s: float | None, report: Callable[[str], None]
) -> Timing:
    """Without `unit_s`, the size of a step tells the unit."""
    if len(unknown := np.flatnonzero(np.isnan(stamps))):
        raise UnclearTimes("has no value", int(unknown[0]))
    stamps = stamps - stamps[0]
    steps = np.diff(stamps)
    if len(backwards := np.flatnonzero(steps < 0)):
        raise UnclearTimes("runs backwards", int(backwards[0]) + 1)
    if not steps.any():
        raise UnclearTimes("does not advance")
    tick = float(np.quantile(steps[steps > 0], 0.9, method="lower"))
    first_rows = _rows_after_gaps(stamps, steps, tick)
    step = _fit_step(stamps, first_rows)
    unit_s = unit_s or _unit_for_step(step, report)
    step_s = step * unit_s
    lags_s = np.split(stamps * unit_s - np.arange(len(stamps)) * step_s, first_rows[1:])
    errors_s = np.abs(np.concatenate([lag - lag.mean() for lag in lags_s]))
    if errors_s.max() > max(tick * unit_s, _MOST_JITTER_S):
        raise UnclearTimes("is uneven", int(errors_s.argmax()))
    is_exact = np.ptp(steps[(steps > 0) & (steps <= 1.5 * tick)]) < step / 10
    if is_exact and not steps.all() and (steps == 0).mean() < _MOST_REPEATED:
        raise UnclearTimes("repeats the row above", int(steps.argmin()) + 1)
    onsets_s = [
        float(lag.mean() - lags_s[0].mean() + first * step_s)
        for first, lag in zip(first_rows, lags_s, strict=True)
    ]
    is_mostly_gaps = len(first_rows) > _MOST_LONG_GAPS and stamps[-1] > 2 * len(stamps) * step
    if is_mostly_gaps and np.median(np.diff(first_rows)) * step_s < 1:
        raise UnclearTimes("advances in bursts")
    # A whole rate is the true one if the stamps cannot tell the two apart.
    whole_hz = max(1, round(1 / step_s))
    drift_s = abs(1 / whole_hz - step_s) * max(map(len, lags_s))
    return Timing(
        float(whole_hz) if drift_s <= errors_s.max() else 1 / step_s, first_rows, onsets_s
    )


def _rows_after_gaps(stamps: Floats, steps: Floats, tick: float) -> list[int]:
    jumps = steps > 1.5 * tick
    step = steps[~jumps].mean()
    lags = stamps - np.arange(len(stamps)) * step
    return [0] + [
        row
        for row in (np.flatnonzero(jumps) + 1).tolist()
        if lags[row : row + _LASTING_ROWS].min() - lags[max(0, row - _LASTING_ROWS) : row].max()
        > step / 4
    ]


def _fit_step(stamps: Floats, first_rows: Sequence[int]) -> float:
    """The least-squares slope that all the stretches share."""
    products = squares = 0.0
    for stretch in np.split(stamps, first_rows[1:]):
        rows = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        products += float(rows @ (stretch - stretch[0]))
        squares += float(rows @ rows)
    return products / squares


def _unit_for_step(step: float, report: Callable[[str], None]) -> float:
    for least, most, name, unit_s in _STEPS:
        if least <= step <= most:
            if unit_s != 1:
                report(f"The times have no unit: read as {name}, the only one that fits an EEG.")
            return unit_s
    raise UnclearTimes(f"advances by {step:.4g} a row, in a unit that it does not state")
