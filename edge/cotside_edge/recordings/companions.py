"""Finds the files that lie beside a recording, in any letter case."""

import time
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

# A folder that changed more lately than this may change again within one tick of its clock.
_SETTLED_NS = 50_000_000


def names_in(folder: Path) -> Mapping[str, list[str]]:
    """The names in a folder, by their lower case. Asked once for each file, this stays linear."""
    try:
        changed_ns = folder.stat().st_mtime_ns
        is_settled = abs(time.time_ns() - changed_ns) > _SETTLED_NS
        return (_listing if is_settled else _listing.__wrapped__)(folder.absolute(), changed_ns)
    except OSError:
        return {}


@lru_cache(maxsize=16)
def _listing(folder: Path, _changed_ns: int) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name in sorted(each.name for each in folder.iterdir()):
        names.setdefault(name.lower(), []).append(name)
    return names


def beside(path: Path, *names: str) -> Path | None:
    """The first of these files that is in the folder of `path`, in this case or any other."""
    listing = names_in(path.parent)
    for name in names:
        if found := listing.get(name.lower()):
            # On a disk that tells case apart, A.21E belongs to A.EEG and a.21E to a.EEG.
            return path.parent / max(found, key=lambda n: (n == name, n.startswith(path.stem)))
    return None


def with_ending(path: Path, *endings: str) -> Path | None:
    """The file of the same name as `path` that has the first of these endings to be found."""
    return beside(path, *(path.stem + ending for ending in endings))
