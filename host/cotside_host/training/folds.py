"""Cross-validation by person: who and what each fold leaves out, and each fold's model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.detection import Model
from cotside_edge.detection.runtimes import Runtime, onnx_runtime
from cotside_edge.errors import CotsideError
from cotside_host.classifiers.architecture import Weights
from cotside_host.classifiers.trained import Trained, load_trained
from cotside_host.labels import LabelledRecord
from cotside_host.seizure_free import NEWBORNS, group_of
from cotside_host.simulation.lookalikes import LOOKALIKES


def split_babies(records: Sequence[LabelledRecord], count: int) -> list[list[str]]:
    """Dealt out by set, and in the order of their marked share, so that each fold gets some of each
    kind."""
    marks: dict[tuple[str, str], list[Floats]] = {}
    for record in records:
        known = record.marks[np.isfinite(record.marks)]
        marks.setdefault((group_of(record), record.baby), []).append(known)
    babies = sum(group == NEWBORNS for group, _ in marks)
    if count == 1 or count > babies:
        raise CotsideError(
            f"--folds is {count}, but must be 0, or from 2 to the number of babies, {babies}."
        )

    def place(key: tuple[str, str]) -> tuple[bool, str, float]:
        return key[0] != NEWBORNS, key[0], np.concatenate([[0.0], *marks[key]]).mean()

    people = [baby for _, baby in sorted(marks, key=place)]
    return [people[fold::count] for fold in range(count)]


def split_families(count: int) -> list[list[str]]:
    """The families of artefact that each fold is never shown."""
    return [list(LOOKALIKES)[fold::count] for fold in range(count)]


def fast_runtime(weights: Weights) -> Runtime:
    # Only this needs ONNX, which is slow to load.
    from cotside_host.classifiers.onnx_graphs import network_graph

    return onnx_runtime(network_graph(weights))


def load_folds(folder: Path) -> list[Trained]:
    trained = load_trained(folder).values()
    if not (folds := [each for each in trained if "held_out_babies" in each.description]):
        raise CotsideError(f"{folder} was trained without folds. Train again with --folds 5.")
    return folds


def held_out_models(folder: Path | str) -> dict[str, Model]:
    """Load, for each training baby, the model that saw none of its signals.

    Parameters
    ----------
    folder
        What ``cotside train --folds K`` wrote.

    Returns
    -------
    dict
        A model for each baby's name, as `~cotside_host.evaluation.score_records` takes them.

    Raises
    ------
    CotsideError
        If the folder was trained without folds.
    """
    models: dict[str, Model] = {}
    for fold in load_folds(Path(folder)):
        model = Model.from_description(fold.description, fast_runtime(fold.weights))
        models |= dict.fromkeys(fold.description["held_out_babies"], model)
    return models
