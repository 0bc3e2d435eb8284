"""What the edge's detector said about one recording, beside what was marked in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.signals import Bools, Floats, Recording
from cotside_edge.detection import Detector, Model
from cotside_edge.detection.offline import epochs
from cotside_edge.electrodes.montages import AUTOMATIC

# The detector owes a value from this time on, and a row of the clip score looks this far back.
FIRST_SCORED_S = 16


class Setting(NamedTuple):
    montage: str = AUTOMATIC
    sensitivity: str = "standard"


class Trace(NamedTuple):
    """`probabilities[t - 1]` is the decision at time t, NaN if there was none. Each row of
    `events` has an onset, an end and the time of the declaration, in seconds."""

    probabilities: Floats
    events: Floats


def run_detectors(recording: Recording, model: Model, settings: Sequence[Setting]) -> list[Trace]:
    """A detector for each setting, all fed by one pass over the recording."""
    detectors = [
        Detector(model, recording.info.channels, montage=montage, sensitivity=sensitivity)
        for montage, sensitivity in settings
    ]
    probabilities: list[list[float | None]] = [[] for _ in settings]
    events: list[dict[float, SeizureEvent]] = [{} for _ in settings]
    for epoch in epochs(recording):
        for detector, values, found in zip(detectors, probabilities, events, strict=True):
            decision = detector.push(epoch)
            values.append(decision.probability)
            if decision.event is not None:
                found[decision.event.onset_s] = decision.event
    return [
        Trace(np.array(values, dtype=float), _event_rows(list(found.values())))
        for values, found in zip(probabilities, events, strict=True)
    ]


def _event_rows(events: Sequence[SeizureEvent]) -> Floats:
    rows = [(each.onset_s, each.onset_s + each.duration_s, each.detected_s) for each in events]
    return np.array(rows, dtype=float).reshape(-1, 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """A trace with its labels: `marks[expert, second]` is as long as the trace."""

    name: str
    baby: str
    experts: tuple[str, ...]
    marks: Floats
    trace: Trace

    @cached_property
    def looked(self) -> Bools:
        """The seconds that some expert looked at."""
        return np.asarray(~np.isnan(self.marks).all(axis=0))

    @property
    def is_unmarked(self) -> bool:
        """Whether somebody looked, and nobody marked a seizure."""
        return bool((self.marks == 0).any() and not (self.marks == 1).any())

    @cached_property
    def scored(self) -> Bools:
        """Of those, the ones that the detector owes a value for."""
        scored = self.looked.copy()
        scored[: FIRST_SCORED_S - 1] = False
        return scored

    @cached_property
    def detected(self) -> Bools:
        """The seconds that lie within an event."""
        within = np.zeros(self.marks.shape[1], dtype=bool)
        for onset_s, end_s, _ in self.trace.events:
            within[round(onset_s) : round(end_s)] = True
        return within
