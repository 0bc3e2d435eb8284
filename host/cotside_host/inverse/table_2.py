"""The thesis's Table 2: its own steps to a map for each source, Cotside's, and their score."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from cotside_edge.core.signals import Floats
from cotside_edge.localization import LocalizationSettings, SourceGrid
from cotside_edge.localization.distribution import Distribution
from cotside_edge.localization.localizer import find_generators
from cotside_edge.localization.music import peaks_of
from cotside_edge.localization.scanning import Scanner
from cotside_edge.localization.spans import Prepared, prepare
from cotside_edge.localization.spectrum import condition
from cotside_host.inverse.performance import match, performance
from cotside_host.inverse.trials import THESIS_SETTINGS, Trial

# The thesis gives none of these. Sizes are in pixels of a plane of 256 by 256.
_SMALLEST_OBJECT = 32
_DILATIONS = 2
_THRESHOLD_STEP = 0.93
_MOST_STEPS = 25

# Gives the fit at every source of the head, for each true source; None for one that is missed.
Maps = Callable[[Trial, Prepared, SourceGrid, LocalizationSettings], list[Floats | None]]


def thesis_regions(image: Floats, count: int) -> NDArray[np.intp]:
    """Number the regions of a distribution as in the thesis's Figure 26, with no blur.

    Threshold at half the peak, drop specks, dilate and fill; then move the threshold until there
    are as many objects as expected. If there never are, the nearest count is taken.

    Parameters
    ----------
    image, count
        The distribution, [sample, bin], and the number of regions expected.
    """
    smallest = _SMALLEST_OBJECT * image.shape[1] / len(image)
    threshold, tried = image.max() / 2, []
    for _ in range(_MOST_STEPS):
        objects = ndimage.label(image > threshold)[0]
        is_large = np.bincount(objects.ravel()) >= smallest
        grown = ndimage.binary_dilation(is_large[objects] & (objects > 0), iterations=_DILATIONS)
        labels, found = ndimage.label(ndimage.binary_fill_holes(grown))
        if found == count:
            return np.asarray(labels)
        tried.append((abs(found - count) if found else np.inf, labels))
        threshold *= _THRESHOLD_STEP if found < count else 1 / _THRESHOLD_STEP**0.5
    return np.asarray(min(tried, key=lambda each: each[0])[1])


def thesis_maps(
    trial: Trial, prepared: Prepared, grid: SourceGrid, settings: LocalizationSettings
) -> list[Floats | None]:
    """Give each source the MUSIC scan of the region that holds most of its energy.

    Parameters
    ----------
    trial, prepared, grid, settings
        As `Maps` takes them.
    """
    distribution = Distribution(prepared.signal.analytic, settings.kernel)
    labels = thesis_regions(distribution.channel_mean(), len(trial.sources_m))
    if not labels.any():
        return [None] * len(trial.sources_m)
    homes = []
    for wave in condition(trial.waves, trial.span.rate_hz, settings.band_hz, 0.0).analytic:
        own = Distribution(wave[None], settings.kernel).channel_mean()
        homes.append(1 + int(np.bincount(labels.ravel(), own.ravel())[1:].argmax()))
    scanner, maps = Scanner(grid.gain, prepared.view), {}
    for home in set(homes):
        vectors = np.linalg.eigh(distribution.region_mean(labels == home)[0].real)[1]
        maps[home] = scanner.scan(vectors[:, -homes.count(home) :]).fits
    return [maps[home] for home in homes]


def cotside_maps(
    trial: Trial, prepared: Prepared, grid: SourceGrid, settings: LocalizationSettings
) -> list[Floats | None]:
    """Give each source the map of the generator that is paired with it. MUSIC's share one map.

    Parameters
    ----------
    trial, prepared, grid, settings
        As `Maps` takes them.
    """
    generators = find_generators(prepared, grid, settings)[0]
    pairs = match(trial.sources_m, [grid.sources_m[each.index] for each in generators])
    return [
        generators[pairs[true]].fits if true in pairs else None
        for true in range(len(trial.sources_m))
    ]


def mean_performance(
    trials: Iterable[Trial], grid: SourceGrid, maps: Maps, *, peaks: int = 1, **choice: Any
) -> float:
    """Give equation 57 over all sources, each judged by its map's highest point.

    Parameters
    ----------
    trials, grid
        The trials, and the head to invert with.
    maps
        `thesis_maps` or `cotside_maps`. A source that is missed scores 0.
    peaks
        The error of distance is that of the nearest of this many peaks. The thesis's Figure 28
        reads MUSIC's one map so, with three.
    **choice
        The ``method`` or the ``kernel``.
    """
    settings, scores = LocalizationSettings(**THESIS_SETTINGS | choice), []
    for trial in trials:
        prepared = prepare(trial.span, grid.electrode_names, settings)
        for source_m, fits in zip(
            trial.sources_m, maps(trial, prepared, grid, settings), strict=True
        ):
            true = int(np.linalg.norm(grid.sources_m - source_m, axis=1).argmin())
            if fits is None:
                scores.append(0.0)
                continue
            rows = peaks_of(fits, grid.sources_m, peaks)
            found = rows[np.linalg.norm(grid.sources_m[rows] - source_m, axis=1).argmin()]
            scores.append(performance(1 / (1 - fits), grid.sources_m, true, found))
    return float(np.mean(scores))
