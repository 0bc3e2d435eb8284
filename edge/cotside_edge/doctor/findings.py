"""The outcome of one check."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from cotside_edge.errors import CotsideError

Status = Literal["ok", "warning", "failed", "skipped"]
Verdict = tuple[Status, str]


@dataclass(frozen=True)
class Finding:
    """`text` gives what was measured and, unless that is in order, the remedy."""

    check: str
    status: Status
    text: str


def attempt(check: str, judge: Callable[[], Verdict]) -> Finding:
    """A check that cannot be made has failed."""
    try:
        return Finding(check, *judge())
    except (CotsideError, OSError) as error:
        return Finding(check, "failed", str(error))
