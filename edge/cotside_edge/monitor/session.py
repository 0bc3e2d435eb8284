"""One run of the monitor, from opening the source to closing the last file."""

import queue
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from cotside_edge.alarms.outputs import Outputs
from cotside_edge.cli import NOTICE
from cotside_edge.config import BoxConfig
from cotside_edge.deploy.notify import Notifier
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.acquisition import Acquisition
from cotside_edge.monitor.bedside import Acknowledge, Bedside, Note, SilenceAlarms
from cotside_edge.monitor.messages import Begin
from cotside_edge.monitor.sources import Source, open_source
from cotside_edge.monitor.status import Status
from cotside_edge.monitor.supervisor import Supervisor
from cotside_edge.monitor.terminal import clock_text, headline, showing
from cotside_edge.recorder import Recorder, RunFolder, Second

if TYPE_CHECKING:
    from cotside_edge.page.link import PageLink

_TICK_S = 0.4
# Recording starts after this long even if the analysis has not.
_MODEL_PATIENCE_S = 30.0
_ACQUISITION_HUNG_S = 10.0
_MOST_WAITING_MESSAGES = 10_000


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


class Inbox:
    """Whatever other threads have to tell the main one. It is also the page's controls."""

    def __init__(self) -> None:
        self._messages: queue.Queue[object] = queue.Queue(_MOST_WAITING_MESSAGES)

    def put(self, message: object) -> None:
        with suppress(queue.Full):
            self._messages.put_nowait(message)

    def take(self, timeout_s: float) -> list[object]:
        """All that waits, or the first to come."""
        try:
            first = self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return []
        return [first, *(self._messages.get_nowait() for _ in range(self._messages.qsize()))]

    def acknowledge(self, kind: str | None = None) -> None:
        self.put(Acknowledge(kind))

    def silence(self, duration_s: float) -> None:
        self.put(SilenceAlarms(duration_s))

    def note(self, time_s: float | None, text: str) -> None:
        self.put(Note(time_s, text))


def _open_page(config: BoxConfig, port: int | None) -> "PageLink":
    from cotside_edge.page.link import PageLink

    if port is not None:
        return PageLink(replace(config.page, port=port))
    try:
        return PageLink(config.page)
    except CotsideError:  # A port in use is no reason not to record. Any other fault comes again.
        return PageLink(replace(config.page, port=0))


def _wait_for_model(supervisor: Supervisor, stop: _StopRequest) -> None:
    deadline_s = time.monotonic() + _MODEL_PATIENCE_S
    while not (stop.wanted or supervisor.settled.wait(_TICK_S) or time.monotonic() > deadline_s):
        pass
    if supervisor.refusal:
        raise CotsideError(supervisor.refusal)


def _watch(
    acquisition: Acquisition,
    bedside: Bedside,
    inbox: Inbox,
    stop: _StopRequest,
    publish: Callable[[Status], None] | None,
) -> None:
    notifier = Notifier()
    notifier.send("READY=1")
    while not (stop.wanted or acquisition.finished):
        messages = inbox.take(_TICK_S)
        link = acquisition.status()
        for message in messages:
            bedside.take(message, link)
        status = bedside.update(link)
        if publish:
            publish(status)
        notifier.status(headline(status))
        # A restart cures only a hung acquisition. A dead board or analysis is an alarm.
        if time.monotonic() - acquisition.polled_s < _ACQUISITION_HUNG_S:
            notifier.alive()
    notifier.send("STOPPING=1")


def run_monitor(
    source: str | Source,
    out: Path,
    config: BoxConfig,
    *,
    duration_s: float | None = None,
    port: int | None = None,
    no_page: bool = False,
    models: Path | None = None,
    simulated: bool = False,
    on_page: Callable[[str], object] | None = None,
) -> str:
    """Monitor until the duration is over, the file ends or a signal comes; return a summary.

    `on_page` is given the page's address once the box is running.
    """
    check_options(duration_s, port, no_page)
    inbox = Inbox()
    with ExitStack() as stack:
        stop = stack.enter_context(_stop_on_signals())
        outputs = stack.enter_context(closing(Outputs(config.alarms)))
        supervisor = stack.enter_context(closing(Supervisor(config, inbox.put, models=models)))
        page = None
        if not no_page and (config.page.enabled or port is not None):
            page = stack.enter_context(closing(_open_page(config, port)))
        _wait_for_model(supervisor, stop)
        if stop.wanted:
            return "Stopped before the recording began."
        source = open_source(source, config) if isinstance(source, str) else source
        stack.callback(source.reader.close)
        layout = replace(source.layout, simulated=simulated or source.layout.simulated)
        folder = stack.enter_context(closing(RunFolder(out, layout)))
        recorder = Recorder(folder, layout, segment_s=config.recording.segment_s)
        supervisor.begin(
            Begin(layout=layout, folder=out, start=folder.start, first_second=folder.first_second)
        )

        def record(second: Second) -> None:
            recorder.submit(second)
            if page:
                page.submit(second)

        bedside = Bedside(config, layout, folder, recorder, outputs)
        if page:
            page.begin(folder=out, layout=layout, start=folder.start, controls=inbox)
        acquisition = Acquisition(
            source,
            folder.first_second,
            record=record,
            analyse=supervisor.submit,
            duration_s=duration_s,
        )
        signals = f"{len(layout.signals)} channels at {layout.rate_hz} Hz"
        outputs.announce(bedside.log("start", software=version("cotside"), signals=signals))
        greeting = f"{NOTICE}\nRecording {signals} from {source.name} to {out}. Ctrl-C stops."
        if page:
            greeting += f"\nThe page is at {page.url}"
            if on_page:
                on_page(page.url)
        with showing(greeting, lambda: bedside.status):
            try:
                _watch(acquisition, bedside, inbox, stop, page.publish if page else None)
            finally:
                acquisition.stop()
                # The source is quiet from here on by our own doing, which is no alarm.
                link = acquisition.status()
                supervisor.close()
                for message in inbox.take(0):
                    bedside.take(message, link)
                    bedside.update(link)
                bedside.end_event()
                recorder.close()
                bedside.close(link)
    if acquisition.error:
        raise acquisition.error
    summary = f"Recorded {clock_text(link.samples / layout.rate_hz)} to {out}; "
    summary += f"{link.lost_samples} samples lost."
    if lost_s := recorder.status().lost_s:
        summary += f" The disk did not take {lost_s} s of it."
    return summary


def check_options(duration_s: float | None, port: int | None, no_page: bool) -> None:
    if duration_s is not None and not 0 < duration_s < 1e9:
        raise CotsideError(
            f"--duration is {duration_s:g}, but must be a positive number of seconds."
        )
    if port is not None and no_page:
        raise CotsideError("--port is the page's, but --no-page turns it off. Give one of them.")
    if port is not None and not 0 <= port <= 65_535:
        raise CotsideError(f"--port is {port}, but must be from 1 to 65535, or 0 for any free one.")
