"""MNE's own files: continuous, of epochs, or of averages."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
from mne._fiff.open import _get_next_fname, fiff_open

from cotside_edge.recordings.companions import beside
from cotside_edge.recordings.formats import fif_part_name
from cotside_edge.recordings.mne_raw import mne_contents
from cotside_edge.recordings.store import Contents
from cotside_host.readers.source import Source, staged

_LATER_PART = re.compile(r"(?i).*((raw|eeg|epo)-\d+|_split-0*([2-9]|[1-9]\d+)_\w+)\.fif(\.gz)?")


@dataclass(eq=False)
class _Found:
    value: Any


def read_fif(source: Source) -> Contents:
    path = source.path
    if _LATER_PART.fullmatch(path.name):
        source.repairs.append("By its name this is a later part of a file whose first is missing.")
    # MNE wants the ending in lower case, and each further part under the name it was saved with.
    first = "first.fif.gz" if path.name.lower().endswith(".gz") else "first.fif"
    files = {first: path}
    name, part, holds = first, path, None
    while True:
        kind, name = staged(lambda folder: _look_into(next(folder.iterdir())), {name: part}).value
        holds = holds or kind
        if not name or name in files:
            break
        # In a renamed set, the name in the file is the old one.
        if not (found := beside(path, fif_part_name(path, len(files)), name)):
            if holds != "raw":
                source.needs(None, name, "later epochs")
            source.misses(name, "the rest of the recording is lost")
            break
        files[name] = part = found
    if holds == "evoked":
        data = staged(lambda folder: _averages(source, folder / first), files).value
    elif holds == "epochs":
        data = staged(lambda folder: mne.read_epochs(folder / first, proj=False), files)
    elif holds == "raw":
        options = {"allow_maxshield": True, "on_split_missing": "ignore"}
        data = staged(lambda folder: mne.io.read_raw_fif(folder / first, **options), files)
    else:
        raise source.refuse("it is a FIF file, but holds no EEG", "Give the recording's file.")
    if any(not each["active"] for each in (data[0] if holds == "evoked" else data).info["projs"]):
        source.repairs.append("The file's projectors are not active, and were not applied.")
    return mne_contents(data, path, source.file_format)


def _look_into(path: Path) -> _Found:
    """What a file holds, and the name of its next part."""
    fiff = mne.io.constants.FIFF
    kinds = {
        **dict.fromkeys((fiff.FIFFB_RAW_DATA, fiff.FIFFB_CONTINUOUS_DATA), "raw"),
        fiff.FIFFB_IAS_RAW_DATA: "raw",
        fiff.FIFFB_MNE_EPOCHS: "epochs",
        fiff.FIFFB_EVOKED: "evoked",
    }
    file, tree, _ = fiff_open(path)
    with file:
        following = _get_next_fname(file, path, tree)
    nodes = [tree]
    for node in nodes:
        nodes += node["children"]
    blocks = (int(node["block"]) for node in nodes)
    kind = next((kinds[block] for block in blocks if block in kinds), None)
    return _Found((kind, following and Path(following).name))


def _averages(source: Source, path: Path) -> _Found:
    held = mne.read_evokeds(path, proj=False, allow_maxshield=True)
    averages = [each for each in held if each.kind != "standard_error"]
    if not averages:
        raise source.refuse("it holds only standard errors", "Give the file of the averages.")
    if len(averages) < len(held):
        source.repairs.append("The standard errors that the file holds too were left out.")
    return _Found(averages)
