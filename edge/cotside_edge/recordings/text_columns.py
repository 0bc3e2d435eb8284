"""Turns the cells of a text export into numbers, a few thousand rows at a time."""

import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from enum import Enum, auto
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.signals import Floats
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import limits
from cotside_edge.text import Row, Table
from cotside_edge.text.numbers import MISSING, decimal_marks, is_number, parse_number
from cotside_edge.text.numeric import NumericTable
from cotside_edge.text.rows import is_comment, is_total
from cotside_edge.text.times import clock_seconds, is_time, moments

_CELLS_AT_A_TIME = 1 << 16
_CELLS_THAT_SHOW_THE_DECIMAL = 2000
# Beyond any time stamp in nanoseconds, and still safe to square.
_LARGEST_VALUE = 1e20


class Role(Enum):
    """What a column may hold."""

    NUMBERS = auto()
    # Numbers or remarks; the first value decides.
    UNKNOWN = auto()
    NUMBERS_AND_REMARKS = auto()
    # Numbers, clock times or dates. These columns stay in memory.
    TIMES = auto()
    IGNORED = auto()


@dataclass
class Remark:
    """Text that a column holds from row `start` up to row `stop`."""

    start: int
    stop: int
    text: str


class TextColumns:
    """Reads the whole table once. The numbers go to a nameless file, so memory stays small.

    A whole row has `least_cells`, or by default as many values as the first row.
    """

    def __init__(
        self,
        table: NumericTable,
        titles: Sequence[str],
        roles: Sequence[Role],
        *,
        least_cells: int | None = None,
    ) -> None:
        self._least_cells = least_cells
        self._source, self._titles, self._roles = table, titles, list(roles)
        self._cells = Table(path=table.path, titles=titles, rows=(), units=(), separator="")
        self._last_remarks: dict[int, Remark] = {}
        self.has_numbers = np.zeros(len(titles), dtype=bool)
        self.remarks: list[Remark] = []
        self.repairs: list[str] = []
        self.row_count = 0
        with tempfile.TemporaryFile() as file:
            self._file = os.dup(file.fileno())
            weakref.finalize(self, os.close, self._file)
            timed = [column for column, role in enumerate(roles) if role is Role.TIMES]
            times, lines = [np.empty((0, len(timed)))], [np.empty(0, dtype=np.uint32)]
            for rows in self._chunks():
                values = self._parse(rows)
                file.write(values.tobytes())
                times.append(values[:, timed])
                lines.append(np.array([row.line for row in rows], dtype=np.uint32))
                self.row_count += len(rows)
                limits.check_limit(
                    table.path, "the number of rows", self.row_count, limits.MAX_ROWS
                )
        self.times: dict[int, Floats] = dict(zip(timed, np.concatenate(times).T, strict=True))
        self.lines: NDArray[np.uint32] = np.concatenate(lines)

    def read(self, columns: Sequence[int], start: int, stop: int) -> Floats:
        """[column, row]"""
        row_bytes = 8 * len(self._titles)
        raw = os.pread(self._file, (stop - start) * row_bytes, start * row_bytes)
        return np.frombuffer(raw).reshape(stop - start, len(self._titles)).T[list(columns)]

    def _chunks(self) -> Iterator[list[Row]]:
        rows = self._whole_rows()
        while chunk := list(islice(rows, max(1, _CELLS_AT_A_TIME // len(self._titles)))):
            yield chunk

    def _whole_rows(self) -> Iterator[Row]:
        """An odd row is a fault in the middle of the table, and a footer or torn at its end."""
        width, header = len(self._titles), list(self._source.titles)
        first_cells = self._source.first_rows[0].cells
        needed = self._least_cells or max(
            column
            for column, cell in enumerate(first_cells[:width], start=1)
            if column == 1 or is_number(cell) or is_time(cell)
        )
        odd: list[Row] = []  # the first two
        for row in self._source.rows:
            cells = row.cells
            # Nearly every row passes this quick test.
            is_data = cells[0][-1:].isdigit() and cells[0][0] in "+-.0123456789"
            if not is_data:
                if cells == header or is_comment(cells):
                    continue
                has_values = any(is_number(c) or c.lower() in MISSING - {""} for c in cells)
                is_data = has_values and not is_total(cells)
            if odd or not is_data or len(cells) < needed or any(cells[width:]):
                odd = [*odd[:1], row]
                if is_data and (len(odd) > 1 or len(cells) > width):
                    raise self._odd_row(odd[0])
            else:
                yield Row(row.line, (cells + [""] * (width - len(cells)))[:width])
        if odd:
            self.repairs.append(f"The text from line {odd[0].line} on is no whole row: left out.")

    def _odd_row(self, row: Row) -> RecordingError:
        place, width = f"{self._source.path}, line {row.line}", len(self._titles)
        if is_total(row.cells) or not any(map(is_number, row.cells)):
            text = " ".join(row.cells).strip()[:60]
            return RecordingError(
                f"{place}: {text!r} stands between the samples. Delete that line."
            )
        remedy = "Correct that line."
        if len(row.cells) > width and self._source.separator == ",":
            remedy = "If numbers have decimal commas, save the table with semicolons or tabs."
        return RecordingError(f"{place}: {len(row.cells)} cells under {width} columns. {remedy}")

    def _parse(self, rows: Sequence[Row]) -> Floats:
        values = np.full((len(rows), len(self._titles)), np.nan)
        stride = max(1, len(rows) * len(self._titles) // _CELLS_THAT_SHOW_THE_DECIMAL)
        columns = list(zip(*(row.cells for row in rows), strict=True))
        decimal: str | None = "."
        if self._source.separator == ";" or any("," in "".join(cells) for cells in columns):
            decimal = Table(
                path=self._source.path,
                titles=self._titles,
                rows=rows[::stride],
                units=(),
                separator=self._source.separator,
            ).decimal
        for column, cells in enumerate(columns):
            if self._roles[column] is not Role.IGNORED:
                quick = _plain_numbers(cells, decimal)
                values[:, column] = self._careful(rows, column, decimal) if quick is None else quick
        for row, column in np.argwhere(np.abs(values) > _LARGEST_VALUE)[:1].tolist():
            raise self._cells.fault(rows[row], column, "is too large for a sample. Correct it")
        self.has_numbers |= np.isfinite(values).any(axis=0)
        return values

    def _careful(self, rows: Sequence[Row], column: int, decimal: str | None) -> list[float]:
        if len(marks := decimal_marks(row.cells[column] for row in rows)) == 1:
            decimal = marks.pop()
        values = []
        for index, row in enumerate(rows, start=self.row_count):
            cell, role = row.cells[column], self._roles[column]
            try:
                value = _time(cell) if role is Role.TIMES else None
                value = parse_number(cell, decimal) if value is None else value
                self.has_numbers[column] |= value == value
            except ValueError as error:
                if role is Role.UNKNOWN and not self.has_numbers[column] and not is_number(cell):
                    role = self._roles[column] = Role.NUMBERS_AND_REMARKS
                if role is not Role.NUMBERS_AND_REMARKS:
                    raise self._cells.fault(row, column, str(error)) from None
                self._add_remark(column, index, cell)
                value = np.nan
            values.append(value)
        return values

    def _add_remark(self, column: int, index: int, text: str) -> None:
        last = self._last_remarks.get(column)
        if last and (last.stop, last.text) == (index, text):
            last.stop += 1
            return
        self._last_remarks[column] = Remark(index, index + 1, text)
        self.remarks.append(self._last_remarks[column])
        what = "the number of annotations"
        limits.check_limit(self._source.path, what, len(self.remarks), limits.MAX_ANNOTATIONS)


def _plain_numbers(cells: Sequence[str], decimal: str | None) -> Floats | None:
    text = "\n".join(cells)
    if "_" in text or any(mark in text for mark in ".," if mark != decimal):
        return None
    with suppress(ValueError):
        values = np.array(text.replace(",", ".").split("\n"), dtype=float)
        if len(values) == len(cells) and not np.isinf(values).any():
            return values
    return None


def _time(cell: str) -> float | None:
    """A date counts from 1970. Of two meanings either will do, until midnight makes a jump."""
    if ":" not in cell:
        return None
    if meanings := moments(cell):
        return meanings[0].replace(tzinfo=meanings[0].tzinfo or UTC).timestamp()
    return clock_seconds(cell)
