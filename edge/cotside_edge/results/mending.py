"""Makes a box's result files sound again from its logs, quickly enough to do at each start.

Rows that only the signal could bring back stay unknown, and the log says so.
"""

import fcntl
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cotside_edge.core.atomic import PRIVATE_FILE
from cotside_edge.core.damage import (
    Mending,
    counted,
    is_box_folder,
    keep_original,
    log_mending,
    segment_files,
    standing_losses,
)
from cotside_edge.core.logs import LOG_FILE, file_stamp, log_lines
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.clock_table import read_clock
from cotside_edge.recordings.segment_check import check_segment, own_header
from cotside_edge.results.coverage import COVERAGE_COLUMNS, COVERAGE_FILE
from cotside_edge.results.event_rows import is_log_whole
from cotside_edge.results.events import EVENTS_FILE, EventTable, load_events
from cotside_edge.results.metadata import (
    METADATA_FILE,
    read_metadata,
    read_settings,
    stored_metadata,
    write_metadata,
)
from cotside_edge.results.review import REVIEW_FILE, copy_to_log, load_review
from cotside_edge.results.rhythms import RHYTHMS_FILE, RhythmTable, is_table_damaged, read_rhythms
from cotside_edge.results.seconds import (
    PROBABILITY_COLUMNS,
    PROBABILITY_FILE,
    last_second,
    read_seconds,
    write_seconds,
)
from cotside_edge.results.shortfall import EEG_TREND_FILE, SIGNAL, SLACK_S
from cotside_edge.results.trends import FOLDER, check_trend, write_trend

LOST_LOG = "The log was lost, with its earlier alarms and other entries."

_REMAKE = "`cotside repair` makes them again from the EEG."
_QUICK_TREND_BYTES = 32 << 20

_Step = Iterator[Mending]


def reached_s(folder: Path) -> int:
    """Give the last second that a folder has results for.

    Parameters
    ----------
    folder
        The recording's folder, which need not exist.
    """
    return max(last_second(folder / name) for name in (PROBABILITY_FILE, COVERAGE_FILE))


def has_lost_log(folder: Path) -> bool:
    """Tell whether a box has analysed a recording here, and its log is missing or empty.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    is_empty = file_stamp(folder / LOG_FILE)[1:2] in ((), (0,))
    return is_empty and is_box_folder(folder) and reached_s(folder) > 0


def check_log(folder: Path) -> Mending | None:
    """Begin a lost log again with the news of its loss. Call it before anything else is logged.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    with suppress(OSError):
        if has_lost_log(folder):
            mending = Mending(file=LOG_FILE, done="It was begun again.", lost=LOST_LOG)
            return log_mending(folder, mending, reached_s(folder))
    return None


def mend_results(
    folder: Path, time_s: float, *, thorough: bool = False, moving: bool = False
) -> Iterator[Mending]:
    """Mend every result file of a box's folder, and log what is done. Nothing may be writing them.

    Parameters
    ----------
    folder
        The recording's folder.
    time_s
        The time that the recording has reached.
    thorough
        Whether to read through large trends too.
    moving
        Whether results that were made without a disk are about to join these. The log has their
        seizures and notes already, which is no damage.
    """
    if not is_box_folder(folder):
        return
    stated = {(each.file, each.text) for each in standing_losses(folder)}
    # Each step tells what it is about to do, and does it once that is in the log. Otherwise
    # another power cut could leave a loss unstated.
    for step in _steps(folder, time_s, thorough=thorough, moving=moving):
        news = (each for each in step if each.kept or (each.file, each.lost) not in stated)
        yield from [log_mending(folder, each, time_s) for each in news]


def _steps(folder: Path, time_s: float, *, thorough: bool, moving: bool) -> Iterator[_Step]:
    if not moving:
        yield _review(folder)
    # The log may tell of this start already.
    periods, recorded_s = read_settings(folder, before_s=time_s), _recorded_s(folder, time_s)
    if not periods and not reached_s(folder):
        return
    end_s = max(reached_s(folder), recorded_s)
    yield _events(folder, end_s, moving=moving)
    yield _metadata(folder)
    if not moving:
        yield _rhythms(folder)
    # The signal of a segment that has lost its header may still be there. Its own mending tells.
    if not _ends_without_header(folder, time_s):
        yield _unrecorded(folder, recorded_s)
    yield _table(folder, PROBABILITY_FILE, PROBABILITY_COLUMNS, 1, end_s)
    # The release kept no coverage, and its settings name no regions.
    if covered_s := [each.from_s for each in periods if "regions" in each.settings]:
        yield _table(folder, COVERAGE_FILE, COVERAGE_COLUMNS, int(covered_s[0]) + 1, end_s)
    for path in sorted((folder / FOLDER).glob("*.trend")):
        if thorough or path.stat().st_size <= _QUICK_TREND_BYTES:
            yield _trend(folder, path.stem)


def _recorded_s(folder: Path, time_s: float) -> int:
    for first_second, path in reversed(segment_files(folder).items()):
        with suppress(RecordingError, FileNotFoundError):
            if first_second < time_s and (header := own_header(path)):
                check = check_segment(header, quick=True)
                return int(min(time_s, first_second + min(check.counted_s, check.stored_s)))
    return 0


def _ends_without_header(folder: Path, time_s: float) -> bool:
    earlier = [path for first_s, path in segment_files(folder).items() if first_s < time_s]
    try:
        return bool(earlier) and own_header(earlier[-1]) is None
    except RecordingError:
        return True
    except FileNotFoundError:
        return False


def _unrecorded(folder: Path, recorded_s: int) -> _Step:
    """A last segment that is gone leaves no other trace."""
    if reached_s(folder) - recorded_s <= SLACK_S:
        return
    rows = read_seconds(folder / PROBABILITY_FILE).rows
    if (count := sum(time_s > recorded_s for time_s in rows)) > SLACK_S:
        lost = (
            f"The EEG of {count} s that were judged after second {recorded_s} is not on the disk."
        )
        yield Mending(file=SIGNAL, done="The results go further than the signal.", lost=lost)


def _review(folder: Path) -> _Step:
    path = folder / REVIEW_FILE
    if not path.exists() and not load_review(folder).entries:
        return
    # In place and under its lock, since the page may be adding a line.
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, PRIVATE_FILE), "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        stored = load_review(folder)
        if stored.unreadable or stored.restored or stored.doubt:
            yield Mending(
                file=REVIEW_FILE,
                done=f"It was damaged; the log gave back {counted(stored.restored, 'line')}.",
                lost="Notes or verdicts may have been lost to damage." if stored.doubt else None,
                kept=keep_original(folder, REVIEW_FILE) if path.stat().st_size else None,
            )
            file.write("".join(json.dumps(each) + "\n" for each in stored.entries).encode())
            file.truncate()
            file.flush()
            os.fsync(file.fileno())
    for entry in stored.uncopied:
        copy_to_log(folder, entry)


def open_event_table(folder: Path) -> EventTable:
    """Open a box's table of events, to write it again.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    table = EventTable(folder / EVENTS_FILE, start=None)
    if clock := read_clock(folder):
        table.set_clock(clock)
    return table


def _events(folder: Path, end_s: int, *, moving: bool) -> _Step:
    stored = load_events(folder)
    if not stored.fault or (moving and stored.is_well_formed):
        return
    restored = counted(stored.restored, "seizure")
    lost = f"The table of events and the log were both damaged, so seizures before second {end_s}"
    yield Mending(
        file=EVENTS_FILE,
        done=f"It was made again, since {stored.fault}; {restored} came back from the log.",
        lost=f"{lost} may be missing. {_REMAKE}" if stored.doubt else None,
        hides_seizures=bool(stored.doubt),
        kept=keep_original(folder, EVENTS_FILE),
    )
    open_event_table(folder).write(end_s)


def rhythms_damage(folder: Path) -> Mending | None:
    """Say what mending ``rhythms.tsv`` would come to; None if it needs none.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    is_vouched = is_log_whole(folder, log_lines(folder))
    # It is written before the settings. The release kept none, and its settings name no regions.
    is_lost = not (folder / RHYTHMS_FILE).exists() and any(
        "regions" in each.settings for each in read_settings(folder)
    )
    if not (is_lost or is_table_damaged(folder)):
        return None
    lost = f"{RHYTHMS_FILE} was damaged or lost, so rhythms that were set aside may be missing."
    return Mending(
        file=RHYTHMS_FILE,
        done="It was missing or damaged, and was made again from what it and the log still had.",
        lost=None if is_vouched else lost,
    )


def _rhythms(folder: Path) -> _Step:
    if mending := rhythms_damage(folder):
        yield replace(mending, kept=keep_original(folder, RHYTHMS_FILE))
        RhythmTable(read_rhythms(folder)).store(folder)


def _metadata(folder: Path) -> _Step:
    if stored_metadata(folder) is not None:
        return
    is_whole = bool(log_lines(folder).of_type("settings"))
    yield Mending(
        file=METADATA_FILE,
        done="It was missing or damaged, and was made again from what the log still had.",
        lost=None if is_whole else "The earlier montage and sensitivity were lost to damage.",
        kept=keep_original(folder, METADATA_FILE),
    )
    write_metadata(folder, read_metadata(folder))


def _table(folder: Path, name: str, columns: Sequence[str], first_s: int, end_s: int) -> _Step:
    stored = read_seconds(folder / name, quick=True)
    first_s = min(first_s, stored.first_s or first_s)
    count = max(0, max(end_s, stored.last_s) - first_s + 1 - stored.count)
    is_damaged = not stored.is_sound and (folder / name).exists()
    if not is_damaged and count <= SLACK_S:
        return
    yield Mending(
        file=name,
        done="It was damaged, and what could be read was kept." if is_damaged else "It ends early.",
        lost=f"{name} lacks {counted(count, 'row')}. {_REMAKE}" if count else None,
        kept=keep_original(folder, name) if is_damaged else None,
    )
    if not stored.is_sound:
        # The first row marks where this table should begin, even if nothing is known of it.
        times_s = range(first_s, max(first_s * (first_s <= end_s), stored.last_s) + 1)
        write_seconds(folder / name, columns, stored.rows, times_s)


def _trend(folder: Path, name: str) -> _Step:
    trend, is_sound = check_trend(folder, name)
    if is_sound:
        return
    file = f"{FOLDER}/{name}.trend"
    lost = f"{file} has lost {'some of' if trend else 'all'} its rows."
    yield Mending(
        file=file,
        done="It was damaged, and what could be read was kept.",
        lost=f"{lost} {_REMAKE}" if file == EEG_TREND_FILE else lost,
        kept=keep_original(folder, file),
    )
    if trend:
        write_trend(folder, name, trend)
    else:
        (folder / file).unlink()
