"""The report's pictures of one event."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cotside_edge.connectivity import parse_arrows
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.signals import ChannelKind, Floats
from cotside_edge.electrodes.montages import Montage
from cotside_edge.study import display
from cotside_edge.study.head_map import source_of
from cotside_host.connectivity import draw_arrows
from cotside_host.inverse.plots import draw_source_map
from cotside_host.plotting import COLOURS, INK, MUTED, SEIZURE, new_figure, plain
from cotside_host.report.findings import Findings
from cotside_host.report.trend_plots import WIDTH_IN

_PAGE_S = 20
_LEAD_IN_S = 4
_GAINS_UV = (50, 100, 150, 200, 300, 500, 1000)
_TALLEST_IN = 3.55
# How far a trace may stray over its neighbours, in rows.
_LARGEST_SWING = 2.5


def page_starts_s(event: SeizureEvent, duration_s: float) -> list[float]:
    """Choose when an event's pages begin: at its onset, and its middle if that is another page.

    Parameters
    ----------
    event
        The event.
    duration_s
        The recording's length.
    """
    last_s = max(0.0, duration_s - _PAGE_S)
    first_s = min(max(0.0, event.onset_s - _LEAD_IN_S), last_s)
    middle_s = min(round(event.onset_s + (event.duration_s - _PAGE_S) / 2), last_s)
    if event.onset_s + event.duration_s < first_s + 1.5 * _PAGE_S or last_s < first_s + _PAGE_S:
        return [first_s]
    return [first_s, max(middle_s, first_s + _PAGE_S)]


def _gain_uv(pages_uv: list[Floats]) -> int:
    """One for all of an event's pages. The second largest trace sets it, not one loose lead."""
    sizes_uv = np.sort(np.sqrt(np.mean(np.nan_to_num(pages_uv) ** 2, axis=2)).max(axis=0))
    needed_uv = 2.5 * sizes_uv[-2 if len(sizes_uv) > 4 else -1]
    return next((each for each in _GAINS_UV if each >= needed_uv), _GAINS_UV[-1])


def _mark_cuts(axes: Axes, times_s: Floats, heights: Floats) -> None:
    """A square on every point that was cut off, so that even a single one shows."""
    colour = COLOURS[0]
    axes.plot(times_s, heights, "s", color=colour, ms=2.2, mew=0, zorder=3, clip_on=False)
    axes.text(1.01, 1, "■ clipped", transform=axes.transAxes, color=colour, fontsize=6.5, va="top")


def _draw_page(
    axes: Axes, start_s: float, rows: Floats, names: list[str], involved: list[str]
) -> None:
    """`rows` are in units of the distance between traces. Down is positive."""
    times_s = start_s + np.arange(rows.shape[1]) / display.RATE_HZ
    top, bottom = -1.4, len(names) - 0.2
    places = np.arange(len(names))[:, None]
    # The picture's edges cut a trace too, and the event's bar lies along the upper one.
    edges = top + 0.02 * len(names), bottom
    heights = places + rows
    shown = heights.clip(places - _LARGEST_SWING, places + _LARGEST_SWING).clip(*edges)
    if (is_cut := np.abs(shown - heights) > 0).any():
        _mark_cuts(axes, np.broadcast_to(times_s, rows.shape)[is_cut], shown[is_cut])
    for at, (row, name) in enumerate(zip(rows, names, strict=True)):
        colour = SEIZURE if name in involved else INK
        axes.plot(times_s, shown[at], color=colour, linewidth=0.45)
        axes.fill_between(
            times_s, at - 0.5, at + 0.5, where=np.isnan(row).tolist(), color=MUTED, alpha=0.25, lw=0
        )
    labels = [("► " if name in involved else "") + plain(name) for name in names]
    axes.set_yticks(range(len(names)), labels)
    axes.set(xlim=(start_s, start_s + _PAGE_S), ylim=(bottom, top))
    axes.tick_params(labelsize=6.5 if len(names) <= 24 else 5, length=0)
    axes.spines[["left", "bottom"]].set_visible(False)


def _draw_scale(axes: Axes, start_s: float, count: int, gain_uv: int) -> None:
    x, foot = start_s + _PAGE_S + 0.2, count - 0.5
    axes.plot([x, x, x + 1], [foot - 1, foot, foot], color=INK, linewidth=1, clip_on=False)
    axes.text(x + 0.12, foot - 0.55, f"{gain_uv} µV", fontsize=6.5, va="center")
    axes.annotate(
        "1 s",
        (x + 0.5, foot),
        (0, -8),
        textcoords="offset points",
        fontsize=6.5,
        ha="center",
        annotation_clip=False,
    )


def raw_pages(findings: Findings, event: SeizureEvent, montage: Montage) -> list[Figure]:
    """Draw one or two pages of an event's raw EEG.

    Parameters
    ----------
    findings
        The study's findings.
    event
        The event.
    montage
        The derivations to show.
    """
    raw, starts_s = findings.study.raw, page_starts_s(event, findings.info.duration_s)
    windows_uv = [display.display_window(raw.read, raw.rate_hz, at, _PAGE_S) for at in starts_s]
    pages_uv = [display.derive(montage, each) for each in windows_uv]
    gain_uv = _gain_uv(pages_uv)
    ecg = [
        row for row in display.shown_rows(raw.channels) if raw.channels[row].kind is ChannelKind.ECG
    ]
    names = [*montage.derivations, *["ECG, fitted"] * len(ecg)]
    figures = []
    for start_s, window_uv, page_uv in zip(starts_s, windows_uv, pages_uv, strict=True):
        pulse = window_uv[ecg] / (1.5 * np.nan_to_num(np.abs(window_uv[ecg])).max(initial=1))
        figure, axes = new_figure(size_in=(WIDTH_IN, min(_TALLEST_IN, 0.7 + 0.35 * len(names))))
        _draw_page(
            axes, start_s, np.vstack([page_uv / gain_uv, pulse]), names, list(event.channels)
        )
        _draw_scale(axes, start_s, len(names), gain_uv)
        seconds = findings.clock.round_times(start_s, start_s + _PAGE_S, 1)
        named = findings.clock.round_times(start_s, start_s + _PAGE_S - 1, 5)
        axes.set_xticks(seconds, [findings.clock.time(at) if at in named else "" for at in seconds])
        axes.grid(axis="x", color=MUTED, alpha=0.35, linewidth=0.3)
        axes.broken_barh(
            [(event.onset_s, event.duration_s)], (-1.4, 0.015 * len(names)), color=SEIZURE
        )
        axes.set_xlim(start_s, start_s + _PAGE_S)
        figures.append(figure)
    return figures


def source_map(event: SeizureEvent) -> Figure | None:
    """Draw an event's confidence region, and those that it moves to; None if it has no position.

    Parameters
    ----------
    event
        The event.
    """
    source = source_of(event)
    points = [
        each for each in ([source, *source["moves"]] if source else []) if each["position_mm"]
    ]
    if not points:
        return None
    figure, axes = new_figure(size_in=(2.6, 2.6))
    labels = [f"+{each['after_s']:.0f} s" if each["after_s"] else "onset" for each in points]
    draw_source_map(
        axes,
        positions_mm=[each["position_mm"] for each in points],
        radii_mm=[each["radius_mm"] for each in points],
        labels=labels if labels != ["onset"] else (),
    )
    return figure


def connectivity_graph(findings: Findings, event: SeizureEvent) -> Figure | None:
    """Draw an event's strongest connections; None if it has none.

    Parameters
    ----------
    findings
        The study's findings.
    event
        The event.
    """
    if not (arrows := parse_arrows(event.columns.get("arrows", ""))):
        return None
    names = [each.name for each in findings.info.channels if each.kind is ChannelKind.EEG]
    are_channels = {end for each in arrows for end in (each.source, each.target)} <= set(names)
    figure, axes = new_figure(size_in=(2.6, 2.6))
    draw_arrows(axes, arrows, channels=names if are_channels and len(names) <= 24 else ())
    return figure
