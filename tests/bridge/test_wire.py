import re
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st

from cotside_bridge import LinkSettings
from cotside_bridge.wire.framing import MAX_ENCODED_BYTES, FrameReader, encode_frame
from cotside_bridge.wire.messages import Command, Hello, Kind, Samples, Setup, parse
from cotside_bridge.wire.session import WireSession
from tests.bridge.reading import counts, numbers

HELLO = Hello(boot_id=7, stream=1, setup=Setup(8, 250, 24, 1, 1, 2, 2), streaming=True)


def frame(counter, *, boot_id=7, stream=1, channels=8):
    """Five samples, each holding its own counter."""
    values = np.tile((counter + np.arange(5)) % 2**23, (channels, 1)).astype(np.int32)
    return Samples(
        boot_id=boot_id, stream=stream, counter=counter % 2**32, counts=values, lead_off=values < 0
    ).encode()


def sent_command(session, now_s):
    return parse(FrameReader().feed(session.bytes_to_send(now_s))[0])


def started(hello=HELLO, **settings):
    session = WireSession(LinkSettings(**settings))
    session.receive(replace(hello, token=sent_command(session, 0).token).encode(), 0)
    return session


def health(session, now_s=0):
    return session.timeline.health(now_s, connected=True, reconnects=0, problem=session.refusal)


def test_a_frame_built_byte_by_byte_from_the_specification_is_read():
    values = [0, 1, -1, 2**23 - 1, -(2**23), 256, -256, 65536, 5]
    body = struct.pack("<BBIHIB", 1, 2, 0xA1B2C3D4, 3, 0xFFFFFFFE, 9)
    body += b"".join(value.to_bytes(3, "big", signed=True) for value in values) + b"\x02\x01"
    wire = b"\0" + cobs.encode(body + struct.pack("<I", zlib.crc32(body))) + b"\0"
    message = parse(FrameReader().feed(wire)[0])
    assert (message.boot_id, message.stream, message.counter) == (0xA1B2C3D4, 3, 0xFFFFFFFE)
    assert message.counts[:, 0].tolist() == values
    assert np.flatnonzero(message.lead_off).tolist() == [1, 8]
    assert message.encode() == wire


def test_the_example_in_the_specification_is_what_the_host_sends():
    page = (Path(__file__).parents[2] / "docs" / "wire-protocol.md").read_text()
    example = bytes.fromhex(re.search(r"^wire +(.*)$", page, re.MULTILINE)[1])
    setup = Setup.from_settings(LinkSettings(channels=16, rate_hz=500))
    assert Command(Kind.START, 0x1234, setup).encode() == example


def test_every_flipped_bit_costs_that_frame_alone():
    middle = frame(5)
    for bit in range(8 * len(middle)):
        damaged = bytearray(middle)
        damaged[bit // 8] ^= 1 << bit % 8
        session = started()
        blocks = session.receive(frame(0) + damaged + frame(10), 0)
        assert numbers(blocks).tolist() == [*range(5), *range(10, 15)]
        assert (counts(blocks) == numbers(blocks)).all()
        assert health(session).lost_samples == 5
        assert health(session).corrupt_frames >= 1


@given(st.lists(st.integers(1, 200), min_size=1))
def test_any_chunking_gives_the_same_samples(sizes):
    wire, session, blocks = b"".join(frame(5 * n) for n in (0, 1, 3, 4)), started(), []
    for size in [*sizes, len(wire)]:
        blocks += session.receive(wire[:size], 0)
        wire = wire[size:]
    assert numbers(blocks).tolist() == [*range(10), *range(15, 25)]


def test_the_counter_wraps_inside_a_frame_and_inside_a_gap():
    for first, later in ((2**32 - 2, 5), (2**32 - 7, 20)):
        blocks = started().receive(frame(first) + frame(first + later), 0)
        assert [block.first_sample for block in blocks] == [0, later]


def test_a_repeated_frame_is_dropped():
    blocks = started().receive(frame(0) + frame(5) + frame(0) + frame(10), 0)
    assert numbers(blocks).tolist() == list(range(15))


def test_what_an_earlier_host_left_behind_is_ignored():
    session = WireSession(LinkSettings())
    token = sent_command(session, 0).token
    stale = replace(HELLO, token=token % 0xFFFF + 1).encode() + frame(0)
    blocks = session.receive(
        b">>> \xff" + stale + replace(HELLO, token=token).encode() + frame(900), 0
    )
    assert (numbers(blocks)[0], counts(blocks)[0, 0]) == (0, 900)
    assert health(session).corrupt_frames == 0


def test_a_reboot_is_restarted_with_the_same_settings_and_its_gap_is_timed():
    session = started()
    session.receive(frame(0), 0.02)
    session.receive(replace(HELLO, boot_id=8, streaming=False).encode(), 1.0)
    assert sent_command(session, 1.0).setup == HELLO.setup
    wire = replace(HELLO, boot_id=8).encode() + frame(0, boot_id=8) + frame(5, boot_id=8)
    assert session.receive(wire, 2.04)[0].first_sample == 500
    assert health(session).restarts == 1


@pytest.mark.parametrize(
    "change", [{"setup": HELLO.setup._replace(gain=12)}, {"reference_mv": 2400}]
)
def test_samples_on_another_scale_are_never_delivered(change):
    session = started()
    wire = replace(HELLO, stream=2, **change).encode() + frame(0, stream=2)
    assert session.receive(wire, 1) == []
    assert sent_command(session, 1).setup == HELLO.setup


def test_a_board_that_ignores_the_request_is_refused():
    assert "not asked for" in started(gain=12).refusal


def test_a_refusal_is_passed_on_without_control_characters():
    session = started(replace(HELLO, streaming=False, result=3, text="too \x1bfast"))
    assert session.refusal.endswith("too fast")
    assert session.info is None


def test_a_newer_protocol_is_named():
    session = WireSession(LinkSettings())
    session.receive(encode_frame(b"\x02\x01 anything"), 0)
    assert "version 2" in session.refusal


def test_silence_is_noticed_within_two_seconds_and_prompts_a_start():
    session = started()
    session.receive(frame(0), 10)
    assert not health(session, 11).silent
    assert session.bytes_to_send(11) == b""
    assert health(session, 11.6).silent
    assert sent_command(session, 11.6).kind == Kind.START


def test_endless_noise_is_not_kept():
    reader = FrameReader()
    for _ in range(100):
        reader.feed(b"\x55" * 1000)
    assert len(reader.unfinished) <= MAX_ENCODED_BYTES + 1
    assert [body is None for body in reader.feed(frame(0))] == [True, False]


@given(st.lists(st.tuples(st.sampled_from([b"", b"\1\1", b"\1\2", b"\1\x11"]), st.binary())))
def test_no_well_framed_nonsense_stops_the_stream(bodies):
    session = started()
    session.receive(b"".join(encode_frame(start + rest) + rest for start, rest in bodies), 0)
    assert len(session.receive(HELLO.encode() + frame(0), 0)) == 1


def test_a_board_that_streams_but_never_answers_is_taken_after_a_while():
    session = WireSession(LinkSettings())
    session.port_opened(0)
    assert session.receive(HELLO.encode() + frame(0), 1) == []
    assert numbers(session.receive(HELLO.encode() + frame(250), 2.1))[0] == 0


def test_a_counter_that_restarts_unannounced_is_followed_after_the_silence():
    session = started()
    session.receive(frame(9000), 0.02)
    assert session.receive(frame(0), 1.02) == []
    assert session.receive(frame(250), 2.02)[0].first_sample == 500
