"""Scans the sources for those whose field lies in a signal subspace."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cotside_edge.signals import Floats

ORIENTATIONS = ("auto", "fixed", "free")

_TINY = 1e-9
# `auto` frees a dipole if that leaves less than this share of its misfit. Noise alone seldom
# does so, even with 19 electrodes (an F-test at about 0.4 %).
_FREED_MISFIT_SHARE = 0.5
_GOOD_ENOUGH_FIT = 0.99


@dataclass(frozen=True, eq=False)
class Dipole:
    """`fits` is each source's squared subspace correlation; `pattern` this one's unit field."""

    index: int
    fits: Floats
    pattern: Floats


def _unit_columns(fields: Floats) -> Floats:
    return np.asarray(fields / np.maximum(np.sqrt(np.einsum("ds,ds->s", fields, fields)), 1e-300))


def _orthonormal(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.qr(vectors)[0])


class Scanner:
    """`gain[axis, electrode, source]` has the normal first; `view` takes it to the data's space."""

    def __init__(self, gain: Floats, view: Floats, orientation: str = "fixed") -> None:
        self._gain, self._view = gain, view
        self._orientation = orientation if len(gain) > 1 else "fixed"
        self._normal = _unit_columns(view @ gain[0])

    @cached_property
    def _all_axes(self) -> Floats:
        """An orthonormal basis of each source's fields."""
        axes = [self._normal]
        for gain in self._gain[1:]:
            fields = self._view @ gain
            for axis in axes:
                fields -= axis * np.einsum("ds,ds->s", axis, fields)
            axes.append(_unit_columns(fields))
        return np.array(axes)

    def scan(self, signal: Floats, known: Floats | None = None) -> Dipole:
        """The best source for the span of `signal[dimension, rank]`, with `known` projected out.

        The thesis's localizing function (equation 56) is 1 / (1 − fit).
        """
        known = np.zeros((len(signal), 0)) if known is None else _orthonormal(known)
        left = np.linalg.svd(signal - known @ (known.T @ signal), full_matrices=False)[0]
        # What remains of a projected-out source is only error (Mäkelä's truncated RAP-MUSIC).
        subspace = left[:, : signal.shape[1] - known.shape[1]]
        if self._orientation == "free":
            return self._scan_free(subspace, known)
        fixed = self._scan_fixed(subspace, known)
        if self._orientation == "fixed" or fixed.fits.max() > _GOOD_ENOUGH_FIT:
            return fixed
        free = self._scan_free(subspace, known)
        return free if 1 - free.fits.max() < _FREED_MISFIT_SHARE * (1 - fixed.fits.max()) else fixed

    def scan_recursively(self, signal: Floats) -> list[Dipole]:
        """RAP-MUSIC: a source for each column, then each again with all the others removed."""
        found = [self.scan(signal)]
        while len(found) < signal.shape[1]:
            found.append(self.scan(signal, patterns_of(found)))
        for place in range(len(found) if len(found) > 1 else 0):
            found[place] = self.scan(signal, patterns_of(found[:place] + found[place + 1 :]))
        return found

    def pattern(self, index: int, signal: Floats) -> Floats:
        """The unit field of one source, turned to lie nearest the span of `signal`."""
        if self._orientation == "fixed":
            return self._normal[:, index]
        axes = self._all_axes[:, :, index]
        return np.asarray(np.linalg.svd(axes @ _orthonormal(signal))[0][:, 0] @ axes)

    def _scan_fixed(self, subspace: Floats, known: Floats) -> Dipole:
        inside = ((subspace.T @ self._normal) ** 2).sum(axis=0)
        fits = inside / (1 + _TINY - ((known.T @ self._normal) ** 2).sum(axis=0))
        best = int(fits.argmax())
        return Dipole(best, fits, self._normal[:, best])

    def _scan_free(self, subspace: Floats, known: Floats) -> Dipole:
        axes = self._all_axes
        inside = np.moveaxis(subspace.T @ axes, 2, 0)
        moments = inside
        if known.size:
            removed = np.moveaxis(known.T @ axes, 2, 0)
            gram = (1 + _TINY) * np.eye(len(axes)) - removed @ removed.transpose(0, 2, 1)
            moments = np.linalg.solve(gram, inside)
        overlaps = np.einsum("sar,saq->srq", inside, moments)
        fits = overlaps[:, 0, 0] if subspace.shape[1] == 1 else np.linalg.eigvalsh(overlaps)[:, -1]
        best = int(fits.argmax())
        pattern = moments[best] @ np.linalg.eigh(overlaps[best])[1][:, -1] @ axes[:, :, best]
        return Dipole(best, fits, pattern / np.linalg.norm(pattern))


def patterns_of(dipoles: list[Dipole]) -> Floats:
    return np.column_stack([each.pattern for each in dipoles])


def explained_powers(dipoles: list[Dipole], covariance: Floats) -> Floats:
    """The power of each dipole's own field, when all are fitted together by least squares."""
    unmixing = np.linalg.pinv(patterns_of(dipoles), rcond=0.1)
    return np.asarray(np.einsum("pd,de,pe->p", unmixing, covariance, unmixing))
