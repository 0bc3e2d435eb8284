"""MUSIC and RAP-MUSIC (Mosher and Leahy 1999), on the covariance of the whole span."""

import numpy as np
from scipy.spatial import KDTree

from cotside_edge.localization.scanning import Dipole, Scanner, explained_powers
from cotside_edge.localization.subspace import Subspace
from cotside_edge.localization.tf_music import Generator
from cotside_edge.signals import Floats

_MOST_ESTIMATED = 5
_NEIGHBOURS = 12


def peaks_of(values: Floats, sources_m: Floats, count: int) -> list[int]:
    """The highest `count` sources that are higher than all their neighbours."""
    tree = KDTree(sources_m)
    order = np.argsort(-values, kind="stable")
    peaks: list[int] = []
    for some in np.array_split(order, max(len(order) // 256, 1)):
        neighbours = tree.query(sources_m[some], min(_NEIGHBOURS, len(order)))[1]
        peaks += some[values[some] >= values[neighbours].reshape(len(some), -1).max(1)].tolist()
        if len(peaks) >= count:
            break
    return peaks[:count]


def span_subspace(signal: Floats, band_share: float) -> Subspace:
    """Of `signal[dimension, sample]`, which fills that share of the band up to half the rate."""
    return Subspace(signal @ signal.T / signal.shape[1], signal.shape[1] * band_share)


def span_rank(subspace: Subspace, source_count: int | None) -> int:
    """As many as were asked for, or as stand out of the noise, which may be none."""
    if source_count is not None:
        return min(source_count, len(subspace.powers) - 1)
    return subspace.estimate_rank(_MOST_ESTIMATED) if subspace.is_above_noise(1) else 0


def music(subspace: Subspace, rank: int, scanner: Scanner, sources_m: Floats) -> list[Generator]:
    """The peaks of one scan."""
    signal = subspace.signal(rank)
    fits = scanner.scan(signal).fits
    peaks = peaks_of(fits, sources_m, rank)
    dipoles = [Dipole(peak, fits, scanner.pattern(peak, signal)) for peak in peaks]
    return _generators(dipoles, subspace)


def rap_music(subspace: Subspace, rank: int, scanner: Scanner) -> list[Generator]:
    return _generators(scanner.scan_recursively(subspace.signal(rank)), subspace)


def _generators(dipoles: list[Dipole], subspace: Subspace) -> list[Generator]:
    powers = explained_powers(dipoles, subspace.covariance) - subspace.noise_power
    generators = [
        Generator(
            index=dipole.index,
            fits=dipole.fits,
            pattern=dipole.pattern,
            share=max(float(power / subspace.powers.sum()), 0.0),
            above_noise=bool(power > subspace.noise_limit),
        )
        for dipole, power in zip(dipoles, powers, strict=True)
    ]
    return sorted(generators, key=lambda each: -each.share)
