"""Amplitude-integrated EEG, after Stevenson's approximation of the Olympic monitor."""

from collections import deque
from dataclasses import dataclass
from math import nan

import numpy as np

from cotside_edge.filters import least_squares_taps
from cotside_edge.preprocessing import SLOW_RATE_HZ
from cotside_edge.signals import Bools, Floats
from cotside_edge.trends.bursts import QUIET_UV
from cotside_edge.trends.columns import PATTERN_S, STEP_S

# The gain runs in straight lines between these points.
GAIN_BY_HZ = {0.0: 0.0, 1.0: 0.0, 2.0: 0.3, 15.0: 1.2, 21.0: 0.0, SLOW_RATE_HZ / 2: 0.0}
_FILTER_S = 4
_MEAN_S = 3
_MARGIN_S = 30
_VALUES_A_SECOND = 4
_LEAST_MARGIN_S = 3
_LEAST_CLASS_STEPS = 12
# Two quiet seconds, then a loud one.
_BURST_START = bytes([False, False, True])


def _rank(ordered: Floats | list[float], share: float) -> float:
    return float(ordered[round(share * (len(ordered) - 1))])


def voltage_class(lower_uv: float, upper_uv: float, *, burst_count: int) -> str:
    """The conventional classes, from the margins and the bursts over 25 µV in the raw trace.

    Bursts are counted before the filter and the mean, which all but erase a short, slow one.
    """
    if lower_uv < 2 and burst_count >= 2:
        return "burst-suppression"
    if upper_uv > 10:
        return "continuous" if lower_uv > 5 else "discontinuous"
    return "flat" if upper_uv < 5 else "low voltage"


@dataclass(frozen=True)
class AeegStep:
    """The margins of the last 30 s and the extremes of this step; NaN without clean signal."""

    lower_uv: float = nan
    upper_uv: float = nan
    least_uv: float = nan
    most_uv: float = nan
    voltage_class: str = "unknown"


class Aeeg:
    """One trace: filter, rectify and double, a 3 s mean, and its 10th and 90th percentiles."""

    def __init__(self) -> None:
        # Least squares, since a window would round off the corner at 2 Hz.
        self._taps = least_squares_taps(_FILTER_S * SLOW_RATE_HZ + 1, GAIN_BY_HZ, SLOW_RATE_HZ)
        self._settling_s = _FILTER_S + _MEAN_S
        self.reset()

    def reset(self, earlier_class: str = "unknown") -> None:
        """`earlier_class` stands until there are two minutes to judge by."""
        self._earlier_class = earlier_class
        self._past_uv = np.zeros(self._settling_s * SLOW_RATE_HZ)
        self._past_good = np.zeros(self._settling_s, dtype=bool)
        self._envelope_uv = np.empty(0)
        self._margins: deque[tuple[float, float] | None] = deque(maxlen=PATTERN_S // STEP_S)
        self._loud_seconds: deque[bool] = deque(maxlen=PATTERN_S)

    def push(self, samples_uv: Floats, good: Bools) -> AeegStep:
        """Whole seconds at 64 Hz, and which of them are good."""
        swings_uv = np.ptp(samples_uv.reshape(-1, SLOW_RATE_HZ), axis=1)
        self._loud_seconds.extend((good & (swings_uv > QUIET_UV)).tolist())
        new_uv = self._envelope(samples_uv, good)
        kept = _MARGIN_S * _VALUES_A_SECOND
        self._envelope_uv = np.concatenate([self._envelope_uv, new_uv])[-kept:]
        new_uv = new_uv[new_uv >= 0]
        ordered = np.sort(self._envelope_uv[self._envelope_uv >= 0])
        if not len(new_uv) or len(ordered) < _LEAST_MARGIN_S * _VALUES_A_SECOND:
            self._margins.append(None)
            return AeegStep()
        margins = _rank(ordered, 0.1), _rank(ordered, 0.9)
        self._margins.append(margins)
        return AeegStep(*margins, new_uv.min(), new_uv.max(), self._classify())

    def _envelope(self, samples_uv: Floats, good: Bools) -> Floats:
        """NaN wherever a bad second is still within the filter or the mean."""
        joined_uv = np.concatenate([self._past_uv, samples_uv])
        joined_good = np.concatenate([self._past_good, good])
        self._past_uv, self._past_good = joined_uv[len(samples_uv) :], joined_good[len(good) :]
        rectified_uv = 2 * np.abs(np.convolve(joined_uv, self._taps, "valid"))
        sums_uv = rectified_uv.cumsum()[SLOW_RATE_HZ // _VALUES_A_SECOND - 1 :]
        sums_uv = sums_uv[:: SLOW_RATE_HZ // _VALUES_A_SECOND]
        lag = _MEAN_S * _VALUES_A_SECOND
        means_uv = (sums_uv[lag:] - sums_uv[:-lag]) / (_MEAN_S * SLOW_RATE_HZ)
        spoilt = np.convolve(~joined_good, np.ones(self._settling_s + 1), "valid") > 0
        return np.where(spoilt.repeat(_VALUES_A_SECOND), np.nan, means_uv)

    def _classify(self) -> str:
        """The eye reads the upper edge from the bursts, however rare, and the lower between."""
        known = [each for each in self._margins if each]
        if len(known) < _LEAST_CLASS_STEPS:
            return self._earlier_class if len(self._margins) < _LEAST_CLASS_STEPS else "unknown"
        lower_uv, upper_uv = (sorted(each) for each in zip(*known, strict=True))
        burst_count = bytes(self._loud_seconds).count(_BURST_START)
        return voltage_class(_rank(lower_uv, 0.5), _rank(upper_uv, 0.9), burst_count=burst_count)
