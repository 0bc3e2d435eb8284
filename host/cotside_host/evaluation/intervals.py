"""Figures with 95 % intervals, from drawing whole babies with replacement.

Seconds of one baby are far from independent, so resampling them would give intervals that are
much too narrow. Each figure is a function of how often each baby is drawn.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from cotside_edge.core.signals import Floats

RESAMPLES = 2000
TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    """A score with its 95 % interval, which comes from resampling whole babies.

    A format such as ``f"{estimate:.2f}"`` shows all three numbers.

    Parameters
    ----------
    value
        The score, or NaN if the data cannot give it.
    low, high
        The ends of the interval, or NaN if there is none, as for a single baby.
    """

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def __format__(self, spec: str) -> str:
        if math.isnan(self.value):
            return "n/a"
        interval = "" if math.isnan(self.low) else f" ({self.low:{spec}} to {self.high:{spec}})"
        return f"{self.value:{spec}}{interval}"

    def at_least_as_wide_as(self, low: float, high: float) -> "Estimate":
        """Give the same score, with its interval widened to hold another.

        Parameters
        ----------
        low, high
            The ends of the other interval.
        """
        return Estimate(self.value, float(np.fmin(self.low, low)), float(np.fmax(self.high, high)))


def bootstrap(figure: Callable[[Floats], Floats], baby_count: int) -> Estimate:
    """`figure` takes counts [resample, baby] and gives [resample], NaN where it is undefined."""
    if not baby_count:
        return Estimate()
    shares = np.full(baby_count, 1 / baby_count)
    counts = np.random.default_rng(0).multinomial(baby_count, shares, RESAMPLES)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = figure(np.vstack([np.ones(baby_count), counts]))
    value, resampled = float(values[0]), values[1:][np.isfinite(values[1:])]
    if not math.isfinite(value):
        return Estimate()
    if baby_count < 2:
        return Estimate(value)
    return Estimate(value, *map(float, np.quantile(resampled, [TAIL, 1 - TAIL])))


def ratio(numerators: Floats, denominators: Floats) -> Estimate:
    """The ratio of two sums over the babies."""
    return bootstrap(lambda counts: counts @ numerators / (counts @ denominators), len(numerators))


def share(counts: Floats, totals: Floats) -> Estimate:
    """No resample of a perfect result is imperfect, so the exact interval sets the least width."""
    if not totals.any():
        return Estimate()
    exact = stats.binomtest(int(counts.sum()), int(totals.sum())).proportion_ci(1 - 2 * TAIL)
    return ratio(counts, totals).at_least_as_wide_as(*exact)


def rate(counts: Floats, hours: Floats) -> Estimate:
    """Events an hour, with at least the exact Poisson interval."""
    if not hours.any():
        return Estimate()
    low = stats.gamma.ppf(TAIL, counts.sum()) if counts.any() else 0.0
    high = stats.gamma.ppf(1 - TAIL, counts.sum() + 1)
    return ratio(counts, hours).at_least_as_wide_as(low / hours.sum(), high / hours.sum())


def median(values_by_baby: Sequence[Floats]) -> Estimate:
    """The median of all babies' values together."""
    groups = [values for values in values_by_baby if len(values)]
    values = np.concatenate([np.empty(0), *groups])
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])

    def figure(counts: Floats) -> Floats:
        return np.array([np.median(np.repeat(values, row[owners])) for row in counts.astype(int)])

    return bootstrap(figure, len(groups))
