"""What ``cotside info`` says about a recording, as plain values and as text for a terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from textwrap import wrap
from typing import Any

import numpy as np

from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import Floats, Recording, RecordingInfo
from cotside_edge.core.tsv import printable
from cotside_edge.electrodes.montage_notes import montage_notes, unwatched_channels
from cotside_edge.electrodes.montages import build_montage
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.stored import StoredRecording

_MOST_LISTED = 20

SUMMARY_VERSION = 1


def summarise(recording: Recording) -> dict[str, Any]:
    """Describe a recording in plain values, ready for JSON. This reads every sample once.

    Parameters
    ----------
    recording
        Any recording.
    """
    info = recording.info
    channels = []
    for channel, deviation in zip(info.channels, _deviations(recording), strict=True):
        entry: dict[str, Any] = {
            "label": channel.label,
            "name": channel.name,
            "kind": channel.kind.value,
            "rate_hz": channel.rate_hz,
            "unit": channel.unit,
            "bad": channel.name in info.bad_channels,
            "position_m": info.positions_m.get(channel.name),
        }
        if channel.unit == "uV":
            entry["std_uv"] = float(deviation) if np.isfinite(deviation) else None
        channels.append(entry)
    return {
        "version": SUMMARY_VERSION,
        "path": str(info.path),
        "format": info.file_format,
        "simulated": info.simulated,
        "start": info.start and info.start.isoformat(),
        "duration_s": info.duration_s,
        "rate_hz": info.rate_hz,
        "channels": channels,
        "gaps": [asdict(gap) for gap in info.gaps],
        "annotations": [asdict(annotation) for annotation in info.annotations],
        "epochs": [asdict(epoch) for epoch in info.epochs],
        "repairs": list(info.repairs),
        "montage": _montage(info),
    }


def _montage(info: RecordingInfo) -> dict[str, Any] | None:
    """What `analyze` will watch unless it is given another montage."""
    try:
        montage = build_montage(info.channels)
    except RecordingError:
        return None
    return {
        "name": montage.name,
        "derivations": list(montage.derivations),
        "unwatched": unwatched_channels(info.channels, montage, info.bad_channels),
        "notes": montage_notes(info.channels, montage, info.bad_channels),
    }


def _parts(recording: Recording) -> Iterator[tuple[Sequence[int], Floats]]:
    if isinstance(recording, StoredRecording):
        return recording.unresampled()
    rows = range(len(recording.info.channels))
    return ((rows, block.samples_uv) for block in recording.blocks())


def _deviations(recording: Recording) -> Floats:
    """Each channel's standard deviation, pooled part by part so that offsets cost no precision."""
    counts, means, squares = np.zeros((3, len(recording.info.channels)))
    total = sum(channel.rate_hz for channel in recording.info.channels) * recording.info.duration_s
    with np.errstate(over="ignore", invalid="ignore"), progress_bar("Reading", total) as show:
        for rows, samples in _parts(recording):
            show(counts.sum())
            known = np.isfinite(samples)
            count = known.sum(axis=1)
            mean = samples.sum(axis=1, where=known) / np.maximum(count, 1)
            share = count / np.maximum(counts[rows] + count, 1)
            squares[rows] += ((samples - mean[:, None]) ** 2).sum(axis=1, where=known)
            squares[rows] += (mean - means[rows]) ** 2 * counts[rows] * share
            means[rows] += (mean - means[rows]) * share
            counts[rows] += count
        return np.asarray(np.sqrt(squares / counts))


def format_summary(summary: dict[str, Any]) -> str:
    """Lay a summary out for a terminal.

    Parameters
    ----------
    summary
        What `summarise` gave.
    """
    lines = [
        summary["path"],
        f"Format    {summary['format']}{', simulated' if summary['simulated'] else ''}",
        f"Start     {summary['start'] or 'unknown'}",
        f"Duration  {summary['duration_s']:.10g} s",
        *_channel_lines(summary["channels"], summary["rate_hz"]),
        *_montage_lines(summary["montage"]),
        *(_listed("Epochs", list(map(_epoch, summary["epochs"]))) if summary["epochs"] else ()),
        *_listed("Gaps", [_span(gap) for gap in summary["gaps"]]),
        *_listed("Annotations", [f"{_span(a)}: {a['text']}" for a in summary["annotations"]]),
        *_listed("Repairs", summary["repairs"], most=None),
    ]
    return "\n".join(map(printable, lines))


def _channel_lines(channels: Sequence[dict[str, Any]], rate_hz: float) -> Iterator[str]:
    if not channels:
        yield "Channels  none"
        return
    yield f"Channels  {len(channels)}, read at {rate_hz:.10g} Hz"
    rows = [["#", "label", "name", "kind", "rate_hz", "unit", "std_uv"]]
    for number, channel in enumerate(channels, start=1):
        deviation = "n/a" if channel.get("std_uv") is None else f"{channel['std_uv']:.2f}"
        texts = [channel["label"], channel["name"], channel["kind"] + ", bad" * channel["bad"]]
        rows.append([str(number), *texts, f"{channel['rate_hz']:g}", channel["unit"], deviation])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()


def _montage_lines(montage: dict[str, Any] | None) -> Iterator[str]:
    if montage is None:
        yield "Montage   none, as no channel is EEG; --rename names the channels"
        return
    yield f"Montage   {montage['name']}"
    yield from wrap(
        ", ".join(montage["derivations"]),
        100,
        initial_indent="  ",
        subsequent_indent="  ",
        break_on_hyphens=False,
    )
    yield from (f"  {note}" for note in montage["notes"])


def _epoch(epoch: dict[str, Any]) -> str:
    zero = "" if epoch["zero_s"] is None else f", time zero at {epoch['zero_s']:.10g} s"
    count = epoch["trial_count"]
    mean = "" if count == 1 else f", the average of {count}" if count else ", an average"
    return _span(epoch) + zero + mean + (f": {epoch['condition']}" if epoch["condition"] else "")


def _span(item: dict[str, Any]) -> str:
    lasting = f" for {item['duration_s']:.10g} s" if item["duration_s"] else ""
    return f"at {item['onset_s']:.10g} s{lasting}"


def _listed(title: str, items: Sequence[str], most: int | None = _MOST_LISTED) -> Iterator[str]:
    yield f"{title:<9} {len(items) or 'none'}"
    yield from (f"  {item}" for item in items[:most])
    if most is not None and len(items) > most:
        yield f"  and {len(items) - most} more; --json lists them all"
