"""The whole detector: epochs in, a decision each second out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cotside_edge.core.coverage import Coverage
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.rhythms import Rhythm
from cotside_edge.core.signals import Channel, Floats
from cotside_edge.detection.coverage import CoverageCheck
from cotside_edge.detection.events import EventTracker
from cotside_edge.detection.model import Model
from cotside_edge.detection.rhythms import RhythmTracker
from cotside_edge.detection.scoring import Smoother, derivation_flags
from cotside_edge.electrodes.montages import AUTOMATIC, build_montage
from cotside_edge.preprocessing import Epoch
from cotside_edge.preprocessing.quality import Flags, describe


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What the detector knows at one moment, from the samples before it.

    Parameters
    ----------
    time_s
        The moment, in seconds from the start of the recording.
    probability
        The probability of a seizure, or None if no derivation could be judged.
    reason
        Why there is no probability, if there is none.
    event
        The seizure under way, or the one that has just ended.
    quality
        The `Quality` flags of each channel in the last second.
    derivation_probabilities
        The probability on each derivation, with NaN for one that could not be judged.
    coverage
        The sides and regions that it rests on. A low probability reassures only if
        ``coverage.watched`` is true.
    rhythm
        A lasting rhythm that is seen now and has raised no event, with the reason.
    """

    time_s: int
    probability: float | None
    reason: str | None
    event: SeizureEvent | None
    quality: Flags
    derivation_probabilities: Floats
    coverage: Coverage = field(default_factory=lambda: Coverage(watched=False))
    rhythm: Rhythm | None = None

    @property
    def in_seizure(self) -> bool:
        return self.event is not None and self.event.ongoing


def _why_unknown(flags: Flags) -> str:
    if (flags == 0).any():
        return "collecting enough clean EEG"
    return f"no usable EEG: {describe(int(np.bitwise_or.reduce(flags)))}"


class Detector:
    """Turns each second of clean EEG into a seizure probability, and runs of those into events.

    It keeps the state of one recording, and uses the past alone.

    Parameters
    ----------
    model
        The classifier, from `load_model`.
    channels
        Every channel of the source, in the order of the epochs' rows.
    montage
        ``auto``, a standard montage's name, or pairs such as ``["C3-P3", "C4-P4"]``.
    sensitivity
        ``low``, ``standard`` or ``high``, which chooses the threshold.
    first_second
        Where the epochs start. No event's onset is put before it.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[Channel],
        *,
        montage: str | Sequence[str] = AUTOMATIC,
        sensitivity: str = "standard",
        first_second: int = 0,
    ) -> None:
        self.montage = build_montage(channels, montage)
        self.threshold = model.threshold(sensitivity)
        self._scorer = model.scorer(channels, self.montage)
        self._coverage = CoverageCheck(channels, self.montage)
        self.regions = self._coverage.regions
        self._smoother = Smoother(model.smoothing)
        self._calibrate = model.smoothing.calibrate
        self._events = EventTracker(
            model.event_rule, self.threshold, self.montage.derivations, first_second=first_second
        )
        self._rhythms = RhythmTracker(self.montage.derivations, first_second=first_second)

    def push(self, epoch: Epoch) -> Decision:
        """Judge the next second.

        Parameters
        ----------
        epoch
            That second, from a `Preprocessor`.

        Returns
        -------
        Decision
            What is known at its end.
        """
        time_s = epoch.second + 1
        flags = derivation_flags(self.montage, epoch)
        score = self._scorer.push(epoch, flags == 0)
        if score and not math.isfinite(score.logit):  # NaN is under no threshold, nor over any.
            score = None
        probability = self._smoother.push(score.logit if score else None)
        logits = score.derivation_logits if score else np.full(len(flags), np.nan)
        by_derivation = self._calibrate(logits)
        coverage = self._coverage.push(epoch.second, epoch.quality, flags, ~np.isnan(logits))
        event = self._events.push(time_s, probability, by_derivation, watched=coverage.watched)
        rhythm = self._rhythms.push(
            time_s, score.sighting if score else None, in_seizure=event is not None
        )
        return Decision(
            time_s=time_s,
            probability=probability,
            reason=None if score else _why_unknown(flags),
            event=event,
            quality=epoch.quality,
            derivation_probabilities=by_derivation,
            coverage=coverage,
            rhythm=rhythm,
        )
