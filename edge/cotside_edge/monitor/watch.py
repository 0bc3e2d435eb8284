"""Follows the analysis's reports, and makes the status of them. One thread uses it."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path

from cotside_edge.budgets import Latency, LatencyMeter, Timing
from cotside_edge.config import BoxConfig
from cotside_edge.errors import CotsideError
from cotside_edge.event_rows import read_events
from cotside_edge.monitor.acquisition import LinkStatus
from cotside_edge.monitor.conditions import NO_DATA_S
from cotside_edge.monitor.messages import EventReport, Ready, Verdict
from cotside_edge.monitor.status import UNKNOWN_QUALITY, ChannelStatus, Status
from cotside_edge.monitor.supervisor import Failure, Progress
from cotside_edge.recorder import Layout, Recorder
from cotside_edge.trends.burden import HOUR_S, seizure_minutes

_STALE_S = 5.0


class Watch:
    """`log` takes an entry's type and fields."""

    def __init__(
        self,
        config: BoxConfig,
        layout: Layout,
        folder: Path,
        recorder: Recorder,
        log: Callable[..., object],
    ) -> None:
        self._config, self._layout, self._recorder, self._log = config, layout, recorder, log
        self._meters = {
            name: LatencyMeter(getattr(config.budgets, each.name))
            for each in fields(config.budgets)
            if getattr(config.stages, name := each.name.removesuffix("_ms"), True)
        }
        self._ready: Ready | None = None
        self._verdict: Verdict | None = None
        self._event: EventReport | None = None
        self._declared: EventReport | None = None
        self._failure: str | None = None
        self._shed: dict[str, str] = {}
        self._excused_until_s = time.monotonic() + _STALE_S
        self._durations_s: dict[float, float] = {}
        with suppress(CotsideError, OSError):
            self._durations_s = {each.onset_s: each.duration_s for each in read_events(folder)}

    @property
    def latency(self) -> dict[str, Latency]:
        return {name: meter.summary for name, meter in self._meters.items()}

    def take(self, report: object) -> None:
        if isinstance(report, Verdict):
            self._verdict, self._failure = report, None
            self._follow(report.event)
        elif isinstance(report, Progress):
            self._measure(report.timings)
            if report.shed != self._shed:
                self._shed = report.shed
                self._log("shed", stages=report.shed)
        elif isinstance(report, Ready):
            self._ready = report
            self._log("analysis_started", **asdict(report))
        elif isinstance(report, Failure):
            self.end_event()
            self._verdict, self._failure = None, report.reason
            self._log("analysis_stopped", reason=report.reason)

    def end_event(self) -> None:
        if event := self._event:
            self._recorder.annotate("Seizure detected", event.onset_s, event.duration_s)
            self._log("event", **asdict(event))
            self._event = None

    def why_down(self, link: LinkStatus) -> str | None:
        """Why decisions are not coming, if that is not for want of data."""
        now_s = time.monotonic()
        if link.silent_s > NO_DATA_S:
            self._excused_until_s = now_s + _STALE_S
        is_late = not self._fresh_verdict() and now_s > self._excused_until_s
        return self._failure or ("the analysis does not answer" if is_late else None)

    def status(self, link: LinkStatus) -> Status:
        """Without its alarms, which follow from it."""
        waiting = self._recorder.timings
        self._measure(waiting.popleft() for _ in range(len(waiting)))
        verdict = self._fresh_verdict()
        if link.silent_s > NO_DATA_S:
            verdict, reason = None, "no data from the source"
        elif verdict is None:
            reason = self.why_down(link) or "waiting for the analysis"
        else:
            reason = verdict.reason or ""
        event = self._event if verdict else None
        burden = seizure_minutes(self._durations_s.items(), link.time_s - HOUR_S, link.time_s)
        return Status(
            time_s=link.time_s,
            simulated=self._layout.simulated,
            state="seizure" if event else "unknown" if reason else "no_seizure",
            reason=reason or None,
            probability=verdict.probability if verdict else None,
            threshold=self._ready.threshold if self._ready else None,
            model=self._ready.model if self._ready else None,
            event=event,
            event_count=len(self._durations_s),
            burden_min_per_h=burden,
            channels=tuple(
                ChannelStatus(
                    channel.name,
                    channel.kind.value,
                    verdict.faults.get(row, "good") if verdict else UNKNOWN_QUALITY,
                )
                for row, channel in enumerate(self._layout.channels)
            ),
            alarms=(),
            sounding=None,
            silence_left_s=0.0,
            longest_silence_s=self._config.alarms.longest_silence_s,
            link=link,
            disk=self._recorder.status(),
            latency=self.latency,
            shed=self._shed,
        )

    def seizure_to_alarm(self) -> EventReport | None:
        """The one under way, however late it is reported, or one that began and ended since the
        last call, as when the analysis catches up after a freeze."""
        declared, self._declared = self._declared, None
        return self._event or declared

    def _fresh_verdict(self) -> Verdict | None:
        verdict = self._verdict
        return verdict if verdict and time.monotonic() - verdict.arrived_s < _STALE_S else None

    def _follow(self, event: EventReport | None) -> None:
        if event is None:
            return
        if event.onset_s not in self._durations_s:
            self._recorder.annotate("Seizure alarm", event.detected_s)
            self._declared = event
        self._event, self._durations_s[event.onset_s] = event, event.duration_s
        if not event.ongoing:
            self.end_event()

    def _measure(self, timings: Iterable[Timing]) -> None:
        for timing in timings:
            self._meters[timing.stage].add(timing.wall_s)
