"""wMNE, dSPM and sLORETA, by MNE-Python."""

from dataclasses import replace

import mne
import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.head_model import HeadModel
from cotside_edge.localization import Localization, LocalizationSettings, SourceGrid, music
from cotside_edge.localization.localizer import localize_span, prepare_on, sources_of
from cotside_edge.localization.scanning import Scanner
from cotside_edge.localization.spans import Prepared, Span
from cotside_host.head.forward import to_forward

# MNE's name for each, and its depth weighting. The other two normalise by noise instead.
_METHODS = {"wmne": ("MNE", 0.8), "dspm": ("dSPM", None), "sloreta": ("sLORETA", None)}
_LAMBDA_SQUARED = 1 / 9


def localize_minimum_norm(
    span: Span, grid: SourceGrid, settings: LocalizationSettings, method: str
) -> Localization:
    """Find sources as the peaks of a minimum-norm image's RMS over the span.

    The image is R Gᵀ (G R Gᵀ + λ² C)⁻¹ x, for the lead field G, the source and noise covariances R
    and C, and λ² = 1/9. wMNE weights R by depth; dSPM and sLORETA normalise each source instead.

    Parameters
    ----------
    span, grid
        The EEG and the head.
    settings
        An orientation of ``auto`` is free if the strongest field fits a turned dipole much better.
    method
        ``wmne``, ``dspm`` or ``sloreta``.
    """
    prepared = prepare_on(span, grid, settings)
    if prepared.shortfall is not None:
        return localize_span(span, grid, settings)
    subspace = music.span_subspace(prepared.signal.analytic.real, prepared.signal.band_share)
    if not (rank := music.span_rank(subspace, settings.source_count) or int(span.is_average)):
        return Localization(sources=(), channels=prepared.channel_names)
    free = _is_free(subspace.signal(rank), prepared, grid, settings.orientation)
    # These few columns have the span's covariance, and so its image, however long it is.
    image = _image(subspace.signal(len(subspace.powers)), prepared, grid, method, free=free)
    scanner = Scanner(grid.gain, prepared.view, "free" if free else "fixed")
    generators = music.music(subspace, rank, scanner, grid.sources_m, image)
    return Localization(
        sources=tuple(
            each if each.index is None else replace(each, cortex_map=image / image.max())
            for each in sources_of(generators, prepared, grid, settings)
        ),
        channels=prepared.channel_names,
    )


def _is_free(signal: Floats, prepared: Prepared, grid: SourceGrid, orientation: str) -> bool:
    """A grid in a volume has no true normals, so its sources may point any way."""
    if orientation != "auto":
        return orientation == "free"
    fixed, chosen = (
        Scanner(grid.gain, prepared.view, each).scan(signal) for each in ("fixed", "auto")
    )
    return bool(chosen.fits.max() > fixed.fits.max())


def _image(
    columns: Floats, prepared: Prepared, grid: SourceGrid, method: str, *, free: bool
) -> Floats:
    rows = list(prepared.space.electrodes)
    head = HeadModel(
        electrode_names=tuple(grid.electrode_names[row] for row in rows),
        electrodes_m=grid.electrodes_m[rows],
        sources_m=grid.sources_m,
        # Each source keeps its own axes, of which the first is its normal.
        normals=np.tile([1.0, 0.0, 0.0], (len(grid.sources_m), 1)),
        regions=grid.regions,
        sides=grid.sides,
        lead_field=grid.gain[:, rows].transpose(1, 2, 0).astype(float),
    )
    # MNE wants electrodes. A noise covariance of lower rank tells it what the montage cannot see.
    to_electrodes = np.linalg.pinv(prepared.view[:, rows])
    names, rank = list(head.electrode_names), {"eeg": prepared.space.dimension}
    name, depth = _METHODS[method]
    with mne.use_log_level("error"):
        evoked = mne.EvokedArray(to_electrodes @ columns, mne.create_info(names, 1.0, "eeg"))
        evoked.set_eeg_reference(projection=True)
        noise = mne.Covariance(to_electrodes @ to_electrodes.T, names, [], [], nfree=1)
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info,
            to_forward(head),
            noise,
            loose=1.0 if free else 0.0,
            depth=depth,
            rank=rank,
            use_cps=False,
        )
        estimate = mne.minimum_norm.apply_inverse(evoked, inverse, _LAMBDA_SQUARED, name)
    return np.asarray(np.sqrt((estimate.data.astype(float) ** 2).sum(axis=1)))
