"""`coverage.tsv`: a row each second on what was watched, and the sum of it. It needs no SciPy."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from cotside_edge.core.coverage import LEAST_WATCHED_SHARE, REGIONS, SIDES, STARTING, Coverage
from cotside_edge.core.tsv import UNKNOWN
from cotside_edge.results.seconds import PROBABILITY_FILE, SecondsTable, StoredSeconds, read_seconds

COVERAGE_FILE = "coverage.tsv"
COVERAGE_COLUMNS = ("judged", "watched", "unwatched", "cause")

_NONE = "none"
# No recording can be judged before the detector's first window is full.
_FIRST_WINDOW_S = 15
# A part is mentioned if it went unwatched for this share of the time.
_NOTABLE_SHARE = 0.05


def coverage_cells(coverage: Coverage, *, judged: bool) -> tuple[str, ...]:
    """One second's cells under `COVERAGE_COLUMNS`."""
    unwatched = ",".join([*coverage.unwatched_sides, *coverage.unwatched_regions])
    return f"{judged:d}", f"{coverage.watched:d}", unwatched or _NONE, coverage.cause or _NONE


class CoverageTable(SecondsTable):
    """Earlier results may have no coverage, which is not the same as none watched."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, COVERAGE_COLUMNS, from_start=False)

    def add(self, time_s: int, coverage: Coverage, *, judged: bool) -> None:
        self.add_cells(time_s, coverage_cells(coverage, judged=judged))


@dataclass(frozen=True, kw_only=True)
class CoverageSummary:
    """How much of a recording was watched.

    Attributes
    ----------
    duration_s
        The whole seconds of the recording, gaps included.
    unrecorded_s
        Those at its start for which no coverage was stored. The counts below leave them out.
    judged_s
        Seconds with a probability; None if that is not known.
    watched_s
        Seconds in which that probability rested on both sides; None if no coverage was stored.
    lost_s
        For each side and region, the judged seconds in which it went unwatched.
    causes_s
        For each cause, the seconds that it left unwatched.
    """

    duration_s: int
    unrecorded_s: int = 0
    judged_s: int | None = None
    watched_s: int | None = None
    lost_s: Counter[str] = field(default_factory=Counter)
    causes_s: Counter[str] = field(default_factory=Counter)

    def __str__(self) -> str:
        counts_s = {"judged": self.judged_s, "watched": self.watched_s}
        known = [f"{count_s} s {what}" for what, count_s in counts_s.items() if count_s is not None]
        text = ", ".join([f"{self.duration_s} s in all", *known])
        return "; ".join(filter(None, [text, self.unwatched_text]))

    @property
    def is_conclusive(self) -> bool:
        """Whether enough was watched for the lack of an event to mean anything."""
        if self.watched_s is None:
            seen_s, possible_s = self.judged_s or 0, self.duration_s - _FIRST_WINDOW_S
        else:
            seen_s, possible_s = self.watched_s, self._watchable_s
        return seen_s > 0 and seen_s >= LEAST_WATCHED_SHARE * possible_s

    @property
    def unwatched_text(self) -> str | None:
        """What went unwatched for long, as a clause; None if nothing did."""
        if self.watched_s is None:
            return "these results do not record which parts of the head were watched"
        total_s, clauses = max(1, self._watchable_s), []
        causes = [cause for cause, _ in self.causes_s.most_common() if cause != STARTING]
        sides = [side for side in SIDES if self.lost_s[side] >= _NOTABLE_SHARE * total_s]
        regions = [each for each in REGIONS if not each.startswith(tuple(sides))]
        lost_s = {f"the {side} side": self.lost_s[side] for side in sides}
        lost_s |= {f"the {region} region": self.lost_s[region] for region in regions}
        lost_s["the head"] = total_s - self.watched_s - sum(self.lost_s[side] for side in sides)
        for part, count_s in lost_s.items():
            if count_s >= _NOTABLE_SHARE * total_s and self._watchable_s > 0:
                clauses.append(f"{part} for {min(1, count_s / total_s):.0%}".replace("%", " %"))
        text = f"unwatched: {', '.join(clauses)} of the time" if clauses else None
        if text and causes:
            text += f" (mostly {causes[0]})"
        if self.unrecorded_s:
            earlier = f"the first {self.unrecorded_s} s do not record which parts were watched"
            return "; ".join(filter(None, [text, earlier]))
        return text

    @property
    def _watchable_s(self) -> int:
        return self.duration_s - self.unrecorded_s - _FIRST_WINDOW_S


def _judged(probabilities: StoredSeconds, coverage: StoredSeconds) -> set[int]:
    """Either table may have lost rows, but neither has any that were not judged."""
    return probabilities.rows.keys() | {t for t, rest in coverage.rows.items() if rest[0] == "1"}


def judged_seconds(folder: Path) -> set[int]:
    """Give the end of each second that was judged.

    Parameters
    ----------
    folder
        The results of `run` or `analyze`.
    """
    return _judged(read_seconds(folder / PROBABILITY_FILE), read_seconds(folder / COVERAGE_FILE))


def read_coverage(folder: Path, duration_s: float) -> CoverageSummary:
    """Sum up a folder's coverage. A row that is absent or damaged counts as unwatched.

    Parameters
    ----------
    folder
        The results of `run` or `analyze`.
    duration_s
        The length of the recording.

    Returns
    -------
    CoverageSummary
    """
    table, whole_s = read_seconds(folder / COVERAGE_FILE), int(duration_s)
    probabilities = read_seconds(folder / PROBABILITY_FILE)
    judged = _judged(probabilities, table)
    judged_s = len(judged) if probabilities.last_s or table.last_s else None
    if not table.last_s:
        return CoverageSummary(duration_s=whole_s, judged_s=judged_s)
    counts = {tuple(rest.split("\t")): n for rest, n in Counter(table.rows.values()).items()}
    unknown = range(table.first_s, table.last_s + 1)
    not_stored_s = len(judged.difference(table.rows).intersection(unknown))
    counts[(UNKNOWN,) * len(COVERAGE_COLUMNS)] = len(unknown) - len(table.rows) - not_stored_s
    counts[("0", "0", _NONE, "rows lost from its table")] = not_stored_s
    summary = sum_coverage({cells: count for cells, count in counts.items() if count}, whole_s)
    unrecorded_s = min(max(table.first_s - 1, 0), whole_s)
    return replace(summary, unrecorded_s=unrecorded_s, judged_s=judged_s)


def sum_coverage(counts_s: Mapping[tuple[str, ...], int], duration_s: int) -> CoverageSummary:
    """From the number of seconds that have each row of `coverage_cells`."""
    judged_s = watched_s = 0
    lost_s: Counter[str] = Counter()
    causes_s: Counter[str] = Counter()
    for cells, count_s in counts_s.items():
        if len(cells) < len(COVERAGE_COLUMNS):
            continue
        judged, watched, unwatched, cause = cells[: len(COVERAGE_COLUMNS)]
        judged_s += count_s * (judged == "1")
        watched_s += count_s * (watched == "1")
        if judged == "1" and unwatched != _NONE:
            lost_s.update(dict.fromkeys(unwatched.split(","), count_s))
        if watched != "1":
            causes_s["not running" if cause == UNKNOWN else cause] += count_s
    return CoverageSummary(
        duration_s=duration_s,
        judged_s=judged_s,
        watched_s=watched_s,
        lost_s=lost_s,
        causes_s=causes_s,
    )
