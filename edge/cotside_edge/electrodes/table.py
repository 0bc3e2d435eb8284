"""From the points of a cap, however they were saved, to checked positions in the head frame."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.coordsystem import CoordinateSystem, read_coordinate_system
from cotside_edge.electrodes.frames import check_on_one_head, find_frame, lone_stray, transform
from cotside_edge.electrodes.labels import describe_channels
from cotside_edge.electrodes.point_files import (
    Point,
    PointFile,
    fiducial_of,
    is_head_shape,
    read_points,
)
from cotside_edge.electrodes.positions import is_primed
from cotside_edge.electrodes.shapes import dome_of
from cotside_edge.errors import CotsideError
from cotside_edge.text import read_text

M_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
TERM_RADIUS_M = 0.057

_SPELT_UNITS = {
    f"{prefix}{metre}{plural}": unit
    for prefix, unit in (("", "m"), ("centi", "cm"), ("milli", "mm"))
    for metre in ("metre", "meter")
    for plural in ("", "s")
} | {unit: unit for unit in M_PER_UNIT}
# From a few electrodes on a preterm head to a full cap on an adult's. Narrower than the factor
# of 10 between units, so that at most one of them fits.
_PLAUSIBLE_WIDTH_M = (0.035, 0.3)
# A label that comes this often is that of points of the head's shape.
_LEAST_SHAPE_POINTS = 5
# In any unit. Squares of much larger numbers overflow.
_FURTHEST = 1e9


@dataclass(frozen=True, kw_only=True, eq=False)
class ElectrodeTable:
    """Checked electrode positions, as `load_cap` and `read_electrodes` give them.

    They are in metres in the head frame: x right, y to the nose, z up. The origin is the file's,
    unless a note says that the cap had to be moved.

    Parameters
    ----------
    labels
        The electrodes as the file spells them.
    names
        The same as the channels of a recording are named: ``T7`` is ``T3``.
    positions_m
        ``[electrode, 3]``.
    fiducials_m
        Those of ``nasion``, ``lpa``, ``rpa`` and ``inion`` that the file has.
    notes
        What was inferred or left out, to show to the user.
    is_template
        Whether the positions give only a layout, as angles or a net's name do. They then have the
        size of a term baby's head, and may be scaled to any other.
    to_head
        The 4 by 4 affine that took the file's coordinates, in metres, into the head frame.
    """

    labels: tuple[str, ...]
    names: tuple[str, ...]
    positions_m: Floats
    fiducials_m: Mapping[str, Floats]
    notes: tuple[str, ...]
    is_template: bool = False
    to_head: Floats = field(default_factory=lambda: np.eye(4))

    @property
    def places_m(self) -> dict[str, Floats]:
        """The position of each electrode, by name."""
        return dict(zip(self.names, self.positions_m, strict=True))

    @property
    def radius_m(self) -> float:
        """The radius of the sphere through the electrodes, or else their distance from 0."""
        return _radius(self.positions_m)

    def as_template(self, radius_m: float = TERM_RADIUS_M) -> Self:
        """Give the same layout on a head of another size.

        Parameters
        ----------
        radius_m
            That of the head; by default a term baby's.
        """
        scale = radius_m / self.radius_m
        return replace(
            self,
            positions_m=self.positions_m * scale,
            fiducials_m={name: place * scale for name, place in self.fiducials_m.items()},
            is_template=True,
        )


def read_electrodes(path: str | os.PathLike[str], *, unit: str | None = None) -> ElectrodeTable:
    """Read a file of electrode positions, check it, and bring it into the head frame.

    Parameters
    ----------
    path
        A BIDS ``electrodes.tsv``, or a file from a cap's maker, a digitiser or a spreadsheet.
    unit
        ``m``, ``cm`` or ``mm``. Without it, the file, its BIDS sidecar or the head's size gives it.

    Raises
    ------
    CotsideError
        If a position is incomplete, an electrode has two, or the unit fits no head; or if the cap
        is mirrored, has an electrode far from the scalp, or has a frame that cannot be known.
    """
    path = Path(path)
    file = read_points(path)
    if not "".join(point.label for point in file.points).isascii():
        read_text(path, strict=True)  # A name in the wrong code page would match no channel.
    return _checked(str(path), file, read_coordinate_system(path), unit)


def check_positions(
    source: str,
    positions: Mapping[str, ArrayLike],
    *,
    unit: str | None = "m",
    usual_axes: str | None = "RAS",
) -> ElectrodeTable:
    """Give positions that came from no table the checks that `read_electrodes` makes.

    Parameters
    ----------
    source
        What messages call them.
    positions
        Electrodes and any fiducials, by name.
    unit
        Theirs; None if their size must tell it.
    usual_axes
        Where x, y and z point, unless the fiducials or the names tell otherwise; None if unknown.
    """
    points = [Point(name, np.asarray(at, float), name) for name, at in positions.items()]
    if any(each.place.shape != (3,) or not np.isfinite(each.place).all() for each in points):
        raise CotsideError(f"{source} are not all x, y, z. Give three numbers each, in metres.")
    return _checked(
        source, PointFile(points=points, usual_axes=usual_axes), CoordinateSystem(), unit
    )


def _checked(
    source: str, file: PointFile, system: CoordinateSystem, unit: str | None
) -> ElectrodeTable:
    notes: list[str] = []
    electrodes, marks = _sort_points(source, file.points, notes)
    names, values = tuple(electrodes), np.array([each.place for each in electrodes.values()])
    check_on_one_head(source, names, values)
    if (row := lone_stray(names, values)) is not None:
        notes.append(
            f"Left out, as far from where its name says: {electrodes.pop(names[row]).label}."
        )
        names, values = tuple(electrodes), np.delete(values, row, axis=0)
    if is_template := unit is None and _is_unit_sphere(values):
        metres = TERM_RADIUS_M / _radius(values)
        notes.append("The positions have no size of their own, so they are scaled to the head.")
    else:
        extent = np.vstack([values, *marks.values()])
        metres = M_PER_UNIT[_unit(source, extent, unit, file.units, system.unit, notes)]
    positions_m = values * metres
    # A sidecar's unit may be wrong, so its fiducials are scaled only where its two units differ.
    own, theirs = (_SPELT_UNITS.get(each.lower()) for each in (system.unit, system.fiducial_unit))
    mark_metres = M_PER_UNIT[theirs] if theirs not in (None, own) and theirs else metres
    marks_m = {name: place * mark_metres for name, place in system.fiducials.items()}
    marks_m |= {name: place * metres for name, place in marks.items()}
    to_head = find_frame(
        source,
        names,
        positions_m,
        marks_m,
        stated_axes=system.axes,
        usual_axes=file.usual_axes,
        notes=notes,
    )
    return ElectrodeTable(
        labels=tuple(each.label for each in electrodes.values()),
        names=names,
        positions_m=transform(positions_m, to_head),
        fiducials_m={name: transform(place, to_head) for name, place in marks_m.items()},
        notes=tuple(notes),
        is_template=is_template,
        to_head=to_head,
    )


def _names_of(labels: Sequence[str]) -> dict[str, str]:
    """As a recording with these labels would name its channels."""
    labels = list(dict.fromkeys(labels))
    names = {}
    for label, together in zip(labels, describe_channels(labels, 0.0), strict=True):
        if together.name.startswith("bank "):
            names[label] = together.name
        elif is_primed(label) or label.startswith("bank "):
            names[label] = label
        else:
            names[label] = describe_channels([label], 0.0)[0].name
    return names


def _sort_points(
    source: str, points: Sequence[Point], notes: list[str]
) -> tuple[dict[str, Point], dict[str, Floats]]:
    """The electrodes by name, and the fiducials."""
    named = {fiducial_of(each.label) for each in points}
    nz = {"lpa", "rpa"} <= named and "nasion" not in named
    counts = Counter(each.label for each in points if np.nan_to_num(each.place).any())
    names = _names_of([each.label for each in points if not is_head_shape(each.label)])
    electrodes: dict[str, Point] = {}
    marks: dict[str, list[Floats]] = {}
    unplaced, shape_count = [], 0
    for point in points:
        label, place = point.label, point.place
        mark = fiducial_of(label, nz=nz)
        if (np.abs(place) > _FURTHEST).any():
            raise CotsideError(
                f"{source}, {point.where}: {label[:60]!r} is on no head. Correct it."
            )
        # Some programs write zeros for a position that was not measured.
        if np.isnan(place).all() or not (place.any() or mark or names.get(label) == "Cz"):
            unplaced += [label] if label else []
        elif mark:
            marks.setdefault(mark, []).append(place)
        elif is_head_shape(label) or counts[label] >= _LEAST_SHAPE_POINTS:
            shape_count += 1
        elif (
            earlier := electrodes.setdefault(names[label], point)
        ).place.tolist() != place.tolist():
            raise CotsideError(
                f"{source}, {point.where}: {label[:60]!r} is the electrode of {earlier.where} "
                "again. Keep one."
            )
    if "Cz" in electrodes and _is_unmeasured(electrodes["Cz"].place, electrodes):
        unplaced.append(electrodes.pop("Cz").label)
    if not electrodes:
        raise CotsideError(f"{source} gives no electrode a position. Fill in x, y and z.")
    if unplaced:
        notes.append(f"Left out, for want of a position: {', '.join(unplaced)}.")
    if shape_count:
        notes.append(f"Left out, as no electrodes: {shape_count} points of the head's shape.")
    # A digitiser takes each fiducial more than once.
    means = {name: np.mean(places, axis=0) for name, places in marks.items()}
    return electrodes, means if np.any(list(means.values())) or len(means) == 1 else {}


def _is_unmeasured(place: Floats, electrodes: Mapping[str, Point]) -> bool:
    """The vertex may be the origin. Zeros inside the head are a reference with no position."""
    dome = dome_of(np.array([each.place for each in electrodes.values()]))
    return not place.any() and dome is not None and bool(np.linalg.norm(dome[0]) < 0.8 * dome[1])


def _radius(values: Floats) -> float:
    dome = dome_of(values)
    return float(np.median(np.linalg.norm(values, axis=1))) if dome is None else dome[1]


def _is_unit_sphere(values: Floats) -> bool:
    """No head has a radius of 1 m, 1 cm or 1 mm."""
    if (dome := dome_of(values)) is not None:
        return 0.8 < dome[1] < 1.2
    return bool(np.allclose(np.linalg.norm(values, axis=1), 1.0, atol=0.02))


def _unit(
    source: str,
    values: Floats,
    given: str | None,
    in_file: Sequence[str],
    in_sidecar: str,
    notes: list[str],
) -> str:
    if given is not None:
        if given.lower() not in _SPELT_UNITS:
            raise CotsideError(f"--electrode-unit is {given!r}, but must be m, cm or mm.")
        return _SPELT_UNITS[given.lower()]
    width = float(np.ptp(values, axis=0).max())
    low, high = _PLAUSIBLE_WIDTH_M
    fitting = next((u for u, metres in M_PER_UNIT.items() if low <= width * metres <= high), None)
    remedy = "Correct the table, or give the unit with --electrode-unit m, cm or mm."
    own, sidecar = (
        {_SPELT_UNITS.get(text, text) for text in map(str.lower, said)} - {"", "n/a"}
        for said in (in_file, [in_sidecar])
    )
    # Converters write a default unit into the sidecar. A whole cap's size is better evidence.
    if not own and fitting and sidecar - {fitting} and dome_of(values) is not None:
        notes.append(f"coordsystem.json says {in_sidecar[:20]}, but only {fitting} fits a head.")
        return fitting
    stated = own | sidecar
    if len(stated) > 1 or not stated <= set(M_PER_UNIT):
        said = " and ".join(each[:20] for each in sorted(stated)[:4])
        raise CotsideError(f"{source} is in {said}. {remedy}")
    if stated:
        unit = stated.pop()
        if width * M_PER_UNIT[unit] > high or (fitting not in (None, unit)):
            raise CotsideError(
                f"{source} says {unit}, but no head is {width:.3g} {unit} across. {remedy}"
            )
        return unit
    if fitting is None:
        raise CotsideError(
            f"{source}: the electrodes lie up to {width:.3g} apart, which is a head's size in "
            f"none of m, cm and mm. {remedy}"
        )
    if fitting != "m":
        notes.append(f"The positions are in {fitting}, the only unit that fits a head.")
    return fitting
