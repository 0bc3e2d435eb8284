"""The host's side of the talk with a Cyton: reset it, start it, and turn packets into blocks."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.blocks import Block, StreamInfo, reverse_sign, unpack_counts
from cotside_bridge.cyton.commands import DEFAULT_GAIN, check_settings, setup_commands, wants_daisy
from cotside_bridge.cyton.daisy import LEAST_PACKETS, is_whole, shows_daisy
from cotside_bridge.cyton.numbering import PACKET_RATE_HZ, Numbered, Numbering
from cotside_bridge.cyton.packets import PacketReader
from cotside_bridge.settings import LinkSettings
from cotside_bridge.timeline import Timeline

_QUIET_S, _MUTE_PAUSE_S = 0.25, 0.1
_BANNER_S, _REPLY_S, _FIRST_PACKET_S = 2.5, 0.5, 1.0
# A start zeroes the counter, which would spoil the exact length of a shorter radio dropout.
_RESTART_AFTER_S = 3.0
# A board that sends this many packets after a stop does not listen.
_DEAF_AFTER_PACKETS = PACKET_RATE_HZ
_BANNER_TRIES = _SET_UP_TRIES = 3
_BANNER, _REPLY_END = b"OpenBCI", b"$$$"
_NO_DAISY = "The Cyton reports no Daisy module. Seat it, or ask for 8 channels."
# By whether the Daisy was expected.
_WRONG_INPUTS = {
    True: "The Cyton sends inputs 1 to 8 again in place of the Daisy's. Seat the Daisy module and "
    "switch the board off and on, or ask for 8 channels.",
    False: "The Cyton sends a Daisy module's inputs between its own, though 8 channels are "
    "expected. Switch it off and on, or ask for 16 channels.",
}

# Yields what to send, and is resumed at every exchange with the port.
_Script = Iterator[bytes]


class CytonSession:
    """The `Session` for a Cyton.

    Parameters
    ----------
    settings
        What to ask of the board.
    """

    advice = (
        "Check that this is the dongle's port, with its switch at GPIO6, and that the Cyton is "
        "near, charged and switched to PC."
    )

    def __init__(self, settings: LinkSettings) -> None:
        check_settings(settings)
        self.timeline = Timeline()
        self.info: StreamInfo | None = None
        self.refusal = ""
        self.refuses_settings = False
        self._settings = settings
        self._daisy = wants_daisy(settings)
        self._reader = PacketReader()
        self._numbering = Numbering()
        self._script = self._converse()
        # Packets wait here until it is settled how to read them.
        self._early: list[Numbered] = []
        self._taking = self._unwanted_daisy = False
        # Whether the packets since the last start have been held against `_daisy`, the later ones
        # that have yet to be, and how often they have contradicted it.
        self._is_checked = False
        self._unchecked: list[Numbered] = []
        self._contradictions = 0
        # Whether the board has ever confirmed a channel's command, and how often it has just not.
        self._confirms, self._failed_set_ups = False, 0
        self._now_s = self._packet_at_s = self._byte_at_s = self._listen_until_s = -math.inf
        self._next_sample: int | None = None
        self._even_half: Numbered | None = None
        self._restarted = False

    def port_opened(self, now_s: float) -> None:
        """Start afresh on a port that has just been opened.

        Parameters
        ----------
        now_s
            The time on the monotonic clock.
        """
        self._reader = PacketReader()
        # Listen first: the board may have streamed on meanwhile.
        self._now_s = now_s
        self._listen_until_s = now_s + 2 * _QUIET_S

    def bytes_to_send(self, now_s: float) -> bytes:
        """Silence is judged as of the last read: a reader that was held up has yet to look.

        Parameters
        ----------
        now_s
            The time on the monotonic clock.
        """
        if self.info and self._now_s < self._listen_until_s:
            return b""
        return next(self._script)

    def stop_command(self) -> bytes:
        """Give the bytes that stop the stream."""
        # A reset also turns the impedance current off.
        return b"sv" if self._settings.signal == "impedance" else b"s"

    def receive(self, data: bytes, now_s: float) -> list[Block]:
        """Take bytes from the board, and return the blocks that they complete.

        Parameters
        ----------
        data
            The bytes that have arrived.
        now_s
            The time on the monotonic clock.
        """
        self._now_s, losses = now_s, self._reader.losses
        packets = self._reader.feed(data)
        if data:
            self._byte_at_s = now_s
        elif now_s - self._byte_at_s >= _QUIET_S / 2:
            packets += self._reader.flush()
        self.timeline.corrupt_frames += self._reader.losses - losses
        if packets:
            self._packet_at_s = now_s
        if self.info and not self._taking:
            return []
        arrived_s = self._byte_at_s if packets else now_s
        self._early += self._numbering.push(packets, arrived_s)
        if not self._taking or not self._early:
            del self._early[: -16 * _DEAF_AFTER_PACKETS]
            return []
        if not self._holds_the_inputs():
            return []
        if self.info is None:
            self._begin(now_s)
        numbered, self._early = self._early, []
        return self._blocks(numbered, now_s)

    def _converse(self) -> _Script:
        yield from self._start_afresh()
        while True:
            self._reader.text, since_s = b"", self._now_s
            while self._taking and not self._has_restarted():
                if self._now_s - max(since_s, self._packet_at_s) >= self._timeout_s():
                    break
                yield b""
            if self._commands() or self._has_restarted() or not self._taking:
                # It may have lost its power, and with it the settings or the Daisy.
                yield from self._start_afresh()
            else:
                yield from self._start()

    def _has_restarted(self) -> bool:
        return _BANNER in self._reader.text and _REPLY_END in self._reader.text

    def _timeout_s(self) -> float:
        return _RESTART_AFTER_S if self.info else _FIRST_PACKET_S

    def _start_afresh(self) -> _Script:
        self._taking = False
        while not (yield from self._set_up()):
            yield from self._wait(_FIRST_PACKET_S)
        self._taking, self._is_checked = True, False
        if self.refusal not in _WRONG_INPUTS.values():
            self.refusal = ""

    def _set_up(self) -> Generator[bytes, None, bool]:
        """The gain is not in the stream, so only a reset makes it known."""
        banner = (yield from self._reset()) if (yield from self._stop()) else b""
        if b"Failure" in banner:
            self.refusal = f"The dongle finds no Cyton. {self.advice}"
            return False
        fitted = b"Daisy" in banner
        if _BANNER in banner:
            self._daisy = fitted if self._daisy is None else self._daisy
            if self._daisy and not fitted:
                self.refusal = _NO_DAISY
                return False
        self._unwanted_daisy = fitted and not self._daisy
        commands = self._commands() if banner else []
        # A board that cannot be told of its unused inputs is still worth reading.
        needed = replace(self._settings, channels=None, unused=None)
        if not banner and setup_commands(needed, daisy=bool(self._daisy)):
            self.refusal = (
                "The Cyton does not answer commands, so its settings cannot be changed. "
                "Switch it off and on, or ask for its defaults."
            )
            return False
        if not (yield from self._give(commands)):
            return False
        if not self._is_flowing():
            if self.info is None:
                self._early, self._numbering, self._reader = [], Numbering(), PacketReader()
            yield from self._start()
        return True

    def _give(self, commands: list[bytes]) -> Generator[bytes, None, bool]:
        """A channel whose command is lost would keep another gain or sign, and nothing shows it.

        The remedy is a reset: a board that has half of a command would take a repeat for others.
        """
        missed = b""
        for command in commands:
            is_mute = bool(missed) and not self._confirms
            reply = yield from self._ask(command, _MUTE_PAUSE_S if is_mute else _REPLY_S)
            if b"Failure" in reply:
                self.refusal = f"The Cyton refuses {command.decode()}. Check its firmware."
                return False
            if command.startswith((b"x", b"z")):
                self._confirms |= bool(reply)
                missed = missed or (b"" if reply else command)
            # Old firmware confirms nothing, so silence is believed when it comes twice.
            if missed and (self._confirms or not self._failed_set_ups):
                self._failed_set_ups += 1
                if self._failed_set_ups >= _SET_UP_TRIES:
                    self.refusal = f"The Cyton does not confirm {missed.decode()}. {self.advice}"
                return False
        self._failed_set_ups = 0
        return True

    def _reset(self) -> Generator[bytes, None, bytes]:
        """The banner has no checksum. One of an unknown form is believed when it comes twice."""
        banner = earlier = b""
        for _ in range(_BANNER_TRIES):
            earlier, banner = banner, (yield from self._ask(b"v", _BANNER_S))
            # Its end alone may be lost.
            banner = banner or (self._reader.text if _BANNER in self._reader.text else b"")
            if is_whole(banner) or banner in (earlier, b"") or b"Failure" in banner:
                break
        return banner

    def _commands(self) -> list[bytes]:
        daisy_off = [b"c"] if self._unwanted_daisy else []
        return daisy_off + setup_commands(self._settings, daisy=bool(self._daisy))

    def _start(self) -> _Script:
        self._numbering.expect_restart(self._now_s)
        self._is_checked = False
        yield b"b"

    def _stop(self) -> Generator[bytes, None, bool]:
        """False if the board streams on regardless."""
        for _ in range(4):
            yield b"s"
            yield from self._wait(_QUIET_S)
            if self._now_s - self._packet_at_s >= _QUIET_S / 2:
                return not self._is_flowing()
        yield from self._wait(_QUIET_S)
        return False

    def _is_flowing(self) -> bool:
        if len(self._early) >= _DEAF_AFTER_PACKETS:
            return True
        return self._now_s - self._packet_at_s < _QUIET_S / 2

    def _ask(self, command: bytes, timeout_s: float) -> Generator[bytes, None, bytes]:
        """The reply, or nothing if none comes."""
        self._reader.text, deadline_s = b"", self._now_s + timeout_s
        yield command
        while _REPLY_END not in self._reader.text:
            if self._now_s >= deadline_s or len(self._early) >= _DEAF_AFTER_PACKETS:
                return b""
            yield b""
        return self._reader.text

    def _wait(self, duration_s: float) -> _Script:
        deadline_s = self._now_s + duration_s
        while self._now_s < deadline_s:
            yield b""

    def _holds_the_inputs(self) -> bool:
        """Whether the waiting packets can be taken. If they belie `_daisy`, the board is reset."""
        if self._is_checked:
            self._unchecked += self._early
            if len(self._unchecked) < PACKET_RATE_HZ:
                return True
        elif len(self._early) < LEAST_PACKETS:
            return False
        judged = self._unchecked if self._is_checked else self._early
        numbers = np.array([each.number for each in judged])
        shown = shows_daisy(numbers, _counts(tuple(each.packet[2:26] for each in judged)))
        self._unchecked = []
        if self._daisy is None:
            self._daisy = bool(shown)
        if shown in (None, self._daisy):
            self._is_checked, self._contradictions, self.refusal = True, 0, ""
            return True
        self._restarted |= any(each.after_restart for each in self._early)
        self._early, self._taking = [], False
        self._contradictions += 1
        # The first reset may put it right, if a whole line of the banner was lost.
        if self.info or self._contradictions > 1:
            self.refusal = _WRONG_INPUTS[self._daisy]
        elif shown:
            self._daisy = wants_daisy(self._settings)
        return False

    def _begin(self, now_s: float) -> None:
        on_electrodes = self._settings.signal in ("electrodes", "impedance")
        self.info = StreamInfo(
            channel_count=self._settings.channels or (16 if self._daisy else 8),
            rate_hz=PACKET_RATE_HZ / (2 if self._daisy else 1),
            gain=self._settings.gain or DEFAULT_GAIN,
            selective=True,
            reverses_sign=on_electrodes and self._settings.reference in (None, "srb2"),
        )
        self.timeline.begin(self.info.rate_hz, now_s)

    def _samples(self, numbered: list[Numbered]) -> Iterator[tuple[int, bytes, bool]]:
        """With a Daisy, an even packet holds channels 9 to 16, and the odd one after it 1 to 8."""
        for each in numbered:
            self._restarted |= each.after_restart
            half, self._even_half = self._even_half, None
            if not self._daisy:
                yield each.number, each.packet[2:26], self._restarted
            elif each.number % 2 == 0:
                # The first packet of a stream averages with a sample that was never taken.
                is_first = each.packet[1] == 0 and (each.after_restart or each.number == 0)
                self._even_half = None if is_first else each
                continue
            elif half and half.number == each.number - 1:
                yield each.number // 2, each.packet[2:26] + half.packet[2:26], self._restarted
            else:
                continue
            self._restarted = False

    def _blocks(self, numbered: list[Numbered], now_s: float) -> list[Block]:
        assert self.info is not None
        blocks = []
        for _, group in groupby(enumerate(self._samples(numbered)), lambda e: e[1][0] - e[0]):
            numbers, rows, restarts = zip(*(sample for _, sample in group), strict=True)
            if self._next_sample is not None:
                self.timeline.skip(numbers[0] - self._next_sample, estimated=restarts[0])
            self._next_sample = numbers[-1] + 1
            counts = _counts(rows)[: self.info.channel_count]
            if self.info.reverses_sign:
                counts = reverse_sign(counts)
            blocks.append(self.timeline.append(counts, np.zeros(counts.shape, bool), now_s))
        return blocks


def _counts(rows: tuple[bytes, ...]) -> NDArray[np.int32]:
    return unpack_counts(np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1))
