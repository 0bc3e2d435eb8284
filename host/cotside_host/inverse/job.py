"""The work of `cotside localize`. Only the minimum-norm methods need more than the edge install."""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from cotside_edge.core.plugins import import_extra
from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import ChannelKind, Recording
from cotside_edge.detection import load_model
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.localization import Localization, SourceGrid
from cotside_edge.localization.localizer import localize_span
from cotside_edge.localization.offline.excerpts import read_evoked, read_span
from cotside_edge.localization.offline.pieces import LONGEST_PIECE_S, localize_pieces
from cotside_edge.localization.settings import METHODS, LocalizationSettings, choose
from cotside_edge.localization.spans import Span
from cotside_edge.preprocessing import RATE_HZ
from cotside_edge.preprocessing.resampler import PASS_EDGE
from cotside_host.inverse.evoked import mean_response
from cotside_host.inverse.heads import Head, choose_grid
from cotside_host.inverse.seizures import seizure_derivations

ALL_METHODS = (*METHODS, "wmne", "dspm", "sloreta")

# Preprocessing passes nothing higher.
_HIGHEST_HZ = PASS_EDGE * RATE_HZ
_SHORTEST_S = 0.125
_LONGEST_NOISE_S = 600.0
# A table of events may round its last stop past the end of the recording.
_OVERRUN_S = 1.0
_MOST_LINES = 8

Seconds = tuple[float, float]
Method = Callable[[Span, SourceGrid], Localization]


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which part of a recording to localize.

    Parameters
    ----------
    start_s, stop_s
        The span; by default all of it.
    noise_s
        The start and stop of a stretch of background to whiten by.
    events, epoch_s
        An annotation's text or a trigger channel, and the epoch about each of its events.
    excluded
        Channels to leave out.
    """

    start_s: float = 0.0
    stop_s: float | None = None
    noise_s: Seconds | None = None
    events: str | None = None
    epoch_s: Seconds = (-0.2, 0.8)
    excluded: Sequence[str] = ()


def parse_range(flag: str, text: str, example: str) -> Seconds:
    """Read a flag's two numbers, the lower first.

    Parameters
    ----------
    flag, text
        Its name, and its value as typed.
    example
        A good value, for the message.
    """
    try:
        first, second = (float(part) for part in text.replace("−", "-").split(":"))
    except ValueError:
        first = second = math.nan
    if not -math.inf < first < second < math.inf:
        raise CotsideError(
            f"{flag} is {text!r}. Give two numbers, the lower first, such as {example}."
        )
    return first, second


def parse_band(text: str) -> tuple[float, float]:
    """Read ``--band``, which is written as for ``cotside connectivity``.

    Parameters
    ----------
    text
        Such as ``2:12``.
    """
    return parse_range("--band", re.sub(r"(?<=\d)-", ":", text), "2:12")


def inverse_method(name: str, **settings: Any) -> Method:
    """Give a method as a function of a span and a head. Only those that need MNE import it.

    Parameters
    ----------
    name
        One of `ALL_METHODS`.
    **settings
        The other fields of `LocalizationSettings`.
    """
    name = choose("method", name, ALL_METHODS)
    if name in METHODS:
        return partial(localize_span, settings=LocalizationSettings(method=name, **settings))
    minimum_norm = import_extra("cotside_host.inverse.minimum_norm", name).localize_minimum_norm
    return partial(minimum_norm, settings=LocalizationSettings(**settings), method=name)


def localize_recording(
    recording: Recording,
    selection: Selection,
    *,
    head: Head | None,
    model: str | os.PathLike[str] | None,
    method: str,
    source_count: int | None,
    kernel: str,
    orientation: str,
    band_hz: tuple[float, float],
    level: bool | None,
) -> Localization:
    """Localize part of a recording, for both the command and `cotside.localize`.

    Parameters
    ----------
    recording, selection
        The EEG, and the part of it.
    head, model
        As in `choose_grid`.
    method
        One of `ALL_METHODS`.
    source_count, kernel, orientation, band_hz, level
        As in `LocalizationSettings`. A `level` of None levels all but an evoked response.
    """
    if band_hz[1] > _HIGHEST_HZ:
        raise CotsideError(f"the band ends at {band_hz[1]:g} Hz. Give at most {_HIGHEST_HZ:g}.")
    method = choose("method", method, ALL_METHODS)
    inverse = inverse_method(
        method,
        source_count=source_count,
        kernel=kernel,
        orientation=orientation,
        band_hz=band_hz,
        level=(selection.events is None and not recording.info.epochs) if level is None else level,
    )
    grid, notes = choose_grid(recording.info, head, model)
    found = _Job(recording, grid, inverse, selection, model).run(source_count)
    return replace(found, grid=grid, method=method, notes=(*notes, *found.notes))


def _within(what: str, span_s: Seconds, duration_s: float, longest_s: float) -> Seconds:
    start_s, stop_s = span_s
    if not 0 <= start_s < stop_s <= duration_s + _OVERRUN_S or start_s >= duration_s:
        raise RecordingError(
            f"the {what} runs from {start_s:g} to {stop_s:g} s. It must run forwards, within the "
            f"recording's 0 to {duration_s:g} s."
        )
    stop_s = min(stop_s, duration_s)
    _check_length(what, stop_s - start_s, longest_s)
    return start_s, stop_s


def _check_length(what: str, length_s: float, longest_s: float) -> None:
    if length_s < _SHORTEST_S:
        raise RecordingError(f"the {what} lasts {length_s:g} s. Give at least {_SHORTEST_S:g} s.")
    if length_s > longest_s:
        raise RecordingError(f"the {what} lasts {length_s:g} s. Give at most {longest_s:g} s.")


class _Job:
    """Localizes one recording. The notes say what the user should know of how that went."""

    def __init__(
        self,
        recording: Recording,
        grid: SourceGrid,
        method: Method,
        selection: Selection,
        model: str | os.PathLike[str] | None,
    ) -> None:
        self._recording, self._grid, self._method = recording, grid, method
        self._selection, self._bundle = selection, None if model is None else Path(model)
        self._noise: Span | None = None
        self._excluded: list[int] = []
        self._silenced_s, self._epoch_count = 0.0, 0
        self._notes: list[str] = []

    def run(self, source_count: int | None) -> Localization:
        info = self._recording.info
        try:
            found = self._run(source_count)
        except RecordingError as error:
            raise RecordingError(f"{info.path}: {error}") from error
        eeg = (each.name for each in info.channels if each.kind is ChannelKind.EEG)
        if left_out := [name for name in eeg if name not in found.channels]:
            self._notes.append(f"Left out as bad, or not on the head: {', '.join(left_out)}")
        if self._silenced_s:
            self._notes.append(f"Passed over {self._silenced_s:.0f} s of gaps and faults")
        return replace(found, notes=tuple(self._notes), epoch_count=self._epoch_count)

    def _run(self, source_count: int | None) -> Localization:
        info, selection = self._recording.info, self._selection
        self._excluded = [self._row_of(name.strip()) for name in selection.excluded if name.strip()]
        if info.epochs:
            return self._localize_stored()
        stop_s = info.duration_s if selection.stop_s is None else selection.stop_s
        start_s, stop_s = _within("span", (selection.start_s, stop_s), info.duration_s, math.inf)
        if selection.noise_s is not None:
            noise_s = _within("noise", selection.noise_s, info.duration_s, _LONGEST_NOISE_S)
            self._noise = read_span(self._recording, *noise_s)
        if selection.events is not None:
            return self._localize(self._average(selection.events, start_s, stop_s))
        classifier = load_model(self._bundle)
        with progress_bar(info.path.name, stop_s - start_s) as show:

            def localize_piece(begin_s: float, end_s: float) -> Localization:
                show(begin_s - start_s)
                span = read_span(self._recording, begin_s, end_s)
                seen = seizure_derivations(self._recording, classifier, begin_s, end_s)
                return self._localize(replace(span, seizure_derivations=seen))

            found, faults = localize_pieces(localize_piece, start_s, stop_s, source_count)
        self._notes += faults[:_MOST_LINES]
        if len(faults) > _MOST_LINES:
            self._notes.append(f"and {len(faults) - _MOST_LINES} more pieces left out")
        return found

    def _localize_stored(self) -> Localization:
        selection = self._selection
        if selection.noise_s is not None:
            raise RecordingError(
                "it holds epochs, whose baselines are the noise. Leave out --noise."
            )
        response = mean_response(
            self._recording,
            condition=selection.events,
            epoch_s=selection.epoch_s,
            start_s=selection.start_s,
            stop_s=selection.stop_s,
            excluded=self._excluded,
        )
        self._notes += response.notes
        self._epoch_count = response.trial_count
        found = self._localize(response.span)
        return found if response.stands_out else replace(found, sources=())

    def _row_of(self, name: str) -> int:
        from cotside_edge.connectivity.selection import find_channel

        row = find_channel(self._recording.info.channels, name)
        if row is None:
            raise RecordingError(f"there is no channel {name!r}. `cotside info` lists them.")
        return row

    def _average(self, events: str, start_s: float, stop_s: float) -> Span:
        from cotside_edge.connectivity.offline.stimulus import event_onsets_s

        epoch_s = self._selection.epoch_s
        _check_length("epoch", epoch_s[1] - epoch_s[0], LONGEST_PIECE_S)
        every = event_onsets_s(self._recording, events).tolist()
        if not (onsets_s := [each for each in every if start_s <= each < stop_s]):
            raise RecordingError(f"no {events!r} lies between {start_s:g} and {stop_s:g} s.")
        with progress_bar("Averaging", len(onsets_s)) as show:
            span, self._epoch_count = read_evoked(self._recording, onsets_s, epoch_s, show)
        self._notes.append(f"Averaged {self._epoch_count} of {len(onsets_s)} epochs")
        return span

    def _localize(self, span: Span) -> Localization:
        if self._noise is not None:
            span = replace(span, noise_uv=self._noise.samples_uv).only(self._noise.usable)
        span = replace(span, is_average=self._epoch_count > 0)
        self._silenced_s += span.silenced_s
        kept = [row not in self._excluded for row in range(len(span.channels))]
        return self._method(span.only(kept), self._grid)
