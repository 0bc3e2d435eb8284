"""Reads the formats of other recorders and programs, most of them through MNE.

MNE gives the samples. Each format's module adds what MNE drops or guesses: the companion files,
the pauses, the channel types and the unit.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import mne  # noqa: F401  Without the host extra, this import is the one that fails.

from cotside_edge.core.signals import Floats
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import formats
from cotside_edge.recordings.store import Contents, ReadOptions
from cotside_host.readers import (
    brainvision,
    clinical,
    egi,
    fif,
    intracranial,
    matlab,
    neuroscan,
    nihon_kohden,
    research,
    xdf,
)
from cotside_host.readers.source import Source, explained

__all__ = ["open_with_mne"]

_READERS: dict[str | None, Callable[[Source], Contents]] = {
    "ANT": research.read_ant,
    "BCI2000": research.read_bci2000,
    "BESA": research.read_besa,
    "Blackrock": intracranial.read_blackrock,
    "BrainVision": brainvision.read_brainvision,
    "Curry": neuroscan.read_curry,
    "EEGLAB": matlab.read_eeglab,
    "EGI MFF": egi.read_mff,
    "EGI simple binary": egi.read_simple_binary,
    "eXimia": research.read_eximia,
    "FieldTrip": matlab.read_fieldtrip,
    "FIF": fif.read_fif,
    "GDF": research.read_gdf,
    "MEF3": intracranial.read_mef,
    "NEDF": research.read_nedf,
    "Neuralynx": intracranial.read_neuralynx,
    "Neuroscan": neuroscan.read_cnt,
    "Nicolet": clinical.read_nicolet,
    "Nihon Kohden": nihon_kohden.read_nihon_kohden,
    "Persyst": clinical.read_persyst,
    "XDF": xdf.read_xdf,
}


def open_with_mne(path: Path, options: ReadOptions | None = None) -> Contents:
    """Open a file in a format that needs the host extra.

    Parameters
    ----------
    path
        Any one of the files that make up the recording.
    options
        What the user says about it.
    """
    path, file_format = formats.main_file(path), formats.format_of(path)
    if file_format not in _READERS:
        raise RecordingError(f"{path} is in no format that MNE reads as EEG. Export it as EDF.")
    source = Source(path, file_format or "", options or ReadOptions())
    with explained(path), source.listening():
        contents = _READERS[file_format](source)

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        with explained(path):
            return contents.read(rows, start, stop)

    for piece in contents.pieces[-1:]:  # A file that was cut short fails now, and not in an hour.
        count = round((piece.stored_onset_s + piece.duration_s) * contents.signals[0].rate_hz)
        if count:
            read([0], count - 1, count)
    return replace(contents, read=read, repairs=(*source.all_repairs(), *contents.repairs))
