"""Frames over the USB serial port. MicroPython has no COBS library."""

import select
import struct
import sys
from binascii import crc32

import micropython

_LONGEST_COMMAND = 64
_MOST_QUEUED = 8
_MOST_BODY_BYTES = 4096


@micropython.viper
def _stuff(plain: ptr8, out: ptr8, length: int) -> int:
    """COBS between two zeros. Returns the length written. `plain` needs a spare byte."""
    start = uint(out)
    end = uint(plain) + uint(length)
    out[0] = 0
    out = ptr8(start + uint(1))
    while True:
        code = out
        stop = uint(plain) + uint(254)
        if stop > end:
            stop = end
        # A zero put there for the moment ends the run, which saves a test at each byte.
        fence = ptr8(stop)
        kept = fence[0]
        fence[0] = 0
        while plain[0]:
            out[1] = plain[0]
            plain = ptr8(uint(plain) + uint(1))
            out = ptr8(uint(out) + uint(1))
        fence[0] = kept
        out = ptr8(uint(out) + uint(1))
        distance = int(uint(out) - uint(code))
        code[0] = distance
        if distance < 255:
            if uint(plain) == end:
                break
            plain = ptr8(uint(plain) + uint(1))
    out[0] = 0
    return int(uint(out) - start) + 1


def _checksum(body: bytes | memoryview) -> bytes:
    return struct.pack("<I", crc32(body))


def _checked_body(stuffed: bytes) -> bytes:
    """Empty if the frame is damaged."""
    plain, at = b"", 0
    while at < len(stuffed):
        plain += stuffed[at + 1 : at + stuffed[at]] + b"\0"
        at += stuffed[at]
    body = plain[:-5]
    return body if at == len(stuffed) and plain[-5:-1] == _checksum(body) else b""


class Port:
    """Sends and receives frames on the standard streams."""

    def __init__(self) -> None:
        # Otherwise a byte 03 in a command is Ctrl-C.
        micropython.kbd_intr(-1)
        self._input, self._output = select.poll(), select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output.register(sys.stdout, select.POLLOUT)
        self._heard = b""
        self._queue: list[memoryview] = []
        # Kept from frame to frame, since new ones would keep the garbage collector busy.
        self.body = memoryview(bytearray(_MOST_BODY_BYTES + 5))
        self._out = memoryview(bytearray(_MOST_BODY_BYTES + _MOST_BODY_BYTES // 254 + 9))

    def receive(self) -> bytes:
        """The body of the next sound frame; empty if none is complete yet."""
        # Bounded, so that a babbling host cannot starve the samples or the watchdog.
        for _ in range(_LONGEST_COMMAND):
            if not self._input.poll(0):
                break
            # A longer read would wait for every byte that it asks for.
            byte = sys.stdin.buffer.read(1)
            if byte != b"\0":
                self._heard = (self._heard + byte)[:_LONGEST_COMMAND]
            elif self._heard:
                stuffed, self._heard = self._heard, b""
                return _checked_body(stuffed)
        return b""

    def send(self, length: int) -> None:
        """Queue that many bytes of `body` as a frame, unless the queue is full."""
        if len(self._queue) < _MOST_QUEUED:
            self.body[length : length + 4] = _checksum(self.body[:length])
            out = memoryview(bytearray(length + length // 254 + 9)) if self._queue else self._out
            # Viper turns buffers into pointers, which the stubs do not know.
            self._queue.append(out[: _stuff(self.body, out, length + 4)])  # type: ignore[arg-type]

    def flush(self) -> bool:
        """Write what the host will take. True once nothing is left."""
        if self._queue and self._output.poll(0):
            # A write to a stalled host ends short; the rest follows later.
            written = sys.stdout.buffer.write(self._queue[0]) or 0
            self._queue[0] = self._queue[0][written:]
            if not len(self._queue[0]):
                self._queue.pop(0)
        return not self._queue
