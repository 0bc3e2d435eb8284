"""What `cotside doctor` must say of electrodes that are off, on any emulated board."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cotside_bridge import LinkSettings
from cotside_edge.config import BoxConfig
from cotside_edge.doctor.checks import BoardChecks
from cotside_hil.chips.inputs import BIAS, REFERENCE
from cotside_hil.rig import Bench, EmulatedPi, LeadOff
from cotside_hil.rig.bench import as_pieeg
from cotside_hil.scenarios.checks import Board, Maker, expect

IMPEDANCES_OHM = (2000.0, 5000.0, 20_000.0, 40_000.0)
_LOOSE = 4


def pieeg(bench: Bench) -> Board:
    """Make a PiEEG of 8 or 16 channels, whose settings name nothing but its model."""
    board = EmulatedPi(as_pieeg(bench))
    board.settings = LinkSettings(model=f"pieeg-{8 * bench.chip_count}")
    return board


def _finding(make: Maker, channels: int, off: int) -> str:
    """Under EEG, an offset of each electrode's own, and mains hum."""
    random, times_s = np.random.default_rng(0), np.arange(2500) / 250
    samples_uv = random.normal(0, 5, (channels, 2500)) + random.normal(0, 9000, (channels, 1))
    samples_uv += 300 * np.sin(2 * np.pi * 50 * times_s)
    bench = Bench(samples_uv=samples_uv, impedances_ohm=IMPEDANCES_OHM, speed=20)
    with make(replace(bench, leads_off=(LeadOff(off, 0, 10**9),))) as board:
        checks = BoardChecks(board.source, BoxConfig(board=board.settings))
        checks.labels = [f"EEG {number}" for number in range(1, channels + 1)]
        status, text = checks.impedances()
        expect(status == "failed", f"{status}: {text}")
    return text


def _names_only(name: str, other: str, off: int) -> Callable[[Maker, int], str]:
    def scenario(make: Maker, channels: int) -> str:
        text = _finding(make, channels, off)
        expect(re.search(f"the {name}[^.:]* is off", text), text)
        expect(other not in text and "EEG" not in text, text)
        return text

    scenario.__doc__ = f"`doctor` names a lost {name} electrode, and gives no impedances."
    return scenario


lost_reference = _names_only("reference", "bias", REFERENCE)
lost_bias = _names_only("bias", "reference", BIAS)


def loose_lead(make: Maker, channels: int) -> str:
    """`doctor` names one loose lead, and has the others' impedances to 10 % and 1 kΩ."""
    text = _finding(make, channels, _LOOSE)
    expect(text.endswith(f"Apply EEG {_LOOSE + 1} again."), text)
    found_ohm = 1000 * np.array(re.findall(r"([\d.]+) kΩ", text), float)
    wanted_ohm = np.delete(np.resize(IMPEDANCES_OHM, channels), _LOOSE)
    expect(len(found_ohm) == len(wanted_ohm), text)
    expect(np.allclose(found_ohm, wanted_ohm, rtol=0.1, atol=1000), text)
    return f"the other {len(found_ohm)} are within {abs(found_ohm - wanted_ohm).max() / 1e3:.1f} kΩ"
