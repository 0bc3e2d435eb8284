"""Gives titles to the columns that BrainFlow and the older OpenBCI GUI write without any.

The layouts are those of BrainFlow's board descriptions, against which the tests hold them.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from cotside_edge.text.numbers import is_number, parse_number, whole_number
from cotside_edge.text.numeric import NumericTable
from cotside_edge.text.times import is_time

MILLISECOND_STAMPS = 1e11
# From 2001 to 2100. No sample in microvolts is as large.
_UNIX_TIMES_S = (1e9, 4.1e9)
_CHANNEL_COUNT = re.compile(r"number of channels\W*(\d{1,3})", re.IGNORECASE)
_CYTON_HZ = tuple(125.0 * 2**power for power in range(8))
_GANGLION_HZ = tuple(200.0 * 2**power for power in range(8))
_ACCELEROMETER = [f"Accel Channel {number}" for number in range(3)]
_CYTON_REST = [*_ACCELEROMETER, *["Other"] * 7, *(f"Analog Channel {n}" for n in range(3))]


class _Board(NamedTuple):
    name: str
    channel_count: int
    rest: Sequence[str]
    rates_hz: Sequence[float]


# By the number of columns between the counter and the time stamp.
_BOARDS = {
    board.channel_count + len(board.rest): board
    for board in (
        _Board("a Cyton", 8, _CYTON_REST, _CYTON_HZ),
        _Board("a Cyton with a Daisy", 16, _CYTON_REST, _CYTON_HZ),
        _Board("a Ganglion", 4, [*_ACCELEROMETER, *["Other"] * 5], _GANGLION_HZ[:1]),
        _Board("a Ganglion on WiFi", 4, [*_CYTON_REST, *["Other"] * 5], _GANGLION_HZ),
        _Board("a FreeEEG32 or an IronBCI", 32, [], (512.0,)),
        _Board("a FreeEEG128", 128, [], (256.0,)),
    )
}


@dataclass(frozen=True)
class Layout:
    """The titles of a file's columns. `rates_hz` are those that its board can have."""

    titles: Sequence[str]
    file_format: str = "OpenBCI GUI text"
    rates_hz: Sequence[float] = (*_CYTON_HZ[:2], _GANGLION_HZ[0])
    least_cells: int | None = None
    note: str | None = None


def unix_time_s(cell: str) -> float | None:
    """Of a Unix time stamp in seconds or milliseconds."""
    with suppress(ValueError):
        value = parse_number(cell, ".")
        seconds = value / 1000 if value > MILLISECOND_STAMPS else value
        return seconds if _UNIX_TIMES_S[0] <= seconds < _UNIX_TIMES_S[1] else None
    return None


def gui_layout(table: NumericTable) -> Layout:
    """Without a header: the index, the EEG, other inputs, and then any time stamps."""
    if table.titles:
        return Layout(table.titles)
    cells = table.first_rows[0].cells
    stamps = [c for c, cell in enumerate(cells) if c and (is_time(cell) or unix_time_s(cell))]
    values = min(stamps, default=len(cells)) - 1
    stated = _CHANNEL_COUNT.search(table.preamble)
    board = _BOARDS.get(values) if stamps else None
    fitting = [count for count in (4, 8, 16) if count <= values] or [values]
    count = min(values, int(stated[1]) if stated else board.channel_count if board else fitting[-1])
    # From the SD card, only some rows have the accelerometer's three values.
    other_count = values - count if stamps else max(3, values - count)
    rest = [f"Aux Channel {number}" for number in range(other_count)]
    if board and board.channel_count == count:
        rest = list(board.rest)
    after = ["Timestamp" if c in stamps else "Other" for c in range(values + 1, len(cells))]
    titles = ["Sample Index", *_exg_titles(count), *rest, *after]
    return Layout(titles, least_cells=None if stamps else 1 + count)


def brainflow_layout(table: NumericTable) -> Layout | None:
    """A row ends in a Unix time stamp and, from version 4 on, a marker. None for another table."""
    named = [title for title in table.titles if title and not is_number(title)]
    if 2 * len(named) > len(table.first_rows[-1].cells):  # Fewer are a line of text above.
        return None
    # pandas numbers the columns, and adds row numbers under an empty title.
    skipped = int(len(table.titles) > 1 and not (table.titles[0] or named))
    cells = table.first_rows[-1].cells[skipped:]
    cells = cells[:-1] if cells and not cells[-1] else cells
    stamp = next((c for c in range(len(cells))[:1:-1][:2] if unix_time_s(cells[c])), None)
    if stamp is None or not all(map(is_number, cells)):
        return None
    ending = ["Timestamp", "Marker Channel"][: len(cells) - stamp]
    board = _BOARDS.get(stamp - 1)
    if board and whole_number(cells[0]):
        middle = ["Sample Index", *_exg_titles(board.channel_count), *board.rest]
        note = (
            f"The columns have no titles: read as BrainFlow's for {board.name}, with "
            f"{board.channel_count} EEG channels. --rename gives them places."
        )
    else:
        middle = [f"Column {number + 1}" for number in range(skipped, skipped + stamp)]
        note = (
            "The columns have no titles, and do not show which of BrainFlow's boards wrote them, "
            "so none is taken for EEG. Name those that are, as in --rename 2=C3,3=C4."
        )
    titles = [*["Other"] * skipped, *middle, *ending]
    return Layout(titles, "BrainFlow text", board.rates_hz if board else (), note=note)


def _exg_titles(count: int) -> list[str]:
    return [f"EXG Channel {number}" for number in range(count)]
