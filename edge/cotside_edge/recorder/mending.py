"""Makes damaged segments whole again, so that every EDF reader opens them.

No sound second is changed. A spoilt one becomes a marked gap, and the original is kept.
"""

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.atomic import PRIVATE_FILE
from cotside_edge.core.damage import Mending, keep_original, log_mending, segment_files
from cotside_edge.core.logs import log_lines
from cotside_edge.errors import RecordingError
from cotside_edge.recorder import bdf
from cotside_edge.recorder.layout import Layout
from cotside_edge.recorder.seconds import Second
from cotside_edge.recorder.segment import encode_second
from cotside_edge.recordings.clock_table import read_clock
from cotside_edge.recordings.segment_check import (
    VOUCHED,
    SegmentCheck,
    check_segment,
    own_header,
)
from cotside_edge.recordings.segments import lost_text

_PARTIAL = ".mending.partial"
# Mending never takes the room that the recording needs next.
_SPARE_BYTES = 64 << 20


def recorded_layout(folder: Path) -> Layout | None:
    """Give a recording's signals, from any segment that has its header, or else from the log.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    for path in segment_files(folder).values():
        with suppress(RecordingError):
            if header := own_header(path):
                return Layout.of_header(header)
    for entry in log_lines(folder).of_type("signals"):
        with suppress(KeyError, TypeError, ValueError):
            return Layout.of_fields(entry)
    return None


def mend_segments(
    folder: Path,
    *,
    time_s: float,
    before_s: float = float("inf"),
    search_bytes: float = float("inf"),
    go_on: Callable[[], bool] = lambda: True,
) -> Iterator[Mending]:
    """Mend a folder's segments, newest first, and log what is done.

    Parameters
    ----------
    folder
        The recording's folder.
    time_s
        The time that the recording has reached, for the log.
    before_s
        Segments that begin at this second or later are being written, and are left alone.
    search_bytes
        How much to search for zeros. Of older segments, only the header and the size are checked.
    go_on
        Asked before each segment.
    """
    partial = folder / _PARTIAL
    for first_second, path in reversed(segment_files(folder).items()):
        if first_second < before_s and go_on():
            quick, search_bytes = search_bytes <= 0, search_bytes - path.stat().st_size
            try:
                if mending := _mend(path, first_second, quick=quick):
                    # The log first, or another power cut could leave a loss unstated.
                    log_mending(folder, mending, time_s)
                    partial.replace(path) if partial.exists() else path.unlink()
            finally:
                partial.unlink(missing_ok=True)
            if mending:
                yield mending


def _mend(path: Path, first_second: int, *, quick: bool) -> Mending | None:
    """Leaves the mended file beside the segment, unless nothing of it can be saved."""
    try:
        header = own_header(path)
    except RecordingError:
        return _mend_headless(path, first_second)
    if header is None or (check := check_segment(header, quick=quick)).is_exact:
        return None
    check = check_segment(header) if quick else check
    lost_s = [(first_second + start, stop - start) for start, stop in check.lost]
    if not check.sound_s:
        return _set_aside(path, first_second)
    _check_room(path)
    shutil.copy(path, path.with_name(_PARTIAL))
    return Mending(
        file=path.name,
        done=f"It was {'damaged' if lost_s else 'cut off in a write'}, and is whole again.",
        lost=lost_text(path.name, lost_s) if lost_s else None,
        kept=_mend_copy(path, check, first_second),
    )


def _mend_headless(path: Path, first_second: int) -> Mending:
    """The records prove a header right, since their time stamps lie only where it says."""
    layout, clock = recorded_layout(path.parent), read_clock(path.parent)
    start = clock.local(first_second) if clock else datetime.min
    partial = path.with_name(_PARTIAL)
    with path.open("rb") as file:
        was_vouched = VOUCHED.encode() in file.read(bdf.PAGE_BYTES)
    runs = log_lines(path.parent).of_type("signals")
    vouched = was_vouched or any(each["time_s"] <= first_second for each in runs)
    if layout:
        _check_room(path)
        shutil.copy(path, partial)
        for per_second in dict.fromkeys((bdf.records_a_second(layout), 1)):
            with partial.open("r+b") as file:
                file.write(bdf.header(layout, start, per_second, vouched=vouched))
            header = own_header(partial)
            if header and (check := check_segment(header)).sound_s:
                lost = replace(check, counted_s=check.stored_s).lost
                lost_s = [(first_second + begin, stop - begin) for begin, stop in lost]
                return Mending(
                    file=path.name,
                    done="Its header was damaged, and has been made again.",
                    lost=lost_text(path.name, lost_s) if lost_s else None,
                    kept=_mend_copy(path, check, first_second),
                )
    return _set_aside(path, first_second)


def _set_aside(path: Path, first_second: int) -> Mending:
    kept = keep_original(path.parent, path.name, link=True)
    path.with_name(_PARTIAL).unlink(missing_ok=True)
    return Mending(
        file=path.name,
        done="Nothing of it could be read, so it was moved aside.",
        lost=f"All the EEG of {path.name}, from second {first_second}, is lost to damage.",
        kept=kept,
    )


def _check_room(path: Path) -> None:
    if shutil.disk_usage(path.parent).free < 2 * path.stat().st_size + _SPARE_BYTES:
        raise OSError(errno.ENOSPC, f"there is no room to mend {path.name} and keep its original")


def _mend_copy(path: Path, check: SegmentCheck, first_second: int) -> str | None:
    """Gives the name under which the original is kept."""
    partial, layout = path.with_name(_PARTIAL), Layout.of_header(check.header)
    partial.chmod(PRIVATE_FILE)
    with partial.open("r+b") as file:
        for start, stop in check.spoilt:
            if stop <= check.sound_s:
                # Zeros beside an electrode's offset would ring through a viewer's filters.
                counts = _first_counts(file, check, stop).repeat(layout.rate_hz, axis=1)
                file.seek(check.header.header_bytes + start * check.second_bytes)
                for index in range(first_second + start, first_second + stop):
                    filler = Second(
                        index=index,
                        counts=counts,
                        gaps=((0, layout.rate_hz),),
                        lead_off=np.zeros(len(counts), bool),
                        arrived_s=0.0,
                    )
                    file.write(
                        encode_second(layout, filler, first_second, check.records_a_second)[0]
                    )
        file.truncate(check.header.header_bytes + check.sound_s * check.second_bytes)
        file.seek(bdf.RECORD_COUNT_OFFSET)
        file.write(bdf.record_count_field(check.sound_s * check.records_a_second))
        file.flush()
        os.fsync(file.fileno())
    return keep_original(path.parent, path.name, link=True)


def _first_counts(file: BinaryIO, check: SegmentCheck, second: int) -> NDArray[np.int32]:
    file.seek(check.header.header_bytes + second * check.second_bytes)
    record = file.read(check.header.record_bytes)
    words = (record[each.offset : each.offset + 3] for each in check.header.signals[:-1])
    return np.array([[int.from_bytes(word, "little", signed=True)] for word in words], np.int32)
