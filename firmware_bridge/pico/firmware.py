"""The board's side of the wire protocol, which docs/wire-protocol.md specifies."""

import os
import struct
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

import machine
import micropython
import wiring
from ads1299 import Ads1299, Ads1299Error, SettingError
from load import load_percent
from pins import PicoBus
from port import Port
from sampler import NUMBER_MASK, Sampler, row_bytes

_VERSION = 1
_HELLO, _SAMPLES, _QUERY, _START, _STOP, _MAINTENANCE = 0x01, 0x02, 0x10, 0x11, 0x12, 0x13
_OK, _UNKNOWN_COMMAND, _BAD_SETTING, _TOO_FAST, _ADC_FAULT = 0, 1, 2, 3, 4
_SETUP = "<BHBBBBB"
_SAMPLES_AT = 13
_MOST_ROW_BYTES = 4096 - _SAMPLES_AT
_REFERENCE_MV = 4500
_WATCHDOG_MS = 5000
# A fraction of a frame's 20 ms. Looking more often would only cost time.
_IDLE_MS = 3
_ADC_SILENCE_US = 500_000
# Just short of its wrap, so that every run tries what would otherwise first happen after weeks.
_FIRST_COUNTER = 0xFFFF_FF00
# Samples are clocked gently while the load is easy. A load above the most is refused.
_GENTLE_SPI_HZ, _FAST_SPI_HZ = 4_000_000, 8_000_000
_EASY_PERCENT, _MOST_PERCENT = 75, 90
# In a hello's flags: a start may name unused inputs.
_SELECTIVE = 0x02


def rows_a_frame(channels: int, rate_hz: int) -> int:
    """How many samples a frame carries: 20 ms, or as many as fit."""
    return min(rate_hz // 50, _MOST_ROW_BYTES // row_bytes(channels))


def bytes_a_second(channels: int, rate_hz: int) -> int:
    """At worst, with headers, checksums, stuffing and the hello."""
    rows = rows_a_frame(channels, rate_hz)
    checked = _SAMPLES_AT + rows * row_bytes(channels) + 4
    return (checked + checked // 254 + 3) * rate_hz // rows + 33


class Firmware:
    """Obeys the box's commands, and sends it the sampler's rows."""

    def __init__(self, maintenance_flag: str) -> None:
        self._maintenance_flag = maintenance_flag
        bus = PicoBus()
        self._adc = Ads1299(bus, daisy_chain=wiring.DAISY_CHAIN, shared_clock=wiring.SHARED_CLOCK)
        self._sampler = Sampler(self._adc, bus)
        self._port = Port()
        self._boot_id = os.urandom(4)
        self._setup: tuple[int, ...] = (0, 0, 0, 0, 0, 0, 0)
        self._streaming = False
        self._stream = self._counter = self._number = self._rows = self._unused = 0
        self._hello_ms = ticks_ms()
        self._send_hello()

    def step(self) -> bool:
        """Do what is due. False if that was nothing."""
        command = self._port.receive()
        if len(command) >= 4:
            result, text = self._obey(command)
            self._send_hello(command[2:4], result, text)
        if self._streaming and ticks_diff(self._sampler.heard_us, ticks_us()) < -_ADC_SILENCE_US:
            # The box answers with a start, which resets the chips.
            self._stop()
            self._send_hello(b"\0\0", _ADC_FAULT, "the ADC gives no sound samples. Check DRDY.")
        if not self._port.flush():
            return False
        if ticks_diff(ticks_ms(), self._hello_ms) >= 1000:
            self._send_hello()
        elif self._streaming and self._sampler.waiting() >= self._rows:
            self._send_samples()
        else:
            return False
        return True

    def _obey(self, command: bytes) -> tuple[int, str]:
        kind = command[1] if command[0] == _VERSION else 0
        if kind == _START and len(command) in (12, 28):
            try:
                unused = int.from_bytes(command[12:], "little")
                return self._start(struct.unpack(_SETUP, command[4:12]), unused)
            except SettingError as error:
                return _BAD_SETTING, str(error)
            except Ads1299Error as error:
                return _ADC_FAULT, str(error)
        if kind == _STOP:
            self._stop()
        elif kind == _MAINTENANCE:
            # The watchdog cannot be stopped, so the prompt needs a restart.
            self._stop()
            open(self._maintenance_flag, "w").close()
            machine.reset()
        elif kind != _QUERY:
            return _UNKNOWN_COMMAND, "the firmware does not know this. Run cotside firmware."
        return _OK, ""

    def _start(self, wanted: tuple[int, ...], unused: int) -> tuple[int, str]:
        if self._streaming and (self._adc.complete(wanted), unused) == (self._setup, self._unused):
            return _OK, ""
        self._stop()
        self._adc.power_up()
        setup = self._adc.complete(wanted)
        channels, rate_hz = setup[0], setup[1]
        asked = f"{channels} channels at {rate_hz} Hz"
        remedy = "Ask for fewer channels or a lower rate."
        needed = bytes_a_second(channels, rate_hz)
        if needed > wiring.LINK_BYTES_A_SECOND:
            carried = wiring.LINK_BYTES_A_SECOND // 1000
            return _TOO_FAST, f"{asked} need {needed // 1000} kB/s, over USB's {carried}. {remedy}"
        chips = -(-channels // self._adc.chip_channels)
        for spi_hz in (_GENTLE_SPI_HZ, _FAST_SPI_HZ):
            percent = load_percent(chips, rate_hz, needed, spi_hz, machine.freq())
            if percent <= _EASY_PERCENT:
                break
        if percent > _MOST_PERCENT:
            cause = f"would take about {percent} % of the processor, over {_MOST_PERCENT} %"
            return _TOO_FAST, f"{asked} {cause}. {remedy}"
        self._adc.configure(setup, unused=unused)
        self._unused = unused
        self._setup, self._streaming, self._rows = setup, True, rows_a_frame(channels, rate_hz)
        self._stream = (self._stream + 1) & 0xFFFF
        self._counter, self._number = _FIRST_COUNTER, 0
        self._sampler.start(channels, rate_hz, spi_hz)
        return _OK, ""

    def _stop(self) -> None:
        self._streaming = False
        self._sampler.stop()

    def _header(self, kind: int) -> bytes:
        return bytes([_VERSION, kind]) + self._boot_id + struct.pack("<H", self._stream)

    def _send_hello(self, token: bytes = b"\0\0", result: int = _OK, text: str = "") -> None:
        self._hello_ms = ticks_ms()
        setup = struct.pack(_SETUP, *self._setup)
        state = struct.pack(
            "<BHI", self._streaming | _SELECTIVE, _REFERENCE_MV, self._sampler.overruns
        )
        body = self._header(_HELLO) + setup + state + token + bytes([result]) + text.encode()
        self._port.body[: len(body)] = body
        self._port.send(len(body))

    def _send_samples(self) -> None:
        number, end = self._sampler.take(self._rows, self._port.body, _SAMPLES_AT)
        self._counter = (self._counter + ((number - self._number) & NUMBER_MASK)) & 0xFFFF_FFFF
        self._number = number
        place = struct.pack("<IB", self._counter, self._setup[0])
        self._port.body[:_SAMPLES_AT] = self._header(_SAMPLES) + place
        self._port.send(end)


def run(maintenance_flag: str) -> None:
    """An exception ends the feeding, so the watchdog restarts the board after that too."""
    micropython.alloc_emergency_exception_buf(100)
    firmware = Firmware(maintenance_flag)
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    while True:
        watchdog.feed()
        if not firmware.step():
            sleep_ms(_IDLE_MS)
