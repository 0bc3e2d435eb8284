"""Runs one stage's jobs so that its failure, or its slowness, is its own affair."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from cotside_edge.budgets import Timing
from cotside_edge.errors import CotsideError

_Worker = TypeVar("_Worker")
Timings = deque[Timing]

STALLED_S = 10.0
_MOST_WAITING = 30
# A burst, as after a restart, may fill a healthy lane. It is worth this short a wait.
_ROOM_PATIENCE_S = 0.05
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 5, 300


@contextmanager
def timed(stage: str, timings: Timings) -> Iterator[None]:
    wall_s, cpu_s = time.perf_counter(), time.thread_time()
    yield
    timings.append(Timing(stage, time.perf_counter() - wall_s, time.thread_time() - cpu_s))


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error) if isinstance(error, CotsideError) else f"{type(error).__name__}: {error}"


class Lane(Generic[_Worker]):
    """Runs each job at once. After an error the worker is built anew, `pause`s permitting.

    Only the disk's errors get out: with a file to analyse, they are a reason to stop.
    """

    _escapes: tuple[type[Exception], ...] = (OSError,)

    def __init__(
        self, name: str, build: Callable[[], _Worker], timings: Timings, *, pause: bool = False
    ) -> None:
        self.name, self._build, self._timings, self._pauses = name, build, timings, pause
        self._worker: _Worker | None = None
        self._jobs_to_skip, self._pause_s = 0, _FIRST_PAUSE_S
        self._fault: str | None = None
        self.last_fault: str | None = None

    @property
    def fault(self) -> str | None:
        """Why it is not working now."""
        return self._fault

    @property
    def lag_s(self) -> float:
        return 0.0

    def prepare(self) -> None:
        """Build the worker ahead of its first job."""
        self.submit(None)

    def submit(self, job: Callable[[_Worker], object] | None) -> None:
        self._run(job)

    def close(self, patience_s: float) -> None:
        self._attempt(self._discard)

    def _run(self, job: Callable[[_Worker], object] | None) -> None:
        def work() -> None:
            if self._worker is None:
                self._worker = self._build()
            if job:
                with timed(self.name, self._timings):
                    job(self._worker)
                self._fault = None

        if self._jobs_to_skip:
            self._jobs_to_skip -= 1
        elif not self._attempt(work):
            with suppress(Exception):
                self._discard()
            if self._pauses:
                self._jobs_to_skip = self._pause_s
                self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def _attempt(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except self._escapes:
            raise
        except Exception as error:
            reason = _explain(error)
            if not (self.last_fault or isinstance(error, CotsideError | OSError)):
                logging.getLogger(__name__).exception("The %s stage failed:", self.name)
            self._fault = self.last_fault = reason
            return False
        return True

    def _discard(self) -> None:
        worker, self._worker = self._worker, None
        if close := getattr(worker, "close", None):
            close()


class ThreadLane(Lane[_Worker]):
    """Runs them from a thread, so that a stalled disk or a hung stage holds up no decision."""

    _escapes = ()

    def __init__(
        self, name: str, build: Callable[[], _Worker], timings: Timings, *, pause: bool = False
    ) -> None:
        super().__init__(name, build, timings, pause=pause)
        self._changed = threading.Condition()
        self._waiting: deque[tuple[float, Callable[[_Worker], object] | None]] = deque()
        self._busy_since_s: float | None = None
        self._closing = self._overflowing = False
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        since_s = self._busy_since_s
        if since_s is not None and time.monotonic() - since_s > STALLED_S:
            return "stalled"
        return self._fault

    @property
    def lag_s(self) -> float:
        """How long the oldest job that has not begun has waited."""
        with self._changed:
            return time.monotonic() - self._waiting[0][0] if self._waiting else 0.0

    def submit(self, job: Callable[[_Worker], object] | None) -> None:
        """A full lane loses its oldest job."""
        with self._changed:
            patience_s = 0 if self._overflowing else _ROOM_PATIENCE_S
            has_room = self._changed.wait_for(
                lambda: len(self._waiting) < _MOST_WAITING, patience_s
            )
            if not has_room:
                self._waiting.popleft()
            self._overflowing = not has_room
            self._waiting.append((time.monotonic(), job))
            self._changed.notify_all()

    def close(self, patience_s: float) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(0 if self.fault == "stalled" else patience_s)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._busy_since_s = None
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    break
                _, job = self._waiting.popleft()
                self._busy_since_s = time.monotonic()
                self._changed.notify_all()
            self._run(job)
        self._attempt(self._discard)
