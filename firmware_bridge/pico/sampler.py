"""The interrupt that moves each conversion into a ring, as a row of the wire protocol.

Nothing on that path allocates. Every integer there fits the 31 bits that need no heap.
"""

from array import array
from time import sleep_us, ticks_diff, ticks_us

import micropython
from ads1299 import COMMAND_HZ, Ads1299
from machine import Pin
from pins import PicoBus

NUMBER_MASK = (1 << 29) - 1
_RING_BYTES = 65_536
_MOST_SLOTS = 2048


@micropython.viper
def _pack_row(source: ptr8, target: ptr8, at: int, layout: ptr16) -> bool:
    """Copy a read's values, and gather the lead-off flags. False if a status word is wrong.

    `layout` is the channels, then four numbers a chip: the bytes to skip before its status word,
    its channels, the flags that count and those that are always set. Viper keeps only the first
    locals in registers, so the two pointers come first and do the work.
    """
    target = ptr8(uint(target) + uint(at))
    flags_at = uint(target) + uint(3 * layout[0])
    flags = ptr8(flags_at)
    bits = 0
    bit_count = 0
    chip = 1
    while uint(target) < flags_at:
        source = ptr8(uint(source) + uint(layout[chip]))
        if source[0] >> 4 != 0b1100:
            return False
        off = (source[0] << 12 | source[1] << 4 | source[2] >> 4) & layout[chip + 2]
        channels = layout[chip + 1]
        bits |= ((off >> 8 | off | layout[chip + 3]) & (1 << channels) - 1) << bit_count
        bit_count += channels
        end = uint(target) + uint(3 * channels)
        while uint(target) < end:
            target[0] = source[3]
            target[1] = source[4]
            target[2] = source[5]
            source = ptr8(uint(source) + uint(3))
            target = ptr8(uint(target) + uint(3))
        if bit_count >= 8:
            flags[0] = bits
            flags = ptr8(uint(flags) + uint(1))
            bits >>= 8
            bit_count -= 8
        chip += 4
    if bit_count:
        flags[0] = bits
    return True


def _layout_of(adc: Ads1299, channels: int) -> list[int]:
    layout, reached = [channels], 0
    for chip, status_at in enumerate(adc.status_at):
        count = min(adc.chip_channels, channels - chip * adc.chip_channels)
        layout += [status_at - reached, count, adc.sensed[chip], adc.unexcited[chip]]
        reached = status_at + 3 * count
    return layout


def row_bytes(channels: int) -> int:
    """The size of one sample of all channels, with its lead-off flags."""
    return 3 * channels + (channels + 7) // 8


class Sampler:
    """The interrupt alone moves the head, and the main loop alone the tail."""

    def __init__(self, adc: Ads1299, bus: PicoBus) -> None:
        self._adc, self._bus = adc, bus
        # Bound once, since binding a method allocates.
        self._exchange = bus.spi.write_readinto
        self._ring = bytearray(_RING_BYTES)
        self._numbers = array("I", range(_MOST_SLOTS))
        self._layout = array("H")
        self._row_bytes = self._slots = self._period_us = 1
        self._head = self._tail = self._number = 0
        self._edge_us = self._counted_us = ticks_us()
        self._fresh = True
        # When the chips last gave a sound sample, and how many samples never reached the ring.
        self.heard_us = ticks_us()
        self.overruns = 0

    def start(self, channels: int, rate_hz: int, spi_hz: int) -> None:
        """Empty the ring, and start the chips and the interrupt."""
        adc = self._adc
        self._layout = array("H", _layout_of(adc, channels))
        self._row_bytes = row_bytes(channels)
        self._slots = min(_MOST_SLOTS, _RING_BYTES // self._row_bytes)
        self._period_us = 1_000_000 // rate_hz
        self._head = self._tail = self._number = self.overruns = 0
        self._fresh = True
        self.heard_us = ticks_us()
        # The first conversion takes four periods, which leaves time for the rest.
        adc.start()
        self._bus.spi.init(baudrate=spi_hz)
        self._bus.data_ready.irq(self._on_data_ready, Pin.IRQ_FALLING, hard=True)

    def stop(self) -> None:
        """Stop the interrupt and the chips, and drop what waits."""
        self._bus.data_ready.irq(None)
        self._bus.spi.init(baudrate=COMMAND_HZ)
        self._adc.stop()
        self._tail = self._head

    def waiting(self) -> int:
        """How many rows the ring holds."""
        return (self._head - self._tail) % self._slots

    def take(self, most: int, target: memoryview, at: int) -> tuple[int, int]:
        """Move up to `most` consecutive rows into `target`. Gives their number and their end."""
        first = self._tail
        number = self._numbers[first]
        count = min(most, self.waiting(), self._slots - first)
        while (self._numbers[first + count - 1] - number) & NUMBER_MASK != count - 1:
            count -= 1
        size = self._row_bytes
        end = at + count * size
        target[at:end] = memoryview(self._ring)[first * size : (first + count) * size]
        self._tail = (first + count) % self._slots
        return number, end

    @micropython.native
    def _on_data_ready(self, _: Pin) -> None:
        now_us = ticks_us()
        period_us = self._period_us
        lateness_us = ticks_diff(now_us, self._edge_us) - period_us
        self._edge_us = now_us
        if self._fresh:
            self._fresh = False
        elif abs(lateness_us) > period_us >> 2:
            # The chip counts nothing, so only an interrupt that is on time tells which sample
            # it holds. The next such one sizes the gap.
            return
        else:
            steps = (ticks_diff(now_us, self._counted_us) + (period_us >> 1)) // period_us
            self._number = (self._number + steps) & NUMBER_MASK
            self.overruns = (self.overruns + steps - 1) & NUMBER_MASK
        self._counted_us = now_us
        head = self._head
        # The driver's own read would cost two calls of Python a chip.
        selects, exchange, adc = self._bus.selects, self._exchange, self._adc
        request, views = adc.request, adc.views
        for chip in range(len(views)):
            select = selects[chip]
            select(0)
            exchange(request, views[chip])
            sleep_us(3)
            select(1)
        # The slot at the head is always free, also in a full ring.
        at = head * self._row_bytes
        if _pack_row(adc.frame, self._ring, at, self._layout):  # type: ignore[arg-type]
            self.heard_us = now_us
            following = (head + 1) % self._slots
            if following != self._tail:
                self._numbers[head] = self._number
                self._head = following
                return
        self.overruns = (self.overruns + 1) & NUMBER_MASK
