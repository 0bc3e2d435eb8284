"""What the prefiltering field of an EDF signal says was done to its values."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cotside_edge.core.signals import Floats
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.edf_header import EdfHeader, EdfSignal
from cotside_edge.recordings.store import named

_NUMBER = r"\d*\.?\d+(?:[eE][-+]?\d+)?"
_LOGARITHM = re.compile(rf"sign\*LN\[sign\*\((.*?)\)/\( *({_NUMBER}) *\)\]/\( *({_NUMBER}) *\)")
_CORNER = re.compile(r"\b([HL])P: *(\d+(?:[.,]\d+)?) *Hz", re.IGNORECASE)
# An aEEG monitor keeps 2 to 15 Hz, and many seizures of newborns are slower than that.
_HIGH_PASS_HZ, _LOW_PASS_HZ = 2.0, 15.0
_LARGEST_EXPONENT = 80.0


class Logarithm(NamedTuple):
    """EDF's way to store a wide range: N stands for ``least * exp(step * N)``, with N's sign."""

    unit: str
    least: float
    step: float

    def undo(self, stored: Floats) -> Floats:
        sizes = self.least * np.exp(np.minimum(self.step * np.abs(stored), _LARGEST_EXPONENT))
        return np.asarray(np.sign(stored) * sizes)


def logarithm_of(header: EdfHeader, signal: EdfSignal) -> Logarithm | None:
    if signal.unit.lower() != "filtered":
        return None
    found = _LOGARITHM.search(signal.prefiltering)
    if not (found and all(0 < float(number) < 1e30 for number in found.groups()[1:])):
        raise RecordingError(
            f"{header.path}: {signal.label!r} is stored as logarithms, but the header does not "
            "say of what. Export it again, in microvolts."
        )
    return Logarithm(found[1].strip(), float(found[2]), float(found[3]))


def narrow_bands(eeg: Sequence[EdfSignal]) -> Iterator[str]:
    """A sentence for each filter that has taken away part of what a seizure is found by."""
    labels = defaultdict(list)
    for signal in eeg:
        for side, text in _CORNER.findall(signal.prefiltering):
            corner_hz = float(text.replace(",", "."))
            if side in "Hh" and corner_hz >= _HIGH_PASS_HZ:
                labels[f"below {corner_hz:g} Hz"].append(signal.label)
            elif side in "Ll" and 0 < corner_hz <= _LOW_PASS_HZ:
                labels[f"above {corner_hz:g} Hz"].append(signal.label)
    for band, each in labels.items():
        yield (
            f"{named(each)}: the header says that all {band} was filtered out, so seizures may be "
            "missed. If you can, export the EEG without filters."
        )
