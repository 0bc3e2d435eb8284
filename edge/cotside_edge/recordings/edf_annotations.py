"""The annotation signals of EDF+ and BDF+: when each data record starts, and what was noted."""

import math
import re
from array import array
from dataclasses import dataclass

import numpy as np

from cotside_edge.core.signals import Annotation, Floats
from cotside_edge.recordings.code_page import CodePage
from cotside_edge.recordings.edf_header import EdfHeader, decode_field
from cotside_edge.recordings.limits import MAX_ANNOTATION_BYTES, MAX_ANNOTATIONS, check_limit

_SECONDS = rb"\d{1,15}(?:[.,]\d*)?|[.,]\d+"
_LIST = re.compile(rb"\s*([+-]?(?:%b))(?:\x15(%b)?)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL)
# Some recorders leave out the zero byte that ends a list, so the next onset runs on from it.
_LIST_END = re.compile(rb"\0+|(?<=\x14\x14)(?=[+-][\d.]+(?:\x15[\d.]*)?\x14[^\0])")


@dataclass(frozen=True)
class Timekeeping:
    """Times count from the first sample, which lies `first_onset_s` after the header's start."""

    first_onset_s: float
    # NaN for a record that does not say; empty for a file without an annotation signal.
    record_onsets_s: Floats
    annotations: tuple[Annotation, ...]
    unreadable_count: int


def read_timekeeping(header: EdfHeader, code_page: CodePage) -> Timekeeping:
    places = [
        (header.header_bytes + signal.offset, signal.samples_per_record * header.sample_bytes)
        for signal in header.signals
        if signal.holds_annotations
    ]
    record_onsets = array("d")
    notes: list[Annotation] = []
    unreadable_count = 0
    for _, size in places:
        check_limit(header.path, "a record's annotation size in bytes", size, MAX_ANNOTATION_BYTES)
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.record_count if places else 0):
            for index, (position, size) in enumerate(places):
                file.seek(position + record * header.record_bytes)
                onset_s, unreadable = _read_lists(file.read(size), notes, code_page)
                unreadable_count += unreadable
                if index == 0:
                    record_onsets.append(onset_s)
                check_limit(header.path, "the number of annotations", len(notes), MAX_ANNOTATIONS)
    first_s = record_onsets[0] if record_onsets and math.isfinite(record_onsets[0]) else 0.0
    notes.sort(key=lambda note: note.onset_s)
    return Timekeeping(
        first_s,
        np.array(record_onsets) - first_s,
        tuple(Annotation(round(n.onset_s - first_s, 9), n.duration_s, n.text) for n in notes),
        unreadable_count,
    )


def _read_lists(raw: bytes, notes: list[Annotation], code_page: CodePage) -> tuple[float, int]:
    """Add to `notes`; return the record's own onset and how many lists made no sense."""
    record_onset_s, unreadable = math.nan, 0
    for index, text in enumerate(_LIST_END.split(raw.rstrip(b"\0 "))):
        if not (found := _LIST.fullmatch(text)):
            unreadable += bool(text)
            continue
        onset_s, duration_s = _seconds(found[1]), _seconds(found[2] or b"0")
        texts = found[3].split(b"\x14")
        if index == 0 and not texts[0]:
            record_onset_s = onset_s
        notes.extend(
            Annotation(onset_s, duration_s, decode_field(each, code_page)) for each in texts if each
        )
    return record_onset_s, unreadable


def _seconds(raw: bytes) -> float:
    return float(raw.replace(b",", b"."))
