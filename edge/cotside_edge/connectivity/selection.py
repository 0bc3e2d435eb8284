"""Which signals are modelled: channels or pairs by name, their reference, and what is unfit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cotside_edge.connectivity.graph import mean_of_known
from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats
from cotside_edge.electrodes import canonical_electrode, side_of
from cotside_edge.electrodes.montages import MONTAGES, build_montage
from cotside_edge.errors import RecordingError
from cotside_edge.preprocessing.quality import Flags, Quality

AVERAGE = "average"


@dataclass(frozen=True)
class Selection:
    """The signals to model, as sums of the source's channels.

    Parameters
    ----------
    names
        One for each signal.
    rows
        The channels that they need.
    weights
        [signal, row].
    averaged
        Of `rows`, those that lose their common average first.
    """

    names: tuple[str, ...]
    rows: list[int]
    weights: Floats
    averaged: Bools

    def apply(self, samples: Floats, flat: Bools | None = None) -> Floats:
        """Form the signals. One is NaN where it needs a NaN, or has only flat rows.

        Parameters
        ----------
        samples
            [row, sample].
        flat
            [row], true where a channel is flat.
        """
        samples = np.where(np.isfinite(samples), samples, np.nan)
        if self.averaged.any():
            if flat is not None:
                samples[flat & self.averaged] = np.nan
            samples[self.averaged] -= mean_of_known(samples[self.averaged], 0)
        needs = (self.weights != 0).astype(np.float64)
        signals = self.weights @ np.nan_to_num(samples)
        signals[needs @ np.isnan(samples) > 0] = np.nan
        if flat is not None:
            signals[needs @ ~flat == 0] = np.nan
        return signals


class QualityGate:
    """Turns preprocessed seconds into the selected signals, NaN where they cannot be trusted.

    Parameters
    ----------
    selection
        The signals to form.
    """

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._before = np.zeros(len(selection.rows), dtype=np.uint8)

    def push(self, samples_uv: Floats, quality: Flags) -> Floats:
        """Give the next second's signals, [signal, sample].

        Parameters
        ----------
        samples_uv, quality
            The samples and the flags of the selection's rows.
        """
        # The resamplers' delay carries a bad second into the next.
        flags, self._before = quality | self._before, quality.copy()
        # A flat electrode may be the reference, and then still serves in a pair.
        unfit = (flags & ~np.uint8(Quality.FLAT)) != 0
        return self._selection.apply(np.where(unfit[:, None], np.nan, samples_uv), flags != 0)


def sample_flags(quality: Sequence[Flags], rate_hz: int) -> Flags:
    """Give the flags of each sample, [channel, sample], as `QualityGate` applies them.

    Parameters
    ----------
    quality, rate_hz
        The flags of consecutive seconds, and the samples in each.
    """
    flags = np.array(quality).T
    flags[:, 1:] |= flags[:, :-1].copy()
    return flags.repeat(rate_hz, axis=1)


def eeg_names(channels: Sequence[Channel]) -> list[str]:
    """Give the names of the EEG channels.

    Parameters
    ----------
    channels
        Channels of any kind.
    """
    return [each.name for each in channels if each.kind is ChannelKind.EEG]


def eeg_rows(channels: Sequence[Channel]) -> list[int]:
    """Give the rows of the EEG channels.

    Parameters
    ----------
    channels
        Channels of any kind.
    """
    return [row for row, each in enumerate(channels) if each.kind is ChannelKind.EEG]


def is_pair(name: str) -> bool:
    """Tell whether a channel is the difference of two electrodes.

    Parameters
    ----------
    name
        Such as ``C3-P3``.
    """
    ends = name.split("-")
    return len(ends) == 2 and all(map(canonical_electrode, ends))


def complete_part(samples: Floats) -> tuple[Bools, Bools]:
    """Mark the channels and the times that make a block with no missing sample.

    A time that most channels lack is given up, and then each channel that still lacks any.

    Parameters
    ----------
    samples
        [channel, sample], NaN where missing.
    """
    known = np.isfinite(samples)
    times = 2 * known.sum(axis=0) > known.any(axis=1).sum()
    return np.asarray(known[:, times].all(axis=1)), times


def hemispheres(names: Sequence[str]) -> dict[str, list[str]]:
    """Sort channels into ``left`` and ``right``, leaving out the rest.

    Parameters
    ----------
    names
        Electrodes or pairs.
    """
    return {side: [name for name in names if side_of(name) == side] for side in ("left", "right")}


def find_channel(channels: Sequence[Channel], text: str) -> int | None:
    """Give a channel's row, or None if there is no such channel.

    Parameters
    ----------
    channels
        Those of the source.
    text
        A name or label. An exact match comes first, then one in any case and with T7 for T3.
    """
    ends = [canonical_electrode(end) for end in text.split("-")]
    spelt = "-".join(end for end in ends if end) if all(ends) else text
    for wanted, fold in ((text, str.strip), (spelt, lambda each: each.strip().casefold())):
        for field in ("name", "label"):
            for row, channel in enumerate(channels):
                if fold(getattr(channel, field)) == fold(wanted):
                    return row
    return None


def shown_name(channel: Channel) -> str:
    """Give the electrode where there is one, and otherwise the file's own word.

    Parameters
    ----------
    channel
        One of the source's.
    """
    return channel.label.strip() if channel.name.isdigit() else channel.name


def _derive(channels: Sequence[Channel], text: str) -> list[tuple[str, Floats]]:
    if (row := find_channel(channels, text)) is not None:
        return [(shown_name(channels[row]), np.eye(len(channels))[row])]
    is_montage = text.lower() in MONTAGES
    if is_montage or is_pair(text):
        montage = build_montage(channels, text)
        return list(zip(montage.derivations, montage.weights, strict=True))
    words = text.split()
    if len(words) > 1 and all(find_channel(channels, word) is not None for word in words):
        return [signal for word in words for signal in _derive(channels, word)]
    there = ", ".join(map(shown_name, channels))
    raise RecordingError(f"there is no channel {text!r}. Choose from {there}.")


def select(
    channels: Sequence[Channel], wanted: Sequence[str], reference: str | None = None
) -> Selection:
    """Work out the signals that a user asked for.

    Parameters
    ----------
    channels
        Those of the source.
    wanted
        Names, labels, pairs such as ``C3-P3``, or a standard montage's name.
    reference
        ``average``, an electrode, or None to keep the recorded one.

    Raises
    ------
    RecordingError
        If a channel is unknown or named twice, or fewer than two signals are left.
    """
    signals = [signal for text in wanted for signal in _derive(channels, text.strip())]
    names = [name for name, _ in signals]
    if twice := [name for name in names if names.count(name) > 1]:
        raise RecordingError(f"the channel {twice[0]} is named twice. Name each once.")
    weights = np.array([row for _, row in signals]).reshape(len(signals), len(channels))
    eeg = np.array([each.kind is ChannelKind.EEG for each in channels], dtype=bool)
    averaged = np.zeros_like(eeg)
    if reference is not None:
        _check_referential(channels)
        if reference.lower() == AVERAGE:
            averaged = eeg
        elif (row := find_channel(channels, reference)) is not None:
            weights[:, row] -= weights[:, eeg].sum(axis=1)
        else:
            raise RecordingError(
                f"there is no channel {reference!r} to be the reference. Give {AVERAGE}, or one of "
                f"{', '.join(eeg_names(channels))}."
            )
    # The reference itself is left with nothing.
    kept = np.asarray(weights.any(axis=1))
    names = [name for name, keep in zip(names, kept, strict=True) if keep]
    if len(names) < 2:
        raise RecordingError(
            f"a link needs two channels, and there is {'only ' + names[0] if names else 'none'}. "
            "Name the channels; `cotside info` shows how each label was understood."
        )
    rows = np.flatnonzero(weights.any(axis=0) | averaged)
    return Selection(tuple(names), rows.tolist(), weights[kept][:, rows], averaged[rows])


def _check_referential(channels: Sequence[Channel]) -> None:
    names = eeg_names(channels)
    if not names:
        raise RecordingError("no channel is EEG, so none can change its reference. Give none.")
    if pairs := [name for name in names if "-" in name and side_of(name)]:
        raise RecordingError(
            f"{pairs[0]} was recorded as a pair, so its reference cannot be changed. Give none."
        )
