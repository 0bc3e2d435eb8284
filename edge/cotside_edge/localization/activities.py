"""Decides what in a span deserves a source: a detected seizure, a rhythm, or a burst.

Background EEG has generators too, and they fit a dipole well. So an activity must first show that
it is more than background, by a test that needs no head.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth

from cotside_edge.core.signals import Floats
from cotside_edge.localization.distribution import Complexes
from cotside_edge.localization.heart import follows_the_heart
from cotside_edge.localization.leading import leading_focus
from cotside_edge.localization.rhythm import Rhythm, find_rhythm, smoothed
from cotside_edge.localization.sensors import electrode_key
from cotside_edge.localization.spans import Prepared
from cotside_edge.localization.tf_music import Generator
from cotside_edge.localization.topography import Topography, measure_burst, measure_rhythm

TOO_SHORT = "the span is too short to tell a source from the background"
BACKGROUND = "does not stand out of the background"

# A second focus is of like strength if it has this share of the first's energy.
LIKE_SHARE = 0.4
SHORTEST_RHYTHM_S = 4.0
_SHORTEST_BURST_SPAN_S = 2.0
# In real background, the best of all electrodes stays under this regularity for a span of T
# seconds: the first figure, plus the second over √T.
_REGULARITY_BAR = (0.25, 0.8)
# Real background has bursts of its own, up to about this. Averaging takes most of them away.
_LEAST_PROMINENCE, _LEAST_PROMINENCE_OF_A_MEAN = 8.0, 4.0
# To be the one that was detected, a rhythm explains this much of some derivation's power, and has
# this share of the energy of the strongest field there.
_LEAST_EXPLAINED = 0.1
_FAINTEST_SHARE = 0.1
# A derivation with less of its power from one focus shows another.
_APART = 0.1
# Under the spacing of the 10-20 system on a newborn, and over that of 64 electrodes.
_BESIDE_M = 0.023
# Fields that correlate so well are one activity's.
_SAME_FIELD = 0.9
# A generator whose dipole is less like the field that it picks up has only overheard another.
_OWN_FIELD = 0.65
_LEAST_WHITE_SAMPLES = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class Activity:
    """Something in a span that may be given a source.

    Parameters
    ----------
    topography
        Its field; None if it is not more than background.
    share
        Of the span's energy.
    picker
        [dimension]: the weights that take it out of the span.
    doubt
        Why it has no field.
    rhythm, generator
        What repeats in it, and what an inverse method made of it, if anything.
    is_faint
        Whether only the detector vouches for it: it is neither a rhythm nor a burst.
    leads
        Whether the seizure has a second focus, which follows this one.
    """

    topography: Topography | None
    share: float
    picker: Floats
    doubt: str | None = None
    rhythm: Rhythm | None = None
    generator: Generator | None = None
    is_faint: bool = False
    leads: bool = False

    @property
    def field(self) -> Floats:
        """That of its topography, which it must have."""
        assert self.topography is not None
        return self.topography.field

    def is_like(self, field: Floats, least: float = _SAME_FIELD) -> bool:
        """Tell whether a field is this activity's.

        Parameters
        ----------
        field, least
            Of unit length, and the least correlation.
        """
        return self.topography is not None and bool(abs(self.topography.field @ field) >= least)


def lasting(
    prepared: Prepared, electrode_names: Sequence[str], electrodes_m: Floats | None = None
) -> list[Activity]:
    """Find the seizure that was detected in a span, or else its rhythms: up to two activities.

    If one focus of a seizure leads the other, it comes first.

    Parameters
    ----------
    prepared
        The span. Where the detector saw a seizure, only its derivations are searched.
    electrode_names, electrodes_m
        The head's electrodes. With positions, those of a dense cap beside a derivation count too.
    """
    if prepared.heard_s < SHORTEST_RHYTHM_S:
        return []
    used = list(prepared.space.electrodes)
    if prepared.span.seizure_derivations is None:
        return _of_the_brain(_rhythms(prepared, prepared.view[:, used].T), prepared)
    columns = {electrode_key(electrode_names[each]): each for each in used}
    ends = [
        [columns[key] for key in map(electrode_key, name.split("-")) if key in columns]
        for name in prepared.span.seizure_derivations
    ]
    # If the detector's evidence lay on electrodes that are left out, the rest may be background.
    on_head = set(map(electrode_key, electrode_names))
    is_lost = bool(ends) and all(
        any(key in on_head - set(columns) for key in map(electrode_key, name.split("-")))
        for name in prepared.span.seizure_derivations
    )
    ends = [each for each in ends if each] or [[each] for each in used]
    potentials = np.linalg.pinv(prepared.view)
    derivations = np.array(
        [potentials[each[0]] - potentials[each[1:]].sum(axis=0) for each in ends]
    )

    def search(rows: list[int], apart_from: Activity | None = None) -> list[Activity]:
        named = sorted({each for row in rows for each in ends[row]})
        if electrodes_m is not None:
            gaps_m = np.linalg.norm(electrodes_m[used, None] - electrodes_m[named], axis=2)
            named = np.array(used)[gaps_m.min(axis=1) < _BESIDE_M].tolist()
        found = _seizure(prepared, prepared.view[:, named].T, derivations[rows], apart_from)
        return [each for each in found if each.rhythm or not is_lost]

    found = search(list(range(len(ends))))
    if len(found) == 1 and len(ends) < len(used):
        # What the detector saw in derivations that owe little to the first focus is another's.
        courses = smoothed(prepared.signal, np.vstack([found[0].picker, derivations]))
        others = [
            row for row, each in enumerate(courses[1:]) if _explained(each, courses[0]) < _APART
        ]
        second = search(others, found[0])[:1] if others else []
        # Any derivations have a strongest field, if only the noise's.
        least = LIKE_SHARE * found[0].share
        found += [each for each in second if not each.is_faint or each.share >= least]
    found = [each for each in found if each is found[0] or not found[0].is_like(each.field)]
    return _leader_first(found, prepared)


def _leader_first(found: list[Activity], prepared: Prepared) -> list[Activity]:
    if sum(each.rhythm is not None for each in found) < 2:
        return found
    leader = leading_focus([each.field for each in found], prepared)
    return found if leader is None else [replace(found[leader], leads=True), found[1 - leader]]


def _seizure(
    prepared: Prepared, electrodes: Floats, derivations: Floats, apart_from: Activity | None
) -> list[Activity]:
    """The rhythms of some derivations, or their strongest field if the seizure is too irregular."""
    courses = smoothed(prepared.signal, derivations)
    if apart_from is not None:
        electrodes, derivations = (_deaf_to(apart_from, each) for each in (electrodes, derivations))
    if not len(electrodes):
        return []
    loudest = _loudest(prepared, electrodes)
    # A faint pulse or ECG may well be the most regular thing in a seizure's derivations.
    return [
        each
        for each in _of_the_brain(
            _rhythms(prepared, np.vstack([electrodes, derivations])), prepared
        )
        if each.rhythm
        and each.share >= _FAINTEST_SHARE * loudest.share
        and max(_explained(course, each.rhythm.echo) for course in courses) >= _LEAST_EXPLAINED
    ] or _of_the_brain([loudest], prepared)


def _of_the_brain(found: list[Activity], prepared: Prepared) -> list[Activity]:
    courses = (
        each.rhythm.echo if each.rhythm else each.picker @ prepared.signal.analytic
        for each in found
    )
    pairs = zip(found, courses, strict=True)
    return [each for each, course in pairs if not follows_the_heart(course, prepared)]


def _deaf_to(activity: Activity, pickers: Floats) -> Floats:
    own = activity.picker / (activity.picker @ activity.field)
    deaf = pickers - np.outer(pickers @ activity.field, own)
    return np.asarray(deaf[np.linalg.norm(deaf, axis=1) > 1e-6 * np.linalg.norm(pickers, axis=1)])


def _rhythms(prepared: Prepared, pickers: Floats) -> list[Activity]:
    if not _is_regular(rhythm := find_rhythm(prepared.signal, pickers), prepared):
        return []
    first = _rhythmic(prepared, rhythm)
    pickers = _deaf_to(first, pickers)
    if not len(pickers) or not _is_regular(
        rhythm := find_rhythm(prepared.signal, pickers), prepared
    ):
        return [first]
    second = _rhythmic(prepared, rhythm, apart_from=first.field)
    return [first] if second.is_like(first.field) else [first, second]


def _explained(courses: Complexes, by: Complexes) -> float:
    """The share of some signals' power that another explains."""
    shared = np.sum(np.abs(courses @ by.conj()) ** 2)
    return float(shared / ((np.vdot(by, by) * np.vdot(courses, courses)).real + 1e-300))


def _loudest(prepared: Prepared, electrodes: Floats) -> Activity:
    """The strongest field among some electrodes."""
    basis = orth(electrodes.T)
    courses = smoothed(prepared.signal, basis.T)
    picker = basis @ np.linalg.eigh((courses @ courses.conj().T).real)[1][:, -1]
    analytic = prepared.signal.analytic
    share = np.sum(np.abs(picker @ analytic) ** 2) / np.sum(np.abs(analytic) ** 2)
    topography, prominence = measure_burst(prepared.signal, picker)
    return Activity(
        topography=topography,
        share=float(share),
        picker=picker,
        is_faint=prominence < _LEAST_PROMINENCE,
    )


def weigh(generators: Sequence[Generator], prepared: Prepared) -> list[Activity]:
    """Measure the field of each generator that is more than background.

    Parameters
    ----------
    generators, prepared
        What an inverse method found, and the span.
    """
    span, is_white = prepared.span, _is_white(prepared)
    has_noise = span.noise_uv is not None
    least = _LEAST_PROMINENCE_OF_A_MEAN if span.is_average else _LEAST_PROMINENCE
    is_short = prepared.heard_s < _SHORTEST_BURST_SPAN_S
    if is_short and not (is_white or has_noise or span.is_average):
        return [_doubted(each, TOO_SHORT) for each in generators]
    found = []
    for generator in generators:
        # A mean response is too short for that test of its eigenvalue.
        if not (generator.above_noise or span.is_average):
            found.append(_doubted(generator, BACKGROUND))
            continue
        others = [each.pattern for each in generators if each is not generator and each.above_noise]
        patterns = np.column_stack([generator.pattern, *others])
        picker = np.linalg.pinv(patterns, rcond=0.05)[0]
        topography, prominence = measure_burst(
            prepared.signal, picker, is_white=is_white or is_short
        )
        # Against white noise, the generator's own test of its eigenvalue holds.
        activity = Activity(
            topography=topography, share=generator.share, picker=picker, generator=generator
        )
        if not is_white and prominence < least:
            activity = _as_rhythm(generator, picker, prepared)
        is_own = activity.is_like(generator.pattern, _OWN_FIELD)
        found.append(activity if is_own else _doubted(generator, BACKGROUND))
    return found


def claim(
    found: Sequence[Activity], generators: Sequence[Generator]
) -> tuple[list[Activity], list[Generator]]:
    """Give activities the generators whose fields they have. Those that have none are dropped.

    Parameters
    ----------
    found, generators
        What `lasting` and an inverse method found.

    Returns
    -------
    tuple
        The activities, and the generators that are left.
    """
    claimed, left = [], list(generators)
    for activity in found:
        likest = max(left, key=lambda each: abs(activity.field @ each.pattern), default=None)
        if likest is not None and activity.is_like(likest.pattern, _OWN_FIELD):
            left.remove(likest)
            claimed.append(replace(activity, generator=likest))
    return claimed, left


def _doubted(generator: Generator, doubt: str) -> Activity:
    return Activity(
        topography=None,
        share=generator.share,
        picker=generator.pattern,
        doubt=doubt,
        generator=generator,
    )


def _as_rhythm(generator: Generator, picker: Floats, prepared: Prepared) -> Activity:
    if prepared.heard_s >= SHORTEST_RHYTHM_S:
        rhythm = find_rhythm(prepared.signal, np.array([picker, generator.pattern]))
        if _is_regular(rhythm, prepared) and not follows_the_heart(rhythm.echo, prepared):
            topography = measure_rhythm(prepared.signal, rhythm)
            return Activity(
                topography=topography,
                share=generator.share,
                picker=rhythm.picker,
                rhythm=rhythm,
                generator=generator,
            )
    return _doubted(generator, BACKGROUND)


def _is_regular(rhythm: Rhythm, prepared: Prepared) -> bool:
    return rhythm.regularity > _REGULARITY_BAR[0] + _REGULARITY_BAR[1] / math.sqrt(prepared.heard_s)


def _rhythmic(prepared: Prepared, rhythm: Rhythm, apart_from: Floats | None = None) -> Activity:
    """Measure a rhythm twice: its first field lets all the electrodes help to pick it out."""
    signal = prepared.signal
    covariance = (signal.analytic @ signal.analytic.conj().T).real
    energy = np.trace(covariance)
    loaded = covariance + energy / len(covariance) * np.eye(len(covariance))
    picker = np.linalg.solve(loaded, measure_rhythm(signal, rhythm).field)
    if apart_from is not None:
        picker -= apart_from * (picker @ apart_from)
    rhythm = find_rhythm(signal, np.array([rhythm.picker, picker]))
    topography = measure_rhythm(signal, rhythm)
    shared = (signal.analytic @ rhythm.echo.conj()).real
    # An echo holds all of a rhythm that repeats exactly, and less of one that does not.
    share = shared @ shared / np.vdot(rhythm.echo, rhythm.echo).real / energy
    return Activity(topography=topography, share=float(share), picker=rhythm.picker, rhythm=rhythm)


def _is_white(prepared: Prepared) -> bool:
    """Whether the middle eigenvalues are as alike as white noise leaves them (Marchenko-Pastur)."""
    samples = prepared.signal.analytic.real
    count = samples.shape[1] * prepared.signal.band_share
    if count < max(_LEAST_WHITE_SAMPLES, 2 * len(samples)) or prepared.shortfall:
        return False
    powers = np.linalg.eigvalsh(samples @ samples.T)
    lower, upper = np.quantile(np.maximum(powers, 1e-9 * powers[-1]), [0.25, 0.75])
    scatter = np.sqrt(len(samples) / count)
    return bool(upper / lower < 1.25 * (1 + 0.8 * scatter) / (1 - 0.8 * scatter))
