"""EDF, EDF+, BDF and BDF+ files as a store of samples."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.signals import ChannelKind, Floats
from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import limits
from cotside_edge.recordings.code_page import CodePage
from cotside_edge.recordings.edf_annotations import Timekeeping, read_timekeeping
from cotside_edge.recordings.edf_header import EdfHeader, EdfSignal, read_header
from cotside_edge.recordings.edf_prefiltering import logarithm_of, narrow_bands
from cotside_edge.recordings.store import Contents, Cut, Piece, StoredSignal, kind_of_type, named

# Some writers put a whole recording in one data record; such a record is read in parts.
_WHOLE_RECORD_BYTES = 1 << 20
# Time stamps are often rounded to the millisecond.
_STAMP_TOLERANCE_S = 0.0011
# A continuous file's may be rounded to the second. A lesser slip than the last is not worth a word.
_COARSE_STAMP_S, _SLIGHT_SLIP_S = 1.0, 0.1
# BioSemi's Status holds the trigger inputs in its low 16 bits, and the amplifier's state above.
TRIGGER_BITS, _NEW_EPOCH, _CMS_IN_RANGE = 0xFFFF, 1 << 16, 1 << 20
_STATUS_PART = 1 << 18


def read_edf(path: Path, encoding: str | None = None) -> Contents:
    code_page = CodePage(encoding)
    header = read_header(path, code_page)
    signals = [s for s in header.signals if s.samples_per_record and not s.holds_annotations]
    # Reading the time stamps visits every record.
    limits.check_limit(path, "the number of data records", header.record_count, limits.MAX_RECORDS)
    duration_s = header.record_count * header.record_s
    limits.check_limit(path, "the duration in seconds", duration_s, limits.MAX_DURATION_S)
    timekeeping = read_timekeeping(header, code_page)
    repairs = [*header.repairs, *_range_repairs(signals), *code_page.repairs()]
    if timekeeping.unreadable_count:
        repairs.append(f"{timekeeping.unreadable_count} unreadable annotations were left out.")
    channels = zip(signals, describe_channels([s.label for s in signals], 0.0), strict=True)
    repairs += narrow_bands([s for s, channel in channels if channel.kind is ChannelKind.EEG])
    reader = _SampleReader(header, signals)
    pieces = _pieces(header, timekeeping, repairs) if signals else ()
    status = next((signal for signal in signals if _is_biosemi_status(signal)), None)
    cuts = _read_status(header, reader, status, repairs) if status and len(pieces) == 1 else ()
    return Contents(
        path=path,
        file_format=header.file_format,
        simulated=header.simulated,
        signals=tuple(
            StoredSignal(
                label=signal.label,
                unit=(logarithm or signal).unit,
                rate_hz=signal.samples_per_record / header.record_s,
                rails=signal.scale.rails if signal.scale.is_valid and not logarithm else None,
                kind=_kind_of_transducer(signal.transducer),
            )
            for signal, logarithm in zip(signals, reader.logarithms, strict=True)
        ),
        pieces=pieces,
        read=reader,
        start=_start(header, timekeeping),
        annotations=timekeeping.annotations,
        repairs=tuple(repairs),
        cuts=cuts,
    )


def _kind_of_transducer(text: str) -> ChannelKind | None:
    found = {word.lower() for word in re.findall(r"\b[hv]?(e[eomck]g)\b", text, re.IGNORECASE)}
    return kind_of_type(found.pop()) if len(found) == 1 and found != {"eeg"} else None


def _is_biosemi_status(signal: EdfSignal) -> bool:
    """Its stored bits are what counts. A writer that fits the range to the codes scales them."""
    scale = signal.scale
    is_whole = scale.digital_max - scale.digital_min > 1 << 23 and scale.physical_min <= -(1 << 17)
    return signal.label.lower() == "status" and is_whole


def _read_status(
    header: EdfHeader, reader: "_SampleReader", status: EdfSignal, repairs: list[str]
) -> tuple[Cut, ...]:
    """BioSemi's system bits tell where saving was paused, and when the reference loop failed."""
    rate_hz = status.samples_per_record / header.record_s
    count = status.samples_per_record * header.record_count
    resumed, was_new, in_range = [], True, 0
    for start in range(0, count, _STATUS_PART):
        bits = reader.one_signal(status, start, min(start + _STATUS_PART, count))
        is_new = np.concatenate([[was_new], bits & _NEW_EPOCH != 0])
        resumed += (start + np.flatnonzero(is_new[1:] & ~is_new[:-1])).tolist()
        was_new, in_range = is_new[-1], in_range + int(np.count_nonzero(bits & _CMS_IN_RANGE))
    if 0 < in_range < count:
        repairs.append(
            f"The Status channel has the CMS electrode out of range for "
            f"{(count - in_range) / rate_hz:.3g} s. Those samples are kept, and this is no trigger."
        )
    return tuple(Cut(sample / rate_hz) for sample in resumed)


def _start(header: EdfHeader, timekeeping: Timekeeping) -> datetime | None:
    try:
        return header.start and header.start + timedelta(seconds=timekeeping.first_onset_s)
    except OverflowError:
        return None


def _range_repairs(signals: Sequence[EdfSignal]) -> list[str]:
    repairs = [
        f"{signal.label!r} has an empty or invalid range, so its values are unknown."
        for signal in signals
        if not signal.scale.is_valid
    ]
    if inverted := [signal.label for signal in signals if signal.scale.is_inverted]:
        repairs.append(f"{named(inverted)}: the range is inverted, and was applied as it stands.")
    return repairs


def _pieces(header: EdfHeader, timekeeping: Timekeeping, repairs: list[str]) -> tuple[Piece, ...]:
    """Split the records where their time stamps jump."""
    count, record_s = header.record_count, header.record_s
    onsets_s = timekeeping.record_onsets_s
    whole = (Piece(onset_s=0.0, stored_onset_s=0.0, duration_s=count * record_s),)
    if count < 2 or not (header.discontinuous or len(onsets_s)):
        return whole if count else ()
    jumps_s = np.diff(onsets_s) - record_s
    if not len(onsets_s) or not np.all(jumps_s > -record_s / 2):
        if header.discontinuous:
            raise RecordingError(
                f"{header.path} says it has gaps (EDF+D), but the time stamps of its data records "
                "are missing or run backwards, so the gaps cannot be placed. Export it again."
            )
        repairs.append("The records' time stamps are missing or out of order and were ignored.")
        return whole
    least_gap_s = _STAMP_TOLERANCE_S if header.discontinuous else min(record_s / 2, _COARSE_STAMP_S)
    firsts = [0, *(np.flatnonzero(jumps_s > least_gap_s) + 1).tolist()]
    if len(firsts) > 1 and not header.discontinuous:
        repairs.append("The file says it is continuous, but its time stamps show gaps.")
    late_s = onsets_s - np.arange(count) * record_s
    slip_s = np.abs(late_s - np.repeat(late_s[firsts], np.diff([*firsts, count]))).max()
    if slip_s > _SLIGHT_SLIP_S:
        repairs.append(
            f"The records' time stamps stray by up to {slip_s:.3g} s from the count of samples, "
            "which gives the times. Annotations may be off by as much."
        )
    return tuple(
        Piece(float(onsets_s[first]), first * record_s, (stop - first) * record_s, first > 0)
        for first, stop in zip(firsts, [*firsts[1:], count], strict=True)
    )


class _SampleReader:
    """Holds no open file, so a recording needs no closing."""

    def __init__(self, header: EdfHeader, signals: Sequence[EdfSignal]) -> None:
        self._header = header
        self._signals = signals
        self.logarithms = [logarithm_of(header, signal) for signal in signals]

    def __call__(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        signals = [self._signals[row] for row in rows]
        small = self._header.record_bytes <= _WHOLE_RECORD_BYTES
        with self._header.path.open("rb") as file:
            stored = (self._from_records if small else self._in_parts)(file, signals, start, stop)
        physical = np.empty((len(rows), stop - start))
        for row, (signal, raw) in enumerate(zip(signals, stored, strict=True)):
            digital = _integers(raw, self._header.sample_bytes)
            is_status = _is_biosemi_status(signal)
            physical[row] = (
                digital & TRIGGER_BITS if is_status else signal.scale.to_physical(digital)
            )
            if logarithm := self.logarithms[rows[row]]:
                physical[row] = logarithm.undo(physical[row])
        return physical

    def one_signal(self, signal: EdfSignal, start: int, stop: int) -> NDArray[np.integer]:
        """Its stored integers, without reading the rest of each record."""
        with self._header.path.open("rb") as file:
            (raw,) = self._in_parts(file, [signal], start, stop)
        return _integers(raw, self._header.sample_bytes)

    def _from_records(
        self, file: BinaryIO, signals: Sequence[EdfSignal], start: int, stop: int
    ) -> list[bytes]:
        width, record_bytes = self._header.sample_bytes, self._header.record_bytes
        length = signals[0].samples_per_record
        first, skipped = divmod(start, length)
        count = -(-stop // length) - first
        raw = self._read(file, first * record_bytes, count * record_bytes)
        records = np.frombuffer(raw, np.uint8).reshape(count, record_bytes)
        wanted = slice(skipped * width, (skipped + stop - start) * width)
        return [records[:, s.offset : s.offset + length * width].tobytes()[wanted] for s in signals]

    def _in_parts(
        self, file: BinaryIO, signals: Sequence[EdfSignal], start: int, stop: int
    ) -> list[bytes]:
        width, length = self._header.sample_bytes, signals[0].samples_per_record
        parts = []
        for record in range(start // length, -(-stop // length)):
            first, last = max(start - record * length, 0), min(stop - record * length, length)
            parts.append((record * self._header.record_bytes + first * width, last - first))
        return [
            b"".join(self._read(file, at + signal.offset, count * width) for at, count in parts)
            for signal in signals
        ]

    def _read(self, file: BinaryIO, position: int, size: int) -> bytes:
        file.seek(self._header.header_bytes + position)
        raw = file.read(size)
        if len(raw) < size:
            raise RecordingError(f"{self._header.path} shrank while it was being read. Try again.")
        return raw


def _integers(raw: bytes, width: int) -> NDArray[np.integer]:
    if width == 2:
        return np.frombuffer(raw, "<i2")
    # Read each 24-bit value with the byte before it, then shift that byte out and the sign in.
    overlapping = np.ndarray(len(raw) // 3, "<i4", b"\0" + raw, strides=(3,))
    return np.asarray(overlapping >> 8)
