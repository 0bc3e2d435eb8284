"""Compares a folder's tables and trends with its signal, second by second."""

from dataclasses import dataclass
from math import ceil
from pathlib import Path

from cotside_edge.core.signals import RecordingInfo
from cotside_edge.recordings.spans import spans_between
from cotside_edge.results.coverage import COVERAGE_FILE
from cotside_edge.results.metadata import read_settings
from cotside_edge.results.seconds import PROBABILITY_FILE, read_seconds
from cotside_edge.results.trends import FOLDER, check_trend

EEG_TREND_FILE = f"{FOLDER}/eeg.trend"
# The files that the signal alone can fill.
REMADE_FILES = (PROBABILITY_FILE, COVERAGE_FILE, EEG_TREND_FILE)
# Stands for the segments as a whole.
SIGNAL = "eeg-*.bdf"
# What a kill leaves unanalysed, or unrecorded, is no damage.
SLACK_S = 5

_TREND_STEP_S = 10


@dataclass(frozen=True)
class Shortfall:
    """Each second is given by its end, as in the tables.

    Parameters
    ----------
    lacking
        For each of `REMADE_FILES` that lacks any, the seconds that have signal and no row.
    unjudged
        Those of which neither table knows anything.
    unrecorded
        The seconds that were judged, and have no signal.
    """

    lacking: dict[str, set[int]]
    unjudged: set[int]
    unrecorded: set[int]


def runs_of(seconds: set[int]) -> list[range]:
    """Give the runs of consecutive seconds, in order.

    Parameters
    ----------
    seconds
        Any.
    """
    firsts = sorted(each for each in seconds if each - 1 not in seconds)
    lasts = sorted(each for each in seconds if each + 1 not in seconds)
    return [range(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def _longer_than(seconds: set[int], least_s: int) -> set[int]:
    return {each for run in runs_of(seconds) if len(run) > least_s for each in run}


def find_shortfall(folder: Path, info: RecordingInfo) -> Shortfall:
    """Find the seconds that the results and the signal do not share.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    info
        The recording's description.
    """
    gaps = ((ceil(gap.onset_s), int(gap.onset_s + gap.duration_s)) for gap in info.gaps)
    spans = spans_between(gaps, int(info.duration_s))
    recorded = {second for start, stop in spans for second in range(start + 1, stop + 1)}
    probabilities = read_seconds(folder / PROBABILITY_FILE)
    coverage, periods = read_seconds(folder / COVERAGE_FILE).rows, read_settings(folder)
    # The release kept no coverage, and its settings name no regions.
    covered_s = min((p.from_s for p in periods if "regions" in p.settings), default=float("inf"))
    uncovered = {each for each in recorded - coverage.keys() if each > covered_s}
    unjudged = _longer_than(uncovered - probabilities.rows.keys(), SLACK_S)
    # Without coverage, a row of n/a may be a true one, so only the absent rows count.
    unjudged |= _longer_than(
        {t for t in recorded if probabilities.last_s < t <= covered_s}, SLACK_S
    )
    judged = {time_s for time_s, rest in coverage.items() if rest[0] == "1"}
    lacking = {
        PROBABILITY_FILE: unjudged | (judged & recorded) - probabilities.rows.keys(),
        COVERAGE_FILE: _longer_than(uncovered, SLACK_S) | uncovered & probabilities.rows.keys(),
        EEG_TREND_FILE: _without_trend(folder, recorded),
    }
    unrecorded = _longer_than((judged | probabilities.rows.keys()) - recorded, 1)
    return Shortfall({file: each for file, each in lacking.items() if each}, unjudged, unrecorded)


def _without_trend(folder: Path, recorded: set[int]) -> set[int]:
    trend = check_trend(folder, "eeg")[0] if (folder / EEG_TREND_FILE).exists() else None
    stored = set(trend.rows["time_s"].tolist()) if trend else set()
    steps = (
        range(end - _TREND_STEP_S + 1, end + 1)
        for end in recorded - stored
        if not end % _TREND_STEP_S
    )
    # A step that a run's start or end cuts may never have had a row.
    return {second for step in steps if recorded.issuperset(step) for second in step}
