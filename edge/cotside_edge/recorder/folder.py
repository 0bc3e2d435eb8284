"""The folder of one recording: who may write to it, and where a restart carries on."""

import fcntl
import json
import math
import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from cotside_edge.core.atomic import (
    PRIVATE_FILE,
    PRIVATE_FOLDER,
    append_json_line,
    write_atomically,
)
from cotside_edge.core.clock import LEAST_STEP_S, Reading, WallClock
from cotside_edge.core.damage import CLOCK_FILE, CLOCK_TABLE, is_box_folder, segment_files
from cotside_edge.core.versions import check_version
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.recorder import bdf, system_clock
from cotside_edge.recorder.layout import Layout
from cotside_edge.recordings.clock_table import (
    CLOCK_VERSION,
    header_readings,
    read_readings,
    reading_fields,
)
from cotside_edge.recordings.segment_check import check_segment, own_header

_READING_EVERY_S = 60
# A longer pause, or a negative one, is taken for a wrong clock rather than for time that passed.
_LONGEST_PAUSE_S = 7 * 24 * 3600
_UNKNOWN_PAUSE_S = 60
_NEW_FOLDER = "Choose a new folder with --out."


class FolderInUseError(CotsideError):
    """Another run is recording to the folder."""


class NoDiskError(CotsideError):
    """The folder cannot be written to, which may change."""


class FolderClaim:
    """Makes a folder if need be, and keeps other runs out of it until `close`.

    Parameters
    ----------
    path
        The recording's folder.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_dir():
            raise CotsideError(f"{path} is a file, but a recording is a folder. {_NEW_FOLDER}")
        path.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
        self._lock = os.open(path, os.O_RDONLY)
        try:
            self._claim()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Let other runs into the folder."""
        os.close(self._lock)

    def _claim(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FolderInUseError(
                f"another cotside run is recording to {self.path}. Stop it first. {_NEW_FOLDER}"
            ) from None
        if not os.access(self.path, os.W_OK):
            raise NoDiskError(f"{self.path} cannot be written to. {_NEW_FOLDER}")
        if is_box_folder(self.path):
            return
        for file in self.path.iterdir():
            if file.suffix.lower() == ".bdf" or file.name in (
                "seizure_probability.tsv",
                "events.tsv",
            ):
                raise CotsideError(
                    f"{self.path} holds {file.name}, which is of another recording. {_NEW_FOLDER}"
                )


class RunFolder(FolderClaim):
    """Claims a folder to record to, new or of an earlier run with the same signals, until `close`.

    `first_second` is where this run starts, `recorded_s` where the one before it ended, and `start`
    the wall-clock time of second 0. `pause_is_known` is False if no clock could tell how long the
    box was off.

    Parameters
    ----------
    path
        The recording's folder.
    layout
        The recording's signals and rate.
    elapsed_s
        How long this run has gone on without its folder, by its own count of samples.
    waited_s
        The same by the steady clock, if that is known.
    reached_s
        How far the folder's results go. Time never runs back, even if the last segment is lost.

    Raises
    ------
    CotsideError
        If another run has the folder, or it holds a recording that this run cannot carry on.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        *,
        elapsed_s: float = 0.0,
        waited_s: float | None = None,
        reached_s: int = 0,
    ) -> None:
        super().__init__(path)
        self._rate_hz = layout.rate_hz
        self._noted: Reading | None = None
        # What the disk has not taken yet, or the run's first row would be lost to a full one.
        self._unstored: Reading | None = None
        try:
            self.recorded_s = self._recorded_s(layout)
            self._carry_on(elapsed_s, elapsed_s if waited_s is None else waited_s, reached_s)
        except BaseException:
            self.close()
            raise

    def segment_path(self, first_second: int) -> Path:
        """Give the path of a segment's BDF+ file.

        Parameters
        ----------
        first_second
            Where the segment starts in the recording.
        """
        return self.path / f"eeg-{first_second:08}.bdf"

    def is_time_due(self) -> bool:
        """Tell whether a minute has passed since `note_time`, or the clock or zone has changed."""
        now, noted = system_clock.read_now(0), self._noted
        return (
            noted is None
            or now.steady_s - noted.steady_s >= _READING_EVERY_S
            or abs(now.boot_utc_s - noted.boot_utc_s) > LEAST_STEP_S
            or (now.offset_s, now.zone) != (noted.offset_s, noted.zone)
        )

    def note_time(self, recording_s: float) -> None:
        """Add a row to the clock's table: this is the recording's time now.

        Parameters
        ----------
        recording_s
            The seconds since the recording's start.
        """
        self._note(system_clock.read_now(recording_s, is_set=system_clock.clock_is_set()))

    def backdate(self, by_s: int) -> None:
        """Make a new folder begin earlier, for a made-up past that ends now.

        Parameters
        ----------
        by_s
            The length of that past.
        """
        now = system_clock.read_now(0, is_set=system_clock.clock_is_set(), begins_run=True)
        first = replace(now, utc_s=now.utc_s - by_s, steady_s=now.steady_s - by_s)
        self._set_start([first])
        self._note(first)

    def _note(self, reading: Reading) -> None:
        before, self._noted = self._noted, reading
        for each in filter(None, (self._unstored, reading)):
            self._unstored = each if each.begins_run else None
            head = {"version": CLOCK_VERSION, "sample": round(each.time_s * self._rate_hz)}
            append_json_line(self.path / CLOCK_TABLE, head | reading_fields(each))
            self._unstored = None
        if before and abs(reading.boot_utc_s - before.boot_utc_s) > LEAST_STEP_S:
            self._set_start(read_readings(self.path))
        write_clock_file(self.path, self._start_utc_s, reading)

    def _set_start(self, readings: list[Reading]) -> None:
        clock = WallClock.of_readings(readings)
        self._start_utc_s, self.start = clock.utc_s(0), clock.start

    def _recorded_s(self, layout: Layout) -> int:
        """The newest segment that has its header says what the signals are."""
        recorded_s = 0
        for first_second, path in reversed(segment_files(self.path).items()):
            try:
                header = own_header(path)
            except RecordingError:
                stored_s = path.stat().st_size // bdf.second_bytes(layout)
                recorded_s = max(recorded_s, first_second + max(1, stored_s))
                continue
            if not header or _signature(Layout.of_header(header)) != _signature(layout):
                raise CotsideError(
                    f"{path} was recorded with other electrodes, another rate or gain, or from "
                    f"another kind of source, so this run cannot carry it on. {_NEW_FOLDER}"
                )
            check = check_segment(header, quick=True)
            return max(recorded_s, first_second + max(1, check.counted_s, check.stored_s))
        return recorded_s

    def _carry_on(self, elapsed_s: float, waited_s: float, reached_s: int) -> None:
        now = system_clock.read_now(0, is_set=system_clock.clock_is_set(), begins_run=True)
        readings = read_readings(self.path)
        start_utc_s, last = read_clock_file(self.path)
        if not (last or readings):
            readings = header_readings(self.path)
        if not last and readings:
            last = readings[-1]
        now_s = math.nan
        if last:
            is_same_boot = last.boot_id == now.boot_id
            passed_s = now.steady_s - last.steady_s if is_same_boot else now.utc_s - last.utc_s
            now_s = last.time_s + passed_s
        end_s = max(self.recorded_s, reached_s)
        pause_s = now_s - elapsed_s - end_s
        # A board's clock may run 0.5 % fast, which puts the recording ahead by 18 s in an hour.
        self.pause_is_known = -_UNKNOWN_PAUSE_S < pause_s < _LONGEST_PAUSE_S
        if last is None and not end_s:
            self.first_second, self.pause_is_known = 0, True
        elif self.pause_is_known:
            self.first_second = end_s + max(1, math.ceil(pause_s))
        else:
            self.first_second = max(end_s, int(last.time_s) if last else 0) + _UNKNOWN_PAUSE_S
        first = replace(
            now,
            time_s=self.first_second,
            utc_s=now.utc_s - waited_s,
            steady_s=now.steady_s - waited_s,
        )
        self._set_start([*readings, first])
        if start_utc_s is not None and not readings:
            self._start_utc_s, self.start = start_utc_s, datetime.fromtimestamp(start_utc_s)
        with suppress(OSError):  # A full disk is an alarm, and no reason not to watch the baby.
            self._note(first)
            if elapsed_s:
                self.note_time(self.first_second + elapsed_s)


def _signature(layout: Layout) -> tuple[bytes, bool]:
    return bdf.signal_headers(layout, 1), layout.simulated


def write_clock_file(folder: Path, start_utc_s: float, last: Reading) -> None:
    """Write ``clock.json``, which sums up the clock's table.

    Parameters
    ----------
    folder
        The recording's folder.
    start_utc_s
        The Unix time of second 0.
    last
        The newest reading.
    """
    instant = {
        "recording_s": last.time_s,
        "wall_s": last.utc_s,
        "boot_id": last.boot_id,
        "steady_s": last.steady_s,
    }
    clock = {"version": CLOCK_VERSION, "start_wall_s": start_utc_s, "last": instant}
    write_atomically(folder / CLOCK_FILE, json.dumps(clock, indent=2).encode(), mode=PRIVATE_FILE)


def read_clock_file(folder: Path) -> tuple[float | None, Reading | None]:
    """Read back what `write_clock_file` was given; neither is known if the file is damaged.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    file = folder / CLOCK_FILE
    try:
        clock = json.loads(file.read_bytes())
        check_version(file, clock["version"], CLOCK_VERSION)
        last = clock["last"]
        return float(clock["start_wall_s"]), Reading(
            time_s=float(last["recording_s"]),
            utc_s=float(last["wall_s"]),
            boot_id=str(last["boot_id"]),
            steady_s=float(last["steady_s"]),
            offset_s=0,
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None, None
