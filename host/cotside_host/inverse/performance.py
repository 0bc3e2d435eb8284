"""How near an inverse solution came to the truth."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from cotside_edge.core.signals import Floats


def performance(metric: Floats, sources_m: Floats, true: int, found: int | None = None) -> float:
    """Score how well one source was found. A perfect result scores 1.

    These are equations 57 to 60 of Odabaee (2015)::

        0.6 exp⌊0.2 − d⌋ (1 − d) + 0.35 exp⌊i − 0.6⌋ i + 0.05 exp⌊(50 − r) / N⌋ (1 − (r − 1) / N)

    Here d is the error over the greatest distance from the true source, i is the map at the true
    source over its peak, and r is the true source's rank among all N.

    Parameters
    ----------
    metric
        The localizing function at each source.
    sources_m
        Their positions, [source, 3].
    true
        The row of the true source.
    found
        The row to which the error is measured; by default the map's highest. The other two terms
        are always taken against the highest.
    """
    metric = np.abs(metric)
    found = int(metric.argmax()) if found is None else found
    distances_m = np.linalg.norm(sources_m - sources_m[true], axis=1)
    distance = distances_m[found] / distances_m.max()
    intensity = metric[true] / metric.max()
    rank, size = 1 + int((metric > metric[true]).sum()), len(metric)
    return float(
        0.6 * np.exp(np.floor(0.2 - distance)) * (1 - distance)
        + 0.35 * np.exp(np.floor(intensity - 0.6)) * intensity
        + 0.05 * np.exp(np.floor((50 - rank) / size)) * (1 - (rank - 1) / size)
    )


def match(true_m: Floats, found_m: Sequence[Floats]) -> dict[int, int]:
    """Pair true sources with found ones, one to one, for the least total distance.

    Parameters
    ----------
    true_m, found_m
        Their positions.

    Returns
    -------
    dict
        The row of the found source, by that of the true one.
    """
    if not len(found_m):
        return {}
    distances_m = np.linalg.norm(true_m[:, None] - np.array(found_m), axis=2)
    return dict(zip(*(each.tolist() for each in linear_sum_assignment(distances_m)), strict=True))
