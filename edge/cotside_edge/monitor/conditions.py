"""Which alarm conditions hold, each with the words that the nurse will read."""

from collections.abc import Iterator

from cotside_edge.config.schema import AlarmsConfig
from cotside_edge.monitor.status import UNKNOWN_QUALITY, Status
from cotside_edge.signals import ChannelKind

NO_DATA_S = 2.0
_STALLED_DISK_S = 5.0
_MOST_NAMED = 6


def some_of(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def conditions(status: Status, config: AlarmsConfig) -> Iterator[tuple[str, str]]:
    """Those that the status alone shows."""
    if status.burden_min_per_h >= config.burden_min_per_h:
        yield "seizure_burden", f"{status.burden_min_per_h:.0f} min of seizure in the last hour"
    if status.link.silent_s > NO_DATA_S:
        yield "no_data", f"No data. {status.link.health.problem}".strip()
    eeg = [each for each in status.channels if each.kind == ChannelKind.EEG]
    # Whatever the channels say now: they may flicker, or be bridged. The alarm's delay outlasts
    # the filling of the detector's window.
    if status.probability is None and any(each.quality != UNKNOWN_QUALITY for each in eeg):
        yield "poor_signal", "The EEG cannot be judged. Check the electrodes."
    # A board without lead-off detection shows a loose electrode as an input at its rail.
    if off := [each.name for each in eeg if "lead off" in each.quality or "clip" in each.quality]:
        yield "leads_off", f"Lead off: {some_of(off)}"
    disk = status.disk
    if disk.fault:
        yield "disk", f"Not recording: {disk.fault}"
    elif disk.waiting_s > _STALLED_DISK_S:
        yield "disk", "Not recording: the disk has stalled"
    elif disk.hours_left is not None and disk.hours_left < config.disk_low_h:
        yield "disk_low", f"The disk will be full in {disk.hours_left:.1f} h"
    if status.shed:
        stages = "; ".join(f"{name} ({reason})" for name, reason in status.shed.items())
        yield "overload", f"Not running: {stages}"
