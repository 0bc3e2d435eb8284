"""Chooses the head that a recording is localized in, and says what became of its own positions."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cotside_edge.bundle import read_bundle
from cotside_edge.core.signals import Floats, RecordingInfo
from cotside_edge.electrodes import canonical_electrode, side_of
from cotside_edge.electrodes.frames import find_landmarks
from cotside_edge.electrodes.head_model import HeadModel, load_head
from cotside_edge.electrodes.nets import net_numbers
from cotside_edge.electrodes.shapes import distances, match_points
from cotside_edge.electrodes.table import check_positions
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.localization import SourceGrid
from cotside_edge.localization.lookup import bundle_grid
from cotside_edge.localization.sensors import sensor_space
from cotside_edge.localization.spans import LEAST_ELECTRODES

Head = str | os.PathLike[str] | HeadModel | SourceGrid

# A centimetre on a newborn's head. MNE's templates of the 10-20 system differ by up to 4°.
_MOST_OFFSET_DEG = 10.0
# Of the cap's size. Templates and measurements of one net agree to within 0.2.
_MOST_MISFIT_SHARE = 0.3
# Outside these the positions have no size, as on EEGLAB's unit sphere.
_LEAST_RADIUS_M, _MOST_RADIUS_M = 0.02, 0.15
_HOW_TO_USE = "To use them, build a head from them and give it as the head."


def choose_grid(
    info: RecordingInfo, head: Head | None, model: str | os.PathLike[str] | None
) -> tuple[SourceGrid, list[str]]:
    """Choose the head: the one given, or else the bundle's, or else one that fits the recording.

    A recording's own positions are most often an adult template, which knows less about a newborn
    than the default head does. So a sphere is fitted to them only if they place more channels, or
    if some electrode lies over 10° from the place that its name stands for.

    Parameters
    ----------
    info
        The recording's channels and positions.
    head
        A head or its file, if the user gave one.
    model
        A bundle whose head to use, if the user gave one.

    Returns
    -------
    grid : SourceGrid
        The head.
    notes : list of str
        Whether the recording's positions were used, if it has any.
    """
    if head is not None and model is not None:
        raise CotsideError("--head and --model both name a head. Give one of them.")
    grid = _load(head, model)
    positions_m = {
        name: np.array(place)
        for name, place in info.positions_m.items()
        if name not in info.bad_channels
    }
    if not positions_m:
        return grid, []
    if head is not None or model is not None:
        _check_same_net(info, positions_m, grid)
        return grid, ["The electrodes are placed as in the given head, not as in the recording."]
    unused = "The default head is used, not the recording's own positions"
    good = np.array([each.name not in info.bad_channels for each in info.channels])
    by_default, by_own = (
        len(sensor_space(info.channels, names, good).electrodes)
        for names in (grid.electrode_names, list(positions_m))
    )
    if by_own < LEAST_ELECTRODES and by_own <= by_default:
        return grid, [f"{unused}: they place only {by_own} electrodes."]
    try:
        return _fitted_if_needed(grid, positions_m, by_own - by_default, unused)
    except CotsideError as error:
        raise RecordingError(
            f"{info.path}: its electrode positions cannot be used. {error} Or give a head."
        ) from None


def _load(head: Head | None, model: str | os.PathLike[str] | None) -> SourceGrid:
    if head is None:
        return bundle_grid(read_bundle(None if model is None else Path(model)))
    if isinstance(head, SourceGrid):
        return head
    if isinstance(head, HeadModel):
        return SourceGrid.from_head(head)
    if not Path(head).is_file():
        raise CotsideError(f"{head} is no file. Make a head with cotside head build.")
    grid = SourceGrid.from_head(load_head(Path(head)))
    _check_sides(str(head), grid)
    return grid


def _check_sides(name: str, grid: SourceGrid) -> None:
    """An earlier Cotside took a numbered net's axes on trust, and stored the wrong sides."""
    landmarks = find_landmarks(grid.electrode_names, grid.electrodes_m)
    sides = {row: side_of(place) for row, place in landmarks.places.items()}
    rows = [row for row, side in sides.items() if side != "midline"]
    if landmarks.net is None or len(set(grid.sides)) < 2:
        return
    under = distances(grid.electrodes_m[rows], grid.sources_m).argmin(axis=1)
    if np.mean([grid.sides[at] == sides[row] for row, at in zip(rows, under, strict=True)]) < 0.8:
        raise CotsideError(
            f"{name} was built from a {landmarks.net} net that was turned or mirrored, so its "
            "sides are wrong. Build it again with cotside head build."
        )


def _check_same_net(
    info: RecordingInfo, positions_m: Mapping[str, Floats], grid: SourceGrid
) -> None:
    numbered = {grid.electrode_names[row]: row for row in net_numbers(grid.electrode_names)}
    rows = {name: row for name, row in numbered.items() if name in positions_m}
    if len(rows) < LEAST_ELECTRODES:
        return
    heads_m = grid.electrodes_m[list(rows.values())]
    match = match_points(np.array([positions_m[name] for name in rows]), heads_m)
    if match.mirrored or match.misfit > _MOST_MISFIT_SHARE * np.sqrt(heads_m.var(axis=0).sum()):
        how = f"lie {match.misfit * 1e3:.0f} mm from" if not match.mirrored else "do not match"
        raise RecordingError(
            f"{info.path}: the head was built for another net, since its electrodes {how} the "
            "recording's own of the same names. Build a head from this recording's positions."
        )


def _fitted_if_needed(
    default: SourceGrid, positions_m: Mapping[str, Floats], more_placed: int, unused: str
) -> tuple[SourceGrid, list[str]]:
    # Fitting needs SciPy's optimiser, which is slow to load, and most recordings have no positions.
    from cotside_host.head.layouts import standard_directions
    from cotside_host.head.sphere import place_on_sphere, sphere_head
    from cotside_host.head.tissues import LARGEST_NEWBORN_CIRCUMFERENCE_M

    try:
        checked = check_positions("The montage", positions_m)
    except CotsideError as error:
        if more_placed > 0:
            raise
        place_on_sphere(positions_m)  # Refuses a mirror image, which puts the names in doubt too.
        return default, [f"{unused}. {error}"]
    if not _LEAST_RADIUS_M < checked.radius_m < _MOST_RADIUS_M:
        checked = checked.as_template()
    positions_m = checked.places_m
    cap = place_on_sphere(positions_m)
    reason = f"they place {more_placed} more electrodes than the default head"
    if more_placed <= 0 and not any(map(canonical_electrode, cap.names)):
        reason = "they place electrodes that the default head lacks"
    elif more_placed <= 0:
        offsets_deg = {}
        for name, found in zip(cap.names, cap.anatomy.to_standard(cap.directions), strict=True):
            if canonical_electrode(name):
                (usual,) = standard_directions([name], 1.0).values()
                offsets_deg[name] = float(np.degrees(np.arccos(np.clip(found @ usual, -1, 1))))
        worst = max(offsets_deg, key=offsets_deg.__getitem__)
        if offsets_deg[worst] <= _MOST_OFFSET_DEG:
            agreement = f"they follow its layout to within {offsets_deg[worst]:.0f}°"
            return default, [f"{unused}: {agreement}. {_HOW_TO_USE}"]
        reason = f"{worst} lies {offsets_deg[worst]:.0f}° from its usual place"
    circumference_cm = 200 * np.pi * cap.radii_m[-1]
    note = (
        f"A sphere of {circumference_cm:.0f} cm around is fitted to the recording's own positions, "
        f"since {reason}. Sources are in their frame."
    )
    if circumference_cm > 100 * LARGEST_NEWBORN_CIRCUMFERENCE_M:
        note += " No newborn's head is so large: if the positions are a template, give a head."
    return SourceGrid.from_head(sphere_head(positions_m)), [note, *checked.notes]
