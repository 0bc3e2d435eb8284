"""Training's raw material: rows of one derivation each, as the edge's preprocessing gives them."""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cotside_edge.detection.inputs import WINDOW_SAMPLES, Singles
from cotside_edge.electrodes import electrode_direction
from cotside_edge.preprocessing import SLOW_RATE_HZ

# [row, sample] in microvolts. Half precision is ample, and halves the memory.
Rows = NDArray[np.float16]

ROW_S = 30
ROW_SAMPLES = ROW_S * SLOW_RATE_HZ
# Up to the diagonals of the 10-20 grid.
_NEIGHBOUR_COSINE = 0.55
_UNSTRETCHED_SHARE = 0.2
_LARGEST_UV = 5000.0


def as_rows(samples_uv: NDArray[Any]) -> Rows:
    return np.asarray(np.clip(samples_uv, -_LARGEST_UV, _LARGEST_UV), dtype=np.float16)


def neighbouring_pairs(names: list[str]) -> list[tuple[int, int]]:
    """Indices of the electrodes that some montage might pair."""
    places = {row: electrode_direction(name) for row, name in enumerate(names)}
    known = {row: np.asarray(place) for row, place in places.items() if place is not None}
    return [(a, b) for a, b in combinations(known, 2) if known[a] @ known[b] > _NEIGHBOUR_COSINE]


def log_uniform(rng: Generator, low: float, high: float, count: int) -> Singles:
    """[count, 1]"""
    return np.asarray(low * (high / low) ** rng.random((count, 1)), dtype=np.float32)


def cut_windows(rng: Generator, rows: Rows, stretch: float) -> tuple[Singles, NDArray[np.intp]]:
    """A window from each row, of random polarity, at a pace that drifts and is up to `stretch`
    times off. Also the row's second that each of the window's seconds came from."""
    count = len(rows)
    progress = np.linspace(0, 1, WINDOW_SAMPLES, dtype=np.float32)
    stretched = rng.random((count, 1)) > _UNSTRETCHED_SHARE
    span = np.where(stretched, log_uniform(rng, 1 / stretch, stretch, count), 1)
    span *= WINDOW_SAMPLES - 1
    bend = (stretched * rng.uniform(-0.08, 0.08, (count, 1))).astype(np.float32)
    start = np.floor(rng.random((count, 1)) * (ROW_SAMPLES - 2 - span)).astype(np.float32)
    positions = start + span * (progress + bend * (progress * (1 - progress)))
    left = positions.astype(np.int32)
    seconds = left[:, SLOW_RATE_HZ // 2 :: SLOW_RATE_HZ] // SLOW_RATE_HZ
    positions -= left
    left += np.arange(count, dtype=np.int32)[:, None] * ROW_SAMPLES
    flat = rows.astype(np.float32).ravel()
    windows = flat.take(left)
    windows += positions * (flat[1:].take(left) - windows)
    windows *= rng.choice(np.array([-1, 1], np.float32), (count, 1))
    return windows, seconds.astype(np.intp)
