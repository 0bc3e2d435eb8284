"""A board of chips on one SPI bus, with the time that they all live in."""

from cotside_hil.chips.chip import NEVER, Chip
from cotside_hil.chips.inputs import Inputs, Scalp


class Circuit:
    """`flags` lists what was done to the chips that the datasheet forbids.

    `clock` is "external"; "first" if the others hang on the first chip's CLK pin; or "own", when
    each runs `slip_ppm` faster than the one before. Above `register_hz`, some register reads fail.
    """

    def __init__(
        self,
        scalp: Scalp,
        chip_count: int,
        *,
        channels: int = 8,
        daisy_chain: bool = False,
        clock: str = "external",
        clock_error_ppm: float = 0.0,
        slip_ppm: float = 0.0,
        register_hz: int | None = None,
    ) -> None:
        self.now = 0
        self.flags: list[str] = []
        self.chips: list[Chip] = []
        for n in range(chip_count):
            is_own = n > 0 and clock == "own"
            clock_ns = 1e9 / 2_048_000 / (1 + (clock_error_ppm + is_own * n * slip_ppm) / 1e6)
            inputs = Inputs(scalp, n * channels, pace=not is_own)
            self.chips.append(Chip(inputs, self.flags, channels=channels, clock_ns=clock_ns))
        self._register_hz, self._fast_reads = register_hz, 0
        self._daisy_chain = daisy_chain
        self._clocked_by_first = self.chips[1:] if clock == "first" else []
        self._selected: list[int] = []
        self._reset_at: int | None = None
        if daisy_chain:
            for n in range(1, chip_count):
                self.chips[n - 1].downstream = self.chips[n]
        self._pass_clock_on()

    def set_select(self, select: int, level: bool) -> None:
        """Drive one chip select, which is active low."""
        if level == (select not in self._selected):
            return
        if level:
            self._selected.remove(select)
            for chip in self._on_select(select):
                chip.deselect(self.now)
            self._pass_clock_on()
        else:
            self._selected.append(select)
            for chip in self._on_select(select):
                chip.select(self.now)

    def set_start(self, level: bool) -> None:
        """Drive the START pin of every chip."""
        for chip in self.chips:
            chip.set_start_pin(level, self.now)

    def set_reset(self, level: bool) -> None:
        """Drive the RESET pin. The chips reset as it rises, if it was low for long enough."""
        if not level:
            self._reset_at = self.now
        elif self._reset_at is not None:
            for chip in self.chips:
                if self.now - self._reset_at >= 2 * chip.clock_ns and chip.clocked_at != NEVER:
                    chip.reset(self.now)
            self._reset_at = None
            self._pass_clock_on()

    def brown_out(self, chip: int) -> None:
        """Reset one chip, as a dip in its supply would."""
        # A moment ago, so that the next command is not blamed for coming too soon.
        self.chips[chip].reset(self.now - 20_000)
        self._pass_clock_on()

    def clock(self, sent: bytes, spi_hz: int, mode: int) -> bytes:
        """Clock bytes through whichever chips are selected. An open MISO reads as ones."""
        byte_ns = 8_000_000_000 // spi_hz
        began, received = self.now, b"\xff" * len(sent)
        self.now += len(sent) * byte_ns
        groups = [self._on_select(select) for select in self._selected if self._on_select(select)]
        if mode != 1 or spi_hz > 20_000_000:
            self.flag(f"SPI ran in mode {mode} at {spi_hz} Hz, not in mode 1 at 20 MHz or less")
        elif len(groups) > 1:
            self.flag("several chips drove MISO at once")
        elif groups and self._reset_at is None:
            received = groups[0][0].clock(sent, began, byte_ns)
            for chip in groups[0][1:]:
                chip.clock(sent, began, byte_ns, heard=False)
        if self._register_hz and spi_hz > self._register_hz and sent[0] & 0xE0 == 0x20:
            self._fast_reads += 1
            if self._fast_reads % 5 == 0:
                received = bytes(each >> 1 | 0x80 for each in received)
        return received

    def edge_after(self, time: int, chip: int = 0) -> int:
        """When a chip's DRDY next falls."""
        return self.chips[chip].edge_after(time) if chip < len(self.chips) else NEVER

    def flag(self, text: str) -> None:
        """Note, once, something that the datasheet forbids."""
        if text not in self.flags:
            self.flags.append(text)

    def _on_select(self, select: int) -> list[Chip]:
        if self._daisy_chain:
            return self.chips if select == 0 else []
        return self.chips[select : select + 1]

    def _pass_clock_on(self) -> None:
        for chip in self._clocked_by_first:
            if not self.chips[0].registers[1] & 0x20:
                chip.clocked_at = NEVER
            elif chip.clocked_at == NEVER:
                chip.clocked_at = self.now
