"""Reads the chips at each fall of DRDY, and numbers what they give."""

import time
from collections import deque

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.ads1299 import Ads1299, is_status
from cotside_bridge.blocks import unpack_counts
from cotside_bridge.spi.aligning import Aligner, Conversion
from cotside_bridge.spi.bus import Edge, LinuxBus
from cotside_bridge.wire.messages import COUNTER_MODULUS, Hello, Samples, Setup, samples_a_frame

_ADC_SILENCE_NS = 500_000_000
_WAIT_NS = 100_000_000
# The part of a sample period by which a read must be over.
_READ_BY = 0.9
_CLOCK_TOLERANCE = 0.03


def decode(
    adc: Ads1299, frames: bytes, channels: int
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Turn the driver's reads into counts and lead-off flags, both ``[channel, sample]``.

    Parameters
    ----------
    adc
        The driver.
    frames
        Copies of its `frame`, laid end to end.
    channels
        How many channels to keep.
    """
    rows = np.frombuffer(frames, np.uint8).reshape(-1, len(adc.frame))
    chips = rows[:, np.add.outer(adc.status_at, np.arange(3 + 3 * adc.chip_channels))]
    flags = unpack_counts(chips[:, :, :3].reshape(len(rows), -1)) >> 4 & np.c_[adc.sensed]
    off = flags >> 8 | flags & 0xFF | np.c_[adc.unexcited]
    lead_off = (off[:, None] >> np.c_[: adc.chip_channels] & 1).reshape(-1, len(rows)) != 0
    return unpack_counts(chips[:, :, 3:].reshape(len(rows), -1))[:channels], lead_off[:channels]


def conversions_between(earlier: Edge, later: Edge, period_ns: float) -> int:
    """The kernel's count is exact, unless the time shows that edges never reached the kernel.

    Parameters
    ----------
    earlier, later
        Two falls of DRDY.
    period_ns
        The nominal time between conversions.
    """
    counted = (later.number - earlier.number) % COUNTER_MODULUS
    timed = (later.time_ns - earlier.time_ns) / period_ns
    return counted if abs(timed - counted) <= 0.6 + _CLOCK_TOLERANCE * timed else round(timed)


class _ReadyLine:
    """The chips whose conversions one DRDY line announces: all of them, or the one `chip`."""

    def __init__(self, bus: LinuxBus, adc: Ads1299, period_ns: float, chip: int | None) -> None:
        self._bus, self._adc, self._period_ns, self._chip = bus, adc, period_ns, chip
        self._edge: Edge | None = None
        self._number = 0
        self.heard_ns = time.monotonic_ns()

    def read(self, edge: Edge) -> Conversion | None:
        """The conversion that this edge announced, if it can still be had whole."""
        adc = self._adc
        if self._chip is None:
            adc.read()
            data, status_at = bytes(adc.frame), adc.status_at
        else:
            self._bus.transfer(self._chip, adc.request, adc.views[self._chip])
            data, status_at = bytes(adc.views[self._chip]), adc.status_at[:1]
        now_ns = time.monotonic_ns()
        steps = conversions_between(self._edge, edge, self._period_ns) if self._edge else 1
        if not steps:
            # A glitch on DRDY.
            return None
        self._edge, self._number = edge, self._number + steps
        # After a later read, some chips may have given the next sample.
        is_late = now_ns - edge.time_ns > _READ_BY * self._period_ns
        if is_late or not all(is_status(data[at]) for at in status_at):
            return None
        self.heard_ns = now_ns
        return Conversion(self._number, edge.time_ns, data)


class Stream:
    """One run of the converters. It starts them.

    Parameters
    ----------
    bus, adc
        The board, configured.
    setup
        What it was configured with.
    own_clocks
        Whether each chip has an oscillator and a DRDY line of its own.
    """

    def __init__(self, bus: LinuxBus, adc: Ads1299, setup: Setup, *, own_clocks: bool) -> None:
        self._bus, self._adc, self._channels = bus, adc, setup.channels
        self._length = samples_a_frame(setup.channels, setup.rate_hz)
        self._sound: deque[Conversion] = deque()
        self._last_number: int | None = None
        self.overruns = 0
        while bus.newest_edges(0):
            pass
        adc.start()
        period_ns = 1e9 / setup.rate_hz
        chips = range(len(adc.views)) if own_clocks else [None]
        self._lines = [_ReadyLine(bus, adc, period_ns, chip) for chip in chips]
        self._aligner = Aligner(len(self._lines), period_ns)

    @property
    def dead_chip(self) -> int | None:
        """The index of a chip that has given no sound sample for too long."""
        since_ns = time.monotonic_ns() - _ADC_SILENCE_NS
        return next((n for n, line in enumerate(self._lines) if line.heard_ns < since_ns), None)

    def gather(self, state: Hello) -> Samples | None:
        """Read until a frame of the protocol is full, or a gap ends it.

        Parameters
        ----------
        state
            The board's state, which names the stream.
        """
        run: list[Conversion] = []
        deadline_ns = time.monotonic_ns() + _WAIT_NS
        while len(run) < self._length and (self._sound or time.monotonic_ns() < deadline_ns):
            if not self._sound:
                self._read()
            elif run and self._sound[0].number != run[-1].number + 1:
                break
            else:
                run.append(self._sound.popleft())
        if not run:
            return None
        if self._last_number is not None:
            self.overruns += run[0].number - self._last_number - 1
        self._last_number = run[-1].number
        counts, lead_off = decode(self._adc, b"".join(each.data for each in run), self._channels)
        return Samples(
            boot_id=state.boot_id,
            stream=state.stream,
            counter=run[0].number % COUNTER_MODULUS,
            counts=counts,
            lead_off=lead_off,
        )

    def _read(self) -> None:
        for chip, edge in self._bus.newest_edges(_WAIT_NS / 1e9).items():
            if chip < len(self._lines) and (conversion := self._lines[chip].read(edge)):
                self._sound += self._aligner.push(chip, conversion)
