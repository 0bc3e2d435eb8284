"""Long spans are localized a piece at a time, so that memory does not grow with their length."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cotside_edge.errors import RecordingError
from cotside_edge.localization.sources import Localization, Source

LONGEST_PIECE_S = 60.0
_SAME_PLACE_M = 0.015


def localize_pieces(
    localize_piece: Callable[[float, float], Localization],
    start_s: float,
    stop_s: float,
    source_count: int | None,
) -> tuple[Localization, list[str]]:
    """Localize a span a minute at a time, and pool the sources that lie together.

    Parameters
    ----------
    localize_piece
        Localizes from one time to another.
    start_s, stop_s
        The whole span.
    source_count
        The most to give, or None for all.

    Returns
    -------
    tuple
        The pooled sources, with the plane of the strongest; and why any piece was left out.
    """
    count = math.ceil((stop_s - start_s) / LONGEST_PIECE_S)
    if count == 1:
        return localize_piece(start_s, stop_s), []
    groups: list[_Group] = []
    channels: dict[str, None] = {}
    faults = []
    for begin_s, end_s in pairwise(np.linspace(start_s, stop_s, count + 1).tolist()):
        try:
            piece = localize_piece(begin_s, end_s)
        except RecordingError as error:
            faults.append((begin_s, end_s, error))
            continue
        channels |= dict.fromkeys(piece.channels)
        for source in piece.sources:
            if group := next((each for each in groups if _together(each.best, source)), None):
                group.add(source, piece)
            else:
                groups.append(_Group(source, piece))
    if len(faults) == count:
        raise faults[0][2]
    groups.sort(key=lambda each: (_vagueness(each.best), -each.strength))
    groups = groups[:source_count]
    shown = groups[0].piece if groups else None
    pooled = Localization(
        sources=tuple(each.pooled(count - len(faults), shown) for each in groups),
        channels=tuple(channels),
        plane=shown.plane if shown else None,
    )
    return pooled, [f"{begin:.0f} to {end:.0f} s left out: {why}" for begin, end, why in faults]


def _vagueness(source: Source) -> tuple[bool, bool, bool]:
    """A confidence region says more than a bare side, and that more than a best fit."""
    return source.radius_m is None, source.side is None, source.position_m is None


def _together(first: Source, second: Source) -> bool:
    if first.side != second.side or _vagueness(first) != _vagueness(second):
        return False
    if first.position_m is None or second.position_m is None:
        return first.position_m is second.position_m
    return bool(np.linalg.norm(first.position_m - second.position_m) <= _SAME_PLACE_M)


class _Group:
    """Sources at one place. The strongest speaks for them all."""

    def __init__(self, source: Source, piece: Localization) -> None:
        self.best, self.piece, self.strength = source, piece, source.strength
        self._extents = [_extent(source)]

    def add(self, source: Source, piece: Localization) -> None:
        self.strength += source.strength
        self._extents.append(_extent(source))
        if source.strength > self.best.strength:
            self.best, self.piece = source, piece

    def pooled(self, piece_count: int, shown: Localization | None) -> Source:
        starts_s, stops_s, lows_hz, highs_hz = zip(*self._extents, strict=True)
        return replace(
            self.best,
            strength=self.strength / piece_count,
            start_s=min(starts_s),
            stop_s=max(stops_s),
            low_hz=min(lows_hz),
            high_hz=max(highs_hz),
            tf_regions=self.best.tf_regions if self.piece is shown else (),
        )


def _extent(source: Source) -> Sequence[float]:
    return source.start_s, source.stop_s, source.low_hz, source.high_hz
