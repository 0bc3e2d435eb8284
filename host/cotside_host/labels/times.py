"""The start and the length of each row of a table, in seconds from its recording's first sample.

`12:30` can be minutes and seconds, hours and minutes, or a time of day. Every meaning is tried,
and one is taken only if no other also puts all the rows inside the recording.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Container, Sequence
from datetime import datetime
from functools import partial
from itertools import accumulate

from cotside_edge.core.signals import Gap, RecordingInfo
from cotside_edge.errors import CotsideError
from cotside_edge.text import Row, Table
from cotside_edge.text.numbers import is_number
from cotside_edge.text.times import DAY_S, SECONDS_PER_UNIT, clock_seconds, is_time, moments
from cotside_host.labels.columns import NO_VALUE, TimeColumns, unit_in_title

CLOCKS = ("elapsed", "wall")

Span = tuple[float, float]

# Annotations may run a little past the last whole data record.
OVERRUN_S = 1.0
_ROUNDING_S = 1e-6
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class _CutAxis:
    """A table counts seconds as its recording's file does, with whatever was cut out closed up."""

    def __init__(self, cut_out: Sequence[Gap]) -> None:
        self._shifts_s = [0.0, *accumulate(gap.duration_s for gap in cut_out)]
        self._cuts_s = [g.onset_s - s for g, s in zip(cut_out, self._shifts_s, strict=False)]

    def move(self, span: Span) -> Span:
        onset_s, duration_s = span
        shift_s = self._shifts_s[bisect_right(self._cuts_s, onset_s + _ROUNDING_S)]
        at_end_s = self._shifts_s[bisect_right(self._cuts_s, onset_s + duration_s - _ROUNDING_S)]
        return onset_s + shift_s, duration_s + max(0.0, at_end_s - shift_s)


class Times:
    """`clock` says whether a time such as 10:20:30 is `elapsed` or on the `wall`."""

    def __init__(self, table: Table, columns: TimeColumns, clock: str | None = None) -> None:
        self._table, self._clock = table, clock
        self.start, self._end, self._duration = columns
        self._date = table.column("date", "day", "datum")
        self._columns = columns.present
        self._units = {
            c: table.units[c].lower() or unit_in_title(table.titles[c]) for c in self._columns
        }

    def are_given(self, row: Row) -> bool:
        """Whether the row has any of these times."""
        return any(row.cells[column].lower() not in NO_VALUE for column in self._columns)

    def have_clock_times(self) -> bool:
        """Whether `clock` can make a difference."""
        return any(clock_seconds(row.cells[self.start]) is not None for row in self._table.rows)

    def spans(
        self, rows: Sequence[Row], info: RecordingInfo | None, instants: Container[int] = ()
    ) -> list[Span]:
        """Onset and duration. Without `info`, times are taken to be elapsed and are not checked.

        The rows on the lines in `instants` need no end.
        """
        if not rows:
            return []
        across_cuts = _CutAxis(info.cut_out if info else ())

        def span(row: Row, wall: bool, hours_first: bool) -> Span:
            found = self._span(row, info, wall, hours_first, row.line in instants)
            cell = row.cells[self.start]
            return found if is_time(cell) and (wall or moments(cell)) else across_cuts.move(found)

        meanings = [
            [span(row, wall, hours_first) for row in rows]
            for wall, hours_first in ((False, False), (False, True), (True, True))
            if self._clock != CLOCKS[not wall] and (not wall or (info and info.start))
        ]
        if not meanings:
            raise CotsideError(
                f"{info and info.path} does not say when it starts, so the times of day in "
                f"{self._table.path} cannot be placed. Give seconds from the start instead."
            )
        limit_s = info.duration_s if info else math.inf
        possible = [m for m in meanings if all(d >= 0 and -d <= o < limit_s for o, d in m)]
        inside = [m for m in possible if all(o + d <= limit_s + OVERRUN_S for o, d in m)]
        chosen, *others = inside or possible or meanings[:1]
        for index, row in enumerate(rows):
            onset_s, duration_s = chosen[index]
            if duration_s < 0:
                raise self._table.fault(row, self.start, "comes after the end. Correct the row")
            if not -duration_s <= onset_s < limit_s:
                raise self._table.fault(row, self.start, self._outside(info))
            if info and any(other[index] != chosen[index] for other in others):
                raise self._table.fault(
                    row,
                    self.start,
                    "has more than one meaning that fits the recording. Write hours, minutes and "
                    "seconds, and give --label-clock elapsed or wall",
                )
        return chosen

    def _outside(self, info: RecordingInfo | None) -> str:
        if info is None:
            return "lies before the recording. Correct the row"
        start = f"starts at {info.start:%Y-%m-%d %H:%M:%S}" if info.start else "has no start time"
        return (
            f"lies outside {info.path.name}, which {start} and lasts {info.duration_s:g} s. "
            "Correct it, or put the unit in the column's title, as in 'start (ms)'"
        )

    def _span(
        self, row: Row, info: RecordingInfo | None, wall: bool, hours_first: bool, is_edge: bool
    ) -> Span:
        def seconds(column: int, is_instant: bool = True) -> float:
            return self._seconds(row, column, info, wall and is_instant, hours_first and is_instant)

        onset_s = seconds(self.start)
        if self._end is not None and row.cells[self._end].lower() not in ("", "n/a"):
            duration_s = seconds(self._end) - onset_s
            overnight = wall and duration_s < -DAY_S / 2 and is_time(row.cells[self._end])
            self._check_duration(row, duration_s + DAY_S * overnight, info)
            return onset_s, duration_s + DAY_S * overnight
        if is_edge and all(row.cells[c].lower() in NO_VALUE for c in self._columns[1:]):
            return onset_s, 0.0
        if self._duration is not None and row.cells[self._duration].lower() != "n/a":
            return onset_s, seconds(self._duration, is_instant=False)
        if self._duration is None and self._end is not None:
            raise self._table.fault(row, self._end, "has no value. Fill it in")
        return onset_s, 0.0

    def _check_duration(self, row: Row, duration_s: float, info: RecordingInfo | None) -> None:
        """An end and a duration that disagree are not of the same thing."""
        if self._duration is None or duration_s < 0:
            return
        if not is_number(row.cells[self._duration]) or is_time(row.cells[self.start]):
            return
        stated = self._table.number(row, self._duration)
        is_stated = self._units[self._duration]
        units_s = [self._unit_s(row, self._duration, info)] if is_stated else [1, 60, 1e-3]
        if all(abs(stated * unit_s - duration_s) > max(unit_s, 1.5) for unit_s in units_s):
            raise self._table.fault(
                row,
                self._duration,
                f"is not the {duration_s:g} s from the start to the end. Correct the row, or "
                "choose with --label-column start=TITLE,end=TITLE",
            )

    def _seconds(
        self, row: Row, column: int, info: RecordingInfo | None, wall: bool, hours_first: bool
    ) -> float:
        table, cell = self._table, row.cells[column]
        stated = table.units[column].lower()
        if stated in ("mm:ss", "hh:mm"):
            hours_first = stated == "hh:mm"
        fault = partial(table.fault, row, column)
        if dates := moments(cell):
            return _since_start(dates, info, fault)
        if (clock_s := clock_seconds(cell, hours_first=hours_first)) is not None:
            if not (wall and info and info.start):
                return clock_s
            if self._date is not None and (
                dates := moments(f"{row.cells[self._date].removesuffix(' 00:00:00')} {cell}")
            ):
                return _since_start(dates, info, fault)
            midnight = info.start.replace(hour=0, minute=0, second=0, microsecond=0)
            since_s = (clock_s - (info.start - midnight).total_seconds() + 1) % DAY_S - 1
            if column == self.start and since_s + DAY_S < info.duration_s and self._clock:
                raise fault("occurs on more than one day of the recording. Add the date")
            return since_s
        number = table.number(row, column, required=True)
        if info and info.start and number > info.duration_s and not stated:
            # A spreadsheet that loses a cell's format leaves its date as a count of days.
            since_s = number * DAY_S - (info.start - _SPREADSHEET_EPOCH).total_seconds()
            if 0 <= since_s <= info.duration_s + OVERRUN_S:
                return round(since_s, 3)
        return number * self._unit_s(row, column, info)

    def _unit_s(self, row: Row, column: int, info: RecordingInfo | None) -> float:
        unit = self._units[column] or "s"
        if unit.startswith("sample") and info:
            return 1 / info.rate_hz
        if words := [word for word in re.split(r"[\s,.]+", unit) if word in SECONDS_PER_UNIT]:
            return SECONDS_PER_UNIT[words[0]]
        raise self._table.fault(
            row, column, f"is a plain number under the unit {unit!r}. Use s, ms, min or h"
        )


def _since_start(
    dates: Sequence[datetime], info: RecordingInfo | None, fault: Callable[[str], CotsideError]
) -> float:
    """Of day-first and month-first, the nearer to the recording; they lie weeks apart."""
    if not (info and info.start):
        raise fault("is a date, but the recording has no start time. Give seconds from its start")
    return min(((d.replace(tzinfo=None) - info.start).total_seconds() for d in dates), key=abs)
