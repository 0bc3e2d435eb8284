"""Puts a study's findings and pictures into the report's template."""

import base64
import io
import math
import os
import tempfile
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.figure import Figure
from PIL import Image

from cotside_edge.connectivity import parse_arrows
from cotside_edge.core import NOTICE
from cotside_edge.core.progress import progress_bar
from cotside_edge.electrodes.montage_notes import unwatched_channels
from cotside_edge.recordings.opening import RecordingLike, as_recording, read_options_of
from cotside_edge.results.metadata import read_metadata
from cotside_edge.results.settings import period_at
from cotside_edge.study.display import offered_montages
from cotside_edge.study.head_map import source_of
from cotside_edge.study.opening import (
    default_results,
    has_results,
    is_analysis_of,
    new_study,
    open_study,
)
from cotside_edge.study.report import Report, report_file
from cotside_host.plotting import render
from cotside_host.report import event_plots, trend_plots
from cotside_host.report.clock import duration_text
from cotside_host.report.findings import Findings

_DPI = 170


def _picture(figure: Figure | None) -> str | None:
    """With a palette, which makes it a third of the size."""
    if figure is None:
        return None
    content = io.BytesIO()
    with Image.open(io.BytesIO(render(figure, dpi=_DPI))) as image:
        reduced = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    # Paper that is nearly white would print as a grey box.
    reduced.putpalette([255 if each > 249 else each for each in reduced.getpalette() or ()])
    reduced.save(content, "png")
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"


def _number(value: float | None, unit: str = "", decimals: int = 0) -> str:
    return (
        "n/a"
        if value is None or math.isnan(value)
        else f"{value:.{decimals}f}\N{NO-BREAK SPACE}{unit}".strip()
    )


def _percent(share: float | None) -> str:
    """Only all is 100 %, and only none is 0 %."""
    if share is not None and 0 < share < 1:
        return _number(min(max(100 * share, 0.1), 99.9), "%", 0 if 0.01 <= share <= 0.99 else 1)
    return _number(share and 100 * share, "%")


def _unwatched(findings: Findings, metadata: dict[str, Any]) -> dict[str, list[str]]:
    """The channels that every period's montage left out, and those that only some did."""
    channels, bad = findings.info.channels, findings.info.bad_channels
    known = [dict(each.settings) for each in findings.periods if each.montage] or [metadata]
    lists = [unwatched_channels(channels, offered_montages(channels, s)[0], bad) for s in known]
    ever = [each.name for each in channels if any(each.name in names for names in lists)]
    always = [name for name in ever if all(name in names for names in lists)]
    if any(not each.montage for each in findings.periods[:-1]):
        always = []  # Nothing says what that period watched.
    return {
        "unwatched_channels": always,
        "sometimes_unwatched": [name for name in ever if name not in always],
    }


def _pictures(findings: Findings, metadata: dict[str, Any]) -> dict[str, Any]:
    threshold, duration_s = metadata.get("threshold"), findings.info.duration_s
    strip_count = math.ceil(duration_s / trend_plots.STRIP_S) * (
        findings.has_trends and duration_s > 1.2 * trend_plots.STRIP_S
    )
    channels = findings.info.channels
    overview = trend_plots.overview(findings.timeline, threshold) if findings.has_trends else None
    strips: list[tuple[float, str | None]] = []
    events: list[dict[str, Any]] = []
    with progress_bar("Drawing", strip_count + len(findings.events)) as show:
        for start_s in range(0, strip_count * trend_plots.STRIP_S, trend_plots.STRIP_S):
            strips.append((start_s, _picture(trend_plots.aeeg_strip(findings, start_s, threshold))))
            show(len(strips))
        for row in findings.events:
            # In the montage that found it.
            period = period_at(findings.periods, row.onset_s + row.duration_s)
            montage = offered_montages(channels, dict(period.settings))[0]
            events.append(
                {
                    "row": row,
                    "montage": montage,
                    "verdict": findings.review.verdict_on(row.onset_s),
                    "notes": [n for n in findings.review.notes if n.event_onset_s == row.onset_s],
                    "source": source_of(row) or {},
                    "arrows": parse_arrows(row.columns.get("arrows", "")),
                    "pages": list(map(_picture, event_plots.raw_pages(findings, row, montage))),
                    "source_map": _picture(event_plots.source_map(row)),
                    "graph": _picture(event_plots.connectivity_graph(findings, row)),
                }
            )
            show(len(strips) + len(events))
    return {
        "overview": _picture(overview),
        "burden": _picture(trend_plots.burden(findings)),
        "strips": strips,
        "events": events,
    }


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader("cotside_host.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(duration=duration_text, number=_number, percent=_percent)
    return templates.get_template("report.html")


def _html(findings: Findings) -> str:
    metadata = read_metadata(findings.study.folder)
    now = datetime.now().astimezone()
    return _template().render(
        findings=findings,
        study=findings.study,
        info=findings.info,
        clock=findings.clock,
        metadata=metadata,
        technical_alarms=findings.technical_alarms(),
        notice=NOTICE,
        software=version("cotside"),
        written=f"{now:%Y-%m-%d %H:%M} {timezone(now.utcoffset() or timedelta())}",
        **_unwatched(findings, metadata),
        **_pictures(findings, metadata),
    )


def _known_results(recording: Path) -> Path | None:
    if has_results(recording):
        return recording
    usual = default_results(recording)
    return usual if is_analysis_of(usual, recording) else None


def make_report(
    x: RecordingLike,
    *,
    out: str | os.PathLike[str] | None = None,
    results: str | os.PathLike[str] | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Report:
    """Make the report of any recording.

    Parameters
    ----------
    x, out, results
        As for `cotside.report`.
    reading
        Keywords of `open_recording`, for a path.
    """
    target = None if out is None else report_file(Path(out))
    source = Path(x) if isinstance(x, str | os.PathLike) else as_recording(x)
    if not isinstance(source, Path) and (reading := read_options_of(source)):
        source = source.info.path
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch:
        given = None if results is None else Path(results)
        if isinstance(source, Path):
            folder = given or _known_results(source) or Path(scratch)
            study = open_study(source, folder, reading or {})
        else:
            study = new_study(source, given or Path(scratch))
        assert study.info is not None
        report = Report(name=study.name, html=_html(Findings(study, study.info)), path=target)
    if target:
        report.save(target)
    return report


def write_report(
    recording: Path,
    out: Path,
    *,
    results: Path | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Path:
    """Write the report of a stored recording as one HTML file.

    Parameters
    ----------
    recording
        A recording, or a folder from ``cotside run`` or ``cotside analyze``.
    out
        The HTML file to write, or a folder for it.
    results
        The folder with its results and notes. A recording without results is analysed first, and
        into this folder if it is given.
    reading
        Keywords of `open_recording`.

    Returns
    -------
    pathlib.Path
        The file.
    """
    target = report_file(out)
    return make_report(recording, results=results, reading=reading).save(target)
