"""Mixes rows into endless labelled examples.

A discharge is laid over a background at a drawn size, and the target says how many seconds of
it a reader could see. So a faint or brief rhythm is taught as no seizure. Artefacts that look like
discharges are laid over the same backgrounds at the same sizes, so only their waveform differs.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cotside_edge.detection.inputs import WINDOW_S, WINDOW_SAMPLES, Singles, slope
from cotside_edge.preprocessing import SLOW_RATE_HZ
from cotside_host.training.rows import Rows, cut_windows, log_uniform

_TIMES_S = np.arange(WINDOW_SAMPLES, dtype=np.float32) / SLOW_RATE_HZ
_SPAN_S = 2
# A discharge's size over the background's, from unseen to plain; and the sizes drawn.
_VISIBLE_RATIOS = (0.45, 1.0)
_DRAWN_RATIOS = (0.4, 6.0)
# Seconds of it in the window, from no seizure to a certain one.
_SEIZURE_S = (4.0, 10.0)
_NOISE_FLOOR_UV = 2.0
_LARGEST_DISCHARGE_UV = 300.0
_DISCHARGE_SHARE = 0.48
_LOOKALIKE_SHARE = 0.08
_OVERLAID_SHARE = 0.2


@dataclass
class Pool:
    """Rows, and their `share` of the draws among the pools of the same role."""

    rows: Rows
    share: float
    # How often each row is drawn, relative to the others.
    odds: NDArray[Any] | None = None
    # For real seizures: the share of the experts who marked each second, [row, second].
    votes: NDArray[Any] | None = None

    def draw(self, rng: Generator, count: int) -> NDArray[np.intp]:
        odds = None if self.odds is None else self.odds / self.odds.sum()
        return np.asarray(rng.choice(len(self.rows), count, p=odds))


@dataclass
class Material:
    backgrounds: list[Pool]
    discharges: list[Pool]
    # Their shares are of the whole batch.
    seizures: list[Pool] = field(default_factory=list)
    lookalikes: list[Pool] = field(default_factory=list)
    gains: tuple[float, float] = (0.55, 1.8)
    overlays: list[Pool] = field(default_factory=list)


def _ramp(values: NDArray[Any], low: float, high: float) -> NDArray[Any]:
    return np.asarray(np.clip((values - low) / (high - low), 0, 1))


def _windows(rng: Generator, pools: list[Pool], count: int, stretch: float) -> Singles:
    shares = np.array([pool.share for pool in pools])
    counts = rng.multinomial(count, shares / shares.sum())
    rows = [pool.rows[pool.draw(rng, each)] for pool, each in zip(pools, counts, strict=True)]
    return cut_windows(rng, rng.permutation(np.vstack(rows)), stretch)[0]


def _sizes_uv(windows_uv: Singles) -> Singles:
    """[band, row, span]. A fourth-power mean, since the eye sees a spike of little power."""
    bands = np.square(np.square(np.stack([windows_uv, slope(windows_uv)])))
    spans = bands.reshape(2, len(windows_uv), WINDOW_S // _SPAN_S, _SPAN_S * SLOW_RATE_HZ)
    return np.asarray(np.sqrt(np.sqrt(spans.mean(axis=3))))


def _swell(rng: Generator, count: int, depth: float) -> Singles:
    """A gain that waxes and wanes over seconds."""
    angles = _TIMES_S * log_uniform(rng, 0.15, 1.6, count) + log_uniform(rng, 1, 100, count)
    return np.exp(np.sin(angles) * log_uniform(rng, depth / 10, depth, count))


def _backgrounds(rng: Generator, pools: list[Pool], count: int) -> Singles:
    windows_uv = _windows(rng, pools, count, 1.3)
    blended = count // 6
    windows_uv[:blended] *= np.float32(0.8)
    windows_uv[:blended] += windows_uv[count - blended :, ::-1] * log_uniform(
        rng, 0.15, 0.8, blended
    )
    windows_uv *= _swell(rng, count, 0.5)
    return rng.permutation(windows_uv)


def _gates(rng: Generator, count: int) -> Singles:
    """Under way throughout, beginning, ending, or a brief run."""
    kind = rng.choice(4, (count, 1), p=[0.58, 0.18, 0.09, 0.15])
    edge_s, length_s = rng.uniform(1, 14, (count, 1)), rng.uniform(1, 7, (count, 1))
    onset_s = np.choose(kind, [-9, edge_s, -9, edge_s - length_s / 2]).astype(np.float32)
    end_s = np.choose(kind, [99, 99, edge_s, edge_s + length_s / 2]).astype(np.float32)
    inside_s = np.minimum(_TIMES_S - onset_s, end_s - _TIMES_S)
    return _ramp(inside_s / log_uniform(rng, 0.3, 3, count), -0.5, 0.5)


def _add_discharges(rng: Generator, pools: list[Pool], windows_uv: Singles) -> NDArray[Any]:
    count = len(windows_uv)
    waves = _windows(rng, pools, count, 1.25) * _swell(rng, count, 0.6)
    behind_uv = np.hypot(_sizes_uv(windows_uv), _NOISE_FLOOR_UV)
    usual = np.median(_sizes_uv(waves), axis=2) + 1e-3
    gains = log_uniform(rng, *_DRAWN_RATIOS, count)[:, 0]
    gains /= (usual / np.median(behind_uv, axis=2)).max(axis=0)
    waves *= _gates(rng, count) * np.minimum(gains, _LARGEST_DISCHARGE_UV / usual[0])[:, None]
    windows_uv += waves
    ratios = (_sizes_uv(waves) / behind_uv).max(axis=0)
    visible_s = _SPAN_S * _ramp(ratios, *_VISIBLE_RATIOS).sum(axis=1)
    # A span that a prominent run only touches would count whole.
    present_s = (np.abs(waves).reshape(count, 4 * WINDOW_S, -1).max(axis=2) > 0).sum(axis=1) / 4
    return _ramp(np.minimum(visible_s, present_s), *_SEIZURE_S)


def _add_real_seizures(rng: Generator, pool: Pool, windows_uv: Singles) -> NDArray[Any]:
    """Over another baby's background, which is turned down so that the label still holds."""
    assert pool.votes is not None
    count = len(windows_uv)
    chosen = pool.draw(rng, count)
    seizures_uv, seconds = cut_windows(rng, pool.rows[chosen], 1.4)
    ratios = np.median(_sizes_uv(seizures_uv) / (_sizes_uv(windows_uv) + 1e-3), axis=2).min(axis=0)
    windows_uv *= ratios[:, None] * log_uniform(rng, 0.08, 0.9, count)
    windows_uv += seizures_uv * _swell(rng, count, 0.4)
    votes = np.take_along_axis(pool.votes[chosen], seconds, axis=1)
    # The experts' agreement over the window's most marked seconds.
    agreement = np.sort(votes, axis=1)[:, -int(_SEIZURE_S[1]) :].mean(axis=1)
    return np.asarray(np.sqrt(agreement) * _ramp((votes > 0).sum(axis=1), *_SEIZURE_S))


def _overlay(rng: Generator, pools: list[Pool], windows_uv: Singles) -> None:
    """Older people's rhythms, over seizures and all else alike, so that they tell nothing."""
    rows = np.flatnonzero(rng.random(len(windows_uv)) < _OVERLAID_SHARE)
    added_uv = _windows(rng, pools, len(rows), 1.15)
    own, other = (np.median(_sizes_uv(each)[0], axis=1) for each in (windows_uv[rows], added_uv))
    gains = (own / (other + 1e-3))[:, None] * log_uniform(rng, 0.3, 1.3, len(rows))
    windows_uv[rows] += added_uv * np.minimum(gains, 2)


def _vary_recording(rng: Generator, windows_uv: Singles, gains: tuple[float, float]) -> None:
    """Other amplifiers and filters, and the seconds that the box blanks as bad."""
    count = len(windows_uv)
    smooth = windows_uv.copy()
    for reach in (1, 2):
        beside = smooth[:, : -2 * reach] + smooth[:, 2 * reach :]
        smooth[:, reach:-reach] = (
            np.float32(0.5) * smooth[:, reach:-reach] + np.float32(0.25) * beside
        )
    windows_uv += (log_uniform(rng, 0.65, 1.7, count) - 1) * (windows_uv - smooth)
    windows_uv *= log_uniform(rng, *gains, count)
    for row in np.flatnonzero(rng.random(count) < 0.03):
        start = SLOW_RATE_HZ * rng.integers(WINDOW_S - 1)
        windows_uv[row, start : start + SLOW_RATE_HZ * rng.integers(1, 4)] = 0


def draw_examples(rng: Generator, material: Material, count: int) -> tuple[Singles, Singles]:
    """Windows [example, sample] in microvolts, and for each the chance that it is a seizure."""
    windows_uv = _backgrounds(rng, material.backgrounds, count)
    targets = np.zeros(count, np.float32)
    start = 0
    for pool in material.seizures:
        part = slice(start, start + round(pool.share * count))
        targets[part] = _add_real_seizures(rng, pool, windows_uv[part])
        start = part.stop
    part = slice(start, round(_DISCHARGE_SHARE * count))
    targets[part] = _add_discharges(rng, material.discharges, windows_uv[part])
    if material.lookalikes:
        part = slice(part.stop, part.stop + round(_LOOKALIKE_SHARE * count))
        _add_discharges(rng, material.lookalikes, windows_uv[part])
    if material.overlays:
        _overlay(rng, material.overlays, windows_uv)
    _vary_recording(rng, windows_uv, material.gains)
    return windows_uv, targets
