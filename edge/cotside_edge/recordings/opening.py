"""Finds the reader for a path."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias, cast

from cotside_edge.core.plugins import load_plugin
from cotside_edge.core.signals import Recording
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.recordings import formats, marks
from cotside_edge.recordings.bids import with_sidecars
from cotside_edge.recordings.edf import read_edf
from cotside_edge.recordings.edf_header import looks_like_edf
from cotside_edge.recordings.mne_raw import Raw, RawRecording, is_mne_data
from cotside_edge.recordings.segments import SegmentedRecording, first_sample_of, open_run_folder
from cotside_edge.recordings.store import Contents, ReadOptions
from cotside_edge.recordings.stored import StoredRecording
from cotside_edge.recordings.telling import tell_repairs
from cotside_edge.recordings.text_files import read_text_file
from cotside_edge.recordings.timeline import settle_time

# What every call of the library takes as its EEG.
RecordingLike: TypeAlias = str | os.PathLike[str] | Recording | Raw


def as_recording(source: RecordingLike) -> Recording:
    """Turn whatever a caller gives as its EEG into a recording.

    Parameters
    ----------
    source
        The path of a file or of a run folder, a recording, or an MNE ``Raw``, ``Epochs`` or
        ``Evoked``.

    Raises
    ------
    CotsideError
        For an array, which has no rate or unit of its own, and for anything else.
    """
    if isinstance(source, str | os.PathLike):
        return open_recording(source)
    if is_mne_data(source):
        return RawRecording(source)
    if hasattr(source, "blocks") and hasattr(source, "info"):
        return cast(Recording, source)
    if isinstance(source, list | tuple) and any(isinstance(e, str | os.PathLike) for e in source):
        raise CotsideError("the EEG is a list of paths. Make one call for each.")
    if hasattr(source, "__array__") or isinstance(source, list | tuple):
        raise CotsideError(
            "an array has no rate, unit or labels of its own. Pass "
            "cotside.read_recording(array, rate_hz=..., unit=..., labels=...) instead."
        )
    raise CotsideError(
        f"the EEG is of type {type(source).__name__}, but must be a path, a recording or an MNE "
        "Raw."
    )


def read_options_of(recording: Recording) -> dict[str, Any] | None:
    """Give the keywords with which `open_recording` opened a recording; None if it did not.

    Parameters
    ----------
    recording
        Any recording.
    """
    is_stored = isinstance(recording, StoredRecording | SegmentedRecording)
    if not is_stored:
        return None
    options = asdict(cast(StoredRecording, recording).options)
    return {name: value for name, value in options.items() if name != "stream" or value}


def open_recording(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    rate_hz: float | None = None,
    rename: Mapping[str, str] | None = None,
    encoding: str | None = None,
    stream: str | None = None,
) -> Recording:
    """Open a stored recording, whose samples are then read a few seconds at a time.

    Parameters
    ----------
    path
        An EDF, BDF, OpenBCI or text file, or a folder written by ``cotside run``. With the host
        extra, also XDF and the EEG formats that MNE reads; give any one file of a set.
    unit
        The unit of the EEG, in place of what the file says: ``V``, ``mV``, ``uV`` or ``nV``.
    rate_hz
        The sampling rate of a text export, in place of its time column.
    rename
        New labels, by the file's label or by channel number from 1.
    encoding
        The code page of the file's text, if that is not Unicode.
    stream
        Which of several recordings in an XDF or FieldTrip file to read, by name or number from 1.

    Returns
    -------
    Recording
        Its ``info.repairs`` lists everything that had to be mended or guessed.

    Raises
    ------
    RecordingError
        If it cannot be read.
    """
    path = Path(path)
    reading = ReadOptions(
        unit=unit, rate_hz=rate_hz, rename=rename or {}, encoding=encoding, stream=stream
    )
    recording = _open(path, reading)
    tell_repairs(path, recording.info.repairs)
    return recording


def _open(path: Path, reading: ReadOptions) -> Recording:
    if not path.exists():
        raise RecordingError(f"{path} does not exist. Check the path.")
    if not (path.is_file() or path.is_dir()):
        raise RecordingError(f"{path} is a device or a pipe. Save the recording as a file first.")
    file_format = formats.format_of(path)
    if reading.stream and file_format not in formats.WITH_STREAMS:
        raise RecordingError(f"{path} holds one recording, so --stream does not apply. Drop it.")
    if path.is_dir() and not file_format:
        return open_run_folder(path, reading)
    try:
        contents = _read_contents(path, file_format, reading)
        # The recorder's marks have a reader of their own, and its users' notes are only notes.
        if not any(marks.read_segment_mark(each.text) for each in contents.annotations):
            contents = settle_time(with_sidecars(contents))
    except RecordingError:
        raise
    except CotsideError as error:
        raise RecordingError(str(error)) from None
    recording = StoredRecording(contents, reading)
    if recording.info.channels and not recording.info.sample_count:
        raise RecordingError(f"{path} has a header but no samples. Export or copy it again.")
    if first_sample_of(recording.info) is not None:
        return SegmentedRecording(path, [(0, recording)])
    return recording


def _read_contents(path: Path, file_format: str | None, options: ReadOptions) -> Contents:
    if file_format not in (None, formats.EDF):
        read = load_plugin("mne_reader", f"{path} is {file_format}, which")
        contents: Contents = read(formats.main_file(path), options)
        return contents
    with path.open("rb") as file:
        opening = file.read(256)
    # A table of numbers in fixed columns can start as an EDF file does, but has line ends.
    if file_format or (looks_like_edf(opening) and b"\n" not in opening):
        return read_edf(path, options.encoding)
    if unread := formats.unread_format(path):
        raise RecordingError(f"{path} is {unread}, which Cotside cannot read. Export it as EDF.")
    return read_text_file(path, options)
