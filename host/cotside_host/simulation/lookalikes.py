"""Rhythmic artefacts that pass for seizures, each drawn from the physics of its cause.

They are made to be laid over real EEG, to train the detector and to try it. Each family has several
mechanisms and wide ranges, since no two cots are alike. What they share is that one movement or
machine repeats itself: the pace and force vary, but the shape of a cycle does not evolve.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.random import Generator
from scipy import signal

from cotside_edge.core.signals import Floats
from cotside_host.simulation.body import Breathing, Heart
from cotside_host.simulation.chance import Wander, log_uniform, pick, sign, smooth_step
from cotside_host.simulation.disturbances import MUSCLE_TOP_HZ, contact_field, muscle_spectrum
from cotside_host.simulation.episodes import Draw, Sources
from cotside_host.simulation.noise import band, noise
from cotside_host.simulation.scalp import Scalp, direction_of, nudge

# The parts of the head on which a baby lies.
_LYING_ON = ("Oz", "O1", "O2", "T5", "T6", "T3", "T4", "Pz")
_LONGEST_RESPONSE_S = 2.0
_MARGIN_S = 4.0


def _rate_hz(times_s: Floats) -> int:
    return round(1 / float(times_s[1] - times_s[0]))


def _beats(rng: Generator, times_s: Floats, rate_hz: float, jitter: float) -> Floats:
    """The times of strokes that keep their pace, each a little early or late."""
    count = int(1.5 * (times_s[-1] + 2 * _MARGIN_S) * rate_hz) + 4
    slips = jitter * np.clip(rng.standard_normal(count), -2.5, 2.5)
    drift = rng.uniform(0, 0.7) * jitter * Wander(rng, 4, 40).at(np.arange(count) / rate_hz)
    # A hand's errors add up. A rhythm with a pacemaker returns to its beat.
    beats = np.cumsum(1 + drift + slips) if rng.random() < 0.75 else np.cumsum(1 + drift) + slips
    return np.sort(beats - rng.random()) / rate_hz - _MARGIN_S


def _cycles(rng: Generator, times_s: Floats, rate_hz: float, jitter: float) -> Floats:
    """The angle of such a rhythm."""
    beats_s = _beats(rng, times_s, rate_hz, jitter)
    return np.asarray(2 * np.pi * np.interp(times_s, beats_s, np.arange(len(beats_s))))


def _train(rng: Generator, times_s: Floats, beats_s: Floats, response: Floats) -> Floats:
    """The same `response` to each stroke, whose force varies."""
    rate_hz = _rate_hz(times_s)
    lead = round(_MARGIN_S * rate_hz)
    places = beats_s * rate_hz + lead
    places = places[(places >= 0) & (places < lead + len(times_s) - 1)]
    forces = np.exp(rng.uniform(0, 0.3) * np.clip(rng.standard_normal(len(places)), -2, 2))
    strokes, before = np.zeros(lead + len(times_s)), places.astype(int)
    np.add.at(strokes, before, forces * (1 - places % 1))
    np.add.at(strokes, before + 1, forces * (places % 1))
    return np.asarray(signal.fftconvolve(strokes, response)[lead : lead + len(times_s)])


def _jolt(rng: Generator, times_s: Floats, period_s: float) -> Floats:
    """How an electrode answers one push: it rings, follows the push or its slope, or relaxes."""
    since_s = times_s[times_s < _LONGEST_RESPONSE_S]
    width_s = min(period_s, 0.8) * log_uniform(rng, 0.04, 0.25)
    scaled = since_s / width_s
    push = np.exp(-0.5 * np.minimum((scaled - 3) ** 2, 60))
    kind = pick(rng, {"rings": 0.35, "push": 0.2, "slope": 0.15, "rebound": 0.15, "relaxes": 0.15})
    if kind == "rings":
        ringing_hz = max(1 / period_s, log_uniform(rng, 2, 14))
        return np.asarray(np.sin(2 * np.pi * ringing_hz * since_s) * np.exp(-scaled / 1.3))
    if kind == "push":
        return push if rng.random() < 0.5 else np.sin(np.pi * np.minimum(scaled / 3.5, 1))
    if kind == "slope":
        return np.asarray((3 - scaled) * push)
    if kind == "rebound":
        later = (scaled - rng.uniform(4.5, 6.5)) / rng.uniform(1, 2.2)
        return np.asarray(push - rng.uniform(0.3, 0.9) * np.exp(-0.5 * np.minimum(later**2, 60)))
    return np.asarray(-np.expm1(-scaled / rng.uniform(0.1, 1)) * np.exp(-scaled / 1.5))


def _sway(rng: Generator, angle: Floats) -> Floats:
    """A mass that swings: a sinusoid, bent by what it rests against."""
    if rng.random() < 0.25:
        halves = np.maximum(np.sin(angle), 0) if rng.random() < 0.6 else np.sin(angle / 2) ** 2
        return np.asarray(halves ** rng.uniform(1, 4))
    sizes = rng.uniform(0, 0.6) ** np.arange(rng.integers(2, 6))[:, None]
    orders = np.arange(1, len(sizes) + 1)[:, None]
    phases = rng.uniform(0, 2 * np.pi, sizes.shape) * (rng.random() < 0.7)
    return np.asarray((sizes * np.sin(orders * angle + phases)).sum(axis=0))


def _effort(rng: Generator, times_s: Floats, *, pauses: float = 0.0) -> Floats:
    """A force that waxes and wanes, and with the chance `pauses` comes in bouts."""
    force = np.exp(rng.uniform(0, 0.3) * Wander(rng, 1.5, 20).at(times_s))
    if rng.random() < pauses:
        force *= smooth_step(rng.uniform(1.5, 3.5) + 3 * Wander(rng, 6, 16).at(times_s))
    return np.asarray(force)


def _moved(rng: Generator, scalp: Scalp) -> Floats:
    """[electrode]: which electrodes a movement disturbs, and how much."""
    kind = pick(rng, {"contact": 0.3, "mattress": 0.35, "leads": 0.2, "head": 0.15})
    if kind == "contact":
        return contact_field(rng, scalp)
    if kind == "mattress":
        place = nudge(rng, direction_of(str(rng.choice(_LYING_ON))), 0.15)
        uneven = rng.normal(1, rng.uniform(0, 0.5), len(scalp))
        return np.asarray(scalp.patch(place, rng.uniform(0.35, 0.9)) * uneven)
    if kind == "leads":
        near = np.argsort(-scalp.directions @ scalp.anywhere(rng))[: rng.integers(2, 9)]
        field = np.zeros(len(scalp))
        field[near] = rng.uniform(rng.choice([-1, 0.3]), 1, len(near))
        return field
    return np.asarray(rng.normal(rng.uniform(0, 2), 1, len(scalp)) + scalp.gradient(rng))


def _shaken(rng: Generator, scalp: Scalp, draw_wave: Callable[[], Floats]) -> Sources:
    """Often a second group of electrodes answers the same movement in a way of its own."""
    count = 1 + (rng.random() < 0.3)
    fields = [_moved(rng, scalp) * size for size in (1, rng.uniform(0.2, 0.7))[:count]]
    waves = np.array([draw_wave() for _ in fields])
    return Sources(np.array(fields), waves / (waves.std(axis=1, keepdims=True) + 1e-9))


def _strokes(
    rng: Generator, scalp: Scalp, times_s: Floats, rate_hz: float, *, pauses: float
) -> Sources:
    jitter, effort = log_uniform(rng, 0.008, 0.1), _effort(rng, times_s, pauses=pauses)
    if rng.random() < 0.35:
        angle = _cycles(rng, times_s, rate_hz, jitter)
        return _shaken(rng, scalp, lambda: effort * _sway(rng, angle))
    beats_s = _beats(rng, times_s, rate_hz, jitter)
    return _shaken(
        rng, scalp, lambda: effort * _train(rng, times_s, beats_s, _jolt(rng, times_s, 1 / rate_hz))
    )


def _patting(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    return _strokes(rng, scalp, times_s, log_uniform(rng, 1, 3.5), pauses=0.25)


def _physiotherapy(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """Percussion of the chest, faster than a comforting pat."""
    return _strokes(rng, scalp, times_s, rng.uniform(3, 6.5), pauses=0.4)


def _rocking(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    angle = _cycles(rng, times_s, rng.uniform(0.5, 1.3), log_uniform(rng, 0.01, 0.07))
    effort = _effort(rng, times_s)
    return _shaken(rng, scalp, lambda: effort * _sway(rng, angle))


def _twitches(rng: Generator, times_s: Floats, angle: Floats, rows: int) -> Floats:
    """[muscle, time]: a burst of muscle in each cycle."""
    spectrum = muscle_spectrum(rng) if rng.random() < 0.6 else band(20, 70, order=4)
    bursts = np.exp(log_uniform(rng, 1, 8) * (np.cos(angle + rng.uniform(0, 2 * np.pi)) - 1))
    return np.asarray(bursts * noise(rng, spectrum, times_s, rows=rows, top_hz=MUSCLE_TOP_HZ))


def _sucking(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """The temporal muscles, and the slow wave of the tongue, which is a dipole."""
    rate_hz = rng.uniform(1.6, 2.6) if rng.random() < 0.7 else rng.uniform(0.8, 1.6)
    angle = _cycles(rng, times_s, rate_hz, log_uniform(rng, 0.008, 0.09))
    width, forward = rng.uniform(0.25, 0.6), np.array([0, rng.uniform(0, 0.5), 0])
    places = [nudge(rng, direction_of(name) + forward, 0.05) for name in ("T3", "T4")]
    left, right = (rng.uniform(0.4, 1) * scalp.patch(place, width) for place in places)
    muscles = np.array([left + right] if rng.random() < 0.5 else [left, right])
    tongue = _sway(rng, angle)
    tongue *= log_uniform(rng, 0.1, 3) / tongue.std()
    waves = np.vstack([2 * _twitches(rng, times_s, angle, len(muscles)), tongue])
    fields = np.vstack([muscles, left + (1 if rng.random() < 0.8 else -1) * right])
    return Sources(fields, waves * _effort(rng, times_s, pauses=0.5))


def _tremor(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """Jitteriness or shivering: the head shakes, and its muscles fire in step."""
    angle = _cycles(rng, times_s, rng.uniform(4, 9), log_uniform(rng, 0.02, 0.08))
    effort = _effort(rng, times_s, pauses=0.5)
    fields, waves = _shaken(rng, scalp, lambda: effort * _sway(rng, angle))
    muscle = log_uniform(rng, 0.3, 3) * effort * _twitches(rng, times_s, angle, 1)
    return Sources(np.vstack([fields, _moved(rng, scalp)]), np.vstack([waves, muscle]))


def _breathing(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    if rng.random() < 0.35:
        chest = Breathing(rng, ventilated=False)
        return _shaken(rng, scalp, lambda: chest.at(times_s, lag=rng.random()))
    angle = _cycles(rng, times_s, rng.uniform(0.5, 1.4), log_uniform(rng, 0.008, 0.12))
    effort = _effort(rng, times_s)
    return _shaken(rng, scalp, lambda: effort * _sway(rng, angle))


def _ventilator(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """A step of pressure through the lung's time constant; water in the tube may rattle."""
    period_s = 60 / rng.uniform(25, 70)
    is_in = (times_s / period_s + rng.random()) % 1 < rng.uniform(0.25, 0.5)

    def wave() -> Floats:
        kept = np.exp(-times_s[1] / log_uniform(rng, 0.04, 0.3))
        volume = signal.lfilter([1 - kept], [1, -kept], is_in)
        rattle = np.sin(2 * np.pi * rng.uniform(4, 14) * times_s) * ~is_in
        return np.asarray(volume + (rng.random() < 0.3) * rng.uniform(0.2, 1) * rattle)

    return _shaken(rng, scalp, wave)


def _oscillator(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """High-frequency ventilation, from 5 to 15 Hz."""
    angle = _cycles(rng, times_s, rng.uniform(5, 15), 0.001)
    effort = _effort(rng, times_s) ** 0.5
    return _shaken(rng, scalp, lambda: effort * (np.sin(angle) + 0.3 * _sway(rng, angle)))


def _pulse(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """An artery or the fontanelle lifts an electrode: a quick rise, a notch and a slow fall."""
    rate_hz, jitter = rng.uniform(80, 190) / 60, log_uniform(rng, 0.003, 0.04)
    if rng.random() < 0.45:
        wave = _sway(rng, _cycles(rng, times_s, rate_hz, jitter))
    else:
        cycles = times_s[times_s < _LONGEST_RESPONSE_S] * rate_hz
        peak = rng.uniform(0.08, 0.3)
        response = (cycles / peak * np.exp(1 - cycles / peak)) ** rng.uniform(1, 3)
        notch = ((cycles - peak - rng.uniform(0.2, 0.4)) / rng.uniform(0.05, 0.12)) ** 2
        response += rng.uniform(0, 0.5) * np.exp(-0.5 * np.minimum(notch, 60))
        wave = _train(rng, times_s, _beats(rng, times_s, rate_hz, jitter), response)
    field = scalp.single(rng)
    if rng.random() < 0.35:
        field += rng.uniform(0.2, 1) * scalp.patch(scalp.directions[field.argmax()], 0.5)
    return Sources(field[None], (wave * _effort(rng, times_s) ** 0.5)[None])


def _ecg(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """The heart's far field. Its axis turns within a beat, which gives a second, weaker source."""
    heart = Heart(rng, _rate_hz(times_s))
    wave = heart.ecg(heart.beats(times_s)) * _effort(rng, times_s) ** 0.4
    first = scalp.gradient(rng) if rng.random() < 0.7 else _moved(rng, scalp)
    second = rng.uniform(0, 0.6) * (rng.random() < 0.5) * scalp.gradient(rng)
    return Sources(np.array([first, second]), np.array([wave, np.gradient(wave)]))


def _hiccups(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    beats_s = _beats(rng, times_s, rng.uniform(0.3, 0.8), log_uniform(rng, 0.05, 0.25))
    return _shaken(rng, scalp, lambda: _train(rng, times_s, beats_s, _jolt(rng, times_s, 0.8)))


def _pump(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """A roller pump or a drip charges its tubing, and poor contacts pick up each discharge."""
    rate_hz = log_uniform(rng, 0.4, 4)
    beats_s = _beats(rng, times_s, rate_hz, 0.002)
    response = _jolt(rng, times_s, min(1 / rate_hz, 0.3))
    field = rng.lognormal(0, 1, len(scalp)) if rng.random() < 0.6 else scalp.single(rng)
    return Sources(field[None], _train(rng, times_s, beats_s, response)[None])


def _nystagmus(rng: Generator, scalp: Scalp, times_s: Floats) -> Sources:
    """The eyes drift and jerk back, or the lids flutter."""
    angle = _cycles(rng, times_s, rng.uniform(1, 4), log_uniform(rng, 0.03, 0.12))
    left, right = (scalp.patch(direction_of(name), 0.45) for name in ("AFp7", "AFp8"))
    wave = signal.sawtooth(angle, rng.uniform(0.5, 0.9)) * _effort(rng, times_s, pauses=0.4)
    return Sources((left + sign(rng) * right)[None], wave[None])


LOOKALIKES: Mapping[str, Draw] = {
    "patting": _patting,
    "sucking": _sucking,
    "breathing": _breathing,
    "pulse": _pulse,
    "ecg": _ecg,
    "oscillator": _oscillator,
    "ventilator": _ventilator,
    "rocking": _rocking,
    "physiotherapy": _physiotherapy,
    "tremor": _tremor,
    "hiccups": _hiccups,
    "pump": _pump,
    "nystagmus": _nystagmus,
}


def draw_lookalike(rng: Generator, family: str, scalp: Scalp, times_s: Floats) -> Sources:
    """Draw one artefact, as high as a sinusoid of 1 from peak to peak where it is strongest.

    Parameters
    ----------
    rng
        The source of the draws.
    family
        One of `LOOKALIKES`.
    scalp
        The electrodes.
    times_s
        Evenly spaced, from zero.
    """
    fields, waves = LOOKALIKES[family](rng, scalp, times_s)
    waves = sign(rng) * (waves - waves.mean(axis=1, keepdims=True))
    height = np.ptp(np.quantile(fields.T @ waves, [0.005, 0.995], axis=1), axis=0).max()
    return Sources(fields, waves / (height + 1e-9))
