import numpy as np
import pytest

from cotside_edge.detection.events import EventRule, EventTracker

RULE = EventRule(confirm_s=3, release_s=4, lag_s=2)


def track(pattern):
    """`#` is a second at 0.9, `.` one at 0.1 and `?` an unknown one."""
    tracker = EventTracker(RULE, 0.5, ["C3-P3", "C4-P4", "Fz-Cz"])
    by_derivation = np.array([0.7, 0.9, np.nan])
    return [
        tracker.push(time_s, {"#": 0.9, ".": 0.1, "?": None}[mark], by_derivation)
        for time_s, mark in enumerate(pattern, start=1)
    ]


def finished(pattern):
    return [(e.onset_s, e.duration_s, e.detected_s) for e in track(pattern) if e and not e.ongoing]


@pytest.mark.parametrize(
    ("pattern", "events"),
    [
        ("..##.##?##......", []),
        (".....########....", [(3, 8, 8)]),
        (".....####...####....", [(3, 11, 8)]),
        ("######....######....", [(0, 4, 3), (8, 6, 13)]),
        (".....######????", [(3, 8, 8)]),
    ],
)
def test_events_need_a_run_and_bridge_short_dips(pattern, events):
    assert finished(pattern) == events


def test_an_event_is_known_from_the_second_it_is_confirmed_and_names_its_channels():
    *before, event = track("....###")
    assert not any(before)
    assert (event.ongoing, event.channels) == (True, ("C4-P4", "C3-P3"))
    assert event.confidence == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("after", "ending"),
    [
        ("....", "seen"),
        ("..?.", "seen"),
        ("????", "unknown"),
        ("?...", "unknown"),
        ("..??", "unknown"),
    ],
)
def test_an_end_is_seen_only_if_the_eeg_was_judged_as_it_stopped(after, ending):
    *during, last = track("....####" + after)
    assert (last.ongoing, last.ending) == (False, ending)
    assert {each.ending for each in during if each} == {"unknown"}


def test_no_end_is_seen_while_a_side_is_unwatched():
    tracker = EventTracker(RULE, 0.5, ["C3-P3"])
    for time_s, probability in enumerate([0.9] * 5 + [0.1] * 4, start=1):
        last = tracker.push(time_s, probability, np.array([probability]), watched=False)
    assert (last.ongoing, last.ending) == (False, "unknown")


def test_a_seizure_does_not_end_because_its_electrodes_came_off():
    tracker = EventTracker(RULE, 0.5, ["C3-P3", "C4-P4"])
    for time_s in range(1, 6):
        tracker.push(time_s, 0.9, np.array([0.9, 0.1]))
    *_, last = (tracker.push(time_s, 0.1, np.array([np.nan, 0.1])) for time_s in range(6, 10))
    assert (last.ongoing, last.ending) == (False, "unknown")
