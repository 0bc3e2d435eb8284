"""The append-only files of a folder, which hold a JSON object a line, and its log among them."""

import codecs
import json
import threading
import zlib
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from cotside_edge.core.atomic import append_json_line
from cotside_edge.core.versions import check_version

LOG_FILE = "log.jsonl"
LOG_VERSION = 1

# Most of a log's bytes, and nothing that a result depends on.
_HEALTH_KEYS = ("link", "disk", "latency")
_MOST_RECENT = 4

Entry = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Lines:
    """What could be read of such a file. The entries are shared, so do not change them.

    Parameters
    ----------
    entries
        The readable ones, in the file's order.
    damaged
        How many lines hold anything else.
    """

    entries: tuple[Entry, ...] = ()
    damaged: int = 0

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
        stat = path.stat()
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
    if not (stamp := file_stamp(path)):
        return Lines()
    with _lock:
        before = _recent.pop(key := (path.absolute(), newest), _Read())
        _recent[key] = now = (
            before if before.stamp == stamp else _read_on(path, newest, stamp, before)
        )
        if len(_recent) > _MOST_RECENT:
            del _recent[next(iter(_recent))]
    return now.lines


@dataclass(frozen=True)
class _Read:
    stamp: tuple[int, ...] = ()
    size: int = 0
    checksum: int = 0
    lines: Lines = field(default_factory=Lines)


_recent: dict[tuple[Path, int], _Read] = {}
_lock = threading.Lock()


def _read_on(path: Path, newest: int, stamp: tuple[int, ...], before: _Read) -> _Read:
    """Days of a log are parsed once, for as long as it is only added to."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # Saved by an editor.
        content = content.decode("utf-16", "replace").encode()
    is_continued = content[before.size - 1 : before.size] == b"\n"
    if not is_continued or zlib.crc32(memoryview(content)[: before.size]) != before.checksum:
        before = _Read()
    entries, damaged = list(before.lines.entries), before.lines.damaged
    for line in content[before.size :].split(b"\n"):
        found, is_sound = parse_line(line, path, newest)
        entries += ({k: v for k, v in each.items() if k not in _HEALTH_KEYS} for each in found)
        damaged += not is_sound
    return _Read(stamp, len(content), zlib.crc32(content), Lines(tuple(entries), damaged))


def log_lines(folder: Path) -> Lines:
    """Read a folder's log, without the figures of the box's health.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    return read_lines(folder / LOG_FILE, LOG_VERSION)
