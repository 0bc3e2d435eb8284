"""Finds the recordings in a folder or a BIDS tree, and gives each a name of its own."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cotside_edge.core.signals import Channel, ChannelKind
from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import CotsideError
from cotside_edge.recordings.edf_header import read_header
from cotside_edge.recordings.openbci import is_openbci
from cotside_edge.recordings.opening import EDF_ENDINGS, TEXT_ENDINGS
from cotside_edge.recordings.passed_over import describe_passed_over, write_passed_over
from cotside_edge.text import column_key
from cotside_edge.text.numbers import is_number
from cotside_edge.text.numeric import open_numeric_table

_SEGMENT_NAME = re.compile(r"eeg-\d{8}\.bdf")
_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
_NOT_DATA = re.compile(r"\..*|~\$.*|__MACOSX|lost\+found")
_ABOUT_EEG = re.compile(r"channels|file|duration|grade|score|quality|hours|\bid\b", re.IGNORECASE)
_LATER_FIF_PART = re.compile(r".*(?:raw-\d+|_split-0*(?:[2-9]|[1-9]\d+)_\w+)\.fif(?:\.gz)?")


def is_run_folder(path: Path) -> bool:
    """Whether it is a folder of the segments that `cotside run` writes, which is one recording."""
    return path.is_dir() and any(_SEGMENT_NAME.fullmatch(each.name) for each in path.iterdir())


@dataclass(frozen=True)
class Search:
    """What a folder holds. Every entry is a recording, a part of one, or passed over."""

    root: Path
    recordings: dict[str, Path]
    passed_over: dict[Path, str] = field(default_factory=dict)
    parts: frozenset[Path] = frozenset()

    def notes(self) -> list[str]:
        """Lines that tell the user what was passed over."""
        return describe_passed_over(self.root, self.passed_over)

    def require_recordings(self) -> dict[str, Path]:
        """The recordings, or an error that says why there are none."""
        if not self.recordings:
            heading = f"{self.root} holds no recording. Give the folder of the EDF or other files."
            raise CotsideError("\n  ".join([heading, *self.notes()]))
        return self.recordings

    def write_table(self, out: Path) -> None:
        """List in `out` what was passed over."""
        write_passed_over(out, self.root, self.passed_over)


def find_recordings(path: str | os.PathLike[str]) -> dict[str, Path]:
    """Find every recording in a folder and its sub-folders.

    Parameters
    ----------
    path
        A folder or a BIDS tree. A file, or a run folder, is the one recording found.

    Returns
    -------
    dict
        Paths by name, in natural order. A name is the stem, with as much more as makes it unique.
    """
    return search_folder(Path(path)).recordings


def search_folder(root: Path, *, out: Path | None = None) -> Search:
    """Sort all that is in a folder, but for the command's own `out`, into used and passed over."""
    if not root.is_dir() or is_run_folder(root):
        return Search(root, {_stem(root.absolute()): root})
    reasons = dict(_walk(root, set(), out and out.resolve()))
    paths = sorted((path for path, reason in reasons.items() if not reason), key=_natural_order)
    passed_over = {path: reason for path, reason in reasons.items() if reason}
    return Search(root, _name_apart(root, paths), passed_over)


def _name_apart(root: Path, paths: Sequence[Path]) -> dict[str, Path]:
    names = {each: _stem(each) for each in paths}
    for with_ending in (False, True):
        # Case is ignored, as the disks of Windows and macOS do.
        counts = Counter(name.lower() for name in names.values())
        for each, name in names.items():
            if counts[name.lower()] > 1:
                parents = each.relative_to(root).parts[:-1]
                names[each] = "_".join([*parents, each.name if with_ending else _stem(each)])
    found: dict[str, Path] = {}
    for each, name in names.items():
        while name in found:
            name += "_"
        found[name] = each
    return found


def _stem(path: Path) -> str:
    return path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _walk(folder: Path, seen: set[Path], out: Path | None) -> Iterator[tuple[Path, str | None]]:
    """Each entry with the reason to pass over it, or None for a recording."""
    seen.add(folder.resolve())
    is_bids = (folder / "dataset_description.json").exists()
    entries = sorted(folder.iterdir())
    names = {each.name.lower() for each in entries}
    for path in entries:
        if _NOT_DATA.fullmatch(path.name):
            yield path, "hidden, or kept by the system."
        elif not path.is_dir():
            yield path, _why_not(path, names)
        elif not os.access(path, os.R_OK | os.X_OK) or is_run_folder(path):
            yield path, None  # One that may not be read fails when opened, and is listed then.
        elif is_bids and path.name in _NOT_RAW_DATA:
            yield path, "BIDS keeps no raw recordings there. To use it, give that folder itself."
        elif path.resolve() in seen:
            yield path, "the same folder as another that was searched."
        elif path.resolve() != out:
            yield from _walk(path, seen, out)


def _why_not(path: Path, names_beside: set[str]) -> str | None:
    name = path.name.lower()
    if name.endswith(TEXT_ENDINGS):
        return None if path.is_file() and _holds_eeg(path) else "no EEG."
    if name.endswith(".eeg"):
        return None if f"{path.stem.lower()}.vhdr" not in names_beside else "part."
    if name.endswith((".fif", ".fif.gz")):
        return "part." if _LATER_FIF_PART.fullmatch(name) else None
    if name.endswith(EDF_ENDINGS):
        return "annotations." if holds_only_annotations(path) else None
    return None if name.endswith((".vhdr", ".set")) else "unknown."


def holds_only_annotations(path: Path) -> bool:
    try:
        signals = read_header(path).signals if path.is_file() else ()
    except (CotsideError, OSError):
        return False
    return bool(signals) and all(signal.holds_annotations for signal in signals)


def _holds_eeg(path: Path) -> bool:
    """Labels and results are tables too. A recording is one with EEG channels in its header."""
    try:
        table = open_numeric_table(path)
    except CotsideError:
        return False
    except OSError:
        return True
    titles = [title for title in table.titles if not is_number(title)]
    # A table of labels may have a column for each of eeg1.edf, eeg2.edf and so on.
    marks_only = {cell for row in table.first_rows for cell in row.cells} <= {"", "0", "1"}
    if marks_only and "annotation" in path.name.lower():
        return False
    if any(column_key(title).startswith(("onset", "start")) for title in titles):
        return False
    return is_openbci(table) or any(map(_is_surely_eeg, describe_channels(titles, 0.0)))


def _is_surely_eeg(channel: Channel) -> bool:
    """`EEG left` is, and `eeg_channels` or `EEG file` is not."""
    return channel.kind is ChannelKind.EEG and not _ABOUT_EEG.search(channel.name)
