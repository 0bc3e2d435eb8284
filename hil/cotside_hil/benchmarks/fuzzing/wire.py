"""Feeds any bytes to the readers of the wire protocol and of the Cyton."""

import importlib
import sys
from collections.abc import Iterator

from cotside_bridge import LinkSettings
from cotside_bridge.cyton.session import CytonSession
from cotside_bridge.serial_link import Session
from cotside_bridge.wire.framing import FrameReader, encode_frame
from cotside_bridge.wire.messages import Command, Hello, Setup, parse
from cotside_bridge.wire.session import WireSession

_MOST_HELD_BYTES = 8192
_PAUSES_S = (0.0, 0.004, 0.3, 4.0)


def _wire_session() -> Session:
    session = WireSession(LinkSettings())
    session.port_opened(0)
    start = parse(FrameReader().feed(session.bytes_to_send(0))[0] or b"")
    assert isinstance(start, Command)
    setup = Setup(1, 250, 24, 1)
    session.receive(
        Hello(boot_id=0, stream=0, setup=setup, streaming=True, token=start.token).encode(), 0
    )
    return session


def _cyton_session(channels: int | None) -> Session:
    session = CytonSession(LinkSettings(channels=channels))
    session.port_opened(0)
    # Past the opening talk, with a board that says nothing.
    for now_s in range(5):
        session.bytes_to_send(now_s)
        session.receive(b"", now_s)
    return session


def _pieces(data: bytes, is_cyton: bool) -> Iterator[tuple[bytes, float]]:
    """Blind bytes would hardly get past a checksum, so a control byte can ask for a sound frame."""
    counter = 0
    while len(data) >= 2:
        control, size = data[:2]
        piece, data = data[2 : 2 + size % 64], data[2 + size % 64 :]
        if control & 1 and is_cyton:
            counter += control >> 5 and size
            run = range(counter, counter := counter + 1 + size % 40)
            piece = b"".join(b"\xa0%c%s\xc0" % (n % 256, piece.ljust(30)[:30]) for n in run)
        elif control & 1:
            piece = encode_frame((b"\1\2" + bytes(6)) * (control >> 5 & 1) + piece)
        elif control & 16:
            piece *= 200
        yield piece, _PAUSES_S[control >> 1 & 3]


def held_bytes(thing: object) -> int:
    """The longest run of raw bytes anywhere inside an object.

    Parameters
    ----------
    thing
        A parser or a session.
    """
    if isinstance(thing, bytes | bytearray):
        return len(thing)
    return max(map(held_bytes, getattr(thing, "__dict__", {}).values()), default=0)


def feed(data: bytes) -> None:
    """Raises if a parser crashes, hoards bytes, or delivers blocks that break the contract.

    Parameters
    ----------
    data
        The first byte chooses the protocol, and the rest what arrives and when.
    """
    kind = data[0] % 4 if data else 0
    session = _cyton_session((None, 8, 16)[kind - 1]) if kind else _wire_session()
    now_s, end_sample = 10.0, 0
    for piece, pause_s in _pieces(data[1:], kind > 0):
        now_s += pause_s
        session.bytes_to_send(now_s)
        for block in session.receive(piece, now_s):
            assert session.info is not None
            assert end_sample <= block.first_sample < block.end_sample
            assert block.counts.shape == block.lead_off.shape
            assert len(block.counts) == session.info.channel_count
            end_sample = block.end_sample
        assert held_bytes(session) <= _MOST_HELD_BYTES


def fuzz_by_coverage(seconds: int) -> None:
    """With Atheris, which has to be installed. It ends the process."""
    atheris = importlib.import_module("atheris")
    for name, module in list(sys.modules.items()):
        if name.startswith("cotside_bridge."):
            for owner in (module, *(each for each in vars(module).values() if type(each) is type)):
                for member in vars(owner).values():
                    if hasattr(member, "__code__") and member.__module__ == name:
                        atheris.instrument_func(member)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1024", "-max_len=400"]
    atheris.Setup([sys.argv[0], "-seed=1", "-len_control=0", *limits], feed)
    atheris.Fuzz()
