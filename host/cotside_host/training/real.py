"""Turns real excerpts into pools. Experts mark when a seizure happens but seldom where, so the
pretrained network picks the derivations; those labels are model-labelled."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from cotside_edge.core.signals import Bools, Floats
from cotside_edge.detection.inputs import WINDOW_S, WINDOW_SAMPLES, network_inputs, slope
from cotside_edge.detection.runtimes import Runtime
from cotside_edge.preprocessing import SLOW_RATE_HZ
from cotside_host.training.examples import Pool
from cotside_host.training.excerpts import Excerpt
from cotside_host.training.rows import ROW_S

_STARTS_S = (0, (ROW_S - WINDOW_S) // 2, ROW_S - WINDOW_S)
# Of an excerpt's rows, these may be taken as seizure, and these as free of it.
_TOP_SHARE = 0.15
_QUIET_SHARE = 0.4
_QUIET_LOGIT = -2.5
_QUIET_CORRELATION = 0.35
_BESIDE_SHARE = 0.3
_ENDS = (slice(WINDOW_SAMPLES), slice(-WINDOW_SAMPLES, None))
_ROWS_AT_ONCE = 128


class Labelled(NamedTuple):
    """An excerpt, with what `label_rows` gives."""

    excerpt: Excerpt
    odds: Floats
    quiet: Bools


def _scores(excerpt: Excerpt, runtime: Runtime) -> Floats:
    """Each row's logit, over the windows that the experts marked."""
    windows = [excerpt.rows[:, s * SLOW_RATE_HZ :][:, :WINDOW_SAMPLES] for s in _STARTS_S]
    logits = runtime(network_inputs(np.vstack(windows))).reshape(len(windows), -1)
    weights = [excerpt.votes[s : s + WINDOW_S].mean() ** 2 for s in _STARTS_S]
    return np.asarray(np.average(logits, axis=0, weights=weights))


def _likeness(excerpt: Excerpt, models: Bools) -> Floats:
    """Each row's highest correlation with one of the `models`, in the slow or the sharp band."""
    rows = excerpt.rows.astype(np.float32)
    bands = np.stack([rows, slope(rows)])
    bands /= np.linalg.norm(bands, axis=2, keepdims=True) + 1e-9
    return np.asarray(np.abs(bands @ bands[:, models].transpose(0, 2, 1)).max(axis=(0, 2)))


def label_rows(excerpt: Excerpt, runtime: Runtime) -> tuple[Floats, Bools]:
    """How often to draw each row as a seizure, and which rows the seizure does not reach."""
    scores = _scores(excerpt, runtime)
    odds = np.exp((scores - scores.max()) / 2) * (scores >= np.quantile(scores, 1 - _TOP_SHARE))
    if excerpt.named.any():
        odds *= _likeness(excerpt, excerpt.named) ** 2
        named = scores[excerpt.named]
        odds[excerpt.named] = np.maximum(np.exp((named - named.max()) / 2), 0.2)
    quiet = scores < min(_QUIET_LOGIT, np.quantile(scores, _QUIET_SHARE))
    quiet &= _likeness(excerpt, odds >= odds.max() / 2) < _QUIET_CORRELATION
    return odds / odds.sum(), quiet


def _pool(parts: Sequence[tuple[Excerpt, Floats]], share: float) -> list[Pool]:
    """The rows with odds above zero. A baby with many excerpts counts for little more than one
    with few, since it is babies that differ."""
    parts = [(excerpt, odds) for excerpt, odds in parts if odds.any()]
    if not parts:
        return []
    counts = Counter(excerpt.baby for excerpt, _ in parts)
    rows = np.vstack([excerpt.rows[odds > 0] for excerpt, odds in parts])
    shared = [odds[odds > 0] / odds.sum() / counts[each.baby] ** 0.75 for each, odds in parts]
    votes = [
        np.tile(excerpt.votes.astype(np.float32), (int(np.count_nonzero(odds)), 1))
        for excerpt, odds in parts
    ]
    return [Pool(rows, share, np.concatenate(shared), np.vstack(votes))]


def label_excerpts(excerpts: Sequence[Excerpt], runtime: Runtime) -> list[Labelled]:
    """A background's rows are all free of seizure."""
    return [
        Labelled(each, *label_rows(each, runtime))
        if each.votes.any()
        else Labelled(each, np.zeros(len(each.rows)), np.ones(len(each.rows), dtype=bool))
        for each in excerpts
    ]


def seizure_pools(labelled: Sequence[Labelled], share: float) -> list[Pool]:
    return _pool([(each, odds) for each, odds, _ in labelled], share)


def background_pools(labelled: Sequence[Labelled], group: str, share: float) -> list[Pool]:
    """One set's unmarked rows, and those that lie beside a seizure; either may be missing."""
    parts = [(each, quiet.astype(float)) for each, _, quiet in labelled if each.group == group]
    unmarked, beside = ([p for p in parts if p[0].votes.any() == kind] for kind in (False, True))
    beside_share = _BESIDE_SHARE * bool(beside)
    return _pool(unmarked, (1 - beside_share) * share) + _pool(beside, beside_share * share)


def hardest_first(pool: Pool, runtime: Runtime) -> Pool:
    """The same rows, with half of the draws going to those that the network takes for seizures."""
    assert pool.odds is not None
    batches = np.array_split(pool.rows, len(pool.rows) // _ROWS_AT_ONCE + 1)
    logits = [
        np.maximum(*(runtime(network_inputs(rows[:, end])) for end in _ENDS)) for rows in batches
    ]
    hard = pool.odds * expit(np.concatenate(logits) + 1)
    return replace(pool, odds=pool.odds / pool.odds.sum() + hard / hard.sum())
