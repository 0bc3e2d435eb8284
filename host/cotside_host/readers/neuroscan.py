"""Neuroscan's .cnt, and Curry's sets of versions 7 to 9."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from mne.io.curry.curry import RawCurry

from cotside_edge.core.signals import Annotation, ChannelKind, StoredEpoch
from cotside_edge.recordings.companions import beside, with_ending
from cotside_edge.recordings.store import Contents, Cut
from cotside_edge.recordings.timeline import as_epochs
from cotside_edge.text.times import moments
from cotside_host.readers.source import Source, aligned, interleaved, settings, staged

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
# In the high half of an event's fourth byte: a DC reset, and a pause.
_BREAKS = (11, 14)
_PROBE_SAMPLES = 2000


def read_cnt(source: Source) -> Contents:
    path = source.path
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES)
        (width,) = struct.unpack_from("<H", setup, 370)
        source.check_channel_count(width)
        entries = [file.read(_CHANNEL_BYTES) for _ in range(width)]
    (stated,), (table_at, _, block_bytes) = (
        struct.unpack_from("<i", setup, 864),
        struct.unpack_from("<Ifi", setup, 886),
    )
    offset = _SETUP_BYTES + _CHANNEL_BYTES * width
    if not offset < table_at < path.stat().st_size:
        raise source.refuse("it is cut short, or is no Neuroscan file", "Copy it again.")
    sample_bytes = _sample_bytes(source, offset, table_at - offset, width, stated)
    held = (table_at - offset) // (sample_bytes * width)
    if 0 < stated < held:
        source.repairs.append(
            f"The header counts {stated} samples, and the file has room for {held}; the rest was "
            "left out."
        )
    # By default MNE takes a label's fifth letter for a mark of a bad channel.
    raw = mne.io.read_raw_cnt(
        path,
        header="new",
        data_format=f"int{8 * sample_bytes}",
        recompute_n_samples=not 0 < stated <= held,
    )
    contents = aligned(source.from_mne(raw), max(1, block_bytes // sample_bytes))
    rate_hz = contents.signals[0].rate_hz
    breaks_s = {at / rate_hz for at in _breaks(path, table_at, offset, sample_bytes * width)}
    text = b" ".join(setup[a:b].split(b"\0")[0] for a, b in ((225, 235), (235, 247)))
    meanings = moments(text.decode(errors="replace"))
    return replace(
        contents,
        signals=tuple(
            replace(signal, label=source.decode(entry[:10].split(b"\0")[0]))
            for signal, entry in zip(contents.signals, entries, strict=True)
        ),
        start=meanings[0] if len(meanings) == 1 else None,
        cuts=tuple(map(Cut, breaks_s)),
        annotations=tuple(
            note
            for note in contents.annotations
            if note.text != "0" or round(note.onset_s * rate_hz) / rate_hz not in breaks_s
        ),
    )


def _sample_bytes(source: Source, offset: int, size: int, width: int, stated: int) -> int:
    """No field gives it. Two 16-bit samples, taken as one of 32 bits, jump by millions."""
    count = min(size // (4 * width), _PROBE_SAMPLES)
    middle = (size // (4 * width) - count) // 2
    values = interleaved(source.path, "<i4", width, offset)(range(width), middle, middle + count)
    steps = np.abs(np.diff(values))
    by_size = size / (width * stated) if stated > 0 else None
    if not steps.any() and by_size in (2, 4):
        return int(by_size)
    found = 4 if steps.any() and np.median(steps[steps > 0]) < 1 << 15 else 2
    if by_size == 4:  # The header's count fits no other reading.
        return 4
    if by_size != found:
        source.repairs.append(f"The samples were read as {8 * found}-bit, as their steps show.")
    return found


def _breaks(path: Path, table_at: int, offset: int, frame_bytes: int) -> Iterator[int]:
    with path.open("rb") as file:
        file.seek(table_at)
        kind, size, _ = struct.unpack("<Bii", file.read(9))
        table = file.read(size)
    for _, _, flags, at in struct.iter_unpack("<HBBi" if kind == 1 else "<HBBi11x", table):
        if flags >> 4 in _BREAKS:  # Counted from 1, as MNE and EEGLAB count the other events.
            yield max(0, (at if kind == 3 else (at - offset) // frame_bytes) - 1)


def read_curry(source: Source) -> Contents:
    path = source.path
    stem = re.sub(r"(?i)\.cdt.*", "", path.name)
    files: dict[str, Path | str]
    if stem != path.name:
        data = source.needs(beside(path, f"{stem}.cdt"), f"{stem}.cdt", "samples")
        found = beside(data, f"{data.name}.dpa", f"{data.name}.dpo")
        text = source.text(source.needs(found, f"{data.name}.dpa", "channel names and rate"))
        events = [f"{data.name}.cef", f"{data.name}.ceo"]
        name, files = "a.cdt", {"a.cdt": data, "a.cdt.dpa": text}
    else:
        data = source.needs(with_ending(path, ".dat"), ".dat", "samples")
        text = source.text(source.header(".dap"))
        labels = source.text(source.needs(with_ending(path, ".rs3"), ".rs3", "channel names"))
        events = [f"{path.stem}.cef", f"{path.stem}.ceo"]
        name, files = "a.dat", {"a.dat": data, "a.dap": text, "a.rs3": labels}
    about = {key.replace("_", ""): value for key, value in settings(text.split("\n")).items()}
    source.check_channel_count(width := int(about["numchannels"]))
    if about.get("datasamporder", "SAMP").upper() != "SAMP":
        raise source.refuse("it holds one channel after another, which MNE misreads")
    length, trials = int(about["numsamples"]), int(about.get("numtrials", 1))
    is_binary = about.get("databyteorder", "").upper() != "ASCII"
    if (
        is_binary
        and length > 0
        and source.whole_samples(data, 4 * width, length * trials) < length * trials
    ):
        raise source.refuse(f"{data.name} is cut short", "Copy it again.")
    raw = staged(lambda folder: RawCurry(folder / name), files)
    # MNE scales only microvolts, and Curry's frame has x to the left.
    contents = source.from_mne(raw)
    units = [raw._orig_units.get(each.label, "") for each in contents.signals]
    if any(
        unit not in ("µV", "uV")
        for unit, each in zip(units, contents.signals, strict=True)
        if each.unit
    ):
        raise source.refuse("its EEG is not in microvolts")
    signals = tuple(
        replace(each, unit="V") if each.kind is ChannelKind.OTHER and unit in ("µV", "uV") else each
        for each, unit in zip(contents.signals, units, strict=True)
    )
    rate_hz = signals[0].rate_hz
    if marks := beside(path, *events):
        notes = tuple(_curry_events(source.text(marks), rate_hz))
    else:
        notes = ()
        source.misses(events[0], "any events are lost")
    contents = replace(contents, signals=signals, annotations=notes)
    names, details = _curry_list(text, "EPOCH_LABELS"), _curry_list(text, "EPOCH_INFORMATION")
    averaged = [int(line.split()[0]) for line in details if line]
    if trials == 1 and max(averaged, default=1) <= 1:
        return contents
    tmin_s = float(about.get("triggeroffsetusec", 0)) / 1e6
    epochs = [
        StoredEpoch(
            n * length / rate_hz,
            length / rate_hz,
            n * length / rate_hz - tmin_s,
            names[n] if n < len(names) else "",
            averaged[n] if n < len(averaged) else 1,
        )
        for n in range(trials)
    ]
    return as_epochs(contents, epochs)


def _curry_list(text: str, name: str) -> list[str]:
    found = re.search(rf"(?ms)^{name} START_LIST[^\n]*\n(.*?)^{name} END_LIST", text)
    return [line.strip() for line in found[1].splitlines()] if found else []


def _curry_events(text: str, rate_hz: float) -> Iterator[Annotation]:
    """MNE keeps no durations, and gives every event the remark of the first of its type."""
    remarks = _curry_list(text, "REMARK_LIST")
    for index, line in enumerate(filter(None, _curry_list(text, "NUMBER_LIST"))):
        sample, _, code, _, first, last = map(int, line.split()[:6])
        remark = remarks[index] if index < len(remarks) else ""
        onset = first if last > first else sample
        yield Annotation(onset / rate_hz, max(0, last - first) / rate_hz, remark or str(code))
