import random

from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_bridge.cyton.packets import PacketReader
from cotside_bridge.wire.framing import FrameReader, encode_frame
from cotside_hil.benchmarks.fuzzing import feed, held_bytes

RUNS = st.lists(st.sampled_from([0, 1, 2, 249, 250, 251, 253, 254, 255, 504, 508]), max_size=6)


@settings(max_examples=200)
@given(RUNS, st.binary(min_size=1, max_size=8))
def test_stuffing_agrees_with_the_cobs_package(runs, start):
    body = start + b"\0".join(b"\xff" * length for length in runs)
    checked = cobs.decode(encode_frame(body)[1:-1])
    assert checked[:-4] == body
    assert FrameReader().feed(encode_frame(body) + cobs.encode(checked) + b"\0") == [body, body]


@settings(max_examples=200)
@given(st.binary(max_size=600))
def test_no_bytes_break_a_session(data):
    feed(data)


def test_nor_do_long_random_ones():
    for seed in range(200):
        feed(random.Random(seed).randbytes(1500))


def test_a_cyton_reader_hoards_nothing():
    reader = PacketReader()
    reader.feed(b"".join(b"\xa0%c%s\xc0" % (n, bytes(30)) for n in range(9)))
    for junk in (b"\x55", b"\xa0", b"\xa0\xc0", b"$"):
        for _ in range(20):
            reader.feed(junk * 500)
            assert held_bytes(reader) <= 5000
