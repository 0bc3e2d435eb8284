"""What the analyses that follow detection look like, so that the pipeline can run and shed them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from cotside_edge.detection import Decision, SeizureEvent
from cotside_edge.preprocessing import Epoch
from cotside_edge.signals import Bools, Channel, Floats
from cotside_edge.tsv import Cell


class Stage(Protocol):
    """Works on each second and stores its own results.

    Seconds come in order, but those during which the stage was shed are left out.
    """

    def push(self, epoch: Epoch, decision: Decision) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class EventWindow:
    """The EEG of an event, up to 16 s of it: `samples_uv[channel, sample]` at 64 Hz.

    There is a row for every channel of the source; `usable` marks the EEG that was good throughout.
    """

    event: SeizureEvent
    channels: tuple[Channel, ...]
    start_s: float
    samples_uv: Floats
    usable: Bools


class EventDescriber(Protocol):
    def describe(self, window: EventWindow) -> Mapping[str, Cell]:
        """Further columns for the event's row in `events.tsv`."""
