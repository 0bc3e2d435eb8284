"""Simulated trials of three sources each: as the thesis makes them, and with a wrong head model."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.head_model import HeadModel
from cotside_edge.localization import SourceGrid
from cotside_edge.localization.spans import Span
from cotside_host.head import Conductivities, sphere_lead_field
from cotside_host.head.layouts import unit
from cotside_host.inverse.chirps import RATE_HZ, Chirp, add_noise, chirp_sets
from cotside_host.inverse.job import Method
from cotside_host.inverse.performance import match

# The thesis's own conditions: white noise over the whole band, and dipoles along the normals.
THESIS_SETTINGS: dict[str, Any] = {
    "source_count": 3,
    "orientation": "fixed",
    "band_hz": (0.0, RATE_HZ / 2),
    "level": False,
}
# Played at this rate, the thesis's 256 samples last 8 s and lie at 4 to 12 Hz, among real EEG.
EEG_RATE_HZ = 32.0

# Sources lie above the ring of the lowest 10-20 electrodes.
_LOWEST_SOURCE = np.sin(np.radians(18))
# The ends of the thesis's plausible range, about its 0.1 S/m.
_OTHER_SKULLS = (0.06, 0.2)
_MISPLACEMENT_M = 0.001

# Gives [electrode, sample] for a trial: twice its length, of which the first half is a baseline.
Noise = Callable[[np.random.Generator, tuple[int, int]], Floats]


@dataclass(frozen=True, eq=False)
class Trial:
    """One simulated span, with its truth.

    Parameters
    ----------
    span, sources_m
        The EEG, and where its sources are.
    baseline
        The noise just before it, [electrode, sample].
    waves
        Each source's own signal, [source, sample].
    """

    span: Span
    sources_m: Floats
    baseline: Floats
    waves: Floats

    def with_baseline(self) -> "Trial":
        """Give the same trial, with its baseline offered to the method as noise."""
        return replace(self, span=replace(self.span, noise_uv=self.baseline))


def white_noise(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Draw Gaussian noise, as the thesis does.

    Parameters
    ----------
    rng, shape
        The generator, and the counts of electrodes and samples.
    """
    return rng.standard_normal(shape)


def _mix(
    head: HeadModel,
    fields: Floats,
    chirps: Iterable[Chirp],
    noise: Callable[[tuple[int, int]], Floats],
    snr_db: float,
    rate_hz: float,
) -> tuple[Span, Floats, Floats]:
    waves = np.array([each.samples() for each in chirps])
    clean = fields @ waves
    baseline, during = np.hsplit(noise((len(clean), 2 * clean.shape[1])), 2)
    span = Span(
        samples_uv=add_noise(clean, during, snr_db),
        channels=describe_channels(head.electrode_names, rate_hz),
        rate_hz=rate_hz,
    )
    return span, baseline, waves


def thesis_trials(
    head: HeadModel, snr_db: float, *, count: int = 9, seed: int = 0
) -> Iterator[Trial]:
    """Yield trials on the grid, through the very lead field that is then inverted.

    Parameters
    ----------
    head, snr_db
        The head, and the signal-to-noise ratio.
    count, seed
        The number of trials, and their seed.
    """
    rng, gain = np.random.default_rng(seed), head.fixed_lead_field
    high = np.flatnonzero(head.normals[:, 2] > _LOWEST_SOURCE)
    for chirps in chirp_sets(count, seed=seed):
        chosen = rng.choice(high, len(chirps), replace=False)
        span, *rest = _mix(head, gain[:, chosen], chirps, rng.standard_normal, snr_db, RATE_HZ)
        yield Trial(span, head.sources_m[chosen], *rest)


def realistic_trials(
    head: HeadModel, snr_db: float, *, count: int, noise: Noise = white_noise, seed: int = 0
) -> Iterator[Trial]:
    """Yield trials off the grid, under another skull, with each electrode 1 mm out.

    Parameters
    ----------
    head, snr_db
        A spherical head, and the signal-to-noise ratio.
    count, seed
        The number of trials, and their seed.
    noise
        Draws the background.
    """
    radii_m = tuple(head.description["radii_m"])
    for number, chirps in enumerate(chirp_sets(count, seed=seed)):
        rng = np.random.default_rng([seed, number])
        heights = rng.uniform(_LOWEST_SOURCE, 1, len(chirps))
        directions = np.c_[
            unit(rng.standard_normal((len(chirps), 2))) * np.sqrt(1 - heights**2)[:, None], heights
        ]
        sources_m = directions * (radii_m[-1] - head.description["source_depth_m"])
        aside = unit(np.cross(head.electrodes_m, rng.standard_normal(head.electrodes_m.shape)))
        lead_field = sphere_lead_field(
            unit(head.electrodes_m + _MISPLACEMENT_M * aside),
            sources_m,
            radii_m=radii_m,
            conductivities=Conductivities(skull=_OTHER_SKULLS[number % 2]).shells,
        )
        fields = np.einsum("esk,sk->es", lead_field, directions)
        span, *rest = _mix(head, fields, chirps, partial(noise, rng), snr_db, EEG_RATE_HZ)
        yield Trial(span, sources_m, *rest)


def errors_m(trials: Iterable[Trial], grid: SourceGrid, method: Method) -> Floats:
    """Give each true source's distance from the found one paired with it; infinite if none is.

    Parameters
    ----------
    trials, grid, method
        The trials, the head to invert with, and any method.
    """
    errors = []
    for trial in trials:
        found_m = [each.position_m for each in method(trial.span, grid).sources]
        placed_m = [each for each in found_m if each is not None]
        pairs = match(trial.sources_m, placed_m)
        errors += [
            np.linalg.norm(placed_m[pairs[true]] - position_m) if true in pairs else np.inf
            for true, position_m in enumerate(trial.sources_m)
        ]
    return np.array(errors)
