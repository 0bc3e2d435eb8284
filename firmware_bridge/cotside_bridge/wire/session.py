"""The host's side of the wire protocol: start the stream, keep it going, number its samples."""

import math
import secrets

import numpy as np

from cotside_bridge.ads1299 import ELECTRODES, IMPEDANCE, ON, SRB1, SRB2
from cotside_bridge.blocks import Block, StreamInfo, reverse_sign
from cotside_bridge.settings import CHANNEL_COUNTS, GAINS, RATES_HZ, LinkSettings
from cotside_bridge.timeline import SILENCE_S, Timeline
from cotside_bridge.wire.framing import FrameReader
from cotside_bridge.wire.messages import (
    COUNTER_MODULUS,
    VERSION,
    Command,
    Hello,
    Kind,
    Message,
    OtherVersion,
    Result,
    Samples,
    Setup,
    parse,
)

DEFAULT_BAUD = 3_000_000
_RESEND_S = 0.5
# By then no hello can be an earlier host's leftover.
_UNANSWERED_S = 2.0


class WireSession:
    """The `Session` for a board that speaks the Cotside wire protocol.

    Parameters
    ----------
    settings
        What to ask of the board.
    """

    advice = (
        "Check that this is the board's port and that it runs the Cotside firmware; "
        "an OpenBCI Cyton needs cyton:PORT."
    )

    def __init__(self, settings: LinkSettings) -> None:
        self.timeline = Timeline()
        self.info: StreamInfo | None = None
        self.refusal = ""
        self.refuses_settings = False
        self._frames = FrameReader()
        self._wanted = Setup.from_settings(settings)
        self._unused = sum(1 << (number - 1) for number in set(settings.unused or ()))
        # None until a hello has told.
        self._is_selective: bool | None = None
        self._flags_may_be_stuck = False
        # Tells our acknowledgement from one that an earlier host left in the board's buffer.
        self._token = 1 + secrets.randbelow(0xFFFF)
        self._opened_at_s = math.inf
        self._sent_at_s = -math.inf
        self._needs_start = True
        # The boot id and stream number whose settings a hello has confirmed.
        self._stream: tuple[int, int] | None = None
        self._next_counter: int | None = None
        self._board_overruns = 0
        self._fault = ""

    def port_opened(self, now_s: float) -> None:
        """Start afresh on a port that has just been opened.

        Parameters
        ----------
        now_s
            The time on the monotonic clock.
        """
        self._frames, self._opened_at_s = FrameReader(), now_s
        self._needs_start, self._sent_at_s = True, -math.inf

    def bytes_to_send(self, now_s: float) -> bytes:
        """Give a START if one is due: at first, and whenever the board falls silent.

        Parameters
        ----------
        now_s
            The time on the monotonic clock.
        """
        needed = self._needs_start or self.timeline.quiet_s(now_s) >= SILENCE_S
        if not needed or now_s - self._sent_at_s < _RESEND_S:
            return b""
        self._sent_at_s = now_s
        if self._unused and self._is_selective is None:
            # Under another token, so that its answer is not taken for that to a start.
            return Command(Kind.QUERY, self._token % 0xFFFF + 1).encode()
        unused = self._unused if self._is_selective else 0
        return Command(Kind.START, self._token, self._wanted, unused).encode()

    def stop_command(self) -> bytes:
        """Give the bytes that stop the stream."""
        return Command(Kind.STOP, self._token).encode()

    def receive(self, data: bytes, now_s: float) -> list[Block]:
        """Take bytes from the board, and return the blocks that they complete.

        Parameters
        ----------
        data
            The bytes that have arrived.
        now_s
            The time on the monotonic clock.
        """
        messages = [parse(body) if body else None for body in self._frames.feed(data)]
        blocks = []
        for message in messages:
            if isinstance(message, Samples):
                if self._make_room(message, messages, now_s):
                    blocks.append(self._block(message, now_s))
                    self.refusal = self._fault = ""
            elif isinstance(message, Hello):
                self._hear(message, now_s)
            elif isinstance(message, OtherVersion):
                self.refusal = (
                    f"The board speaks version {message.version} of the wire protocol, and this "
                    f"software version {VERSION}. Update Cotside, then run cotside firmware."
                )
            elif message is None:
                self.timeline.corrupt_frames += 1
        return blocks

    def _block(self, samples: Samples, now_s: float) -> Block:
        counts, lead_off = samples.counts, samples.lead_off
        if _is_reversed(self._wanted):
            counts = reverse_sign(counts)
        # Release 0.1.0's firmware takes the N flags for a lost reference, so on a real chip it
        # flags every channel for good. A loose electrode still shows at its rail.
        self._flags_may_be_stuck &= bool(lead_off.all())
        if self._flags_may_be_stuck:
            lead_off = np.zeros_like(lead_off)
        return self.timeline.append(counts, lead_off, now_s)

    def _hear(self, hello: Hello, now_s: float) -> None:
        self._is_selective = hello.selective
        answers_us = hello.token == self._token
        # A board that streams and never answers, as behind a one-way isolator, is taken as it is.
        unanswered = hello.streaming and now_s - self._opened_at_s >= _UNANSWERED_S
        if self.info is None and not (answers_us or unanswered):
            return
        if answers_us:
            self.refusal = self._objection(hello) or self._fault
            self.refuses_settings = hello.result in (Result.BAD_SETTING, Result.TOO_FAST)
        elif hello.result == Result.ADC_FAULT:
            # It stands through the restarts that follow, until samples come again.
            self.refusal = self._fault = self._objection(hello)
        self._needs_start = not hello.streaming or bool(self._objection(hello))
        if self._needs_start:
            return
        if self.info is None:
            self.info = _stream_info(hello)
            # A board that comes back later must stream just as this one does.
            self._wanted = setup = hello.setup
            senses_srb1 = (setup.reference, setup.lead_off) == (SRB1, ON)
            self._flags_may_be_stuck = senses_srb1 and not hello.selective
            self.timeline.begin(self.info.rate_hz, now_s)
        if self._stream == (hello.boot_id, hello.stream):
            self.timeline.overruns += max(0, hello.overruns - self._board_overruns)
        else:
            self._stream, self._next_counter = (hello.boot_id, hello.stream), None
        self._board_overruns = hello.overruns

    def _objection(self, hello: Hello) -> str:
        """Why this board's samples cannot be taken; empty if they can."""
        setup = hello.setup
        if hello.result != Result.OK:
            what = "has a fault" if hello.result == Result.ADC_FAULT else "refuses to start"
            return f"The board {what}: {hello.text or f'error {hello.result}'}"
        in_range = setup.channels in CHANNEL_COUNTS and setup.rate_hz in RATES_HZ
        if (
            not (in_range and setup.gain in GAINS and hello.reference_mv)
            or self._wanted.with_defaults(setup) != setup
            or self.info not in (None, _stream_info(hello))
        ):
            return (
                f"The board offers {setup.channels} channels at {setup.rate_hz} Hz and gain "
                f"{setup.gain}, with settings that were not asked for. Check its firmware."
            )
        return ""

    def _make_room(self, samples: Samples, batch: list[Message | None], now_s: float) -> bool:
        """Leave the gap that comes before these samples. False if they are not to be taken."""
        if not self._is_confirmed(samples):
            self._needs_start = True
            return False
        missing = (samples.counter - (self._next_counter or 0)) % COUNTER_MODULUS
        went_back = missing >= COUNTER_MODULUS // 2
        # A counter that stays behind for this long has restarted, though the board did not say so.
        if self._next_counter is None or (went_back and self.timeline.quiet_s(now_s) >= SILENCE_S):
            # Only the newest frame of a batch is as fresh as the clock.
            last = [
                each for each in batch if isinstance(each, Samples) and self._is_confirmed(each)
            ]
            ahead = (last[-1].counter - samples.counter) % COUNTER_MODULUS
            self.timeline.restart(now_s, ahead + last[-1].counts.shape[1])
        elif went_back:
            self.timeline.corrupt_frames += 1
            return False
        else:
            self.timeline.skip(missing)
        self._next_counter = samples.counter + samples.counts.shape[1]
        return True

    def _is_confirmed(self, samples: Samples) -> bool:
        same_stream = (samples.boot_id, samples.stream) == self._stream
        return same_stream and len(samples.counts) == self._wanted.channels


def _is_reversed(setup: Setup) -> bool:
    return setup.reference == SRB2 and setup.signal in (ELECTRODES, IMPEDANCE)


def _stream_info(hello: Hello) -> StreamInfo:
    return StreamInfo(
        channel_count=hello.setup.channels,
        rate_hz=float(hello.setup.rate_hz),
        gain=hello.setup.gain,
        reference_v=hello.reference_mv / 1000,
        senses_leads=hello.selective and hello.setup.lead_off == ON,
        selective=hello.selective,
        reverses_sign=_is_reversed(hello.setup),
    )
