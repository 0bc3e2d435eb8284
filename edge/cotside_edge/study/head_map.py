"""Places on a flat map of the head, seen from above: x right, y to the nose, the ears at 1."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cotside_edge.connectivity import parse_arrows
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.signals import Floats
from cotside_edge.core.source_track import TRACK_COLUMN, TrackPoint, moves, parse_track, place_name
from cotside_edge.electrodes.positions import channel_direction, flatten

Place = tuple[float, float]

# An electrode may lie beside the outline, on an ear, but a source is never outside the head.
_FURTHEST_ELECTRODE, _FURTHEST_SOURCE = 1.1, 0.92


def _place(direction: ArrayLike, furthest: float) -> Place:
    x, y = flatten(direction, furthest=furthest).tolist()
    return round(x, 3), round(y, 3)


@lru_cache(maxsize=1024)
def place_of(name: str) -> Place | None:
    """Give a channel's place on the map, or None if it is not known.

    Parameters
    ----------
    name
        An electrode, or a pair, which lies halfway between its ends.
    """
    direction = channel_direction(name)
    return None if direction is None else _place(direction, _FURTHEST_ELECTRODE)


def source_of(event: SeizureEvent) -> dict[str, Any] | None:
    """Give an event's source in words and on the map; None if it was not localized.

    Parameters
    ----------
    event
        With the columns that localization gave it.
    """
    position_mm = [event.number(column) for column in ("x_mm", "y_mm", "z_mm")]
    known_mm = tuple(each for each in position_mm if each is not None)
    start_s = event.number("sourceStart")
    onset = TrackPoint(
        start_s=event.onset_s if start_s is None else start_s,
        side=event.columns.get("side"),
        region=event.columns.get("region"),
        position_mm=known_mm if len(known_mm) == 3 else None,
        radius_mm=event.number("radius_mm"),
    )
    note = event.columns.get("localizationNote")
    if not (onset.is_known or onset.region or note):
        return None
    track = parse_track(event.columns.get(TRACK_COLUMN, ""))
    return _point(onset, event) | {
        "fit": event.number("fit"),
        "p_left": event.number("p_left"),
        "p_right": event.number("p_right"),
        "note": note,
        "track": [_point(each, event) for each in track],
        "moves": [_point(each, event) for each in moves(track)[1:]],
    }


def _point(point: TrackPoint, event: SeizureEvent) -> dict[str, Any]:
    position_mm, radius_mm = point.position_mm, point.radius_mm
    outline = None
    if position_mm and radius_mm:
        outline = [_place(each, 1.0) for each in region_outline(position_mm, radius_mm)]
    return {
        "after_s": max(point.start_s - event.onset_s, 0.0),
        "name": place_name(point.side, point.region),
        "side": point.side,
        "region": point.region,
        "position_mm": position_mm and list(position_mm),
        "radius_mm": radius_mm,
        "place": position_mm and _place(position_mm, _FURTHEST_SOURCE),
        "outline": outline,
    }


def region_outline(offset: ArrayLike, radius: float, count: int = 24) -> Floats:
    """Give the ring in which a confidence region meets the cortex, as directions [point, 3].

    Parameters
    ----------
    offset, radius
        Its middle, from the centre of the head, and its size in the same unit.
    count
        How many points to give.
    """
    size = max(float(np.linalg.norm(offset)), 1e-9)
    outward = np.asarray(offset, dtype=float) / size
    # A larger ring would take in the point that a flat map cannot show, opposite the vertex.
    widest = 0.95 * np.arccos(np.clip(-outward[2], -1, 1))
    angle = min(2 * np.arcsin(np.clip(radius / (2 * size), 0, 1)), widest)
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    around = np.c_[np.cos(turns), np.sin(turns)] @ np.linalg.svd(outward[None])[2][1:]
    return np.asarray(np.cos(angle) * outward + np.sin(angle) * around)


def arrows_of(event: SeizureEvent) -> list[dict[str, Any]]:
    """Give an event's directed links, with the places of their ends on the map.

    Parameters
    ----------
    event
        With the ``arrows`` column that connectivity gave it.
    """
    return [
        {"from": arrow.source, "to": arrow.target, "strength": arrow.strength}
        | {"from_place": place_of(arrow.source), "to_place": place_of(arrow.target)}
        for arrow in parse_arrows(event.columns.get("arrows", ""))
    ]
