"""The newest status and EEG, and the viewers that wait for them."""

import asyncio
import json
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aiohttp import web

from cotside_edge.page.answers import Json

MOST_VIEWERS = 16
# The monitor reports at least twice a second.
_STALE_S = 2.5
_BEAT_S = 0.5
_MOST_WAITING_S = 4
_SEND_PATIENCE_S = 10.0

Command = Callable[..., None]


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dumps(body: Any) -> str:
    try:
        return json.dumps(body, allow_nan=False, separators=(",", ":"))
    except ValueError:
        return dumps(_finite(body))


class _Viewer:
    """Only the newest status and a few seconds of EEG wait, however slowly it reads."""

    def __init__(self) -> None:
        self.eeg: deque[str] = deque(maxlen=_MOST_WAITING_S)
        self.wake = asyncio.Event()


class Feed:
    """`command(name, *arguments)` reaches the monitor; a finished recording has none."""

    def __init__(self, command: Command | None = None) -> None:
        self.command = command
        self.revision = ""
        self.viewers: dict[web.WebSocketResponse, _Viewer] = {}
        self._status: Callable[[], Json] | None = None
        self._heard_s = 0.0

    def set_status(self, status: Callable[[], Json], *, urgent: bool = True) -> None:
        """It is called only if somebody asks. Unless `urgent`, it waits for the next beat."""
        self._status, self._heard_s = status, time.monotonic()
        if urgent:
            self.wake()

    def status(self) -> Json:
        known = self._status() if self._status else {"time_s": None, "alarms": []}
        is_stale = self.command is not None and time.monotonic() - self._heard_s > _STALE_S
        if is_stale or self._status is None:
            reason = "the monitor is not reporting" if self._status else "the monitor is starting"
            kept = {name: known.get(name) for name in ("time_s", "alarms", "simulated", "sounding")}
            if self._status:
                kept["sounding"] = "high" if kept["sounding"] == "high" else "medium"
            known = kept | {"state": "unknown", "reason": reason, "stale": True}
        return known | {"revision": self.revision}

    def add_eeg(self, body: Json) -> None:
        message = dumps({"type": "eeg"} | body)
        for viewer in self.viewers.values():
            viewer.eeg.append(message)
        self.wake()

    def wake(self) -> None:
        for viewer in self.viewers.values():
            viewer.wake.set()

    async def serve(self, request: web.Request, socket: web.WebSocketResponse) -> None:
        """Until the viewer leaves. It has nothing to say, but reading notices that it has gone."""
        self.viewers[socket] = viewer = _Viewer()
        sender = asyncio.create_task(self._send(request, socket, viewer))
        try:
            async for _ in socket:
                pass
        finally:
            del self.viewers[socket]
            sender.cancel()

    async def _send(
        self, request: web.Request, socket: web.WebSocketResponse, viewer: _Viewer
    ) -> None:
        with suppress(TimeoutError, ConnectionError):
            while True:
                viewer.wake.clear()
                async with asyncio.timeout(_SEND_PATIENCE_S):
                    while viewer.eeg:
                        await socket.send_str(viewer.eeg.popleft())
                    # The stamp lets a viewer see that what reaches it is old.
                    stamp = {"type": "status", "sent_s": round(time.monotonic(), 3)}
                    await socket.send_str(dumps(stamp | self.status()))
                with suppress(TimeoutError):
                    async with asyncio.timeout(_BEAT_S):
                        await viewer.wake.wait()
        if request.transport:
            request.transport.abort()
