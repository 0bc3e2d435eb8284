"""Puts electrodes on a scalp that is not a sphere."""

from collections.abc import Mapping

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.errors import CotsideError
from cotside_host.head.layouts import (
    LINEAR_ARRAY_COUNT,
    LINEAR_ARRAY_SPACING_M,
    Anatomy,
    Electrodes,
    Template,
    fit_anatomy,
    fit_sphere,
    standard_directions,
    unit,
)
from cotside_host.head.surfaces import Surface

# The vertex's height over the plane of the nasion and the ears, as a share of the circumference.
_VAULT_HEIGHTS = (0.15, 0.28)
_USUAL_VAULT_HEIGHT = 0.22
_USUAL_GAP_M, _WIDEST_GAP_M = 0.005, 0.015
_LEAST_KEPT_SHARE = 0.7
_ARC_STEPS = 121
# Makers draw the nasion and the ears about 110° from the vertex of a cap's sphere.
_USUAL_STRETCH = 1.2
_LOWEST_POLAR_RAD = np.radians(115.0)


def place_on_scalp(
    electrodes: Electrodes, scalp: Surface, centre_m: Floats, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    """Names and positions. Digitised positions must already lie close to the scalp."""
    if isinstance(electrodes, Template):
        directions = _template_directions(electrodes, notes)
    elif isinstance(electrodes, Mapping):
        return _project_digitised(electrodes, scalp, centre_m, notes)
    else:
        directions = standard_directions(electrodes, scalp.circumference_m / (2 * np.pi))
    places_m = _measure_out(np.array(list(directions.values())), scalp, centre_m, notes)
    if electrodes == "linear":
        places_m = _at_array_spacing(places_m, scalp, centre_m)
    return tuple(directions), places_m


def _template_directions(template: Template, notes: list[str]) -> dict[str, Floats]:
    """Its directions on the standard sphere, whose equator is at the nasion and the ears."""
    points_m = np.array(list(template.values()))
    directions = unit(points_m - fit_sphere(points_m)[0])
    anatomy = fit_anatomy(dict(zip(template, directions, strict=True)))
    anatomy = anatomy if anatomy.from_names else Anatomy(stretch=_USUAL_STRETCH)
    standard = dict(zip(template, anatomy.to_standard(directions), strict=True))
    notes.append("The cap's layout was measured out along the scalp, as 10-20 places are.")
    if low := [name for name, to in standard.items() if to[2] < np.cos(_LOWEST_POLAR_RAD)]:
        notes.append(f"Left out, as on the face or the neck: {', '.join(low)}.")
    return {name: direction for name, direction in standard.items() if name not in low}


def _project_digitised(
    electrodes: Mapping[str, Floats], scalp: Surface, centre_m: Floats, notes: list[str]
) -> tuple[tuple[str, ...], Floats]:
    names, measured_m = np.array(list(electrodes)), np.array(list(electrodes.values()), dtype=float)
    places_m = scalp.project(centre_m, measured_m)
    gaps_m = np.linalg.norm(places_m - measured_m, axis=1)
    # A dense net reaches the cheeks and the neck, where a scan's scalp is cut off or has no face.
    low = unit(measured_m - centre_m)[:, 2] < -0.2
    low &= not low.all()
    kept = ~(low & (gaps_m > _WIDEST_GAP_M))
    usual_m, widest_m = np.median(gaps_m[~low]), gaps_m[kept].max()
    worst = f"{names[kept][gaps_m[kept].argmax()]} by {widest_m * 1e3:.1f} mm"
    if usual_m > _USUAL_GAP_M or widest_m > _WIDEST_GAP_M or kept.mean() < _LEAST_KEPT_SHARE:
        raise CotsideError(
            f"The electrodes miss {scalp.name} by {usual_m * 1e3:.1f} mm as a rule, and {worst}. "
            "Give both in one frame, or align them with --nasion, --lpa and --rpa. If the cap was "
            "not measured on this head, add --template."
        )
    if not kept.all():
        notes.append(f"Left out, as off the scalp at the face or neck: {', '.join(names[~kept])}.")
    if widest_m > 0.001:
        notes.append(f"The electrodes were moved onto the scalp; the furthest was {worst}.")
    return tuple(names[kept].tolist()), places_m[kept]


def _measure_out(directions: Floats, scalp: Surface, centre_m: Floats, notes: list[str]) -> Floats:
    """The 10-5 percentages, as a tape gives them: along the scalp from the vertex to the base."""
    top_m, base_m = scalp.vertices_m[:, 2].max(), 0.0
    if not _VAULT_HEIGHTS[0] < top_m / scalp.circumference_m < _VAULT_HEIGHTS[1]:
        base_m = top_m - _USUAL_VAULT_HEIGHT * scalp.circumference_m
        notes.append(
            "The level of the nasion and the ears was estimated from the head's size. "
            "Give --nasion, --lpa and --rpa to place the electrodes by them."
        )
    origin_m = np.array([centre_m[0], centre_m[1], base_m])
    sideways = unit(directions * [1.0, 1.0, 0.0] + [0.0, 1e-9, 0.0])
    angles = np.linspace(0.0, 2 * np.pi / 3, _ARC_STEPS)
    rays = sideways[:, None] * np.sin(angles)[:, None] + np.outer(np.cos(angles), [0.0, 0.0, 1.0])
    # The pivot of the rays is at the base, where a scalp that ends at the ears may already stop.
    pivot_m = origin_m if scalp.vertices_m[:, 2].min() < base_m - 0.005 else centre_m
    arcs_m = scalp.project(pivot_m, pivot_m + rays.reshape(-1, 3)).reshape(rays.shape)
    places_m = []
    for arc_m, direction in zip(arcs_m, directions, strict=True):
        lengths_m = _lengths_along(arc_m)
        to_base_m = np.interp(-base_m, np.maximum.accumulate(-arc_m[:, 2]), lengths_m)
        share = np.arccos(np.clip(direction[2], -1, 1)) / (np.pi / 2)
        places_m.append([np.interp(share * to_base_m, lengths_m, axis) for axis in arc_m.T])
    return scalp.project(centre_m, np.array(places_m))


def _lengths_along(points_m: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points_m, axis=0), axis=1)))


def _at_array_spacing(places_m: Floats, scalp: Surface, centre_m: Floats) -> Floats:
    """Slide the pins along their line until they are the array's own distance apart."""
    overhang = 10
    extended_m = np.pad(places_m, ((overhang, overhang), (0, 0)), "reflect", reflect_type="odd")
    line_m = scalp.project(centre_m, extended_m)
    lengths_m = _lengths_along(line_m)
    steps = np.arange(LINEAR_ARRAY_COUNT) - (LINEAR_ARRAY_COUNT - 1) / 2
    wanted_m = np.median(lengths_m) + steps * LINEAR_ARRAY_SPACING_M
    return np.column_stack([np.interp(wanted_m, lengths_m, axis) for axis in line_m.T])
