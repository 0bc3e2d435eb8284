"""The figures of a report, worked out from a study's stored results."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.alarms import read_log
from cotside_edge.core.signals import ChannelKind, Floats, RecordingInfo
from cotside_edge.recorder.writer import UNKNOWN_PAUSE_MARK
from cotside_edge.results.coverage import judged_seconds, read_coverage
from cotside_edge.results.events import load_events
from cotside_edge.results.metadata import read_settings
from cotside_edge.results.review import read_review
from cotside_edge.results.rhythms import read_rhythms
from cotside_edge.results.settings import Period
from cotside_edge.results.trends import DamagedTrendError, TrendBuffer
from cotside_edge.study.opening import Study
from cotside_edge.trends import Trend, read_eeg_trend
from cotside_edge.trends.burden import HOUR_S, seizure_minutes
from cotside_edge.trends.columns import eeg_columns
from cotside_host.report.clock import Clock, duration_text

_NOTABLE_STEP_S = 2


@dataclass(frozen=True)
class Hour:
    """An hour of the clock, as far as the recording covers it."""

    start_s: float
    stop_s: float
    seizure_min: float
    judged_s: float


def _median(values: Floats) -> float | None:
    known = values[np.isfinite(values)].astype(float)
    return float(np.median(known)) if len(known) else None


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """What the pictures of the trends are drawn from.

    Parameters
    ----------
    trend
        The trend's rows, or the folder that holds them.
    duration_s
        The recording's length.
    clock
        What names the times.
    spans
        The onset and duration of each seizure that counts.
    notes_s
        The time of each note.
    periods
        The settings over time, if they are known to have a history.
    """

    trend: Path | Trend
    duration_s: float
    clock: Clock
    spans: list[tuple[float, float]]
    notes_s: list[float]
    periods: Sequence[Period] = ()


def trace_name(trace: dict[str, Any]) -> str:
    """Name a trace with its side, as in ``Left C3-P3``.

    Parameters
    ----------
    trace
        Its entry in the trend's metadata.
    """
    return f"{(trace['side'] or '').capitalize()} {trace['name']}".strip()


class Findings:
    """The figures of a report. Rejected events are listed, but count towards no figure.

    Parameters
    ----------
    study
        The recording and its results.
    info
        The recording's description.
    """

    def __init__(self, study: Study, info: RecordingInfo) -> None:
        self.study, self.info, self.clock = study, info, Clock(study.clock)
        self.events, self.review = load_events(study.folder).seizures, read_review(study.folder)
        self.problems, self.periods = study.problems, read_settings(study.folder)
        self.rhythms = read_rhythms(study.folder)
        trend = None
        with suppress(DamagedTrendError):  # It is among the problems.
            trend = read_eeg_trend(study.folder)
        self.has_trends = trend is not None
        nothing: dict[str, Any] = {"traces": [], "voltage_classes": []}
        trend = trend or TrendBuffer(eeg_columns(len(info.channels)), nothing).trend()
        self._rows, self._metadata = trend.rows, trend.metadata
        self.old_scale_s = int(self._rows["seen_s"][self._rows["aeeg_old_scale"] == 1].sum())
        self.verdicts = Counter(self.review.verdict_on(each.onset_s) for each in self.events)
        self.spans = [
            (each.onset_s, each.duration_s)
            for each in self.events
            if self.review.verdict_on(each.onset_s) != "rejected"
        ]
        self.coverage = read_coverage(study.folder, info.duration_s)
        self.judged_s = self.coverage.judged_s or 0
        self.unknown_endings = {each.onset_s for each in self.events if each.ending == "unknown"}
        self.seizure_s = 60 * seizure_minutes(self.spans, 0, info.duration_s)

    @property
    def may_lack_seizures(self) -> bool:
        """Whether damage may have taken seizures off the list."""
        return any(each.hides_seizures for each in self.problems)

    @property
    def timeline(self) -> Timeline:
        """What the pictures of the trends need of these findings."""
        return Timeline(
            trend=self.study.folder,
            duration_s=self.info.duration_s,
            clock=self.clock,
            spans=self.spans,
            notes_s=[note.time_s for note in self.review.notes],
            periods=self.periods,
        )

    @property
    def peak_burden_min(self) -> float:
        """Of any 60 minutes. The worst of them can always be made to begin with a seizure."""
        windows = (seizure_minutes(self.spans, start, start + HOUR_S) for start, _ in self.spans)
        return max(windows, default=0.0)

    @property
    def is_lower_bound(self) -> bool:
        """Whether a seizure that counts may have gone on unseen, or others may be missing."""
        is_cut = any(onset_s in self.unknown_endings for onset_s, _ in self.spans)
        return is_cut or (self.may_lack_seizures and bool(self.spans))

    def hours(self) -> list[Hour]:
        """Give the seizure minutes and the time judged in each hour of the clock."""
        duration_s, times_s = self.info.duration_s, sorted(judged_seconds(self.study.folder))
        edges = sorted({0, *self.clock.round_times(0, duration_s, HOUR_S), duration_s})
        return [
            Hour(
                start_s,
                stop_s,
                seizure_minutes(self.spans, start_s, stop_s),
                bisect_right(times_s, stop_s) - bisect_right(times_s, start_s),
            )
            for start_s, stop_s in pairwise(edges)
        ]

    def traces(self) -> list[dict[str, Any]]:
        """Each side's usual margins, and the share of the classed time in each voltage class."""
        names, found = self._metadata["voltage_classes"], []
        true_rows = self._rows[self._rows["aeeg_old_scale"] == 0]
        for index, trace in enumerate(self._metadata["traces"]):
            counts = Counter(
                code for code in self._rows["voltage_class"][:, index].tolist() if code
            )
            found.append(
                {
                    "name": trace_name(trace),
                    "classes": [
                        (names[code], n / counts.total()) for code, n in counts.most_common()
                    ],
                    "lower_uv": _median(true_rows["aeeg_lower_uv"][:, index]),
                    "upper_uv": _median(true_rows["aeeg_upper_uv"][:, index]),
                }
            )
        return found

    def background(self) -> dict[str, float | None]:
        """Give the usual suppression and asymmetry, and the longest interval; None if unknown."""
        intervals_s = self._rows["inter_burst_s"][np.isfinite(self._rows["inter_burst_s"])]
        return {
            "suppression": _median(self._rows["suppression_ratio"]),
            "asymmetry": _median(self._rows["asymmetry"]),
            "longest_interval_s": float(intervals_s.max()) if len(intervals_s) else None,
        }

    def region_shares(self) -> list[tuple[str, float]]:
        """For each region that a montage reached, the share of the recording that was watched."""
        coverage = self.coverage
        periods = self.periods
        is_known = all("regions" in each.settings for each in periods)
        if coverage.watched_s is None or coverage.unrecorded_s or not is_known:
            return []
        # A row is known by the end of its second.
        counts_s = Counter(
            bisect_left(periods, float(time_s), lo=1, key=lambda each: each.from_s) - 1
            for time_s in judged_seconds(self.study.folder)
        )
        reached_s: Counter[str] = Counter()
        for index, period in enumerate(periods):
            reached_s.update(dict.fromkeys(period.settings.get("regions", ()), counts_s[index]))
        return [
            (region, min(1.0, max(0, count_s - coverage.lost_s[region]) / self.info.duration_s))
            for region, count_s in reached_s.items()
        ]

    def good_shares(self) -> list[tuple[str, float]]:
        """For each EEG channel, of the whole recording with its gaps."""
        totals_s = self._rows["good_s"].sum(axis=0).tolist()
        return [
            (channel.name, min(1.0, good_s / max(1, int(self.info.duration_s))))
            for channel, good_s in zip(self.info.channels, totals_s, strict=True)
            if channel.kind is ChannelKind.EEG
        ]

    def technical_alarms(self) -> Counter[str]:
        """How often each was raised."""
        return Counter(
            str(each.get("kind")).replace("_", " ")
            for each in read_log(self.study.folder)
            if each.get("action") == "raised" and each.get("priority") != "high"
        )

    def clock_remarks(self) -> list[str]:
        """Say what the times rest on, for a box's recording."""
        wall = self.clock.wall
        if not (wall and wall.zones and self.info.path.is_dir()):
            return []
        remarks = [
            f"The box's clock was put {'forward' if step_s > 0 else 'back'} by "
            f"{duration_text(abs(step_s))} at {self.clock.moment(time_s)}, and the times before "
            "that are corrected."
            for time_s, step_s in wall.corrections
            if abs(step_s) >= _NOTABLE_STEP_S
        ]
        remarks += (
            f"No clock could time the pause before {self.clock.moment(each.onset_s)}, "
            "so its length is a guess."
            for each in self.info.annotations
            if each.text.startswith(UNKNOWN_PAUSE_MARK)
        )
        if not (wall.is_checked or wall.unset_spans):
            remarks.append("Nothing shows whether the box's clock was right.")
        return remarks
