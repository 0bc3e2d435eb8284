"""Finds the tables that speak of each recording."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cotside_edge.errors import CotsideError
from cotside_edge.text import Row
from cotside_host.labels.pairing import find_spreadsheets, pair_rows
from cotside_host.labels.sidecars import find_sidecars
from cotside_host.labels.table_files import SUMMARY_ENDING, NoTableOfTimes
from cotside_host.labels.tables import EventTable, LabelOptions


class Entry(NamedTuple):
    """One recording's rows in one table."""

    table: EventTable
    rows: Sequence[Row]


class Listing:
    """Each recording's `entries`. `strangers` are names in the tables that are of no recording, and
    `unread` has a recording's file of labels in a form that is not read."""

    def __init__(self, recordings: Mapping[str, Path], options: LabelOptions) -> None:
        self._recordings, self._options = recordings, options
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.tables: dict[Path, EventTable] = {}
        self.strangers: list[str] = []
        self.unread: dict[str, Path] = {}

    def add(self, table: EventTable, recordings: Mapping[str, Path] | None = None) -> None:
        """Share a table's rows among the recordings that they name."""
        if recordings := recordings or self._recordings:
            paired, strangers = pair_rows(table, recordings)
            self.tables[table.table.path] = table
            self.strangers += strangers
            for name, rows in paired.items():
                self.entries[name].append(Entry(table, rows))

    def search(self, root: Path, files: Collection[Path]) -> None:
        """Take the sidecars among the files, CHB-MIT's summaries and the folder's spreadsheet."""
        rest = set(files) - self._add_sidecars(files)
        summaries = {path for path in rest if path.name.lower().endswith(SUMMARY_ENDING)}
        beside: dict[Path, dict[str, Path]] = defaultdict(dict)
        for name, path in self._recordings.items():
            beside[path.parent][name] = path
        for table in find_spreadsheets(summaries, self._options, may_be_nameless=False):
            self.add(table, beside[table.table.path.parent])
        home = root if root.is_dir() else root.parent
        paths = [path for path in rest - summaries if path.parent == home]
        is_needed = len(self.entries) < len(self._recordings)
        is_alone = root.is_dir() and len(self._recordings) == 1 and is_needed
        try:
            found = list(find_spreadsheets(paths, self._options, may_be_nameless=is_alone))
            if len(found) > 1:
                names = ", ".join(each.table.path.name for each in found)
                raise CotsideError(
                    f"{home} has more than one table of times: {names}. Choose one with --labels."
                )
            for table in found:
                self.add(table)
        except CotsideError:
            if is_needed:  # Otherwise they are listed as passed over.
                raise

    def _add_sidecars(self, files: Collection[Path]) -> set[Path]:
        taken = set()
        for name, sidecars in find_sidecars(self._recordings, files).items():
            for path, is_readable, is_certain in sidecars:
                taken.add(path)
                if not is_readable:
                    self.unread[name] = path
                    continue
                try:
                    table = self.tables[path] = EventTable(path, self._options)
                except NoTableOfTimes:
                    if is_certain:
                        raise
                    self.unread[name] = path
                    continue
                if not is_certain and len(table.rows_by_recording()) > 1:
                    self.add(table)
                else:
                    self.entries[name].append(Entry(table, table.table.rows))
        return taken
