"""Fits the model that weighs a rhythm's field over the head, and the muscle beside it.

Its examples are whole heads: real seizures and backgrounds, and simulated seizures and artefacts
laid over those same backgrounds. Only derivations that the pretrained network takes for a possible
seizure count, since the box asks about no others. That network has seen no real signal, so one set
of examples serves every fold.
"""

import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import Floats
from cotside_edge.detection.context import CONTEXT_VERSION, FEATURES, describe_context
from cotside_edge.detection.inputs import WINDOW_S, Singles, network_inputs
from cotside_edge.detection.runtimes import Runtime
from cotside_edge.electrodes import electrode_direction
from cotside_edge.preprocessing import RATE_HZ, SLOW_RATE_HZ, Resampler
from cotside_host.seizure_free import NEWBORNS
from cotside_host.simulation import SeizurePlan, draw_discharge
from cotside_host.simulation.chance import log_uniform, pick
from cotside_host.simulation.episodes import Sources
from cotside_host.simulation.lookalikes import draw_lookalike
from cotside_host.simulation.scalp import Scalp
from cotside_host.simulation.seizures import SeizureSource
from cotside_host.training.excerpts import Head
from cotside_host.training.synthetic import FIRST_TRAINING_SEED, LOOKALIKE_SHARES, preprocessed

_SAMPLES = WINDOW_S * RATE_HZ
_TIMES_S = np.arange(_SAMPLES + 2 * RATE_HZ) / RATE_HZ
# What a scene shows. A seizure of one source has the field of an artefact, and must not be lost.
_KINDS = {
    "seizure": 0.26,
    "spreading": 0.05,
    "dipole": 0.06,
    "focal": 0.04,
    "lookalike": 0.3,
    "electrode": 0.07,
    "background": 0.14,
    "quiet": 0.08,
}
_SEIZURES = ("seizure", "spreading", "dipole", "focal")
_USUAL_MONTAGE_SHARE = 0.6
_OTHER_MONTAGE_SIZES = (1, 2, 2, 4, 8, 8, 12, 30)
_MOST_SCORED, _MOST_CANDIDATES, _CANDIDATE_LOGIT = 5, 2, -0.5
# Newborn background is scarce, so more of it counts.
_QUIET_CANDIDATE_LOGIT = -2.0
_MONTAGE_SIZE_EDGES = np.log([1.5, 2.5, 6, 14])
_HIDDEN_UNITS = 24
_LEAST_OF_EACH_CLASS = 200
# The network has weighed some of the same evidence, and the artefacts are only models.
_EVIDENCE_SHARE = 0.5
_EVIDENCE_LIMITS = (-2.5, 0.6)
_FROM_LOGITS = (-1.5, 0.5)


@dataclass(frozen=True)
class Examples:
    """A row for each candidate. `sources` names the people, and the family of artefact, in it."""

    measures: Floats
    is_seizure: Floats
    sources: Sequence[frozenset[str]]


class _Scene(NamedTuple):
    windows_uv: Singles
    wiring: Singles
    # Where to look first, [derivation]; zero where nothing can be seen.
    salience: Floats
    sources: frozenset[str]


def _sizes_uv(windows_uv: Singles) -> Floats:
    return np.asarray(np.sqrt(np.sqrt(np.square(np.square(windows_uv[:, ::4])).mean(axis=1))) + 0.1)


def _cut(rng: Generator, head: Head, rows: Sequence[int]) -> tuple[Singles, float]:
    """A window at a pace of its own, and the share of the experts who marked it."""
    span = _SAMPLES * log_uniform(rng, 0.8, 1.25) if head.votes.any() else _SAMPLES
    start = int(rng.random() * (head.signal_uv.shape[1] - span - 1))
    positions = start + np.arange(_SAMPLES) * (span / _SAMPLES)
    left, signal_uv = positions.astype(int), head.signal_uv[rows].astype(np.float32)
    share = (positions - left).astype(np.float32)
    window = signal_uv[:, left] * (1 - share) + signal_uv[:, left + 1] * share
    return window, float(head.votes[left // RATE_HZ].mean())


def _montage(rng: Generator, head: Head) -> list[int]:
    if rng.random() < _USUAL_MONTAGE_SHARE:
        rows = np.arange(head.usual_count)
        kept = rng.random(len(rows)) >= rng.uniform(0, 0.4) * (rng.random() < 0.3)
        return list(rows[kept] if kept.any() else rows)
    return list(rng.permutation(len(head.derivations))[: rng.choice(_OTHER_MONTAGE_SIZES)])


def _simulated(rng: Generator, kind: str, scalp: Scalp) -> Sources:
    if kind == "spreading":
        seed = int(rng.integers(FIRST_TRAINING_SEED, 2**62))
        samples_uv = np.zeros((len(scalp), len(_TIMES_S)))
        SeizureSource(seed, 0, SeizurePlan(-rng.uniform(0, 30), 60), scalp, 10).add_to(
            samples_uv, _TIMES_S
        )
        return Sources(np.eye(len(scalp)), samples_uv)
    if kind in LOOKALIKE_SHARES:
        return draw_lookalike(rng, kind, scalp, _TIMES_S)
    field = scalp.dipole(rng, scalp.anywhere(rng), rng.uniform(0.17, 0.55))
    field = scalp.single(rng) if kind == "electrode" else field
    return Sources(field[None], draw_discharge(rng, _TIMES_S[-1]).at(_TIMES_S)[None])


class _Scenes:
    def __init__(self, heads: Sequence[Head], runtime: Runtime) -> None:
        self._runtime = runtime
        self._seizures = [each for each in heads if each.votes.any()]
        self._quiet: dict[str, list[Head]] = {}
        for each in heads:
            # One derivation has no field, and its recorder must not be learnt in place of one.
            if not each.votes.any() and len(each.derivations) > 1:
                self._quiet.setdefault(each.group, []).append(each)

    def logits(self, windows_uv: Singles) -> Floats:
        slow_uv = Resampler(RATE_HZ, SLOW_RATE_HZ, len(windows_uv)).push(windows_uv.astype(float))
        missing = WINDOW_S * SLOW_RATE_HZ - slow_uv.shape[1]
        return self._runtime(network_inputs(np.pad(slow_uv, ((0, 0), (missing, 0)))))

    def _background(self, rng: Generator, newborn_share: float) -> Head:
        others = len(self._quiet) - (NEWBORNS in self._quiet)
        shares = {
            group: newborn_share if group == NEWBORNS else (1 - newborn_share) / others
            for group in self._quiet
        }
        heads = self._quiet[pick(rng, shares)]
        return heads[rng.integers(len(heads))]

    def _real_seizure(self, rng: Generator, behind: Head) -> _Scene | None:
        head = self._seizures[rng.integers(len(self._seizures))]
        rows = _montage(rng, head)
        windows_uv, votes = _cut(rng, head, rows)
        if votes < 0.45:
            return None
        salience, names = np.exp(self.logits(windows_uv)), [head.derivations[row] for row in rows]
        if set(names) <= set(behind.derivations):
            added_uv, _ = _cut(rng, behind, [behind.derivations.index(name) for name in names])
            ratio = (_sizes_uv(windows_uv) / _sizes_uv(added_uv))[salience.argmax()]
            windows_uv += added_uv * np.float32(ratio * log_uniform(rng, 0.03, 1))
        return _Scene(windows_uv, head.wiring[rows], salience, frozenset({head.baby, behind.baby}))

    def draw(self, rng: Generator, kind: str) -> _Scene | None:
        if not self._quiet or (kind in ("seizure", "focal") and not self._seizures):
            return None
        head = self._background(rng, {"background": 0.05, "quiet": 0.99}.get(kind, 0.6))
        if kind == "seizure":
            return self._real_seizure(rng, head)
        rows, sources = _montage(rng, head), {head.baby, kind}
        windows_uv, wiring = _cut(rng, head, rows)[0], head.wiring[rows]
        if kind in ("background", "quiet"):
            return _Scene(windows_uv, wiring, np.exp(self.logits(windows_uv)), frozenset(sources))
        if any(electrode_direction(name) is None for name in head.electrodes):
            return None
        fields, waves = _simulated(rng, kind, Scalp(head.electrodes))
        waves = preprocessed(waves, RATE_HZ)[0]
        if kind == "focal":
            if (real := self._real_seizure(rng, head)) is None:
                return None
            waves = real.windows_uv[[real.salience.argmax()]].astype(float)
            sources |= real.sources
        added_uv = (wiring @ fields.T @ waves).astype(np.float32) * 1000
        if added_uv.std(axis=1).max() < 100 * (fields.T @ waves).std(axis=1).max():
            return None  # This montage hardly sees it.
        if rng.random() < 0.25:
            added_uv *= np.clip(_TIMES_S[:_SAMPLES] - rng.uniform(0, 6), 0, 1).astype(np.float32)
        ratios = _sizes_uv(added_uv) / _sizes_uv(windows_uv)
        gain = log_uniform(rng, 1, 15) / ratios.max()
        windows_uv += added_uv * np.float32(gain)
        return _Scene(windows_uv, wiring, ratios * (gain * ratios > 0.7), frozenset(sources))


def _candidates(rng: Generator, scenes: _Scenes) -> Iterator[tuple[Floats, bool, frozenset[str]]]:
    kind = pick(rng, _KINDS)
    scene = scenes.draw(rng, pick(rng, LOOKALIKE_SHARES) if kind == "lookalike" else kind)
    if scene is None:
        return
    rows = np.argsort(-scene.salience)[: min(_MOST_SCORED, np.count_nonzero(scene.salience))]
    logits = scenes.logits(scene.windows_uv[rows])
    best = np.argsort(-logits)[: _MOST_CANDIDATES + 1]
    least = _QUIET_CANDIDATE_LOGIT if kind == "quiet" else _CANDIDATE_LOGIT
    rows = rng.permutation(rows[best[logits[best] > least]])[:_MOST_CANDIDATES]
    if len(rows):
        windows_uv = scene.windows_uv
        if rng.random() < 0.12:  # An amplifier, or an export, that passes little above 30 Hz.
            for _ in range(rng.integers(2, 8)):
                windows_uv = (windows_uv + np.roll(windows_uv, 1, axis=1)) / 2
        for measures in describe_context(windows_uv, rows, scene.wiring):
            yield measures, kind in _SEIZURES, scene.sources


def context_examples(heads: Sequence[Head], runtime: Runtime, *, count: int, seed: int) -> Examples:
    """Each scene has a generator of its own, so that no person's signal moves another's scenes."""
    scenes = _Scenes(heads, runtime)
    found: list[tuple[Floats, bool, frozenset[str]]] = []
    with progress_bar("Laying artefacts over EEG", count) as show:
        for index in range(count):
            found += _candidates(np.random.default_rng([seed, 5, index]), scenes)
            show(index + 1)
    return Examples(
        np.array([each[0] for each in found]).reshape(-1, len(FEATURES)),
        np.array([each[1] for each in found], dtype=float),
        [each[2] for each in found],
    )


def _balanced(rng: Generator, measures: Floats, labels: Floats) -> list[int]:
    """As many of each class at each size of montage, so that the size alone tells nothing."""
    sizes = np.digitize(measures[:, FEATURES.index("derivations")], _MONTAGE_SIZE_EDGES)
    rows: list[int] = []
    for size in np.unique(sizes):
        classes = [np.flatnonzero((sizes == size) & (labels == label)) for label in (0, 1)]
        if all(map(len, classes)):
            most = max(map(len, classes))
            rows += [row for each in classes for row in np.resize(rng.permutation(each), most)]
    return rows


def fit_context(examples: Examples, without: Collection[str], seed: int) -> dict[str, Any] | None:
    """The arguments of a `ContextModel`; None if there is too little to learn from."""
    kept = [sources.isdisjoint(without) for sources in examples.sources]
    measures, labels = examples.measures[kept], examples.is_seizure[kept]
    if min(labels.sum(), (1 - labels).sum()) < _LEAST_OF_EACH_CLASS:
        return None
    rows = _balanced(np.random.default_rng(seed), measures, labels)
    limits = np.quantile(measures, [0.002, 0.998], axis=0)
    measures = np.clip(measures, *limits)
    centre, spread = measures.mean(axis=0), measures.std(axis=0) + 1e-6
    model = MLPClassifier(
        (_HIDDEN_UNITS,), alpha=0.3, learning_rate_init=2e-3, max_iter=60, random_state=seed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit((measures[rows] - centre) / spread, labels[rows])
    (hidden, output), (hidden_bias, output_bias) = model.coefs_, model.intercepts_
    arrays = {
        "limits": limits,
        "hidden": hidden / spread[:, None],
        "hidden_bias": hidden_bias - centre / spread @ hidden,
        "output": _EVIDENCE_SHARE * output[:, 0],
        "output_bias": _EVIDENCE_SHARE * output_bias[0],
    }
    return {
        "version": CONTEXT_VERSION,
        **{name: np.round(values, 5).tolist() for name, values in arrays.items()},
        "evidence_limits": _EVIDENCE_LIMITS,
        "from_logits": _FROM_LOGITS,
    }
