"""Connectivity on the box: a trend each second, and the direction of each seizure event."""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from cotside_edge.config.connectivity import ConnectivitySettings
from cotside_edge.connectivity import graph
from cotside_edge.connectivity.dependence import (
    Dependence,
    describe_dependent,
    find_dependent,
    screen,
)
from cotside_edge.connectivity.direction import Direction, find_direction
from cotside_edge.connectivity.measures import compute_measure
from cotside_edge.connectivity.selection import (
    QualityGate,
    eeg_names,
    eeg_rows,
    find_channel,
    is_pair,
    sample_flags,
    select,
)
from cotside_edge.connectivity.tracker import Mvar, MvarTracker
from cotside_edge.core.events import EventWindow
from cotside_edge.core.signals import Bools, Channel, Floats
from cotside_edge.core.tsv import Cell
from cotside_edge.detection import Decision
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.errors import RecordingError
from cotside_edge.preprocessing import SLOW_RATE_HZ, Epoch
from cotside_edge.preprocessing.quality import Flags
from cotside_edge.results.trends import Rows, TrendBuffer, TrendWriter

TREND = "connectivity"
# In the trend's ``leader`` and ``follower``, in place of a channel's number.
NONE_FOUND, NOT_TESTED = -1, -2

_BAND_POINTS = 13
_RECENT_S, _CHECK_EVERY_S = 16, 2
_FLAT_SHARE = 0.1
_UNTESTED = Direction(obstacle="not tested yet")


def _band_links(measure: str, model: Mvar, band_hz: Sequence[float]) -> Floats:
    """[to, from], NaN where unknown."""
    freqs_hz = np.linspace(band_hz[0], band_hz[1], _BAND_POINTS)
    values = compute_measure(
        measure, model.coefficients, model.covariance, freqs_hz=freqs_hz, rate_hz=SLOW_RATE_HZ
    )
    return np.where(graph.known_links(model.usable), values.mean(axis=0), np.nan)


def _default_channels(channels: Sequence[Channel]) -> list[str]:
    names = eeg_names(channels)
    standard = [name for name in names if name in TEN_TWENTY]
    others = [name for name in names if name not in TEN_TWENTY]
    room = min(len(TEN_TWENTY) - len(standard), len(others))
    return standard + [others[index * len(others) // room] for index in range(room)]


class ConnectivityStage:
    """Stores, each second, the band's mean of every link, each channel's flows, and who leads.

    Every other second, the last 16 s are searched for dependent channels and for a direction.

    Parameters
    ----------
    channels
        Those of the source.
    out_dir
        The folder of results.
    settings
        The ``[connectivity]`` table; by default its defaults.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        out_dir: Path,
        settings: ConnectivitySettings | None = None,
    ) -> None:
        self._settings = settings = settings or ConnectivitySettings()
        try:
            selection = select(channels, settings.channels or _default_channels(channels))
        except RecordingError as error:
            raise RecordingError(f"connectivity.channels: {error}") from None
        count = len(selection.names)
        self._selection, self._gate = selection, QualityGate(selection)
        self.tracker = MvarTracker(count, order=settings.order, forgetting=settings.forgetting)
        self._next_second: int | None = None
        self._eeg = eeg_rows(channels)
        self._eeg_names = eeg_names(channels)
        self._recent: deque[tuple[Floats, Flags]] = deque(maxlen=_RECENT_S)
        self._dependent = np.zeros(len(channels), dtype=np.uint8)
        self._direction = _UNTESTED
        # The test is of electrodes, so a trend of pairs has none to name.
        self._numbers = {
            channels[row].name: number
            for number, name in enumerate(selection.names)
            if not is_pair(name) and (row := find_channel(channels, name)) is not None
        }
        flow = ("float16", (count,))
        self._columns = {
            "outflow": flow,
            "inflow": flow,
            "links": ("float16", (count, count)),
            "leader": ("int16", ()),
            "follower": ("int16", ()),
            "lag_ms": ("float16", ()),
            "dependent": ("uint8", (count,)),
        }
        self._trend = TrendWriter(
            out_dir,
            TREND,
            self._columns,
            metadata={
                "channels": selection.names,
                "measure": settings.measure,
                "band_hz": settings.band_hz,
                "order": settings.order,
                "forgetting": self.tracker.forgetting,
            },
            upgrade=self._upgrade,
        )

    def push(self, epoch: Epoch, decision: Decision) -> None:
        """Learn from one second, and add a row to the trend.

        Parameters
        ----------
        epoch
            The preprocessed second.
        decision
            The detector's, which this stage does not need.
        """
        if self._next_second is not None and epoch.second > self._next_second:
            self.tracker.skip((epoch.second - self._next_second) * SLOW_RATE_HZ)
            self._recent.clear()
            self._direction = _UNTESTED
        self._next_second = epoch.second + 1
        self._recent.append((epoch.slow_uv[self._eeg], epoch.quality[self._eeg]))
        if self._next_second % _CHECK_EVERY_S == 0:
            self._check_recent()

        rows = self._selection.rows
        dependent = self._dependent[rows]
        samples_uv = np.where(dependent[:, None], np.nan, epoch.slow_uv[rows])
        self.tracker.push(self._gate.push(samples_uv, epoch.quality[rows]))
        links = _band_links(self._settings.measure, self.tracker.model(), self._settings.band_hz)
        self._trend.append(
            epoch.second + 1,
            outflow=graph.outflow(links),
            inflow=graph.inflow(links),
            links=links,
            dependent=((self._selection.weights != 0) * dependent).max(axis=1),
            **self._leader(epoch),
        )

    def close(self) -> None:
        """Finish the trend's file."""
        self._trend.close()

    def _check_recent(self) -> None:
        samples_uv = np.hstack([samples_uv for samples_uv, _ in self._recent])
        flags = sample_flags([quality for _, quality in self._recent], SLOW_RATE_HZ)
        names = self._eeg_names
        self._dependent[self._eeg], fit_uv = screen(samples_uv, flags, names)
        self._direction = find_direction(fit_uv, names, SLOW_RATE_HZ, among=self._numbers)

    def _leader(self, epoch: Epoch) -> dict[str, float]:
        """A verdict stands for two seconds, unless one of its electrodes has just gone bad."""
        number = NOT_TESTED if self._direction.obstacle else NONE_FOUND
        for lead in self._direction.leads[:1]:
            ends = [self._eeg[self._eeg_names.index(name)] for name in (lead.source, lead.target)]
            if not epoch.quality[ends].any():
                leader, follower = self._numbers[lead.source], self._numbers[lead.target]
                return {"leader": leader, "follower": follower, "lag_ms": 1e3 * lead.lag_s}
            number = NOT_TESTED
        return {"leader": number, "follower": number, "lag_ms": np.nan}

    def _upgrade(self, earlier: Rows) -> Rows:
        """The release stored only the links and flows."""
        rows = np.zeros(len(earlier), TrendBuffer(self._columns, {}).trend().rows.dtype)
        rows["leader"], rows["follower"], rows["lag_ms"] = NOT_TESTED, NOT_TESTED, np.nan
        for name in set(earlier.dtype.names or ()) & set(rows.dtype.names or ()):
            rows[name] = earlier[name]
        return rows


class OutflowDescriber:
    """Gives an event its ``outflow``, ``arrows`` and ``lag_ms``, and a ``directionNote``.

    The first three are known only if a direction passes `find_direction`. The note says when none
    does, and names the electrodes that were left out.
    """

    def describe(self, window: EventWindow) -> Mapping[str, Cell]:
        """Give every column, so that a later description replaces an earlier one.

        Parameters
        ----------
        window
            The event's EEG.
        """
        rows, names = eeg_rows(window.channels), eeg_names(window.channels)
        samples_uv, usable = window.samples_uv[rows], window.usable[rows]
        dependent = find_dependent(samples_uv, names)
        fit = usable & (dependent == Dependence.NONE)
        direction = find_direction(
            np.where(fit[:, None], samples_uv, np.nan),
            names,
            SLOW_RATE_HZ,
            near={end for pair in window.event.channels for end in (pair, *pair.split("-"))},
        )
        notes = [direction.note, *describe_dependent(dict(zip(names, dependent, strict=True)))]
        if usable.any():
            notes += _describe_flagged(samples_uv, names, ~usable & (dependent == Dependence.NONE))
        leads = direction.leads
        leaders = dict.fromkeys(graph.listed_name(lead.source) for lead in leads)
        return {
            "outflow": ",".join(leaders) or None,
            "arrows": graph.format_arrows(leads) or None,
            "lag_ms": round(1e3 * leads[0].lag_s) if leads else None,
            "directionNote": "; ".join(filter(None, notes)) or None,
        }


def _describe_flagged(samples_uv: Floats, names: Sequence[str], flagged: Bools) -> list[str]:
    """Many recorders store their reference as a flat channel, which is no fault."""
    sizes_uv = np.median(np.abs(samples_uv), axis=1)
    is_flat = sizes_uv < _FLAT_SHARE * np.median(sizes_uv)
    return [
        f"left out as {wording}: {', '.join(compress(names, flagged & which))}"
        for wording, which in (("faulty", ~is_flat), ("flat or the reference", is_flat))
        if (flagged & which).any()
    ]
