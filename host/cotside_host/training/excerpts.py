"""Cuts a bounded number of labelled 30 s excerpts from each real recording."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.bundle.store import pack_arrays
from cotside_edge.core.signals import Bools, Channel, Floats, Recording
from cotside_edge.detection.context import wiring_of
from cotside_edge.detection.inputs import Singles
from cotside_edge.detection.scoring import derivation_flags
from cotside_edge.electrodes.montages import Montage, build_montage
from cotside_edge.errors import CotsideError
from cotside_edge.preprocessing import Epoch
from cotside_edge.preprocessing.spans import read_epochs
from cotside_host.labels import LabelledRecord
from cotside_host.seizure_free import NEWBORNS
from cotside_host.training.rows import ROW_S, Rows, as_rows, neighbouring_pairs

_MOST_ROWS, _MOST_HEAD_ROWS = 64, 30
_LEAST_LABELLED_S = 10
_MOST_BAD_S = 3


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    baby: str
    rows: Rows
    # The rows that the labels name as showing the seizure.
    named: Bools
    # The share of the experts who marked each second; all zero for background.
    votes: Floats
    group: str = NEWBORNS


@dataclass(frozen=True, kw_only=True)
class Head:
    """An excerpt's derivations side by side at 128 Hz, with the usual montage first."""

    baby: str
    group: str
    derivations: list[str]
    usual_count: int
    electrodes: list[str]
    wiring: Singles
    signal_uv: Rows
    votes: Floats


def _starts_s(marks: Floats, duration_s: int) -> Iterator[int]:
    """Spans that tile each labelled stretch. The last steps back, so as not to reach beyond it."""
    labelled = np.isfinite(marks[:, :duration_s]).any(axis=0)
    edges_s = np.flatnonzero(np.diff(labelled, prepend=False, append=False))
    for first_s, stop_s in edges_s.reshape(-1, 2).tolist():
        for start_s in range(first_s, stop_s, ROW_S):
            yield min(start_s, max(first_s, stop_s - ROW_S), duration_s - ROW_S)


def _choose(marks: Floats, duration_s: int, most: int) -> dict[int, Floats]:
    """The votes of up to `most` seizure spans and as many of background, by their start."""
    seizures, backgrounds = {}, {}
    for start_s in _starts_s(marks, duration_s):
        span = marks[:, start_s : start_s + ROW_S]
        experts = np.isfinite(span).sum(axis=0)
        votes = np.pad(np.nansum(span, axis=0) / np.maximum(experts, 1), (0, ROW_S - len(experts)))
        if (votes >= 0.5).sum() >= _LEAST_LABELLED_S:
            seizures[start_s] = votes
        elif not votes.any() and np.count_nonzero(experts) >= _LEAST_LABELLED_S:
            backgrounds[start_s] = votes
    return {
        start_s: spans[start_s]
        for spans in (seizures, backgrounds)
        for start_s in np.random.default_rng(0).permutation(list(spans))[:most].tolist()
    }


def _many_pairs(channels: tuple[Channel, ...]) -> Montage:
    """The usual montage, and then other pairs of neighbouring electrodes."""
    usual = build_montage(channels)
    names = [channel.name for channel in channels]
    weights = dict(zip(usual.derivations, usual.weights, strict=True))
    # In name order, so that a file's channel order leaves no trace.
    pairs = sorted(sorted((names[a], names[b])) for a, b in neighbouring_pairs(names))
    for first, second in np.random.default_rng(0).permutation(pairs).tolist():
        if len(weights) < _MOST_ROWS and f"{second}-{first}" not in weights:
            weights[f"{first}-{second}"] = np.array(
                [float(name == first) - float(name == second) for name in names]
            )
    return Montage("training", tuple(weights), np.array(list(weights.values())))


def _named(record: LabelledRecord, start_s: int, montage: Montage) -> Bools:
    named = {
        frozenset(channel.split("-"))
        for span in record.spans
        if span.onset_s < start_s + ROW_S and span.onset_s + span.duration_s > start_s
        for channel in span.channels
    }
    return np.array([frozenset(name.split("-")) in named for name in montage.derivations])


def _spread(wanted: dict[int, Floats], most: int) -> set[int]:
    """Up to `most` of each kind. They are in random order already."""
    kinds = ([s for s, votes in wanted.items() if votes.any() == kind] for kind in (False, True))
    return {start_s for starts_s in kinds for start_s in starts_s[:most]}


def write_excerpts(
    record: LabelledRecord, recording: Recording, folder: Path, *, most: int, most_heads: int = 0
) -> dict[str, int]:
    """One file an excerpt, and for some a `Head` too. Returns its row in the cohort's summary."""
    if recording.info.duration_s < ROW_S:
        raise CotsideError(f"{record.path} is shorter than the {ROW_S} s that training needs.")
    channels = recording.info.channels
    montage, usual_count = _many_pairs(channels), len(build_montage(channels).derivations)
    electrodes, wiring = wiring_of(channels, montage)
    wanted = _choose(record.marks, int(recording.info.duration_s), most)
    heads = _spread(wanted, most_heads)
    latest: deque[Epoch] = deque(maxlen=ROW_S)
    counts = {"seizure_excerpts": 0, "background_excerpts": 0}
    for epoch in read_epochs(recording):
        latest.append(epoch)
        if (start_s := epoch.second + 1 - ROW_S) not in wanted:
            continue
        good = np.array([derivation_flags(montage, each) == 0 for each in latest])
        if not (sound := (~good).sum(axis=0) <= _MOST_BAD_S).any():
            continue
        slow_uv, fast_uv = (
            as_rows(np.hstack(list(montage.apply(np.array(seconds)) * good[:, :, None])))
            for seconds in ([e.slow_uv for e in latest], [e.signal_uv for e in latest])
        )
        votes, named = wanted[start_s], _named(record, start_s, montage)[sound]
        content = pack_arrays(rows=slow_uv[sound], named=named, votes=votes)
        (folder / f"excerpt-{start_s:07}.npz").write_bytes(content)
        counts["seizure_excerpts" if votes.any() else "background_excerpts"] += 1
        if start_s in heads and sound[:usual_count].any():
            rows = np.flatnonzero(sound)[:_MOST_HEAD_ROWS]
            content = pack_arrays(
                derivations=np.array(montage.derivations)[rows],
                usual_count=np.count_nonzero(rows < usual_count),
                electrodes=electrodes,
                wiring=wiring[rows],
                signal_uv=fast_uv[rows],
                votes=votes,
            )
            (folder / f"head-{start_s:07}.npz").write_bytes(content)
    return counts


def _read(folder: Path, kind: str) -> Iterator[dict[str, Any]]:
    for path in sorted(folder.glob(f"{kind}-*.npz")):
        with np.load(path, allow_pickle=False) as arrays:
            yield {name: x if x.dtype.kind in "fb" else x.tolist() for name, x in arrays.items()}


def read_excerpts(baby: str, folder: Path, group: str = NEWBORNS) -> list[Excerpt]:
    return [Excerpt(baby=baby, group=group, **each) for each in _read(folder, "excerpt")]


def read_heads(baby: str, folder: Path, group: str) -> list[Head]:
    return [Head(baby=baby, group=group, **each) for each in _read(folder, "head")]
