"""The 10-5 system on a unit sphere: x right, y to the nose, z up.

The equator runs through the nasion, the ears and the inion. Places are computed from the
system's own percentages (Oostenveld and Praamstra 2001), because the box does not have MNE.
"""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cotside_edge.core.signals import Floats

Side = Literal["left", "right", "midline"]

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"),
    *("T3", "C3", "Cz", "C4", "T4"),
    *("T5", "P3", "Pz", "P4", "T6", "O1", "O2"),
)

# Neonatal EEG keeps the older names of the temporal electrodes.
_OLDER_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}

_STEP_DEG = 9.0  # 5 % of the way from the nasion to the inion

# Rows from front to back, 5 % apart: the letters near the midline, and those at the side.
_ROWS = (
    *(("AFp", "AFp"), ("AF", "AF"), ("AFF", "AFF"), ("F", "F"), ("FFC", "FFT")),
    *(("FC", "FT"), ("FCC", "FTT"), ("C", "T"), ("CCP", "TTP"), ("CP", "TP")),
    *(("CPP", "TPP"), ("P", "P"), ("PPO", "PPO"), ("PO", "PO"), ("POO", "POO")),
)
_FIRST_ROW_STEP = 3
_COLUMNS = ((1, "h"), (1, ""), (3, "h"), (3, ""), (5, "h"), (5, ""), (7, "h"), (7, ""))

# Left electrodes outside the system, at their usual (azimuth, elevation) in degrees.
_EXTRAS = {"A": (97.0, -15.0), "M": (115.0, -10.0), "T": (75.0, 3.0)}
# Borders of the regions: between the F and FC rows, and between P3 and T5.
_FRONTAL_Y, _TEMPORAL_X = 0.4, 0.72


def _point(azimuth_deg: float, elevation_deg: float) -> Floats:
    """Azimuth turns from the nose towards the left ear."""
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    level = np.cos(elevation)
    return np.array([-np.sin(azimuth) * level, np.cos(azimuth) * level, np.sin(elevation)])


def _along_row(middle: Floats, left: Floats, fraction: float) -> Floats:
    """A point on the circle through `left`, `middle` and the mirror image of `left`."""
    normal = np.cross(left - middle, [1.0, 0.0, 0.0])
    centre = normal * (normal @ middle) / (normal @ normal)
    start, end = middle - centre, left - centre
    angle = np.arccos(start @ end / (start @ start))
    offset = np.sin((1 - fraction) * angle) * start + np.sin(fraction * angle) * end
    return np.asarray(centre + offset / np.sin(angle))


@cache
def _directions() -> dict[str, Floats]:
    places: dict[str, Floats] = {}

    def add_pair(letters: str, number: int, half: str, left: Floats) -> None:
        places[f"{letters}{number}{half}"] = left
        places[f"{letters}{number + 1}{half}"] = left * [-1.0, 1.0, 1.0]

    for ring, (front, back) in enumerate((("N", "I"), ("NFp", "OI"), ("Fp", "O"))):
        elevation = ring * _STEP_DEG
        places[f"{front}z"] = _point(0.0, elevation)
        places[f"{back}z"] = _point(0.0, 180.0 - elevation)
        for step, half in ((1, "h"), (2, "")):
            add_pair(front, 1, half, _point(step * _STEP_DEG, elevation))
            add_pair(back, 1, half, _point(180.0 - step * _STEP_DEG, elevation))
    for step, (inner, outer) in enumerate(_ROWS, start=_FIRST_ROW_STEP):
        angle = step * _STEP_DEG
        middle = places[f"{inner}z"] = _point(0.0, angle)
        for column, (number, half) in enumerate(_COLUMNS, start=1):
            left = _along_row(middle, _point(angle, 2 * _STEP_DEG), column / len(_COLUMNS))
            add_pair(outer if number == 7 else inner, number, half, left)
        add_pair(outer, 9, "h", _point(angle, _STEP_DEG))
        add_pair(outer, 9, "", _point(angle, 0.0))
    for letters, angles in _EXTRAS.items():
        add_pair(letters, 1, "", _point(*angles))
    return {_OLDER_NAMES.get(name, name): place for name, place in places.items()}


@cache
def _names_by_lower_case() -> dict[str, str]:
    spellings = {name: name for name in _directions()} | _OLDER_NAMES
    return {spelling.lower(): name for spelling, name in spellings.items()}


def canonical_electrode(text: str) -> str | None:
    """Give an electrode's standard spelling, or None if the text names no electrode.

    Parameters
    ----------
    text
        Such as ``FP1``, ``Fc5.`` or ``T7``, which give ``Fp1``, ``FC5`` and ``T3``.
    """
    if is_primed(text):
        return None
    return _names_by_lower_case().get(text.strip().strip(". _'\"").lower())


def is_primed(text: str) -> bool:
    """Tell whether a name has a prime, as C3' does, which lies behind C3."""
    text = text.strip()
    return text.endswith(("'", '"')) and not text.startswith(("'", '"'))


def electrode_direction(name: str) -> Floats | None:
    """Give the unit vector from the head's centre to an electrode; None if it is unknown.

    Parameters
    ----------
    name
        A 10-5 name, in any case.
    """
    electrode = canonical_electrode(name)
    return None if electrode is None else _directions()[electrode].copy()


def side_of(name: str) -> Side | None:
    """Give the side of the head: ``left``, ``right``, ``midline``, or None if it is unknown.

    Parameters
    ----------
    name
        An electrode or a bipolar pair. A pair across the midline is ``midline``.
    """
    sides: set[Side] = set()
    for part in name.split("-"):
        direction = electrode_direction(part)
        if direction is None:
            return None
        if abs(direction[0]) > 1e-9:
            sides.add("left" if direction[0] < 0 else "right")
    return sides.pop() if len(sides) == 1 else "midline"


def region_of(name: str) -> str | None:
    """The part of the scalp that an electrode lies on.

    Parameters
    ----------
    name
        The electrode, such as `T3`.

    Returns
    -------
    str or None
        `midline`, or a side with `frontal`, `central`, `temporal` or `posterior`; None for an
        unknown name.
    """
    side, direction = side_of(name), electrode_direction(name)
    if direction is None or side == "midline":
        return None if direction is None else side
    x, y, _ = direction
    if abs(x) > _TEMPORAL_X and y < _FRONTAL_Y:
        return f"{side} temporal"
    return (
        f"{side} {'frontal' if y > _FRONTAL_Y else 'central' if y > -_FRONTAL_Y else 'posterior'}"
    )


def flatten(offsets: ArrayLike, *, furthest: float = 2.0) -> Floats:
    """Project points onto a flat map of the head, seen from above with the nose up.

    The projection is azimuthal equidistant: a point at the angle θ from the vertex lies at the
    radius θ / 90°, so the equator is the unit circle and the sides of the head show.

    Parameters
    ----------
    offsets
        [..., 3], from the centre of the head, in any unit.
    furthest
        The largest radius. Lower points are drawn in to it.

    Returns
    -------
    numpy.ndarray
        [..., 2]: x to the right, y to the nose.
    """
    points = np.asarray(offsets, dtype=np.float64)
    level = np.hypot(points[..., :1], points[..., 1:2])
    radius = np.minimum(np.arctan2(level, points[..., 2:]) / (np.pi / 2), furthest)
    return np.asarray(points[..., :2] * (radius / np.where(level > 0, level, 1.0)))


def channel_direction(name: str) -> Floats | None:
    """Give a vector from the centre of the head towards an electrode, or the middle of a pair.

    Parameters
    ----------
    name
        Such as ``C3`` or ``C3-P3``.

    Returns
    -------
    numpy.ndarray or None
        It is not of unit length. None if an electrode's place is not known.
    """
    ends = [electrode_direction(part) for part in name.split("-")]
    known = [each for each in ends if each is not None]
    return np.asarray(np.sum(known, axis=0)) if len(known) == len(ends) else None
