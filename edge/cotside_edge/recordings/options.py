"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
