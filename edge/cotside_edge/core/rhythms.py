"""A rhythm that the detector saw and did not call a seizure, so that a reader can look at it."""

from dataclasses import dataclass
from typing import Literal

FOLLOWS_ECG = "follows the ECG"
FOLLOWS_BREATHING = "follows the breathing"
MUSCLE = "muscle in step with it, as in sucking"
ONE_ELECTRODE = "on one electrode alone"
STEADY = "repeats without the marks of a seizure"
# Only these reasons name a cause outside the brain.
_ARTEFACTS = (FOLLOWS_ECG, FOLLOWS_BREATHING, MUSCLE)


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """A lasting rhythm that raised no seizure event.

    Parameters
    ----------
    onset_s, duration_s
        Its span, in seconds from the start of the recording.
    rate_hz
        How often it repeats; NaN if it has no steady rate.
    channel
        The derivation that showed it longest.
    reason
        Why it was set aside, in words for the reader.
    """

    onset_s: float
    duration_s: float
    rate_hz: float
    channel: str
    reason: str

    @property
    def kind(self) -> Literal["artefact", "periodic"]:
        """``artefact`` if a cause was found. A ``periodic`` one may still come from the brain."""
        return "artefact" if self.reason in _ARTEFACTS else "periodic"

    def __str__(self) -> str:
        rate = f" of {self.rate_hz:.1f} Hz" if self.rate_hz > 0 else ""
        what = "Probable artefact" if self.kind == "artefact" else "Periodic rhythm"
        span = f"at {self.onset_s:g} s for {self.duration_s:g} s"
        return f"{what}{rate} {span} in {self.channel}: {self.reason}"
