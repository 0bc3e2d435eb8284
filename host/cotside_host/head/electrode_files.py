"""The electrodes of a head: a layout, names, a cap's file or name, or a recording."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cotside_edge.core.signals import ChannelKind, Floats, RecordingInfo
from cotside_edge.electrodes import TEN_TWENTY, ElectrodeTable, canonical_electrode, load_cap
from cotside_edge.electrodes.caps import MONTAGE_ENDINGS, cap_of_montage
from cotside_edge.electrodes.frames import FIDUCIALS
from cotside_edge.electrodes.shapes import asymmetry
from cotside_edge.electrodes.table import check_positions
from cotside_edge.errors import CotsideError
from cotside_edge.recordings.formats import format_of
from cotside_edge.recordings.opening import RecordingLike, as_recording
from cotside_host.head.layouts import LAYOUTS, Electrodes, Template
from cotside_host.head.reading import is_mat, load_mat, reading_as, structures_with
from cotside_host.head.tissues import LARGEST_NEWBORN_CIRCUMFERENCE_M

ElectrodeChoice: TypeAlias = (
    RecordingLike | Sequence[str] | Mapping[str, ArrayLike] | ElectrodeTable
)

# Recordings may end in these too, but with --electrodes they are positions.
_CAP_ENDINGS = (*MONTAGE_ENDINGS, ".txt", ".csv", ".tsv")


@dataclass(frozen=True)
class ChosenElectrodes:
    electrodes: Electrodes
    fiducials_m: Mapping[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    # The checked cap that they come from, if they are positions.
    cap: ElectrodeTable | None = None

    @property
    def positions_m(self) -> Mapping[str, Floats] | None:
        return self.electrodes if isinstance(self.electrodes, Mapping) else None

    @property
    def are_measured(self) -> bool:
        return self.positions_m is not None and not isinstance(self.electrodes, Template)

    @property
    def are_an_infant_average(self) -> bool:
        """A maker's file for infants: no measured cap is exactly symmetric."""
        return (
            self.cap is not None
            and set(FIDUCIALS) <= set(self.fiducials_m)
            and 2 * np.pi * self.cap.radius_m <= LARGEST_NEWBORN_CIRCUMFERENCE_M
            and asymmetry(self.cap.positions_m, np.array([1.0, 0.0, 0.0])) < 0.005
        )

    def as_template(self) -> "ChosenElectrodes":
        if self.cap is None:
            raise CotsideError("--template needs positions. Give their file with --electrodes.")
        return replace(_from_cap(self.cap.as_template()), notes=self.notes)

    def size_notes(self) -> tuple[str, ...]:
        """What to say if the positions are to give the head its size."""
        round_m = 2 * np.pi * self.cap.radius_m if self.cap else 0.0
        if round_m <= LARGEST_NEWBORN_CIRCUMFERENCE_M:
            return ()
        return (
            f"The cap is {round_m * 100:.0f} cm round, too large for a newborn. If it is a "
            "template, give the baby's own circumference.",
        )


def choose_electrodes(
    choice: ElectrodeChoice, *, table_unit: str | None = None
) -> ChosenElectrodes:
    """Read whatever was given as the electrodes of a head."""
    if isinstance(choice, ElectrodeTable):
        return _from_cap(choice)
    if isinstance(choice, Mapping):
        return _from_cap(check_positions("The positions", choice))
    if isinstance(choice, str | os.PathLike):
        text, name = os.fspath(choice), Path(choice).name.lower()
        if text in LAYOUTS:
            return ChosenElectrodes(text)
        if not (exists := Path(choice).exists()) and ("," in text or canonical_electrode(text)):
            return _from_names(text.split(","))
        if not exists or name.endswith(_CAP_ENDINGS) or format_of(Path(choice)) is None:
            return read_places(Path(choice), table_unit=table_unit)
    elif isinstance(choice, Sequence):
        return _from_names([str(name) for name in choice])
    elif hasattr(choice, "get_positions"):
        return _from_cap(cap_of_montage("The montage", choice))
    elif not hasattr(choice, "info"):
        raise CotsideError(
            f"The electrodes are of type {type(choice).__name__}. Give a layout, names, a table's "
            "path, positions in metres by name, a recording, or a Raw with its montage set."
        )
    return _from_recording(as_recording(choice).info)


def _from_names(texts: Sequence[str]) -> ChosenElectrodes:
    names = [canonical_electrode(text) for text in texts]
    if len(set(names)) < 2 or None in names:
        raise CotsideError(
            f"--electrodes {','.join(texts)} is no file, no layout ({', '.join(LAYOUTS)}) and no "
            "list of 10-5 names such as C3,C4,P3,P4. Check the path or the names."
        )
    return ChosenElectrodes([name for name in dict.fromkeys(names) if name])


def _from_cap(cap: ElectrodeTable) -> ChosenElectrodes:
    places_m = Template(cap.places_m) if cap.is_template else cap.places_m
    return ChosenElectrodes(places_m, cap.fiducials_m, cap.notes, cap)


def _from_recording(info: RecordingInfo) -> ChosenElectrodes:
    """Its own positions if it has any, and else the standard places of its channels' names."""
    eeg = [channel.name for channel in info.channels if channel.kind is ChannelKind.EEG]
    if placed := [name for name in eeg if name in info.positions_m]:
        positions_m = {name: info.positions_m[name] for name in placed}
        chosen = _from_cap(check_positions(f"The positions of {info.path}", positions_m))
    elif len(placed := [name for name in eeg if canonical_electrode(name)]) > 1:
        note = f"{info.path} has no positions, so its electrodes were placed by name."
        chosen = replace(_from_names(placed), notes=(note,))
    else:
        raise CotsideError(
            f"{info.path} has neither a montage nor referential channels with 10-5 names. "
            "Set its montage, or give a table of positions or the net's name."
        )
    if unplaced := [name for name in eeg if name not in placed]:
        note = f"Left out for want of a place: {', '.join(unplaced)}."
        chosen = replace(chosen, notes=(*chosen.notes, note))
    return chosen


def read_cap(path: Path, *, table_unit: str | None = None) -> ElectrodeTable:
    """Whatever `load_cap` takes, or a MAT file."""
    return _from_mat(path, table_unit) if is_mat(path) else load_cap(path, unit=table_unit)


def read_places(path: Path, *, table_unit: str | None = None) -> ChosenElectrodes:
    return _from_cap(read_cap(path, table_unit=table_unit))


def _from_mat(path: Path, unit: str | None) -> ElectrodeTable:
    kinds = "the channels of Brainstorm, EEGLAB or FieldTrip, or the 19 places of the 10-20 system"
    with reading_as(path, kinds):
        content = load_mat(path)
        places, axes = _named_places(content)
        if places:
            return check_positions(str(path), places, unit=unit, usual_axes=axes)
        arrays = [each for each in content.values() if np.shape(each) == (len(TEN_TWENTY), 3)]
        if len(arrays) != 1:
            raise ValueError("it has neither EEG channels nor one array of 19 by 3")
        places = dict(zip(TEN_TWENTY, np.array(arrays[0], dtype=float), strict=True))
    try:
        cap = check_positions(str(path), places, unit=unit, usual_axes="ALS")
    except CotsideError:
        raise CotsideError(
            f"{path} has no names, and its rows are not {' '.join(TEN_TWENTY)} on one head. "
            "Give a table with name, x, y and z."
        ) from None
    return replace(cap, notes=(*cap.notes, f"{path} was read as {' '.join(TEN_TWENTY)}."))


def _named_places(content: dict[str, Any]) -> tuple[dict[str, Any], str | None]:
    """Positions by label, and the axes of the program that saved them."""
    for cap in structures_with(content, "label", "elecpos"):
        return dict(zip(map(str, cap["label"]), cap["elecpos"], strict=True)), None
    rows = [
        (each["name"], each["loc"])
        for each in structures_with(content, "name", "loc", "type")
        if each["type"] == "EEG"
    ] or [
        (each["labels"], np.hstack([each[axis] for axis in "xyz"]))
        for each in structures_with(content, "labels", "x", "y", "z")
    ]
    return {str(label): place for label, place in rows if np.size(place) == 3}, "ALS"
