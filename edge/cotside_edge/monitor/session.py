"""One run of the monitor, from opening the source to closing the last file."""

import queue
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from cotside_edge.cli import NOTICE
from cotside_edge.config import BoxConfig
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.acquisition import Acquisition
from cotside_edge.monitor.messages import Begin, Verdict
from cotside_edge.monitor.sources import open_source
from cotside_edge.monitor.status import State, Status
from cotside_edge.monitor.supervisor import Failure, Supervisor
from cotside_edge.monitor.terminal import clock_text, showing
from cotside_edge.recorder import Recorder, RunFolder

_TICK_S = 0.25
_NO_DATA_S = 2.0
_STALE_S = 5.0
# Recording starts after this long even if the analysis has not.
_MODEL_PATIENCE_S = 30.0


class _StopRequest:
    wanted = False


@contextmanager
def _stop_on_signals() -> Iterator[_StopRequest]:
    request = _StopRequest()

    def ask(*_: object) -> None:
        request.wanted = True

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As it is under nohup.
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, ask) for number in numbers}
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class _Watch:
    """Follows the analysis's reports."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._verdict: Verdict | None = None
        self._failure: str | None = None
        self._event_count = 0
        self.status: Status | None = None

    def take(self, report: object) -> None:
        if isinstance(report, Failure):
            self.end_event()
            self._verdict, self._failure = None, report.reason
        elif isinstance(report, Verdict):
            self._verdict, self._failure = report, None
            if report.event and not report.event.ongoing:
                self.end_event()

    def end_event(self) -> None:
        if self._verdict and (event := self._verdict.event):
            self._event_count += 1
            self._recorder.annotate("Seizure detected", event.onset_s, event.duration_s)
            self._verdict = replace(self._verdict, event=None)

    def update(self, acquisition: Acquisition) -> None:
        link, verdict = acquisition.status(), self._verdict
        if link.silent_s > _NO_DATA_S and not acquisition.finished:
            verdict, reason = None, "no data from the source"
        elif verdict is None or link.time_s - verdict.time_s > _STALE_S:
            verdict, reason = None, self._failure or "waiting for the analysis"
        else:
            reason = verdict.reason or ""
        state: State = "unknown" if reason else "no_seizure"
        if verdict and verdict.event:
            state = "seizure"
        self.status = Status(
            state=state,
            reason=reason or None,
            verdict=verdict,
            event_count=self._event_count + (state == "seizure"),
            link=link,
            disk=self._recorder.status(),
        )


def run_monitor(
    uri: str,
    out: Path,
    config: BoxConfig,
    *,
    duration_s: float | None = None,
    simulated: bool = False,
) -> str:
    """Monitor until the duration is over, the file ends or a signal comes; return a summary."""
    if duration_s is not None and not 0 < duration_s < 1e9:
        raise CotsideError(
            f"--duration is {duration_s:g}, but must be a positive number of seconds."
        )
    reports: queue.SimpleQueue[object] = queue.SimpleQueue()
    with ExitStack() as stack:
        stop = stack.enter_context(_stop_on_signals())
        supervisor = stack.enter_context(closing(Supervisor(config, reports.put)))
        deadline_s = time.monotonic() + _MODEL_PATIENCE_S
        while not supervisor.settled.wait(_TICK_S) and time.monotonic() < deadline_s:
            if stop.wanted:
                return "Stopped before the recording began."
        if supervisor.refusal:
            raise CotsideError(supervisor.refusal)
        source = open_source(uri, config)
        stack.callback(source.reader.close)
        layout = replace(source.layout, simulated=simulated)
        folder = stack.enter_context(closing(RunFolder(out, layout)))
        recorder = Recorder(folder, layout, segment_s=config.recording.segment_s)
        watch = _Watch(recorder)
        supervisor.begin(
            Begin(layout=layout, folder=out, start=folder.start, first_second=folder.first_second)
        )
        acquisition = Acquisition(
            source,
            folder.first_second,
            record=recorder.submit,
            analyse=supervisor.submit,
            duration_s=duration_s,
        )
        greeting = (
            f"{NOTICE}\nRecording {len(layout.signals)} channels at {layout.rate_hz} Hz "
            f"from {uri} to {out}. Ctrl-C stops."
        )
        with showing(greeting, layout, lambda: watch.status):
            while not (stop.wanted or acquisition.finished):
                with suppress(queue.Empty):
                    watch.take(reports.get(timeout=_TICK_S))
                watch.update(acquisition)
            acquisition.stop()
            supervisor.close()
            while not reports.empty():
                watch.take(reports.get())
            watch.update(acquisition)
            watch.end_event()
            recorder.close()
    if acquisition.error:
        raise acquisition.error
    link = acquisition.status()
    return (
        f"Recorded {clock_text(link.samples / layout.rate_hz)} to {out}; "
        f"{link.lost_samples} samples lost."
    )
