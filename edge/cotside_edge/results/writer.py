"""Gathers results as decisions are made: into the result files, or in memory alone."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import Any

from cotside_edge.core.coverage import Coverage
from cotside_edge.core.damage import is_box_folder
from cotside_edge.recordings.clock_table import read_clock
from cotside_edge.results.coverage import (
    COVERAGE_FILE,
    CoverageSummary,
    CoverageTable,
    coverage_cells,
    sum_coverage,
)
from cotside_edge.results.events import EVENTS_FILE, EventTable
from cotside_edge.results.metadata import begin_period, write_metadata
from cotside_edge.results.rhythms import RhythmTable, read_rhythms
from cotside_edge.results.seconds import PROBABILITY_FILE, ProbabilityTable
from cotside_edge.results.trends import TrendBuffer

# Probabilities wait this long for a full disk.
_MOST_WAITING_S = 2 * 3600


class Results:
    """Keeps the result files of one analysis up to date.

    Results gather in memory, and only `store` touches the disk. It may fail, and be called again,
    and from another thread.

    Parameters
    ----------
    folder
        Where the files are. Tables that it holds already are carried on.
    about
        The metadata, which is the content of ``analysis.json``. `about` is its released name. In a
        box's folder, its settings join the history, as holding from its key ``from_s``.
    start
        The clock time of the first sample, if that is known.
    """

    def __init__(self, folder: Path, about: Mapping[str, Any], *, start: datetime | None) -> None:
        self._folder = folder
        self._metadata = dict(about)
        self._from_s: float | None = self._metadata.pop("from_s", 0)
        self._written: dict[str, Any] | None = None
        self._is_box = is_box_folder(folder)
        # The analysis of a box's recording is dated by that recording's clock.
        self._clock_folder = Path(about.get("recording") or folder)
        self.events = EventTable(folder / EVENTS_FILE, start=start)
        self.rhythms = RhythmTable(read_rhythms(folder))
        # Once it is set, nothing will grow any more.
        self.is_finished = False
        self.duration_s = 0.0
        self._waiting: deque[tuple[int, float | None, Coverage | None]] = deque()
        self._probabilities: ProbabilityTable | None = None
        self._coverages: CoverageTable | None = None

    def add_probability(
        self, time_s: int, probability: float | None, coverage: Coverage | None = None
    ) -> None:
        """Add one second's decision.

        Parameters
        ----------
        time_s
            The whole second that it was made at.
        probability
            None if that second could not be judged.
        coverage
            What it rests on.
        """
        if len(self._waiting) < _MOST_WAITING_S:
            self._waiting.append((time_s, probability, coverage))

    def store(self) -> None:
        """Write all that has gathered.

        Raises
        ------
        OSError
            If the disk fails. What was not written waits for the next call.
        """
        folder, clock = self._folder, read_clock(self._clock_folder)
        if clock:
            self.events.set_clock(clock)
        if self.events.is_stale:
            self.events.is_stale = False
            try:
                self.events.write(self.duration_s)
                if self._is_box:
                    self.events.log_rows(folder)
            except OSError:
                self.events.is_stale = True
                raise
        now_s = math.inf if self.is_finished else self.duration_s
        self.rhythms.store(folder, now_s, log=self._is_box)
        if self._is_box and self._from_s is not None:
            self._metadata, self._from_s = begin_period(folder, self._metadata, self._from_s), None
        start = {"start": clock.start.isoformat(timespec="seconds")} if clock else {}
        if (metadata := self._metadata | start) != self._written:
            write_metadata(folder, metadata)
            self._written = metadata
        self._probabilities = self._probabilities or ProbabilityTable(folder / PROBABILITY_FILE)
        self._coverages = self._coverages or CoverageTable(folder / COVERAGE_FILE)
        rows = self._waiting.copy()
        for time_s, probability, coverage in rows:
            self._probabilities.add(time_s, probability)
            if coverage:
                self._coverages.add(time_s, coverage, judged=probability is not None)
        self._probabilities.flush()
        self._coverages.flush()
        for _ in rows:
            self._waiting.popleft()

    def close(self) -> None:
        """Close the tables. A later `store` opens them again, and cuts off what a failure tore."""
        with ExitStack() as stack:
            for table in filter(None, (self._probabilities, self._coverages)):
                stack.callback(table.close)
            self._probabilities = self._coverages = None


class MemoryResults:
    """Takes what `Results` takes, but keeps all of it, and writes nothing until it is saved.

    Parameters
    ----------
    metadata
        The content of ``analysis.json``.
    start
        When the recording began, if that is known.
    """

    def __init__(self, metadata: Mapping[str, Any], *, start: datetime | None) -> None:
        self.metadata = metadata
        self.events = EventTable(None, start=start)
        self.rhythms = RhythmTable()
        self.is_finished = False
        self.duration_s = 0.0
        self.seconds: list[tuple[int, float | None, Coverage]] = []
        self.trends: dict[str, TrendBuffer] = {}

    def add_probability(self, time_s: int, probability: float | None, coverage: Coverage) -> None:
        """Keep one second's decision.

        Parameters
        ----------
        time_s, probability, coverage
            As for `Results.add_probability`.
        """
        # Coverage seldom changes, and days of copies would take hundreds of megabytes.
        if self.seconds and coverage == self.seconds[-1][2]:
            coverage = self.seconds[-1][2]
        self.seconds.append((time_s, probability, coverage))

    def store(self) -> None:
        """Do nothing: there is no folder to keep up to date."""

    def coverage(self) -> CoverageSummary:
        """Sum up what was watched, as `read_coverage` does for a folder."""
        rows = (coverage_cells(each, judged=p is not None) for _, p, each in self.seconds)
        return sum_coverage(Counter(rows), int(self.duration_s))

    def save(self, folder: Path) -> None:
        """Write the files that `Results` and the trends' stage would have.

        Parameters
        ----------
        folder
            An empty folder.
        """
        self.events.write(self.duration_s, path=folder / EVENTS_FILE)
        RhythmTable(self.rhythms.rhythms()).store(folder)
        write_metadata(folder, self.metadata)
        with (
            closing(ProbabilityTable(folder / PROBABILITY_FILE)) as probabilities,
            closing(CoverageTable(folder / COVERAGE_FILE)) as coverages,
        ):
            for time_s, probability, coverage in self.seconds:
                probabilities.add(time_s, probability)
                coverages.add(time_s, coverage, judged=probability is not None)
        for name, trend in self.trends.items():
            trend.save(folder, name)
