"""Reads the region names of a cortex's vertices: FreeSurfer, GIFTI or Brainstorm."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from cotside_edge.errors import CotsideError
from cotside_host.head.reading import is_mat, load_mat, reading_as, structures_with

_LOBES = {"F": "frontal", "C": "central", "P": "parietal", "T": "temporal", "O": "occipital"}
_NO_REGION = ("unknown", "???")


def read_atlas(path: Path, vertex_count: int) -> list[str]:
    """A name for each vertex; empty where the atlas has none."""
    with reading_as(path, "an atlas (.annot, .label.gii or Brainstorm MAT)"):
        if is_mat(path):
            names = _from_parcels(_mat_parcels(load_mat(path)), vertex_count)
        elif path.suffix.lower() == ".gii":
            image = nibabel.gifti.GiftiImage.from_filename(path)
            table = image.labeltable.get_labels_as_dict()
            names = [table.get(int(key), "") for key in image.darrays[0].data]
        else:
            keys, _, stored = nibabel.freesurfer.read_annot(path)
            names = [stored[key].decode() if key >= 0 else "" for key in keys]
    if len(names) != vertex_count:
        raise CotsideError(
            f"{path} labels {len(names)} vertices, but its cortex has {vertex_count}. "
            "Give each --atlas in the order of its --cortex."
        )
    return ["" if name.lower() in _NO_REGION else name for name in names]


def _mat_parcels(content: dict[str, Any]) -> list[tuple[str, Any]]:
    for atlas in structures_with(content, "parcels", "areas"):
        return [
            (f"{_LOBES.get(area, area)} {number}", vertices)
            for number, (area, vertices) in enumerate(
                zip(atlas["areas"], atlas["parcels"], strict=True), start=1
            )
        ]
    # A Brainstorm cortex holds several atlases, and `iAtlas` is the one that was in use.
    if isinstance(content.get("Atlas"), list) and "iAtlas" in content:
        content = content["Atlas"][int(content["iAtlas"]) - 1]
    scouts = structures_with(content, "vertices", "label")
    if not scouts:
        raise ValueError("it has neither Scouts nor Parcels")
    return [(str(scout["label"]), scout["vertices"]) for scout in scouts]


def _from_parcels(parcels: list[tuple[str, Any]], vertex_count: int) -> list[str]:
    named = {int(vertex): name for name, vertices in parcels for vertex in np.ravel(vertices)}
    return [named.get(vertex, "") for vertex in range(1, max(vertex_count, *named) + 1)]
