"""Which bus and pins the chips are on: the address, and the settings."""

import re
from dataclasses import dataclass, fields

from cotside_bridge.ads1299 import MOST_CHIPS
from cotside_bridge.errors import LinkError
from cotside_bridge.settings import LinkSettings

# The header's number differs between models and kernels, but its label does not.
BEFORE_PI_5_LABELS = ("pinctrl-bcm2711", "pinctrl-bcm2835")
_HEADER_LABELS = ("pinctrl-rp1", *BEFORE_PI_5_LABELS)
_MOST_GPIO_CHIPS = 32


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """Where the chips are connected.

    The first chip is on the bus's own chip select, and each further one on a GPIO line.

    Parameters
    ----------
    bus, device
        The numbers in ``/dev/spidevBUS.DEVICE``.
    drdy_pin, reset_pin, start_pin, chip_select_pins, further_drdy_pins
        As in `LinkSettings`.
    daisy_chain, shared_clock, spi_hz, gpio_chip
        As in `LinkSettings`.
    """

    bus: int = 0
    device: int = 0
    drdy_pin: int = 26
    reset_pin: int | None = None
    start_pin: int | None = None
    chip_select_pins: tuple[int, ...] = ()
    further_drdy_pins: tuple[int, ...] = ()
    daisy_chain: bool = False
    shared_clock: bool = True
    spi_hz: int = 4_000_000
    gpio_chip: str | None = None

    @property
    def pins(self) -> list[int]:
        """The GPIO lines that the link asks for."""
        named = (self.drdy_pin, self.reset_pin, self.start_pin, *self.chip_select_pins)
        return [pin for pin in (*named, *self.further_drdy_pins) if pin is not None]


def wiring_of(address: str, settings: LinkSettings) -> Wiring:
    """Take the wiring from the settings, and check it.

    Parameters
    ----------
    address
        ``BUS.CS``, as in ``0.0``.
    settings
        What to ask of the board.
    """
    found = re.fullmatch(r"(?:/dev/spidev)?([0-9]{1,3})\.([0-9]{1,3})", address)
    if found is None:
        raise LinkError(f"spi:{address} names no bus. Write spi:BUS.CS, as in spi:0.0.")
    given = {each.name: getattr(settings, each.name, None) for each in fields(Wiring)}
    given |= {"bus": int(found[1]), "device": int(found[2])}
    wiring = Wiring(**{name: value for name, value in given.items() if value is not None})
    _check(wiring)
    return wiring


def _check(wiring: Wiring) -> None:
    for pin in wiring.pins:
        if pin < 0 or wiring.pins.count(pin) > 1:
            raise LinkError(f"pin {pin} is negative or named twice. Give each its own GPIO number.")
    if wiring.daisy_chain and wiring.chip_select_pins:
        raise LinkError("a daisy chain has one chip select. Remove chip_select_pins.")
    if len(wiring.further_drdy_pins) not in (0, len(wiring.chip_select_pins)):
        raise LinkError("further_drdy_pins needs a line for each of chip_select_pins, or none.")
    if len(wiring.chip_select_pins) >= MOST_CHIPS:
        raise LinkError(f"chip_select_pins is too long: there can be {MOST_CHIPS} chips in all.")


def header_chip(name: str | None = None) -> str:
    """Give the path of a GPIO chip, by default the one behind a Raspberry Pi's header.

    Parameters
    ----------
    name
        A chip such as ``gpiochip0`` or ``/dev/gpiochip0``.
    """
    import gpiod  # Only a box with the pi extra has it.

    if name is not None:
        return name if "/" in name else f"/dev/{name}"
    for path in (f"/dev/gpiochip{n}" for n in range(_MOST_GPIO_CHIPS)):
        if gpiod.is_gpiochip_device(path):
            with gpiod.Chip(path) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
    raise LinkError("no Raspberry Pi header was found. Set gpio_chip, as in /dev/gpiochip0.")
