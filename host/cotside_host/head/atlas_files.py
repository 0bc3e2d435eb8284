"""Reads atlases, which give a region's name to each vertex of a cortex."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from cotside_edge.errors import CotsideError
from cotside_edge.text import read_text
from cotside_edge.text.numbers import is_number, whole_number
from cotside_host.head.reading import is_mat, load_mat, reading_as, structures_with
from cotside_host.head.surfaces import Surface

_LOBES = {"F": "frontal", "C": "central", "P": "parietal", "T": "temporal", "O": "occipital"}
_NO_REGION = ("unknown", "???", "region 0", "region -1", "n/a", "nan")
# Of the edges between named vertices. Even a thousand parcels keep over half within one.
_LEAST_SHARE_WITHIN_REGIONS = 0.3


def name_vertices(cortex: Sequence[Surface], atlases: Sequence[Path]) -> list[list[str] | None]:
    """The names of each surface's vertices. One atlas may cover two surfaces, or two cover one."""
    if not atlases:
        return [None] * len(cortex)
    if not cortex:
        raise CotsideError("--atlas names the vertices of a cortex. Give that with --cortex.")
    counts = [len(each.vertices_m) for each in cortex]
    if len(atlases) == len(cortex):
        names = [name for pair in zip(atlases, counts, strict=True) for name in read_atlas(*pair)]
    elif len(atlases) == 1:
        names = read_atlas(atlases[0], sum(counts))
    else:
        names = [name for path in atlases for name in _read_names(path, 0)]
        _check_count(" with ".join(map(str, atlases)), len(names), sum(counts))
    parts = np.split(np.array(names), np.cumsum(counts)[:-1])
    for surface, part in zip(cortex, parts, strict=True):
        ends = part[surface.triangles[:, :2]]
        ends = ends[(ends != "").all(axis=1)]
        if not len(ends) or np.mean(ends[:, 0] == ends[:, 1]) < _LEAST_SHARE_WITHIN_REGIONS:
            raise CotsideError(
                f"The regions of {atlases[0]} form no patches on {surface.name}, so they are "
                "another surface's. Give each --atlas in the order of its --cortex."
            )
    return [part.tolist() for part in parts]


def read_atlas(path: Path, vertex_count: int) -> list[str]:
    """A name for each vertex; empty where the atlas has none."""
    names = _read_names(path, vertex_count)
    _check_count(str(path), len(names), vertex_count)
    return names


def _check_count(source: str, count: int, vertex_count: int) -> None:
    if count != vertex_count:
        raise CotsideError(
            f"{source} labels {count} vertices, but its cortex has {vertex_count}. "
            "Give each --atlas in the order of its --cortex."
        )


def _read_names(path: Path, vertex_count: int) -> list[str]:
    if path.name.lower().endswith((".nii", ".nii.gz", ".mgz")):
        raise CotsideError(
            f"{path} labels voxels, not the vertices of a cortex. Sample it onto the cortex, as "
            "mri_vol2surf does, or leave it out to have lobes named by direction."
        )
    with reading_as(path, "an atlas (.annot, .label.gii, MAT, or text with a label a vertex)"):
        if is_mat(path):
            names = _from_mat(load_mat(path), vertex_count)
        elif path.suffix.lower() == ".gii":
            image = nibabel.gifti.GiftiImage.from_filename(path)
            table = {each.key: getattr(each, "label", "") for each in image.labeltable.labels}
            keys = np.ravel(image.darrays[0].data).astype(int).tolist()
            names = [table.get(key) or "" if table else f"region {key}" for key in keys]
        elif path.suffix.lower() in (".txt", ".csv", ".tsv"):
            names = _from_text(path, vertex_count)
        else:
            keys, _, stored = nibabel.freesurfer.read_annot(path)
            names = [stored[key].decode() if 0 <= key < len(stored) else "" for key in keys]
    return ["" if name.lower() in _NO_REGION else name for name in names]


def _from_text(path: Path, vertex_count: int) -> list[str]:
    cells = [line.strip(' \t,;"') for line in read_text(path).splitlines()]
    cells = [cell for cell in cells if cell and not cell.startswith("#")]
    if len(cells) == vertex_count + 1 and not is_number(cells[0]):
        del cells[0]
    return [f"region {number}" if (number := whole_number(cell)) else cell for cell in cells]


def _from_mat(content: dict[str, Any], vertex_count: int) -> list[str]:
    if parcels := _mat_parcels(content):
        named = {int(vertex): name for name, vertices in parcels for vertex in np.ravel(vertices)}
        return [named.get(vertex, "") for vertex in range(1, max(vertex_count, *named) + 1)]
    # FieldTrip numbers the vertices in one field, and names the numbers in that field + "label".
    for holder in structures_with(list(content.values())) + structures_with(content):
        for key, numbers in holder.items():
            if f"{key}label" in holder:
                names = ["", *map(str, np.ravel(holder[f"{key}label"]))]
                return [names[number] for number in np.nan_to_num(numbers).astype(int)]
    vectors = [each for each in content.values() if np.shape(each) == (vertex_count,)]
    if len(vectors) != 1:
        raise ValueError("it has neither Scouts, nor Parcels, nor one label for each vertex")
    return [f"region {number}" for number in np.nan_to_num(vectors[0]).astype(int)]


def _mat_parcels(content: dict[str, Any]) -> list[tuple[str, Any]]:
    for atlas in structures_with(content, "parcels"):
        parcels = atlas["parcels"]
        # A cell array of several columns has the vertices in its first.
        parcels = parcels[:, 0] if parcels.dtype == object and parcels.ndim == 2 else parcels
        areas = atlas.get("areas", ["region"] * len(parcels))
        return [
            (f"{_LOBES.get(area, area)} {number}", vertices)
            for number, (area, vertices) in enumerate(zip(areas, parcels, strict=True), start=1)
        ]
    # A Brainstorm cortex holds several atlases. `iAtlas` is the one in use, which may be empty.
    choices: list[Any] = [content]
    if isinstance(atlases := content.get("Atlas"), list):
        in_use = int(content.get("iAtlas", 1)) - 1
        choices = [*atlases[in_use : in_use + 1], *atlases]
    for choice in choices:
        if scouts := structures_with(choice, "vertices", "label"):
            return [(str(scout["label"]), scout["vertices"]) for scout in scouts]
    return []
