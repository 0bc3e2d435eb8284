"""How fast the page opens on 72 hours of history, and what one viewer costs the box.

The box is `cotside demo`. Its history is one simulated hour, repeated: the trends and events are
written out in full, and the 72 segments of raw EEG are links to one file.
"""

import json
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page

from cotside_edge.core.damage import CLOCK_FILE, CLOCK_TABLE
from cotside_edge.results.events import EVENTS_FILE
from cotside_edge.results.trends import TrendWriter, read_trend
from cotside_edge.trends.burden import HOUR_S
from cotside_edge.trends.columns import EEG_TREND, eeg_columns
from cotside_hil.board.playback import native_stream
from cotside_hil.browser import headless_chromium
from cotside_hil.demo import demo_baby
from cotside_hil.demo_history import write_history

_HOURS = 72
_LOADS = 5
_WATCH_S = 25
_GAIN = 24


def _write_days(folder: Path) -> None:
    baby = demo_baby()
    labels = [channel.name for channel in baby.info.channels]
    write_history(folder, HOUR_S, native_stream(baby, _GAIN), labels)
    trend = read_trend(folder, EEG_TREND)
    assert trend is not None
    columns, shifts_s = eeg_columns(len(labels)), range(HOUR_S, _HOURS * HOUR_S, HOUR_S)
    header, *events = (folder / EVENTS_FILE).read_text().splitlines(keepends=True)
    table = [header, *events]
    with closing(TrendWriter(folder, EEG_TREND, columns, metadata=trend.metadata)) as writer:
        for shift_s in shifts_s:
            (folder / f"eeg-{shift_s:08}.bdf").hardlink_to(folder / f"eeg-{0:08}.bdf")
            for row in trend.rows:
                writer.append(int(row["time_s"]) + shift_s, **{name: row[name] for name in columns})
            for onset_s, rest in (line.split("\t", 1) for line in events):
                table.append(f"{float(onset_s) + shift_s:g}\t{rest}")
    (folder / EVENTS_FILE).write_text("".join(table))
    clock = json.loads((folder / CLOCK_FILE).read_text())
    clock["start_wall_s"] -= shifts_s[-1]
    clock["last"]["recording_s"] += shifts_s[-1]
    (folder / CLOCK_FILE).write_text(json.dumps(clock))
    (folder / CLOCK_TABLE).unlink()  # It knows only the first hour.


def _open(browser: Browser, url: str) -> tuple[Page, float]:
    """With an empty cache, until the events, three hours of trends and the raw EEG are there."""
    page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    began_s = time.monotonic()
    with page.expect_request_finished(lambda request: "/eeg?" in request.url):
        page.goto(url)
    page.wait_for_selector(f'#lanes[data-drawn="{3 * HOUR_S}"]')
    page.wait_for_selector("#event-list .seizure")
    return page, time.monotonic() - began_s


def _core_percent(*groups: list[psutil.Process]) -> list[float]:
    def used_s() -> list[float]:
        return [sum(sum(each.cpu_times()[:2]) for each in group) for group in groups]

    before = used_s()
    time.sleep(_WATCH_S)
    return [100 * (end - start) / _WATCH_S for start, end in zip(before, used_s(), strict=True)]


def _measure(browser: Browser, url: str, box: psutil.Process) -> None:
    loads_s = []
    for _ in range(_LOADS):
        page, load_s = _open(browser, url)
        loads_s.append(load_s)
        page.close()
    print(f"Load: median {statistics.median(loads_s):.2f} s, slowest {max(loads_s):.2f} s")

    (server,) = (each for each in box.children() if "cotside_edge.page.process" in each.cmdline())
    (alone,) = _core_percent([server])
    page, _ = _open(browser, url)
    drawing = [each for each in psutil.Process().children(recursive=True) if "chrom" in each.name()]
    watched, drawn = _core_percent([server], drawing)
    print(f"Page process: {alone:.2f} % of a core alone, {watched:.2f} % with a viewer")
    print(f"The viewer's own browser: {drawn:.1f} % of a core, without a GPU or smooth scrolling")

    began_s = time.monotonic()
    page.select_option("#trend-span", str(_HOURS * HOUR_S))
    page.wait_for_selector(f'#lanes[data-drawn="{_HOURS * HOUR_S}"]')
    print(f"All {_HOURS} h on one screen: {time.monotonic() - began_s:.2f} s")
    print(f"Page process: {server.memory_info().rss / 2**20:.0f} MiB resident")

    server.send_signal(signal.SIGSTOP)
    began_s = time.monotonic()
    page.wait_for_selector('#banner[data-state="lost"]')
    print(f"A frozen server is flagged after {time.monotonic() - began_s:.1f} s")
    server.send_signal(signal.SIGCONT)


def main() -> None:
    """Measure, and print the figures."""
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch, headless_chromium() as browser:
        folder = Path(scratch, "run")
        _write_days(folder)
        demo = ["demo", "--out", str(folder), "--port", "0", "--no-browser"]
        command = [sys.executable, "-m", "cotside_edge", *demo]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as box:
            try:
                assert box.stdout is not None
                found = (re.search(r"http://\S+:\d+/", line) for line in box.stdout)
                url = next(filter(None, found))[0]
                _open(browser, url)[0].close()  # Waits for the box itself to start.
                _measure(browser, url, psutil.Process(box.pid))
            finally:
                box.terminate()


if __name__ == "__main__":
    main()
