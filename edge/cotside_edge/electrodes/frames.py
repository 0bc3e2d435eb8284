"""Works out which way a cap faces, and refuses one that is mirrored, astray or unknowable.

The witnesses are, from the most trusted: the fiducials, the axes that a sidecar states, the
electrodes whose standard places are known, and the shape of the cap.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cotside_edge.core.signals import Bools, Floats
from cotside_edge.electrodes.nets import Landmarks, net_numbers, possible_nets
from cotside_edge.electrodes.positions import canonical_electrode, electrode_direction
from cotside_edge.electrodes.shapes import (
    Match,
    asymmetry,
    dome_of,
    match_points,
    nearest_neighbours,
)
from cotside_edge.errors import CotsideError

FIDUCIALS = ("nasion", "lpa", "rpa")
UNKNOWN_AXES = "unknown"

_SAY_THE_FRAME = (
    "Add rows for the nasion, LPA and RPA, or put a coordsystem.json beside the table, with "
    '{"EEGCoordinateSystem": "CapTrak"} if x points right or "CTF" if it points to the nose.'
)
_TOWARDS = {"R": (1, 0, 0), "L": (-1, 0, 0), "A": (0, 1, 0), "P": (0, -1, 0)}
_TOWARDS |= {"S": (0, 0, 1), "I": (0, 0, -1)}
# These have no one place: makers put them anywhere about the ears.
_LOOSE_NAMES = {"A1", "A2", "M1", "M2", "T1", "T2"}
_LEAST_NAMED = 4
# In head radii. Real caps lie within 0.2 of the standard sphere, and 0.45 at their worst point.
_WORST_MISFIT, _WORST_MISS = 0.3, 0.9
_WORST_MISFIT_OF_A_NET = 0.26
# The turn of the line of the ears, and the nod about it, that still count as the same axes.
# Makers and programs level a head by different landmarks, so they differ most in the nod.
_SAME_BY_FIDUCIALS_DEG = (2.0, 12.0)
_SAME_BY_NAMES_DEG = (10.0, 30.0)
_WORN_ASKEW_DEG = (20.0, 40.0)
# Off the scalp, in head radii. The face and the neck are less round than the top of the head.
_OFF_THE_VAULT, _OFF_THE_FACE = 0.2, 0.33
_LEAST_TO_FIT_AN_EGG = 30
_LEAST_TO_JUDGE_SHAPE = 16
# In spacings. A ring with an odd number of electrodes leaves less in a cap that is not turned.
_CLEAR_ASYMMETRY = 0.27


def axes_rotation(axes: str) -> Floats:
    """Give the matrix into the head frame from axes such as ``ALS``: to the front, left and top."""
    return np.array([_TOWARDS[letter] for letter in axes.upper()], dtype=float).T


def fiducial_frame(nasion: Floats, lpa: Floats, rpa: Floats) -> Floats:
    """Give the affine into the frame with x through the ears and y through the nasion."""
    right = (rpa - lpa) / np.linalg.norm(rpa - lpa)
    origin = lpa + right * ((nasion - lpa) @ right)
    forward = (nasion - origin) / np.linalg.norm(nasion - origin)
    return _affine(np.array([right, forward, np.cross(right, forward)]), origin)


def transform(points: Floats, affine: Floats) -> Floats:
    """Apply a 4 by 4 affine to points, [..., 3]."""
    return points @ affine[:3, :3].T + affine[:3, 3]


def _affine(rotation: Floats, origin: Floats | None = None) -> Floats:
    affine = np.eye(4)
    affine[:3, :3] = rotation
    affine[:3, 3] = 0.0 if origin is None else -rotation @ origin
    return affine


def check_on_one_head(source: str, names: Sequence[str], points: Floats) -> None:
    """Refuse an electrode that lies far above or below the surface through its neighbours."""
    if (dome := dome_of(points)) is None:
        return
    centre, radius = dome
    radii = np.linalg.norm(points - centre, axis=1)
    directions = (points - centre) / np.maximum(radii, 1e-300)[:, None]
    offs = radii / radius - 1
    if is_dense := len(points) >= _LEAST_TO_FIT_AN_EGG:
        # A newborn's head is long and narrow, so take out the smooth part of its shape.
        terms = np.column_stack(
            [directions, *(directions * each[:, None] for each in directions.T)]
        )
        near = np.abs(offs) < _OFF_THE_FACE
        offs -= terms @ np.linalg.lstsq(terms[near], offs[near], rcond=None)[0]
    offs -= np.median(offs[nearest_neighbours(directions, 5)], axis=1)
    # The frame is not known yet, so the top of the head is wherever the cap's middle is.
    on_vault = (directions @ directions.mean(axis=0) > 0) & is_dense
    excess = np.abs(offs) / np.where(on_vault, _OFF_THE_VAULT, _OFF_THE_FACE)
    if excess[worst := int(excess.argmax())] > 1:
        raise CotsideError(
            f"{source}: {names[worst]} lies far from the scalp, {abs(offs[worst]):.0%} of the "
            f"head's radius {'above' if offs[worst] > 0 else 'below'} its neighbours. Correct its "
            "position, or leave it out."
        )


def _standard(landmarks: Landmarks) -> Floats:
    return np.array([electrode_direction(place) for place in landmarks.places.values()])


def _match(landmarks: Landmarks, points: Floats) -> Match:
    return match_points(points[list(landmarks.places)], _standard(landmarks))


def find_landmarks(names: Sequence[str], points: Floats) -> Landmarks:
    """Give the electrodes with 10-5 names or, on a well-known net, those at the 10-20 places.

    A net is known by its shape, in whatever frame, since every net has the same names.
    """
    numbered = net_numbers(names)
    named = {
        row: place
        for row, name in enumerate(names)
        if row not in numbered and (place := canonical_electrode(name))
        if place not in _LOOSE_NAMES
    }
    matches = [(_match(each, points), each) for each in possible_nets(names)]
    fitting = [
        (match.misfit, each)
        for match, each in matches
        if match.misfit < _WORST_MISFIT_OF_A_NET and match.misses.max() < _WORST_MISS
    ]
    return min(fitting, key=lambda pair: pair[0])[1] if fitting else Landmarks(None, named)


def _astray(landmarks: Landmarks, match: Match) -> Bools:
    """Which landmarks lie far from their places, or over the other hemisphere."""
    across = _standard(landmarks)[:, 0]
    crossed = (np.abs(across) > 0.25) & ((across + match.offsets[:, 0]) * np.sign(across) < -0.2)
    return np.asarray(crossed | (match.misses > _WORST_MISS))


def lone_stray(names: Sequence[str], points: Floats) -> int | None:
    """Give the row of the only electrode of a whole cap that is not where its name says."""
    landmarks = find_landmarks(names, points)
    if len(landmarks.places) < max(_LEAST_TO_JUDGE_SHAPE, len(names) / 2):
        return None
    astray = _astray(landmarks, _match(landmarks, points))
    return list(landmarks.places)[int(astray.argmax())] if astray.sum() == 1 else None


def _is_slight(rotation: Floats, most_deg: tuple[float, float]) -> bool:
    turn_deg = np.degrees(np.arccos(np.clip(rotation[0, 0], -1, 1)))
    nod_deg = np.degrees(np.abs(np.arctan2(rotation[2, 1], rotation[1, 1])))
    return bool(turn_deg <= most_deg[0] and nod_deg <= most_deg[1])


def _angle_deg(rotation: Floats) -> float:
    return float(np.degrees(np.arccos(np.clip((np.trace(rotation) - 1) / 2, -1, 1))))


def find_frame(
    source: str,
    names: Sequence[str],
    points: Floats,
    fiducials: Mapping[str, Floats],
    *,
    stated_axes: str | None,
    usual_axes: str | None,
    notes: list[str],
) -> Floats:
    """Give the affine from a cap's own coordinates into the head frame.

    A cap that is in the head frame already is not moved, so it keeps its origin.

    Parameters
    ----------
    source
        What messages call the cap.
    names, points, fiducials
        The electrodes, their positions as [electrode, 3], and any fiducials, in one unit.
    stated_axes
        What a sidecar says, such as ``ALS``, or `UNKNOWN_AXES` for a system that fixes no axes.
    usual_axes
        Those of the file's format, if it has any.
    notes
        Whatever is inferred or assumed is added to it.

    Raises
    ------
    CotsideError
        If the cap is mirrored, the witnesses disagree, or none tells the frame.
    """
    witness, affine = None, _affine(axes_rotation(usual_axes or "RAS"))
    if set(FIDUCIALS) <= set(fiducials):
        witness, affine = "its fiducials", _by_fiducials(source, points, fiducials, notes)
    elif stated_axes not in (None, UNKNOWN_AXES):
        witness, affine = "its coordsystem.json", _affine(axes_rotation(str(stated_axes)))
        if stated_axes != "RAS":
            notes.append(f"The axes are {stated_axes}, as coordsystem.json says, and were turned.")
    points = transform(points, affine)
    landmarks = find_landmarks(names, points)
    if (rotation := _by_landmarks(source, names, points, landmarks)) is None:
        if witness is None and stated_axes == UNKNOWN_AXES:
            raise CotsideError(
                f"{source}: its frame cannot be known, since its coordsystem.json names no known "
                f"axes and its names no known places. {_SAY_THE_FRAME}"
            )
        _check_sides(source, names, points, landmarks)
        _check_shape(source, points, witness, notes)
        if witness is None and usual_axes is None:
            notes.append(
                "Nothing tells which way the cap faces, so x is taken to point right and y to the "
                "nose. If that is wrong, so are the sides: add fiducials or a coordsystem.json."
            )
        return affine
    by = f"the numbering of {landmarks.net}" if landmarks.net else "its electrodes' names"
    if witness is not None and not _is_slight(rotation, _WORN_ASKEW_DEG):
        raise CotsideError(
            f"{source}: by {by}, the cap is turned {_angle_deg(rotation):.0f}° from the frame of "
            f"{witness}. Correct whichever is wrong."
        )
    if witness is not None or _is_slight(rotation, _SAME_BY_NAMES_DEG):
        return affine
    return _turn_upright(points, rotation, by, notes) @ affine


def _by_fiducials(
    source: str, points: Floats, fiducials: Mapping[str, Floats], notes: list[str]
) -> Floats:
    nasion, lpa, rpa = marks = np.array([fiducials[name] for name in FIDUCIALS])
    width = float(np.linalg.norm(rpa - lpa))
    ahead = float(np.linalg.norm(np.cross(nasion - lpa, rpa - lpa))) / max(width, 1e-300)
    reach = np.linalg.norm(points - marks[1:].mean(axis=0), axis=1)
    # On any head the nasion, and the electrodes, are a little over half its width from there.
    if not (0.3 * width < ahead < 1.3 * width and 0.3 * width < np.median(reach) < 1.4 * width):
        raise CotsideError(
            f"{source}: the nasion, LPA and RPA do not lie on the head that the electrodes do. "
            "Give them in the electrodes' frame and unit, or leave them out."
        )
    affine = fiducial_frame(nasion, lpa, rpa)
    if np.median(transform(points, affine)[:, 2]) < -0.1 * width:
        raise CotsideError(
            f"{source}: the cap is mirrored, since its fiducials put it under the head: left and "
            "right are swapped. Exchange LPA and RPA, or reverse the axis that is mirrored."
        )
    centred = abs(affine[0, 3]) < 0.03 * width and np.linalg.norm(affine[:3, 3]) < 0.5 * width
    if centred and _is_slight(affine[:3, :3], _SAME_BY_FIDUCIALS_DEG):
        return np.eye(4)
    notes.append("The positions were brought into the head frame by the nasion, LPA and RPA.")
    return affine


def _by_landmarks(
    source: str, names: Sequence[str], points: Floats, landmarks: Landmarks
) -> Floats | None:
    """The turn that lays the cap on the standard places, if it has enough landmarks to tell."""
    if len(landmarks.places) < _LEAST_NAMED:
        return None
    spread = np.linalg.svd(_standard(landmarks) - _standard(landmarks).mean(axis=0))[1]
    if spread[1] < 0.25 * spread[0]:
        return None
    match = _match(landmarks, points)
    if match.misfit > _WORST_MISFIT or _astray(landmarks, match).any():
        # A few names such as F3 or P1 may be a grid's rows and columns, and then say nothing.
        if len(landmarks.places) < len(names) / 2:
            return None
        rows = np.array(list(landmarks.places))[np.argsort(-match.misses)[:2]]
        raise CotsideError(
            f"{source}: the positions do not match the electrodes' names, least of all those of "
            f"{names[rows[0]]} and {names[rows[1]]}. Check that each name is on its own row."
        )
    # The mirror image of a flat set, such as a ring, is the same set upside down.
    flipped = spread[2] < 0.25 * spread[0] and match.rotation[2, 2] < -0.8
    if match.mirrored or flipped:
        what = f"the net {landmarks.net}" if landmarks.net else "their names"
        raise CotsideError(
            f"{source}: the electrodes are a mirror image of {what}: left and right are swapped. "
            "Give positions with x to the right, y to the nose and z up."
        )
    return match.rotation


def _turn_upright(points: Floats, rotation: Floats, by: str, notes: list[str]) -> Floats:
    nose_first = axes_rotation("ALS")
    if _is_slight(rotation @ nose_first.T, _SAME_BY_NAMES_DEG):
        notes.append(f"By {by}, x points to the nose and y to the left; it was turned to x right.")
        return _affine(nose_first)
    notes.append(
        f"By {by}, the cap is turned {_angle_deg(rotation):.0f}° from the head frame. It was "
        "turned back, and sources are placed from the middle of the head."
    )
    dome = dome_of(points)
    return _affine(rotation, None if dome is None else dome[0])


def _check_sides(source: str, names: Sequence[str], points: Floats, landmarks: Landmarks) -> None:
    """Too few names to turn a cap by may still show that it does not face along y."""
    if len(landmarks.places) < 2 or _LEAST_NAMED <= len(landmarks.places) < len(names) / 2:
        return
    across = _standard(landmarks)[:, 0]
    left, right = (list(landmarks.places)[at] for at in (across.argmin(), across.argmax()))
    line = points[right] - points[left]
    usual = _standard(landmarks)[across.argmax()] - _standard(landmarks)[across.argmin()]
    if np.ptp(across) > 0.5 and line @ usual < 0.7 * np.linalg.norm(line) * np.linalg.norm(usual):
        raise CotsideError(
            f"{source}: {names[right]} does not lie to the right of {names[left]}, so the cap is "
            "turned or mirrored. Give positions with x to the right, y to the nose and z up."
        )


def _check_shape(source: str, points: Floats, witness: str | None, notes: list[str]) -> None:
    """A cap sits on top of a head, which is symmetric and longer than it is wide."""
    if len(points) < _LEAST_TO_JUDGE_SHAPE or (dome := dome_of(points)) is None:
        return
    centre, radius = dome
    middle = (points - centre).mean(axis=0) / radius
    size = float(np.linalg.norm(middle))
    if size > 0.65:  # It covers only part of the head, which may be any part.
        return
    if size > 0.15 and middle[2] < 0.5 * size:
        said = f" in the frame of {witness}" if witness else ""
        raise CotsideError(
            f"{source}: the cap is turned, since z does not point to its top{said}. "
            f"{'Correct that frame.' if witness else _SAY_THE_FRAME}"
        )
    bearings = np.sort(np.arctan2(*(points - centre).T[:2]))
    if np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi / 2:
        return
    angles = np.radians(np.arange(0, 180, 3))
    scores = [asymmetry(points, np.array([np.cos(a), np.sin(a), 0.0])) for a in angles]
    width, length, _ = np.ptp(points, axis=0)
    if min(*scores[:4], *scores[-3:]) > 1.5 * min(scores) + _CLEAR_ASYMMETRY:
        sign = "its two halves do not mirror each other across x"
    elif width > (1.1 + 2 / len(points)) * length:
        sign = "it is wider along x than it is long along y"
    else:
        return
    if witness is None:
        raise CotsideError(
            f"{source}: its frame cannot be known, and it looks turned: {sign}. {_SAY_THE_FRAME}"
        )
    notes.append(f"The frame is that of {witness}, but the cap looks turned: {sign}. Check it.")
