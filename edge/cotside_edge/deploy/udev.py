"""The udev rules, which give the boards fixed names and keep other programs away from them."""

import re
from pathlib import Path

from serial.tools import list_ports

_DONGLE_NAME = Path("/dev/cotside-cyton")
# Every FT-X chip has these numbers, in a ventilator's adapter as in a Cyton's dongle.
_FTDI, _FT_X = 0x0403, 0x6015
_SERIAL_NUMBER = r"[A-Za-z0-9_.-]+"
_DONGLE_RULE = (
    "# This one OpenBCI dongle, known by its serial number.\n"
    'SUBSYSTEM=="tty", ATTRS{{idVendor}}=="0403", ATTRS{{idProduct}}=="6015", '
    'ATTRS{{serial}}=="{}", ENV{{ID_MM_DEVICE_IGNORE}}="1", GROUP="dialout", MODE="0660", '
    'SYMLINK+="cotside-cyton"\n'
)


def _plugged_in(port: Path) -> str | None:
    """The serial number of the FT-X on this port. The fixed name means the only one there is."""
    chips = [each for each in list_ports.comports() if (each.vid, each.pid) == (_FTDI, _FT_X)]
    if port != _DONGLE_NAME:
        chips = [each for each in chips if Path(each.device) == port.resolve()]
    number = chips[0].serial_number if len(chips) == 1 else None
    return number if number and re.fullmatch(_SERIAL_NUMBER, number) else None


def udev_rules(source: str, installed: Path) -> tuple[str, list[str]]:
    """Give the text of the rules file, and anything that the user must know of it.

    Parameters
    ----------
    source
        The service's source. Only a ``cyton:`` one gets a rule for its dongle.
    installed
        The file that this replaces. Its dongle is kept unless another is found.
    """
    rules = Path(__file__).with_name(installed.name).read_text("utf-8")
    scheme, _, port = source.partition(":")
    if scheme != "cyton":
        return rules, []
    earlier = installed.read_text("utf-8", "replace") if installed.exists() else ""
    known = re.search(rf'ATTRS{{serial}}=="({_SERIAL_NUMBER})"', earlier)
    if number := _plugged_in(Path(port)) or (known and known[1]):
        return rules + _DONGLE_RULE.format(number), [f"{_DONGLE_NAME} is the dongle {number}."]
    advice = (
        f"The Cyton's dongle was not identified, so there will be no {_DONGLE_NAME}. Plug it in, "
        "with no other FTDI adapter, and run this again."
    )
    return rules, [advice] if Path(port) == _DONGLE_NAME else []
