"""The text files of the OpenBCI GUI and of BrainFlow, whose rows have a counter and a clock."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, dropwhile, islice, takewhile

import numpy as np

from cotside_edge.core.signals import Annotation, Floats
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import limits
from cotside_edge.recordings.openbci_layouts import (
    MILLISECOND_STAMPS,
    Layout,
    brainflow_layout,
    gui_layout,
    unix_time_s,
)
from cotside_edge.recordings.store import Contents, Cut, ReadOptions, StoredSignal
from cotside_edge.recordings.text_columns import Role, TextColumns
from cotside_edge.recordings.text_export import (
    read_text_export,
    remarks_as_annotations,
    sole_moment,
    stated_rate_hz,
)
from cotside_edge.recordings.time_column import Timing
from cotside_edge.text import Row, column_key
from cotside_edge.text.numbers import is_number
from cotside_edge.text.numeric import NumericTable
from cotside_edge.text.times import DAY_S, clock_seconds, is_time

_INDEX = "sampleindex"
_EXG = re.compile(r"exgchannel(\d{1,4})")
_NOT_SIGNAL = re.compile(r"(?:other|notused|timestamp)\d*")
_NOT_EEG = re.compile(r"(?:accel|analog|digital|marker|aux).*")
_GUI_PREAMBLE = re.compile(r"%\s*(?:openbci|obci|first column\W*sampleindex)", re.IGNORECASE)
_ZERO = re.compile(r"0(?:[.,]0*)?|1970-01-01 .*|1969-12-31 .*|")
# Samples reach the GUI in bursts, so its clock shows only a loss that is longer than this.
_LEAST_PAUSE_S = 1.0
_SETTLING_S = 2.0
# The bursts blur a rate that is measured from the clock, but a board's rates differ twofold.
_LEAST_TIMED_S = 2.0
_RATES_AGREE = 0.2
_QUARTER_HOUR_S = 900
_WESTMOST_ZONE_S = -10 * 3600


def is_openbci(table: NumericTable) -> bool:
    """Whether the OpenBCI GUI or BrainFlow wrote it."""
    return _is_of_the_gui(table) or brainflow_layout(table) is not None


def _is_of_the_gui(table: NumericTable) -> bool:
    keys = set(map(column_key, table.titles))
    return {_INDEX, "exgchannel0"} <= keys or bool(_GUI_PREAMBLE.search(table.preamble))


def read_openbci(table: NumericTable, options: ReadOptions) -> Contents:
    repairs: list[str] = []
    table = _without_padding(table, repairs)
    first_cells = table.first_rows[0].cells
    width = max(len(first_cells), len(table.titles))
    limits.check_limit(table.path, "the number of columns", width, limits.MAX_CHANNELS)
    layout = (not _is_of_the_gui(table) and brainflow_layout(table)) or gui_layout(table)
    titles, keys = layout.titles, list(map(column_key, layout.titles))
    if _INDEX not in keys and layout.note is None:
        return read_text_export(table, options)
    # Of the two time stamps, a number is quicker to read than a date.
    stamped = [c for c, key in enumerate(keys[: len(first_cells)]) if key.startswith("timestamp")]
    stamped.sort(key=lambda column: not is_number(first_cells[column]))
    stamped = [c for c in stamped if is_number(first_cells[c]) or is_time(first_cells[c])]
    counted = [keys.index(_INDEX)] if _INDEX in keys else []
    roles = [Role.TIMES if c in counted + stamped[:1] else _role(k) for c, k in enumerate(keys)]
    columns = TextColumns(table, titles, roles, least_cells=layout.least_cells)
    repairs += [*filter(None, [layout.note]), *columns.repairs]
    indices = columns.times[counted[0]] if counted else np.arange(float(columns.row_count))
    if not columns.row_count or not np.all(indices >= 0):
        raise RecordingError(f"{table.path}: a row has no Sample Index. Use the GUI's own file.")
    stamps_s = _in_seconds(columns.times[stamped[0]], repairs) if stamped else None
    lost, cycle = _lost_by_count(indices)
    rate_hz = _rate_hz(table, layout, options.rate_hz, _clock_rate_hz(lost, stamps_s), repairs)
    joins = [] if stamps_s is None else _false_losses(lost, stamps_s, rate_hz)
    lost[[row - 1 for row in joins]] = 0
    timing = _timing(lost, cycle, stamps_s, rate_hz)
    kept = [c for c, role in enumerate(roles) if role is not Role.TIMES and columns.has_numbers[c]]
    if not kept:
        raise RecordingError(f"{table.path} has no column of samples. Use the GUI's own file.")
    markers = [column for column in kept if keys[column].startswith("marker")]
    notes = [*remarks_as_annotations(columns, timing)]
    notes += islice(_marks(columns, markers, timing), limits.MAX_ANNOTATIONS + 1)
    limits.check_limit(table.path, "the number of markers", len(notes), limits.MAX_ANNOTATIONS)
    clocks = [first_cells[c] for c in stamped if stamps_s is not None or is_time(first_cells[c])]
    return Contents(
        path=table.path,
        file_format=layout.file_format,
        signals=tuple(_signal(titles[column], rate_hz) for column in kept),
        pieces=timing.pieces(columns.row_count),
        read=lambda rows, start, stop: columns.read([kept[row] for row in rows], start, stop),
        start=next(filter(None, map(sole_moment, first_cells)), None) or _start(clocks, repairs),
        annotations=tuple(sorted(notes, key=lambda note: note.onset_s)),
        repairs=tuple(repairs),
        cuts=tuple(Cut(timing.time_s(row)) for row in joins),
    )


def _without_padding(table: NumericTable, repairs: list[str]) -> NumericTable:
    """Without a first row of zeros in place of a clock, and the SD card's own stamps and footer."""
    rows: Iterator[Row] = takewhile(lambda r: not r.cells[0].startswith("%Total time"), table.rows)
    rows = dropwhile(lambda row: len(row.cells) == 1, rows)
    first = list(islice(rows, len(table.first_rows) + 1))
    is_timed = any(is_time(cell) or unix_time_s(cell) for row in first[1:2] for cell in row.cells)
    if is_timed and all(map(_ZERO.fullmatch, first[0].cells)):
        repairs.append(f"Line {first.pop(0).line} is all zeros, with no time: left out.")
    if not first:
        raise RecordingError(f"{table.path} has no column of samples. Use the GUI's own file.")
    titles = table.titles if len(table.titles) > 1 else []  # A lone one is the stamp's.
    return replace(table, titles=titles, first_rows=first, rows=chain(first, rows))


def _start(cells: Sequence[str], repairs: list[str]) -> datetime | None:
    """A Unix stamp gives the date, and a time of day beside it gives the zone."""
    unix_s = next(filter(None, map(unix_time_s, cells)), None)
    if unix_s is None:
        return None
    clock_s = next((each for each in map(clock_seconds, cells) if each is not None), None)
    if clock_s is None:
        repairs.append("The start is in UTC, since the time stamps do not give the local time.")
        clock_s = unix_s
    zone_s = round((clock_s - unix_s) / _QUARTER_HOUR_S) * _QUARTER_HOUR_S
    zone_s = (zone_s - _WESTMOST_ZONE_S) % DAY_S + _WESTMOST_ZONE_S
    return datetime(1970, 1, 1) + timedelta(seconds=unix_s + zone_s)


def _clock_rate_hz(lost: Floats, stamps_s: Floats | None) -> float | None:
    steps_s = np.diff(stamps_s) if stamps_s is not None else np.full(len(lost), np.nan)
    running = np.abs(steps_s) <= _LEAST_PAUSE_S
    elapsed_s = float(steps_s[running].sum())
    return float((lost[running] + 1).sum()) / elapsed_s if elapsed_s >= _LEAST_TIMED_S else None


def _rate_hz(
    table: NumericTable,
    layout: Layout,
    given_hz: float | None,
    clock_hz: float | None,
    repairs: list[str],
) -> float:
    if rate_hz := given_hz or stated_rate_hz(table):
        limits.check_limit(table.path, "the rate in Hz", rate_hz, limits.MAX_RATE_HZ)
        if clock_hz and not math.isclose(rate_hz, clock_hz, rel_tol=_RATES_AGREE):
            repairs.append(
                f"Read at {rate_hz:g} Hz, as {'--rate' if given_hz else 'the file'} says, though "
                f"the time stamps give about {clock_hz:.0f} Hz. If they are right, give --rate."
            )
        return rate_hz
    fitting = [
        each
        for each in layout.rates_hz
        if clock_hz and math.isclose(each, clock_hz, rel_tol=_RATES_AGREE)
    ]
    if len(fitting) != 1:
        clock = f"give about {clock_hz:.0f} Hz" if clock_hz else "do not show one"
        raise RecordingError(
            f"{table.path} has no Sample Rate line, and its time stamps {clock}. Give the board's "
            "rate with --rate HZ."
        )
    repairs.append(
        f"The file states no rate: read at {fitting[0]:g} Hz, the one of the board's rates that "
        "fits the time stamps. --rate overrides it."
    )
    return fitting[0]


def _role(key: str) -> Role:
    if _NOT_SIGNAL.fullmatch(key) or key.startswith("timestamp"):
        return Role.IGNORED
    if key.startswith("marker"):
        return Role.NUMBERS_AND_REMARKS
    return Role.NUMBERS if _EXG.fullmatch(key) else Role.UNKNOWN


def _signal(title: str, rate_hz: float) -> StoredSignal:
    key = column_key(title)
    signal = StoredSignal(label=title, unit="", rate_hz=rate_hz)
    if _NOT_EEG.fullmatch(key):
        return signal
    # The GUI's files count from 0, but its screen and the board's pins count from 1.
    found = _EXG.fullmatch(key)
    alias = str(int(found[1]) + 1) if found else None
    return replace(signal, unit="uV", alias=alias)


def _in_seconds(stamps: Floats, repairs: list[str]) -> Floats | None:
    if stamps[0] > MILLISECOND_STAMPS:
        stamps = stamps / 1000
    elif stamps[0] <= DAY_S:
        stamps = stamps + DAY_S * np.cumsum(np.diff(stamps, prepend=0) < -DAY_S / 2)
    steps_s = np.diff(stamps)
    if len(steps_s) and not np.any((steps_s > 0) & (steps_s <= _LEAST_PAUSE_S)):
        # A spreadsheet rounds them to 1.70963E+12.
        repairs.append("The time stamps are too coarse to show a pause, and were not used.")
        return None
    return stamps


def _lost_by_count(indices: Floats) -> tuple[Floats, float]:
    """The samples that the index shows lost after each row, and how many make it wrap."""
    steps = np.diff(indices)
    # A Cyton with a Daisy counts in twos, and a Ganglion gives two samples one index.
    usual = max(1.0, float(np.median(steps[steps > 0]))) if (steps > 0).any() else 1.0
    lowest, highest = indices.min(), indices.max()
    period = highest - lowest + usual if (steps < 0).any() else np.inf
    if (steps < 0).any() and highest not in (100, 199, 200) and highest < 256:
        period = 256.0
    advances = np.where(steps < 0, steps + period, steps) / usual
    return np.maximum(np.round(advances) - 1, 0), period / usual


def _late_s(row: int, lost: Floats, stamps_s: Floats, rate_hz: float) -> float:
    """How much more time the clock shows before a row than the index does."""
    settling = max(1, round(_SETTLING_S * rate_hz))
    around = slice(max(0, row - settling), row + settling)
    counted = np.cumsum(np.r_[0, lost[around.start : around.stop - 1] + 1]) / rate_hz
    lags_s = stamps_s[around] - counted
    before = row - around.start
    # After a hold-up without loss, the rows that waited catch up with the clock.
    return float(np.nanmin(lags_s[before:]) - np.nanmin(lags_s[:before]))


def _false_losses(lost: Floats, stamps_s: Floats, rate_hz: float) -> list[int]:
    """The rows whose index jumps by more than the clock allows, as in files pasted together."""
    steps_s = np.diff(stamps_s)
    is_doubted = (lost > 0) & (lost / rate_hz - steps_s > _LEAST_PAUSE_S / 2)
    rows = (np.flatnonzero(is_doubted) + 1).tolist()
    return [row for row in rows if _late_s(row, lost, stamps_s, rate_hz) < -_LEAST_PAUSE_S / 2]


def _timing(lost: Floats, cycle: float, stamps_s: Floats | None, rate_hz: float) -> Timing:
    """The index counts lost samples exactly but wraps within a second; the clock counts wraps."""
    if stamps_s is not None:
        for row in (np.flatnonzero(np.diff(stamps_s) > _LEAST_PAUSE_S) + 1).tolist():
            if (late_s := _late_s(row, lost, stamps_s, rate_hz)) > _LEAST_PAUSE_S / 2:
                late = late_s * rate_hz
                lost[row - 1] += round(late / cycle) * cycle if cycle <= 256 else round(late)
    first_rows = np.r_[0, np.flatnonzero(lost) + 1]
    onsets_s = (first_rows + np.r_[0, np.cumsum(lost[lost > 0])]) / rate_hz
    return Timing(rate_hz, first_rows.tolist(), onsets_s.tolist())


def _marks(columns: TextColumns, markers: Sequence[int], timing: Timing) -> Iterator[Annotation]:
    for start in range(0, columns.row_count if markers else 0, 1 << 14):
        values = columns.read(markers, start, min(start + (1 << 14), columns.row_count))
        for marker, row in np.argwhere(np.nan_to_num(values)).tolist():
            yield Annotation(timing.time_s(start + row), 0.0, f"Marker {values[marker, row]:g}")
