"""Persyst's .lay and Nicolet's .head, each with a file of interleaved samples.

MNE stops at a missing birth date or a blank line in either, so it is given a plain header.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import mne

from cotside_edge.core.signals import Annotation
from cotside_edge.recordings.companions import with_ending
from cotside_edge.recordings.store import Contents, Cut
from cotside_edge.text.times import moments
from cotside_host.readers.source import Source, sections, settings, staged

_PERSYST_SAMPLE_BYTES = {"0": 2, "7": 4}
# Persyst notes the clock now and then, and it drifts against the samples.
_LEAST_PAUSE_S = 0.1
_DAY_S = 86_400


def _labelled(contents: Contents, labels: Sequence[str]) -> Contents:
    pairs = zip(contents.signals, labels, strict=True)
    return replace(contents, signals=tuple(replace(each, label=label) for each, label in pairs))


def read_persyst(source: Source) -> Contents:
    parts = sections(source.text(source.path))
    about = settings(parts.get("fileinfo", ()))
    if about.get("filetype", "Interleaved").lower() != "interleaved":
        raise source.refuse(
            f"it only describes a file of the type {about['filetype']}", "Open that file instead."
        )
    if int(about.get("headerlength") or 0) or about["datatype"] not in _PERSYST_SAMPLE_BYTES:
        raise source.refuse("its samples follow a header, or are not 16-bit or 32-bit integers")
    source.check_channel_count(count := int(about["waveformcount"]))
    stated = about.get("file", ".dat")
    data = source.needs(source.named_file(stated), stated, "samples")
    source.whole_samples(data, count * _PERSYST_SAMPLE_BYTES[about["datatype"]], None)
    rate_hz = float(about["samplingrate"])
    lines = [
        f"[FileInfo]\nFile=a.dat\nSamplingRate={rate_hz}\nCalibration={about['calibration']}",
        f"WaveformCount={count}\nDataType={about['datatype']}",
        "[Patient]\nBirthDate=01/01/00\nSex=x\nHand=x\nTestDate=2000.01.01\nTestTime=00:00:00",
        "[ChannelMap]",
        *(f"{number}={number}" for number in range(1, count + 1)),
    ]
    files: dict[str, Path | str] = {"a.dat": data, "a.lay": "\n".join(lines)}
    contents = source.from_mne(staged(lambda f: mne.io.read_raw_persyst(f / "a.lay"), files))
    clock = sorted((int(k), float(v)) for k, v in settings(parts.get("sampletimes", ())).items())
    return replace(
        _labelled(contents, _channel_map(source, parts.get("channelmap", ()), count)),
        start=_persyst_start(source, settings(parts.get("patient", ())), clock),
        cuts=tuple(_pauses(clock, rate_hz)),
        annotations=tuple(_comments(source, parts.get("comments", ()))),
    )


def _channel_map(source: Source, lines: Sequence[str], count: int) -> list[str]:
    """Each name is given its place in the data, and they need not be listed in that order."""
    places = [line.rpartition("=") for line in lines]
    names = {int(place): name.strip() for name, _, place in places}
    if len(names) < len(places) or not set(names) <= set(range(1, count + 1)):
        raise source.refuse(f"its ChannelMap does not fit its {count} channels", "Correct it.")
    if len(names) < count:
        source.repairs.append(f"{count - len(names)} channels have no name, and are numbered.")
    return [names.get(number, str(number)) for number in range(1, count + 1)]


def _pauses(clock: Sequence[tuple[int, float]], rate_hz: float) -> Iterator[Cut]:
    """The clock gives the seconds since midnight at some of the samples."""
    for (sample, time_s), (next_sample, next_s) in pairwise(clock):
        missing_s = next_s - time_s - (next_sample - sample) / rate_hz
        if missing_s < -_DAY_S / 2:
            missing_s += _DAY_S * math.ceil((-missing_s - 1) / _DAY_S)
        if missing_s > _LEAST_PAUSE_S or missing_s < -1:
            yield Cut(next_sample / rate_hz, missing_s if missing_s > 0 else None)


def _persyst_start(
    source: Source, patient: Mapping[str, str], clock: Sequence[tuple[int, float]]
) -> datetime | None:
    text = f"{patient.get('testdate', '')} {patient.get('testtime', '')}".strip()
    meanings = moments(text.replace(".", "-", 2) if text[:4].isdecimal() else text) if text else ()
    if len(meanings) != 1:
        if text:
            source.repairs.append(f"The start {text!r} is not one clear date; it is unknown.")
        return None
    fraction_s = clock[0][1] % 1 if clock and not clock[0][0] else 0
    return meanings[0].replace(tzinfo=None, microsecond=0) + timedelta(seconds=fraction_s)


def _comments(source: Source, lines: Sequence[str]) -> Iterator[Annotation]:
    """Their times count the stored samples, without the pauses."""
    unreadable = 0
    for line in lines:
        try:
            onset, duration, _, _, text = line.split(",", 4)
            if not math.isfinite(float(onset) + float(duration)):
                raise ValueError(line)
            yield Annotation(float(onset), float(duration), text.strip())
        except ValueError:
            unreadable += 1
    if unreadable:
        source.repairs.append(f"{unreadable} unreadable comments were left out.")


def read_nicolet(source: Source) -> Contents:
    about = settings(source.text(source.header(".head")).split("\n"))
    data = source.needs(with_ending(source.path, ".data"), ".data", "samples")
    labels = [name.strip() for name in about["elec_names"].strip("[]").split(",")]
    source.check_channel_count(len(labels))
    if int(about.get("num_channels", len(labels))) != len(labels):
        raise source.refuse(f"it counts {about['num_channels']} channels and names {len(labels)}")
    if float(about.get("sample_bytes", 2)) != 2:
        raise source.refuse("its samples are not 16-bit integers")
    count = source.whole_samples(data, 2 * len(labels), int(about["num_samples"]))
    header = (
        f"elec_names=[{','.join(map(str, range(len(labels))))}]\nnum_samples={count}\n"
        f"sample_freq={about['sample_freq']}\nconversion_factor={about['conversion_factor']}\n"
        "start_ts=2000-01-01 00:00:00.0\n"
    )
    files: dict[str, Path | str] = {"a.data": data, "a.head": header}
    raw = staged(lambda folder: mne.io.read_raw_nicolet(folder / "a.data", "eeg"), files)
    meanings = moments(about.get("start_ts", ""))
    start = meanings[0] if len(meanings) == 1 else None
    return replace(_labelled(source.from_mne(raw), labels), start=start)
