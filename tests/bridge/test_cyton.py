"""The Cyton's reader in virtual time, against packets built here and against the emulated board."""

import random

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_bridge import LinkError, LinkSettings, open_link
from cotside_bridge.blocks import reverse_sign
from cotside_bridge.cyton.daisy import shows_daisy
from cotside_bridge.cyton.packets import PacketReader
from cotside_bridge.cyton.session import CytonSession
from cotside_bridge.serial_link import OPEN_TIMEOUT_S
from cotside_hil.rig import Bench
from cotside_hil.rig.cyton import Cyton
from cotside_hil.scenarios.checks import bench_of, known_counts, shifts
from tests.bridge.reading import counts, numbers

COUNTS = known_counts(8)


def packet(n, values=None, stop=0xC0):
    values = COUNTS[:, n % 8191] if values is None else values
    # With the electrodes on the N inputs, the board sends reference minus electrode.
    data = b"".join(int(-each).to_bytes(3, "big", signed=True) for each in values)
    return bytes([0xA0, n % 256]) + data + bytes(6) + bytes([stop])


def treacherous(n):
    """A third of its sample bytes look like a header or a stop byte."""
    chance = random.Random(n)
    data = bytes(chance.choice([0xA0, 0xC0, *chance.randbytes(4)]) for _ in range(24))
    return bytes([0xA0, n % 256]) + data + bytes(6) + b"\xc0"


def read_all(stream):
    reader = PacketReader()
    return reader.feed(stream) + reader.flush()


class Line:
    """A session and a board, 20 ms at a time."""

    def __init__(self, board=None, **settings):
        self.board, self.session = board, CytonSession(LinkSettings(**settings))
        self.now_s, self.blocks, self.sent = 0.0, [], b""
        self.session.port_opened(0.0)

    def step(self, data=b""):
        command = self.session.bytes_to_send(self.now_s)
        self.sent += command
        self.now_s += 0.02
        if self.board:
            self.board.receive(command, self.now_s)
            data = self.board.transmit(self.now_s, 0)
        self.blocks += self.session.receive(data, self.now_s)

    def run(self, duration_s):
        for _ in range(round(50 * duration_s)):
            self.step()
        return self

    def stream(self, first, end, make=packet):
        for n in range(first, end, 5):
            self.step(b"".join(make(each) for each in range(n, min(n + 5, end))))
        return self

    @property
    def health(self):
        return self.session.timeline.health(self.now_s, connected=True, reconnects=0, problem="")


@given(st.integers(0, 32), st.lists(st.integers(1, 200)))
def test_the_stream_is_found_from_any_byte_in_any_chunks(start, sizes):
    packets = [treacherous(n) for n in range(250, 270)]
    stream, reader, found = b"".join(packets)[start:], PacketReader(), []
    for size in [*sizes, len(stream)]:
        found += reader.feed(stream[:size])
        stream = stream[size:]
    assert found + reader.flush() == packets[start > 0 :]


@pytest.mark.parametrize("counting", [False, True])
def test_a_channel_that_mimics_the_frame_is_not_taken_for_it(counting):
    packets = [
        packet(n, [-7, 0x3F6000 - counting * n, *-(COUNTS[2:, n] | 0x10101)]) for n in range(30)
    ]
    assert packets[0][5:7] == b"\xc0\xa0"
    for start in range(1, 33):
        assert read_all(b"".join(packets)[start:]) == packets[1:]


def test_every_stop_byte_is_taken():
    packets = [packet(n, stop=0xC0 + n % 7) for n in range(30)]
    assert read_all(b"".join(packets)) == packets


@pytest.mark.parametrize("make", [packet, treacherous])
def test_lost_and_inserted_bytes_deliver_no_false_packet(make):
    packets = [make(n) for n in range(248, 264)]
    whole, wrong, lost = b"".join(packets), 0, []
    for seed in range(3000):
        chance = random.Random(seed)
        at, size = chance.randrange(5 * 33, 7 * 33), chance.randint(1, 32)
        missing, added = chance.choice([(size, b""), (size + 33, b""), (0, chance.randbytes(size))])
        found = read_all(whole[:at] + added + whole[at + missing :])
        wrong += sum(each[:26] not in [one[:26] for one in packets] for each in found)
        lost.append(len(packets) - len(found))
    assert wrong == 0
    assert max(lost) <= 4


def test_noise_between_packets_and_a_repeat_cost_nothing():
    packets = [packet(n) for n in range(30)]
    stream = b"".join([*packets[:8], b"\x01\xa0\x55", *packets[8:20], *packets[19:]])
    assert read_all(stream) == packets


@pytest.mark.parametrize("at", [0, 1, 32])
def test_a_damaged_header_counter_or_stop_byte_costs_that_packet(at):
    packets = [packet(n) for n in range(30)]
    stream = bytearray(b"".join(packets))
    stream[10 * 33 + at] ^= 0x10
    assert read_all(bytes(stream)) == packets[:10] + packets[11:]


def test_a_deaf_board_is_read_from_its_first_packet():
    line = Line().stream(77, 1077).run(0.2)
    assert shifts(line.blocks, COUNTS) == [77]
    assert numbers(line.blocks).tolist() == list(range(1000))


@pytest.mark.parametrize("missing", [1, 5, 100, 200, 256, 257, 300, 512, 700, 2600, 25_000])
def test_a_dropout_of_any_length_is_exact(missing):
    line = Line().stream(0, 1000).run(missing / 250).stream(1000 + missing, 1500 + missing).run(0.2)
    assert shifts(line.blocks, COUNTS) == [0]
    assert (line.health.lost_samples, line.health.restarts) == (missing, 0)


def test_a_backlog_is_no_gap_and_an_overflow_is_one_in_its_place():
    for kept, missing in ((1000, 0), (120, 880)):
        line = Line().stream(0, 1000)
        line.now_s += 4
        backlog = b"".join(packet(n) for n in range(1000, 1000 + kept))
        for at in range(0, len(backlog), 4095):
            line.blocks += line.session.receive(backlog[at : at + 4095], line.now_s)
        line.stream(2000, 2500).run(0.2)
        assert shifts(line.blocks, COUNTS) == [0]
        assert (line.health.lost_samples, line.blocks[-1].end_sample) == (missing, 2500)


def test_a_counter_that_restarts_unasked_leaves_a_gap_sized_by_time():
    line = Line().stream(0, 1050).run(0.2).stream(0, 500).run(0.2)
    assert line.health.restarts == 1
    assert line.health.lost_samples == pytest.approx(50, abs=2)


@pytest.mark.parametrize("streaming", [False, True])
def test_a_board_is_reset_so_that_its_gain_is_known(streaming):
    board = Cyton(bench_of(COUNTS), streaming=streaming)
    board.receive(b"x1000110X", 0)
    line = Line(board).run(3)
    assert line.sent == b"svb"
    assert len(shifts(line.blocks, COUNTS)) == 1


def test_a_board_that_restarts_only_on_b_is_prodded():
    line = Line().stream(0, 1000).run(2.5)
    assert b"b" not in line.sent
    assert line.health.silent
    assert line.run(1).sent.endswith(b"b")


def daisy_counts():
    return (np.arange(16)[:, None] * 100_000 + 2 * np.arange(4000)).astype(np.int32)


@pytest.mark.parametrize("deaf", [False, True])
def test_a_daisy_is_recognised_and_its_halves_are_paired(deaf):
    line = Line(Cyton(bench_of(daisy_counts()), streaming=deaf, deaf=deaf)).run(4)
    assert (line.session.info.channel_count, line.session.info.rate_hz) == (16, 125)
    # Packet 0 is invalid, so the first pair is packets 2 and 3: means of samples 1, 2 and 2, 3.
    wanted = daisy_counts()[:, :1] + 4 * numbers(line.blocks) + np.repeat([5, 3], 8)[:, None]
    assert np.array_equal(counts(line.blocks), wanted)


def test_a_lost_half_costs_its_sample():
    def make(n):
        return b"" if n in (400, 501) else packet(n, [n] * 8)

    line = Line(channels=16).stream(2, 1002, make).run(0.2)
    assert sorted(set(range(500)) - set(numbers(line.blocks))) == [199, 249]
    assert (counts(line.blocks)[[8, 0]] == 2 * numbers(line.blocks) + [[2], [3]]).all()


def test_eight_channels_of_a_daisy_board_come_at_full_rate():
    line = Line(Cyton(bench_of(daisy_counts())), channels=8).run(3)
    assert line.session.info.rate_hz == 250
    assert shifts(line.blocks, daisy_counts()[:8]) == [0]


def test_reversing_the_sign_keeps_both_rails():
    top = 2**23 - 1
    assert reverse_sign(np.int32([top, -top - 1, 5, 0])).tolist() == [-top - 1, top, -5, 0]


def test_a_deaf_board_is_read_though_its_spare_inputs_cannot_be_turned_off():
    line = Line(channels=4, unused=(2,)).stream(0, 1000)
    assert shifts(line.blocks, COUNTS[:4]) == [0]


def test_a_daisy_that_stops_sending_without_a_restart_is_noticed_within_two_seconds():
    board = Cyton(bench_of(daisy_counts()))
    line = Line(board).run(3)
    board.daisy_sends = False
    taken = line.run(2).blocks[-1].end_sample
    assert line.run(6).blocks[-1].end_sample == taken
    assert "Daisy" in line.session.refusal


@pytest.mark.parametrize("baby", [1, 10, 14])
@pytest.mark.parametrize("offset_uv", [0, 5000])
def test_real_eeg_never_shows_the_wrong_inputs(helsinki, baby, offset_uv):
    signals = edfio.read_edf(helsinki / f"eeg{baby}.edf").signals[:16]
    offsets_uv = np.random.default_rng(0).normal(0, offset_uv, (16, 1))
    eeg = (np.array([each.data for each in signals]) + offsets_uv) / 0.02235
    allowed = set() if offset_uv else {None}
    for first in range(0, 7000, 350):
        n = np.arange(first, first + 64)
        both = np.where(n % 2, eeg[:8, n], eeg[8:, n])
        assert shows_daisy(n, both) in {True} | allowed
        assert shows_daisy(n, eeg[:8, n]) in {False} | allowed
        for hum_hz in (50, 60, 100, 120):
            hum = 50_000 * np.sin(2 * np.pi * hum_hz * n / 250)
            assert shows_daisy(n, eeg[:8, n] + hum) is not True
            assert shows_daisy(n, both + hum) is not False


def test_what_a_board_cannot_give_is_refused():
    assert "no Daisy" in Line(Cyton(bench_of(COUNTS)), channels=16).run(2).session.refusal
    assert "does not answer" in Line(gain=12).stream(0, 1000).session.refusal
    line = Line().run(0.4)
    line.step(b"Failure: Communications timeout - Device failed to poll Host$$$")
    assert "finds no Cyton" in line.run(0.1).session.refusal
    for settings in ({"rate_hz": 500}, {"channels": 17}, {"lead_off": True}):
        with pytest.raises(LinkError, match=next(iter(settings))):
            open_link("cyton:/dev/none", LinkSettings(**settings))


class Forgetful(Cyton):
    """Its radio loses the command for one channel, as often as `losses` says."""

    lost, losses = b"", 0

    def receive(self, data, now_s):
        if self.losses and data.startswith(self.lost):
            self.losses -= 1
        else:
            super().receive(data, now_s)


@pytest.mark.parametrize(("lost", "losses"), [(b"x1", 1), (b"x1", 2), (b"x5", 1), (b"x5", 99)])
def test_a_channel_that_misses_its_gain_is_set_up_again_or_refused(lost, losses):
    board = Forgetful(Bench(samples_uv=np.full((8, 1), 100.0), reference="srb2"))
    board.lost, board.losses = lost, losses
    line = Line(board, gain=6).run(8)
    if losses > 2:
        assert (line.blocks, "not confirm x5" in line.session.refusal) == ([], True)
    else:
        assert counts(line.blocks)[:, -1] * 4.5e6 / 6 / 2**23 == pytest.approx([100] * 8, abs=1)


def test_firmware_that_confirms_nothing_is_still_opened_in_time():
    class Mute(Cyton):
        def _set_channel(self, command):
            super()._set_channel(command)
            return ""

    assert Line(Mute(bench_of(known_counts(16))), gain=6).run(OPEN_TIMEOUT_S - 1).blocks
