"""Cubic finite elements over a labelled volume, and their stiffness matrix.

A newborn's skull is no thicker than an element. So an element that holds several tissues conducts
as a laminate does: they are in series across the layers and in parallel along them.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy import ndimage, sparse

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.frames import transform
from cotside_host.head.layouts import unit
from cotside_host.head.tissues import Conductivities
from cotside_host.head.volumes import Tissue, Volume

CORNERS = np.array(list(product((0, 1), repeat=3)))

_LEAST_FILLED = 0.05
_ELEMENTS_AT_ONCE = 100_000
# How deep each tissue lies. The gradient of this points across the layers.
_DEPTH_RANK = np.array([0.0, 1.0, 2.0, 3.0, 4.0, 2.0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Elements:
    """A grid of cubes from `corner_m`. `unknowns` numbers its nodes, with -1 outside the head."""

    corner_m: Floats
    size_m: float
    unknowns: NDArray[np.int32]
    stiffness: sparse.csr_matrix


def make_elements(volume: Volume, conductivities: Conductivities, size_m: float) -> Elements:
    corner_m, shares = _tissue_shares(volume, size_m)
    pieces, _ = ndimage.label(shares[Tissue.AIR] < 1 - _LEAST_FILLED)
    in_head = pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()
    cells = np.argwhere(in_head)
    tensors = _laminates(shares, in_head, conductivities)
    used = np.zeros(np.add(in_head.shape, 1), bool)
    for corner in CORNERS:
        used[tuple((cells + corner).T)] = True
    count = np.count_nonzero(used)
    unknowns = np.full(used.shape, -1, np.int32)
    unknowns[used] = np.arange(count)
    cube = _cube_stiffness() * size_m
    stiffness = sparse.csr_matrix((count, count))
    for start in range(0, len(cells), _ELEMENTS_AT_ONCE):
        part = slice(start, start + _ELEMENTS_AT_ONCE)
        nodes = unknowns[tuple(np.moveaxis(cells[part, None] + CORNERS, -1, 0))]
        places = (np.repeat(nodes, 8, axis=1).ravel(), np.tile(nodes, 8).ravel())
        values = (tensors[part].reshape(-1, 9) @ cube).ravel()
        stiffness += sparse.csr_matrix((values, places), shape=stiffness.shape)
    return Elements(corner_m=corner_m, size_m=size_m, unknowns=unknowns, stiffness=stiffness)


def _tissue_shares(volume: Volume, size_m: float) -> tuple[Floats, Floats]:
    """The grid's corner, and [tissue, x, y, z]: how much of each cube each tissue fills."""
    (box,) = ndimage.find_objects((volume.tissues > 0).astype(np.uint8))
    ends = np.array(list(product(*((edge.start - 0.5, edge.stop - 0.5) for edge in box))))
    ends_m = transform(ends, volume.affine)
    corner_m = ends_m.min(axis=0) - size_m
    counts = np.ceil(np.ptp(ends_m, axis=0) / size_m).astype(int) + 2
    samples = int(np.clip(np.ceil(2 * size_m / volume.voxel_m - 1e-6), 2, 4))
    shares = np.zeros((len(Tissue), *counts), np.float32)
    to_metres = np.diag([size_m, size_m, size_m, 1.0])
    for offset in product((np.arange(samples) + 0.5) / samples, repeat=3):
        to_metres[:3, 3] = corner_m + np.array(offset) * size_m
        to_voxels = np.linalg.inv(volume.affine) @ to_metres
        found = ndimage.affine_transform(
            volume.tissues, to_voxels, output_shape=tuple(counts), order=0, mode="grid-constant"
        )
        for tissue in Tissue:
            shares[tissue] += found == tissue.value
    return corner_m, shares.astype(float) / samples**3


def _laminates(shares: Floats, in_head: Any, conductivities: Conductivities) -> Floats:
    """[element, 3, 3] in S/m."""
    fontanelle = conductivities.fontanelle or conductivities.scalp
    values = np.array([*conductivities.shells[::-1], fontanelle])
    mix = shares[1:, in_head]
    along = values @ mix
    across = mix.sum(axis=0) ** 2 / ((1 / values) @ mix)
    rank = ndimage.gaussian_filter(np.tensordot(_DEPTH_RANK, shares, 1), 0.7)
    normals = unit(np.column_stack([slope[in_head] for slope in np.gradient(rank)]))
    projections = normals[:, :, None] * normals[:, None, :]
    return np.asarray(
        along[:, None, None] * np.eye(3) + (across - along)[:, None, None] * projections
    )


def _cube_stiffness() -> Floats:
    """[9, 64]: ∫ ∂_a φ_i ∂_b φ_j over the unit cube, with the nodes in the order of CORNERS."""
    mesh = skfem.MeshHex()
    basis = skfem.Basis(mesh, skfem.ElementHex1())
    order = np.argsort(mesh.p.T @ [4, 2, 1])

    def matrix(a: int, b: int) -> Floats:
        form = skfem.BilinearForm(lambda u, v, _: u.grad[a] * v.grad[b])
        return np.asarray(form.assemble(basis).toarray()[np.ix_(order, order)]).ravel()

    return np.array([matrix(a, b) for a, b in product(range(3), repeat=2)])
