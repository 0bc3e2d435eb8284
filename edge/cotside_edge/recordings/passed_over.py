"""The files of a folder that were not used, each with its reason."""

import sys
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path

from cotside_edge.core.atomic import PRIVATE_FILE
from cotside_edge.core.tsv import printable, write_table

PASSED_OVER_FILE = "passed_over.tsv"
_VERSION = 1
_MOST_NAMED = 8


def tell(note: str) -> None:
    """Print a note on standard error."""
    print(f"cotside: {printable(note)}", file=sys.stderr)


def some_of(texts: Collection[str], *, width: int = 60) -> str:
    """Quote the first few of some names, and count the rest."""
    more = f" and {len(texts) - _MOST_NAMED} more" if len(texts) > _MOST_NAMED else ""
    return ", ".join(repr(text[:width]) for text in sorted(texts)[:_MOST_NAMED]) + more


def describe_passed_over(root: Path, reasons: Mapping[Path, str]) -> list[str]:
    """A line for each reason, with the first few files that it applies to."""
    by_reason = defaultdict(list)
    for path, reason in reasons.items():
        by_reason[reason].append(name_within(root, path))
    return [
        printable(f"passed over {some_of(names, width=200)}: {reason}")
        for reason, names in by_reason.items()
    ]


def write_passed_over(out: Path, root: Path, reasons: Mapping[Path, str]) -> None:
    """Write the whole list into `out`. With nothing to list, an earlier list is removed."""
    path = out / PASSED_OVER_FILE
    if not reasons:
        path.unlink(missing_ok=True)
        return
    rows = sorted((name_within(root, each), reason, _VERSION) for each, reason in reasons.items())
    out.mkdir(parents=True, exist_ok=True)
    write_table(path, ("path", "reason", "version"), rows, mode=PRIVATE_FILE)


def name_within(root: Path, path: Path) -> str:
    """The path from the folder that was searched, if it lies in there."""
    return path.relative_to(root).as_posix() if root in path.parents else str(path)
