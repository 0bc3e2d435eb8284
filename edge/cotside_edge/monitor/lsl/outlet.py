"""Publishes the seizure probability and the events as two LSL streams. No EEG is published."""

import json
import math
import socket
import time
from collections.abc import Callable

from cotside_edge.config.schema import LslConfig
from cotside_edge.core.events import SeizureEvent
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.lsl.library import load_pylsl
from cotside_edge.monitor.messages import Verdict

# Starts the source id of both streams, so that no box takes them for an amplifier's.
SOURCE_PREFIX = "cotside:"


class Outlet:
    """The streams ``NAME`` and ``NAME-events``, which last as long as this object.

    Parameters
    ----------
    name
        The name of the probability's stream.
    """

    def __init__(self, name: str) -> None:
        self._pylsl = pylsl = load_pylsl()
        source = f"{SOURCE_PREFIX}{socket.gethostname()}:{name}"
        each_second = pylsl.StreamInfo(name, "Probability", 2, 1.0, "double64", source)
        each_second.set_channel_labels(["probability", "time"])
        each_second.set_channel_units(["none", "seconds"])
        events = pylsl.StreamInfo(f"{name}-events", "Markers", 1, 0.0, "string", f"{source}-events")
        self._probability, self._events = map(pylsl.StreamOutlet, (each_second, events))
        self._ongoing_onset_s: float | None = None

    def publish(self, verdict: Verdict) -> None:
        """Send one second's decision. It never waits for a receiver.

        Parameters
        ----------
        verdict
            The decision, which is stamped with the arrival of its last sample.
        """
        stamp_s = self._pylsl.local_clock() - (time.monotonic() - verdict.arrived_s)
        probability = math.nan if verdict.probability is None else verdict.probability
        self._probability.push_sample([probability, float(verdict.time_s)], stamp_s)
        if event := verdict.event:
            if event.onset_s != self._ongoing_onset_s:
                self._events.push_sample([_event_text("seizure_start", event)], stamp_s)
            self._ongoing_onset_s = event.onset_s if event.ongoing else None
            if not event.ongoing:
                self._events.push_sample([_event_text("seizure_end", event)], stamp_s)


def _event_text(what: str, event: SeizureEvent) -> str:
    fields = {"version": 1, "event": what, "onset_s": event.onset_s, "channels": event.channels}
    if what == "seizure_end":
        fields |= {"duration_s": event.duration_s, "ending": event.ending}
    return json.dumps(fields)


def publishing(config: LslConfig, report: Callable[[object], None]) -> Callable[[object], None]:
    """Make `report` also publish the decisions that pass through it, if an outlet is set up.

    Parameters
    ----------
    config
        The ``[lsl]`` section.
    report
        Takes the analysis's reports.
    """
    if config.outlet is None:
        return report
    try:
        outlet = Outlet(config.outlet)
    except RuntimeError:
        raise CotsideError(
            "the LSL outlet cannot be opened. Check the network and lsl_api.cfg, or remove outlet "
            "from [lsl]."
        ) from None

    def report_and_publish(message: object) -> None:
        report(message)
        if isinstance(message, Verdict):
            outlet.publish(message)

    return report_and_publish
