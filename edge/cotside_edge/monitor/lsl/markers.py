"""Listens to the marker streams that belong with an amplifier's."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from cotside_edge.monitor.lsl.description import TEXT_FORMAT, described_channels
from cotside_edge.monitor.lsl.library import clock_offset_s, connect, load_pylsl
from cotside_edge.monitor.lsl.outlet import SOURCE_PREFIX

_MARKER_TYPES = ("markers", "marker", "annotations", "events", "event", "triggers")
_POLL_S = 0.1
# The recording's room for annotations is shared with the box's own, which must not be crowded out.
_MOST_A_SECOND, _MOST_AT_ONCE, _LONGEST_TEXT = 5, 50, 120
_MOST_WAITING = 200


class Heard(NamedTuple):
    """A marker, at a time on this machine's LSL clock."""

    stamp_s: float
    duration_s: float
    text: str


class _MarkerStream:
    def __init__(self, found: Any) -> None:
        self._inlet, info = connect(found)
        self._is_text = info.channel_format() == TEXT_FORMAT
        # mne-lsl's player has a channel for each text, which holds the duration or -1.
        is_one_hot = info.type() == "annotations" and not self._is_text
        self._texts = [each.label for each in described_channels(info)] if is_one_hot else []
        self._offset_s = clock_offset_s(self._inlet, wait=True) or 0.0

    def pull(self) -> Iterator[Heard]:
        self._offset_s = clock_offset_s(self._inlet) or self._offset_s
        samples, stamps_s = self._inlet.pull_chunk(as_numpy=True)
        for sample, stamp_s in zip(samples, stamps_s + self._offset_s, strict=True):
            for text, value in zip(self._texts, sample, strict=False):
                if value:
                    yield Heard(stamp_s, float(value) if 0 < value < 1e6 else 0.0, text)
            if self._is_text:
                yield Heard(stamp_s, 0.0, " ".join(v.decode(errors="replace") for v in sample))
            elif not self._texts:
                yield Heard(stamp_s, 0.0, " ".join(f"{value:.10g}" for value in sample))


class MarkerListener:
    """Gathers markers in a thread, since connecting to a stream can take seconds.

    Parameters
    ----------
    streams
        Gives the streams that are on the network now.
    names
        The marker streams wanted. With None, it is those from `host`: others may be another cot's.
    host
        The computer that sends the EEG.
    """

    def __init__(
        self, streams: Callable[[], list[Any]], names: tuple[str, ...] | None, host: str
    ) -> None:
        self._streams, self._names, self._host = streams, names, host
        self._heard: deque[Heard] = deque()
        self._allowance, self._left_out = float(_MOST_AT_ONCE), 0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="LSL markers", daemon=True)
        self._thread.start()

    def take(self) -> list[Heard]:
        """Give the markers that have come since the last call."""
        return [self._heard.popleft() for _ in range(len(self._heard))]

    def close(self) -> None:
        """Stop listening."""
        self._stopping.set()
        self._thread.join()

    def _is_wanted(self, found: Any) -> bool:
        if found.nominal_srate() > 0 and found.channel_format() != TEXT_FORMAT:
            return False
        if self._names is not None:
            return found.name() in self._names
        is_ours = found.source_id().startswith(SOURCE_PREFIX)
        is_marker = found.type().lower() in _MARKER_TYPES or found.channel_format() == TEXT_FORMAT
        return bool(is_marker and found.hostname() == self._host and not is_ours)

    def _work(self) -> None:
        listening: dict[str, _MarkerStream] = {}
        while not self._stopping.wait(_POLL_S):
            # pylsl's errors are all of the first kind. A stream that is lost is looked for again.
            for found in self._streams():
                with suppress(RuntimeError, UnicodeError):
                    if found.uid() not in listening and self._is_wanted(found):
                        listening[found.uid()] = _MarkerStream(found)
            heard: list[Heard] = []
            for uid, stream in list(listening.items()):
                try:
                    heard += stream.pull()
                except RuntimeError:
                    del listening[uid]
            self._keep(heard)

    def _keep(self, heard: list[Heard]) -> None:
        self._allowance = min(_MOST_AT_ONCE, self._allowance + _MOST_A_SECOND * _POLL_S)
        if self._left_out and self._allowance >= _MOST_A_SECOND:
            text = f"{self._left_out} markers came too fast, and were left out"
            self._heard.append(Heard(load_pylsl().local_clock(), 0.0, text))
            self._allowance, self._left_out = self._allowance - 1, 0
        for each in heard:
            if self._left_out or self._allowance < 1 or len(self._heard) >= _MOST_WAITING:
                self._left_out += 1
            elif math.isfinite(each.stamp_s):
                self._allowance -= 1
                # The prefix keeps a marker from passing for one of the recorder's own marks.
                self._heard.append(each._replace(text=f"Marker: {each.text[:_LONGEST_TEXT]}"))
