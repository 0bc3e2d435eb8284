"""The bodies of the JSON routes. Those that read the disk are called from a worker thread."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cotside_edge.core.clock import WallClock
from cotside_edge.core.damage import CLOCK_TABLE
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.logs import LOG_FILE, file_stamp
from cotside_edge.core.rhythms import Rhythm
from cotside_edge.core.signals import Floats
from cotside_edge.monitor.status import Status
from cotside_edge.results.coverage import read_coverage
from cotside_edge.results.events import EVENTS_FILE, load_events
from cotside_edge.results.metadata import METADATA_FILE, read_metadata, read_settings
from cotside_edge.results.review import REVIEW_FILE, read_review
from cotside_edge.results.rhythms import RHYTHMS_FILE, read_rhythms
from cotside_edge.results.trends import DamagedTrendError
from cotside_edge.study import display
from cotside_edge.study.head_map import arrows_of, place_of, source_of
from cotside_edge.study.opening import Study
from cotside_edge.trends.grid import TrendGrid, read_grid

Json = dict[str, Any]
_MOST_ANNOTATIONS = _MOST_RHYTHMS = 500


def listed(values: Floats, decimals: int) -> list[Any]:
    """Nested lists, with null for what is unknown."""
    known = np.isfinite(values)
    rounded = np.where(known, values, 0).round(decimals)
    numbers = rounded if decimals else rounded.astype(np.int64)
    cells = numbers if known.all() else np.where(known, numbers.astype(object), np.array(None))
    result: list[Any] = cells.tolist()
    return result


def _clock(clock: WallClock | None) -> Json | None:
    if clock is None:
        return None
    return {
        "pieces": [piece._asdict() for piece in clock.pieces],
        "zones": [zone._asdict() | {"text": str(zone)} for zone in clock.zones],
        "unset": [
            {"start_s": start_s, "stop_s": stop_s if stop_s < math.inf else None}
            for start_s, stop_s in clock.unset_spans
        ],
    }


def _settings(study: Study) -> list[Json]:
    return [
        {
            "from_s": period.from_s,
            "model": period.model,
            "threshold": period.threshold,
            "sensitivity": period.settings.get("sensitivity"),
            "montage": period.montage,
        }
        for period in read_settings(study.folder)
    ]


def recording(study: Study, title: str) -> Json:
    metadata, channels = read_metadata(study.folder), study.raw.channels
    rows, clock = display.shown_rows(channels), study.clock
    electrodes = {part: place_of(part) for row in rows for part in channels[row].name.split("-")}
    montages = [
        {
            "name": montage.name,
            "derivations": [
                {"name": name, "terms": [[at, w] for at, w in enumerate(weights.tolist()) if w]}
                for name, weights in zip(montage.derivations, montage.weights[:, rows], strict=True)
            ],
        }
        for montage in (display.offered_montages(channels, metadata) if channels else ())
    ]
    return {
        "title": title or study.name,
        "live": study.info is None,
        "simulated": study.simulated,
        "start": clock.start.isoformat(timespec="seconds") if clock else None,
        "clock": _clock(clock),
        "duration_s": study.info.duration_s if study.info else None,
        "rate_hz": study.raw.rate_hz,
        "channels": [{"name": channels[r].name, "kind": channels[r].kind, "row": r} for r in rows],
        "electrodes": {name: place for name, place in electrodes.items() if place},
        "montages": montages,
        "model": (metadata.get("model") or {}).get("identity"),
        "threshold": metadata.get("threshold"),
        "settings": _settings(study),
    }


def review_status(study: Study) -> Status:
    """The status of a finished recording."""
    duration_s = study.info.duration_s if study.info else 0.0
    summary = read_coverage(study.folder, duration_s)
    return Status(state="review", time_s=duration_s, simulated=study.simulated, summary=summary)


def status(now: Status) -> Json:
    """Only a live box has figures. The others would be read as zeros, so they are left out."""
    body = asdict(replace(now, event=None, summary=None))
    if now.is_live:
        del body["stale"], body["summary"]
        return body | {"event": now.event and _event(now.event) | {"ongoing": now.event.ongoing}}
    kept = {name: body[name] for name in ("state", "time_s", "simulated", "alarms")}
    if summary := now.summary:
        return kept | {
            "judged_s": summary.judged_s,
            "watched_s": None if summary.unrecorded_s else summary.watched_s,
            "unwatched": summary.unwatched_text,
            "is_conclusive": summary.is_conclusive,
        }
    return kept | {name: body[name] for name in ("reason", "sounding", "stale")}


def _event(event: SeizureEvent) -> Json:
    return {
        "onset_s": event.onset_s,
        "duration_s": event.duration_s,
        "detected_s": event.detected_s,
        "ending": event.ending,
        "confidence": event.confidence,
        "channels": event.channels,
        "source": source_of(event),
        "outflow": event.names("outflow"),
        "arrows": arrows_of(event),
        "lag_ms": event.number("lag_ms"),
        "direction_note": event.columns.get("directionNote"),
    }


def _rhythm(rhythm: Rhythm) -> Json:
    rate_hz = rhythm.rate_hz if rhythm.rate_hz > 0 else None
    return asdict(rhythm) | {"kind": rhythm.kind, "rate_hz": rate_hz}


def events(study: Study, start_s: float = 0.0) -> Json:
    review, clock = read_review(study.folder), study.clock

    def dated(time_s: float) -> Json:
        return {"time": clock.text(time_s) if clock else None}

    # A run folder's own annotations only repeat its events, notes and lead-offs.
    is_file = study.info is not None and not study.info.path.is_dir()
    annotations = study.info.annotations if study.info and is_file else ()
    return {
        "events": [
            _event(row) | dated(row.onset_s) | {"verdict": review.verdict_on(row.onset_s)}
            for row in load_events(study.folder).seizures
            if row.onset_s >= start_s
        ],
        "rhythms": [_rhythm(each) for each in read_rhythms(study.folder)[-_MOST_RHYTHMS:]],
        "verdicts": [asdict(verdict) for verdict in review.verdicts],
        "notes": [asdict(note) | dated(note.time_s) for note in review.notes],
        "annotations": [asdict(each) for each in annotations[:_MOST_ANNOTATIONS]],
        "problems": [asdict(each) for each in study.problems],
        "clock": _clock(clock),
        "settings": _settings(study),
    }


def revision(study: Study) -> str:
    """Changes whenever `events` would."""
    names = (METADATA_FILE, EVENTS_FILE, RHYTHMS_FILE, REVIEW_FILE, CLOCK_TABLE, LOG_FILE)
    stamps = [file_stamp(study.folder / name) for name in names]
    return f"{hash(tuple(stamps)) & 0xFFFFFFFF:08x}"


def trends(study: Study, start_s: float, stop_s: float, step_s: int) -> Json:
    try:
        grid = read_grid(study.folder, start_s, stop_s, step_s=step_s)
    except DamagedTrendError:  # The events' answer says so.
        grid = TrendGrid(int(start_s // step_s * step_s), step_s, {}, {})
    whole = ("spectrum_db", "voltage_class", "seen_s", "judged_s", "good_s")
    columns = {
        name: listed(values, 0 if name in whole else 2) for name, values in grid.columns.items()
    }
    return grid.metadata | {"start_s": grid.start_s, "step_s": grid.step_s, "columns": columns}


def eeg_points(study: Study, start_s: float, points_uv: Floats) -> Json:
    shown_uv = points_uv[display.shown_rows(study.raw.channels)]
    return {"start_s": start_s, "rate_hz": display.RATE_HZ, "samples_uv": listed(shown_uv, 1)}


def eeg(study: Study, start_s: float, duration_s: float) -> Json:
    points_uv = display.display_window(study.raw.read, study.raw.rate_hz, start_s, duration_s)
    return eeg_points(study, start_s, points_uv)
