"""Which alarm conditions hold, each with the words that the nurse will read."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from cotside_edge.alarms.machine import Condition
from cotside_edge.config.schema import AlarmsConfig
from cotside_edge.core.coverage import MISSING, NO_ELECTRODES, NO_SCORE, SIDES, STARTING, sides_text
from cotside_edge.core.events import SeizureEvent
from cotside_edge.electrodes import side_of
from cotside_edge.monitor.coverage_history import Lapse
from cotside_edge.monitor.status import Status

NO_DATA_S = 2.0
_STALLED_DISK_S = 5.0
# A suppressed brain can look flat or bridged for a few seconds, and handling makes short swings.
_LEAD_OFF_S, _OTHER_FAULT_S = 2, 10
# The burden has worsened with each further half of its limit.
_BURDEN_STEP = 0.5

CHECK_CABLE = "Check the board's cable and power."
WATCH_THE_BABY = "Watch the baby yourself, and restart the box if this lasts."
CLEARS = "This clears after half a minute of good signal."
WAIT = "It needs a few seconds of clean EEG."

_MOST_NAMED = 6
# The cause in the nurse's words, and the remedy; {} stands for the electrodes meant.
_CAUSES = {
    "lead off": ("leads are off", "Reattach {}."),
    "clipped": ("inputs are out of range", "Reattach {}."),
    "flat": ("the signal is flat", "Check {} and their plugs."),
    "hum only": ("there is only mains hum", "Reattach {}."),
    "bridged": ("electrodes are bridged", "Wipe away the gel or fluid between {}."),
    "excessive": ("the signal swings too much", "Secure {} and their wires."),
    "reference lost": ("the reference is lost", "Reattach the reference electrode."),
    "bias lost": ("the bias electrode is off", "Reattach the bias (ground) electrode."),
    NO_ELECTRODES: ("it has no electrodes", "Put electrodes on both sides, and name them."),
    NO_SCORE: ("the model gives no score", WATCH_THE_BABY),
    MISSING: ("data is missing", CHECK_CABLE),
    STARTING: ("the detector is starting", WAIT),
}


def some_of(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def capital(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def unwatched(cause: str, sides: Collection[str]) -> str:
    """Such as `the left side is unwatched: the signal is flat`."""
    return f"{sides_text(sides)} is unwatched: {_CAUSES[cause][0]}"


def remedy(cause: str, sides: Collection[str]) -> str:
    """Such as `Reattach the left electrodes.`"""
    if len(sides) == 1:
        return _CAUSES[cause][1].format(f"the {next(iter(sides))} electrodes")
    return _CAUSES[cause][1].format("the electrodes")


def no_data(problem: str) -> Condition:
    """The board is silent. The link's own account, which may name a device, comes last."""
    detail = f" ({problem.rstrip('.')})" if problem else ""
    return Condition(f"No data from the board. {CHECK_CABLE}{detail}")


def dropping_out() -> Condition:
    """Data comes, but with too many gaps for the detector."""
    return Condition(f"Data from the board is being lost. {CHECK_CABLE}", "Data being lost")


def seizure(event: SeizureEvent) -> Condition:
    """The side is that of the derivations involved; spreading to the other one is a worsening."""
    placed = {side_of(name) for name in event.channels}
    sides = [side for side in SIDES if side in placed]
    where = "both sides" if len(sides) > 1 else f"{sides[0]} side" if sides else "side unknown"
    title = f"Seizure, {where}"
    return Condition(f"{title}: {some_of(event.channels)}", title, sides)


def poor_signal(lapse: Lapse) -> Condition:
    """Too little of the head, or of the time, is watched."""
    title = f"{lapse.sides[0].capitalize()} side unwatched" if len(lapse.sides) == 1 else ""
    message = f"{capital(unwatched(lapse.cause, lapse.sides))}. {remedy(lapse.cause, lapse.sides)}"
    return Condition(message, title or "EEG unwatched", lapse.sides)


def faulty_electrodes(faults: Mapping[str, tuple[str, int]]) -> Condition | None:
    """From each faulty EEG channel's quality, and the seconds that it has been faulty. What all
    channels share is another alarm's to tell."""
    by_fault: dict[str, list[str]] = {}
    for name, (quality, for_s) in faults.items():
        # A board without lead-off detection shows a loose electrode as an input at its rail.
        fault = quality.split(", ")[0].replace("clipped", "lead off")
        is_shared = MISSING in quality or "reference lost" in quality
        if not is_shared and for_s >= (_LEAD_OFF_S if fault == "lead off" else _OTHER_FAULT_S):
            by_fault.setdefault(fault, []).append(name)
    if not by_fault:
        return None
    message = "; ".join(f"{fault}: {some_of(names)}" for fault, names in by_fault.items())
    return Condition(capital(message), parts=[name for each in by_fault.values() for name in each])


def conditions(status: Status, config: AlarmsConfig) -> Iterator[tuple[str, Condition]]:
    """Those that the status alone shows."""
    if (burden := status.burden_min_per_h) >= config.burden_min_per_h:
        steps = _steps(burden / config.burden_min_per_h / _BURDEN_STEP)
        message = f"{burden:.0f} min of seizure in the last hour"
        yield "seizure_burden", Condition(message, parts=steps)
    if status.link.silent_s > NO_DATA_S:
        yield "no_data", no_data(status.link.health.problem)
    disk = status.disk
    if disk.fault or disk.waiting_s > _STALLED_DISK_S:
        message = f"Not recording: {disk.fault or 'the disk has stalled'}"
        yield "disk", Condition(message)
    elif disk.hours_left is not None and disk.hours_left < config.disk_low_h:
        halvings = _steps(math.log2(config.disk_low_h / max(disk.hours_left, 0.1)))
        message = f"The disk will be full in {disk.hours_left:.1f} h"
        yield "disk_low", Condition(message, parts=halvings)
    if status.shed:
        stages = "; ".join(f"{name} ({reason})" for name, reason in status.shed.items())
        yield "overload", Condition(f"Not running: {stages}", parts=list(status.shed))


def _steps(count: float) -> list[str]:
    return [str(step) for step in range(int(count))]
