"""How probable each place is for a measured field, given all that may be wrong with the head.

The field t is a dipole's, plus Gaussian errors: t = G m + n + e. The background leaves n, whose
covariance is measured. The head leaves e, whose covariance comes from the slopes of the lead field
G and the sizes below. The moment m is integrated out in closed form, and the sizes by a sum over a
few values, so a field that no dipole explains well gets a wider region. Two rivals are weighed in
the same way: one electrode alone, and two dipoles.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Self

import numpy as np
from scipy.linalg import lapack
from scipy.special import logsumexp, softmax

from cotside_edge.core.signals import Floats
from cotside_edge.localization.candidates import (
    DEPTHS_M,
    Candidates,
    Rows,
    candidates_of,
    squared_distances,
)
from cotside_edge.localization.lookup import Gains, SourceGrid
from cotside_edge.localization.topography import Topography

# Each of these tables gives a size's values, and their prior probabilities.
# How far each electrode is from its place, as a deviation along either axis of the scalp.
_MISPLACEMENTS_M = {0.001: 0.2, 0.002: 0.4, 0.004: 0.3, 0.009: 0.1}
# The field of other cortex that keeps time with the source, over the source's own; and with it,
# the factor by which the background's error was underestimated.
_SPREADS = {(0.02, 1.0): 0.5, (0.1, 1.0): 0.3, (0.3, 1.0): 0.1, (0.1, 2.0): 0.1}
# The deviation of the tangential moments over the normal one's: a crown, or the wall of a sulcus.
_TILTS = {0.25: 0.7, 1.0: 0.3}
# The whole cap slips too, by this share of an electrode's own misplacement. No field can show it.
_SLIP_SHARE = 0.5
# A skull of 0.06 to 0.2 S/m changes a field as 1 mm of depth either way does.
_SKULL_AS_DEPTH_M = 0.001
# The skull's thickness varies from place to place, and with it an electrode's gain.
_GAIN_DEVIATION = 0.05
# Depth beneath the head's cortex is taken as exponentially distributed, with this mean. The thesis
# finds most sources at that cortex itself.
_MEAN_DEPTH_M = 0.003
# A patch of cortex has as broad a field as a deeper point. This share of sources are patches, whose
# middle lies anywhere above the depth that their field suggests.
_PATCH_SHARE = 0.5
# No amplifier's channels agree better than this.
_LEAST_ERROR = 0.003
# That factor alone, for the field of one electrode.
_ERROR_SCALES = {1.0: 0.7, 2.0: 0.3}

_SHORTLIST = 60
_WIDEST_CELL_M = 0.03
_GROUP_M, _MOST_GROUPS = 0.02, 3
# A group whose first look leaves it this far behind, in natural logarithms, gets no second.
_HOPELESS = 8.0
_DRAWS = 1000
_SLOPE_DRAWS = 32
_PAIR_PLACES = 120
_PAIR_LEVELS = (0, 2, 4)
_PAIR_PRIOR = 0.1
# Of two sources, the weaker matters if its field is at least this share of the stronger one's.
_BALANCE = 0.5

_EDGES_M = np.r_[0.0, (DEPTHS_M[1:] + DEPTHS_M[:-1]) / 2, 0.026]
_DEPTH_PRIOR = -np.diff(np.exp(-_EDGES_M / _MEAN_DEPTH_M))


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """Where a field's source may be.

    Parameters
    ----------
    draws_m, rows
        Equally probable positions of one source, [draw, 3], and the head's source above each.
    both_sides
        The probability that there are two like sources, one in each hemisphere.
    one_electrode, electrode
        The probability that the field is one electrode's alone, and the likeliest such electrode.
    """

    draws_m: Floats
    rows: Rows
    both_sides: float
    one_electrode: float
    electrode: int


def _whitener(covariances: Floats) -> tuple[Floats, Floats]:
    """The matrix that makes each the identity, and half the logarithm of its determinant."""
    roots = np.linalg.cholesky(covariances).reshape(-1, *covariances.shape[-2:])
    inverses = np.array([lapack.dtrtri(each, lower=1)[0] for each in roots])
    half_log_dets = np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return inverses.reshape(covariances.shape), half_log_dets.reshape(covariances.shape[:-2])


class _Dipoles:
    """The evidence log p(t | candidate), under each of some covariances in turn."""

    def __init__(self, fields: Gains, field: Floats, covariances: Sequence[Floats]) -> None:
        whiteners, half_log_dets = _whitener(np.array(covariances))
        targets = whiteners @ field
        # [axis, covariance, candidate, dimension]
        whitened = fields.transpose(1, 0, 2)[:, None] @ whiteners.transpose(0, 2, 1).astype(
            fields.dtype
        )
        whitened = whitened.astype(float)
        self._overlap = (whitened @ targets[..., None]).reshape(3, -1)
        whitened = whitened.reshape(3, -1, len(field))
        self._gram = np.empty((3, 3, whitened.shape[1]))
        for a, b in combinations_with_replacement(range(3), 2):
            self._gram[a, b] = self._gram[b, a] = np.einsum("cd,cd->c", whitened[a], whitened[b])
        self._powers = np.tile(np.einsum("cad,cad->ac", fields, fields), len(targets))
        self._base = np.repeat(-half_log_dets - (targets**2).sum(axis=1) / 2, len(fields))

    def evidence(self, tilt: float) -> tuple[Floats, Floats]:
        """[covariance × candidate], and the likeliest moment along each axis for each."""
        variances = np.array([1.0, tilt**2, tilt**2])[:, None]
        # The prior's size is that which gives a field as large as t, so that no depth is favoured.
        deviations = np.sqrt(variances / np.maximum((variances * self._powers).sum(axis=0), 1e-30))
        factor = self._gram * deviations * deviations[:, None] + np.eye(3)[:, :, None]
        solved = self._overlap * deviations
        # Cholesky's method for all at once: LAPACK is slow on thousands of 3 × 3 matrices.
        for axis in range(3):
            factor[axis:, axis] /= np.sqrt(factor[axis, axis])
            solved[axis] /= factor[axis, axis]
            below = factor[axis + 1 :, axis]
            factor[axis + 1 :, axis + 1 :] -= below[:, None] * below
            solved[axis + 1 :] -= below * solved[axis]
        evidence = self._base + (solved**2).sum(axis=0) / 2 - np.log(factor.diagonal()).sum(axis=1)
        for axis in (2, 1, 0):
            solved[axis] /= factor[axis, axis]
            solved[:axis] -= factor[axis, :axis] * solved[axis]
        return evidence, (solved * deviations).T


def _draw(log_weights: Floats, count: int) -> Rows:
    """Rows in proportion to their weights, at even steps and so with the least scatter."""
    steps = (np.arange(count) + 0.5) / count
    return np.searchsorted(np.cumsum(softmax(log_weights)), steps).clip(max=len(log_weights) - 1)


class _Errors:
    """The covariance of a field's errors, for any sizes of those that are unknown."""

    def __init__(self, topography: Topography, view: Floats, fields: Gains) -> None:
        self._view, self._field = view, topography.field
        self._potentials = np.linalg.pinv(view) @ topography.field
        self._contacts = view @ view.T
        least = (_LEAST_ERROR * np.abs(self._potentials).max()) ** 2 * self._contacts
        self.measured = topography.covariance + least
        cortex = fields[:, 0].astype(float)
        self._cortex = cortex.T @ cortex / (cortex**2).sum()
        self._gains = (view * (_GAIN_DEVIATION * self._potentials) ** 2) @ view.T
        # Until some dipoles are known: a field falls off over about 2 cm, whatever the electrode.
        squares = self._potentials**2
        self._misplaced = (view * (squares + squares[squares > 0].mean()) / 0.02**2) @ view.T
        self._skull = np.zeros_like(self._contacts)

    def about(self, candidates: Candidates, likely: Rows, fields: Gains) -> Self:
        """The same, with the slopes of the lead field where the source is likely to be."""
        own, places_m = copy(self), candidates.positions_m[likely % len(candidates.rows)]
        is_scattered = np.ptp(places_m, axis=0).max() > 2 * _GROUP_M
        for _ in range(2):
            evidence, moments = _Dipoles(
                fields, self._field, [own.covariance(0.003, 0.1)]
            ).evidence(0.5)
            drawn = _draw(evidence, _SLOPE_DRAWS)
            # Each at the size of t, which a dipole that fits badly would not reach.
            sizes = np.linalg.norm(np.einsum("na,nad->nd", moments[drawn], fields[drawn]), axis=1)
            along, down = candidates.slopes(likely[drawn], moments[drawn] / sizes[:, None])
            # Scattered candidates may not lend each other their steep slopes.
            typical = np.median(along, axis=0) if is_scattered else along.mean(axis=0)
            own._misplaced = (self._view * typical) @ self._view.T
            # The candidates' depths are steps apart, which is an error like the skull's.
            step_m = np.diff(_EDGES_M)[likely[0] // len(candidates.rows)]
            down = down @ self._view.T * np.sqrt(_SKULL_AS_DEPTH_M**2 + step_m**2 / 12)
            own._skull = self._skull if is_scattered else down.T @ down / len(down)
        return own

    def covariance(self, misplacement_m: float, spread: float, scale: float = 1.0) -> Floats:
        head = misplacement_m**2 * self._misplaced + self._skull + self._gains
        return np.asarray(scale**2 * self.measured + head + spread**2 * self._cortex)


def locate(topography: Topography, view: Floats, grid: SourceGrid) -> Posterior:
    """Work out where the source of a field may be.

    Parameters
    ----------
    topography, view
        The field, and the matrix [dimension, electrode] that takes a lead field to its space.
    grid
        The head.
    """
    candidates, field = candidates_of(grid), topography.field
    count = len(candidates.rows)
    fields = candidates.gain.reshape(-1, view.shape[1]) @ view.T.astype(np.float32)
    fields = fields.reshape(-1, 3, len(view))
    errors = _Errors(topography, view, fields[:count])
    # A first look, with large errors, finds the candidates that are worth a closer one.
    first = errors.covariance(0.006, 0.3)
    rough = [
        _Dipoles(each, field, [first]).evidence(0.5)[0] for each in np.split(fields, len(DEPTHS_M))
    ]
    sizes = np.array([(size_m, *rest) for size_m, rest in product(_MISPLACEMENTS_M, _SPREADS)])
    chances = np.log(np.outer([*_MISPLACEMENTS_M.values()], [*_SPREADS.values()])).reshape(-1, 1)
    tried, joints = [], []
    for likely in _groups(candidates, np.array(rough) + np.log(_DEPTH_PRIOR)[:, None]):
        own = errors.about(candidates, likely, fields[likely])
        dipoles = _Dipoles(fields[likely], field, [own.covariance(*each) for each in sizes])
        tilted = [dipoles.evidence(tilt)[0] + np.log(each) for tilt, each in _TILTS.items()]
        joint = np.logaddexp.reduce(tilted).reshape(len(sizes), -1) + chances
        tried.append(likely)
        joints.append(joint + np.log(_DEPTH_PRIOR[likely // count] / _DEPTH_PRIOR.sum() / count))
    single, likely = float(logsumexp(np.hstack(joints))), np.concatenate(tried)
    which, drawn = np.divmod(_draw(np.hstack(joints).ravel(), _DRAWS), len(likely))
    draws_m, rows = _scatter(grid, likely[drawn], _SLIP_SHARE * sizes[which, 0])
    alone = _one_electrode(field, view, errors.measured)
    return Posterior(
        draws_m=draws_m,
        rows=rows,
        both_sides=_both_sides(fields, field, errors, grid, single),
        one_electrode=float(softmax([logsumexp(alone), single])[0]),
        electrode=int(alone.argmax()),
    )


def _groups(candidates: Candidates, rough: Floats) -> Iterator[Rows]:
    """Group the likely candidates by depth and place: how steep a field is depends on both."""
    for level, evidence in enumerate(rough):
        left = _shortlist(evidence)
        for number in range(1, _MOST_GROUPS + 1):
            if not len(left) or evidence[left[0]] < rough.max() - _HOPELESS:
                break
            places_m = candidates.positions_m[left]
            is_near = np.linalg.norm(places_m - places_m[0], axis=1) < _GROUP_M
            is_near |= number == _MOST_GROUPS
            yield level * len(evidence) + np.sort(left[is_near])
            left = left[~is_near]


def _shortlist(log_weights: Floats) -> Rows:
    """The rows of the largest weights, enough to hold all but a hundredth of their sum."""
    order = np.argsort(-log_weights, kind="stable")
    return order[: max(_SHORTLIST, int(np.cumsum(softmax(log_weights[order])).searchsorted(0.99)))]


def _scatter(grid: SourceGrid, chosen: Rows, slips_m: Floats) -> tuple[Floats, Rows]:
    """Move candidates by what no field shows: the cap's slip, and a patch's likeness to depth."""
    candidates, rng = candidates_of(grid), np.random.default_rng(0)
    levels, places = np.divmod(chosen, len(candidates.rows))
    inward, places_m = candidates.inward[places], candidates.positions_m[places]
    aside = rng.standard_normal(inward.shape)
    aside -= inward * (aside * inward).sum(axis=1, keepdims=True)
    nearest_m = candidates.positions_m[candidates.neighbours[places]] - places_m[:, None]
    # A candidate stands for all the cortex half way to its neighbours.
    cell_m = np.linalg.norm(nearest_m, axis=2).mean(axis=1).clip(max=_WIDEST_CELL_M) / np.sqrt(12)
    above_m = places_m + aside * np.hypot(candidates.leverage * slips_m, cell_m)[:, None]
    depths_m = rng.uniform(_EDGES_M[levels], _EDGES_M[levels + 1])
    depths_m *= np.where(rng.random(len(levels)) < _PATCH_SHARE, rng.random(len(levels)), 1.0)
    parts = np.array_split(above_m, 8)
    rows = np.concatenate(
        [squared_distances(each, grid.sources_m).argmin(axis=1) for each in parts]
    )
    return above_m + depths_m[:, None] * inward, rows


def _one_electrode(field: Floats, view: Floats, covariance: Floats) -> Floats:
    """log p(t, electrode): its own fault owes nothing to the head, so only n is an error."""
    lengths = np.linalg.norm(view, axis=0)
    is_used = lengths > 1e-6 * lengths.max()
    evidence = np.full((len(_ERROR_SCALES), len(lengths)), -np.inf)
    for row, (scale, chance) in enumerate(_ERROR_SCALES.items()):
        whitener, half_log_det = _whitener(scale**2 * covariance)
        patterns, target = whitener @ (view[:, is_used] / lengths[is_used]), whitener @ field
        sizes = 1 + (patterns**2).sum(axis=0)
        misfits = target @ target - (target @ patterns) ** 2 / sizes + np.log(sizes)
        evidence[row, is_used] = np.log(chance / is_used.sum()) - half_log_det - misfits / 2
    return np.asarray(logsumexp(evidence, axis=0))


def _both_sides(
    fields: Gains, field: Floats, errors: _Errors, grid: SourceGrid, single: float
) -> float:
    """The probability of a balanced pair across the midline, against any other explanation."""
    rows = candidates_of(grid).rows
    places = np.arange(min(_PAIR_PLACES, len(rows)))
    patterns = np.vstack([fields[level * len(rows) + places, 0] for level in _PAIR_LEVELS])
    patterns = patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-30)
    is_left = np.tile([grid.sides[row] == "left" for row in rows[places]], len(_PAIR_LEVELS))
    places_m = np.tile(grid.sources_m[rows[places]], (len(_PAIR_LEVELS), 1))
    first, second = np.triu_indices(len(patterns), 1)
    is_across = is_left[first] != is_left[second]
    is_across &= squared_distances(places_m, places_m)[first, second] > 0.04**2
    # These places are 12 mm apart, and radial, so their fields are only roughly right.
    whitener, half_log_det = _whitener(errors.covariance(0.006, 0.1))
    whitened, target = patterns @ whitener.T / np.sqrt(2), whitener @ field
    gram, overlap = whitened @ whitened.T + np.eye(len(patterns)), whitened @ target
    sizes, determinants = _solve_pairs(gram, overlap, first, second)
    explained = sizes[0] * overlap[first] + sizes[1] * overlap[second]
    evidence = (explained - target @ target - np.log(determinants)) / 2 - half_log_det
    evidence += np.log(_PAIR_PRIOR / len(first))
    # Whitening plays down the peaks, so the balance is read off the field as it is.
    gram = patterns @ patterns.T + 1e-3 * np.eye(len(patterns))
    sizes = _solve_pairs(gram, patterns @ field, first, second)[0]
    is_balanced = np.abs(sizes).min(axis=0) >= _BALANCE * np.abs(sizes).max(axis=0)
    chances = softmax(np.r_[evidence, single + np.log(1 - _PAIR_PRIOR)])
    return float(chances[:-1] @ (is_across & is_balanced))


def _solve_pairs(gram: Floats, overlap: Floats, first: Rows, second: Rows) -> tuple[Floats, Floats]:
    """For each pair of patterns, their least-squares sizes [2, pair] and their Gram determinant."""
    a, b, c = gram[first, first], gram[first, second], gram[second, second]
    x, y, determinants = overlap[first], overlap[second], a * c - b**2
    return np.array([c * x - b * y, a * y - b * x]) / determinants, determinants
