"""Turns the probability of each second into seizure events."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.signals import Floats

# A derivation is named if its mean evidence is at least this share of the strongest one's.
_INVOLVED_SHARE = 0.6
# An end is seen if the head and its focus were watched in this share of the seconds after it.
_LEAST_SEEN_SHARE = 0.7


@dataclass(frozen=True, kw_only=True)
class EventRule:
    """An event is declared after `confirm_s` seconds in a row at or above the threshold, and ends
    after `release_s` in a row that are not. A window lags what it sees, so the reported span is
    moved back by `lag_s`."""

    confirm_s: int
    release_s: int
    lag_s: int


@dataclass
class _Run:
    onset_s: int
    evidence: Floats
    last_s: int = 0
    detected_s: int | None = None
    seconds_above: int = 0
    probability_sum: float = 0.0
    # For each second since the last one above the threshold, whether it would have shown.
    seen_since: list[bool] = field(default_factory=list)


class EventTracker:
    def __init__(
        self,
        rule: EventRule,
        threshold: float,
        derivations: Sequence[str],
        *,
        first_second: int = 0,
    ) -> None:
        self._rule = rule
        self._threshold = threshold
        self._derivations = derivations
        self._earliest_onset_s = first_second
        self._run: _Run | None = None

    def push(
        self,
        time_s: int,
        probability: float | None,
        derivation_probabilities: Floats,
        *,
        watched: bool = True,
    ) -> SeizureEvent | None:
        """The event under way, or the one that ended just now.

        Unless both sides are `watched`, it may be going on where nobody sees it.
        """
        if probability is not None and probability >= self._threshold:
            self._extend(time_s, probability, derivation_probabilities)
        run = self._run
        if run is None:
            return None
        if run.detected_s is None:
            if run.last_s < time_s:
                self._run = None
            return None
        if run.last_s < time_s:
            focus = derivation_probabilities[run.evidence.argmax()]
            run.seen_since.append(watched and probability is not None and not np.isnan(focus))
        ongoing = time_s - run.last_s < self._rule.release_s
        if not ongoing:
            self._run, self._earliest_onset_s = None, run.last_s
        return self._describe(run, run.detected_s, ongoing)

    def _extend(self, time_s: int, probability: float, derivation_probabilities: Floats) -> None:
        if self._run is None:
            onset_s = max(self._earliest_onset_s, time_s - 1 - self._rule.lag_s)
            self._run = _Run(onset_s, np.zeros(len(self._derivations)))
        run = self._run
        run.last_s, run.seen_since = time_s, []
        run.seconds_above += 1
        run.probability_sum += probability
        run.evidence += np.nan_to_num(derivation_probabilities)
        if run.detected_s is None and run.seconds_above >= self._rule.confirm_s:
            run.detected_s = time_s

    def _describe(self, run: _Run, detected_s: int, ongoing: bool) -> SeizureEvent:
        seen = run.seen_since
        is_seen = not ongoing and all(seen[:1]) and sum(seen) >= _LEAST_SEEN_SHARE * len(seen)
        end_s = max(detected_s, run.last_s - self._rule.lag_s) if is_seen else run.last_s
        strongest_first = np.argsort(-run.evidence, kind="stable")
        involved = run.evidence >= _INVOLVED_SHARE * run.evidence.max()
        return SeizureEvent(
            onset_s=run.onset_s,
            duration_s=end_s - run.onset_s,
            detected_s=detected_s,
            confidence=run.probability_sum / run.seconds_above,
            channels=tuple(self._derivations[row] for row in strongest_first if involved[row]),
            ongoing=ongoing,
            ending="seen" if is_seen else "unknown",
        )
