"""Which model judges a baby, and whether that model has seen the baby before."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from cotside_edge.bundle import read_bundle, shipped_bundle_path
from cotside_edge.detection import Model, load_model
from cotside_edge.errors import CotsideError
from cotside_host import training
from cotside_host.evaluation.records import Record
from cotside_host.labels import LabelledRecord
from cotside_host.training.folds import load_folds

# One model for all babies, or for each baby one that never saw it.
Models = Model | Mapping[str, Model]


def model_for(models: Models, baby: str) -> Model:
    if isinstance(models, Model):
        return models
    if baby not in models:
        raise CotsideError(
            f"no fold held out baby {baby}. Give the recordings that `cotside train --folds` was "
            "given, or export the model and score new babies with --model."
        )
    return models[baby]


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where a worker finds the models: a bundle, or without a `backend` a training's folds."""

    folder: Path
    backend: str | None
    # The size and time of each file, so that neither a worker nor a resume keeps a stale model.
    stamp: tuple[tuple[str, int, int], ...]

    @classmethod
    def of(cls, model: Path | None, backend: str, trained: Path | None) -> "Source":
        if model is not None and trained is not None:
            raise CotsideError("--model and --trained both name a model. Give only one of them.")
        folder = trained or read_bundle(model or shipped_bundle_path()).path
        files = (path for path in sorted(folder.rglob("*")) if path.is_file())
        stamp = tuple((path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files)
        return cls(folder=folder.absolute(), backend=None if trained else backend, stamp=stamp)


@lru_cache(maxsize=1)
def load(source: Source) -> Models:
    if source.backend is not None:
        return load_model(source.folder, backend=source.backend)
    return training.held_out_models(source.folder)


def held_out_with(source: Source, baby: str) -> tuple[Collection[str] | None, Collection[str]]:
    """The people and the families of artefact that this baby's model never saw. None for a bundle,
    which is warned about instead."""
    if source.backend is None:
        for fold in load_folds(source.folder):
            if baby in (people := fold.description["held_out_babies"]):
                return people, fold.description.get("held_out_artefacts", ())
    return None, ()


def file_sha256(record: Record) -> str | None:
    if not isinstance(record, LabelledRecord) or not record.path.is_file():
        return None
    with record.path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def training_warnings(source: Source, babies: Sequence[tuple[str, str | None]]) -> list[str]:
    """For the baby and the checksum of each recording, what the bundle says it has seen."""
    if source.backend is None:
        return []
    manifest = read_bundle(source.folder).manifest
    trained_on = manifest["models"][manifest["backends"][source.backend]["model"]]
    data = trained_on.get("training_data", {})
    checksums = data.get("recording_sha256", ())
    seen = set(checksums.values() if isinstance(checksums, Mapping) else checksums)
    seen_babies = set(map(str, data.get("baby_ids", ())))
    same = sum(checksum in seen for _, checksum in babies)
    alike = sum(baby in seen_babies and checksum not in seen for baby, checksum in babies)
    remedy = "For a fair score, run `cotside train --folds 5` and give its folder as --trained."
    warnings = []
    if same:
        warnings.append(
            f"This model was trained on {same} of these {len(babies)} recordings, so the scores "
            f"flatter it and say nothing of new babies. {remedy}"
        )
    if alike:
        warnings.append(
            f"{alike} of these {len(babies)} recordings are other files, but have the number of a "
            f"baby that this model was trained on. If they are of those babies, the scores flatter "
            f"it. {remedy}"
        )
    return warnings
