# mypy: ignore-errors
"""Stands in for gpiod 2 on a Raspberry Pi whose header is the fifth GPIO chip."""

import errno
import select
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from types import SimpleNamespace

from pi_world import IS_PI_4, world

from gpiod.line import Bias, Direction, Edge, Value

_HEADER = "pinctrl-bcm2711" if IS_PI_4 else "pinctrl-rp1"
_LABELS = {f"/dev/gpiochip{n}": "gpio-brcmstb" for n in range(4)} | {"/dev/gpiochip4": _HEADER}
_RESET, _START = 24, 25
# Of the first two chips, as on a PiEEG-16.
_DRDY = (26, 13)
# Of the second chip and on. The first is a PiEEG-16's.
_SELECTS = (19, 5, 6, 12, 13, 16, 17, 20, 21, 22, 23, 27, 4, 18, 14)
_QUEUE = 16


@dataclass(kw_only=True)
class LineSettings:
    direction: Direction = Direction.AS_IS
    edge_detection: Edge = Edge.NONE
    bias: Bias = Bias.AS_IS
    output_value: Value = Value.INACTIVE


def is_gpiochip_device(path):
    return path in _LABELS


def Chip(path):
    if path not in _LABELS:
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", path)
    return nullcontext(SimpleNamespace(get_info=lambda: SimpleNamespace(label=_LABELS[path])))


def request_lines(path, config, consumer=None):
    Chip(path)
    return _Request(config if _LABELS[path] == _HEADER else {})


class _Request:
    def __init__(self, config):
        self._watching = [
            chip
            for chip, line in enumerate(_DRDY)
            if line in config and config[line].edge_detection == Edge.FALLING
        ]
        self._seen_at, self._sequences, self._events = world.circuit.now, [0, 0], []
        for line, settings in config.items():
            if settings.direction == Direction.OUTPUT:
                self.set_value(line, settings.output_value)

    def set_value(self, line, value):
        circuit, level = world.call(), value == Value.ACTIVE
        if line in _SELECTS:
            circuit.set_select(1 + _SELECTS.index(line), level)
        elif line == _RESET:
            circuit.set_reset(level)
        elif line == _START:
            circuit.set_start(level)

    def wait_edge_events(self, timeout):
        circuit = world.call()
        if timeout and world.patient:
            select.select([], [sys.stdout], [])
        self._queue_edges()
        if not self._events:
            edges = (circuit.edge_after(circuit.now, chip) for chip in self._watching)
            edge = min(edges, default=1 << 62)
            world.pass_time(min(edge + 80_000, circuit.now + int(timeout * 1e9)))
            self._queue_edges()
        return bool(self._events)

    def read_edge_events(self):
        while not self.wait_edge_events(0 if self._events else 1):
            pass
        events, self._events = self._events, []
        return events

    def release(self):
        world.tell_flags()

    def _queue_edges(self):
        circuit = world.circuit
        events = []
        for chip in self._watching:
            edge = self._seen_at
            while (edge := circuit.edge_after(edge, chip)) <= circuit.now:
                self._sequences[chip] += 1
                place = {"line_offset": _DRDY[chip], "line_seqno": self._sequences[chip]}
                events.append(SimpleNamespace(timestamp_ns=edge, **place))
        self._events += sorted(events, key=lambda each: each.timestamp_ns)
        del self._events[: -_QUEUE * len(self._watching)]
        self._seen_at = circuit.now
