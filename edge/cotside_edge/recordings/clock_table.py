"""`clock.jsonl`: the table of sample numbers against UTC, and what stands in where it has none."""

import json
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from cotside_edge.core.clock import EARLIEST_UTC_S, Reading, WallClock
from cotside_edge.core.damage import CLOCK_FILE, CLOCK_TABLE, Problem, counted, segment_files
from cotside_edge.core.logs import Entry, file_stamp, log_lines, parse_line
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.segment_check import own_header

CLOCK_VERSION = 1

# These entries of a log are written at the very time that they state.
_PROMPT_TYPES = ("start", "health", "clock_step", "note")
# The table has a row each minute. Further than this from any, the log's readings count.
_NEAR_S = 90.0
# A run's first reading is at its first second.
_NEAR_START_S = 2.0
_BAD_VALUE = (KeyError, TypeError, ValueError, OverflowError, OSError, AttributeError)


def reading_fields(reading: Reading) -> Entry:
    """Give a reading as the table and the log store it.

    Parameters
    ----------
    reading
        The reading.
    """
    return {
        "time_s": round(reading.time_s, 3),
        "utc": datetime.fromtimestamp(reading.utc_s, UTC).isoformat(timespec="milliseconds"),
        "zone": reading.zone,
        "utc_offset_s": reading.offset_s,
        "is_set": reading.is_set,
        "boot_id": reading.boot_id,
        "steady_s": round(reading.steady_s, 3),
        "begins_run": reading.begins_run,
    }


def _readings(rows: Iterable[Mapping[str, Any]]) -> Iterator[Reading]:
    for row in rows:
        with suppress(*_BAD_VALUE):
            reading = Reading(
                time_s=float(row["time_s"]),
                utc_s=datetime.fromisoformat(row["utc"]).timestamp(),
                boot_id=str(row["boot_id"]),
                steady_s=float(row["steady_s"]),
                offset_s=int(row["utc_offset_s"]),
                zone=str(row["zone"]),
                is_set=None if row["is_set"] is None else bool(row["is_set"]),
                begins_run=bool(row["begins_run"]),
            )
            if math.isfinite(reading.time_s + reading.steady_s) and abs(reading.offset_s) < 86_400:
                yield reading


def _plain_readings(entries: Iterable[Entry]) -> Iterator[Reading]:
    """From entries that state only the wall clock. Each run stands for a boot of its own."""
    run, stepped_s = 0, 0.0
    for entry in entries:
        with suppress(*_BAD_VALUE):
            run += entry["type"] == "start"
            stepped_s += float(entry["step_s"]) if entry["type"] == "clock_step" else 0.0
            wall = datetime.fromisoformat(entry["wall"])
            utc_s = wall.timestamp() + 0.5  # Its fraction was cut off.
            yield Reading(
                time_s=float(entry["time_s"]),
                utc_s=utc_s,
                boot_id=f"run {run}",
                steady_s=utc_s - stepped_s,
                offset_s=int(wall.utcoffset().total_seconds()),  # type: ignore[union-attr]
            )


def _from_start(folder: Path, known: list[Reading]) -> list[Reading]:
    """`clock.json` has second 0, for a folder whose table and log begin later or not at all."""
    with suppress(*_BAD_VALUE):
        utc_s = float(json.loads((folder / CLOCK_FILE).read_bytes())["start_wall_s"])
        first = Reading(time_s=0.0, utc_s=utc_s, boot_id="start", steady_s=0.0, offset_s=0)
        if known and known[0].time_s > _NEAR_S:
            return [replace(first, offset_s=known[0].offset_s, zone=known[0].zone)]
    return []


def header_readings(folder: Path) -> list[Reading]:
    """Give the times in the segments' headers, for a folder that has lost all others.

    They name no zone, and are taken to be in this computer's.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    readings: list[Reading] = []
    for first_second, path in segment_files(folder).items():
        with suppress(RecordingError, *_BAD_VALUE):
            header = own_header(path)
            if header and header.start and header.start.timestamp() > EARLIEST_UTC_S:
                wall = header.start.astimezone().isoformat()
                readings += _plain_readings(
                    [{"type": "start", "time_s": first_second, "wall": wall}]
                )
    return [replace(each, begins_run=True) for each in readings]


def _read_table(folder: Path) -> tuple[list[Reading], int]:
    """The readings, and how many lines are damaged."""
    path, readings, damaged = folder / CLOCK_TABLE, list[Reading](), 0
    with suppress(FileNotFoundError, NotADirectoryError), path.open("rb") as file:
        for line in file:
            rows, is_sound = parse_line(line, path, CLOCK_VERSION)
            readings += _readings(rows)
            damaged += not is_sound
    return readings, damaged


def table_readings(folder: Path) -> list[Reading]:
    """Give the readable rows of a folder's table.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    return _read_table(folder)[0]


def read_readings(folder: Path) -> list[Reading]:
    """Give the table's readings, with the log's wherever the table has none.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    rows, log = table_readings(folder), log_lines(folder)
    times_s = sorted(each.time_s for each in rows)
    boots = {(each.boot_id, round(each.boot_utc_s)) for each in rows}

    def is_news(reading: Reading) -> bool:
        at = bisect_left(times_s, reading.time_s - _NEAR_S)
        is_near = at < len(times_s) and times_s[at] <= reading.time_s + _NEAR_S
        boot_utc_s = round(reading.boot_utc_s)
        return not is_near or not any(
            (reading.boot_id, boot_utc_s + n) in boots for n in (-1, 0, 1)
        )

    logged = _readings(entry["clock"] for entry in log.entries if "clock" in entry)
    known = sorted([*rows, *filter(is_news, logged)], key=lambda each: each.time_s)
    if len(known) == len(rows):
        known = rows
    first_s = known[0].time_s - 1 if known else math.inf
    earlier = (each for each in _plain_readings(log.of_type(*_PROMPT_TYPES)))
    known = [*(each for each in earlier if each.time_s < first_s), *known]
    return [*_from_start(folder, known), *known]


def read_clock(folder: Path) -> WallClock | None:
    """Give the clock of a box's recording; None if the folder has no reading of it.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    return _read_clock(folder.absolute(), stamps) if any(stamps := _stamps(folder)) else None


def _stamps(folder: Path) -> tuple[object, ...]:
    """Changes whenever a reading is added."""
    logged = log_lines(folder).of_type(*_PROMPT_TYPES, "signals")
    return file_stamp(folder / CLOCK_TABLE), tuple(str(each.get("wall")) for each in logged)


@lru_cache(maxsize=2)
def _read_clock(folder: Path, _stamps: object) -> WallClock | None:
    readings = read_readings(folder)
    return WallClock.of_readings(readings) if readings else None


def clock_problems(folder: Path) -> list[Problem]:
    """Say what the table lacks, if it should have more.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    return list(_clock_problems(folder.absolute(), _stamps(folder)))


@lru_cache(maxsize=2)
def _clock_problems(folder: Path, _stamps: object) -> list[Problem]:
    readings, damaged = _read_table(folder)
    runs = [entry for entry in log_lines(folder).of_type("signals") if "clock" in entry]
    dated_s = [each.time_s for each in readings]
    dated_s += (each["time_s"] for each in log_lines(folder).of_type(*_PROMPT_TYPES, "signals"))
    if (
        min(dated_s, default=math.inf)
        > min(segment_files(folder), default=math.inf) + _NEAR_START_S
    ):
        until = f" before second {min(dated_s):.0f}" if dated_s else ""
        text = f"The clock's table and the log have both lost their times{until}."
        return [Problem(CLOCK_TABLE, f"{text} Those are estimates, and may be wrong.")]
    if damaged:
        found = f"{counted(damaged, 'line')} of the clock's table cannot be read"
    elif runs and not any(each.time_s <= runs[0]["time_s"] + _NEAR_S for each in readings):
        found = "The first rows of the clock's table are missing"
    else:
        return []
    return [Problem(CLOCK_TABLE, f"{found}. Those times rest on the log, and are less exact.")]
