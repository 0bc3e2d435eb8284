"""Feeds the analysis process, and replaces it when it crashes or hangs."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from cotside_edge.config import BoxConfig
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.child import Child
from cotside_edge.monitor.messages import Begin, Done, Finish, Prepare, Refused, Silence
from cotside_edge.recorder import Second

_START_TIMEOUT_S = 120.0
_HUNG_S = 10.0
_LONGEST_RESTART_WAIT_S = 30.0
# Beyond either of these the oldest seconds are passed over: a late alarm is of little use.
_BACKLOG_BYTES = 16 << 20
_BACKLOG_AGE_S = 120.0


@dataclass(frozen=True)
class Failure:
    reason: str


class Supervisor:
    """`report` is given all that the process says, and a `Failure` each time it is lost."""

    def __init__(self, config: BoxConfig, report: Callable[[object], None]) -> None:
        self._config, self._report = config, report
        self._changed = threading.Condition()
        self._backlog: deque[Second | Silence] = deque()
        self._begin: Begin | None = None
        self._most_waiting = 1
        self._next_second = 0
        self._closing = self._abandoned = False
        self._child: Child | None = None
        self._failures_in_a_row = 0
        self.refusal: str | None = None
        self.settled = threading.Event()
        self._thread = threading.Thread(target=self._work, name="supervisor", daemon=True)
        self._thread.start()

    def begin(self, begin: Begin) -> None:
        second_bytes = 4 * len(begin.layout.signals) * begin.layout.rate_hz
        with self._changed:
            self._begin, self._next_second = begin, begin.first_second
            self._most_waiting = _BACKLOG_BYTES // second_bytes
            self._changed.notify()

    def submit(self, item: Second | Silence) -> None:
        """Never waits."""
        with self._changed:
            self._backlog.append(item)
            while (
                len(self._backlog) > self._most_waiting
                or item.arrived_s - self._backlog[0].arrived_s > _BACKLOG_AGE_S
            ):
                self._backlog.popleft()
            self._changed.notify()

    def close(self) -> None:
        """Let the analysis catch up and finish its files; it is given one restart to do so."""
        with self._changed:
            self._closing, self._abandoned = True, self._begin is None
            self._changed.notify()
        if self._abandoned and self._child:
            self._child.kill()
        self._thread.join()

    def _work(self) -> None:
        last_try = False
        while not (last_try or self._abandoned):
            last_try = self._closing
            try:
                with closing(Child("cotside_edge.monitor.worker")) as self._child:
                    self._drive(self._child)
                return
            except CotsideError as error:
                reason = self.refusal = str(error)
            except TimeoutError:
                reason = "the analysis hung"
            except OSError:
                reason = "the analysis crashed"
            self.settled.set()
            self._report(Failure(reason))
            self._wait_to_restart()

    def _wait_to_restart(self) -> None:
        wait_s = min(2.0**self._failures_in_a_row - 1, _LONGEST_RESTART_WAIT_S)
        self._failures_in_a_row = min(self._failures_in_a_row + 1, 10)
        with self._changed:
            if self._failures_in_a_row > 1 and self._backlog:
                self._backlog.popleft()  # It may be this very second that the analysis dies of.
            self._changed.wait_for(lambda: self._closing, wait_s)

    def _drive(self, child: Child) -> None:
        if self._abandoned:
            return
        child.pipe.set_timeout(_START_TIMEOUT_S)
        self._ask(child, Prepare(self._config))
        self.settled.set()
        with self._changed:
            self._changed.wait_for(lambda: self._begin or self._closing)
        if self._begin is None:
            return
        self._ask(child, replace(self._begin, first_second=self._next_second))
        child.pipe.set_timeout(_HUNG_S)
        while item := self._next():
            self._ask(child, item)
            self._failures_in_a_row = 0
            self._next_second = item.index + 1 if isinstance(item, Second) else item.to_second
            with self._changed:
                if self._backlog and self._backlog[0] is item:
                    self._backlog.popleft()
        self._ask(child, Finish())

    def _next(self) -> Second | Silence | None:
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self._closing)
            return self._backlog[0] if self._backlog else None

    def _ask(self, child: Child, request: object) -> None:
        child.pipe.send(request)
        while not isinstance(answer := child.pipe.receive(), Done):
            if isinstance(answer, Refused):
                raise CotsideError(answer.reason)
            self._report(answer)
