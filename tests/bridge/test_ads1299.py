"""The driver against the emulated chips. Expected register values are from the datasheet."""

import math

import numpy as np
import pytest

from cotside_bridge import ads1299 as driver
from cotside_bridge.ads1299 import Ads1299, Ads1299Error, Bus, SettingError
from cotside_bridge.spi.sampling import decode
from cotside_hil.chips.circuit import Circuit
from cotside_hil.chips.inputs import Scalp

UV_PER_COUNT = 4.5e6 / 24 / 2**23


class Numbered(Scalp):
    """Channel n reads 1000 n - 5000 counts."""

    def __init__(self, reference="srb1", off=()):
        self.reference, self.off = reference, off

    def voltages_uv(self, first_channel, count, edge):
        return [(1000 * (first_channel + n) - 5000) * UV_PER_COUNT for n in range(count)]

    def impedance_ohm(self, channel, edge):
        return math.inf if channel in self.off else 5000.0


class Wires(Bus):
    select_count = 16

    def __init__(self, circuit, *, pins=True):
        self.circuit, self.has_start_pin, self.damage = circuit, pins, bytes

    def transfer(self, select, sent, received):
        self.circuit.set_select(select, False)
        received[:] = self.circuit.clock(self.damage(sent), driver.COMMAND_HZ, 1)
        self.sleep_us(3)
        self.circuit.set_select(select, True)

    def set_reset(self, level):
        if self.has_start_pin:
            self.circuit.set_reset(level)

    def set_start(self, level):
        if self.has_start_pin:
            self.circuit.set_start(level)

    def sleep_us(self, duration_us):
        self.circuit.now += 1000 * duration_us


def powered(chips=1, scalp=None, *, pins=True, **wiring):
    wires = Wires(Circuit(scalp or Numbered(), chips, **wiring), pins=pins)
    adc = Ads1299(wires, daisy_chain=wiring.get("daisy_chain", False))
    adc.power_up()
    return adc, wires


def setup(channels=0, rate_hz=0, gain=0, signal=0, reference=0, bias=0, lead_off=0):
    return channels, rate_hz, gain, signal, reference, bias, lead_off


def one_sample(adc, wires, wanted, unused=0):
    adc.configure(wanted, unused=unused)
    adc.start()
    wires.circuit.now = wires.circuit.edge_after(wires.circuit.now)
    adc.read()
    assert all(adc.frame[at] >> 4 == 0b1100 for at in adc.status_at)
    assert wires.circuit.flags == []
    counts, lead_off = decode(adc, bytes(adc.frame), adc.complete(wanted)[0])
    return counts[:, 0].tolist(), np.flatnonzero(lead_off).tolist()


@pytest.mark.parametrize("pins", [True, False])
@pytest.mark.parametrize("channels", [4, 6, 8])
@pytest.mark.parametrize(
    "wiring",
    [{}, {"clock": "first"}, {"daisy_chain": True}],
)
def test_one_to_sixteen_chips_are_found_and_read_in_order(wiring, channels, pins):
    for chips in (1, 2, 9, 16):
        last = chips * channels - 1
        adc, wires = powered(chips, Numbered(off=[last]), pins=pins, channels=channels, **wiring)
        counts, off = one_sample(adc, wires, setup())
        assert counts == [*range(-5000, 1000 * last - 5000, 1000), 2**23 - 1]
        assert off == [last]


def test_the_registers_hold_the_datasheets_values():
    adc, wires = powered(2, clock="first")
    one_sample(adc, wires, setup(channels=11, rate_hz=500, gain=12))
    first, second = (chip.registers[1:0x12].hex(" ") for chip in wires.circuit.chips)
    assert first == "b5 c0 ed 00 50 50 50 50 50 50 50 50 ff ff ff 00 00"
    assert second == "95 c0 e1 00 50 50 50 81 81 81 81 81 07 07 07 00 00"


@pytest.mark.parametrize(("name", "code", "sign"), [("srb2", 2, -1), ("differential", 3, 1)])
def test_the_other_references(name, code, sign):
    adc, wires = powered(1, Numbered(name, off=[2]))
    counts, off = one_sample(adc, wires, setup(reference=code))
    assert (counts[0], off) == (-5000 * sign, [2])


@pytest.mark.parametrize("gain", [1, 2, 4, 6, 8, 12, 24])
def test_the_test_signal_has_the_datasheets_height(gain):
    counts, _ = one_sample(*powered(), setup(gain=gain, signal=driver.TEST))
    assert np.abs(counts) == pytest.approx([83_886 * gain / 24] * 8, abs=1)


@pytest.mark.parametrize("pins", [True, False])
def test_chips_left_converting_by_another_program_are_taken_over(pins):
    adc, wires = powered(3, pins=pins, clock="first")
    one_sample(adc, wires, setup(gain=1))
    for chip in wires.circuit.chips:
        chip.continuous = True
    adc = Ads1299(wires)
    adc.power_up()
    assert one_sample(adc, wires, setup())[0][-1] == 18_000


def test_microamperes_are_refused_by_every_route():
    adc, wires = powered()
    for current_na in (6000, 24_000, 18):
        with pytest.raises(SettingError, match="refused"):
            adc.configure(setup(), current_na=current_na)
    for value in (0x08, 0x0C, 0x0E):
        with pytest.raises(SettingError, match="through the baby"):
            adc.write_register(0, 0x04, value)
    assert wires.circuit.chips[0].registers[4] == 0


def test_a_bit_flipped_into_the_current_is_caught_before_it_flows():
    adc, wires = powered()
    wires.damage = lambda sent: b"\x44\x00\x08" if sent[0] == 0x44 else sent
    with pytest.raises(Ads1299Error, match="register 04 of chip 1 reads 08"):
        adc.configure(setup())
    assert (wires.circuit.chips[0].registers[4], wires.circuit.flags) == (0, [])


def test_a_write_that_lands_on_an_earlier_register_is_caught():
    adc, wires = powered()
    wires.damage = lambda sent: b"\x4f\x00\x00" if sent[0] == 0x50 else sent
    with pytest.raises(Ads1299Error, match="register 0F of chip 1 reads 00"):
        adc.configure(setup())


def test_an_unused_input_gets_no_current_no_flag_and_no_part_in_the_bias():
    adc, wires = powered(2, Numbered(off=[1, 9, 12]))
    assert one_sample(adc, wires, setup(), unused=1 << 1 | 1 << 9)[1] == [12]
    assert [chip.registers[0x0D:0x11].hex() for chip in wires.circuit.chips] == ["fdfdfd00"] * 2


def test_a_chain_excites_an_input_only_if_every_chip_has_it_and_says_so():
    adc, wires = powered(2, daisy_chain=True)
    flagged = one_sample(adc, wires, setup(channels=15, signal=driver.IMPEDANCE), unused=1 << 10)[1]
    assert [chip.registers[0x0F] for chip in wires.circuit.chips] == [0x7B, 0x7B]
    assert flagged == [2, 7, 10]


def test_a_lost_srb2_reference_goes_to_the_rail_and_flags_no_lead():
    adc, wires = powered(1, Numbered("srb2", off=[-1]))
    assert one_sample(adc, wires, setup(reference=driver.SRB2)) == ([2**23 - 1] * 8, [])


def test_stopping_turns_the_currents_off():
    adc, wires = powered(2)
    one_sample(adc, wires, setup(signal=driver.IMPEDANCE))
    assert [chip.registers[0x0F] for chip in wires.circuit.chips] == [0xFF, 0xFF]
    adc.stop()
    assert not any(chip.registers[n] for chip in wires.circuit.chips for n in (0x0F, 0x10))


def test_what_cannot_be_done_is_explained():
    with pytest.raises(Ads1299Error, match="ID reads FF"):
        powered(0)
    adc, _ = powered(2)
    for wanted, said in {
        setup(channels=17): "only 16 answer",
        setup(rate_hz=256): "250, 500 or 1000",
        setup(gain=3): "no gain of 3",
        setup(signal=9): "not known",
    }.items():
        with pytest.raises(SettingError, match=said):
            adc.configure(wanted)
