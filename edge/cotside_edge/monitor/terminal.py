"""Shows the status: in place on a terminal, and as a line for each change anywhere else."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from cotside_edge.monitor.status import Status
from cotside_edge.recorder import Layout

_REFRESH_S = 0.5
_QUIET_LINE_S = 600.0
_STYLES = {"seizure": "bold white on red", "no_seizure": "bold green", "unknown": "bold yellow"}


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def headline(status: Status, layout: Layout) -> str:
    prefix = "[simulated] " if layout.simulated else ""
    if status.state == "unknown":
        return f"{prefix}Cannot tell: {status.reason}"
    return prefix + ("SEIZURE" if status.state == "seizure" else "No seizure detected")


def details(status: Status, layout: Layout) -> dict[str, str]:
    verdict, disk = status.verdict, status.disk
    probability = verdict.probability if verdict else None
    faults = [
        f"{layout.channels[row].name} {why}"
        for row, why in (verdict.faults if verdict else {}).items()
    ]
    hours_left = "n/a" if disk.hours_left is None else f"{disk.hours_left:.0f} h left"
    rows = {
        "probability": "n/a" if probability is None else f"{probability:.2f}",
        "events": str(status.event_count),
        "channels": "n/a" if verdict is None else "; ".join(faults[:6]) or "all good",
        "lost samples": str(status.link.lost_samples),
        "disk": disk.fault or hours_left,
    }
    if len(faults) > 6:
        rows["channels"] += f"; and {len(faults) - 6} more"
    if verdict and verdict.event and verdict.event.ongoing:
        rows["seizure"] = f"{verdict.event.duration_s:.0f} s in {', '.join(verdict.event.channels)}"
    return rows


@contextmanager
def _in_place(layout: Layout) -> Iterator[Callable[[Status], None]]:
    # Imported here to keep it out of a service's memory.
    from rich.live import Live
    from rich.table import Table
    from rich.text import Text

    def show(status: Status) -> None:
        table = Table.grid(padding=(0, 2))
        title = Text(headline(status, layout), style=_STYLES[status.state])
        table.add_row(clock_text(status.link.time_s), title)
        for name, value in details(status, layout).items():
            table.add_row(Text(name, style="dim"), Text(value))
        live.update(table, refresh=True)

    with Live(auto_refresh=False) as live:
        yield show


@contextmanager
def _as_lines(layout: Layout) -> Iterator[Callable[[Status], None]]:
    shown, shown_s = "", 0.0

    def show(status: Status) -> None:
        nonlocal shown, shown_s
        title = headline(status, layout)
        if title != shown or time.monotonic() - shown_s > _QUIET_LINE_S:
            shown, shown_s = title, time.monotonic()
            rest = ", ".join(f"{name} {value}" for name, value in details(status, layout).items())
            print(f"{clock_text(status.link.time_s)} {title} ({rest})", flush=True)

    yield show


@contextmanager
def showing(greeting: str, layout: Layout, latest: Callable[[], Status | None]) -> Iterator[None]:
    """Runs in a thread, so that a paused terminal or a full pipe holds up nothing else."""
    stop = threading.Event()

    def work() -> None:
        display = _in_place if sys.stdout.isatty() else _as_lines
        with suppress(OSError, ValueError):
            print(greeting, flush=True)
            with display(layout) as show:
                stopped = False
                while not stopped:
                    stopped = stop.wait(_REFRESH_S)
                    if status := latest():
                        show(status)

    thread = threading.Thread(target=work, name="terminal", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(5)
