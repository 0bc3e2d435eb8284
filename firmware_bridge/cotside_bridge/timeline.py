"""Numbering of samples across gaps and restarts, shared by every link."""

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.blocks import Block, LinkHealth
from cotside_bridge.clock import SampleClock

SILENCE_S = 1.5


class Timeline:
    """Gives samples their numbers, and keeps the counts that `LinkHealth` reports."""

    def __init__(self) -> None:
        self.end_sample = 0
        self.corrupt_frames = 0
        self.overruns = 0
        self._lost_samples = 0
        self._restarts = 0
        self._heard_at_s = 0.0
        self._clock = SampleClock(1.0)

    def begin(self, rate_hz: float, now_s: float) -> None:
        """The stream has started. Whatever the port held before is no fault of the link."""
        self._clock = SampleClock(rate_hz)
        self._heard_at_s = now_s
        self.corrupt_frames = 0

    def skip(self, sample_count: int, *, estimated: bool = False) -> None:
        """Leave a gap, `estimated` if no counter spans it. Time starts with the first sample."""
        if self.end_sample:
            self.end_sample += sample_count
            self._lost_samples += sample_count
            if estimated:
                self._clock.forget_phase()
                self._restarts += 1

    def restart(self, now_s: float, arrived_count: int) -> None:
        """The board counts afresh: leave a gap sized by elapsed time, and never an empty one."""
        if self.end_sample:
            missing = self._clock.expected_end_sample(now_s) - arrived_count - self.end_sample
            self.skip(max(1, round(missing)), estimated=True)

    def append(self, counts: NDArray[np.int32], lead_off: NDArray[np.bool_], now_s: float) -> Block:
        block = Block(self.end_sample, counts, lead_off)
        self.end_sample = block.end_sample
        self._heard_at_s = now_s
        self._clock.observe(now_s, self.end_sample)
        return block

    def quiet_s(self, now_s: float) -> float:
        return now_s - self._heard_at_s

    def health(self, now_s: float, *, connected: bool, reconnects: int, problem: str) -> LinkHealth:
        silent = self.quiet_s(now_s) >= SILENCE_S
        if silent or not connected:
            problem = problem or "The board sends no samples. Check its power and its cable."
        else:
            problem = ""
        return LinkHealth(
            connected=connected,
            silent=silent,
            reconnects=reconnects,
            restarts=self._restarts,
            corrupt_frames=self.corrupt_frames,
            lost_samples=self._lost_samples,
            overruns=self.overruns,
            clock_error_ppm=self._clock.error_ppm,
            problem=problem,
        )
