"""Runs stored recordings through the same `Analysis` as a live board."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from cotside_edge.bundle import read_bundle
from cotside_edge.cohort import Outcome, run_cohort
from cotside_edge.config import StagesConfig
from cotside_edge.config.schema import DetectionSettings
from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.damage import is_box_folder
from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import ChannelKind, Recording
from cotside_edge.core.tsv import Cell, printable
from cotside_edge.detection import Model, load_model
from cotside_edge.detection.offline import feed
from cotside_edge.electrodes.montage_notes import montage_notes, unwatched_channels
from cotside_edge.electrodes.montages import build_montage
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.recordings import ReadOptions, open_recording
from cotside_edge.recordings.finding import search_folder
from cotside_edge.recordings.passed_over import tell
from cotside_edge.results.coverage import read_coverage
from cotside_edge.results.events import EVENTS_FILE
from cotside_edge.results.metadata import METADATA_FILE, stored_metadata
from cotside_edge.results.review import REVIEW_FILE
from cotside_edge.results.seconds import PROBABILITY_FILE
from cotside_edge.results.trends import FOLDER as TRENDS_FOLDER


def analyze_recording(
    path: Path,
    out_dir: Path,
    *,
    settings: DetectionSettings | None = None,
    stages: StagesConfig | None = None,
    reading: Mapping[str, Any] | None = None,
) -> dict[str, Cell]:
    """Analyse one stored recording into result files, which appear whole or not at all.

    Parameters
    ----------
    path
        A file, or a folder written by ``cotside run``.
    out_dir
        The folder for the results. Earlier results in it are replaced.
    settings
        How seizures are looked for.
    stages
        Which optional stages run; by default all but the connectivity trend.
    reading
        Keywords of `open_recording`.

    Returns
    -------
    dict
        The recording's row in a cohort's summary, such as ``events`` and ``watched_s``.

    Raises
    ------
    CotsideError
        If the recording cannot be read, or `out_dir` holds what could not be made again.
    """
    _check_free(path, out_dir)
    settings = settings or DetectionSettings()
    model = _model(settings)
    recording = open_recording(path, **(reading or {}))
    with results_folder(path, out_dir) as folder:
        _, row = run_analysis(
            recording, folder, settings, stages, path=path, reading=reading, model=model
        )
    return row


@contextmanager
def results_folder(path: Path, out_dir: Path) -> Iterator[Path]:
    """Give an empty folder whose files replace earlier results if the block ends without an error.

    Parameters
    ----------
    path
        The recording that the results are of.
    out_dir
        Where they go. It is refused if it holds something that could not be made again.
    """
    _check_free(path, out_dir)
    trends = [each.relative_to(out_dir) for each in out_dir.glob(f"{TRENDS_FOLDER}/*.trend")]
    with staged_folder(out_dir, replacing=trends) as folder:
        yield folder


def analyze_cohort(
    folder: Path,
    out: Path,
    *,
    settings: DetectionSettings | None = None,
    stages: StagesConfig | None = None,
    reading: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    report: Callable[[str], None] = tell,
) -> list[Outcome]:
    """Analyse each recording of a folder or a BIDS tree, several at a time.

    Parameters
    ----------
    folder
        Where the recordings are.
    out
        Each one's results go to ``<out>/<name>/``, beside a table that sums them up.
    settings
        How seizures are looked for.
    stages
        Which optional stages run; by default all but the connectivity trend.
    reading
        Keywords of `open_recording`.
    workers
        How many recordings at a time; by default one for each core.
    scheduler
        The address of a Dask cluster to work on.
    resume
        Whether to keep the results that are still up to date.
    report
        Is told which files were passed over, and why. By default that goes to standard error.

    Returns
    -------
    list of Outcome
        One for each recording, with its row or its error.
    """
    settings = settings or DetectionSettings()
    # A fault that every recording would share is reported once.
    ReadOptions(**(reading or {}))
    _model(settings).threshold(settings.sensitivity)
    search = search_folder(folder, out=out)
    recordings = search.require_recordings()
    for name, path in recordings.items():
        _check_free(path, out / name)
    work = partial(analyze_recording, settings=settings, stages=stages, reading=reading)
    done = run_cohort(work, recordings, out, workers=workers, scheduler=scheduler, resume=resume)
    search.write_table(out)
    for note in search.notes():
        report(note)
    return done


def _model(settings: DetectionSettings) -> Model:
    checksum = read_bundle(settings.model).manifest["sha256"]
    return _loaded(settings.model, settings.backend, checksum, threading.get_ident())


@lru_cache(maxsize=8)
def _loaded(path: Path | None, backend: str, _checksum: str, _thread: int) -> Model:
    """Loading proves the test vectors, which takes as long as a short clip. A runtime serves one
    thread at a time."""
    return load_model(path, backend=backend)


def _check_free(path: Path, out_dir: Path) -> None:
    """Earlier results are replaced, but nothing that cannot be made again."""
    if is_box_folder(out_dir):
        raise CotsideError(
            f"{out_dir} holds a recording and what the box found at the time. Choose another "
            "--out; or, to make its lost results again, run `cotside repair` on it."
        )
    if (
        (out_dir / EVENTS_FILE).exists()
        and not (out_dir / PROBABILITY_FILE).exists()
        and not (out_dir / METADATA_FILE).exists()
    ):
        cause = f"has an {EVENTS_FILE} that Cotside did not write"
    elif (out_dir / REVIEW_FILE).exists() and _is_of_another(path, out_dir):
        cause = f"has notes or verdicts on another recording than {path}"
    else:
        return
    raise CotsideError(f"{out_dir} {cause}. Choose another --out.")


def _is_of_another(path: Path, out_dir: Path) -> bool:
    """A recording that is no longer where it was, and has this one's name, has only moved."""
    earlier = Path((stored_metadata(out_dir) or {}).get("recording", path))
    return earlier.resolve() != path.resolve() and (
        earlier.exists() or earlier.name != path.resolve().name
    )


def run_analysis(
    recording: Recording,
    folder: Path | None,
    settings: DetectionSettings,
    stages: StagesConfig | None,
    *,
    path: Path | None,
    reading: Mapping[str, Any] | None,
    model: Model | None = None,
) -> tuple[Analysis, dict[str, Cell]]:
    """Run a whole recording through the pipeline.

    Parameters
    ----------
    recording
        The EEG.
    folder
        An empty folder for the results, or None to keep them in memory.
    settings, stages
        As for `Analysis`.
    path, reading
        The file and the keywords that it was opened with; None for a recording that has no file.
    model
        The model that `settings` names, if it is loaded already.

    Returns
    -------
    analysis : Analysis
        It has been closed.
    row : dict
        The recording's row in a cohort's summary.
    """
    info = recording.info
    metadata = {
        "recording": str(path.resolve() if path else info.path),
        "read_options": dict(reading or {}),
        "simulated": info.simulated,
        "repairs": info.repairs,
    }
    try:
        montage = build_montage(info.channels, settings.montage)
        notes = montage_notes(info.channels, montage, info.bad_channels)
        metadata["bad_channels"] = info.bad_channels
        metadata["unwatched_channels"] = unwatched_channels(
            info.channels, montage, info.bad_channels
        )
        metadata["montage_notes"] = notes
        analysis = Analysis(
            info.channels,
            info.rate_hz,
            folder,
            settings=settings,
            stages=stages,
            start=info.start,
            metadata=metadata,
            model=model or _model(settings),
        )
    except RecordingError as error:
        raise RecordingError(f"{path or info.path}: {error}") from error
    judged_s, highest = 0, 0.0
    with closing(analysis), progress_bar(info.path.name, info.duration_s) as show:
        for decision in feed(recording, analysis):
            if decision.probability is not None:
                judged_s, highest = judged_s + 1, max(highest, decision.probability)
            show(decision.time_s)
    faults = analysis.faults
    if "results" in faults:
        raise CotsideError(f"the results of {info.path} cannot be written: {faults['results']}")
    events = analysis.events.seizures()
    coverage = read_coverage(folder, info.duration_s) if folder else analysis.memory.coverage()
    seizure_s = sum(event.duration_s for event in events)
    findings: dict[str, Cell] = {
        "events": len(events),
        "seizure_s": seizure_s,
        "max_probability": round(highest, 6),
    }
    return analysis, {
        "duration_s": info.duration_s,
        "judged_s": judged_s,
        "gap_s": sum(gap.duration_s for gap in info.gaps),
        # No events in no judged time is not a finding.
        **(findings if judged_s else dict.fromkeys(findings)),
        "eeg_channels": sum(channel.kind is ChannelKind.EEG for channel in info.channels),
        "montage": analysis.detector.montage.name,
        "model": analysis.model.identity,
        "watched_s": coverage.watched_s,
        "conclusive": "yes" if coverage.is_conclusive else "no",
        "unwatched": coverage.unwatched_text,
        "periodic_s": sum(r.duration_s for r in analysis.rhythms.rhythms() if r.kind == "periodic"),
        "unknown_endings": sum(event.ending == "unknown" for event in events),
        "repairs": " ".join(info.repairs),
        "warnings": " ".join(
            [*notes, *(f"The {s} stage failed: {why}" for s, why in faults.items())]
        ),
    }


def summary_line(name: str, row: Mapping[str, Any], *, with_watched: bool = False) -> str:
    """Say in one line what was found. With too little watched, finding nothing is "unknown".

    Parameters
    ----------
    name
        The recording's name.
    row
        What `analyze_recording` returned for it.
    with_watched
        Whether to give the seconds watched beside those judged.
    """
    judged = f"{row['judged_s']} of {row['duration_s']:g} s judged"
    if with_watched:
        judged += f", {row['watched_s']} s watched"
    if row["events"] is None:
        finding = "unknown, as the EEG is too short or too poor"
    elif not row["events"] and row.get("conclusive") == "no":
        finding = "unknown, as too little was watched"
    else:
        finding = f"{row['events']} seizure event{'' if row['events'] == 1 else 's'}"
    if unseen := row.get("unknown_endings"):
        finding += f" ({unseen} whose end was not seen)"
    parts = [f"{name}: {finding}", judged, row.get("unwatched")]
    if periodic_s := row.get("periodic_s"):
        parts.append(f"{periodic_s:g} s of periodic rhythm set aside")
    return printable("; ".join(filter(None, parts)))
