"""Tables with a row for each second, first among them `seizure_probability.tsv`."""

import os
import re
import sys
from array import array
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cotside_edge.core.atomic import PRIVATE_FILE, write_atomically
from cotside_edge.core.tsv import UNKNOWN, Cell, format_row

PROBABILITY_FILE = "seizure_probability.tsv"
PROBABILITY_COLUMNS = ("probability",)

_DECIMALS = 6
_TAIL_BYTES = 4096
_CELLS = r"(\d{1,9})\t([^\0\r\n]+)\r?\n"
_ROW = re.compile(f"^{_CELLS}", re.MULTILINE)
_LATER_ROW = re.compile(f"(?<=\\n){_CELLS}".encode())


@dataclass(frozen=True)
class StoredSeconds:
    """What can be read of a table of seconds.

    Parameters
    ----------
    rows
        The rest of each row that says anything, by its time.
    first_s, last_s
        The times of the first and the last row; 0 if there is none.
    count
        How many seconds have a row.
    is_sound
        Whether the file is as it was written: its titles, and a row for every second between.
    """

    rows: dict[int, str]
    first_s: int = 0
    last_s: int = 0
    count: int = 0
    is_sound: bool = False


def read_seconds(path: Path, *, quick: bool = False) -> StoredSeconds:
    """Read a table, and pass over what is damaged.

    Parameters
    ----------
    path
        The file, which may be missing.
    quick
        Whether to leave out the rows of a sound table, which takes seconds for a week of them.
    """
    text = path.read_bytes().decode("utf-8-sig", "replace") if path.exists() else ""
    is_whole = text.startswith("time\t") and text.endswith("\n") and "\0" not in text
    count = text.count("\n") - 1
    if quick and is_whole and (first := _ROW.search(text)):
        first_s, last_s = int(first[1]), last_second(path)
        if count == last_s - first_s + 1:
            return StoredSeconds({}, first_s, last_s, count, is_sound=True)
    rows: dict[int, str] = {}
    times_s = array("l")
    for found in _ROW.finditer(text):
        times_s.append(time_s := int(found[1]))
        if not (rest := found[2]).startswith(UNKNOWN):
            rows.setdefault(time_s, sys.intern(rest))
    first_s, last_s = min(times_s, default=0), max(times_s, default=0)
    is_even = count == len(times_s) == last_s - first_s + bool(times_s)
    return StoredSeconds(rows, first_s, last_s, len(np.unique(times_s)), is_whole and is_even)


def _last_row(file: BinaryIO) -> tuple[int, int]:
    """The time of the last whole row, and where it ends, however many zeros follow it."""
    size, length, start = file.seek(0, os.SEEK_END), _TAIL_BYTES, None
    while start != 0:
        start = file.seek(max(0, size - length))
        if rows := list(_LATER_ROW.finditer(file.read())):
            return int(rows[-1][1]), start + rows[-1].end()
        length *= 16
    return 0, 0


def last_second(path: Path) -> int:
    """Give the time of a table's last row; 0 if it has none, or cannot be read.

    Parameters
    ----------
    path
        The file.
    """
    with suppress(OSError), path.open("rb") as file:
        return _last_row(file)[0]
    return 0


def write_seconds(
    path: Path, columns: Sequence[str], rows: Mapping[int, str], times_s: Iterable[int]
) -> None:
    """Write a whole table anew.

    Parameters
    ----------
    path, columns
        The file, and the titles after ``time``.
    rows
        As in `StoredSeconds`.
    times_s
        Every row's time. Those that are not in `rows` are unknown.
    """
    unknown = "\t".join([UNKNOWN] * len(columns))
    lines = (f"{time_s}\t{rows.get(time_s, unknown)}\n" for time_s in times_s)
    text = format_row(("time", *columns)) + "".join(lines)
    write_atomically(path, text.encode(), mode=PRIVATE_FILE)


def probability_cell(probability: float | None) -> str:
    """Write a probability as its table does.

    Parameters
    ----------
    probability
        None if it could not be judged.
    """
    return UNKNOWN if probability is None else f"{probability:.{_DECIMALS}f}"


class SecondsTable:
    """A table with a row for each second. It carries on an existing one, with ``n/a`` in between.

    Parameters
    ----------
    path
        The file.
    columns
        The titles after ``time``.
    from_start
        Whether the time before its first row gets rows of ``n/a`` too.
    """

    def __init__(self, path: Path, columns: Sequence[str], *, from_start: bool) -> None:
        self._file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, PRIVATE_FILE), "r+b")
        self._columns, self._from_start = columns, from_start
        self._last_s = self._resume()

    def _resume(self) -> int:
        """Cut off a row that a power cut tore, and return the time of the last whole one."""
        last_s, end = _last_row(self._file)
        self._file.truncate(self._file.seek(end))
        if not end:
            self._file.write(format_row(("time", *self._columns)).encode())
        return last_s

    def add_cells(self, time_s: int, cells: Sequence[Cell]) -> None:
        """Add a row. One that is no later than the last is passed over.

        Parameters
        ----------
        time_s
            Its second.
        cells
            A value for each column.
        """
        if time_s <= self._last_s:
            return
        between = range(self._last_s + 1, time_s) if self._last_s or self._from_start else ()
        unknown = [None] * len(self._columns)
        self._file.writelines(format_row((second, *unknown)).encode() for second in between)
        self._file.write(format_row((time_s, *cells)).encode())
        self._last_s = time_s

    def flush(self) -> None:
        """Let readers see the rows so far."""
        self._file.flush()

    def close(self) -> None:
        """Close the file."""
        self._file.close()


class ProbabilityTable(SecondsTable):
    """The table of seizure probabilities.

    Parameters
    ----------
    path
        The file.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, PROBABILITY_COLUMNS, from_start=True)

    def add(self, time_s: int, probability: float | None) -> None:
        """Add a row.

        Parameters
        ----------
        time_s
            Its second.
        probability
            None if it could not be judged.
        """
        self.add_cells(time_s, [probability_cell(probability)])
