"""An append-only file of fixed-size rows, each stamped with a second of the recording.

By hand, because neither `.npy` nor a table can be appended to by a process that may be killed
and still give three days of rows in milliseconds.
"""

import json
import os
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cotside_edge.core.atomic import PRIVATE_FILE, PRIVATE_FOLDER, write_atomically
from cotside_edge.core.damage import remedy
from cotside_edge.core.versions import check_version
from cotside_edge.errors import CotsideError

FOLDER = "trends"
VERSION = 1

Columns = Mapping[str, tuple[str, tuple[int, ...]]]
Rows = NDArray[np.void]

_FORMAT = "cotside-trend"
_TYPES = ("uint8", "int16", "int32", "float16", "float32", "float64")
_LONGEST_HEADER_BYTES = 1 << 20


class DamagedTrendError(CotsideError):
    """A trend's file has lost its header."""


@dataclass(frozen=True)
class Trend:
    """The rows of one trend, with what describes them.

    Parameters
    ----------
    rows
        A structured array. Its ``time_s`` rises, and each row describes the time up to it. Absent
        rows are unknown.
    about
        The released name of `metadata`.
    """

    rows: Rows
    about: dict[str, Any]

    @property
    def metadata(self) -> dict[str, Any]:
        """What describes the columns, such as the traces' names. `about` is its released name."""
        return self.about


def _path(folder: Path, name: str) -> Path:
    return folder / FOLDER / f"{name}.trend"


def _row_type(columns: Columns) -> np.dtype[np.void]:
    if unknown := [kind for kind, _ in columns.values() if kind not in _TYPES]:
        raise ValueError(f"a column is of type {unknown[0]}, not one of {', '.join(_TYPES)}")
    fields = [
        (name, np.dtype(kind).newbyteorder("<"), tuple(shape))
        for name, (kind, shape) in columns.items()
    ]
    return np.dtype([("time_s", "<i4"), *fields])


def _row_bytes(row_type: np.dtype[np.void], time_s: int, values: Mapping[str, ArrayLike]) -> bytes:
    names = (row_type.names or ())[1:]
    return np.array((time_s, *(values[name] for name in names)), row_type).tobytes()


def _header(columns: Columns, metadata: Mapping[str, Any]) -> bytes:
    fields = {"format": _FORMAT, "version": VERSION, "columns": columns, "about": metadata}
    return json.dumps(fields).encode() + b"\n"


class _Reader:
    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file = file
        self.header = file.readline(_LONGEST_HEADER_BYTES)
        try:
            fields = json.loads(self.header)
            if fields["format"] == _FORMAT:
                check_version(path, fields["version"], VERSION)
            self.metadata = dict(fields["about"])
            self.row_type = _row_type(fields["columns"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise DamagedTrendError(f"{path} is damaged. {remedy(path.parents[1])}") from None
        self.size = file.seek(0, os.SEEK_END)
        self.count = self._stored = (self.size - len(self.header)) // self.row_type.itemsize
        # A power cut can leave zeros where the last rows were to go.
        while self.count and self.time_s(self.count - 1) <= 0:
            self.count -= 1

    def offset(self, row: int) -> int:
        return len(self.header) + row * self.row_type.itemsize

    def time_s(self, row: int) -> int:
        stamp = os.pread(self._file.fileno(), 4, self.offset(row))
        return int.from_bytes(stamp, "little", signed=True)

    def rows_up_to(self, time_s: float) -> int:
        def next_time_s(row: int) -> int:
            return next(t for each in range(row, self.count) if (t := self.time_s(each)) > 0)

        return bisect_right(range(self.count), time_s, key=next_time_s)

    def read(self, first: int, stop: int) -> Rows:
        """Without the rows that zeros have reached, which would pass for a flat EEG."""
        size, wanted = self.row_type.itemsize, max(0, stop - first)
        self._file.seek(self.offset(first))
        content = self._file.read((wanted + (stop < self._stored)) * size)
        rows = np.frombuffer(content, self.row_type, len(content) // size)
        times_s = rows["time_s"]
        is_lost = times_s <= np.maximum.accumulate(np.append(0, times_s[:-1]))[: len(rows)]
        if not is_lost.any():
            return rows[:wanted]
        # A row begins with its time, so the one before may have lost only its end.
        ends = np.frombuffer(content, np.uint8, len(rows) * size).reshape(-1, size)[:-1, -4:]
        is_lost[:-1] |= is_lost[1:] & ~ends.any(axis=1)
        return rows[:wanted][~is_lost[:wanted]]


def read_trend(
    folder: Path, name: str, *, start_s: float = 0, stop_s: float = float("inf")
) -> Trend | None:
    """Read a stored trend, even while it is being written.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    name
        Such as ``eeg`` or ``connectivity``.
    start_s, stop_s
        The rows with ``start_s < time_s <= stop_s`` are read.

    Returns
    -------
    Trend or None
        None if the folder has no such trend.
    """
    path = _path(folder, name)
    if not path.is_file():
        return None
    with path.open("rb") as file:
        reader = _Reader(file, path)
        return Trend(
            reader.read(reader.rows_up_to(start_s), reader.rows_up_to(stop_s)), reader.metadata
        )


def check_trend(folder: Path, name: str) -> tuple[Trend | None, bool]:
    """Give all that can be read of a trend, and whether its file is sound.

    Parameters
    ----------
    folder, name
        The file is ``<folder>/trends/<name>.trend``, which exists.
    """
    with (path := _path(folder, name)).open("rb") as file:
        try:
            reader = _Reader(file, path)
        except DamagedTrendError:
            return None, False
        rows = reader.read(0, reader.count)
        return Trend(rows, reader.metadata), reader.offset(len(rows)) == reader.size


def columns_of(rows: Rows) -> Columns:
    """Give the columns of some rows, as a `TrendWriter` takes them.

    Parameters
    ----------
    rows
        Of a trend.
    """
    types = rows.dtype
    return {name: (types[name].base.name, types[name].shape) for name in (types.names or ())[1:]}


def write_trend(folder: Path, name: str, trend: Trend) -> None:
    """Write a whole trend anew.

    Parameters
    ----------
    folder, name
        The file is ``<folder>/trends/<name>.trend``.
    trend
        Its content.
    """
    path = _path(folder, name)
    path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
    header = _header(columns_of(trend.rows), trend.metadata)
    write_atomically(path, header + trend.rows.tobytes(), mode=PRIVATE_FILE)


class TrendWriter:
    """Appends rows to a trend's file, and carries on after a kill or a restart.

    A file with other columns or other metadata is set aside as ``<name>.1.trend``, since its rows
    would mean something else.

    Parameters
    ----------
    folder, name
        The file is ``<folder>/trends/<name>.trend``.
    columns
        The type and shape of each column by name, such as ``{"power": ("float32", (2, 40))}``.
    metadata
        Any JSON that describes the columns.
    about
        The released name of `metadata`.
    upgrade
        Turns the rows of a file whose columns alone differ into rows of these columns, so that it
        is carried on instead.
    """

    def __init__(
        self,
        folder: Path,
        name: str,
        columns: Columns,
        *,
        metadata: Mapping[str, Any] | None = None,
        about: Mapping[str, Any] | None = None,
        upgrade: Callable[[Rows], Rows] | None = None,
    ) -> None:
        self._upgrade = upgrade
        self._row_type = _row_type(columns)
        header = _header(columns, metadata or about or {})
        path = _path(folder, name)
        path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
        self._end, self._last_s = len(header), 0
        if path.exists() and not self._resume(path, header):
            names = (path.with_suffix(f".{number}.trend") for number in count(1))
            path.rename(next(each for each in names if not each.exists()))
        if not path.exists():
            write_atomically(path, header, mode=PRIVATE_FILE)
        self._file = path.open("r+b", buffering=0)
        self._file.truncate(self._end)

    def _resume(self, path: Path, header: bytes) -> bool:
        with path.open("rb") as file:
            try:
                reader = _Reader(file, path)
            except DamagedTrendError:
                return False
            if reader.header != header:
                return self._rewrite(reader, path, header) and self._resume(path, header)
            self._end = len(header) + reader.count * self._row_type.itemsize
            self._last_s = reader.time_s(reader.count - 1) if reader.count else 0
        return True

    def _rewrite(self, reader: _Reader, path: Path, header: bytes) -> bool:
        if not self._upgrade or reader.metadata != json.loads(header)["about"]:
            return False
        rows = self._upgrade(reader.read(0, reader.count))
        if rows.dtype != self._row_type:
            return False
        write_atomically(path, header + rows.tobytes(), mode=PRIVATE_FILE)
        return True

    def append(self, time_s: int, **values: ArrayLike) -> None:
        """Add a row. One that is no later than the last stored row is passed over.

        Parameters
        ----------
        time_s
            The second that it describes the time up to.
        **values
            A value for every column.
        """
        if time_s <= self._last_s:
            return
        row = _row_bytes(self._row_type, time_s, values)
        # A short write, as on a full disk, is overwritten by the next row.
        if os.pwrite(self._file.fileno(), row, self._end) == len(row):
            self._end, self._last_s = self._end + len(row), time_s

    def close(self) -> None:
        """Close the file."""
        self._file.close()


class TrendBuffer:
    """Takes a trend's rows as a `TrendWriter` does, but keeps them in memory.

    Parameters
    ----------
    columns, metadata
        As for `TrendWriter`.
    """

    def __init__(self, columns: Columns, metadata: Mapping[str, Any]) -> None:
        self._header, self._row_type = _header(columns, metadata), _row_type(columns)
        self._content = bytearray()

    def append(self, time_s: int, **values: ArrayLike) -> None:
        """Add a row.

        Parameters
        ----------
        time_s
            The second that it describes the time up to.
        **values
            A value for every column.
        """
        self._content += _row_bytes(self._row_type, time_s, values)

    def close(self) -> None:
        """Do nothing: the rows stay."""

    def trend(self) -> Trend:
        """Give the rows so far, as `read_trend` would read them back."""
        rows = np.frombuffer(bytes(self._content), self._row_type)
        return Trend(rows, json.loads(self._header)["about"])

    def save(self, folder: Path, name: str) -> None:
        """Write the file that a `TrendWriter` would have.

        Parameters
        ----------
        folder, name
            The file is ``<folder>/trends/<name>.trend``.
        """
        write_trend(folder, name, self.trend())
