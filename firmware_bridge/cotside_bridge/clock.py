"""The ADC's clock, measured against the box's from the times at which samples arrive."""

from collections import deque

import numpy as np

_WINDOW_S = 2.0
_FEWEST_WINDOWS = 5
_MOST_WINDOWS = 300
_RECENT_ARRIVALS = 64


class SampleClock:
    """Samples arrive late by a varying time, but never early: so trust the promptest ones."""

    def __init__(self, rate_hz: float) -> None:
        self._nominal_hz = self._measured_hz = rate_hz
        self.error_ppm: float | None = None
        # All hold (seconds on the box's clock, samples so far).
        self._recent: deque[tuple[float, int]] = deque(maxlen=_RECENT_ARRIVALS)
        self._window_bests: deque[tuple[float, int]] = deque(maxlen=_MOST_WINDOWS)
        self._best: tuple[float, int] | None = None
        self._window_end_s = 0.0

    def observe(self, now_s: float, end_sample: int) -> None:
        arrival = (now_s, end_sample)
        self._recent.append(arrival)
        if self._best is not None and now_s >= self._window_end_s:
            self._window_bests.append(self._best)
            self._best = None
            self._fit()
        if self._best is None:
            self._best, self._window_end_s = arrival, now_s + _WINDOW_S
        else:
            self._best = min(self._best, arrival, key=self._lateness_s)

    def expected_end_sample(self, now_s: float) -> float:
        """How many samples would have arrived by now, had none been lost."""
        then_s, end_sample = min(self._recent, key=self._lateness_s)
        return end_sample + (now_s - then_s) * self._measured_hz

    def forget_phase(self) -> None:
        """After a gap of estimated length, earlier arrivals would bend the fit."""
        self._recent.clear()
        self._window_bests.clear()
        self._best = None

    def _lateness_s(self, arrival: tuple[float, int]) -> float:
        return arrival[0] - arrival[1] / self._measured_hz

    def _fit(self) -> None:
        if len(self._window_bests) < _FEWEST_WINDOWS:
            return
        # The median slope between points half the span apart ignores a stalled reader.
        points = np.array(self._window_bests)
        half = len(points) // 2
        seconds, samples = (points[half:] - points[:-half]).T
        self._measured_hz = float(np.median(samples / seconds))
        self.error_ppm = (self._measured_hz / self._nominal_hz - 1) * 1e6
