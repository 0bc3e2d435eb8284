"""All of `cotside train`: from labelled recordings to the folder that `cotside export` reads."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit

from cotside_edge.bundle.store import pack_arrays, unpack_arrays
from cotside_edge.cohort import Outcome, raise_for_failures, run_cohort
from cotside_edge.core.tsv import Cell
from cotside_edge.detection.offline import decisions
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_host.agreement import fit_marks
from cotside_host.classifiers.trained import Trained, save_trained
from cotside_host.greene import deployed
from cotside_host.greene.tables import Measured, measure_some
from cotside_host.labels import LabelledRecord
from cotside_host.seizure_free import NEWBORNS, SeizureFreeRecord, group_of
from cotside_host.simulation.lookalikes import LOOKALIKES
from cotside_host.training.deployment import THRESHOLD_LOGITS, describe_network
from cotside_host.training.excerpts import read_excerpts, read_heads, write_excerpts
from cotside_host.training.folds import (
    fast_runtime,
    held_out_models,
    split_babies,
    split_families,
)
from cotside_host.training.operating import HeldOut, calibration, choose_thresholds
from cotside_host.training.real import label_excerpts

# These bound the memory. Over all labelled recordings: the excerpts of each kind, seizure and
# background, and the seconds of Greene's features. Over the others: excerpts times channels.
_MOST_EXCERPTS = 1200
_MOST_FEATURE_S = 100_000
_MOST_SEIZURE_FREE_EXCERPTS = 40_000
_MOST_HEADS = 700
_MOST_WORKERS = 4
_CONTEXT_SCENES = 16_000
_FEATURES_FILE, _LOGITS_FILE = "greene-features.npz", "logits.npz"

_Read = Sequence[tuple[LabelledRecord, Outcome]]


@dataclass(frozen=True)
class Training:
    """What `train` made. Printing it gives the scores on babies that were held out.

    Parameters
    ----------
    models
        The description and weights of ``network``, of ``greene`` and of each fold, such as
        ``fold-1``.
    outcomes
        For each recording, whether it could be read. The others were left out.
    """

    models: Mapping[str, Trained]
    outcomes: Sequence[Outcome]

    def __str__(self) -> str:
        lines = [
            f"{name}: {score.replace('_', ' ')} {value}"
            for name, model in self.models.items()
            for score, value in model.description.get("scores", {}).items()
        ]
        for name, point in self.models["network"].description.get("operating_points", {}).items():
            rates = ", ".join(
                f"{group} {each['false_alarms_per_h']:g} in {each['hours']:g} h"
                for group, each in point["without_seizure"].items()
            )
            lines.append(
                f"{name} sensitivity, held out: {point['found']} of {point['seizures']} seizures "
                f"found; false alarms an hour: {rates or 'not measured'}"
                + " (more than it should cost)"
                * (not point["within_budget"])
            )
        return "\n".join(lines)


def _extract(
    record: LabelledRecord, folder: Path, *, babies: int, others: int, reading: Mapping[str, Any]
) -> dict[str, Cell]:
    recording = open_recording(record.path, **reading)
    is_labelled = group_of(record) == NEWBORNS
    peers, most = babies, _MOST_EXCERPTS
    if not is_labelled:
        peers, most = others, _MOST_SEIZURE_FREE_EXCERPTS // len(recording.info.channels)
    counts = write_excerpts(
        record,
        recording,
        folder,
        most=max(1, most // peers),
        most_heads=max(1, _MOST_HEADS // peers),
    )
    if is_labelled:
        measured = measure_some(recording, record.marks, max(1, _MOST_FEATURE_S // babies))
        (folder / _FEATURES_FILE).write_bytes(pack_arrays(**measured))
    checksum = None
    if record.path.is_file():
        with record.path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return {**counts, "duration_s": recording.info.duration_s, "sha256": checksum}


def _judge(
    record: LabelledRecord, folder: Path, *, folds: Path, reading: Mapping[str, Any]
) -> dict[str, Cell]:
    found = decisions(open_recording(record.path, **reading), held_out_models(folds)[record.baby])
    logits = logit(np.array([each.probability for each in found], dtype=float))
    (folder / _LOGITS_FILE).write_bytes(pack_arrays(logits=logits))
    return {"judged_s": int(np.isfinite(logits).sum())}


def _arrays(outcome: Outcome, name: str) -> dict[str, Any]:
    return unpack_arrays((outcome.folder / name).read_bytes())


def _held_out(record: LabelledRecord, outcome: Outcome) -> HeldOut:
    logits = _arrays(outcome, _LOGITS_FILE)["logits"]
    marks = fit_marks(record.marks, len(logits))
    return HeldOut(group=group_of(record), logits=logits, marks=marks)


def _amount(read: _Read) -> tuple[list[str], float]:
    hours = round(sum(float(each.row["duration_s"] or 0) for _, each in read) / 3600, 2)
    return list(dict.fromkeys(record.baby for record, _ in read)), hours


def _provenance(read: _Read) -> dict[str, Any]:
    sets: dict[str, list[tuple[LabelledRecord, Outcome]]] = {}
    for pair in read:
        sets.setdefault(group_of(pair[0]), []).append(pair)
    babies, hours = _amount(sets.pop(NEWBORNS))
    others = {group: _amount(pairs) for group, pairs in sets.items()}
    return {
        "babies": len(babies),
        "hours": hours,
        "baby_ids": babies,
        "seizure_free": {name: {"people": len(p), "hours": h} for name, (p, h) in others.items()},
        "recording_sha256": [each.row["sha256"] for _, each in read if each.row["sha256"]],
    }


def _fit_networks(
    read: _Read,
    splits: Sequence[Sequence[str]],
    work: Path,
    *,
    seed: int,
    effort: float,
    report: Callable[[str], None],
) -> dict[str, Trained]:
    """Each fold and then the whole, not yet calibrated."""
    # Only these need PyTorch and scikit-learn's networks.
    from cotside_host.training.context import context_examples, fit_context
    from cotside_host.training.stages import fine_tune, fine_tuning_rows, pretrain

    report("Pretraining on simulation")
    start = pretrain(work, seed=seed, effort=effort)
    runtime, rows = fast_runtime(start.network.weights()), fine_tuning_rows(start)
    folders = [(record.baby, outcome.folder, group_of(record)) for record, outcome in read]
    report("Measuring the fields of seizures and artefacts")
    examples = context_examples(
        [head for each in folders for head in read_heads(*each)],
        runtime,
        count=start.scaled(_CONTEXT_SCENES),
        seed=seed,
    )
    real = label_excerpts([one for each in folders for one in read_excerpts(*each)], runtime)

    def fitted(people: Sequence[str], families: Sequence[str], **more: Any) -> Trained:
        seen = [each for each in real if each.excerpt.baby not in people]
        weights = fine_tune(start, rows, seen, [f for f in LOOKALIKES if f not in families])
        context = fit_context(examples, {*people, *families}, seed)
        return Trained(describe_network(context) | more, weights)

    models = {}
    for number, left_out in enumerate(zip(splits, split_families(len(splits)), strict=True), 1):
        report(f"Fine-tuning fold {number} of {len(splits)}")
        names = {"held_out_babies": left_out[0], "held_out_artefacts": left_out[1]}
        models[f"fold-{number}"] = fitted(*left_out, **names)
    report("Fine-tuning on everybody")
    return {"network": fitted((), ()), **models}


def train(
    records: Sequence[LabelledRecord],
    out: Path,
    *,
    seizure_free: Sequence[SeizureFreeRecord] = (),
    seed: int = 0,
    folds: int = 5,
    effort: float = 1.0,
    reading: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: Callable[[str], None] = lambda _: None,
) -> Training:
    """Fit the seizure network, and Greene's discriminant, to labelled recordings.

    The network is pretrained on simulation and then fine-tuned on the recordings, which needs the
    train extra. Called again with the same `out`, it carries on where it stopped.

    Parameters
    ----------
    records
        From `~cotside_host.labels.load_dataset`.
    out
        The folder for the models, which ``cotside export`` reads.
    seizure_free
        From `~cotside_host.seizure_free.load_seizure_free`: further EEG, of anybody, to learn
        from and to count false alarms in.
    seed
        The same seed gives the same model.
    folds
        How many further networks to fit, each without some of the people and of the modelled
        artefacts; 0 for none. They calibrate the model and choose its thresholds, and
        ``cotside evaluate`` cross-validates with them.
    effort
        Scales the amount of simulation and the length of every stage.
    reading
        Keywords of `~cotside_edge.recordings.open_recording`, for every file.
    workers, scheduler
        The number of local processes, by default up to four; or the address of a Dask cluster.
    report
        Is told each stage as it begins.
    """
    reading, work = dict(reading or {}), out / "work"
    if workers is None and scheduler is None:
        workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    run = partial(run_cohort, workers=workers, scheduler=scheduler)
    everybody = [*records, *seizure_free]
    if folds:
        split_babies(everybody, folds)  # A wrong count is refused before the long work.
    extract = partial(_extract, babies=len(records), others=len(seizure_free), reading=reading)
    outcomes = run(extract, {record.name: record for record in everybody}, work / "recordings")
    read = [pair for pair in zip(everybody, outcomes, strict=True) if pair[1].error is None]
    if not (labelled := [pair for pair in read if group_of(pair[0]) == NEWBORNS]):
        raise CotsideError(f"no recording could be read. The first says: {outcomes[0].error}")
    greene = deployed.discriminant_from_measured(
        [Measured(baby=each.baby, **_arrays(done, _FEATURES_FILE)) for each, done in labelled]
    )
    splits = split_babies([record for record, _ in read], folds) if folds else []
    networks = _fit_networks(read, splits, work, seed=seed, effort=effort, report=report)

    line, thresholds, measured = (1.0, 0.0), THRESHOLD_LOGITS, dict[str, Any](scores={})
    if splits:
        report("Judging each person by the fold that left them out")
        save_trained(work / "folds", networks)
        judge = partial(_judge, folds=work / "folds", reading=reading)
        judged = run(judge, {record.name: record for record, _ in read}, work / "held-out")
        raise_for_failures(judged)
        traces = [_held_out(record, each) for (record, _), each in zip(read, judged, strict=True)]
        line, measured["scores"] = calibration(traces)
        thresholds, measured["operating_points"] = choose_thresholds(traces)
    models = {}
    for name, each in networks.items():
        chosen = describe_network(each.description["parameters"]["context"], line, thresholds)
        models[name] = Trained({**each.description, **chosen}, each.weights)
    whole, settings = models.pop("network"), {"seed": seed, "folds": folds, "effort": effort}
    models = {
        "network": Trained(
            {**whole.description, **measured, "training_data": _provenance(read) | settings},
            whole.weights,
        ),
        "greene": Trained(
            {**greene.description, "training_data": _provenance(labelled)}, greene.weights
        ),
        **models,
    }
    save_trained(out, models)
    return Training(models, outcomes)
