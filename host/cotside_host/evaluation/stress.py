"""Tries the detector on altered clips of real recordings, through the same path as any file."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import resample_poly

from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats, Recording
from cotside_edge.detection import Model
from cotside_edge.electrodes import electrode_direction
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import ArrayRecording, open_recording
from cotside_edge.recordings.spans import read_samples
from cotside_host.agreement import agreed_labels, fit_marks
from cotside_host.evaluation.records import Record
from cotside_host.evaluation.traces import Setting, Trace, run_detectors
from cotside_host.labels import LabelledRecord
from cotside_host.simulation.chance import log_uniform, stream
from cotside_host.simulation.lookalikes import LOOKALIKES, draw_lookalike
from cotside_host.simulation.scalp import Scalp

CLIP_S = 30
LEAST_SEIZURE_S = 15
LOOP_S, LOOP_END_S = 1200, 300
LEAST_KEPT_SHARE = 0.8
_ARTEFACT_UV = (30.0, 200.0)
_DRAWS = 2
# A recording often begins with its electrodes still settling.
_OTHER_START_S = 20


class Trial(NamedTuple):
    """One altered clip, and for each setting whether it gave an event; for a loop, whether the
    event `held`. None where the trial does not apply."""

    kind: str
    held: Sequence[bool | None]
    family: str = ""


class _Clip(NamedTuple):
    samples_uv: Floats
    channels: tuple[Channel, ...]
    rate_hz: float

    def recording(self, samples_uv: Floats) -> Recording:
        made = ArrayRecording(samples_uv, [each.label for each in self.channels], self.rate_hz)
        # Altered samples may pass the rails of the amplifier that they came from.
        channels = tuple(replace(each, rails_uv=None) for each in self.channels)
        made.info = replace(made.info, channels=channels)
        return made

    def eeg(self) -> "_Clip":
        rows = [row for row, each in enumerate(self.channels) if each.kind is ChannelKind.EEG]
        return _Clip(self.samples_uv[rows], tuple(self.channels[r] for r in rows), self.rate_hz)


def _clip(recording: Recording, start_s: float) -> _Clip:
    info = recording.info
    start = round(max(0, min(start_s, info.duration_s - CLIP_S)) * info.rate_hz)
    stop = min(start + round(CLIP_S * info.rate_hz), info.sample_count)
    return _Clip(read_samples(recording, start, stop), info.channels, info.rate_hz)


def _fullest(wanted: Bools) -> tuple[int, int]:
    """The start of the first clip that holds the most of those seconds, and how many."""
    counts = np.convolve(wanted, np.ones(CLIP_S, dtype=int), "valid")
    return int(counts.argmax()), int(counts.max())


def _other_eeg(
    clip: _Clip, others: Sequence[LabelledRecord], reading: Mapping[str, Any]
) -> Floats | None:
    """That of the first of the `others` to have every EEG electrode of the clip."""
    wanted = [each.name for each in clip.eeg().channels]
    for other in others:
        try:
            recording = open_recording(other.path, **reading)
        except (CotsideError, OSError):
            continue  # It is listed among the failures already.
        names = [each.name for each in recording.info.channels]
        if set(wanted) <= set(names) and recording.info.duration_s >= CLIP_S:
            found = _clip(recording, _OTHER_START_S)
            ratio = Fraction(clip.rate_hz / found.rate_hz).limit_denominator(1000)
            resampled = resample_poly(
                found.samples_uv, *ratio.as_integer_ratio(), 1, padtype="line"
            )
            added_uv = np.zeros_like(clip.samples_uv)
            length = min(resampled.shape[1], added_uv.shape[1])
            for row, channel in enumerate(clip.channels):
                if channel.kind is ChannelKind.EEG:
                    added_uv[row, :length] = resampled[names.index(channel.name), :length]
            return added_uv
    return None


def _with_artefacts(clip: _Clip, name: str) -> Iterator[tuple[str, Floats]]:
    """Forwards and then backwards, which doubles the clip without a seam."""
    names = [each.name for each in clip.channels]
    if len(names) < 2 or any(electrode_direction(each) is None for each in names):
        return
    behind_uv = np.hstack([clip.samples_uv, clip.samples_uv[:, ::-1]])
    times_s = np.arange(behind_uv.shape[1]) / clip.rate_hz
    for family in LOOKALIKES:
        rng = stream(0, f"{name} {family}")
        for _ in range(_DRAWS):
            fields, waves = draw_lookalike(rng, family, Scalp(names), times_s)
            yield family, behind_uv + log_uniform(rng, *_ARTEFACT_UV) * fields.T @ waves


def _does_not_fade(trace: Trace) -> bool:
    first_s, last_s = (
        np.ptp(np.clip(trace.events[:, :2], start_s, start_s + LOOP_END_S), axis=1).sum()
        for start_s in (0, LOOP_S - LOOP_END_S)
    )
    return bool(last_s >= LEAST_KEPT_SHARE * first_s > 0)


def stress_trials(
    record: Record,
    recording: Recording,
    model: Model,
    settings: Sequence[Setting],
    *,
    others: Sequence[LabelledRecord],
    unseen_families: Collection[str],
    reading: Mapping[str, Any],
) -> Iterator[Trial]:
    """The trials of one record.

    A record with marks gives its fullest clip of seizure. One without gives a clip to lay
    artefacts over, without its ECG and respiration.
    """
    marks = fit_marks(record.marks, int(recording.info.duration_s))

    def alarms(clip: _Clip, samples_uv: Floats) -> list[bool]:
        traces = run_detectors(clip.recording(samples_uv), model, settings)
        return [len(each.events) > 0 for each in traces]

    if marks.shape[1] < CLIP_S:
        return
    if not (marks == 1).any():
        start_s, count = _fullest(agreed_labels(marks) == 0)
        clip = _clip(recording, start_s).eeg()
        for family, samples_uv in _with_artefacts(clip, record.name) if count == CLIP_S else ():
            kind = "unseen artefact" if family in unseen_families else "artefact"
            yield Trial(kind, alarms(clip, samples_uv), family)
        return
    start_s, count = _fullest(agreed_labels(marks) == 1)
    clip = _clip(recording, start_s if count else _fullest((marks == 1).any(axis=0))[0])
    found = alarms(clip, clip.samples_uv)
    if count >= LEAST_SEIZURE_S:
        yield Trial("seizure", found)
        for kind, gain in (("half gain", 0.5), ("double gain", 2.0)):
            yield Trial(kind, alarms(clip, gain * clip.samples_uv))
        if (added_uv := _other_eeg(clip, others, reading)) is not None:
            yield Trial("other EEG", alarms(clip, clip.samples_uv + added_uv))
    if any(found):
        looped = clip.recording(np.tile(clip.samples_uv, math.ceil(LOOP_S / CLIP_S)))
        traces = zip(run_detectors(looped, model, settings), found, strict=True)
        yield Trial("loop", [_does_not_fade(trace) if once else None for trace, once in traces])
