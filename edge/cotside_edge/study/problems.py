"""What a study lacks, for the page, the report and `cotside repair` to say in the same words."""

from collections.abc import Iterable
from pathlib import Path

from cotside_edge.core.clock import WallClock
from cotside_edge.core.damage import (
    CLOCK_TABLE,
    Problem,
    counted,
    remedy,
    segment_files,
    standing_losses,
)
from cotside_edge.core.logs import LOG_FILE
from cotside_edge.core.signals import Annotation, Recording
from cotside_edge.recorder.sign import sign_changes_s
from cotside_edge.recordings.clock_table import clock_problems, read_clock
from cotside_edge.recordings.segments import SegmentedRecording
from cotside_edge.results.events import EVENTS_FILE, load_events
from cotside_edge.results.mending import LOST_LOG, has_lost_log, reached_s, rhythms_damage
from cotside_edge.results.metadata import METADATA_FILE, read_settings, stored_metadata
from cotside_edge.results.review import REVIEW_FILE, load_review
from cotside_edge.results.rhythms import RHYTHMS_FILE
from cotside_edge.results.shortfall import REMADE_FILES, SIGNAL, SLACK_S, find_shortfall

# Stands where a problem names its file.
_SIGN = "sign"


def record_problems(folder: Path) -> list[Problem]:
    """Say what the events, the review and the logs lack. It is quick enough for a running box.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    events, review = load_events(folder), load_review(folder)
    found = [*standing_losses(folder), *clock_problems(folder)]
    if has_lost_log(folder):
        found.append(Problem(LOG_FILE, LOST_LOG))
    if doubt := events.doubt:
        found.append(Problem(doubt.file, f"{doubt.text} {remedy(folder)}", hides_seizures=True))
    elif events.fault:
        text = f"{EVENTS_FILE} is damaged ({events.fault}). The seizures here are the log's."
        found.append(Problem(EVENTS_FILE, text))
    if review.doubt:
        if review.unreadable or all(each.file != REVIEW_FILE for each in found):
            found.append(review.doubt)
    elif review.unreadable or review.restored:
        text = f"{REVIEW_FILE} is damaged. The notes and verdicts here are the log's."
        found.append(Problem(REVIEW_FILE, text))
    if stored_metadata(folder) is None and reached_s(folder):
        left = "here are the log's" if read_settings(folder) else "are unknown"
        text = f"{METADATA_FILE} is missing or damaged. The settings {left}."
        found.append(Problem(METADATA_FILE, text))
    if rhythms := rhythms_damage(folder):
        text = f"{RHYTHMS_FILE} is missing or damaged. The rhythms set aside here are the log's."
        found.append(Problem(RHYTHMS_FILE, rhythms.lost or text))
    return found


def signal_problems(folder: Path, recording: Recording) -> list[Problem]:
    """Say what EEG is lost, and what the tables and trends lack. It reads them all through.

    Parameters
    ----------
    folder
        The results.
    recording
        What they are of.
    """
    damage = recording.damage if isinstance(recording, SegmentedRecording) else ()
    if not recording.info.sample_count and segment_files(folder):
        damage = (f"No segment of the EEG can be read. {remedy(folder)}",)
    found = [Problem(SIGNAL, text) for text in damage]
    shortfall = find_shortfall(folder, recording.info)
    if len(shortfall.unrecorded) > SLACK_S:
        count = len(shortfall.unrecorded)
        fate = "cannot be read" if damage else "is not on the disk"
        text = f"In all, the EEG of {count} s that were judged {fate}."
        found.append(Problem(SIGNAL, text))
    for file, seconds in shortfall.lacking.items():
        text = f"{file} lacks {counted(len(seconds), 'second')} of which there is EEG."
        found.append(Problem(file, f"{text} {remedy(folder)}"))
    return found


def all_problems(folder: Path, of_signal: list[Problem] | None) -> list[Problem]:
    """Join both kinds, with those that may hide seizures first.

    Parameters
    ----------
    folder
        The results.
    of_signal
        From `signal_problems`; None while the recording is being made.
    """
    found = record_problems(folder)
    if of_signal is not None:
        # What the tables lack now is known, so what they lacked at some start is no news.
        found = [each for each in found if each.file not in (*REMADE_FILES, SIGNAL)] + of_signal
    return sorted(dict.fromkeys(found), key=lambda each: not each.hides_seizures)


def sign_changes(folder: Path, annotations: Iterable[Annotation]) -> list[Problem]:
    """Say where the EEG changes its sign. That is no damage, and nothing mends it.

    Parameters
    ----------
    folder
        The recording's folder.
    annotations
        The signal's, if they have been read.
    """
    clock, found = read_clock(folder), []
    for time_s in sign_changes_s(folder, annotations):
        at = f"second {time_s:.0f}"
        if clock:
            at = f"{clock.local(time_s):%d %b %H:%M:%S} ({at})".lstrip("0")
        text = (
            f"The EEG changes its sign at {at}. Before that it is upside down, as Cotside 0.1.0 "
            "stored it for this board's wiring."
        )
        found.append(Problem(_SIGN, text))
    return found


def unset_clock(clock: WallClock | None) -> Problem | None:
    """Say if the clock was never set.

    Parameters
    ----------
    clock
        The recording's.
    """
    if not (clock and clock.unset_spans):
        return None
    (start_s, stop_s), *others = clock.unset_spans
    if not others and start_s <= clock.pieces[0].time_s and stop_s == float("inf"):
        text = "The box's clock was never set, so the dates and times may be wrong."
    else:
        first = f"{clock.local(start_s):%d %b %H:%M}".lstrip("0")
        text = (
            f"The box's clock was never set in part of the recording, first from {first}, so those "
            "times and the gaps beside them may be wrong."
        )
    return Problem(CLOCK_TABLE, text)
