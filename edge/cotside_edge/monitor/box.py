"""Joins the board, the disk and the analysis, in whichever order they turn up."""

import os
import shutil
import time
from dataclasses import replace
from datetime import datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Protocol

from cotside_edge.alarms.outputs import Outputs
from cotside_edge.config import BoxConfig
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.acquisition import Acquisition, LinkStatus
from cotside_edge.monitor.attempts import Attempts
from cotside_edge.monitor.bedside import Bedside
from cotside_edge.monitor.disk import check_disk, explain_disk, make_scratch
from cotside_edge.monitor.inbox import Inbox
from cotside_edge.monitor.mender import SegmentMender
from cotside_edge.monitor.messages import Begin, Move
from cotside_edge.monitor.sources import NoBoardError, Source, open_source
from cotside_edge.monitor.status import Status, link_without_board
from cotside_edge.monitor.supervisor import Supervisor
from cotside_edge.monitor.terminal import clock_text
from cotside_edge.recorder import Layout, Recorder, RunFolder, Second
from cotside_edge.recorder.folder import FolderClaim, NoDiskError
from cotside_edge.recorder.sign import SIGN_ENTRY, SIGN_MARK, ends_in_first_release
from cotside_edge.results.mending import check_log, reached_s

_ACQUISITION_HUNG_S = 10.0
# Watching starts after this long even if the disk has not answered.
_DISK_TIMEOUT_S = 10.0
# The move to a disk restarts the analysis, so it waits this long for a seizure to end.
_SEIZURE_TIMEOUT_S = 60.0


class Page(Protocol):
    """What the monitor needs of the bedside page, which the entry point hands to it."""

    url: str

    @property
    def fault(self) -> str | None: ...

    def begin(
        self,
        *,
        folder: Path,
        layout: Layout | None,
        start: datetime | None,
        controls: Inbox,
        named_after: Path,
    ) -> None: ...

    def publish(self, status: Status) -> None: ...

    def submit(self, second: Second) -> None: ...

    def close(self) -> None: ...


class Box:
    """The main thread uses it. With a `duration_s` it waits for nothing: what is missing is an
    error. Without a disk the clock starts at 0, and goes forward to the folder's when one comes."""

    def __init__(
        self,
        config: BoxConfig,
        out: Path,
        outputs: Outputs,
        supervisor: Supervisor,
        inbox: Inbox,
        page: Page | None,
        duration_s: float | None,
        *,
        simulated: bool,
    ) -> None:
        self._config, self._out, self._outputs = config, out, outputs
        self._supervisor, self._inbox, self._page = supervisor, inbox, page
        self._duration_s, self._simulated = duration_s, simulated
        self.bedside = Bedside(config, outputs)
        self._board: Attempts[Source] | None = None
        # The folder is claimed for the log's sake while the signals are unknown.
        self._claim: Attempts[FolderClaim] | None = None
        self._disk: Attempts[RunFolder] | None = None
        self._source: Source | None = None
        self._folder: RunFolder | None = None
        self._scratch: Path | None = None
        self._recorder: Recorder | None = None
        self._acquisition: Acquisition | None = None
        self._mender: SegmentMender | None = None
        self._acquiring_since_s: float | None = None
        self._waits: dict[str, str | None] = {}
        self._board_problem = ""
        self._is_logging = self._changes_sign = False
        self._began_s = self._asked_disk_s = self._could_not_move_s = time.monotonic()
        self._last_link: LinkStatus | None = None

    @property
    def finished(self) -> bool:
        return self._acquisition is not None and self._acquisition.finished

    @property
    def is_hung(self) -> bool:
        polled_s = self._acquisition.polled_s if self._acquisition else time.monotonic()
        return time.monotonic() - polled_s >= _ACQUISITION_HUNG_S

    def start(self, source: str | Source) -> str:
        """Try the board and the disk once, refuse what is mistaken, and say how things stand.

        Parameters
        ----------
        source
            What `--source` takes, or one that is open already.
        """
        if isinstance(source, str):
            try:
                source = open_source(source, self._config)
            except NoBoardError as error:
                if self._duration_s is not None:
                    raise
                self._wait_for_board(str(source), error)
                return f"Waiting for the board, to record to {self._out}."
        source = self._ask_for_folder(source)
        self._refuse_folder(self._disk)
        self.tend(has_timed_out=True)
        if self._folder is None:
            return f"Watching {_signals(source.layout)} from {source.name}, without a disk."
        text = f"Recording {_signals(source.layout)} from {source.name} to {self._out}."
        if self._changes_sign:
            text += " Cotside 0.1.0 stored its earlier EEG upside down, so the sign changes here."
        return text

    def tend(self, *, has_timed_out: bool = False) -> None:
        """Take up whatever has turned up.

        Parameters
        ----------
        has_timed_out
            Do not wait any longer for the disk's first answer.
        """
        if self._source is None:
            self._tend_without_board()
        if not (self._source and self._disk) or self._folder:
            return
        folder = self._disk.result
        if self._acquisition is None:
            has_timed_out |= time.monotonic() - self._asked_disk_s > _DISK_TIMEOUT_S
            if not (folder or self._disk.error or has_timed_out):
                return
            self._begin(self._source, folder)
        elif folder and self._may_move():
            self._move(folder)
        if self._recorder and not folder:
            self._could_not_move_s = time.monotonic()
            self._recorder.explain(fault := explain_disk(self._disk.error))
            self.note_wait("disk", fault)

    def link(self) -> LinkStatus:
        if self._acquisition:
            return self._acquisition.status()
        return link_without_board(self._board_problem, time.monotonic() - self._began_s)

    def note_wait(self, subject: str, reason: str | None) -> None:
        """Log that the box waits for something, once for each reason.

        Parameters
        ----------
        subject
            `board`, `disk` or `address`.
        reason
            Why it cannot be used, or None once it can.
        """
        if reason != self._waits.get(subject):
            self._waits[subject] = reason
            self.bedside.log("waiting", subject=subject, reason=reason)

    def stop(self) -> None:
        """Finish the analysis, the recording and the log."""
        if self._acquisition:
            self._acquisition.stop()
        if self._disk and self._disk.result and self._acquisition and not self._folder:
            self._move(self._disk.result)
        # The source is quiet from here on by our own doing, which is no alarm.
        link = self._last_link = self.link()
        self._supervisor.close()
        for message in self._inbox.take(0):
            self.bedside.take(message, link)
            self.bedside.update(link)
        self.bedside.end_event()
        if self._recorder:
            self._recorder.close()
        if self._mender:
            self._mender.close()
        self.bedside.close(link)

    def close(self) -> None:
        """Let go of the board and the folder."""
        for each in (self._board or self._source, self._claim, self._disk):
            if each:
                each.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def summary(self, *, was_stopped: bool) -> str:
        """What was recorded, or the error that ended the run.

        Parameters
        ----------
        was_stopped
            Whether somebody ended it. If not, having recorded nothing is an error.
        """
        if not (self._acquisition and self._source and self._recorder and self._last_link):
            return "Stopped before the recording began."
        if self._acquisition.error:
            raise self._acquisition.error
        link, disk = self._last_link, self._recorder.status()
        length = clock_text(link.samples / self._source.layout.rate_hz)
        if self._folder is None:
            text = f"Watched {length}, but recorded none of it to {self._out}: {disk.fault}"
            if not was_stopped:
                raise CotsideError(text)
            return text
        text = f"Recorded {length} to {self._out}; {link.lost_samples} samples lost."
        return text + (f" The disk did not take {disk.lost_s} s of it." if disk.lost_s else "")

    def _refuse_folder(self, disk: Attempts[FolderClaim] | Attempts[RunFolder] | None) -> None:
        """Somebody who has just typed the wrong folder can mend it. A service has nobody."""
        if disk is None:
            return
        disk.tried.wait(_DISK_TIMEOUT_S if self._duration_s is None else None)
        may_pass = isinstance(disk.error, OSError | NoDiskError) or "NOTIFY_SOCKET" in os.environ
        if disk.error and not (may_pass and self._duration_s is None):
            raise disk.error

    def _wait_for_board(self, uri: str, error: NoBoardError) -> None:
        def claim() -> FolderClaim:
            check_disk(self._out)
            claimed = FolderClaim(self._out)
            check_log(self._out)
            return claimed

        self._claim = Attempts("disk", claim)
        self._refuse_folder(self._claim)
        self._board_problem = str(error)
        self._board = Attempts("board", partial(open_source, uri, self._config))
        self._show(self._out, None, None)
        self.tend()

    def _tend_without_board(self) -> None:
        if not (self._board and self._claim):
            return
        if self._claim.result and not self._is_logging:
            self._is_logging = True
            self.bedside.keep_log_in(self._out)
        self.bedside.disk_fault = None if self._is_logging else explain_disk(self._claim.error)
        self._board_problem = str(self._board.error or self._board_problem)
        self.note_wait("disk", self.bedside.disk_fault)
        self.note_wait("board", self._board_problem)
        if source := self._board.result:
            self._ask_for_folder(source)

    def _ask_for_folder(self, source: Source) -> Source:
        layout = replace(source.layout, simulated=self._simulated or source.layout.simulated)

        def open_folder() -> RunFolder:
            if self._claim:
                self._claim.close(_DISK_TIMEOUT_S)
            check_disk(self._out)
            reached, since_s = reached_s(self._out), self._acquiring_since_s
            waited_s = 0.0 if since_s is None else time.monotonic() - since_s
            folder = RunFolder(
                self._out,
                layout,
                elapsed_s=self.link().time_s,
                waited_s=waited_s,
                reached_s=reached,
            )
            check_log(self._out)
            self._changes_sign = source.reverses_sign and ends_in_first_release(
                self._out, folder.first_second
            )
            return folder

        self._source, self._asked_disk_s = replace(source, layout=layout), time.monotonic()
        self._disk = Attempts("disk", open_folder)
        return self._source

    def _begin(self, source: Source, folder: RunFolder | None) -> None:
        layout, self._folder = source.layout, folder
        if folder:
            place, start, first_second = folder.path, folder.start, folder.first_second
        else:
            self._scratch = make_scratch()
            place, start, first_second = self._scratch, datetime.now(), 0
        recorder = Recorder(folder, layout, segment_s=self._config.recording.segment_s)

        def record(second: Second) -> None:
            recorder.submit(second)
            if self._page:
                self._page.submit(second)

        self._supervisor.begin(
            Begin(layout=layout, folder=place, start=start, first_second=first_second)
        )
        self.bedside.keep_log_in(folder.path if folder else None, first_second)
        self._outputs.announce(
            self.bedside.log("start", software=version("cotside"), signals=_signals(layout))
        )
        self.bedside.watch(layout, place, recorder, first_second)
        self.bedside.log("signals", **layout.fields())
        self.note_wait("board", None)
        if folder:
            self.note_wait("disk", None)
        self._show(place, layout, start)
        self._recorder, self._acquiring_since_s = recorder, time.monotonic()
        if folder:
            self._state_sign(folder, recorder)
        self._acquisition = Acquisition(
            source,
            first_second,
            record=record,
            analyse=self._supervisor.submit,
            annotate=recorder.annotate,
            duration_s=self._duration_s,
        )
        self._mender = SegmentMender(folder) if folder else None

    def _may_move(self) -> bool:
        is_seizing = self.bedside.status is not None and self.bedside.status.event is not None
        return not is_seizing or time.monotonic() - self._could_not_move_s > _SEIZURE_TIMEOUT_S

    def _move(self, folder: RunFolder) -> None:
        if not (self._source and self._acquisition and self._recorder and self._scratch):
            return
        layout, self._folder = self._source.layout, folder
        self.bedside.end_event()
        with self._acquisition.shifting(folder.first_second) as second:
            self._recorder.attach(folder)
            self._supervisor.move(
                Begin(layout=layout, folder=folder.path, start=folder.start, first_second=second),
                Move(self._scratch, folder.path, folder.first_second, folder.start),
            )
            self._show(folder.path, layout, folder.start)
        self.bedside.move(folder)
        self._state_sign(folder, self._recorder)
        self._mender = SegmentMender(folder)
        self.note_wait("disk", None)

    def _state_sign(self, folder: RunFolder, recorder: Recorder) -> None:
        if self._changes_sign:
            recorder.annotate(SIGN_MARK, folder.first_second)
            self.bedside.log(SIGN_ENTRY, time_s=folder.first_second)

    def _show(self, folder: Path, layout: Layout | None, start: datetime | None) -> None:
        if self._page:
            self._page.begin(
                folder=folder,
                layout=layout,
                start=start,
                controls=self._inbox,
                named_after=self._out,
            )


def _signals(layout: Layout) -> str:
    return f"{len(layout.signals)} channels at {layout.rate_hz} Hz"
