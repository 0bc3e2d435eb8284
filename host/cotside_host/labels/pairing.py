"""Which table, and which of its rows, belong to which recording."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.text import Row
from cotside_edge.text.numbers import whole_number
from cotside_host.labels.tables import TABLE_ENDINGS, EventTable

_SUBJECT = re.compile(r"(?:^|_)sub-([A-Za-z0-9]+)(?:_|$)")
_SIDECAR_ENDINGS = ("_events", ".events", "_labels", "_seizures", "_annotations")
_NUMBER = re.compile(r"\D*?0*(\d+)")
_BEFORE_A_NUMBER = re.compile(r"^(?:baby|eeg|patient|id|no\.?|#)[ _]?")


def subject_of(path: Path) -> str | None:
    """The BIDS subject, from the name of the file or of a folder near it."""
    found = (_SUBJECT.search(part) for part in (path.stem, *path.parts[-2:-5:-1]))
    return next((each[1] for each in found if each), None)


def find_sidecars(recordings: Mapping[str, Path]) -> dict[str, Path]:
    """`sub-01_events.tsv` for `sub-01_eeg.edf`, and such as `a_labels.csv` for `a.edf`."""
    folders = {path.parent for path in recordings.values()}
    files = {(f, each.name.lower()): each for f in folders for each in f.iterdir()}
    sidecars: dict[str, Path] = {}
    for name, path in recordings.items():
        stem = Path(path.name.lower().removesuffix(".gz")).stem
        for base in (stem, stem.removesuffix("_eeg")):
            for ending in (a + b for a in _SIDECAR_ENDINGS for b in TABLE_ENDINGS):
                if sidecar := files.get((path.parent, base + ending)):
                    sidecars.setdefault(name, sidecar)
    return sidecars


def find_spreadsheet(folder: Path, taken: set[Path], *, may_be_nameless: bool) -> Path | None:
    """The one table in the folder that gives times, and says of which recordings if need be."""
    found = []
    for path in sorted(set(folder.iterdir()) - taken):
        if path.suffix.lower() not in TABLE_ENDINGS or path.name.startswith((".", "~$")):
            continue
        try:
            table = EventTable(path)
        except CotsideError:
            if re.search(r"label|seizure|annotation", path.stem.lower()):
                raise
            continue
        is_ours = table.table.column("detectiontime") is not None
        fits_any = may_be_nameless and not path.stem.lower().endswith(_SIDECAR_ENDINGS)
        if not is_ours and (table.recording_column is not None or fits_any):
            found.append(path)
    if len(found) > 1:
        raise CotsideError(
            f"{folder} has more than one table of times: {', '.join(p.name for p in found)}. "
            "Choose one with --labels."
        )
    return found[0] if found else None


def pair_rows(
    table: EventTable, recordings: Mapping[str, Path]
) -> tuple[dict[str, list[Row]], list[str]]:
    """Each recording's rows, and what the table names that is no recording."""
    column = table.recording_column
    if column is None:
        if len(recordings) > 1:
            raise CotsideError(
                f"{table.table.path} does not say which recording each row is of. Add a column "
                "titled recording."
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
