"""Scores event by event, through timescoring."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from cotside_edge.core.signals import Bools, Floats
from cotside_host.agreement import agreed_labels
from cotside_host.evaluation.intervals import Estimate, median, rate, share
from cotside_host.evaluation.seconds import Babies
from cotside_host.evaluation.traces import Case

_NEVER_S = 1e9
# SzCORE joins seizures under 90 s apart, as about half of a newborn's are, and forgives alarms near
# one. Neonatal papers take each seizure as marked, and ask that an event overlaps it.
RULES: Mapping[str, Mapping[str, float]] = {
    "szcore": {
        "toleranceStart": 30,
        "toleranceEnd": 60,
        "minOverlap": 0,
        "maxEventDuration": 300,
        "minDurationBetweenEvents": 90,
    },
    "overlap": {
        "toleranceStart": 0,
        "toleranceEnd": 0,
        "minOverlap": 0,
        "maxEventDuration": _NEVER_S,
        "minDurationBetweenEvents": 0,
    },
}


class Tally(NamedTuple):
    seizures: int
    found: int
    false_alarms: int
    hours: float
    delays_s: Floats


@dataclass(frozen=True, kw_only=True)
class EventScores:
    """`settings` are timescoring's parameters."""

    settings: Mapping[str, float]
    seizures: int
    found: int
    false_alarms: int
    sensitivity: Estimate
    false_alarms_per_h: Estimate
    median_delay_s: Estimate


def _score(marked: Bools, events: Floats, settings: Mapping[str, float]) -> Any:
    spans = [(onset_s, end_s) for onset_s, end_s, _ in events.tolist()]
    return EventScoring(
        Annotation(marked, 1),
        Annotation(spans, 1, len(marked)),
        EventScoring.Parameters(**settings),
    )


def _delays_s(agreed: Bools, events: Floats, settings: Mapping[str, float]) -> list[float]:
    """From the onset of each seizure to the declaration of the first event that matches it.

    A seizure has no delay if it began before the record, or after that event was declared:
    an alarm that was already sounding says nothing of how fast the detector is.
    """
    unsplit = {**settings, "maxEventDuration": _NEVER_S}
    delays_s = []
    for onset_s, end_s in _score(agreed, events, unsplit).ref.events:
        matches = events[:, 1] > onset_s - settings["toleranceStart"]
        matches &= events[:, 0] < end_s + settings["toleranceEnd"]
        if matches.any() and 0 < onset_s <= (declared_s := events[matches, 2].min()):
            delays_s.append(declared_s - onset_s)
    return delays_s


def tally(cases: Sequence[Case], settings: Mapping[str, float]) -> Tally:
    """A seizure is what all experts marked; an alarm is false if it matches no expert's mark."""
    seizures = found = false_alarms = seconds = 0
    delays_s: list[float] = []
    for case in cases:
        looked = case.looked
        if not looked.any():
            continue
        judged = [looked[round(start) : round(end)].any() for start, end, _ in case.trace.events]
        events = case.trace.events[np.array(judged, dtype=bool)]
        agreed = agreed_labels(case.marks) == 1
        against_all = _score(agreed, events, settings)
        seizures += against_all.refTrue
        found += against_all.tp
        false_alarms += _score((case.marks == 1).any(axis=0), events, settings).fp
        seconds += int(looked.sum())
        delays_s += _delays_s(agreed, events, settings)
    return Tally(seizures, found, false_alarms, seconds / 3600, np.array(delays_s))


def score_events(babies: Babies, settings: Mapping[str, float]) -> EventScores:
    tallies = [tally(cases, settings) for cases in babies.values()]
    seizures, found, false_alarms, hours = np.array([each[:4] for each in tallies]).T
    seizure_count, found_count, false_count = (
        int(x.sum()) for x in (seizures, found, false_alarms)
    )
    return EventScores(
        settings=settings,
        seizures=seizure_count,
        found=found_count,
        false_alarms=false_count,
        sensitivity=share(found, seizures),
        false_alarms_per_h=rate(false_alarms, hours),
        median_delay_s=median([each.delays_s for each in tallies]),
    )
