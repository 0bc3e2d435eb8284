"""What is on the bench: the chips, the signal at their electrodes, and what will go wrong."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.settings import Reference

STAND_INS = Path(__file__).parent / "stand-ins"


class LeadOff(NamedTuple):
    """A time during which an electrode on the bench is off.

    Parameters
    ----------
    channel
        Its channel, from 0. Channel -1 is the reference electrode, and -2 the bias electrode.
    first_sample, end_sample
        The first sample without it, and the first with it again.
    """

    channel: int
    first_sample: int
    end_sample: int


class Fault(NamedTuple):
    """Something that goes wrong on the bench.

    Parameters
    ----------
    sample
        When it happens.
    kind
        A ``hold-up`` keeps the reader from running for a while, and a ``hang`` for good. A
        ``brown-out`` resets one chip.
    amount
        The hold-up's length in microseconds, or the index of the chip.
    """

    sample: int
    kind: Literal["hold-up", "hang", "brown-out"]
    amount: int = 0


@dataclass(frozen=True, kw_only=True)
class Bench:
    """What an emulated board is made of: its chips, the signal at their electrodes, and its faults.

    Parameters
    ----------
    samples_uv
        ``[channel, sample]``. The chips convert it in a loop, at whatever rate they are set to. It
        begins with their first conversion of the electrodes.
    chips
        How many chips there are; by default, as many as the signal needs.
    chip_channels
        The channels of each: 4, 6 or 8.
    daisy_chain
        Whether they form a chain on one chip select.
    filler_bits
        It has no effect: chained chips put no bit between their frames.
    reference
        How the reference electrode is wired: ``srb1``, ``srb2`` or ``differential``.
    clock
        Whether the chips' clock is ``external``, comes from the ``first`` of them, or is each one's
        ``own``.
    clock_error_ppm
        How fast that clock runs.
    slip_ppm
        How much faster each chip's own clock runs than that of the one before. The default was
        measured on a PiEEG-16.
    register_hz
        The SPI clock above which some register reads go wrong, if there is one.
    series_ohm
        The board's resistor in each input. A Cyton has its own.
    currents_na
        What each input's lead-off source gives in place of 6 nA, repeated over the channels.
    impedances_ohm
        Those of the electrodes, repeated over the channels.
    leads_off
        When electrodes come off.
    faults
        What else goes wrong.
    speed
        Time runs at up to this many times the wall clock.
    patient
        Whether time stands still while the box is slow to read.
    """

    samples_uv: NDArray[np.float64] = field(default_factory=lambda: np.zeros((8, 1)))
    chips: int | None = None
    chip_channels: int = 8
    daisy_chain: bool = False
    filler_bits: int = 0
    reference: Reference = "srb1"
    clock: Literal["external", "first", "own"] = "external"
    clock_error_ppm: float = 0.0
    slip_ppm: float = 400.0
    register_hz: int | None = None
    series_ohm: float = 0.0
    currents_na: tuple[float, ...] = (6.0,)
    impedances_ohm: tuple[float, ...] = (5000.0,)
    leads_off: tuple[LeadOff, ...] = ()
    faults: tuple[Fault, ...] = ()
    speed: float = 1.0
    patient: bool = True

    @property
    def chip_count(self) -> int:
        """How many chips there are."""
        needed = -(-len(self.samples_uv) // self.chip_channels)
        return needed if self.chips is None else self.chips

    def write(self, folder: Path) -> None:
        """Store the bench for the process that emulates the chips.

        Parameters
        ----------
        folder
            An existing folder, which `cotside_hil.chips.world` then reads.
        """
        circuit = ("daisy_chain", "clock", "clock_error_ppm", "slip_ppm", "register_hz")
        plain = ("speed", "patient", "reference", "impedances_ohm", "leads_off", "faults")
        analog = ("series_ohm", "currents_na")
        description = {name: getattr(self, name) for name in plain + analog} | {
            "chips": self.chip_count,
            "signal_shape": self.samples_uv.T.shape,
            "circuit": {name: getattr(self, name) for name in circuit}
            | {"channels": self.chip_channels},
        }
        (folder / "bench.json").write_text(json.dumps(description))
        (folder / "signal").write_bytes(self.samples_uv.T.astype("<f8").tobytes())
        for name in ("began", "flags"):
            (folder / name).touch()


def as_pieeg(bench: Bench) -> Bench:
    """Give a bench what a third party has measured on PiEEG boards.

    Parameters
    ----------
    bench
        One chip for a PiEEG-8, and two for a PiEEG-16.
    """
    # These currents give the measured 58.5 to 65.9 µV for each 10 kΩ.
    currents_na = (4.97, 5.05, 5.6, 5.1, 5.3, 5.2, 5.45, 5.25)
    return replace(
        bench, clock="own", register_hz=1_000_000, series_ohm=5400.0, currents_na=currents_na
    )


def read_flags(folder: Path) -> list[str]:
    """List what the emulated chips have flagged as forbidden.

    Parameters
    ----------
    folder
        The one given to `Bench.write`.
    """
    return sorted(set((folder / "flags").read_text().splitlines()))
