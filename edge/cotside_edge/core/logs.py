"""The append-only files of a folder, which hold a JSON object a line, and its log among them."""

import codecs
import json
import os
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from cotside_edge.core.atomic import append_json_line
from cotside_edge.core.versions import check_version

LOG_FILE = "log.jsonl"
LOG_VERSION = 1

# Most of a log's bytes, and nothing that a result depends on.
_HEALTH_KEYS = ("link", "disk", "latency")

Entry = dict[str, Any]


@dataclass(frozen=True)
class Lines:
    """What could be read of such a file. The entries are shared, so do not change them.

    Parameters
    ----------
    entries
        The readable ones, in the file's order.
    damaged
        The numbers of the lines that hold anything else, counted from 1.
    """

    entries: tuple[Entry, ...] = ()
    damaged: tuple[int, ...] = ()

    def of_type(self, *types: str) -> list[Entry]:
        """Give a log's entries of some types.

        Parameters
        ----------
        types
            Such as ``event``.
        """
        timed = (each for each in self.entries if isinstance(each.get("time_s"), int | float))
        return [entry for entry in timed if entry.get("type") in types]


def make_entry(entry_type: str, time_s: float, **fields: Any) -> Entry:
    """Make an entry for the log, with its version and the wall-clock time.

    Parameters
    ----------
    entry_type
        What kind of thing happened.
    time_s
        When, in seconds from the start of the recording.
    fields
        Its further keys.
    """
    wall = datetime.now().astimezone().isoformat(timespec="seconds")
    head = {"version": LOG_VERSION, "time_s": round(time_s, 1), "wall": wall, "type": entry_type}
    return head | fields


def append_to_log(folder: Path, entry_type: str, time_s: float, **fields: Any) -> None:
    """Add an entry to a folder's log, and wait for the disk. Any process may.

    Parameters
    ----------
    folder
        The recording's folder.
    entry_type, time_s, fields
        As for `make_entry`.
    """
    append_json_line(folder / LOG_FILE, make_entry(entry_type, time_s, **fields))


def parse_line(line: bytes, path: Path, newest: int) -> tuple[list[Entry], bool]:
    """Give the entries in one line, and whether it is sound. Zeros may have joined several.

    Parameters
    ----------
    line
        Its bytes.
    path, newest
        The file, and the newest version that may be read.
    """
    entries, is_sound = [], b"\0" not in line
    for part in filter(bytes.strip, filter(None, line.split(b"\0"))):
        try:
            entry = json.loads(part)
            check_version(path, entry["version"], newest)
        except (ValueError, KeyError, TypeError, RecursionError):
            is_sound = False
        else:
            entries.append(entry)
    return entries, is_sound


def file_stamp(path: Path) -> tuple[int, ...]:
    """Give what changes whenever a file does; nothing if it cannot be seen.

    Parameters
    ----------
    path
        The file.
    """
    try:
        stat = os.stat(path)  # noqa: PTH116
    except OSError:
        return ()
    return stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def read_lines(path: Path, newest: int) -> Lines:
    """Read such a file, passing over what is damaged. One that is absent has no lines.

    Parameters
    ----------
    path
        The file.
    newest
        The newest version that may be read. A newer line is refused, since it is not damage.
    """
    stamp = file_stamp(path)
    return _read_lines(path.absolute(), newest, stamp) if stamp else Lines()


@lru_cache(maxsize=4)
def _read_lines(path: Path, newest: int, _stamp: tuple[int, ...]) -> Lines:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # Saved by an editor.
        content = content.decode("utf-16", "replace").encode()
    entries: list[Entry] = []
    damaged = []
    for number, line in enumerate(content.split(b"\n"), start=1):
        found, is_sound = parse_line(line, path, newest)
        entries += ({k: v for k, v in each.items() if k not in _HEALTH_KEYS} for each in found)
        if not is_sound:
            damaged.append(number)
    return Lines(tuple(entries), tuple(damaged))


def log_lines(folder: Path) -> Lines:
    """Read a folder's log, without the figures of the box's health.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    return read_lines(folder / LOG_FILE, LOG_VERSION)
