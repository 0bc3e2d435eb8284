"""Turns an activity into a source, and states no more of it than its posterior supports."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from cotside_edge.core.signals import Floats
from cotside_edge.core.source_track import BOTH_SIDES
from cotside_edge.electrodes import side_of
from cotside_edge.localization.activities import Activity
from cotside_edge.localization.candidates import squared_distances
from cotside_edge.localization.lookup import SourceGrid
from cotside_edge.localization.posterior import Posterior, locate
from cotside_edge.localization.scanning import Scanner
from cotside_edge.localization.sources import Plane, Source
from cotside_edge.localization.spans import Prepared

ARTEFACT = "so it may be that electrode's artefact"
_FAINT = "no clear rhythm where the seizure was detected, so this is the strongest field there"
CONFIDENCE = 0.9
LEAST_SIDE_PROBABILITY = 0.95
_LEAST_REGION_PROBABILITY = 0.8
_LEAST_BOTH_PROBABILITY = 2 / 3
_MOST_ARTEFACT_PROBABILITY = 0.5
# Without a head: one side's power over the other's, for it to be named.
_DOMINANCE = 4.0
_EXTENT_SHARES = (0.025, 0.975)


def place(activity: Activity, prepared: Prepared, grid: SourceGrid, plane: Plane | None) -> Source:
    """Give an activity its position, confidence region, side and lobe, as far as it has them.

    Parameters
    ----------
    activity, prepared
        What was found, and the span that it was found in.
    grid, plane
        The head, and the time-frequency plane if the method has one.
    """
    source = _unplaced(activity, prepared, plane)
    if activity.topography is None:
        return source if prepared.shortfall else _at_best_fit(source, activity, prepared, grid)
    posterior = locate(activity.topography, prepared.view, grid)
    # Few electrodes lie far apart, and a true source is often seen by one of them alone.
    most = LEAST_SIDE_PROBABILITY if prepared.shortfall else _MOST_ARTEFACT_PROBABILITY
    if posterior.one_electrode > most:
        name = grid.electrode_names[posterior.electrode]
        return replace(source, note=f"only {name} shows it, {ARTEFACT}")
    if not prepared.shortfall:
        source = _at_best_fit(source, activity, prepared, grid)
    if _is_one_sided([grid.electrode_names[each] for each in prepared.space.electrodes]):
        return noting(
            source, prepared.shortfall, "a side needs good electrodes over both hemispheres"
        )
    source = _with_side(source, posterior, grid)
    if prepared.shortfall:
        return noting(source, prepared.shortfall, source.note)
    if source.side == BOTH_SIDES:
        return replace(source, position_m=None, index=None, fit=None, cortex_map=None)
    if activity.generator is None:
        source = _at(source, _middle(posterior, grid), grid)
    source = _with_region(source, posterior, grid)
    return noting(source, source.note, _FAINT if activity.is_faint else None)


def lateralize(
    activity: Activity, prepared: Prepared, electrode_names: Sequence[str], reason: str
) -> Source:
    """Tell only the side, without a head, from the size of a field at each electrode.

    Parameters
    ----------
    activity, prepared
        What was found, and the span that it was found in.
    electrode_names, reason
        The standard electrodes that the span was prepared for, and why there is no head.
    """
    used = list(prepared.space.electrodes)
    powers = (np.linalg.pinv(prepared.view[:, used]) @ activity.field) ** 2
    sides = np.array([side_of(electrode_names[each]) for each in used])
    left, right = (powers[sides == side].max(initial=0.0) for side in ("left", "right"))
    source = _unplaced(activity, prepared, None)
    if _is_one_sided([electrode_names[each] for each in used]):
        return noting(source, reason, "a side needs good electrodes over both hemispheres")
    if max(left, right) <= _DOMINANCE * min(left, right):
        return noting(source, reason, "neither side stands out")
    return replace(source, side="left" if left > right else "right", note=reason)


def noting(source: Source, *notes: str | None) -> Source:
    """Give a source these notes in place of its own.

    Parameters
    ----------
    source, notes
        Empty notes are passed over.
    """
    return replace(source, note="; ".join(filter(None, notes)) or None)


def _is_one_sided(names: Sequence[str]) -> bool:
    sides = set(map(side_of, names))
    return None not in sides and not {"left", "right"} <= sides


def _unplaced(activity: Activity, prepared: Prepared, plane: Plane | None) -> Source:
    regions = activity.generator.regions if activity.generator else ()
    extent = _extent(activity, prepared, plane, regions)
    return Source(
        side=None,
        strength=min(activity.share, 1.0),
        note=activity.doubt,
        tf_regions=regions,
        **extent,
    )


def _at(source: Source, index: int, grid: SourceGrid) -> Source:
    assert source.cortex_map is not None
    fit = min(float(source.cortex_map[index]), 1.0)
    return replace(source, index=index, position_m=grid.sources_m[index], fit=fit)


def _at_best_fit(
    source: Source, activity: Activity, prepared: Prepared, grid: SourceGrid
) -> Source:
    if generator := activity.generator:
        return _at(replace(source, cortex_map=generator.fits), generator.index, grid)
    scanner = Scanner(grid.gain, prepared.view, prepared.orientation)
    dipole = scanner.scan(activity.field[:, None])
    return _at(replace(source, cortex_map=dipole.fits), dipole.index, grid)


def _middle(posterior: Posterior, grid: SourceGrid) -> int:
    """The source from which the true one is, on average, least far."""
    rows = np.unique(posterior.rows)
    distances_m = np.sqrt(squared_distances(grid.sources_m[rows], posterior.draws_m))
    return int(rows[distances_m.mean(axis=1).argmin()])


def _with_side(source: Source, posterior: Posterior, grid: SourceGrid) -> Source:
    counts = Counter(grid.sides[row] for row in posterior.rows)
    share = (1 - posterior.both_sides) / len(posterior.rows)
    chances = {side: counts[side] * share for side in ("left", "right")}
    source = replace(source, left_probability=chances["left"], right_probability=chances["right"])
    if posterior.both_sides >= _LEAST_BOTH_PROBABILITY:
        return replace(source, side=BOTH_SIDES, note="its field has a focus on each side")
    side = max(chances, key=chances.__getitem__)
    if chances[side] >= LEAST_SIDE_PROBABILITY:
        return replace(source, side=side)
    return replace(source, note="neither side stands out")


def _with_region(source: Source, posterior: Posterior, grid: SourceGrid) -> Source:
    assert source.index is not None
    distances_m = np.linalg.norm(posterior.draws_m - grid.sources_m[source.index], axis=1)
    source = replace(source, radius_m=float(np.quantile(distances_m, CONFIDENCE)))
    if source.side not in (None, grid.sides[source.index or 0]):
        source = replace(source, side=None, note="this method's peak is not on the likelier side")
    likeliest = Counter(grid.regions[row] for row in posterior.rows).most_common(2)
    shares = np.cumsum([count for _, count in likeliest]) / len(posterior.rows)
    shares *= 1 - posterior.both_sides
    if shares[0] >= _LEAST_REGION_PROBABILITY:
        return replace(source, region=likeliest[0][0])
    either = " or ".join(name for name, _ in likeliest)
    return noting(
        source, source.note, either if shares[-1] >= CONFIDENCE else "the lobe is unclear"
    )


def _bulk(values: Floats, powers: Floats) -> list[float]:
    """The range of values that holds nearly all of the power."""
    shares = np.cumsum(powers) / powers.sum()
    return [
        float(values[min(shares.searchsorted(each), len(values) - 1)]) for each in _EXTENT_SHARES
    ]


def _extent(
    activity: Activity, prepared: Prepared, plane: Plane | None, regions: tuple[int, ...]
) -> dict[str, Any]:
    """The time span and band of its regions, or else of its rhythm, or else of the whole span."""
    span, signal = prepared.span, prepared.signal
    start_s, stop_s, (low_hz, high_hz) = span.start_s, span.stop_s, signal.band_hz
    if plane is not None and regions:
        rows, bins = np.nonzero(np.any([plane.labels == each for each in regions], axis=0))
        half_s, half_hz = (plane.times_s[1] - plane.times_s[0]) / 2, plane.freqs_hz[1] / 2
        start_s = max(start_s, plane.times_s[rows.min()] - half_s)
        stop_s = min(stop_s, plane.times_s[rows.max()] + half_s)
        low_hz = max(low_hz, plane.freqs_hz[bins.min()] - half_hz)
        high_hz = min(high_hz, plane.freqs_hz[bins.max()] + half_hz)
    elif activity.rhythm is not None:
        echo = activity.rhythm.echo
        steps = np.arange(len(echo))
        start_s, stop_s = _bulk(start_s + steps / signal.rate_hz, np.abs(echo) ** 2)
        freqs_hz = (steps * signal.rate_hz / len(echo))[: len(echo) // 2]
        band_hz = _bulk(freqs_hz, np.abs(fft.fft(echo)[: len(freqs_hz)]) ** 2)
        low_hz, high_hz = (
            max(low_hz, band_hz[0] - freqs_hz[1]),
            min(high_hz, band_hz[1] + freqs_hz[1]),
        )
    return {"start_s": start_s, "stop_s": stop_s, "low_hz": low_hz, "high_hz": high_hz}
