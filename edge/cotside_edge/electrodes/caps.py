"""The one way from whatever names a cap, a file or a well-known net, to its checked positions."""

import csv
import io
import json
import os
import warnings
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.plugins import import_extra
from cotside_edge.electrodes.frames import FIDUCIALS, find_landmarks
from cotside_edge.electrodes.table import ElectrodeTable, check_positions, read_electrodes
from cotside_edge.errors import CotsideError
from cotside_edge.text import column_key

# How MNE's files of positions alone are named.
MONTAGE_ENDINGS = ("dig.fif", "montage.fif")


def load_cap(cap: str | os.PathLike[str], *, unit: str | None = None) -> ElectrodeTable:
    """Give the checked positions of a cap, in metres in the head frame.

    Parameters
    ----------
    cap
        A file that `read_electrodes` reads, which needs only the plain install. With the host
        extra, also a FIF file of positions, or the name of any of MNE's montages, such as
        ``GSN-HydroCel-128``. A net that is given by name has a term baby's size.
    unit
        ``m``, ``cm`` or ``mm``, if the file does not settle it.

    Raises
    ------
    CotsideError
        If there is no such file or net, or the positions fail the checks of `read_electrodes`.
    """
    text, path = os.fspath(cap), Path(cap)
    if path.is_dir():
        raise CotsideError(f"{path} is a folder. Give the file of electrode positions in it.")
    if path.name.lower().endswith(".fif") and path.exists():
        return _from_fif(path)
    if path.exists():
        return read_electrodes(path, unit=unit)
    if path.suffix[1:].isalpha() or path.name != text:
        raise CotsideError(f"{path} is no file. Check the path of the electrode positions.")
    return _from_name(text)


def describe_cap(cap: ElectrodeTable) -> str:
    """Say how a cap was understood, with the electrodes that show which way it faces."""
    landmarks = find_landmarks(cap.names, cap.positions_m)
    x, y, z = cap.positions_m.T
    ends = {"leftmost": -x, "rightmost": x, "frontmost": y, "topmost": z}
    lines = {
        "Electrodes": f"{len(cap.names)}" + (f", as on {landmarks.net}" if landmarks.net else ""),
        "Size": f"{200 * np.pi * cap.radius_m:.1f} cm round",
        "Fiducials": ", ".join(cap.fiducials_m) or "none",
        "Bearings": ", ".join(f"{cap.names[way.argmax()]} {end}" for end, way in ends.items()),
    }
    rows = [f"{title:<13}{value}" for title, value in lines.items()]
    return "\n".join(rows + [f"Note: {note}" for note in cap.notes])


def write_cap(path: Path, cap: ElectrodeTable) -> tuple[Path, Path]:
    """Write a new BIDS table of positions and the sidecar that states its frame, and name both."""
    stem = path.stem.removesuffix("electrodes").rstrip("_")
    sidecar = path.with_name(f"{stem}_coordsystem.json".removeprefix("_"))
    for each in (path, sidecar):
        if each.exists():
            raise CotsideError(f"{each} exists. Choose another --out, or remove it.")
    content: dict[str, Any] = {
        "EEGCoordinateSystem": "Other",
        "EEGCoordinateSystemDescription": "RAS: x to the right, y to the nose, z up",
        "EEGCoordinateUnits": "m",
    }
    if marks := {name.upper(): at.round(6).tolist() for name, at in cap.fiducials_m.items()}:
        content["AnatomicalLandmarkCoordinates"] = marks
    table = io.StringIO()
    rows = csv.writer(table, delimiter="\t", lineterminator="\n")
    rows.writerow(["name", "x", "y", "z"])
    for label, place_m in zip(cap.labels, cap.positions_m, strict=True):
        rows.writerow([label, *(f"{value:.6f}" for value in place_m)])
    with staged_folder(path.parent) as scratch:
        (scratch / path.name).write_text(table.getvalue(), encoding="utf-8")
        (scratch / sidecar.name).write_text(json.dumps(content, indent=2) + "\n")
    return path, sidecar


def cap_of_montage(source: str, montage: Any) -> ElectrodeTable:
    """Check the positions of an ``mne.channels.DigMontage``, which messages call `source`."""
    held = montage.get_positions()
    places = dict(held["ch_pos"] or {}) | {name: held[name] for name in FIDUCIALS}
    known = {name: at for name, at in places.items() if at is not None and np.isfinite(at).all()}
    in_head_frame = held["coord_frame"] in ("head", "mri")
    return check_positions(source, known, usual_axes="RAS" if in_head_frame else None)


def _from_fif(path: Path) -> ElectrodeTable:
    mne = import_extra("mne", f"Reading {path}")
    try:
        montage = mne.channels.read_dig_fif(path, verbose="error")
    except Exception as error:  # MNE has no one exception for a damaged file.
        raise CotsideError(
            f"{path} holds no electrode positions that MNE can read ({error}). Save it again."
        ) from None
    return cap_of_montage(str(path), montage)


def _from_name(text: str) -> ElectrodeTable:
    mne = import_extra("mne", f"{text} is no file, and a net that is given by its name")
    known = mne.channels.get_builtin_montages()
    names = {column_key(name.removesuffix("_1.0")): name for name in known}
    names |= {column_key(name): name for name in known}
    try:
        # MNE still knows its montages by their earlier names, with a warning.
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            montage = mne.channels.make_standard_montage(names.get(column_key(text), text))
    except ValueError:
        near = dict.fromkeys(names[key] for key in get_close_matches(column_key(text), names))
        raise CotsideError(
            f"{text} is no file, and no net that MNE knows. Check the path, or choose from "
            f"{', '.join(near or known)}."
        ) from None
    cap = cap_of_montage(text, montage).as_template()
    return replace(cap, notes=(f"{text} is a template, not measured on this baby.",))
