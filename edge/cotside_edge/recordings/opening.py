"""Finds the reader for a path."""

import os
from pathlib import Path
from typing import Any

from cotside_edge.errors import RecordingError
from cotside_edge.recordings.edf import read_edf
from cotside_edge.recordings.options import ReadOptions
from cotside_edge.recordings.segments import SegmentedRecording, first_sample_of
from cotside_edge.recordings.stored import StoredRecording
from cotside_edge.signals import Recording


def open_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Open a file, or a folder written by `cotside run`. Keywords are those of `ReadOptions`."""
    path, reading = Path(path), ReadOptions(**options)
    if not path.exists():
        raise RecordingError(f"{path} does not exist. Check the path.")
    if path.is_dir():
        return _open_run_folder(path, reading)
    recording = StoredRecording(read_edf(path), reading)
    if recording.info.channels and not recording.info.sample_count:
        raise RecordingError(f"{path} has a header but no samples. Export or copy it again.")
    if first_sample_of(recording.info) is not None:
        return SegmentedRecording(path, [(0, recording)])
    return recording


def _open_run_folder(folder: Path, options: ReadOptions) -> Recording:
    placed, repairs = [], []
    for path in sorted(folder.glob("[!.]*.[bB][dD][fF]")):
        try:
            recording = StoredRecording(read_edf(path), options)
        except RecordingError as error:
            repairs.append(f"Left out: {error}")
            continue
        first_sample = first_sample_of(recording.info)
        if first_sample is None:
            repairs.append(f"Left out: {path.name} is empty, or is no segment of this recording.")
        else:
            placed.append((first_sample, recording))
    if not placed:
        raise RecordingError(
            f"{folder} is a folder, but holds no recording made by `cotside run`. "
            "Name one file in it."
        )
    return SegmentedRecording(folder, placed, repairs)
