"""Version 1 of the JSON routes."""

import asyncio
import math
from collections.abc import Callable
from typing import Any

from aiohttp import web

from cotside_edge.alarms import KINDS
from cotside_edge.errors import CotsideError
from cotside_edge.page import answers
from cotside_edge.page.answers import Json
from cotside_edge.page.feed import MOST_VIEWERS, Feed, dumps
from cotside_edge.page.metrics import CONTENT_TYPE, metrics_text
from cotside_edge.results.events import load_events
from cotside_edge.results.review import EventVerdict, Note, add_note, set_verdict
from cotside_edge.study.opening import Study
from cotside_edge.trends.columns import STEP_S
from cotside_edge.trends.grid import step_for

PREFIX = "/api/v1"
_LATEST_S = 1e8
_MOST_CELLS = 2000
_DEFAULT_SPAN_S = 3 * 3600
_LONGEST_EEG_S = 40
_LARGEST_MESSAGE_BYTES = 1024


def _number(name: str, value: Any, low: float, high: float) -> float:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        raise web.HTTPBadRequest(text=f"{name} must be a number from {low:.10g} to {high:.10g}")
    return float(value)


def _query(request: web.Request, name: str, default: float, low: float, high: float) -> float:
    try:
        value = float(request.query.get(name, default))
    except ValueError:
        value = math.nan
    return _number(name, value, low, high)


async def read_body(request: web.Request, *names: str) -> Json:
    # Another site's form cannot send this type.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="send Content-Type: application/json")
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        body = None
    if not isinstance(body, dict) or not set(body) <= set(names):
        raise web.HTTPBadRequest(text=f"send a JSON object with no keys but {', '.join(names)}")
    return body


def reply(body: Json, status: int = 200) -> web.Response:
    return web.Response(text=dumps(body), status=status, content_type="application/json")


async def _from_disk(answer: Callable[..., Json], *arguments: Any) -> web.Response:
    """In a thread, so that a slow disk never holds up the status or an alarm."""
    return await asyncio.to_thread(lambda: reply(answer(*arguments)))


class Routes:
    def __init__(self, study: Study, feed: Feed, title: str) -> None:
        self._study, self._feed, self._title = study, feed, title

    def table(self) -> list[web.RouteDef]:
        reading = ("recording", "status", "health", "trends", "eeg", "events")
        return [
            *(web.get(f"{PREFIX}/{name}", getattr(self, name)) for name in reading),
            web.get(f"{PREFIX}/live", self.live, allow_head=False),
            web.post(f"{PREFIX}/notes", self.note),
            web.post(f"{PREFIX}/verdicts", self.verdict),
            web.post(f"{PREFIX}/alarms/acknowledge", self.acknowledge),
            web.post(f"{PREFIX}/alarms/silence", self.silence),
            web.get("/metrics", self.metrics),
        ]

    async def recording(self, _: web.Request) -> web.Response:
        return await _from_disk(answers.recording, self._study, self._title)

    async def status(self, _: web.Request) -> web.Response:
        return reply(self._feed.status_json())

    async def health(self, _: web.Request) -> web.Response:
        """Of the box, not of the baby: a seizure leaves it healthy."""
        status = self._feed.status()
        faults = [
            each.message for each in status.alarms if each.priority == "medium" and each.active
        ]
        problems = [*filter(None, [status.reason]), *faults]
        return reply({"ok": not problems, "problems": problems}, 503 if problems else 200)

    async def metrics(self, _: web.Request) -> web.Response:
        text = metrics_text(self._feed.status_json(), len(self._feed.viewers))
        return web.Response(body=text.encode(), headers={"Content-Type": CONTENT_TYPE})

    async def trends(self, request: web.Request) -> web.Response:
        stop_s = _query(request, "stop_s", self._now_s(), 0, _LATEST_S)
        start_s = _query(request, "start_s", max(0, stop_s - _DEFAULT_SPAN_S), 0, stop_s)
        finest_s = step_for(stop_s - start_s, _MOST_CELLS)
        step_s = _query(request, "step_s", finest_s, finest_s, _LATEST_S)
        if step_s % STEP_S:
            raise web.HTTPBadRequest(text=f"step_s must be a multiple of {STEP_S}")
        return await _from_disk(answers.trends, self._study, start_s, stop_s, int(step_s))

    async def eeg(self, request: web.Request) -> web.Response:
        duration_s = _query(request, "duration_s", 10, 1, _LONGEST_EEG_S)
        newest_s = max(0.0, math.floor(self._now_s()) - duration_s)
        start_s = _query(request, "start_s", newest_s, 0, _LATEST_S)
        return await _from_disk(answers.eeg, self._study, start_s, duration_s)

    async def events(self, request: web.Request) -> web.Response:
        start_s = _query(request, "start_s", 0, 0, _LATEST_S)
        return await _from_disk(answers.events, self._study, start_s)

    async def live(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._feed.viewers) >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_VIEWERS} pages are open; close one")
        socket = web.WebSocketResponse(
            max_msg_size=_LARGEST_MESSAGE_BYTES, compress=False, heartbeat=30, timeout=1
        )
        await socket.prepare(request)
        await self._feed.serve(request, socket)
        return socket

    async def note(self, request: web.Request) -> web.Response:
        body = await read_body(request, "text", "time_s", "event_onset_s")
        now_s = self._now_s()
        time_s = _number("time_s", body.get("time_s", now_s), 0, now_s + 1)
        onset_s = body.get("event_onset_s")
        if onset_s is not None:
            onset_s, _ = await self._event_at(onset_s)
        try:
            note = Note(time_s=round(time_s, 1), text=body.get("text", ""), event_onset_s=onset_s)
        except CotsideError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        await self._store(add_note, note)
        if self._feed.command:
            self._feed.command("note", note.time_s, note.text)
        return reply({"stored": True}, 201)

    async def verdict(self, request: web.Request) -> web.Response:
        body = await read_body(request, "onset_s", "verdict")
        onset_s, duration_s = await self._event_at(body.get("onset_s"))
        try:
            word: Any = body.get("verdict")
            verdict = EventVerdict(onset_s=onset_s, duration_s=duration_s, verdict=word)
        except CotsideError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        await self._store(set_verdict, verdict)
        return reply({"stored": True}, 201)

    async def acknowledge(self, request: web.Request) -> web.Response:
        body = await read_body(request, "kind", "serial")
        kind, serial = body.get("kind"), body.get("serial")
        if kind is not None and kind not in list(KINDS):
            raise web.HTTPBadRequest(text=f"kind must be one of {', '.join(KINDS)}")
        if serial is None:
            return self._pass_on("acknowledge", kind)
        return self._pass_on("acknowledge", kind, int(_number("serial", serial, 0, 1e15)))

    async def silence(self, request: web.Request) -> web.Response:
        body = await read_body(request, "duration_s")
        longest_s = self._feed.status().longest_silence_s
        return self._pass_on("silence", _number("duration_s", body.get("duration_s"), 0, longest_s))

    def _now_s(self) -> float:
        time_s = self._feed.status().time_s
        return 0.0 if math.isnan(time_s) else time_s

    def _pass_on(self, name: str, *arguments: object) -> web.Response:
        if self._feed.command is None:
            raise web.HTTPConflict(text="a finished recording has no alarms")
        self._feed.command(name, *arguments)
        return reply({"accepted": True}, 202)

    async def _event_at(self, given: object) -> tuple[float, float]:
        onset_s = _number("an event's onset", given, 0, _LATEST_S)
        if (live := self._feed.status().event) and live.onset_s == onset_s:
            return onset_s, live.duration_s
        for event in (await asyncio.to_thread(load_events, self._study.folder)).seizures:
            if event.onset_s == onset_s:
                return onset_s, event.duration_s
        raise web.HTTPNotFound(text=f"no event begins at {onset_s:g} s")

    async def _store(self, store: Callable[..., None], entry: Note | EventVerdict) -> None:
        await asyncio.to_thread(store, self._study.folder, entry)
        self._feed.revision = await asyncio.to_thread(answers.revision, self._study)
        self._feed.wake()
