"""The segments that `cotside run` wrote, read as one record with its gaps and lead-offs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from cotside_edge.core.damage import is_box_folder
from cotside_edge.core.signals import Annotation, Bools, RecordingInfo, SignalBlock
from cotside_edge.core.versions import check_version
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import limits, marks
from cotside_edge.recordings.clock_table import read_clock
from cotside_edge.recordings.edf import read_edf
from cotside_edge.recordings.segment_check import (
    ZEROS_MARK,
    check_segment,
    named_second,
    own_header,
)
from cotside_edge.recordings.spans import merge_spans, sample_span, spans_between
from cotside_edge.recordings.store import ReadOptions
from cotside_edge.recordings.stored import StoredRecording, gaps_between


class NoSegmentsError(RecordingError):
    """A folder has no signal that can be read."""


def first_sample_of(info: RecordingInfo) -> int | None:
    """Where a segment lies in its folder; None for a file that `run` did not write."""
    for annotation in info.annotations:
        if mark := marks.read_segment_mark(annotation.text):
            version, first_sample = mark
            check_version(info.path, version, marks.SEGMENT_VERSION, RecordingError)
            return first_sample
    # Damage may have taken the mark, and left the name.
    second = named_second(info.path)
    return second * round(info.rate_hz) if second is not None and own_header(info.path) else None


class _Segment:
    """One file. Its own sample 0 is sample `offset` of the record, which it leaves at `limit`."""

    def __init__(self, recording: StoredRecording, offset: int, limit: int | None) -> None:
        self.recording, self.offset = recording, offset
        info = recording.info
        rate_hz, header = round(info.rate_hz), own_header(info.path)
        check = check_segment(header) if header else None
        # In seconds of the whole record.
        self.lost_s = [(offset // rate_hz + a, b - a) for a, b in check.lost] if check else []
        spoilt = (*check.spoilt, (check.stored_s, check.stored_s + 1)) if check else ()
        filler = [(start * rate_hz, stop * rate_hz) for start, stop in spoilt]
        lead_offs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for note in info.annotations:
            start = round(note.onset_s * info.rate_hz)
            span = (start, start + round(note.duration_s * info.rate_hz))
            if note.text == marks.GAP_MARK:
                filler.append(span)
            for channel in marks.read_lead_off_mark(note.text):
                lead_offs[channel].append(span)
        count = info.sample_count if limit is None else min(info.sample_count, limit - offset)
        self.spans = spans_between(((a, b) for a, b in filler if a < count), count)
        self._lead_off_edges = {
            channel: np.array(merge_spans(spans)).ravel()
            for channel, spans in lead_offs.items()
            if 0 <= channel < len(info.channels)
        }

    def read(self, start: int, stop: int) -> Iterator[SignalBlock]:
        for first, last in self.spans:
            first, last = max(first, start - self.offset), min(last, stop - self.offset)
            for block in self.recording.read(first, last) if first < last else ():
                flags = self._lead_off(block)
                yield SignalBlock(block.first_sample + self.offset, block.samples_uv, flags)

    def _lead_off(self, block: SignalBlock) -> Bools:
        flags = np.zeros(block.samples_uv.shape, dtype=bool)
        samples = np.arange(block.first_sample, block.end_sample)
        for channel, edges in self._lead_off_edges.items():
            flags[channel] = np.searchsorted(edges, samples, side="right") % 2
        return flags

    def notes(self) -> Iterator[Annotation]:
        info = self.recording.info
        for note in info.annotations:
            is_own = note.text.startswith(ZEROS_MARK) or marks.read_segment_mark(note.text)
            if note.text != marks.GAP_MARK and not is_own:
                yield replace(note, onset_s=note.onset_s + self.offset / info.rate_hz)


class SegmentedRecording:
    """`placed` pairs each segment with its first sample; a later one overrides an earlier one.

    `damage` has a sentence for each file of which something cannot be read.
    `header_start` is the time of second 0 by the first segment's header, which no correction of
    the clock has reached.
    """

    def __init__(
        self,
        path: Path,
        placed: Sequence[tuple[int, StoredRecording]],
        left_out: Sequence[str] = (),
    ) -> None:
        placed = sorted(placed, key=lambda pair: pair[0])
        first_offset, first = placed[0][0], placed[0][1].info
        for _, recording in placed:
            _check_alike(first, recording.info)
        ends: list[int | None] = [*(offset for offset, _ in placed[1:]), None]
        self._segments = [
            _Segment(recording, offset, end)
            for (offset, recording), end in zip(placed, ends, strict=True)
        ]
        spans = [(s.offset + a, s.offset + b) for s in self._segments for a, b in s.spans]
        sample_count = spans[-1][1] if spans else 0
        duration_s = sample_count / first.rate_hz
        limits.check_limit(path, "the duration in seconds", duration_s, limits.MAX_DURATION_S)
        self.options = placed[0][1].options
        spoilt = (each for each in self._segments if each.lost_s)
        self.damage = (
            *left_out,
            *(lost_text(s.recording.info.path.name, s.lost_s) for s in spoilt),
        )
        self.header_start = first.start and first.start - timedelta(
            seconds=first_offset / first.rate_hz
        )
        clock = read_clock(path)
        self.info = replace(
            first,
            path=path,
            sample_count=sample_count,
            start=clock.start if clock else self.header_start,
            gaps=gaps_between(spans, first.rate_hz),
            annotations=tuple(note for segment in self._segments for note in segment.notes()),
            repairs=(
                *self.damage,
                *(f"{r.info.path.name}: {text}" for _, r in placed for text in r.info.repairs),
            ),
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
        start, stop = sample_span(start_s, stop_s, self.info.rate_hz, self.info.sample_count)
        for segment in self._segments:
            yield from segment.read(start, stop)


def lost_text(name: str, lost_s: Sequence[tuple[int, int]]) -> str:
    """Say what EEG a segment has lost.

    Parameters
    ----------
    name
        The segment's.
    lost_s
        The onset and the length of each loss, in seconds of the whole record.
    """
    total_s, more = sum(length_s for _, length_s in lost_s), " and later" * (len(lost_s) > 1)
    return f"{total_s} s of EEG in {name}, from second {lost_s[0][0]}{more}, are lost to damage."


def _open_stored(path: Path, options: ReadOptions) -> StoredRecording:
    own_header(path)
    return StoredRecording(read_edf(path, options.encoding), options)


def open_segment(path: Path) -> SegmentedRecording:
    """Open one segment of a folder as a recording of its own.

    Parameters
    ----------
    path
        The file.
    """
    return SegmentedRecording(path, [(0, _open_stored(path, ReadOptions()))])


def open_run_folder(folder: Path, options: ReadOptions) -> SegmentedRecording:
    """Open a folder's segments as one record. What cannot be read is a gap, and is listed.

    Parameters
    ----------
    folder
        Written by ``cotside run``.
    options
        What the user says about it.
    """
    placed, left_out = [], []
    for path in sorted(folder.glob("[!.]*.[bB][dD][fF]")):
        try:
            recording = _open_stored(path, options)
        except (RecordingError, FileNotFoundError) as error:
            left_out.append(f"Left out: {error}".replace(str(path), path.name))
            continue
        first_sample = first_sample_of(recording.info)
        if first_sample is None or not recording.info.sample_count:
            left_out.append(f"Left out: {path.name} is empty, or is no segment of this recording.")
        else:
            placed.append((first_sample, recording))
    if not placed and is_box_folder(folder):
        raise NoSegmentsError(
            f"{folder} has no segment that can be read. Run `cotside repair` on it."
        )
    if not placed:
        raise NoSegmentsError(
            f"{folder} is a folder, but holds no recording made by `cotside run`. "
            "Name one file in it."
        )
    return SegmentedRecording(folder, placed, left_out)


def _check_alike(first: RecordingInfo, other: RecordingInfo) -> None:
    def layout(info: RecordingInfo) -> list[tuple[str, float]]:
        return [(channel.label, channel.rate_hz) for channel in info.channels]

    if layout(first) != layout(other):
        raise RecordingError(
            f"{other.path} has other channels or another rate than {first.path.name}, so they "
            "are not one record. Move it to a folder of its own, or open it alone."
        )
