"""The files of labels that lie beside a recording and bear its name."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from cotside_host.labels.table_files import TABLE_ENDINGS, TEMPLE_ENDINGS

_SAYS_LABELS = re.compile(
    r"[_. -](?:events?|labels?|seizures?|sz|annot(?:ation)?s?|markers?|marks|scor(?:es|ing))$"
)
# Labels in forms that are not read: Temple's .lbl, WFDB's, EDFbrowser's, BESA's and others.
_UNREAD_ENDINGS = (".lbl", ".lbl_bi", ".seizures", ".ann", ".evt", ".xls", ".ods")


class Sidecar(NamedTuple):
    """`is_certain` is false for such as `a.csv` beside `a.edf`, which could be any table."""

    path: Path
    is_readable: bool
    is_certain: bool


def says_labels(path: Path) -> bool:
    """Whether it is named as one recording's labels are."""
    return bool(_SAYS_LABELS.search(path.stem.lower()))


def find_sidecars(
    recordings: Mapping[str, Path], others: Collection[Path]
) -> dict[str, list[Sidecar]]:
    """Among `others`: `sub-01_events.tsv` for `sub-01_eeg.edf`, `a.csv_bi` for `a.edf`."""
    owners: dict[tuple[Path, str], list[str]] = defaultdict(list)
    for name, path in recordings.items():
        whole = path.name.lower().removesuffix(".gz")
        stem = Path(whole).stem
        for base in {whole, stem, re.sub(r"_(?:i?eeg|raw)$", "", stem)}:
            owners[path.parent, base].append(name)
    found: dict[str, list[Sidecar]] = defaultdict(list)
    for path in sorted(others):
        stem, ending = path.stem.lower(), path.suffix.lower()
        is_readable = ending in (*TABLE_ENDINGS, *TEMPLE_ENDINGS)
        is_certain = says_labels(path) or ending in (*TEMPLE_ENDINGS, *_UNREAD_ENDINGS)
        names = owners.get((path.parent, stem)) or owners.get(
            (path.parent, _SAYS_LABELS.sub("", stem)), []
        )
        for name in names if is_readable or is_certain else ():
            found[name].append(Sidecar(path, is_readable, is_certain))
    return {name: _one_of_temple(sidecars) for name, sidecars in found.items()}


def _one_of_temple(sidecars: list[Sidecar]) -> list[Sidecar]:
    """Its other files give the same seizures again, by type or by channel."""
    for ending in TEMPLE_ENDINGS:
        for best in (each for each in sidecars if each.path.suffix.lower() == ending):
            return [best, *(each for each in sidecars if each.path.stem != best.path.stem)]
    return sidecars
