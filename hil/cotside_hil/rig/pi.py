"""Emulated chips on the header of an emulated Raspberry Pi, for the real `spi:` link."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self
from unittest import mock

from cotside_bridge import LinkSettings
from cotside_hil.rig.bench import STAND_INS, Bench, read_flags

# As the stand-in for gpiod has them.
_RESET_PIN, _START_PIN = 24, 25
_SELECT_PINS = (19, 5, 6, 12, 13, 16, 17, 20, 21, 22, 23, 27, 4, 18, 14)


class EmulatedPi:
    """Emulated ADS1299 chips on a Raspberry Pi's header, for the real ``spi:`` link.

    A context manager, in which `source` and `settings` open the bench's chips.

    It sets this process's environment so that processes started meanwhile, the link's reader among
    them, import stand-ins for spidev and gpiod. With one or two chips it is wired as a PiEEG.

    Parameters
    ----------
    bench
        The chips, their signal and their faults.
    pi
        Which Raspberry Pi it is: 4 or 5.
    """

    source = "spi:0.0"

    def __init__(self, bench: Bench | None = None, *, pi: int = 5) -> None:
        self._pi = pi
        self._bench = bench = bench or Bench()
        self._cleanup = ExitStack()
        self.settings = LinkSettings(
            reference=bench.reference,
            reset_pin=_RESET_PIN,
            start_pin=_START_PIN,
            chip_select_pins=()
            if bench.daisy_chain
            else _SELECT_PINS[: max(0, bench.chip_count - 1)],
            daisy_chain=bench.daisy_chain,
            shared_clock=bench.clock == "first",
        )

    def flags(self) -> list[str]:
        """What the link has done that the datasheet forbids."""
        return read_flags(self._folder)

    def __enter__(self) -> Self:
        scratch = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cotside-pi-"))
        self._folder = Path(scratch)
        self._bench.write(self._folder)
        path = os.pathsep.join(filter(None, [str(STAND_INS / "pi"), os.environ.get("PYTHONPATH")]))
        variables = {"COTSIDE_BENCH": scratch, "COTSIDE_PI": str(self._pi), "PYTHONPATH": path}
        self._cleanup.enter_context(mock.patch.dict(os.environ, variables))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()
