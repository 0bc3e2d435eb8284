"""A seizure event, in the one shape that the detector, the files, the page and the report share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.signals import Bools, Channel, Floats

# Whether something was seen to stop, or was still going on when the box lost sight of it.
Ending = Literal["seen", "unknown"]

# A derivation is involved if its evidence is over this share of the strongest one's.
_INVOLVED_SHARE = 0.6


@dataclass(frozen=True, kw_only=True)
class SeizureEvent:
    """One seizure, as the detector found it.

    Parameters
    ----------
    onset_s, duration_s
        Its span, in seconds from the start of the recording.
    detected_s
        When it was declared, which is when a box alarms. NaN if a stored table does not say.
    confidence
        Its mean probability while above the threshold. NaN if a stored table does not say.
    channels
        The derivations involved, strongest first.
    ongoing
        Whether the detector is still following it. A stored event never is.
    ending
        ``seen`` once the EEG has shown it to stop. It is ``unknown`` while the seizure lasts, and
        stays so if it runs into a gap, a fault, a restart or the recording's end: the seizure then
        lasted at least `duration_s`. None in results that do not record it.
    columns
        The text of its further columns in ``events.tsv``, such as ``side``, as far as it is known.
    """

    onset_s: float
    duration_s: float
    detected_s: float = math.nan
    confidence: float = math.nan
    channels: tuple[str, ...] = ()
    ongoing: bool = False
    ending: Ending | None = "unknown"
    columns: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    def __str__(self) -> str:
        is_open = self.ending == "unknown"
        length = f"{'at least ' * is_open}{self.duration_s:g} s{' (end not seen)' * is_open}"
        where = f" in {', '.join(self.channels)}" if self.channels else ""
        return f"Seizure at {self.onset_s:g} s for {length}{where}"

    def number(self, column: str) -> float | None:
        """Give one of `columns` as a number, or None if it holds none.

        Parameters
        ----------
        column
            Its title, such as ``fit``.
        """
        return finite_number(self.columns.get(column, ""))

    def names(self, column: str) -> list[str]:
        """Give one of `columns` as a list of names.

        Parameters
        ----------
        column
            Its title, such as ``outflow``.
        """
        return [name for name in self.columns.get(column, "").split(",") if name]


def involved_derivations(evidence: Floats, derivations: Sequence[str]) -> tuple[str, ...]:
    """Name the derivations that show a seizure, strongest first.

    Parameters
    ----------
    evidence, derivations
        The detector's mean probability on each, and their names.
    """
    rows = np.argsort(-evidence, kind="stable")[: len(derivations)]
    least = _INVOLVED_SHARE * evidence.max(initial=0.0)
    return tuple(derivations[row] for row in rows if evidence[row] > least)


def finite_number(text: str) -> float | None:
    """Give the number in a cell, or None for anything else.

    Parameters
    ----------
    text
        The cell.
    """
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@dataclass(frozen=True, kw_only=True, eq=False)
class Stretch:
    """Up to 16 s of an event, with what the detector made of it.

    Parameters
    ----------
    start_s
        When the samples begin.
    samples_uv
        The filtered signal at 128 Hz, [channel, sample].
    quality
        The quality flags, [channel, second].
    derivations
        Those in which the detector saw the seizure then, strongest first.
    """

    start_s: float
    samples_uv: Floats
    quality: NDArray[np.uint8]
    derivations: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class EventWindow:
    """The EEG of an event: its clearest 32 s, and stretches from its onset to its end.

    Parameters
    ----------
    event
        The event, as it stood then.
    channels
        Every channel of the source.
    start_s
        When the samples begin.
    samples_uv
        The filtered signal at 64 Hz, [channel, sample].
    usable
        Which channels are EEG that was good throughout.
    stretches
        In order of time, and the first at the onset. A long event has gaps between them.
    """

    event: SeizureEvent
    channels: tuple[Channel, ...]
    start_s: float
    samples_uv: Floats
    usable: Bools
    stretches: tuple[Stretch, ...] = ()
