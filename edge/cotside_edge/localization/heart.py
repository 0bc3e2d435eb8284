"""Tells the heart's rhythm from the brain's: its ECG and its pulse both reach the scalp."""

import numpy as np
from scipy import fft

from cotside_edge.core.signals import ChannelKind
from cotside_edge.localization.distribution import Complexes
from cotside_edge.localization.rhythm import hann, window_starts
from cotside_edge.localization.spans import Prepared
from cotside_edge.localization.spectrum import condition

_WINDOW_S = 1.5
_MOST_COHERENCE = 0.5


def follows_the_heart(course: Complexes, prepared: Prepared) -> bool:
    """Tell whether most of a signal is coherent with an ECG channel, if the span has one.

    Parameters
    ----------
    course, prepared
        A signal at the prepared rate, and its span.
    """
    span, signal = prepared.span, prepared.signal
    leads_uv = span.samples_uv[[each.kind is ChannelKind.ECG for each in span.channels]]
    leads_uv = leads_uv[np.isfinite(leads_uv).all(axis=1)]
    if not len(leads_uv):
        return False
    leads = condition(leads_uv, span.rate_hz, signal.band_hz, 0.0).analytic
    window = min(round(_WINDOW_S * signal.rate_hz), len(course))
    samples = window_starts(len(course), window)[:, None] + np.arange(window)
    cells = fft.fft(np.vstack([course, leads])[:, samples] * hann(window))
    # No one jolt may decide it.
    cells /= np.linalg.norm(cells, axis=2, keepdims=True) + 1e-300
    shared = np.abs((cells[1:] * cells[0].conj()).sum(axis=1)) ** 2
    explained = (shared / ((np.abs(cells[1:]) ** 2).sum(axis=1) + 1e-300)).sum(axis=1)
    # Of as many units of power as there are windows, chance explains one.
    return bool(explained.max() - 1 > _MOST_COHERENCE * (len(samples) - 1))
