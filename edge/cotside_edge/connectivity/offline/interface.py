"""Connectivity of arrays, recordings and MNE's objects, which are known by their methods alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cotside_edge.config.connectivity import Options
from cotside_edge.connectivity.offline.job import ConnectivityJob
from cotside_edge.connectivity.offline.result import Connectivity, join_pieces
from cotside_edge.connectivity.selection import eeg_names
from cotside_edge.core.signals import Channel
from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import ArrayRecording
from cotside_edge.recordings.mne_raw import Raw, RawRecording, mne_channels

_MICROVOLTS = 1e6


def estimate_connectivity(
    data: Any,
    *,
    rate_hz: float | None = None,
    labels: Sequence[str] | None = None,
    measure: str = Options.measure,
    order: int | str = Options.order,
    forgetting: float | None = Options.forgetting,
    channels: Sequence[str] | None = Options.channels,
    reference: str | None = Options.reference,
    preprocess: bool = Options.preprocess,
    start_s: float = Options.start_s,
    stop_s: float | None = Options.stop_s,
    step_s: float | None = Options.step_s,
    freqs_hz: Sequence[float] | None = Options.freqs_hz,
    surrogates: int = Options.surrogates,
    events: str | Sequence[float] | None = Options.events,
    epoch_s: float = Options.epoch_s,
    level: float = Options.level,
    workers: int | None = Options.workers,
    seed: int = Options.seed,
    direction: bool = Options.direction,
    keep_dependent: bool = Options.keep_dependent,
) -> Connectivity:
    """Estimate time-varying directed connectivity, from an array, a recording or MNE's objects.

    A dual extended Kalman filter follows an autoregressive model of the channels (`MvarTracker`),
    and the measure is read from that model at each step (`compute_measure`). Unlike
    `cotside.connectivity`, this leaves the signal unfiltered unless it is asked to.

    Parameters
    ----------
    data
        A recording, an MNE ``Raw``, or an array [channel, sample] with NaN for what is missing.
        MNE ``Epochs``, or an array [epoch, channel, sample] whose epochs start at the stimulus,
        get the stimulus-locked analysis.
    rate_hz, labels
        For an array: its rate, which it needs, and a label for each channel.
    measure, order, forgetting, channels, reference, preprocess
        The signals, their model and its measure, as `Options` describes them.
    start_s, stop_s, step_s, freqs_hz
        The times and frequencies of the result, likewise.
    surrogates, events, epoch_s, level, workers, seed
        The tests of significance, likewise.
    direction, keep_dependent
        The test of direction, and what becomes of bridged or interpolated channels, likewise.

    Returns
    -------
    Connectivity
        With ``values[time, frequency, to, from]``.

    Raises
    ------
    CotsideError
        If an option is out of range, or the signal is too short for the model.
    """
    settled = Options(
        measure=measure,
        order=order,
        forgetting=forgetting,
        channels=channels,
        reference=reference,
        preprocess=preprocess,
        start_s=start_s,
        stop_s=stop_s,
        step_s=step_s,
        freqs_hz=freqs_hz,
        surrogates=surrogates,
        events=events,
        epoch_s=epoch_s,
        level=level,
        workers=workers,
        seed=seed,
        direction=direction,
        keep_dependent=keep_dependent,
    )
    is_mne = hasattr(data, "get_channel_types")
    if is_mne or hasattr(data, "blocks"):
        if rate_hz is not None or labels is not None:
            raise CotsideError("rate_hz and labels are only for arrays. Leave them out.")
    elif rate_hz is None:
        raise CotsideError("an array has no rate of its own. Give rate_hz, or open a recording.")
    if is_mne and settled.channels is None:
        settled = replace(settled, channels=eeg_names(mne_channels(data)) or None)

    if isinstance(data, Raw):
        job = ConnectivityJob(RawRecording(data, read_bad_channels=True), settled)
    elif is_mne:
        lead = -round(data.times[0] * data.info["sfreq"])
        epochs = _MICROVOLTS * data.get_data()
        job = _epochs_job(epochs, mne_channels(data), lead, settled)
    elif rate_hz is None:
        job = ConnectivityJob(data, settled)
    else:
        job = _array_job(np.ma.filled(np.ma.asarray(data, float), np.nan), rate_hz, labels, settled)
    return join_pieces(job.pieces(), job.time_count)


def _array_job(
    samples: Any, rate_hz: float, labels: Sequence[str] | None, options: Options
) -> ConnectivityJob:
    if samples.ndim not in (2, 3) or samples.shape[-2] > samples.shape[-1]:
        raise CotsideError(
            f"the array has shape {samples.shape}, but must be [channel, sample] or "
            "[epoch, channel, sample]."
        )
    if labels is None:
        labels = [str(number + 1) for number in range(samples.shape[-2])]
    if samples.ndim == 2:
        return ConnectivityJob(ArrayRecording(samples, labels, rate_hz), options)
    return _epochs_job(samples, describe_channels(labels, rate_hz), 0, options)


def _epochs_job(
    epochs: Any, channels: Sequence[Channel], lead: int, options: Options
) -> ConnectivityJob:
    if epochs.ndim != 3 or not len(epochs) or not 0 <= lead < epochs.shape[-1]:
        raise CotsideError("there must be several epochs, and each must span its stimulus.")
    if options.preprocess or options.events is not None or options.surrogates:
        raise CotsideError(
            "epochs take no preprocess, events or surrogates. Pass the continuous signal instead."
        )
    rate_hz, length = channels[0].rate_hz, epochs.shape[-1]
    recording = ArrayRecording(np.hstack(list(epochs)), [c.label for c in channels], rate_hz)
    recording.info = replace(recording.info, channels=tuple(channels))
    onsets_s = (lead + length * np.arange(len(epochs))) / rate_hz
    epoch_s = min(options.epoch_s, (length - lead) / rate_hz)
    locked = replace(options, events=onsets_s.tolist(), epoch_s=epoch_s)
    return ConnectivityJob(recording, locked, epoch_lead=lead)
