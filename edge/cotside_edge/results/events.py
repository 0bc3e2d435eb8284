"""`events.tsv`: a row for each seizure, written as the analysis goes.

In a box's folder the log holds every row too, and stands in for whatever the table lacks.
"""

import threading
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from cotside_edge.core.atomic import PRIVATE_FILE, write_atomically
from cotside_edge.core.clock import WallClock
from cotside_edge.core.damage import is_box_folder, remedy
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.logs import append_to_log, log_lines
from cotside_edge.core.tsv import UNKNOWN, Cell, format_cell, format_row
from cotside_edge.errors import CotsideError
from cotside_edge.results.event_rows import (
    EVENT_COLUMNS,
    EVENTS_FILE,
    ONSET_TIME,
    Row,
    StoredEvents,
    added_columns,
    cells_of,
    event_of,
    logged_rows,
    merge_with_log,
    onset_key,
    read_table,
    table_text,
)

__all__ = ["EVENTS_FILE", "EVENT_COLUMNS", "EventTable", "load_events", "read_events"]

_DATE_FORMAT = "%Y-%m-%d %H:%M:%S"
# A seizure under way is logged again after this long, and whenever it gains a detail.
_LOG_EVERY_S = 10
_DERIVED_COLUMNS = ("dateTime", "recordingDuration", ONSET_TIME)


def load_events(folder: Path) -> StoredEvents:
    """Read the seizures, pass over what is damaged, and fill it in from the log.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    # The log first: the table is written before it, so a new row never seems to be missing.
    log = log_lines(folder)
    return merge_with_log(folder, log, *read_table(folder / EVENTS_FILE))


def read_events(folder: Path) -> list[SeizureEvent]:
    """Read the seizures in order of onset; none if the analysis has not begun.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.

    Raises
    ------
    CotsideError
        If the table is lost, or a spreadsheet has changed it, and no log stands in for it.
    """
    stored = load_events(folder)
    if stored.doubt and not is_box_folder(folder):
        raise CotsideError(
            f"{folder / EVENTS_FILE} is not a table of events as Cotside writes it: "
            f"{stored.fault}. {remedy(folder)}"
        )
    return stored.seizures


def _milestone(row: Row) -> object:
    return float(row["duration"]) // _LOG_EVERY_S, row.get("ending"), added_columns(row)


class EventTable:
    """The rows of ``events.tsv``: SzCORE's columns, then our own.

    Any thread may use it. `is_stale` says that the file lacks something that matters.

    Parameters
    ----------
    path
        The file, whose rows are kept, with those of the log beside it; None for a table in memory.
    start
        The clock time of the first sample, if that is known.
    """

    def __init__(self, path: Path | None, *, start: datetime | None) -> None:
        self._path = path
        self._start = start.strftime(_DATE_FORMAT) if start else None
        self._lock = threading.Lock()
        self._columns = dict.fromkeys(EVENT_COLUMNS)
        self._clock: WallClock | None = None
        self._logged: dict[float, object] = {}
        self.is_stale = True
        self._rows: dict[float, Row] = {}
        if path is None:
            return
        log, (table, fault) = log_lines(path.parent), read_table(path)
        self._rows = {
            float(r["onset"]): r for r in merge_with_log(path.parent, log, table, fault).rows
        }
        if table:
            self._columns |= dict.fromkeys(table_text(path).partition("\n")[0].split("\t"))
        for row in self._rows.values():
            self._columns |= dict.fromkeys(row)
        for row in logged_rows(log.of_type("event_row")):
            self._logged[onset_key(row)] = _milestone(row)
        if fault and path.exists() and not is_box_folder(path.parent):
            # Saved by a spreadsheet, say. In a box's folder, the mending has kept it.
            path.rename(path.with_suffix(f".unreadable-{path.stat().st_mtime_ns}.tsv"))

    # A lock cannot be pickled, and a `Detection` must be, to come back from another process.
    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def __len__(self) -> int:
        return len(self._rows)

    def update(self, event: SeizureEvent) -> None:
        """Add an event, or bring its row up to date.

        Parameters
        ----------
        event
            It is known by its onset.
        """
        self.annotate(event.onset_s, cells_of(event) | {"dateTime": self._start})

    def add(self, event: SeizureEvent) -> None:
        """Add an event that was stored elsewhere, with its further columns.

        Parameters
        ----------
        event
            It is known by its onset.
        """
        self.update(event)
        numbers = {name: event.number(name) for name in event.columns}
        # As numbers, since the text of a negative one would be taken for a formula.
        cells = {name: event.columns[name] if n is None else n for name, n in numbers.items()}
        self.annotate(event.onset_s, cells)

    def set_clock(self, clock: WallClock) -> None:
        """Date every row by a clock from now on. If that changes any, the file is stale.

        Parameters
        ----------
        clock
            The recording's.
        """
        if (before := self._clock) is not clock:
            self._clock = clock
            with self._lock:
                times_s = [0.0, *self._rows]
            self.is_stale |= not before or any(before.text(t) != clock.text(t) for t in times_s)

    def log_rows(self, folder: Path) -> None:
        """Add the rows that have changed to the log, which is what the table is made again from.

        Parameters
        ----------
        folder
            A box's folder.
        """
        with self._lock:
            rows = [row for row in self._rows.values() if "onset" in row]
        for row in rows:
            cells = {k: v for k, v in row.items() if k not in _DERIVED_COLUMNS and v != UNKNOWN}
            if self._logged.get(onset_key(row)) != (milestone := _milestone(cells)):
                end_s = float(row["onset"]) + float(row["duration"])
                append_to_log(folder, "event_row", end_s, cells=cells)
                self._logged[onset_key(row)] = milestone

    def annotate(self, onset_s: float, cells: Mapping[str, Cell]) -> None:
        """Set columns of an event.

        Parameters
        ----------
        onset_s
            The event's onset.
        cells
            Values by column title.
        """
        texts = {column: format_cell(value) for column, value in cells.items()}
        with self._lock:
            self._rows[onset_s] = self._rows.get(onset_s, {}) | texts
            self._columns |= dict.fromkeys(texts)

    def added_columns(self, onset_s: float) -> dict[str, str]:
        """Give the known cells that describers have added to an event.

        Parameters
        ----------
        onset_s
            The event's onset.
        """
        return added_columns(self._rows[onset_s])

    def seizures(self) -> list[SeizureEvent]:
        """Give the events in order of onset, as `read_events` would read them back."""
        with self._lock:
            rows = [row for _, row in sorted(self._rows.items())]
        return [event_of({k: cell for k, cell in row.items() if cell != UNKNOWN}) for row in rows]

    def text(self, recording_duration_s: float) -> str:
        """Give the content of the file.

        Parameters
        ----------
        recording_duration_s
            The recording's length so far, which every row states.
        """
        total = {"recordingDuration": format_cell(recording_duration_s)}
        with self._lock:
            rows = [row | total | self._dates(at) for at, row in sorted(self._rows.items())]
            columns = list(self._columns | ({ONSET_TIME: None} if self._clock else {}))
        # The cells are formatted already. A second time would take "-5.1" for a formula.
        lines = ["\t".join(row.get(column, UNKNOWN) for column in columns) + "\n" for row in rows]
        return "".join([format_row(columns), *lines])

    def _dates(self, onset_s: float) -> Row:
        if not (clock := self._clock):
            return {}
        return {"dateTime": clock.start.strftime(_DATE_FORMAT), ONSET_TIME: clock.text(onset_s)}

    def write(self, recording_duration_s: float, *, path: Path | None = None) -> None:
        """Write the file, whole or not at all.

        Parameters
        ----------
        recording_duration_s
            The recording's length so far, which every row states.
        path
            Where, if not to the table's own file.
        """
        if path := path or self._path:
            write_atomically(path, self.text(recording_duration_s).encode(), mode=PRIVATE_FILE)
