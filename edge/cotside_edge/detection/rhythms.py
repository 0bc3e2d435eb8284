"""Finds the rhythms that last and raise no event, so that none is dismissed unseen."""

import math
import statistics
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cotside_edge.core.rhythms import STEADY, Rhythm
from cotside_edge.core.signals import Floats
from cotside_edge.detection.inputs import LAG_RATE_HZ, Singles, autocorrelations

# A peak of the autocorrelation, which background EEG seldom reaches.
LEAST_PERIODICITY = 0.55
# A later peak of the autocorrelation must be this much higher to give the period.
_HARMONIC_SHARE = 0.8
_CONFIRM_S = 6
_RELEASE_S = 20
# A window shows a rhythm once it has filled about this much of it, and until as little is left.
_LAG_S = 10
_RATES_KEPT = 60


class Sighting(NamedTuple):
    """One second's clearest rhythm. Its `reason` is worked out only now and then."""

    row: int
    rate_hz: float
    reason: str | None


def _curves(inputs: Singles) -> Singles:
    """[row, signal, lag]: what all three spans share, from where it first falls below zero."""
    curves = autocorrelations(inputs).mean(axis=2)
    return np.asarray(curves * np.logical_or.accumulate(curves < 0, axis=2))


def periodicity(inputs: Singles) -> Floats:
    """Measure how nearly each derivation repeats itself, from 0 to about 1.

    Parameters
    ----------
    inputs
        ``[row, input]``, from `network_inputs`.
    """
    return np.asarray(_curves(inputs).max(axis=(1, 2)))


def repetition_hz(inputs: Singles) -> float:
    """Give the rate at which one derivation repeats itself, or NaN if it does not.

    Parameters
    ----------
    inputs
        Its row of `network_inputs`.
    """
    curves = _curves(inputs[None])[0]
    # The envelope of a sinusoid repeats twice in each cycle, so the signal has the first word.
    curve = next((each for each in curves if each.max() >= LEAST_PERIODICITY), None)
    if curve is None:
        return math.nan
    before, here, after = curve[:-2], curve[1:-1], curve[2:]
    is_peak = (here > before) & (here >= after) & (here >= _HARMONIC_SHARE * curve.max())
    if not is_peak.any():
        return math.nan
    at = int(is_peak.argmax())
    shift = (after[at] - before[at]) / (2 * (2 * here[at] - before[at] - after[at]))
    return float(LAG_RATE_HZ / (at + 1 + shift))


@dataclass
class _Run:
    onset_s: int
    last_s: int = 0
    rows: Counter[int] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    rates_hz: deque[float] = field(default_factory=lambda: deque(maxlen=_RATES_KEPT))


class RhythmTracker:
    """Joins each second's sightings into rhythms.

    Parameters
    ----------
    derivations
        The montage's names.
    first_second
        No onset is put before it.
    """

    def __init__(self, derivations: Sequence[str], *, first_second: int = 0) -> None:
        self._derivations = derivations
        self._earliest_onset_s = first_second
        self._run: _Run | None = None

    def push(self, time_s: int, sighting: Sighting | None, *, in_seizure: bool) -> Rhythm | None:
        """Take one second, and give the rhythm that is seen in it, if that has lasted.

        Parameters
        ----------
        time_s
            The end of that second.
        sighting
            What the classifier saw, if anything.
        in_seizure
            Whether a seizure is under way.
        """
        if self._run and (in_seizure or time_s - self._run.last_s > _RELEASE_S):
            self._run = None
        if in_seizure:
            self._earliest_onset_s = time_s
        if sighting is None or in_seizure:
            return None
        run = self._run = self._run or _Run(max(self._earliest_onset_s, time_s - 1 - _LAG_S))
        run.last_s = time_s
        run.rows[sighting.row] += 1
        if sighting.reason:
            run.reasons[sighting.reason] += 1
        if sighting.rate_hz > 0:
            run.rates_hz.append(sighting.rate_hz)
        if run.rows.total() < _CONFIRM_S:
            return None
        self._earliest_onset_s = time_s
        return Rhythm(
            onset_s=run.onset_s,
            duration_s=time_s - run.onset_s,
            rate_hz=round(statistics.median(run.rates_hz), 2) if run.rates_hz else math.nan,
            channel=self._derivations[run.rows.most_common(1)[0][0]],
            reason=run.reasons.most_common(1)[0][0] if run.reasons else STEADY,
        )
