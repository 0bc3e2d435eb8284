"""The thread that reads the source. It waits for nothing else: no disk, analysis or terminal."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from cotside_bridge import Block, LinkHealth
from cotside_edge.monitor.messages import Silence
from cotside_edge.monitor.sources import Source
from cotside_edge.recorder import Second, SecondCutter

_READ_TIMEOUT_S = 0.2
# Samples may be late rather than lost, so analysis gives up on a second only this long after it.
LATE_DATA_S = 5.0


@dataclass(frozen=True, kw_only=True)
class LinkStatus:
    """`time_s` is the recording's time, which goes on by the clock while the source is silent."""

    time_s: float
    silent_s: float
    samples: int
    lost_samples: int
    health: LinkHealth


class Acquisition:
    def __init__(
        self,
        source: Source,
        first_second: int,
        *,
        record: Callable[[Second], None],
        analyse: Callable[[Second | Silence], None],
        duration_s: float | None = None,
    ) -> None:
        self._reader, self._rate_hz = source.reader, source.layout.rate_hz
        self._first_second = self._given_up_to_s = first_second
        self._record, self._analyse = record, analyse
        self._cutter = SecondCutter(source.layout, first_second)
        self._limit = math.inf if duration_s is None else max(1, round(duration_s * self._rate_hz))
        self._end_sample = self._samples = 0
        self._heard_s = self.polled_s = time.monotonic()
        self._stopping = False
        self.error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="acquisition", daemon=True)
        self._thread.start()

    @property
    def finished(self) -> bool:
        return not self._thread.is_alive()

    def status(self) -> LinkStatus:
        silent_s = time.monotonic() - self._heard_s
        reached_s = self._first_second + self._end_sample / self._rate_hz
        return LinkStatus(
            time_s=reached_s + (silent_s if silent_s > 1 else 0),
            silent_s=silent_s,
            samples=self._samples,
            lost_samples=max(0, self._end_sample - self._samples),
            health=self._reader.health(),
        )

    def stop(self, patience_s: float = 10.0) -> None:
        self._stopping = True
        self._thread.join(patience_s)

    def _work(self) -> None:
        try:
            while not self._stopping and self._poll():
                pass
        except EOFError:
            pass
        except Exception as error:
            self.error = error
        for unfinished in self._cutter.flush():
            self._analyse(Silence(unfinished.index, unfinished, unfinished.arrived_s))
            self._record(unfinished)

    def _poll(self) -> bool:
        """False once the duration is over."""
        blocks = self._reader.read(_READ_TIMEOUT_S)
        self.polled_s = time.monotonic()
        if not blocks:
            return self._wait_out_silence()
        self._heard_s = self.polled_s
        for block in blocks:
            if block.end_sample >= self._limit:
                self._take_last(block)
                return False
            self._take(block)
        return True

    def _take(self, block: Block) -> None:
        self._samples += block.end_sample - block.first_sample
        self._end_sample = block.end_sample
        for second in self._cutter.push(block):
            self._analyse(second)
            self._record(second)

    def _take_last(self, block: Block) -> None:
        if (kept := int(self._limit) - block.first_sample) > 0:
            self._take(
                replace(block, counts=block.counts[:, :kept], lead_off=block.lead_off[:, :kept])
            )
        else:
            self._give_up_to(self._limit)

    def _wait_out_silence(self) -> bool:
        overdue_s = self.polled_s - self._heard_s - LATE_DATA_S
        if overdue_s <= 0:
            return True
        sample = min(self._end_sample + overdue_s * self._rate_hz, self._limit)
        self._give_up_to(sample)
        return sample < self._limit

    def _give_up_to(self, sample: float) -> None:
        to_second = self._first_second + int(sample // self._rate_hz)
        if to_second > self._given_up_to_s:
            self._given_up_to_s = to_second
            self._analyse(Silence(to_second, self._cutter.peek(), time.monotonic()))
