from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.alarms import KINDS, AlarmMachine


def step(machine, now, *kinds):
    changes = machine.update(now, now, dict.fromkeys(kinds, "text"))
    return [(change.action, change.alarm.kind) for change in changes]


def test_a_seizure_that_nobody_saw_stays_until_it_is_acknowledged():
    machine = AlarmMachine()
    assert step(machine, 0, "seizure") == [("raised", "seizure")]
    assert step(machine, 1) == [("ended", "seizure")]
    assert step(machine, 9999) == []
    assert machine.sounding == "high"
    assert [each.action for each in machine.acknowledge(9999)] == ["acknowledged", "cleared"]
    assert (machine.alarms, machine.sounding) == ((), None)


def test_an_acknowledged_alarm_is_quiet_until_its_reminder_or_its_next_time():
    machine = AlarmMachine(reminder_s=100)
    step(machine, 0, "disk_low", "no_data", "seizure")
    assert [each.kind for each in machine.alarms] == ["seizure", "no_data", "disk_low"]
    machine.acknowledge(1, "seizure")
    assert machine.sounding == "medium"
    machine.acknowledge(1)
    assert step(machine, 100, "disk_low", "no_data") == [("cleared", "seizure")]
    assert machine.sounding is None
    assert step(machine, 101, "disk_low", "no_data") == [("reminded", "no_data")]
    step(machine, 102, "seizure")
    assert machine.sounding == "high"


def test_a_silence_ends_by_itself_and_a_new_seizure_breaks_through_it():
    machine = AlarmMachine()
    step(machine, 0, "seizure_burden")
    machine.silence(0, 120)
    step(machine, 1, "seizure_burden", "no_data")
    assert (machine.sounding, machine.silence_left_s(20)) == (None, 100)
    step(machine, 2, "seizure_burden", "no_data", "seizure")
    assert [each.kind for each in machine.alarms if each.sounds] == ["seizure"]
    step(machine, 120, "seizure_burden", "no_data", "seizure")
    assert all(each.sounds for each in machine.alarms)


def test_a_flickering_lead_neither_alarms_nor_clears():
    machine = AlarmMachine()
    assert not any(step(machine, now, *["leads_off"] * (now % 3 > 0)) for now in range(21))
    assert step(machine, 22, "leads_off") == [("raised", "leads_off")]
    assert not any(step(machine, now, *["leads_off"] * (now % 2)) for now in range(23, 40))
    assert step(machine, 42) == [("cleared", "leads_off")]


@pytest.mark.parametrize("seen", [False, True])
def test_an_unseen_seizure_survives_a_restart(seen):
    before, after = AlarmMachine(), AlarmMachine()
    changes = before.update(0, 77, {"seizure": "in C3", "disk": "full"})
    changes += before.acknowledge(1) if seen else []
    after.restore({"type": "alarm", "action": c.action, **asdict(c.alarm)} for c in changes)
    step(after, 0)
    found = [(each.message, each.since_s, each.active, each.sounds) for each in after.alarms]
    assert found == ([] if seen else [("in C3", 77, False, True)])


@given(st.lists(st.tuples(st.sets(st.sampled_from(sorted(KINDS))), st.integers(0, 3)), max_size=40))
def test_every_new_seizure_sounds_and_the_changes_account_for_every_alarm(steps):
    machine, standing, before = AlarmMachine(), set(), set()
    for index, (kinds, action) in enumerate(steps):
        changes = machine.update(7 * index, 0, dict.fromkeys(kinds, ""))
        if "seizure" in kinds - before:
            assert machine.sounding == "high"
        if action == 0:
            changes += machine.acknowledge(7 * index)
        elif action == 1:
            machine.silence(7 * index, 30)
        standing |= {each.alarm.kind for each in changes if each.action == "raised"}
        standing -= {each.alarm.kind for each in changes if each.action == "cleared"}
        assert standing == {each.kind for each in machine.alarms}
        before = kinds
