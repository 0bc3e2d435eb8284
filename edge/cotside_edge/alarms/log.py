"""The recording's append-only log: a JSON object a line, written from a thread of its own."""

from collections.abc import Iterator
from pathlib import Path

from cotside_edge.core.atomic import append_json_line
from cotside_edge.core.logs import LOG_FILE, LOG_VERSION, Entry, make_entry, parse_line
from cotside_edge.core.worker import BackgroundWorker

__all__ = ["LOG_FILE", "LOG_VERSION", "Entry", "Log", "make_entry", "read_log"]

_MOST_WAITING = 2000
_RETRY_S = 1.0
_TIME_KEYS = ("time_s", "since_s", "onset_s", "detected_s", "at_s")


def read_log(folder: Path) -> Iterator[Entry]:
    """Read a recording's log, oldest entry first. A line that a power cut tore is passed over.

    Parameters
    ----------
    folder
        The recording's folder. One without a log gives no entries.
    """
    path = folder / LOG_FILE
    if not path.exists():
        return
    with path.open("rb") as file:
        for line in file:
            yield from parse_line(line, path, LOG_VERSION)[0]


class Log:
    """Appends entries to a recording's ``log.jsonl``, from a thread of its own.

    While the disk is full or stalled, entries wait. If too many do, their loss is logged.

    Parameters
    ----------
    folder
        The recording's folder. With None, entries wait until `move` gives one.
    """

    def __init__(self, folder: Path | None) -> None:
        # The folder, and how far its clock is ahead of the first one. One value, for the thread.
        self._place = folder, 0.0
        self._dropped = 0
        self._queue = BackgroundWorker("log", self._append, capacity=_MOST_WAITING + 1)

    def move(self, folder: Path | None, shift_s: float = 0.0) -> None:
        """Write to another folder from now on.

        Parameters
        ----------
        folder
            None holds the entries back.
        shift_s
            Added to the times of the entries that wait, to put them on that folder's clock.
        """
        self._place = folder, self._place[1] + shift_s
        self._queue.retry_now()

    def write(self, entry: Entry) -> None:
        """Add an entry. It never waits.

        Parameters
        ----------
        entry
            Any JSON object that has ``version`` and ``time_s``.
        """
        if self._queue.count >= _MOST_WAITING:
            self._dropped += 1
            return
        if self._dropped:
            gap = make_entry("log_gap", entry["time_s"], entries=self._dropped)
            self._queue.submit((gap, self._place[1]))
            self._dropped = 0
        self._queue.submit((entry, self._place[1]))

    def close(self, patience_s: float | None = None, *, timeout_s: float = 10.0) -> None:
        """Write what waits.

        Parameters
        ----------
        patience_s
            The released name of `timeout_s`.
        timeout_s
            How long to wait for the disk.
        """
        self._queue.close(timeout_s if patience_s is None else patience_s)

    def _append(self, item: tuple[Entry, float]) -> float | None:
        (entry, clock_s), (folder, folder_clock_s) = item, self._place
        if folder is None:
            return _RETRY_S
        if shift_s := folder_clock_s - clock_s:
            entry = entry | {k: round(entry[k] + shift_s, 1) for k in _TIME_KEYS if k in entry}
            if "clock" in entry:
                entry["clock"] = entry["clock"] | {"time_s": entry["time_s"]}
        try:
            append_json_line(folder / LOG_FILE, entry)
        except OSError:
            return _RETRY_S
        return None
