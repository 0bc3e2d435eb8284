"""Reads the points of a cap as its maker or a digitiser saved them, in the file's own frame.

MNE reads most of these formats too, but the box has no MNE, and MNE rescales what it reads.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.errors import CotsideError
from cotside_edge.text import Table, column_key, read_table, read_text
from cotside_edge.text.numbers import is_number, parse_number
from cotside_edge.text.rows import COMMENT_MARKS

_NAME_KEYS = (
    *("name", "names", "label", "labels", "electrode", "electrodename", "channel"),
    *("channelname", "chname", "site", "sensor"),
)
_AXIS_KEYS = [
    [f"{stem}{axis}{unit}" for stem in ("", "pos") for unit in ("", "m", "cm", "mm")]
    for axis in "xyz"
]
# The titles of two angles, the first that a table has, and how they are measured.
_ANGLE_KEYS = (
    (("sphtheta", "sphphi"), "eeglab"),
    (("theta", "phi"), "polar"),
    (("inclination", "azimuth"), "polar"),
    (("azimuth", "elevation"), "level"),
    (("theta", "radius"), "flat"),
)
# The columns of files that have no header. A 1 is a cell that is a number, and ? is any cell.
_UNTITLED = {
    "?111": "name x y z",
    "1111a": "number x y z name",
    "1a111": "number name x y z",
    "a?111": "type name x y z",
}
_UNTITLED_BY_SUFFIX = {
    ".elp": {"aa11": "type name theta phi", "a?111": "type name theta phi size"}
    | {"?11": "name theta phi", "a111": "name theta phi size"},
    ".dat": {"?1111": "name code x y z"} | _UNTITLED,
    ".xyz": {"1111?": "number x y z name"} | _UNTITLED,
} | {suffix: {"111?": "number theta radius name"} for suffix in (".loc", ".locs", ".eloc")}
_FIDUCIAL_LABELS = {
    "nasion": re.compile(r"(fid)?(nas|nasion)|fidnz|nose"),
    "lpa": re.compile(r"(fid)?lpa|fidt9|lhj|leftear|left(pre|peri)auricular(point)?"),
    "rpa": re.compile(r"(fid)?rpa|fidt10|rhj|rightear|right(pre|peri)auricular(point)?"),
    "inion": re.compile(r"(fid)?(ini|inion)|fidiz"),
}
# MNE's .hpts numbers its fiducials, and Neuroscan's .dat gives each point a letter's code.
_CODED = {("cardinal", "1"): "lpa", ("cardinal", "2"): "nasion", ("cardinal", "3"): "rpa"}
_NEUROSCAN_CODES = {"78": "nasion", "76": "lpa", "82": "rpa", "67": "extra", "32": "extra"}
_MOST_DEG = 360.0
_TWO_DECIMALS = re.compile(r"^\s*\w+([\s,;]+\S+)?([\s,;]+-?\d+\.\d+){2}")
_SHAPE_LABEL = re.compile(r"(head(shape|points?)|shape|scalp|hsp?|extra|hpi[nlr]?|coil|sfh)\d*")


class Point(NamedTuple):
    """One point of a file.

    Parameters
    ----------
    label, place
        As the file has them. The place is NaN if it has none.
    where
        Such as ``line 7``, for messages.
    """

    label: str
    place: Floats
    where: str


@dataclass(frozen=True, kw_only=True, eq=False)
class PointFile:
    """The points of a file, and what it says of them.

    Parameters
    ----------
    points
        Electrodes, fiducials and points of the head's shape.
    units
        Each unit that it states, as it is spelt there.
    usual_axes
        Those that its format prescribes, such as ``ALS``.
    """

    points: Sequence[Point]
    units: Sequence[str] = field(default_factory=tuple)
    usual_axes: str | None = None


def fiducial_of(label: str, *, nz: bool = False) -> str | None:
    """Give the fiducial that a label names. Nz is also an electrode, so it counts only if `nz`."""
    key = "nasion" if nz and column_key(label) == "nz" else column_key(label)
    return next((name for name, labels in _FIDUCIAL_LABELS.items() if labels.fullmatch(key)), None)


def is_head_shape(label: str) -> bool:
    """Tell whether a label is that of a point of the scalp or a coil, and no electrode."""
    return bool(_SHAPE_LABEL.fullmatch(column_key(label)))


def read_points(path: Path) -> PointFile:
    """Read a table of positions or angles, an ASA ``.elc`` file, or a maker's XML."""
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return _read_xml(path, text)
    if re.search(r"^\s*Positions\s*$", text, re.MULTILINE | re.IGNORECASE) and (
        path.suffix.lower() == ".elc" or "NumberPositions" in text
    ):
        return _read_elc(path, text)
    return _read_table(path, text)


def _from_angles(first: Floats, second: Floats, kind: str) -> Floats:
    """Unit vectors from degrees. ``polar`` is the angle from the vertex, then that from x."""
    if kind == "flat":  # EEGLAB's map: clockwise from the nose, and a radius of 0.5 at the ears.
        first, second = 180 * second, 90 - first
    elif kind != "polar":
        first, second = 90 - second, first
    polar, azimuth = np.radians(first), np.radians(second)
    level = np.sin(polar)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(polar)], axis=-1)


def _is_header(cells: Sequence[str]) -> bool:
    have = set(map(column_key, cells))
    return all(have.intersection(keys) for keys in _AXIS_KEYS) or any(
        have.issuperset(keys) for keys, _ in _ANGLE_KEYS
    )


def _titles_for(suffix: str, cells: Sequence[str]) -> list[str] | None:
    """A digitiser's file has no header, so its columns are told by which are numbers."""
    while cells and not cells[-1]:
        cells = cells[:-1]
    if not cells or cells[0].startswith(COMMENT_MARKS):
        return None
    shape = "".join("1" if is_number(cell) else "a" for cell in cells)
    for pattern, titles in _UNTITLED_BY_SUFFIX.get(suffix, _UNTITLED).items():
        if re.fullmatch(pattern.replace("?", "."), shape) and (
            shape[0] == "a" or cells[0].isdigit()
        ):
            return titles.split()
    return None


def _read_table(path: Path, text: str) -> PointFile:
    expected = "name, x, y and z, or name, theta and phi"
    table = read_table(
        path, _is_header, expected, untitled=partial(_titles_for, path.suffix.lower())
    )
    # Without a header, a first row that is damaged would pass for a title.
    for number, line in enumerate(text.splitlines()[: table.rows[0].line - 1 if table.rows else 0]):
        if _TWO_DECIMALS.search(line) and not line.lstrip().startswith(COMMENT_MARKS):
            raise CotsideError(
                f"{path}, line {number + 1}: {line.strip()[:60]!r} is no whole row of positions. "
                "Correct it, or start it with # if it is a title."
            )
    if table.separator == " " and table.titles[0] in COMMENT_MARKS:
        table = replace(table, titles=[*table.titles[1:], ""], units=[*table.units[1:], ""])
    columns = [column for keys in _AXIS_KEYS if (column := table.column(*keys)) is not None]
    if len(columns) == len(_AXIS_KEYS):
        places, units = _numbers(table, columns), _stated_units(table, columns)
        usual_axes = "ALS" if table.column("sphtheta") is not None else None
    else:
        columns, places, usual_axes = _read_angles(table)
        units = []
    name_column = table.column(*_NAME_KEYS)
    if name_column is None and 0 in columns:
        raise CotsideError(f"{path} has no column of electrode names. Add one titled name.")
    points = []
    for row, label, place in zip(table.rows, _labels(table, name_column or 0), places, strict=True):
        if not label and np.nan_to_num(place).any():
            raise table.fault(row, name_column or 0, "is empty. Name the electrode")
        points.append(Point(label, place, f"line {row.line}"))
    return PointFile(points=points, units=units, usual_axes=usual_axes)


def _numbers(table: Table, columns: Sequence[int]) -> Floats:
    """A row has all of them or none."""
    values = np.full((len(table.rows), len(columns)), np.nan)
    for at, row in enumerate(table.rows):
        if not np.isnan([table.number(row, column) for column in columns]).all():
            values[at] = [table.number(row, column, required=True) for column in columns]
    return values


def _labels(table: Table, name_column: int) -> Iterator[str]:
    kind_column, code_column = table.column("type", "kind", "category"), table.column("code")
    for row in table.rows:
        label = row.cells[name_column]
        kind = "" if kind_column is None else row.cells[kind_column].lower()
        if code_column is not None and table.path.suffix.lower() == ".dat":
            label = _NEUROSCAN_CODES.get(row.cells[code_column], label)
        yield kind if is_head_shape(kind) else _CODED.get((kind, label), label)


def _stated_units(table: Table, axes: Sequence[int]) -> list[str]:
    said = [
        table.units[axis] or column_key(table.titles[axis]).removeprefix("pos")[1:] for axis in axes
    ]
    if (column := table.column("unit", "units")) is not None:
        said += [row.cells[column] for row in table.rows]
    return said


def _read_angles(table: Table) -> tuple[list[int], Floats, str]:
    columns, kind = next(
        (found, kind)
        for keys, kind in _ANGLE_KEYS
        if len(found := [at for key in keys if (at := table.column(key)) is not None]) == len(keys)
    )
    angles = _numbers(table, columns)
    if (beyond := np.abs(angles) > _MOST_DEG).any():
        row, column = np.argwhere(beyond)[0]
        raise table.fault(table.rows[row], columns[column], "is no angle. Correct it")
    furthest = np.abs(np.nan_to_num(angles)).max(axis=0, initial=0.0)
    if kind != "flat" and furthest.max() <= 2 * np.pi + 0.01:
        angles, furthest = np.degrees(angles), np.degrees(furthest)
    # No electrode lies under the chin, so such a theta is MATLAB's, which runs round the head.
    if kind == "polar" and furthest[0] > 155 and furthest[1] <= 90.5:
        kind = "level"
    places = _from_angles(angles[:, 0], angles[:, 1], kind)
    if kind != "flat" and (radius := table.column("sphradius", "radius", "r")) is not None:
        places *= _numbers(table, [radius])
    return columns, places, "ALS" if kind == "eeglab" else "RAS"


def _place(path: Path, where: str, cells: Sequence[str]) -> Floats:
    try:
        place = np.array([parse_number(cell, "," if "," in cell else ".") for cell in cells])
        if place.shape == (3,) and np.isnan(place).sum() in (0, 3):
            return place
    except ValueError:
        pass
    raise CotsideError(
        f"{path}, {where}: {' '.join(cells)[:60]!r} is not three numbers. Correct it."
    )


def _read_elc(path: Path, text: str) -> PointFile:
    sections: dict[str, list[tuple[int, str]]] = {}
    section = ""
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if re.fullmatch(r"(?i)Positions(2D)?|Labels|HeadShapePoints|Polygons", line):
            section = line.lower()
        elif re.match(r"(?i)(Number|Unit|Type|Reference)[a-z]{5,}", line):
            section = ""
        elif line and not line.startswith("#"):
            sections.setdefault(section, []).append((number, line))
    rows = [(f"line {n}", *line.rpartition(":")[::2]) for n, line in sections.get("positions", [])]
    labels = [label.strip() for _, label, _ in rows]
    if not all(labels):
        labels = [line for _, line in sections.get("labels", [])]
    if len(labels) != len(rows):
        labels = " ".join(labels).split()
    stated = re.search(r"(?i)NumberPositions\s*=?\s*(\d+)", text)
    count = int(stated[1]) if stated else len(rows)
    if not len(labels) == len(rows) == count:
        raise CotsideError(
            f"{path} should have {count} electrodes, but has {len(rows)} positions and "
            f"{len(labels)} labels. Check that it is whole."
        )
    points = [
        Point(label, _place(path, where, numbers.split()), where)
        for label, (where, _, numbers) in zip(labels, rows, strict=True)
    ]
    return PointFile(points=points, units=re.findall(r"(?i)UnitPosition\s*=?\s*(\w+)", text))


def _read_xml(path: Path, text: str) -> PointFile:
    """Brain Products' .bvef and .bvct, and the coordinates.xml of EGI."""
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise CotsideError(f"{path} is not whole XML ({error}). Export it again.") from None
    points: list[Point] = []
    usual_axes = None
    for element in root.iter():
        tag = element.tag.rpartition("}")[2].lower()
        if tag not in ("electrode", "captrakelectrode", "sensor"):
            continue
        entry = {each.tag.rpartition("}")[2].lower(): (each.text or "").strip() for each in element}
        label, where = entry.get("name", ""), f"electrode {len(points) + 1}"
        if tag == "sensor" and entry.get("type") in ("0", "1"):
            label = "Cz" if entry["type"] == "1" else f"E{entry.get('number', '')}"
        if "x" in entry:
            place = _place(path, where, [entry.get(axis, "") for axis in "xyz"])
        else:
            cells = [entry.get("theta", ""), entry.get("phi", ""), entry.get("radius", "1")]
            angles, usual_axes = _place(path, where, cells), "RAS"
            place = angles[2] * _from_angles(angles[0], angles[1], "polar")
        if not label:
            raise CotsideError(f"{path}, {where} has no name. Name it.")
        points.append(Point(label, place, where))
    return PointFile(points=points, usual_axes=usual_axes)
