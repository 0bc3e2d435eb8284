"""What the monitor and its analysis process say to each other. Nothing here needs SciPy."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from cotside_edge.config import BoxConfig
from cotside_edge.recorder import Layout, Second


@dataclass(frozen=True)
class Prepare:
    """Load the model. The first request."""

    config: BoxConfig


@dataclass(frozen=True, kw_only=True)
class Begin:
    """The second request. `Second` and `Silence` follow, and then `Finish`."""

    layout: Layout
    folder: Path
    start: datetime
    first_second: int


@dataclass(frozen=True)
class Silence:
    """Time has passed without data. `partial` is the second in which the data stopped."""

    to_second: int
    partial: Second | None
    arrived_s: float


@dataclass(frozen=True)
class Finish:
    pass


@dataclass(frozen=True)
class Done:
    """The last answer to every request."""


@dataclass(frozen=True)
class Refused:
    """Bad input, such as a damaged bundle."""

    reason: str


@dataclass(frozen=True, kw_only=True)
class EventReport:
    """`columns` holds what the describers have added to its row in `events.tsv` so far."""

    onset_s: float
    duration_s: float
    detected_s: float
    confidence: float
    channels: tuple[str, ...]
    ongoing: bool
    columns: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A decision. `faults` says in words what is wrong with each channel that has a fault."""

    time_s: int
    probability: float | None
    reason: str | None
    event: EventReport | None
    faults: dict[int, str]
