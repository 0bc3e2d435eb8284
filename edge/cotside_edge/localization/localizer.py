"""From a span of EEG to its sources, or to its side where there are too few electrodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cotside_edge.core.signals import Channel, Floats
from cotside_edge.electrodes import canonical_electrode, describe_channels
from cotside_edge.electrodes.head_model import HeadModel
from cotside_edge.localization import music
from cotside_edge.localization.activities import TOO_SHORT, Activity, claim, lasting, weigh
from cotside_edge.localization.lookup import SourceGrid
from cotside_edge.localization.net_check import check_net
from cotside_edge.localization.placing import place
from cotside_edge.localization.scanning import Scanner
from cotside_edge.localization.settings import LocalizationSettings
from cotside_edge.localization.sources import Localization, Plane, Source
from cotside_edge.localization.spans import Prepared, Span, prepare
from cotside_edge.localization.tf_music import Generator, RegionalSubspaces, tf_music

# The thesis sizes its kernels by the signal. Past this length they stay as they are, which gives
# the spectrogram a window of 2 s.
_LONGEST_KERNEL_S = 8.0
# A wider region without a side spans half of a newborn's brain.
_WIDEST_WITHOUT_A_SIDE_M = 0.025


def named_electrodes(channels: Sequence[Channel]) -> list[str]:
    """Give the standard electrodes that the channels' names mention.

    Parameters
    ----------
    channels
        Referential or bipolar.
    """
    parts = (part for each in channels for part in each.name.split("-"))
    return list(dict.fromkeys(filter(None, map(canonical_electrode, parts))))


def localize(
    samples_uv: Floats,
    labels: Sequence[str],
    rate_hz: float,
    head: HeadModel | SourceGrid,
    *,
    noise_uv: Floats | None = None,
    method: str = LocalizationSettings.method,
    source_count: int | None = LocalizationSettings.source_count,
    kernel: str = LocalizationSettings.kernel,
    orientation: str = LocalizationSettings.orientation,
    band_hz: tuple[float, float] = LocalizationSettings.band_hz,
    level: bool = LocalizationSettings.level,
) -> Localization:
    """Find the sources of the EEG in an array. For a recording, use `cotside.localize`.

    The MUSIC methods take the signal subspace U of a spatial covariance, and scan the cortex for
    the sources whose field g lies in it: the fit is ‖Uᵀg‖² / ‖g‖². MUSIC and RAP-MUSIC use the
    covariance of the whole span. TF-MUSIC uses one for each region of interest in time and
    frequency, which parts sources that overlap in only one of the two (Odabaee 2015, "Neonatal EEG
    source localization", chapter 5).

    Parameters
    ----------
    samples_uv
        [channel, sample], in any reference or montage. A channel with NaN in it is left out.
    labels
        One for each channel, read as a file's would be.
    rate_hz
        The sampling rate.
    head
        Its electrodes are matched to the channels by name.
    noise_uv
        [channel, sample], a stretch of background alone to whiten by.
    method, source_count, kernel, orientation, band_hz, level
        As `LocalizationSettings` describes them.

    Returns
    -------
    Localization
        Each source has a confidence region, and a side and a lobe as far as the signal supports
        them. With fewer than ten good electrodes, it has at most a side.

    Raises
    ------
    RecordingError
        If the span is too short or flat, or too few channels are on the head.
    """
    span = Span(
        samples_uv=np.asarray(samples_uv, dtype=float),
        channels=describe_channels(labels, rate_hz),
        rate_hz=rate_hz,
        noise_uv=None if noise_uv is None else np.asarray(noise_uv, dtype=float),
    )
    grid = SourceGrid.from_head(head) if isinstance(head, HeadModel) else head
    settings = LocalizationSettings(
        method=method,
        source_count=source_count,
        kernel=kernel,
        orientation=orientation,
        band_hz=band_hz,
        level=level,
    )
    return replace(localize_span(span, grid, settings), grid=grid, method=settings.method)


def localize_span(span: Span, grid: SourceGrid, settings: LocalizationSettings) -> Localization:
    """Find the sources of a span by one of the MUSIC methods.

    Parameters
    ----------
    span, grid, settings
        The EEG, the head, and the choices.
    """
    prepared = prepare_on(span, grid, settings)
    generators, plane = find_generators(prepared, grid, settings)
    sources = sources_of(generators, prepared, grid, settings, plane)
    return Localization(sources=sources, channels=prepared.channel_names, plane=plane)


def prepare_on(span: Span, grid: SourceGrid, settings: LocalizationSettings) -> Prepared:
    """Prepare a span for a head, unless that head is another net's.

    Parameters
    ----------
    span, grid, settings
        The EEG, the head, and the choices.
    """
    check_net(span, grid)
    return prepare(span, grid.electrode_names, settings, grid.gain[0])


def find_generators(
    prepared: Prepared, grid: SourceGrid, settings: LocalizationSettings
) -> tuple[list[Generator], Plane | None]:
    """Run a MUSIC method as published, with no regard to whether its result is to be trusted.

    Parameters
    ----------
    prepared, grid, settings
        The EEG, the head, and the choices.
    """
    if prepared.shortfall is not None:
        return _strongest_field(prepared, settings)
    scanner = Scanner(grid.gain, prepared.view, settings.orientation)
    # A mean response is too short for its eigenvalues to count its sources, so one is always tried.
    is_average = prepared.span.is_average
    if settings.method == "tf-music":
        regional, plane = _regions(prepared, settings)
        found = tf_music(regional, scanner, settings.source_count)
        return found or (tf_music(regional, scanner, 1) if is_average else []), plane
    subspace = music.span_subspace(prepared.signal.analytic.real, prepared.signal.band_share)
    if not (rank := music.span_rank(subspace, settings.source_count) or int(is_average)):
        return [], None
    if settings.method == "music":
        return music.music(subspace, rank, scanner, grid.sources_m), None
    return music.rap_music(subspace, rank, scanner), None


def sources_of(
    generators: Sequence[Generator],
    prepared: Prepared,
    grid: SourceGrid,
    settings: LocalizationSettings,
    plane: Plane | None = None,
) -> tuple[Source, ...]:
    """Give a source to each activity that is more than background, and to each only once.

    Parameters
    ----------
    generators, prepared, grid
        What a method found, the span, and the head.
    settings
        With a `source_count`, best fits that the signal does not support make up the number.
    plane
        TF-MUSIC's. Only that method gives a source to a rhythm for which it had no generator.
    """
    repeating = lasting(prepared, grid.electrode_names, grid.electrodes_m) if settings.level else []
    if plane is None:
        repeating, generators = claim(repeating, generators)
    weighed = weigh(generators, prepared)
    is_detected = prepared.span.seizure_derivations is not None
    kept: list[Activity] = []
    doubted: list[Activity] = []
    for each in [*repeating, *weighed] if is_detected else [*weighed, *repeating]:
        if each.topography and not any(other.is_like(each.field) for other in kept):
            kept.append(each)
        elif each.generator:
            doubt = each.doubt or "its field is that of a stronger source"
            doubted.append(replace(each, topography=None, doubt=doubt))
    leading = int(is_detected and bool(repeating))
    kept[leading:] = sorted(kept[leading:], key=lambda each: -each.share)
    sources = [_outlined(place(each, prepared, grid, plane), each, generators) for each in kept]
    told = [each for each in sources if _says_where(each)]
    if settings.source_count or not told:
        # With nothing else to give, an artefact's row says why it is no source.
        is_wanted = settings.source_count or is_detected
        told += [each for each in sources if each not in told and (is_wanted or each.index is None)]
    # A short span cannot show that nothing is there, so its best fits are given, with their doubt.
    spare = [each for each in doubted if settings.source_count or each.doubt == TOO_SHORT]
    told += [place(each, prepared, grid, plane) for each in spare]
    return tuple(told[: settings.source_count])


def _says_where(source: Source) -> bool:
    return bool(source.side or (source.radius_m or np.inf) < _WIDEST_WITHOUT_A_SIDE_M)


def _outlined(source: Source, activity: Activity, generators: Sequence[Generator]) -> Source:
    """Give a rhythm the time-frequency regions in which TF-MUSIC saw its field."""
    alike = (each.regions for each in generators if activity.is_like(each.pattern))
    return source if source.tf_regions else replace(source, tf_regions=next(alike, ()))


def _strongest_field(
    prepared: Prepared, settings: LocalizationSettings
) -> tuple[list[Generator], Plane]:
    """With too few electrodes for a scan: the one field that holds most of the regions' energy."""
    regional, plane = _regions(prepared, settings)
    if not regional.subspaces:
        return [], plane
    pairs = zip(regional.subspaces, regional.scales, strict=True)
    powers, fields = np.linalg.eigh(sum(each.covariance * scale for each, scale in pairs))
    generator = Generator(
        index=0,
        fits=np.zeros(0),
        pattern=fields[:, -1],
        share=float(powers[-1]),
        above_noise=True,
        regions=tuple(range(1, len(regional.subspaces) + 1)),
    )
    return [generator], plane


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
