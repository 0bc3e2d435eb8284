"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cotside_edge.errors import CotsideError
from cotside_edge.recordings.limits import MAX_RATE_HZ, MIN_RATE_HZ
from cotside_edge.recordings.units import UV_PER_UNIT, voltage_unit


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is a keyword of `open_recording` and a flag of the commands."""

    # The unit of the EEG, in place of what the file says: V, mV, uV or nV.
    unit: str | None = None
    # The sampling rate of a text export, in place of its time column.
    rate_hz: float | None = None
    # New labels, by the file's label or by channel number from 1.
    rename: Mapping[str, str] = field(default_factory=dict)
    # The code page of a text export that is not Unicode.
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and voltage_unit(self.unit) is None:
            raise CotsideError(
                f"--unit is {self.unit!r}, but must be one of {', '.join(UV_PER_UNIT)}."
            )
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise CotsideError(
                f"--rate is {self.rate_hz:g}, but must be from {MIN_RATE_HZ:g} to "
                f"{MAX_RATE_HZ:g} Hz."
            )
