"""The emulated chips punish the mistakes that the datasheet warns of."""

import pytest

from cotside_hil.chips.chip import NEVER
from cotside_hil.chips.circuit import Circuit
from cotside_hil.chips.inputs import Scalp


def send(circuit, text, *, select=0, hz=4_000_000, mode=1, hold_ns=2000):
    circuit.set_select(select, False)
    received = circuit.clock(bytes.fromhex(text), hz, mode)
    circuit.now += hold_ns
    circuit.set_select(select, True)
    return received.hex(" ")


def awake(*commands, chips=1, **wiring):
    circuit = Circuit(Scalp(), chips, **wiring)
    circuit.now = 129_000_000
    for command in commands:
        send(circuit, command)
    return circuit


def test_registers_start_as_the_datasheet_says():
    circuit = awake("11")
    after_reset = "5e 96 c0 60 00" + " 61" * 8 + " 00" * 7 + " 0f 00 00 00"
    assert send(circuit, "20 17" + "00" * 24) == "00 00 " + after_reset
    assert circuit.flags == []


@pytest.mark.parametrize(
    ("before", "command", "options", "said"),
    [
        ([], "41 00 95", {}, "continuous mode"),
        (["11"], "41 00 95", {"hold_ns": 500}, "chip select rose"),
        (["11"], "41 00 95", {"hz": 8_000_000}, "4 tCLK apart"),
        (["11"], "41 00 95", {"mode": 0}, "mode 0"),
        (["11"], "41 00 E5", {}, "reserved"),
        (["11"], "44 00 13", {}, "reserved"),
        (["11", "06"], "11", {}, "18 tCLK"),
        (["11", "04"], "08", {}, "standby"),
        ([], "c0 00 08", {}, "no opcode"),
    ],
)
def test_a_forbidden_command_is_flagged_and_has_no_effect(before, command, options, said):
    circuit = awake(*before)
    send(circuit, command, **options)
    assert said in circuit.flags[0]
    assert circuit.chips[0].registers[1:5].hex(" ") == "96 c0 60 00"


def test_a_chip_is_deaf_during_the_power_on_wait_and_without_a_clock():
    early = Circuit(Scalp(), 1)
    early.now = 50_000_000
    assert send(early, "11 20 00 00") == "00 00 00 00"
    assert "power-on" in early.flags[0]
    cascade = awake("11", chips=2, clock="first")
    assert send(cascade, "11 20 00 00", select=1) == "00 00 00 00"
    send(cascade, "41 00 b6")
    cascade.now += 129_000_000
    assert send(cascade, "11 20 00 00", select=1).endswith("5e")


def test_microamperes_are_flagged():
    assert "microamperes" in awake("11", "44 00 08", "4f 00 01").flags[0]


def test_the_first_sample_takes_four_periods_and_needs_the_reference():
    circuit = awake("11", "45 00 60")
    assert circuit.edge_after(circuit.now) == NEVER
    send(circuit, "08")
    assert circuit.edge_after(circuit.now) - circuit.now == pytest.approx(16e6, abs=5000)
    circuit.now += 17_000_000
    assert send(circuit, "12" + "00" * 6) == "00 c0 00 00 7f ff ff"
    assert "reference" in circuit.flags[0]


def test_the_start_opcode_needs_the_pin_low():
    circuit = awake("11")
    circuit.set_start(True)
    send(circuit, "08")
    assert "START pin" in circuit.flags[0]


def test_a_continuous_read_across_the_next_sample_is_torn():
    def read(before_edge_ns):
        circuit = awake("11", "43 00 e0", "08", "10")
        circuit.now = circuit.edge_after(400_000_000) - before_edge_ns
        return send(circuit, "00" * 27).count("c0 00 00")

    assert (read(1_000_000), read(30_000)) == (1, 2)


def test_multiple_read_back_mode_breaks_a_chain():
    def second_status(config1):
        circuit = awake("11", f"41 00 {config1}", "08", chips=2, daisy_chain=True)
        circuit.now += 17_000_000
        return send(circuit, "12" + "00" * 54).split()[28]

    assert (second_status("96"), second_status("d6")) == ("c0", "00")
