"""The two tables of results, kept up to date as decisions are made."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from cotside_edge.atomic import write_atomically
from cotside_edge.detection import SeizureEvent
from cotside_edge.tsv import UNKNOWN, Cell, format_cell, format_row

PROBABILITY_FILE = "seizure_probability.tsv"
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
)

_PRIVATE = 0o600
_DECIMALS = 6
_TAIL_BYTES = 4096


class ProbabilityTable:
    """A row each second. It carries on an existing table, with `n/a` for the time between."""

    def __init__(self, path: Path) -> None:
        self._file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, _PRIVATE), "r+b")
        self._last_s = self._resume()

    def _resume(self) -> int:
        """Cut off a row that a power cut tore, and return the time of the last whole one."""
        start = self._file.seek(max(0, self._file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        whole, newline, _ = self._file.read().rpartition(b"\n")
        self._file.truncate(self._file.seek(start + len(whole) + len(newline)))
        if self._file.tell() == 0:
            self._file.write(format_row(("time", "probability")).encode())
        last_time = whole.rpartition(b"\n")[2].partition(b"\t")[0]
        return int(last_time) if last_time.isdigit() else 0

    def add(self, time_s: int, probability: float | None) -> None:
        if time_s <= self._last_s:
            return
        self._file.writelines(
            format_row((second, None)).encode() for second in range(self._last_s + 1, time_s)
        )
        text = UNKNOWN if probability is None else f"{probability:.{_DECIMALS}f}"
        self._file.write(format_row((time_s, text)).encode())
        self._last_s = time_s

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        self._file.close()


class EventTable:
    """SzCORE's columns, then our own. It keeps the rows of an existing table."""

    def __init__(self, path: Path, *, start: datetime | None) -> None:
        self._path = path
        self._start = start.strftime("%Y-%m-%d %H:%M:%S") if start else None
        self._rows: dict[float, dict[str, str]] = {}
        if path.exists():
            header, *lines = (each.split("\t") for each in path.read_text("utf-8").splitlines())
            rows = (dict(zip(header, line, strict=True)) for line in lines)
            self._rows = {float(row["onset"]): row for row in rows}

    def __len__(self) -> int:
        return len(self._rows)

    def update(self, event: SeizureEvent) -> None:
        self.annotate(
            event.onset_s,
            {
                "onset": event.onset_s,
                "duration": event.duration_s,
                "eventType": "sz",
                "confidence": round(event.confidence, 3),
                "channels": ",".join(event.channels),
                "dateTime": self._start,
                "detectionTime": event.detected_s,
            },
        )

    def annotate(self, onset_s: float, cells: Mapping[str, Cell]) -> None:
        """Set columns of the event with that onset."""
        row = self._rows.setdefault(onset_s, {})
        row.update({column: format_cell(value) for column, value in cells.items()})

    def write(self, recording_duration_s: float) -> None:
        total = {"recordingDuration": format_cell(recording_duration_s)}
        rows = [row | total for _, row in sorted(self._rows.items())]
        columns = dict.fromkeys([*EVENT_COLUMNS, *(column for row in rows for column in row)])
        lines = [format_row(row.get(column) for column in columns) for row in rows]
        write_atomically(self._path, "".join([format_row(columns), *lines]).encode(), mode=_PRIVATE)
