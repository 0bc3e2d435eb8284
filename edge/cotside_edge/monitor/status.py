"""The state of the box at one moment, for whoever shows it."""

from dataclasses import dataclass
from typing import Literal

from cotside_edge.monitor.acquisition import LinkStatus
from cotside_edge.monitor.messages import Verdict
from cotside_edge.recorder import DiskStatus

State = Literal["seizure", "no_seizure", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Status:
    """`verdict` is None unless it is fresh; `reason` says why the state is unknown."""

    state: State
    reason: str | None
    verdict: Verdict | None
    event_count: int
    link: LinkStatus
    disk: DiskStatus
