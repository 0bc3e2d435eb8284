"""Finds the GPIO chip behind a Raspberry Pi's header."""

import gpiod

from cotside_bridge.errors import LinkError

# The header's number differs between models and kernels, but its label does not.
_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_MOST_CHIPS = 32


def header_chip(name: str | None = None) -> str:
    """The path of the named chip, as `gpiochip0` or `/dev/gpiochip0`, or else of the header's."""
    if name is not None:
        return name if "/" in name else f"/dev/{name}"
    for path in (f"/dev/gpiochip{n}" for n in range(_MOST_CHIPS)):
        if gpiod.is_gpiochip_device(path):
            with gpiod.Chip(path) as chip:
                if chip.get_info().label in _LABELS:
                    return path
    raise LinkError("no Raspberry Pi header was found. Set gpio_chip, as in /dev/gpiochip0.")
