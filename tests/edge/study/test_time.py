"""Times against the truth, with a simulated system clock: wrong, corrected, and changing zone."""

import json
import os
import re
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from cotside_edge.core.clock import WallClock
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.logs import LOG_FILE, append_to_log
from cotside_edge.page import answers
from cotside_edge.recorder import Recorder, RunFolder, system_clock
from cotside_edge.recorder.segment import Segment
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.clock_table import read_clock, table_readings
from cotside_edge.results import Results
from cotside_edge.results.metadata import read_metadata, read_settings
from cotside_edge.results.review import Note, add_note
from cotside_edge.study.opening import open_study
from cotside_hil.browser import find_chromium, headless_chromium
from cotside_host.report import document, event_plots, trend_plots
from cotside_host.report.clock import Clock
from tests.edge.page.helper import serving
from tests.edge.recorder.helper import block, board_layout, random_counts, seconds_of, wait_until

LAYOUT = board_layout()
(SECOND,) = seconds_of([block(random_counts(1))], LAYOUT)
HOUR_S, DAY_S = 3600, 86_400
ZONE = "Europe/Berlin"
# Summer time ends 39 hours later.
START = datetime(2026, 10, 23, 10, tzinfo=UTC)
# The board's oscillator is 0.5 % fast.
TRUE_S_A_SECOND = 1 / 1.005
ONSETS_S = [100, 2 * HOUR_S, 38 * HOUR_S + 1800, 39 * HOUR_S + 1800, 72 * HOUR_S - 100]


class System:
    """Stands in for the computer's clocks."""

    def __init__(self, patch, error_s=0.0, is_set=True):
        self.passed_s, self.error_s, self.is_set = 0.0, error_s, is_set
        self.boot, self.zone, self.booted_s = "first", ZONE, 0.0
        clocks = SimpleNamespace(time=self.wall_s, tzset=lambda: None, localtime=self.localtime)
        patch.setattr(system_clock, "time", clocks)
        patch.setattr(system_clock, "steady_s", lambda: 50 + self.passed_s - self.booted_s)
        patch.setattr(system_clock, "boot_id", lambda: self.boot)
        patch.setattr(system_clock, "_zone_name", lambda: self.zone)
        patch.setattr(system_clock, "clock_is_set", lambda: self.is_set)
        patch.setattr(os, "fsync", lambda _: None)

    def wall_s(self):
        return START.timestamp() + self.passed_s + self.error_s

    def localtime(self, utc_s):
        offset = datetime.fromtimestamp(utc_s, ZoneInfo(self.zone)).utcoffset()
        return SimpleNamespace(tm_gmtoff=int(offset.total_seconds()))


def truth(time_s):
    return (START + timedelta(seconds=time_s * TRUE_S_A_SECOND)).astimezone(ZoneInfo(ZONE))


def is_right(shown, time_s):
    """A time of day, within 2 s."""
    error = datetime.strptime(shown, "%H:%M:%S") - datetime.strptime(
        f"{truth(time_s):%T}", "%H:%M:%S"
    )
    return abs(error.total_seconds()) <= 2


def record_a_second(folder, index):
    Segment(folder.segment_path(index), LAYOUT, replace(SECOND, index=index), folder.start).close()


@pytest.fixture(scope="module")
def three_days(tmp_path_factory):
    """The clock is a day behind for three hours. Only the seconds that matter have signal."""
    path = tmp_path_factory.mktemp("days")
    with pytest.MonkeyPatch.context() as patch:
        system = System(patch, error_s=-DAY_S, is_set=False)
        with closing(RunFolder(path, LAYOUT)) as folder:
            results = Results(path, {"threshold": 0.5}, start=folder.start)
            for time_s in range(0, 72 * HOUR_S + 1, 20):
                system.passed_s = time_s * TRUE_S_A_SECOND
                if time_s == 3 * HOUR_S:
                    system.error_s, system.is_set = 0, True
                if folder.is_time_due():
                    folder.note_time(time_s)
                if time_s in (0, *ONSETS_S, 72 * HOUR_S):
                    record_a_second(folder, time_s)
                if time_s in ONSETS_S:
                    results.events.update(SeizureEvent(onset_s=time_s, duration_s=20))
                    results.events.is_stale = True
                    add_note(path, Note(time_s=time_s + 30, text="Fed"))
                    results.store()
            results.close()
    return path


def test_the_tables_and_the_routes_give_the_true_time(three_days):
    clock = read_clock(three_days)
    errors_s = [clock.utc_s(t) - truth(t).timestamp() for t in range(0, 72 * HOUR_S, 97)]
    assert max(map(abs, errors_s)) < 0.5
    assert len(clock.pieces) < 5
    titles, *rows = (
        line.split("\t") for line in (three_days / "events.tsv").read_text().splitlines()
    )
    page = answers.events(open_study(three_days, three_days, {}))
    for cells, event, onset_s in zip(rows, page["events"], ONSETS_S, strict=True):
        row = dict(zip(titles, cells, strict=True))
        assert row["dateTime"] == "2026-10-23 12:00:00"
        for stated in map(datetime.fromisoformat, (row["onsetDateTime"], event["time"])):
            assert abs(stated.timestamp() - truth(onset_s).timestamp()) <= 2
            assert stated.utcoffset() == truth(onset_s).utcoffset()
    assert read_metadata(three_days)["start"] == "2026-10-23T12:00:00"
    assert open_recording(three_days).info.start == datetime(2026, 10, 23, 12)


def test_the_report_gives_the_true_time_and_names_the_zones(three_days, monkeypatch):
    monkeypatch.setattr(trend_plots, "burden", lambda *_: None)
    monkeypatch.setattr(event_plots, "raw_pages", lambda *_: [])
    html = document.make_report(three_days).html
    shown = re.findall(r"Event \d, (\d+) Oct (\S+) UTC(\S+)", html)
    for (day, at, offset), onset_s in zip(shown, ONSETS_S, strict=True):
        assert (int(day), offset) == (truth(onset_s).day, truth(onset_s).isoformat()[-6:])
        assert is_right(at, onset_s)
    assert "Europe/Berlin, UTC+02:00; Europe/Berlin, UTC+01:00 from 25 Oct 02:00:00" in html
    assert "put forward by 24 h" in html
    assert "never set" not in html
    ticks = Clock(read_clock(three_days)).ticks(37.5 * HOUR_S, 41.5 * HOUR_S, 4)
    assert list(ticks.values()) == ["02:00", "02:00", "03:00", "04:00"]


def test_the_page_gives_the_true_time_in_a_browser_of_another_zone(three_days):
    if not find_chromium():
        pytest.skip("there is no chromium on PATH")
    with serving("view", three_days, "--port", 0) as viewer, headless_chromium() as browser:
        page = browser.new_page(timezone_id="Asia/Tokyo")
        page.goto(viewer.url)
        page.wait_for_selector("#event-list .seizure", state="attached")
        for kind, after_s in (("seizure", 0), ("note", 30)):
            shown = page.locator(f"#event-list .{kind} time").all_text_contents()
            assert all(is_right(a, b + after_s) for a, b in zip(shown[::-1], ONSETS_S, strict=True))
        ticks = page.evaluate(
            "import('./format.js')"
            ".then((f) => f.roundTimes(135000, 149400, 3600).map((t) => f.clock(t)))"
        )
        assert ticks == ["02:00:00", "02:00:00", "03:00:00", "04:00:00"]
        assert "eeg.trend" not in page.text_content("#problems")


def test_the_log_stands_in_for_the_table_as_in_a_folder_of_the_release(tmp_path):
    entries = [
        ("start", 0, "2026-10-24T18:09:00+02:00", {}),
        ("clock_step", 600, "2026-10-24T19:19:00+02:00", {"step_s": 3600}),
        ("health", 36_180, "2026-10-25T04:09:00+01:00", {}),
    ]
    lines = [{"version": 1, "type": t, "time_s": s, "wall": w, **more} for t, s, w, more in entries]
    (tmp_path / LOG_FILE).write_text("".join(json.dumps(each) + "\n" for each in lines))
    clock = read_clock(tmp_path)
    assert clock.text(0) == "2026-10-24T19:09:00+02:00"
    assert clock.text(36_180) == "2026-10-25T04:09:00+01:00"


def test_a_boot_that_never_learns_the_time_says_so_and_a_later_one_does_not_move_it(
    tmp_path, monkeypatch
):
    system = System(monkeypatch, error_s=-HOUR_S, is_set=False)
    with closing(RunFolder(tmp_path, LAYOUT)) as folder:
        record_a_second(folder, 0)
        Results(tmp_path, {}, start=None).events.write(1)
        append_to_log(tmp_path, "settings", 0, analysis={"threshold": 0.5})
    problem = open_study(tmp_path, tmp_path, {}).problems[-1]
    assert problem.text == "The box's clock was never set, so the dates and times may be wrong."

    # It is off for 10 hours, resumes from its saved time in another zone, and is then set.
    system.passed_s = system.booted_s = 10 * HOUR_S
    system.boot, system.zone, system.error_s = "second", "Asia/Shanghai", -11 * HOUR_S + 30
    with closing(RunFolder(tmp_path, LAYOUT)) as folder:
        system.passed_s, system.error_s, system.is_set = system.passed_s + 100, 0, True
        folder.note_time(folder.first_second + 100)
    clock = read_clock(tmp_path)
    assert clock.text(10) == "2026-10-23T11:00:10+02:00"
    assert clock.text(folder.first_second) == "2026-10-24T04:00:00+08:00"
    assert clock.unset_spans == ((0, folder.first_second),)


def test_the_recorder_notes_a_step_of_the_clock_with_the_next_second(tmp_path, monkeypatch):
    system = System(monkeypatch, error_s=DAY_S)
    with (
        closing(RunFolder(tmp_path, LAYOUT)) as folder,
        closing(Recorder(folder, LAYOUT)) as writer,
    ):
        for index, rows in enumerate((2, 2, 3)):
            system.passed_s, system.error_s = index + 1, DAY_S * (index < 2)
            writer.submit(replace(SECOND, index=index, arrived_s=time.monotonic()))
            wait_until(lambda at=index: writer.status().recorded_to_s > at)
            wait_until(lambda count=rows: len(table_readings(tmp_path)) == count)
        assert abs(read_clock(tmp_path).utc_s(0) - START.timestamp()) < 0.01


def test_a_file_s_start_has_no_zone_and_is_given_none():
    clock = WallClock.starting_at(datetime(1985, 1, 1, 23, 59, 30))
    assert (clock.text(45), clock.round_times(0, 100, 60)) == ("1985-01-02T00:00:15", [30, 90])


@pytest.mark.parametrize(
    ("kernel", "files", "is_set"),
    [
        (True, [], True),
        (None, ["timesync/synchronized"], True),
        (None, ["timesync/clock"], False),
        (False, ["model"], False),
        (False, ["model", "battery"], True),
        (False, [], None),
    ],
)
def test_a_clock_is_called_unset_only_on_evidence(tmp_path, monkeypatch, kernel, files, is_set):
    monkeypatch.setattr(system_clock, "_kernel_is_synchronised", lambda: kernel)
    places = {"_TIMESYNCD": "timesync", "_BOARD_MODEL": "model", "_BATTERY_CLOCK": "battery"}
    for name, place in places.items():
        monkeypatch.setattr(system_clock, name, tmp_path / place)
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"{time.time():.0f}")
    assert system_clock.clock_is_set() is is_set


def settings(identity, threshold, montage):
    model, montage = {"identity": identity}, {"name": montage}
    return {"model": model, "threshold": threshold, "sensitivity": "high", "montage": montage}


def start_analysis(folder, from_s, *given):
    with closing(Results(folder, settings(*given) | {"from_s": from_s}, start=None)) as results:
        results.add_probability(from_s + 1, 0.1)
        results.store()


@pytest.mark.parametrize("lost", [None, "analysis.json", LOG_FILE])
def test_each_period_keeps_its_own_settings(tmp_path, monkeypatch, lost):
    with closing(RunFolder(tmp_path, LAYOUT)) as folder:
        record_a_second(folder, 0)
    start_analysis(tmp_path, 0, "old", 0.5, "banana")
    start_analysis(tmp_path, 100, "old", 0.5, "banana")
    start_analysis(tmp_path, 200, "new", 0.3, "neonatal")
    if lost:
        (tmp_path / lost).unlink()
    found = [(p.from_s, p.model, p.threshold, p.montage) for p in read_settings(tmp_path)]
    assert found == [(0, "old", 0.5, "banana"), (200, "new", 0.3, "neonatal")]
    assert read_metadata(tmp_path)["threshold"] == 0.3
    monkeypatch.setattr(trend_plots, "burden", lambda *_: None)
    table = document.make_report(tmp_path).html.partition('id="settings"')[2]
    assert re.findall("<td>(.*)</td>", table) == [
        *("old", "0.50", "high", "banana"),
        *("new", "0.30", "high", "neonatal"),
    ]


def test_the_release_s_last_settings_are_not_claimed_for_its_earlier_runs(tmp_path):
    (tmp_path / "clock.json").touch()
    (tmp_path / "analysis.json").write_text(json.dumps({"version": 1} | settings("a", 0.3, "mine")))
    for time_s, threshold in ((0, 0.5), (100, 0.3), (200, 0.4)):
        append_to_log(tmp_path, "start", time_s)
        append_to_log(tmp_path, "analysis_started", time_s, model="a", threshold=threshold)
    start_analysis(tmp_path, 200, "b", 0.4, "other")
    found = [(p.from_s, p.model, p.threshold, p.montage) for p in read_settings(tmp_path)]
    assert found == [(0, "a", 0.5, None), (100, "a", 0.3, "mine"), (200, "b", 0.4, "other")]
