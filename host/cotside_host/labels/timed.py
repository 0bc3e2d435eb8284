"""Labels that give times: tables, annotations inside the files, and verdicts on events."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import Floats, RecordingInfo
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.finding import is_run_folder
from cotside_edge.recordings.passed_over import some_of
from cotside_edge.results.metadata import METADATA_FILE
from cotside_edge.results.review import REVIEW_FILE, read_review
from cotside_edge.text import read_json
from cotside_host.labels.intervals import SOLE_EXPERT, Interval, Labels, from_annotations, marks_of
from cotside_host.labels.listing import Entry, Listing
from cotside_host.labels.pairing import baby_of
from cotside_host.labels.records import LabelledRecord, SeizureSpan
from cotside_host.labels.times import OVERRUN_S
from cotside_host.labels.understanding import Source, texts_with
from cotside_host.labels.wording import BACKGROUND, SEIZURE, UNKNOWN, Sense, Vocabulary


def located_spans(intervals: Sequence[Interval]) -> tuple[SeizureSpan, ...]:
    located = (each for each in intervals if each.channels and each.mark == SEIZURE)
    return tuple(SeizureSpan(each.onset_s, each.duration_s, each.channels) for each in located)


class TimedLabels:
    """The forms that give times, for which each recording has to be opened.

    It keeps the `sources` of the labels, the files that it `used`, and `notes` for the user.
    """

    def __init__(self, vocabulary: Vocabulary, reading: Mapping[str, Any]) -> None:
        self._vocabulary, self._reading = vocabulary, reading
        self._faults: dict[str, str] = {}
        self._overruled: list[str] = []
        self._cut: list[str] = []
        self._overrun: list[str] = []
        self.sources: dict[str, Source] = {}
        self.used: set[Path] = set()
        self.notes: list[str] = []

    def reviewed(self, root: Path, recordings: Mapping[str, Path]) -> Iterator[LabelledRecord]:
        """A verdict speaks for its event alone, so all other time is unknown."""
        known = {path.resolve(): (name, path) for name, path in recordings.items()}
        judged: dict[tuple[str, Path], list[Interval]] = defaultdict(list)
        for review in sorted(root.rglob(REVIEW_FILE)) if root.is_dir() else ():
            folder = review.parent
            path = _recording_of(folder)
            name = "_".join(folder.absolute().relative_to(root.absolute().parent).parts)
            for each in read_review(folder).verdicts:
                name, path = known.setdefault(path.resolve(), (name, path))
                sense = Sense.SEIZURE if each.verdict == "confirmed" else Sense.BACKGROUND
                mark = SEIZURE if sense is Sense.SEIZURE else BACKGROUND
                self.sources.setdefault(name, Source([review])).wordings[each.verdict, sense] += 1
                self.used.add(review)
                judged[name, path].append(
                    Interval(onset_s=each.onset_s, duration_s=each.duration_s, mark=mark)
                )
        for (name, path), intervals in judged.items():
            info = self.open(name, path)
            yield _record(name, path, info, intervals, (SOLE_EXPERT,), rest=UNKNOWN)

    def listed(
        self, recordings: Mapping[str, Path], listing: Listing, *, annotations: bool
    ) -> list[LabelledRecord]:
        """From tables, or else from the recordings' own annotations if those may be used."""
        named: list[LabelledRecord] = []
        unnamed: list[LabelledRecord] = []
        with progress_bar("Labels", len(recordings)) as show:
            for done, (name, path) in enumerate(recordings.items(), start=1):
                entries = listing.entries.get(name, [])
                # A nurse's note on the page is no review of the whole recording.
                if entries or not is_run_folder(path):
                    record, is_named = self._labelled(name, path, entries, annotations)
                    if is_named or name not in listing.unread:
                        (named if is_named else unnamed).append(record)
                show(done)
        if not any(each.marks.any() for each in named) and self._may_miss_the_word(listing):
            return []
        if unknown := [each.name for each in named if np.isnan(each.marks).any()]:
            self.notes.append(
                f"time with a doubtful, unclear or unpaired mark is unknown in {some_of(unknown)}."
            )
        if self._overruled:
            self.notes.append(
                "a table is used in place of the seizures in the annotations of "
                f"{some_of(self._overruled)}."
            )
        if self._cut:
            self.notes.append(
                "a table's seconds are taken to leave out the time that was cut out of "
                f"{some_of(self._cut)}, as the file's own marks do."
            )
        if self._overrun:
            self.notes.append(
                f"a seizure ends after its recording does, in {some_of(self._overrun)}. Check "
                "that the table's times are in the right unit, and its ends are not durations."
            )
        if self._faults:
            self.notes.append(
                f"{some_of(self._faults)} cannot be opened: {next(iter(self._faults.values()))}"
            )
        if listing.strangers:
            strangers = some_of(listing.strangers)
            self.notes.append(f"the labels name recordings that are not there: {strangers}.")
        # Silence means no seizure only in a list of nothing but seizures, with no name mistyped.
        declares_free = any(not (r.marks.any() or r.name in self._faults) for r in named)
        if declares_free or listing.strangers or not named:
            return named and named + [each for each in unnamed if each.name in self._faults]
        if free := {each.name for each in unnamed} - self._faults.keys():
            self.notes.append(
                f"taken as free of seizures, as the labels give none: {some_of(free)}."
            )
        return named + unnamed

    def why_nothing(self, root: Path, recordings: Mapping[str, Path]) -> str:
        if self._faults and len(self._faults) == len(recordings):
            return next(iter(self._faults.values()))
        if texts := texts_with(self.sources.values(), Sense.OTHER, Sense.UNRELATED):
            return (
                f"{root}: no label says seizure; they say {some_of(texts)}. "
                "Name the one that means it with --seizure-word, or give a table with --labels."
            )
        return (
            f"{root} holds no labelled recording. Give a table of seizure times with --labels, or "
            "add BIDS events, EDF+ annotations, the Helsinki annotation files or verdicts."
        )

    def _may_miss_the_word(self, listing: Listing) -> bool:
        """With no seizure anywhere, a word that is not known may be the one for it."""
        is_named = bool(listing.entries) and self._vocabulary.has_seizure_words
        return not is_named and bool(texts_with(self.sources.values(), Sense.UNRELATED))

    def _labelled(
        self, name: str, path: Path, entries: Sequence[Entry], annotations: bool
    ) -> tuple[LabelledRecord, bool]:
        """The record, and whether any label speaks of its seizures."""
        info, own = self.open(name, path), Labels()
        self.used.update(each.table.table.path for each in entries)
        if info and annotations:
            own = from_annotations(info.annotations, info.duration_s, self._vocabulary)
        entry, labels = _choose(path, entries, info) if info and entries else (None, Labels())
        # A table of stimuli or of artefacts says nothing against the annotations' seizures.
        if not entries or (own.has_seizures and labels.are_of_other_things):
            if own.wordings:
                self.sources[name] = Source([path], own.wordings)
            record = _record(name, path, info, own.intervals, (SOLE_EXPERT,), rest=BACKGROUND)
            return record, bool(own.intervals)
        table, rows = entry or entries[0]
        self.sources[name] = Source([table.table.path], labels.wordings)
        record = _record(name, path, info, labels.intervals, table.experts, rest=BACKGROUND)
        if info and info.cut_out and labels.has_seizures:
            self._cut.append(name)
        ends_s = (x.onset_s + x.duration_s for x in labels.intervals if x.mark == SEIZURE)
        if info and max(ends_s, default=0.0) > info.duration_s + OVERRUN_S:
            self._overrun.append(name)
        if info and own.has_seizures:
            annotated = marks_of(own.intervals, (SOLE_EXPERT,), info.duration_s, rest=BACKGROUND)
            if not np.array_equal(annotated, record.marks, equal_nan=True):
                self._overruled.append(name)
        return replace(record, baby=table.baby_of(rows) or record.baby), True

    def open(self, name: str, path: Path) -> RecordingInfo | None:
        """None if it cannot be read, which the work on the cohort will report."""
        try:
            return open_recording(path, **self._reading).info
        except (CotsideError, OSError) as error:
            self._faults[name] = str(error)
            return None


def _choose(path: Path, entries: Sequence[Entry], info: RecordingInfo) -> tuple[Entry, Labels]:
    """Of several tables, the one that has seizures. Two that differ are the user's to settle."""
    read = [(entry, entry.table.labels(entry.rows, info)) for entry in entries]
    first, *others = [pair for pair in read if pair[1].has_seizures] or read[:1]

    def marks(entry: Entry, labels: Labels) -> Floats:
        return marks_of(labels.intervals, entry.table.experts, info.duration_s, rest=BACKGROUND)

    for other in others:
        if not np.array_equal(marks(*first), marks(*other), equal_nan=True):
            raise CotsideError(
                f"{first[0].table.table.path} and {other[0].table.table.path} give {path.name} "
                "different seizures. Move one away, or choose a table with --labels."
            )
    return first


def _recording_of(results: Path) -> Path:
    """A folder of `run` is its own recording, and one of `analyze` names it."""
    metadata = results / METADATA_FILE
    if is_run_folder(results) or not metadata.exists():
        return results
    return Path(read_json(metadata).get("recording", results))


def _record(
    name: str,
    path: Path,
    info: RecordingInfo | None,
    intervals: Sequence[Interval],
    experts: tuple[str, ...],
    *,
    rest: float,
) -> LabelledRecord:
    return LabelledRecord(
        name=name,
        baby=baby_of(path) or name,
        path=path,
        experts=experts,
        marks=marks_of(intervals, experts, info.duration_s if info else 0.0, rest=rest),
        spans=located_spans(intervals),
    )
