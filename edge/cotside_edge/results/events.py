"""`events.tsv`: a row for each seizure, written as the analysis goes.

In a box's folder the log holds every row too, and stands in for whatever the table lacks.
"""

import math
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from cotside_edge.core.atomic import PRIVATE_FILE, write_atomically
from cotside_edge.core.clock import WallClock
from cotside_edge.core.damage import Problem, counted, is_box_folder, remedy, standing_losses
from cotside_edge.core.events import Ending, SeizureEvent, finite_number
from cotside_edge.core.logs import LOG_FILE, Entry, Lines, append_to_log, log_lines
from cotside_edge.core.tsv import UNKNOWN, Cell, format_cell, format_row
from cotside_edge.errors import CotsideError
from cotside_edge.results.seconds import PROBABILITY_FILE
from cotside_edge.text import read_text

EVENTS_FILE = "events.tsv"
EVENT_COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
    "detectionTime",
    "ending",
)
# Of a box's recording: the onset by the clock's table, with its offset from UTC.
ONSET_TIME = "onsetDateTime"

_DATE_FORMAT = "%Y-%m-%d %H:%M:%S"
# A seizure under way is logged again after this long, and whenever it gains a detail.
_LOG_EVERY_S = 10
_DERIVED_COLUMNS = ("dateTime", "recordingDuration", ONSET_TIME)
# An alarm may be raised this long after its event's end, as when the analysis catches up.
_LATE_ALARM_S = 150
_NUMBER_COLUMNS = ("onset", "duration", "confidence", "recordingDuration", "detectionTime")
_ENDINGS: dict[str, Ending] = {"seen": "seen", "unknown": "unknown"}

# The cells of a row whose values are known, by title.
Row = dict[str, str]


def _checked_row(titles: list[str], cells: list[str]) -> Row:
    if len(cells) != len(titles):
        raise ValueError(f"it has {len(cells)} cells under {len(titles)} titles")
    row = {title: cell for title, cell in zip(titles, cells, strict=True) if cell != UNKNOWN}
    for column in _NUMBER_COLUMNS:
        if row.get(column) and finite_number(row[column]) is None:
            raise ValueError(f"{column} is {row[column][:30]!r}, not a number such as 1234.5")
    onset_s, duration_s = (finite_number(row.get(name, "")) for name in ("onset", "duration"))
    if onset_s is None or duration_s is None or not 0 <= onset_s <= onset_s + duration_s < 1e9:
        raise ValueError("it needs an onset and a duration of 0 s or more")
    return row


def _added_columns(row: Row) -> Row:
    own = (*EVENT_COLUMNS, ONSET_TIME)
    return {name: text for name, text in row.items() if name not in own and text != UNKNOWN}


def _event(row: Row) -> SeizureEvent:
    return SeizureEvent(
        onset_s=float(row["onset"]),
        duration_s=float(row["duration"]),
        detected_s=float(row.get("detectionTime") or math.nan),
        confidence=float(row.get("confidence") or math.nan),
        channels=tuple(name for name in row.get("channels", "").split(",") if name),
        ending=_ENDINGS.get(row.get("ending", "")),
        columns=_added_columns(row),
    )


@dataclass(frozen=True, kw_only=True)
class StoredEvents:
    """A folder's seizures, as far as they can be read.

    Parameters
    ----------
    rows
        In order of onset.
    fault
        What is wrong with the table itself, as a clause; None if nothing is.
    is_well_formed
        Whether every line of the table can be read, whatever it lacks.
    restored
        How many rows only the log has.
    doubt
        Why seizures may be missing all the same; None if the list is whole.
    """

    rows: list[Row]
    fault: str | None = None
    is_well_formed: bool = True
    restored: int = 0
    doubt: Problem | None = None

    @property
    def seizures(self) -> list[SeizureEvent]:
        """The rows as events."""
        return [_event(row) for row in self.rows]


def load_events(folder: Path) -> StoredEvents:
    """Read the seizures, pass over what is damaged, and fill it in from the log.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    # The log first: the table is written before it, so a new row never seems to be missing.
    log = log_lines(folder)
    return _merged(folder, log, *_read_table(folder / EVENTS_FILE))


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


def _table_text(path: Path) -> str:
    content = path.read_bytes()
    if b"\0\0\0\0" in content or (b"\0" in content and content.startswith(b"onset")):
        # The reader of text would drop the zeros, and join what they have torn apart.
        return content.decode(errors="replace").replace("\r\n", "\n")
    return read_text(path)


def _read_table(path: Path) -> tuple[list[Row], str | None]:
    """The rows that can be read, and the first fault."""
    if not path.exists():
        return [], "it is missing" if path.with_name(PROBABILITY_FILE).exists() else None
    try:
        header, *lines = _table_text(path).split("\n")
    except CotsideError:
        return [], "it is empty, or is no text"
    if not (header + "".join(lines)).strip("\0"):
        return [], "it is empty"
    titles, rows, faults = header.split("\t"), [], []
    if not {"onset", "duration", "eventType"}.issubset(titles) or "\0" in header:
        return [], "in line 1, it lacks the titles onset, duration and eventType, between tabs"
    if is_box_folder(path.parent) and (not lines or lines[-1]):
        faults.append("it is cut short")
        lines = lines[:-1]
    for number, line in enumerate(lines, start=2):
        try:
            if "\0" in line:
                raise ValueError("there are zeros where text should be")
            if line.strip():
                rows.append(_checked_row(titles, line.split("\t")))
        except ValueError as error:
            faults.append(f"in line {number}, {error}")
    return [row for row in rows if row.get("eventType") != "bckg"], next(iter(faults), None)


def _cells(event: SeizureEvent) -> dict[str, Cell]:
    return {
        "onset": event.onset_s,
        "duration": event.duration_s,
        "eventType": "sz",
        "confidence": round(event.confidence, 3),
        "channels": ",".join(event.channels),
        "detectionTime": event.detected_s,
        "ending": event.ending,
    }


def _logged_rows(entries: list[Entry]) -> Iterator[Row]:
    for entry in entries:
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            cells = entry.get("cells")
            if cells is None:
                names = ("onset_s", "duration_s", "detected_s", "confidence", "channels")
                event = SeizureEvent(**{n: entry[n] for n in names}, ending=entry.get("ending"))
                cells = {name: format_cell(value) for name, value in _cells(event).items()}
                cells |= entry.get("columns") or {}
            yield _checked_row(list(cells), [str(each) for each in cells.values()])


def _alarm_rows(log: Lines, rows: list[Row]) -> Iterator[Row]:
    """The release logged a seizure only at its end. If that never came, its alarm is left."""
    spans = [(float(row["onset"]), float(row["duration"])) for row in rows]
    for entry in log.of_type("alarm"):
        if (entry.get("kind"), entry.get("action")) == ("seizure", "raised"):
            at_s = entry["time_s"]
            if not any(
                onset_s <= at_s <= onset_s + span_s + _LATE_ALARM_S for onset_s, span_s in spans
            ):
                at = format_cell(at_s)
                yield {"onset": at, "duration": "0", "eventType": "sz", "ending": "unknown"}


def _onset_key(row: Row) -> float:
    return round(float(row["onset"]), 1)


def _join(rows: dict[float, Row], later: Iterable[Row]) -> dict[float, Row]:
    """Of two accounts of a seizure, the one that saw more of it stands."""

    def progress(row: Row) -> tuple[bool, float]:
        return row.get("ending") == "seen", float(row["duration"])

    for row in later:
        known = rows.get(_onset_key(row), row)
        rows[_onset_key(row)] = known | row if progress(row) >= progress(known) else row | known
    return rows


@lru_cache(maxsize=1)
def _from_log(log: Lines) -> dict[float, Row]:
    return _join({}, _logged_rows(log.of_type("event", "event_row")))


def _merged(folder: Path, log: Lines, table: list[Row], fault: str | None) -> StoredEvents:
    rows = _join(dict(_from_log(log)), table)
    if fault:
        rows |= {_onset_key(row): row for row in _alarm_rows(log, list(rows.values()))}
    restored = len(rows) - len({_onset_key(row) for row in table})
    doubt = None
    if fault and not _is_whole(folder, log):
        text = f"{EVENTS_FILE} is damaged ({fault}), so seizures may be missing from this list."
        doubt = Problem(EVENTS_FILE, text, hides_seizures=True)
    is_well_formed = not fault
    if restored and is_well_formed:
        fault = f"it lacks {counted(restored, 'seizure')}"
    in_order = [row for _, row in sorted(rows.items())]
    return StoredEvents(
        rows=in_order, fault=fault, is_well_formed=is_well_formed, restored=restored, doubt=doubt
    )


def _is_whole(folder: Path, log: Lines) -> bool:
    """Whether the log can vouch for the whole list."""
    has_losses = any(each.file == LOG_FILE for each in standing_losses(folder))
    return bool(log.of_type("settings", "analysis_started")) and not has_losses


def _milestone(row: Row) -> object:
    return float(row["duration"]) // _LOG_EVERY_S, row.get("ending"), _added_columns(row)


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
        log, (table, fault) = log_lines(path.parent), _read_table(path)
        self._rows = {float(r["onset"]): r for r in _merged(path.parent, log, table, fault).rows}
        if table:
            self._columns |= dict.fromkeys(_table_text(path).partition("\n")[0].split("\t"))
        for row in self._rows.values():
            self._columns |= dict.fromkeys(row)
        for row in _logged_rows(log.of_type("event_row")):
            self._logged[_onset_key(row)] = _milestone(row)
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
        self.annotate(event.onset_s, _cells(event) | {"dateTime": self._start})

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
            if self._logged.get(_onset_key(row)) != (milestone := _milestone(cells)):
                end_s = float(row["onset"]) + float(row["duration"])
                append_to_log(folder, "event_row", end_s, cells=cells)
                self._logged[_onset_key(row)] = milestone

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
        return _added_columns(self._rows[onset_s])

    def seizures(self) -> list[SeizureEvent]:
        """Give the events in order of onset, as `read_events` would read them back."""
        with self._lock:
            rows = [row for _, row in sorted(self._rows.items())]
        return [_event({k: cell for k, cell in row.items() if cell != UNKNOWN}) for row in rows]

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
