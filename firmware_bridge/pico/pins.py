"""The driver's bus on the Pico's SPI and GPIO."""

from time import sleep_us

import wiring
from ads1299 import COMMAND_HZ, Bus
from machine import SPI, Pin


class PicoBus(Bus):
    """The SPI bus and the pins that wiring.py names. While it streams, the sampler has them."""

    def __init__(self) -> None:
        self.selects = [Pin(number, Pin.OUT, value=1) for number in wiring.CHIP_SELECTS]
        self._reset = None if wiring.RESET is None else Pin(wiring.RESET, Pin.OUT, value=1)
        self._start = None if wiring.START is None else Pin(wiring.START, Pin.OUT, value=0)
        self.data_ready = Pin(wiring.DRDY, Pin.IN, Pin.PULL_UP)
        # The pull makes a select without a chip read as all ones.
        miso = Pin(wiring.MISO, Pin.IN, Pin.PULL_UP)
        sck, mosi = Pin(wiring.SCK), Pin(wiring.MOSI)
        self.spi = SPI(
            wiring.SPI_ID, COMMAND_HZ, polarity=0, phase=1, sck=sck, mosi=mosi, miso=miso
        )
        self.select_count = len(self.selects)
        self.has_start_pin = self._start is not None

    def transfer(self, select: int, sent: bytes, received: memoryview) -> None:
        """Exchange bytes with the chip on one chip select."""
        pin = self.selects[select]
        pin.value(0)
        self.spi.write_readinto(sent, received)
        sleep_us(3)
        pin.value(1)

    def set_reset(self, level: bool) -> None:
        """Drive the RESET pin, if it is wired."""
        if self._reset is not None:
            self._reset.value(level)

    def set_start(self, level: bool) -> None:
        """Drive the START pin, if it is wired."""
        if self._start is not None:
            self._start.value(level)

    def sleep_us(self, duration_us: int) -> None:
        """Wait for at least this long."""
        sleep_us(duration_us)
