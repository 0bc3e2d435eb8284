"""Makes a recording of an array or a ``Raw`` too, and refuses one in the wrong unit."""

import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from cotside_edge.core.signals import Floats, Recording
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.recordings.channels import new_labels
from cotside_edge.recordings.memory import ArrayRecording
from cotside_edge.recordings.mne_raw import RawRecording, is_mne_data
from cotside_edge.recordings.opening import RecordingLike, as_recording, open_recording
from cotside_edge.recordings.store import ReadOptions
from cotside_edge.recordings.units import UV_PER_UNIT, unit_doubt, voltage_unit


def read_recording(
    source: RecordingLike | ArrayLike,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    labels: Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    encoding: str | None = None,
    stream: str | None = None,
    start: datetime | None = None,
) -> Recording:
    """Make a recording of a file, an MNE ``Raw`` or an array.

    The other functions take a path or a ``Raw`` as it is. Call this first for an array, to see how
    a source is understood, or to correct its unit or labels. An array or a ``Raw`` is copied, so
    changing it later does not change the recording.

    Parameters
    ----------
    source
        The path of a file or of a run folder, an MNE ``Raw``, or an array [channel, sample] with
        NaN for what is missing. A ``Raw``'s bad channels and ``BAD`` spans are read as missing.
    rate_hz
        The sampling rate. An array needs it, and a text export may. Any other file keeps its own,
        and ``info.repairs`` says so.
    unit
        The unit of the values: ``V``, ``mV``, ``uV`` or ``nV``. An array needs it. For a file or
        a ``Raw`` it replaces the unit that they state.
    labels
        The label of each row of an array, such as ``C3``, ``C3-P3`` or ``ECG``. Without them the
        rows are numbered, and have no place on the head.
    rename
        New labels, by the old label or by channel number from 1, such as ``{"1": "C3"}``.
    encoding
        The code page of a file's text, if that is not Unicode.
    stream
        Which of several recordings in an XDF or FieldTrip file to read, by name or number from 1.
    start
        When an array's first sample was taken.

    Returns
    -------
    Recording
        Its `info` describes it, and its `blocks` method gives the samples in microvolts.

    Raises
    ------
    CotsideError
        If it cannot be read, if a keyword does not apply to this kind of source, or if the unit
        that is given, or a ``Raw``'s own, makes the EEG a size that no EEG has.
    """
    recording: Recording
    if isinstance(source, str | os.PathLike):
        _refuse("a file", labels=labels, start=start)
        recording = open_recording(
            source, unit=unit, rate_hz=rate_hz, rename=rename, encoding=encoding, stream=stream
        )
        if unit and (doubt := unit_doubt(recording)):
            raise RecordingError(f"{source}: {doubt} Its unit cannot be {unit}.")
        return recording
    _refuse("anything but a file", stream=stream)
    ReadOptions(unit=unit)
    unit = voltage_unit(unit) if unit else None
    if is_mne_data(source):
        _refuse("an MNE Raw", rate_hz=rate_hz, labels=labels, encoding=encoding, start=start)
        raw = cast(Any, source).copy()  # MNE's methods work in place.
        recording = RawRecording(raw, unit=unit or "V", rename=rename)
    elif hasattr(source, "__array__") or isinstance(source, list | tuple):
        _refuse("an array", encoding=encoding)
        if rate_hz is None or unit is None:
            raise CotsideError(
                "an array has no rate or unit of its own. Give both, as in rate_hz=256, unit='uV'."
            )
        if not isinstance(start, datetime | None):
            raise CotsideError(f"start is {start!r}, but must be a datetime.datetime.")
        samples_uv = _array_uv(source, unit)
        if labels is None:
            labels = [str(row + 1) for row in range(len(samples_uv))]
        elif isinstance(labels, str) or not all(isinstance(each, str) for each in labels):
            raise CotsideError("labels must be a list of texts, such as ['C3', 'C4'].")
        new = new_labels(Path("The array"), labels, rename or {})
        renamed = [new.get(row, label) for row, label in enumerate(labels)]
        recording = ArrayRecording(samples_uv, renamed, rate_hz, start=start)
    else:
        recording = as_recording(cast(Recording, source))
        _refuse("an open recording", rate_hz=rate_hz, unit=unit, labels=labels, rename=rename)
        _refuse("an open recording", encoding=encoding, start=start)
    check_unit(recording)
    return recording


def _refuse(kind: str, **keywords: object) -> None:
    if given := [name for name, value in keywords.items() if value is not None]:
        raise CotsideError(f"{given[0]} does not apply to {kind}. Leave it out.")


def _array_uv(source: Any, unit: str) -> Floats:
    try:
        if np.iscomplexobj(source):
            raise TypeError
        samples: Floats = np.ma.filled(np.ma.asarray(source, float), np.nan)
    except (TypeError, ValueError):
        raise RecordingError("The array must hold real numbers, in rows of one length.") from None
    if samples.ndim != 2 or not 0 < len(samples) <= samples.shape[1]:
        advice = {1: " Give one channel as [array].", 2: " Transpose it if its rows are samples."}
        raise RecordingError(
            f"The array has shape {samples.shape}, but must be [channel, sample]."
            + advice.get(samples.ndim, "")
        )
    return samples * UV_PER_UNIT[unit]


def unit_problem(recording: Recording) -> str | None:
    """Say what is wrong if an array or a ``Raw`` was given in the wrong unit; None if nothing is.

    Parameters
    ----------
    recording
        Any recording. A file's unit is judged as it is opened, and a doubt is among its repairs.
    """
    if not isinstance(recording, ArrayRecording | RawRecording):
        return None
    expected = " MNE expects volts." if isinstance(recording, RawRecording) else ""
    doubt = unit_doubt(recording)
    return doubt and (
        f"{doubt}{expected} State the values' true unit (V, mV, uV or nV) with "
        "cotside.read_recording(..., unit=...)."
    )


def check_unit(recording: Recording) -> None:
    """Refuse an array or a ``Raw`` that was given in the wrong unit: none of it could be judged.

    Parameters
    ----------
    recording
        Any recording.
    """
    if problem := unit_problem(recording):
        raise RecordingError(problem)
