"""The driver's bus on Linux, through spidev and gpiod."""

import errno
import time
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import gpiod
import spidev

from cotside_bridge.ads1299 import COMMAND_HZ, RDATA, Bus, SettingError
from cotside_bridge.errors import LinkError
from cotside_bridge.spi.wiring import BEFORE_PI_5_LABELS, Wiring, header_chip

# On a Pi before the Pi 5, these buses are on a lesser controller that has no SPI mode 1.
_MINI_BUSES = (1, 2)
_SELECT_HOLD_US = 3


class Edge(NamedTuple):
    """A fall of DRDY: when, on the monotonic clock, and the kernel's count of them."""

    time_ns: int
    number: int


class LinuxBus(Bus):
    """The driver's `Bus` on spidev and gpiod. It holds its devices and lines until `close`.

    Parameters
    ----------
    wiring
        The bus and pins that the chips are on.
    """

    def __init__(self, wiring: Wiring) -> None:
        if not hasattr(gpiod, "request_lines"):
            raise LinkError("gpiod is older than version 2. Run pip install --upgrade gpiod.")
        _check_controller(wiring)
        self._wiring = wiring
        self._ready_pins = (wiring.drdy_pin, *wiring.further_drdy_pins)
        self._levels = (gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE)
        self.select_count = 1 + len(wiring.chip_select_pins)
        self.has_start_pin = wiring.start_pin is not None
        with ExitStack() as stack:
            # Further chips go through the bus's other device, so that the first stays unselected.
            devices = (wiring.device, wiring.device ^ 1)[: self.select_count]
            self._devices = [_open_device(wiring.bus, each, stack) for each in devices]
            self._lines = self._request_lines()
            stack.callback(self._lines.release)
            self.close = stack.pop_all().close

    def transfer(self, select: int, sent: bytes, received: memoryview) -> None:
        """Exchange bytes with the chip on one chip select."""
        spi_hz = self._wiring.spi_hz if sent[0] == RDATA else min(self._wiring.spi_hz, COMMAND_HZ)
        pin = self._wiring.chip_select_pins[select - 1] if select else None
        self._set(pin, False)
        # xfer2 overwrites its list, so one that was kept would send samples back as commands.
        received[:] = bytes(self._devices[select > 0].xfer2(list(sent), spi_hz, _SELECT_HOLD_US))
        self._set(pin, True)

    def set_reset(self, level: bool) -> None:
        """Drive the RESET pin, if it is wired."""
        self._set(self._wiring.reset_pin, level)

    def set_start(self, level: bool) -> None:
        """Drive the START pin, if it is wired."""
        self._set(self._wiring.start_pin, level)

    def sleep_us(self, duration_us: int) -> None:
        """Wait for at least this long."""
        time.sleep(duration_us / 1e6)

    def newest_edges(self, timeout_s: float) -> dict[int, Edge]:
        """The last edge of each DRDY line that has one, by its chip's index.

        Edges queue up but samples do not, so the older edges are of no use.
        """
        if not self._lines.wait_edge_events(timeout_s):
            return {}
        return {
            self._ready_pins.index(each.line_offset): Edge(each.timestamp_ns, each.line_seqno)
            for each in self._lines.read_edge_events()
        }

    def _set(self, pin: int | None, level: bool) -> None:
        if pin is not None:
            self._lines.set_value(pin, self._levels[level])

    def _request_lines(self) -> Any:
        wiring, line = self._wiring, gpiod.line
        outputs = [(pin, True) for pin in (wiring.reset_pin, *wiring.chip_select_pins)]
        config: dict[Any, Any] = {
            pin: gpiod.LineSettings(
                direction=line.Direction.OUTPUT, output_value=self._levels[high]
            )
            for pin, high in [*outputs, (wiring.start_pin, False)]
            if pin is not None
        }
        config |= dict.fromkeys(
            self._ready_pins,
            gpiod.LineSettings(
                direction=line.Direction.INPUT,
                edge_detection=line.Edge.FALLING,
                bias=line.Bias.PULL_UP,
            ),
        )
        try:
            path = header_chip(wiring.gpio_chip)
            return gpiod.request_lines(path, config=config, consumer="cotside")
        except (OSError, ValueError) as error:
            remedies = {
                errno.EACCES: "Add this user to the group gpio and log in again.",
                errno.EBUSY: "Stop the other program, or the cotside service.",
            }
            remedy = remedies.get(getattr(error, "errno", 0), "Check gpio_chip and the pins.")
            raise LinkError(f"pins {sorted(config)} cannot be had ({error}). {remedy}") from error


def _check_controller(wiring: Wiring) -> None:
    label = ""
    # A header that cannot be had is explained when its lines are asked for.
    with suppress(OSError, LinkError), gpiod.Chip(header_chip(wiring.gpio_chip)) as chip:
        label = chip.get_info().label
    if wiring.bus in _MINI_BUSES and label in BEFORE_PI_5_LABELS:
        raise SettingError(
            f"on a Pi 4 or earlier, spi:{wiring.bus}.x cannot do SPI mode 1, which the ADS1299 "
            "needs. Wire the board to SPI0, and use spi:0.0."
        )


def _open_device(bus: int, device: int, stack: ExitStack) -> Any:
    spi = spidev.SpiDev()
    try:
        spi.open(bus, device)
        stack.callback(spi.close)
        spi.mode = 1
    except OSError as error:
        remedy = "Turn SPI on with sudo raspi-config, under Interface Options, and check the name."
        if error.errno == errno.EACCES:
            remedy = "Add this user to the group spi and log in again."
        raise LinkError(f"/dev/spidev{bus}.{device}: {error.strerror}. {remedy}") from error
    return spi
