"""One run of the monitor, from opening the source to closing the last file."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from cotside_edge.alarms.gpio import Button
from cotside_edge.alarms.outputs import Outputs
from cotside_edge.config import BoxConfig
from cotside_edge.core import NOTICE
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.box import Box, Page
from cotside_edge.monitor.control import ControlSocket
from cotside_edge.monitor.inbox import Inbox
from cotside_edge.monitor.lsl.outlet import publishing
from cotside_edge.monitor.sources import Source
from cotside_edge.monitor.supervisor import Supervisor
from cotside_edge.monitor.systemd import Notifier
from cotside_edge.monitor.terminal import headline, showing

_TICK_S = 0.4
# Recording starts after this long even if the analysis has not.
_MODEL_TIMEOUT_S = 30.0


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


def _wait_for_model(supervisor: Supervisor, stop: _StopRequest) -> None:
    deadline_s = time.monotonic() + _MODEL_TIMEOUT_S
    while not (stop.wanted or supervisor.settled.wait(_TICK_S) or time.monotonic() > deadline_s):
        pass
    if supervisor.refusal:
        raise CotsideError(supervisor.refusal)


def _watch(
    box: Box,
    inbox: Inbox,
    stop: _StopRequest,
    page: Page | None,
    button: Button | None,
) -> None:
    notifier = Notifier()
    notifier.send("READY=1")
    while not (stop.wanted or box.finished):
        messages = inbox.take(_TICK_S)
        box.tend()
        link = box.link()
        faults = [page.fault if page else None, button.fault if button else None]
        box.note_wait("address", faults[0])
        box.bedside.other_faults = [fault for fault in faults if fault]
        for message in messages:
            box.bedside.take(message, link)
        status = box.bedside.update(link)
        for message in messages:
            if isinstance(message, threading.Event):
                message.set()
        if page:
            page.publish(status)
        notifier.status(headline(status))
        # A restart cures only a hung acquisition. A dead board or analysis is an alarm.
        if not box.is_hung:
            notifier.alive()
    notifier.send("STOPPING=1")


def _press(box: Box, inbox: Inbox) -> None:
    """One press answers one alarm: the most urgent that sounds."""
    alarms = box.bedside.status.alarms if box.bedside.status else ()
    if alarm := next((each for each in alarms if each.sounds), None):
        inbox.acknowledge(alarm.kind, alarm.serial)


def run_session(
    source: str | Source,
    out: Path,
    config: BoxConfig,
    *,
    duration_s: float | None = None,
    open_page: Callable[[], Page] | None = None,
    models: Path | None = None,
    simulated: bool = False,
    on_page: Callable[[str], object] | None = None,
) -> str:
    """Monitor until the duration is over, the file ends or a signal comes; return a summary.

    Without a duration, a board, a disk or a GPIO line that is missing is an alarm, not an error.

    Parameters
    ----------
    source
        What `--source` takes, or one that is open already.
    out
        The recording's folder.
    config
        The box's settings.
    duration_s
        How much to record.
    open_page
        Opens the bedside page, if there is to be one.
    models
        The folder of installed bundles.
    simulated
        Mark the recording as simulated.
    on_page
        Given the page's address once the box is running.
    """
    inbox = Inbox()
    with ExitStack() as stack:
        stop = stack.enter_context(_stop_on_signals())
        outputs = stack.enter_context(
            closing(Outputs(config.alarms, keep_trying=duration_s is None))
        )
        report = publishing(config.lsl, inbox.put)
        supervisor = stack.enter_context(closing(Supervisor(config, report, models=models)))
        page = stack.enter_context(closing(open_page())) if open_page else None
        _wait_for_model(supervisor, stop)
        if stop.wanted:
            return "Stopped before the recording began."
        box = Box(config, out, outputs, supervisor, inbox, page, duration_s, simulated=simulated)
        stack.callback(box.close)
        button = None
        if (pin := config.alarms.gpio_button_pin) is not None:
            button = Button(pin, config.alarms.gpio_chip, lambda: _press(box, inbox))
            stack.callback(button.close)
        greeting = f"{NOTICE}\n{box.start(source)} Ctrl-C stops."
        control = stack.enter_context(
            closing(ControlSocket(out, inbox, lambda: box.bedside.status))
        )
        if control.fault:
            greeting += f"\n`cotside acknowledge` cannot reach this run: {control.fault}"
        if page:
            greeting += f"\nThe page is at {page.url}"
            if on_page:
                on_page(page.url)
        with showing(greeting, lambda: box.bedside.status):
            try:
                _watch(box, inbox, stop, page, button)
            finally:
                box.stop()
    return box.summary(was_stopped=stop.wanted)
