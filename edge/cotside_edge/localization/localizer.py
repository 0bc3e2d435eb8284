"""From channels to sources: the steps that every method shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cotside_edge.electrodes import canonical_electrode, describe_channels, side_of
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.head_model import HeadModel
from cotside_edge.localization import music
from cotside_edge.localization.lookup import SourceGrid
from cotside_edge.localization.scanning import Scanner
from cotside_edge.localization.sensors import SensorSpace, sensor_space, whitener
from cotside_edge.localization.settings import LocalizationSettings
from cotside_edge.localization.sides import dominant_side
from cotside_edge.localization.sources import Localization, Plane, Source
from cotside_edge.localization.spectrum import Conditioned, condition
from cotside_edge.localization.tf_music import Generator, RegionalSubspaces, tf_music
from cotside_edge.signals import Bools, Channel, ChannelKind, Floats

LEAST_ELECTRODES = 10
LEAST_SAMPLES = 16
# The thesis sizes its kernels by the signal. Past this length they stay as they are, which gives
# the spectrogram a window of 2 s.
_LONGEST_KERNEL_S = 8.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Span:
    """`samples_uv[channel, sample]` from `start_s`, with a stretch of noise alone if there is one."""

    samples_uv: Floats
    channels: Sequence[Channel]
    rate_hz: float
    start_s: float = 0.0
    usable: Bools | None = None
    noise_uv: Floats | None = None

    @property
    def stop_s(self) -> float:
        return float(self.start_s + self.samples_uv.shape[1] / self.rate_hz)


@dataclass(frozen=True, kw_only=True, eq=False)
class Prepared:
    """A span as the methods see it. `view[dimension, electrode]` does the same to a lead field."""

    span: Span
    space: SensorSpace
    signal: Conditioned
    view: Floats

    @property
    def channel_names(self) -> tuple[str, ...]:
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


def prepare(span: Span, electrode_names: Sequence[str], settings: LocalizationSettings) -> Prepared:
    """Leave out what is unusable, remove the reference, filter and whiten."""
    _check(span, settings)
    usable = np.isfinite(span.samples_uv).all(axis=1)
    if span.noise_uv is not None:
        usable &= np.isfinite(span.noise_uv).all(axis=1)
    if span.usable is not None:
        usable &= span.usable
    space = sensor_space(span.channels, electrode_names, usable)
    if not space.dimension:
        raise RecordingError(_why_nothing_is_left(span, electrode_names))
    exponent = None if settings.flatten else 0.0
    samples, view = space.project(span.samples_uv), space.from_electrodes
    if span.noise_uv is not None:
        noise = condition(space.project(span.noise_uv), span.rate_hz, settings.band_hz, exponent)
        if not noise.analytic.any():
            raise RecordingError("the noise is flat in this band. Choose another stretch of it.")
        whitening = whitener(noise.analytic.real, noise.band_share)
        samples, view, exponent = whitening @ samples, whitening @ view, noise.exponent
    signal = condition(samples, span.rate_hz, settings.band_hz, exponent)
    if not np.abs(signal.analytic).max() > 1e-9 * np.abs(span.samples_uv[list(space.rows)]).max():
        raise RecordingError("the channels are flat, or all alike, in this span and band.")
    return Prepared(span=span, space=space, signal=signal, view=view)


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


def named_electrodes(channels: Sequence[Channel]) -> list[str]:
    """The standard electrodes that the channels' names mention."""
    parts = (part for each in channels for part in each.name.split("-"))
    return list(dict.fromkeys(filter(None, map(canonical_electrode, parts))))


def localize(
    samples_uv: Floats,
    labels: Sequence[str],
    rate_hz: float,
    head: HeadModel | SourceGrid,
    *,
    noise_uv: Floats | None = None,
    **settings: Any,
) -> Localization:
    """Find the sources of `samples_uv[channel, sample]`. Keywords are `LocalizationSettings`.

    The labels are read as a file's would be. A channel with NaN in it is left out.
    """
    span = Span(
        samples_uv=np.asarray(samples_uv, dtype=float),
        channels=describe_channels(labels, rate_hz),
        rate_hz=rate_hz,
        noise_uv=None if noise_uv is None else np.asarray(noise_uv, dtype=float),
    )
    grid = SourceGrid.from_head(head) if isinstance(head, HeadModel) else head
    return localize_span(span, grid, LocalizationSettings(**settings))


def localize_span(span: Span, grid: SourceGrid, settings: LocalizationSettings) -> Localization:
    check_orientation(grid, settings)
    prepared = prepare(span, grid.electrode_names, settings)
    if prepared.shortfall is not None:
        return lateralize(prepared, electrode_sides(grid), settings, prepared.shortfall)
    scanner = Scanner(grid.gain, prepared.view, settings.orientation)
    signal, plane = prepared.signal, None
    if settings.method == "tf-music":
        regional, plane = _regions(prepared, settings)
        generators = tf_music(regional, scanner, settings.source_count)
    else:
        subspace = music.span_subspace(signal.analytic.real, signal.band_share)
        if not (rank := music.span_rank(subspace, settings.source_count)):
            generators = []
        elif settings.method == "music":
            generators = music.music(subspace, rank, scanner, grid.sources_m)
        else:
            generators = music.rap_music(subspace, rank, scanner)
    sources = tuple(place(each, grid, prepared, plane) for each in generators)
    return Localization(sources=sources, channels=prepared.channel_names, plane=plane)


def check_orientation(grid: SourceGrid, settings: LocalizationSettings) -> None:
    if settings.orientation == "free" and len(grid.gain) == 1:
        raise CotsideError(
            "a lookup holds fixed orientations only. For free ones, give a head made by "
            "`cotside head build`."
        )


def electrode_sides(grid: SourceGrid) -> list[str | None]:
    """By name, or for other names by the nearest source's side."""
    nearest = (np.linalg.norm(grid.sources_m - each, axis=1).argmin() for each in grid.electrodes_m)
    pairs = zip(grid.electrode_names, nearest, strict=True)
    return [side_of(name) or grid.sides[index] for name, index in pairs]


def _regions(prepared: Prepared, settings: LocalizationSettings) -> tuple[RegionalSubspaces, Plane]:
    signal = prepared.signal
    regional = RegionalSubspaces(
        signal.analytic,
        kernel=settings.kernel,
        kernel_length=round(_LONGEST_KERNEL_S * signal.rate_hz),
        band=(signal.band_hz[0] / signal.rate_hz, signal.band_hz[1] / signal.rate_hz),
        source_count=settings.source_count,
    )
    regions = regional.regions
    rows, bins = regions.image.shape
    times_s = ((np.arange(rows) + 0.5) * regions.step - 0.5) / signal.rate_hz
    return regional, Plane(
        image=regions.image,
        labels=regions.labels,
        times_s=prepared.span.start_s + times_s,
        freqs_hz=np.arange(bins) * signal.rate_hz / (2 * bins),
    )


def _extent(prepared: Prepared, plane: Plane | None, regions: tuple[int, ...]) -> dict[str, Any]:
    """The time span and the band that hold these regions, or else those of the whole span."""
    span, (low_hz, high_hz) = prepared.span, prepared.signal.band_hz
    start_s, stop_s = span.start_s, span.stop_s
    if plane is not None and regions:
        rows, bins = np.nonzero(np.isin(plane.labels, regions))
        half_s, half_hz = (plane.times_s[1] - plane.times_s[0]) / 2, plane.freqs_hz[1] / 2
        start_s = max(start_s, plane.times_s[rows.min()] - half_s)
        stop_s = min(stop_s, plane.times_s[rows.max()] + half_s)
        low_hz = max(low_hz, plane.freqs_hz[bins.min()] - half_hz)
        high_hz = min(high_hz, plane.freqs_hz[bins.max()] + half_hz)
    return {"start_s": start_s, "stop_s": stop_s, "low_hz": low_hz, "high_hz": high_hz}


def place(
    generator: Generator, grid: SourceGrid, prepared: Prepared, plane: Plane | None
) -> Source:
    index = generator.index
    used = {side_of(grid.electrode_names[each]) for each in prepared.space.electrodes}
    note = None if generator.above_noise else "does not stand out of the background"
    if None not in used and not {"left", "right"} <= used:
        note = "the electrodes cover one hemisphere only"
    return Source(
        position_m=grid.sources_m[index],
        side=grid.sides[index],
        region=grid.regions[index],
        fit=min(float(generator.fits[index]), 1.0),
        strength=min(generator.share, 1.0),
        note=note,
        index=index,
        cortex_map=generator.fits,
        tf_regions=generator.regions,
        **_extent(prepared, plane, generator.regions),
    )


def lateralize(
    prepared: Prepared, sides: Sequence[str | None], settings: LocalizationSettings, reason: str
) -> Localization:
    """Only the side, from the power at each electrode within the regions of interest."""
    regional, plane = _regions(prepared, settings)
    if not regional.subspaces:
        return Localization(sources=(), channels=prepared.channel_names, plane=plane)
    pairs = zip(regional.subspaces, regional.scales, strict=True)
    covariance = np.sum([each.covariance * scale for each, scale in pairs], axis=0)
    electrodes = list(prepared.space.electrodes)
    to_electrodes = np.linalg.pinv(prepared.view[:, electrodes])
    powers = np.einsum("ed,df,ef->e", to_electrodes, covariance, to_electrodes)
    side, doubt = dominant_side(powers, [sides[each] for each in electrodes])
    regions = tuple(range(1, len(regional.subspaces) + 1))
    source = Source(
        side=side,
        strength=min(float(np.trace(covariance)), 1.0),
        note="; ".join(filter(None, (reason, doubt))),
        tf_regions=regions,
        **_extent(prepared, plane, regions),
    )
    return Localization(sources=(source,), channels=prepared.channel_names, plane=plane)
