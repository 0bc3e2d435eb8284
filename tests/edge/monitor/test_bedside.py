"""From reports and faults to what the nurse is told."""

import json
from contextlib import closing
from dataclasses import asdict, replace

import pytest

from cotside_bridge import LinkHealth
from cotside_edge.alarms import read_log
from cotside_edge.alarms.outputs import Outputs
from cotside_edge.budgets import Timing
from cotside_edge.config import BoxConfig
from cotside_edge.monitor import bedside, watch
from cotside_edge.monitor.acquisition import LinkStatus
from cotside_edge.monitor.bedside import Acknowledge, Bedside, Note, SilenceAlarms
from cotside_edge.monitor.messages import EventReport, Verdict
from cotside_edge.monitor.supervisor import Failure, Progress
from cotside_edge.recorder import DiskStatus, RunFolder
from tests.edge.recorder.helper import board_layout

SEIZURE = EventReport(
    onset_s=10, duration_s=20, detected_s=20, confidence=0.9, channels=("C3-P3",), ongoing=True
)


class Cot:
    """Stands in for the clock, the link and the recorder."""

    def __init__(self, folder):
        self.now, self.step, self.silent_s = 0.0, 0.0, 0.0
        self.disk = DiskStatus(fault=None, waiting_s=0, lost_s=0, recorded_to_s=0, hours_left=99)
        self.timings, self.notes, self.folder = [], [], folder

    def start(self):
        config = BoxConfig()
        self.box = Bedside(config, board_layout(), self.folder, self, Outputs(config.alarms))

    def monotonic(self):
        return self.now

    def time(self):
        return self.now + self.step

    def status(self):
        return self.disk

    def annotate(self, *note):
        self.notes.append(note)

    @property
    def link(self):
        return LinkStatus(
            time_s=self.now, silent_s=self.silent_s, samples=0, lost_samples=0, health=LinkHealth()
        )

    def tell(self, *messages):
        for message in messages:
            self.box.take(message, self.link)
        return self.box.update(self.link)

    def verdict(self, **fields):
        usual = {"probability": 0.1, "reason": None, "event": None, "faults": {}}
        return Verdict(time_s=int(self.now), arrived_s=self.now, **usual | fields)

    def run(self, seconds, **fields):
        for _ in range(seconds):
            self.now += 1
            status = self.tell(self.verdict(**fields))
        return status

    def log(self):
        self.box.close(self.link)
        return list(read_log(self.folder.path))


@pytest.fixture
def cot(tmp_path, monkeypatch):
    with closing(RunFolder(tmp_path, board_layout())) as folder:
        cot = Cot(folder)
        for module in (bedside, watch):
            monkeypatch.setattr(module, "time", cot)
        cot.start()
        yield cot
        cot.box.close(cot.link)


def told(status):
    return status.state, {alarm.kind: alarm.message for alarm in status.alarms}


def test_unknown_is_never_shown_as_normal(cot):
    assert told(cot.tell()) == ("unknown", {})
    assert told(cot.run(3)) == ("no_seizure", {})
    cot.now += 6
    status = cot.tell()
    assert told(status) == (
        "unknown",
        {"detector_down": "Not watching for seizures: the analysis does not answer"},
    )
    assert (status.probability, status.channels[0].quality) == (None, "unknown")
    assert told(cot.run(4)) == ("no_seizure", {})
    cot.silent_s, cot.now = 8, cot.now + 8
    assert told(cot.tell()) == ("unknown", {"no_data": "No data."})
    assert "detector_down" in told(cot.tell(Failure("the analysis crashed")))[1]


def test_one_lead_off_is_a_low_alarm_and_all_off_a_louder_one(cot):
    status = cot.run(5, faults={1: "lead off"})
    assert (*told(status), status.sounding) == ("no_seizure", {"leads_off": "Lead off: C4"}, "low")
    status = cot.run(25, faults=dict.fromkeys(range(4), "flat"), probability=None, reason="flat")
    assert (status.state, status.sounding) == ("unknown", "medium")


@pytest.mark.parametrize("faults", [{}, dict.fromkeys(range(4), "missing")])
def test_a_blind_detector_alarms_though_the_channels_look_good_most_of_the_time(cot, faults):
    blind = {"probability": None, "reason": "collecting enough clean EEG"}
    assert told(cot.run(16, **blind)) == ("unknown", {})
    for _ in range(3):
        cot.run(1, **blind, faults=faults)
        status = cot.run(2, **blind)
    assert list(told(status)[1]) == ["poor_signal"]


@pytest.mark.parametrize(
    ("fields", "kind"),
    [({"hours_left": 11}, "disk_low"), ({"waiting_s": 6}, "disk"), ({"fault": "full"}, "disk")],
)
def test_the_disk_alarms_while_detection_goes_on(cot, fields, kind):
    cot.disk = replace(cot.disk, **fields)
    state, alarms = told(cot.run(1))
    assert (state, list(alarms)) == ("no_seizure", [kind])


def test_a_seizure_that_is_reported_late_still_alarms_and_outlives_a_restart(cot):
    late = [cot.verdict(event=each) for each in (SEIZURE, replace(SEIZURE, ongoing=False))]
    cot.now += 60
    assert cot.tell(*late).sounding == "high"
    assert cot.notes == [("Seizure alarm", 20), ("Seizure detected", 10, 20)]
    cot.log()
    cot.start()
    assert told(cot.run(1)) == ("no_seizure", {"seizure": "Seizure in C3-P3"})
    assert cot.tell(Acknowledge("seizure")).alarms == ()


def test_a_seizure_that_is_reported_with_the_end_of_an_acknowledged_one_sounds(cot):
    cot.run(1, event=SEIZURE)
    assert cot.tell(Acknowledge("seizure")).sounding is None
    events = (replace(SEIZURE, ongoing=False), replace(SEIZURE, onset_s=60, detected_s=70))
    assert cot.tell(*(cot.verdict(event=each) for each in events)).sounding == "high"


def test_the_burden_counts_the_last_hour_across_a_restart(cot):
    rows = "onset\tduration\teventType\n0\t900\tsz\n3000\t400\tsz\n"
    (cot.folder.path / "events.tsv").write_text(rows)
    cot.log()
    cot.now = 4399
    cot.start()
    status = cot.run(1)
    assert (status.burden_min_per_h, status.alarms) == (pytest.approx(500 / 60), ())
    status = cot.run(1, event=replace(SEIZURE, onset_s=4170, duration_s=231))
    assert told(status)[1]["seizure_burden"] == "12 min of seizure in the last hour"


def test_shedding_overruns_silence_notes_and_clock_steps_are_shown_and_logged(cot):
    cot.run(9)
    cot.step = -3600
    timings = (Timing("decision", 0.02, 0), Timing("decision", 0.3, 0))
    status = cot.tell(
        Progress(timings, {"localization": "overload"}), SilenceAlarms(1e9), Note(99, "BAD_gap")
    )
    assert told(status)[1] == {"overload": "Not running: localization (overload)"}
    assert (status.sounding, status.silence_left_s) == (None, 600)
    assert json.loads(json.dumps(asdict(status), allow_nan=False))["latency"]["decision"][
        "overruns"
    ]
    assert cot.notes == [("Note: BAD_gap", 9), ("Wall clock stepped by -3600 s", 9)]
    log = cot.log()
    assert [e["type"] for e in log] == ["shed", "silence", "note", "alarm", "clock_step", "stop"]
    assert log[-1]["latency"]["decision"]["max_ms"] == 300
