"""What is wrong with a folder's files, and the record of what was done about it."""

import filecmp
import os
import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from cotside_edge.core.atomic import PRIVATE_FOLDER
from cotside_edge.core.logs import LOG_FILE, append_to_log, log_lines

CLOCK_TABLE = "clock.jsonl"
CLOCK_FILE = "clock.json"
DAMAGED_FOLDER = "damaged"
SEGMENT_PATTERN = f"eeg-{'[0-9]' * 8}.bdf"


@dataclass(frozen=True)
class Problem:
    """Something that a folder lacks, in words for whoever reads its results.

    Parameters
    ----------
    file
        The file that it concerns, within the folder.
    text
        One or more whole sentences.
    hides_seizures
        Whether the list of seizures may be incomplete because of it.
    """

    file: str
    text: str
    hides_seizures: bool = False


@dataclass(frozen=True, kw_only=True)
class Mending:
    """What was done to one file.

    Parameters
    ----------
    file
        The file, within the folder.
    done
        What was wrong and what was done, in a sentence.
    lost
        What is still missing or second-hand, in a sentence; None if nothing is.
    hides_seizures
        Whether the list of seizures may be incomplete because of that.
    kept
        Where the damaged original is, within the folder.
    remade
        Whether the file is whole again, so that its earlier losses no longer stand.
    """

    file: str
    done: str
    lost: str | None = None
    hides_seizures: bool = False
    kept: str | None = None
    remade: bool = False

    def __str__(self) -> str:
        kept = self.kept and f"The original is kept as {self.kept}."
        return " ".join(filter(None, [f"{self.file}: {self.done}", self.lost, kept]))


def is_box_folder(folder: Path) -> bool:
    """Tell whether a box has recorded to a folder, whichever of its files are left.

    Parameters
    ----------
    folder
        Any path.
    """
    has_own_file = any((folder / name).is_file() for name in (CLOCK_TABLE, CLOCK_FILE))
    return has_own_file or any(folder.glob(SEGMENT_PATTERN))


def segment_files(folder: Path) -> dict[int, Path]:
    """Give a folder's segments in order, by the second at which each begins.

    Parameters
    ----------
    folder
        The recording's folder.
    """
    return {int(path.stem[-8:]): path for path in sorted(folder.glob(SEGMENT_PATTERN))}


def remedy(folder: Path) -> str:
    """Say how a folder's derived files are made again.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    if is_box_folder(folder):
        return "Run `cotside repair` on the folder, once the box has stopped."
    return "Run `cotside analyze` on the recording again, with the same --out."


def keep_original(folder: Path, name: str, *, link: bool = False) -> str | None:
    """Put a copy of a damaged file aside, once, and give its name; None if there is no file.

    Parameters
    ----------
    folder, name
        The recording's folder, and the file within it.
    link
        Whether the file is about to be replaced and never written to, so that a link will do.
    """
    path = folder / name
    if not path.is_file():
        return None
    (folder / DAMAGED_FOLDER).mkdir(mode=PRIVATE_FOLDER, exist_ok=True)
    # The number comes last, so that no program takes the copy for a recording or a table.
    for number in count(1):
        kept = folder / DAMAGED_FOLDER / f"{path.name}.{number}"
        if not kept.exists():
            break
        if filecmp.cmp(path, kept, shallow=False):
            return str(kept.relative_to(folder))
    try:
        os.link(path, kept) if link else shutil.copy(path, kept)
    except OSError:  # FAT has no links.
        shutil.copy(path, kept)
    with kept.open("rb") as file:
        os.fsync(file.fileno())
    return str(kept.relative_to(folder))


def log_mending(folder: Path, mending: Mending, time_s: float) -> Mending:
    """Write what was done into the log, from where every later reader states what was lost.

    Parameters
    ----------
    folder
        The recording's folder.
    mending
        What was done. It is given back.
    time_s
        The time that the recording has reached.
    """
    append_to_log(folder, "repair", time_s, **vars(mending))
    return mending


def standing_losses(folder: Path) -> list[Problem]:
    """Give what earlier mending could not bring back, and what the log itself lacks.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    log = log_lines(folder)
    found: list[Problem] = []
    for entry in log.of_type("repair"):
        file = str(entry.get("file"))
        if entry.get("remade"):
            found = [each for each in found if each.file != file]
        if lost := entry.get("lost"):
            found.append(Problem(file, str(lost), bool(entry.get("hides_seizures"))))
    if log.damaged:
        text = f"{counted(log.damaged, 'line')} of the log cannot be read, so alarms"
        found.append(Problem(LOG_FILE, f"{text} and other entries may be missing."))
    return list(dict.fromkeys(found))


def counted(number: int, noun: str) -> str:
    """Put a count before its noun, as in ``2 lines``.

    Parameters
    ----------
    number, noun
        How many, and of what, in the singular.
    """
    return f"{number} {noun}{'' if number == 1 else 's'}"
