"""From the choices of ``cotside head build`` and `cotside.build_head` to a head model."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TypeAlias

from cotside_edge.core.plugins import import_extra
from cotside_edge.core.progress import progress_bar
from cotside_edge.electrodes.head_model import HeadModel
from cotside_edge.errors import CotsideError
from cotside_edge.localization import make_lookup
from cotside_host.head.anatomy_files import AnatomyFiles, read_anatomy
from cotside_host.head.electrode_files import ChosenElectrodes, ElectrodeChoice, choose_electrodes
from cotside_host.head.fit_file import read_fit
from cotside_host.head.generated import newborn_geometry, sphere_geometry
from cotside_host.head.sphere import sphere_head
from cotside_host.head.tissues import NEWBORN, Conductivities

PathLike: TypeAlias = str | os.PathLike[str]
# x, y and z in millimetres, as numbers or as the text of a flag.
Point: TypeAlias = str | Sequence[float]

# The solvers that each shape can use, its default first.
_SOLVERS = {
    "sphere": ("series", "bem", "fem"),
    "newborn": ("bem", "fem"),
    "surfaces": ("bem", "fem"),
    "volume": ("fem", "bem"),
}
_AXES = ("ras", "als")
_SOURCE_COUNTS = range(20, 50_001)
_BOUNDARY_FILES = {"scalp", "outer_skull", "inner_skull", "brain"}


@dataclass(frozen=True, kw_only=True)
class _Choices:
    """In metres. None leaves a choice to the defaults of the shape and the solver."""

    electrodes: ChosenElectrodes
    shape: str | None
    solver: str | None
    files: AnatomyFiles
    conductivities: Conductivities
    circumference_m: float | None
    depth_m: float | None
    source_count: int
    vertices: int | None
    element_m: float | None
    fontanelle_m: float | None


def build_head(
    *,
    shape: str | None,
    electrodes: ElectrodeChoice,
    electrode_unit: str | None,
    template: bool = False,
    solver: str | None,
    circumference_cm: float | None,
    depth_mm: float | None,
    sources: int,
    fit: PathLike | None,
    sigma_brain: float,
    sigma_csf: float,
    sigma_skull: float | None,
    sigma_scalp: float,
    sigma_fontanelle: float | None,
    scalp: PathLike | None,
    outer_skull: PathLike | None,
    inner_skull: PathLike | None,
    brain: PathLike | None,
    cortex: PathLike | Sequence[PathLike] | None,
    atlas: PathLike | Sequence[PathLike] | None,
    volume: PathLike | None,
    labels: str | None,
    axes: str | None,
    nasion: Point | None,
    lpa: Point | None,
    rpa: Point | None,
    vertices: int | None,
    element_mm: float | None,
    fontanelle_mm: float | None,
) -> HeadModel:
    """Compute a head model and its lookup. `cotside.build_head` explains each keyword."""
    chosen = choose_electrodes(electrodes, table_unit=electrode_unit)
    chosen = chosen.as_template() if template else chosen
    depth_m, circumference_m = _metres(depth_mm, 1e-3), _metres(circumference_cm, 1e-2)
    notes = chosen.notes
    if fit is not None:
        fitted = read_fit(Path(fit))
        notes = (*fitted.notes, *notes)
        sigma_skull = fitted.skull_s_per_m if sigma_skull is None else sigma_skull
        depth_m = fitted.depth_m if depth_m is None and not cortex else depth_m
        if circumference_m is None and not (scalp or volume or cortex or chosen.are_measured):
            circumference_m = fitted.circumference_m
    if circumference_m is None and not (scalp or volume or cortex):
        notes = (*notes, *chosen.size_notes())
    choices = _Choices(
        electrodes=chosen,
        shape=shape,
        solver=solver,
        files=AnatomyFiles(
            scalp=_path(scalp),
            outer_skull=_path(outer_skull),
            inner_skull=_path(inner_skull),
            brain=_path(brain),
            cortex=_paths(cortex),
            atlas=_paths(atlas),
            volume=_path(volume),
            labels=labels,
            axes=axes,
            nasion=_point_text(nasion),
            lpa=_point_text(lpa),
            rpa=_point_text(rpa),
        ),
        conductivities=Conductivities(
            brain=sigma_brain,
            csf=sigma_csf,
            skull=NEWBORN.skull if sigma_skull is None else sigma_skull,
            scalp=sigma_scalp,
            fontanelle=sigma_fontanelle,
        ),
        circumference_m=circumference_m,
        depth_m=depth_m,
        source_count=sources,
        vertices=vertices,
        element_m=_metres(element_mm, 1e-3),
        fontanelle_m=_metres(fontanelle_mm, 1e-3),
    )
    with progress_bar("Computing the lead field", 1.0) as progress:
        head = _solve(choices, *_settle(choices), progress)
    description = {**head.description, "notes": [*notes, *head.description.get("notes", ())]}
    return with_lookup(replace(head, description=description))


def with_lookup(head: HeadModel) -> HeadModel:
    """Add the fixed-point lookup, which the box searches, to a head model."""
    return replace(head, lookup=make_lookup(head))


def _metres(value: float | None, metres_per_unit: float) -> float | None:
    return None if value is None else value * metres_per_unit


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def _paths(paths: PathLike | Sequence[PathLike] | None) -> list[Path]:
    return [
        Path(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())
    ]


def _point_text(point: Point | None) -> str | None:
    return point if point is None or isinstance(point, str) else ",".join(map(str, point))


def _settle(choices: _Choices) -> tuple[str, str]:
    """The shape and the solver. A flag that would change nothing is refused, not ignored."""
    files = choices.files
    for name, word, known in (("shape", choices.shape, _SOLVERS), ("axes", files.axes, _AXES)):
        if word is not None and word not in known:
            raise CotsideError(f"--{name} is {word!r}. Choose from {', '.join(known)}.")
    if choices.source_count not in _SOURCE_COUNTS:
        raise CotsideError(
            f"--sources is {choices.source_count}. Give a whole number from {_SOURCE_COUNTS[0]} to "
            f"{_SOURCE_COUNTS[-1]}."
        )
    given = {each.name for each in fields(files) if getattr(files, each.name)}
    shape = choices.shape or ("volume" if files.volume else "surfaces" if given else "sphere")
    solver = choices.solver or _SOLVERS[shape][0]
    if solver not in _SOLVERS[shape]:
        raise CotsideError(f"--shape {shape} needs --solver {' or '.join(_SOLVERS[shape])}.")
    unused = {"surfaces": {"volume", "labels"}, "volume": _BOUNDARY_FILES}.get(shape, given) & given
    if choices.circumference_m is not None and shape in ("surfaces", "volume"):
        unused.add("circumference_cm")
    if unused:
        flag = min(unused).replace("_", "-")
        raise CotsideError(f"--{flag} has no use with --shape {shape}. Leave one of them out.")
    for flag, value, needed in (
        ("--vertices", choices.vertices, "bem"),
        ("--element-mm", choices.element_m, "fem"),
        ("--fontanelle-mm", choices.fontanelle_m, "fem"),
        ("--sigma-fontanelle", choices.conductivities.fontanelle, "fem"),
    ):
        if value is not None and solver != needed:
            raise CotsideError(f"{flag} needs --solver {needed}, but the solver is {solver}.")
    if files.cortex and choices.depth_m is not None:
        raise CotsideError("--depth-mm has no use with --cortex. Leave one of them out.")
    return shape, solver


def _solve(
    choices: _Choices, shape: str, solver: str, progress: Callable[[float], None]
) -> HeadModel:
    if solver == "series":
        return sphere_head(
            choices.electrodes.electrodes,
            circumference_m=choices.circumference_m,
            conductivities=choices.conductivities,
            depth_m=choices.depth_m,
            source_count=choices.source_count,
        )
    # This refuses in one line, before any work, on an install that lacks the mesh libraries.
    import_extra(f"cotside_host.head.{solver}", f"The solver {solver}")
    volume = None
    if shape in ("sphere", "newborn"):
        geometry = (sphere_geometry if shape == "sphere" else newborn_geometry)(
            choices.electrodes.electrodes,
            circumference_m=choices.circumference_m,
            depth_m=choices.depth_m,
            source_count=choices.source_count,
        )
    else:
        geometry, volume = read_anatomy(
            choices.files,
            choices.electrodes,
            depth_m=choices.depth_m,
            source_count=choices.source_count,
        )
    if solver == "bem":
        from cotside_host.head.bem import BEM_VERTICES, bem_head

        vertices = BEM_VERTICES if choices.vertices is None else choices.vertices
        return bem_head(
            geometry, conductivities=choices.conductivities, vertices=vertices, progress=progress
        )
    from cotside_host.head.fem import ELEMENT_M, fem_head

    return fem_head(
        geometry,
        volume,
        conductivities=choices.conductivities,
        element_m=ELEMENT_M if choices.element_m is None else choices.element_m,
        fontanelle_m=choices.fontanelle_m,
        progress=progress,
    )
