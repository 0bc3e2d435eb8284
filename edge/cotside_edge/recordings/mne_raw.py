"""MNE's objects as recordings. They are known by their methods alone, so MNE is never imported.

This is the one adapter for a caller's own object and for every file that MNE reads.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from cotside_edge.core.signals import (
    Annotation,
    Channel,
    ChannelKind,
    Floats,
    SignalBlock,
    StoredEpoch,
)
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.labels import kind_named_by
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.store import (
    BadSpan,
    Contents,
    Piece,
    ReadOptions,
    StoredSignal,
    kind_of_type,
)
from cotside_edge.recordings.stored import StoredRecording
from cotside_edge.recordings.timeline import as_epochs, settle_time

_VOLTAGES = ("eeg", "csd", "ecog", "seeg", "dbs", "ecg", "eog", "emg", "resp", "bio")


@runtime_checkable
class Raw(Protocol):
    """What tells an ``mne.io.Raw`` from MNE's other objects."""

    @property
    def n_times(self) -> Any:
        """The number of samples."""

    @property
    def annotations(self) -> Any:
        """Its ``mne.Annotations``."""

    def get_channel_types(self) -> Any:
        """Give MNE's type of each channel."""


def is_mne_data(source: object) -> bool:
    """Tell whether something is one of MNE's ``Raw``, ``Epochs`` and ``Evoked``.

    Parameters
    ----------
    source
        Anything.
    """
    is_epoched = hasattr(source, "events") or hasattr(source, "nave")
    return isinstance(source, Raw) or (is_epoched and hasattr(source, "get_channel_types"))


def mne_channels(data: Any) -> tuple[Channel, ...]:
    """Describe the channels of an MNE object for a method that leaves bad channels out.

    Parameters
    ----------
    data
        A ``Raw`` or ``Epochs``.

    Returns
    -------
    tuple of Channel
        MNE's types decide what is EEG, and its bad channels are not.
    """
    channels = describe_channels(data.ch_names, float(data.info["sfreq"]))
    kinds = [kind_of_type(kind) or ChannelKind.OTHER for kind in data.get_channel_types()]
    return tuple(
        replace(channel, kind=ChannelKind.OTHER if channel.label in data.info["bads"] else kind)
        for channel, kind in zip(channels, kinds, strict=True)
    )


def mne_contents(data: Any, path: Path, file_format: str = "none") -> Contents:
    """Describe an MNE object as a file's reader would, with its values in MNE's units.

    Parameters
    ----------
    data
        A ``Raw``, ``Epochs``, an ``Evoked``, or a list of ``Evoked`` with the same channels.
    path, file_format
        Where it came from.
    """
    if isinstance(data, Raw):
        return _raw_contents(data, path, file_format)
    if hasattr(data, "events"):
        return _epochs_contents(data, path, file_format)
    return _evoked_contents(data if isinstance(data, list) else [data], path, file_format)


def _contents(
    data: Any,
    path: Path,
    file_format: str,
    count: int,
    read: Callable[[Sequence[int], int, int], Floats],
) -> Contents:
    rate_hz, types = float(data.info["sfreq"]), data.get_channel_types()
    # "misc" is what an array gets when it is given no types, so it says nothing if all have it.
    untyped = set(types) == {"misc"}
    entries = data.info.get("chs") or [{}] * len(types)
    signals = tuple(
        StoredSignal(
            label=label,
            unit="V" if kind in _VOLTAGES or (untyped and not _is_trigger(label)) else "",
            rate_hz=rate_hz,
            kind=None if untyped else kind_of_type(kind) or ChannelKind.OTHER,
            bad=label in data.info["bads"],
            position_m=_position_m(entry),
        )
        for label, kind, entry in zip(data.ch_names, types, entries, strict=True)
    )
    pieces = (Piece(0.0, 0.0, count / rate_hz),)
    return Contents(path=path, file_format=file_format, signals=signals, pieces=pieces, read=read)


def _is_trigger(label: str) -> bool:
    return kind_named_by(label) is ChannelKind.TRIGGER


def _position_m(entry: Mapping[str, Any]) -> tuple[float, float, float] | None:
    """MNE holds a montage in the head frame, with NaN or zeros for a channel that has no place."""
    x, y, z = position = [float(value) for value in entry.get("loc", (0, 0, 0))[:3]]
    return (x, y, z) if np.isfinite(position).all() and any(position) else None


def _start(data: Any, after_s: float) -> datetime | None:
    """By the clock on the wall, if MNE knows how that differs from its own."""
    if found := re.fullmatch(r"([+-])(\d\d):?(\d\d)", data.info.get("utc_offset") or ""):
        after_s += int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3]))
    start: datetime | None = data.info.get("meas_date")
    return start and start.replace(tzinfo=None) + timedelta(seconds=after_s)


def _raw_contents(raw: Any, path: Path, file_format: str) -> Contents:
    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        return np.asarray(raw.get_data(list(rows), start, stop, verbose="error"), float)

    return replace(
        _contents(raw, path, file_format, int(raw.n_times), read),
        start=_start(raw, raw.first_time),
        annotations=tuple(_annotations(raw)),
    )


def _annotations(raw: Any) -> Iterator[Annotation]:
    rows = {name: row for row, name in enumerate(raw.ch_names)}
    notes = raw.annotations
    columns = (notes.onset - raw.first_time, notes.duration, notes.description, notes.ch_names)
    for onset_s, duration_s, text, names in zip(*columns, strict=True):
        note = float(onset_s), float(np.nan_to_num(duration_s)), str(text)
        is_bad = note[2].upper().startswith("BAD")
        yield BadSpan(*note, tuple(rows[name] for name in names)) if is_bad else Annotation(*note)


def _epochs_contents(epochs: Any, path: Path, file_format: str) -> Contents:
    epochs = epochs if epochs.preload else epochs.copy().load_data()
    if not len(epochs):
        raise RecordingError(f"{path} holds epochs, but all of them were dropped.")
    values, rate_hz = epochs.get_data(copy=False), float(epochs.info["sfreq"])
    length, tmin_s = values.shape[2], round(epochs.times[0] * rate_hz) / rate_hz

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        epoch, sample = np.divmod(np.arange(start, stop), length)
        return np.asarray(values[epoch, np.array(rows)[:, None], sample], float)

    names = {code: name for name, code in epochs.event_id.items()}
    stored = [
        StoredEpoch(
            first / rate_hz, length / rate_hz, first / rate_hz - tmin_s, names.get(code, "")
        )
        for first, code in zip(
            range(0, values[:, 0].size, length), epochs.events[:, 2], strict=True
        )
    ]
    # Events count the samples of the recording, which may have had another rate.
    event_rate_hz = float(np.ravel(getattr(epochs, "_raw_sfreq", rate_hz))[0])
    starts_s = (epochs.events[:, 0] / event_rate_hz + tmin_s).tolist()
    contents = _contents(epochs, path, file_format, len(values) * length, read)
    return as_epochs(replace(contents, start=_start(epochs, starts_s[0])), stored, starts_s)


def _evoked_contents(averages: Sequence[Any], path: Path, file_format: str) -> Contents:
    first, rate_hz = averages[0], float(averages[0].info["sfreq"])
    if any(e.ch_names != first.ch_names or e.info["sfreq"] != rate_hz for e in averages):
        raise RecordingError(f"{path} holds averages with different channels. Save them apart.")
    values = np.hstack([each.data for each in averages])
    stored, onset_s = [], 0.0
    for each in averages:
        length_s, zero_s = len(each.times) / rate_hz, onset_s - each.first / rate_hz
        count = round(each.nave) if each.nave > 1 else None
        stored.append(StoredEpoch(onset_s, length_s, zero_s, each.comment or "", count))
        onset_s += length_s
    contents = _contents(
        first, path, file_format, values.shape[1], lambda rows, a, b: values[list(rows), a:b]
    )
    return as_epochs(contents, stored)


class RawRecording:
    """An MNE ``Raw`` as a recording, read a few seconds at a time: it need not be preloaded.

    Times count from its first sample, and stay the ``Raw``'s own at a join. A span whose annotation
    starts with ``BAD`` is missing (NaN): in the channels that it names, or else in all. So is a bad
    channel throughout. That channel keeps its kind and its place in the montage, so its part of the
    head counts as unwatched.

    Parameters
    ----------
    raw
        An ``mne.io.Raw``, or ``Epochs`` or an ``Evoked``. It is not copied, and must not change
        while this is in use.
    unit
        The unit of its values, if they are not the volts that MNE expects.
    rename
        New labels, by its own label or by channel number from 1.
    read_bad_channels
        Whether to give a bad channel's samples, and describe the channels as `mne_channels` does.
    """

    def __init__(
        self,
        raw: Any,
        *,
        unit: str = "V",
        rename: Mapping[str, str] | None = None,
        read_bad_channels: bool = False,
    ) -> None:
        contents = mne_contents(raw, Path("<MNE Raw>" if isinstance(raw, Raw) else "<MNE epochs>"))
        is_bad = [signal.bad for signal in contents.signals]
        signals = tuple(
            replace(each, unit=each.unit and unit, bad=each.bad and not read_bad_channels)
            for each in contents.signals
        )
        contents = settle_time(replace(contents, signals=signals), keep_times=not contents.epochs)
        self._stored = StoredRecording(contents, ReadOptions(unit=unit, rename=rename or {}))
        info = self._stored.info
        self.info = replace(
            info,
            channels=mne_channels(raw) if read_bad_channels else info.channels,
            bad_channels=tuple(c.name for c, bad in zip(info.channels, is_bad, strict=True) if bad),
        )

    def __repr__(self) -> str:
        return f"Recording {self.info}"

    def blocks(self, *, start_s: float = 0.0, stop_s: float | None = None) -> Iterator[SignalBlock]:
        """Yield every channel's samples in a span, in order, leaving out the gaps.

        Parameters
        ----------
        start_s, stop_s
            The span, in seconds from the first sample; by default all of it.
        """
        return self._stored.blocks(start_s=start_s, stop_s=stop_s)
