"""The mean response of a file that holds epochs or averages, such as MNE's -epo.fif and -ave.fif.

Epochs are too short for the box's causal filters, so they are averaged as they were stored.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cotside_edge.core.signals import Bools, ChannelKind, Floats, Recording, StoredEpoch
from cotside_edge.errors import RecordingError
from cotside_edge.localization.spans import LEAST_SAMPLES, Span
from cotside_edge.localization.spectrum import fade
from cotside_edge.recordings.spans import read_samples

_SHORTEST_BASELINE_S = 0.1
_MOST_BASELINES = 200
_MOST_BAD_SHARE = 0.2
# Against the usual range of a channel within an epoch.
_ARTEFACT_RATIO, _FLAT_RATIO = 8.0, 1e-3
# With fewer, no pattern of signs is rare enough to test by.
_LEAST_TO_TEST = 8
_SIGN_FLIPS, _SIGNIFICANCE = 999, 0.05
_TEST_RATE_HZ = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """A mean response, ready to localize.

    Parameters
    ----------
    span
        Timed from the stimulus. What precedes the stimulus is its noise.
    trial_count
        How many trials are in the mean; 1 for an average that does not say.
    stands_out
        False if the trials show that there is no response.
    notes
        What was averaged, and what was left out.
    """

    span: Span
    trial_count: int
    stands_out: bool
    notes: tuple[str, ...]


def mean_response(
    recording: Recording,
    *,
    condition: str | None,
    epoch_s: tuple[float, float],
    start_s: float = 0.0,
    stop_s: float | None = None,
    excluded: Sequence[int] = (),
) -> Response:
    """Average the clean epochs of a recording, or take the average that it holds.

    Parameters
    ----------
    recording
        Its ``info.epochs`` are not empty.
    condition
        A condition's name, or one of its tags, as ``flash`` is of ``flash/left``.
    epoch_s
        The window, in seconds from the stimulus. It is cut to what is stored.
    start_s, stop_s
        They replace its ends, unless they are 0 and None.
    excluded
        The rows of channels to leave out.

    Raises
    ------
    RecordingError
        If the condition is unknown or must be chosen, or the window misses the epochs.
    """
    info = recording.info
    epochs, notes = _of_condition(info.epochs, condition)
    zeros_s = [each.onset_s if each.zero_s is None else each.zero_s for each in epochs]
    zeros = np.rint(np.array(zeros_s) * info.rate_hz).astype(int)
    onsets = np.rint(np.array([each.onset_s for each in epochs]) * info.rate_hz).astype(int) - zeros
    lengths = np.rint(np.array([each.duration_s for each in epochs]) * info.rate_hz).astype(int)
    first, last = int(onsets.max()), int((onsets + lengths).min())
    wanted_s = (start_s or epoch_s[0], epoch_s[1] if stop_s is None else stop_s)
    window = _window(first, last, wanted_s, info.rate_hz)
    before = int(np.clip(-first, 0, last - first))

    def read(trial: int) -> Floats:
        samples_uv = read_samples(recording, zeros[trial] + first, zeros[trial] + last)
        return np.asarray(samples_uv - samples_uv[:, : before or None].mean(axis=1, keepdims=True))

    is_eeg = np.array([each.kind is ChannelKind.EEG for each in info.channels])
    is_eeg = is_eeg if is_eeg.any() else ~is_eeg
    is_eeg[list(excluded)] = False
    usable, clean = _judge(np.array([np.ptp(read(n), axis=1) for n in range(len(epochs))]), is_eeg)
    sum_uv, waves_uv = np.zeros((len(usable), last - first)), []
    baselines_uv: list[Floats] = []
    weights = [epochs[trial].trial_count or 1 for trial in clean]
    for trial, weight in zip(clean, weights, strict=True):
        samples_uv = np.nan_to_num(read(trial))
        sum_uv += weight * samples_uv
        waves_uv.append(_waves(samples_uv[usable & is_eeg, window], info.rate_hz))
        if len(baselines_uv) < _MOST_BASELINES:
            baselines_uv.append(samples_uv[:, :before].copy())
    mean_uv = sum_uv[:, window] / sum(weights)
    span = Span(
        samples_uv=mean_uv,
        channels=info.channels,
        rate_hz=info.rate_hz,
        start_s=(first + window.start) / info.rate_hz,
        usable=usable,
        is_average=True,
        noise_uv=_noise(baselines_uv, mean_uv, usable & is_eeg, info.rate_hz),
    )
    is_average = epochs[0].trial_count != 1 or len(epochs) == 1
    what = f"Averaged {len(clean)} of {len(epochs)} epochs"
    if is_average:
        what = (
            f"Took the stored average of {epochs[0].trial_count or 'an unknown number of'} trials"
        )
    zero = "the epoch's start" if epochs[0].zero_s is None else "the stimulus"
    notes.append(f"{what}, {span.start_s:.2f} to {span.stop_s:.2f} s from {zero}")
    chance = _chance(np.array(waves_uv)) if len(clean) >= _LEAST_TO_TEST else 0.0
    if len(clean) < _LEAST_TO_TEST:
        notes.append(
            f"Testing a response takes {_LEAST_TO_TEST} separate epochs, so leftover background "
            "may pass for one"
        )
    elif chance > _SIGNIFICANCE:
        notes.append(f"No response stands out of the epochs' own noise (p = {chance:.2f})")
    return Response(
        span=span, trial_count=sum(weights), stands_out=chance <= _SIGNIFICANCE, notes=tuple(notes)
    )


def _of_condition(
    epochs: Sequence[StoredEpoch], condition: str | None
) -> tuple[list[StoredEpoch], list[str]]:
    listed = ", ".join(map(repr, dict.fromkeys(each.condition for each in epochs)))
    chosen = list(epochs)
    if condition is not None:
        tags = set(condition.casefold().split("/"))
        chosen = [each for each in epochs if each.condition == condition] or [
            each for each in epochs if tags <= set(each.condition.casefold().split("/"))
        ]
    if not chosen:
        raise RecordingError(f"it has no condition {condition!r}. Give --events one of {listed}.")
    if len(counts := Counter(each.condition for each in chosen)) == 1:
        return chosen, []
    if condition is None and any(each.trial_count != 1 for each in chosen):
        raise RecordingError(f"it holds several averages. Choose one with --events: {listed}.")
    pooled = ", ".join(f"{name} ({count})" for name, count in counts.items())
    return chosen, [f"Pooled the conditions {pooled}; --events chooses one"]


def _window(first: int, last: int, wanted_s: tuple[float, float], rate_hz: float) -> slice:
    start, stop = np.rint(np.clip(np.nan_to_num(wanted_s) * rate_hz, first, last)).astype(int)
    if stop - start < LEAST_SAMPLES:
        raise RecordingError(
            f"its epochs run from {first / rate_hz:.2f} to {last / rate_hz:.2f} s about the "
            f"stimulus, and {wanted_s[0]:g} to {wanted_s[1]:g} s holds too little of them. Give "
            f"--epoch at least {LEAST_SAMPLES / rate_hz:.2g} s within that."
        )
    return slice(int(start - first), int(stop - first))


def _judge(ranges_uv: Floats, is_eeg: Bools) -> tuple[Bools, list[int]]:
    """From each channel's range in each epoch: the usable channels, and the clean epochs."""
    known = np.isfinite(ranges_uv)
    if known[:, is_eeg].any():
        bad = ~known
        usual_uv = np.median(ranges_uv[:, is_eeg][known[:, is_eeg]])
        # A lone average has nothing to be judged by: its largest channels are the response.
        if len(ranges_uv) > 2:
            own_uv = np.median(np.nan_to_num(ranges_uv), axis=0)
            bad |= ranges_uv > _ARTEFACT_RATIO * np.maximum(own_uv, usual_uv)
        flat = ranges_uv <= _FLAT_RATIO * usual_uv
        # One flat channel is the reference, and is as good as any.
        bad |= flat & (flat[:, is_eeg].sum(axis=1, keepdims=True) > 1)
        spared = bad[:, is_eeg].mean(axis=1) < 0.5
        usable = bad[spared if spared.any() else slice(None)].mean(axis=0) <= _MOST_BAD_SHARE
        if (clean := ~bad[:, usable & is_eeg].any(axis=1)).any() and (usable & is_eeg).any():
            return usable, np.flatnonzero(clean).tolist()
    raise RecordingError(f"none of its {len(ranges_uv)} epochs is whole and clean. Check the file.")


def _noise(
    baselines_uv: Sequence[Floats], mean_uv: Floats, rows: Bools, rate_hz: float
) -> Floats | None:
    """None if what precedes the stimulus is too short, or was blanked."""
    count = baselines_uv[0].shape[1]
    if count < _SHORTEST_BASELINE_S * rate_hz or count * len(baselines_uv) < LEAST_SAMPLES:
        return None
    noise_uv = np.hstack([each * fade(count, count / 4) for each in baselines_uv])
    return noise_uv if noise_uv[rows].std() > _FLAT_RATIO * mean_uv[rows].std() else None


def _waves(samples_uv: Floats, rate_hz: float) -> Floats:
    """How much each channel bulges at each time, at widths from 16 ms to a quarter of a second."""
    step = max(round(rate_hz / _TEST_RATE_HZ), 1)
    samples_uv = samples_uv - samples_uv.mean(axis=0)
    smooth_uv = [ndimage.uniform_filter1d(samples_uv, step * 2**octave) for octave in range(6)]
    bulges_uv = -np.diff(smooth_uv, axis=0)
    return np.concatenate(
        [each[:, :: step * max(2**octave // 2, 1)] for octave, each in enumerate(bulges_uv)], None
    ).astype(np.float32)


def _chance(trials_uv: Floats) -> float:
    """How often the trials, [trial, wave], give so strong a mean with signs flipped at random."""
    trials = trials_uv / np.maximum(np.linalg.norm(trials_uv, axis=0), 1e-12)
    signs = np.random.default_rng(0).choice([-1, 1], (1 + _SIGN_FLIPS, len(trials)))
    signs[0] = 1
    # A response is in few of the waves, so a high power lets those few decide.
    strengths = np.concatenate(
        [((part.astype(trials.dtype) @ trials) ** 8).sum(axis=1) for part in np.split(signs, 10)]
    )
    return float(np.mean(strengths >= strengths[0]))
