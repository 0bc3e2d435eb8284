"""`cotside repair`: mends a box's folder, and makes from the signal what the logs cannot give."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from cotside_edge.config.schema import DetectionSettings, StagesConfig
from cotside_edge.core.damage import (
    CLOCK_FILE,
    Mending,
    Problem,
    counted,
    is_box_folder,
    keep_original,
    log_mending,
    remedy,
    segment_files,
    standing_losses,
)
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.logs import file_stamp
from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import Recording
from cotside_edge.detection import load_model
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.recorder.folder import (
    FolderClaim,
    FolderInUseError,
    read_clock_file,
    write_clock_file,
)
from cotside_edge.recorder.mending import mend_segments
from cotside_edge.recordings.clock_table import read_clock, read_readings
from cotside_edge.recordings.segment_check import check_segment, own_header
from cotside_edge.recordings.spans import merge_spans
from cotside_edge.results.coverage import COVERAGE_COLUMNS, COVERAGE_FILE, coverage_cells
from cotside_edge.results.event_rows import ALARM_TIME, LATE_ALARM_S, is_bare_alarm
from cotside_edge.results.events import EVENTS_FILE
from cotside_edge.results.mending import check_log, mend_results, open_event_table, reached_s
from cotside_edge.results.metadata import read_settings
from cotside_edge.results.review import read_review, set_verdict
from cotside_edge.results.seconds import (
    PROBABILITY_COLUMNS,
    PROBABILITY_FILE,
    probability_cell,
    read_seconds,
    write_seconds,
)
from cotside_edge.results.settings import Period, period_at
from cotside_edge.results.shortfall import (
    EEG_TREND_FILE,
    SLACK_S,
    Shortfall,
    find_shortfall,
    runs_of,
)
from cotside_edge.results.trends import FOLDER as TRENDS_FOLDER
from cotside_edge.results.trends import Trend, check_trend, write_trend
from cotside_edge.results.writer import MemoryResults
from cotside_edge.study.opening import has_results, open_own_recording
from cotside_edge.study.problems import all_problems, signal_problems
from cotside_edge.trends.columns import EEG_TREND, PATTERN_S, read_eeg_trend

# The analysis starts this long before a stretch, for its filters and trends to settle, and goes
# on this long after it, to see a seizure's end.
_BEFORE_S, _AFTER_S = PATTERN_S + 120, 60
_WRITE_EVERY_S = 1.2


def check_folder(folder: Path) -> list[Problem]:
    """Say what a box's folder lacks, and change nothing.

    Parameters
    ----------
    folder
        Written by ``cotside run``.
    """
    _refuse_other(folder)
    recording = open_own_recording(folder, {})
    if not has_results(folder):
        return [each for each in signal_problems(folder, recording) if each.file.endswith(".bdf")]
    return all_problems(folder, signal_problems(folder, recording))


def torn_files(folder: Path) -> list[str]:
    """Name the files that `repair_folder` would rewrite even if nothing is missing from them.

    Parameters
    ----------
    folder
        Written by ``cotside run``.
    """
    stamps = {name: file_stamp(folder / name) for name in _torn(folder)}
    if stamps:
        time.sleep(_WRITE_EVERY_S)  # A running box may have been in the middle of a write.
    return [name for name, stamp in stamps.items() if file_stamp(folder / name) == stamp]


def _torn(folder: Path) -> Iterator[str]:
    for path in segment_files(folder).values():
        with suppress(RecordingError, FileNotFoundError):
            if (header := own_header(path)) and not check_segment(header, quick=True).is_exact:
                yield path.name
    for name in (PROBABILITY_FILE, COVERAGE_FILE):
        if (folder / name).exists() and not read_seconds(folder / name, quick=True).is_sound:
            yield name
    for path in sorted((folder / TRENDS_FOLDER).glob("*.trend")):
        if not check_trend(folder, path.stem)[1]:
            yield str(path.relative_to(folder))
    if read_clock(folder) and read_clock_file(folder)[1] is None:
        yield CLOCK_FILE


def repair_folder(folder: Path, *, model: Path | None = None) -> Iterator[Mending]:
    """Mend a box's folder, keep each damaged original, and log what is done.

    Parameters
    ----------
    folder
        Written by ``cotside run``, which must have stopped.
    model
        The bundle with which to judge EEG whose results are lost; by default the shipped one.
    """
    _refuse_other(folder)
    try:
        claim = FolderClaim(folder)
    except FolderInUseError:
        raise CotsideError(
            f"cotside run is recording to {folder}, and mended it when it started. Stop it first, "
            "or use --check."
        ) from None
    with closing(claim):
        yield from filter(None, [check_log(folder)])
        readings = read_readings(folder)
        end_s = max(reached_s(folder), readings[-1].time_s if readings else 0)
        yield from mend_segments(folder, time_s=end_s)
        if (clock := read_clock(folder)) and read_clock_file(folder)[1] is None:
            kept = keep_original(folder, CLOCK_FILE)
            write_clock_file(folder, clock.utc_s(0), readings[-1])
            done = "It was missing or damaged, and was made again from the clock's table."
            yield log_mending(folder, Mending(file=CLOCK_FILE, done=done, kept=kept), end_s)
        recording = open_own_recording(folder, {})
        end_s = max(end_s, recording.info.duration_s)
        yield from mend_results(folder, end_s, thorough=True)
        if has_results(folder):
            for mending in _remake(folder, recording, model):
                yield log_mending(folder, mending, end_s)


def _refuse_other(folder: Path) -> None:
    if not is_box_folder(folder):
        advice = remedy(folder) if has_results(folder) else "Name the folder that it had as --out."
        raise CotsideError(f"{folder} is no folder of `cotside run`. {advice}")


def _remake(folder: Path, recording: Recording, model: Path | None) -> Iterator[Mending]:
    """What the box stored at the time stands. Only what is lost is filled in."""
    shortfall, end_s = find_shortfall(folder, recording.info), int(recording.info.duration_s)
    in_doubt = any(each.hides_seizures for each in standing_losses(folder))
    wanted = set(range(1, end_s + 1)) if in_doubt else set[int]().union(*shortfall.lacking.values())
    if not wanted:
        return
    periods = read_settings(folder)
    made = list(_analyses(recording, periods, wanted, model))
    identity = made[0].metadata["model"]["identity"]
    others = {period_at(periods, run.start).model for run in runs_of(wanted)} - {identity}
    yield from _fill_tables(folder, made, shortfall)
    yield from _fill_trend(folder, made, shortfall)
    yield from _add_events(
        folder, made, wanted if in_doubt else shortfall.unjudged, in_doubt, end_s
    )
    if others and (PROBABILITY_FILE in shortfall.lacking or in_doubt):
        lost = f"Lost results were made again with {identity}, not with the model that the box ran."
        yield Mending(file="model", done="It is another one.", lost=lost)
    if len(shortfall.unjudged) > SLACK_S:
        lost = (
            f"{len(shortfall.unjudged)} s of EEG were judged afterwards, by `cotside repair`. "
            "Nothing shows that the box judged them at the time."
        )
        yield Mending(file="results", done="Some are new.", lost=lost)


def _settings(period: Period, model: Path | None) -> DetectionSettings:
    known, usual = period.settings, DetectionSettings()
    return DetectionSettings(
        model=model,
        backend=(known.get("model") or {}).get("backend", usual.backend),
        sensitivity=known.get("sensitivity", usual.sensitivity),
        montage=(known.get("montage") or {}).get("derivations") or usual.montage,
        mains_hz=known.get("mains_hz", usual.mains_hz),
    )


def _analyses(
    recording: Recording, periods: list[Period], wanted: set[int], model: Path | None
) -> Iterator[MemoryResults]:
    """Each stretch is analysed with the settings of its own period."""
    info = recording.info
    near = merge_spans((max(0, r.start - _BEFORE_S), r.stop + _AFTER_S) for r in runs_of(wanted))
    edges_s = {int(each.from_s) for each in periods[1:]}
    with progress_bar("Analysing", info.duration_s) as show:
        for start_s, stop_s in near:
            cuts_s = [start_s, *sorted(t for t in edges_s if start_s < t < stop_s), stop_s]
            for first_s, last_s in pairwise(cuts_s):
                if wanted.isdisjoint(range(first_s + 1, last_s + 1)):
                    continue
                settings = _settings(period_at(periods, first_s), model)
                analysis = Analysis(
                    info.channels,
                    info.rate_hz,
                    None,
                    settings=settings,
                    stages=StagesConfig(connectivity=False),
                    first_second=first_s,
                    model=load_model(settings.model, backend=settings.backend),
                )
                with closing(analysis):
                    for block in recording.blocks(start_s=first_s, stop_s=last_s):
                        analysis.push(block)
                        show(block.end_sample / info.rate_hz)
                yield analysis.memory


def _filled(file: str, count: int) -> Mending:
    done = f"{counted(count, 'row')} made again from the EEG."
    return Mending(file=file, done=done, remade=True)


def _fill_tables(folder: Path, made: list[MemoryResults], lack: Shortfall) -> Iterator[Mending]:
    seconds = [each for results in made for each in results.seconds]
    rows = {
        PROBABILITY_FILE: {t: probability_cell(p) for t, p, _ in seconds},
        COVERAGE_FILE: {
            t: "\t".join(coverage_cells(c, judged=p is not None)) for t, p, c in seconds
        },
    }
    for name, columns in (
        (PROBABILITY_FILE, PROBABILITY_COLUMNS),
        (COVERAGE_FILE, COVERAGE_COLUMNS),
    ):
        if new := {t: rows[name][t] for t in lack.lacking.get(name, ()) if t in rows[name]}:
            stored = read_seconds(folder / name)
            times_s = range(min(*new, stored.first_s or min(new)), max(*new, stored.last_s) + 1)
            write_seconds(folder / name, columns, stored.rows | new, times_s)
            yield _filled(name, len(new))


def _fill_trend(folder: Path, made: list[MemoryResults], lack: Shortfall) -> Iterator[Mending]:
    stored, wanted = read_eeg_trend(folder), list(lack.lacking.get(EEG_TREND_FILE, ()))
    trends = [each.trends[EEG_TREND].trend() for each in made if EEG_TREND in each.trends]
    if not (trends and wanted):
        return
    like = stored or trends[-1]
    parts = [
        each.rows[np.isin(each.rows["time_s"], wanted)]
        for each in trends
        if each.metadata["traces"] == like.metadata["traces"] and each.rows.dtype == like.rows.dtype
    ]
    if count := sum(map(len, parts)):
        rows = np.concatenate([*([stored.rows] if stored else []), *parts])
        write_trend(folder, EEG_TREND, Trend(rows[np.argsort(rows["time_s"])], like.metadata))
        yield _filled(EEG_TREND_FILE, count)


def _accounts(known: list[SeizureEvent], found: SeizureEvent, next_s: float) -> list[SeizureEvent]:
    """What is stored of the same seizure. Its alarm may have come after its end."""
    start_s, stop_s = found.onset_s, found.onset_s + found.duration_s
    same = [e for e in known if e.onset_s <= stop_s and start_s <= e.onset_s + e.duration_s]
    last_s = min(stop_s + LATE_ALARM_S, next_s)
    return same or [e for e in known if is_bare_alarm(e) and stop_s < e.onset_s < last_s][:1]


def _completed(stored: SeizureEvent, found: SeizureEvent) -> SeizureEvent | None:
    """A log that was cut in a seizure has only its beginning, or only its alarm."""
    if is_bare_alarm(stored):
        return replace(found, columns={**found.columns, ALARM_TIME: str(stored.onset_s)})
    # Notes and verdicts know it by its onset.
    duration_s = found.onset_s + found.duration_s - stored.onset_s
    has_more = found.ending == "seen" or duration_s > stored.duration_s + SLACK_S
    if stored.ending == "unknown" and has_more:
        return replace(
            found, onset_s=stored.onset_s, duration_s=duration_s, detected_s=stored.detected_s
        )
    return None


def _carry_verdict(folder: Path, stored: SeizureEvent, whole: SeizureEvent) -> None:
    review = read_review(folder)
    if review.verdict_on(whole.onset_s) == "unreviewed":
        for verdict in review.verdicts:
            if verdict.onset_s == stored.onset_s != whole.onset_s:
                set_verdict(folder, replace(verdict, onset_s=whole.onset_s))


def _add_events(
    folder: Path, made: list[MemoryResults], seconds: set[int], in_doubt: bool, end_s: int
) -> Iterator[Mending]:
    table, count, completed = open_event_table(folder), 0, 0
    known = table.seizures()
    events = [event for results in made for event in results.events.seizures()]
    next_onsets_s = [*(each.onset_s for each in events[1:]), math.inf]
    for event, next_s in zip(events, next_onsets_s, strict=False):
        start_s, stop_s = event.onset_s, event.onset_s + event.duration_s
        if seconds.isdisjoint(range(int(start_s), int(stop_s) + 1)):
            continue
        same = _accounts(known, event, next_s)
        if not same:
            table.add(replace(event, columns={**event.columns, "foundBy": "repair"}))
            count += 1
        elif in_doubt and len(same) == 1 and (whole := _completed(same[0], event)):
            table.add(replace(whole, columns={**whole.columns, "completedBy": "repair"}))
            _carry_verdict(folder, same[0], whole)
            known[known.index(same[0])] = whole
            completed += 1
    if count or in_doubt:
        table.write(end_s)
        table.log_rows(folder)
        open_event_table(folder).write(end_s)  # Without the bare alarms that are explained now.
        found = f"{counted(count, 'seizure')} found afterwards by `cotside repair`"
        cut = f"Damage cut short the record of {counted(completed, 'seizure')}"
        remarks = [
            *[f"The list has {found}, with no record of an alarm."] * bool(count),
            *[f"{cut}, which `cotside repair` measured again."] * bool(completed),
        ]
        yield Mending(
            file=EVENTS_FILE,
            done="The EEG was searched again for seizures.",
            lost=" ".join(remarks) or None,
            remade=in_doubt,
        )
