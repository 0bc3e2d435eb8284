"""The firmware's viper loops as ARM machine code, and the estimate of its load."""

import runpy

import numpy as np
import pytest
from cobs import cobs

from cotside_bridge.firmware import sources
from cotside_hil.benchmarks import pico_cycles

LOAD = runpy.run_path(str(next(each for each in sources() if each.name == "load.py")))


def test_the_estimate_credits_no_more_than_the_counted_cycles():
    packing, stuffing = pico_cycles.count()
    assert 0.8 * LOAD["PACK_CYCLES"] < packing <= LOAD["PACK_CYCLES"]
    assert 0.8 * LOAD["STUFF_CYCLES"] < stuffing <= LOAD["STUFF_CYCLES"]


@pytest.mark.parametrize(
    ("chips", "rate_hz", "sent", "busy"), [(4, 500, 51.2, 68), (3, 1000, 76.3, 99)]
)
def test_without_its_savings_the_estimate_is_the_load_seen_on_an_emulated_rp2040(
    chips, rate_hz, sent, busy, monkeypatch
):
    for name in ("_CHIP_SAVED_US", "_BYTE_SAVED_US"):
        monkeypatch.setitem(LOAD["load_percent"].__globals__, name, 0)
    percent = LOAD["load_percent"](chips, rate_hz, 1000 * sent, 4_000_000, 125_000_000)
    assert percent == pytest.approx(busy, abs=2)


def test_the_arm_code_stuffs_as_the_cobs_package_reads():
    code, random = pico_cycles.loop("port", "_stuff"), np.random.default_rng(0)
    runs = [b"\7" * n + end for n in (0, 1, 253, 254, 255, 508) for end in (b"", b"\0", b"\0\1")]
    for body in [*runs, random.integers(0, 4, 600, np.uint8).tobytes()]:
        _, length, (after, out) = pico_cycles.run(code, body + b"\x55", b"\1" * 700, len(body))
        assert (out[0], out[length - 1], after) == (0, 0, body + b"\x55")
        assert cobs.decode(out[1 : length - 1]) == body


def test_the_arm_code_packs_values_and_flags_and_refuses_a_wrong_status():
    values = bytes(range(1, 49))
    # The P flags of inputs 1 and 11 are set, and all the N flags.
    frame = b"\0\xc0\x1f\xf0" + values[:24] + b"\0\xc0\x4f\xf0" + values[24:]
    layout = np.array([12, 1, 8, 0xFF00, 0, 4, 4, 0x0F00, 0x08], "<u2").tobytes()
    code = pico_cycles.loop("sampler", "_pack_row")
    _, is_sound, (_, ring, _) = pico_cycles.run(code, frame, b"\xee" * 41, 2, layout)
    assert (is_sound, ring) == (1, b"\xee\xee" + values[:36] + b"\x01\x0c\xee")
    assert pico_cycles.run(code, frame[:29] + frame[30:], bytes(41), 2, layout)[1] == 0
