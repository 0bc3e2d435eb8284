"""Which table, and which of its rows, belong to which recording."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.text import Row
from cotside_edge.text.numbers import whole_number
from cotside_host.labels.sidecars import says_labels
from cotside_host.labels.table_files import TABLE_ENDINGS, NoTableOfTimes
from cotside_host.labels.tables import EventTable, LabelOptions

_SUBJECT = re.compile(r"(?:^|_)sub-([A-Za-z0-9]+)(?:_|$)")
_IN_A_CORPUS = re.compile(r"([a-z]{8}|\d{8})_s\d{3}_t\d{3}|(chb\d\d)[a-z]?_\d\d\+?")
_NUMBER = re.compile(r"\D*?0*(\d+)")
_BEFORE_A_NUMBER = re.compile(r"^(?:baby|eeg|patient|id|no\.?|#)[ _]?")


def subject_of(path: Path) -> str | None:
    """The BIDS subject, from the name of the file or of a folder near it."""
    found = (_SUBJECT.search(part) for part in (path.stem, *path.parts[-2:-5:-1]))
    return next((each[1] for each in found if each), None)


def baby_of(path: Path) -> str | None:
    """Whose recording it is, by the naming of BIDS, the Temple University corpus or CHB-MIT."""
    found = _IN_A_CORPUS.fullmatch(path.stem)
    return subject_of(path) or (found and (found[1] or found[2]))


def find_spreadsheets(
    paths: Iterable[Path], options: LabelOptions, *, may_be_nameless: bool
) -> Iterator[EventTable]:
    """The tables that give times, and say of which recordings if need be."""
    for path in sorted(paths):
        if path.suffix.lower() not in TABLE_ENDINGS or path.name.startswith((".", "~$")):
            continue
        try:
            table = EventTable(path, options)
        except NoTableOfTimes:
            if re.search(r"label|seizure|annotation", path.stem.lower()):
                raise
            continue
        is_ours = table.table.column("detectiontime") is not None
        fits_any = may_be_nameless and not says_labels(path)
        if not is_ours and (table.recording_column is not None or fits_any):
            yield table


def pair_rows(
    table: EventTable, recordings: Mapping[str, Path]
) -> tuple[dict[str, list[Row]], list[str]]:
    """Each recording's rows, and what the table names that is no recording."""
    column = table.recording_column
    if column is None:
        if len(recordings) > 1:
            raise CotsideError(
                f"{table.table.path} does not say which recording each row is of. Add a column "
                "titled recording, or name it with --label-column recording=TITLE."
            )
        return {name: list(table.table.rows) for name in recordings}, []
    # From the most exact way of naming a recording to the loosest.
    indices: list[dict[str, list[str]]] = [defaultdict(list) for _ in range(3)]
    for name, path in recordings.items():
        tails = ("/".join(path.parts[-depth:]) for depth in range(1, len(path.parts) + 1))
        for key in {each.casefold() for each in (name, path.stem, *tails)}:
            indices[0][unicodedata.normalize("NFC", key)].append(name)
        indices[1][(subject_of(path) or "").casefold()].append(name)
        indices[2][_number_in(subject_of(path) or path.stem)].append(name)
    paired: dict[str, list[Row]] = defaultdict(list)
    strangers = []
    for text, rows in table.rows_by_recording().items():
        written = text.casefold().replace("\\", "/")
        last = written.rpartition("/")[2]
        bare = re.sub(r"\.[a-z]{3,4}$", "", last)
        tries = [(0, written), (0, last), (0, bare), (1, bare.removeprefix("sub-"))]
        tries.append((2, whole_number(_BEFORE_A_NUMBER.sub("", bare)) or ""))
        names = next((indices[i][key] for i, key in tries if key and indices[i].get(key)), [])
        if len(names) > 1:
            complaint = f"could be {' or '.join(names[:3])}. Give the file's name or path"
            raise table.table.fault(rows[0], column, complaint)
        if names:
            paired[names[0]] += rows
        else:
            strangers.append(text)
    if strangers and not paired:
        raise table.table.fault(
            table.table.rows[0],
            column,
            f"is none of the recordings, which have names like {next(iter(recordings))!r}. "
            "Use those names",
        )
    return dict(paired), strangers


def _number_in(text: str) -> str:
    found = _NUMBER.fullmatch(text)
    return found[1] if found else ""
