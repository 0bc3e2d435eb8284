"""Closed surfaces, seen from a centre inside them.

The boundaries of a head are nearly star-shaped, so each is a radius for every direction. Boundaries
that share their directions nest as soon as their radii are in order, at any mesh size.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, KDTree

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.frames import transform
from cotside_edge.electrodes.head_model import Triangles
from cotside_edge.errors import CotsideError
from cotside_host.head.cortex import hull_triangles, spiral_directions
from cotside_host.head.layouts import unit

_FINE_VERTICES = 4000


@dataclass(frozen=True, eq=False)
class Surface:
    """Triangles wound outward. `name` is what messages call it: its file, or its tissue."""

    vertices_m: Floats
    triangles: Triangles
    name: str

    def moved(self, affine: Floats) -> Self:
        return replace(self, vertices_m=transform(self.vertices_m, affine))

    @property
    def normals(self) -> Floats:
        first, second, third = np.moveaxis(self.vertices_m[self.triangles], 1, 0)
        sums = np.zeros_like(self.vertices_m)
        np.add.at(sums, self.triangles, np.cross(second - first, third - first)[:, None])
        return unit(sums)

    @property
    def vault_m(self) -> Floats:
        """The vertices of the top of the head, wherever the face and the neck end."""
        height_m = self.vertices_m[:, 2]
        width_m = np.ptp(self.vertices_m[:, :2], axis=0).min()
        return np.asarray(self.vertices_m[height_m > height_m.max() - 0.7 * width_m])

    @property
    def circumference_m(self) -> float:
        """As a tape measures it, level, round the vault."""
        return float(ConvexHull(self.vault_m[:, :2]).area)

    def radii_along(self, centre_m: Floats, directions: Floats) -> Floats:
        """How far from the centre each ray last leaves the surface."""
        corners = self.vertices_m[self.triangles] - centre_m
        corners = corners[np.abs(np.linalg.det(corners)) > 1e-18]
        middles = unit(unit(corners).sum(axis=1))
        reach = np.linalg.norm(unit(corners) - middles[:, None], axis=2).max(axis=1)
        near = KDTree(directions).query_ball_point(middles, reach * 1.001)
        rays = np.fromiter(chain.from_iterable(near), np.int64)
        faces = np.repeat(np.arange(len(near)), [len(each) for each in near])
        weights = np.einsum("pk,pkc->pc", directions[rays], np.linalg.inv(corners)[faces])
        hit = np.all(weights > -1e-9 * np.abs(weights).max(axis=1, keepdims=True), axis=1)
        radii_m = np.zeros(len(directions))
        np.maximum.at(radii_m, rays[hit], 1 / weights[hit].sum(axis=1))
        if not radii_m.all():
            raise CotsideError(
                f"{self.name} does not surround the middle of the head. Check that all the "
                "surfaces are of one head, in one frame."
            )
        return radii_m

    def project(self, centre_m: Floats, points_m: Floats) -> Floats:
        """Move points onto the surface, along their rays from the centre."""
        directions = unit(points_m - centre_m)
        return centre_m + directions * self.radii_along(centre_m, directions)[:, None]


@cache
def fine_mesh() -> tuple[Floats, Triangles]:
    """Directions, about 3 mm apart on a newborn's scalp, and the triangles between them."""
    directions = spiral_directions(_FINE_VERTICES)
    return directions, hull_triangles(directions)


def star_surface(centre_m: Floats, radii_m: Floats, name: str) -> Surface:
    """A surface from a radius for each direction of the fine mesh."""
    directions, triangles = fine_mesh()
    return Surface(centre_m + directions * radii_m[:, None], triangles, name)


def neighbour_mean(triangles: Triangles) -> sparse.csr_array:
    """The matrix that averages the neighbours of each vertex of a closed surface."""
    starts, ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    return sparse.csr_array((1 / np.bincount(starts)[starts], (starts, ends)))


def smooth_radii(radii_m: Floats, rounds: int) -> Floats:
    mean = neighbour_mean(fine_mesh()[1])
    for _ in range(rounds):
        radii_m = (radii_m + mean @ radii_m) / 2
    return radii_m


def inset(surface: Surface, centre_m: Floats, depth_m: float, name: str) -> Surface:
    """The surface `depth_m` inside another, measured along the normal."""
    directions = fine_mesh()[0]
    radii_m = surface.radii_along(centre_m, directions)
    normals = star_surface(centre_m, smooth_radii(radii_m, 4), name).normals
    obliquity = np.maximum(np.sum(normals * directions, axis=1), 0.5)
    return star_surface(centre_m, radii_m - depth_m / obliquity, name)
