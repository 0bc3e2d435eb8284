"""BrainVision's header, markers and samples, as its Core Data Format 1.0 describes them."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne

from cotside_edge.core.signals import Annotation, StoredEpoch
from cotside_edge.recordings import limits
from cotside_edge.recordings.companions import with_ending
from cotside_edge.recordings.store import BadSpan, Contents, StoredSignal
from cotside_edge.recordings.timeline import as_epochs, cuts_between
from cotside_host.readers.source import Source, against, sections, settings, staged

_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# Settings that MNE passes over, though they change what the bytes mean; and their harmless values.
_PLAIN = {
    "datatype": "TIMEDOMAIN",
    "usebigendianorder": "NO",
    **dict.fromkeys(("dataoffset", "segmentheadersize", "trailersize", "skipcolumns"), "0"),
}
_CLOCK_S = 1.0


@dataclass(frozen=True)
class _Marker:
    kind: str
    text: str
    sample: int
    length: int
    channel: int
    date: datetime | None


def read_brainvision(source: Source) -> Contents:
    header = source.header(".vhdr", ".ahdr")
    parts = {title: settings(lines) for title, lines in sections(source.text(header)).items()}
    if "common infos" not in parts or "channel infos" not in parts:
        raise source.refuse("it is not a BrainVision header", "Check that it is the right file.")
    common = parts["common infos"] | parts.get("binary infos", {}) | parts.get("ascii infos", {})
    for key, plain in _PLAIN.items():
        if common.get(key, plain).upper() != plain:
            raise source.refuse(f"its header has {key}={common[key]}")
    source.check_channel_count(count := int(common["numberofchannels"]))
    channels = [(parts["channel infos"][f"ch{n + 1}"] + ",,,").split(",") for n in range(count)]
    if len(parts["channel infos"]) > count:
        raise source.refuse(f"its header counts {count} channels, and lists more", "Correct it.")
    raw = _open(source, header, common, channels)
    contents = source.from_mne(raw, gain=1.0)
    signals = [
        StoredSignal(
            label=label.replace("\\1", ",").strip(),
            alias=against(label.strip(), reference.strip()),
            unit=unit.strip() or "uV",
            rate_hz=contents.signals[0].rate_hz,
            position_m=_position_m(parts.get("coordinates", {}).get(f"ch{number}", "")),
        )
        for number, (label, reference, _, unit, *_) in enumerate(channels, start=1)
    ]
    contents = replace(contents, signals=tuple(signals))
    return _with_markers(source, contents, _markers(source, common), common, int(raw.n_times))


def _open(
    source: Source,
    header: Path,
    common: Mapping[str, str],
    channels: list[list[str]],
) -> Any:
    """MNE gets a header with only what it needs for the samples, in the file's own units."""
    stated = common.get("datafile", ".eeg")
    data = source.needs(source.named_file(stated), stated, "samples")
    is_amplifier = header.suffix.lower() == ".ahdr"  # It has one more, unnamed, channel.
    is_binary = common.get("dataformat", "BINARY").upper() == "BINARY"
    orientation = common.get("dataorientation", "MULTIPLEXED").upper()
    sample_format = common.get("binaryformat", "INT_16").upper()
    if is_binary and sample_format in _SAMPLE_BYTES:
        frame_bytes = _SAMPLE_BYTES[sample_format] * (len(channels) + is_amplifier)
        # A recorder that is stopped hard leaves 0, and some programs count one segment.
        is_total = common.get("segmentationtype", "NOTSEGMENTED").upper() == "NOTSEGMENTED"
        points = int(common.get("datapoints") or 0) * is_total
        earlier = len(source.repairs)
        source.whole_samples(data, frame_bytes, points or None)
        if orientation == "VECTORIZED" and len(source.repairs) > earlier:
            raise source.refuse(
                f"{data.name} holds one channel after another, and is cut short", "Copy it again."
            )
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg",
        f"DataFormat={'BINARY' if is_binary else 'ASCII'}\nDataOrientation={orientation}",
        f"NumberOfChannels={len(channels)}\nSamplingInterval={_number(common['samplinginterval'])}",
        f"[Binary Infos]\nBinaryFormat={sample_format}",
        f"[ASCII Infos]\nSkipLines={int(common.get('skiplines') or 0)}",
        f"DecimalSymbol={common.get('decimalsymbol', '.')}\n[Channel Infos]",
        *(f"Ch{n}={n},,{float(each[2] or 1)},V" for n, each in enumerate(channels, start=1)),
    ]
    name = "a.ahdr" if is_amplifier else "a.vhdr"
    files: dict[str, Path | str] = {name: "\n".join(lines) + "\n", "a.eeg": data}
    return staged(lambda folder: mne.io.read_raw_brainvision(folder / name), files)


def _position_m(text: str) -> tuple[float, float, float] | None:
    """A radius in mm and two angles. A radius of 1 is a template's, and 0 means unknown."""
    try:
        radius, theta, phi = map(float, text.split(","))
        theta, phi = math.radians(theta), math.radians(phi)
        x, y, z = math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)
    except ValueError:
        return None
    radius_m = mne.defaults.HEAD_SIZE_DEFAULT if radius == 1 else radius / 1000
    return (radius_m * x, radius_m * y, radius_m * z) if radius > 0 else None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _markers(source: Source, common: Mapping[str, str]) -> list[_Marker]:
    stated = common.get("markerfile")
    loss = "the markers, the start time and any pauses are unknown"
    path = source.named_file(stated) if stated else with_ending(source.path, ".vmrk", ".amrk")
    if path is None:
        if stated:
            source.misses(stated, loss)
        return []
    if not (parts := sections(source.text(path))):
        source.repairs.append(f"{path.name} is empty or damaged, so {loss}.")
    lines = parts.get("marker infos", [])
    limits.check_limit(path, "the number of annotations", len(lines), limits.MAX_ANNOTATIONS)
    markers = []
    for line in lines:
        fields = [*line.partition("=")[2].split(","), "", "", "", "", ""]
        try:
            sample, length, channel = (round(float(each or 0)) for each in fields[2:5])
        except (ValueError, OverflowError):
            continue
        kind, text = (each.replace("\\1", ",") for each in fields[:2])
        if fields[2]:
            markers.append(
                _Marker(kind, text, max(sample - 1, 0), length, channel, _date(fields[5]))
            )
    if len(markers) < len(lines):
        source.repairs.append(f"{len(lines) - len(markers)} unreadable markers were left out.")
    return markers


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f") if text else None
    except ValueError:
        return None


def _with_markers(
    source: Source,
    contents: Contents,
    markers: list[_Marker],
    common: Mapping[str, str],
    count: int,
) -> Contents:
    rate_hz = contents.signals[0].rate_hz
    if late := sum(each.sample > count for each in markers):
        source.repairs.append(f"{late} markers lie beyond the samples, which may be cut short.")
    dates: dict[int, datetime | None] = {0: None}
    notes: list[Annotation] = []
    zeros = []
    for marker in markers:
        note = marker.sample / rate_hz, marker.length / rate_hz, f"{marker.kind}/{marker.text}"
        if marker.kind.lower() == "new segment":
            dates[marker.sample] = marker.date or dates.get(marker.sample)
        elif marker.kind.lower() == "time 0":
            zeros.append(marker.sample)
        elif marker.kind.lower() == "bad interval":
            is_one = 0 < marker.channel <= len(contents.signals)
            notes.append(BadSpan(*note, (marker.channel - 1,) if is_one else ()))
        else:
            notes.append(Annotation(*note))
    is_average = common.get("averaged", "NO").upper() == "YES"
    is_epoched = common.get("segmentationtype", "NOTSEGMENTED").upper() != "NOTSEGMENTED"
    length = int(common.get("segmentdatapoints") or 0)
    firsts = sorted(sample for sample in dates if sample < count) or [0]
    if is_epoched and length > 0 and len(firsts) == 1:
        firsts = list(range(0, count, length))
    origin = next(filter(None, dates.values()), datetime.min)
    starts_s = [(date - origin).total_seconds() if (date := dates.get(n)) else None for n in firsts]
    contents = replace(contents, start=dates[0], annotations=tuple(notes))
    if not (is_epoched or is_average or any(zeros)):
        return replace(contents, cuts=cuts_between(firsts, starts_s, rate_hz, clock_s=_CLOCK_S))
    zero_of = {firsts[bisect_right(firsts, zero) - 1]: zero for zero in zeros}
    named = {each.sample: each.text for each in markers if each.kind.lower() == "stimulus"}
    trials = (int(common.get("averagedsegments") or 0) or None) if is_average else 1
    epochs = [
        StoredEpoch(
            first / rate_hz,
            (stop - first) / rate_hz,
            zero_of[first] / rate_hz if first in zero_of else None,
            named.get(zero_of.get(first, -1), ""),
            trials,
        )
        for first, stop in pairwise([*firsts, count])
    ]
    return as_epochs(contents, epochs, starts_s)
