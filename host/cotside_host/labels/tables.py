"""Tables with a row for each event: BIDS events, and spreadsheets of start and end times."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path

from cotside_edge.core.signals import RecordingInfo
from cotside_edge.electrodes import describe_channels, side_of
from cotside_edge.errors import CotsideError
from cotside_edge.recordings.limits import MAX_CHANNELS, check_limit
from cotside_edge.text import Row
from cotside_edge.text.numbers import MISSING
from cotside_host.labels.columns import (
    TimeColumns,
    chosen_column,
    disagreement,
    find_time_columns,
    is_time_title,
    says_seizure,
)
from cotside_host.labels.intervals import SOLE_EXPERT, Interval, Labels, join_ends
from cotside_host.labels.kinds import Kinds
from cotside_host.labels.table_files import read_table_file
from cotside_host.labels.times import Span, Times
from cotside_host.labels.wording import BACKGROUND, Sense, Vocabulary

_FILE_KEYS = (
    *("recording", "file", "filename", "eegfile", "edf", "edffile", "record", "recordingid"),
    *("path", "eeg", "datei", "recordingname", "recordname", "filepath", "study", "studyid"),
)
_BABY_KEYS = tuple(
    word + ending
    for word in ("baby", "patient", "subject", "participant", "infant", "neonate", "case")
    for ending in ("", "id", "no", "number")
)
_EXPERT_KEYS = ("expert", "annotator", "rater", "reader", "reviewer", "scorer")
# Each takes a mark for every second of every recording.
_MOST_EXPERTS = 64
_SAME_TIME_S = 1.0


@dataclass(frozen=True, kw_only=True)
class LabelOptions:
    """What the user says about the labels. `columns` gives titles by role."""

    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    clock: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None


class EventTable:
    """With `exact_channels`, a channel that is not understood is a fault."""

    def __init__(self, path: Path, options: LabelOptions, *, exact_channels: bool = False) -> None:
        self._exact_channels, self._options = exact_channels, options
        self.table = table = read_table_file(path, options.columns, options.encoding)
        check_limit(path, "the number of columns", len(table.titles), MAX_CHANNELS)
        self._baby = table.column(*_BABY_KEYS)
        self._expert = table.column(*_EXPERT_KEYS)
        self._channels = table.column("channels", "channel", "derivations")
        self.recording_column = self._find_recordings()

    @cached_property
    def _events(self) -> list[dict[TimeColumns, Times]]:
        """For each event that a row can hold, the ways in which the table gives its times."""
        return [
            {way: Times(self.table, way, self._options.clock) for way in ways}
            for ways in find_time_columns(self.table, self._options.columns)
        ]

    @cached_property
    def _first_ways(self) -> dict[TimeColumns, Times]:
        return dict(next(iter(ways.items())) for ways in self._events)

    @cached_property
    def _kinds(self) -> Kinds:
        titles, ways = self.table.titles, self._first_ways
        taken = {self.recording_column, self._baby, self._expert, self._channels}
        taken |= {column for column, title in enumerate(titles) if is_time_title(title)}
        taken |= {column for way in ways for column in way}
        return Kinds(
            self.table,
            self._options.vocabulary,
            self._options.columns,
            {column for column in taken if column is not None},
            declared=any(says_seizure(titles[way.start]) for way in ways),
        )

    @cached_property
    def experts(self) -> tuple[str, ...]:
        names = {self._expert_of(row) for row in self.table.rows if self._has_times(row)}
        if len(names) > _MOST_EXPERTS:
            raise CotsideError(
                f"{self.table.path} names {len(names):,} experts, and the limit is "
                f"{_MOST_EXPERTS}. Check that column, or retitle it."
            )
        return tuple(sorted(names)) or (SOLE_EXPERT,)

    @property
    def has_clock_times(self) -> bool:
        return any(times.have_clock_times() for times in self._first_ways.values())

    def describe(self) -> str:
        """How the columns were understood."""
        titles, kind = self.table.titles, self._kinds.column
        spans = [
            f"from {titles[way.start]!r} {'for' if way.end is None else 'to'} "
            f"{titles[way.present[1]]!r}"
            for way in self._first_ways
        ]
        rows = "every row is taken for a seizure"
        if kind is not None:
            rows = f"{titles[kind]!r} says what each row is"
        return f"{rows}, {' and '.join(spans)}"

    def rows_by_recording(self) -> dict[str, list[Row]]:
        """An empty cell continues the recording above it, as merged cells do."""
        groups: dict[str, list[Row]] = defaultdict(list)
        name = ""
        for row in self.table.rows:
            if self.recording_column is not None:
                name = row.cells[self.recording_column] or name
                if name.lower() in MISSING or (name[0] == "#" and name[-1] in "!?"):
                    raise self.table.fault(row, self.recording_column, "is no name. Fill it in")
            groups[name].append(row)
        return groups

    def baby_of(self, rows: Sequence[Row]) -> str | None:
        return None if self._baby is None or not rows else rows[0].cells[self._baby] or None

    def labels(self, rows: Sequence[Row], info: RecordingInfo | None) -> Labels:
        """Of one recording's rows. One without any time says that there is no seizure."""
        marked, wordings = [], Counter[tuple[str, Sense]]()
        for row in rows:
            wording, meaning = self._kinds.of(row)
            if self._has_times(row):
                wordings[wording, meaning.sense] += 1
                if meaning.mark not in (None, BACKGROUND):
                    marked.append(row)
            elif wording and meaning.sense is Sense.SEIZURE and self._kinds.column is not None:
                complaint = "names a seizure, but the row has no times. Fill them in"
                if self._options.vocabulary.meaning(wording).mark or not self._kinds.declared:
                    raise self.table.fault(row, self._kinds.column, complaint)
        spans = [self._spans(ways, marked, info) for ways in self._events]
        intervals = []
        for row in marked:
            meaning, expert = self._kinds.of(row)[1], self._expert_of(row)
            intervals += [
                Interval(
                    onset_s=onset_s,
                    duration_s=duration_s,
                    mark=meaning.mark or BACKGROUND,
                    expert=expert,
                    channels=self._channels_of(row),
                    edge=meaning.edge,
                )
                for onset_s, duration_s in self._apart(row, spans)
            ]
        return Labels(join_ends(intervals, info.duration_s if info else 0.0), wordings)

    def _spans(
        self, ways: Mapping[TimeColumns, Times], rows: Sequence[Row], info: RecordingInfo | None
    ) -> dict[int, Span]:
        """By line. Where the table gives a time in several ways, they have to agree."""
        spans: dict[int, Span] = {}
        edges = {row.line for row in rows if self._kinds.of(row)[1].edge}
        first = next(iter(ways))
        for way, times in ways.items():
            given = [row for row in rows if times.are_given(row)]
            try:
                found = times.spans(given, info, edges)
            except CotsideError:
                if way == first:
                    raise
                raise disagreement(self.table, given[0].line, first, way) from None
            for row, span in zip(given, found, strict=True):
                earlier = spans.setdefault(row.line, span)
                differs = any(abs(a - b) > _SAME_TIME_S for a, b in zip(span, earlier, strict=True))
                if differs or (way != first and earlier is span):
                    raise disagreement(self.table, row.line, first, way)
            if unmatched := spans.keys() - {row.line for row in given}:
                raise disagreement(self.table, min(unmatched), first, way)
        return spans

    def _apart(self, row: Row, spans: Sequence[Mapping[int, Span]]) -> list[Span]:
        """The row's events. Two that overlap are two opinions, or one is the whole recording."""
        pairs = zip(spans, self._first_ways, strict=True)
        own = sorted(((s[row.line], way) for s, way in pairs if row.line in s), key=lambda p: p[0])
        for (span, way), (later, other) in pairwise(own):
            if later[0] < sum(span):
                raise disagreement(self.table, row.line, way, other)
        return [span for span, _ in own]

    def _find_recordings(self) -> int | None:
        table, options = self.table, self._options
        if "recording" in options.columns:
            return chosen_column(table, options.columns, "recording")
        column = table.column(*_FILE_KEYS, *_BABY_KEYS, "id", "name")
        if column is not None and column == table.column("name"):
            # It may be the name of the event.
            texts = {row.cells[column] for row in table.rows if "." not in row.cells[column]}
            known = (Sense.SEIZURE, Sense.OTHER, Sense.BACKGROUND)
            is_kind = any(options.vocabulary.meaning(text).sense in known for text in texts)
            return None if is_kind else column
        return column

    def _has_times(self, row: Row) -> bool:
        return any(times.are_given(row) for ways in self._events for times in ways.values())

    def _expert_of(self, row: Row) -> str:
        if self._expert is None:
            return SOLE_EXPERT
        if not row.cells[self._expert]:
            raise self.table.fault(row, self._expert, "is empty. Say whose mark it is")
        return row.cells[self._expert].upper()

    def _channels_of(self, row: Row) -> tuple[str, ...]:
        cell = "" if self._channels is None else row.cells[self._channels]
        names = _placed_channels(cell)
        if names is None and self._exact_channels and cell.lower() not in MISSING:
            complaint = "is no list like C3-P3,C4-P4. Correct it"
            raise self.table.fault(row, self._channels or 0, complaint)
        return names or ()


@lru_cache(maxsize=256)
def _placed_channels(cell: str) -> tuple[str, ...] | None:
    """None unless all have a place on the head; `left` says too little to train on."""
    labels = re.split(r"[,;|\s]+", re.sub(r" ?([-\u2010-\u2014]) ?", r"\1", " ".join(cell.split())))
    names = [describe_channels([x], 0)[0].name for x in labels if x.upper() not in ("", "EEG")]
    return tuple(dict.fromkeys(names)) if all(map(side_of, names)) else None
