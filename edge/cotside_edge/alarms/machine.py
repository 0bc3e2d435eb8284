"""Which alarms stand and which of them sound. It does no I/O and reads no clock."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

Priority = Literal["low", "medium", "high"]
Action = Literal["raised", "ended", "cleared", "acknowledged", "reminded"]


def rank(priority: Priority) -> int:
    return get_args(Priority).index(priority)


@dataclass(frozen=True)
class Kind:
    """The condition must hold for `delay_s` to raise it, and be gone for `hold_s` to end it.

    One that `latches` stays after its condition has gone, until somebody has seen it.
    """

    priority: Priority
    delay_s: float = 0.0
    hold_s: float = 3.0
    latches: bool = False


KINDS = {
    "seizure": Kind("high", hold_s=0, latches=True),
    "seizure_burden": Kind("high", hold_s=60),
    "no_data": Kind("medium"),
    "detector_down": Kind("medium"),
    "poor_signal": Kind("medium", delay_s=20),
    "disk": Kind("medium"),
    "leads_off": Kind("low", delay_s=3),
    "disk_low": Kind("low", hold_s=60),
    "overload": Kind("low"),
    "output": Kind("low"),
}


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """`since_s` is on the recording's clock. One that is not `active` is over, but unseen."""

    kind: str
    priority: Priority
    message: str
    since_s: float
    active: bool = True
    acknowledged: bool = False
    silenced: bool = False

    @property
    def sounds(self) -> bool:
        return not (self.acknowledged or self.silenced)


@dataclass(frozen=True)
class Change:
    action: Action
    alarm: Alarm


class AlarmMachine:
    """`now_s` is any steady clock. Each method returns what it changed."""

    def __init__(self, *, reminder_s: float = 600.0) -> None:
        self._reminder_s = reminder_s
        self._alarms: dict[str, Alarm] = {}
        self._true_since_s: dict[str, float] = {}
        self._last_true_s: dict[str, float] = {}
        self._acknowledged_s: dict[str, float] = {}
        self._silent_until_s = -math.inf

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._alarms[kind] for kind in KINDS if kind in self._alarms)

    @property
    def sounding(self) -> Priority | None:
        return next((alarm.priority for alarm in self.alarms if alarm.sounds), None)

    def silence_left_s(self, now_s: float) -> float:
        return max(0.0, self._silent_until_s - now_s)

    def restore(self, entries: Iterable[Mapping[str, Any]]) -> None:
        """Bring back, from an earlier run's log, the latching alarms that nobody has seen."""
        for entry in entries:
            kind = str(entry.get("kind"))
            if entry.get("type") != "alarm" or kind not in KINDS or not KINDS[kind].latches:
                continue
            if entry.get("action") in ("acknowledged", "cleared"):
                self._alarms.pop(kind, None)
            else:
                self._alarms[kind] = Alarm(
                    kind=kind,
                    priority=KINDS[kind].priority,
                    message=str(entry.get("message")),
                    since_s=entry.get("since_s", 0.0),
                    active=False,
                )

    def update(self, now_s: float, time_s: float, conditions: Mapping[str, str]) -> list[Change]:
        """`conditions` has a message for each kind whose condition holds now."""
        if not self.silence_left_s(now_s):
            self.silence(now_s, 0)
        changes = (
            self._holds(kind, conditions[kind], now_s, time_s)
            if kind in conditions
            else self._is_gone(kind, now_s)
            for kind in KINDS
        )
        return [change for change in changes if change]

    def acknowledge(self, now_s: float, kind: str | None = None) -> list[Change]:
        changes = []
        for alarm in self.alarms:
            if kind in (None, alarm.kind) and not alarm.acknowledged:
                self._acknowledged_s[alarm.kind] = now_s
                changes.append(self._set("acknowledged", replace(alarm, acknowledged=True)))
                if not alarm.active:
                    changes.append(Change("cleared", self._alarms.pop(alarm.kind)))
        return changes

    def silence(self, now_s: float, duration_s: float) -> None:
        """It covers every alarm, except one of high priority that is raised during it."""
        self._silent_until_s = now_s + duration_s
        for alarm in self.alarms:
            self._alarms[alarm.kind] = replace(alarm, silenced=duration_s > 0)

    def _set(self, action: Action, alarm: Alarm) -> Change:
        self._alarms[alarm.kind] = alarm
        return Change(action, alarm)

    def _holds(self, kind: str, message: str, now_s: float, time_s: float) -> Change | None:
        self._last_true_s[kind] = now_s
        held_s = now_s - self._true_since_s.setdefault(kind, now_s)
        alarm, priority = self._alarms.get(kind), KINDS[kind].priority
        if alarm is None or not alarm.active:
            if held_s < KINDS[kind].delay_s:
                return None
            silenced = priority != "high" and self.silence_left_s(now_s) > 0
            alarm = Alarm(kind=kind, priority=priority, message=message, since_s=round(time_s, 1))
            return self._set("raised", replace(alarm, silenced=silenced))
        alarm = self._alarms[kind] = replace(alarm, message=message)
        may_remind = alarm.acknowledged and priority != "low"
        if may_remind and now_s - self._acknowledged_s[kind] >= self._reminder_s:
            return self._set("reminded", replace(alarm, acknowledged=False))
        return None

    def _is_gone(self, kind: str, now_s: float) -> Change | None:
        self._true_since_s.pop(kind, None)
        alarm = self._alarms.get(kind)
        if not (alarm and alarm.active) or now_s - self._last_true_s[kind] < KINDS[kind].hold_s:
            return None
        if KINDS[kind].latches and not alarm.acknowledged:
            return self._set("ended", replace(alarm, active=False))
        return Change("cleared", replace(self._alarms.pop(kind), active=False))
