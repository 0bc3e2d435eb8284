"""Reads `events.tsv` back, for the trends, the page and the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.tsv import UNKNOWN

EVENTS_FILE = "events.tsv"
ABOUT_FILE = "analysis.json"
ABOUT_VERSION = 1


@dataclass(frozen=True)
class EventRow:
    """`cells` has every column whose value is known."""

    onset_s: float
    duration_s: float
    cells: Mapping[str, str]

    def number(self, column: str) -> float | None:
        try:
            value = float(self.cells[column])
        except (KeyError, ValueError):
            return None
        return value if math.isfinite(value) else None

    def names(self, column: str) -> list[str]:
        return [name for name in self.cells.get(column, "").split(",") if name]


def read_events(folder: Path) -> list[EventRow]:
    """The seizures in order of onset; none if the table has not been written yet."""
    path = folder / EVENTS_FILE
    if not path.exists():
        return []
    try:
        header, *lines = (each.split("\t") for each in path.read_text("utf-8-sig").splitlines())
        if not {"onset", "duration", "eventType"}.issubset(header):
            raise ValueError
        rows = [
            {name: cell for name, cell in zip(header, line, strict=True) if cell != UNKNOWN}
            for line in lines
            if any(line)
        ]
        events = [
            EventRow(float(row["onset"]), float(row["duration"]), row)
            for row in rows
            if row["eventType"] != "bckg"
        ]
        if not all(0 <= each.onset_s <= each.onset_s + each.duration_s < 1e9 for each in events):
            raise ValueError
    except (ValueError, KeyError):
        raise CotsideError(
            f"{path} is not a table of events as Cotside writes it. "
            "Run `cotside analyze` on the recording to make it again."
        ) from None
    return sorted(events, key=lambda each: each.onset_s)
