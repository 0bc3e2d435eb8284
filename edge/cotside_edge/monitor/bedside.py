"""Turns reports and the nurse's commands into alarms, log entries and the status."""

import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

from cotside_edge.alarms import AlarmMachine, Change, Log, read_log
from cotside_edge.alarms.log import Entry, make_entry
from cotside_edge.alarms.outputs import Outputs
from cotside_edge.config import BoxConfig
from cotside_edge.monitor.acquisition import LinkStatus
from cotside_edge.monitor.conditions import conditions, some_of
from cotside_edge.monitor.messages import Verdict
from cotside_edge.monitor.status import Status
from cotside_edge.monitor.watch import Watch
from cotside_edge.recorder import Layout, Recorder, RunFolder

_HEALTH_EVERY_S = 600.0
_CLOCK_STEP_S = 2.0


@dataclass(frozen=True)
class Acknowledge:
    kind: str | None


@dataclass(frozen=True)
class SilenceAlarms:
    duration_s: float


@dataclass(frozen=True)
class Note:
    time_s: float | None
    text: str


class Bedside:
    """One thread uses it, and no call but `close` waits."""

    def __init__(
        self,
        config: BoxConfig,
        layout: Layout,
        folder: RunFolder,
        recorder: Recorder,
        outputs: Outputs,
    ) -> None:
        self._config, self._layout, self._recorder = config, layout, recorder
        self._outputs = outputs
        self._machine = AlarmMachine(reminder_s=config.alarms.reminder_s)
        self._machine.restore(read_log(folder.path))
        self._log = Log(folder.path)
        self._watch = Watch(config, layout, folder.path, recorder, self.log)
        self._time_s = float(folder.first_second)
        self._health_logged_s = time.monotonic()
        self._wall_offset_s = time.time() - time.monotonic()
        self.status: Status | None = None

    def log(self, entry_type: str, **fields: Any) -> Entry:
        marked = {"simulated": True} if self._layout.simulated else {}
        entry = make_entry(entry_type, self._time_s, **fields, **marked)
        self._log.write(entry)
        return entry

    def take(self, message: object, link: LinkStatus) -> None:
        self._time_s = link.time_s
        if isinstance(message, Acknowledge):
            self._record(self._machine.acknowledge(time.monotonic(), message.kind))
        elif isinstance(message, SilenceAlarms):
            longest_s = self._config.alarms.longest_silence_s
            duration_s = min(message.duration_s, longest_s) if message.duration_s > 0 else 0
            self._machine.silence(time.monotonic(), duration_s)
            self.log("silence", duration_s=duration_s)
        elif isinstance(message, Note):
            at_s = message.time_s
            at_s = link.time_s if at_s is None or math.isnan(at_s) else min(at_s, link.time_s)
            # The prefix keeps a note from passing for one of the recorder's own marks.
            self._recorder.annotate(f"Note: {message.text}", max(0.0, at_s))
            self.log("note", at_s=max(0.0, at_s), text=message.text)
        else:
            self._watch.take(message)
            if isinstance(message, Verdict) and message.event and not message.event.ongoing:
                self.update(link)  # Or the next seizure could inherit this one's acknowledgement.

    def update(self, link: LinkStatus) -> Status:
        now_s, self._time_s = time.monotonic(), link.time_s
        status = self._watch.status(link)
        holding = dict(conditions(status, self._config.alarms))
        if event := self._watch.seizure_to_alarm():
            holding["seizure"] = f"Seizure in {some_of(list(event.channels))}"
        if reason := self._watch.why_down(link):
            holding["detector_down"] = f"Not watching for seizures: {reason}"
        if fault := self._outputs.fault:
            holding["output"] = f"Alarms may not get out: {fault}"
        self._record(self._machine.update(now_s, link.time_s, holding))
        self._outputs.sound(self._machine.sounding)
        self.status = replace(
            status,
            alarms=self._machine.alarms,
            sounding=self._machine.sounding,
            silence_left_s=self._machine.silence_left_s(now_s),
        )
        self._check_clock()
        if now_s - self._health_logged_s >= _HEALTH_EVERY_S:
            self._health_logged_s = now_s
            self._log_health("health", link)
        return self.status

    def end_event(self) -> None:
        self._watch.end_event()

    def close(self, link: LinkStatus) -> None:
        self._outputs.announce(self._log_health("stop", link))
        self._log.close()

    def _log_health(self, entry_type: str, link: LinkStatus) -> Entry:
        status = self._watch.status(link)
        latency = {name: asdict(each) for name, each in status.latency.items() if each.count}
        return self.log(entry_type, link=asdict(link), disk=asdict(status.disk), latency=latency)

    def _record(self, changes: list[Change]) -> None:
        for change in changes:
            self._outputs.announce(self.log("alarm", action=change.action, **asdict(change.alarm)))

    def _check_clock(self) -> None:
        offset_s = time.time() - time.monotonic()
        if abs(step_s := offset_s - self._wall_offset_s) > _CLOCK_STEP_S:
            self._recorder.annotate(f"Wall clock stepped by {step_s:+.0f} s", self._time_s)
            self.log("clock_step", step_s=round(step_s, 1))
        self._wall_offset_s = offset_s
