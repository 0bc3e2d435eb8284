"""Calibrates the probability and chooses the thresholds, on people whom the model never saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

from cotside_edge.core.signals import Floats
from cotside_edge.detection.events import EventTracker
from cotside_edge.detection.inputs import WINDOW_S
from cotside_edge.recordings.spans import merge_spans
from cotside_host.agreement import agreed_labels
from cotside_host.greene.deployed import platt
from cotside_host.seizure_free import NEWBORNS
from cotside_host.training.deployment import EVENT_RULE, THRESHOLD_LOGITS


class Budget(NamedTuple):
    """What each set of recordings may cost. A count alone would reward one endless false event."""

    false_alarms_per_h: float
    false_min_per_h: float


BUDGETS = {"low": Budget(0.75, 0.5), "standard": Budget(1.5, 0.75), "high": Budget(5.0, 2.5)}
# Few hours, or easy ones, would allow any threshold. None goes further than this below its default.
_MOST_LOWERED_LOGIT = 0.3
_STEP_LOGIT, _MOST_RAISED_LOGIT = 0.1, 2.7
# The span of each other sensitivity's threshold, from the standard one.
_APART_LOGIT = {"low": (0.5, 1.2), "high": (-1.2, -0.5)}


@dataclass(frozen=True, kw_only=True)
class HeldOut:
    """One recording's smoothed logits, NaN where unknown, beside `marks[expert, second]`."""

    group: str
    logits: Floats
    marks: Floats


def calibration(traces: Sequence[HeldOut]) -> tuple[tuple[float, float], dict[str, float]]:
    """Slope and intercept that turn an unseen baby's logit into the share of the experts who mark
    that second; and the scores of those babies."""
    babies = [each for each in traces if each.group == NEWBORNS]
    logits = np.concatenate([each.logits for each in babies])
    looked = np.concatenate([np.isfinite(each.marks).sum(axis=0) for each in babies])
    marked = np.concatenate([np.nansum(each.marks, axis=0) for each in babies])
    agreed = np.concatenate([agreed_labels(each.marks, WINDOW_S) for each in babies])
    kept = np.isfinite(logits) & (looked > 0)
    logits, shares, agreed = logits[kept], marked[kept] / looked[kept], agreed[kept]
    scores = {}
    if {0, 1} <= set(agreed):
        known = np.isfinite(agreed)
        scores["clip_score_by_baby"] = round(float(roc_auc_score(agreed[known], logits[known])), 3)
    if not len(shares) or not 0 < shares.mean() < 1:
        return (1.0, 0.0), scores
    # Each second counts as a seizure by the experts' share, and as background by the rest.
    labels = np.repeat([1.0, 0.0], len(logits))
    return platt(np.tile(logits, 2), labels, np.concatenate([shares, 1 - shares])), scores


def _events(logits: Floats, threshold: float) -> list[slice]:
    """The box's own rule, which need only be told of the seconds near a crossing."""
    tracker, ends_s = EventTracker(EVENT_RULE, threshold, ["head"]), {}
    near = np.convolve(logits >= threshold, np.ones(EVENT_RULE.release_s + 1))[: len(logits)]
    for second in np.flatnonzero(near).tolist():
        value = float(logits[second])
        if event := tracker.push(second + 1, None if np.isnan(value) else value, np.ones(1)):
            ends_s[int(event.onset_s)] = int(event.onset_s + event.duration_s)
    return [slice(*span) for span in ends_s.items()]


def rates_at(traces: Sequence[HeldOut], threshold: float) -> dict[str, Any]:
    """The unanimous seizures that an event overlaps, and each set's events that overlap no mark."""
    seizures = found = 0
    sums: dict[str, Floats] = {}
    for trace in traces:
        events, agreed = _events(trace.logits, threshold), agreed_labels(trace.marks)
        spans = merge_spans((each, each + 1) for each in np.flatnonzero(agreed == 1).tolist())
        seizures += len(spans)
        found += sum(any(e.start < end and start < e.stop for e in events) for start, end in spans)
        is_marked = (trace.marks == 1).any(axis=0)
        false_s = [(agreed[each] == 0).sum() for each in events if not is_marked[each].any()]
        counts = [(agreed == 0).sum() / 3600, np.count_nonzero(false_s), sum(false_s) / 60]
        sums[trace.group] = sums.get(trace.group, 0) + np.array(counts)
    sets = {
        group: {
            "hours": round(hours, 2),
            "false_alarms_per_h": round(count / hours, 2),
            "false_min_per_h": round(minutes / hours, 2),
        }
        for group, (hours, count, minutes) in ((k, v.tolist()) for k, v in sums.items())
        if hours
    }
    return {"seizures": seizures, "found": found, "without_seizure": sets}


def _is_within(rates: Mapping[str, Any], budget: Budget) -> bool:
    return all(
        each[name] <= most
        for each in rates["without_seizure"].values()
        for name, most in budget._asdict().items()
    )


def _lowest(
    traces: Sequence[HeldOut], budget: Budget, lowest: float, highest: float
) -> tuple[float, dict[str, Any]]:
    for threshold in np.arange(lowest, highest + _STEP_LOGIT / 2, _STEP_LOGIT).round(2).tolist():
        rates = rates_at(traces, threshold)
        if is_within := _is_within(rates, budget):
            break
    return threshold, {**rates, "within_budget": is_within}


def choose_thresholds(traces: Sequence[HeldOut]) -> tuple[dict[str, float], dict[str, Any]]:
    """For each sensitivity, the lowest logit at which every set keeps to its budget, and what was
    measured there. Where no threshold does, the highest that was tried stands, and says so."""
    usual = THRESHOLD_LOGITS["standard"]
    span = usual - _MOST_LOWERED_LOGIT, usual + _MOST_RAISED_LOGIT
    found = {"standard": _lowest(traces, BUDGETS["standard"], *span)}
    for name, apart in _APART_LOGIT.items():
        ends = (found["standard"][0] + each for each in apart)
        found[name] = _lowest(traces, BUDGETS[name], *ends)
    return {name: found[name][0] for name in BUDGETS}, {name: found[name][1] for name in BUDGETS}
