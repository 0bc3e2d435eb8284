"""The bodies of frames, in both directions."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.blocks import pack_counts, unpack_counts
from cotside_bridge.settings import CHANNEL_COUNTS, LinkSettings, Reference, Signal
from cotside_bridge.wire.framing import MAX_BODY_BYTES, encode_frame

VERSION = 1
COUNTER_MODULUS = 1 << 32

_SAMPLES = struct.Struct("<BBIHIB")
_HELLO = struct.Struct("<BBIH8sBHIHB")
_COMMAND = struct.Struct("<BBH")
_SETUP = struct.Struct("<BHBBBBB")
_UNUSED_BYTES = 16


class Kind(IntEnum):
    """The code of each kind of message."""

    HELLO = 0x01
    SAMPLES = 0x02
    QUERY = 0x10
    START = 0x11
    STOP = 0x12
    MAINTENANCE = 0x13


class Result(IntEnum):
    """How a board answers a command."""

    OK = 0
    UNKNOWN_COMMAND = 1
    BAD_SETTING = 2
    TOO_FAST = 3
    ADC_FAULT = 4


class Setup(NamedTuple):
    """The settings as the wire codes them. In a START, 0 asks for the board's default.

    Parameters
    ----------
    channels, rate_hz, gain
        As in `LinkSettings`.
    signal, reference
        The place of the value among those that `LinkSettings` allows, from 1.
    bias, lead_off
        1 for off, and 2 for on.
    """

    channels: int = 0
    rate_hz: int = 0
    gain: int = 0
    signal: int = 0
    reference: int = 0
    bias: int = 0
    lead_off: int = 0

    @classmethod
    def from_settings(cls, settings: LinkSettings) -> "Setup":
        """Code a link's settings for the wire.

        Parameters
        ----------
        settings
            What to ask of the board.
        """
        switch = (None, False, True)
        return cls(
            int(settings.channels or 0),
            int(settings.rate_hz or 0),
            int(settings.gain or 0),
            (None, *get_args(Signal)).index(settings.signal),
            (None, *get_args(Reference)).index(settings.reference),
            switch.index(settings.bias),
            switch.index(settings.lead_off),
        )

    def with_defaults(self, defaults: "Setup") -> "Setup":
        """Fill in what was left to the board.

        Parameters
        ----------
        defaults
            The board's own setup.
        """
        return Setup(*(own or other for own, other in zip(self, defaults, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Hello:
    """A board's state. With a command's token, it is that command's acknowledgement.

    Parameters
    ----------
    boot_id
        A random number that changes when the board restarts.
    stream
        A number that changes when the board starts a stream afresh.
    setup, streaming
        Its settings, and whether it is sending samples.
    selective
        Whether it takes a START that names unused inputs.
    reference_mv
        The ADC's reference voltage.
    overruns
        Samples that it took but could not pass on.
    token, result, text
        The command that it answers, how that went, and any words for the user.
    """

    boot_id: int
    stream: int
    setup: Setup
    streaming: bool
    selective: bool = False
    reference_mv: int = 4500
    overruns: int = 0
    token: int = 0
    result: int = Result.OK
    text: str = ""

    def encode(self) -> bytes:
        """Give the whole frame."""
        flags = self.streaming | self.selective << 1
        state = (self.boot_id, self.stream, _SETUP.pack(*self.setup), flags)
        rest = (self.reference_mv, self.overruns, self.token, self.result)
        return encode_frame(_HELLO.pack(VERSION, Kind.HELLO, *state, *rest) + self.text.encode())


@dataclass(frozen=True, kw_only=True)
class Samples:
    """Consecutive samples from a board.

    Parameters
    ----------
    boot_id
        A random number that changes when the board restarts.
    stream
        A number that changes when the board starts a stream afresh.
    counter
        The board's number for the first of them.
    counts, lead_off
        Both ``[channel, sample]``.
    """

    boot_id: int
    stream: int
    counter: int
    counts: NDArray[np.int32]
    lead_off: NDArray[np.bool_]

    def encode(self) -> bytes:
        """Give the whole frame."""
        place = (self.boot_id, self.stream, self.counter, len(self.counts))
        flags = np.packbits(self.lead_off.T, axis=1, bitorder="little")
        rows = np.hstack([pack_counts(self.counts), flags])
        return encode_frame(_SAMPLES.pack(VERSION, Kind.SAMPLES, *place) + rows.tobytes())


@dataclass(frozen=True)
class Command:
    """An order from the box to a board.

    Parameters
    ----------
    kind
        One of `Kind`.
    token
        A number that the board's answer repeats.
    setup
        The settings, for a START.
    unused
        A bit for each input without an electrode, in a START to a board that is selective.
    """

    kind: int
    token: int
    setup: Setup | None = None
    unused: int = 0

    def encode(self) -> bytes:
        """Give the whole frame."""
        setup = b"" if self.setup is None else _SETUP.pack(*self.setup)
        unused = self.unused.to_bytes(_UNUSED_BYTES, "little") if self.unused else b""
        return encode_frame(_COMMAND.pack(VERSION, self.kind, self.token) + setup + unused)


@dataclass(frozen=True)
class OtherVersion:
    """A message in a version of the protocol that cannot be read here.

    Parameters
    ----------
    version
        The version that it states.
    """

    version: int


Message = Hello | Samples | Command | OtherVersion


def bytes_a_sample(channel_count: int) -> int:
    """Give the size of one sample of all channels, with its lead-off flags.

    Parameters
    ----------
    channel_count
        How many channels there are.
    """
    return 3 * channel_count + (channel_count + 7) // 8


def samples_a_frame(channel_count: int, rate_hz: float) -> int:
    """What our own boards send: 20 ms, or as much of that as a frame holds.

    Parameters
    ----------
    channel_count
        How many channels there are.
    rate_hz
        The sampling rate.
    """
    room = (MAX_BODY_BYTES - _SAMPLES.size) // bytes_a_sample(channel_count)
    return min(int(rate_hz) // 50, room)


def parse(body: bytes) -> Message | None:
    """The message in a checked body; None if it is malformed or of a kind not known here.

    Parameters
    ----------
    body
        A frame's content, without its checksum.
    """
    if len(body) < _COMMAND.size:
        return None
    if body[0] != VERSION:
        return OtherVersion(body[0])
    if body[1] == Kind.SAMPLES:
        return _parse_samples(body)
    if body[1] == Kind.HELLO:
        return _parse_hello(body)
    if body[1] < Kind.QUERY:
        return None
    _, kind, token = _COMMAND.unpack_from(body)
    rest = body[_COMMAND.size :]
    if len(rest) not in (_SETUP.size, _SETUP.size + _UNUSED_BYTES):
        return Command(kind, token)
    unused = int.from_bytes(rest[_SETUP.size :], "little")
    return Command(kind, token, Setup(*_SETUP.unpack_from(rest)), unused)


def _parse_samples(body: bytes) -> Samples | None:
    if len(body) <= _SAMPLES.size:
        return None
    _, _, boot_id, stream, counter, channel_count = _SAMPLES.unpack_from(body)
    payload = np.frombuffer(body, np.uint8, offset=_SAMPLES.size)
    if channel_count not in CHANNEL_COUNTS or len(payload) % bytes_a_sample(channel_count):
        return None
    rows = payload.reshape(-1, bytes_a_sample(channel_count))
    split = 3 * channel_count
    flags = np.unpackbits(rows[:, split:], axis=1, count=channel_count, bitorder="little")
    return Samples(
        boot_id=boot_id,
        stream=stream,
        counter=counter,
        counts=unpack_counts(rows[:, :split]),
        lead_off=flags.T.astype(np.bool_, order="C"),
    )


def _parse_hello(body: bytes) -> Hello | None:
    if len(body) < _HELLO.size:
        return None
    fields = _HELLO.unpack_from(body)
    _, _, boot_id, stream, setup, flags, reference_mv, overruns, token, result = fields
    text = body[_HELLO.size :].decode(errors="replace")
    return Hello(
        boot_id=boot_id,
        stream=stream,
        setup=Setup(*_SETUP.unpack(setup)),
        streaming=bool(flags & 1),
        selective=bool(flags & 2),
        reference_mv=reference_mv,
        overruns=overruns,
        token=token,
        result=result,
        # It ends up on a terminal, where control characters would act.
        text="".join(each for each in text if each.isprintable()),
    )
