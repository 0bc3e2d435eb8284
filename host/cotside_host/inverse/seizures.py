"""Asks the detector about a span, so that the command localizes the rhythm that the box would."""

import math

import numpy as np

from cotside_edge.core.events import involved_derivations
from cotside_edge.core.signals import Recording
from cotside_edge.detection import Detector, Model
from cotside_edge.errors import CotsideError
from cotside_edge.localization.activities import SHORTEST_RHYTHM_S
from cotside_edge.pipeline.event_windows import STRETCH_S
from cotside_edge.preprocessing.spans import read_epochs


def seizure_derivations(
    recording: Recording, model: Model, start_s: float, stop_s: float
) -> tuple[str, ...] | None:
    """Give the derivations in which the detector sees a seizure in a span; None if it sees none.

    Parameters
    ----------
    recording, model
        The EEG, and the detector's classifier.
    start_s, stop_s
        The span. The detector also sees a little of what comes before and after.
    """
    if stop_s - start_s < SHORTEST_RHYTHM_S:
        return None
    first_s = max(math.floor(start_s) - STRETCH_S, 0)
    last_s = min(math.ceil(stop_s) + STRETCH_S, math.floor(recording.info.duration_s))
    try:
        detector = Detector(model, recording.info.channels, first_second=first_s)
    except CotsideError:  # A head may know channels of which the detector can make no montage.
        return None
    decisions = [detector.push(each) for each in read_epochs(recording, first_s, last_s)]
    events = {each.event.onset_s: each.event for each in decisions if each.event}
    overlaps_s = {
        each: min(stop_s, each.onset_s + each.duration_s) - max(start_s, each.onset_s)
        for each in events.values()
    }
    event = max(overlaps_s, key=overlaps_s.__getitem__, default=None)
    if event is None or overlaps_s[event] < SHORTEST_RHYTHM_S:
        return None
    # A decision looks back, so only the later ones are about this span.
    from_s = start_s + min(stop_s - start_s, STRETCH_S) // 2
    evidence = np.zeros(len(detector.montage.derivations))
    for each in decisions:
        if from_s < each.time_s <= stop_s:
            evidence += np.nan_to_num(each.derivation_probabilities)
    return involved_derivations(evidence, detector.montage.derivations) or event.channels
