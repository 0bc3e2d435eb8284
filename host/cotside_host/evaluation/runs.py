"""Runs the detector over a cohort and scores it."""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.cohort import Outcome, raise_for_failures, run_cohort
from cotside_edge.core.atomic import PRIVATE_FILE, check_is_folder
from cotside_edge.core.tsv import Cell
from cotside_edge.detection import Model
from cotside_edge.electrodes.montages import AUTOMATIC, build_montage
from cotside_edge.errors import CotsideError
from cotside_host.agreement import fit_marks
from cotside_host.evaluation import models as sources
from cotside_host.evaluation.alarms import AlarmRow, alarm_rows
from cotside_host.evaluation.events import RULES, tally
from cotside_host.evaluation.files import remove_report, write_report
from cotside_host.evaluation.greene import GreeneResults, compare_greene
from cotside_host.evaluation.records import Record, open_record
from cotside_host.evaluation.report import Report
from cotside_host.evaluation.scores import Scores, score_cases
from cotside_host.evaluation.stress import Trial, stress_trials
from cotside_host.evaluation.traces import Case, Setting, Trace, run_detectors
from cotside_host.greene.tables import Measured, measure
from cotside_host.seizure_free import NEWBORNS, SeizureFreeRecord, group_of

TRACES_FILE, FEATURES_FILE, TRIALS_FILE = "traces.npz", "greene_features.npz", "trials.json"
# Labels may run a little past a recording's last whole second.
_SURPLUS_MARKS_S = 2
_SHORT_RECORD_S = 300


def _case(record: Record, trace: Trace) -> Case:
    marks = fit_marks(record.marks, len(trace.probabilities))
    return Case(
        name=record.name, baby=record.baby, experts=record.experts, marks=marks, trace=trace
    )


def score_records(
    records: Sequence[Record],
    models: sources.Models,
    *,
    montage: str = AUTOMATIC,
    sensitivity: str = "standard",
    reading: Mapping[str, Any] | None = None,
) -> Scores:
    """Score the detector in this process, without writing anything.

    Parameters
    ----------
    records
        From `~cotside_host.labels.load_dataset` or `simulated_records`.
    models
        One model, or one for each baby, as `~cotside_host.training.held_out_models` gives.
    montage
        ``auto``, a montage's name, or pairs such as ``C3-P3,C4-P4``.
    sensitivity
        ``low``, ``standard`` or ``high``.
    reading
        Keywords of `~cotside_edge.recordings.open_recording`, for every file.
    """
    _check_records(records)
    setting = Setting(montage, sensitivity)
    cases = []
    for record in records:
        model = sources.model_for(models, record.baby)
        (trace,) = run_detectors(open_record(record, reading or {}), model, [setting])
        cases.append(_case(record, trace))
    return score_cases(cases, setting)


def _work(
    record: Record,
    folder: Path,
    *,
    source: sources.Source,
    settings: Sequence[Setting],
    greene: bool,
    stress_with: Sequence[SeizureFreeRecord] | None,
    reading: Mapping[str, Any],
) -> dict[str, Cell]:
    model = sources.model_for(sources.load(source), record.baby)
    recording = open_record(record, reading)
    traces = run_detectors(recording, model, settings)
    arrays: dict[str, Any] = {f"events_{index}": each.events for index, each in enumerate(traces)}
    np.savez(folder / TRACES_FILE, probabilities=[each.probabilities for each in traces], **arrays)
    is_labelled = group_of(record) == NEWBORNS
    if stress_with is not None and is_labelled:
        people, families = sources.held_out_with(source, record.baby)
        others = [each for each in stress_with if people is None or each.baby in people]
        others.sort(key=lambda each: zlib.crc32(f"{record.name} {each.name}".encode()))
        trials = stress_trials(
            record,
            recording,
            model,
            settings,
            others=others,
            unseen_families=families,
            reading=reading,
        )
        (folder / TRIALS_FILE).write_text(json.dumps(list(trials)), encoding="utf-8")
    if greene and is_labelled:
        measured: dict[str, Any] = measure(recording, settings[0].montage)
        np.savez(folder / FEATURES_FILE, **measured)
    for path in folder.iterdir():
        path.chmod(PRIVATE_FILE)
    counts = tally([_case(record, traces[0])], RULES["overlap"])
    return {
        "baby": record.baby,
        "data": "simulated" if recording.info.simulated else "recorded",
        "duration_s": len(traces[0].probabilities),
        "seizures": counts.seizures,
        "found": counts.found,
        "false_alarms": counts.false_alarms,
        "events": len(traces[0].events),
        "sha256": sources.file_sha256(record),
    }


def _check_records(records: Sequence[Record]) -> None:
    if not records:
        raise CotsideError("There is no recording to score. Give at least one.")
    if len({record.name for record in records}) < len(records):
        raise CotsideError("Two recordings have the same name. Give each recording only once.")


def _check_montage(montage: str, records: Sequence[Record], reading: Mapping[str, Any]) -> None:
    """Refuse a montage that fits no recording with one message, and not with one for each."""
    refusal = None
    for record in records:
        try:
            channels = open_record(record, reading).info.channels
        except (CotsideError, OSError):
            continue
        try:
            build_montage(channels, montage)
        except CotsideError as error:
            refusal = refusal or CotsideError(f"{record.name}: {error}")
        else:
            return
    if refusal is not None:
        raise refusal


def _read_cases(done: Sequence[tuple[Record, Outcome]]) -> list[list[Case]]:
    """[setting][recording]."""
    by_record = []
    for record, outcome in done:
        with np.load(outcome.folder / TRACES_FILE) as saved:
            rows = enumerate(saved["probabilities"])
            by_record.append([_case(record, Trace(row, saved[f"events_{i}"])) for i, row in rows])
    return [list(cases) for cases in zip(*by_record, strict=True)]


def _greene(
    done: Sequence[tuple[Record, Outcome]], cases: Sequence[Case], *, shuffled: bool
) -> GreeneResults:
    measured = []
    for record, outcome in done:
        with np.load(outcome.folder / FEATURES_FILE) as saved:
            measured.append(Measured(baby=record.baby, marks=record.marks, **saved))
    return compare_greene(measured, cases, shuffled=shuffled)


def _alarms(
    done: Sequence[tuple[Record, Outcome]],
    cases: Sequence[Sequence[Case]],
    settings: Sequence[Setting],
) -> Iterator[AlarmRow]:
    trials: dict[str, list[Trial]] = {}
    for record, outcome in done:
        if (path := outcome.folder / TRIALS_FILE).exists():
            found = [Trial(*each) for each in json.loads(path.read_bytes())]
            trials.setdefault(record.baby, []).extend(found)
    for index, setting in enumerate(settings):
        sets: dict[str, list[Case]] = {}
        for (record, _), case in zip(done, cases[index], strict=True):
            sets.setdefault(group_of(record), []).append(case)
        labelled = sets.pop(NEWBORNS, [])
        if trials or sets:
            yield from alarm_rows(setting, index, labelled, sets, trials)


def _warnings(source: sources.Source, done: Sequence[tuple[Record, Outcome]]) -> list[str]:
    rows: list[Mapping[str, Any]] = [outcome.row for _, outcome in done]
    recorded = [(row["baby"], row["sha256"]) for row in rows if row["data"] == "recorded"]
    warnings = sources.training_warnings(source, recorded)
    if 0 < len(recorded) < len(rows):
        warnings.append("Simulated and recorded babies are mixed here. Score them apart.")
    cut_short = [
        record.name
        for (record, _), row in zip(done, rows, strict=True)
        if not np.isnan(record.marks[:, row["duration_s"] + _SURPLUS_MARKS_S :]).all()
    ]
    if cut_short:
        warnings.append(
            f"The labels run past the end of {', '.join(cut_short)}. Check that they belong to "
            "these files; the surplus is ignored."
        )
    lengths_s = [each.row["duration_s"] for record, each in done if group_of(record) == NEWBORNS]
    if lengths_s and (usual_s := np.median(np.array(lengths_s))) < _SHORT_RECORD_S:
        warnings.append(
            f"Records of {usual_s:.0f} s are too short to measure events found, false alarms an "
            "hour or delay. Use longer ones, or --simulated-hours."
        )
    return warnings


def evaluate(
    records: Sequence[Record],
    out: Path,
    *,
    seizure_free: Sequence[SeizureFreeRecord] = (),
    stress: bool = False,
    model: Path | None = None,
    backend: str = "onnx",
    trained: Path | None = None,
    montages: Sequence[str] = (AUTOMATIC,),
    sensitivities: Sequence[str] = ("standard",),
    greene: bool = False,
    shuffled_folds: bool = False,
    reading: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
) -> Report:
    """Score the detector on a cohort, and write the tables and plots of ``cotside evaluate``.

    Recordings that fail are left out, and listed in the report. With several workers, a script must
    call this under ``if __name__ == "__main__":``.

    Parameters
    ----------
    records
        From `~cotside_host.labels.load_dataset` or `simulated_records`.
    out
        The folder for the results.
    seizure_free
        From `~cotside_host.seizure_free.load_seizure_free`: recordings to count false alarms in,
        set by set. `records` may then be empty.
    stress
        Whether to try altered clips of the records too: at other gains, with seizure-free EEG
        added, looped, and under modelled artefacts.
    model, backend
        A bundle other than the shipped one, and which of its parts to run.
    trained
        In place of a bundle, a folder from training with folds. Each baby is then scored by the
        model that never saw it.
    montages, sensitivities
        Every combination of the two is scored.
    greene
        Whether to train and validate the variants of Greene's classifier too.
    shuffled_folds
        Whether those use the paper's random folds within a record, which leak.
    reading
        Keywords of `~cotside_edge.recordings.open_recording`, for every file.
    workers, scheduler
        The number of local processes, or the address of a Dask cluster to use instead.
    resume
        Whether to keep the results in `out` that are still up to date.

    Raises
    ------
    CotsideError
        If no recording can be scored, or the model, a montage or a sensitivity is unknown.
    """
    check_is_folder(out)
    everybody = [*records, *seizure_free]
    _check_records(everybody)
    if not records and (stress or greene):
        raise CotsideError("--stress and --greene need labelled recordings. Give their folder too.")
    source = sources.Source.of(model, backend, trained)
    models = sources.load(source)
    settings = list(dict.fromkeys(Setting(*each) for each in product(montages, sensitivities)))
    for montage, sensitivity in settings:
        _check_montage(montage, everybody, reading or {})
        for each in [models] if isinstance(models, Model) else models.values():
            each.threshold(sensitivity)
    work = partial(
        _work,
        source=source,
        settings=settings,
        greene=greene,
        stress_with=tuple(seizure_free) if stress else None,
        reading=reading or {},
    )
    items = {record.name: record for record in everybody}
    outcomes = run_cohort(work, items, out, workers=workers, scheduler=scheduler, resume=resume)
    remove_report(out)
    done = [(items[each.name], each) for each in outcomes if each.error is None]
    if not done:
        raise_for_failures(outcomes)
    alarms = tuple(_alarms(done, _read_cases(done), settings))
    warnings, variants = _warnings(source, done), None
    # Other people's EEG is kept out of the babies' scores, unless there is nothing else.
    done = [pair for pair in done if group_of(pair[0]) == NEWBORNS] or done
    cases = _read_cases(done)
    if greene:
        try:
            variants = _greene(done, cases[0], shuffled=shuffled_folds)
            warnings += variants.warnings
        except CotsideError as error:
            warnings.append(str(error))
    report = Report(
        model=models.identity if isinstance(models, Model) else "cross-validated by baby",
        simulated=any(outcome.row["data"] == "simulated" for _, outcome in done),
        scores=tuple(map(score_cases, cases, settings)),
        cases=tuple(cases),
        greene=variants,
        warnings=tuple(warnings),
        outcomes=tuple(outcomes),
        alarms=alarms,
    )
    write_report(report, out)
    return report
