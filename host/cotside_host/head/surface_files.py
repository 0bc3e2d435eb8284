"""Reads and checks surfaces (FreeSurfer, GIFTI, STL, PLY, MAT, FIF)."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import trimesh
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.head_model import Triangles
from cotside_edge.electrodes.table import M_PER_UNIT
from cotside_edge.errors import CotsideError
from cotside_host.head.reading import FROM_NOSE_FIRST, is_mat, load_mat, reading_as, structures_with
from cotside_host.head.surfaces import Surface

# From a preterm brain to an adult's head and neck: under the factor of 10 between units.
_PLAUSIBLE_LENGTH_M = (0.04, 0.35)
_STRAY_SHARE = 0.01
# Brainstorm's, and FieldTrip's present and earlier names.
_MAT_FIELDS = (("vertices", "faces"), ("pos", "tri"), ("pnt", "tri"))
_KINDS = "a FreeSurfer, GIFTI, STL, PLY, MAT or FIF surface"


def read_surface(path: Path, *, closed: bool = True, axes: str | None = None) -> Surface:
    """In metres, wound outward, without stray pieces, and with the file's vertex numbers.

    `axes` is `ras` (x right, y to the nose) or `als` (x to the nose, y left). By default it is
    `als` for a MAT file, as Brainstorm has it, and `ras` for the rest.
    """
    with reading_as(path, _KINDS):
        vertices, triangles = _read_mesh(path)
        vertices, triangles = np.array(vertices, dtype=float), np.array(triangles, dtype=np.int64)
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or len(triangles) < 4:
            raise ValueError("it holds no mesh of triangles")
        if triangles.min() < 0 or triangles.max() >= len(vertices):
            raise ValueError("its triangles name vertices that are not there")
        if not np.isfinite(vertices).all():
            raise ValueError("some vertices are not numbers")
    triangles = _wound_outward(vertices, triangles)
    if closed:
        _check_closed(path, triangles)
    used = np.unique(triangles)
    # Vertices that no triangle uses keep their numbers, for an atlas, but not their places.
    vertices[np.setdiff1d(np.arange(len(vertices)), used)] = vertices[used[0]]
    surface = Surface(vertices * metres_per_unit(path, vertices), triangles, str(path))
    nose_first = axes == "als" if axes else is_mat(path)
    return surface.moved(FROM_NOSE_FIRST) if nose_first else surface


def metres_per_unit(path: Path, points: Floats) -> float:
    """Mesh formats state no unit, but only one makes the points the size of a head."""
    length = float(np.ptp(points, axis=0).max())
    for metres in M_PER_UNIT.values():
        if _PLAUSIBLE_LENGTH_M[0] <= length * metres <= _PLAUSIBLE_LENGTH_M[1]:
            return metres
    raise CotsideError(
        f"{path} is {length:.3g} long, which is a head's size in none of m, cm and mm. "
        "Scale it to one of them."
    )


def _read_mesh(path: Path) -> tuple[Any, Any]:
    suffix = path.suffix.lower()
    if suffix == ".mat":
        return _read_mat_mesh(path)
    if suffix == ".fif":
        import mne

        # Of a BEM's surfaces, MNE lists the scalp first.
        scalp = mne.read_bem_surfaces(path, verbose="error")[0]
        return scalp["rr"], scalp["tris"]
    if suffix == ".gii":
        image = nibabel.gifti.GiftiImage.from_filename(path)
        return image.agg_data("pointset"), image.agg_data("triangle")
    if suffix in (".stl", ".ply", ".obj", ".off"):
        # STL repeats each vertex for every triangle, so only there must they be merged.
        mesh = trimesh.load_mesh(path, process=suffix == ".stl")
        return mesh.vertices, mesh.faces
    vertices, triangles = nibabel.freesurfer.read_geometry(path)
    return vertices, triangles


def _read_mat_mesh(path: Path) -> tuple[Any, Any]:
    content = load_mat(path)
    meshes = [
        (mesh[points], np.asarray(mesh[faces], dtype=np.int64))
        for points, faces in _MAT_FIELDS
        for mesh in structures_with(content, points, faces)
    ]
    if len(meshes) != 1:
        raise ValueError(f"it has {len(meshes)} structures with Vertices and Faces, not one")
    vertices, triangles = meshes[0]
    # MATLAB counts from 1, but a MAT file that Python wrote may count from 0.
    return vertices, triangles - min(triangles.min(), 1)


def _wound_outward(vertices: Floats, triangles: Triangles) -> Triangles:
    """Each piece, such as a hemisphere, is turned on its own. Tiny pieces are dropped."""
    starts, ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    edges = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(vertices),) * 2)
    piece_of = connected_components(edges, directed=False)[1][triangles[:, 0]]
    sizes = np.bincount(piece_of)
    pieces = []
    for piece in np.flatnonzero(sizes >= _STRAY_SHARE * sizes.max()):
        mesh = trimesh.Trimesh(vertices, triangles[piece_of == piece], process=False)
        if not mesh.is_winding_consistent:
            trimesh.repair.fix_winding(mesh)
        faces = np.array(mesh.faces)
        corners = vertices[faces]
        volume = np.linalg.det(corners - corners.mean(axis=(0, 1))).sum()
        pieces.append(faces if volume > 0 else faces[:, ::-1])
    return np.vstack(pieces)


def _check_closed(path: Path, triangles: Triangles) -> None:
    edges = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2))
    if loose := np.count_nonzero(np.unique(edges, axis=0, return_counts=True)[1] == 1):
        raise CotsideError(
            f"{path} is not closed: {loose} edges border a hole. Fill the holes in a mesh editor."
        )
