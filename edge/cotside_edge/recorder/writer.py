"""Takes seconds without ever waiting, and writes them to segments from a thread of its own."""

import errno
import shutil
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from cotside_edge.core.budgets import Timing
from cotside_edge.core.signals import Annotation
from cotside_edge.recorder import bdf
from cotside_edge.recorder.folder import RunFolder
from cotside_edge.recorder.layout import Layout
from cotside_edge.recorder.seconds import Second
from cotside_edge.recorder.segment import Segment

# A shorter gap is filled and marked inside the segment; after a longer one a new segment starts.
LONGEST_FILLED_GAP_S = 60
UNKNOWN_PAUSE_MARK = "Resumed after a gap of unknown length"
_BACKLOG_BYTES = 16 << 20
_MOST_WAITING_NOTES = 1000
_RETRY_S = 1.0
_SILENT_S = 5.0
# Recording stops short of the last space, so that the log can still say what happened.
_RESERVE_BYTES, _RESERVE_SHARE = 32 << 20, 0.02


@dataclass(frozen=True, kw_only=True)
class DiskStatus:
    """How the writing of a recording is going.

    Parameters
    ----------
    fault
        Why nothing can be written, or None.
    waiting_s
        How long the oldest unwritten second has waited.
    lost_s
        How many seconds were given up.
    recorded_to_s
        The recording's time up to which it has been written.
    hours_left
        How much more the disk has room for; None before the first write.
    """

    fault: str | None
    waiting_s: float
    lost_s: int
    recorded_to_s: int
    hours_left: float | None


class Recorder:
    """Writes seconds to BDF+ segments from a thread of its own, so that the caller never waits.

    While the disk is full or stalled, the newest seconds wait in memory, and the rest are lost.

    Parameters
    ----------
    folder
        Where to write. With None, seconds wait until `attach` gives one.
    layout
        The recording's signals and rate.
    segment_s
        The length of each file.
    backlog_bytes
        How much memory the waiting seconds may take.
    """

    def __init__(
        self,
        folder: RunFolder | None,
        layout: Layout,
        *,
        segment_s: int = 3600,
        backlog_bytes: int = _BACKLOG_BYTES,
    ) -> None:
        self._folder, self._layout, self._segment_s = folder, layout, segment_s
        self._most_waiting = max(2, backlog_bytes // (4 * len(layout.signals) * layout.rate_hz))
        self._changed = threading.Condition()
        self._waiting: deque[Second] = deque()
        self._notes: list[Annotation] = []
        self._closing = False
        self._segment: Segment | None = None
        self._recorded_to_s = folder.recorded_s if folder else 0
        self._lost_s = 0
        self._fault: str | None = None
        self._hours_left: float | None = None
        self._last: Second | None = None
        # From the arrival of each second to its being on the disk, for whoever takes them.
        self.timings: deque[Timing] = deque(maxlen=1000)
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def attach(self, folder: RunFolder) -> None:
        """Write what has waited for a folder.

        Parameters
        ----------
        folder
            What was submitted as second 0 becomes its `first_second`.
        """
        by_s = folder.first_second
        with self._changed:
            self._waiting = deque(replace(each, index=each.index + by_s) for each in self._waiting)
            self._notes = [replace(each, onset_s=each.onset_s + by_s) for each in self._notes]
            self._folder, self._recorded_to_s = folder, folder.recorded_s
            self._changed.notify()

    def explain(self, fault: str) -> None:
        """Say why there is no folder yet. It stands until a second has been written.

        Parameters
        ----------
        fault
            The reason, which `status` then gives.
        """
        self._fault = fault

    def submit(self, second: Second) -> None:
        """Queue a second for writing. It never waits for the disk.

        Parameters
        ----------
        second
            The next second, from a `SecondCutter`.
        """
        with self._changed:
            if len(self._waiting) >= self._most_waiting:
                del self._waiting[1]  # The first may be on its way to the disk.
                self._lost_s += 1
            self._waiting.append(second)
            self._changed.notify()

    def annotate(self, text: str, onset_s: float, duration_s: float = 0.0) -> None:
        """Add an annotation. It is written with the first record that reaches its end.

        Parameters
        ----------
        text
            What it says.
        onset_s, duration_s
            Its span, from the start of the recording.
        """
        with self._changed:
            self._notes.append(Annotation(onset_s, duration_s, text))
            del self._notes[:-_MOST_WAITING_NOTES]

    def status(self) -> DiskStatus:
        """Tell how far the writing has come, and whether the disk is in trouble."""
        with self._changed:
            return DiskStatus(
                fault=self._fault,
                waiting_s=time.monotonic() - self._waiting[0].arrived_s if self._waiting else 0.0,
                lost_s=self._lost_s,
                recorded_to_s=self._recorded_to_s,
                hours_left=self._hours_left,
            )

    def close(self, patience_s: float | None = None, *, timeout_s: float = 10.0) -> None:
        """Write what waits.

        Parameters
        ----------
        patience_s
            The released name of `timeout_s`.
        timeout_s
            It gives up once the disk has taken nothing for this long.
        """
        with self._changed:
            self._closing = True
            self._changed.notify()
        reached_s = None
        while self._thread.is_alive() and reached_s != self._recorded_to_s:
            reached_s = self._recorded_to_s
            self._thread.join(timeout_s if patience_s is None else patience_s)
        with self._changed:
            self._lost_s += len(self._waiting)

    def _work(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._folder or self._closing)
        while (folder := self._folder) and (second := self._next(folder)):
            cpu_s = time.thread_time()
            try:
                self._write(folder, second)
            except OSError as error:
                self._fault = error.strerror or str(error)
                self._end_segment()
                with self._changed:
                    if self._closing:
                        return
                    self._changed.wait_for(lambda: self._closing, _RETRY_S)
                continue
            wall_s = time.monotonic() - second.arrived_s
            self.timings.append(Timing("recording", wall_s, time.thread_time() - cpu_s))
            with self._changed:
                self._waiting.popleft()
                self._fault, self._recorded_to_s = None, second.index + 1
            self._write_notes(up_to_s=self._recorded_to_s)
            # One whose end never came is handed on late, and dates nothing.
            if not second.gaps or second.gaps[-1][1] < self._layout.rate_hz:
                is_first, self._last = self._last is None, second
                self._note_time(folder, always=is_first)
        if folder:
            self._note_time(folder, always=True)
        self._write_notes(up_to_s=float("inf"))
        self._end_segment()

    def _next(self, folder: RunFolder) -> Second | None:
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: self._waiting or self._closing, _SILENT_S):
                    return self._waiting[0] if self._waiting else None
            self._note_time(folder)  # The clock may be set while the board is silent.

    def _write(self, folder: RunFolder, second: Second) -> None:
        self._check_space(folder)
        segment = self._segment
        if (
            segment is None
            or second.index - segment.end_second > LONGEST_FILLED_GAP_S
            or second.index - segment.first_second >= self._segment_s
        ):
            self._begin_segment(folder, second)
            return
        while segment.end_second < second.index:
            segment.append(segment.last.absent(segment.end_second))
            self._recorded_to_s = segment.end_second
        segment.append(second)

    def _note_time(self, folder: RunFolder, *, always: bool = False) -> None:
        """By a second's arrival, which a slow disk has not delayed."""
        with suppress(OSError):
            if (last := self._last) and (always or folder.is_time_due()):
                folder.note_time(last.index + 1 + time.monotonic() - last.arrived_s)

    def _check_space(self, folder: RunFolder) -> None:
        disk = shutil.disk_usage(folder.path)
        usable_bytes = disk.free - min(_RESERVE_BYTES, _RESERVE_SHARE * disk.total)
        self._hours_left = max(0.0, usable_bytes / bdf.second_bytes(self._layout) / 3600)
        if disk.total and usable_bytes < bdf.second_bytes(self._layout):
            raise OSError(errno.ENOSPC, "No space left on device")

    def _begin_segment(self, folder: RunFolder, second: Second) -> None:
        self._end_segment()
        age_s = time.monotonic() - second.arrived_s + 1
        start = datetime.now() - timedelta(seconds=age_s)
        path = folder.segment_path(second.index)
        self._segment = Segment(path, self._layout, second, start)
        if gap_s := second.index - self._recorded_to_s:
            is_guess = second.index == folder.first_second and not folder.pause_is_known
            text = UNKNOWN_PAUSE_MARK if is_guess else f"Resumed after a gap of {gap_s} s"
            self.annotate(text, second.index)
        self._last = None

    def _end_segment(self) -> None:
        if self._segment:
            with suppress(OSError):
                self._segment.close()
            self._segment = None

    def _write_notes(self, *, up_to_s: float) -> None:
        with self._changed:
            due = [note for note in self._notes if note.onset_s + note.duration_s <= up_to_s]
        with suppress(OSError, ValueError):  # The next record meets the same fault and reports it.
            for note in due:
                if self._segment and self._segment.annotate(
                    note.onset_s, note.duration_s, note.text
                ):
                    with self._changed:
                        self._notes.remove(note)
