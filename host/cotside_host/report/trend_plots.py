"""Pictures of the whole recording, for the report and for the library's results."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cotside_edge.core.signals import Floats, RecordingInfo
from cotside_edge.pipeline.in_memory import Detection, Trends
from cotside_edge.results.settings import Period
from cotside_edge.results.trends import Trend
from cotside_edge.trends.burden import HOUR_S
from cotside_edge.trends.columns import OLD_SCALE
from cotside_edge.trends.grid import TrendGrid, read_grid, step_for
from cotside_host.plotting import COLOURS, INK, MUTED, SEIZURE, new_figure, plain
from cotside_host.report.clock import Clock
from cotside_host.report.findings import Findings, Timeline, trace_name

WIDTH_IN = 7.3
STRIP_S = 3 * HOUR_S
_MOST_CELLS = 1080
_AEEG_TICKS_UV = np.array([0.0, 5, 10, 25, 50, 100])
_SPECTRUM_DB = (-15, 30)
_UNKNOWN: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": MUTED,
    "hatch": "////",
    "linewidth": 0,
}


def _aeeg_height(voltage_uv: Floats) -> Floats:
    """Linear to 10 µV and logarithmic to 100 µV, half the height each."""
    return np.where(voltage_uv <= 10, voltage_uv / 20, np.log10(np.maximum(voltage_uv, 10)) / 2)


class _Panels:
    """Axes above each other that share one stretch of time."""

    def __init__(self, timeline: Timeline, start_s: float, stop_s: float) -> None:
        self._timeline, self._span_s = timeline, (start_s, stop_s)
        end_s = min(stop_s, timeline.duration_s)
        step_s = step_for(stop_s - start_s, _MOST_CELLS)
        self.grid: TrendGrid = read_grid(timeline.trend, start_s, end_s, step_s=step_s)
        count = len(self.grid.columns["seen_s"])
        self._edges_s = np.minimum(self.grid.start_s + step_s * np.arange(count + 1), end_s)

    def _band(self, axes: Axes, low: Floats | float, high: Floats, **look: Any) -> None:
        look.setdefault("linewidth", 0)
        lows = np.broadcast_to(low, high.shape).repeat(2)
        axes.fill_between(self._edges_s.repeat(2)[1:-1], lows, high.repeat(2), **look)

    def _finish(self, axes: Axes, values: Floats, label: str) -> None:
        low, high = axes.get_ylim()
        self._band(axes, low, np.where(np.isnan(values), high, np.nan), **_UNKNOWN)
        ticks = self._timeline.clock.ticks(*self._span_s)
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set(xlim=self._span_s, ylim=(low, high))
        axes.set_ylabel(plain(label), fontsize=7.5, rotation=0, ha="right", va="center")
        axes.tick_params(labelsize=7, length=2)

    def aeeg(self, axes: Axes, index: int) -> None:
        least, lower, upper, most = (
            _aeeg_height(self.grid.columns[f"aeeg_{name}_uv"][:, index])
            for name in ("least", "lower", "upper", "most")
        )
        axes.broken_barh(self._timeline.spans, (0, 1), color=SEIZURE, alpha=0.18, linewidth=0.5)
        is_old = self.grid.columns[OLD_SCALE] == 1
        for shown, colour in ((~is_old, COLOURS[0]), (is_old, MUTED)):
            self._band(axes, least, np.where(shown, most, np.nan), color=colour, alpha=0.3)
            self._band(axes, lower, np.where(shown, upper, np.nan), color=colour, linewidth=0.3)
        if is_old.any():
            self._band(axes, 0, np.where(is_old, 1, np.nan), color=COLOURS[4], alpha=0.15)
            note = "Grey on yellow: old scale, which reads low"
            axes.text(0.005, 0.97, note, transform=axes.transAxes, fontsize=7, va="top", color=INK)
        axes.set_yticks(_aeeg_height(_AEEG_TICKS_UV), [f"{each:g}" for each in _AEEG_TICKS_UV])
        axes.grid(axis="y", color=MUTED, alpha=0.4, linewidth=0.4)
        axes.set_ylim(0, 1)
        self._finish(axes, upper, f"{trace_name(self.grid.metadata['traces'][index])}\naEEG, µV")

    def spectrogram(self, axes: Axes, index: int) -> None:
        power_db = self.grid.columns["spectrum_db"][:, index]
        centres_hz = np.array(self.grid.metadata["frequencies_hz"])
        edges_hz = np.append(centres_hz, centres_hz[-1] + centres_hz[0]) - centres_hz[0] / 2
        low, high = _SPECTRUM_DB
        axes.pcolormesh(self._edges_s, edges_hz, power_db.T, vmin=low, vmax=high, cmap="viridis")
        axes.set(ylim=(0, centres_hz[-1]), yticks=(0, 10, 20))
        self._finish(
            axes, power_db[:, 0], f"{trace_name(self.grid.metadata['traces'][index])}\nspectrum, Hz"
        )

    def probability(self, axes: Axes, threshold: float | None) -> None:
        values = self.grid.columns["probability"]
        self._band(axes, 0, values, color=MUTED)
        axes.broken_barh(self._timeline.spans, (1.08, 0.22), color=SEIZURE, linewidth=0.8)
        notes_s = self._timeline.notes_s
        axes.plot(notes_s, [1.19] * len(notes_s), "v", color=INK, markersize=4)
        periods = self._timeline.periods or [Period(0, {"threshold": threshold})]
        edges_s = [0, *(each.from_s for each in periods[1:]), max(self._span_s)]
        levels = np.array([each.threshold for each in periods], float)
        axes.hlines(levels, edges_s[:-1], edges_s[1:], color=INK, linewidth=0.5, linestyle="--")
        axes.set(ylim=(0, 1.32), yticks=(0, 1))
        is_whole = self.grid.columns["judged_s"] > np.diff(self._edges_s) - 2
        self._finish(axes, np.where(is_whole, values, np.nan), "Seizure\nprobability")

    def simple(
        self, axes: Axes, column: str, label: str, scale: float, least: tuple[int, int]
    ) -> None:
        values = scale * self.grid.columns[column]
        self._band(axes, 0, values, color=COLOURS[2], linewidth=0.6, clip_on=False, zorder=3)
        axes.set_ylim(np.nanmin([least[0], *values]), np.nanmax([least[1], *values]))
        axes.locator_params(axis="y", nbins=2)
        self._finish(axes, values, label)


def overview(timeline: Timeline, threshold: float | None) -> Figure:
    """Draw every trend of the whole recording, one above the other.

    Parameters
    ----------
    timeline
        What to draw.
    threshold
        The detector's threshold, if it is known.
    """
    panels = _Panels(timeline, 0, timeline.duration_s)
    count = len(panels.grid.metadata["traces"])
    heights = [2.2] * count + [1.2] + [1.2] * count + [0.8] * 3
    size_in = (WIDTH_IN, 0.3 + 0.53 * sum(heights))
    figure, axes = new_figure(len(heights), size_in=size_in, sharex=True, height_ratios=heights)
    for index in range(count):
        panels.aeeg(axes[index], index)
        panels.spectrogram(axes[count + 1 + index], index)
    panels.probability(axes[count], threshold)
    panels.simple(axes[-3], "suppression_ratio", "Suppression, %", 100, (0, 100))
    panels.simple(axes[-2], "inter_burst_s", "Inter-burst, s", 1, (0, 10))
    panels.simple(axes[-1], "asymmetry", "Asymmetry, %\n(right up)", 100, (-50, 50))
    figure.align_ylabels()
    return figure


def aeeg_strip(findings: Findings, start_s: float, threshold: float | None) -> Figure:
    """Draw three hours of aEEG and probability, as on a monitor's screen.

    Parameters
    ----------
    findings
        The study's findings.
    start_s
        When the strip begins.
    threshold
        The detector's threshold, if it is known.
    """
    panels = _Panels(findings.timeline, start_s, start_s + STRIP_S)
    count = len(panels.grid.metadata["traces"])
    heights = [2.2] * count + [1.0]
    size_in = (WIDTH_IN, 0.2 + 0.35 * sum(heights))
    figure, axes = new_figure(len(heights), size_in=size_in, sharex=True, height_ratios=heights)
    for index in range(count):
        panels.aeeg(axes[index], index)
    panels.probability(axes[count], threshold)
    figure.align_ylabels()
    return figure


def burden(findings: Findings) -> Figure:
    """Draw the minutes of seizure in each hour of the clock, and those that were not judged.

    Parameters
    ----------
    findings
        The study's findings.
    """
    figure, (above, below) = new_figure(
        2, size_in=(WIDTH_IN, 1.9), sharex=True, height_ratios=(2, 1)
    )
    hours, duration_s = findings.hours(), findings.info.duration_s
    starts_s = [hour.start_s for hour in hours]
    widths_s = np.array([hour.stop_s - hour.start_s for hour in hours])
    minutes = [hour.seizure_min for hour in hours]
    unjudged_min = np.maximum(0, widths_s - [hour.judged_s for hour in hours]) / 60
    bars = above.bar(
        starts_s, minutes, widths_s, align="edge", color=SEIZURE, edgecolor="white", alpha=0.75
    )
    if len(hours) <= 25:
        above.bar_label(bars, [f"{each:.1f}" if each else "" for each in minutes], fontsize=7)
    below.bar(starts_s, unjudged_min, widths_s, align="edge", **_UNKNOWN | {"linewidth": 0.5})
    ticks = findings.clock.ticks(0, duration_s)
    below.set_xticks(list(ticks), list(ticks.values()))
    for axes, values, label in ((above, minutes, "Seizure"), (below, unjudged_min, "Not judged")):
        axes.set(xlim=(0, duration_s), ylim=(0, 1.25 * max(1, *values)))
        axes.set_ylabel(f"{label},\nminutes", fontsize=7.5, rotation=0, ha="right", va="center")
        axes.tick_params(labelsize=7, length=2)
    figure.align_ylabels()
    return figure


def trends_figure(trends: Trends, trend: Trend) -> Figure:
    """Draw the overview of trends that are in memory.

    Parameters
    ----------
    trends
        The result.
    trend
        Its rows as they are stored.
    """
    timeline = Timeline(
        trend=trend,
        duration_s=trends.info.duration_s,
        clock=Clock(trends.info.start),
        spans=[(event.onset_s, event.duration_s) for event in trends.events],
        notes_s=[],
    )
    figure = overview(timeline, trends.threshold)
    figure.suptitle(_title(trends.info), fontsize=9, color=INK)
    return figure


def detection_figure(detection: Detection) -> Figure:
    """Draw the probability of each second, with the seizures and what went unwatched.

    Parameters
    ----------
    detection
        The result.
    """
    figure, axes = new_figure(size_in=(WIDTH_IN, 2.6))
    spans = [(event.onset_s, event.duration_s) for event in detection.events]
    axes.plot(detection.times_s, detection.probability, color=INK, lw=1, label="Probability")
    axes.axhline(detection.threshold, color=INK, lw=0.6, linestyle="--", label="Threshold")
    axes.broken_barh(spans, (0, 1), color=SEIZURE, alpha=0.25, linewidth=0, label="Seizure")
    axes.broken_barh(detection.unwatched_spans(), (0, 1), label="Not watched", **_UNKNOWN)
    axes.set(xlim=(0, max(1, detection.info.duration_s)), ylim=(-0.02, 1.02))
    axes.set(xlabel="Time, s", ylabel="Seizure probability")
    axes.set_title(_title(detection.info), fontsize=9, color=INK)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8, frameon=False)
    return figure


def _title(info: RecordingInfo) -> str:
    return plain(info.path.name) + " (simulated)" * info.simulated
