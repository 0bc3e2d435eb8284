"""Electrode layouts, and the sphere and anatomy that their positions imply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY, canonical_electrode, electrode_direction
from cotside_edge.electrodes.frames import find_landmarks
from cotside_edge.errors import CotsideError

# A layout's name, a list of 10-5 names, or digitised positions in metres by name.
Electrodes = str | Sequence[str] | Mapping[str, Floats]


class Template(dict[str, Floats]):
    """Positions by name that give only a layout, and are stretched onto whatever scalp there is."""


LINEAR_ARRAY_COUNT = 50
LINEAR_ARRAY_SPACING_M = 0.0025
LAYOUTS = ("10-20", "10-10", "10-5", "64", "linear")

_LEAST_NAMED = 5
_WORST_NAMED_FIT_DEG = 20.0


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def layout_names(layout: str) -> tuple[str, ...]:
    """List the electrodes of a standard layout.

    Parameters
    ----------
    layout
        ``10-20``, ``10-10``, ``10-5``, or ``64`` for the usual 64-channel cap.

    Raises
    ------
    CotsideError
        For any other name.
    """
    if layout == "10-20":
        return TEN_TWENTY
    rows = dict.fromkeys(("F", "FC", "FT", "C", "T", "CP", "TP", "P"), "z 1 2 3 4 5 6 7 8")
    rows |= {"Fp": "z 1 2", "AF": "z 3 4 7 8", "PO": "z 3 4 7 8", "O": "z 1 2", "I": "z"}
    if layout == "64":
        rows["P"] += " 9 10"
    elif layout == "10-10":
        rows = dict.fromkeys([*rows, "N"], "z 1 2 3 4 5 6 7 8 9 10")
    elif layout == "10-5":
        between = "NFp AFp AFF FFC FFT FCC FTT CCP TTP CPP TPP PPO POO OI"
        columns = " ".join(f"{number} {number}h" for number in range(1, 11))
        rows = dict.fromkeys([*rows, "N", *between.split()], f"z {columns}")
    else:
        raise CotsideError(f"There is no layout {layout}. Choose from {', '.join(LAYOUTS)}.")
    tried = [row + column for row, columns in rows.items() for column in columns.split()]
    # T1 and T2 are outside the system, and T3 to T6 are older names of places already listed.
    names = [canonical_electrode(name) for name in tried if not "T1" <= name <= "T6" or name[2:]]
    return tuple(dict.fromkeys(name for name in names if name is not None))


def standard_directions(electrodes: str | Sequence[str], radius_m: float) -> dict[str, Floats]:
    """Unit vectors by name. The linear array runs from front to back through C4."""
    if electrodes == "linear":
        steps = np.arange(LINEAR_ARRAY_COUNT) - (LINEAR_ARRAY_COUNT - 1) / 2
        angles = steps * LINEAR_ARRAY_SPACING_M / radius_m
        middle, backward = standard_directions(["C4"], radius_m)["C4"], np.array([0.0, -1.0, 0.0])
        return {
            f"L{number}": np.cos(angle) * middle + np.sin(angle) * backward
            for number, angle in enumerate(angles, start=1)
        }
    directions = {}
    for name in layout_names(electrodes) if isinstance(electrodes, str) else electrodes:
        if (direction := electrode_direction(name)) is None:
            raise CotsideError(
                f"{name} is no electrode of the 10-5 system. Give its position in a table."
            )
        directions[name] = direction
    return directions


def fit_sphere(points_m: Floats) -> tuple[Floats, float]:
    """The centre and radius that lie nearest to the points, by least squares."""
    middle = points_m.mean(axis=0)
    spread = np.linalg.svd(points_m - middle, compute_uv=False)
    if len(points_m) < 4 or not spread[2] > 0.01 * spread[0]:
        # A ring or a line fixes no sphere, unless it is plainly drawn about the origin.
        radii_m = np.linalg.norm(points_m, axis=1)
        if np.ptp(radii_m) < 0.02 * radii_m.mean():
            return np.zeros(3), float(radii_m.mean())
        raise CotsideError(
            "The electrodes lie in one plane, so no sphere can be fitted to them. "
            "Give at least four, spread over the head."
        )
    design = np.column_stack([2 * (points_m - middle), np.ones(len(points_m))])
    start = np.linalg.lstsq(design, ((points_m - middle) ** 2).sum(axis=1), rcond=None)[0][:3]

    def misfit_mm(centre_m: Floats) -> Floats:
        radii_mm = np.linalg.norm(points_m - centre_m, axis=1) * 1e3
        return np.asarray(radii_mm - radii_mm.mean())

    centre_m = least_squares(misfit_mm, middle + start).x
    return centre_m, float(np.linalg.norm(points_m - centre_m, axis=1).mean())


@dataclass(frozen=True)
class Anatomy:
    """How directions on a head relate to those of the standard 10-5 sphere.

    `rotation` turns standard directions into the head's frame. `stretch` multiplies the angle
    from the vertex: caps are often drawn with Fpz, not the nasion, on the equator.
    """

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    stretch: float = 1.0
    from_names: bool = False

    def to_standard(self, directions: Floats) -> Floats:
        return _stretched(directions @ self.rotation, 1 / self.stretch)


def _stretched(directions: Floats, factor: float) -> Floats:
    polar = np.minimum(np.arccos(np.clip(directions[:, 2], -1, 1)) * factor, np.pi)
    return np.column_stack([unit(directions[:, :2]) * np.sin(polar)[:, None], np.cos(polar)])


def fit_anatomy(directions: Mapping[str, Floats]) -> Anatomy:
    """Learn which way the head faces, from 10-5 names or the numbering of a well-known net."""
    points = np.array(list(directions.values()))
    places = find_landmarks(list(directions), points).places
    if len(places) < _LEAST_NAMED:
        return Anatomy()
    standard = np.array([electrode_direction(place) for place in places.values()])
    measured = points[list(places)]
    anatomy, misfit_deg = _align(standard, measured)
    mirrored_deg = _align(standard * [-1.0, 1.0, 1.0], measured)[1]
    if mirrored_deg < min(_WORST_NAMED_FIT_DEG, misfit_deg / 2 - 1):
        raise CotsideError(
            "The electrodes are a mirror image of their names: left and right are swapped. "
            "Give positions with x to the right, y to the nose and z up."
        )
    # Names such as C3 in a grid's rows and columns are not 10-5 places, and say nothing.
    return anatomy if misfit_deg < _WORST_NAMED_FIT_DEG else Anatomy()


def _align(standard: Floats, measured: Floats) -> tuple[Anatomy, float]:
    def attempt(stretch: float) -> tuple[Anatomy, float]:
        drawn = _stretched(standard, stretch)
        left, _, right = np.linalg.svd(measured.T @ drawn)
        left[:, 2] *= np.linalg.det(left @ right)
        rotation = left @ right
        cosines = np.clip(np.sum(drawn @ rotation.T * measured, axis=1), -1, 1)
        misfit_deg = float(np.degrees(np.arccos(cosines)).mean())
        return Anatomy(rotation, stretch, from_names=True), misfit_deg

    return min((attempt(step / 40) for step in range(34, 58)), key=lambda each: each[1])
