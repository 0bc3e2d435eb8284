"""What lies before the modulators: the electrodes, the multiplexer and the chip's own sources."""

import math
import random

_TEST_UV = 4.5e6 / 2400
_SHORTED_OFFSET_UV, _SHORTED_NOISE_UV = 60.0, 0.14
_GAINS = (1, 2, 4, 6, 8, 12, 24)
_CURRENTS_NA = (6, 24, 6000, 24_000)
_RAIL_UV = 5e6
# The channel numbers of the two electrodes that have no input of their own.
REFERENCE, BIAS = -1, -2

# These are a third party's measurements on a PiEEG. Without its reference, every channel drifts.
_ADRIFT_UV, _ADRIFT_UV_A_SECOND = -13_000.0, -11_800.0
# A current into a loose input takes most of the other inputs' response away.
_LEFT_BESIDE_A_LOOSE_INPUT = 4.5 / 33
# Without the bias electrode, eight currents add this to each reading. They have no way back, and
# move the whole body: so it is taken to grow with their number, and to show on every input.
_WITHOUT_BIAS_OHM = 10_500.0


class Settings:
    """The registers' meaning for the analog side."""

    def __init__(
        self, registers: bytearray, channels: int, period_ns: float, clock_ns: float
    ) -> None:
        self.registers = registers
        self.channels = registers[5 : 5 + channels]
        self.period_ns = period_ns
        self.clock_ns = clock_ns


class Scalp:
    """The electrodes of a whole board. Subclass it to give them a signal."""

    # "srb1": electrodes on the P inputs. "srb2": on the N inputs. Or "differential".
    reference = "srb1"
    # The board's resistor in each input, and each input's true current when 6 nA are asked for.
    series_ohm = 0.0
    currents_na: tuple[float, ...] = (6.0,)

    def begin(self, edge: int, period_ns: float) -> None:
        """A chip's first conversion of the electrodes will end at this time."""

    def voltages_uv(self, first_channel: int, count: int, edge: int) -> list[float]:
        """Against the reference, as they are after the chip's filter."""
        return [0.0] * count

    def impedance_ohm(self, channel: int, edge: int) -> float:
        """Infinite for an electrode that is off. `REFERENCE` and `BIAS` are channels too."""
        return 5000.0


class Inputs:
    """One chip's share of a scalp. One on a clock of its own does not set the signal's `pace`."""

    def __init__(self, scalp: Scalp, first_channel: int = 0, *, pace: bool = True) -> None:
        self._scalp = scalp
        self._first_channel = first_channel
        self._pace = pace
        self._adrift_since: int | None = None

    def begin(self, settings: Settings, edge: int) -> None:
        """Tell the scalp that conversions begin, if any channel reads its electrodes."""
        if self._pace and any(each & 0x87 == 0 for each in settings.channels):
            self._scalp.begin(edge, settings.period_ns)

    def convert(self, settings: Settings, edge: int) -> tuple[int, int, list[int]]:
        """The P and N lead-off flags, and the counts before clipping."""
        scalp, registers, channels = self._scalp, settings.registers, settings.channels
        ohms = [scalp.impedance_ohm(self._first_channel + n, edge) for n in range(len(channels))]
        loose = sum(1 << n for n, ohm in enumerate(ohms) if ohm == math.inf)
        reference_off = scalp.impedance_ohm(REFERENCE, edge) == math.inf
        bias_off = scalp.impedance_ohm(BIAS, edge) == math.inf
        voltages_uv = scalp.voltages_uv(self._first_channel, len(channels), edge)
        shared_uv = self._adrift_uv(registers, reference_off, edge)
        drops_uv = self._drops_uv(settings, ohms, loose, bias_off, edge)
        srb1, wired = bool(registers[0x15] & 0x20), scalp.reference
        counts = []
        for n, channel in enumerate(channels):
            mux = channel & 7
            if channel & 0x80:
                value_uv = 0.0
            elif mux == 0:
                is_open = (srb1, bool(channel & 0x08)) != (wired == "srb1", wired == "srb2")
                value_uv = voltages_uv[n] + shared_uv + drops_uv[n]
                value_uv = _RAIL_UV if is_open or loose >> n & 1 else value_uv
                value_uv = -value_uv if wired == "srb2" else value_uv
            elif mux == 5:
                value_uv = _test_uv(settings, edge)
            else:
                noise_uv = _SHORTED_NOISE_UV * math.sqrt(4e6 / settings.period_ns)
                value_uv = _SHORTED_OFFSET_UV + noise_uv * _gauss()
            counts.append(round(value_uv * _GAINS[channel >> 4 & 7] / 4.5e6 * 0x800000))
        if not registers[0x17] & 0x02:
            return 0, 0, counts
        # SRB1 cuts the N pins off, and their comparators with them. No current has a way back
        # without the bias electrode.
        sides = [0xFF if bias_off else loose, 0xFF * (srb1 or reference_off or bias_off)]
        if wired == "srb2":
            sides.reverse()
        # Where no current is asked for, a flag means nothing: here it is always set.
        return (sides[0] | ~registers[0x0F]) & 0xFF, (sides[1] | ~registers[0x10]) & 0xFF, counts

    def _adrift_uv(self, registers: bytearray, reference_off: bool, edge: int) -> float:
        if not reference_off:
            self._adrift_since = None
            return 0.0
        if self._scalp.reference == "srb2" and registers[0x0F] and not registers[4] & 3:
            # A direct current reaches the reference, and charges it at once.
            return -_RAIL_UV
        if self._adrift_since is None:
            self._adrift_since = edge
        return _ADRIFT_UV + _ADRIFT_UV_A_SECOND * (edge - self._adrift_since) / 1e9

    def _drops_uv(
        self, settings: Settings, ohms: list[float], loose: int, bias_off: bool, edge: int
    ) -> list[float]:
        """What an alternating lead-off current adds to each input.

        The offset that a direct current causes is left out, so that counts can be compared.
        """
        scalp, registers = self._scalp, settings.registers
        frequency, excited = (
            registers[4] & 3,
            registers[0x10 if scalp.reference == "srb2" else 0x0F],
        )
        if not (frequency and excited):
            return [0.0] * len(ohms)
        period_ns = (settings.clock_ns * (1 << 18), settings.clock_ns * (1 << 16))
        wave_ns = 4 * settings.period_ns if frequency == 3 else period_ns[frequency - 1]
        wave = _filtered_square(edge, wave_ns, settings.period_ns)
        wave *= _CURRENTS_NA[registers[4] >> 2 & 3] / 6e3
        wave *= _LEFT_BESIDE_A_LOOSE_INPUT if excited & loose else 1
        body_ohm = _WITHOUT_BIAS_OHM * bin(excited).count("1") / 8 if bias_off else 0.0
        drops_uv = []
        for n, ohm in enumerate(ohms):
            own_ohm = ohm + scalp.series_ohm if (excited & ~loose) >> n & 1 else 0.0
            current_na = scalp.currents_na[(self._first_channel + n) % len(scalp.currents_na)]
            drops_uv.append(wave * current_na * (own_ohm + body_ohm))
        return drops_uv


def _test_uv(settings: Settings, edge: int) -> float:
    config = settings.registers[2]
    if not config & 0x10:
        return 0.0
    amplitude_uv = _TEST_UV * (2 if config & 4 else 1)
    if config & 3 == 3:
        return amplitude_uv
    wave_ns = settings.clock_ns * (1 << (21 - (config & 3)))
    return amplitude_uv * _filtered_square(edge, wave_ns, settings.period_ns)


def _filtered_square(edge: int, wave_ns: float, period_ns: float) -> float:
    """A square wave of ±1 after the sinc³ filter, whose response to a step takes three samples."""
    half_ns = wave_ns / 2
    step = int((edge - 3 * period_ns) // half_ns)
    value = 1.0 if step % 2 == 0 else -1.0
    while (step + 1) * half_ns < edge:
        step += 1
        age = (edge - step * half_ns) / period_ns
        risen = (age**3 - 3 * max(0.0, age - 1) ** 3 + 3 * max(0.0, age - 2) ** 3) / 6
        value += 2 * risen if step % 2 == 0 else -2 * risen
    return value


def _gauss() -> float:
    radius = math.sqrt(-2 * math.log(1 - random.random()))
    return radius * math.cos(2 * math.pi * random.random())
