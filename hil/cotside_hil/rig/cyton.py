"""An OpenBCI Cyton behind its dongle: its commands and packets, around emulated ADS1299s."""

import math

import numpy as np
from numpy.typing import NDArray

from cotside_bridge import LinkSettings
from cotside_hil.chips.inputs import Inputs, Scalp, Settings
from cotside_hil.rig.bench import Bench
from cotside_hil.terminal import Terminal

_CHANNEL_LETTERS = "12345678QWERTYUI"
_OFF_LETTERS, _ON_LETTERS = "12345678qwertyui", "!@#$%^&*QWERTYUI"
# Letter: (multiplexer, CONFIG2).
_INTERNAL = {"0": (1, 0xC0), "-": (5, 0xD0), "=": (5, 0xD1), "p": (5, 0xD3)}
_INTERNAL |= {"[": (5, 0xD4), "]": (5, 0xD5)}
_LENGTHS = {"x": 9, "z": 5, "~": 2}
_DEFAULT_CHANNEL = 0x68
_PERIOD_NS, _CLOCK_NS = 4_000_000, 1e9 / 2_048_000
_RESET_S = 0.5
_BURST_BYTES = 4096


class _Electrodes(Scalp):
    reference = "srb2"
    series_ohm = 2200.0

    def __init__(self, bench: Bench) -> None:
        self._bench, self.currents_na = bench, bench.currents_na

    def voltages_uv(self, first_channel: int, count: int, edge: int) -> list[float]:
        signal = self._bench.samples_uv
        column = signal[first_channel : first_channel + count, edge // _PERIOD_NS % signal.shape[1]]
        return [*column.tolist(), *[0.0] * (count - len(column))]

    def impedance_ohm(self, channel: int, edge: int) -> float:
        for which, first, end in self._bench.leads_off:
            if which == channel and first <= edge // _PERIOD_NS < end:
                return math.inf
        return self._bench.impedances_ohm[channel % len(self._bench.impedances_ohm)]


def _set_bit(registers: bytearray, address: int, bit: int, level: bool) -> None:
    registers[address] = registers[address] & ~(1 << bit) | level << bit


class Cyton:
    """A `Device`. The signal begins when the board first streams, and then never waits.

    Parameters
    ----------
    bench
        The chips, their signal and their faults.
    streaming
        Whether the board is streaming already.
    deaf
        Whether it ignores commands.
    """

    def __init__(self, bench: Bench, *, streaming: bool = False, deaf: bool = False) -> None:
        # Whether the next restart finds a Daisy, and whether one that was found sends its inputs.
        self.has_daisy = self.daisy_sends = len(bench.samples_uv) > 8
        self._patient, self._deaf = bench.patient, deaf
        self._packets_a_second = 250 * bench.speed * (1 + bench.clock_error_ppm / 1e6)
        self._inputs = [Inputs(_Electrodes(bench), first) for first in (0, 8)]
        self._began_s: float | None = None
        self._sample = self._counter = 0
        self._command = self._reply = ""
        self._reply_at_s = self._command_at_s = 0.0
        self._restore_defaults()
        self._daisy_on, self._streaming = self.has_daisy, streaming
        self.heard = ""

    @property
    def bias_inputs(self) -> list[int]:
        """The inputs that feed the bias average, counted from 1."""
        inputs = range(16 if self._daisy_on else 8)
        return [n + 1 for n in inputs if self._registers[n // 8][0x0D] >> n % 8 & 1]

    def receive(self, data: bytes, now_s: float) -> None:
        """Obey the host's commands.

        Parameters
        ----------
        data
            The bytes that have arrived.
        now_s
            The time on the monotonic clock.
        """
        self.heard += data.decode("latin-1")
        for letter in "" if self._deaf else data.decode("latin-1"):
            if now_s - self._command_at_s > 1:
                self._command = ""
            if not self._command:
                self._command_at_s = now_s
            self._command += letter
            if len(self._command) == _LENGTHS.get(self._command[0], 1):
                command, self._command = self._command, ""
                reply = self._obey(command, now_s)
                if reply and not self._streaming:
                    self._reply += reply + "$$$"

    def transmit(self, now_s: float, backlog_bytes: int) -> bytes:
        """Give the replies and the packets that are due.

        Parameters
        ----------
        now_s
            The time on the monotonic clock.
        backlog_bytes
            How many earlier bytes the host has yet to take.
        """
        output = b""
        if now_s >= self._reply_at_s:
            output, self._reply = self._reply.encode(), ""
        if not self._streaming or (self._patient and backlog_bytes >= _BURST_BYTES):
            return output
        due = self._due(now_s)
        while self._sample < due and len(output) < _BURST_BYTES:
            if backlog_bytes < _BURST_BYTES:
                output += self._packet()
            self._sample, self._counter = self._sample + 1, self._counter + 1
        return output

    def reboot(self, now_s: float) -> None:
        """Go back to the defaults, and announce the board after a moment.

        Parameters
        ----------
        now_s
            The time on the monotonic clock.
        """
        self._restore_defaults()
        self._daisy_on, self._streaming = self.has_daisy, False
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" if self.has_daisy else ""
        self._reply = (
            f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
            "LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"
        )
        self._reply_at_s = now_s + _RESET_S

    def _due(self, now_s: float) -> int:
        if self._began_s is None:
            self._began_s = now_s
        return int((now_s - self._began_s) * self._packets_a_second)

    def _restore_defaults(self) -> None:
        self._registers = [bytearray(24), bytearray(24)]
        for registers in self._registers:
            registers[4], registers[5:13] = 0x02, bytes([_DEFAULT_CHANNEL] * 8)
            registers[0x0D] = 0xFF

    def _obey(self, command: str, now_s: float) -> str:
        letter = command[0]
        if letter == "v":
            self.reboot(now_s)
        elif letter == "b":
            self._sample = self._sample if self._streaming else self._due(now_s)
            self._streaming, self._counter = True, 0
        elif letter == "s":
            self._streaming = False
        elif letter == "d":
            self._restore_defaults()
            return "updating channel settings to default"
        elif letter in "cC":
            was_on, self._daisy_on = self._daisy_on, self.has_daisy and letter == "C"
            if letter == "C":
                return "16" if self._daisy_on else "no daisy to attach!8"
            return "daisy removed" if was_on else ""
        elif letter in _INTERNAL:
            for registers in self._registers:
                mux, registers[2] = _INTERNAL[letter]
                registers[5:13] = bytes(each & 0xF8 | mux for each in registers[5:13])
            return "Success: Configured internal test signal."
        elif letter in "xz":
            return self._set_channel(command)
        elif letter in _OFF_LETTERS + _ON_LETTERS:
            chip, n = divmod((_OFF_LETTERS + _ON_LETTERS).index(letter) % 16, 8)
            self._registers[chip][5 + n] &= 0x7F
            self._registers[chip][5 + n] |= 0x80 if letter in _OFF_LETTERS else 0
            _set_bit(self._registers[chip], 0x0D, n, letter in _ON_LETTERS)
        return ""

    def _set_channel(self, command: str) -> str:
        digits = command[2:-1]
        if command[-1] != command[0].upper() or command[1] not in _CHANNEL_LETTERS:
            return "Failure: Err: too many chars"
        if not all(each in "01234567" for each in digits) or digits[1] == "7":
            return "Failure: Err: invalid value"
        chip, n = divmod(_CHANNEL_LETTERS.index(command[1]), 8)
        registers, values = self._registers[chip], [int(each) for each in digits]
        if command[0] == "z":
            for address, value in zip((0x0F, 0x10), values, strict=True):
                _set_bit(registers, address, n, bool(value))
            return f"Success: Lead off set for {8 * chip + n + 1}"
        down, gain, mux, bias, srb2, srb1 = values
        _set_bit(registers, 0x0D, n, bool(bias))
        registers[5 + n] = bool(down) << 7 | gain << 4 | bool(srb2) << 3 | mux
        registers[0x15] = bool(srb1) << 5
        return f"Success: Channel set for {8 * chip + n + 1}"

    def _convert(self, chip: int, sample: int) -> NDArray[np.int64]:
        settings = Settings(self._registers[chip], 8, _PERIOD_NS, _CLOCK_NS)
        counts = self._inputs[chip].convert(settings, sample * _PERIOD_NS)[2]
        return np.clip(counts, -(1 << 23), (1 << 23) - 1)

    def _packet(self) -> bytes:
        if not (self._daisy_on and self.daisy_sends):
            counts = self._convert(0, self._sample)
        else:
            chip = 1 - self._counter % 2
            # The first packet of a stream averages with a sample that was never taken.
            before = self._convert(chip, self._sample - 1) if self._counter else 0
            counts = (before + self._convert(chip, self._sample)) // 2
        values = b"".join(int(each).to_bytes(3, "big", signed=True) for each in counts)
        # The accelerometer speaks in every tenth packet: 1 g, downwards.
        auxiliary = bytes(4) + (b"\x1f\x40" if self._counter % 10 == 0 else bytes(2))
        return bytes([0xA0, self._counter % 256]) + values + auxiliary + b"\xc0"


class EmulatedCyton(Terminal):
    """An emulated OpenBCI Cyton, for the real ``cyton:`` link.

    It is a context manager, within which `source` opens it.

    Parameters
    ----------
    bench
        The signal and the electrodes. More than 8 channels add the Daisy module.
    streaming
        Whether the board is streaming already.
    deaf
        Whether it ignores commands.
    """

    settings = LinkSettings()

    def __init__(
        self, bench: Bench | None = None, *, streaming: bool = False, deaf: bool = False
    ) -> None:
        self.board = Cyton(bench or Bench(), streaming=streaming, deaf=deaf)
        super().__init__(self.board)

    @property
    def source(self) -> str:
        """What to give to `open_link` or ``--source``."""
        return f"cyton:{self.port}"

    def flags(self) -> list[str]:
        """Its own firmware drives the chips, so the box can break none of their rules."""
        return []
