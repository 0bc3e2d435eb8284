"""Lead fields by OpenMEEG's symmetric boundary element method."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import openmeeg
from openmeeg._openmeeg_wrapper import OrientedMesh, SimpleDomain
from scipy.interpolate import RBFInterpolator
from scipy.linalg import lapack

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.head_model import HeadModel, Triangles
from cotside_edge.errors import CotsideError
from cotside_host.head.cortex import hull_triangles, spiral_directions
from cotside_host.head.geometry import HeadGeometry
from cotside_host.head.layouts import unit
from cotside_host.head.surfaces import Surface, neighbour_mean
from cotside_host.head.tissues import NEWBORN, Conductivities

BEM_VERTICES = 800

_VERTEX_RANGE = (100, 2000)
# Triangles shrink by this factor at the vertex, near the sources, and grow by it at the neck.
_GRADING = 0.7
_SOURCES_AT_ONCE = 200
_CLEARANCE_M, _LONGEST_MOVE_M, _MOST_MOVED_SHARE = 0.0005, 0.006, 0.02


def bem_head(
    geometry: HeadGeometry,
    *,
    conductivities: Conductivities = NEWBORN,
    vertices: int = BEM_VERTICES,
    progress: Callable[[float], None] = lambda share: None,
) -> HeadModel:
    """Compute a head's lead field by the boundary element method (BEM).

    The potential obeys ∇·(σ∇V) = ∇·J for a source current J. With σ constant between nested
    surfaces, the unknowns are only the potential and the normal current on those surfaces. They
    solve H x = D q, where H is OpenMEEG's symmetric head matrix and D holds the dipoles' terms. The
    lead field is S H⁻¹ D, with S reading the scalp at the electrodes.

    Parameters
    ----------
    geometry
        The boundaries, the electrodes and the sources.
    conductivities
        Those of the tissues between the boundaries.
    vertices
        The number on each boundary, from 100 to 2000.
    progress
        Is told the share that is done.

    Returns
    -------
    HeadModel
        With a lead field of [electrode, source, axis] in V/(A·m), against the electrodes' average.

    References
    ----------
    Odabaee (2015), "Neonatal EEG source localization", PhD thesis, University of Queensland,
    section 4.3.6.2, on such a model of a newborn.
    """
    if not _VERTEX_RANGE[0] <= vertices <= _VERTEX_RANGE[1]:
        raise CotsideError(
            f"A mesh of {vertices} vertices was asked for; give {_VERTEX_RANGE[0]} to "
            f"{_VERTEX_RANGE[1]}."
        )
    centre_m = geometry.centre_m
    electrodes = unit(geometry.electrodes_m - centre_m)
    directions, triangles = _graded_mesh(vertices)
    shells_m = [
        boundary.project(centre_m, centre_m + directions)
        for boundary in geometry.boundaries.values()
    ]
    geometry = _with_sources_inside(geometry, shells_m[0], triangles)
    # Inside the innermost boundary is brain, whether that boundary is the brain's or the skull's.
    values = [conductivities.brain]
    values += [getattr(conductivities, tissue) for tissue in list(geometry.boundaries)[1:]]
    sources_m = geometry.cortex.positions_m
    lead_field = np.empty((len(geometry.electrodes_m), len(sources_m), 3))
    with openmeeg.use_log_level("error"):
        model = _nested(shells_m, triangles, values)
        transfer = _transfer(model, _readout(electrodes, directions, triangles), len(shells_m))
        for start in range(0, len(sources_m), _SOURCES_AT_ONCE):
            progress(0.3 + 0.7 * start / len(sources_m))
            part = slice(start, start + _SOURCES_AT_ONCE)
            lead_field[:, part] = _potentials(model, transfer, sources_m[part])
    return geometry.with_lead_field(
        lead_field - lead_field.mean(axis=0),
        solver="bem",
        shells=len(shells_m),
        vertices=vertices,
        conductivities_s_per_m=asdict(conductivities),
    )


def _graded_mesh(count: int) -> tuple[Floats, Triangles]:
    even = spiral_directions(count)
    polar = 2 * np.arctan(_GRADING * np.tan(np.arccos(even[:, 2]) / 2))
    directions = np.column_stack([unit(even[:, :2]) * np.sin(polar)[:, None], np.cos(polar)])
    return directions, hull_triangles(directions)


def _with_sources_inside(
    geometry: HeadGeometry, shell_m: Floats, triangles: Triangles
) -> HeadGeometry:
    """The cortex under a dense net reaches the base of the head, where the mesh cuts corners."""
    offsets_m = geometry.cortex.positions_m - geometry.centre_m
    limits_m = Surface(shell_m, triangles, "").radii_along(geometry.centre_m, unit(offsets_m))
    beyond_m = np.linalg.norm(offsets_m, axis=1) - limits_m
    if not (outside := beyond_m >= 0).any():
        return geometry
    if outside.mean() > _MOST_MOVED_SHARE or beyond_m.max() > _LONGEST_MOVE_M:
        raise CotsideError(
            f"With {len(shell_m)} vertices the mesh is so coarse that it leaves {outside.sum()} "
            "sources outside the brain. Raise --vertices."
        )
    moves_m = np.maximum(beyond_m + _CLEARANCE_M, 0.0)
    positions_m = geometry.cortex.positions_m - unit(offsets_m) * moves_m[:, None]
    note = (
        f"{np.count_nonzero(moves_m)} sources were moved inward, by at most "
        f"{moves_m.max() * 1e3:.1f} mm, to lie inside the mesh. More --vertices would avoid that."
    )
    cortex = replace(geometry.cortex, positions_m=positions_m)
    return replace(geometry, cortex=cortex, notes=(*geometry.notes, note))


def _nested(shells_m: list[Floats], triangles: Triangles, conductivities: list[float]) -> Any:
    # OpenMEEG wants triangles wound inward, and silently flips the sign of everything otherwise.
    names = [f"shell{number}" for number in range(len(shells_m))]
    meshes = {
        name: (shell_m, triangles[:, ::-1].copy())
        for name, shell_m in zip(names, shells_m, strict=True)
    }
    domains = {}
    for number, conductivity in enumerate([*conductivities, 0.0]):
        walls = [(name, SimpleDomain.Inside) for name in names[number : number + 1]]
        walls += [(names[number - 1], SimpleDomain.Outside)] if number else []
        domains[f"tissue{number}"] = (walls, conductivity)
    interfaces = {name: [(name, OrientedMesh.Normal)] for name in names}
    return openmeeg.make_geometry(meshes, interfaces, domains)


def _readout(electrodes: Floats, directions: Floats, triangles: Triangles) -> Floats:
    """[vertex, electrode]: the weights that give an electrode's potential from the vertices'.

    The solution is a best fit by flat triangles, which overshoots at the vertices by h²/16 of
    the Laplacian. A quarter of the neighbours' mean cancels that, and a spline does the rest.
    """
    corrected = 0.75 * np.eye(len(directions)) + 0.25 * neighbour_mean(triangles).toarray()
    return np.asarray(RBFInterpolator(directions, corrected, kernel="cubic")(electrodes).T)


def _transfer(model: Any, readout: Floats, shells: int) -> Floats:
    """[electrode, unknown]. One solve for the electrodes is far quicker than OpenMEEG's inverse."""
    packed = openmeeg.HeadMat(model, openmeeg.Integrator(2, 0, 0.005))
    upper = lapack.dtpttr(packed.nlin(), packed.array_flat())[0]
    # The unknowns are the potentials of each shell in turn, and then the currents.
    wanted = np.zeros((len(upper), readout.shape[1]))
    wanted[(shells - 1) * len(readout) : shells * len(readout)] = readout
    work = int(lapack.dsysv_lwork(len(upper))[0])
    *_, solution, failure = lapack.dsysv(upper, wanted, lwork=work, overwrite_a=True)
    if failure:
        raise CotsideError("The boundaries give a singular system. Check that they do not touch.")
    return np.asarray(solution.T)


def _potentials(model: Any, transfer: Floats, sources_m: Floats) -> Floats:
    dipoles = np.hstack([np.repeat(sources_m, 3, axis=0), np.tile(np.eye(3), (len(sources_m), 1))])
    terms = openmeeg.DipSourceMat(
        model,
        openmeeg.Matrix(np.asfortranarray(dipoles)),
        openmeeg.Integrator(2, 6, 0.001),
        "tissue0",
    )
    return np.asarray(transfer @ terms.array()).reshape(len(transfer), -1, 3)
