"""A span of EEG, and the preparation that every method shares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats
from cotside_edge.errors import RecordingError
from cotside_edge.localization.lookup import Gains
from cotside_edge.localization.noise import (
    background_whitener,
    electrode_whitener,
    measured_whitener,
)
from cotside_edge.localization.sensors import SensorSpace, sensor_space
from cotside_edge.localization.settings import LocalizationSettings
from cotside_edge.localization.spectrum import Conditioned, condition

LEAST_ELECTRODES = 10
LEAST_SAMPLES = 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Span:
    """A stretch of EEG to localize.

    Parameters
    ----------
    samples_uv
        [channel, sample].
    channels, rate_hz, start_s
        What its rows are, its rate, and the time of its first sample.
    usable
        [channel]; by default all.
    noise_uv
        [channel, sample], a stretch of noise alone.
    silenced_s
        How much of it was set to zero because of gaps and faults.
    seizure_derivations
        Those in which the detector saw a seizure in it; None if it saw none.
    is_average
        Whether it is the mean response to many stimuli, and so holds little background.
    """

    samples_uv: Floats
    channels: Sequence[Channel]
    rate_hz: float
    start_s: float = 0.0
    usable: Bools | None = None
    noise_uv: Floats | None = None
    silenced_s: float = 0.0
    seizure_derivations: tuple[str, ...] | None = None
    is_average: bool = False

    @property
    def stop_s(self) -> float:
        """The time just after its last sample."""
        return float(self.start_s + self.samples_uv.shape[1] / self.rate_hz)

    def only(self, usable: Sequence[bool] | Bools | None) -> Self:
        """Give the same span with no channel usable but some.

        Parameters
        ----------
        usable
            [channel]. None changes nothing.
        """
        masks = [np.asarray(each) for each in (self.usable, usable) if each is not None]
        return replace(self, usable=np.all(masks, axis=0) if masks else None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Prepared:
    """A span as the methods see it.

    Parameters
    ----------
    span, space
        The EEG, and the space of its usable channels.
    signal
        Filtered, whitened and analytic.
    view
        [dimension, electrode], which does the same to a lead field.
    orientation
        As in `LocalizationSettings`.
    """

    span: Span
    space: SensorSpace
    signal: Conditioned
    view: Floats
    orientation: str

    @property
    def heard_s(self) -> float:
        """How long the span lasts, without what was silenced."""
        return self.span.stop_s - self.span.start_s - self.span.silenced_s

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The channels that are used."""
        return tuple(self.span.channels[row].name for row in self.space.rows)

    @property
    def shortfall(self) -> str | None:
        """Why no source can be placed, if that is so."""
        count = len(self.space.electrodes)
        if count < LEAST_ELECTRODES:
            return f"a position needs {LEAST_ELECTRODES} good electrodes, and there are {count}"
        if self.space.dimension < LEAST_ELECTRODES - 1:
            return (
                f"a position needs {LEAST_ELECTRODES - 1} independent channels, and there are "
                f"{self.space.dimension}"
            )
        return None


def prepare(
    span: Span,
    electrode_names: Sequence[str],
    settings: LocalizationSettings,
    gain: Gains | None = None,
) -> Prepared:
    """Leave out what is unusable, remove the reference, filter and whiten.

    Parameters
    ----------
    span, electrode_names, settings
        The EEG, the head's electrodes, and the choices.
    gain
        [electrode, source]. It lets the background be modelled, if the span brings no noise.

    Raises
    ------
    RecordingError
        If the span is too short or flat, or too few channels are on the head.
    """
    _check(span, settings)
    usable = np.asarray(np.isfinite(span.samples_uv).all(axis=1))
    if span.noise_uv is not None:
        usable &= np.isfinite(span.noise_uv).all(axis=1)
    if span.usable is not None:
        usable &= span.usable
    space = sensor_space(span.channels, electrode_names, usable)
    if not space.dimension:
        raise RecordingError(_why_nothing_is_left(span, electrode_names))
    samples, view = space.project(span.samples_uv), space.from_electrodes
    whitening = np.eye(space.dimension)
    if settings.level and span.noise_uv is None:
        whitening = electrode_whitener(samples, span.rate_hz, view)
    filtered = partial(condition, rate_hz=span.rate_hz, band_hz=settings.band_hz)
    signal = filtered(whitening @ samples, exponent=None if settings.level else 0.0)
    if not np.abs(signal.analytic).max() > 1e-9 * np.abs(span.samples_uv[list(space.rows)]).max():
        raise RecordingError("the channels are flat, or all alike, in this span and band.")
    if span.noise_uv is not None:
        noise = filtered(space.project(span.noise_uv), exponent=signal.exponent)
        if not noise.analytic.any():
            raise RecordingError("the noise is flat in this band. Choose another stretch of it.")
        whitening = measured_whitener(noise.analytic.real, noise.band_share)
        signal = filtered(whitening @ samples, exponent=signal.exponent)
    elif signal.exponent and gain is not None:
        whitening = background_whitener(whitening @ samples, whitening @ view, gain) @ whitening
        signal = filtered(whitening @ samples, exponent=signal.exponent)
    return Prepared(
        span=span,
        space=space,
        signal=signal,
        view=whitening @ view,
        orientation=settings.orientation,
    )


def _check(span: Span, settings: LocalizationSettings) -> None:
    if not settings.band_hz[0] < span.rate_hz / 2:
        raise RecordingError(f"the band must start below {span.rate_hz / 2:g} Hz. Lower it.")
    for name, values in (("span", span.samples_uv), ("noise", span.noise_uv)):
        if values is None:
            continue
        if values.ndim != 2 or len(values) != len(span.channels):
            raise RecordingError(
                f"the {name} has the shape {values.shape}, but must be [channel, sample] with a "
                f"row for each of the {len(span.channels)} channels."
            )
        width_hz = min(settings.band_hz[1], span.rate_hz / 2) - settings.band_hz[0]
        least_s = max(LEAST_SAMPLES / span.rate_hz, 2 / width_hz)
        if values.shape[1] < least_s * span.rate_hz:
            raise RecordingError(
                f"the {name} lasts {values.shape[1] / span.rate_hz:.2g} s, and this band needs "
                f"{least_s:.2g} s. Lengthen it."
            )


def _why_nothing_is_left(span: Span, electrode_names: Sequence[str]) -> str:
    if sensor_space(span.channels, electrode_names).dimension:
        return "fewer than two electrodes are good throughout this span."
    names = [each.name for each in span.channels if each.kind is ChannelKind.EEG]
    shown = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
    return (
        f"fewer than two EEG channels ({shown or 'there are none'}) are electrodes of the head "
        "model. Name the channels after their electrodes, or build a head that has these."
    )
