"""BIDS's ``coordsystem.json``, which says what the numbers of an electrode table mean."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.frames import UNKNOWN_AXES
from cotside_edge.electrodes.point_files import fiducial_of
from cotside_edge.errors import CotsideError
from cotside_edge.text import column_key, read_json

_ENDING = "coordsystem.json"
# From the appendix on coordinate systems of the BIDS specification. Every template is RAS.
_SYSTEMS = {
    "ALS": re.compile(r"ctf|4dbti|kityokogawa|eeglab(hj)?"),
    "RAS": re.compile(
        r"captrak|.*neuromag.*|chietiitab|acpc|scanras|talairach|nihpd|ixi549space|"
        r"(mni|icbm|fsaverage|fslr|oasis|uncinfant).*"
    ),
}
_AXES_CODE = re.compile(r"\b[RLAPSI]{3}\b")
_LEVELS_OF_A_DATASET = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class CoordinateSystem:
    """What a sidecar says. Whatever it does not say is empty or None.

    Parameters
    ----------
    axes
        Where x, y and z point, such as ``RAS``; `UNKNOWN_AXES` if its system does not tell.
    unit
        Of the electrodes, as it is spelt there.
    fiducials, fiducial_unit
        Those that are in the electrodes' system, and their own unit.
    """

    axes: str | None = None
    unit: str = ""
    fiducials: dict[str, Floats] = field(default_factory=dict)
    fiducial_unit: str = ""


def read_coordinate_system(table: Path) -> CoordinateSystem:
    """Read the sidecar of a table of positions, if it has one.

    Parameters
    ----------
    table
        Its sidecar has the same stem or, as BIDS allows, only some of its entities.
    """
    if (path := _find_sidecar(table)) is None:
        return CoordinateSystem()
    content = {column_key(key): value for key, value in read_json(path).items()}

    def text(key: str) -> str:
        value = str(content.get(key) or "").strip()
        return "" if value.lower() == "n/a" else value

    system, described = text("eegcoordinatesystem"), text("eegcoordinatesystemdescription")
    axes, unit = _axes(system, described), text("eegcoordinateunits")
    for kind in ("anatomicallandmark", "fiducials"):
        same_system = text(f"{kind}coordinatesystem").lower() in ("", system.lower())
        if same_system and (marks := _fiducials(path, content.get(f"{kind}coordinates"))):
            return CoordinateSystem(
                axes=axes, unit=unit, fiducials=marks, fiducial_unit=text(f"{kind}coordinateunits")
            )
    return CoordinateSystem(axes=axes, unit=unit)


def _axes(system: str, description: str) -> str | None:
    for axes, systems in _SYSTEMS.items():
        if systems.fullmatch(column_key(system)):
            return axes
    codes = {
        code
        for code in _AXES_CODE.findall(f"{system.upper()} {description}")
        if all(set(code) & set(pair) for pair in ("RL", "AP", "SI"))
    }
    return codes.pop() if len(codes) == 1 else UNKNOWN_AXES if system or codes else None


def _fiducials(path: Path, entries: Any) -> dict[str, Floats]:
    marks = {}
    for label, place in entries.items() if isinstance(entries, dict) else ():
        if name := fiducial_of(label, nz=True):
            try:
                marks[name] = np.array(place, dtype=float).reshape(3)
            except (TypeError, ValueError):
                raise CotsideError(f"{path}: {label} is {place!r}. Give it as [x, y, z].") from None
    # Converters write zeros or NaN for fiducials that were not measured.
    values = np.array(list(marks.values()))
    return marks if np.isfinite(values).all() and values.any() else {}


def _find_sidecar(table: Path) -> Path | None:
    stem = table.stem.lower()
    is_bids = stem.endswith("electrodes")
    entities = _entities(stem.removesuffix("electrodes"))
    folders = [table.parent]
    above = list(table.absolute().parents)[: _LEVELS_OF_A_DATASET + 1]
    if roots := [at for at, up in enumerate(above) if (up / "dataset_description.json").is_file()]:
        folders += above[1 : roots[0] + 1]
    for folder in folders:
        files = {path.name.lower(): path for path in folder.iterdir()}
        found = {
            path: own
            for name, path in files.items()
            if name.endswith(_ENDING) and (own := _entities(name.removesuffix(_ENDING))) <= entities
            # Beside a BIDS table, a sidecar with fewer entities is that table's.
            if is_bids or own == entities or not any(n.endswith("electrodes.tsv") for n in files)
        }
        if found:
            return max(sorted(found), key=lambda path: len(found[path]))
    return None


def _entities(stem: str) -> set[str]:
    return set(re.split(r"[_.]", stem)) - {""}
