"""The thread that reads the source. It waits for nothing else: no disk, analysis or terminal."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cotside_bridge import Block, LinkHealth
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.messages import Silence
from cotside_edge.monitor.sources import Source
from cotside_edge.recorder import Second, SecondCutter

_READ_TIMEOUT_S = 0.2
# Samples may be late rather than lost, so analysis gives up on a second only this long after it.
LATE_DATA_S = 5.0
# Late samples catch up within this. Those that do not are of a board whose clock stood still.
_CATCH_UP_S = 2.0


@dataclass(frozen=True, kw_only=True)
class LinkStatus:
    """`time_s` is the recording's time, which goes on by the clock while the source is silent."""

    time_s: float
    silent_s: float
    samples: int
    lost_samples: int
    health: LinkHealth


class Acquisition:
    """With a `duration_s`, an unforeseen error ends it. Without, that is a silence like any other,
    except that `polled_s` stands still, so that a watchdog can try a restart."""

    def __init__(
        self,
        source: Source,
        first_second: int,
        *,
        record: Callable[[Second], None],
        analyse: Callable[[Second | Silence], None],
        annotate: Callable[[str, float, float], None] = lambda *_: None,
        duration_s: float | None = None,
    ) -> None:
        self._reader, self._rate_hz = source.reader, source.layout.rate_hz
        self._first_second = self._given_up_to_s = first_second
        self._record, self._analyse, self._annotate = record, analyse, annotate
        self._cutter = SecondCutter(source.layout, first_second)
        self._limit = math.inf if duration_s is None else max(1, round(duration_s * self._rate_hz))
        self._end_sample = self._samples = 0
        self._heard_s = self.polled_s = time.monotonic()
        self._skipped_samples = 0
        self._behind_since_s: float | None = None
        self._problem = ""
        self._handing_on = threading.Lock()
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
        health = self._reader.health()
        return LinkStatus(
            time_s=reached_s + (silent_s if silent_s > 1 else 0),
            silent_s=silent_s,
            samples=self._samples,
            lost_samples=max(0, self._end_sample - self._samples),
            health=replace(health, problem=self._problem or health.problem),
        )

    @contextmanager
    def shifting(self, by_s: int) -> Iterator[int]:
        """Put the recording's clock forward. No second is handed on during the block.

        Parameters
        ----------
        by_s
            By how much.

        Yields
        ------
        int
            The second under way, on the new clock.
        """
        with self._handing_on:
            self._first_second += by_s
            self._given_up_to_s += by_s
            self._cutter.shift(by_s)
            yield max(self._given_up_to_s, self._first_second + self._end_sample // self._rate_hz)

    def stop(self, timeout_s: float = 10.0) -> None:
        self._stopping = True
        self._thread.join(timeout_s)

    def _work(self) -> None:
        try:
            while not self._stopping and self._poll_through_errors():
                pass
        except EOFError:
            pass
        except Exception as error:
            self.error = error
        with self._handing_on:
            for unfinished in self._cutter.flush():
                self._analyse(Silence(unfinished.index, unfinished, unfinished.arrived_s))
                self._record(unfinished)

    def _poll_through_errors(self) -> bool:
        try:
            goes_on = self._poll()
        except (EOFError, CotsideError):
            raise
        except Exception as error:
            if self._limit < math.inf:
                raise
            if not self._problem:
                logging.getLogger(__name__).exception("Reading the source failed:")
            self._problem = f"Reading the board fails ({type(error).__name__}). Restart the box."
            time.sleep(_READ_TIMEOUT_S)
            with self._handing_on:
                return self._wait_out_silence(time.monotonic())
        self._problem = ""
        return goes_on

    def _poll(self) -> bool:
        """False once the duration is over."""
        blocks = self._reader.read(_READ_TIMEOUT_S)
        now_s = time.monotonic()
        with self._handing_on:
            goes_on = self._take_all(blocks, now_s) if blocks else self._wait_out_silence(now_s)
        self.polled_s = now_s
        if blocks:
            self._heard_s = now_s
        return goes_on

    def _take_all(self, blocks: list[Block], now_s: float) -> bool:
        self._skip_if_behind(blocks[0].first_sample + self._skipped_samples, now_s)
        for given in blocks:
            block = replace(given, first_sample=given.first_sample + self._skipped_samples)
            for marker in block.markers:
                at_s = self._first_second + (marker.sample + self._skipped_samples) / self._rate_hz
                self._annotate(marker.text, at_s, marker.duration_s)
            if block.end_sample >= self._limit:
                self._take_last(block)
                return False
            self._take(block)
        return True

    def _skip_if_behind(self, sample: int, now_s: float) -> None:
        """A board that carries on counting where it paused would go unjudged for as long again,
        since analysis has given those seconds up. So the pause becomes a gap."""
        behind = (self._given_up_to_s - self._first_second) * self._rate_hz - sample
        if behind <= 0:
            self._behind_since_s = None
        elif self._behind_since_s is None:
            self._behind_since_s = now_s
        elif now_s - self._behind_since_s > _CATCH_UP_S:
            self._skipped_samples += behind + round((LATE_DATA_S + _CATCH_UP_S) * self._rate_hz)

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

    def _wait_out_silence(self, now_s: float) -> bool:
        overdue_s = now_s - self._heard_s - LATE_DATA_S
        if overdue_s <= 0:
            return True
        self._behind_since_s = None
        sample = min(self._end_sample + overdue_s * self._rate_hz, self._limit)
        self._give_up_to(sample)
        return sample < self._limit

    def _give_up_to(self, sample: float) -> None:
        to_second = self._first_second + int(sample // self._rate_hz)
        if to_second > self._given_up_to_s:
            self._given_up_to_s = to_second
            self._analyse(Silence(to_second, self._cutter.peek(), time.monotonic()))
