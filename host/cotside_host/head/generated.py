"""Heads made from a formula, for when there is no MRI. No mesh of a real baby goes into them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import ConvexHull

from cotside_edge.core.signals import Floats
from cotside_host.head.cortex import SOURCE_COUNT
from cotside_host.head.geometry import TISSUES, HeadGeometry, geometry_from_surfaces
from cotside_host.head.layouts import Electrodes, unit
from cotside_host.head.sphere import place_on_sphere, source_depth_m
from cotside_host.head.surfaces import Surface, fine_mesh, inset, smooth_radii, star_surface
from cotside_host.head.tissues import NEWBORN_SOURCE_DEPTH_M, shell_radii_m

# Half the width, length and height, as shares of the radius of a circle as long as the head is
# round. The head is four fifths as wide as it is long, and widest behind the ears.
_SEMI_AXES = np.array([0.885, 1.11, 0.93])
_TAPER = 0.07
_FLATNESS = 2.2
# The vault's centre is this far above the plane of the nasion and the ears, in the same unit.
_CENTRE_HEIGHT = 0.35
# From the cortex to the scalp: room for the skull at least, and an adult's at most.
_CORTEX_DEPTHS_M = (0.006, 0.02)


def _newborn_radii(directions: Floats) -> Floats:
    scaled = directions / _SEMI_AXES
    across = scaled[:, 0] / (1 - _TAPER * directions[:, 1])
    level = np.hypot(across, scaled[:, 1])
    return np.asarray((level**_FLATNESS + np.abs(scaled[:, 2]) ** _FLATNESS) ** (-1 / _FLATNESS))


def newborn_geometry(
    electrodes: Electrodes = "10-20",
    *,
    circumference_m: float | None = None,
    depth_m: float | None = None,
    source_count: int = SOURCE_COUNT,
) -> HeadGeometry:
    """An egg-shaped head with the sphere's layers. It is fitted to digitised electrodes."""
    cap = place_on_sphere(electrodes, circumference_m)
    rotation = cap.anatomy.rotation
    radii = _newborn_radii(fine_mesh()[0] @ rotation)
    unit_round = star_surface(np.zeros(3), radii, "").circumference_m / (2 * np.pi)
    size_m = cap.radii_m[-1] / unit_round
    centre_m = np.array([0.0, 0.0, _CENTRE_HEIGHT * size_m])
    if isinstance(electrodes, Mapping):
        measured_m = np.array(list(electrodes.values()), dtype=float)

        def misfit_mm(guess: Floats) -> Floats:
            offsets_m = measured_m - guess[:3]
            scale_m = guess[3] if circumference_m is None else size_m
            scalp_m = scale_m * _newborn_radii(unit(offsets_m) @ rotation)
            return np.asarray((np.linalg.norm(offsets_m, axis=1) - scalp_m) * 1e3)

        best = least_squares(misfit_mm, [*cap.centre_m, size_m]).x
        centre_m, size_m = best[:3], best[3] if circumference_m is None else size_m
    scalp = star_surface(centre_m, radii * size_m, "the scalp")
    if isinstance(electrodes, Mapping):
        electrodes = dict(zip(electrodes, scalp.project(centre_m, measured_m), strict=True))
    radii_m = shell_radii_m(2 * np.pi * size_m * unit_round)
    return _layered("newborn", scalp, centre_m, radii_m, electrodes, depth_m, source_count)


def sphere_geometry(
    electrodes: Electrodes = "10-20",
    *,
    circumference_m: float | None = None,
    depth_m: float | None = None,
    source_count: int = SOURCE_COUNT,
) -> HeadGeometry:
    """The four-shell sphere as surfaces, to hold the mesh solvers against the series."""
    cap = place_on_sphere(electrodes, circumference_m)
    scalp = star_surface(cap.centre_m, np.full(len(fine_mesh()[0]), cap.radii_m[-1]), "the scalp")
    placed = dict(zip(cap.names, cap.positions_m, strict=True))
    return _layered("sphere", scalp, cap.centre_m, cap.radii_m, placed, depth_m, source_count)


def scalp_around(
    cortex: Sequence[Surface], measured_m: Mapping[str, Floats] | None, notes: list[str]
) -> Surface:
    """A smooth scalp about a cortex, as far out as the electrodes are, or else a newborn's."""
    hull = ConvexHull(np.vstack([each.vertices_m for each in cortex]))
    centre_m = (hull.min_bound + hull.max_bound) / 2
    envelope = Surface(hull.points, hull.simplices.astype(np.int64), cortex[0].name)
    depth_m = NEWBORN_SOURCE_DEPTH_M
    if measured_m is not None:
        offsets_m = np.array(list(measured_m.values())) - centre_m
        gaps_m = np.linalg.norm(offsets_m, axis=1) - envelope.radii_along(centre_m, unit(offsets_m))
        depth_m = float(np.clip(np.median(gaps_m), *_CORTEX_DEPTHS_M))
    notes.append(f"No scalp was given, so one was made {depth_m * 1e3:.0f} mm outside the cortex.")
    radii_m = smooth_radii(envelope.radii_along(centre_m, fine_mesh()[0]), 8)
    return star_surface(centre_m, radii_m + depth_m, "the scalp made around the cortex")


def _layered(
    shape: str,
    scalp: Surface,
    centre_m: Floats,
    radii_m: tuple[float, ...],
    electrodes: Electrodes,
    depth_m: float | None,
    source_count: int,
) -> HeadGeometry:
    brain, inner_skull, outer_skull = (
        inset(scalp, centre_m, radii_m[-1] - radius_m, f"the {tissue}")
        for tissue, radius_m in zip(TISSUES[:-1], radii_m, strict=False)
    )
    geometry = geometry_from_surfaces(
        scalp,
        electrodes,
        outer_skull=outer_skull,
        inner_skull=inner_skull,
        brain=brain,
        depth_m=source_depth_m(depth_m, radii_m),
        source_count=source_count,
    )
    return replace(geometry, shape=shape)
