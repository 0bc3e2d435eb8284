"""CSV and TSV exports: a column for each channel and a row for each sample."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from cotside_edge.core.signals import Annotation, ChannelKind
from cotside_edge.electrodes import canonical_electrode, describe_channels
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import limits
from cotside_edge.recordings.store import Contents, ReadOptions, StoredSignal
from cotside_edge.recordings.text_columns import Role, TextColumns
from cotside_edge.recordings.time_column import Timing, UnclearTimes, timing_from_stamps
from cotside_edge.text import column_key
from cotside_edge.text.numeric import NumericTable
from cotside_edge.text.times import DAY_S, SECONDS_PER_UNIT, clock_seconds, is_time, moments

_TIME_KEY = re.compile(
    r"(?:(?:elapsed|relative|rel|unix|date|clock|sample)?times?(?:stamps?|offset|points?)?|t"
    rf"|elapsed|zeit|temps|tiempo|tempo|aika|tid|tijd|czas|)(?:in)?({'|'.join(SECONDS_PER_UNIT)})?"
)
_COUNTER_KEY = re.compile(
    r"|unnamed\d*|(?:sample|row)?(?:s|index|idx|number|num|nr|no|count|counter|id|n)?"
)
_REMARK_KEY = re.compile(r"(?:annotation|comment|note|remark|label|description)s?")
_UNIT_SUFFIX = re.compile(r"[ _/]([munµμ]?V)$", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"\b(?:sampl\w{0,9}[ _]?(?:rate|freq\w{0,20})|fs|sfreq|srate)(?:_hz)?\W*(?:hz\W*)?"
    r"(\d+(?:[.,]\d{1,2}\b|\.\d+)?)\s*(k)?",
    re.IGNORECASE,
)
_RATES_AGREE = 0.02
_GIVE_RATE = "Give the sampling rate with --rate HZ"


def stated_rate_hz(table: NumericTable) -> float | None:
    """From a line above the header, such as `Sample rate: 256 Hz`."""
    found = _STATED_RATE.search(table.preamble)
    return (
        (float(found[1].replace(",", ".")) * (1000 if found[2] else 1) or None) if found else None
    )


def read_text_export(table: NumericTable, options: ReadOptions) -> Contents:
    titles = _titles(table)
    roles = _roles(table, titles)
    columns = TextColumns(table, titles, roles)
    if not columns.row_count:
        raise RecordingError(f"{table.path} has no whole row of samples. Export it again.")
    repairs = list(columns.repairs)
    if not table.titles:
        repairs.append("The columns have no titles and are numbered; --rename names them.")
    timing = _timing(table, titles, columns, options.rate_hz, repairs)
    units = [*[""] * (len(titles) - len(table.units)), *table.units][-len(titles) :]
    kept = [
        column
        for column, role in enumerate(roles)
        if role is Role.NUMBERS or (role is not Role.TIMES and columns.has_numbers[column])
    ]
    if not kept:
        raise RecordingError(f"{table.path} has no column of samples. Export it again.")
    signals = [
        StoredSignal(
            label=titles[column],
            unit=units[column] or "".join(_UNIT_SUFFIX.findall(titles[column])),
            rate_hz=timing.rate_hz,
        )
        for column in kept
    ]
    stamps = [_first_cell(table, column) for column in columns.times]
    start = next(filter(None, map(sole_moment, stamps)), None)
    if start is None and (dated := next(filter(moments, stamps), None)):
        repairs.append(f"{dated!r} may have the day or the month first, so the start is unknown.")
    return Contents(
        path=table.path,
        file_format="text table",
        signals=tuple(signals),
        pieces=timing.pieces(columns.row_count),
        read=lambda rows, start, stop: columns.read([kept[row] for row in rows], start, stop),
        start=start,
        annotations=remarks_as_annotations(columns, timing),
        repairs=tuple(repairs),
    )


def sole_moment(cell: str) -> datetime | None:
    meanings = moments(cell)
    return meanings[0].replace(tzinfo=None) if len(meanings) == 1 else None


def remarks_as_annotations(columns: TextColumns, timing: Timing) -> tuple[Annotation, ...]:
    notes = []
    for remark in sorted(columns.remarks, key=lambda each: each.start):
        onset_s, last_s = timing.time_s(remark.start), timing.time_s(remark.stop - 1)
        duration_s = last_s - onset_s + 1 / timing.rate_hz if last_s > onset_s else 0.0
        notes.append(Annotation(onset_s, round(duration_s, 9), remark.text))
    return tuple(notes)


def _titles(table: NumericTable) -> list[str]:
    path, first = table.path, table.first_rows[0]
    if any(canonical_electrode(cell) or cell.startswith("EEG ") for cell in first.cells[:3]):
        raise RecordingError(
            f"{path}, line {first.line}: the row belongs to one channel. Save the table with a "
            "column for each channel and a row for each sample."
        )
    width = max(len(table.titles), len(first.cells))
    limits.check_limit(path, "the number of columns", width, limits.MAX_CHANNELS)
    if not table.titles:
        timed = _advances(table, 0)
        return [""] * timed + [str(number) for number in range(1, width + 1 - timed)]
    # R leaves out the title of its row numbers.
    numbered = len(first.cells) == len(table.titles) + 1 and first.cells[-1] and _advances(table, 0)
    return [""] * bool(numbered and not _is_time_title(table.titles[0])) + list(table.titles)


def _first_cell(table: NumericTable, column: int) -> str:
    return "".join(table.first_rows[0].cells[column : column + 1])


def _advances(table: NumericTable, column: int) -> bool:
    """Whether an untitled column starts as times or row numbers do."""
    cells = [row.cells[column] for row in table.first_rows if column < len(row.cells)]
    if all(map(is_time, cells)):
        return bool(cells)
    try:
        steps = [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    except ValueError:
        return False
    return len(steps) > 1 and min(steps) > 0 and max(steps) - min(steps) <= min(steps) / 2


def _is_time_title(title: str) -> bool:
    return bool((key := column_key(title)) and _TIME_KEY.fullmatch(key))


def _roles(table: NumericTable, titles: Sequence[str]) -> list[Role]:
    roles = []
    for column, channel in enumerate(describe_channels(titles, math.nan)):
        key, cell = column_key(channel.label), _first_cell(table, column)
        counts = _COUNTER_KEY.fullmatch(key) and _advances(table, column)
        if is_time(cell) or _is_time_title(channel.label) or counts:
            roles.append(Role.TIMES)
        elif channel.kind is ChannelKind.TRIGGER or _REMARK_KEY.fullmatch(key):
            roles.append(Role.NUMBERS_AND_REMARKS)
        else:
            roles.append(Role.UNKNOWN if channel.kind is ChannelKind.OTHER else Role.NUMBERS)
    return roles


def _timing(
    table: NumericTable,
    titles: Sequence[str],
    columns: TextColumns,
    given_hz: float | None,
    repairs: list[str],
) -> Timing:
    """The time column decides. With a rate that is given, it only places the gaps."""
    path, known_hz = table.path, given_hz or stated_rate_hz(table)
    faults = []
    # A column that says it is time comes before a counter, and numbers before clock times.
    for column in sorted(
        columns.times, key=lambda c: (not _is_time_title(titles[c]), is_time(_first_cell(table, c)))
    ):
        try:
            timing = _timing_of(table, titles, columns, column, known_hz, repairs)
        except UnclearTimes as error:
            line = "" if error.row is None else f", line {columns.lines[error.row]}"
            faults.append((f"{path}{line}", f"the column {titles[column]!r} {error}"))
            continue
        if known_hz is None:
            return timing
        if math.isclose(timing.rate_hz, known_hz, rel_tol=_RATES_AGREE):
            return Timing(known_hz, timing.first_rows, timing.onsets_s)
        faults.append((str(path), f"the column {titles[column]!r} gives {timing.rate_hz:.6g} Hz"))
    if given_hz is None and faults:
        place, cause = faults[0]
        cause += f", but the text above it says {known_hz:g} Hz" if known_hz else ""
        raise RecordingError(f"{place}: {cause}. Correct it, or override it with --rate HZ.")
    if known_hz is None:
        raise RecordingError(f"{path} has no time column and states no rate. {_GIVE_RATE}.")
    repairs.extend(f"Read at {known_hz:g} Hz with no gaps, though {cause}." for _, cause in faults)
    return Timing(known_hz)


def _timing_of(
    table: NumericTable,
    titles: Sequence[str],
    columns: TextColumns,
    column: int,
    known_hz: float | None,
    repairs: list[str],
) -> Timing:
    stamps, cell = columns.times[column], _first_cell(table, column)
    stated = table.units[column].lower() if len(table.units) == len(titles) else ""
    in_title = _TIME_KEY.fullmatch(column_key(titles[column]))
    unit_s = SECONDS_PER_UNIT.get(stated) or SECONDS_PER_UNIT.get(in_title[1] if in_title else "")
    if is_time(cell):
        unit_s = 1.0
        if clock_seconds(cell) is not None:  # A time of day starts again at midnight.
            stamps = stamps + DAY_S * np.cumsum(np.diff(stamps, prepend=0) < -DAY_S / 2)
    elif unit_s is None and len(stamps) > 1 and np.median(np.diff(stamps)) == 1:
        if known_hz is None:
            raise UnclearTimes("counts samples, which gives no rate")
        unit_s = 1 / known_hz
    return timing_from_stamps(stamps, unit_s, repairs.append)
