"""What is on the bench: the chips, the signal at their electrodes, and what will go wrong."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.settings import Reference

STAND_INS = Path(__file__).parent / "stand-ins"


class LeadOff(NamedTuple):
    """Channel -1 is the reference electrode."""

    channel: int
    first_sample: int
    end_sample: int


class Fault(NamedTuple):
    """A hold-up keeps the reader from running for `amount` µs, and a hang for good. A brown-out
    resets chip `amount`."""

    sample: int
    kind: Literal["hold-up", "hang", "brown-out"]
    amount: int = 0


@dataclass(frozen=True, kw_only=True)
class Bench:
    """The chips convert `samples_uv[channel, sample]` at whatever rate they are set to, in a loop.

    It begins with their first conversion of the electrodes. Time runs at up to `speed` times the
    wall clock. On a `patient` bench it stands still while the box is slow to read.
    """

    samples_uv: NDArray[np.float64] = field(default_factory=lambda: np.zeros((8, 1)))
    # By default, as many as the signal needs.
    chips: int | None = None
    chip_channels: int = 8
    daisy_chain: bool = False
    filler_bits: int = 0
    reference: Reference = "srb1"
    clock: Literal["external", "first"] = "external"
    clock_error_ppm: float = 0.0
    # Repeated over the channels.
    impedances_ohm: tuple[float, ...] = (5000.0,)
    leads_off: tuple[LeadOff, ...] = ()
    faults: tuple[Fault, ...] = ()
    speed: float = 1.0
    patient: bool = True

    @property
    def chip_count(self) -> int:
        needed = -(-len(self.samples_uv) // self.chip_channels)
        return needed if self.chips is None else self.chips

    def write(self, folder: Path) -> None:
        """For `cotside_hil.chips.world`."""
        circuit = ("daisy_chain", "filler_bits", "clock", "clock_error_ppm")
        plain = ("speed", "patient", "reference", "impedances_ohm", "leads_off", "faults")
        description = {name: getattr(self, name) for name in plain} | {
            "chips": self.chip_count,
            "signal_shape": self.samples_uv.T.shape,
            "circuit": {name: getattr(self, name) for name in circuit}
            | {"channels": self.chip_channels},
        }
        (folder / "bench.json").write_text(json.dumps(description))
        (folder / "signal").write_bytes(self.samples_uv.T.astype("<f8").tobytes())
        for name in ("began", "flags"):
            (folder / name).touch()


def read_flags(folder: Path) -> list[str]:
    return sorted(set((folder / "flags").read_text().splitlines()))
