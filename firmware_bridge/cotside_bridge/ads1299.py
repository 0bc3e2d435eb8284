"""The ADS1299 driver. The Pico runs this very file under MicroPython, so it imports nothing.

Samples are fetched with RDATA, not in continuous mode. Such a read cannot be torn by the next
conversion, and a chip that has reset itself gives itself away: it is back in continuous mode, so
its status word comes a byte early.
"""

WAKEUP, RESET, START, STOP, SDATAC, RDATA = 0x02, 0x06, 0x08, 0x0A, 0x11, 0x12
RREG, WREG = 0x20, 0x40
ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = 0x00, 0x01, 0x02, 0x03, 0x04, 0x05
BIAS_SENSP, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, MISC1, CONFIG4 = 0x0D, 0x0E, 0x0F, 0x10, 0x15, 0x17

# Settings are coded as on the wire.
ELECTRODES, TEST, SHORTED, IMPEDANCE = 1, 2, 3, 4
SRB1, SRB2, DIFFERENTIAL = 1, 2, 3
OFF, ON = 1, 2

MOST_CHIPS = 16
# Command bytes must end 4 tCLK apart. At 4 MHz a slow oscillator misses that, and a PiEEG's
# registers were measured to misread from 2 MHz on.
COMMAND_HZ = 500_000
GAINS = (1, 2, 4, 6, 8, 12, 24)
_RATE_CODES = {250: 6, 500: 5, 1000: 4}
_MUX_CODES = {ELECTRODES: 0, TEST: 5, SHORTED: 1, IMPEDANCE: 0}
# The electrodes' side, as a factor that puts a chip's inputs on the 16 lead-off flags. With SRB1
# closed, the N pins are cut off and always read as off: they tell nothing of the reference.
_SIDES = {SRB1: 0x100, SRB2: 0x001, DIFFERENTIAL: 0x101}
_CHANNELS_BY_ID = {0x1C: 4, 0x1D: 6, 0x1E: 8}
_CURRENT_CODES = {6: 0x00, 24: 0x04}
_MICROAMPERE_BIT = 0x08
_CLOCK_OUT = 0x20
# Waits hold down to the slowest clock that the chip takes, 1.5 MHz.
_POWER_ON_US, _RESET_US, _REFERENCE_US, _FIRST_SAMPLE_US = 180_000, 50, 150_000, 30_000
_POWER_ON_TRIES = 5


class Ads1299Error(Exception):
    """The chips do not behave. The text gives the cause and the remedy."""


class SettingError(Ads1299Error):
    """The chips cannot, or must not, do what was asked."""


class Bus:
    """What the driver needs of a board."""

    select_count = 1
    has_start_pin = False

    def transfer(self, select: int, sent: bytes, received: memoryview) -> None:
        """SPI mode 1 under one chip select, which stays low for 3 µs after the last clock.

        All but an RDATA must be clocked at `COMMAND_HZ` or less.
        """
        raise NotImplementedError

    def set_reset(self, level: bool) -> None:
        """Drive the RESET pin, if it is wired."""

    def set_start(self, level: bool) -> None:
        """Drive the START pin, if it is wired."""

    def sleep_us(self, duration_us: int) -> None:
        """Wait for at least this long."""
        raise NotImplementedError


class Ads1299:
    """One to sixteen chips. Call `power_up`, `configure` and `start`, then `read` at each DRDY.

    A setup is (channels, rate in Hz, gain, signal, reference, bias, lead-off); 0 is the default.
    With `shared_clock`, the first chip of a cascade drives the clock of the others.
    """

    def __init__(self, bus: Bus, *, daisy_chain: bool = False, shared_clock: bool = True) -> None:
        self._bus = bus
        self._daisy_chain = daisy_chain
        self._shared_clock = shared_clock
        self._select_count = 0
        self.chip_count = self.chip_channels = 0
        # A read sends `request` on each chip select in use, into that select's view of `frame`.
        self.request = b""
        self.views: list[memoryview] = []
        self.frame = bytearray()
        # For each chip in use: where its status word starts in `frame`, which of that word's 16
        # lead-off flags count (P above N), and the channels that are always flagged.
        self.status_at: list[int] = []
        self.sensed: list[int] = []
        self.unexcited: list[int] = []

    def power_up(self) -> None:
        """Reset the chips, whatever state they are in, and count them."""
        self._bus.set_start(False)
        self._bus.set_reset(True)
        self._select_count = 0
        # A large capacitor on VCAP1 can outlast the nominal wait.
        for _ in range(_POWER_ON_TRIES):
            self._bus.sleep_us(_POWER_ON_US)
            self._bus.set_reset(False)
            self._bus.sleep_us(_RESET_US)
            self._bus.set_reset(True)
            self._bus.sleep_us(_RESET_US)
            self.chip_channels = self._identify(0)
            if self.chip_channels:
                break
        else:
            raise Ads1299Error(
                f"no ADS1299 answers (its ID reads {self.read_register(0, ID):02X}). Check its "
                "supplies, its clock, the SPI wires, and that PWDN and RESET are high."
            )
        self._select_count = self.chip_count = 1
        if self._daisy_chain:
            self._measure_chain()
        elif self._bus.select_count > 1:
            self._count_cascade()

    def complete(self, setup: tuple[int, ...]) -> tuple[int, ...]:
        """The setup with its defaults filled in, or `SettingError`."""
        fitted = self.chip_count * self.chip_channels
        defaults = (fitted, 250, 24, ELECTRODES, SRB1, ON, ON)
        setup = tuple(setup[n] or defaults[n] for n in range(len(defaults)))
        if setup[0] > fitted:
            raise SettingError(
                f"{setup[0]} channels were asked for, but only {fitted} answer. Ask for fewer, "
                "or check the wiring and the clock of the further chips."
            )
        if setup[1] not in _RATE_CODES:
            raise SettingError(f"an ADS1299 has no rate of {setup[1]} Hz. Use 250, 500 or 1000.")
        if setup[2] not in GAINS:
            raise SettingError(f"an ADS1299 has no gain of {setup[2]}. Use one of {GAINS}.")
        if setup[3] > IMPEDANCE or setup[4] > DIFFERENTIAL or max(setup[5:]) > ON:
            raise SettingError("the setup holds a code not known here. Run cotside firmware.")
        return setup

    def configure(self, setup: tuple[int, ...], *, unused: int = 0, current_na: int = 6) -> None:
        """Write the registers and read them back. `current_na` is the lead-off current.

        Inputs whose bit is set in `unused` get no current, and stay out of the bias average.
        """
        if current_na not in _CURRENT_CODES:
            raise SettingError(f"a lead-off current of {current_na} nA is refused. Use 6 or 24.")
        setup = self.complete(setup)
        channels, _, _, signal, reference, _, lead_off = setup
        width, all_inputs = self.chip_channels, (1 << self.chip_channels) - 1
        wired = ((1 << channels) - 1) & ~unused
        used = [wired >> (n * width) & all_inputs for n in range(self.chip_count)]
        in_any, in_all = 0, all_inputs
        for each in used:
            in_any, in_all = in_any | each, in_all & each
        # All chips of a chain take the same values. A current into an open input spoils the
        # impedances of the others, so there an input is excited only if it is wired on every chip.
        if self._daisy_chain:
            driven = [in_all if signal == IMPEDANCE else in_any] * self.chip_count
        else:
            driven = used
        sensing = signal == ELECTRODES and lead_off == ON
        if not (sensing or signal == IMPEDANCE):
            driven = [0] * self.chip_count
        for select in range(self._select_count):
            values = self._registers(select, setup, used[select], driven[select], current_na)
            for address, value in values:
                self.write_register(select, address, value)
            # Again, since a write that went astray may have landed on an earlier one.
            for address, value in values:
                self._expect(select, address, value)
        chips = -(-channels // width)
        sides = _SIDES[reference] if sensing else 0
        self.sensed = [each * sides for each in used[:chips]]
        self.unexcited = [
            all_inputs & ~each if signal == IMPEDANCE else 0 for each in driven[:chips]
        ]
        self._plan_reads(chips)
        self._bus.sleep_us(_REFERENCE_US)

    def start(self) -> None:
        """Start converting, by the START pin if it is wired."""
        if self._bus.has_start_pin:
            self._bus.set_start(True)
            return
        # The first chip gives DRDY. It starts last, so that the others are ready when it is.
        for select in range(self._select_count - 1, -1, -1):
            self._send(select, START)

    def stop(self) -> None:
        """Stop converting, and turn off every current into the electrodes."""
        self._bus.set_start(False)
        for select in range(self._select_count):
            self._send(select, SDATAC)
            self._send(select, STOP)
            self._send(select, WREG | LOFF_SENSP, 1, 0, 0)

    def read(self) -> None:
        """Fetch the newest conversion into `frame`."""
        for select in range(len(self.views)):
            self._bus.transfer(select, self.request, self.views[select])

    def read_us(self, channels: int, spi_hz: int) -> int:
        """How long the clock runs to fetch one sample."""
        chips = -(-channels // self.chip_channels)
        return chips * (4 + 3 * self.chip_channels) * 8_000_000 // spi_hz

    def read_register(self, select: int, address: int) -> int:
        """Read one register of the chip on that chip select."""
        return self._send(select, RREG | address, 0, 0)[2]

    def write_register(self, select: int, address: int, value: int) -> None:
        """Write one register and read it back. Currents of microamperes are refused."""
        if address == LOFF and value & _MICROAMPERE_BIT:
            raise SettingError(
                "lead-off currents of 6 and 24 µA are refused: they would flow through the baby."
            )
        self._send(select, WREG | address, 0, value)
        self._expect(select, address, value)

    def _expect(self, select: int, address: int, value: int) -> None:
        # The lowest bit of CONFIG3 is a status.
        found = self.read_register(select, address) & (0xFE if address == CONFIG3 else 0xFF)
        if found != value:
            # The write may have landed anywhere, the current's register included.
            self._send(select, RESET)
            self._bus.sleep_us(_RESET_US)
            raise Ads1299Error(
                f"register {address:02X} of chip {select + 1} reads {found:02X} after {value:02X} "
                "was written. Check the SPI wires and the ground, and keep them short."
            )

    def _send(self, select: int, *command: int) -> bytearray:
        received = bytearray(len(command))
        self._bus.transfer(select, bytes(command), memoryview(received))
        return received

    def _identify(self, select: int) -> int:
        """The channel count of the chip on this select; 0 if there is none."""
        for opcode in (WAKEUP, SDATAC, RESET, SDATAC):
            self._send(select, opcode)
            self._bus.sleep_us(_RESET_US)
        # The top three bits are the revision.
        return _CHANNELS_BY_ID.get(self.read_register(select, ID) & 0x1F, 0)

    def _count_cascade(self) -> None:
        if self._shared_clock:
            self.write_register(0, CONFIG1, 0x96 | _CLOCK_OUT)
            # The others count their power-on wait in clock cycles, which only now begin.
            self._bus.sleep_us(_POWER_ON_US)
        for select in range(1, min(self._bus.select_count, MOST_CHIPS)):
            if self._identify(select) != self.chip_channels:
                break
            self._select_count = self.chip_count = select + 1

    def _measure_chain(self) -> None:
        """Only the first chip's registers can be read, so count the status words in a sample."""
        self.start()
        self._bus.sleep_us(_FIRST_SAMPLE_US)
        frame_bytes = 3 * (1 + self.chip_channels)
        data = self._send(0, RDATA, *bytes(MOST_CHIPS * frame_bytes))
        self.stop()
        self.chip_count = 0
        while self.chip_count < MOST_CHIPS and is_status(data[1 + self.chip_count * frame_bytes]):
            self.chip_count += 1
        if not self.chip_count:
            raise Ads1299Error("the ADS1299 does not convert. Check its START wire and its clock.")

    def _registers(
        self, select: int, setup: tuple[int, ...], used: int, driven: int, current_na: int
    ) -> list[tuple[int, int]]:
        channels, rate_hz, gain, signal, reference, bias, _ = setup
        powered = channels - select * self.chip_channels
        on_electrodes = signal in (ELECTRODES, IMPEDANCE)
        # Both sides of an amplifier average to the common mode. One alone carries the signal too.
        averaged = used if on_electrodes and bias == ON else 0
        sources = driven * _SIDES[reference]
        sensing = bool(driven) and signal == ELECTRODES
        if sensing and reference == SRB2 and select == 0 and self._select_count == self.chip_count:
            # This current takes a loose reference to the rail at once, which is how it is found.
            sources |= 0x100
        clock_out = select == 0 and self._select_count > 1 and self._shared_clock
        channel = GAINS.index(gain) << 4 | _MUX_CODES[signal]
        channel |= 0x08 if on_electrodes and reference == SRB2 else 0
        values = [
            (CONFIG3, 0xEC if bias == ON and select == 0 else 0xE0),
            (CONFIG1, 0x90 | (_CLOCK_OUT if clock_out else 0) | _RATE_CODES[rate_hz]),
            (CONFIG2, 0xD0 if signal == TEST else 0xC0),
            # The current is read back before any of it is switched on.
            (LOFF, _CURRENT_CODES[current_na] | (0x02 if signal == IMPEDANCE else 0)),
            (MISC1, 0x20 if on_electrodes and reference == SRB1 else 0),
            (BIAS_SENSP, averaged),
            (BIAS_SENSN, averaged),
            (LOFF_SENSP, sources >> 8),
            (LOFF_SENSN, sources & 0xFF),
            (CONFIG4, 0x02 if sensing else 0),
        ]
        return values + [
            (CH1SET + n, channel if n < powered else 0x81) for n in range(self.chip_channels)
        ]

    def _plan_reads(self, chips: int) -> None:
        step = 3 * (1 + self.chip_channels)
        if self._daisy_chain:
            size, reads = 1 + chips * step, 1
        else:
            size = step = 1 + step
            reads = chips
        # A chip decodes DIN while its samples shift out, so all but the opcode must be zeros.
        self.request = bytes([RDATA]) + bytes(size - 1)
        self.frame = bytearray(reads * size)
        self.views = [memoryview(self.frame)[n * size : (n + 1) * size] for n in range(reads)]
        self.status_at = [1 + n * step for n in range(chips)]


def is_status(byte: int) -> bool:
    """Whether a byte begins with the 1100 of a status word."""
    return byte >> 4 == 0b1100
