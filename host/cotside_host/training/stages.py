"""The two stages that fit the network: simulation alone, and then real EEG and artefacts with it.

Each keeps its work in a file named after all that it depends on. So an interrupted run carries on,
and a run with other data or settings never picks up what is stale.
"""

import copy
import hashlib
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import torch

from cotside_edge.core.atomic import write_atomically
from cotside_edge.detection.inputs import INPUTS_VERSION
from cotside_host.classifiers.architecture import Weights
from cotside_host.seizure_free import NEWBORNS
from cotside_host.simulation.chance import stream
from cotside_host.training.examples import Material, Pool
from cotside_host.training.excerpts import Excerpt
from cotside_host.training.fitting import Schedule, fit
from cotside_host.training.folds import fast_runtime
from cotside_host.training.network import Network
from cotside_host.training.real import Labelled, background_pools, hardest_first, seizure_pools
from cotside_host.training.rows import Rows
from cotside_host.training.synthetic import (
    LOOKALIKE_SHARES,
    evolving_discharges,
    fast_discharges,
    looped_discharges,
    rhythmic_backgrounds,
    simulated_backgrounds,
    simulated_discharges,
    simulated_lookalikes,
)

_PRETRAINING_STEPS = 24_000
_SIMULATED_ROWS = {"backgrounds": 70_000, "discharges": 20_000, "loops": 10_000}
_ROUNDS, _STEPS_A_ROUND, _FINE_TUNING_RATE = 4, 1200, 3e-3
_REAL_LOOPS, _FURTHER_ROWS, _LOOKALIKE_ROWS = 3000, 3000, 1000
# Of the backgrounds; the rest are simulated. Newborns keep their weight beside older people.
_NEWBORN_SHARE, _SEIZURE_FREE_SHARE = 0.4, 0.25
_REAL_SEIZURE_SHARE = 0.1
# Beside the shares of the families of artefact, which add up to 21.
_DELTA_SHARE = 6
_GAINS = (0.4, 2.5)
# More babies can teach for longer before they are learnt by heart.
_EXCERPTS_AT_BASE_LENGTH, _MOST_LENGTHENED = 40, 3.0


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _fingerprint(excerpts: Sequence[Excerpt]) -> str:
    digest = hashlib.sha256()
    for each in excerpts:
        for content in (each.baby.encode(), each.rows, each.named, each.votes):
            digest.update(bytes(content))
    return digest.hexdigest()


@dataclass(frozen=True)
class Pretrained:
    """The network that has seen simulation alone. Every fold starts from it."""

    network: Network
    simulated: dict[str, Rows]
    work: Path
    seed: int
    effort: float

    def scaled(self, count: float) -> int:
        return max(1, round(count * self.effort))

    def checkpoint(self, stage: str, *parts: object) -> Path:
        key = _digest(version("cotside"), INPUTS_VERSION, self.seed, self.effort, *parts)
        return self.work / f"{stage}-{key}.checkpoint"


def _simulate(start: Pretrained) -> dict[str, Rows]:
    path = start.checkpoint("simulation")
    if not path.exists():
        rng = np.random.default_rng([start.seed, 0])
        counts = {name: start.scaled(count) for name, count in _SIMULATED_ROWS.items()}
        backgrounds = simulated_backgrounds(rng, counts["backgrounds"])
        content = io.BytesIO()
        np.savez(
            content,
            backgrounds=backgrounds,
            discharges=simulated_discharges(rng, counts["discharges"]),
            loops=looped_discharges(rng, [backgrounds], counts["loops"]),
        )
        write_atomically(path, content.getvalue())
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def pretrain(work: Path, *, seed: int, effort: float) -> Pretrained:
    # Layers this small gain nothing from threads, and one thread repeats exactly.
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    work.mkdir(parents=True, exist_ok=True)
    start = Pretrained(Network(), {}, work, seed, effort)
    rows = start.simulated
    rows.update(_simulate(start))
    material = Material(
        [Pool(rows["backgrounds"], 1)], [Pool(rows["discharges"], 0.8), Pool(rows["loops"], 0.2)]
    )
    schedule = Schedule(steps=start.scaled(_PRETRAINING_STEPS), rate=4e-3, seeds=(seed, 1))
    fit(start.network, material, schedule, start.checkpoint("pretraining"))
    return start


def fine_tuning_rows(start: Pretrained) -> dict[str, Rows]:
    """Each family of artefact by its name, and the kinds of EEG that resemble them."""
    rows = {
        family: simulated_lookalikes(
            stream(start.seed, family), family, start.scaled(share * _LOOKALIKE_ROWS)
        )
        for family, share in LOOKALIKE_SHARES.items()
    }
    kinds = {
        "evolving": evolving_discharges,
        "fast": fast_discharges,
        "delta": rhythmic_backgrounds,
    }
    count = start.scaled(_FURTHER_ROWS)
    return rows | {name: draw(stream(start.seed, name), count) for name, draw in kinds.items()}


def fine_tune(
    start: Pretrained, rows: Mapping[str, Rows], real: Sequence[Labelled], families: Collection[str]
) -> Weights:
    """No real signal but these excerpts reaches the weights, and no other family of artefact."""
    network, simulated = copy.deepcopy(start.network), start.simulated
    excerpts = [each.excerpt for each in real]
    groups = sorted({each.group for each in excerpts} - {NEWBORNS})
    seizures = seizure_pools(real, _REAL_SEIZURE_SHARE)
    newborn = background_pools(real, NEWBORNS, _NEWBORN_SHARE)
    others = [
        pool
        for group in groups
        for pool in background_pools(real, group, _SEIZURE_FREE_SHARE / len(groups))
    ]
    parts = [pool.rows for pool in newborn + seizures] or [simulated["backgrounds"]]
    loops = looped_discharges(stream(start.seed, "loops"), parts, start.scaled(_REAL_LOOPS))
    material = Material(
        backgrounds=[Pool(simulated["backgrounds"], 1 - _NEWBORN_SHARE - _SEIZURE_FREE_SHARE)],
        discharges=[
            Pool(simulated["discharges"], 0.58),
            Pool(simulated["loops"], 0.07),
            Pool(loops, 0.2),
            Pool(rows["evolving"], 0.07),
            Pool(rows["fast"], 0.08),
        ],
        seizures=seizures,
        lookalikes=[
            *(Pool(rows[family], LOOKALIKE_SHARES[family]) for family in families),
            Pool(rows["delta"], _DELTA_SHARE),
        ],
        overlays=others,
        gains=_GAINS,
    )
    amount = sum(each.group == NEWBORNS for each in excerpts) / _EXCERPTS_AT_BASE_LENGTH
    steps = start.scaled(_STEPS_A_ROUND * np.clip(amount**0.5, 1, _MOST_LENGTHENED))
    fingerprint = _fingerprint(excerpts), tuple(families), tuple(rows)
    for index in range(_ROUNDS):
        runtime = fast_runtime(network.weights())
        mined = [hardest_first(pool, runtime) for pool in newborn[:1] + others]
        backgrounds = [*mined, *newborn[1:], *material.backgrounds]
        schedule = Schedule(
            steps=steps,
            rate=_FINE_TUNING_RATE,
            seeds=(start.seed, 3, index),
            round=index,
            rounds=_ROUNDS,
        )
        checkpoint = start.checkpoint(f"fine-tuning-{index + 1}", fingerprint, schedule)
        fit(network, replace(material, backgrounds=backgrounds), schedule, checkpoint)
    return network.weights()
