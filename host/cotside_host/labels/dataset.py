"""Pairs the recordings of a folder with their labels, whichever form those have."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.errors import CotsideError
from cotside_edge.recordings import ReadOptions
from cotside_edge.recordings.finding import Search, search_folder
from cotside_edge.recordings.passed_over import (
    PASSED_OVER_FILE,
    describe_passed_over,
    some_of,
    tell,
)
from cotside_host.labels.columns import check_chosen
from cotside_host.labels.helsinki import (
    baby_number,
    find_helsinki_files,
    is_helsinki_file,
    read_helsinki_marks,
)
from cotside_host.labels.listing import Listing
from cotside_host.labels.records import LabelledRecord, SeizureSpan
from cotside_host.labels.table_files import TABLE_ENDINGS, TEMPLE_ENDINGS
from cotside_host.labels.tables import EventTable, LabelOptions
from cotside_host.labels.timed import TimedLabels, located_spans
from cotside_host.labels.times import CLOCKS
from cotside_host.labels.understanding import (
    UNDERSTOOD_FILE,
    Dataset,
    Source,
    describe_tables,
    describe_wordings,
)
from cotside_host.labels.wording import Vocabulary

CHANNELS_FILE = "seizure_channels.tsv"


def load_dataset(
    folder: str | os.PathLike[str],
    *,
    labels: str | os.PathLike[str] | None = None,
    seizure_words: Sequence[str] = (),
    not_seizure_words: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    clock: str | None = None,
    reading: Mapping[str, Any] | None = None,
    report: Callable[[str], None] = tell,
) -> Dataset:
    """Pair recordings with their seizure labels, for training or evaluation.

    Parameters
    ----------
    folder
        A folder of recordings, a BIDS tree, or one recording.
    labels
        A table of seizure times, in place of those found in the folder.
    seizure_words
        Further labels that mean seizure.
    not_seizure_words
        Labels that do not, whatever their words.
    columns
        The titles of a table's columns by their role, which is ``start``, ``end``, ``duration``,
        ``kind`` or ``recording``. The kind ``none`` takes every row for a seizure.
    clock
        Whether a time such as ``10:20:30`` counts from the start (``elapsed``) or is the time of
        day (``wall``).
    reading
        Keywords of `~cotside_edge.recordings.open_recording`, for every file.
    report
        Is told how the labels were understood, and what was left out. By default that goes to
        standard error.

    Returns
    -------
    Dataset
        A list of `LabelledRecord`, in the natural order of their names. A recording that cannot be
        opened comes without marks, so that the work on the cohort lists it as failed.

    Raises
    ------
    CotsideError
        If no recording has labels, or a table cannot be understood.
    """
    root, given = Path(folder), None if labels is None else Path(labels)
    for path in filter(None, (root, given)):
        if not path.exists():
            raise CotsideError(f"{path} does not exist. Check the path.")
    if clock not in (None, *CLOCKS):
        raise CotsideError(f"--label-clock is {clock!r}, but must be {' or '.join(CLOCKS)}.")
    check_chosen(columns or {})
    options = LabelOptions(
        vocabulary=Vocabulary(seizure_words, not_seizure_words),
        clock=clock,
        columns=columns or {},
        encoding=ReadOptions(**(reading or {})).encoding,
    )
    search = search_folder(root)
    loader = TimedLabels(options.vocabulary, reading or {})
    listing = Listing(search.recordings, options)
    records = _read_records(search, given, loader, listing, options)
    if not records:
        search.require_recordings()
        if given in listing.tables and not listing.tables[given].table.rows:
            raise CotsideError(f"{given} has a header but no rows. Export or save it again.")
        raise CotsideError(
            "\n  ".join([loader.why_nothing(root, search.recordings), *search.notes()])
        )
    if options.columns and not listing.tables:
        raise CotsideError(f"{root} has no table of times for --label-column. Drop that flag.")
    names = {record.name for record in records}
    sources = {name: source for name, source in loader.sources.items() if name in names}
    unused = _unused_files(search, loader.used, listing)
    left_out = {name: path for name, path in search.recordings.items() if name not in names}
    notes = [
        *describe_passed_over(root, unused),
        *describe_tables(root, {path: each.describe() for path, each in listing.tables.items()}),
        *describe_wordings(sources),
        *_idle_flags(options, listing),
        *loader.notes,
    ]
    if left_out:
        notes.append(f"left out, as they have no labels: {some_of(left_out)}.")
    for note in notes:
        report(note)
    order = {name: place for place, name in enumerate(search.recordings)}
    records.sort(key=lambda record: order.get(record.name, len(order)))
    unlabelled = dict.fromkeys(left_out.values(), "a recording without labels.")
    return Dataset(records, root, sources, unused | unlabelled)


def _read_records(
    search: Search, given: Path | None, loader: TimedLabels, listing: Listing, options: LabelOptions
) -> list[LabelledRecord]:
    root, recordings = search.root, search.recordings
    home = root if root.is_dir() else root.parent
    if given is None:
        helsinki = find_helsinki_files(home)
    else:
        helsinki = [given] if is_helsinki_file(given) else []
    records = list(_helsinki_records(helsinki, recordings))
    reviewed = [] if given else list(loader.reviewed(root, recordings))
    if records:
        loader.used.update([*helsinki, helsinki[0].with_name(CHANNELS_FILE)])
        loader.sources.update({record.name: Source(helsinki) for record in records})
        files = some_of([path.name for path in helsinki])
        loader.notes.append(f"the labels are a mark for each second, from {files}.")
        # Only the workers need these open, but what becomes of the reading flags is told here.
        loader.open(records[0].name, records[0].path)
        marked = {record.path for record in records}
        return records + [record for record in reviewed if record.path not in marked]
    judged = {record.path for record in reviewed}
    rest = {name: path for name, path in recordings.items() if path not in judged}
    if given:
        listing.add(EventTable(given, options))
    elif rest:
        tables = (path for path in search.parts if path.suffix.lower() in TABLE_ENDINGS)
        beside = {*search.passed_over, *tables} if root.is_dir() else set(home.iterdir()) - {root}
        ours = (CHANNELS_FILE, UNDERSTOOD_FILE, PASSED_OVER_FILE)
        listing.search(root, [path for path in beside if path.is_file() and path.name not in ours])
    return [*loader.listed(rest, listing, annotations=given is None), *reviewed]


def _unused_files(search: Search, used: set[Path], listing: Listing) -> dict[Path, str]:
    unread = {path for name, path in listing.unread.items() if name not in listing.entries}
    read = {path.resolve() for path in used}
    unused = {}
    for path, reason in search.passed_over.items():
        if path in unread:
            unused[path] = "may hold labels, in a form that Cotside does not read."
        elif path not in used and path.resolve() not in read:
            is_table = path.suffix.lower() in (*TABLE_ENDINGS, *TEMPLE_ENDINGS)
            unused[path] = reason + " No label was taken from it." * is_table
    return unused


def _idle_flags(options: LabelOptions, listing: Listing) -> Iterator[str]:
    if unused := options.vocabulary.unused_words:
        yield f"no label says {some_of(unused)}. Check the spelling."
    if options.clock and not any(table.has_clock_times for table in listing.tables.values()):
        yield "--label-clock changes nothing, as no label has a time such as 10:20:30."


def _helsinki_records(
    files: Sequence[Path], recordings: Mapping[str, Path]
) -> Iterator[LabelledRecord]:
    numbers = {name: baby for name, path in recordings.items() if (baby := baby_number(path.stem))}
    if not (files and numbers):
        return
    marks = read_helsinki_marks(files)
    spans = _helsinki_spans(files[0].with_name(CHANNELS_FILE))
    for name, baby in numbers.items():
        if experts := marks.get(baby):
            table = np.full((len(experts), max(map(len, experts.values()))), np.nan)
            for row, column in enumerate(experts.values()):
                table[row, : len(column)] = column
            yield LabelledRecord(
                name=name,
                baby=baby,
                path=recordings[name],
                experts=tuple(experts),
                marks=table,
                spans=spans.get(baby, ()),
            )


def _helsinki_spans(path: Path) -> dict[str, tuple[SeizureSpan, ...]]:
    """By baby's number. The table may cover babies whose recordings are not there."""
    if not path.exists():
        return {}
    table = EventTable(path, LabelOptions(), exact_channels=True)
    if table.recording_column is None or table.table.column("channels", "channel") is None:
        raise CotsideError(f"{path} needs the columns baby, onset, duration and channels.")
    spans: dict[str, tuple[SeizureSpan, ...]] = {}
    for text, rows in table.rows_by_recording().items():
        if not (baby := baby_number(text)):
            raise table.table.fault(
                rows[0], table.recording_column, "is no baby's number. Correct it"
            )
        spans[baby] = spans.get(baby, ()) + located_spans(table.labels(rows, None).intervals)
    return spans
