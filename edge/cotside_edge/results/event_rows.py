"""The rows of `events.tsv`, read from the table and from the log that stands in for it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from cotside_edge.core.damage import Problem, counted, is_box_folder, standing_losses
from cotside_edge.core.events import Ending, SeizureEvent, finite_number
from cotside_edge.core.logs import LOG_FILE, Entry, Lines
from cotside_edge.core.tsv import UNKNOWN, Cell, format_cell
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
# Of a seizure that a repair has found for a bare alarm, whose own row then gives way to it.
ALARM_TIME = "alarmTime"

# An alarm may be raised this long after its event's end, as when the analysis catches up.
LATE_ALARM_S = 150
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


def added_columns(row: Row) -> Row:
    own = (*EVENT_COLUMNS, ONSET_TIME)
    return {name: text for name, text in row.items() if name not in own and text != UNKNOWN}


def event_of(row: Row) -> SeizureEvent:
    return SeizureEvent(
        onset_s=float(row["onset"]),
        duration_s=float(row["duration"]),
        detected_s=float(row.get("detectionTime") or math.nan),
        confidence=float(row.get("confidence") or math.nan),
        channels=tuple(name for name in row.get("channels", "").split(",") if name),
        ending=_ENDINGS.get(row.get("ending", "")),
        columns=added_columns(row),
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
        return [event_of(row) for row in self.rows]


def table_text(path: Path) -> str:
    content = path.read_bytes()
    if b"\0\0\0\0" in content or (b"\0" in content and content.startswith(b"onset")):
        # The reader of text would drop the zeros, and join what they have torn apart.
        return content.decode(errors="replace").replace("\r\n", "\n")
    return read_text(path)


def read_table(path: Path) -> tuple[list[Row], str | None]:
    """The rows that can be read, and the first fault."""
    if not path.exists():
        return [], "it is missing" if path.with_name(PROBABILITY_FILE).exists() else None
    try:
        header, *lines = table_text(path).split("\n")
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


def cells_of(event: SeizureEvent) -> dict[str, Cell]:
    return {
        "onset": event.onset_s,
        "duration": event.duration_s,
        "eventType": "sz",
        "confidence": round(event.confidence, 3),
        "channels": ",".join(event.channels),
        "detectionTime": event.detected_s,
        "ending": event.ending,
    }


def logged_rows(entries: list[Entry]) -> Iterator[Row]:
    for entry in entries:
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            cells = entry.get("cells")
            if cells is None:
                names = ("onset_s", "duration_s", "detected_s", "confidence", "channels")
                event = SeizureEvent(**{n: entry[n] for n in names}, ending=entry.get("ending"))
                cells = {name: format_cell(value) for name, value in cells_of(event).items()}
                cells |= entry.get("columns") or {}
            yield _checked_row(list(cells), [str(each) for each in cells.values()])


def _alarm_rows(log: Lines, rows: list[Row]) -> Iterator[Row]:
    """The release logged a seizure only at its end. If that never came, its alarm is left."""
    spans = [(float(row["onset"]), float(row["duration"])) for row in rows]
    for entry in log.of_type("alarm"):
        if (entry.get("kind"), entry.get("action")) == ("seizure", "raised"):
            at_s = entry["time_s"]
            if not any(
                onset_s <= at_s <= onset_s + span_s + LATE_ALARM_S for onset_s, span_s in spans
            ):
                at = format_cell(at_s)
                yield {"onset": at, "duration": "0", "eventType": "sz", "ending": "unknown"}


def is_bare_alarm(event: SeizureEvent) -> bool:
    """Whether nothing but the time of its alarm is known of a seizure."""
    return not event.duration_s and math.isnan(event.detected_s)


def onset_key(row: Row) -> float:
    return round(float(row["onset"]), 1)


def _join(rows: dict[float, Row], later: Iterable[Row]) -> dict[float, Row]:
    """Of two accounts of a seizure, the one that saw more of it stands."""

    def progress(row: Row) -> tuple[bool, float]:
        return row.get("ending") == "seen", float(row["duration"])

    for row in later:
        known = rows.get(onset_key(row), row)
        rows[onset_key(row)] = known | row if progress(row) >= progress(known) else row | known
    return rows


@lru_cache(maxsize=1)
def _from_log(log: Lines) -> dict[float, Row]:
    return _join({}, logged_rows(log.of_type("event", "event_row")))


def merge_with_log(folder: Path, log: Lines, table: list[Row], fault: str | None) -> StoredEvents:
    rows = _join(dict(_from_log(log)), table)
    if fault:
        rows |= {onset_key(row): row for row in _alarm_rows(log, list(rows.values()))}
    explained_s = {finite_number(row.get(ALARM_TIME, "")) for row in rows.values()}
    rows = {
        onset_s: row
        for onset_s, row in rows.items()
        if not (onset_s in explained_s and is_bare_alarm(event_of(row)))
    }
    restored = len(rows.keys() - {onset_key(row) for row in table})
    doubt = None
    if fault and not is_log_whole(folder, log):
        text = f"{EVENTS_FILE} is damaged ({fault}), so seizures may be missing from this list."
        doubt = Problem(EVENTS_FILE, text, hides_seizures=True)
    is_well_formed = not fault
    if restored and is_well_formed:
        fault = f"it lacks {counted(restored, 'seizure')}"
    in_order = [row for _, row in sorted(rows.items())]
    return StoredEvents(
        rows=in_order, fault=fault, is_well_formed=is_well_formed, restored=restored, doubt=doubt
    )


def is_log_whole(folder: Path, log: Lines) -> bool:
    """Whether the log can vouch for the whole list."""
    has_losses = any(each.file == LOG_FILE for each in standing_losses(folder))
    return bool(log.of_type("settings", "analysis_started")) and not has_losses
