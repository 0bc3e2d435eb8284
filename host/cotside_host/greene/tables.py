"""The features of whole recordings, exactly as the box computes them, with their labels."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from cotside_edge.core.signals import Bools, Floats, Recording
from cotside_edge.detection import features
from cotside_edge.detection.offline import epochs
from cotside_edge.detection.scoring import Smoother, Smoothing, derivation_flags
from cotside_edge.electrodes.montages import AUTOMATIC, Montage, build_montage
from cotside_edge.preprocessing import Epoch
from cotside_edge.preprocessing.spans import read_epochs
from cotside_edge.recordings.spans import merge_spans
from cotside_host.agreement import agreed_labels, fit_marks
from cotside_host.greene.features import FEATURE_COUNT, instability

SMOOTHING_S = 4.0
_PIECE_S = 180
# The power ratio's minute, a window, and time for the filters to settle.
_LOOK_BACK_S = 75


def _values(seconds: Iterable[Epoch], montage: Montage) -> NDArray[np.float32]:
    stream, rows = features.FeatureStream(montage), []
    for epoch in seconds:
        values = features.compress(stream.push(epoch, derivation_flags(montage, epoch) == 0))
        rows.append(np.column_stack([values, instability(stream.window.samples_uv)]))
    shape = len(rows), len(montage.derivations), FEATURE_COUNT + 1
    return np.array(rows, dtype=np.float32).reshape(shape)


def measure(recording: Recording, montage: str = AUTOMATIC) -> dict[str, NDArray[Any]]:
    """The `derivations`, and `values[second, derivation]`: the six features of the window that
    ends with that second and its instability, or NaN."""
    built = build_montage(recording.info.channels, montage)
    return {"derivations": np.array(built.derivations), "values": _values(epochs(recording), built)}


def measure_some(recording: Recording, marks: Floats, most_s: int) -> dict[str, NDArray[Any]]:
    """As `measure`, with the `marks`, of about `most_s` seconds: pieces spread evenly over those
    that have a label."""
    if (length_s := int(recording.info.duration_s)) <= max(most_s, _PIECE_S):
        return {"marks": marks, **measure(recording)}
    built, marks = build_montage(recording.info.channels), fit_marks(marks, length_s)
    pieces = np.arange(length_s // _PIECE_S * _PIECE_S).reshape(-1, _PIECE_S)
    pieces = pieces[np.isfinite(marks[:, pieces]).any(axis=(0, 2))]
    pieces = pieces[:: max(1, math.ceil(pieces.size / most_s))]
    values = [_values((), built)]
    for first, stop in merge_spans((int(each[0]), int(each[-1]) + 1) for each in pieces):
        start = max(0, first - _LOOK_BACK_S)
        values.append(
            _values(read_epochs(recording, start, stop), built)[first - start : stop - start]
        )
    kept = pieces.ravel()
    marks = marks[:, kept]
    # So that no window across a join has a label.
    marks[:, np.diff(kept, prepend=-1) > 1] = np.nan
    return {"marks": marks, "derivations": np.array(built.derivations), "values": np.vstack(values)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Measured:
    """One recording: what `measure` gave, and `marks[expert, second]`."""

    baby: str
    marks: Floats
    derivations: NDArray[Any]
    values: NDArray[Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class Windows:
    """A row for each window. `label` is 1, 0, or NaN unless the experts agree about all of it."""

    features: NDArray[Any]
    instability: NDArray[Any]
    label: Floats
    record: NDArray[np.intp]
    baby: NDArray[np.str_]
    end_s: NDArray[np.intp]

    def __getitem__(self, rows: NDArray[Any]) -> Self:
        return type(self)(**{each.name: getattr(self, each.name)[rows] for each in fields(self)})

    def __len__(self) -> int:
        return len(self.label)

    def is_epoch(self) -> Bools:
        """The paper's epochs: one every 2 s, of those that have a label and a good channel."""
        on_step = self.end_s % features.STEP_S == 0
        return np.asarray(on_step & ~np.isnan(self.label) & ~np.isnan(self.features).all(axis=1))

    def labelled(self) -> Self:
        return self[self.is_epoch()]

    def without_features(self) -> Self:
        """Light enough to be copied for each of many folds."""
        return replace(self, features=self.features[:, :0], instability=self.instability[:, :0])


def stack(records: Sequence[Measured]) -> Windows:
    """Every second of every record. A derivation that a record lacks counts as a bad channel."""
    names = list(dict.fromkeys(name for each in records for name in each.derivations))
    lengths = [len(each.values) for each in records]
    values = np.full((sum(lengths), len(names), FEATURE_COUNT + 1), np.nan, dtype=np.float32)
    for own, each in zip(np.split(values, np.cumsum(lengths)[:-1]), records, strict=True):
        own[:, [names.index(name) for name in each.derivations]] = each.values
    marks = [fit_marks(each.marks, len(each.values)) for each in records]
    return Windows(
        features=values[..., :-1].reshape(len(values), -1),
        instability=values[..., -1].copy(),
        label=np.concatenate([agreed_labels(each, features.WINDOW_S) for each in marks]),
        record=np.repeat(np.arange(len(records)), lengths),
        baby=np.repeat([each.baby for each in records], lengths),
        end_s=np.concatenate([np.arange(1, length + 1) for length in lengths]),
    )


def smooth(log_odds: Floats, records: NDArray[np.intp]) -> Floats:
    """Each second's log-odds after the detector's own smoothing, which starts anew in a record."""
    # Scaled down and up again, since the smoother gives a probability, which would saturate.
    scale = max(1.0, float(np.abs(np.nan_to_num(log_odds)).max(initial=0)))
    given = []
    for own in np.split(log_odds / scale, np.flatnonzero(np.diff(records)) + 1):
        smoother = Smoother(Smoothing(time_constant_s=SMOOTHING_S))
        given += [smoother.push(value if value == value else None) for value in own.tolist()]
    return np.asarray(scale * logit(np.array(given, dtype=float)))
