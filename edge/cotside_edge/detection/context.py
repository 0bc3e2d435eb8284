"""What a reader looks at beside one derivation: the rhythm's field over the head, and muscle.

A movement or a machine puts one waveform on every electrode that it reaches, at the same instant,
and often on one alone. A seizure travels through cortex, so neighbours see it late and in other
shapes. Training calls this too. No measure depends on the signal's size, or on the level of the
fast band, which differs between amplifiers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from cotside_edge.core.signals import Bools, Channel, Floats
from cotside_edge.detection.inputs import WINDOW_S, Singles
from cotside_edge.electrodes import canonical_electrode
from cotside_edge.electrodes.montages import Montage
from cotside_edge.preprocessing import RATE_HZ

# Stored in a bundle; raise it when any measure here changes.
CONTEXT_VERSION = 1
# Each is described where it is computed.
FEATURES = (
    *("strength", "prominence", "own_share", "one_electrode", "roughness", "extent"),
    *("best_copy", "copies", "neighbours", "neighbours_copy", "residue", "residue_rhythm"),
    *("most_residue_rhythm", "reached_residue", "lag", "most_lag", "reached_lag", "same_field"),
    *("muscle_rhythm", "sharp_rhythm", "muscle_in_step", "sharp_in_step", "muscle_depth"),
    *("sharp_depth", "muscle_share", "derivations", "unrest"),
)

Rows = NDArray[np.intp]

_SAMPLES = WINDOW_S * RATE_HZ
_EDGE = np.minimum(np.arange(_SAMPLES) + 0.5, _SAMPLES - 0.5 - np.arange(_SAMPLES)) / (2 * RATE_HZ)
_TAPER = (np.sin(np.pi / 2 * np.minimum(_EDGE, 1)) ** 2).astype(np.float32)
# Bins are 1/16 Hz wide.
_RHYTHM = slice(6, 6 + 20 * WINDOW_S)
_SHARP, _MUSCLE = slice(14 * WINDOW_S, 30 * WINDOW_S), slice(32 * WINDOW_S, 48 * WINDOW_S)
_MODULATION = slice(6, 7 * WINDOW_S)
# Of an envelope's 256 values: a low one, and a high one. In steady noise their ratio is about 5.
_USUAL, _HIGH, _NOISE_RATIO = 90, 230, 7
_FULL_MONTAGE = 18
_TINY = np.float32(1e-9)


def _smoother(width_bins: float) -> Singles:
    bins = np.arange(_RHYTHM.stop - _RHYTHM.start)
    weights = np.exp(-0.5 * np.minimum(((bins[:, None] - bins) / width_bins) ** 2, 40))
    return np.asarray(weights / weights.sum(axis=0), np.float32)


_NARROW, _BROAD = _smoother(0.8), _smoother(9)


def _power(spectra: NDArray[Any]) -> Singles:
    return np.asarray(spectra.real**2 + spectra.imag**2)


def _log_ratio(above: NDArray[Any], below: NDArray[Any] | float) -> NDArray[Any]:
    return np.asarray(np.log(np.clip((above + _TINY) / (below + _TINY), 1e-3, 1e3)))


def _cosine(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    sizes = np.square(first).sum(axis=1) * np.square(second).sum(axis=1)
    return np.asarray((first * second).sum(axis=1) / (np.sqrt(sizes) + _TINY))


def _muscle(spectra: NDArray[Any], rhythm: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """How the power of two fast bands swings. A spike's fades above 32 Hz; muscle's does not."""
    envelopes = _power(fft.ifft(np.stack([spectra[:, _SHARP], spectra[:, _MUSCLE]])))
    swings = _power(fft.rfft(np.sqrt(envelopes))[:, :, _MODULATION])
    swings /= swings.mean(axis=2, keepdims=True) + _TINY
    own = rhythm[:, : swings.shape[2]]
    in_step = (swings * own).sum(axis=2) / (own.sum(axis=1) + _TINY)
    usual, high = np.sort(envelopes)[:, :, [_USUAL, _HIGH]].transpose(2, 0, 1)
    found = {}
    for name, values in (
        # The clearest rate of the swings, their share at the rhythm's own rates, and their depth.
        ("rhythm", _log_ratio(swings.max(axis=2), 1)),
        ("in_step", _log_ratio(in_step, 1)),
        ("depth", _log_ratio(high, usual)),
    ):
        found[f"sharp_{name}"], found[f"muscle_{name}"] = values
    beyond_noise = np.maximum(high[1] - _NOISE_RATIO * usual[1], 0)
    return found | {"muscle_share": beyond_noise / ((high - usual).sum(axis=0) + _TINY)}


def _shape(gains: Singles, rows: Rows, wiring: Singles) -> dict[str, NDArray[Any]]:
    """Of the field, which is the rhythm's size in each derivation."""
    field = gains / np.sqrt(np.square(gains).sum(axis=1, keepdims=True) + _TINY)
    # The share of the field that each electrode alone could explain.
    by_electrode = np.square(field @ wiring) / (np.square(wiring).sum(axis=0) + _TINY)
    return {
        "own_share": np.square(field[np.arange(len(rows)), rows]),
        "one_electrode": by_electrode.max(axis=1),
        "roughness": by_electrode.sum(axis=1),
        "extent": -_log_ratio(np.square(np.square(field)).sum(axis=1), 1),
    }


def _field(
    spectra: NDArray[Any], rows: Rows, weights: Singles, floors: Singles, wiring: Singles
) -> dict[str, NDArray[Any]]:
    """Every derivation is regressed on each candidate, over the bins that its `weights` pick."""
    powers, own = _power(spectra), (np.arange(len(rows)), rows)
    # The same bands but between the peaks, where there is background alone.
    between = (weights @ _BROAD) / (1 + 30 * weights / (weights.max(axis=1, keepdims=True) + _TINY))
    between *= ((weights * floors).sum(axis=1) / ((between * floors).sum(axis=1) + _TINY))[:, None]
    rising = np.cumsum(weights * powers[rows], axis=1)
    picks = np.stack([weights, between, weights * (rising < rising[:, -1:] / 2)])
    cross, cross_between, cross_slow = (picks * spectra[rows].conj()) @ spectra.T
    total, total_between = picks[:2] @ powers.T
    size, size_between = total[own][:, None] + _TINY, total_between[own][:, None]
    least = 1e-4 * size

    # What is a copy of the candidate, what is a copy a quarter of a cycle late, and the rest.
    gains = cross.real / size
    copied, lagged = gains * cross.real, cross.imag**2 / size
    residue = np.maximum(total - copied, 0)
    residue[own] = lagged[own] = 0  # They are, but for rounding.
    residue_between = total_between - gains * (2 * cross_between.real - gains * size_between)
    residue_between = np.maximum(residue_between, 0) + least
    usual = np.sort(residue, axis=1)[:, len(spectra) // 2]
    copy_share, lag_share = copied / (total + _TINY), lagged / (residue + least)
    reached = np.square(gains)
    near = np.abs(wiring[rows]) @ np.abs(wiring.T) > 0
    copy_share[own] = reached[own] = near[own] = 0
    reached /= reached.sum(axis=1, keepdims=True) + _TINY
    return _shape(gains, rows, wiring) | {
        "strength": _log_ratio(size, size_between)[:, 0],
        "prominence": _log_ratio(size[:, 0], usual),
        "best_copy": -_log_ratio(1 - copy_share.max(axis=1), 1),
        "copies": np.sqrt(np.square(np.square(copy_share)).sum(axis=1)),
        "neighbours": np.minimum(near.sum(axis=1), 2),
        "neighbours_copy": (near * copy_share).sum(axis=1) / np.maximum(near.sum(axis=1), 1),
        "residue": _log_ratio(residue.sum(axis=1), copied.sum(axis=1)),
        "residue_rhythm": _log_ratio(residue.sum(axis=1), residue_between.sum(axis=1)),
        "most_residue_rhythm": _log_ratio((residue / residue_between).max(axis=1), 1),
        "reached_residue": _log_ratio((reached * residue).sum(axis=1), usual + least[:, 0]),
        "lag": _log_ratio(lagged.sum(axis=1), copied.sum(axis=1)),
        "most_lag": lag_share.max(axis=1),
        "reached_lag": (reached * lag_share).sum(axis=1),
        # One source gives its slow and its sharp waves the same field.
        "same_field": -_log_ratio(1 - _cosine(cross_slow.real, (cross - cross_slow).real), 1),
    }


def wiring_of(channels: Sequence[Channel], montage: Montage) -> tuple[list[str], Singles]:
    """Give the electrodes, and ``[derivation, electrode]``: which two each derivation lies between.

    Parameters
    ----------
    channels
        The source's channels, which may be pairs themselves.
    montage
        The derivations.
    """
    columns: dict[str, Floats] = {}
    for channel, weights in zip(channels, montage.weights.T, strict=True):
        ends = channel.name.split("-")
        if len(ends) != 2 or not all(map(canonical_electrode, ends)):
            ends = [channel.name]
        for electrode, sign in zip(ends, (1, -1), strict=False):
            columns[electrode] = columns.get(electrode, 0.0) + sign * weights
    names = sorted(name for name, column in columns.items() if column.any())
    return names, np.array([columns[name] for name in names], np.float32).T


def describe_context(windows_uv: NDArray[Any], rows: Rows, wiring: Singles) -> Floats:
    """Measure what surrounds the rhythm on some of the derivations.

    Parameters
    ----------
    windows_uv
        ``[derivation, 2048]``: the last 16 s at 128 Hz of every derivation that can be judged.
    rows
        The candidates among them.
    wiring
        ``[derivation, electrode]``, from `wiring_of`.

    Returns
    -------
    ndarray
        ``[candidate, feature]``, in the order of `FEATURES`.
    """
    windows = windows_uv.astype(np.float32)
    whole = fft.rfft(windows * (_TAPER / (np.abs(windows).mean() + _TINY)))
    spectra = whole[:, _RHYTHM]
    powers = _power(spectra) @ _NARROW + _TINY
    # A geometric mean follows the background beneath the rhythm's peaks.
    floors = np.exp(np.log(powers) @ _BROAD)
    head, floors = np.sort(floors, axis=0)[(len(floors) - 1) // 2], floors[rows]
    weights = np.maximum(1 - 1.5 * floors / powers[rows], 0) / (head + 0.1 * floors)
    found = _field(spectra, rows, weights, floors, wiring)
    found |= _muscle(whole[rows], weights * powers[rows])
    found["derivations"] = np.full(len(rows), np.log(min(len(windows_uv), _FULL_MONTAGE)))
    # How far the candidate's background exceeds the head's.
    found["unrest"] = _log_ratio((floors / head).mean(axis=1), 1)
    return np.array([found[name] for name in FEATURES], dtype=float).T


class ContextModel:
    """A small perceptron that turns those measures into evidence for or against a seizure.

    Its arguments are a bundle's ``context``, so their names are part of that format.

    Parameters
    ----------
    version
        The `CONTEXT_VERSION` that it was fitted on.
    limits
        ``[2, feature]``: measures are held within what training saw.
    hidden, hidden_bias, output, output_bias
        The evidence is ``max(measures @ hidden + hidden_bias, 0) @ output + output_bias``.
    evidence_limits
        The most that a logit may lose and gain.
    from_logits
        The evidence counts from nothing to the full as the network's logit crosses this span.
    """

    def __init__(
        self,
        *,
        version: int,
        limits: Sequence[Sequence[float]],
        hidden: Sequence[Sequence[float]],
        hidden_bias: Sequence[float],
        output: Sequence[float],
        output_bias: float,
        evidence_limits: Sequence[float],
        from_logits: Sequence[float],
    ) -> None:
        if version != CONTEXT_VERSION:
            raise ValueError(f"its context model takes measures of version {version}")
        self._limits, self._evidence_limits = np.array(limits), np.array(evidence_limits)
        self._hidden, self._hidden_bias = np.array(hidden), np.array(hidden_bias)
        self._output, self._output_bias = np.array(output), output_bias
        self._from_logits = from_logits

    def applies(self, logits: Floats) -> Bools:
        """Say which logits are high enough for their context to matter.

        Parameters
        ----------
        logits
            The network's.
        """
        return logits > self._from_logits[0]

    def weigh(self, logits: Floats, measures: Floats) -> Floats:
        """Add the evidence of their context to the network's logits.

        Parameters
        ----------
        logits
            ``[candidate]``.
        measures
            From `describe_context`.
        """
        hidden = np.maximum(np.clip(measures, *self._limits) @ self._hidden + self._hidden_bias, 0)
        evidence = np.clip(hidden @ self._output + self._output_bias, *self._evidence_limits)
        return np.asarray(logits + evidence * np.interp(logits, self._from_logits, (0, 1)))
