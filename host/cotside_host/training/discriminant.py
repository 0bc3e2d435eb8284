"""Greene's early-integration linear discriminant, fitted on the edge's own features."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from cotside_edge.detection import features
from cotside_edge.detection.offline import epochs
from cotside_edge.detection.runtimes import Runtime
from cotside_edge.detection.window import derivation_flags
from cotside_edge.errors import CotsideError
from cotside_edge.montages import build_montage
from cotside_edge.recordings import open_recording
from cotside_host.labels import LabelledRecord
from cotside_host.training.trained import Trained

RANK_COUNT = 18


def discriminant_runtime(weights: Mapping[str, NDArray[Any]]) -> Runtime:
    """The trained model in double precision, which every exported part is held to."""
    return lambda inputs: (
        (inputs - weights["centre"]) @ weights["coefficients"] + weights["intercept"]
    )


def _unanimous_windows(record: LabelledRecord) -> list[tuple[NDArray[Any], bool, str]]:
    recording = open_recording(record.path)
    montage = build_montage(recording.info.channels)
    stream = features.FeatureStream(montage)
    windows = []
    for epoch in epochs(recording):
        values = stream.push(epoch, derivation_flags(montage, epoch) == 0)[stream.window.usable]
        time_s = epoch.second + 1
        if len(values) and time_s % features.STEP_S == 0 and time_s <= record.marks.shape[1]:
            share = record.marks[:, time_s - features.WINDOW_S : time_s].mean()
            if share in (0, 1):
                vector = features.integrate_early(features.compress(values), RANK_COUNT)
                windows.append((vector, bool(share), record.baby))
    return windows


def train_discriminant(records: Sequence[LabelledRecord]) -> Trained:
    windows = [window for record in records for window in _unanimous_windows(record)]
    if min(len({baby for _, mark, baby in windows if mark == kind}) for kind in (0, 1)) < 2:
        raise CotsideError("training needs seizure and background from two babies each.")
    vectors, is_seizure, babies = (np.array(column) for column in zip(*windows, strict=True))
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
    held_out = cross_val_predict(
        classifier,
        vectors,
        is_seizure,
        groups=babies,
        cv=LeaveOneGroupOut(),
        method="decision_function",
    )
    centre = vectors.mean(axis=0)
    classifier.fit(vectors - centre, is_seizure)
    description = {
        "kind": "greene",
        "parameters": {"rank_count": RANK_COUNT},
        "smoothing": {"time_constant_s": 4.0},
        "event_rule": {"confirm_s": 10, "release_s": 10, "lag_s": 4},
        "thresholds": {"low": 0.9, "standard": 0.7, "high": 0.5},
        "training_data": {"babies": len(set(babies)), "windows": len(windows)},
        "scores": {"window_roc_area_by_baby": round(roc_auc_score(is_seizure, held_out), 3)},
    }
    weights = {
        "centre": centre,
        "coefficients": classifier.coef_[0],
        "intercept": classifier.intercept_,
    }
    return Trained(description, weights)
