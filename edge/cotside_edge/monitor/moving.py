"""Moves the results that were made without a disk into the recording's folder."""

import logging
import shutil
from contextlib import closing
from dataclasses import replace

from cotside_edge.errors import CotsideError
from cotside_edge.monitor.messages import Move
from cotside_edge.results.coverage import COVERAGE_FILE, CoverageTable
from cotside_edge.results.events import EVENTS_FILE, EventTable, load_events
from cotside_edge.results.mending import reached_s
from cotside_edge.results.metadata import begin_period, stored_metadata, write_metadata
from cotside_edge.results.review import add_note, read_review, set_verdict
from cotside_edge.results.rhythms import RhythmTable, read_rhythms
from cotside_edge.results.seconds import PROBABILITY_FILE, ProbabilityTable
from cotside_edge.results.trends import FOLDER, TrendWriter, columns_of, read_trend


def _events(move: Move) -> None:
    table = EventTable(move.folder / EVENTS_FILE, start=move.start)
    for event in load_events(move.scratch).seizures:
        onset_s = event.onset_s + move.shift_s
        table.add(replace(event, onset_s=onset_s, detected_s=event.detected_s + move.shift_s))
    table.write(reached_s(move.scratch) + move.shift_s)


def _rhythms(move: Move) -> None:
    table = RhythmTable(read_rhythms(move.folder))
    for rhythm in read_rhythms(move.scratch):
        table.update(replace(rhythm, onset_s=rhythm.onset_s + move.shift_s))
    table.store(move.folder, log=True)


def _settings(move: Move) -> None:
    if metadata := stored_metadata(move.scratch):
        write_metadata(move.folder, begin_period(move.folder, metadata, move.shift_s))


def _seconds(move: Move) -> None:
    for name, kind in ((PROBABILITY_FILE, ProbabilityTable), (COVERAGE_FILE, CoverageTable)):
        if (path := move.scratch / name).exists():
            with closing(kind(move.folder / name)) as table:
                for row in path.read_text("utf-8").split("\n")[1:-1]:
                    time_s, *cells = row.split("\t")
                    table.add_cells(int(time_s) + move.shift_s, cells)


def _trends(move: Move) -> None:
    for path in sorted((move.scratch / FOLDER).glob("*.trend")):
        if (trend := read_trend(move.scratch, path.stem)) is None:
            continue
        columns = columns_of(trend.rows)
        with closing(
            TrendWriter(move.folder, path.stem, columns, metadata=trend.metadata)
        ) as writer:
            for row in trend.rows:
                writer.append(row["time_s"] + move.shift_s, **{name: row[name] for name in columns})


def _review(move: Move) -> None:
    review = read_review(move.scratch)
    for note in review.notes:
        onset_s = None if note.event_onset_s is None else note.event_onset_s + move.shift_s
        later = replace(note, time_s=note.time_s + move.shift_s, event_onset_s=onset_s)
        add_note(move.folder, later)
    for verdict in review.verdicts:
        set_verdict(move.folder, replace(verdict, onset_s=verdict.onset_s + move.shift_s))


def move_results(move: Move) -> None:
    """Add the tables, trends, notes and verdicts to the folder's own, on its clock.

    Parameters
    ----------
    move
        The two folders. The scratch one is removed.
    """
    for part in (_events, _rhythms, _settings, _seconds, _trends, _review):
        try:
            part(move)
        except (OSError, ValueError, CotsideError) as error:  # No reason not to watch the baby.
            logging.getLogger(__name__).warning("Results made without a disk are lost: %s", error)
    shutil.rmtree(move.scratch, ignore_errors=True)
