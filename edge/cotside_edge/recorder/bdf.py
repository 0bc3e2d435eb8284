"""The bytes of a BDF+ file.

Written by hand: edfio writes only whole files, and pyedflib's are invalid until they are closed.
"""

import re
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from cotside_edge.electrodes.labels import LABEL_WIDTH
from cotside_edge.recorder.layout import (
    HIGHEST_COUNT,
    LOWEST_COUNT,
    NUMBER_WIDTH,
    Layout,
    number_text,
)
from cotside_edge.recordings.segment_check import VOUCHED

RECORD_COUNT_OFFSET = 236
PAGE_BYTES = 256
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_SAMPLE_BYTES = 3
# What the specification advises at most.
LARGEST_RECORD_BYTES = 61_440
# The parts of a second whose length a header can state exactly.
_PARTS = (1, 2, 4, 5, 8, 10, 16, 20, 25, 32, 40, 50, 64, 80, 100)
_LONGEST_TEXT_BYTES = 240
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f]")


def annotation_bytes(layout: Layout) -> int:
    """Room for a second's own marks at their worst, and a note beside them.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    """
    return _SAMPLE_BYTES * (320 + len(layout.signals))


def records_a_second(layout: Layout) -> int:
    """Give the fewest data records that hold a second and are no larger than is advised.

    Parameters
    ----------
    layout
        The recording's signals and rate. A rate that cannot be divided gets larger records.
    """
    rate_hz, room = layout.rate_hz, LARGEST_RECORD_BYTES - annotation_bytes(layout)
    # A reader divides the samples by the duration, and must get the very rate back.
    possible = [n for n in _PARTS if rate_hz % n == 0 and (rate_hz // n) / (1 / n) == rate_hz]
    small = (n for n in possible if _SAMPLE_BYTES * len(layout.signals) * rate_hz // n <= room)
    return next(small, possible[-1])


def second_bytes(layout: Layout) -> int:
    """Give the size on the disk of one second and its annotations.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    """
    annotations = records_a_second(layout) * annotation_bytes(layout)
    return _SAMPLE_BYTES * len(layout.signals) * layout.rate_hz + annotations


def _field(text: object, width: int) -> bytes:
    return str(text).encode("ascii").ljust(width)


def record_count_field(count: int) -> bytes:
    """Encode the header's count of data records.

    Parameters
    ----------
    count
        How many the file has.
    """
    return _field(count, NUMBER_WIDTH)


def signal_headers(layout: Layout, per_second: int) -> bytes:
    """The part of the header that all segments of a recording share.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    per_second
        How many data records make a second.
    """
    rows: list[tuple[object, ...]] = [
        (
            *(each.label, "", each.unit),
            *(number_text(each.scale.physical_min), number_text(each.scale.physical_max)),
            *(LOWEST_COUNT, HIGHEST_COUNT, "", layout.rate_hz // per_second, ""),
        )
        for each in layout.signals
    ]
    samples = annotation_bytes(layout) // _SAMPLE_BYTES
    rows.append(("BDF Annotations", "", "", -1, 1, LOWEST_COUNT, HIGHEST_COUNT, "", samples, ""))
    widths = (LABEL_WIDTH, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    return b"".join(_field(row[i], width) for i, width in enumerate(widths) for row in rows)


def header(layout: Layout, start: datetime, per_second: int, *, vouched: bool = True) -> bytes:
    """Encode the header of a file of one second. The patient's four fields all say unknown.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    start
        The wall-clock time of its first sample.
    per_second
        How many data records make a second.
    vouched
        Whether every true run of zeros in the file will have its checksum.
    """
    if not 1985 <= start.year <= 2084:
        start = datetime(1985, 1, 1)  # The format's first day, for a clock that was never set.
    day = f"{start.day:02}-{_MONTHS[3 * start.month - 3 :][:3]}-{start.year}"
    equipment = "Cotside simulated" if layout.simulated else "Cotside"
    signal_count = len(layout.signals) + 1
    return b"".join(
        (
            b"\xffBIOSEMI",
            _field("X X X X", 80),
            _field(f"Startdate {day} X X {equipment} {VOUCHED * vouched}", 80),
            _field(f"{start:%d.%m.%y%H.%M.%S}", 16),
            _field(PAGE_BYTES * (signal_count + 1), 8),
            _field("BDF+C", 44),
            record_count_field(per_second),
            _field(_seconds_text(1 / per_second), 8),
            _field(signal_count, 4),
            signal_headers(layout, per_second),
        )
    )


def samples(counts: NDArray[np.int32]) -> bytes:
    """Encode a record's samples as 24-bit little-endian words.

    Parameters
    ----------
    counts
        ``[channel, sample]``.
    """
    words = np.ascontiguousarray(counts, "<i4").view(np.uint8).reshape(-1, 4)
    packed = np.empty((len(words), _SAMPLE_BYTES), np.uint8)
    for byte in range(_SAMPLE_BYTES):  # Several times faster than one copy of three columns.
        packed[:, byte] = words[:, byte]
    return packed.tobytes()


def _seconds_text(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def time_stamp(onset_s: float) -> bytes:
    """Encode the annotation that starts each record, and gives its time.

    Parameters
    ----------
    onset_s
        From the start of the file.
    """
    return f"+{_seconds_text(onset_s)}\x14\x14\0".encode()


def mark(onset_s: float, duration_s: float, text: str) -> bytes:
    """Encode one annotation.

    Parameters
    ----------
    onset_s, duration_s
        Its span, from the start of the file.
    text
        What it says, without control characters.
    """
    duration = f"\x15{_seconds_text(duration_s)}" if duration_s > 0 else ""
    return f"+{_seconds_text(onset_s)}{duration}\x14{text}\x14\0".encode()


def plain_text(text: str) -> str:
    """Free text that cannot end its annotation, and that fits a record.

    Parameters
    ----------
    text
        Any text.
    """
    raw = _CONTROL_CHARACTERS.sub(" ", text).encode(errors="replace")
    return raw[:_LONGEST_TEXT_BYTES].decode(errors="ignore")
