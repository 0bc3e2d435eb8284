"""Heads as labelled voxels: from surfaces, to surfaces, and with a fontanelle cut in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.frames import transform
from cotside_edge.errors import CotsideError
from cotside_host.head.cortex import SOURCE_COUNT
from cotside_host.head.geometry import HeadGeometry, geometry_from_surfaces
from cotside_host.head.layouts import Electrodes, unit
from cotside_host.head.placement import place_on_scalp
from cotside_host.head.surfaces import Surface, fine_mesh, smooth_radii, star_surface

_THINNEST_LAYER_M = 0.0008
_FONTANELLE_RANGE_M = (0.005, 0.06)


class Tissue(IntEnum):
    AIR = 0
    SCALP = 1
    SKULL = 2
    CSF = 3
    BRAIN = 4
    FONTANELLE = 5


@dataclass(frozen=True, eq=False)
class Volume:
    """A `Tissue` for each voxel. `affine` takes voxel indices to metres."""

    tissues: NDArray[np.uint8]
    affine: Floats
    name: str = "the volume"

    def moved(self, affine: Floats) -> Self:
        return replace(self, affine=affine @ self.affine)

    @property
    def voxel_m(self) -> float:
        return float(np.linalg.norm(self.affine[:3, :3], axis=0).min())

    def indices_of(self, points_m: Floats) -> Floats:
        """[axis, ...], as SciPy's interpolation takes them."""
        return np.moveaxis(transform(points_m, np.linalg.inv(self.affine).astype(float)), -1, 0)


def voxelise(geometry: HeadGeometry, voxel_m: float = 0.001) -> Volume:
    scalp_m = geometry.boundaries["scalp"].vertices_m
    corner_m = scalp_m.min(axis=0) - 1.5 * voxel_m
    counts = np.ceil(np.ptp(scalp_m, axis=0) / voxel_m).astype(int) + 4
    x, y, z = np.ix_(
        *(
            (start + voxel_m * np.arange(count)).astype(np.float32)
            for start, count in zip(corner_m - geometry.centre_m, counts, strict=True)
        )
    )
    # Each boundary's radius is tabulated every 2 degrees of latitude and longitude.
    step = np.radians(2)
    polar, azimuth = np.mgrid[:91, :181] * step
    rays = np.stack([np.cos(azimuth), np.sin(azimuth), 0 * polar], axis=-1)
    rays = rays * np.sin(polar)[..., None] + np.cos(polar)[..., None] * [0.0, 0.0, 1.0]
    places = np.broadcast_arrays(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi))
    cells, distances_m = np.array(places) / step, np.sqrt(x**2 + y**2 + z**2)
    tissues = np.zeros(counts, np.uint8)
    for depth, (name, boundary) in enumerate(reversed(list(geometry.boundaries.items())), start=1):
        table = boundary.radii_along(geometry.centre_m, rays.reshape(-1, 3)).reshape(polar.shape)
        inside = distances_m < ndimage.map_coordinates(table, cells, order=1, mode="nearest")
        innermost = depth == len(geometry.boundaries)
        tissues[inside] = Tissue.BRAIN if innermost else Tissue[name.upper()]
    affine = np.diag([voxel_m, voxel_m, voxel_m, 1.0])
    affine[:3, 3] = corner_m
    return Volume(tissues, affine)


def with_fontanelle(volume: Volume, geometry: HeadGeometry, width_m: float) -> Volume:
    """Open the anterior fontanelle: a diamond of this width in the skull, under FCz."""
    low, high = _FONTANELLE_RANGE_M
    if not low <= width_m <= high:
        raise CotsideError(
            f"The fontanelle is {width_m * 1e3:g} mm wide; give {low * 1e3:g} to {high * 1e3:g}."
        )
    _, (bregma_m,) = place_on_scalp(["FCz"], geometry.boundaries["scalp"], geometry.centre_m, [])
    outward = unit(bregma_m - geometry.centre_m)
    forward = unit(np.cross(outward, [1.0, 0.0, 0.0]))
    skull = np.argwhere(volume.tissues == Tissue.SKULL)
    offsets_m = transform(skull.astype(float), volume.affine) - geometry.centre_m
    spread_m = np.abs(offsets_m @ forward) + np.abs(offsets_m @ np.cross(forward, outward))
    tissues = volume.tissues.copy()
    tissues[tuple(skull[(spread_m < width_m / 2) & (offsets_m @ outward > 0)].T)] = (
        Tissue.FONTANELLE
    )
    return replace(volume, tissues=tissues)


def geometry_from_volume(
    volume: Volume,
    electrodes: Electrodes = "10-20",
    *,
    cortex: Sequence[tuple[Surface, Sequence[str] | None]] = (),
    depth_m: float | None = None,
    source_count: int = SOURCE_COUNT,
) -> HeadGeometry:
    """The boundaries of a volume's tissues. They close over a fontanelle, as over skull."""
    brain = np.array(ndimage.center_of_mass(volume.tissues == Tissue.BRAIN))
    centre_m = transform(brain, volume.affine)
    steps_m = np.arange(0.0, 0.15, volume.voxel_m / 2)
    along_rays = volume.indices_of(centre_m + fine_mesh()[0][:, None] * steps_m[:, None])

    def radii_of(deepest_outside: Tissue) -> Floats:
        mask = (volume.tissues > deepest_outside) & (
            (volume.tissues != Tissue.FONTANELLE) | (deepest_outside < Tissue.SKULL)
        )
        inside = ndimage.map_coordinates(mask, along_rays, np.float32, order=1) > 0.5
        last = len(steps_m) - 1 - inside[:, ::-1].argmax(axis=1)
        return smooth_radii(inside.any(axis=1) * (steps_m[last] + volume.voxel_m / 4), 2)

    names = {Tissue.AIR: "scalp", Tissue.SCALP: "outer_skull", Tissue.SKULL: "inner_skull"}
    if np.any(volume.tissues == Tissue.CSF):
        names[Tissue.CSF] = "brain"
    surfaces, radii_m = {}, np.full(len(fine_mesh()[0]), np.inf)
    for outside, name in names.items():
        radii_m = np.minimum(radii_of(outside), radii_m - _THINNEST_LAYER_M)
        label = f"the {name.replace('_', ' ')} of {volume.name}"
        surfaces[name] = star_surface(centre_m, radii_m, label)
    return geometry_from_surfaces(
        surfaces["scalp"],
        electrodes,
        outer_skull=surfaces["outer_skull"],
        inner_skull=surfaces["inner_skull"],
        brain=surfaces.get("brain"),
        cortex=cortex,
        depth_m=depth_m,
        source_count=source_count,
        shape="volume",
    )
