"""Finds the seconds of a segment that a power cut has spoilt.

A card that loses a write gives back zeros, which would pass for a flat EEG. So the recorder vouches
for each true run of zeros with a checksum, and any other run is damage.
"""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cotside_edge.errors import RecordingError
from cotside_edge.recordings import marks
from cotside_edge.recordings.edf_header import EdfHeader, read_header
from cotside_edge.recordings.spans import merge_spans

ZEROS_MARK = "Zeros as recorded"
# In the header of a segment in which every true run of zeros has that mark.
VOUCHED = "zeros-marked"

_PAGE = 256
_COUNT_FIELD = slice(236, 244)
_RECORDING_FIELD = slice(88, 168)
_EQUIPMENT = b" X X Cotside"
_SEGMENT_NAME = re.compile(r"eeg-(\d{8})\.bdf")
_ANNOTATION = rb"\+[\d.]+(?:\x15[\d.]+)?\x14[^\0\x14]+\x14\0"
_ANNOTATIONS = re.compile(rb"\+([\d.]+)\x14\x14\0(?:%b)*" % _ANNOTATION)
# In a segment without checksums, a shorter run of zeros is taken for signal.
_UNVOUCHED_RUN = bytes(48)


@dataclass(frozen=True, kw_only=True)
class SegmentCheck:
    """What a segment holds, in whole seconds from its own start.

    Parameters
    ----------
    header
        Its header.
    records_a_second
        How many data records make a second.
    counted_s
        What the header says that it holds.
    stored_s
        What it has room for.
    spoilt
        The start and stop of each run of those seconds that is not as it was written.
    """

    header: EdfHeader
    records_a_second: int
    counted_s: int
    stored_s: int
    spoilt: tuple[tuple[int, int], ...]

    @property
    def second_bytes(self) -> int:
        """The size of one second."""
        return self.header.record_bytes * self.records_a_second

    @property
    def sound_s(self) -> int:
        """The end of the last sound second."""
        is_last = self.spoilt and self.spoilt[-1][1] == self.stored_s
        return self.spoilt[-1][0] if is_last else self.stored_s

    @property
    def lost(self) -> list[tuple[int, int]]:
        """The seconds that were once on the disk, and cannot be read now."""
        end_s = max(self.counted_s, self.sound_s)
        spans = (*self.spoilt, (self.stored_s, end_s))
        return merge_spans((a, min(b, end_s)) for a, b in spans if a < min(b, end_s))

    @property
    def is_exact(self) -> bool:
        """Whether it is sound, and just as long as its header says, which EDFlib insists on."""
        size = self.header.header_bytes + self.counted_s * self.second_bytes
        return not self.spoilt and self.counted_s > 0 and self.header.path.stat().st_size == size


def zeros_mark(records: Sequence[bytes]) -> str | None:
    """Give the annotation that vouches for a second, if it has zeros that could pass for damage.

    Parameters
    ----------
    records
        The samples of each of its data records.
    """
    # A block of zeros that ends just inside a record shows only in its first bytes.
    if not any(each.startswith(bytes(2)) or bytes(16) in each for each in records):
        return None
    return f"{ZEROS_MARK}, CRC {zlib.crc32(b''.join(records)):08x}"


def named_second(path: Path) -> int | None:
    """Give the second at which a segment begins by its name; None for any other name.

    Parameters
    ----------
    path
        A file.
    """
    return int(found[1]) if (found := _SEGMENT_NAME.fullmatch(path.name)) else None


def own_header(path: Path) -> EdfHeader | None:
    """Read the header of a file that the recorder wrote; None for another program's.

    Parameters
    ----------
    path
        An EDF or BDF file.

    Raises
    ------
    RecordingError
        If it is damaged.
    """
    with path.open("rb") as file:
        page = file.read(_PAGE)
        is_own = _EQUIPMENT in page[_RECORDING_FIELD]
        is_spoilt = len(page) < _PAGE or b"\0" in page
        if not is_own and not (is_spoilt and named_second(path) is not None):
            return None
        if not is_spoilt and page[252:].strip().isdigit():
            fields = file.read(size := _PAGE * int(page[252:]))
            if len(fields) == size and b"\0" not in fields:
                return read_header(path)
    raise RecordingError(
        f"{path} is empty, or its header is damaged. Run `cotside repair` on its folder."
    )


def check_segment(header: EdfHeader, *, quick: bool = False) -> SegmentCheck:
    """Look through a segment for zeros and torn records.

    Parameters
    ----------
    header
        From `own_header`.
    quick
        Whether to look at its size alone.
    """
    per_second = max(1, round(1 / header.record_s))
    with header.path.open("rb", buffering=0) as file:
        page = file.read(_PAGE)  # Before the size, since a growing file is counted afterwards.
        size = header.path.stat().st_size - header.header_bytes
    stored_s = size // (header.record_bytes * per_second)
    count = page[_COUNT_FIELD].strip()
    is_vouched = VOUCHED.encode() in page[_RECORDING_FIELD]
    find = _spoilt if is_vouched else _spoilt_by_neighbours
    seconds = () if quick else find(header, _seconds(header, per_second, stored_s))
    return SegmentCheck(
        header=header,
        records_a_second=per_second,
        counted_s=int(count) // per_second if count.isdigit() else 0,
        stored_s=stored_s,
        spoilt=tuple(merge_spans((each, each + 1) for each in seconds)),
    )


# The samples of each record of a second, and its annotations; None if those are torn.
_Second = tuple[list[bytes], bytes | None]


def _seconds(header: EdfHeader, per_second: int, count: int) -> Iterator[_Second]:
    sample_bytes = header.signals[-1].offset
    with header.path.open("rb", buffering=0) as file:
        file.seek(header.header_bytes)
        for second in range(count):
            records = [file.read(header.record_bytes) for _ in range(per_second)]
            texts = [record[sample_bytes:] for record in records]
            is_whole = all(
                _is_whole(text, second + part / per_second) for part, text in enumerate(texts)
            )
            yield [each[:sample_bytes] for each in records], texts[0] if is_whole else None


def _is_whole(annotations: bytes, onset_s: float) -> bool:
    found = _ANNOTATIONS.match(annotations)
    if not found or annotations.count(0, found.end()) != len(annotations) - found.end():
        return False
    try:
        return abs(float(found[1]) - onset_s) < 1e-4
    except ValueError:
        return False


def _spoilt(_: EdfHeader, seconds: Iterator[_Second]) -> Iterator[int]:
    for index, (samples, annotations) in enumerate(seconds):
        if annotations is None or (zeros_mark(samples) or "").encode() not in annotations:
            yield index


def _spoilt_by_neighbours(header: EdfHeader, seconds: Iterator[_Second]) -> Iterator[int]:
    """Without checksums: a channel that is truly at zero is so in the next or the last second too.

    Damage cannot pass for that, since on its way there it would wipe out a time stamp.
    """
    width = header.signals[0].samples_per_record * header.sample_bytes
    zero_rows: list[frozenset[int] | None] = []
    fillers = set()
    for index, (records, annotations) in enumerate(seconds):
        samples = records[0]
        starts = range(0, len(samples), width) if _UNVOUCHED_RUN in samples else ()
        rows = frozenset(at for at in starts if samples.find(_UNVOUCHED_RUN, at, at + width) >= 0)
        zero_rows.append(None if annotations is None else rows)
        if annotations and marks.GAP_MARK.encode() in annotations:
            fillers.add(index)
    for index, own in enumerate(zero_rows):
        beside = [zero_rows[at] for at in (index - 1, index + 1) if 0 <= at < len(zero_rows)]
        explained = frozenset[int]().union(*filter(None, beside))
        if own is None or (beside and index not in fillers and own - explained):
            yield index
