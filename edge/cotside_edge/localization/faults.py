"""Keeps a span's bad channels and bad seconds out of its localization."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats
from cotside_edge.localization.spans import Span
from cotside_edge.preprocessing import RATE_HZ, Quality
from cotside_edge.preprocessing.quality import NO_SIGNAL, Flags

# A channel that is bad for longer is left out; a shorter fault silences all channels meanwhile.
MOST_BAD_SHARE = 0.2
_FLAT_SHARE_OF_MEDIAN = 0.02
_FADE_SAMPLES = RATE_HZ // 4


def sound_span(
    samples_uv: Floats, flags: Flags, channels: Sequence[Channel], start_s: float
) -> Span:
    """Make a span of the box's preprocessed signal.

    Parameters
    ----------
    samples_uv, flags
        The signal at 128 Hz and its quality, both [channel, sample].
    channels, start_s
        What the rows are, and the time of the first sample.
    """
    is_eeg = np.array([each.kind is ChannelKind.EEG for each in channels])
    usable, spoilt = _judge(samples_uv, flags, is_eeg if is_eeg.any() else ~is_eeg)
    if spoilt.any():
        muted = ndimage.maximum_filter1d(spoilt.astype(float), 2 * _FADE_SAMPLES)
        samples_uv = samples_uv * (1 - ndimage.uniform_filter1d(muted, _FADE_SAMPLES))
    return Span(
        samples_uv=samples_uv,
        channels=channels,
        rate_hz=RATE_HZ,
        start_s=start_s,
        usable=usable,
        silenced_s=float(spoilt.sum() / RATE_HZ),
    )


def _judge(samples_uv: Floats, flags: Flags, is_eeg: Bools) -> tuple[Bools, Bools]:
    """The usable channels, and the samples at which one of those is bad."""
    excessive = (flags & Quality.EXCESSIVE) != 0
    # What most channels share is the reference's, and is removed with it.
    bad = ((flags & NO_SIGNAL) != 0) | (excessive & (excessive[is_eeg].mean(axis=0) < 0.5))
    recorded = ~bad[is_eeg].all(axis=0)
    if not recorded.any():
        return np.zeros(len(flags), dtype=bool), ~recorded
    rms_uv = samples_uv.std(axis=1)
    flat = ((flags[:, recorded] & Quality.FLAT) != 0).mean(axis=1) > MOST_BAD_SHARE
    flat &= rms_uv <= _FLAT_SHARE_OF_MEDIAN * np.median(rms_uv[is_eeg])
    # Quiet EEG can look bridged for a moment, so that flag counts only if it holds for half.
    bridged = ((flags[:, recorded] & Quality.BRIDGED) != 0).mean(axis=1) >= 0.5
    usable = (bad[:, recorded].mean(axis=1) <= MOST_BAD_SHARE) & ~flat & ~bridged
    return usable, bad[usable & is_eeg].any(axis=0)
