"""Reads an amplifier's LSL stream as if it were a board."""

import time
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from cotside_bridge import Block, LinkError, LinkHealth
from cotside_bridge.blocks import Marker
from cotside_bridge.errors import BoardSettingError, NoBoardError
from cotside_bridge.timeline import Timeline
from cotside_edge.config import BoxConfig
from cotside_edge.core.signals import ChannelKind
from cotside_edge.core.tsv import printable
from cotside_edge.monitor.lsl.description import check_regular, described_channels, digitiser_for
from cotside_edge.monitor.lsl.library import clock_offset_s, connect, load_pylsl
from cotside_edge.monitor.lsl.markers import MarkerListener
from cotside_edge.monitor.lsl.stamps import LossFinder, other_rate_hz

SCHEME = "lsl:"

_FIND_S, _RIVALS_S, _POLL_S = 6.0, 0.6, 0.05
# The first seconds show the rate, the jitter and the size of the values.
_PROBE_S, _PROBE_TIMEOUT_S = 2.0, 8.0
# After these silences: what waits is taken, a restarted sender is looked for, and any is.
_PAUSE_S, _RESTARTED_S, _GONE_S = 0.7, 1.5, 30.0
# By how much the stamps may make a gap longer or shorter than this machine's clock does.
_MOST_AHEAD_S, _MOST_BEHIND_S = 60.0, 3.0


def stream_name(uri: str) -> str:
    """Give the name in an ``lsl:NAME``, or raise `LinkError` if there is none.

    Parameters
    ----------
    uri
        The source.
    """
    if not uri.removeprefix(SCHEME).strip():
        raise LinkError("lsl: names no stream. Write lsl:NAME, as in lsl:obci_eeg1.")
    return uri.removeprefix(SCHEME)


def _signature(info: Any) -> tuple[object, ...]:
    shape = (info.channel_count(), info.nominal_srate(), info.channel_format())
    return *shape, described_channels(info)


class Inlet:
    """Finds and opens a stream, and then reads like a `Link`. It reconnects by itself.

    Parameters
    ----------
    uri
        ``lsl:NAME``.
    config
        The box's configuration.

    Raises
    ------
    NoBoardError
        If the stream is not there, or not yet fit to record.
    BoardSettingError
        If it is irregular or ambiguous, or its microvolts cannot be known.
    """

    def __init__(self, uri: str, config: BoxConfig) -> None:
        self._uri, self._name, self._config = uri, stream_name(uri), config
        self._pylsl = load_pylsl()
        self._resolver = self._pylsl.ContinuousResolver(forget_after=3.0)
        found = self._find()
        check_regular(uri, found)
        self._rate_hz: int = round(found.nominal_srate())
        self._host, self._source_id = found.hostname(), found.source_id()
        self._latest_source_id = self._source_id
        self._values, self._stamps_s = np.empty((found.channel_count(), 0)), np.empty(0)
        self._pulled_s = self._checked_s = self._tried_s = time.monotonic()
        self._inlet: Any = None
        self._markers = MarkerListener(self._resolver.results, config.lsl.markers, self._host)
        try:
            info = self._probe(found)
            self._digitiser = digitiser_for(uri, info, config, self._values)
        except BaseException:
            self.close()
            raise
        self.layout = self._digitiser.layout
        self._signature = _signature(info)
        self._eeg_rows = [each.kind is ChannelKind.EEG for each in self.layout.channels]
        self._timeline = Timeline()
        self._timeline.begin(self._rate_hz, time.monotonic())
        self._remarks = [Marker(0, 0.0, text) for text in [self._digitiser.remark] if text]
        # The last sample that was numbered: its stamp on this machine's LSL clock, and its arrival.
        self._last: tuple[float, float] | None = None
        # Samples that are lost, but which no later one has yet made a gap.
        self._owed, self._is_estimated = 0, False
        # When each other stream of this name was first seen. One that ran beside ours is not ours
        # come back, and nor is a later one with its source id.
        self._first_seen_s: dict[str, float] = {}
        self._rivals: set[str] = set()
        self._reconnects, self._problem = 0, ""

    def read(self, timeout_s: float) -> list[Block]:
        """Return the blocks that have arrived, reconnecting if need be.

        Parameters
        ----------
        timeout_s
            The longest to wait, unless a connection is being made.
        """
        if self._inlet is None:
            time.sleep(timeout_s)
        else:
            self._pull(timeout_s)
        self._checked_s = time.monotonic()
        blocks = self._blocks(self._inlet is None or self._checked_s - self._pulled_s > _PAUSE_S)
        if self._checked_s - self._tried_s >= _RIVALS_S:
            self._look_around()
        if blocks:
            blocks[0] = replace(blocks[0], markers=self._take_markers())
        return blocks

    def health(self) -> LinkHealth:
        """Tell the stream's state as of the last `read`."""
        return self._timeline.health(
            self._checked_s,
            connected=self._inlet is not None,
            reconnects=self._reconnects,
            problem=self._problem
            or f"{self._uri} sends no samples. Check the amplifier, its program and the network.",
        )

    def close(self) -> None:
        """Let go of the stream and its markers."""
        self._markers.close()
        self._inlet = self._resolver = None

    def _named(self) -> list[Any]:
        lsl = self._config.lsl
        return [
            each
            for each in self._resolver.results()
            if each.name() == self._name
            and lsl.source_id in (None, each.source_id())
            and lsl.host in (None, each.hostname())
        ]

    def _only_one(self) -> list[Any]:
        """Some programs give their markers the name of their EEG."""
        named = self._named()
        named = [each for each in named if each.nominal_srate() > 0] or named[:1]
        if len(named) > 1:
            senders = sorted(f"source_id {e.source_id()!r} on host {e.hostname()!r}" for e in named)
            raise BoardSettingError(
                f"{self._uri} is ambiguous: {len(named)} streams have that name "
                f"({'; '.join(senders)}). Give each a name of its own, or set source_id or host "
                "under [lsl] in the box.toml."
            )
        return named

    def _find(self) -> Any:
        deadline_s = time.monotonic() + _FIND_S
        while time.monotonic() < deadline_s:
            was_there = bool(self._named())
            time.sleep(_RIVALS_S if was_there else _POLL_S)
            if was_there and (found := self._only_one()):
                return found[0]
        names = sorted({printable(each.name()) for each in self._resolver.results()})
        there = f"These are there: {', '.join(names)}." if names else "None is there at all."
        is_narrowed = self._config.lsl.source_id is not None or self._config.lsl.host is not None
        wanted = "that name, source_id and host" if is_narrowed else "that name"
        raise NoBoardError(
            f"{self._uri}: no LSL stream has {wanted}. {there} Start the amplifier's program, and "
            "check that both computers are on one network."
        )

    def _connect(self, found: Any) -> Any:
        inlet, info = connect(found)
        self._offset_s: float = clock_offset_s(inlet, wait=True) or 0.0
        self._inlet = inlet
        self._finder: LossFinder | None = None
        self._uid, self._pulled_s = found.uid(), time.monotonic()
        return info

    def _probe(self, found: Any) -> Any:
        try:
            info = self._connect(found)
        except RuntimeError:
            raise NoBoardError(f"{self._uri} does not answer. Check the firewalls.") from None
        deadline_s = time.monotonic() + _PROBE_TIMEOUT_S
        wanted = _PROBE_S * self._rate_hz
        while len(self._stamps_s) < wanted and self._inlet and time.monotonic() < deadline_s:
            self._pull(_POLL_S)
        self._only_one()
        if len(self._stamps_s) < 2:
            raise NoBoardError(f"{self._uri} sends no samples. Start the amplifier.")
        if found_hz := other_rate_hz(self._stamps_s, self._rate_hz):
            raise NoBoardError(
                f"{self._uri} is irregular: it states {self._rate_hz} Hz, but its time stamps show "
                f"{found_hz:.0f} Hz. Correct the rate in the amplifier's program."
            )
        return info

    def _pull(self, timeout_s: float) -> None:
        most = 2 * self._rate_hz
        try:
            values, stamps_s = self._inlet.pull_chunk(timeout_s, most, min_samples=1, as_numpy=True)
        except RuntimeError:
            self._inlet = None
            return
        if len(stamps_s):
            is_dated = np.isfinite(stamps_s)
            self._values = np.hstack([self._values, values[is_dated].T])
            self._stamps_s = np.append(self._stamps_s, stamps_s[is_dated])
            self._pulled_s = time.monotonic()

    def _look_around(self) -> None:
        """Only the same computer's stream, with the same channels, can be the same baby's."""
        now_s = self._tried_s = time.monotonic()
        named = [e for e in self._named() if e.hostname() == self._host and e.nominal_srate() > 0]
        others = [each for each in named if each.uid() != self._uid]
        seen_s = self._first_seen_s = {
            each.uid(): self._first_seen_s.get(each.uid(), now_s) for each in others
        }
        for each in others:
            if self._pulled_s - seen_s[each.uid()] > _RESTARTED_S:
                self._rivals |= {each.uid(), each.source_id()} - {self._source_id}
        quiet_s = now_s - self._pulled_s
        if self._inlet and quiet_s < _RESTARTED_S:
            self._offset_s = clock_offset_s(self._inlet) or self._offset_s
            return
        candidates = others if self._inlet and quiet_s < _GONE_S else named
        candidates = [e for e in candidates if not self._rivals & {e.uid(), e.source_id()}]
        if candidates and not len(self._stamps_s):
            self._reconnect(max(candidates, key=lambda each: each.created_at()))

    def _reconnect(self, found: Any) -> None:
        try:
            info = self._connect(found)
        except RuntimeError:
            return
        if _signature(info) == self._signature:
            self._reconnects, self._problem = self._reconnects + 1, ""
            # Some programs make up a new one at each start, so it is no reason to stop recording.
            if (source_id := found.source_id()) != self._latest_source_id:
                text = f"The stream is back with another source_id, {source_id[:40]!r}"
                self._remarks.append(Marker(self._timeline.end_sample + self._owed, 0.0, text))
                self._latest_source_id = source_id
        else:
            self._inlet = None
            self._problem = (
                f"{self._uri} has come back with other channels, units or rate. Set it as it was, "
                "or start a new recording."
            )

    def _blocks(self, is_last: bool) -> list[Block]:
        if self._finder is None:
            if len(self._stamps_s) < (1 if is_last else self._rate_hz):
                return []
            self._finder = LossFinder(self._rate_hz, self._stamps_s)
            self._owed += self._lost_between_connections()
        blocks: list[Block] = []
        while len(self._stamps_s):
            lost, count = self._finder.take(self._stamps_s, is_last=is_last)
            if not count:
                break
            if lost and lost > self._lost_by_the_clock() + _MOST_AHEAD_S * self._rate_hz:
                # The sender's clock has been put forward.
                lost, self._is_estimated = max(0, round(self._lost_by_the_clock())), True
            self._owed += lost
            blocks += self._number(count)
        return blocks

    def _arrival_s(self, index: int) -> float:
        """When a waiting sample would have come, had each come as promptly as the newest."""
        return self._pulled_s - (len(self._stamps_s) - 1 - index) / self._rate_hz

    def _lost_by_the_clock(self) -> float:
        return (self._arrival_s(0) - self._last[1]) * self._rate_hz - 1 if self._last else 0.0

    def _lost_between_connections(self) -> int:
        """The stamps size the gap, unless the sender keeps a time of its own making."""
        if self._last is None:
            return 0
        timed = self._lost_by_the_clock()
        stamped = (float(self._stamps_s[0]) + self._offset_s - self._last[0]) * self._rate_hz - 1
        agree = stamped > -1 and -_MOST_BEHIND_S < (stamped - timed) / self._rate_hz < _MOST_AHEAD_S
        self._is_estimated = True
        return max(1, round(stamped if agree else timed))

    def _number(self, count: int) -> list[Block]:
        """A sample without any EEG is a gap, and a value that one channel lacks is a lead off."""
        self._last = float(self._stamps_s[count - 1]) + self._offset_s, self._arrival_s(count - 1)
        values, self._values = self._values[:, :count], self._values[:, count:]
        self._stamps_s = self._stamps_s[count:]
        counts, lacking = self._digitiser.counts(values), ~np.isfinite(values)
        blocks, start = [], 0
        for is_gap, run in groupby(np.logical_and.reduce(lacking[self._eeg_rows])):
            part = slice(start, start := start + len(list(run)))
            if is_gap:
                self._owed += part.stop - part.start
                continue
            if self._owed:
                self._timeline.skip(self._owed, estimated=self._is_estimated)
            self._owed, self._is_estimated = 0, False
            blocks.append(self._timeline.append(counts[:, part], lacking[:, part], self._pulled_s))
        return blocks

    def _take_markers(self) -> tuple[Marker, ...]:
        assert self._last is not None
        markers, self._remarks = self._remarks, []
        last_sample = self._timeline.end_sample + self._owed - 1
        for heard in self._markers.take():
            sample = last_sample + (heard.stamp_s - self._last[0]) * self._rate_hz
            # One that is stamped by some other clock is put where it arrived.
            if (
                not -_MOST_BEHIND_S * self._rate_hz
                < sample
                < last_sample + _MOST_AHEAD_S * self._rate_hz
            ):
                sample = last_sample
            markers.append(Marker(max(0.0, sample), heard.duration_s, heard.text))
        return tuple(markers)
