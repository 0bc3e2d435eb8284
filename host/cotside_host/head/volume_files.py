"""Reads a segmented head from a NIfTI or MGZ file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from cotside_edge.electrodes.frames import transform
from cotside_edge.errors import CotsideError
from cotside_host.head.reading import reading_as
from cotside_host.head.surface_files import metres_per_unit
from cotside_host.head.volumes import Tissue, Volume

_EXAMPLE = "--labels scalp=1,skull=2,csf=3,brain=4+5"
_NEEDED = (Tissue.SCALP, Tissue.SKULL, Tissue.BRAIN)
_OTHER_AXES = ((1, 2), (0, 2), (0, 1))


def parse_labels(text: str) -> dict[int, Tissue]:
    """`scalp=1,brain=4+5` says which voxel values are which tissue."""
    labels: dict[int, Tissue] = {}
    for pair in text.split(","):
        name, _, values = (part.strip() for part in pair.partition("="))
        try:
            tissue, numbers = Tissue[name.upper()], [int(each) for each in values.split("+")]
        except (KeyError, ValueError):
            tissues = ", ".join(each.name.lower() for each in Tissue)
            raise CotsideError(
                f"--labels has {pair!r}. Write it as in {_EXAMPLE}, with the tissues {tissues}."
            ) from None
        for number in numbers:
            if labels.setdefault(number, tissue) != tissue:
                raise CotsideError(f"--labels gives the value {number} to two tissues. Keep one.")
    return labels


def read_volume(path: Path, labels: Mapping[int, Tissue] | None = None) -> Volume:
    """Without `labels`: 0 air, 1 scalp, 2 skull, 3 CSF, 4 brain, 5 fontanelle."""
    with reading_as(path, "a NIfTI volume"):
        image: Any = nibabel.squeeze_image(nibabel.load(path))
        values, affine = np.asarray(image.dataobj), np.array(image.affine, dtype=float)
        if values.ndim != 3:
            raise ValueError(f"it has {values.ndim} dimensions, not 3")
        if "sform_code" in image.header and not (
            image.header["sform_code"] or image.header["qform_code"]
        ):
            raise ValueError("it has no sform or qform to tell left from right")
    meanings = {0: Tissue.AIR} | dict(labels or {tissue.value: tissue for tissue in Tissue})
    present = np.unique(values)
    if unknown := [f"{value:g}" for value in present if value not in meanings]:
        raise CotsideError(
            f"{path} has {len(unknown)} voxel values of no known tissue ({', '.join(unknown[:6])}"
            f"{', ...' * (len(unknown) > 6)}). It must be a segmentation; name each value, as in "
            f"{_EXAMPLE}."
        )
    tissues = np.zeros(values.shape, np.uint8)
    for value in present:
        tissues[values == value] = meanings[value]
    _check_order(path, tissues)
    ends = np.array([np.flatnonzero(tissues.any(axis=axes))[[0, -1]] for axes in _OTHER_AXES])
    corners = np.stack(np.meshgrid(*ends), axis=-1).reshape(-1, 3)
    affine[:3] *= metres_per_unit(path, transform(corners, affine))
    return Volume(tissues, affine, str(path))


def _check_order(path: Path, tissues: Any) -> None:
    """Swapped labels would give a lead field that looks sound and is wrong."""
    places = {tissue: np.argwhere(tissues == tissue) for tissue in (*_NEEDED, Tissue.CSF)}
    if absent := [tissue.name.lower() for tissue in _NEEDED if not len(places[tissue])]:
        raise CotsideError(f"{path} has no {' or '.join(absent)}. Name its values: {_EXAMPLE}.")
    middle = places[Tissue.BRAIN].mean(axis=0)
    spread = {
        tissue: np.linalg.norm(voxels - middle, axis=1).mean() if len(voxels) else 0.0
        for tissue, voxels in places.items()
    }
    if (
        not max(spread[Tissue.BRAIN], spread[Tissue.CSF])
        < spread[Tissue.SKULL]
        < spread[Tissue.SCALP]
    ):
        raise CotsideError(
            f"In {path} the scalp, skull, CSF and brain do not lie one inside another. "
            f"Say which value is which, as in {_EXAMPLE}."
        )
