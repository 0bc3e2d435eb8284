"""XDF, in which LabRecorder stores the streams of Lab Streaming Layer, through pyxdf."""

import gzip
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from cotside_edge.core.signals import Annotation, Floats
from cotside_edge.recordings.store import Contents, Piece, StoredSignal, kind_of_type, named
from cotside_host.readers.source import Source, in_memory

Stream = dict[str, Any]
_LEAST_EEG_RATE_HZ = 32
# A jump in the stamps is a gap if they stay late for this long.
_LASTING_S = 1.0
# Over the whole stream, a clock may differ from the nominal rate by this much and be ignored.
_MOST_DRIFT_S = 0.02


def _field(node: Any, *path: str) -> Any:
    """pyxdf makes a list of each XML element."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _text(node: Any, *path: str) -> str:
    return value.strip() if isinstance(value := _field(node, *path), str) else ""


@contextmanager
def _hearing_of_damage(source: Source) -> Iterator[None]:
    """pyxdf passes over a damaged part, and only logs it."""

    def hear(record: logging.LogRecord) -> bool:
        repair = "The file is damaged or cut short; what could not be read was left out."
        if record.levelno >= logging.ERROR and repair not in source.repairs:
            source.repairs.append(repair)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(hear)
    try:
        yield
    finally:
        logger.removeFilter(hear)


def read_xdf(source: Source) -> Contents:
    import pyxdf

    is_zipped = source.path.name.lower().endswith(("z", ".gz"))
    with (gzip.open if is_zipped else open)(source.path, "rb") as file, _hearing_of_damage(source):
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    streams = [each for each in streams if len(each["time_stamps"])]
    sampled = [each for each in streams if _rate_hz(each) and not _is_text(each)]
    fast = [each for each in sampled if _rate_hz(each) >= _LEAST_EEG_RATE_HZ]
    typed = [each for each in sampled if _text(each["info"], "type").lower() in ("eeg", "exg")]
    offered = typed or fast
    eeg = offered[source.choose([_text(each["info"], "name") for each in offered], "EEG stream")]
    rest = [each for each in sampled if not any(each is other for other in offered)]
    if rest:
        names = named([_text(each["info"], "name") for each in rest], len(rest))
        source.repairs.append(f"The streams that are not of the type EEG were left out: {names}.")
    stamps_s, values = np.asarray(eeg["time_stamps"]), np.asarray(eeg["time_series"]).T
    source.check_channel_count(len(values))
    rate_hz, firsts, onsets_s = _timing(source, stamps_s, _rate_hz(eeg))
    contents = source.contents(_signals(source, eeg, rate_hz), len(stamps_s), in_memory(values))
    pieces = [
        Piece(onset_s - onsets_s[0], first / rate_hz, (stop - first) / rate_hz, True)
        for onset_s, (first, stop) in zip(onsets_s, pairwise([*firsts, len(stamps_s)]), strict=True)
    ]
    notes = [
        Annotation(round(float(stamp_s) - onsets_s[0], 6), 0.0, text)
        for stream in streams
        if _is_text(stream) or not _rate_hz(stream)
        for stamp_s, sample in zip(stream["time_stamps"], stream["time_series"], strict=True)
        if (text := " ".join(v if isinstance(v, str) else f"{v:.12g}" for v in sample).strip())
    ]
    return replace(contents, pieces=tuple(pieces), annotations=tuple(notes))


def _rate_hz(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_text(stream: Stream) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _signals(source: Source, stream: Stream, rate_hz: float) -> list[StoredSignal]:
    count = int(_text(stream["info"], "channel_count"))
    listed = _field(stream["info"], "desc", "channels")
    entries = listed.get("channel", []) if isinstance(listed, dict) else []
    if len(entries) != count:
        source.repairs.append(
            f"The stream describes {len(entries)} of its {count} channels, so they are numbered; "
            "--rename names them."
        )
        entries = [None] * count
    return [
        StoredSignal(
            label=_text(entry, "label") or _text(entry, "name") or str(number),
            unit=_text(entry, "unit"),
            rate_hz=rate_hz,
            kind=kind_of_type(_text(entry, "type")),
        )
        for number, entry in enumerate(entries, start=1)
    ]


def _timing(
    source: Source, stamps_s: Floats, nominal_hz: float
) -> tuple[float, list[int], list[float]]:
    """The rate, and each stretch's first sample and time.

    pyxdf smooths over any gap of less than 500 samples. Here stamps may come late or in bursts, and
    only a lateness that lasts is a gap.
    """
    lags_s = stamps_s - np.arange(len(stamps_s)) / nominal_hz
    reach, firsts = max(2, round(_LASTING_S * nominal_hz)), [0]
    steps_s = np.diff(lags_s)
    # Within a burst the stamps fall behind as far as they jump ahead between bursts.
    least_s = max(0.5 / nominal_hz, 3 * float(np.median(np.abs(steps_s))) if len(steps_s) else 0)
    for row in (np.flatnonzero(np.abs(steps_s) > least_s) + 1).tolist():
        before, after = lags_s[max(firsts[-1], row - reach) : row], lags_s[row : row + reach]
        if after.min() - before.min() > least_s and after.min() - before[-1] > least_s / 2:
            firsts.append(row)
        elif before.min() - after.max() > _LASTING_S:
            raise source.refuse(f"the EEG's time stamps run backwards at sample {row}")
    stretches = np.split(lags_s, firsts[1:])
    rows = [np.arange(len(each)) - (len(each) - 1) / 2 for each in stretches]
    products = sum(float(r @ (each - each[0])) for r, each in zip(rows, stretches, strict=True))
    slope_s = products / max(sum(float(r @ r) for r in rows), 1.0)
    if abs(slope_s) * max(map(len, stretches)) <= _MOST_DRIFT_S:
        slope_s = 0.0
    rate_hz = 1 / (1 / nominal_hz + slope_s) if slope_s else nominal_hz
    if slope_s:
        source.repairs.append(
            f"The stream states {nominal_hz:g} Hz; its time stamps show {rate_hz:.7g} Hz, which "
            "is used."
        )
    onsets_s = [
        float(np.median(each - slope_s * np.arange(len(each)))) + first / nominal_hz
        for first, each in zip(firsts, stretches, strict=True)
    ]
    return rate_hz, firsts, onsets_s
