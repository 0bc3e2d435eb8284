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
from cotside_edge.recordings.cyton_card import is_card_file
from cotside_edge.recordings.edf_header import looks_like_edf, read_header
from cotside_edge.recordings.formats import (
    EDF,
    TEXT_ENDINGS,
    companions_of,
    format_of,
    main_file,
    unread_format,
)
from cotside_edge.recordings.openbci import is_openbci
from cotside_edge.recordings.passed_over import describe_passed_over, write_passed_over
from cotside_edge.text import column_key
from cotside_edge.text.numbers import is_number
from cotside_edge.text.numeric import open_numeric_table
from cotside_edge.text.rows import has_values

_SEGMENT_NAME = re.compile(r"eeg-\d{8}\.bdf")
_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
_NOT_DATA = re.compile(r"\..*|~\$.*|__MACOSX|lost\+found")
_ONSET_TITLE = re.compile(r"^(?:eeg)?(?:onset|start)|(?:seizure|sz|ictal)(?:onset|start)")
_ABOUT_EEG = re.compile(r"channels|file|duration|grade|score|quality|hours|\bid\b", re.IGNORECASE)
_ARCHIVES = (".gz", ".zip", ".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz", ".zst")
_COPIES = (".bak", ".old", ".orig", ".tmp", ".part", ".partial", ".crdownload", "~")
_MAY_BE_TEXT = (*TEXT_ENDINGS, ".asc", ".ascii", ".dat", ".tab", "")
_MARKS_OF_RESULTS = {"analysis.json", "summary.tsv"}

# A path, with the reason to pass over it or None for a recording.
_Entry = tuple[Path, str | None]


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
    found = [path for path, reason in reasons.items() if reason is None]
    # A header may name its samples in a file of any name, which then looks like an orphan.
    parts = {part for path in found if path.is_file() for part in companions_of(path)}
    paths = sorted(set(found) - parts, key=_natural_order)
    passed_over = {path: why for path, why in reasons.items() if why and path not in parts}
    return Search(root, _name_apart(root, paths), passed_over, frozenset(parts))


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


def _walk(folder: Path, seen: set[Path], out: Path | None) -> Iterator[_Entry]:
    seen.add(folder.resolve())
    is_bids = (folder / "dataset_description.json").exists()
    # A link comes last, so that a folder goes by its own name.
    for path in sorted(folder.iterdir(), key=lambda each: (each.is_symlink(), each.name)):
        if _NOT_DATA.fullmatch(path.name):
            yield path, "hidden, or kept by the system."
        elif not path.is_dir():
            yield path, _why_not(path)
        elif not os.access(path, os.R_OK | os.X_OK):
            yield path, None  # Opening it fails, and that is listed.
        elif is_bids and path.name in _NOT_RAW_DATA:
            yield path, "BIDS keeps no raw recordings there. To use it, give that folder itself."
        elif path.resolve() in seen:
            yield path, "the same folder as another that was searched."
        elif is_run_folder(path) or format_of(path):
            yield path, None
            yield from _strays(path)
        elif path.resolve() != out:
            yield from _unless_results(path, list(_walk(path, seen, out)))


def _strays(folder: Path) -> Iterator[_Entry]:
    """Other recordings, in a folder that is one recording."""
    for path in sorted(folder.rglob("*")):
        is_own = _SEGMENT_NAME.fullmatch(path.name) or _NOT_DATA.fullmatch(path.name)
        if not is_own and format_of(path) and main_file(path) == path:
            yield path, "inside a folder that is one recording. To use it, move it out."


def _unless_results(folder: Path, entries: list[_Entry]) -> list[_Entry]:
    """One line is enough for the hundreds of files of an earlier command."""
    is_ours = any(path.name == ".receipt.json" or path.suffix == ".trend" for path, _ in entries)
    is_marked = any(p.parent == folder and p.name in _MARKS_OF_RESULTS for p, _ in entries)
    if is_ours and is_marked and all(reason for _, reason in entries):
        return [(folder, "results of Cotside.")]
    return entries


def _why_not(path: Path) -> str | None:
    name = path.name.lower()
    if found := format_of(path):
        if main_file(path) != path:
            return f"a part of {main_file(path).name}."
        return _why_not_edf(path) if found == EDF else None
    if not path.is_file():
        return "a broken link, a device or a pipe."
    if kind := unread_format(path):
        return f"{kind}, which Cotside does not read. Export it as EDF."
    if name.endswith(_ARCHIVES):
        return "packed. Unpack it, if it holds a recording."
    if name.endswith(_COPIES):
        return "a backup or an unfinished copy. To use it, rename it."
    try:
        with path.open("rb") as file:
            opening = file.read(256)
        if looks_like_edf(opening) and b"\n" not in opening:
            return _why_not_edf(path)
        if path.suffix.lower() in _MAY_BE_TEXT:
            return _why_not_text(path)
    except OSError:
        return None  # Opening it fails, and that is listed.
    return "in no format of recording that Cotside reads."


def _why_not_edf(path: Path) -> str | None:
    return "annotations without any signal." if holds_only_annotations(path) else None


def holds_only_annotations(path: Path) -> bool:
    try:
        signals = read_header(path).signals if path.is_file() else ()
    except (CotsideError, OSError):
        return False
    return bool(signals) and all(signal.holds_annotations for signal in signals)


def _why_not_text(path: Path) -> str | None:
    """Labels and results are tables too. A recording is one with EEG channels in its header."""
    if is_card_file(path):
        return None
    try:
        table = open_numeric_table(path)
    except CotsideError:
        return "no table of samples, or a damaged one."
    titles = [title for title in table.titles if not is_number(title)]
    # A table of labels may have a column for each of eeg1.edf, eeg2.edf and so on.
    marks_only = {cell for row in table.first_rows for cell in row.cells} <= {"", "0", "1"}
    has_onsets = any(_ONSET_TITLE.search(column_key(title)) for title in titles)
    # What passed for a header is one more row, such as `eeg1,10,30,seizure,left`.
    is_row = has_values(table.titles) and bool(table.preamble.strip()) and not is_openbci(table)
    if has_onsets or is_row or (marks_only and "annotation" in path.name.lower()):
        return "a table of events or marks, not of samples."
    if is_openbci(table) or any(map(_is_surely_eeg, describe_channels(titles, 0.0))):
        return None
    return "a table whose header names no EEG channel. If it is a recording, give it on its own."


def _is_surely_eeg(channel: Channel) -> bool:
    """`EEG left` is, and `eeg_channels` or `EEG file` is not."""
    return channel.kind is ChannelKind.EEG and not _ABOUT_EEG.search(channel.name)
