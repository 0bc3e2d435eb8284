"""Seizures placed in a head, over the real EEG of newborns who have none, with the truth known.

No trial's head is the one that the product inverts. Each has its own skull, source depth and
tilt, and misplaced electrodes. The background's clips have 19 electrodes: any other electrode gets
their interpolation, plus activity of its own from another baby.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import edfio
import numpy as np
from numpy.random import Generator
from scipy import signal

from cotside_edge.config import StagesConfig
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.pipeline.files import analyze_recording
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.spans import read_samples
from cotside_edge.results.events import read_events
from cotside_host.head import Conductivities, layout_names, sphere_lead_field
from cotside_host.head.tissues import NEWBORN_RADII_M
from cotside_host.simulation import draw_discharge
from cotside_host.simulation.scalp import direction_of, nudge, unit

RATE_HZ = 256
CLIP_S = 30
# Of the Helsinki clips, those that no expert marked.
QUIET_BABIES = (1, 3, 10, 18, 28, 30, 37, 42, 45, 53, 55, 57, 58, 59, 70)

_SCALP_M = NEWBORN_RADII_M[-1]
_SKULL_S_PER_M = (0.06, 0.2)
_DEPTH_M = (0.009, 0.016)
_TILT = 0.25
_MISPLACEMENT_M = 0.003
_LOWEST_SOURCE = 0.2
# The size of an added electrode's own activity, against what its neighbours leave of a real one's.
_OWN_SHARE = 0.5
_AMPLIFIER_UV = 0.5
_BAND = signal.butter(2, (0.5, 30), "bandpass", fs=RATE_HZ, output="sos")


@dataclass(frozen=True, kw_only=True)
class PlacedSeizure:
    """One trial.

    Parameters
    ----------
    names, samples_uv
        The electrodes, and their unfiltered signal at `RATE_HZ`, [electrode, sample].
    sources_m
        [source, xyz] in the head frame, on a sphere of the newborn's size. The leader is first.
    fields
        [source, electrode]: how strongly each electrode sees each source, before any reference.
    onset_s, duration_s, lag_s
        The seizure's span, and by how much the second source follows the first.
    waveform, baby, snr
        The kind of discharge or the clip that it is from, the background's clip, and the seizure's
        RMS where the first source is strongest, over that of a typical electrode's background.
    """

    names: tuple[str, ...]
    samples_uv: Floats
    sources_m: Floats
    fields: Floats
    onset_s: float
    duration_s: float
    lag_s: float
    waveform: str
    baby: int
    snr: float

    def nearest_source(self, name: str) -> int:
        """The source that lies nearest to an electrode's standard place."""
        return int((unit(self.sources_m) @ direction_of(name)).argmax())


@cache
def read_clip(helsinki: Path, baby: int) -> Floats:
    """A clip's electrodes in the order of `TEN_TWENTY`, less their offsets."""
    recording = open_recording(helsinki / f"eeg{baby}.edf")
    names = [each.name for each in recording.info.channels]
    rows = [names.index(name) for name in TEN_TWENTY]
    samples_uv = read_samples(recording, 0, CLIP_S * RATE_HZ, rows=rows)
    return np.asarray(samples_uv - samples_uv.mean(axis=1, keepdims=True))


@cache
def real_waveforms(helsinki: Path) -> dict[int, Floats]:
    """By baby, the largest derivation of each labelled seizure that lasts 20 s or more."""
    waveforms = {}
    for line in (helsinki / "seizure_channels.tsv").read_text().splitlines()[1:]:
        baby, onset_s, duration_s, pairs = line.split("\t")
        if int(duration_s) >= 20:
            clip = dict(zip(TEN_TWENTY, _filtered(read_clip(helsinki, int(baby))), strict=True))
            ends = [pair.split("-") for pair in pairs.split(",")]
            largest = max((clip[a] - clip[b] for a, b in ends), key=_size)
            waveforms[int(baby)] = largest[int(onset_s) * RATE_HZ :][: int(duration_s) * RATE_HZ]
    return waveforms


def _filtered(samples_uv: Floats) -> Floats:
    return np.asarray(signal.sosfiltfilt(_BAND, samples_uv))


def _size(samples: Floats) -> float:
    return float(samples.std())


def _interpolation(known: Floats, wanted: Floats) -> Floats:
    """[wanted, known] weights that sum to 1, by ordinary kriging on the sphere."""
    system = np.ones((len(known) + 1, len(known) + 1))
    system[:-1, :-1], system[-1, -1] = np.exp(3 * (known @ known.T - 1)), 0
    sides = np.vstack([np.exp(3 * (known @ wanted.T - 1)), np.ones(len(wanted))])
    return np.asarray(np.linalg.solve(system, sides)[:-1].T)


def _local_parts(clip: Floats, places: Floats) -> Floats:
    """What the other electrodes cannot tell of each one."""
    parts = _filtered(clip)
    others = ~np.eye(len(clip), dtype=bool)
    parts -= np.vstack(
        [_interpolation(places[each], places[~each]) @ parts[each] for each in others]
    )
    return parts


def _background(helsinki: Path, rng: Generator, baby: int, names: Sequence[str]) -> Floats:
    clip = read_clip(helsinki, baby)
    known = np.array([direction_of(name) for name in TEN_TWENTY])
    samples_uv = _interpolation(known, np.array([direction_of(name) for name in names])) @ clip
    if added := [row for row, name in enumerate(names) if name not in TEN_TWENTY]:
        others = [each for each in QUIET_BABIES if each != baby]
        donors = rng.choice(others, -(-len(added) // len(known)), replace=False)
        own = np.vstack([_local_parts(read_clip(helsinki, int(each)), known) for each in donors])
        size_uv = _OWN_SHARE * np.median(_local_parts(clip, known).std(axis=1))
        samples_uv[added] += size_uv * rng.permutation(own / own.std(axis=1)[:, None])[: len(added)]
        samples_uv[added] += rng.normal(0, _AMPLIFIER_UV, (len(added), clip.shape[1]))
    return np.asarray(samples_uv)


def _places(rng: Generator, count: int) -> Floats:
    """One source lies anywhere. Two lie about under neighbouring electrodes of the 10-20 system."""
    if count == 1:
        height = rng.uniform(_LOWEST_SOURCE, 1)
        return np.append(unit(rng.standard_normal(2)) * np.sqrt(1 - height**2), height)[None]
    standard = np.array([direction_of(name) for name in TEN_TWENTY])
    first = standard[rng.integers(len(standard))]
    second = standard[np.argsort(-standard @ first)[rng.integers(1, 4)]]
    return nudge(rng, np.array([first, second]), 0.05)


def _fields(rng: Generator, places: Floats, names: Sequence[str]) -> tuple[Floats, Floats]:
    sources_m = places * (_SCALP_M - rng.uniform(*_DEPTH_M, (len(places), 1)))
    standard = np.array([direction_of(name) for name in names])
    # The whole cap slips, and each electrode is off by as much again.
    slip = np.cross(rng.normal(0, _MISPLACEMENT_M / _SCALP_M / 2, 3), standard)
    lead_field = sphere_lead_field(
        nudge(rng, standard + slip, _MISPLACEMENT_M / _SCALP_M / 2**0.5),
        sources_m,
        conductivities=Conductivities(skull=np.exp(rng.uniform(*np.log(_SKULL_S_PER_M)))).shells,
    )
    fields = np.einsum("esk,sk->se", lead_field, nudge(rng, places, _TILT))
    return sources_m, fields / np.abs(fields).max(axis=1, keepdims=True)


def _waves(helsinki: Path, rng: Generator, kind: str, times_s: Floats) -> tuple[str, Floats]:
    """The same discharge at each row of times, and its name."""
    if kind == "real":
        baby = int(rng.choice(list(real_waveforms(helsinki))))
        wave = real_waveforms(helsinki)[baby]
        # Never mirrored or looped, so a trial may outlast it and then ends early.
        return f"eeg{baby}", np.interp(times_s * RATE_HZ, np.arange(len(wave)), wave, 0, 0)
    steady = kind == "steady"
    discharge = draw_discharge(rng, CLIP_S, jitter=0.005 if steady else None)
    return f"{'steady ' * steady}{discharge.kind}", np.array([*map(discharge.at, times_s)])


def place_seizure(
    helsinki: Path,
    seed: int | Sequence[int],
    *,
    layout: str = "10-20",
    lag_s: float | None = None,
    waveform: str | None = None,
    snr: float | None = None,
    onset_s: float = 4.0,
    duration_s: float = 26.0,
    reference: str | None = None,
) -> PlacedSeizure:
    """Make a trial of `CLIP_S` seconds.

    Parameters
    ----------
    helsinki, seed
        The folder of the 30 s Helsinki clips, and the seed of every draw.
    layout
        ``10-20`` or ``64``.
    lag_s
        None for one source. With a number, which may be 0, a neighbouring source repeats the first
        that much later, at 60 to 100 % of its size.
    waveform
        ``real``, ``simulated``, or ``steady`` for one with hardly any jitter. By default it is
        drawn, and half are real.
    snr
        As in `PlacedSeizure`, between 0.5 and 30 Hz. By default it is drawn from 2 to 8.
    onset_s, duration_s
        The seizure's span. A real waveform may end sooner, but lasts 20 s at least.
    reference
        ``average`` or an electrode. By default the background keeps its recorded reference, and
        the seizure is against the mean of the whole sphere.
    """
    rng, names = np.random.default_rng(seed), layout_names(layout)
    baby = int(rng.choice(QUIET_BABIES))
    kind = waveform or str(rng.choice(["real", "simulated", "steady"], p=[0.5, 0.35, 0.15]))
    snr = snr or float(2 * 4 ** rng.random())
    lags_s = np.array([0.0] if lag_s is None else [0.0, lag_s])
    sources_m, fields = _fields(rng, _places(rng, len(lags_s)), names)
    fields[1:] *= rng.uniform(0.6, 1.0)

    times_s = np.arange(CLIP_S * RATE_HZ) / RATE_HZ - onset_s - lags_s[:, None]
    name, waves = _waves(helsinki, rng, kind, np.clip(times_s, -1, CLIP_S))
    waves *= np.clip(np.minimum(times_s, duration_s - times_s), 0, 1)
    lasting = np.flatnonzero(waves[0])

    samples_uv = _background(helsinki, rng, baby, names)
    background = _filtered(samples_uv - np.median(samples_uv, axis=0))
    size_uv = snr * np.median(background.std(axis=1))
    samples_uv += fields.T @ waves * size_uv / waves[0, lasting].std()
    if reference is not None:
        rows = slice(None) if reference == "average" else [names.index(reference)]
        samples_uv -= samples_uv[rows].mean(axis=0)
    return PlacedSeizure(
        names=names,
        samples_uv=samples_uv,
        sources_m=sources_m,
        fields=fields,
        onset_s=onset_s,
        duration_s=float(np.ptp(lasting) / RATE_HZ),
        lag_s=float(lags_s[-1]),
        waveform=name,
        baby=baby,
        snr=snr,
    )


def write_trial(trial: PlacedSeizure, path: Path) -> Path:
    """Write a trial as an EDF file."""
    limit_uv = np.ceil(max(1000.0, 1.1 * np.abs(trial.samples_uv).max()))
    signals = [
        edfio.EdfSignal(
            row, RATE_HZ, label=name, physical_dimension="uV", physical_range=(-limit_uv, limit_uv)
        )
        for name, row in zip(trial.names, trial.samples_uv, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


def analyze_trial(
    trial: PlacedSeizure, scratch: Path, stages: StagesConfig | None = None
) -> SeizureEvent | None:
    """Run a trial through what ``cotside analyze`` runs, and give its longest event, if any.

    Parameters
    ----------
    trial, scratch
        The trial, and a folder for its recording and its results, which replace the last ones.
    stages
        Which optional stages run; by default those of the command.
    """
    out = scratch / "results"
    analyze_recording(write_trial(trial, scratch / "trial.edf"), out, stages=stages)
    return max(read_events(out), key=lambda event: event.duration_s, default=None)
