"""The time of day of any second of a recording, from readings of the box's clock.

A board's oscillator drifts, and a box may learn the time long after it has started. Within one boot
the steady clock is never set, so a correction of the wall clock applies to that boot's earlier
readings too. Between readings, time runs evenly.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import groupby, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

# A smaller difference between the wall clock and the steady one is no correction.
LEAST_STEP_S = 0.5
# No box ran before this, so a clock that shows an earlier time was never set.
EARLIEST_UTC_S = datetime(2024, 1, 1, tzinfo=UTC).timestamp()

_TOLERANCE_S = 0.1
# No oscillator is this far off.
_MOST_DRIFT = 0.1
# Readings are stored to the millisecond. This keeps a round time from showing as the one before.
_NUDGE_S = 0.003
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One instant, on the recording's clock and on the box's.

    Parameters
    ----------
    time_s
        Seconds from the recording's start, by the count of samples.
    utc_s
        The Unix time that the wall clock showed.
    boot_id, steady_s
        The boot, and the time since it.
    offset_s, zone
        How far local time was ahead of UTC, and the zone's name, such as ``Europe/Dublin``.
    is_set
        Whether anything had set the clock; None if that is not known.
    begins_run
        Whether the samples start afresh here, so that the time before it was not counted in them.
    """

    time_s: float
    utc_s: float
    boot_id: str
    steady_s: float
    offset_s: int
    zone: str = ""
    is_set: bool | None = None
    begins_run: bool = False

    @property
    def boot_utc_s(self) -> float:
        """When the box booted, by this reading. It changes only when the clock is set."""
        return self.utc_s - self.steady_s


class Piece(NamedTuple):
    """From `time_s` on, UTC is `utc_s` and gains `rate` seconds with each of the recording's."""

    time_s: float
    utc_s: float
    rate: float


class Zone(NamedTuple):
    """From `time_s` on, local time is `offset_s` ahead of UTC. `name` may be empty."""

    time_s: float
    offset_s: int
    name: str

    @property
    def offset_text(self) -> str:
        """Such as ``UTC+01:00``."""
        return str(timezone(timedelta(seconds=self.offset_s)))

    def __str__(self) -> str:
        is_named = self.name not in ("", "UTC", "Etc/UTC")
        return f"{self.name}, {self.offset_text}" if is_named else self.offset_text


@dataclass(frozen=True)
class WallClock:
    """Turns a recording's seconds into dates and times.

    Parameters
    ----------
    pieces, zones
        In order of time. The first of each also holds before its time. There are no zones if only
        the local time is known, as for most files, and `pieces` then counts that as if it were UTC.
    unset_spans
        The start and stop of each stretch in which the clock had never been set.
    corrections
        The time and the size, in seconds, of each step of the clock that has been allowed for.
    is_checked
        Whether the clock is known to have been set for all the rest.
    """

    pieces: tuple[Piece, ...]
    zones: tuple[Zone, ...] = ()
    unset_spans: tuple[tuple[float, float], ...] = ()
    corrections: tuple[tuple[float, float], ...] = ()
    is_checked: bool = False

    @classmethod
    def starting_at(cls, start: datetime) -> "WallClock":
        """Make the clock of a recording that states only its start.

        Parameters
        ----------
        start
            The time of its first sample, with or without a zone.
        """
        offset = start.utcoffset()
        utc_s = (
            (start if offset is not None else start.replace(tzinfo=UTC)) - _EPOCH
        ).total_seconds()
        zones = () if offset is None else (Zone(0.0, int(offset.total_seconds()), ""),)
        return cls((Piece(0.0, utc_s, 1.0),), zones)

    @classmethod
    def of_readings(cls, readings: Sequence[Reading]) -> "WallClock":
        """Make the clock of a box's recording.

        Parameters
        ----------
        readings
            At least one, in the order in which they were taken.
        """
        boots = [list(boot) for _, boot in groupby(readings, lambda each: each.boot_id)]
        corrected = _in_order(each for boot in boots for each in _corrected(boot))
        runs: list[list[Reading]] = []
        for each in corrected:
            if not runs or each.begins_run or each.boot_id != runs[-1][-1].boot_id:
                runs.append([])
            runs[-1].append(each)
        clock = cls(tuple(piece for run in runs for piece in _pieces(run)))
        ends_s = [*(each.time_s for each in corrected[1:]), math.inf]
        unset: list[tuple[float, float]] = []
        for each, end_s in zip(corrected, ends_s, strict=True):
            if each.is_set is False:
                is_joined = bool(unset) and unset[-1][1] == each.time_s
                unset.append((unset.pop()[0] if is_joined else each.time_s, end_s))
        return replace(
            clock,
            zones=tuple(_zones(corrected, clock)),
            unset_spans=tuple(unset),
            corrections=tuple(step for boot in boots for step in _steps(boot)),
            is_checked=all(each.is_set is not None for each in corrected),
        )

    def utc_s(self, time_s: float) -> float:
        """Give a moment's Unix time.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        piece = self.pieces[max(self._count_to(time_s) - 1, 0)]
        return piece.utc_s + (time_s - piece.time_s) * self._rate(time_s)

    def _count_to(self, time_s: float) -> int:
        return bisect_right(self.pieces, time_s, key=lambda piece: piece.time_s)

    def _rate(self, time_s: float) -> float:
        return self.pieces[count - 1].rate if (count := self._count_to(time_s)) else 1.0

    def zone(self, time_s: float) -> Zone | None:
        """Give the zone that held at a moment, if that is known.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        at = bisect_right(self.zones, time_s, key=lambda zone: zone.time_s)
        return self.zones[max(at - 1, 0)] if self.zones else None

    def local(self, time_s: float) -> datetime:
        """Give a moment as a clock at the cot showed it, with its offset if that is known.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        time_s += _NUDGE_S
        moment = _EPOCH + timedelta(seconds=self.utc_s(time_s))
        if zone := self.zone(time_s):
            return moment.astimezone(timezone(timedelta(seconds=zone.offset_s)))
        return moment.replace(tzinfo=None)

    def text(self, time_s: float) -> str:
        """Give a moment in ISO 8601, to the second.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        return self.local(time_s).isoformat(timespec="seconds")

    @property
    def start(self) -> datetime:
        """The local time of second 0, to the second and without its zone."""
        return self.local(0).replace(tzinfo=None, microsecond=0)

    def round_times(self, start_s: float, stop_s: float, every_s: int) -> list[float]:
        """Give the moments of a span at which the local time is a multiple of some seconds.

        Parameters
        ----------
        start_s, stop_s
            The span, with both its ends.
        every_s
            Such as 3600, for the full hours.
        """
        changes_s = {each.time_s for each in self.pieces} | {each.time_s for each in self.zones}
        edges_s = [start_s, *sorted(each for each in changes_s if start_s < each < stop_s), stop_s]
        spans = [(a, b, self._rate((a + b) / 2)) for a, b in pairwise(edges_s)]
        if (
            sum(b - a for a, b, rate in spans if abs(rate - 1) > _MOST_DRIFT)
            > (stop_s - start_s) / 2
        ):
            # An emulated board that ran faster than the clock. Its own seconds make the scale.
            first = math.ceil(start_s / every_s)
            return [each * every_s for each in range(first, math.floor(stop_s / every_s) + 1)]
        found: list[float] = []
        for first_s, last_s, rate in spans:
            zone, passed_s = self.zone(first_s), rate * (last_s - first_s)
            shown_s = self.utc_s(first_s) + (zone.offset_s if zone else 0)
            # A zone changes on the hour, and is found to the millisecond.
            first = math.ceil((shown_s - 0.002) / every_s)
            for multiple in range(first, math.floor((shown_s + passed_s) / every_s) + 1):
                time_s = max(first_s, first_s + (multiple * every_s - shown_s) / (rate or 1))
                if not found or (time_s - found[-1]) * rate > every_s / 4:
                    found.append(time_s)
        return found


def _steps(boot: Sequence[Reading]) -> list[tuple[float, float]]:
    steps = ((b.time_s, b.boot_utc_s - a.boot_utc_s) for a, b in pairwise(boot))
    return [step for step in steps if abs(step[1]) > LEAST_STEP_S]


def _corrected(boot: Sequence[Reading]) -> Iterator[Reading]:
    """The last word on the time stands for the whole boot."""
    last = boot[-1]
    states = {each.is_set for each in boot}
    is_set = True if True in states or _steps(boot) else False if False in states else None
    if last.utc_s < EARLIEST_UTC_S:
        is_set = False
    for each in boot:
        step_s = last.boot_utc_s - each.boot_utc_s
        yield replace(each, utc_s=each.utc_s + step_s * (abs(step_s) > LEAST_STEP_S), is_set=is_set)


def _in_order(readings: Iterable[Reading]) -> list[Reading]:
    """While a board is silent its time is a guess, which a later reading may take back."""
    kept: list[Reading] = []
    for each in readings:
        begins_run = each.begins_run
        while kept and kept[-1].time_s >= each.time_s:
            begins_run |= kept.pop().begins_run
        kept.append(replace(each, begins_run=True) if begins_run else each)
    return kept


def _pieces(run: Sequence[Reading]) -> Iterator[Piece]:
    """As few straight lines as pass close to every reading, so that days stay small."""
    first = last = run[0]
    low, high, rate = -math.inf, math.inf, 1.0
    for each in run[1:]:
        if not low <= (each.utc_s - first.utc_s) / (each.time_s - first.time_s) <= high:
            yield Piece(first.time_s, first.utc_s, rate)
            first, low, high = last, -math.inf, math.inf
        span_s, passed_s = each.time_s - first.time_s, each.utc_s - first.utc_s
        low = max(low, (passed_s - _TOLERANCE_S) / span_s)
        high = min(high, (passed_s + _TOLERANCE_S) / span_s)
        last, rate = each, passed_s / span_s
    if last is not first:
        yield Piece(first.time_s, first.utc_s, rate)
    yield Piece(last.time_s, last.utc_s, 1.0)


def _offset_s(reading: Reading, utc_s: float) -> int:
    """By the zone's own rules, since a wrong clock may have stood in the wrong season."""
    try:
        offset = (_EPOCH + timedelta(seconds=utc_s)).astimezone(ZoneInfo(reading.zone)).utcoffset()
    except (KeyError, ValueError, OSError):
        return reading.offset_s
    return int(offset.total_seconds()) if offset else 0


def _zones(readings: Sequence[Reading], clock: WallClock) -> Iterator[Zone]:
    before = readings[0]
    zone = Zone(0.0, _offset_s(before, before.utc_s), before.zone)
    yield zone
    for each in readings[1:]:
        offset_s = _offset_s(each, each.utc_s)
        if offset_s != zone.offset_s or each.zone not in ("", zone.name):
            low_s, high_s = before.time_s, each.time_s
            while high_s - low_s > 0.001 and offset_s != zone.offset_s:
                middle_s = (low_s + high_s) / 2
                if _offset_s(before, clock.utc_s(middle_s)) == zone.offset_s:
                    low_s = middle_s
                else:
                    high_s = middle_s
            yield (zone := Zone(high_s, offset_s, each.zone))
        before = each
