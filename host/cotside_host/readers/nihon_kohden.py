"""Nihon Kohden's .EEG with its .21E and .LOG. The layout is the one that Brainstorm reads.

Read by hand: MNE makes up electrode names when it misses the .21E, scales a channel by its name
and not by its input, and reads only the stub of an EEG-1200A file.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate
from typing import BinaryIO

import numpy as np

from cotside_edge.core.signals import Annotation, ChannelKind, Floats
from cotside_edge.recordings.companions import with_ending
from cotside_edge.recordings.store import Contents, StoredSignal
from cotside_edge.recordings.timeline import cuts_between
from cotside_host.readers.source import Source, in_parts, interleaved, sections, settings

_BLOCK_COUNT, _BLOCK_TABLE, _ENTRY_BYTES = 0x91, 0x92, 20
_EXTENSION = 0x3EE
_INPUT_BYTES = 10
_DC_INPUTS, _MARK_INPUTS, _SPARE_INPUTS = range(42, 74), (76, 77), range(26, 78)
_UV_PER_COUNT, _DC_MV_PER_COUNT = 3200 / 32768, 12002.9 / 32768
_LOG_BYTES, _SUB_LOGS_AT = 45, 22
_CLOCK_S = 1.0  # A block's start is in whole seconds.
_MOST_SPARE_BYTES = 4096


@dataclass(frozen=True)
class _Block:
    start: datetime | None
    rate_hz: int
    inputs: tuple[int, ...]
    offset: int
    count: int

    @property
    def frame_bytes(self) -> int:
        """Each sample ends with a word of marks."""
        return 2 * (len(self.inputs) + 1)


def read_nihon_kohden(source: Source) -> Contents:
    path = source.needs(with_ending(source.path, ".eeg"), ".EEG", "samples")
    with path.open("rb") as file:
        blocks = _checked(source, file, list(_blocks(file)), path.stat().st_size)
    inputs, rate_hz = blocks[0].inputs, float(blocks[0].rate_hz)
    *firsts, count = accumulate([0, *(block.count for block in blocks)])
    is_dc = [each in _DC_INPUTS or each in _MARK_INPUTS for each in inputs]
    gains = np.where(is_dc, _DC_MV_PER_COUNT, _UV_PER_COUNT)[:, None]

    def read_part(index: int, rows: Sequence[int], start: int, stop: int) -> Floats:
        words = interleaved(path, "<u2", len(inputs) + 1, blocks[index].offset)(rows, start, stop)
        return np.asarray((words - 0x8000) * gains[list(rows)])

    signals = list(_signals(source, inputs, rate_hz))
    contents = source.contents(signals, count, in_parts([*firsts, count], read_part))
    starts_s = [
        (b.start - datetime(2000, 1, 1)).total_seconds() if b.start else None for b in blocks
    ]
    return replace(
        contents,
        start=blocks[0].start,
        cuts=cuts_between(firsts, starts_s, rate_hz, clock_s=_CLOCK_S),
        annotations=tuple(_log(source, blocks, firsts)),
        presumed_eeg=False,
    )


def _at(file: BinaryIO, position: int, code: str) -> int:
    file.seek(position)
    return int(struct.unpack("<" + code, file.read(struct.calcsize(code)))[0])


def _time(digits: str) -> datetime | None:
    try:
        return datetime.strptime(digits, "%y%m%d%H%M%S")
    except ValueError:
        return None


def _blocks(file: BinaryIO) -> Iterator[_Block]:
    for index in range(_at(file, _BLOCK_COUNT, "B")):
        control = _at(file, _BLOCK_TABLE + index * _ENTRY_BYTES, "I")
        for number in range(_at(file, control + 17, "B")):
            at = _at(file, control + 18 + number * _ENTRY_BYTES, "I")
            rate_hz, width = _at(file, at + 0x1A, "H") & 0x3FFF, _at(file, at + 0x26, "B")
            inputs = tuple(_at(file, at + 0x27 + n * _INPUT_BYTES, "B") for n in range(width))
            count = _at(file, at + 0x1C, "I") * rate_hz // 10
            file.seek(at + 0x14)
            start = _time(file.read(6).hex())
            yield _Block(start, rate_hz, inputs, at + 0x27 + width * _INPUT_BYTES, count)


def _checked(source: Source, file: BinaryIO, blocks: list[_Block], size: int) -> list[_Block]:
    """The blocks must agree with each other, and account for the file."""
    file.seek(0)
    model = file.read(16).decode("ascii", errors="replace").split()[0]
    if model == "EEG-1200A" and _at(file, _EXTENSION, "I"):
        return [_extended(source, file, blocks, size)]
    if len({(block.rate_hz, block.inputs) for block in blocks}) != 1:
        raise source.refuse("it has no data blocks, or their channels or rates differ")
    last = max(block.offset + block.count * block.frame_bytes for block in blocks)
    if size - last > _MOST_SPARE_BYTES:
        if model == "EEG-1200A" or size > 2 * last:
            raise source.refuse(
                f"it is an {model} file whose data blocks account for only {last:,} of its "
                f"{size:,} bytes"
            )
        source.repairs.append(f"{size - last:,} bytes after the last data block were not read.")
    held = [
        replace(each, count=min(each.count, (size - each.offset) // each.frame_bytes))
        for each in blocks
    ]
    if held != blocks:
        lost = sum(each.count for each in blocks) - sum(each.count for each in held)
        source.repairs.append(f"The file is cut short: {lost / blocks[0].rate_hz:g} s are lost.")
    return held


def _extended(source: Source, file: BinaryIO, blocks: list[_Block], size: int) -> _Block:
    """The old block is a stub, and three pointers lead to the real one, which runs to the end."""
    refusal = source.refuse("it is an EEG-1200A file with several blocks, or an unknown layout")
    try:
        second = _at(file, _at(file, _EXTENSION, "I") + 18, "I")
        at = _at(file, second + 20, "I")
        width = _at(file, at + 68, "H")
        inputs = tuple(_at(file, at + 72 + n * _INPUT_BYTES, "H") for n in range(width))
        is_single = len(blocks) == 1 and _at(file, second + 17, "B") <= 1
    except struct.error:
        raise refusal from None
    offset = at + 72 + width * _INPUT_BYTES
    count, torn = divmod(size - offset, 2 * (width + 1))
    if torn or not is_single or not 0 < width == len(set(inputs)):
        raise refusal
    source.repairs.append("An EEG-1200A file does not state its length; its size gave that.")
    return replace(blocks[0], inputs=inputs, offset=offset, count=count)


def _signals(source: Source, inputs: Sequence[int], rate_hz: float) -> Iterator[StoredSignal]:
    """Any electrode can be plugged into any input, so the usual order tells nothing."""
    names: dict[int, str] = {}
    if table := with_ending(source.path, ".21e"):
        parts = sections(source.text(table))
        for title in ("reference", "electrode"):
            entries = settings(parts.get(title, ())).items()
            names |= {int(key): name for key, name in entries if key.isdecimal() and name}
    loss = "the electrodes' names are unknown: the inputs are numbered and have no side"
    if not table:
        source.misses(".21E", f"{loss}. Put it beside the file, or give --rename")
    elif unnamed := sum(each not in names for each in inputs):
        source.repairs.append(f"{table.name} leaves out {unnamed} inputs, so there {loss}.")
    for each in inputs:
        is_dc = each in _DC_INPUTS or each in _MARK_INPUTS
        kind = ChannelKind.TRIGGER if each in _MARK_INPUTS else ChannelKind.OTHER
        yield StoredSignal(
            label=names.get(each, f"{'Aux' if each in _SPARE_INPUTS else 'EEG'} {each + 1}"),
            unit="mV" if is_dc else "uV",
            rate_hz=rate_hz,
            kind=kind if is_dc else None,
            rails=None if is_dc else (-0x8000 * _UV_PER_COUNT, 0x7FFF * _UV_PER_COUNT),
        )


def _log(source: Source, blocks: Sequence[_Block], firsts: Sequence[int]) -> Iterator[Annotation]:
    """An entry has the seconds recorded so far, and may have the clock time, which is surer."""
    if not (path := with_ending(source.path, ".log")):
        source.misses(".LOG", "any annotations are lost")
        return
    try:
        with path.open("rb") as file:
            count = _at(file, _BLOCK_COUNT, "B")
            tables = [_log_entries(file, index) for index in range(count)]
            more = [
                _log_entries(file, n + _SUB_LOGS_AT) for n in range(count) if count < _SUB_LOGS_AT
            ]
    except struct.error:
        source.repairs.append(f"{path.name} is damaged, so its annotations are lost.")
        return
    unreadable = 0
    for index, entries in enumerate(tables):
        subs = more[index] if more and len(more[index]) == len(entries) else [b""] * len(entries)
        for entry, sub in zip(entries, subs, strict=True):
            if not entry[20:26].isdigit():
                unreadable += 1
                continue
            onset_s: float = 3600 * int(entry[20:22]) + 60 * int(entry[22:24]) + int(entry[24:26])
            clock = re.match(rb"\((\d{12})\)", entry[26:])
            noted = _time(clock[1].decode()) if clock and len(blocks) > 1 else None
            for block, first in zip(blocks, firsts, strict=True):
                into_s = (noted - block.start).total_seconds() if noted and block.start else -1
                if 0 <= into_s < block.count / block.rate_hz:
                    onset_s = first / block.rate_hz + into_s
            onset_s += int(sub[24:30]) / 1e6 if sub[24:30].isdigit() else 0
            text = source.decode((entry[:20] + sub[:20]).replace(b"\0", b"")).strip()
            yield Annotation(onset_s, 0.0, text)
    if unreadable:
        source.repairs.append(f"{unreadable} unreadable annotations were left out.")


def _log_entries(file: BinaryIO, index: int) -> list[bytes]:
    if not (at := _at(file, _BLOCK_TABLE + index * _ENTRY_BYTES, "I")):
        return []
    count = _at(file, at + 18, "B")
    file.seek(at + 20)
    return [file.read(_LOG_BYTES) for _ in range(count)]
