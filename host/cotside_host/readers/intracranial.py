"""Blackrock's NSx, Neuralynx's NCS and MEF3, whose amplifiers can record scalp EEG too."""

from dataclasses import replace
from itertools import pairwise

import mne
import numpy as np

from cotside_edge.core.signals import Annotation
from cotside_edge.recordings.store import Contents, Piece
from cotside_edge.recordings.timeline import SKIPPED
from cotside_host.readers.source import Source


def _with_whole_skips(contents: Contents, *, before: int = 0, after: int = 0) -> Contents:
    """MNE's mark of a pause leaves one of its zeros uncovered."""
    step_s = 1 / contents.signals[0].rate_hz
    notes = tuple(
        Annotation(n.onset_s - before * step_s, n.duration_s + (before + after) * step_s, n.text)
        if n.text == SKIPPED
        else n
        for n in contents.annotations
    )
    return replace(contents, annotations=notes)


def read_blackrock(source: Source) -> Contents:
    return _with_whole_skips(source.from_mne(mne.io.read_raw_nsx(source.path)), before=1)


def read_neuralynx(source: Source) -> Contents:
    return _with_whole_skips(source.from_mne(mne.io.read_raw_neuralynx(source.path)), after=1)


def read_mef(source: Source) -> Contents:
    """MNE closes up the pauses, which only the times of the blocks show."""
    raw = mne.io.read_raw_mef(source.path)
    contents = source.from_mne(raw)
    rate_hz = contents.signals[0].rate_hz
    _, lengths, _, starts_us = raw._raw_extras[0]["session"].get_channel_toc(raw.ch_names[0])
    firsts = np.concatenate([[0], np.cumsum(lengths)])
    starts_s = (starts_us - starts_us[0]) / 1e6
    is_late = np.diff(starts_s) - lengths[:-1] / rate_hz > 0.5 / rate_hz
    edges = [0, *(np.flatnonzero(is_late) + 1).tolist(), len(lengths)]
    pieces = tuple(
        Piece(float(starts_s[a]), firsts[a] / rate_hz, (firsts[b] - firsts[a]) / rate_hz, True)
        for a, b in pairwise(edges)
    )
    notes = tuple(note for note in contents.annotations if note.text != SKIPPED)
    return replace(contents, pieces=pieces, annotations=notes)
