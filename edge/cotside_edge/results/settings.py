"""The history of a recording's settings: which model, threshold and montage held from when."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cotside_edge.core.logs import Lines

# The keys of ``analysis.json`` that a restart may change. One that is added here gains a history.
SETTINGS_KEYS = ("model", "threshold", "sensitivity", "montage", "regions", "mains_hz")


@dataclass(frozen=True)
class Period:
    """A stretch of a recording with one set of settings. It lasts until the next.

    Parameters
    ----------
    from_s
        When it began.
    settings
        Those of `SETTINGS_KEYS` that are known, as ``analysis.json`` has them.
    """

    from_s: float
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, from_s: float, metadata: Mapping[str, Any]) -> "Period":
        """Take the settings out of some metadata.

        Parameters
        ----------
        from_s
            When they began to apply.
        metadata
            As in ``analysis.json``.
        """
        return cls(float(from_s), {key: metadata[key] for key in SETTINGS_KEYS if key in metadata})

    @property
    def model(self) -> str | None:
        """The model's identity."""
        return (self.settings.get("model") or {}).get("identity")

    @property
    def threshold(self) -> float | None:
        """The probability above which a seizure was declared."""
        return self.settings.get("threshold")

    @property
    def montage(self) -> str | None:
        """The montage's name."""
        return (self.settings.get("montage") or {}).get("name")

    def fields(self) -> dict[str, Any]:
        """Give it as an element of ``history`` in ``analysis.json``."""
        return {"from_s": self.from_s, **self.settings}


def period_at(periods: list[Period], time_s: float) -> Period:
    """Give the period in which a moment lies.

    Parameters
    ----------
    periods
        From `history`.
    time_s
        Seconds from the start of the recording.
    """
    earlier = [each for each in periods if each.from_s <= time_s] or periods[:1]
    return earlier[-1] if earlier else Period(0.0)


def _periods(elements: Iterable[tuple[Any, Any]]) -> dict[float, Period]:
    found = {}
    for from_s, metadata in elements:
        with suppress(TypeError, ValueError):
            found[float(from_s)] = Period.of(from_s, metadata)
    return found


def _from_starts(metadata: Mapping[str, Any], log: Lines, before_s: float) -> list[Period]:
    """Without a history, the log has each start's model and threshold, and the file the last's."""
    starts = [e for e in log.of_type("start", "analysis_started") if e["time_s"] < before_s - 1]
    latest = Period.of(0, {} if "history" in metadata else metadata)
    # Only the model can change while the box runs, so the rest has held since its last start.
    last_run = max((at for at, e in enumerate(starts) if e["type"] == "start"), default=0)
    periods = []
    for at, entry in enumerate(starts):
        if entry["type"] == "analysis_started":
            settings = dict(latest.settings) if at >= last_run else {}
            if entry.get("model") != latest.model or not settings:
                settings["model"] = {"identity": entry.get("model")}
            # The first analysis of a run may report late, but begins with its first second.
            begun = starts[at - 1] if at and starts[at - 1]["type"] == "start" else entry
            settings["threshold"] = entry.get("threshold")
            periods.append(Period(begun["time_s"], settings))
    return periods or ([latest] if latest.settings else [])


def history(metadata: Mapping[str, Any], log: Lines, *, before_s: float = math.inf) -> list[Period]:
    """Give the periods in order, from whichever of their two records has each.

    Parameters
    ----------
    metadata
        What ``analysis.json`` holds; empty if it is lost.
    log
        The folder's log.
    before_s
        What began at this time or later is left out.
    """
    listed = (each for each in metadata.get("history") or () if isinstance(each, dict))
    known = _periods((each.get("from_s"), each) for each in listed)
    known |= _periods((e.get("time_s"), e.get("analysis")) for e in log.of_type("settings"))
    earlier = _from_starts(metadata, log, min([*known, before_s]))
    periods: list[Period] = []
    for each in (*earlier, *(period for _, period in sorted(known.items()))):
        if each.from_s < before_s and (not periods or each.settings != periods[-1].settings):
            periods.append(each)
    return periods
