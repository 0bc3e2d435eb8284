"""Pictures of localization: the regions in time and frequency, and maps on the cortex."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import zip_longest
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from matplotlib.tri import Triangulation

from cotside_edge.core.signals import Floats
from cotside_edge.core.source_track import place_name
from cotside_edge.electrodes.positions import flatten
from cotside_edge.errors import CotsideError
from cotside_edge.localization import Localization, Source, SourceGrid
from cotside_edge.localization.settings import METHODS
from cotside_edge.localization.sources import Plane
from cotside_edge.study.head_map import region_outline
from cotside_host.head import sphere_head
from cotside_host.head.layouts import fit_sphere
from cotside_host.plotting import COLOURS, INK, MUTED, SEIZURE, new_figure, plain, save

__all__ = ["cortex_figure", "draw_source_map", "regions_figure"]

_MOST_MAPS = 6
_MOST_NAMED_ELECTRODES = 32
_LOBE_SHADES = ("#eef1f4", "#dde3e9", "#eef1f4", "#cfd7df", "#dde3e9")
_LOBES = ("frontal", "central", "parietal", "temporal", "occipital")


def _draw_outline(axes: Axes, points: Floats) -> None:
    radius = float(np.linalg.norm(points, axis=1).max())
    axes.add_patch(Circle((0, 0), radius, fill=False, color=MUTED, linewidth=1))
    axes.plot(np.array([-0.1, 0, 0.1]) * radius, np.array([1, 1.1, 1]) * radius, color=MUTED, lw=1)
    for letter, side in (("L", -1), ("R", 1)):
        axes.text(1.1 * side * radius, 0, letter, ha="center", va="center", color=INK, size=9)
    axes.set(xlim=(-1.2 * radius, 1.2 * radius), ylim=(-1.05 * radius, 1.15 * radius), aspect=1)
    axes.set_axis_off()


@cache
def _default_lobes() -> tuple[Floats, Floats]:
    head = sphere_head(("Cz", "A1"))
    return flatten(head.sources_m), np.array([_LOBES.index(each) for each in head.regions])


def _draw_place(
    axes: Axes, offset: Floats, radius: float | None, cortex: Floats, *, is_later: bool = False
) -> None:
    """A confidence region, kept within the map of the cortex; without a radius, a dot."""
    if not radius:
        x, y = flatten(offset)
        axes.scatter(x, y, s=50, color=SEIZURE, edgecolors="white", zorder=3)
        return
    furthest = float(np.linalg.norm(cortex, axis=1).max())
    ring = flatten(region_outline(offset, radius, 90), furthest=furthest)
    face, line = ("none", "--") if is_later else (to_rgba(SEIZURE, 0.3), "-")
    axes.add_patch(Polygon(ring, facecolor=face, edgecolor=SEIZURE, ls=line, lw=1.2, zorder=3))


def draw_source_map(
    axes: Axes,
    *,
    positions_mm: Sequence[Sequence[float]],
    labels: Sequence[str] = (),
    radii_mm: Sequence[float | None] = (),
) -> None:
    """Mark positions on the default head's lobes, seen from above with the nose up.

    Parameters
    ----------
    axes
        Where to draw.
    positions_mm
        [source, 3], in the default head's frame.
    labels
        A text for each mark.
    radii_mm
        The size of each one's confidence region. The first is filled and later ones are dashed; a
        position without one is a dot.
    """
    points, lobes = _default_lobes()
    shades = [_LOBE_SHADES[int(lobe)] for lobe in lobes]
    axes.scatter(points[:, 0], points[:, 1], c=shades, s=9, linewidths=0, rasterized=True)
    for name, (x, y) in zip(
        _LOBES, ((0, 0.68), (0, 0.04), (0, -0.42), (-0.98, 0), (0, -0.95)), strict=True
    ):
        turn = 90 if name == "temporal" else 0
        axes.text(x, y, name, ha="center", va="center", color=MUTED, size=7, rotation=turn)
    _draw_outline(axes, points)
    offsets_mm = np.array(positions_mm, dtype=float).reshape(-1, 3)
    marks = flatten(offsets_mm)
    for number, (offset_mm, radius_mm) in enumerate(zip_longest(offsets_mm, radii_mm)):
        _draw_place(axes, offset_mm, radius_mm, points, is_later=number > 0)
    for mark, label in zip(marks, labels, strict=False):
        axes.annotate(plain(label), mark, (6, 5), textcoords="offset points", color=INK, size=8)


def _title(number: int, source: Source) -> str:
    within = "" if source.radius_m is None else f", within {1e3 * source.radius_m:.0f} mm"
    return plain(f"{number}  {place_name(source.side, source.region) or 'cannot tell'}{within}")


def cortex_figure(found: Localization, grid: SourceGrid, *, measure: str = "fit") -> Figure:
    """Make a figure with a map of the cortex for each of the first six sources, and its region.

    Parameters
    ----------
    found
        At least one of its sources must have a position.
    grid
        The head that they were found in.
    measure
        The label of the colour scale.
    """
    mapped = [
        (number, source, source.cortex_map)
        for number, source in enumerate(found.sources[:_MOST_MAPS], start=1)
        if source.cortex_map is not None
    ]
    columns = min(len(mapped), 3)
    rows = -(-len(mapped) // columns)
    figure, grid_of_axes = new_figure(
        rows, columns, size_in=(3 * columns + 0.8, 3.1 * rows), squeeze=False
    )
    centre_m = fit_sphere(grid.sources_m)[0]
    points = flatten(grid.sources_m - centre_m)
    # On a folded cortex several sources share a spot, and the triangulation keeps one.
    mesh = Triangulation(*points.T)
    used = {part.casefold() for name in found.channels for part in (name, *name.split("-"))}
    shown = [row for row, name in enumerate(grid.electrode_names) if name.casefold() in used]
    electrodes = flatten(grid.electrodes_m - centre_m)[shown]
    for axes in grid_of_axes.flat:
        axes.set_axis_off()
    for axes, (number, source, values) in zip(grid_of_axes.flat, mapped, strict=False):
        colours = axes.tripcolor(mesh, values, vmin=0, vmax=1, cmap="Blues", rasterized=True)
        axes.scatter(*electrodes.T, s=5, color=INK, linewidths=0)
        if len(shown) <= _MOST_NAMED_ELECTRODES:
            for row, point in zip(shown, electrodes, strict=True):
                name = plain(grid.electrode_names[row])
                axes.annotate(name, point, (2, 2), textcoords="offset points", color=INK, size=6)
        _draw_place(axes, grid.sources_m[source.index] - centre_m, source.radius_m, points)
        _draw_outline(axes, points)
        axes.set_title(_title(number, source), size=9, color=INK)
    bar = figure.colorbar(colours, ax=grid_of_axes, shrink=0.7)
    bar.set_label(measure, size=9)
    bar.ax.tick_params(labelsize=8)
    return figure


def regions_figure(plane: Plane, sources: Sequence[Source]) -> Figure:
    """Make a figure of the time-frequency plane, with each source's regions outlined.

    Parameters
    ----------
    plane, sources
        Those of one `Localization`.
    """
    figure, axes = new_figure(size_in=(7.5, 3.6))
    top_hz = 1.5 * max((each.high_hz for each in sources), default=np.inf)
    bins = plane.freqs_hz <= max(top_hz, plane.freqs_hz[-1] / 3)
    image = np.maximum(plane.image[:, bins].T, 0)
    shades = axes.pcolormesh(
        plane.times_s, plane.freqs_hz[bins], image / image.max(), cmap="Greys", rasterized=True
    )
    for number, source in enumerate(sources[: len(COLOURS)], start=1):
        if not (mask := np.isin(plane.labels[:, bins].T, source.tf_regions)).any():
            continue
        colour = COLOURS[number - 1]
        # Sources that share a region get outlines one inside the other.
        level = 0.1 + 0.8 * number / (len(COLOURS) + 1)
        axes.contour(plane.times_s, plane.freqs_hz[bins], mask, [level], colors=[colour])
        axes.plot([], [], color=colour, label=_title(number, source))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, framealpha=0.85, loc="upper right")
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)", ylim=(0, plane.freqs_hz[bins][-1]))
    bar = figure.colorbar(shades, ax=axes)
    bar.set_label("levelled power, of its peak", size=9)
    bar.ax.tick_params(labelsize=8)
    return figure


def _drawings(found: Localization) -> dict[str, Callable[[], Figure]]:
    """The pictures that a result allows, by kind; the one that says most comes first."""
    drawings: dict[str, Callable[[], Figure]] = {}
    if found.grid is not None and any(
        each.cortex_map is not None for each in found.sources[:_MOST_MAPS]
    ):
        measure = "fit" if found.method in METHODS else "amplitude, of its peak"
        drawings["cortex"] = partial(cortex_figure, found, found.grid, measure=measure)
    if found.plane is not None:
        drawings["regions"] = partial(regions_figure, found.plane, found.sources)
    return drawings


def result_figure(found: Localization, kind: str | None) -> Figure:
    """Draw one of a result's pictures, for `Localization.plot`.

    Parameters
    ----------
    found
        The result.
    kind
        ``cortex``, ``regions``, or None for the first that it has.
    """
    drawings = _drawings(found)
    if not drawings:
        raise CotsideError("no source was placed, so there is nothing to plot. Print the result.")
    if kind is not None and kind not in drawings:
        raise CotsideError(f"this result has no plot {kind!r}. Choose {' or '.join(drawings)}.")
    return drawings[kind or next(iter(drawings))]()


def save_pictures(found: Localization, folder: Path) -> None:
    """Write every picture that a result has.

    Parameters
    ----------
    found, folder
        The result, and where to.
    """
    for kind, draw in _drawings(found).items():
        save(draw(), folder / f"{kind}.png")
