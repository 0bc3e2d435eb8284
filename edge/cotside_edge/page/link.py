"""The monitor's end of the page, which runs in a process of its own. No call here ever waits."""

import threading
from collections import deque
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from cotside_edge.monitor.child import Child, Pipe
from cotside_edge.page.access import listen, url_of
from cotside_edge.page.settings import PageSettings
from cotside_edge.recorder import Layout, Second

if TYPE_CHECKING:
    from cotside_edge.monitor.status import Status

ALIVE = "alive"
_MOST_WAITING_S = 36
# A page process that says nothing for this long is replaced.
_PATIENCE_S = 60.0
_RESTART_S = 1.0


class Controls(Protocol):
    """What people can ask of the monitor. These are called from a thread of the link."""

    def acknowledge(self, kind: str | None, /) -> None: ...

    def silence(self, duration_s: float, /) -> None: ...

    def note(self, time_s: float, text: str, /) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The first message to the page process. A status or a second is each of the rest."""

    settings: PageSettings
    listener_fd: int
    folder: Path
    layout: Layout
    start: datetime


class PageLink:
    """Takes the port at once, so that a wrong setting stops a run before it has begun."""

    def __init__(self, settings: PageSettings) -> None:
        self._settings = settings
        self._listener = listen(settings)
        self.url = url_of(settings, self._listener)
        self._changed = threading.Condition()
        self._status: Status | None = None
        self._seconds: deque[Second] = deque(maxlen=_MOST_WAITING_S)
        self._child: Child | None = None
        self._closing = threading.Event()
        self._keeper: threading.Thread | None = None

    @property
    def pid(self) -> int | None:
        return child.pid if (child := self._child) else None

    def begin(self, *, folder: Path, layout: Layout, start: datetime, controls: Controls) -> None:
        opening = Opening(
            settings=self._settings,
            listener_fd=self._listener.fileno(),
            folder=folder,
            layout=layout,
            start=start,
        )
        self._keeper = threading.Thread(
            target=self._keep_running, args=(opening, controls), name="page", daemon=True
        )
        self._keeper.start()

    def publish(self, status: "Status") -> None:
        with self._changed:
            self._status = status
            self._changed.notify()

    def submit(self, second: Second) -> None:
        with self._changed:
            self._seconds.append(second)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing.set()
            if self._child:
                self._child.kill()
        if self._keeper:
            self._keeper.join(_PATIENCE_S)
        self._listener.close()

    def _keep_running(self, opening: Opening, controls: Controls) -> None:
        while not self._closing.is_set():
            with suppress(OSError):
                child = Child("cotside_edge.page.process", keep_fds=[opening.listener_fd])
                with closing(child):
                    self._converse(child, opening, controls)
            self._closing.wait(_RESTART_S)

    def _converse(self, child: Child, opening: Opening, controls: Controls) -> None:
        child.pipe.set_timeout(_PATIENCE_S)
        child.pipe.send(opening)
        sender = threading.Thread(
            target=self._send, args=(child.pipe,), name="page-feed", daemon=True
        )
        with self._changed:
            self._child = child
        sender.start()
        try:
            while not self._closing.is_set():
                name, *arguments = child.pipe.receive()
                if name != ALIVE:
                    getattr(controls, name)(*arguments)
        finally:
            child.kill()
            with self._changed:
                self._child = None
                self._changed.notify()
            sender.join()

    def _send(self, pipe: Pipe) -> None:
        with suppress(OSError):
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._status or self._seconds or not self._child)
                    if not self._child:
                        return
                    messages = [*self._seconds, *filter(None, [self._status])]
                    self._seconds.clear()
                    self._status = None
                for message in messages:
                    pipe.send(message)
