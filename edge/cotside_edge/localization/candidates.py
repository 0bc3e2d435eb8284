"""The places that a source could have, on the cortex and beneath it, from a head's lead field.

A lead field is harmonic inside the brain, so that of a deeper point is a weighted mean of those on
the cortex (Poisson's integral, which is exact for a sphere). No second forward model is needed.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.signals import Floats
from cotside_edge.localization.lookup import Gains, SourceGrid, own_axes

DEPTHS_M = np.array([0.0, 0.003, 0.006, 0.010, 0.015, 0.022])

# About 3 mm apart on a newborn's cortex.
_MOST_PLACES = 1500
_NEIGHBOURS = 6
_PLACES_AT_ONCE = 250
_SOFTENING_M = 0.0005
_CROWDING_M = 0.004

Rows = NDArray[np.intp]


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidates:
    """An even choice of a head's sources, each at several depths.

    Candidate c is place c % P of the P places, at depth c // P of `DEPTHS_M`.

    Parameters
    ----------
    rows
        Each place's row in the head. Any first few of them are evenly spread too.
    positions_m, inward
        [place, 3]: where each is on the cortex, and the unit vector to the middle of the head.
    axes
        [place, axis, 3]: its normal and two tangents.
    neighbours
        [place, neighbour].
    gain
        The lead field, [candidate, axis, electrode].
    leverage
        The step along the cortex that looks like a unit step of an electrode along the scalp.
    """

    rows: Rows
    positions_m: Floats
    inward: Floats
    axes: Floats
    neighbours: Rows
    gain: Gains
    leverage: float

    def slopes(self, chosen: Rows, moments: Floats) -> tuple[Floats, Floats]:
        """Give how some dipoles' fields change as an electrode moves, and as they go deeper.

        Parameters
        ----------
        chosen, moments
            The candidates, and their moments along their own axes, [dipole, axis].

        Returns
        -------
        along : ndarray
            [dipole, electrode]: the squared length of the gradient, for a step in metres.
        down : ndarray
            [dipole, electrode]: the change for each metre of depth.
        """
        count = len(self.rows)
        levels, places = np.divmod(chosen, count)
        fields = np.einsum("nae,na->ne", self.gain[chosen], moments)
        near = self.neighbours[places]
        turned = np.einsum("nkbx,nax,na->nkb", self.axes[near], self.axes[places], moments)
        moved = np.einsum("nkae,nka->nke", self.gain[levels[:, None] * count + near], turned)
        steps = ((self.positions_m[near] - self.positions_m[places, None]) ** 2).sum(axis=(1, 2))
        along = 2 * ((moved - fields[:, None]) ** 2).sum(axis=1) / np.maximum(steps, 1e-12)[:, None]
        along *= self.leverage**2
        others = np.where(levels > 0, levels - 1, 1)
        change = np.einsum("nae,na->ne", self.gain[others * count + places], moments) - fields
        return along, change / (DEPTHS_M[others] - DEPTHS_M[levels])[:, None]


_KNOWN: WeakKeyDictionary[SourceGrid, Candidates] = WeakKeyDictionary()


def candidates_of(grid: SourceGrid) -> Candidates:
    """Give a head's candidates. They are worked out once.

    Parameters
    ----------
    grid
        The head.
    """
    if grid not in _KNOWN:
        _KNOWN[grid] = _derive(grid)
    return _KNOWN[grid]


def squared_distances(first: Floats, second: Floats) -> Gains:
    """Give [first, second], in single precision.

    Parameters
    ----------
    first, second
        Points, [point, 3].
    """
    a, b = ((each - second[0]).astype(np.float32) for each in (first, second))
    squares = a @ (-2 * b.T)
    squares += (a**2).sum(axis=1)[:, None]
    squares += (b**2).sum(axis=1)
    return np.asarray(np.maximum(squares, 0, out=squares))


def _spread_evenly(points_m: Floats) -> Rows:
    """Each is the point farthest from those before it."""
    columns = np.ascontiguousarray(points_m.T, dtype=np.float32)
    rows, gaps = [0], np.full(len(points_m), np.inf, dtype=np.float32)
    while len(rows) < min(_MOST_PLACES, len(points_m)):
        np.minimum(gaps, ((columns - columns[:, rows[-1], None]) ** 2).sum(axis=0), out=gaps)
        rows.append(int(gaps.argmax()))
    return np.array(rows)


def _middle_m(points_m: Floats) -> Floats:
    """The centre of the sphere that fits best."""
    terms = np.c_[2 * points_m, np.ones(len(points_m))]
    return np.asarray(np.linalg.lstsq(terms, (points_m**2).sum(axis=1), rcond=None)[0][:3])


def _derive(grid: SourceGrid) -> Candidates:
    rows = _spread_evenly(grid.sources_m)
    positions_m, count = grid.sources_m[rows], len(rows)
    middle_m = _middle_m(grid.sources_m)
    inward = middle_m - positions_m
    cortex_m, scalp_m = (
        np.linalg.norm(each - middle_m, axis=1) for each in (positions_m, grid.electrodes_m)
    )
    inward /= np.maximum(np.linalg.norm(inward, axis=1, keepdims=True), 1e-9)
    normals = -inward if grid.normals is None else grid.normals[rows]
    axes = own_axes(normals).transpose(1, 0, 2).astype(np.float32)
    gain = np.empty((len(DEPTHS_M), count, 3, grid.gain.shape[1]), dtype=np.float32)
    gain[0] = grid.gain[:, :, rows].transpose(2, 0, 1)
    gain[0] -= gain[0].mean(axis=2, keepdims=True)
    gain[0] /= np.abs(gain[0]).max()
    along_xyz = (axes.transpose(0, 2, 1) @ gain[0]).reshape(count, -1)
    neighbours = np.empty((count, max(min(_NEIGHBOURS, count - 1), 1)), dtype=np.intp)
    areas = np.empty(count, dtype=np.float32)
    parts = [slice(each, each + _PLACES_AT_ONCE) for each in range(0, count, _PLACES_AT_ONCE)]
    for part in parts:
        gaps = squared_distances(positions_m[part], positions_m)
        # The cortex that a place stands for is the less, the more places crowd it.
        areas[part] = 1 / (1 / (1 + gaps / _CROWDING_M**2) ** 2).sum(axis=1)
        np.fill_diagonal(gaps[:, part.start :], np.inf)
        neighbours[part] = gaps.argpartition(neighbours.shape[1] - 1)[:, : neighbours.shape[1]]
    for part in parts:
        for level, depth_m in enumerate(DEPTHS_M[1:], start=1):
            squares = squared_distances(positions_m[part] + depth_m * inward[part], positions_m)
            squares += _SOFTENING_M**2
            weights = areas / (squares * np.sqrt(squares))
            mean = (weights / weights.sum(axis=1, keepdims=True)) @ along_xyz
            gain[level, part] = axes[part] @ mean.reshape(len(mean), 3, -1)
    return Candidates(
        rows=rows,
        positions_m=positions_m,
        inward=inward,
        axes=axes.astype(float),
        neighbours=neighbours,
        gain=gain.reshape(-1, *gain.shape[2:]),
        leverage=float(np.median(cortex_m) / np.median(scalp_m)),
    )
