"""The signals of a recording, held exactly as its header states them.

The live pipeline takes its names and microvolts from here, so it sees what a reader will see.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cotside_bridge import StreamInfo
from cotside_bridge.blocks import FULL_SCALE_COUNTS
from cotside_edge.core.signals import Channel, ChannelKind, Floats
from cotside_edge.electrodes import describe_channels
from cotside_edge.recordings import Scale
from cotside_edge.recordings.edf_header import EdfHeader

NUMBER_WIDTH = 8
LOWEST_COUNT, HIGHEST_COUNT = -FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1


def number_text(value: float) -> str:
    """The nearest number that fits a header field.

    Parameters
    ----------
    value
        The number to write.
    """
    for decimals in range(NUMBER_WIDTH - 2, 0, -1):
        if len(text := f"{value:.{decimals}f}") <= NUMBER_WIDTH:
            return text.rstrip("0").rstrip(".")
    return f"{value:.0f}"


def full_scale(low: float, high: float) -> Scale:
    """All 24 bits between two physical values, as the header will round them.

    Parameters
    ----------
    low, high
        The values of the lowest and the highest count.
    """
    return Scale(LOWEST_COUNT, HIGHEST_COUNT, float(number_text(low)), float(number_text(high)))


@dataclass(frozen=True)
class Signal:
    """One recorded channel, as the BDF+ header describes it.

    Parameters
    ----------
    label
        Its name, of at most 16 ASCII characters.
    scale
        How its counts become physical values.
    unit
        The unit of those values.
    """

    label: str
    scale: Scale
    unit: str = "uV"


@dataclass(frozen=True)
class Layout:
    """The signals of a recording, and their rate.

    Parameters
    ----------
    signals
        One for each channel, in order.
    rate_hz
        The sampling rate. It is whole, since the signal is written a second at a time.
    simulated
        Whether the files are marked as simulated.
    """

    signals: tuple[Signal, ...]
    rate_hz: int
    simulated: bool = False

    @classmethod
    def of_board(cls, stream: StreamInfo, labels: Sequence[str]) -> "Layout":
        """Make the layout that stores a board's counts unchanged, scaled to microvolts.

        Parameters
        ----------
        stream
            What the board says about itself.
        labels
            A name for each of its channels.
        """
        limit_uv = stream.uv_per_count * FULL_SCALE_COUNTS
        scale = full_scale(-limit_uv, limit_uv)
        return cls(tuple(Signal(label, scale) for label in labels), round(stream.rate_hz))

    @classmethod
    def of_header(cls, header: EdfHeader) -> "Layout":
        """Give the layout that a segment was written with.

        Parameters
        ----------
        header
            The segment's.
        """
        signals = tuple(Signal(each.label, each.scale, each.unit) for each in header.signals[:-1])
        rate_hz = round(header.signals[0].samples_per_record / header.record_s)
        return cls(signals, rate_hz, header.simulated)

    @classmethod
    def of_fields(cls, fields: dict[str, Any]) -> "Layout":
        """Read back what `fields` gave.

        Parameters
        ----------
        fields
            As the log stores them.
        """
        signals = (Signal(label, Scale(*ends), unit) for label, unit, *ends in fields["signals"])
        return cls(tuple(signals), int(fields["rate_hz"]), bool(fields.get("simulated")))

    def fields(self) -> dict[str, Any]:
        """Give the signals and the rate as JSON, from which a lost header can be made again."""
        signals = [[each.label, each.unit, *astuple(each.scale)] for each in self.signals]
        return {"rate_hz": self.rate_hz, "signals": signals}

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        """The signals as a reader of the recording will understand them."""
        described = describe_channels([signal.label for signal in self.signals], self.rate_hz)
        channels = []
        for channel, signal in zip(described, self.signals, strict=True):
            no_voltage = channel.kind is ChannelKind.EEG and signal.unit != "uV"
            kind = ChannelKind.OTHER if no_voltage else channel.kind
            channels.append(
                replace(channel, kind=kind, unit=signal.unit, rails_uv=signal.scale.rails)
            )
        return tuple(channels)

    @cached_property
    def _shares_one_scale(self) -> bool:
        return len({signal.scale for signal in self.signals}) == 1

    def to_physical(self, counts: NDArray[np.int32]) -> Floats:
        """Scale counts to each signal's unit, exactly as a reader of the files will.

        Parameters
        ----------
        counts
            ``[channel, sample]``.
        """
        if self._shares_one_scale:
            return self.signals[0].scale.to_physical(counts)
        return np.array([s.scale.to_physical(c) for s, c in zip(self.signals, counts, strict=True)])
