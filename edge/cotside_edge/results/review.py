"""What people add to a recording: notes, and verdicts on the events that were detected.

They are lines of JSON that are only ever appended, so a changed verdict leaves its trace. In a
box's folder the log holds a copy of each line, and stands in for those that are damaged.
"""

import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, get_args

from cotside_edge.core.atomic import append_json_line
from cotside_edge.core.damage import Problem, counted, is_box_folder, standing_losses
from cotside_edge.core.logs import LOG_FILE, Entry, Lines, append_to_log, log_lines, read_lines
from cotside_edge.errors import CotsideError

REVIEW_FILE = "review.jsonl"
LONGEST_NOTE = 500
Judgement = Literal["confirmed", "rejected", "unreviewed"]

_VERSION = 1
# The monitor files a note no later than its own time, which the page may be ahead of.
_NOTE_SLACK_S = 2.0


@dataclass(frozen=True, kw_only=True)
class Note:
    """A remark that somebody has added to a recording.

    Parameters
    ----------
    time_s
        The moment that it is about.
    text
        Up to 500 characters.
    event_onset_s
        The onset of the event that it is about, if any.
    """

    time_s: float
    text: str
    event_onset_s: float | None = None

    def __post_init__(self) -> None:
        _check_seconds("time_s", self.time_s)
        if self.event_onset_s is not None:
            _check_seconds("event_onset_s", self.event_onset_s)
        if not isinstance(self.text, str) or not 0 < len(self.text.strip()) <= LONGEST_NOTE:
            raise CotsideError(f"a note must be text of 1 to {LONGEST_NOTE} characters.")
        if any("\ud800" <= character <= "\udfff" for character in self.text):
            raise CotsideError("a note must be valid Unicode.")


@dataclass(frozen=True, kw_only=True)
class EventVerdict:
    """A person's judgement of a detected event.

    Parameters
    ----------
    onset_s, duration_s
        The event's span, as it stood when it was judged.
    verdict
        ``confirmed``, ``rejected`` or ``unreviewed``.
    """

    onset_s: float
    duration_s: float
    verdict: Judgement

    def __post_init__(self) -> None:
        _check_seconds("onset_s", self.onset_s)
        _check_seconds("duration_s", self.duration_s)
        if self.verdict not in get_args(Judgement):
            raise CotsideError(f"a verdict must be one of {', '.join(get_args(Judgement))}.")


_KINDS: dict[str, type[Note] | type[EventVerdict]] = {"note": Note, "verdict": EventVerdict}


@dataclass(frozen=True)
class Review:
    """All that people have added to a recording, in order of time.

    Parameters
    ----------
    notes
        Every note.
    verdicts
        The last word on each event that is confirmed or rejected.
    """

    notes: tuple[Note, ...] = ()
    verdicts: tuple[EventVerdict, ...] = ()

    def verdict_on(self, onset_s: float) -> Judgement:
        """Give the verdict that stands on an event, or ``unreviewed``.

        Parameters
        ----------
        onset_s
            The event's onset.
        """
        return next((v.verdict for v in self.verdicts if v.onset_s == onset_s), "unreviewed")


def _check_seconds(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise CotsideError(f"{name} must be a number of seconds, 0 or more.")


def add_note(folder: Path, note: Note) -> None:
    """Store a note.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    note
        The note.
    """
    _append(folder / REVIEW_FILE, "note", asdict(note))


def set_verdict(folder: Path, verdict: EventVerdict) -> None:
    """Store a verdict on an event.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    verdict
        It replaces an earlier one, and ``unreviewed`` takes that back.
    """
    _append(folder / REVIEW_FILE, "verdict", asdict(verdict))


def _append(path: Path, kind: str, values: dict[str, Any]) -> None:
    # To the microsecond, which tells two like entries apart.
    written = datetime.now().astimezone().isoformat(timespec="microseconds")
    entry = {"version": _VERSION, "kind": kind, "written": written} | values
    append_json_line(path, entry)
    if is_box_folder(path.parent):
        with suppress(OSError):  # It is saved. The next start makes up for the copy.
            copy_to_log(path.parent, entry)


def copy_to_log(folder: Path, entry: Entry) -> None:
    """Put a line of the review into the log.

    Parameters
    ----------
    folder
        A box's folder.
    entry
        The line.
    """
    append_to_log(folder, "review", entry.get("time_s") or entry.get("onset_s") or 0, entry=entry)


def _parsed(entry: Any) -> Note | EventVerdict | None:
    with suppress(CotsideError, KeyError, TypeError):
        kind = _KINDS[entry["kind"]]
        return kind(**{each.name: entry[each.name] for each in fields(kind) if each.name in entry})
    return None


@dataclass(frozen=True, kw_only=True)
class StoredReview:
    """The lines of a folder's review, as far as they can be read.

    Parameters
    ----------
    entries
        In the order in which they were written, with those that only the log has.
    unreadable, restored
        How many lines of the file cannot be read, and how many entries only the log has.
    uncopied
        The entries that the log lacks.
    doubt
        Why entries may be missing all the same; None if they are all there.
    """

    entries: list[Entry]
    unreadable: int
    restored: int
    uncopied: list[Entry]
    doubt: Problem | None

    @property
    def review(self) -> Review:
        """The notes, and the verdicts that stand."""
        parsed = [_parsed(each) for each in self.entries]
        notes = sorted((each for each in parsed if isinstance(each, Note)), key=lambda n: n.time_s)
        latest = {each.onset_s: each for each in parsed if isinstance(each, EventVerdict)}
        standing = (each for _, each in sorted(latest.items()) if each.verdict != "unreviewed")
        return Review(tuple(notes), tuple(standing))


def _key(entry: Entry) -> str:
    return json.dumps(entry, sort_keys=True)


def _monitor_s_notes(log: Lines, entries: list[Entry]) -> list[Entry]:
    """The monitor logs each live note itself, which is all that the release's logs have."""
    notes = [(each["time_s"], each["text"]) for each in entries if each["kind"] == "note"]
    found = []
    for each in log.of_type("note"):
        entry = {"version": _VERSION, "kind": "note", "written": each.get("wall")}
        entry |= {"time_s": each.get("at_s"), "text": each.get("text"), "event_onset_s": None}
        if _parsed(entry) and not any(
            text == entry["text"] and abs(time_s - entry["time_s"]) <= _NOTE_SLACK_S
            for time_s, text in notes
        ):
            found.append(entry)
    return found


def load_review(folder: Path) -> StoredReview:
    """Read the review, pass over what is damaged, and fill it in from the log.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    # The log first: it is written last, so a new entry never seems to be missing from the file.
    log = log_lines(folder)
    lines = read_lines(folder / REVIEW_FILE, _VERSION)
    own = [each for each in lines.entries if _parsed(each)]
    copies = [each["entry"] for each in log.of_type("review") if _parsed(each.get("entry"))]
    entries, keys, at = list(own), [_key(each) for each in own], 0
    for copy in copies:  # Each goes after the one that came before it in the log.
        if (key := _key(copy)) in keys:
            at = keys.index(key) + 1
        else:
            entries.insert(at, copy)
            keys.insert(at, key)
            at += 1
    entries += _monitor_s_notes(log, entries)
    unreadable = lines.damaged + len(lines.entries) - len(own)
    restored, copied = len(entries) - len(own), {_key(each) for each in copies}
    # A file that was only just made is empty too, but no other is.
    is_empty = (folder / REVIEW_FILE).exists() and not lines.entries
    doubt = None
    if unreadable or restored or is_empty:
        is_log_whole = all(each.file != LOG_FILE for each in standing_losses(folder))
        if not (is_log_whole and log.of_type("settings")):
            found = (
                f"has {counted(unreadable, 'unreadable line')}" if unreadable else "has lost lines"
            )
            doubt = Problem(
                REVIEW_FILE, f"{REVIEW_FILE} {found}, so notes or verdicts may be missing."
            )
    return StoredReview(
        entries=entries,
        unreadable=unreadable,
        restored=restored,
        uncopied=[each for each, key in zip(entries, keys, strict=False) if key not in copied],
        doubt=doubt,
    )


def read_review(folder: Path) -> Review:
    """Read the notes and verdicts; there are none if nobody has added anything.

    A line that cannot be read is passed over. `load_review` tells of those.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    return load_review(folder).review
