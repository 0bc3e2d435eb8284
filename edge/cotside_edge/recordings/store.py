"""What each file format's reader is told, and what it hands over before any interpretation."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from cotside_edge.core.signals import Annotation, ChannelKind, Floats, Gap, StoredEpoch
from cotside_edge.electrodes.labels import kind_named_by
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.recordings.limits import MAX_RATE_HZ, MIN_RATE_HZ
from cotside_edge.recordings.units import UV_PER_UNIT, voltage_unit

# Of BIDS, MNE, EEGLAB and FieldTrip, beside those that a label would show too.
_OTHER_TYPES = re.compile(
    r"misc|other|bio|ref|fid|pupil|sysclock|pd|adc|dac|exci|ias|syst|chpi|gof|dipole|mag|grad"
    r"|hb[or]|\w*meg\w*"
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a file that the file does not say itself.

    Each field is a keyword of `open_recording` and a flag of the commands.

    Parameters
    ----------
    unit
        The unit of the EEG, in place of what the file says: ``V``, ``mV``, ``uV`` or ``nV``.
    rate_hz
        The sampling rate of a text export, in place of its time column.
    rename
        New labels, by the file's label or by channel number from 1.
    encoding
        The code page of the file's text, if that is not Unicode.
    stream
        Which of several recordings in one file to read, by name or by number from 1.
    """

    unit: str | None = None
    rate_hz: float | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    stream: str | None = None

    def __post_init__(self) -> None:
        try:
            b"a".decode(self.encoding or "ascii", errors="replace")
        except (LookupError, ValueError):
            raise RecordingError(
                f"--encoding is {self.encoding!r}, which is not a known encoding. Give one such "
                "as cp1251 or shift_jis."
            ) from None
        if self.unit is not None and voltage_unit(self.unit) is None:
            raise CotsideError(
                f"--unit is {self.unit!r}, but must be one of {', '.join(UV_PER_UNIT)}."
            )
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise CotsideError(
                f"--rate is {self.rate_hz:g}, but must be from {MIN_RATE_HZ:g} to "
                f"{MAX_RATE_HZ:g} Hz."
            )


@dataclass(frozen=True, kw_only=True)
class StoredSignal:
    """One signal as its file describes it."""

    label: str
    unit: str
    rate_hz: float
    rails: tuple[float, float] | None = None
    # The type that the file states. Only a label such as `EOG` on an "EEG" channel outweighs it.
    kind: ChannelKind | None = None
    # The label to go by, where the stored one misleads.
    alias: str | None = None
    bad: bool = False
    # In the head frame.
    position_m: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class Piece:
    """A stretch without a gap: when it happened, and where it is once the gaps are closed up."""

    onset_s: float
    stored_onset_s: float
    duration_s: float
    # Whether the signal starts afresh, however short the gap before it.
    follows_cut: bool = False


@dataclass(frozen=True)
class Cut:
    """A join in the stored samples, and the time that is missing there; None if that is unknown."""

    at_s: float
    missing_s: float | None = None


@dataclass(frozen=True)
class BadSpan(Annotation):
    """A mark that spoils some rows of the signals, or all of them if it names none."""

    rows: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Contents:
    """All that a file holds, with a function that reads its samples as they are stored."""

    path: Path
    file_format: str
    signals: tuple[StoredSignal, ...]
    pieces: tuple[Piece, ...]
    # read(rows, start, stop) gives a new array of stored samples of signals that share a rate.
    read: Callable[[Sequence[int], int, int], Floats]
    start: datetime | None = None
    annotations: tuple[Annotation, ...] = ()
    repairs: tuple[str, ...] = ()
    simulated: bool = False
    # On the axis of the pieces, annotations and epochs, which `settle_time` moves to make room.
    cuts: tuple[Cut, ...] = ()
    epochs: tuple[StoredEpoch, ...] = ()
    # What became of the cuts.
    cut_out: tuple[Gap, ...] = ()
    # Whether a channel is EEG unless something says otherwise, as in a format made for EEG alone.
    presumed_eeg: bool = False


def named(labels: Sequence[str], most: int = 3) -> str:
    """The channels that a repair concerns, in a few words."""
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(map(repr, labels[:most])) + more


def kind_of_type(text: str) -> ChannelKind | None:
    """The kind that a file's word for a channel's type stands for; None if it says nothing."""
    word = text.strip().lower()
    if word in ("eeg", "csd", "ecog", "seeg", "dbs", "scalp"):
        return ChannelKind.EEG
    return kind_named_by(word) or (ChannelKind.OTHER if _OTHER_TYPES.fullmatch(word) else None)
