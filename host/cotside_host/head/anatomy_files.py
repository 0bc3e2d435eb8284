"""Gathers a baby's own surfaces or volume into one geometry, in the head frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes.frames import FIDUCIALS, fiducial_frame, transform
from cotside_edge.errors import CotsideError
from cotside_host.head.electrode_files import ChosenElectrodes
from cotside_host.head.generated import scalp_around
from cotside_host.head.geometry import HeadGeometry, geometry_from_surfaces
from cotside_host.head.layouts import unit
from cotside_host.head.reading import FROM_NOSE_FIRST, is_mat
from cotside_host.head.surfaces import Surface
from cotside_host.head.volumes import Volume, geometry_from_volume

_FIDUCIAL_SPAN_M = (0.03, 0.2)
_FURTHEST_FROM_SCALP_M = 0.015
_AS_IF_MEASURED_M = 0.0015


@dataclass(frozen=True, kw_only=True)
class AnatomyFiles:
    """Each field is a flag of `cotside head build`."""

    scalp: Path | None = None
    outer_skull: Path | None = None
    inner_skull: Path | None = None
    brain: Path | None = None
    cortex: Sequence[Path] = ()
    atlas: Sequence[Path] = ()
    volume: Path | None = None
    labels: str | None = None
    axes: str | None = None
    # `x,y,z` in millimetres, in the coordinates of the files.
    nasion: str | None = None
    lpa: str | None = None
    rpa: str | None = None


def read_anatomy(
    files: AnatomyFiles, chosen: ChosenElectrodes, *, depth_m: float | None, source_count: int
) -> tuple[HeadGeometry, Volume | None]:
    fiducials_m = _fiducials(files)
    to_head = np.eye(4) if fiducials_m is None else head_frame(*fiducials_m)
    frames = [to_head]
    if (
        fiducials_m is not None
        and chosen.are_measured
        and set(FIDUCIALS) <= set(chosen.fiducials_m)
    ):
        cap_frame = head_frame(*map(chosen.fiducials_m.__getitem__, FIDUCIALS))
        frames = [np.linalg.inv(cap_frame) @ to_head]
    elif chosen.cap and chosen.are_measured and fiducials_m is None:
        # The anatomy may be in the frame that the cap had before it was turned.
        shared = chosen.cap.to_head @ (FROM_NOSE_FIRST.T if _is_nose_first(files) else np.eye(4))
        was_upright = np.allclose(chosen.cap.to_head, np.eye(4))
        frames += [] if np.allclose(shared, to_head) or was_upright else [shared]
    fitted, errors = [], []
    for frame in frames:
        try:
            fitted.append((*_in_frame(files, chosen, frame, depth_m, source_count), frame))
        except CotsideError as error:
            errors.append(error)
    is_close = any(_usual_gap_m(each, chosen) < _AS_IF_MEASURED_M for each, _, _ in fitted)
    if chosen.are_measured and chosen.are_an_infant_average and not is_close:
        return read_anatomy(files, chosen.as_template(), depth_m=depth_m, source_count=source_count)
    if not fitted:
        raise errors[0]
    geometry, volume, frame = min(fitted, key=lambda each: _usual_gap_m(each[0], chosen))
    if frame is not frames[0]:
        note = "The anatomy is in the frame of the cap's file, and was moved with it."
        geometry = replace(geometry, notes=(*geometry.notes, note))
    if fiducials_m is not None:
        _check_on_scalp(transform(fiducials_m, frame), geometry)
    elif not chosen.are_measured:
        _check_faces_forward(geometry.boundaries["scalp"])
    return geometry, volume


def _usual_gap_m(geometry: HeadGeometry, chosen: ChosenElectrodes) -> float:
    if (measured_m := chosen.positions_m) is None:
        return 0.0
    offsets_m = geometry.electrodes_m - [measured_m[name] for name in geometry.electrode_names]
    return float(np.median(np.linalg.norm(offsets_m, axis=1)))


def _in_frame(
    files: AnatomyFiles,
    chosen: ChosenElectrodes,
    to_head: Floats,
    depth_m: float | None,
    source_count: int,
) -> tuple[HeadGeometry, Volume | None]:
    from cotside_host.head.atlas_files import name_vertices
    from cotside_host.head.surface_files import read_surface
    from cotside_host.head.volume_files import parse_labels, read_volume

    def surface(path: Path | None) -> Surface | None:
        return read_surface(path, axes=files.axes).moved(to_head) if path else None

    sheets = [read_surface(at, closed=False, axes=files.axes).moved(to_head) for at in files.cortex]
    cortex = list(zip(sheets, name_vertices(sheets, files.atlas), strict=True))
    if files.volume:
        volume = read_volume(files.volume, parse_labels(files.labels) if files.labels else None)
        volume = volume.moved(to_head @ FROM_NOSE_FIRST if files.axes == "als" else to_head)
        return geometry_from_volume(
            volume, chosen.electrodes, cortex=cortex, depth_m=depth_m, source_count=source_count
        ), volume
    inside = {
        name: surface(getattr(files, name)) for name in ("outer_skull", "inner_skull", "brain")
    }
    notes: list[str] = []
    if (scalp := surface(files.scalp)) is None:
        if not sheets or any(inside.values()):
            raise CotsideError(
                "A head from files needs --scalp or --volume, or else only --cortex."
            )
        scalp = scalp_around(sheets, chosen.positions_m if chosen.are_measured else None, notes)
    geometry = geometry_from_surfaces(
        scalp,
        chosen.electrodes,
        outer_skull=inside["outer_skull"],
        inner_skull=inside["inner_skull"],
        brain=inside["brain"],
        cortex=cortex,
        depth_m=depth_m,
        source_count=source_count,
    )
    return replace(geometry, notes=(*notes, *geometry.notes)), None


def head_frame(nasion_m: Floats, lpa_m: Floats, rpa_m: Floats) -> Floats:
    """The affine into the frame with x through the ears and y through the nasion."""
    width_m = np.linalg.norm(rpa_m - lpa_m)
    spans_m = np.array([width_m, np.linalg.norm(np.cross(nasion_m - lpa_m, unit(rpa_m - lpa_m)))])
    if not _FIDUCIAL_SPAN_M[0] < spans_m.min() <= spans_m.max() < _FIDUCIAL_SPAN_M[1]:
        raise CotsideError(
            f"The ears are {spans_m[0] * 1e3:.3g} mm apart, with the nasion {spans_m[1] * 1e3:.3g}"
            " mm in front. Give --nasion, --lpa and --rpa in millimetres."
        )
    return fiducial_frame(nasion_m, lpa_m, rpa_m)


def _is_nose_first(files: AnatomyFiles) -> bool:
    outermost = files.scalp or (None if files.volume else next(iter(files.cortex), None))
    return files.axes == "als" if files.axes else bool(outermost and is_mat(outermost))


def _fiducials(files: AnatomyFiles) -> Floats | None:
    texts = [files.nasion, files.lpa, files.rpa]
    if not any(texts):
        return None
    try:
        places_m = np.array([(text or "").split(",") for text in texts], float).reshape(3, 3) / 1e3
    except ValueError:
        raise CotsideError(
            "Give all of --nasion, --lpa and --rpa, each as x,y,z in mm: --lpa=-48,0,0."
        ) from None
    return transform(places_m, FROM_NOSE_FIRST) if _is_nose_first(files) else places_m


def _check_on_scalp(fiducials_m: Floats, geometry: HeadGeometry) -> None:
    scalp = geometry.boundaries["scalp"]
    gaps_m = np.linalg.norm(scalp.project(geometry.centre_m, fiducials_m) - fiducials_m, axis=1)
    if gaps_m.max() > _FURTHEST_FROM_SCALP_M:
        raise CotsideError(
            f"--{FIDUCIALS[gaps_m.argmax()]} lies {gaps_m.max() * 1e3:.0f} mm from {scalp.name}. "
            "Give it in that file's own coordinates, in millimetres."
        )
    if transform(geometry.centre_m, head_frame(*fiducials_m))[2] < -_FURTHEST_FROM_SCALP_M / 3:
        raise CotsideError("The fiducials turn the head upside down. Exchange --lpa and --rpa.")


def _check_faces_forward(scalp: Surface) -> None:
    width_m, length_m, _ = np.ptp(scalp.vault_m, axis=0)
    if width_m > 1.1 * length_m:
        raise CotsideError(
            f"{scalp.name} is wider ({width_m * 1e3:.0f} mm) than it is long "
            f"({length_m * 1e3:.0f} mm), so it does not face along y. Say which way it faces "
            "with --axes ras or als, or with --nasion, --lpa and --rpa."
        )
