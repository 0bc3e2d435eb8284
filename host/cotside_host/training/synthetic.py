"""Simulated rows to train on: backgrounds with their artefacts, and discharges on their own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import Channel, ChannelKind, Floats, SignalBlock
from cotside_edge.detection.inputs import slope
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.preprocessing import RATE_HZ, SLOW_RATE_HZ, Preprocessor
from cotside_host.simulation import ARTEFACTS, draw_discharge, simulate_baby
from cotside_host.simulation.lookalikes import LOOKALIKES, draw_lookalike
from cotside_host.simulation.noise import noise
from cotside_host.simulation.scalp import Scalp
from cotside_host.training.rows import ROW_S, ROW_SAMPLES, Rows, as_rows, neighbouring_pairs

# Babies with a lower seed are left for evaluation.
FIRST_TRAINING_SEED = 1_000_000
_ROWS_A_BABY = 10
# The artefacts that are commonest at the cot, and most like a seizure, are drawn most.
_COMMONEST = ("patting", "sucking", "breathing", "pulse")
LOOKALIKE_SHARES = {family: 3 if family in _COMMONEST else 1 for family in LOOKALIKES}

_SETTLING_S = 2
_TIMES_S = np.arange((_SETTLING_S + ROW_S) * SLOW_RATE_HZ) / SLOW_RATE_HZ
_FAST_TIMES_S = np.arange((_SETTLING_S + ROW_S) * RATE_HZ) / RATE_HZ
_SCALP = Scalp(TEN_TWENTY)
_PAIRS = np.array(neighbouring_pairs(list(TEN_TWENTY)))
_ROWS_AT_ONCE = 500
_BABY_S = 600
# Left to chance, the artefacts that mimic seizures would hardly ever fall within a row.
_TROUBLED_SHARE = 0.3


def preprocessed(samples_uv: Floats, rate_hz: int) -> tuple[Floats, Floats]:
    """At 128 Hz and at 64 Hz, without the seconds in which the filters settle."""
    channel = Channel(label="", name="", kind=ChannelKind.OTHER, rate_hz=rate_hz)
    stage = Preprocessor([channel] * len(samples_uv), rate_hz)
    epochs = list(stage.push(SignalBlock(0, samples_uv)))[_SETTLING_S:]
    return np.hstack([e.signal_uv for e in epochs]), np.hstack([e.slow_uv for e in epochs])


def _in_batches(count: int, draw: Callable[[], Floats]) -> Rows:
    rows = np.empty((count, ROW_SAMPLES), np.float16)
    with progress_bar("Simulating", count) as show:
        for start in range(0, count, _ROWS_AT_ONCE):
            batch = rows[start : start + _ROWS_AT_ONCE]
            drawn = [draw()]
            while len(drawn) * len(drawn[0]) < len(batch):
                drawn.append(draw())
            samples_uv = np.vstack(drawn)[: len(batch)]
            rate_hz = samples_uv.shape[1] // (_SETTLING_S + ROW_S)
            batch[:] = as_rows(preprocessed(samples_uv, rate_hz)[1])
            show(start + len(batch))
    return rows


def _baby_background(rng: Generator) -> Floats:
    troubled = rng.random() < _TROUBLED_SHARE
    baby = simulate_baby(
        duration_s=_BABY_S,
        seed=int(rng.integers(FIRST_TRAINING_SEED, 2**62)),
        rate_hz=SLOW_RATE_HZ,
        seizures=[],
        artefacts=rng.choice(ARTEFACTS, 2, replace=False).tolist() if troubled else None,
    )
    length_s = _SETTLING_S + ROW_S
    start_s = length_s * int(rng.integers(_BABY_S // length_s))
    if troubled and (episodes := baby.artefact_episodes()):
        episode = max(episodes[:3], key=lambda each: each.duration_s)
        middle_s = episode.onset_s + rng.random() * episode.duration_s
        start_s = int(np.clip(middle_s - length_s / 2, 0, _BABY_S - length_s))
    parts = baby.parts(start_s=start_s, stop_s=start_s + length_s)
    # The detector takes the worst derivation, so favour those that artefacts reach.
    artefact_uv = slope(parts.artefact_uv[_PAIRS[:, 0]] - parts.artefact_uv[_PAIRS[:, 1]])
    odds = artefact_uv.var(axis=1) ** (1.0 if troubled else 0.5) + 1e-9
    first, second = _PAIRS[rng.choice(len(_PAIRS), _ROWS_A_BABY, False, odds / odds.sum())].T
    return np.asarray(parts.eeg_uv[first] - parts.eeg_uv[second])


def _discharge(rng: Generator, **choices: Any) -> Floats:
    """Seen between two electrodes, so with an echo; some change their kind on the way."""
    wave = draw_discharge(rng, _TIMES_S[-1], **choices).at(_TIMES_S)
    wave += rng.uniform(-0.5, 0.5) * np.roll(wave, rng.integers(1, 7))
    if rng.random() < 0.2:
        handover = np.clip((_TIMES_S - rng.uniform(8, 24)) / rng.uniform(2, 20) + 0.5, 0, 1)
        other = draw_discharge(rng, _TIMES_S[-1]).at(_TIMES_S)
        wave = np.sqrt(1 - handover) * wave + np.sqrt(handover) * other
    return 20 * wave[None]


def simulated_backgrounds(rng: Generator, count: int) -> Rows:
    return _in_batches(count, lambda: _baby_background(rng))


def simulated_discharges(rng: Generator, count: int) -> Rows:
    return _in_batches(count, lambda: _discharge(rng))


def fast_discharges(rng: Generator, count: int) -> Rows:
    """The simulator draws few, and tremor and older people's rhythms would outweigh those."""
    return _in_batches(
        count,
        lambda: _discharge(
            rng, kind=rng.choice(["theta", "spikes"]), frequency_hz=rng.uniform(3, 9)
        ),
    )


def _rhythmic_delta(rng: Generator) -> Floats:
    centre_hz, sharpness = 0.6 * 4 ** rng.random(), rng.uniform(1.2, 3.5)
    wave = noise(
        rng, lambda hz: (1 + (sharpness * (hz / centre_hz - centre_hz / hz)) ** 2) ** -0.5, _TIMES_S
    )
    return np.asarray(20 * wave)


def rhythmic_backgrounds(rng: Generator, count: int) -> Rows:
    """Delta that waxes and wanes, as in a healthy sleep: noise through a broad resonance."""
    return _in_batches(count, lambda: _rhythmic_delta(rng))


def _lookalike(rng: Generator, family: str) -> Floats:
    fields, waves = draw_lookalike(rng, family, _SCALP, _FAST_TIMES_S)
    pairs = (fields[:, _PAIRS[:, 0]] - fields[:, _PAIRS[:, 1]]).T
    odds = np.square(pairs) @ waves.var(axis=1) + 1e-12
    wave = pairs[rng.choice(len(pairs), p=odds / odds.sum())] @ waves
    return np.asarray(20 * wave[None] / (wave.std() + 1e-9))


def simulated_lookalikes(rng: Generator, family: str, count: int) -> Rows:
    """One family's artefacts on their own, each as a pair of electrodes sees it."""
    return _in_batches(count, lambda: _lookalike(rng, family))


def _evolving(rng: Generator) -> Floats:
    glide = rng.uniform(0.009, 0.035) * (1 if rng.random() < 0.3 else -1)
    middle_hz = 0.55 * 13 ** rng.random()
    rates_hz = middle_hz * np.exp(glide * (_TIMES_S - _TIMES_S.mean()))
    angles = 2 * np.pi * np.cumsum(rates_hz) / SLOW_RATE_HZ
    orders = np.arange(1, 1 + min(12, int(28 / rates_hz.max())))[:, None]
    # From a sinusoid, through saw teeth, to a train of spikes with every harmonic in phase.
    sizes = rng.uniform(0.3, 1) ** (orders - 1) / orders ** rng.uniform(0, 1.5)
    phases = rng.uniform(0, 2 * np.pi) + rng.normal(0, rng.uniform(0, 1.5), orders.shape)
    wave = (sizes * np.cos(orders * angles + phases)).sum(axis=0)
    return np.asarray(20 * wave[None] / wave.std())


def evolving_discharges(rng: Generator, count: int) -> Rows:
    """Rhythms of one shape, as an artefact's, whose rate glides, as no artefact's does."""
    return _in_batches(count, lambda: _evolving(rng))


def _snippet(rng: Generator, row: Floats, length: int) -> Floats:
    """Tapered, around one of the row's larger or sharper waves."""
    salience = np.abs(slope(row) if rng.random() < 0.5 else row)[length:-length] ** 3 + 1e-9
    centre = length + rng.choice(len(salience), p=salience / salience.sum())
    piece = row[centre - length // 2 :][:length]
    tapered = (piece - piece.mean()) * np.hanning(length + 2)[1:-1]
    return np.asarray(tapered / (tapered.std() + 1e-3))


def _loop(rng: Generator, parts: Sequence[Rows]) -> Floats:
    period = SLOW_RATE_HZ * 0.25 * 8 ** rng.random()
    length = max(10, int(period * rng.uniform(0.8, 2.0)))
    rows = parts[int(rng.integers(len(parts)))] if len(parts) > 1 else parts[0]
    row = rows[rng.integers(len(rows))].astype(float)
    shapes = np.array([_snippet(rng, row, length) for _ in range(4)])
    count = int(2 * len(_TIMES_S) / period)
    drift = np.cumsum(rng.normal(0, rng.uniform(0.005, 0.04), count))
    periods = period * np.exp(
        np.clip(drift, -0.5, 0.5) + rng.normal(0, rng.uniform(0.02, 0.14), count)
    )
    starts = np.cumsum(periods).astype(int)
    starts = starts[starts < len(_TIMES_S)]
    # Each cycle is the first shape, with a little of the others.
    shares = rng.normal(0, rng.uniform(0.08, 0.3), (len(starts), len(shapes)))
    shares[:, 0] += 1
    wave = np.zeros(len(_TIMES_S) + length)
    np.add.at(wave, starts[:, None] + np.arange(length), shares @ shapes)
    return 20 * wave[None, length:]


def looped_discharges(rng: Generator, parts: Sequence[Rows], count: int) -> Rows:
    """Single waves of the rows, repeated as a seizure would: shapes that no formula gives."""
    return _in_batches(count, lambda: _loop(rng, parts))
