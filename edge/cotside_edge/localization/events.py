"""Gives each seizure event its source near the onset, and follows that source as it goes on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cotside_edge.bundle import Bundle
from cotside_edge.core.events import EventWindow
from cotside_edge.core.source_track import (
    BOTH_SIDES,
    TRACK_COLUMN,
    TrackPoint,
    format_track,
    place_name,
)
from cotside_edge.core.tsv import Cell
from cotside_edge.errors import RecordingError
from cotside_edge.localization.activities import LIKE_SHARE, Activity, lasting
from cotside_edge.localization.candidates import candidates_of
from cotside_edge.localization.faults import sound_span
from cotside_edge.localization.localizer import named_electrodes, prepare_on
from cotside_edge.localization.lookup import LOOKUP_PART, bundle_grid
from cotside_edge.localization.placing import ARTEFACT, lateralize, noting, place
from cotside_edge.localization.settings import LocalizationSettings
from cotside_edge.localization.sources import Source
from cotside_edge.localization.spans import Span, prepare
from cotside_edge.preprocessing import RATE_HZ, SLOW_RATE_HZ

_SOURCE_COLUMNS = ("side", "region", "fit", "x_mm", "y_mm", "z_mm")
_CONFIDENCE_COLUMNS = ("radius_mm", "p_left", "p_right")
_SETTINGS = LocalizationSettings()


@dataclass(frozen=True)
class _Finding:
    """What one stretch of an event shows."""

    point: TrackPoint
    stop_s: float
    cells: dict[str, Cell]
    is_faint: bool = False


class EventLocalizer:
    """Gives each seizure event the source of its rhythm, as ``cotside localize`` finds it.

    Parameters
    ----------
    bundle
        Its lookup is the head. Without one, only the side is told.
    """

    def __init__(self, bundle: Bundle) -> None:
        self._grid = bundle_grid(bundle) if LOOKUP_PART in bundle.parts else None
        if self._grid is not None:
            candidates_of(self._grid)  # Now, and not within the first event's budget.
        # A live event is described again and again, and its earlier stretches do not change.
        self._known: dict[object, _Finding] = {}

    def describe(self, window: EventWindow) -> dict[str, Cell]:
        """Give an event's source, its confidence and its track, as columns of ``events.tsv``.

        The source is that of the first stretch that shows one, unless more of them show one
        electrode alone. Every column is always given, so that a later description replaces an
        earlier one.

        Parameters
        ----------
        window
            The event's EEG.
        """
        findings = self._findings(window)
        artefacts = [each for each in findings if str(each.cells["note"]).endswith(ARTEFACT)]
        # Among many stretches of an artefact, one will look like a source by chance.
        if len(artefacts) > sum(each.point.is_known for each in findings):
            findings = artefacts[:1]
        first = next((each for each in findings if each.point.is_known), findings[0])
        track = format_track(_track(findings)) if len(findings) > 1 else None
        return {
            **{name: first.cells.get(name) for name in _SOURCE_COLUMNS},
            "localizationNote": first.cells["note"],
            **{name: first.cells.get(name) for name in _CONFIDENCE_COLUMNS},
            "sourceStart": first.point.start_s,
            "sourceStop": first.stop_s,
            TRACK_COLUMN: track,
        }

    def _findings(self, window: EventWindow) -> list[_Finding]:
        if not window.stretches:
            span = Span(
                samples_uv=window.samples_uv,
                channels=window.channels,
                rate_hz=SLOW_RATE_HZ,
                start_s=window.start_s,
                usable=window.usable,
                seizure_derivations=window.event.channels if window.event else (),
            )
            return [self._examine(span)]
        known, self._known = self._known, {}
        for each in window.stretches:
            if (
                finding := known.get(key := (each.start_s, hash(each.samples_uv.tobytes())))
            ) is None:
                flags = np.repeat(each.quality, RATE_HZ, axis=1)
                span = sound_span(each.samples_uv, flags, window.channels, each.start_s)
                finding = self._examine(replace(span, seizure_derivations=each.derivations))
            self._known[key] = finding
        return list(self._known.values())

    def _examine(self, span: Span) -> _Finding:
        point = TrackPoint(start_s=span.start_s)
        try:
            source, found = self._localize(span)
        except RecordingError as error:
            return _Finding(point, span.stop_s, {"note": str(error).partition(". ")[0].rstrip(".")})
        if source is None:
            note = "its rhythm follows the ECG, or too little of it is clean"
            return _Finding(point, span.stop_s, {"note": note})
        point = _as_point(source, span.start_s)
        if point.position_mm is None:
            source = replace(source, position_m=None, fit=None)
        return _Finding(point, span.stop_s, source.cells(), all(each.is_faint for each in found))

    def _localize(self, span: Span) -> tuple[Source | None, list[Activity]]:
        if (grid := self._grid) is not None:
            prepared = prepare_on(span, grid, _SETTINGS)
            found = lasting(prepared, grid.electrode_names, grid.electrodes_m)
            return _as_one(found, lambda each: place(each, prepared, grid, None)), found
        names = named_electrodes(span.channels)
        prepared = prepare(span, names, _SETTINGS)
        reason = prepared.shortfall or "the model bundle has no lookup"
        found = lasting(prepared, names)
        return _as_one(found, lambda each: lateralize(each, prepared, names, reason)), found


def _as_point(source: Source, start_s: float = 0.0) -> TrackPoint:
    point = TrackPoint(start_s=start_s, side=source.side, region=source.region)
    if source.position_m is None or source.radius_m is None:
        return point
    position_mm = tuple((1e3 * source.position_m).tolist())
    return replace(point, position_mm=position_mm, radius_mm=1e3 * source.radius_m)


def _track(findings: list[_Finding]) -> list[TrackPoint]:
    """A faint stretch after the first counts only if a neighbour agrees with it.

    The detector holds on through pauses and past the end, where there is only background.
    """
    known = [each for each in findings if each.point.is_known]
    lone = [
        each
        for at, each in enumerate(known[1:], start=1)
        if each.is_faint
        and not any(_agree(each.point, x.point) for x in (known[at - 1], *known[at + 1 : at + 2]))
    ]
    return [TrackPoint(start_s=x.point.start_s) if x in lone else x.point for x in findings]


def _agree(one: TrackPoint, other: TrackPoint) -> bool:
    return (one.side == BOTH_SIDES) == (other.side == BOTH_SIDES) and not one.differs_from(other)


def _as_one(found: list[Activity], source_of: Callable[[Activity], Source]) -> Source | None:
    """The first activity speaks for the event, unless the other side has one like it."""
    if not found:
        return None
    first, other = source_of(found[0]), found[-1]
    if len(found) == 1 or other.share < LIKE_SHARE * found[0].share:
        return first
    last = source_of(other)
    is_apart = _as_point(first).differs_from(_as_point(last))
    if first.side is None and not found[0].leads:
        return last if last.side and other.share > found[0].share else first
    if first.side is None and last.side and not is_apart:
        return noting(last, last.note, "another focus leads this one, but its place is unclear")
    # Beside a rhythm, what is merely the strongest field elsewhere may be background.
    if found[0].rhythm and not other.rhythm:
        return first
    if {first.side, last.side} != {"left", "right"}:
        if not (other.rhythm and is_apart):
            return first
        # A confidence region is about one focus, and must not pass for the whole seizure.
        name = place_name(last.side, last.region) or "side unclear"
        return noting(first, first.note, f"a second focus lies outside this region ({name})")
    both = replace(first, side=BOTH_SIDES, region=None, radius_m=None)
    return replace(
        both,
        note="each side has a rhythm of its own",
        left_probability=_both_on(first.left_probability, last.left_probability),
        right_probability=_both_on(first.right_probability, last.right_probability),
    )


def _both_on(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first * second
