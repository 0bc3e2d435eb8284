"""What every classifier shares: the window it looks at, its score, and that score's smoothing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import expit

from cotside_edge.core.signals import Bools, Channel, Floats
from cotside_edge.detection.rhythms import Sighting
from cotside_edge.detection.runtimes import Runtime
from cotside_edge.electrodes.montages import Montage
from cotside_edge.preprocessing import Epoch, quality
from cotside_edge.preprocessing.quality import Flags

MIN_GOOD_SHARE = 0.7


def derivation_flags(montage: Montage, epoch: Epoch) -> Flags:
    """Give the quality flags of each derivation in an epoch; zero means a sound signal.

    Parameters
    ----------
    montage
        The derivations to judge.
    epoch
        The next second of preprocessed signal.
    """
    return quality.derivation_flags(montage.weights, epoch.quality, montage.apply(epoch.signal_uv))


class SlidingWindow:
    """The last few seconds of each derivation, and whether they are fit to judge.

    `samples_uv` is ``[derivation, sample]``, newest last, with bad seconds set to zero.

    Parameters
    ----------
    derivation_count
        How many rows it has.
    window_s
        Its length.
    rate_hz
        The sampling rate.
    """

    def __init__(self, derivation_count: int, *, window_s: int, rate_hz: int) -> None:
        self.samples_uv = np.zeros((derivation_count, window_s * rate_hz))
        self._good = np.zeros((derivation_count, window_s), dtype=bool)
        self._seconds_to_fill = window_s

    def push(self, second_uv: Floats, good: Bools) -> None:
        """Add a second, and drop the oldest.

        Parameters
        ----------
        second_uv
            ``[derivation, sample]``.
        good
            ``[derivation]``: which derivations have a sound signal in this second.
        """
        length = second_uv.shape[1]
        self.samples_uv[:, :-length] = self.samples_uv[:, length:]
        self.samples_uv[:, -length:] = second_uv * good[:, None]
        self._good[:, :-1] = self._good[:, 1:]
        self._good[:, -1] = good
        self._seconds_to_fill = max(0, self._seconds_to_fill - 1)

    @property
    def usable(self) -> Bools:
        """Which derivations are good now, and were for most of a full window."""
        mostly_good = self._good.sum(axis=1) >= MIN_GOOD_SHARE * self._good.shape[1]
        usable: Bools = mostly_good & self._good[:, -1] & (self._seconds_to_fill == 0)
        return usable


@dataclass(frozen=True)
class Score:
    """What every classifier gives for a second.

    Parameters
    ----------
    logit
        The evidence for a seizure anywhere in the head.
    derivation_logits
        ``[derivation]``: the same for each; NaN for one that cannot be judged.
    sighting
        The clearest rhythm in the window, whether or not it is a seizure.
    """

    logit: float
    derivation_logits: Floats
    sighting: Sighting | None = None


class Scorer(Protocol):
    """A classifier as a streaming stage: an epoch in, the evidence for a seizure out.

    Parameters
    ----------
    runtime
        The classifier: a batch of inputs in, a logit for each out.
    parameters
        The bundle's settings for this kind of classifier.
    channels
        The source's channels, in the order of its rows.
    montage
        The derivations to judge.
    """

    def __init__(
        self,
        runtime: Runtime,
        parameters: Mapping[str, Any],
        channels: Sequence[Channel],
        montage: Montage,
    ) -> None: ...

    def push(self, epoch: Epoch, good: Bools) -> Score | None:
        """Score the window that ends with an epoch; None if no derivation can be judged.

        Parameters
        ----------
        epoch
            The next second of preprocessed signal.
        good
            ``[derivation]``: which derivations have a sound signal in this second.
        """


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """How each second's logit becomes a calibrated probability, from the past alone.

    Parameters
    ----------
    time_constant_s
        That of the exponential mean of the logits.
    slope, intercept
        The calibration: the probability is ``expit(slope × mean + intercept)``.
    """

    time_constant_s: float
    slope: float = 1.0
    intercept: float = 0.0

    def calibrate(self, logits: Floats | float) -> Floats:
        """Turn logits into probabilities, without smoothing them.

        Parameters
        ----------
        logits
            One or an array of them.
        """
        return np.asarray(expit(self.slope * logits + self.intercept))


class Smoother:
    """The running exponential mean of one recording's logits.

    The mean is ``Σ w z / Σ w`` over the logits z that are known, with
    ``w = exp(-age_s / time_constant_s)``.

    Parameters
    ----------
    settings
        The time constant and the calibration.
    """

    def __init__(self, settings: Smoothing) -> None:
        self._settings = settings
        self._decay = math.exp(-1 / settings.time_constant_s)
        self._sum = self._weight = 0.0

    def push(self, logit: float | None) -> float | None:
        """Take the next second's logit, and give the calibrated probability.

        Parameters
        ----------
        logit
            None if the second could not be judged. It stays unknown, and what came before it goes
            on fading.
        """
        self._sum *= self._decay
        self._weight *= self._decay
        if logit is None:
            return None
        self._sum += logit
        self._weight += 1
        return float(self._settings.calibrate(self._sum / self._weight))
