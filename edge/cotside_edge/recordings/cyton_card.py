"""The hexadecimal files that a Cyton writes to its SD card, such as `OBCI_2A.TXT`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from cotside_edge.errors import RecordingError
from cotside_edge.recordings.openbci import read_openbci
from cotside_edge.recordings.store import Contents, ReadOptions
from cotside_edge.text import Row
from cotside_edge.text.numeric import NumericTable

# A counter, 8 or 16 channels, and now and then the accelerometer.
_SAMPLE = re.compile(r"([0-9A-F]{2})((?:(?:,[0-9A-F]{6}){8}){1,2})(?:,[0-9A-F]{4}){0,3},?")
# The board's clock in milliseconds, below the line that says that the stream starts or stops.
_STAMP = re.compile(r"[0-9A-F]{8}")
_FOOTER = ("%Total time", "%SamplingFreq")
_USUAL_HZ, _USUAL_GAIN = 250.0, 24
_UV_PER_COUNT = 4.5e6 / _USUAL_GAIN / 2**23
_LINES_TRIED = 8


def is_card_file(path: Path) -> bool:
    with path.open("rb") as file:
        lines = file.read(4096).decode("latin-1").splitlines()[:_LINES_TRIED]
    return any(map(_SAMPLE.fullmatch, lines))


def read_card_file(path: Path, options: ReadOptions) -> Contents:
    rate_hz = options.rate_hz or _USUAL_HZ
    rows = _rows(path, rate_hz)
    first = list(islice(rows, 1))
    if not first:
        raise RecordingError(f"{path} has no samples before its footer. Copy it again.")
    table = NumericTable(
        path=path,
        preamble="%OpenBCI",
        titles=["Sample Index", *(f"EXG Channel {n}" for n in range(len(first[0].cells) - 1))],
        units=[],
        separator=",",
        first_rows=first,
        rows=chain(first, rows),
    )
    contents = read_openbci(table, replace(options, rate_hz=rate_hz))
    note = (
        f"The SD card's file states no rate or gain: read at {rate_hz:g} Hz and a gain of "
        f"{_USUAL_GAIN}, without the accelerometer. --rate gives another rate."
    )
    return replace(contents, file_format="OpenBCI SD card", repairs=(note, *contents.repairs))


def _rows(path: Path, rate_hz: float) -> Iterator[Row]:
    """Samples in microvolts, with an index that does not wrap and that counts the pauses too."""
    index, counter, torn = -1, None, None
    stamps_ms: list[int] = []
    with path.open("rb") as file:
        for number, raw in enumerate(iter(lambda: file.readline(4096), b""), start=1):
            line = raw.strip(b"\0\xff \r\n").decode("latin-1")
            if line.startswith(_FOOTER):
                return
            if not (found := _SAMPLE.fullmatch(line)):
                if _STAMP.fullmatch(line):
                    stamps_ms.append(int(line, 16))
                elif line and not line.startswith("%"):
                    torn = torn or number
                continue
            if torn:
                raise RecordingError(f"{path}, line {torn}: this is no sample. Delete that line.")
            if counter is not None and len(stamps_ms) > 1:
                index += 1 + round((stamps_ms[-1] - stamps_ms[0]) % 2**32 / 1000 * rate_hz)
            else:
                index += 1 if counter is None else (int(found[1], 16) - counter - 1) % 256 + 1
            counter, stamps_ms = int(found[1], 16), []
            counts = ((int(cell, 16) ^ 2**23) - 2**23 for cell in found[2].split(",")[1:])
            yield Row(number, [str(index), *(f"{n * _UV_PER_COUNT:.6f}" for n in counts)])
