"""`rhythms.tsv`: a row for each lasting rhythm that raised no seizure event.

In a box's folder the log holds them too, and stands in for whatever the table lacks.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cotside_edge.core.atomic import PRIVATE_FILE
from cotside_edge.core.logs import append_to_log, log_lines
from cotside_edge.core.rhythms import Rhythm
from cotside_edge.core.tsv import UNKNOWN, write_table

RHYTHMS_FILE = "rhythms.tsv"
_COLUMNS = ("onset", "duration", "kind", "rate_hz", "channel", "reason")
_LOG_ENTRY = "rhythm"
# One under way is stored again after this long, and logged again after this long.
_STORE_EVERY_S, _LOG_EVERY_S = 20, 120


def _rhythm(fields: Mapping[str, Any]) -> Rhythm:
    onset_s, duration_s, rate = float(fields["onset"]), float(fields["duration"]), fields["rate_hz"]
    if not 0 <= onset_s < onset_s + duration_s < math.inf:
        raise ValueError("no span")
    return Rhythm(
        onset_s=onset_s,
        duration_s=duration_s,
        rate_hz=math.nan if rate in (None, UNKNOWN) else float(rate),
        channel=str(fields["channel"]),
        reason=str(fields["reason"]),
    )


def _cells(rhythm: Rhythm) -> dict[str, Any]:
    known = asdict(rhythm) | {"rate_hz": rhythm.rate_hz if rhythm.rate_hz > 0 else None}
    known |= {"onset": rhythm.onset_s, "duration": rhythm.duration_s, "kind": rhythm.kind}
    return {name: known[name] for name in _COLUMNS}


def _readable(rows: Iterable[Any]) -> Iterator[Rhythm]:
    for fields in rows:
        with suppress(KeyError, TypeError, ValueError):
            yield _rhythm(fields)


def _logged(folder: Path) -> list[Rhythm]:
    return list(_readable(entry.get("cells") for entry in log_lines(folder).of_type(_LOG_ENTRY)))


def _read_table(folder: Path) -> tuple[list[Rhythm], bool]:
    """The rows that can be read, and whether those are all. The first release kept no table."""
    try:
        text = (folder / RHYTHMS_FILE).read_text(encoding="utf-8-sig", errors="replace")
    except (FileNotFoundError, NotADirectoryError):
        return [], True
    header, *lines = text.split("\n")
    cells = (line.split("\t") for line in lines[:-1] if "\0" not in line)
    rows = (dict(zip(_COLUMNS, c, strict=True)) for c in cells if len(c) == len(_COLUMNS))
    rhythms = list(_readable(rows))
    is_closed = header == "\t".join(_COLUMNS) and lines[-1:] == [""]
    return rhythms, is_closed and len(rhythms) == sum(map(bool, lines))


def read_rhythms(folder: Path) -> list[Rhythm]:
    """Read the rhythms that were set aside, in order of onset, passing over what is damaged.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    longest: dict[float, Rhythm] = {}
    for rhythm in (*_logged(folder), *_read_table(folder)[0]):
        if rhythm.duration_s >= longest.get(rhythm.onset_s, rhythm).duration_s:
            longest[rhythm.onset_s] = rhythm
    return [longest[onset_s] for onset_s in sorted(longest)]


def is_table_damaged(folder: Path) -> bool:
    """Tell whether ``rhythms.tsv`` has a line that cannot be read, or lacks a logged rhythm.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    # The log first: the table is written before it, so a new row never seems to be missing.
    logged = {each.onset_s for each in _logged(folder)}
    rhythms, is_sound = _read_table(folder)
    return not is_sound or not logged <= {each.onset_s for each in rhythms}


class RhythmTable:
    """The rows of ``rhythms.tsv``. One thread may add to it while another stores it.

    Parameters
    ----------
    rhythms
        Those that are known already.
    """

    def __init__(self, rhythms: Iterable[Rhythm] = ()) -> None:
        self._rows = {each.onset_s: each for each in rhythms}
        self._logged = dict(self._rows)
        self._written: list[Rhythm] | None = None

    def update(self, rhythm: Rhythm) -> None:
        """Add a rhythm, or bring its row up to date.

        Parameters
        ----------
        rhythm
            It is known by its onset.
        """
        self._rows[rhythm.onset_s] = rhythm

    def rhythms(self) -> list[Rhythm]:
        """Give them all, in order of onset."""
        return sorted(self._rows.copy().values(), key=lambda each: each.onset_s)

    def store(self, folder: Path, now_s: float = math.inf, *, log: bool = False) -> None:
        """Write the table if it lacks something that matters.

        Parameters
        ----------
        folder
            Where.
        now_s
            How far the analysis has come. A rhythm seen in the last seconds may still be growing.
        log
            Whether to add to the folder's log too.
        """

        def is_news(rhythm: Rhythm, known: Rhythm | None, every_s: int) -> bool:
            is_over = now_s > rhythm.onset_s + rhythm.duration_s + _STORE_EVERY_S
            grown_s = rhythm.duration_s - known.duration_s if known else math.inf
            return grown_s >= every_s or (grown_s > 0 and is_over)

        rows, before = self.rhythms(), self._written
        is_other = before is None or len(before) != len(rows)
        if is_other or (before and is_news(rows[-1], before[-1], _STORE_EVERY_S)):
            cells = (_cells(each).values() for each in rows)
            write_table(folder / RHYTHMS_FILE, _COLUMNS, cells, mode=PRIVATE_FILE)
            self._written = rows
        for rhythm in rows if log else ():
            if is_news(rhythm, self._logged.get(rhythm.onset_s), _LOG_EVERY_S):
                end_s = rhythm.onset_s + rhythm.duration_s
                append_to_log(folder, _LOG_ENTRY, end_s, cells=_cells(rhythm))
                self._logged[rhythm.onset_s] = rhythm
