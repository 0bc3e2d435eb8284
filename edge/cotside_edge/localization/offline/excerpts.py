"""Reads spans of a recording through the box's own preprocessing, and averages evoked ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cotside_edge.core.signals import Recording
from cotside_edge.errors import RecordingError
from cotside_edge.localization.faults import MOST_BAD_SHARE, sound_span
from cotside_edge.localization.spans import Span
from cotside_edge.localization.spectrum import fade
from cotside_edge.preprocessing import RATE_HZ
from cotside_edge.preprocessing.spans import preprocessing_delay_s, read_epochs

_LEAD_IN_S = 2
_SHORTEST_BASELINE_S = 0.1
_MOST_BASELINES = 500


def read_span(recording: Recording, start_s: float, stop_s: float) -> Span:
    """Read a span at 128 Hz, with the preprocessing's delay taken out.

    A channel that is bad for long is marked unusable. During a shorter fault, all are faded to
    zero.

    Parameters
    ----------
    recording
        What to read.
    start_s, stop_s
        The span.
    """
    info = recording.info
    first_second = max(math.floor(start_s) - _LEAD_IN_S, 0)
    delay_s = preprocessing_delay_s(info.rate_hz)
    epochs = list(read_epochs(recording, first_second, math.ceil(stop_s + delay_s)))
    offsets = np.arange(round((stop_s - start_s) * RATE_HZ))
    delayed = offsets + round((start_s + delay_s - first_second) * RATE_HZ)
    samples_uv = np.hstack([each.signal_uv for each in epochs]).take(delayed, axis=1, mode="clip")
    seconds = np.floor(start_s + offsets / RATE_HZ).astype(int) - first_second
    flags = np.column_stack([each.quality for each in epochs])[:, seconds]
    return sound_span(samples_uv, flags, info.channels, start_s)


def read_evoked(
    recording: Recording,
    onsets_s: Sequence[float],
    epoch_s: tuple[float, float],
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[Span, int]:
    """Give the mean response, timed from the stimulus, and how many clean epochs are in it.

    What precedes the stimuli is the noise.

    Parameters
    ----------
    recording, onsets_s
        What to read, and when its stimuli came.
    epoch_s
        The start and stop of an epoch about each.
    progress
        Is told how many are done.
    """
    before_s, after_s = epoch_s
    epochs = []
    for done, onset_s in enumerate(onsets_s):
        if onset_s + before_s >= 0 and onset_s + after_s <= recording.info.duration_s:
            epochs.append(read_span(recording, onset_s + before_s, onset_s + after_s))
        progress(done + 1)
    epochs = [each for each in epochs if not each.silenced_s]
    if epochs:
        good = np.array([each.usable for each in epochs])
        usable = good.mean(axis=0) >= 1 - MOST_BAD_SHARE
        epochs = [each for each, row in zip(epochs, good, strict=True) if row[usable].all()]
    if not epochs:
        raise RecordingError(
            f"none of the {len(onsets_s)} epochs is whole and clean. Check the times, or shorten "
            "the epoch."
        )
    length = min(each.samples_uv.shape[1] for each in epochs)
    trials_uv = np.array([each.samples_uv[:, :length] for each in epochs])
    noise_uv = None
    if before_s <= -_SHORTEST_BASELINE_S:
        baselines_uv = trials_uv[:_MOST_BASELINES, :, : round(-before_s * RATE_HZ)]
        count = baselines_uv.shape[2]
        noise_uv = np.hstack(list(baselines_uv * fade(count, count / 4)))
    mean = replace(
        epochs[0],
        samples_uv=trials_uv.mean(axis=0),
        start_s=before_s,
        usable=usable,
        noise_uv=noise_uv,
    )
    return mean, len(epochs)
