"""Whether one electrode leads another: a test of time reversal, which instant mixing fails.

However a source is mixed into the electrodes, their cross-spectra stay real, and the signal looks
the same played backwards. A lag adds an imaginary part, which changes its sign when time is
reversed (Nolte et al. 2008; Haufe et al. 2013). The phase-slope index reads that part's slope, so
it needs a broad spectrum. Seizures are often nearly periodic, so here it is matched against the
pattern that a lag τ gives it, sin(2πfτ), with each frequency weighed by how clear the rhythm is.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cotside_edge.connectivity.graph import Arrow
from cotside_edge.connectivity.selection import complete_part, is_pair
from cotside_edge.core.signals import Floats

Spectra = NDArray[np.complex128]

_NOT_FOUND = "no direction found"
_SHORTEST_S = 8
_SEGMENT_S = 2
_BAND_HZ = (0.5, 11.0)
_LOWEST_RATE_HZ = 24
# Of spectra whose largest is 1. It keeps a signal without noise from dividing by zero.
_TINY = 1e-12
# Fewer electrodes than this have no average that could serve as their reference.
_FEWEST_TO_AVERAGE = 5
# The electrodes that are compared: so many at most, each with this share of the largest's rhythm.
_MOST_ELECTRODES, _LEAST_AMPLITUDE, _LEAST_COHERENCE = 6, 0.35, 0.5
# A frequency counts as far as the pair's power there exceeds this multiple of the noise.
_OVER_NOISE, _LEAST_GAIN = 7.0, 0.01
_TESTED_LAGS_S = np.array([0.03, 0.06, 0.1])
_LAGS_S = np.arange(-150, 151) / 1000

# What an arrow must pass. `z` takes each segment and frequency as a sample, and `t` each segment.
_LEAST_Z, _LEAST_T, _LEAST_HALF_Z = 3.75, 2.5, 1.5
_LEAST_CORRELATION = 0.7
_LEAST_LAG_S = 0.008
# Two electrodes may see a rhythm with opposite signs, but that reading must fit clearly better.
_INVERTED_WEIGHT = 0.7
# In a fast, pure rhythm a lead looks like a lag of the rest of the period.
_MOST_RIVAL_FIT = 0.9
_LEAST_SHARE_OF_BEST, _MOST_ARROWS = 0.5, 3


@dataclass(frozen=True, kw_only=True)
class Lead(Arrow):
    """An arrow that passed the test. Its `strength` is the two electrodes' correlation at the lag.

    Parameters
    ----------
    lag_s
        By how much the target follows. Each electrode sees some of the other's source, so this is
        less than the lag between the sources.
    z
        The evidence against instant mixing, in standard errors.
    """

    lag_s: float
    z: float


@dataclass(frozen=True)
class Direction:
    """The outcome of the test.

    Parameters
    ----------
    leads
        The arrows that passed, the leader's first. There may be none.
    obstacle
        Why the test could not be made, if it could not.
    """

    leads: tuple[Lead, ...] = ()
    obstacle: str = ""

    @property
    def note(self) -> str:
        """What to say in place of arrows; empty if there are some."""
        return "" if self.leads else ": ".join(filter(None, (_NOT_FOUND, self.obstacle)))


def find_direction(
    samples: Floats,
    names: Sequence[str],
    rate_hz: float,
    *,
    among: Collection[str] | None = None,
    near: Collection[str] = (),
) -> Direction:
    """Test whether the strongest rhythm reaches some electrodes before others.

    A pair of the electrodes that carry the rhythm gets an arrow only if its cross-spectrum differs
    from that of the reversed signal, the two are alike but for a lag of 8 to 150 ms, and each half
    of the signal shows that direction by itself.

    Parameters
    ----------
    samples
        [channel, sample], NaN where missing or faulty. A channel with a fault of its own is left
        out, and so is a time that most channels lack.
    names, rate_hz
        The channels' names, and their rate.
    among
        The channels that may get arrows; by default all. The others serve only in the reference.
    near
        Channels known to show the rhythm of interest. By default it is the strongest anywhere.
    """
    if rate_hz < _LOWEST_RATE_HZ:
        return Direction(obstacle=f"the test needs a rate of {_LOWEST_RATE_HZ} Hz")
    if all(map(is_pair, names)):
        # The difference of a wave and its late copy runs ahead of both.
        return Direction(obstacle="the test needs electrodes, not pairs")
    complete, times = complete_part(samples)
    present = samples[:, times]
    complete &= (present != present[:, :1]).any(axis=1)
    rows = [row for row, keep in enumerate(complete) if keep and not is_pair(names[row])]
    allowed = [at for at, row in enumerate(rows) if among is None or names[row] in among]
    if len(allowed) < 2 or times.sum() < _SHORTEST_S * rate_hz:
        return Direction(obstacle="too little good signal")
    signals = np.where(times, samples[rows], np.nan)
    if len(rows) >= _FEWEST_TO_AVERAGE:
        signals -= signals.mean(axis=0)
    freqs_hz, spectra = _segment_spectra(signals, rate_hz)
    if spectra.shape[1] < _SHORTEST_S - 1 or not spectra.any():
        return Direction(obstacle="too little good signal")
    spectra /= np.abs(spectra).max()

    kept = [names[row] for row in rows]
    seeds = [at for at in allowed if kept[at] in near] or allowed
    seed, carriers = _carriers(spectra, freqs_hz, seeds, allowed)
    background = _background(spectra, seed)
    return Direction(
        _leader_first(
            [
                _test_pair(spectra[[one, other]], freqs_hz, background, kept[one], kept[other])
                for one, other in combinations(carriers, 2)
            ]
        )
    )


def _segment_spectra(signals: Floats, rate_hz: float) -> tuple[Floats, Spectra]:
    """[channel, segment, frequency], of the half-overlapping segments that lack no sample."""
    length = round(_SEGMENT_S * rate_hz)
    segments = sliding_window_view(signals, length, axis=1)[:, :: length // 2]
    segments = segments[:, ~np.isnan(segments[0]).any(axis=1)]
    freqs_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    inside = (freqs_hz > 0.9 * _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    tapered = (segments - segments.mean(axis=2, keepdims=True)) * np.hanning(length + 2)[1:-1]
    return freqs_hz[inside].astype(np.float64), np.fft.rfft(tapered)[..., inside]


def _smoothed(values: Floats) -> Floats:
    """The mean of each frequency and its two neighbours."""
    padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
    return np.asarray((padded[..., :-2] + values + padded[..., 2:]) / 3)


def _carriers(
    spectra: Spectra, freqs_hz: Floats, seeds: list[int], allowed: list[int]
) -> tuple[int, list[int]]:
    """The strongest seed, and the channels that hold most of its rhythm, at any lag."""
    # Weighing by frequency levels the background, which is strongest in the slowest waves.
    loudness = np.abs(spectra[seeds]) ** 2 @ freqs_hz
    strongest = int(np.median(loudness, axis=1).argmax())
    seed, loudness = seeds[strongest], loudness[strongest]
    weights = freqs_hz / np.maximum(loudness, np.median(loudness) + _TINY)[:, None]
    shared = (spectra[allowed] * spectra[seed].conj() * weights).sum(axis=1)
    powers = (np.abs(spectra) ** 2 * weights).sum(axis=(1, 2))
    # A louder rhythm elsewhere leaks into the seed, but its channels are not like the seed.
    is_alike = np.abs(shared).sum(axis=1) >= _LEAST_COHERENCE * np.sqrt(
        powers[allowed] * powers[seed]
    )
    amplitudes = np.linalg.norm(shared, axis=1) * is_alike
    ranked = np.argsort(-amplitudes, kind="stable")[:_MOST_ELECTRODES]
    count = max(2, (amplitudes[ranked] >= _LEAST_AMPLITUDE * amplitudes.max()).sum())
    return seed, [allowed[at] for at in ranked[:count] if amplitudes[at]]


def _background(spectra: Spectra, seed: int) -> Floats:
    """[segment, frequency]: a typical channel's power, without what it shares with the seed."""
    rhythm, others = spectra[seed], np.delete(spectra, seed, axis=0)
    gains = (others * rhythm.conj()).sum(axis=1) / ((np.abs(rhythm) ** 2).sum(axis=0) + _TINY)
    powers = np.median(np.abs(others - gains[:, None] * rhythm) ** 2, axis=0)
    return np.asarray((_smoothed(powers) + np.median(powers, axis=0)) / 2 + _TINY)


def _weights(pair: Spectra, background: Floats) -> Floats:
    """[segment, frequency]: much where the rhythm is clear, and little in a noisy segment.

    The pair's noise is what no common signal explains: the lesser eigenvalue of its spectral
    matrix. Reversing time changes none of this, so the weights favour neither direction.
    """
    usual = background.mean(axis=0)
    calm = pair / np.sqrt((background / usual).mean(axis=1))[:, None]
    matrices = np.einsum("isf,jsf->fij", calm, calm.conj()) / pair.shape[1]
    powers, patterns = np.linalg.eigh(matrices)
    noise = (_smoothed(powers[:, 0]) + usual) / 2
    unexplained = np.abs(np.einsum("fi,isf->sf", patterns[:, :, 0].conj(), pair)) ** 2
    levels = (unexplained / noise).mean(axis=1)
    gain = np.maximum(1 - _OVER_NOISE * noise / np.maximum(powers.sum(axis=1), noise), _LEAST_GAIN)
    return np.asarray(gain / noise / (levels + np.median(levels) + 1e-9)[:, None])


def _z(terms: Floats) -> float:
    """Their sum, over the spread that it would have if each sign were a matter of chance."""
    return float(terms.sum() / (np.linalg.norm(terms) or 1.0))


def _t(terms: Floats) -> float:
    """Student's, after softening the few segments that would outweigh all others."""
    softened = np.tanh(terms / (2 * np.median(np.abs(terms)) or 1.0))
    return float(softened.mean() * np.sqrt(len(terms)) / (softened.std(ddof=1) + 1e-9))


def _lag_s(cross: Spectra, freqs_hz: Floats) -> float:
    """By how much the first leads. It is 0 if the opposite direction fits nearly as well."""
    # The fast waves are mostly background, which both electrodes see at once.
    slow = cross.sum(axis=0) / freqs_hz
    correlations = (np.exp(-2j * np.pi * np.outer(_LAGS_S, freqs_hz)) @ slow).real
    fits = np.maximum(correlations, -_INVERTED_WEIGHT * correlations)
    best = int(fits.argmax())
    is_peak = np.r_[False, (fits[1:-1] >= fits[:-2]) & (fits[1:-1] >= fits[2:]), False]
    rivals = fits[is_peak & (_LAGS_S * _LAGS_S[best] < 0)]
    is_clear = is_peak[best] and (rivals < _MOST_RIVAL_FIT * fits[best]).all()
    return float(_LAGS_S[best]) if is_clear else 0.0


def _test_pair(
    pair: Spectra, freqs_hz: Floats, background: Floats, one: str, other: str
) -> tuple[float, Lead | None]:
    """The size of the pair's lagged part, less its uncertainty; and its arrow if it passes."""
    weights = _weights(pair, background)
    products = pair[0] * pair[1].conj()
    cross = weights * products
    # The cross-correlation at a lag, less that of the reversed signal: [lag, segment, frequency].
    patterns = np.sin(2 * np.pi * np.outer(_TESTED_LAGS_S, freqs_hz))
    tried = cross.imag * patterns[:, None]
    ts = np.array([_t(each.sum(axis=1)) for each in tried])
    best = int(np.abs(ts).argmax())
    terms, t = tried[best] * np.sign(ts[best]), abs(ts[best])
    # For sources of fields a and b this goes as a₁b₂ − a₂b₁, which is largest right above them.
    lagged = abs(products.imag.mean(axis=0) @ (patterns[best] * weights.mean(axis=0)))
    size = lagged * max(0.0, 1 - 2 / max(t, 1.0))
    if t < _LEAST_T or (z := _z(terms)) < _LEAST_Z:
        return size, None

    lag_s = _lag_s(cross, freqs_hz)
    aligned = abs((cross.sum(axis=0) @ np.exp(-2j * np.pi * freqs_hz * lag_s)).real)
    correlation = aligned / np.sqrt((weights * np.abs(pair) ** 2).sum(axis=(1, 2)).prod())
    # The middle segment overlaps both halves, which must share no sample.
    middle = len(terms) // 2
    holds = all(
        _z(terms[half]) >= _LEAST_HALF_Z
        and np.sign(lag_s) * _lag_s(cross[half], freqs_hz) >= _LEAST_LAG_S / 2
        for half in (slice(middle), slice(middle + 1, None))
    )
    if abs(lag_s) < _LEAST_LAG_S or correlation < _LEAST_CORRELATION or not holds:
        return size, None
    source, target = (one, other) if lag_s > 0 else (other, one)
    return size, Lead(source, target, float(correlation), lag_s=abs(lag_s), z=z)


def _leader_first(tested: Sequence[tuple[float, Lead | None]]) -> tuple[Lead, ...]:
    """Keep the arrows that matter. A slight lag beside a larger, doubtful one proves nothing."""
    least = _LEAST_SHARE_OF_BEST * max((size for size, _ in tested), default=0.0)
    ranked = sorted(tested, key=lambda each: -each[0])
    leads = [lead for size, lead in ranked if lead and size >= least]
    followers = {lead.target for lead in leads}
    if all(lead.source in followers for lead in leads):
        return ()  # None passed, or they go round in a circle.
    return tuple(sorted(leads, key=lambda lead: lead.source in followers)[:_MOST_ARROWS])
