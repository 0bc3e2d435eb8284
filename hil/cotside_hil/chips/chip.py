"""One chip's serial interface and registers. What the datasheet forbids is ignored and flagged."""

from cotside_hil.chips.inputs import Inputs, Settings

_AFTER_RESET = bytes.fromhex("00 96 C0 60 00" + " 61" * 8 + " 00" * 7 + " 0F 00 00 00")
# Address: (the bits that are fixed, their value).
_FIXED = {
    0x01: (0x98, 0x90),
    0x02: (0xE8, 0xC0),
    0x03: (0x60, 0x60),
    0x04: (0x10, 0),
    0x15: (0xDF, 0),
    0x16: (0xFF, 0),
    0x17: (0xF5, 0),
}
_READ_ONLY = (0x00, 0x12, 0x13)
_REFERENCE_START_NS = 150_000_000
NEVER = 1 << 62


class Chip:
    """An emulated ADS1299. Times are in nanoseconds."""

    def __init__(
        self, inputs: Inputs, flags: list[str], *, channels: int = 8, clock_ns: float = 488.28125
    ) -> None:
        self.inputs = inputs
        self.channels = channels
        self.clock_ns = clock_ns
        # When its clock began to run, with the supplies up.
        self.clocked_at = 0
        # The chip whose DOUT feeds this one's DAISY_IN.
        self.downstream: Chip | None = None
        self._flags = flags
        self._start_pin = False
        self._out = b""
        self._command: list[int] = []
        self._undecoded: int | None = None
        self._byte_end = self._loaded = 0
        self.reset(-NEVER)

    def reset(self, now: int) -> None:
        """Go back to the state after power-up."""
        self.registers = bytearray(_AFTER_RESET)
        # Revision 1 is what ships; the driver must not depend on it, so this is revision 2.
        self.registers[0] = 0x5A + self.channels // 2
        self.continuous = True
        self._standby = self._started = False
        self._deaf_until = now + int(18 * self.clock_ns)
        self._reference_at = NEVER
        self._frame = bytes(3 + 3 * self.channels)
        self._frame_edge = -1
        self._restart(now)

    def set_start_pin(self, level: bool, now: int) -> None:
        """Follow the START pin."""
        if level != self._start_pin:
            self._start_pin, self._started = level, False
            self._restart(now)

    @property
    def period_ns(self) -> float:
        """The time between conversions, as CONFIG1 sets it."""
        return self.clock_ns * (128 << (self.registers[1] & 7))

    def edges_by(self, now: int) -> int:
        """How often DRDY has fallen since conversions began."""
        if now < self.first_edge:
            return 0
        return 1 if self.registers[0x17] & 8 else int((now - self.first_edge) / self.period_ns) + 1

    def edge_after(self, now: int) -> int:
        """When DRDY next falls, or `NEVER`."""
        count = self.edges_by(now)
        if self.first_edge == NEVER or (count and self.registers[0x17] & 8):
            return NEVER
        return self.first_edge + int(count * self.period_ns) + 1

    def select(self, now: int) -> None:
        """Begin an exchange: chip select has fallen."""
        self._out = b""
        self._loaded = self.edges_by(now)

    def clock(self, sent: bytes, now: int, byte_ns: int, *, heard: bool = True) -> bytes:
        """Shift bytes through the selected chip. Its output is skipped unless it is `heard`."""
        if now - self.clocked_at < (1 << 18) * self.clock_ns:
            if now >= self.clocked_at:
                self._flag("a command came before the power-on wait was over")
            return bytes(len(sent))
        if self.continuous and heard and now > self._byte_end and not self._out:
            self._out = self._shifted_out(now, len(sent))
        out = b""
        for at in range(len(sent)):
            self._decode(len(sent) - at if heard else 0)
            if not self._command and not any(sent[at:]):
                break
            if self._command and byte_ns < 4 * self.clock_ns:
                self._flag("command bytes came less than 4 tCLK apart")
                self._command = []
                break
            out += self._out[:1] or b"\0"
            self._out = self._out[1:]
            self._undecoded, self._byte_end = sent[at], now + (at + 1) * byte_ns
        rest = len(sent) - len(out)
        out += self._out[:rest] + bytes(max(0, rest - len(self._out)))
        self._out, self._byte_end = self._out[rest:], now + len(sent) * byte_ns
        late = self.edges_by(self._byte_end + int(4 * self.clock_ns)) != self._loaded
        if self.continuous and late and not any(sent):
            # The next conversion overwrote the shift register midway.
            half = len(out) // 2
            return out[:half] + self._shifted_out(self._byte_end, len(out))[: len(out) - half]
        return out

    def deselect(self, now: int) -> None:
        """End an exchange: chip select has risen."""
        if now - self._byte_end < 4 * self.clock_ns:
            self._flag("chip select rose less than 4 tCLK after the last clock")
            self._undecoded = None
        self._decode(0)
        self._command = []

    def _flag(self, text: str) -> None:
        if text not in self._flags:
            self._flags.append(text)

    def _restart(self, now: int) -> None:
        self.first_edge = NEVER
        if (self._start_pin or self._started) and not self._standby:
            self.first_edge = now + int(4 * self.period_ns + 9 * self.clock_ns)
            self.inputs.begin(self._settings(), self.first_edge)

    def _settings(self) -> Settings:
        return Settings(self.registers, self.channels, self.period_ns, self.clock_ns)

    def _newest_frame(self, now: int) -> bytes:
        """There is no queue: a conversion that nobody reads is gone."""
        if count := self.edges_by(now):
            edge = self.first_edge + int((count - 1) * self.period_ns)
            if edge != self._frame_edge:
                self._frame_edge = edge
                self._frame = self._convert(edge)
        return self._frame

    def _convert(self, edge: int) -> bytes:
        referenced = edge - self._reference_at >= _REFERENCE_START_NS
        if not referenced and any(each & 0x87 in (0, 5) for each in self.registers[5:13]):
            self._flag("inputs were converted while the reference was off or settling")
        if self.registers[0x0D] != self.registers[0x0E]:
            self._flag("the bias average takes only one side of a channel, and so its signal too")
        positive, negative, counts = self.inputs.convert(self._settings(), edge)
        self.registers[0x12], self.registers[0x13] = positive, negative
        frame = (0xC00000 | positive << 12 | negative << 4).to_bytes(3, "big")
        for count in counts:
            clipped = max(-0x800000, min(0x7FFFFF, count)) if referenced else 0x7FFFFF
            frame += (clipped & 0xFFFFFF).to_bytes(3, "big")
        return frame

    def _shifted_out(self, now: int, length: int) -> bytes:
        frame, chip = self._newest_frame(now), self.downstream
        if chip is None or self.registers[1] & 0x40 or length <= len(frame):
            return frame
        rest = chip._shifted_out(now, length - len(frame))
        if chip.continuous and not self.continuous:
            # It took the RDATA opcode's clocks for the start of its read.
            rest = rest[1:]
        return frame + rest

    def _decode(self, following_bytes: int) -> None:
        byte, self._undecoded, now = self._undecoded, None, self._byte_end
        if byte is None or not (byte or self._command):
            return
        if now < self._deaf_until:
            self._flag("a command came less than 18 tCLK after a reset")
        elif self._command or byte & 0xE0 in (0x20, 0x40):
            self._command.append(byte)
            self._access_registers(now)
        elif self._standby and byte != 0x02:
            self._flag("a command other than WAKEUP came in standby")
        else:
            self._obey(byte, now, following_bytes)

    def _obey(self, opcode: int, now: int, following_bytes: int) -> None:
        if opcode in (0x02, 0x04):
            if self._standby != (opcode == 0x04):
                self._standby = opcode == 0x04
                self._restart(now)
        elif opcode == 0x06:
            self.reset(now)
        elif opcode in (0x08, 0x0A):
            if self._start_pin:
                self._flag("START or STOP was sent while the START pin was high")
            elif self._started != (opcode == 0x08):
                self._started = opcode == 0x08
                self._restart(now)
        elif opcode in (0x10, 0x11):
            self.continuous = opcode == 0x10
        elif opcode != 0x12:
            self._flag(f"{opcode:02X} is no opcode; DIN must be low while samples shift out")
        elif following_bytes and not self.continuous:
            self._out = self._shifted_out(now, following_bytes)

    def _access_registers(self, now: int) -> None:
        if len(self._command) < 2:
            return
        first, count = self._command[0] & 0x1F, (self._command[1] & 0x1F) + 1
        reading, written = self._command[0] < 0x40, len(self._command) - 2
        if self.continuous:
            self._flag("a register was accessed in continuous mode, without SDATAC")
        elif first + count > len(self.registers):
            self._flag("a register past 17 was accessed")
        elif reading:
            self._out = bytes(self.registers[first : first + count])
        elif written:
            self._write(first + written - 1, self._command[-1], now)
        if reading or written == count:
            self._command = []

    def _write(self, address: int, value: int, now: int) -> None:
        mask, fixed = _FIXED.get(address, (0, 0))
        reserved_code = (
            (address == 1 and value & 7 == 7)
            or (address == 2 and value & 3 == 2)
            or (5 <= address <= 12 and value & 0x70 == 0x70)
        )
        if value & mask != fixed or reserved_code:
            self._flag(f"{value:02X} in register {address:02X} breaks a reserved bit or code")
            return
        if address in _READ_ONLY:
            return
        before = self.registers[address]
        self.registers[address] = value
        if self.registers[4] & 0x08 and (self.registers[0x0F] or self.registers[0x10]):
            self._flag("a lead-off current of microamperes flows through the electrodes")
        if address == 1 and value != before:
            self._restart(now)
        elif address == 3:
            # BIAS_STAT is the chip's to set: with its sensing off it means nothing.
            self.registers[3] = value & 0xFE | (not value & 0x02)
            if (value ^ before) & 0x80:
                self._reference_at = now if value & 0x80 else NEVER
