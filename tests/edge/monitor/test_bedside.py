"""From reports and faults to what the nurse is told."""

import json
from contextlib import closing
from dataclasses import asdict, replace

import pytest

from cotside_edge.core.budgets import Timing
from cotside_edge.core.events import SeizureEvent
from cotside_edge.monitor import bedside, watch
from cotside_edge.monitor.bedside import Acknowledge, Note, SilenceAlarms
from cotside_edge.monitor.supervisor import Failure, Progress
from cotside_edge.recorder import RunFolder
from tests.edge.monitor.cot import Cot
from tests.edge.recorder.helper import board_layout

SEIZURE = SeizureEvent(
    onset_s=10, duration_s=20, detected_s=20, confidence=0.9, channels=("C3-P3",), ongoing=True
)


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
    assert told(cot.tell()) == (
        "unknown",
        {"no_data": "No data from the board. Check the board's cable and power."},
    )
    assert "detector_down" in told(cot.tell(Failure("the analysis crashed")))[1]


def test_one_lead_off_is_a_low_alarm_that_sounds_again_for_the_next(cot):
    status = cot.run(5, faults={1: "lead off"})
    assert (*told(status), status.sounding) == ("no_seizure", {"leads_off": "Lead off: C4"}, "low")
    assert cot.tell(Acknowledge("leads_off")).sounding is None
    status = cot.run(15, faults={0: "hum only", 1: "lead off"})
    assert (told(status)[1], status.sounding) == (
        {"leads_off": "Hum only: C3; lead off: C4"},
        "low",
    )


@pytest.mark.parametrize(
    ("fields", "kind"),
    [({"hours_left": 11}, "disk_low"), ({"waiting_s": 6}, "disk"), ({"fault": "full"}, "disk")],
)
def test_the_disk_alarms_while_detection_goes_on(cot, fields, kind):
    cot.disk = replace(cot.disk, **fields)
    state, alarms = told(cot.run(1))
    assert (state, list(alarms)) == ("no_seizure", [kind])


def test_a_seizure_that_is_reported_late_still_alarms_and_outlives_a_restart(cot):
    ended = replace(SEIZURE, ongoing=False, ending="seen")
    late = [cot.verdict(event=each) for each in (SEIZURE, ended)]
    cot.now += 60
    assert cot.tell(*late).sounding == "high"
    assert cot.notes == [("Seizure alarm", 20), ("Seizure detected", 10, 20)]
    cot.log()
    cot.start()
    assert told(cot.run(1)) == ("no_seizure", {"seizure": "Seizure, left side: C3-P3"})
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
