"""Turns reports and the nurse's commands into alarms, log entries and the status."""

import math
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from cotside_edge.alarms import Alarm, AlarmMachine, Change, Log, read_log
from cotside_edge.alarms.log import Entry, make_entry
from cotside_edge.alarms.machine import Condition
from cotside_edge.alarms.outputs import Outputs
from cotside_edge.config import BoxConfig
from cotside_edge.monitor.acquisition import LinkStatus
from cotside_edge.monitor.conditions import conditions, no_data
from cotside_edge.monitor.messages import Ready, Verdict
from cotside_edge.monitor.status import Status, unused_disk
from cotside_edge.monitor.supervisor import Failure
from cotside_edge.monitor.watch import Watch
from cotside_edge.recorder import Layout, Recorder, RunFolder
from cotside_edge.recorder.system_clock import clock_is_set, read_now
from cotside_edge.recordings.clock_table import reading_fields

_HEALTH_EVERY_S = 600.0
_CLOCK_STEP_S = 2.0
# These entries carry a reading of the clock, which stands in if the clock's table is damaged.
_DATED_TYPES = ("signals", "health", "clock_step")


@dataclass(frozen=True)
class Acknowledge:
    kind: str | None
    serial: int | None = None


@dataclass(frozen=True)
class SilenceAlarms:
    duration_s: float


@dataclass(frozen=True)
class Note:
    time_s: float | None
    text: str


class Bedside:
    """One thread uses it, and no call but `close` and those that take a folder waits.

    Until `watch` it stands for a box that has no board yet. `disk_fault` is what is wrong with the
    disk meanwhile, and `other_faults` is what keeps alarms from people besides the outputs' own
    faults.
    """

    def __init__(self, config: BoxConfig, outputs: Outputs) -> None:
        self._config, self._outputs = config, outputs
        self._machine = AlarmMachine(reminder_s=config.alarms.reminder_s)
        self._log = Log(None)
        self._layout: Layout | None = None
        self._recorder: Recorder | None = None
        self._watch: Watch | None = None
        self._early_report: Ready | Failure | None = None
        self._moving_to: RunFolder | None = None
        # For each alarm that was raised on an earlier clock, how much later that is on this one.
        self._shifts_s: dict[str, float] = {}
        self._time_s = 0.0
        self._health_logged_s = time.monotonic()
        self._wall_offset_s = time.time() - time.monotonic()
        self.disk_fault: str | None = None
        self.other_faults: list[str] = []
        self.status: Status | None = None

    def keep_log_in(self, folder: Path | None, shift_s: float = 0.0) -> None:
        """Log there, and bring back the alarms that an earlier run left there unseen.

        Parameters
        ----------
        folder
            None holds the entries back until there is one.
        shift_s
            How far that folder's clock is ahead of the one used so far.
        """
        standing = {alarm.kind for alarm in self._machine.alarms}
        if shift_s:
            self._shifts_s = dict.fromkeys(standing, shift_s) | self._shifts_s
        self._time_s += shift_s
        if folder:
            with suppress(OSError):
                entries = read_log(folder)
                self._machine.restore(each for each in entries if each.get("kind") not in standing)
        # Those that were brought back are on the folder's clock already.
        self._shifts_s |= {a.kind: 0.0 for a in self._machine.alarms if a.kind not in standing}
        self._log.move(folder, shift_s)

    def watch(self, layout: Layout, folder: Path, recorder: Recorder, first_second: int) -> None:
        """Begin to follow the analysis of a board.

        Parameters
        ----------
        layout
            The board's signals.
        folder
            Where the results are.
        recorder
            Takes the annotations, and tells how the disk fares.
        first_second
            Where the analysis starts.
        """
        self._layout, self._recorder, self._time_s = layout, recorder, float(first_second)
        self._watch = Watch(self._config, layout, folder, recorder, self.log, first_second)
        if report := self._early_report:
            self._early_report = None
            self._watch.take(report)

    def move(self, folder: RunFolder) -> None:
        """Change to a folder that has turned up, and to its clock.

        Parameters
        ----------
        folder
            It is watched once a new analysis is ready, which has then put the results there.
        """
        self.keep_log_in(folder.path, folder.first_second)
        self._moving_to = folder

    def log(self, entry_type: str, *, time_s: float | None = None, **fields: Any) -> Entry:
        marked = {"simulated": True} if self._layout and self._layout.simulated else {}
        if entry_type in _DATED_TYPES and self._layout:
            now = read_now(self._time_s, is_set=clock_is_set(), begins_run=entry_type == "signals")
            fields["clock"] = reading_fields(now)
        entry = make_entry(
            entry_type, self._time_s if time_s is None else time_s, **fields, **marked
        )
        self._log.write(entry)
        return entry

    def take(self, message: object, link: LinkStatus) -> None:
        self._time_s = link.time_s
        if isinstance(message, Acknowledge):
            self._record(self._machine.acknowledge(time.monotonic(), message.kind, message.serial))
        elif isinstance(message, SilenceAlarms):
            longest_s = self._config.alarms.longest_silence_s
            duration_s = min(message.duration_s, longest_s) if message.duration_s > 0 else 0
            self._machine.silence(time.monotonic(), duration_s)
            self.log("silence", duration_s=duration_s)
        elif isinstance(message, Note):
            at_s = message.time_s
            at_s = link.time_s if at_s is None or math.isnan(at_s) else min(at_s, link.time_s)
            # The prefix keeps a note from passing for one of the recorder's own marks.
            self._annotate(f"Note: {message.text}", max(0.0, at_s))
            self.log("note", at_s=max(0.0, at_s), text=message.text)
        else:
            self._follow(message, link)

    def update(self, link: LinkStatus) -> Status:
        now_s, self._time_s = time.monotonic(), link.time_s
        status = self._status(link)
        holding = dict(conditions(status, self._config.alarms))
        if self._watch:
            holding = self._watch.conditions(link) | holding
        else:
            holding["no_data"] = no_data(link.health.problem)
        if faults := list(filter(None, [self._outputs.fault, *self.other_faults])):
            holding["output"] = Condition(f"Alarms may not get out: {'; '.join(faults)}")
        ending = self._watch.ending if self._watch else "unknown"
        self._record(self._machine.update(now_s, link.time_s, holding, ending=ending))
        self._outputs.sound(self._machine.sounding)
        self.status = replace(
            status,
            alarms=tuple(map(self._on_this_clock, self._machine.alarms)),
            sounding=self._machine.sounding,
            silence_left_s=self._machine.silence_left_s(now_s),
        )
        self._check_clock()
        if now_s - self._health_logged_s >= _HEALTH_EVERY_S:
            self._health_logged_s = now_s
            self._log_health("health", link)
        return self.status

    def end_event(self) -> None:
        if self._watch:
            self._watch.end_event()

    def close(self, link: LinkStatus) -> None:
        self._outputs.announce(self._log_health("stop", link))
        self._log.close()

    def _follow(self, report: object, link: LinkStatus) -> None:
        if self._moving_to and self._layout and self._recorder:
            if isinstance(report, Verdict):
                return  # It is on the earlier clock.
            if isinstance(report, Ready):
                self.watch(self._layout, self._moving_to.path, self._recorder, int(link.time_s))
                self._moving_to = None
        if self._watch:
            self._watch.take(report)
        elif isinstance(report, Ready | Failure):
            self._early_report = report
        if isinstance(report, Verdict) and report.event and not report.event.ongoing:
            self.update(link)  # Or the next seizure could inherit this one's acknowledgement.

    def _status(self, link: LinkStatus) -> Status:
        if self._watch:
            return self._watch.status(link)
        return Status(
            reason="waiting for the board",
            advice="Plug the board in, and check its cable and its power.",
            longest_silence_s=self._config.alarms.longest_silence_s,
            reminder_s=self._config.alarms.reminder_s,
            link=link,
            disk=unused_disk(self.disk_fault),
        )

    def _annotate(self, text: str, onset_s: float) -> None:
        if self._recorder:
            self._recorder.annotate(text, onset_s)

    def _on_this_clock(self, alarm: Alarm) -> Alarm:
        shift_s = self._shifts_s.get(alarm.kind)
        return replace(alarm, since_s=alarm.since_s + shift_s) if shift_s else alarm

    def _log_health(self, entry_type: str, link: LinkStatus) -> Entry:
        status = self._status(link)
        latency = {name: asdict(each) for name, each in status.latency.items() if each.count}
        return self.log(entry_type, link=asdict(link), disk=asdict(status.disk), latency=latency)

    def _record(self, changes: list[Change]) -> None:
        for change in changes:
            if change.action == "raised":
                self._shifts_s.pop(change.alarm.kind, None)
            alarm = asdict(self._on_this_clock(change.alarm))
            self._outputs.announce(self.log("alarm", action=change.action, **alarm))

    def _check_clock(self) -> None:
        offset_s = time.time() - time.monotonic()
        if abs(step_s := offset_s - self._wall_offset_s) > _CLOCK_STEP_S:
            self._annotate(f"Wall clock stepped by {step_s:+.0f} s", self._time_s)
            self.log("clock_step", step_s=round(step_s, 1))
        self._wall_offset_s = offset_s
