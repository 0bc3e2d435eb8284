# mypy: ignore-errors
"""What MicroPython's unix port lacks of an RP2040: pins, SPI, hard interrupts, ticks, watchdog.

The pins lead to the emulated chips as docs/hardware.md wires them. An interrupt runs with the heap
locked, so one that allocates fails as it would on the chip. It can strike only while the firmware
sleeps, reads the clock or feeds the watchdog, not between any two instructions.
"""

import os
import select
import sys

import micropython

from cotside_hil.chips.world import World

_SCK, _MOSI, _MISO, _DRDY, _RESET, _START = 18, 19, 16, 20, 21, 22
_TICKS = 1 << 30
# Both tick counters wrap a second and a half after boot.
_TICKS_AHEAD_NS = 1_500_000_000

_world = World(os.getenv("COTSIDE_BENCH"))
_circuit = _world.circuit
_writable = select.poll()
_writable.register(sys.stdout, select.POLLOUT)


class _Core:
    handler = pin = None
    in_interrupt = False
    cleared_at = fed_at = watchdog_ns = 0


def _hardware(function):
    """Silicon needs no heap, but its emulation does."""

    def call(a=None, b=None, c=None):
        if not _Core.in_interrupt:
            return function(a, b, c)
        micropython.heap_unlock()
        result = function(a, b, c)
        micropython.heap_lock()
        return result

    return call


def _interrupt():
    _Core.cleared_at, _Core.in_interrupt = _circuit.now, True
    try:
        micropython.heap_lock()
        _Core.handler(_Core.pin)
        micropython.heap_unlock()
    except Exception as error:
        micropython.heap_unlock()
        _circuit.flag(f"the interrupt handler failed, and was switched off: {error!r}")
        _Core.handler = None
    _Core.in_interrupt = False


def _run(duration_ns):
    """Let time pass, with the interrupts and faults that fall in it."""
    until = _circuit.now + duration_ns
    if _Core.in_interrupt:
        _circuit.now = until
        return
    # An edge is latched: several while interrupts were off give one call.
    while _Core.handler and (edge := _circuit.edge_after(_Core.cleared_at)) <= until:
        _world.pass_time(edge + 20_000)
        kind, amount = _world.due_fault()
        if kind == "hold-up":
            _world.pass_time(_circuit.now + 1000 * amount)
        elif kind == "hang":
            _world.pass_time(_Core.fed_at + _Core.watchdog_ns + 1 if _Core.watchdog_ns else 1 << 60)
            break
        _interrupt()
    _world.pass_time(until)
    if _Core.watchdog_ns and _circuit.now - _Core.fed_at > _Core.watchdog_ns:
        reset()


def reset():
    _world.tell_flags()
    # Unlike sys.exit, this also ends a prompt. The rig starts the interpreter again.
    os.system("kill -9 $PPID")


def freq():
    return 125_000_000


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 4, 8

    def __init__(self, number, mode=IN, pull=None, *, value=None):
        if not 0 <= number < 30:
            raise ValueError("invalid pin")
        self.number, self._mode = number, mode
        if value is not None:
            self.value(value)

    @_hardware
    def value(self, level, _):
        if level is None:
            return 1
        circuit = _world.call()
        if self._mode != Pin.OUT:
            circuit.flag(f"GP{self.number} was set, but is no output")
        elif self.number < 16:
            circuit.set_select(self.number, bool(level))
        elif self.number == _RESET:
            circuit.set_reset(bool(level))
        elif self.number == _START:
            circuit.set_start(bool(level))
        return None

    __call__ = value

    def irq(self, handler=None, trigger=IRQ_FALLING | IRQ_RISING, *, hard=False):
        if handler and (trigger != Pin.IRQ_FALLING or not hard):
            _circuit.flag("DRDY needs a hard interrupt on its falling edge alone")
        if self.number == _DRDY:
            _Core.handler, _Core.pin, _Core.cleared_at = handler, self, _circuit.now


class SPI:
    def __init__(self, number, baudrate=1_000_000, *, polarity=0, phase=0, sck, mosi, miso):
        self._wired = (number, sck.number, mosi.number, miso.number) == (0, _SCK, _MOSI, _MISO)
        self._hz, self._mode = baudrate, 2 * polarity + phase

    def init(self, *, baudrate):
        self._hz = baudrate

    @_hardware
    def write_readinto(self, sent, received):
        if len(sent) != len(received):
            raise ValueError("buffers must be the same length")
        if self._wired:
            received[:] = _world.call().clock(bytes(sent), self._hz, self._mode)


class WDT:
    def __init__(self, *, timeout=5000):
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        _Core.watchdog_ns, _Core.fed_at = timeout * 1_000_000, _circuit.now

    def feed(self):
        _Core.fed_at = _circuit.now
        _run(50_000)


def _ticks(unit_ns):
    _run(2000)
    return (_circuit.now // unit_ns - _TICKS_AHEAD_NS // unit_ns) % _TICKS


class Time:
    ticks_us = staticmethod(_hardware(lambda *_: _ticks(1000)))
    ticks_ms = staticmethod(_hardware(lambda *_: _ticks(1_000_000)))
    sleep_us = staticmethod(_hardware(lambda duration, *_: _run(1000 * duration)))

    @staticmethod
    def sleep_ms(duration):
        if _world.patient:
            _writable.poll(-1)
        _run(1_000_000 * duration)

    @staticmethod
    def ticks_diff(later, earlier):
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


class Micropython:
    kbd_intr = staticmethod(micropython.kbd_intr)

    @staticmethod
    def alloc_emergency_exception_buf(size):
        """The unix port has one built in."""
