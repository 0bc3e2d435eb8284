"""Moments and durations in words."""

import math
from datetime import datetime
from itertools import pairwise

from cotside_edge.core.clock import WallClock
from cotside_edge.trends.burden import HOUR_S

_TICKS_S = (
    1,
    2,
    5,
    10,
    30,
    60,
    120,
    300,
    600,
    900,
    1800,
    *(h * HOUR_S for h in (1, 2, 3, 6, 12, 24)),
)


def duration_text(seconds: float) -> str:
    """Put a duration in its two largest units, as in ``3 min 20 s``.

    Parameters
    ----------
    seconds
        The duration.
    """
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    parts = ((hours, "h"), (minutes, "min")) if hours else ((minutes, "min"), (rest_s, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


class Clock:
    """The time of day, or the time since the start if the recording does not say when that was.

    Parameters
    ----------
    wall
        What dates each second, or the time of the first.
    """

    def __init__(self, wall: WallClock | datetime | None) -> None:
        self.wall = WallClock.starting_at(wall) if isinstance(wall, datetime) else wall

    def local(self, time_s: float) -> datetime | None:
        """Give a moment's date and time.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        return self.wall.local(time_s) if self.wall else None

    @property
    def zone_text(self) -> str:
        """The zone of the times, and each change of it."""
        if not (self.wall and self.wall.zones):
            return "Local time, as the file gives it; it names no zone"
        first = self.wall.zones[0]
        later = [zone for before, zone in pairwise(self.wall.zones) if str(zone) != str(before)]
        changes = (
            f"{zone} from {self.day(zone.time_s)} {self.time(zone.time_s)}" for zone in later
        )
        return "; ".join([str(first), *changes])

    def time(self, time_s: float, *, seconds: bool = True) -> str:
        """Give a moment as the clock shows it.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        seconds
            Whether to show the seconds.
        """
        if moment := self.local(time_s):
            text = f"{moment:%H:%M:%S}"
        else:
            whole = math.floor(time_s)
            text = f"{whole // HOUR_S:02}:{whole // 60 % 60:02}:{whole % 60:02}"
        return text if seconds else text[:-3]

    def day(self, time_s: float) -> str:
        """Give a moment's day and month; nothing if the start is not known.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        moment = self.local(time_s)
        return f"{moment.day} {moment:%b}" if moment else ""

    def moment(self, time_s: float) -> str:
        """Give a moment's day and time, with its offset from UTC if the recording has several.

        Parameters
        ----------
        time_s
            Seconds from the start of the recording.
        """
        text, wall = f"{self.day(time_s)} {self.time(time_s)}".strip(), self.wall
        if wall and len({each.offset_s for each in wall.zones}) > 1 and (zone := wall.zone(time_s)):
            return f"{text} {zone.offset_text}"
        return text

    def round_times(self, start_s: float, stop_s: float, every_s: int) -> list[float]:
        """Those at which the clock shows a multiple of `every_s`."""
        wall = self.wall or WallClock.starting_at(datetime(1970, 1, 1))
        return [round(each, 3) for each in wall.round_times(start_s, stop_s, every_s)]

    def ticks(self, start_s: float, stop_s: float, most: int = 12) -> dict[float, str]:
        """Give the labels of a time axis, by their seconds from the start.

        Parameters
        ----------
        start_s, stop_s
            The axis's span.
        most
            About the most labels that there is room for.
        """
        least_s = (stop_s - start_s) / most
        days_s = _TICKS_S[-1] * math.ceil(least_s / _TICKS_S[-1])
        every_s = next((each for each in _TICKS_S if each >= least_s), days_s)
        texts = {
            time_s: self.time(time_s, seconds=every_s < 60)
            for time_s in self.round_times(start_s, stop_s, every_s)
        }
        return {at: (text == "00:00" and self.day(at)) or text for at, text in texts.items()}
