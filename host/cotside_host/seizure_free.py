"""Recordings that the user vouches for as holding no seizure, and so need no labels."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.finding import search_folder
from cotside_edge.recordings.passed_over import tell
from cotside_host.labels import LabelledRecord

__all__ = ["SeizureFreeRecord", "load_seizure_free"]

# The group of the recordings that have labels.
NEWBORNS = "newborns"
_SUBJECT = re.compile(r"sub-[A-Za-z0-9]+")


@dataclass(frozen=True, kw_only=True, eq=False)
class SeizureFreeRecord(LabelledRecord):
    """A `LabelledRecord` without seizures, whose `baby` may be a person of any age.

    Parameters
    ----------
    baby, path, experts, marks, spans, name
        As there. Every mark is 0.
    group
        The set that it belongs to. False alarms are counted for each set apart.
    """

    group: str


def group_of(record: object) -> str:
    """Give the name of a record's set, which is `NEWBORNS` unless it is a `SeizureFreeRecord`.

    Parameters
    ----------
    record
        Labelled, simulated or seizure-free.
    """
    return record.group if isinstance(record, SeizureFreeRecord) else NEWBORNS


def load_seizure_free(
    folder: str | os.PathLike[str],
    *,
    reading: Mapping[str, Any] | None = None,
    report: Callable[[str], None] = tell,
) -> list[SeizureFreeRecord]:
    """Take every recording in a folder as free of seizures, for training or for counting alarms.

    Parameters
    ----------
    folder
        Each of its sub-folders is a set. Each file is a person, unless its path names one as BIDS
        does, with ``sub-``.
    reading
        Keywords of `~cotside_edge.recordings.open_recording`, for every file.
    report
        Is told what was passed over. By default that goes to standard error.

    Raises
    ------
    CotsideError
        If the folder holds no recording.
    """
    root = Path(folder)
    if not root.exists():
        raise CotsideError(f"{root} does not exist. Check the path.")
    search = search_folder(root)
    search.require_recordings()
    for note in search.notes():
        report(note)
    records = []
    for name, path in search.recordings.items():
        within = path.relative_to(root)
        is_in_set = len(within.parts) > 1 and not _SUBJECT.fullmatch(within.parts[0])
        group = within.parts[0] if is_in_set else root.absolute().stem
        group += "-seizure-free" * (group == NEWBORNS)
        subject = _SUBJECT.search(str(within))
        try:
            duration_s = int(open_recording(path, **(reading or {})).info.duration_s)
        except (CotsideError, OSError):
            duration_s = 0  # The work on the cohort then lists it as failed, with the cause.
        records.append(
            SeizureFreeRecord(
                name=f"{group}.{name}",
                baby=f"{group}/{subject[0] if subject else name}",
                path=path,
                experts=("none",),
                marks=np.zeros((1, duration_s)),
                group=group,
            )
        )
    return records
