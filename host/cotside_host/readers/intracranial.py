"""Blackrock's NSx, Neuralynx's NCS and MEF3, whose amplifiers can record scalp EEG too."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from itertools import accumulate, pairwise

import mne
import numpy as np

from cotside_edge.core.signals import Annotation, Floats
from cotside_edge.recordings.store import Contents, Piece, StoredSignal
from cotside_edge.recordings.timeline import SKIPPED, cuts_between
from cotside_host.readers.source import Source, in_parts

_NEURALYNX_JITTER_MS = 1.0
_OPEN_MEF = "import sys, pymef; pymef.mef_session.MefSession(sys.argv[1], '')"


def read_blackrock(source: Source) -> Contents:
    contents = source.from_mne(mne.io.read_raw_nsx(source.path))
    # MNE's mark of a pause leaves the first of its zeros uncovered.
    step_s = 1 / contents.signals[0].rate_hz
    skips = (
        Annotation(n.onset_s - step_s, n.duration_s + step_s, n.text) for n in contents.annotations
    )
    return replace(contents, annotations=tuple(skips))


def read_neuralynx(source: Source) -> Contents:
    """Through Neo alone: MNE's reader stops at a pause, and opens every file for each span."""
    from neo.rawio import NeuralynxRawIO

    files = NeuralynxRawIO(dirname=str(source.path), gap_tolerance_ms=_NEURALYNX_JITTER_MS)
    files.parse_header()
    streams = files.header["signal_streams"]
    stream = source.choose(streams["name"].tolist(), "continuous channels")
    channels = files.header["signal_channels"]
    channels = channels[channels["stream_id"] == streams["id"][stream]]
    rate_hz = float(channels["sampling_rate"][0])
    segments = range(files.segment_count(0))
    firsts = [0, *accumulate(int(files.get_signal_size(0, n, stream)) for n in segments)]

    def read_part(segment: int, rows: Sequence[int], start: int, stop: int) -> Floats:
        counts = files.get_analogsignal_chunk(0, segment, start, stop, stream, list(rows))
        return np.asarray(counts.T * channels["gain"][list(rows), None], float)

    signals = [
        StoredSignal(label=str(each["name"]), unit=str(each["units"]), rate_hz=rate_hz)
        for each in channels
    ]
    starts_s = [float(files.get_signal_t_start(0, n, stream)) for n in segments]
    return replace(
        source.contents(signals, firsts[-1], in_parts(firsts, read_part)),
        cuts=cuts_between(firsts[:-1], starts_s, rate_hz, clock_s=1 / rate_hz),
        start=next(iter(files.file_headers.values())).get("recording_opened"),
    )


def read_mef(source: Source) -> Contents:
    """MNE closes up the pauses, which only the times of the blocks show."""
    if not find_spec("pymef"):
        raise source.refuse(
            "MEF3 needs pymef, which the host extra leaves out where it has no wheel",
            "Run pip install pymef, which needs a C compiler.",
        )
    # pymef crashes on damaged metadata, so another process tries it first.
    trial = [sys.executable, "-c", _OPEN_MEF, str(source.path)]
    if subprocess.run(trial, capture_output=True, check=False).returncode < 0:
        raise source.refuse("its metadata are damaged", "Copy it again.")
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
