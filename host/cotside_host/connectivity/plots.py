"""The time-frequency matrix, arrows on a head, and those arrows as an animation."""

import io
import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from PIL import Image

from cotside_edge.connectivity import MEASURES, Arrow, Connectivity, graph
from cotside_edge.connectivity.graph import Band
from cotside_edge.connectivity.offline.result import describe_direction
from cotside_edge.core.atomic import write_atomically
from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.electrodes.positions import channel_direction, flatten
from cotside_edge.errors import CotsideError
from cotside_host.connectivity.overview import Overview
from cotside_host.plotting import COLOURS, INK, MUTED, new_figure, plain

_UNKNOWN_GREY = "#d5d9dd"
_MOST_ARROWS = 12
_ANIMATION_FRAMES = 24
_FRAME_MS = 250


def _draw_outline(axes: Axes, names: Sequence[str]) -> dict[str, Floats]:
    """A head, or a ring if some channel has no place of its own on one."""
    directions = {name: channel_direction(name) for name in names}
    places = {name: flatten(each) for name, each in directions.items() if each is not None}
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.2, 1.25), aspect="equal")
    axes.set_axis_off()
    if len({tuple(place.round(2)) for place in places.values()}) < len(names):
        angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
        return dict(zip(names, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    axes.add_patch(Circle((0, 0), 1, fill=False, color=MUTED))
    axes.plot([-0.12, 0, 0.12], [0.993, 1.13, 0.993], color=MUTED, linewidth=1)
    for x, side in ((-1.0, "L"), (1.0, "R")):
        axes.text(x, 0.9, side, color=MUTED, fontsize=9, ha="center")
    return places


def draw_arrows(
    axes: Axes,
    arrows: Sequence[Arrow],
    channels: Sequence[str] = (),
    *,
    unknown: Collection[str] = (),
    strongest: float | None = None,
) -> None:
    """Draw directed links as arrows on a head, nose up.

    Parameters
    ----------
    axes
        Where to draw.
    arrows
        The links.
    channels
        Those to show. By default the 10-20 system, if the arrows lie between its electrodes. They
        stand in a ring if one has no place on a head.
    unknown
        Channels to mark with a question mark.
    strongest
        The strength of the thickest arrow; by default the greatest. Those under half of it are
        dashed, as in the 2011 paper.
    """
    ends = [name for arrow in arrows for name in (arrow.source, arrow.target)]
    if not channels and set(ends) <= set(TEN_TWENTY):
        channels = TEN_TWENTY
    names = list(dict.fromkeys([*channels, *ends]))
    places = _draw_outline(axes, names)
    for name, (x, y) in places.items():
        axes.text(
            x,
            y,
            plain(name) + ("?" if name in unknown else ""),
            fontsize=8 if len(names) <= 24 else 5.5,
            color=INK if name in ends else MUTED,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.8, "linewidth": 0},
        )
    top = strongest or max((arrow.strength for arrow in arrows), default=0.0) or 1.0
    for arrow in sorted(arrows, key=lambda each: each.strength):
        share = min(1.0, arrow.strength / top)
        start, end = (tuple(places[name]) for name in (arrow.source, arrow.target))
        patch = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            mutation_scale=8 + 6 * share,
            shrinkA=7,
            shrinkB=7,
            linewidth=0.5 + 2.0 * share**2,
            linestyle="-" if share >= 0.5 else "--",
            color=COLOURS[0],
            alpha=0.3 + 0.7 * share,
        )
        axes.add_patch(patch)


def draw_matrix(axes: Axes, result: Connectivity, *, highest: float | None = None) -> None:
    """Draw a panel for each link, with time across and frequency up. Unknown is grey.

    Parameters
    ----------
    axes, result
        Where to draw, and what.
    highest
        The top of the colour scale; by default just under the greatest value.
    """
    count = len(result.channels)
    values = result.values if result.significant is None else result.values * result.significant
    values = np.where(graph.known_links(result.usable)[:, None], values, np.nan)
    known = values[values > 0]
    if highest is None:
        highest = float(np.quantile(known, 0.995)) if len(known) else 1.0
    # One image for all panels: 64 channels would otherwise need 4096 axes.
    mosaic = values[:, ::-1].transpose(2, 1, 3, 0).reshape(count * values.shape[1], -1)
    colours = colormaps["viridis"].with_extremes(bad=_UNKNOWN_GREY)
    image = axes.imshow(
        mosaic, cmap=colours, vmin=0, vmax=highest, extent=(0, count, count, 0), aspect="auto"
    )
    borders = np.arange(1, count)
    for lines in (axes.hlines, axes.vlines):
        lines(borders, 0, count, color="white", linewidth=min(2.0, 14 / count))
    names, size = [plain(name) for name in result.channels], 8 if count <= 24 else 5
    upright = count * max(map(len, names)) > 60
    axes.set_xticks(np.arange(count) + 0.5, names, fontsize=size, rotation=90 * upright)
    axes.set_yticks(np.arange(count) + 0.5, names, fontsize=size)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    times_s, freqs_hz = result.times_s, result.freqs_hz
    axes.set_xlabel(f"From (each panel: {times_s[0]:.2f} to {times_s[-1]:.2f} s)")
    axes.set_ylabel(f"To (each panel: {freqs_hz[0]:g} to {freqs_hz[-1]:g} Hz)")
    bar = axes.figure.colorbar(image, ax=axes, shrink=0.6, aspect=30)
    bar.ax.tick_params(labelsize=8)


def matrix_figure(result: Connectivity, *, title: str | None = None) -> Figure:
    """Make a figure of every link over time and frequency, as `draw_matrix` draws it.

    Parameters
    ----------
    result
        What to draw.
    title
        By default the measure's name.
    """
    side_in = float(np.clip(0.55 * len(result.channels), 5, 12))
    figure, axes = new_figure(size_in=(1.2 * side_in, side_in))
    draw_matrix(axes, result)
    axes.set_title(title or MEASURES[result.measure], fontsize=10, color=INK)
    return figure


def _spans(result: Connectivity, band_hz: Band | None, count: int) -> list[tuple[str, Floats]]:
    """The mean links of that many equal parts of the time, each with its caption."""
    links, times_s = result.band_mean(band_hz), result.times_s
    scale, unit = (1000, "ms") if result.epoch_count else (1, "s")
    digits = 0 if result.epoch_count or np.ptp(times_s) > 10 * count else 1
    shown = [f"{scale * time_s:.{digits}f}" for time_s in times_s]
    return [
        (f"{shown[part[0]]} to {shown[part[-1]]} {unit}", graph.mean_of_known(links[part], 0))
        for part in np.array_split(np.arange(len(times_s)), min(count, len(times_s)))
    ]


def _draw_span(axes: Axes, names: Sequence[str], links: Floats, caption: str, top: float) -> None:
    unknown = [name for name, row in zip(names, links, strict=True) if np.isnan(row).all()]
    arrows = graph.strongest_arrows(links, names, min(len(names), _MOST_ARROWS))
    draw_arrows(axes, arrows, names, unknown=unknown, strongest=top)
    axes.set_title(caption, fontsize=9, color=INK)


def _heading(result: Connectivity, band_hz: Band | None, title: str | None, top: float) -> str:
    freqs_hz = result.freqs_hz[graph.in_band(result.freqs_hz, band_hz)]
    band = f"{freqs_hz[0]:g} to {freqs_hz[-1]:g} Hz"
    return f"{title or MEASURES[result.measure]}\n{band}; the thickest arrow is {top:.2g}"


def _strongest(spans: Sequence[tuple[str, Floats]]) -> float:
    return max(float(np.nan_to_num(links).max()) for _, links in spans)


def graph_figure(
    result: Connectivity, *, band_hz: Band | None = None, title: str | None = None
) -> Figure:
    """Make a figure of the strongest links: of the whole time, or of each quarter of a response.

    Parameters
    ----------
    result
        What to draw.
    band_hz
        The lower and upper edge of the band; by default every frequency.
    title
        By default the measure's name.
    """
    spans = _spans(result, band_hz, 4 if result.epoch_count else 1)
    size_in = (3.2 * len(spans), 3.9) if len(spans) > 1 else (5.0, 5.5)
    figure, axes = new_figure(1, len(spans), size_in=size_in, squeeze=False)
    top = _strongest(spans)
    for each, (caption, links) in zip(axes[0], spans, strict=True):
        _draw_span(each, result.channels, links, caption, top)
    figure.suptitle(_heading(result, band_hz, title, top), fontsize=10, color=INK)
    # The measure gives arrows whatever the signal holds, so the test's verdict stands under them.
    for line in describe_direction(result.direction):
        figure.supxlabel(plain(line).replace("; ", "\n"), fontsize=9, color=INK)
    return figure


def result_figure(result: Connectivity, kind: str, band_hz: Band | None) -> Figure:
    """Draw a result of any length as the command does, for `Connectivity.plot`.

    Parameters
    ----------
    result, kind
        What to draw, and whether as a ``graph`` or a ``matrix``.
    band_hz
        The band of the graph, or None.
    """
    if kind not in ("graph", "matrix"):
        raise CotsideError(f"there is no kind of plot {kind!r}. Choose graph or matrix.")
    overview = Overview.of(result)
    if kind == "graph":
        return graph_figure(overview.result(), band_hz=band_hz, title=overview.title)
    if band_hz is not None:
        raise CotsideError("the matrix shows every frequency. Leave band_hz out.")
    return matrix_figure(overview.result(), title=overview.title)


def save_animation(
    result: Connectivity,
    path: str | os.PathLike[str],
    *,
    band_hz: Band | None = None,
    title: str | None = None,
) -> None:
    """Write the graph as it changes, as a GIF with one scale throughout.

    Parameters
    ----------
    result, path
        What to draw, and the file.
    band_hz
        The lower and upper edge of the band; by default every frequency.
    title
        By default the measure's name.
    """
    spans = _spans(result, band_hz, _ANIMATION_FRAMES)
    top = _strongest(spans)
    figure = Figure(figsize=(4.4, 4.9), dpi=90, facecolor="white")
    figure.suptitle(_heading(result, band_hz, title, top), fontsize=10, color=INK)
    axes, canvas = figure.add_axes((0, 0, 1, 0.84)), FigureCanvasAgg(figure)
    frames = []
    for caption, links in spans:
        for artist in (*axes.patches, *axes.texts, *axes.lines):
            artist.remove()
        _draw_span(axes, result.channels, links, caption, top)
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        frames.append(Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(32))
    content = io.BytesIO()
    frames[0].save(
        content, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0
    )
    write_atomically(Path(path), content.getvalue())
