"""One BDF+ file that grows by a second at a time."""

import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from cotside_edge.core.atomic import PRIVATE_FILE
from cotside_edge.recorder import bdf
from cotside_edge.recorder.layout import Layout
from cotside_edge.recorder.seconds import Second
from cotside_edge.recordings import marks
from cotside_edge.recordings.segment_check import zeros_mark

# macOS has no fdatasync.
_sync_data = getattr(os, "fdatasync", os.fsync)


def _write_all(descriptor: int, content: bytes, position: int) -> None:
    remaining = memoryview(content)
    while remaining:
        written = os.pwrite(descriptor, remaining, position)
        remaining, position = remaining[written:], position + written


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def encode_second(
    layout: Layout, second: Second, first_second: int, per_second: int
) -> tuple[bytes, int]:
    """Give a second's data records, and how many of the last one's bytes are free for notes.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    second
        What to encode.
    first_second
        Where its segment starts.
    per_second
        How many data records make a second.
    """
    rate_hz, onset_s = layout.rate_hz, second.index - first_second
    parts = [bdf.samples(each) for each in np.split(second.counts, per_second, axis=1)]
    notes = [bdf.time_stamp(onset_s + part / per_second) for part in range(per_second)]
    if onset_s == 0:
        notes[0] += bdf.mark(0, 0, marks.segment_mark(second.index * rate_hz))
    for start, stop in second.gaps:
        notes[0] += bdf.mark(onset_s + start / rate_hz, (stop - start) / rate_hz, marks.GAP_MARK)
    if second.lead_off.any():
        notes[0] += bdf.mark(onset_s, 1, marks.lead_off_mark(np.flatnonzero(second.lead_off)))
    if text := zeros_mark(parts):
        notes[0] += bdf.mark(onset_s, 0, text)
    size = bdf.annotation_bytes(layout)
    records = (part + note.ljust(size, b"\0") for part, note in zip(parts, notes, strict=True))
    return b"".join(records), size - len(notes[-1])


class Segment:
    """One BDF+ file of a recording, open for writing.

    It appears under its name with its first record in it, and its header never counts a record that
    is not on the disk. So whenever the power fails, what is there is a readable file.

    Parameters
    ----------
    path
        The file, which must not exist yet.
    layout
        The recording's signals and rate.
    first
        Its first second.
    start
        The wall-clock time of its first sample.
    """

    def __init__(self, path: Path, layout: Layout, first: Second, start: datetime) -> None:
        self._layout = layout
        self.first_second = first.index
        self.last = first
        self._per_second = bdf.records_a_second(layout)
        header = bdf.header(layout, start, self._per_second)
        record, self._room = self._encode(first)
        self._size = len(header) + len(record)
        # One name for all: a kill leaves at most one such file, and the next segment reuses it.
        partial = path.with_name(".segment.partial")
        self._descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, PRIVATE_FILE)
        try:
            _write_all(self._descriptor, header + record, 0)
            _sync_data(self._descriptor)
            if path.exists():
                raise FileExistsError(f"{path.name} exists already")
            partial.rename(path)
        except OSError:
            os.close(self._descriptor)
            partial.unlink(missing_ok=True)
            raise
        with suppress(OSError):  # Some file systems cannot sync a folder.
            _sync_folder(path.parent)

    @property
    def end_second(self) -> int:
        """The index of the second that comes next."""
        return self.last.index + 1

    @property
    def duration_s(self) -> int:
        """How many seconds the file holds."""
        return self.end_second - self.first_second

    def append(self, second: Second) -> None:
        """Add the next second. If that fails, the file is left as it was.

        Parameters
        ----------
        second
            The one whose index is `end_second`.
        """
        record, room = self._encode(second)
        try:
            _write_all(self._descriptor, record, self._size)
            _sync_data(self._descriptor)
            self._write_count(self.duration_s + 1)
        except OSError:
            with suppress(OSError):
                self._write_count(self.duration_s)
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._size)
            raise
        self.last, self._room, self._size = second, room, self._size + len(record)

    def extend_unsynced(self, seconds: Iterable[Second]) -> None:
        """Add made-up seconds, which no power cut can lose, without waiting for the disk.

        Parameters
        ----------
        seconds
            Consecutive ones, from `end_second` on.
        """
        for second in seconds:
            record, room = self._encode(second)
            _write_all(self._descriptor, record, self._size)
            self.last, self._room, self._size = second, room, self._size + len(record)
        count = bdf.record_count_field(self.duration_s * self._per_second)
        _write_all(self._descriptor, count, bdf.RECORD_COUNT_OFFSET)

    def annotate(self, onset_s: float, duration_s: float, text: str) -> bool:
        """Put a note into the last record, cut to this file's span; False if there is no room.

        Parameters
        ----------
        onset_s, duration_s
            Its span, from the start of the whole recording.
        text
            What it says.
        """
        start_s, stop_s = (
            min(max(time_s - self.first_second, 0), self.duration_s)
            for time_s in (onset_s, onset_s + duration_s)
        )
        if onset_s < self.first_second or onset_s > self.end_second + 1:
            text = f"{text[:200]} (from {onset_s:.0f} s of the whole recording)"
        note = bdf.mark(start_s, stop_s - start_s, bdf.plain_text(text))
        if len(note) >= self._room:
            return False
        _write_all(self._descriptor, note, self._size - self._room)
        self._room -= len(note)
        _sync_data(self._descriptor)
        return True

    def close(self) -> None:
        """Close the file."""
        os.close(self._descriptor)

    def _write_count(self, duration_s: int) -> None:
        count = bdf.record_count_field(duration_s * self._per_second)
        _write_all(self._descriptor, count, bdf.RECORD_COUNT_OFFSET)
        _sync_data(self._descriptor)

    def _encode(self, second: Second) -> tuple[bytes, int]:
        return encode_second(self._layout, second, self.first_second, self._per_second)
