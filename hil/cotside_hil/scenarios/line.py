"""Seeded faults on the line, in bytes that the real firmware has sent."""

import random
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cotside_bridge import Block, LinkSettings
from cotside_bridge.wire.framing import FrameReader
from cotside_bridge.wire.messages import COUNTER_MODULUS, Command, Hello, Samples, parse
from cotside_bridge.wire.session import WireSession
from cotside_hil.rig import EmulatedPico
from cotside_hil.scenarios.checks import (
    bench_of,
    expect,
    expect_exact,
    known_counts,
    shifts,
    watching,
)

_KINDS = ("flipped bit", "burst", "lost bytes", "inserted bytes", "repeated bytes", "unplug")
_FAULTS_A_ROUND = 40
_SAMPLES = 1500


def _fault(kind: str, wire: bytes, at: int, chance: random.Random) -> tuple[int, bytes]:
    """How many bytes go missing at that place, and what comes instead."""
    size = chance.choice((1, 2, 3, chance.randint(4, 600)))
    if kind == "flipped bit":
        return 1, bytes([wire[at] ^ 1 << chance.randrange(8)])
    if kind == "burst":
        return size, chance.randbytes(size)
    if kind == "inserted bytes":
        return 0, chance.choice((chance.randbytes(size), bytes(size)))
    if kind == "repeated bytes":
        return 0, wire[max(0, at - 2 * size) : at]
    return size, b""


class _Replay:
    """A stream as the firmware sent it, from the hello that answers a start."""

    def __init__(self, sent: bytes) -> None:
        frames = re.findall(b"\0[^\0]+\0", sent)
        messages = [parse(FrameReader().feed(each)[0] or b"") for each in frames]
        first = next(n for n, each in enumerate(messages) if isinstance(each, Samples))
        self.hello = next(each for each in messages if isinstance(each, Hello) and each.streaming)
        self.wire = b"".join(frames[first:])
        self.ends = np.cumsum([len(each) for each in frames[first:]])
        counters = [each.counter if isinstance(each, Samples) else -1 for each in messages[first:]]
        self.first_samples = np.where(
            np.less(counters, 0), -1, np.subtract(counters, counters[0]) % COUNTER_MODULUS
        )
        self.wraps = any(0 <= each < counters[0] for each in counters)

    def session(self) -> WireSession:
        session = WireSession(LinkSettings())
        start = parse(FrameReader().feed(session.bytes_to_send(0))[0] or b"")
        assert isinstance(start, Command)
        session.receive(replace(self.hello, token=start.token).encode(), 0)
        return session

    def play(self, chance: random.Random, tally: Counter[str]) -> tuple[list[Block], set[int]]:
        """The blocks delivered, and the first samples of the frames that no fault touched."""
        session, untouched = self.session(), np.ones(len(self.ends), bool)
        blocks: list[Block] = []
        done = 0
        # The first frame stays whole, as it defines sample 0.
        for at in sorted(chance.sample(range(self.ends[0], self.ends[-1]), _FAULTS_A_ROUND)):
            if at < done:
                continue
            kind = chance.choice(_KINDS)
            missing, instead = _fault(kind, self.wire, at, chance)
            for piece in _pieces(self.wire[done:at] + instead, chance):
                blocks += session.receive(piece, 0)
            if kind == "unplug":
                session.port_opened(0)
            first, last = np.searchsorted(self.ends, [at, at + max(0, missing - 1)], "right")
            untouched[first : last + 1] = False
            tally[kind] += 1
            done = at + missing
        blocks += session.receive(self.wire[done:], 0)
        return blocks, set(self.first_samples[untouched].tolist()) - {-1}


def _pieces(data: bytes, chance: random.Random) -> Iterator[bytes]:
    while data:
        size = chance.randint(1, 1000)
        yield data[:size]
        data = data[size:]


def seeded_faults(fault_count: int = 12_000) -> str:
    """No fault delivers a wrong sample, misplaces a gap, or costs a frame that it did not touch."""
    counts, sent = known_counts(16), bytearray()

    def tap(data: bytes) -> bytes:
        sent.extend(data)
        return data

    board = EmulatedPico(bench_of(counts, speed=20))
    board.tamper = tap
    with watching(board) as watch:
        watch.more(_SAMPLES)
    replay = _Replay(bytes(sent[: _SAMPLES * 56]))
    expect(replay.wraps, "the counter did not wrap")
    tally: Counter[str] = Counter()
    seed = delivered = gaps = 0
    while tally.total() < fault_count:
        blocks, untouched = replay.play(random.Random(seed), tally)
        expect(shifts(blocks, counts) == [0], f"seed {seed} misplaces samples")
        steps = [two.first_sample - one.end_sample for one, two in pairwise(blocks)]
        expect(min(steps) >= 0, f"seed {seed} delivers a sample twice")
        expect(untouched <= {each.first_sample for each in blocks}, f"seed {seed} loses too much")
        delivered += sum(each.counts.shape[1] for each in blocks)
        gaps, seed = gaps + sum(map(bool, steps)), seed + 1
    kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(tally.items()))
    return (
        f"{tally.total()} faults ({kinds}) and {seed} counter wraps: {delivered} samples, "
        f"none wrong, and {gaps} gaps, all exact"
    )


def noisy_line() -> str:
    """Flipped, lost and inserted bytes on the live line become exact gaps."""
    counts, chance = known_counts(8), random.Random(0)

    def damage(data: bytes) -> bytes:
        for _ in range(sum(chance.random() < 0.02 for _ in range(len(data) // 50))):
            at = chance.randrange(len(data) or 1)
            missing, instead = _fault(chance.choice(_KINDS[:4]), data + b"\0", at, chance)
            data = data[:at] + instead + data[at + missing :]
        return data

    board = EmulatedPico(bench_of(counts, speed=10))
    with watching(board) as watch:
        watch.more(1)
        board.tamper = damage
        watch.until(lambda: len(watch.gaps) >= 30, "30 gaps")
        expect_exact(watch, counts)
        return f"{watch.health.corrupt_frames} damaged frames left {len(watch.gaps)} exact gaps"
