"""EGI's MFF folders and simple binary files."""

import re
import struct
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import datetime
from io import StringIO
from itertools import accumulate
from threading import Lock
from typing import Any

import mne
import numpy as np

from cotside_edge.core.signals import Annotation, Floats, StoredEpoch
from cotside_edge.recordings.companions import beside
from cotside_edge.recordings.store import BadSpan, Contents, Cut, Piece
from cotside_edge.recordings.timeline import as_epochs
from cotside_host.readers.source import Source, in_parts, staged

_NEEDED = {
    "info.xml": "start time",
    "info1.xml": "kind of signal",
    "signal1.bin": "samples",
    "epochs.xml": "times",
    "sensorLayout.xml": "channels",
}
_SPELLINGS = {name.lower(): name for name in (*_NEEDED, "pnsSet.xml")}
_BAD_CHANNELS = re.compile(r'<channels[^>]*exclusion="badChannels"[^>]*>([\d\s]+)<')
# Longer than any trigger.
_LEAST_MARKED_S = 0.1


def read_mff(source: Source) -> Contents:
    import mffpy

    inside = source.path / "info.xml"
    for name, holds in _NEEDED.items():
        source.needs(beside(inside, name), name, holds)
    files = {
        _SPELLINGS.get(each.name.lower(), each.name.lower()): each
        for each in source.path.iterdir()
        if each.is_file() and not each.name.startswith(".")
    }
    tracks = [files.pop(name) for name in sorted(files) if name.startswith("events")]
    categories = files.pop("categories.xml", None)
    if "coordinates.xml" not in files:
        source.misses("coordinates.xml", "the electrodes have no positions")
    if "signal2.bin" in files and not {"pnsSet.xml", "info2.xml"} <= set(files):
        source.misses("pnsSet.xml or info2.xml", "the signals beside the EEG were left out")
        del files["signal2.bin"]
    with redirect_stdout(StringIO()):  # mffpy prints what it misses.
        raw = staged(mne.io.read_raw_egi, files, ending=".mff")
        reader = mffpy.Reader(str(raw.filenames[0].parent))
        stretches = list(reader.epochs)
    contents = source.from_mne(raw, placed=True)
    listed = " ".join(_BAD_CHANNELS.findall(files["info1.xml"].read_text(errors="replace")))
    bad = {int(number) - 1 for number in listed.split()}
    signals = tuple(replace(each, bad=row in bad) for row, each in enumerate(contents.signals))
    # The times in every file of the folder are in the unit of the start's last digit.
    record_time = re.search(
        r"<recordTime>\s*(.*?)\s*<", files["info.xml"].read_text(errors="replace")
    )
    stamp = record_time[1] if record_time else ""
    tick_s = 1e-9 if re.search(r"\.\d{9}", stamp) else 1e-6
    start = datetime.fromisoformat(stamp)
    notes = [
        Annotation(
            (event["beginTime"] - start).total_seconds(),
            (event.get("duration") or 0) * tick_s,
            " ".join(dict.fromkeys(filter(None, (event.get("code"), _label(event, tick_s))))),
        )
        for track in tracks
        for event in mffpy.XML.from_file(str(track)).events
    ]
    rate_hz = signals[0].rate_hz
    lengths = [round((each.endTime - each.beginTime) * tick_s * rate_hz) for each in stretches]
    firsts, lock = [0, *accumulate(lengths)], Lock()

    def read_part(index: int, rows: Sequence[int], start: int, stop: int) -> Floats:
        """MNE would parse the header of every block anew for each span."""
        span_s = start / rate_hz, (stop - start) / rate_hz
        with lock:
            parts = reader.get_physical_samples_from_epoch(stretches[index], *span_s)
        values, row = np.full((raw.info["nchan"], stop - start), np.nan), 0
        for part, _ in (parts[kind] for kind in ("EEG", "PNSData") if kind in parts):
            values[row : row + len(part), : part.shape[1]] = part  # The last may lack a sample.
            row += len(part)
        return values[list(rows)]

    pieces = tuple(
        Piece(each.beginTime * tick_s, first / rate_hz, length / rate_hz, True)
        for each, first, length in zip(stretches, firsts, lengths, strict=False)
    )
    contents = replace(
        contents,
        signals=signals,
        annotations=tuple(notes),
        pieces=pieces,
        read=in_parts(firsts, read_part),
    )
    if categories is None:
        return contents
    return _with_segments(contents, mffpy.XML.from_file(str(categories)).categories, tick_s)


def _label(event: dict[str, Any], tick_s: float) -> str | None:
    """A code has four letters, so a person's note is in the label."""
    is_span = (event.get("duration") or 0) * tick_s > _LEAST_MARKED_S
    is_note = is_span or (event.get("code") or "").lower() in ("comm", "note")
    return event.get("label") if is_note else None


def _with_segments(contents: Contents, categories: dict[str, Any], tick_s: float) -> Contents:
    """Segments lie end to end, whenever they happened, unless the folder keeps their gaps."""
    epochs, marks = [], []
    for name, segments in categories.items():
        for segment in segments:
            onset_s, length_s = segment["beginTime"] * tick_s, segment["endTime"] * tick_s
            span_s = onset_s, length_s - onset_s
            averaged = segment.get("keys", {}).get("#seg", {}).get("data")
            count = int(averaged) if averaged else None if segment.get("name") == "Average" else 1
            epochs.append(StoredEpoch(*span_s, segment["evtBegin"] * tick_s, name, count))
            rows = tuple(
                number - 1
                for entry in segment["channelStatus"] or ()
                if entry["exclusion"] == "badChannels" and entry["signalBin"] == 1
                for number in entry["channels"]
                if 0 < number <= len(contents.signals)
            )
            if segment["status"] == "bad":
                marks.append(BadSpan(*span_s, "bad segment"))
            elif rows:
                marks.append(BadSpan(*span_s, "bad channels", rows))
    epochs = sorted({epoch.onset_s: epoch for epoch in epochs}.values(), key=lambda e: e.onset_s)
    contents = replace(contents, annotations=(*contents.annotations, *marks))
    last = contents.pieces[-1]
    is_placed = last.onset_s - contents.pieces[0].onset_s > last.stored_onset_s + 1e-3
    starts_s = [epoch.onset_s for epoch in epochs if is_placed]
    return as_epochs(contents, epochs, starts_s) if epochs else contents


def read_simple_binary(source: Source) -> Contents:
    with source.path.open("rb") as file:
        version, *date, millisecond, _, width, _, bits, full_scale = struct.unpack(
            ">i6hi5h", file.read(30)
        )
    if version % 2:
        raise source.refuse(
            "it holds epochs, and not continuous EEG", "Export it from Net Station as MFF."
        )
    source.check_channel_count(width)
    raw = staged(lambda folder: mne.io.read_raw_egi(folder / "a.raw"), {"a.raw": source.path})
    # MNE leaves counts that have a stated range in microvolts.
    contents = source.from_mne(raw, gain=1.0 if bits and full_scale else 1e6)
    rate_hz, notes, cuts = contents.signals[0].rate_hz, [], []
    onsets_s: dict[str, list[float]] = {}
    for note in contents.annotations:
        onsets_s.setdefault(note.text, []).append(note.onset_s)
    for code, times_s in onsets_s.items():  # MNE makes an event of each sample that one lasts.
        samples = np.round(np.array(times_s) * rate_hz)
        for run in np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1):
            length_s = len(run) / rate_hz if len(run) > 1 else 0.0
            if code == "epoc":
                cuts.append(Cut(float(run[0]) / rate_hz))
            else:
                notes.append(Annotation(float(run[0]) / rate_hz, length_s, code))
    start = datetime(*date).replace(microsecond=millisecond % 1000 * 1000)
    return replace(contents, annotations=tuple(notes), cuts=tuple(cuts), start=start)
