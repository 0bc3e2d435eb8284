"""Where a seizure's source is as time passes: the ``sourceTrack`` column of ``events.tsv``."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cotside_edge.core.events import finite_number

TRACK_COLUMN = "sourceTrack"
BOTH_SIDES = "both"

_FIELDS = 7


def place_name(side: str | None, region: str | None) -> str:
    """Put what is known of a place into words. They are empty if nothing is.

    Parameters
    ----------
    side, region
        ``left``, ``right`` or ``both``, and a lobe; None where the signal does not tell.
    """
    if side == BOTH_SIDES:
        return "both sides"
    if region and not side:
        return f"{region}, side unclear"
    return " ".join(filter(None, (side, region)))


@dataclass(frozen=True, kw_only=True)
class TrackPoint:
    """The source in one stretch of a seizure.

    Parameters
    ----------
    start_s
        When the stretch begins.
    side, region
        As far as the signal tells them.
    position_mm, radius_mm
        The middle and the size of its 90 % confidence region, if it has one.
    """

    start_s: float
    side: str | None = None
    region: str | None = None
    position_mm: tuple[float, ...] | None = None
    radius_mm: float | None = None

    @property
    def is_known(self) -> bool:
        """Whether it says anything."""
        return bool(self.side or self.position_mm)

    def differs_from(self, other: "TrackPoint") -> bool:
        """Tell whether two places lie further apart than their uncertainty explains.

        Parameters
        ----------
        other
            The other place.
        """
        if self.side and other.side and self.side != other.side:
            return True
        if not (self.position_mm and other.position_mm and self.radius_mm and other.radius_mm):
            return False
        return math.dist(self.position_mm, other.position_mm) > self.radius_mm + other.radius_mm


def moves(track: Sequence[TrackPoint]) -> list[TrackPoint]:
    """Give the first known place, and each later one that differs from the last one given.

    Parameters
    ----------
    track
        In order of time.
    """
    found: list[TrackPoint] = []
    for point in track:
        if point.is_known and (not found or point.differs_from(found[-1])):
            found.append(point)
    return found


def format_track(track: Sequence[TrackPoint]) -> str:
    """Write ``start:side:region:x:y:z:radius`` for each point, with ``|`` between them.

    Parameters
    ----------
    track
        What is unknown of a point is left empty.
    """
    points = []
    for each in track:
        sizes_mm = (*(each.position_mm or (None,) * 3), each.radius_mm)
        words = (re.sub("[:|,;]", " ", word or "") for word in (each.side, each.region))
        numbers = ("" if size is None else f"{round(size, 1) + 0.0:g}" for size in sizes_mm)
        points.append(":".join([f"{each.start_s:.10g}", *words, *numbers]))
    return "|".join(points)


def parse_track(text: str) -> list[TrackPoint]:
    """Read what `format_track` wrote. A point that is damaged is left out.

    Parameters
    ----------
    text
        The cell.
    """
    track = []
    for fields in (point.split(":") for point in text.split("|")):
        if len(fields) != _FIELDS or (start_s := finite_number(fields[0])) is None:
            continue
        *position_mm, radius_mm = map(finite_number, fields[3:])
        known_mm = tuple(each for each in position_mm if each is not None)
        track.append(
            TrackPoint(
                start_s=start_s,
                side=fields[1] or None,
                region=fields[2] or None,
                position_mm=known_mm if len(known_mm) == 3 else None,
                radius_mm=radius_mm,
            )
        )
    return track
