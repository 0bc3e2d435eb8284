"""Signals in microvolts, as both files and boards hand them to the pipeline."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class ChannelKind(StrEnum):
    """What a channel measures. Only the EEG is judged."""

    EEG = "eeg"
    ECG = "ecg"
    RESPIRATION = "respiration"
    TRIGGER = "trigger"
    OTHER = "other"


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One signal of a recording or a board.

    Parameters
    ----------
    label
        What the source calls it.
    name
        What it is understood to be. An EEG channel's name is an electrode (``C3``) when it is
        referential, two (``C3-P3``) when it is already bipolar, and anything else when its place on
        the head is not known.
    kind
        What it measures.
    rate_hz
        The rate that it is stored at.
    unit
        ``uV`` for every voltage; otherwise as the source gives it.
    rails_uv
        The lowest and highest value that the source can store; None if it has no such limits.
    reference
        The electrode that a referential channel is measured against, if its label names one.
    """

    label: str
    name: str
    kind: ChannelKind
    rate_hz: float
    unit: str = "uV"
    rails_uv: tuple[float, float] | None = None
    reference: str | None = None


@dataclass(frozen=True)
class SignalBlock:
    """Consecutive samples of every channel.

    A block that starts after the previous block's end follows a gap.

    Parameters
    ----------
    first_sample
        The number of its first sample, counted from the recording's start with gaps included.
    samples_uv
        The values, [channel, sample]. NaN marks a value that one channel lacks.
    lead_off
        Where the amplifier found an electrode off, [channel, sample]; None if it does not tell.
    follows_cut
        Whether its signal does not carry on from the samples just before it, as at a join in an
        edited file. Nothing is filtered across that.
    """

    first_sample: int
    samples_uv: Floats
    lead_off: Bools | None = None
    follows_cut: bool = False

    @property
    def end_sample(self) -> int:
        """The number of the sample after its last."""
        return self.first_sample + int(self.samples_uv.shape[1])


@dataclass(frozen=True)
class Gap:
    """A stretch of time in which nothing was recorded.

    Parameters
    ----------
    onset_s, duration_s
        Its span, in seconds from the start of the recording.
    """

    onset_s: float
    duration_s: float


@dataclass(frozen=True)
class Annotation:
    """A mark that is stored with a recording.

    Parameters
    ----------
    onset_s, duration_s
        Its span, in seconds from the start of the recording.
    text
        What it says.
    """

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class StoredEpoch:
    """One epoch of a file that holds epochs or their averages, and not continuous EEG.

    Parameters
    ----------
    onset_s, duration_s
        Its span, in seconds from the start of the recording.
    zero_s
        Its time zero, such as its stimulus, on the same axis; None if the file gives none.
    condition
        The name of its event or its average; empty if it has none.
    trial_count
        How many epochs were averaged to give it: 1 for a single one, and None for an average
        that does not say.
    """

    onset_s: float
    duration_s: float
    zero_s: float | None = None
    condition: str = ""
    trial_count: int | None = 1


@dataclass(frozen=True, kw_only=True)
class RecordingInfo:
    """How a recording was understood. Times count from its first sample, gaps included.

    Parameters
    ----------
    path
        Its file or folder, or a name such as ``<memory>`` if it has none.
    channels
        One for each row of the blocks.
    rate_hz
        The rate of the blocks. Channels stored at another rate are brought to this one.
    sample_count
        Its length in samples, gaps included.
    start
        The clock time of its first sample, if that is known.
    gaps
        The stretches in which nothing was recorded.
    annotations
        The marks stored with it.
    repairs
        A sentence for each thing that had to be mended, guessed or left out in reading it.
    file_format
        Such as ``EDF``.
    simulated
        Whether Cotside's simulator made it.
    positions_m
        Where the source says that its EEG electrodes are: x, y and z in the head frame, in metres,
        by channel name.
    bad_channels
        The names of the channels that the source marks as bad, whose samples are all missing.
    epochs
        The epochs or averages that it is made of, in order; none for continuous EEG.
    cut_out
        The gaps that the file's own times do not count. Another program's times for this file are
        earlier than those here by the length of all such gaps before them.
    """

    path: Path
    channels: tuple[Channel, ...]
    rate_hz: float
    sample_count: int
    start: datetime | None = None
    gaps: tuple[Gap, ...] = ()
    annotations: tuple[Annotation, ...] = ()
    repairs: tuple[str, ...] = ()
    file_format: str = "none"
    simulated: bool = False
    positions_m: Mapping[str, tuple[float, float, float]] = field(default_factory=dict, hash=False)
    bad_channels: tuple[str, ...] = ()
    epochs: tuple[StoredEpoch, ...] = ()
    cut_out: tuple[Gap, ...] = ()

    @property
    def duration_s(self) -> float:
        """Its length, gaps included."""
        return self.sample_count / self.rate_hz

    def __str__(self) -> str:
        eeg_count = sum(channel.kind is ChannelKind.EEG for channel in self.channels)
        return (
            f"{self.path.name}: {self.duration_s:g} s at {self.rate_hz:g} Hz, "
            f"{len(self.channels)} channels ({eeg_count} EEG)"
        )


class Recording(Protocol):
    """A stored or simulated recording, read a few seconds at a time."""

    @property
    def info(self) -> RecordingInfo:
        """Its channels, rate, length and gaps."""

    def blocks(self, *, start_s: float = 0.0, stop_s: float | None = None) -> Iterator[SignalBlock]:
        """Yield every channel's samples in a span, in order, leaving out the gaps.

        Parameters
        ----------
        start_s, stop_s
            The span, in seconds from the first sample; by default all of it.
        """
