"""EEGLAB's and FieldTrip's MATLAB structs, as pymatreader gives them.

MNE reads these through the same library, but shortens or drops EEGLAB's cuts near either end,
takes types that it does not know for EEG, and takes FieldTrip's microvolts for volts.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from pymatreader import read_mat

from cotside_edge.core.signals import Annotation, StoredEpoch
from cotside_edge.recordings.store import BadSpan, Contents, StoredSignal, kind_of_type
from cotside_edge.recordings.timeline import BOUNDARY, as_epochs
from cotside_host.readers.source import Read, Source, in_memory, interleaved

Struct = Mapping[str, Any]
# Where every event's type is a number, this one stands for a boundary.
_NUMERIC_BOUNDARY = "-99"


def _records(struct: Any, key: str) -> list[Struct]:
    """A struct array comes as a list for each field, and a single struct as plain values."""
    if isinstance(struct, list):
        return [each for each in struct if isinstance(each, dict)]
    if not isinstance(struct, dict) or key not in struct:
        return []
    if not isinstance(struct[key], list):
        return [struct]
    return [dict(zip(struct, values, strict=True)) for values in zip(*struct.values(), strict=True)]


def _number(value: Any) -> float:
    """NaN for an empty field."""
    try:
        return float(np.ravel(value)[0])
    except (IndexError, TypeError, ValueError):
        return math.nan


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return "" if math.isnan(number := _number(value)) else f"{number:.12g}"


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def read_eeglab(source: Source) -> Contents:
    eeg = read_mat(source.header(".set"))
    if "ALLEEG" in eeg:
        raise source.refuse("it holds several data sets", "Save each as a .set of its own.")
    eeg = eeg.get("EEG", eeg)
    rate_hz, width, length = float(eeg["srate"]), int(eeg["nbchan"]), int(eeg["pnts"])
    trials = int(eeg.get("trials", 1))
    source.check_channel_count(width)
    places = _records(eeg.get("chanlocs"), "labels") or [{}] * width
    if len(places) != width:
        raise source.refuse(f"it has {width} channels, and names for {len(places)}")
    signals = [
        StoredSignal(
            label=_text(place.get("labels")) or str(number),
            unit="uV",
            rate_hz=rate_hz,
            kind=kind_of_type(_text(place.get("type"))),
            position_m=position_m,
            # Plug-ins, such as that for BIDS, keep their verdict here.
            bad=_text(place.get("status")).lower() == "bad" or _number(place.get("badchan")) == 1,
        )
        for number, (place, position_m) in enumerate(
            zip(places, _places_m(eeg, places), strict=True), start=1
        )
    ]
    count, read = _eeglab_samples(source, eeg["data"], width, length * trials)
    events = _records(eeg.get("event"), "latency")
    timed = [each for each in events if math.isfinite(_number(each["latency"]))]
    if len(timed) < len(events):
        source.repairs.append(f"{len(events) - len(timed)} events have no time, and were left out.")
    notes = [_annotation(event, rate_hz) for event in timed]
    contents = replace(source.contents(signals, count, read), annotations=tuple(notes))
    is_cut = any(note.text == BOUNDARY for note in notes)
    is_epoched = trials > 1 or (_number(eeg.get("xmin")) < 0 and not is_cut)
    return _eeglab_epochs(contents, eeg, timed, count // length) if is_epoched else contents


def _eeglab_samples(source: Source, data: Any, width: int, count: int) -> tuple[int, Read]:
    if not isinstance(data, str):
        if np.size(data) != width * count:
            raise source.refuse(f"its data are not the {width} by {count} values that it states")
        return count, in_memory(np.reshape(data, (width, count), order="F"))
    path = source.needs(source.named_file(data), data, "samples")
    if path.suffix.lower() == ".dat":
        raise source.refuse("its samples are in the old .dat form", "Save it again in EEGLAB.")
    return source.whole_samples(path, 4 * width, count), interleaved(path, "<f4", width)


def _places_m(eeg: Struct, places: Sequence[Struct]) -> list[tuple[float, float, float] | None]:
    """X is to the nose and Y to the left, in a unit that only the head's size tells."""
    xyz = np.array([[_number(place.get(axis)) for axis in "XYZ"] for place in places])
    radii = np.linalg.norm(xyz, axis=1)
    about = eeg.get("chaninfo")
    nose = _text(about.get("nosedir")) if isinstance(about, dict) else ""
    if not (radii > 0).any() or nose.upper() not in ("", "+X"):
        return [None] * len(places)
    scale = 10.0 ** -round(math.log10(np.median(radii[radii > 0]) / 0.08))
    return [
        (-y * scale, x * scale, z * scale) if radius > 0 else None
        for (x, y, z), radius in zip(xyz.tolist(), radii, strict=True)
    ]


def _annotation(event: Struct, rate_hz: float) -> Annotation:
    """Latencies count the samples that are kept from 1, and durations are in samples."""
    text, length = _text(event.get("type")), _number(event.get("duration"))
    text = BOUNDARY if text == _NUMERIC_BOUNDARY else text
    onset_s = (_number(event["latency"]) - 1) / rate_hz
    if text == BOUNDARY:
        onset_s = max(onset_s, 0.0)
    return Annotation(onset_s, length / rate_hz if 0 < length < math.inf else 0.0, text)


def _eeglab_epochs(
    contents: Contents, eeg: Struct, events: Sequence[Struct], count: int
) -> Contents:
    rate_hz, length = float(eeg["srate"]), int(eeg["pnts"])
    tmin_s = float(np.nan_to_num(_number(eeg.get("xmin"))))
    originals = [_number(each["latency"]) for each in _records(eeg.get("urevent"), "latency")]
    at_sample = {round(_number(event["latency"])) - 1: event for event in reversed(events)}
    epochs, starts_s = [], []
    for first in range(0, count * length, length):
        event = at_sample.get(first - round(tmin_s * rate_hz), {})
        number = _number(event.get("urevent"))
        is_known = 1 <= number <= len(originals)
        starts_s.append(originals[int(number) - 1] / rate_hz if is_known else None)
        span_s = first / rate_hz, length / rate_hz
        epochs.append(StoredEpoch(*span_s, first / rate_hz - tmin_s, _text(event.get("type"))))
    notes = [note for note in contents.annotations if note.text != BOUNDARY]
    reject = eeg.get("reject")
    marked = np.ravel(reject.get("rejmanual", ())) if isinstance(reject, dict) else ()
    for epoch, is_rejected in zip(epochs, marked, strict=False):
        if is_rejected:
            notes.append(BadSpan(epoch.onset_s, epoch.duration_s, "rejected epoch"))
    return as_epochs(replace(contents, annotations=tuple(notes)), epochs, starts_s)


def read_fieldtrip(source: Source) -> Contents:
    structs = {
        name: value
        for name, value in read_mat(source.path, ignore_fields=["previous"]).items()
        if isinstance(value, dict)
        and {"label", "time"} <= set(value)
        and {"trial", "avg"} & set(value)
    }
    data = list(structs.values())[source.choose(list(structs), "FieldTrip data")]
    labels = list(map(_text, _listed(data["label"])))
    trials = data["trial" if "trial" in data else "avg"]
    if not isinstance(trials, list):
        trials = list(trials) if np.ndim(trials) == 3 else [trials]
    trials = [np.reshape(each, (len(labels), -1)) for each in trials]
    times = data["time"] if isinstance(data["time"], list) else [data["time"]] * len(trials)
    rate_hz = _number(data.get("fsample"))
    rate_hz = rate_hz if rate_hz > 0 else round(1 / float(np.diff(times[0]).mean()), 6)
    lengths = [each.shape[1] for each in trials]
    signals = list(_fieldtrip_signals(data, labels, rate_hz))
    contents = source.contents(signals, sum(lengths), in_memory(np.hstack(trials)))
    if "trial" in data and len(trials) == 1 and times[0][0] >= 0:
        return contents
    codes = np.reshape(data.get("trialinfo", ()), (len(trials), -1))
    epochs = [
        StoredEpoch(
            first / rate_hz,
            length / rate_hz,
            first / rate_hz - float(time_s[0]),
            _text(code),
            1 if "trial" in data else None,
        )
        for first, length, time_s, code in zip(
            accumulate([0, *lengths]), lengths, times, codes, strict=False
        )
    ]
    spans = np.reshape(data.get("sampleinfo", ()), (-1, 2))
    is_placed = (np.diff(spans).ravel() + 1).tolist() == lengths  # Not after resampling.
    return as_epochs(contents, epochs, (spans[:, 0] / rate_hz).tolist() if is_placed else ())


def _fieldtrip_signals(
    data: Struct, labels: Sequence[str], rate_hz: float
) -> Iterator[StoredSignal]:
    header = data["hdr"] if isinstance(data.get("hdr"), dict) else {}
    kinds, units = (
        dict(zip(_listed(header.get("label")), map(_text, _listed(header.get(key))), strict=False))
        for key in ("chantype", "chanunit")
    )
    for label in labels:
        unit, kind = units.get(label, ""), kind_of_type(kinds.get(label, ""))
        yield StoredSignal(
            label=label, unit="" if unit == "unknown" else unit, rate_hz=rate_hz, kind=kind
        )
