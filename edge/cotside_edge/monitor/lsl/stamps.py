"""Finds lost samples from time stamps, since LSL does not number its samples.

Some senders stamp by the amplifier's clock, and there a single lost sample shows. Others stamp a
chunk when it reaches them. Such stamps may be late, but catch up; after a loss they stay late.
"""

import numpy as np

from cotside_edge.core.signals import Floats

# Late samples are held for this long, to see whether they catch up.
_SETTLE_S, _LONGEST_HOLD_S = 0.5, 10.0
_JITTER_WINDOW_S, _MOST_JITTER_S = 5.0, 0.1
# In samples: stamps with less jitter than the first are exact, and the second is a loss.
_EXACT, _LEAST_LOSS = 0.3, 0.6
_CLOCK_TOLERANCE = 0.005
_MOST_RATE_ERROR, _MOST_DELAY_S = 0.2, 0.3


def _lateness(stamps_s: Floats, since_s: float, rate_hz: float) -> Floats:
    """In samples, against a stream that had gone on evenly from a sample at `since_s`."""
    return np.asarray((stamps_s - since_s) * rate_hz - np.arange(1, len(stamps_s) + 1))


def _jitter(lateness: Floats) -> float:
    """Losses only ever make stamps later, so how far they come back is their jitter."""
    return float((np.maximum.accumulate(lateness) - lateness).max())


def other_rate_hz(stamps_s: Floats, rate_hz: float) -> float | None:
    """The rate that these stamps show, if that is far from the stated one. One break is excused.

    Parameters
    ----------
    stamps_s
        A few seconds' time stamps.
    rate_hz
        The stated rate.
    """
    span_s, due_s = stamps_s[-1] - stamps_s[0], (len(stamps_s) - 1) / rate_hz
    excused_s = _MOST_RATE_ERROR * max(span_s, due_s) + _MOST_DELAY_S
    if due_s - excused_s <= span_s <= due_s + excused_s + np.diff(stamps_s).max(initial=0):
        return None
    return float((len(stamps_s) - 1) / max(span_s, 1e-3))


class LossFinder:
    """Follows the stamps of one connection.

    Parameters
    ----------
    rate_hz
        The stream's rate.
    first_stamps_s
        Its first stamps, which show how much they jitter. They are still to be given to `take`.
    """

    def __init__(self, rate_hz: float, first_stamps_s: Floats) -> None:
        self._rate_hz, self._settle = rate_hz, max(1, round(_SETTLE_S * rate_hz))
        self._last_s = float(first_stamps_s[0]) - 1 / rate_hz
        self._first_jitter = _jitter(_lateness(first_stamps_s, self._last_s, rate_hz))
        # Of the samples taken lately, against the last of them and with the losses taken out.
        self._recent = np.zeros(1)

    def take(self, stamps_s: Floats, *, is_last: bool = False) -> tuple[int, int]:
        """Tell how many samples are lost before the first of these, and how many can be taken.

        Those that are not taken must be offered again. None is taken while it is too soon to tell.

        Parameters
        ----------
        stamps_s
            The stamps of the waiting samples.
        is_last
            Whether no more are to be expected soon.
        """
        lateness = _lateness(stamps_s, self._last_s, self._rate_hz)
        window = round(_JITTER_WINDOW_S * self._rate_hz)
        jitter = max(_jitter(self._recent), self._first_jitter * (len(self._recent) < window))
        if jitter < _EXACT:
            floor, allowed = 0.0, _LEAST_LOSS
            is_late = np.diff(lateness, prepend=0.0) > allowed
        else:
            floor = self._recent[-self._settle :].min()
            allowed = _LEAST_LOSS + _CLOCK_TOLERANCE * self._settle
            allowed += min(jitter, _MOST_JITTER_S * self._rate_hz)
            is_late = lateness - floor > allowed
        # The clocks have drifted apart for as long as the sender was held up.
        caught_up = lateness - floor <= allowed + 2 * _CLOCK_TOLERANCE * (lateness[0] - lateness)
        lost, count = 0, 1
        if not is_late[0]:
            count = min(int(np.append(is_late, True).argmax()), self._settle)
        elif caught_up.any():
            count = int(caught_up.argmax()) + 1
        elif is_last or self._has_settled(stamps_s, lateness, allowed):
            lost = round(lateness.min() - floor)
        else:
            return 0, 0
        taken = lateness[:count] - lost
        self._recent = np.append(self._recent, taken)[-window:] - taken[-1]
        self._last_s = float(stamps_s[count - 1])
        return lost, count

    def _has_settled(self, stamps_s: Floats, lateness: Floats, allowed: float) -> bool:
        if len(stamps_s) > _LONGEST_HOLD_S * self._rate_hz:
            return True
        if len(stamps_s) < self._settle or stamps_s[-1] - stamps_s[0] < _SETTLE_S:
            return False
        return bool(lateness[: -self._settle // 2].min(initial=np.inf) - lateness.min() <= allowed)
