"""The geometry of a cloud of electrodes, in any unit. It is NumPy alone, to load quickly."""

from dataclasses import dataclass

import numpy as np

from cotside_edge.core.signals import Floats

_LEAST_FOR_A_SPHERE = 8
# A cloud thinner than this share of its width is a patch, a strip or a ring.
_THINNEST_DOME = 0.2
_FLAT = 0.1


def distances(first: Floats, second: Floats) -> Floats:
    """Give the distance from each of some points to each of others, as [first, second]."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.sqrt(np.maximum(squares, 0.0)))


def nearest_neighbours(points: Floats, count: int) -> np.typing.NDArray[np.intp]:
    """Give the rows of each point's nearest others, as [point, count]."""
    apart = distances(points, points)
    np.fill_diagonal(apart, np.inf)
    return np.argsort(apart, axis=1)[:, :count]


def dome_of(points: Floats) -> tuple[Floats, float] | None:
    """Give the centre and the radius of a cap, whatever a few stray points say.

    It is None if the points are too few, or cover too little of a head, to fix a sphere.
    """
    if len(points) < _LEAST_FOR_A_SPHERE:
        return None
    middle = np.median(points, axis=0)
    offsets = points - middle
    reach = np.linalg.norm(offsets, axis=1)
    kept = reach <= 2 * np.median(reach)
    for _ in range(4):
        spread = np.linalg.svd(offsets[kept] - offsets[kept].mean(axis=0), compute_uv=False)
        if not spread[-1] > _THINNEST_DOME * spread[0]:
            return None
        design = np.column_stack([2 * offsets[kept], np.ones(kept.sum())])
        centre = np.linalg.lstsq(design, reach[kept] ** 2, rcond=None)[0][:3]
        radii = np.linalg.norm(offsets - centre, axis=1)
        radius = float(np.median(radii))
        misses = np.abs(radii - radius)
        kept = misses <= max(4 * np.median(misses), 0.05 * radius)
    return middle + centre, radius


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """How one set of points lies on another, once it is turned, moved and scaled.

    Parameters
    ----------
    rotation
        It turns the first set onto the second, as ``points @ rotation.T``.
    mirrored
        Whether that takes a reflection too.
    offsets
        [point, 3]: how far each then lies from its target, in the second set's unit.
    """

    rotation: Floats
    mirrored: bool
    offsets: Floats

    @property
    def misses(self) -> Floats:
        """The length of each offset."""
        return np.asarray(np.linalg.norm(self.offsets, axis=1))

    @property
    def misfit(self) -> float:
        """The root mean square of the misses."""
        return float(np.sqrt(np.mean(self.misses**2)))


def match_points(points: Floats, targets: Floats) -> Match:
    """Lay points on their targets by least squares (Procrustes). Flat sets are never mirrored."""
    points, targets = points - points.mean(axis=0), targets - targets.mean(axis=0)
    left, sizes, right = np.linalg.svd(targets.T @ points)
    if np.linalg.det(left @ right) < 0 and sizes[2] < _FLAT**2 * sizes[0]:
        left[:, 2] *= -1
    rotation = left @ right
    scale = np.linalg.norm(targets) / max(float(np.linalg.norm(points)), 1e-300)
    offsets = scale * points @ rotation.T - targets
    return Match(rotation=rotation, mirrored=bool(np.linalg.det(rotation) < 0), offsets=offsets)


def asymmetry(points: Floats, across: Floats) -> float:
    """Measure how far a cap is from its own mirror image, in spacings of its electrodes.

    It is 0 for a symmetric cap and about 0.4 for scattered points. `across` is the unit normal of
    the mirror, which passes through the mean of the points.
    """
    points = points - points.mean(axis=0)
    mirrored = points - 2 * np.outer(points @ across, across)
    spacings = np.linalg.norm(points - points[nearest_neighbours(points, 1)[:, 0]], axis=1)
    return float(distances(mirrored, points).min(axis=1).mean() / max(spacings.mean(), 1e-300))
