# mypy: ignore-errors
"""Stands in for py-spidev, with its traps. CE0 selects the first chip, and CE1 leads nowhere."""

import errno

from pi_world import IS_PI_4, world


class SpiDev:
    _mode = 0
    max_speed_hz = 125_000_000

    def open(self, bus, device):
        if bus not in (0, IS_PI_4) or device not in (0, 1):
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        self._bus, self._device = bus, device

    @property
    def mode(self):
        return self._mode

    @mode.setter
    def mode(self, mode):
        # A Pi 4's second controller has no CPHA.
        if self._bus == 1 and mode & 1:
            raise OSError(errno.EINVAL, "Invalid argument")
        self._mode = mode

    def xfer2(self, values, speed_hz=0, delay_usecs=0):
        if len(values) > 4096:
            raise OverflowError("Argument list size exceeds 4096 bytes.")
        circuit = world.call()
        if self._device == 0:
            circuit.set_select(0, False)
        received = circuit.clock(bytes(values), speed_hz or self.max_speed_hz, self.mode)
        circuit.now += 1000 * delay_usecs
        if self._device == 0:
            circuit.set_select(0, True)
        kind, amount = world.due_fault()
        if kind == "hold-up":
            world.pass_time(circuit.now + 1000 * amount)
        elif kind == "hang":
            world.pass_time(1 << 60)
        if isinstance(values, list):
            values[:] = received
            return values
        return tuple(received)

    def close(self):
        world.tell_flags()
